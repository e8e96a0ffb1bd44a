"""The key log in the store: beginning, halting, mending, erasing and ending it."""
import concurrent.futures
import contextlib
import http.client
import json
import random
import shutil
import smtplib
import threading
import time

import pytest

from harness import BIN, HOST, new_address, run, wait_for
from harness.releases import FORMAT_1, WAYS, put_in_place
from harness.key_log import ON, Checkpoint, User, checkpoint_of, entries_of, history_of, is_halted, key_of
from harness.key_log import path_of, proof_of, proof_target, publish_locator
from harness.liar import Secrets
from harness.mail import message, new_key, payload
from harness.merkle import root_of
from harness.name_servers import Knot
from harness.postgres import Postgres
from harness.seals import literal
from harness.zone import zone_config

ALICE, BOB = "alice@example.com", "bob@example.com"
TABLES = ["records", "log_head", "log_entries", "log_hashes"]


def save(dkad, tables=TABLES):
    for table in tables:
        dkad.sql(f"CREATE TABLE old_{table} AS SELECT * FROM {table}")


def put_back(dkad, tables=TABLES):
    dkad.sql(
        *(f"DELETE FROM {name}" for name in tables),
        *(f"INSERT INTO {name} SELECT * FROM old_{name}" for name in tables),
    )


def assert_halted(dkad, reason, key):
    wait_for(lambda: is_halted(dkad))
    token = dkad.token(BOB)
    assert dkad.send(message(BOB, payload(token, "QUFB"))).code == 451
    assert reason in dkad.import_keys({"email_address": BOB, "public_key": "QUFB"}, status=1).stderr
    assert reason in dkad.command("keys", "remove", ALICE, status=1).stderr
    answers = [dkad.get(proof_target(ALICE)), history_of(dkad, BOB, token), dkad.get(path_of(key) + "checkpoint")]
    assert [(answer.status, answer.headers["Cache-Control"]) for answer in answers] == [(503, "no-store")] * 3
    assert dkad.key_of(ALICE) and dkad.report("status")["log"]["halted"]
    assert reason in dkad.log and reason in dkad.command("verify", status=1).stdout
    finding = dkad.checks()["log"]
    assert finding["status"] == "failure" and reason in finding["detail"] and "dkad log new" in finding["fix"]
    return token


def test_init_logs_what_is_there_and_serve_waits_for_it(prepare, folder, dns):
    dkad = prepare()
    dkad.import_keys(*({"email_address": address, "public_key": "QUFB"} for address in (ALICE, BOB)))
    dkad.command("keys", "remove", BOB)
    assert "under [transparency]" in dkad.command("init", "--transparency", status=2).stderr
    assert "no key log to replace" in dkad.command("log", "new", "--yes", status=1).stderr
    dkad.configure(transparency=ON)
    assert "run `dkad init`" in dkad.command("serve", status=1).stderr and dkad.checks()["log"]["status"] == "failure"
    made = dkad.command("init", "--transparency").stdout
    key = key_of(dkad.start())
    assert "the key log with 1 entries" in made and f'"v=DKA1;dka={HOST};log={key}"' in made
    assert "Created" not in dkad.command("init").stdout and ("every other node" in made) == bool(dkad.store_url)
    assert (dkad.state / "log.checkpoint").read_text() == checkpoint_of(dkad, 1).note
    assert dkad.report("status")["log"] == {"key": key, "entries": 1, "served": True, "halted": False}

    dns.add(f"{HOST}. A 127.0.0.1")
    for tag, status in ((None, "failure"), ("x", "failure"), (key, "ok")):
        publish_locator(dns, tag)
        checks = dkad.checks()
        assert [checks[name]["status"] for name in ("log", "checkpoint", "permissions", "log-key")] == ["ok"] * 3 + [
            status
        ]

    run(BIN / "dkad", "init", "--local", folder / "trial", "--transparency")
    assert ";log=" in run(BIN / "dkad", "dns-records", "--config", folder / "trial/dkad.toml").stdout


@pytest.mark.parametrize("kept_as", WAYS)
def test_a_format_1_store_gains_a_log_and_its_lookups_stay_the_same(prepare, dns, folder, kept_as):
    dkad = prepare(openpgp={"enabled": True})
    served = json.loads((put_in_place(dkad, FORMAT_1, kept_as) / "served.json").read_text())
    dkad.configure(transparency=ON)
    dkad.command("init")
    nodes = [dkad.start()]
    if dkad.store_url:
        nodes.append(prepare(openpgp={"enabled": True}, transparency=ON))
        shutil.copytree(dkad.state, nodes[1].state, dirs_exist_ok=True)
        nodes[1].configure(store={"url": dkad.store_url})
        nodes[1].start()
    assert dkad.report("verify") == {"ok": True, "records": 2, "faults": []}
    publish_locator(dns, key_of(dkad))
    for node in nodes:
        assert {target: node.get(target).body.hex() for target in served} == served
        found = [target for target in served if "/dka/lookup" in target and node.get(target).status == 200]
        assert len(found) == 2 == checkpoint_of(node).size
        for target in found:
            assert node.get(target.replace("/lookup?", "/proof?")).json["record"].encode().hex() == served[target]
        record = node.get(found[0]).json
        publish_locator(dns, key_of(dkad), record["email_address"].split("@")[1])
        User(folder, node).lookup(record["email_address"], "--selector", record["selector"])


def test_a_store_that_is_set_back_halts_every_node_even_if_it_grows_again(logged):
    nodes = logged()
    dkad, key = nodes[0], key_of(nodes[0])
    dkad.enrol(ALICE)
    early = checkpoint_of(dkad, 1).note
    save(dkad)
    dkad.enrol(ALICE)
    latest = [checkpoint_of(node, 2).note for node in nodes][0]
    put_back(dkad)
    for node in nodes:
        assert_halted(node, "no longer has what", key)
        assert (node.state / "log.checkpoint").read_text() == latest
        node.stop()

    # An operator who gives it an older checkpoint makes a second history, which the true one then shows.
    (dkad.state / "log.checkpoint").write_text(early)
    dkad.import_keys(*({"email_address": new_address(), "public_key": "QUFB"} for _ in range(2)))
    (dkad.state / "log.checkpoint").write_text(latest)
    assert_halted(dkad.start(), "does not begin with", key)


def test_it_halts_without_its_file_or_its_head_and_goes_on_when_they_are_back(logged):
    dkad = logged()[-1]
    key, file = key_of(dkad), dkad.state / "log.checkpoint"
    dkad.enrol(ALICE)
    note = checkpoint_of(dkad, 1).note
    save(dkad)
    for harm, reason in [
        (file.unlink, "log.checkpoint is missing"),
        (lambda: file.write_text(note.replace("\n1\n", "\n0\n")), "its signature is wrong"),
        (lambda: file.write_text(note[:50]), "is no checkpoint"),
        (lambda: dkad.sql("DELETE FROM log_head"), "the store has none"),
        (lambda: dkad.sql(f"UPDATE log_head SET sealed = {literal(dkad, bytes(99))}"), "fails its seal"),
    ]:
        harm()
        wait_for(lambda: reason in dkad.log)
        token = assert_halted(dkad, reason, key)
        assert "Created" not in dkad.command("init").stdout
        put_back(dkad, ["log_head"])
        file.write_text(f"\n{note}\n\n", "utf-16", newline="\r\n")
        wait_for(lambda: not is_halted(dkad))
    assert dkad.exchange(message(BOB, payload(token, "QUFB"))).result == "stored"
    assert proof_of(dkad, BOB).status == 200


def test_a_restored_log_goes_on_only_if_the_backup_reaches_the_newest_checkpoint(logged, prepare, folder):
    dkad = logged()[0]
    key, user = key_of(dkad), User(folder / "user", dkad)
    dkad.import_keys(*({"email_address": f"u{n}@example.com", "public_key": "QUFB"} for n in range(300)))
    dkad.enrol(ALICE)
    dkad.command("backup", folder / "old")
    dkad.enrol(ALICE, "QUFB")
    user.lookup(ALICE)
    dkad.command("backup", folder / "new")
    newest = checkpoint_of(dkad, 302).note

    def restored(backup):
        other = prepare(transparency=ON)
        said = other.command("restore", folder / backup, "--accept-loss", "--no-mail").stderr
        assert "log.checkpoint is missing; copy in the newest" in said
        assert is_halted(other.start())
        (other.state / "log.checkpoint").write_text(newest)
        return other

    whole = restored("new")
    assert checkpoint_of(whole).note == newest and whole.report("verify")["ok"]
    whole.enrol(BOB)
    user.lookup(BOB, server=whole)

    short = restored("old")
    wait_for(lambda: "no longer has what" in short.log)
    assert "nothing was changed" in short.command("log", "new", input="n\n", status=1).stderr and is_halted(short)
    shown = short.command("log", "new", input="y\n").stdout
    next_key = wait_for(lambda: key_of(short) != key and key_of(short))
    assert f'_dka.example.org. 3600 IN TXT "v=DKA1;dka={HOST};log={next_key}"' in shown
    assert checkpoint_of(short).size == 301 and short.report("verify")["ok"] and short.enrol(BOB).result == "stored"
    assert short.get(path_of(key) + "checkpoint").status == 404
    user.lookup(ALICE, server=short, status=3)
    user.lookup(ALICE, "--log-key", next_key, server=short)


def test_no_checkpoint_that_happens_to_be_at_hand_lifts_the_halt_of_a_restored_log(prepare, folder):
    dkad = prepare(transparency=ON)
    file = dkad.state / "log.checkpoint"
    dkad.import_keys({"email_address": ALICE, "public_key": "QUFB"})
    of_first_log = file.read_text()
    dkad.command("log", "new", "--yes")
    dkad.command("backup", folder / "backup")
    own = file.read_text()
    dkad.sql(*(f"DELETE FROM {table}" for table in TABLES))
    said = dkad.command("restore", folder / "backup", "--accept-loss").stderr
    [aside] = dkad.state.glob("log.checkpoint-before-restore-*")
    assert str(aside) in said and aside.read_text() == own and dkad.report("status")["log"]["halted"]
    for note, is_still_halted in ((of_first_log, True), (own, False)):
        file.write_text(note)
        assert dkad.report("status")["log"]["halted"] == is_still_halted


def test_a_checkpoint_that_cannot_be_kept_is_not_published(prepare, folder, cleanup):
    server = cleanup.enter_context(Knot(folder))
    dkad = prepare(domains=["example.com"], zone=zone_config(folder, server, locator=True), transparency=ON)
    dkad.import_keys({"email_address": ALICE, "public_key": "QUFB"})
    (dkad.state / "log.checkpoint.draft").mkdir(0o700)
    key = key_of(dkad.start())
    wait_for(lambda: dkad.metric("dkad_log_lag_seconds") >= 1 and server.records("_dka.example.com", "TXT"))
    assert "no checkpoint of the key log can be signed" in dkad.log and dkad.get(proof_target(ALICE)).status == 503
    (dkad.state / "log.checkpoint.draft").rmdir()
    assert proof_of(dkad, ALICE).status == 200

    # Nor does the key leave DNS while nobody knows it.
    dkad.stop()
    dkad.sql("DELETE FROM log_head")
    dkad.command("zone", "sync")
    assert key.encode() in b"".join(server.records("_dka.example.com", "TXT")[0].strings)


@pytest.mark.own_store
def test_nothing_is_signed_that_a_synchronous_standby_lacks(start, folder, cleanup):
    server = cleanup.enter_context(Postgres(folder))
    url = server.new_database()
    dkad = start(transparency=ON, store={"url": url})

    def want_standby(name):
        server.sql(f"ALTER SYSTEM SET synchronous_standby_names = '{name}'")
        server.sql("SELECT pg_reload_conf()")
        wait_for(lambda: server.sql("SHOW synchronous_standby_names") == name)

    # So that no write of the daemon's own is left to wait, and hold up the import.
    dkad.token(ALICE)
    dkad.settle()
    want_standby("absent")
    # Visible though no standby has it, as a waiting commit is once the server has restarted.
    dkad.configure(store={"url": url + "?options=-csynchronous_commit%3Dlocal"})
    dkad.import_keys({"email_address": ALICE, "public_key": "QUFB"})
    wait_for(lambda: server.sql("SELECT 1 FROM pg_stat_activity WHERE wait_event = 'SyncRep' AND query ~ '758886'"))
    assert checkpoint_of(dkad).size == 0 and "\n0\n" in (dkad.state / "log.checkpoint").read_text()
    want_standby("")
    assert checkpoint_of(dkad, 1).size == 1


def test_every_node_follows_a_new_log_and_none_goes_back_to_the_old(logged, folder, cleanup):
    server = cleanup.enter_context(Knot(folder))
    nodes = logged(domains=["example.com"], zone=zone_config(folder, server, locator=True))
    dkad = nodes[0]

    def published():
        return [b"".join(record.strings).decode() for record in server.records("_dka.example.com", "TXT")]

    dkad.enrol(ALICE)
    save(dkad)
    wait_for(lambda: published() == [f"v=DKA1;dka={HOST};log={key_of(dkad)}"])
    nodes[-1].stop()
    keys = {dkad.report("log", "new", "--yes")["log_key"] for _ in range(2)}
    nodes[-1].start()
    key = dkad.report("status")["log"]["key"]
    wait_for(lambda: {key_of(node) for node in nodes} == {key} and published() == [f"v=DKA1;dka={HOST};log={key}"])
    assert len(keys) == 2 and len({checkpoint_of(node).note for node in nodes}) == 1
    assert key in dkad.command("zone", "print").stdout

    put_back(dkad)
    for node in nodes:
        wait_for(lambda: "of another log" in node.log and is_halted(node))


def test_rotate_seal_asks_before_it_ends_the_log(logged, dns, folder):
    nodes = logged()
    dkad, old_key = nodes[0], key_of(nodes[0])
    for _ in range(3):
        dkad.enrol(ALICE, "QUFB")
    for node in nodes:
        node.stop()
    seal_key = (dkad.state / "secrets/seal.key").read_text()
    refused = dkad.command("rotate-seal", status=1).stderr
    assert "this ends that log" in refused and (dkad.state / "secrets/seal.key").read_text() == seal_key
    assert ";log=" in dkad.command("rotate-seal", input="y\n").stdout
    key = dkad.report("rotate-seal", "--yes")["log"]["log_key"]
    for node in nodes[1:]:
        shutil.copy(dkad.state / "secrets/seal.key", node.state / "secrets")
    publish_locator(dns, key)
    for node in nodes:
        assert key_of(node.start()) == key != old_key and checkpoint_of(node).size == 1
        assert User(folder, node).lookup(ALICE, "--raw").stdout == "AAA"
    assert dkad.report("verify")["ok"]


@pytest.mark.parametrize("harm", ["put back", "undeleted", "deleted again", "removed"])
def test_a_row_that_is_put_back_or_removed_is_found_and_can_be_mended(logged, harm):
    nodes = logged()
    dkad = nodes[0]
    dkad.enrol(ALICE)
    if harm == "deleted again":
        dkad.enrol(ALICE, delete=True)
    save(dkad, ["records"])
    dkad.enrol(ALICE, delete=harm == "undeleted")
    for mend in (
        lambda: dkad.enrol(ALICE),
        lambda: dkad.command("keys", "remove", ALICE),
        lambda: dkad.enrol(ALICE, delete=True),
        lambda: dkad.command("keys", "remove", ALICE, "--all"),
    ):
        dkad.sql("DELETE FROM records") if harm == "removed" else put_back(dkad, ["records"])
        assert "log entry" in dkad.report("verify", status=1)["faults"][0]
        assert proof_of(nodes[-1], ALICE).status == 500
        entries = dkad.count("log_entries")
        mend()
        assert dkad.report("verify")["ok"] and dkad.count("log_entries") == entries + 1
        assert proof_of(nodes[-1], ALICE).status in (200, 404)
        dkad.enrol(ALICE)


def test_verify_finds_each_kind_of_damage_to_the_log(prepare):
    dkad = prepare(transparency=ON)
    dkad.import_keys(*({"email_address": f"u{n}@example.com", "public_key": "QUFB"} for n in range(300)))
    save(dkad)
    zeros = literal(dkad, bytes(64))
    for harm, fault in [
        (f"UPDATE log_entries SET entry = {zeros} WHERE position = 7", "log entry 7 fails its seal"),
        (f"UPDATE log_entries SET record = {zeros} WHERE position = 7", "log entry 7 fails its seal"),
        (f"UPDATE log_entries SET opening = {literal(dkad, b'')} WHERE position = 7", "log entry 7 fails its seal"),
        ("DELETE FROM log_entries WHERE position IN (7, 8)", "lacks the entries from 7 to 8"),
        ("DELETE FROM log_entries WHERE position = 299", "lacks the entries from 299 to 299"),
        (f"INSERT INTO log_entries VALUES (300, {zeros}, {zeros}, {zeros})", "log entry 300 lies outside"),
        (f"UPDATE log_hashes SET hash = {literal(dkad, bytes(32))}", "hash 0 of the log's level 1 is wrong"),
        ("DELETE FROM log_hashes", "hash 0 of the log's level 1 is wrong"),
    ]:
        dkad.sql(harm)
        assert fault in dkad.report("verify", status=1)["faults"][0]
        put_back(dkad)
    assert dkad.report("verify") == {"ok": True, "records": 300, "faults": []}


def test_remove_all_destroys_the_openings_and_leaves_the_entries(logged, folder):
    nodes = logged()
    dkad, user = nodes[0], User(folder, nodes[-1])
    for address, members in [(ALICE, {}), (ALICE, {"selector": "ssh"}), (BOB, {}), (BOB, {"delete": True})]:
        dkad.enrol(address, **members)
    before = entries_of(dkad, checkpoint_of(dkad, 4).size)
    sealed = [] if dkad.store_url else [row[0] for row in dkad.sql("SELECT opening FROM log_entries")]
    assert dkad.report("keys", "remove", ALICE, "--all")["openings"] == 4
    assert history_of(nodes[-1], ALICE, dkad.token(ALICE)).json["openings"] == []
    assert len(history_of(nodes[-1], BOB, dkad.token(BOB)).json["openings"]) == 2
    assert "keys 0" in (shown := dkad.command("keys", "remove", BOB, "--all").stdout) and "log entries 2" in shown
    files = b"".join(file.read_bytes() for file in dkad.state.glob("dkad.sqlite*"))
    assert not any(opening in files for opening in sealed)

    after = entries_of(dkad, checkpoint_of(nodes[-1], 6).size)
    assert after[:4] == before and {entry[:32] for entry in after[4:]} == {Secrets(dkad).vrf.label(ALICE)}
    assert dkad.report("verify")["ok"] and proof_of(nodes[-1], ALICE).status == 404
    audit = user.audit(ALICE, "--token", dkad.token(ALICE), status=1)
    assert [entry["opened"] for entry in audit["entries"]] == [False] * 4


def test_erasing_a_domain_or_all_spellings_reaches_keys_that_were_deleted_earlier(prepare):
    dkad = prepare(transparency=ON)
    for address in ("Bob+x@example.com", ALICE, "bob@example.org", "carol@example.org"):
        dkad.import_keys({"email_address": address, "public_key": "QUFB"})
        dkad.command("keys", "remove", address)
    for words, count in [([BOB, "--all", "--variants"], 2), (["--domain", "example.org"], 4), ([ALICE, "--all"], 2)]:
        assert dkad.report("keys", "remove", *words)["openings"] == count
    assert dkad.report("verify")["ok"]


@pytest.mark.durable
def test_kill_9_under_load_never_forks_the_log_or_loses_an_entry(logged):
    nodes = logged(limits={"mails_per_hour": 10**6})
    key, chance = key_of(nodes[0]), random.Random(17)
    is_over, notes, stored = threading.Event(), set(), {}

    def again_and_again(step):
        while not is_over.is_set():
            # Whatever a killed node leaves its clients with.
            with contextlib.suppress(OSError, smtplib.SMTPException, AssertionError, http.client.HTTPException):
                step(chance.choice(nodes))
            time.sleep(0.01)

    def enrol(node):
        address, public_key = new_address(), new_key()
        token = node.answer_to(node.send(message(address)), seconds=2).token
        if node.send(message(address, payload(token, public_key))).code == 250:
            stored[address] = public_key

    def watch(node):
        response = node.get(path_of(key) + "checkpoint")
        notes.update([response.body.decode()] * (response.status == 200))

    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        workers = [pool.submit(again_and_again, step) for step in [enrol] * 5 + [watch]]
        try:
            for _ in range(10):
                seen, acknowledged = len(notes), len(stored)
                wait_for(lambda: len(notes) > seen and len(stored) > acknowledged)
                time.sleep(chance.random() * 0.4)
                node = chance.choice(nodes)
                node.kill()
                notes.add((node.state / "log.checkpoint").read_text())
                node.start()
        finally:
            is_over.set()
        for worker in workers:
            worker.result()

    size = nodes[0].count("log_entries")
    assert nodes[0].report("verify") == {"ok": True, "records": size, "faults": []}
    entries = entries_of(nodes[0], checkpoint_of(nodes[0], size).size)
    assert not any("halted" in node.log for node in nodes)
    for checkpoint in [Checkpoint.parse(note, key) for note in notes]:
        assert checkpoint.root == root_of(entries[: checkpoint.size])
    for address in list(stored)[-20:] + list(stored)[:-20:10]:
        assert json.loads(proof_of(nodes[-1], address).json["record"])["public_key"] == stored[address]


@pytest.mark.release_only
@pytest.mark.parametrize("command", ["init", "log new --yes", "rotate-seal --yes"])
@pytest.mark.durable
def test_kill_9_at_each_step_of_beginning_a_log_leaves_none_halted(prepare, command):
    dkad = prepare(transparency=ON)
    dkad.import_keys({"email_address": ALICE, "public_key": "QUFB"})
    outcomes = set()
    for call in ("fsync", "fdatasync", "rename", "renameat", "unlink", "unlinkat"):
        for number in range(1, 100):
            if command == "init":
                dkad.sql("DELETE FROM log_head", "DELETE FROM log_entries")
                (dkad.state / "log.checkpoint").unlink(missing_ok=True)
            before = dkad.report("status").get("log")
            killing = ["strace", "-o", "/dev/null", "-e", f"inject=?{call}:signal=KILL:when={number}"]
            if run(*killing, BIN / "dkad", *command.split(), "--config", dkad.file, status=None).returncode == 0:
                break
            assert dkad.report("verify")["ok"]
            outcomes.add(dkad.report("status").get("log") == before)
    assert outcomes == {True, False} and proof_of(dkad.start(), ALICE).status == 200
    assert sorted(file.name for file in dkad.state.glob("log*")) == ["log.checkpoint", "log.checkpoint.lock"]
