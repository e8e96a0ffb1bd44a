"""The journal while dkad runs."""
import fcntl
import shutil
import subprocess

import pytest

from harness import mount_tmpfs, run, wait_for
from harness.journal import files_in, lose_state, plain_journal
from harness.key_log import ON, checkpoint_of
from harness.mail import message, new_key, payload

ALICE, BOB = "alice@example.com", "bob@example.com"


@pytest.fixture
def volume(folder, cleanup):
    return mount_tmpfs(folder, "size=4m", cleanup)


def test_its_files_only_grow_and_show_nothing(dkad):
    earlier = b""
    for change in (lambda: dkad.enrol(ALICE), lambda: dkad.command("keys", "remove", ALICE), lambda: dkad.enrol(BOB)):
        change()
        now = b"".join(file.read_bytes() for file in files_in(dkad.journal))
        assert now.startswith(earlier) and len(now) > len(earlier) and b"example" not in now
        earlier = now
    assert {path.stat().st_mode & 0o077 for path in [dkad.journal, *dkad.journal.iterdir()]} == {0}


@pytest.mark.isolated
@pytest.mark.parametrize("harm", ["full", "read-only"])
def test_while_it_cannot_be_written_enrolments_wait_and_the_operator_can_remove_a_key(volume, start, harm):
    dkad = start(history={"journal": str(volume / "journal")}, transparency=ON)
    dkad.enrol(ALICE, new_key(20_000))
    dkad.command("backup", dkad.folder / "backup")
    enrolment = message(BOB, payload(dkad.token(BOB), "QUFB"))
    assert dkad.metric("dkad_journal_up") == 1 and dkad.checks()["journal"]["status"] == "ok"

    if harm == "full":
        with pytest.raises(OSError):
            (volume / "filler").write_bytes(bytes(5_000_000))
    else:
        wait_for(lambda: run("mount", "-o", "remount,ro", volume, status=None).returncode == 0)
    assert (dkad.send(enrolment).code, dkad.key_of(BOB)) == (451, None)
    assert "journal" in dkad.import_keys({"email_address": BOB, "public_key": "QUFB"}, status=1).stderr
    wait_for(lambda: dkad.metric("dkad_journal_up") == 0 and "enrolments wait" in dkad.log)
    assert dkad.checks()["journal"]["status"] == "failure"
    assert "a restore would undo it" in dkad.command("keys", "remove", ALICE).stderr
    wait_for(lambda: dkad.key_of(ALICE) is None)
    assert checkpoint_of(dkad, 2).size == 2
    assert "the erasure is unfinished" in dkad.command("keys", "remove", ALICE, "--all", status=1).stderr

    (volume / "filler").unlink() if harm == "full" else run("mount", "-o", "remount,rw", volume)
    wait_for(lambda: dkad.metric("dkad_journal_up") == 1)
    assert ALICE.encode() not in plain_journal(dkad) and dkad.exchange(enrolment).result == "stored"
    lose_state(dkad)
    dkad.command("restore", dkad.folder / "backup", "--journal", dkad.journal)
    assert (dkad.start().key_of(ALICE), dkad.key_of(BOB)) == (None, "QUFB")
    dkad.stop()


@pytest.mark.sleeps
def test_a_journal_that_hangs_holds_up_no_removal(dkad, cleanup):
    dkad.enrol(ALICE)
    enrolment = message(BOB, payload(dkad.token(BOB), "QUFB"))
    with open(dkad.journal / ".lock") as turn, dkad.smtp() as client:
        fcntl.flock(turn, fcntl.LOCK_EX)
        client.helo(), client.mail(BOB), client.rcpt("register@dka.example.com"), client.docmd("DATA")
        client.send(enrolment + b".\r\n")
        command = [dkad.program, "keys", "remove", ALICE, "--config", dkad.file]
        removal = cleanup.enter_context(subprocess.Popen(command))
        wait_for(lambda: dkad.key_of(ALICE) is None)
        assert (client.getreply()[0], dkad.key_of(BOB)) == (451, None)
    assert removal.wait(30) == 0 and dkad.exchange(enrolment).result == "stored"


def test_init_and_doctor_say_that_it_shares_a_disk_with_the_database(prepare):
    dkad = prepare()
    assert "shares a disk with the database" in dkad.command("init").stderr
    finding = dkad.checks()["journal"]
    assert finding["status"] == "warning" and "another volume" in finding["fix"]


@pytest.mark.isolated
def test_on_another_volume_it_is_the_services_and_draws_no_warning(volume, prepare):
    dkad = prepare()
    run("chown", "-R", "nobody:nogroup", dkad.state)
    dkad.import_keys({"email_address": ALICE, "public_key": "QUFB"})
    dkad.configure(history={"journal": str(volume / "dkad")})
    assert "warning" not in dkad.command("init").stderr
    assert {path.owner() for path in [dkad.journal, *dkad.journal.iterdir()]} == {"nobody"}
    assert ALICE.encode() in plain_journal(dkad)


def test_init_does_not_begin_an_empty_store_beside_the_journal_of_a_lost_one(prepare):
    dkad = prepare(history={"journal": "journal"})
    lose_state(dkad)
    # That one had never held anything.
    dkad.command("init")
    dkad.import_keys({"email_address": ALICE, "public_key": "QUFB"})
    lose_state(dkad)
    assert "run `dkad restore` with a backup and --journal" in dkad.command("init", status=1).stderr
    shutil.rmtree(dkad.journal)
    dkad.command("init")


@pytest.mark.own_store
def test_a_database_that_was_set_back_is_noticed_and_mended_from_the_journal(start, folder):
    dkad = start(history={"journal": "journal"})
    dkad.enrol(ALICE, "QUFB")
    dkad.stop()
    shutil.copytree(dkad.state, folder / "snapshot")
    dkad.command("keys", "remove", ALICE)
    lose_state(dkad)
    shutil.copytree(folder / "snapshot", dkad.state)

    assert dkad.start().send(message(BOB, payload(dkad.token(BOB), "QUFB"))).code == 451
    wait_for(lambda: dkad.metric("dkad_journal_up") == 0)
    assert "changes that the database lacks" in dkad.report("verify", status=1)["faults"][0]
    dkad.command("backup", folder / "backup")
    lose_state(dkad)
    dkad.command("restore", folder / "backup", "--journal", dkad.journal)
    assert dkad.start().key_of(ALICE) is None and dkad.enrol(BOB).result == "stored"
