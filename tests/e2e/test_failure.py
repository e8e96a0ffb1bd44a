import concurrent.futures
import contextlib
import random
import smtplib
import sqlite3
import time

import pytest

from harness import Peer, mount_tmpfs, new_address, wait_for
from harness.daemon import id_of
from harness.mail import message, new_key, payload
from harness.postgres import holding_a_lock

ALICE = "alice@example.com"


@pytest.mark.durable
def test_kill_9_loses_nothing_that_got_a_250_and_a_resent_mail_applies_once(dkad):
    chance = random.Random(7)
    is_over = False

    def send_until_accepted(raw):
        while True:
            with contextlib.suppress(OSError, smtplib.SMTPException, AssertionError):
                if (reply := dkad.send(raw)).code == 250:
                    return reply
            time.sleep(0.02)

    def enrol_many():
        keys = {}
        while not is_over:
            address, key = new_address(), new_key()
            first = send_until_accepted(message(address))
            token = wait_for(lambda: dkad.letters().get(id_of(first)), 60).token
            send_until_accepted(message(address, payload(token, key)))
            keys[address] = key
        return keys

    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        senders = [pool.submit(enrol_many) for _ in range(8)]
        try:
            for _ in range(12):
                time.sleep(chance.uniform(0.05, 0.4))
                dkad.kill()
                dkad.start()
        finally:
            is_over = True
    keys = {address: key for sender in senders for address, key in sender.result().items()}
    dkad.settle()
    assert len(keys) >= 8
    for address, key in keys.items():
        record = dkad.lookup(address).json
        assert (record["public_key"], record["version"]) == (key, 1)
    letters = dkad.letters().values()
    assert sorted(letter["To"] for letter in letters if letter.result != "token") == sorted(keys)
    assert {letter.result for letter in letters} == {"token", "stored"} and dkad.report("verify")["ok"]


@pytest.mark.own_store
@pytest.mark.isolated
@pytest.mark.release_only
@pytest.mark.durable
def test_the_store_is_synced_before_the_250(prepare):
    dkad = prepare().start()
    trace = dkad.folder / "trace"
    reply = message(ALICE, payload(dkad.token(ALICE), "QUFB"))
    dkad.settle()
    with tracing(dkad, trace, "-y", "-e", "trace=fsync,fdatasync,write,sendto,read,recvfrom"):
        assert dkad.send(reply).code == 250
    lines = trace.read_text().splitlines()
    [received], [answered] = ([n for n, line in enumerate(lines) if text in line] for text in ("From: a", "Accepted"))
    assert any("sync(" in line and "dkad.sqlite-wal" in line for line in lines[received:answered])


@contextlib.contextmanager
def tracing(dkad, output, *options):
    with Peer("strace", "-f", "-o", output, *options, "-p", dkad.process.pid, log=dkad.folder / "strace.log") as strace:
        wait_for(lambda: "attached" in strace.log.read_text())
        yield


def test_a_locked_database_defers_mail_and_still_answers_lookups(dkad):
    dkad.enrol(ALICE, "QUFB")
    reply = message(ALICE, payload(dkad.token(ALICE), "QkJC"))
    dkad.settle()
    with contextlib.ExitStack() as held:
        if dkad.store_url:
            held.enter_context(holding_a_lock(dkad.store_url))
        else:
            other = held.enter_context(contextlib.closing(sqlite3.connect(dkad.state / "dkad.sqlite", timeout=20)))
            other.execute("BEGIN IMMEDIATE")
        assert (dkad.send(reply).code, dkad.key_of(ALICE)) == (451, "QUFB")
    assert (dkad.exchange(reply).result, dkad.key_of(ALICE)) == ("stored", "QkJC")


@pytest.mark.own_store
@pytest.mark.isolated
def test_a_full_disk_defers_mail_and_recovery_needs_no_restart(prepare, cleanup, folder):
    mount_tmpfs(folder, "size=4m,mode=700", cleanup)
    dkad = prepare(state_dir=str(folder)).start()
    dkad.enrol(ALICE, "QUFB")
    key = new_key(100_000)
    reply = message(ALICE, payload(dkad.token(ALICE), key))
    dkad.settle()
    with pytest.raises(OSError):
        (folder / "filler").write_bytes(bytes(5_000_000))
    assert (dkad.send(reply).code, dkad.key_of(ALICE)) == (451, "QUFB")
    assert dkad.send(message(ALICE), to=["postmaster"]).code == 451
    (folder / "filler").unlink()
    assert (dkad.exchange(reply).result, dkad.key_of(ALICE)) == ("stored", key)


def test_sigterm_lets_a_message_in_hand_finish(dkad):
    with contextlib.closing(dkad.smtp()) as busy, contextlib.closing(dkad.smtp()) as idle:
        busy.helo(), busy.mail(ALICE), busy.rcpt("register@dka.example.com"), busy.docmd("DATA")
        busy.send(message(ALICE))
        dkad.process.terminate()
        assert idle.getreply()[0] == 421
        assert busy.docmd(".")[0] == 250
    dkad.stop()
    dkad.start()
    assert wait_for(dkad.letters)
