"""The benchmark's statistics, and its senders."""
import contextlib
import random
import runpy
import socket

import pytest

from harness import ROOT, free_port

pytestmark = pytest.mark.own_store
rounds = runpy.run_path(str(ROOT / "tests/bench/rounds.py"))
ratio_of = rounds["ratio_of"]


@pytest.mark.parametrize("count, ranks", [(6, (1, 6)), (11, (2, 10)), (100, (40, 61))])
def test_the_interval_has_the_ranks_of_the_sign_test(count, ranks):
    figures = random.Random(1).sample(range(1, count + 1), count)
    assert ratio_of(figures, [1] * count) == ((count + 1) / 2, *ranks)


def test_too_few_rounds_give_no_interval():
    with pytest.raises(AssertionError, match="too few"):
        ratio_of([1] * 5, [1] * 5)


def test_steal_time_is_a_share_of_the_time_with_work():
    before = "cpu  100 10 50 1000 20 0 5 7 3 0\ncpu0 50 5 25 500 10 0 2 3 1 0\n"
    after = "cpu  140 15 70 9000 90 1 14 32 8 0\ncpu0 70 9 30 900 40 1 9 9 2 0\n"
    assert rounds["stolen_share"](before, after) == 0.25


@pytest.mark.parametrize("greeting, cause", [(b"421 Too many\r\n", "421 Too many"), (b"220 Hello\r\n", "hung up")])
def test_senders_stop_when_the_server_does(cleanup, greeting, cause):
    listener = cleanup.enter_context(socket.create_server(("127.0.0.1", 0)))
    senders = runpy.run_path(str(ROOT / "tests/bench/senders.py"))["Senders"](listener.getsockname()[1], free_port())
    cleanup.enter_context(contextlib.closing(senders)).send("alice@example.com", b"")
    connection = cleanup.enter_context(listener.accept()[0])
    connection.sendall(greeting)
    connection.shutdown(socket.SHUT_WR)
    with pytest.raises(AssertionError, match=cause):
        senders.serve()
        senders.serve()
