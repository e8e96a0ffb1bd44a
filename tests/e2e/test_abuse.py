import concurrent.futures
import contextlib
import os
import resource
import socket
import time

import pytest

from harness import REGISTER, new_address, wait_for
from harness.hostile import HOSTILE

MEGABYTE = 1000 * 1000


@pytest.mark.parametrize("kind", HOSTILE)
def test_a_hostile_message_gets_a_reply_and_the_daemon_goes_on(shared, kind):
    code, write = HOSTILE[kind]
    assert shared().send(write(2 * MEGABYTE)).code == code
    assert shared().key_of(new_address()) is None


@pytest.mark.release_only
def test_memory_stays_under_200_mb_and_lookups_go_on(start):
    dkad = start(limits={"trusted_networks": ["127.0.0.0/8"]})
    messages = [write(2 * MEGABYTE) for _, write in HOSTILE.values()] * 6
    with concurrent.futures.ThreadPoolExecutor(len(messages)) as pool:
        replies = [pool.submit(dkad.send, raw) for raw in messages]
        while not all(reply.done() for reply in replies):
            assert dkad.key_of("nobody@example.com") is None
    assert {reply.result().code for reply in replies} <= {250, 452, 550}
    assert dkad.memory() < 200 * MEGABYTE


def test_unfinished_large_messages_do_not_crowd_out_a_small_one(start, cleanup):
    dkad = start(limits={"trusted_networks": ["127.0.0.0/8"]})
    for _ in range(30):
        client = cleanup.enter_context(contextlib.closing(dkad.smtp()))
        client.helo(), client.mail("a@example.com"), client.rcpt(REGISTER), client.docmd("DATA")
        client.send(b"a" * 2 * MEGABYTE)
    assert dkad.enrol(new_address()).result == "stored"


@pytest.mark.isolated
@pytest.mark.release_only
def test_running_out_of_descriptors_neither_ends_nor_spins_the_accept_loop(dkad):
    def processor_ticks():
        total = 0
        for task in os.listdir(f"/proc/{dkad.process.pid}/task"):
            with open(f"/proc/{dkad.process.pid}/task/{task}/stat") as stat:
                total += sum(map(int, stat.read().rsplit(")")[1].split()[11:13]))
        return total

    resource.prlimit(dkad.process.pid, resource.RLIMIT_NOFILE, (80, 80))
    with contextlib.ExitStack() as held:
        # HTTPS comes last, so that one of its threads gets its very first connection in the shortage.
        for listeners, port in enumerate((dkad.smtp_port, dkad.https_port), 1):
            for number in range(80):
                held.enter_context(socket.create_connection(("127.0.0.1", port), 30, (f"127.0.1.{number + 1}", 0)))
            wait_for(lambda: dkad.log.count("cannot accept connections") >= listeners)
        before = processor_ticks()
        time.sleep(2)
        # In clock ticks of processor time: a spinning loop would use about 200.
        assert processor_ticks() - before < 40
    wait_for(lambda: len(os.listdir(f"/proc/{dkad.process.pid}/fd")) < 60)
    assert dkad.enrol("alice@example.com", "QUFB").result == "stored" and dkad.key_of("alice@example.com") == "QUFB"
