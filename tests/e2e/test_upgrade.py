"""What earlier releases stored."""
import base64
import json
import time

import pytest

from harness import HOST, wait_for
from harness.daemon import any_mx
from harness.fake_time import FakeTime
from harness.journal import lose_state
from harness.key_log import ON, key_of, publish_locator
from harness.keys import GnuPG
from harness.mail import message, payload
from harness.name_servers import Knot
from harness.openpgp import dearmoured
from harness.releases import FORMAT_1, FORMAT_4, WAYS, put_in_place
from harness.wks import Client, wkd
from harness.zone import is_in_step, name_of, zone_config


def assert_deletion_is_remembered(dkad, kept_as):
    assert dkad.report("status")["store"]["deletions"] == 1
    dkad.enrol("deleted@example.com")
    version = dkad.lookup("deleted@example.com").json["version"]
    assert version == 2 if kept_as == "store" else version > 10**12


@pytest.mark.parametrize("release", [FORMAT_1, FORMAT_4], ids=["1", "4"])
def test_an_upgraded_store_has_a_journal_that_continues_its_next_backup(prepare, release):
    dkad = prepare(history={"journal": "journal"})
    put_in_place(dkad, release, "store")
    dkad.command("backup", dkad.folder / "backup")
    [gone, *kept] = dkad.command("keys", "export", "-").stdout.splitlines()
    record = json.loads(gone)
    dkad.command("keys", "remove", record["email_address"], "--selector", record["selector"])
    lose_state(dkad)
    assert "halted" not in dkad.command("restore", dkad.folder / "backup", "--journal", dkad.journal).stderr
    assert dkad.command("keys", "export", "-").stdout.splitlines() == kept and dkad.report("verify")["ok"]


@pytest.mark.parametrize("is_rotated", [False, True])
@pytest.mark.parametrize("kept_as", WAYS)
def test_format_1_opens_whole(prepare, folder, kept_as, is_rotated):
    dkad = prepare(openpgp={"enabled": True})
    served = json.loads((put_in_place(dkad, FORMAT_1, kept_as) / "served.json").read_text())
    if is_rotated:
        dkad.command("rotate-seal")
    assert dkad.start().report("verify") == {"ok": True, "records": 2, "faults": []}
    assert {target: dkad.get(target).body.hex() for target in served} == served
    assert_deletion_is_remembered(dkad, kept_as)
    with GnuPG(folder / "gnupg") as gpg:
        gpg("--import", input=wkd(dkad, "key-submission").body, text=False)
        assert Client(dkad, gpg).nonce_for("carol@example.com", gpg.generate("carol@example.com"))


@pytest.mark.parametrize("kept_as, is_rotated", [*((way, False) for way in WAYS), ("store", True)])
def test_mail_that_was_queued_in_format_1_is_delivered(prepare, dns, sink, kept_as, is_rotated):
    server = sink()
    dns.add("example.com. A 127.0.0.1\nexample.org. A 127.0.0.1")
    dkad = prepare(outbound=any_mx(server.port))
    put_in_place(dkad, FORMAT_1 / "queued", kept_as)
    if is_rotated:
        dkad.command("rotate-seal")
    # Those mails have long expired.
    dkad.sql("UPDATE queue SET due_at = 0, expires_at = 99999999999")
    waiting = {mail["recipient"]: (mail["attempts"], mail["last_error"]) for mail in dkad.report("queue", "list")}
    assert waiting == dict.fromkeys(["dave@example.com", "erin@example.org"], (1, "127.0.0.1: 451 4.7.1 Greylisted"))

    dkad.start().settle()
    delivered = sorted((*arrival.recipients, arrival.letter.outcome) for arrival in server.arrivals)
    assert delivered == [("dave@example.com", "token"), ("erin@example.org", "key-invalid")]


@pytest.mark.release_only
@pytest.mark.parametrize("kept_as", WAYS)
def test_format_4_opens_whole_and_its_tokens_and_log_go_on(prepare, dns, kept_as):
    dkad, alice = prepare(openpgp={"enabled": True}), "alice@example.com"
    facts = json.loads((put_in_place(dkad, FORMAT_4, kept_as) / "facts.json").read_text())
    dkad.configure(transparency=ON)
    clock = FakeTime(dkad)
    assert dkad.report("verify") == {"ok": True, "records": 3, "faults": []}
    assert {target: dkad.get(target).body.hex() for target in facts["served"]} == facts["served"]
    assert key_of(dkad) == facts["log_key"]
    assert_deletion_is_remembered(dkad, kept_as)

    first, second, _ = facts["tokens"]
    if kept_as == "store":
        # They were issued in the future, so they are void until the clock gets there.
        assert dkad.exchange(message(alice, payload(first, "Q0ND"))).outcome == "token-expired"
        clock.jump(dkad.number("SELECT max(expires_at) FROM tokens") - 600 - int(time.time()))
        assert dkad.exchange(message(alice, payload(first, "Q0ND"))).outcome == "stored"
        assert dkad.exchange(message(alice, payload(second, "RERE"))).outcome == "token-invalid"
        assert dkad.exchange(message(alice, payload(second, "RERE", selector="ssh"))).outcome == "stored"
    else:
        assert dkad.exchange(message(alice, payload(first, "Q0ND"))).outcome == "token-invalid"
        assert dkad.enrol(alice, "Q0ND").outcome == "stored"
    publish_locator(dns, facts["log_key"])
    dns.add(f"{HOST}. A 127.0.0.1")
    lookup = ["lookup", alice, "--raw", "--require-transparency"]
    wait_for(lambda: dkad.dka(*lookup, status=None, env={"XDG_STATE_HOME": dkad.folder}).stdout == "CCC")


@pytest.mark.parametrize("kept_as", WAYS)
def test_the_spellings_of_format_4_are_found_together(prepare, kept_as):
    """jane.doe, Jane.Doe, Ann, ann, BO, cy+work, dee.fox and Dee.Fox enrolled in turn, and the last then deleted."""
    dkad = prepare()
    put_in_place(dkad, FORMAT_4 / "spellings", kept_as)
    assert dkad.start().report("verify") == {"ok": True, "records": 7, "faults": []}
    newest = [dkad.newest(f"{name}@example.com").json.get("email_address") for name in ("jane.doe", "ANN", "bo")]
    assert newest == ["Jane.Doe@example.com", "ann@example.com", "BO@example.com"]
    assert (dkad.newest("dee.fox@example.com").status, dkad.lookup("dee.fox@example.com").status) == (404, 200)
    assert dkad.report("members", "block", "ann@example.com", "cy@example.com")["keys_removed"] == 3


def enrolled_certificates():
    """The keys under each local part. The first release served all but one of them wrongly, or not at all."""
    enrolled = json.loads((FORMAT_1 / "indexed/enrolled.json").read_text())
    return {name: [base64.b64decode(key) for key in keys] for name, keys in enrolled.items()}


@pytest.mark.parametrize("kept_as", WAYS)
def test_certificates_are_indexed_again(prepare, kept_as):
    dkad, enrolled = prepare(openpgp={"hkp": True}), enrolled_certificates()
    put_in_place(dkad, FORMAT_1 / "indexed", kept_as)
    dkad.start()
    # It comes last, and looked live without the user ID that holds its expiry.
    wait_for(lambda: wkd(dkad, "expired").status == 404)
    for name, keys in enrolled.items():
        assert base64.b64decode(dkad.key_of(f"{name}@example.com", "openpgp")) == b"".join(keys)
        if name != "expired":
            assert wkd(dkad, name).body == b"".join(keys)
            assert dearmoured(dkad.get(f"/pks/lookup?op=get&search={name}@example.com").body) == b"".join(keys)


@pytest.mark.isolated
def test_dns_is_put_right_without_withdrawing_a_name_on_the_way(prepare, folder, cleanup):
    # The same server and settings as then, or everything would be sent again anyway.
    server = cleanup.enter_context(Knot(folder, (FORMAT_1 / "indexed/zone").read_text(), host="127.200.0.1", port=53))
    dkad, enrolled = prepare(zone=zone_config(folder, server, openpgpkey=True)), enrolled_certificates()
    expected = {name: sorted(keys) for name, keys in enrolled.items()} | {"joe.doe": enrolled["Joe.Doe"], "expired": []}

    def in_zone():
        return {name: sorted(each.key for each in server.records(name_of(name), "OPENPGPKEY")) for name in expected}

    wrong = [name for name, keys in in_zone().items() if keys != expected[name]]
    assert wrong == ["revoked", "subkey", "six", "two", "expired", "joe.doe"]
    put_in_place(dkad, FORMAT_1 / "indexed", "store")
    dkad.start()
    wait_for(lambda: in_zone() == expected and is_in_step(dkad))
    assert dkad.metric('dkad_zone_updates_total{result="changed"}') == len(wrong)


def test_a_private_key_that_was_published_is_named_and_can_be_replaced(prepare, dns):
    dkad, address = prepare(), "leak@example.com"
    put_in_place(dkad, FORMAT_1 / "indexed", "store")
    dns.add_txt("_dka.example.com", f"v=DKA1;dka={HOST}")
    dkad.start()
    for words in (["verify"], ["keys", "show", address]):
        assert dkad.command(*words).stderr.count(f"{address} has published a private key") == 1
    assert dkad.command("verify").stderr.count("warning") == 1
    assert "has published a private key" in dkad.dka("lookup", address, "--raw", status=3).stderr
    mailing = ["--smtp", f"smtp://127.0.0.1:{dkad.smtp_port}", "--maildir", dkad.mail]
    dkad.dka("register", address, "--key", "-", *mailing, input="AAA")
    assert dkad.key_of(address) == "QUFB" and "warning" not in dkad.command("verify").stderr
