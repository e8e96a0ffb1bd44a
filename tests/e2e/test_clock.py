"""The daemon's clock jumps."""
import pytest

from harness import free_port, wait_for
from harness.fake_time import FakeTime
from harness.mail import message, payload

pytestmark = pytest.mark.release_only
ALICE, BOB = "alice@example.com", "bob@example.com"
DAY = 86400


def relay(port):
    return {"transport": "relay", "relay": f"smtp://127.0.0.1:{port}"}


@pytest.mark.sleeps
def test_what_was_stored_a_year_ahead_is_void_or_due_after_the_correction(prepare, sink):
    dkad = prepare(limits={"mails_per_address_per_hour": 2})
    clock = FakeTime(dkad)
    clock.jump(365 * DAY)
    token, port = dkad.token(ALICE), free_port()
    dkad.reload(outbound=relay(port))
    assert dkad.delivery_to(ALICE)["result"] == "deferred" and dkad.send(message(ALICE)).code == 550
    dkad.first_error()
    clock.jump(0)
    assert "the clock has jumped ahead by 36" in dkad.log and "the clock has jumped back by 36" in dkad.log
    server = sink(port=port)
    assert server.wait().letter.result == "token"
    assert dkad.send(message(ALICE, payload(token, "QUFB"))).code == 250
    assert server.wait(2).letter.outcome == "token-expired"
    assert dkad.send(message(ALICE)).code == 250 and server.wait(3).letter.result == "token"


@pytest.mark.sleeps
@pytest.mark.parametrize("restarts", [False, True])
def test_four_days_ahead_for_a_while_drops_no_mail_or_token(prepare, sink, restarts):
    dkad, port = prepare(), free_port()
    clock = FakeTime(dkad)
    tokens = [dkad.token(address) for address in (ALICE, BOB)]
    dkad.settle()
    dkad.reload(outbound=relay(port))
    dkad.send(message(ALICE, payload(tokens[0], "QUFB")))
    dkad.first_error()
    if restarts:
        dkad.stop()
        clock = FakeTime(dkad, 4 * DAY)
    else:
        clock.jump(4 * DAY)
    # Upkeep has run once this row is gone.
    dkad.sql("UPDATE usage SET minute = minute - 20000")
    wait_for(lambda: dkad.count("usage") == 0)
    clock.jump(0)
    server = sink(port=port)
    dkad.command("queue", "retry")
    assert server.wait().letter.result == "stored"
    assert dkad.result_of(dkad.send(message(BOB, payload(tokens[1], "QUFB")))) == "stored"


def test_a_later_version_is_never_dated_before_an_earlier_one(prepare):
    dkad = prepare()
    clock = FakeTime(dkad, DAY)
    dkad.enrol(ALICE)
    first = dkad.lookup(ALICE).json["updated_at"]
    clock.jump(0)
    dkad.enrol(ALICE)
    dkad.import_keys({"email_address": ALICE, "public_key": "QUFB"}, flags=["--replace"])
    assert [dkad.report("keys", "show", ALICE)[name] for name in ("version", "updated_at")] == [3, first]
    dkad.enrol(ALICE, delete=True)
    dkad.enrol(ALICE)
    assert [dkad.lookup(ALICE).json[name] for name in ("version", "updated_at")] == [4, first]
    dkad.command("keys", "remove", ALICE, "--no-mail")
    dkad.import_keys({"email_address": ALICE, "public_key": "QUFB"}, flags=["--replace"])
    assert [dkad.report("keys", "show", ALICE)[name] for name in ("version", "updated_at")] == [5, first]
