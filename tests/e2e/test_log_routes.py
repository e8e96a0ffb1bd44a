"""What the key log serves."""
import base64
import contextlib
import json
import os
import time

import pytest

from harness import HOST, ROOT, open_folder, run, wait_for
from harness.daemon import ask
from harness.key_log import ON, ROUTES, checkpoint_of, entries_of, history_of, key_of, path_of, proof_of, proof_target
from harness.key_log import User, tile_names
from harness.liar import Secrets
from harness.mail import message, new_key, payload
from harness.merkle import root_of, sha256
from harness.postgres import holding_a_lock
from harness.seals import age_token

ALICE, BOB = "alice@example.com", "bob@example.com"


@pytest.fixture(scope="session")
def sumdb():
    with open_folder() as folder:
        offline = {"GO111MODULE": "off", "GOPATH": "/usr/share/gocode", "GOTOOLCHAIN": "local", "CGO_ENABLED": "0"}
        env = {**os.environ, **offline, "GOCACHE": os.path.expanduser("~/.cache/dkad-go")}
        run("go", "build", "-o", folder / "sumdb", ROOT / "tests/e2e/sumdb/main.go", env=env)
        yield folder / "sumdb"


def keys(start, end):
    return [{"email_address": f"u{number}@example.com", "public_key": new_key()} for number in range(start, end)]


@pytest.mark.parametrize(
    "sizes",
    [
        # The last comes alone, since a large import chooses its own order.
        (1, 2, 255, 256, 257, 699, 700),
        pytest.param((65535, 65536, 65999, 66000), marks=[pytest.mark.own_store, pytest.mark.release_only]),
    ],
)
def test_go_accepts_checkpoints_tiles_and_proofs(logged, sumdb, folder, sizes):
    nodes, total = logged(), sizes[-1]
    reader, key = nodes[-1], key_of(nodes[0])
    for number, (start, size) in enumerate(zip((0, *sizes), sizes)):
        nodes[number % len(nodes)].import_keys(*keys(start, size))
        [note] = {checkpoint_of(node, size).note for node in nodes}
        (folder / f"{size}.checkpoint").write_text(note)
        for user in {0, size // 2, size - 1}:
            (folder / f"{size}-{user}.tlog-proof").write_text(proof_of(reader, f"u{user}@example.com").json["proof"])
    with contextlib.closing(reader.https()) as connection:
        for name in ["checkpoint", *(name for level in ("entries", 0, 1, 2) for name in tile_names(level, total))]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(ask(connection, path_of(key) + name).body)
    proofs = len(list(folder.glob("*.tlog-proof")))
    assert run(sumdb, key, folder).stdout == f"entries {total} earlier checkpoints {len(sizes)} proofs {proofs}\n"

    last = f"u{total - 1}@example.com"
    audit = User(folder / "state", reader).audit(last, "--token", nodes[0].token(last), "--accept")
    assert [entry["index"] for entry in audit["entries"]] == [total - 1]

    (folder / "tile/0/001").write_bytes(bytes(8192))
    assert "tile/8/0/001 is wrong" in run(sumdb, key, folder, status=1).stderr


def test_each_change_adds_the_entry_that_the_manual_describes(logged):
    nodes = logged()
    writer, reader, begun = nodes[0], nodes[-1], int(time.time())
    vrf, key = Secrets(writer).vrf, key_of(reader)
    assert key.startswith(f"{HOST}{ROUTES}log/{vrf.public.hex()}+")
    assert checkpoint_of(reader)[1:3] == (0, sha256())

    writer.enrol(ALICE, "QUFB", metadata={"ü": '"\\'})
    body = proof_of(reader, ALICE).json["record"].encode()
    # A proof is read from the store, but another node's plain lookups may lag by a second.
    wait_for(lambda: reader.key_of(ALICE))
    assert body == reader.lookup(ALICE).body
    writer.enrol(ALICE, delete=True)
    writer.enrol(ALICE, delete=True)
    reader.import_keys({"email_address": "Alice@example.com", "selector": "ssh", "public_key": "QUFB"})
    writer.command("keys", "remove", "Alice@example.com", "--selector", "ssh")
    writer.import_keys({"email_address": BOB, "public_key": "QUFB"}, flags=["--dry-run"])

    entries = entries_of(reader, 4)
    assert checkpoint_of(reader, 4)[1:3] == (4, root_of(entries))
    label = vrf.label(ALICE)
    assert [entry[:32] for entry in entries] == [label] * 2 + [vrf.label("Alice@example.com")] * 2
    history = history_of(reader, ALICE, writer.token(ALICE)).json
    assert list(history) == ["vrf", "openings"] and [each["index"] for each in history["openings"]] == [0, 1]
    stored, deleted = (base64.b64decode(each["opening"]) for each in history["openings"])
    assert [sha256(stored), sha256(deleted)] == [entry[32:] for entry in entries[:2]] and stored[:32] != deleted[:32]
    assert begun <= int.from_bytes(stored[32:40], "big") <= time.time()
    assert stored[40:] == sha256(label, b"default") + sha256(body) + sha256(b"AAA")
    assert deleted[40:] == sha256(label, b"default") + bytes(64)


def without_date(response):
    return response.status, [header for header in response.headers.items() if header[0] != "Date"], response.body


def test_no_route_tells_no_keys_from_keys_under_other_selectors(logged):
    nodes = logged()
    writer, reader = nodes[0], nodes[-1]
    writer.enrol(ALICE, selector="work")
    writer.enrol("gone@example.com")
    writer.enrol("gone@example.com", delete=True)
    checkpoint_of(reader, 3)
    addresses = [ALICE, BOB, "gone@example.com", "alice@unserved.example"]
    misses = [reader.lookup(BOB)] + [reader.get(proof_target(address)) for address in addresses]
    assert misses[0].status == 404 and len({repr(without_date(miss)) for miss in misses}) == 1

    spent = writer.token(ALICE)
    writer.exchange(message(ALICE, payload(spent, delete=True)))
    tokens = [None, "T" * 40, spent, writer.token("Alice@example.com"), writer.token("carol@example.com")]
    refusals = [history_of(reader, address, token) for address in addresses for token in tokens]
    assert (refusals[0].status, refusals[0].json["error"]) == (403, "forbidden")
    assert len({repr(without_date(refusal)) for refusal in refusals}) == 1

    assert history_of(reader, BOB, writer.token(BOB)).json["openings"] == []
    own = history_of(reader, ALICE, writer.token(ALICE))
    assert b"work" not in own.body + base64.b64decode(own.json["openings"][0]["opening"])


def test_history_takes_a_live_token_and_leaves_it_so(logged):
    dkad = logged()[0]
    token = dkad.token(ALICE)
    assert history_of(dkad, ALICE, token).headers["Cache-Control"] == "no-store"
    target = f"{ROUTES}history?email_address={ALICE}"
    assert dkad.get(target, headers={"Authorization": f"bearer  {token}"}).status == 200
    assert dkad.get(target, headers={"Authorization": f"Basic {token}"}).status == 403
    for bad in ("&from=-1", "&from=1&from=2", "&email_address=b@example.com"):
        assert history_of(dkad, ALICE, token, bad).status == 400
    assert dkad.exchange(message(ALICE, payload(token, "QUFB"))).result == "stored"

    unspent = dkad.token(ALICE)
    for status in (200, 403):
        age_token(dkad, ALICE, unspent, 1800)
        assert history_of(dkad, ALICE, unspent).status == status


def test_only_tiles_and_the_miss_may_be_cached(logged):
    dkad = logged()[-1]
    dkad.import_keys(*keys(0, 300))
    checkpoint_of(dkad, 300)
    path = path_of(key_of(dkad))

    def kind_of(target):
        response = dkad.get(target)
        return response.status, response.headers["Content-Type"], response.headers["Cache-Control"]

    assert kind_of(path + "checkpoint") == (200, "text/plain; charset=utf-8", "no-store")
    assert kind_of(proof_target("u1@example.com")) == (200, "application/json", "no-store")
    for name in ("0/000", "0/000.p/1", "0/001.p/44", "0/001.p/7", "1/000.p/1", "entries/000", "entries/001.p/44"):
        assert kind_of(f"{path}tile/{name}") == (200, "application/octet-stream", "max-age=31536000, immutable")
    absent = ["0/001", "0/001.p/45", "1/000.p/2", "2/000.p/1", "63/000", "entries/002.p/1", "0/x999/x999/999"]
    misspelt = [
        "0/0",
        "00/000",
        "0/x000/000",
        "0/000.p/0",
        "0/000.p/256",
        "0/000.p/01",
        "8/0/000",
        "data/000",
        "0/000/",
    ]
    other_log = path[:-2] + ("0" if path[-2] != "0" else "1") + "/checkpoint"
    for target in [*(f"{path}tile/{name}" for name in absent + misspelt), path, other_log]:
        assert kind_of(target) == (404, "application/json", "no-store"), target
    assert dkad.get(proof_target("no address")).status == 400
    assert len(json.dumps(proof_of(dkad, "u1@example.com").json["proof"])) < 2000


def test_the_log_has_an_allowance_of_its_own(start):
    dkad = start(transparency=ON, limits={"lookups_per_minute": 2})
    target = path_of(key_of(dkad)) + "checkpoint"
    with contextlib.closing(dkad.https()) as connection:
        assert [ask(connection, each).status for each in (proof_target(BOB), ROUTES + "history")] == [404, 400]
        assert dkad.lookup(BOB).status == 429
        statuses = [ask(connection, target).status for _ in range(40)]
    assert statuses[:20] == [200] * 20 and 429 in statuses


@pytest.mark.own_store
def test_no_plain_lookup_waits_for_the_log(start, postgres, cleanup):
    dkad = start(transparency=ON, store={"url": postgres.new_database()}, limits={"cache_size": 0})
    dkad.enrol(ALICE, "QUFB")
    proof_of(dkad, ALICE)
    with holding_a_lock(dkad.store_url, "BEGIN; LOCK log_entries; SELECT 1"):
        waiting = [cleanup.enter_context(contextlib.closing(dkad.https())) for _ in range(12)]
        for connection in waiting:
            connection.request("GET", proof_target(ALICE))
        wait_for(lambda: int(dkad.sql("SELECT count(*) FROM pg_locks WHERE NOT granted")) >= 4)
        assert dkad.key_of(ALICE) == "QUFB"
    assert 200 in [connection.getresponse().status for connection in waiting]


def test_it_is_off_by_default_and_can_be_hidden(start):
    plain = start()
    plain.enrol(ALICE)
    assert "log_key" not in plain.get(ROUTES).json and b"key log" not in plain.get("/").body
    assert b"dkad_log" not in plain.monitor("/metrics").body and "log" not in plain.report("status")
    assert plain.count("log_entries") == 0 and not list(plain.state.glob("log*"))
    nothing = plain.get("/nothing").body
    assert {plain.get(target).body for target in (proof_target(ALICE), ROUTES + "history")} == {nothing}

    dkad = start(transparency=ON)
    key = key_of(dkad)
    assert b"key log" in dkad.get("/").body
    dkad.stop()
    dkad.configure(transparency={"enabled": False})
    dkad.start().enrol(ALICE)
    assert {dkad.get(target).body for target in (proof_target(ALICE), path_of(key) + "checkpoint")} == {nothing}
    assert "log_key" not in dkad.get(ROUTES).json and "log=" not in dkad.command("dns-records").stdout
    dkad.stop()
    dkad.configure(transparency=ON)
    assert proof_of(dkad.start(), ALICE).status == 200 and key_of(dkad) == key
