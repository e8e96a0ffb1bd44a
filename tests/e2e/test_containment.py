"""The daemon beside a reader that an attacker has taken over: tests/rogue does what a mail tells it to."""
import base64
import concurrent.futures
import os
import re
import signal
import socket
import time

import pytest

from harness import BIN, new_address, wait_for
from harness.daemon import id_of
from harness.keys import GnuPG
from harness.mail import message, payload
from harness.wks import wkd

ALICE = "alice@example.com"


@pytest.fixture
def start_rogue(prepare):
    return lambda **config: prepare(**config).install(BIN / "rogue-reader").start()


def order(deed, argument=""):
    return message(new_address(), f"rogue:{deed}:{argument};")


def check_contained(dkad, reply, code, cause, words):
    assert reply.code == code and dkad.metric(f'dkad_reader_failures_total{{cause="{cause}"}}') == 1
    assert re.search(f'error mail id={id_of(reply)} .* error="the reader {words}', dkad.log)
    wait_for(lambda: dkad.jobs() == [])
    assert dkad.enrol(ALICE, "QUFB").result == "stored" and dkad.key_of(ALICE) == "QUFB"
    assert {letter["To"] for letter in dkad.letters().values()} == {ALICE}


@pytest.mark.parametrize(
    "deed, argument, code, cause, words",
    [
        ("crash", "", 451, "crashed", "crashed: "),
        ("spin", "", 550, "cpu", "needed too much processor time"),
        ("hoard", "", 550, "memory", "needed too much memory"),
        pytest.param("hang", "", 550, "timeout", "took too long", marks=pytest.mark.sleeps),
        ("open", "{dkad.state}/secrets/seal.key", 451, "forbidden", "made a forbidden system call"),
        ("kill", "{dkad.process.pid}", 451, "forbidden", "made a forbidden system call"),
        ("peek", "{dkad.process.pid}", 451, "forbidden", "made a forbidden system call"),
        ("flood", "5000000", 451, "bad_answer", "gave a malformed answer"),
        ("echo", "nonsense", 451, "bad_answer", "gave a malformed answer"),
    ],
)
def test_a_job_that_misbehaves_costs_only_its_own_mail(start_rogue, deed, argument, code, cause, words):
    dkad = start_rogue()
    reply = dkad.send(order(deed, argument.format(dkad=dkad)))
    assert ("takes too" if code == 550 else "try again later") in reply.text
    check_contained(dkad, reply, code, cause, words)


def test_a_job_cannot_connect(start_rogue):
    dkad = start_rogue()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        reply = dkad.send(order("connect", listener.getsockname()[1]))
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
    check_contained(dkad, reply, 451, "forbidden", "made a forbidden system call")


def test_a_job_cannot_slip_members_into_a_record_even_with_a_token(start_rogue):
    dkad = start_rogue()
    reply = dkad.send(order("inject", f"{ALICE},{dkad.token(ALICE)}"))
    assert dkad.key_of(ALICE) is None
    check_contained(dkad, reply, 451, "bad_answer", "gave a malformed answer: the metadata")


def test_an_overrun_is_not_bounced_through_a_forwarder(start_rogue):
    dkad = start_rogue(smtp={"forwarders": ["127.0.0.1"]})
    assert dkad.result_of(dkad.send(order("hoard"))) == "dropped" and dkad.send(order("crash")).code == 451


def test_one_clients_stuck_jobs_hold_up_nobody_else(start_rogue):
    dkad = start_rogue()
    with concurrent.futures.ThreadPoolExecutor(12) as pool:
        stuck = [pool.submit(dkad.send, order("hang"), source="127.0.0.2") for _ in range(12)]
        wait_for(lambda: dkad.metric('dkad_smtp_connections_total{result="accepted"}') == 12 and len(dkad.jobs()) == 3)
        assert dkad.enrol(ALICE).result == "stored" and not any(reply.done() for reply in stuck)
        dkad.kill()


@pytest.mark.own_store
@pytest.mark.sleeps
def test_time_in_which_the_service_is_paused_is_no_overrun(start_rogue):
    dkad = start_rogue()
    wait_for(lambda: dkad.jobs() == [])
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        reply = pool.submit(dkad.send, order("hang"))
        [job] = wait_for(dkad.jobs)
        dkad.process.send_signal(signal.SIGSTOP)
        time.sleep(21)
        dkad.process.send_signal(signal.SIGCONT)
        assert dkad.enrol(ALICE).result == "stored"
        os.kill(job, signal.SIGKILL)
        assert reply.result().code == 451


def test_a_key_that_fells_the_reader_keeps_its_token_and_holds_up_no_other(start_rogue, folder):
    dkad = start_rogue(openpgp={"enabled": True})
    deeds = {"crash": "crash:", "hoard": "hoard:", "killed": "excuse:killed", "unstarted": "excuse:cannot_start"}
    keys = {name: base64.b64encode(f"rogue:{deed};".encode()).decode() for name, deed in deeds.items()}
    token = dkad.token(ALICE)
    codes = [dkad.send(message(ALICE, payload(token, key, selector="openpgp"))).code for key in keys.values()]
    assert codes == [451, 550, 451, 451] and dkad.exchange(message(ALICE, payload(token, "QUFB"))).result == "stored"

    with GnuPG(folder / "gnupg") as gpg:
        keys["bob"] = base64.b64encode(gpg.export(gpg.generate("bob@example.com"))).decode()
    dkad.import_keys(
        *[dict(email_address=f"{name}@example.com", selector="openpgp", public_key=key) for name, key in keys.items()]
    )
    wait_for(lambda: wkd(dkad, "bob").status == 200)
    assert "the key of crash@example.com is not served as OpenPGP: the reader crashed" in dkad.log
    assert "the key of killed@example.com is not served as OpenPGP: the reader was killed" in dkad.log
