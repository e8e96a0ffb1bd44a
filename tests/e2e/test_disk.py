"""A full disk, and commands that share the SQLite file with the daemon."""
import contextlib
import fcntl
import json
import sqlite3
import subprocess
import time

import pytest

from harness import mount_tmpfs, wait_for
from harness.key_log import ON
from harness.mail import message, new_key, payload

pytestmark = pytest.mark.own_store
ALICE, BOB = "alice@example.com", "bob@example.com"


@pytest.fixture
def disk(folder, cleanup):
    return mount_tmpfs(folder, "size=160m,mode=700", cleanup)


def fill(disk):
    """It takes whatever has come free, as a runaway log would."""
    with pytest.raises(OSError), open(disk / "filler", "ab", 0) as filler:
        while True:
            filler.write(bytes(1 << 20))


def begin(dkad, cleanup, *words):
    command = [dkad.program, *words, "--config", dkad.file]
    process = cleanup.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE))
    cleanup.callback(process.kill)
    return process


def traces_of(dkad, address):
    return [file.name for file in dkad.state.glob("dkad.sqlite*") if address.encode() in file.read_bytes()]


@pytest.mark.isolated
def test_on_a_full_disk_dkad_says_so_starts_and_removes_keys(disk, prepare):
    dkad = prepare(state_dir=str(disk), transparency=ON).start()
    for address in (ALICE, BOB, "carol@example.com"):
        dkad.enrol(address, new_key(500_000))
    deletion = message("carol@example.com", payload(dkad.token("carol@example.com"), delete=True))
    dkad.settle()
    assert dkad.checks()["disk"]["status"] == "ok" and dkad.monitor("/readyz").body == b"ready\n"
    (disk / "filler").write_bytes(bytes(70 << 20))
    assert dkad.metric("dkad_disk_free_bytes") < dkad.metric("dkad_disk_wanted_bytes")
    assert (dkad.checks()["disk"]["status"], dkad.metric("dkad_disk_full")) == ("warning", 0)

    fill(disk)
    assert dkad.send(message(ALICE)).text.startswith("4.3.1 The disk is full") and dkad.metric("dkad_disk_full") == 1
    wait_for(lambda: dkad.monitor("/readyz")[::2] == (200, b"ready for lookups, but the disk is full\n"))
    assert f"the disk of {disk} is full" in dkad.log and dkad.checks()["disk"]["status"] == "failure"
    fill(disk)
    dkad.command("keys", "remove", ALICE)
    wait_for(lambda: dkad.key_of(ALICE) is None)
    fill(disk)
    assert dkad.exchange(deletion).result == "deleted"
    dkad.stop()
    fill(disk)
    assert dkad.start().key_of(BOB)
    dkad.stop()
    fill(disk)
    dkad.command("keys", "remove", BOB)

    (disk / "filler").unlink()
    assert dkad.start().enrol(ALICE).result == "stored" and (disk / "reserve").stat().st_blocks * 512 == 16 << 20
    assert dkad.report("verify")["ok"]


@pytest.mark.isolated
def test_without_a_reserve_the_cause_is_named(disk, prepare):
    dkad = prepare(state_dir=str(disk))
    (disk / "reserve").unlink()
    fill(disk)
    assert "dkad.sqlite: the disk is full" in dkad.command("serve", status=1).stderr
    assert dkad.checks()["store"]["fix"] == "free some space on that disk"


@pytest.mark.isolated
def test_an_erasure_that_the_disk_cuts_short_says_so_and_can_be_finished(disk, prepare):
    dkad, addresses = prepare(state_dir=str(disk)), [ALICE] + [f"u{n}@example.com" for n in range(12)]
    dkad.import_keys(*[{"email_address": address, "public_key": new_key(500_000)} for address in addresses])
    dkad.start()
    fill(disk)
    for _ in "ab":
        error = dkad.command("keys", "remove", ALICE, "--all", status=1).stderr
        assert "the erasure is unfinished" in error and "the disk is full" in error
    wait_for(lambda: dkad.key_of(ALICE) is None)
    assert traces_of(dkad, ALICE)
    (disk / "filler").unlink()
    assert "now finished" in dkad.command("keys", "remove", ALICE, "--all").stderr and traces_of(dkad, ALICE) == []
    dkad.command("keys", "remove", ALICE, "--all", status=1)


def test_an_export_that_nobody_reads_holds_up_no_erasure_and_names_each_key_once(dkad, cleanup):
    addresses = [f"u{n}@example.com" for n in range(1000)]
    dkad.import_keys(*[{"email_address": address, "public_key": new_key(1000)} for address in addresses])
    order = [json.loads(line)["email_address"] for line in dkad.command("keys", "export", "-").stdout.splitlines()]
    export = begin(dkad, cleanup, "keys", "export", "-")
    first = export.stdout.readline()
    dkad.command("keys", "remove", order[-1], "--all")
    for address in (order[0], order[-2], ALICE):
        dkad.enrol(address)
    exported = [json.loads(line)["email_address"] for line in [first, *export.stdout]]
    assert export.wait() == 0 and sorted(exported) == sorted([*order[:-1], ALICE])


def test_an_erasure_waits_for_a_long_reader_while_mail_goes_on(dkad, cleanup):
    dkad.enrol(ALICE)
    with contextlib.closing(sqlite3.connect(dkad.state / "dkad.sqlite")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT count(*) FROM records").fetchall()
        erasure = begin(dkad, cleanup, "keys", "remove", ALICE, "--all")
        assert any(b"waiting for a long reader" in line for line in erasure.stderr)
        assert [dkad.enrol(BOB).result for _ in range(3)] == ["stored"] * 3 and erasure.poll() is None
    assert erasure.wait(30) == 0 and traces_of(dkad, ALICE) == []


def test_no_process_writes_or_checkpoints_while_another_has_the_turn(dkad, cleanup):
    dkad.enrol(ALICE)
    with open(dkad.state / "dkad.sqlite-lock") as turn, contextlib.closing(dkad.smtp()) as client:
        fcntl.flock(turn, fcntl.LOCK_EX)
        before = [(dkad.state / name).read_bytes() for name in ("dkad.sqlite", "dkad.sqlite-wal")]
        erasure = begin(dkad, cleanup, "keys", "remove", ALICE, "--all")
        client.helo(), client.mail(BOB), client.rcpt("register@dka.example.com"), client.docmd("DATA")
        client.send(message(BOB) + b".\r\n")
        time.sleep(1.5)
        assert [(dkad.state / name).read_bytes() for name in ("dkad.sqlite", "dkad.sqlite-wal")] == before
        assert dkad.key_of(ALICE)
        fcntl.flock(turn, fcntl.LOCK_UN)
        assert client.getreply()[0] == 250
    assert erasure.wait(30) == 0
