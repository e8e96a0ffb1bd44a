import concurrent.futures
import contextlib
import os
import resource
import socket
import time

import pytest

from harness import REGISTER, new_address, wait_for
from harness.mail import attachment, entity, message, multipart

NESTED_GROUPS = "\r\n ".join(["g:" * 35] * 1500)
MEGABYTE = 1000 * 1000


def nested(depth):
    part = entity("Hello")
    for _ in range(depth):
        part = multipart(part)
    return part


# Each is a function of a size in bytes, and gives the reply's code too.
HOSTILE = {
    "groups in From": (550, lambda n: message(NESTED_GROUPS)),
    "groups in Cc": (250, lambda n: message(new_address(), headers=f"Cc: {NESTED_GROUPS}\r\n")),
    "groups in an attached mail": (250, lambda n: message(
        new_address(), multipart(entity(message(NESTED_GROUPS), "message/rfc822")))),
    "nested comments": (550, lambda n: message("(" * 1500 + "a@example.com")),
    "huge header": (550, lambda n: message(new_address(), headers="X: " + "a\r\n " * (n // 4) + "a\r\n")),
    "many headers": (550, lambda n: message(new_address(), headers="X: a\r\n" * 5000)),
    "deep mime": (550, lambda n: message(new_address(), nested(500))),
    "deep messages": (550, lambda n: message(new_address(), b"Content-Type: message/rfc822\r\n\r\n" * 5000)),
    "many parts": (550, lambda n: message(new_address(), multipart(*[b"\r\n"] * (n // 30)))),
    "many signatures": (550, lambda n: b"DKIM-Signature: v=1; d=example.com; s=a\r\n" * 500 + message(new_address())),
    "deep json": (250, lambda n: message(new_address(), '{"token": "a", "metadata": ' + "[" * n)),
    "deep objects": (250, lambda n: message(new_address(), "x " + '{"token":' * (n // 10))),
    "wide json": (250, lambda n: message(new_address(), '{"token": "a", "x": [' + "0," * (n // 2) + "0]}")),
    "many objects": (250, lambda n: message(new_address(), '{"token":1} ' * (n // 12))),
    "open braces": (250, lambda n: message(new_address(), '{"' * (n // 2))),
    "curly quotes": (250, lambda n: message(new_address(), '{"token' + "” " * (n // 4))),
    "blank lines in a string": (250, lambda n: message(new_address(), '{"token": "' + "\n" * (n // 2) + '"}')),
    "changing quote depth": (250, lambda n: message(new_address(), '>{"\n>>{"\n' * (n // 11))),
    "links": (250, lambda n: message(new_address(), 'x {"token": "' + "a<mailto:a" * (n // 10) + '"}')),
    "deep html": (250, lambda n: message(new_address(), entity("<blockquote>a" * (n // 13), "text/html"))),
    "open tags": (250, lambda n: message(new_address(), entity("<a &#" * (n // 5), "text/html"))),
    "noise": (250, lambda n: message(new_address(), multipart(attachment(os.urandom(n * 2 // 3), "text/plain; charset=x")))),
}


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
        for number in range(120):
            port = dkad.https_port if number % 2 else dkad.smtp_port
            held.enter_context(socket.create_connection(("127.0.0.1", port), 30, (f"127.0.1.{number + 1}", 0)))
        wait_for(lambda: "cannot accept connections" in dkad.log)
        before = processor_ticks()
        time.sleep(2)
        # In clock ticks of processor time: a spinning loop would use about 200.
        assert processor_ticks() - before < 40
    wait_for(lambda: len(os.listdir(f"/proc/{dkad.process.pid}/fd")) < 60)
    assert dkad.enrol("alice@example.com", "QUFB").result == "stored" and dkad.key_of("alice@example.com") == "QUFB"
