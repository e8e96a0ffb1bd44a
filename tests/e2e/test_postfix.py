import re
import smtplib

import dkim
import pytest

from harness import HOST, REGISTER, ROOT, free_port, wait_for
from harness.certificates import Authority
from harness.mail import Letter, message, new_key, payload
from harness.postfix import Postfix

pytestmark = pytest.mark.isolated
ALICE = "alice@example.com"


def send(postfix, raw, source="127.0.0.1"):
    with smtplib.SMTP("127.0.0.1", postfix.port, "laptop.example.com", 30, (source, 0)) as client:
        client.sendmail(ALICE, [REGISTER], raw)


def letter_from(postfix, result):
    return wait_for(lambda: [each for each in map(Letter, postfix.delivered()) if each.result == result])[0]


def test_both_directions_over_starttls(start, dns, folder, cleanup, signer):
    port = free_port()
    dns.add("example.com. MX 10 mail.example.com.\nmail.example.com. A 127.0.0.1")
    authority = Authority(folder)
    dkad = start(outbound={"transport": "mx", "mx_port": port, "ca_file": str(authority.file)})
    postfix = cleanup.enter_context(
        Postfix(folder, port, authority.issue("mail.example.com"), f"relayhost = [127.0.0.1]:{dkad.smtp_port}")
    )
    send(postfix, message(ALICE))
    first = letter_from(postfix, "token")
    [key] = [record["value"] for record in dkad.report("dns-records")["records"] if "_domainkey" in record["name"]]
    assert b"using TLSv1.3" in first.raw and dkim.verify(first.raw, dnsfunc=lambda *_, **__: key.encode())

    send(postfix, message(ALICE, payload(first.token, new_key(3000))))
    assert "line break" in letter_from(postfix, "rejected; reason=payload-malformed").words
    send(postfix, signer.sign(message(ALICE, payload(first.token, "QUFB"))))
    letter_from(postfix, "stored")
    assert dkad.lookup(ALICE).json["verification_methods"] == ["mailbox-control", "dkim-validation"]


@pytest.mark.parametrize("body_form", [b"simple", b"relaxed"])
def test_the_forwarding_recipe_keeps_dkim_intact_and_makes_no_bounce(start, folder, cleanup, signer, body_form):
    port = free_port()
    dkad = start(
        smtp={"forwarders": ["127.0.0.1"]}, outbound={"transport": "relay", "relay": f"smtp://127.0.0.1:{port}"}
    )
    recipe = (ROOT / "config/postfix.cf").read_text().replace("]:2525", f"]:{dkad.smtp_port}")
    postfix = cleanup.enter_context(
        Postfix(folder, port, Authority(folder).issue(HOST), recipe, re.search("dkad unix.*", recipe)[0])
    )
    send(postfix, message("stranger@elsewhere.example"), "127.0.0.2")
    send(postfix, message(ALICE), "127.0.0.2")
    key = new_key(3000)
    reply = message(ALICE, payload(letter_from(postfix, "token").token, key))
    send(postfix, signer.sign(reply, canonicalize=(b"relaxed", body_form)), "127.0.0.2")
    letter_from(postfix, "stored")
    record = dkad.lookup(ALICE).json
    assert record["public_key"] == key and "dkim-validation" in record["verification_methods"]
    assert "result=dropped" in dkad.log and "status=bounced" not in postfix.log and len(postfix.delivered()) == 2
