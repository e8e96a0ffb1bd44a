import concurrent.futures
import contextlib
import json
import signal
import time

from harness import new_address
from harness.daemon import ask, lookup_target
from harness.mail import message, new_key, payload

ALICE = "alice@example.com"


def store_reads(dkad):
    return dkad.metric('dkad_lookup_answers_total{source="store"}')


def test_a_replaced_or_deleted_key_is_never_served_after_its_250(start):
    dkad = start(limits={"mails_per_address_per_hour": 1000})
    is_over = False

    def keep_the_cache_warm():
        with contextlib.closing(dkad.https()) as connection:
            while not is_over:
                assert ask(connection, lookup_target(ALICE)).status in (200, 404)

    with concurrent.futures.ThreadPoolExecutor(3) as pool, contextlib.closing(dkad.https()) as connection:
        readers = [pool.submit(keep_the_cache_warm) for _ in range(3)]
        try:
            for number in range(60):
                token, key = dkad.token(ALICE), None if number % 3 == 2 else new_key()
                assert dkad.send(message(ALICE, payload(token, key, delete=key is None))).code == 250
                assert ask(connection, lookup_target(ALICE)).json.get("public_key") == key
        finally:
            is_over = True
    assert [reader.result() for reader in readers] and dkad.metric('dkad_lookup_answers_total{source="cache"}') > 0


def test_a_change_by_another_process_is_served_within_a_second(dkad):
    for key in ("QUFB", "QkJC", None):
        dkad.key_of(ALICE)
        if key:
            dkad.import_keys({"email_address": ALICE, "public_key": key})
        else:
            dkad.command("keys", "remove", ALICE)
        # Not a race: a daemon whose follower lags by more goes to the store.
        time.sleep(1)
        assert dkad.key_of(ALICE) == key


def test_misses_neither_reach_the_store_nor_evict_a_hot_key(start):
    dkad = start(limits={"cache_size": "64KiB"})
    dkad.enrol(ALICE, "QUFB")
    dkad.warm_cache(ALICE)
    before = store_reads(dkad)
    with contextlib.closing(dkad.https()) as connection:
        assert {ask(connection, lookup_target(new_address())).status for _ in range(3000)} == {404}
    assert store_reads(dkad) - before < 1500
    # Now only the cache has it.
    dkad.sql("ALTER TABLE records RENAME TO hidden")
    assert dkad.key_of(ALICE) == "QUFB"


def test_more_keys_than_the_cache_holds_are_found_from_the_start(prepare):
    dkad = prepare(limits={"cache_size": "64KiB"})
    dkad.import_keys(*[{"email_address": f"u{n}@example.com", "public_key": "QUFB"} for n in range(12_000)])
    with contextlib.closing(dkad.start().https()) as connection:
        assert {ask(connection, lookup_target(f"u{n}@example.com")).status for n in range(0, 12_000, 7)} == {200}


def test_lookups_that_share_a_query_each_get_their_own_answer(prepare, cleanup):
    dkad = prepare(limits={"cache_size": 0, "https_connections_per_client": 200})
    keys = {f"u{n}@example.com": new_key() for n in range(40)}
    dkad.import_keys(*[{"email_address": address, "public_key": key} for address, key in keys.items()])
    dkad.command("keys", "remove", "u1@example.com")
    dkad.sql("UPDATE records SET version = 9 WHERE body LIKE '%u2@%'")
    expected = {address: (200, key) for address, key in keys.items()}
    expected |= {"u1@example.com": (404, None), "u2@example.com": (500, None)}
    dkad.start()
    asking = [(address, cleanup.enter_context(contextlib.closing(dkad.https()))) for address in [*keys] * 3]
    # So that it finds them all waiting at once.
    dkad.process.send_signal(signal.SIGSTOP)
    try:
        for address, connection in asking:
            connection.request("GET", lookup_target(address))
    finally:
        dkad.process.send_signal(signal.SIGCONT)
    for address, connection in asking:
        response = connection.getresponse()
        assert (response.status, json.load(response).get("public_key")) == expected[address]
