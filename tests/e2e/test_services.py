"""Large services, by mocks that say what those say."""
import base64
import re

import dkim
import pytest

from harness import HOST, new_address, own_loopback_address, wait_for
from harness.daemon import any_mx, id_of
from harness.dns_server import DnsServer
from harness.keys import GnuPG
from harness.mail import message
from harness.openpgp import ED25519, Key, dearmoured
from harness.scripted import ScriptedServer
from harness.signing import Signer
from harness.wks import wkd

ALICE = "alice@example.com"
OUR_FAULT = "our set-up is at fault"


@pytest.fixture(scope="module")
def server():
    with ScriptedServer() as scripted:
        yield scripted


def route(server, is_relayed):
    return {"transport": "relay", "relay": f"smtp://127.0.0.1:{server.port}"} if is_relayed else any_mx(server.port)


@pytest.mark.own_store
@pytest.mark.parametrize(
    "is_relayed, occasion, reply, is_ours",
    [
        (False, "RCPT", "550 5.7.606 Access denied, banned sending IP [192.0.2.1]", True),
        (False, "RCPT", "550 5.7.649 Access denied", True),
        (False, "RCPT", "550 5.7.511 Access denied, banned sender[192.0.2.1]", True),
        (False, "message", "550 5.7.708 Service unavailable. Access denied, traffic not accepted from this IP", True),
        (False, "RCPT", "550 5.7.1 Unfortunately, part of their network is on our block list (S3150)", True),
        (False, "message", "550-5.7.1 Suspicious due to the very low\r\n550 5.7.1 reputation of the domain", True),
        (False, "message", "550-5.7.1 This message is likely unsolicited\r\n550 5.7.1 mail. gsmtp", True),
        (False, "message", "550 5.7.1 The IP you're using to send mail is not authorized", True),
        (False, "message", "550 5.7.28 There is an unusual rate of mail", True),
        (False, "RCPT", "451 4.7.500 Server busy. Please try again later", False),
        (False, "RCPT", "550 5.7.505 Access denied, banned recipient", False),
        (False, "RCPT", "550 5.7.133 RESOLVER.RST.SenderNotAuthenticatedForGroup", False),
        (True, "RCPT", "550 5.4.1 Recipient address rejected: Access denied. AS(201806281)", False),
        (True, "RCPT", f"550 5.4.1 [{ALICE}]: Recipient address rejected: Access denied", False),
        (True, "RCPT", "550 5.4.1 Relay access denied", True),
        (True, "RCPT", f"554 5.7.1 <{ALICE}>: Recipient address rejected: Access denied", True),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else None,
)
def test_whose_fault_a_refusal_is(shared, server, monkeypatch, is_relayed, occasion, reply, is_ours):
    monkeypatch.setitem(server.replies, occasion, reply)
    dkad = shared(outbound=route(server, is_relayed))
    dkad.dns.remove("example.com", "A")
    dkad.dns.add("example.com. A 127.0.0.1")
    delivery = dkad.delivery_to(ALICE)
    assert (OUR_FAULT in delivery["detail"]) == is_ours
    assert delivery["result"] == ("deferred" if is_ours or reply.startswith("4") else "refused")
    dkad.command("queue", "drop", "--all")


def test_a_ban_fails_doctor_and_one_in_unknown_words_draws_a_warning(start, dns, sink):
    server = sink()
    dns.add("example.com. A 127.0.0.1")
    dkad = start(outbound=any_mx(server.port), domains=["example.com"])

    def checks_after(count, reply):
        server.verdict = lambda _: reply
        for _ in range(count):
            dkad.delivery_to(new_address())
        wait_for(lambda: all(mail["attempts"] for mail in dkad.report("queue", "list")))
        return dkad.checks()

    assert "refusals" not in checks_after(2, "550 Computer says no")
    assert "3 of the last 3 mails to example.com" in checks_after(1, "550 Computer says no")["refusals"]["detail"]
    assert "refusals" not in checks_after(3, "250 Queued") and dkad.metric("dkad_queue_blocked_mails") == 0
    assert checks_after(1, "550 5.7.606 Access denied, banned sending IP")["queue"]["status"] == "failure"
    assert dkad.metric("dkad_queue_blocked_mails") == 1


@pytest.mark.parametrize("is_relayed", [True, False])
def test_a_relay_may_rewrite_the_id_and_the_date_and_nothing_else(start, dns, sink, is_relayed):
    server = sink()
    dns.add("example.com. A 127.0.0.1")
    dkad = start(outbound=route(server, is_relayed))
    record = "".join(re.findall(r'"(.*?)"', re.search(r"_domainkey.*", dkad.command("dns-records").stdout)[0]))
    dkad.send(message(ALICE))
    raw = server.wait().letter.raw

    def passes_with(*fields):
        rewritten = re.sub(rb"(?m)^(%s): .*\r" % b"|".join(fields), rb"\1: <0100@email.example>\r", raw)
        return dkim.verify(rewritten, dnsfunc=lambda *_, **__: record.encode())

    assert passes_with(b"X-None") and not passes_with(b"Subject")
    assert passes_with(b"Message-ID", b"Date") == is_relayed


def run_on(mounts, dkad):
    """The daemon and its commands see these mounts from here on."""
    dkad.configure(dns={"servers": []})
    wrapper = dkad.folder / "wrapper"
    wrapper.write_text(f'#!/bin/sh\nexec unshare --mount sh -ec \'{mounts}; exec "$@"\' sh {dkad.program} "$@"\n')
    wrapper.chmod(0o755)
    dkad.program = wrapper


@pytest.mark.isolated
@pytest.mark.own_store
def test_a_changed_resolv_conf_is_read_again(prepare, cleanup, folder):
    old, new = (cleanup.enter_context(DnsServer(own_loopback_address(), 53)) for _ in "ab")
    old.failing.add("*")
    signer, conf, dkad = Signer(new), folder / "resolv.conf", prepare()
    conf.write_text(f"nameserver {old.address[:-3]}\n")
    run_on(f"mount --bind {conf} /etc/resolv.conf", dkad)
    dkad.start()

    def dkim_outcome():
        return dkad.event("mail", id_of(dkad.send(signer.sign(message(new_address())))))["dkim"]

    assert dkim_outcome() == "temporary-failure"
    conf.write_text(f"nameserver {new.address[:-3]}\n")
    assert dkim_outcome() == "pass" and dkad.log.count("resolv.conf has changed") == 1


@pytest.mark.isolated
@pytest.mark.own_store
def test_doctor_recognises_systemd_resolved(prepare, cleanup, folder, dns):
    stub, dkad = cleanup.enter_context(DnsServer("127.0.0.53", 53)), prepare(domains=["example.com"])
    # Any resolver that gives this address has it from the hosts file.
    dns.add(f"{HOST}. A 127.0.1.1")
    assert dkad.checks()["resolver"]["status"] == "failure"

    (folder / "resolv.conf").write_text("nameserver 127.0.0.53\noptions edns0 trust-ad\n")
    (folder / "hosts").write_text(f"127.0.0.1\t{HOST.upper()} dka # this machine\n")
    run_on(f"mount --bind {folder}/resolv.conf /etc/resolv.conf; mount --bind {folder}/hosts /etc/hosts", dkad)
    stub.add(f'{HOST}. A 127.0.0.1\n_dka.example.com. TXT "v=DKA1;dka={HOST}"')
    checks = dkad.checks()
    assert "dns.servers" in checks["resolver"]["fix"] and not {"address", "mx", "spf"} & set(checks)
    assert "DNSSEC=yes" in checks["dnssec"]["fix"]
    (folder / "hosts").write_text(f"127.0.0.1 localhost # {HOST}\n")
    assert "resolver" not in (checks := dkad.checks()) and checks["spf"]["status"] == "failure"


@pytest.mark.parametrize("is_version_4_first", [True, False])
def test_gnupg_gets_the_version_4_key_from_a_mixed_file(shared, folder, cleanup, is_version_4_first):
    dkad, address, old, new = shared(openpgp={"hkp": True}), new_address(), Key(), Key(6, ED25519)
    parts = [key.packet + key.user_id(address) for key in (old, new)]
    whole = b"".join(parts if is_version_4_first else parts[::-1])
    words = dkad.enrol(address, base64.b64encode(whole).decode(), selector="openpgp").words
    assert f"fingerprint is {old.fingerprint}. A search by your address leaves out {new.fingerprint}" in words
    assert f"by its fingerprint, at the key server hkps://{HOST}" in words

    def search(text):
        return dearmoured(dkad.get(f"/pks/lookup?op=get&search={text}").body)

    served = wkd(dkad, address.split("@")[0]).body
    assert served == search(address) == parts[0] and search(new.fingerprint) == search(new.key_id) == parts[1]
    assert base64.b64decode(dkad.key_of(address, "openpgp")) == whole
    gpg = cleanup.enter_context(GnuPG(folder / "gnupg"))
    gpg("--import", input=served, text=False)
    assert old.fingerprint in gpg("--list-keys", "--with-colons").stdout


def test_dns_gets_only_the_version_4_key_too(start):
    dkad, old, new = start(openpgp={"enabled": True}, zone={"openpgpkey": True}), Key(), Key(6, ED25519)
    parts = [key.packet + key.user_id(ALICE) for key in (new, old)]
    words = dkad.enrol(ALICE, base64.b64encode(b"".join(parts)).decode(), selector="openpgp").words
    assert new.fingerprint in words and "key server" not in words
    records = re.findall("IN OPENPGPKEY (.*)", dkad.command("zone", "print").stdout)
    assert [base64.b64decode(record) for record in records] == [parts[1]]
