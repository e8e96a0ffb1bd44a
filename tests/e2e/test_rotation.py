"""dkad rotate-seal."""
import base64
import shutil
import signal
import struct

import pytest

from harness import BIN, free_port, run, wait_for
from harness.keys import GnuPG
from harness.mail import message, payload
from harness.name_servers import Knot
from harness.openpgp import Key
from harness.seals import literal, mac, seal_key
from harness.wks import Client, wkd
from harness.zone import is_in_step, name_of, zone_config

ALICE, BOB, CAROL = "alice@example.com", "bob@example.com", "carol@example.com"


def has_no_stray_key(dkad):
    expected = {"seal.key", "seal.key.previous"} if dkad.store_url else {"seal.key"}
    return {path.name for path in dkad.state.glob("secrets/seal*")} == expected


def record_ids(dkad):
    if dkad.store_url:
        return list(map(bytes.fromhex, dkad.sql("SELECT encode(id, 'hex') FROM records ORDER BY sequence").split()))
    return [row[0] for row in dkad.sql("SELECT id FROM records ORDER BY sequence")]


@pytest.mark.parametrize("times", [1, 3])
def test_versions_deletions_tokens_caps_and_the_queue_are_kept(start, times):
    dkad = start(limits={"mails_per_address_per_hour": 4})
    for key in ("QUFB", "QkJC"):
        dkad.enrol(ALICE, key, metadata={"é": 1})
    dkad.enrol(BOB)
    dkad.enrol(BOB, delete=True)
    record, live, spelt = dkad.lookup(ALICE).body, dkad.token(BOB), dkad.token(ALICE)
    spent = message(CAROL, payload(dkad.token(CAROL), "QUFB"))
    dkad.exchange(spent)
    dkad.settle()
    dkad.reload(outbound={"transport": "relay", "relay": f"smtp://127.0.0.1:{free_port()}"})
    waiting = dkad.send(message(ALICE))
    error = dkad.first_error()
    assert "stop it first" in dkad.command("rotate-seal", status=1).stderr
    dkad.stop()

    keys = {seal_key(dkad)}
    for _ in range(times):
        report = dkad.report("rotate-seal")
        assert [report[count] for count in ("records", "deletions", "tokens", "mails", "faults")] == [2, 1, 8, 1, 0]
        keys.add(seal_key(dkad))
    assert len(keys) == times + 1 and has_no_stray_key(dkad)
    assert (dkad.state / "secrets/seal.key").stat().st_mode & 0o777 == 0o600
    assert dkad.report("verify") == {"ok": True, "records": 2, "faults": []} and dkad.first_error() == error

    dkad.configure(outbound={"transport": "maildir"})
    dkad.command("queue", "retry")
    assert dkad.start().lookup(ALICE).body == record
    assert dkad.result_of(dkad.send(spent)) == "duplicate"
    assert "another spelling" in dkad.exchange(message("Alice@example.com", payload(spelt, "QUFB"))).words
    assert dkad.send(message(ALICE)).code == 550
    assert "Version: 2" in dkad.exchange(message(BOB, payload(live, "QUFB"))).words
    assert "Version: 3" in dkad.exchange(message(ALICE, payload(dkad.answer_to(waiting).token, "Q0ND"))).words
    dkad.settle()
    assert dkad.report("keys", "remove", ALICE, "--all") == {"keys": 1, "tokens": 4, "mails": 0}


def test_the_old_key_opens_names_and_forges_nothing_afterwards(prepare):
    dkad = prepare()
    dkad.import_keys(*[{"email_address": address, "public_key": "QUFB"} for address in (ALICE, BOB)])
    old_key = seal_key(dkad)
    forged = dkad.command("keys", "show", ALICE, "--json").stdout.strip().replace("QUFB", "QkJC")

    def forge():
        [id, _] = record_ids(dkad)
        seal = mac(old_key, b"record seal", id, struct.pack("!Q", 1), forged.encode())
        dkad.sql(f"UPDATE records SET body = '{forged}', seal = {literal(dkad, seal)} WHERE sequence = 1")
        return id

    assert forge().startswith(mac(old_key, b"owner", ALICE.encode())[:16])
    assert dkad.report("keys", "show", ALICE)["public_key"] == "QkJC"
    dkad.sql("UPDATE records SET version = 5 WHERE sequence = 2")
    assert "failed their seal, and still do: 1" in dkad.command("rotate-seal").stdout
    assert "fails its seal" in dkad.command("keys", "show", BOB, status=1).stderr
    assert not forge().startswith(mac(old_key, b"owner", ALICE.encode())[:16])
    assert "fails its seal" in dkad.command("keys", "show", ALICE, status=1).stderr
    (dkad.state / "secrets/seal.key").write_bytes(base64.b64encode(old_key))
    assert "does not belong to this store" in dkad.command("status", status=1).stderr


def test_after_a_leak_a_token_that_lasts_too_long_is_dropped(start):
    dkad = start(registration={"token_lifetime": "7d"})
    lasting = dkad.token(ALICE)
    dkad.reload(registration={"token_lifetime": "1h"})
    usual = dkad.token(BOB)
    dkad.stop()
    assert "outlast token_lifetime are dropped: 1" in dkad.command("rotate-seal", "--leaked").stdout
    assert dkad.start().exchange(message(ALICE, payload(lasting, "QUFB"))).outcome == "token-invalid"
    assert dkad.exchange(message(BOB, payload(usual, "QUFB"))).result == "stored"


def test_a_key_that_is_kept_elsewhere_is_not_rotated(prepare):
    dkad = prepare()
    file = dkad.state / "secrets/seal.key"
    file.symlink_to(file.rename(dkad.folder / "managed.key"))
    assert "is a link or a mount" in dkad.command("rotate-seal", status=1).stderr
    assert file.is_symlink() and dkad.report("verify")["ok"]


def test_a_backup_after_a_rotation_restores(start, prepare):
    dkad, copy = start(), prepare()
    dkad.enrol(BOB)
    dkad.enrol(BOB, delete=True)
    token = dkad.token(BOB)
    dkad.stop()
    dkad.command("rotate-seal")
    dkad.command("backup", dkad.folder / "backup")
    copy.command("restore", dkad.folder / "backup", "--journal", dkad.journal)
    assert "Version: 2" in copy.start().exchange(message(BOB, payload(token, "QUFB"))).words


@pytest.mark.isolated
def test_wkd_its_confirmations_and_dns_go_on(prepare, folder, cleanup):
    server, gpg = cleanup.enter_context(Knot(folder)), cleanup.enter_context(GnuPG(folder / "gnupg"))
    dkad = prepare(openpgp={"hkp": True}, zone=zone_config(folder, server, openpgpkey=True, locator=True)).start()
    key, address = Key(), "Joe.Doe@example.com"
    certificate = key.packet + key.user_id(address)
    dkad.enrol(address, base64.b64encode(certificate).decode(), selector="openpgp")
    submission_key = wkd(dkad, "key-submission").body
    gpg("--import", input=submission_key, text=False)
    nonce = Client(dkad, gpg).nonce_for(CAROL, gpg.generate(CAROL))
    names = [name_of("Joe.Doe"), name_of("joe.doe")]
    wait_for(lambda: all(server.records(name, "OPENPGPKEY") for name in names) and is_in_step(dkad))
    dkad.stop()

    dkad.command("rotate-seal")
    assert wkd(dkad.start(), "joe.doe").body == certificate
    assert dkad.get(f"/pks/lookup?op=get&search=0x{key.fingerprint}").status == 200
    assert Client(dkad, gpg).respond(CAROL, nonce, f"address: {CAROL}").result == "stored"
    dkad.enrol(address, delete=True, selector="openpgp")
    wait_for(lambda: not any(server.records(name, "OPENPGPKEY") for name in names) and is_in_step(dkad))
    assert dkad.count("publications") == len(["locator", "locator", "carol"])
    dkad.stop()
    dkad.command("rotate-seal", "--leaked")
    assert wkd(dkad.start(), "key-submission").body not in (submission_key, b"")


@pytest.mark.release_only
@pytest.mark.parametrize("calls", ["fsync,fdatasync", "rename,renameat,renameat2,unlink,unlinkat", "pwrite64,sendto"])
@pytest.mark.durable
def test_kill_9_at_each_step_leaves_one_key_in_force(start, calls):
    dkad = start()
    dkad.enrol(ALICE, "QUFB")
    dkad.enrol(BOB)
    dkad.enrol(BOB, delete=True)
    token, record = dkad.token(BOB), dkad.lookup(ALICE).json
    dkad.settle()
    dkad.stop()
    outcomes = set()
    for call in calls.split(","):
        for number in range(1, 400):
            before = seal_key(dkad)
            killing = ["strace", "-o", "/dev/null", "-e", f"inject=?{call}:signal=KILL:when={number}"]
            if run(*killing, BIN / "dkad", "rotate-seal", "--config", dkad.file, status=None).returncode == 0:
                break
            assert dkad.report("keys", "show", ALICE) == record
            outcomes.add(seal_key(dkad) == before)
    assert outcomes == {True, False} and has_no_stray_key(dkad)
    assert dkad.report("verify") == {"ok": True, "records": 1, "faults": []}
    assert "Version: 2" in dkad.start().exchange(message(BOB, payload(token, "QUFB"))).words


@pytest.mark.own_store
def test_other_nodes_must_be_stopped_and_one_that_was_cut_off_serves_no_false_answer(nodes, postgres):
    first, second = nodes(postgres.new_database())
    first.enrol(ALICE, "QUFB")
    first.stop()
    old_key = seal_key(first)
    assert "stop it on every node" in first.command("rotate-seal", status=1).stderr and seal_key(first) == old_key

    second.process.send_signal(signal.SIGSTOP)
    try:
        first.sql(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
            "WHERE datname = current_database() AND application_name = 'dkad'"
        )
        assert "to every other node" in first.command("rotate-seal").stdout
    finally:
        second.process.send_signal(signal.SIGCONT)
    assert base64.b64decode((first.state / "secrets/seal.key.previous").read_text()) == old_key
    # Any thread may log the cause first. Until the follower fails too, memory still answers truly, for up to a second.
    wait_for(lambda: "no longer belongs to this store" in second.log and "the store cannot be read" in second.log)
    assert (second.lookup(BOB).status, second.send(message(BOB)).code) == (500, 451)
    second.stop()
    shutil.copyfile(first.state / "secrets/seal.key", second.state / "secrets/seal.key")
    assert second.start().key_of(ALICE) == "QUFB"
