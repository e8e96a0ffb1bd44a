"""Several nodes on one PostgreSQL."""
import concurrent.futures
import os
import shutil
import signal
import subprocess
import time

import pytest

from harness import BIN, HOST, free_port, new_address, run, wait_for
from harness.certificates import Authority
from harness.daemon import toml
from harness.mail import message, new_key, payload
from harness.postgres import Postgres, psql

pytestmark = pytest.mark.own_store
ALICE = "alice@example.com"


@pytest.fixture
def own_postgres(folder, cleanup):
    return lambda **options: cleanup.enter_context(Postgres(folder, **options))


def test_the_store_contract_holds(postgres):
    output = run(
        BIN / "unit-tests",
        "--gtest_filter=*Contract.*:Registration.*:ImportTest.*",
        env={**os.environ, "DKA_TEST_POSTGRES": (url := postgres.new_database())},
    ).stdout
    assert "[  PASSED  ]" in output and psql(url, "SELECT count(*) FROM public.format") == "1"


def test_a_token_works_on_another_node_and_only_once_when_raced(nodes, postgres):
    both = nodes(postgres.new_database())
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        for _ in range(15):
            address = new_address()
            token = both[0].token(address)
            letters = pool.map(lambda node: node.exchange(message(address, payload(token, new_key()))), both)
            assert sorted(letter.outcome for letter in letters) == ["stored", "token-invalid"]
            assert both[1].report("keys", "show", address)["version"] == 1
    assert both[1].exchange(message(ALICE, payload(both[0].token(ALICE), "QUFB"))).result == "stored"


def test_caps_hold_across_nodes_and_each_mail_is_sent_once(nodes, postgres):
    both = nodes(postgres.new_database(), limits={"mails_per_address_per_hour": 30})
    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        codes = list(pool.map(lambda number: both[number % 2].send(message(ALICE)).code, range(50)))
    both[0].settle()
    assert codes.count(250) == 30 and len(os.listdir(both[0].mail / "new")) == 30


@pytest.mark.sleeps
def test_a_dead_nodes_mail_is_taken_over(nodes, postgres, sink):
    server = sink()
    server.is_stalling = True
    both = nodes(postgres.new_database(), outbound={"transport": "relay", "relay": f"smtp://127.0.0.1:{server.port}"})
    both[1].stop()
    both[0].send(message(ALICE))
    wait_for(lambda: server.attempts == 1)
    both[1].start()
    both[0].kill()
    wait_for(lambda: server.attempts == 2, 60)
    server.is_stalling = False
    both[1].settle()
    assert "result=sent" in both[1].log


def test_a_node_with_the_wrong_seal_key_says_so(prepare, postgres):
    url = postgres.new_database()
    prepare(store={"url": url})
    stranger = prepare()
    stranger.configure(store={"url": url})
    assert "seal key does not belong to this store" in stranger.command("serve", status=1).stderr


def test_nodes_may_migrate_together(prepare, postgres):
    dkad = prepare()
    dkad.configure(store={"url": postgres.new_database()})
    assert "dkad init" in dkad.command("serve", status=1).stderr
    starters = [
        subprocess.Popen([BIN / "dkad", "init", "--config", dkad.file], stdout=subprocess.DEVNULL) for _ in range(6)
    ]
    assert [starter.wait() for starter in starters] == [0] * 6
    assert dkad.start().enrol(ALICE).result == "stored"


def test_a_password_in_the_url_is_never_shown(prepare):
    dkad = prepare()
    for url in (
        "postgresql://dkad:hunter2@127.0.0.1:1/a",
        "postgresql://dkad:hunter2@[x/a",
        "mysql://dkad:hunter2@a/a",
    ):
        dkad.configure(store={"url": url})
        done = dkad.command("serve", status=None)
        assert done.returncode != 0 and "hunter2" not in done.stderr


def test_every_cache_follows_concurrent_writers_within_a_second(nodes, postgres):
    both = nodes(postgres.new_database())
    addresses = [new_address() for _ in range(12)]
    for key in ("QUFB", "QkJC"):
        with concurrent.futures.ThreadPoolExecutor(6) as pool:
            list(pool.map(lambda pair: both[pair[0] % 2].enrol(pair[1], key), enumerate(addresses)))
        time.sleep(1)
        assert {node.key_of(address) for node in both for address in addresses} == {key}


@pytest.mark.parametrize("outage", ["stopped", "frozen"])
@pytest.mark.sleeps
def test_an_unreachable_database_gives_no_false_answer_and_nodes_reconnect(nodes, own_postgres, outage):
    server = own_postgres()
    [dkad] = nodes(server.new_database(), 1)
    dkad.enrol(ALICE, "QUFB")
    dkad.enrol("uncached@example.com", "QUFB")
    reply = message(ALICE, payload(dkad.token(ALICE), "QkJC", selector="work"))
    dkad.settle()
    dkad.warm_cache(ALICE)

    server.stop() if outage == "stopped" else server.signal_all(signal.SIGSTOP)
    try:
        wait_for(lambda: dkad.monitor("/readyz").status == 503)
        time.sleep(1)
        kept = dkad.lookup(ALICE)
        assert kept.json["public_key"] == "QUFB" and 1 <= int(kept.headers["Age"]) < 300
        assert [dkad.lookup(address).status for address in ("uncached@example.com", "nobody@example.com")] == [500, 500]
        assert dkad.send(reply).code == 451 and dkad.monitor("/healthz").status == 200
        assert dkad.metric("dkad_store_up") == 0
    finally:
        server.start() if outage == "stopped" else server.signal_all(signal.SIGCONT)

    # A change that the node may not have been connected to see.
    dkad.command("keys", "remove", ALICE)
    wait_for(lambda: dkad.monitor("/readyz").status == 200)
    wait_for(lambda: dkad.key_of(ALICE) is None)
    assert (dkad.exchange(reply).result, dkad.key_of(ALICE, "work")) == ("stored", "QkJC")


@pytest.mark.durable
def test_no_acknowledged_key_is_lost_when_the_primary_is_killed_under_load(nodes, own_postgres):
    primary = own_postgres()
    url = primary.new_database()
    standby = own_postgres(standby_of=primary)
    primary.sql("ALTER SYSTEM SET synchronous_standby_names = '*'")
    primary.sql("SELECT pg_reload_conf()")
    wait_for(lambda: primary.sql("SELECT sync_state FROM pg_stat_replication") == "sync")
    both = nodes(url.replace("@", f"@127.0.0.1:{standby.port},"))
    acknowledged, is_over = {}, False

    def accepted(node, raw):
        return wait_for(lambda: (reply := node.send(raw)).code == 250 and reply, 60)

    def enrol_many(node):
        while not is_over:
            address, key = new_address(), new_key()
            token = node.answer_to(accepted(node, message(address)), 60).token
            accepted(node, message(address, payload(token, key)))
            acknowledged[address] = key
            assert node.lookup(address).status != 404

    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        senders = [pool.submit(enrol_many, node) for node in both * 3]
        try:
            wait_for(lambda: len(acknowledged) >= 30)
            primary.kill()
            standby.sql("SELECT pg_promote()")
            before = len(acknowledged)
            wait_for(lambda: len(acknowledged) >= before + 30, 90)
        finally:
            is_over = True
    for sender in senders:
        sender.result()
    time.sleep(1)
    for node in both:
        assert {address: node.key_of(address) for address in acknowledged} == acknowledged


@pytest.mark.parametrize("altered", ["SYSTEM", "DATABASE", "ROLE dkad"])
def test_a_node_leaves_a_primary_that_has_become_read_only(nodes, own_postgres, altered):
    primary = own_postgres()
    url = primary.new_database()
    standby = own_postgres(standby_of=primary)
    [dkad] = nodes(url.replace("@", f"@127.0.0.1:{standby.port},"), 1)
    dkad.enrol(ALICE, "QUFB")
    reply = message("bob@example.com", payload(dkad.token("bob@example.com"), "QkJC"))
    dkad.settle()
    dkad.warm_cache(ALICE)
    written = primary.sql("SELECT pg_current_wal_lsn()")
    wait_for(lambda: standby.sql(f"SELECT pg_last_wal_replay_lsn() >= '{written}'") == "t")

    standby.sql("ALTER SYSTEM SET primary_conninfo = ''")
    standby.stop()
    standby.start()
    altered = altered.replace("DATABASE", f"DATABASE {url.split('/')[-1]}")
    primary.sql(f"ALTER {altered} SET default_transaction_read_only = on")
    primary.sql("SELECT pg_reload_conf()")
    wait_for(lambda: dkad.monitor("/readyz").status == 503)
    error = dkad.command("status", status=1).stderr
    assert error.count("read-only") == 2 and all(f"port {each.port}" in error for each in (primary, standby))
    standby.sql("SELECT pg_promote()")
    dkad.command("keys", "remove", ALICE)
    wait_for(lambda: dkad.monitor("/readyz").status == 200)
    wait_for(lambda: dkad.key_of(ALICE) is None)
    assert (dkad.exchange(reply).result, dkad.key_of("bob@example.com")) == ("stored", "QkJC")


def test_restore_waits_for_the_other_nodes_to_stop(nodes, prepare, postgres, folder):
    prepare().command("backup", folder / "backup")
    first, second = nodes(postgres.new_database())
    first.stop()
    assert "stop it on every node" in first.command("restore", folder / "backup", "--accept-loss", status=1).stderr
    assert first.report("verify")["ok"]
    second.stop()
    first.command("restore", folder / "backup", "--accept-loss")


def test_the_fault_of_each_host_is_shown(prepare, postgres):
    dkad, closed = prepare(), free_port()
    dkad.configure(store={"url": postgres.url("absent").replace("@", f"@127.0.0.1:{closed},")})
    error = dkad.command("serve", status=1).stderr
    assert f"port {closed} failed: Connection refused" in error and 'database "absent" does not exist' in error


@pytest.mark.isolated
def test_root_finds_the_services_password_and_certificate(own_postgres, folder):
    authority, state = Authority(folder), folder / "state"
    certificate, key = authority.issue("db.example.com")
    shutil.chown(key, "nobody")
    server = own_postgres(settings=f"ssl = on\nssl_cert_file = '{certificate}'\nssl_key_file = '{key}'")
    url = server.new_database().replace("127.0.0.1", "db.example.com") + "?hostaddr=127.0.0.1&sslmode=verify-full"
    server.sql("ALTER ROLE dkad PASSWORD 'hunter2'")
    (server.data / "pg_hba.conf").write_text("hostssl all all all scram-sha-256\n")
    server.sql("SELECT pg_reload_conf()")
    wait_for(lambda: not server.sql("SELECT 1", status=None))
    (state / ".postgresql").mkdir(parents=True)
    shutil.copy(authority.file, state / ".postgresql/root.crt")
    (state / ".pgpass").touch(0o600)
    (state / ".pgpass").write_text("*:*:*:dkad:hunter2\n")
    run("chown", "-R", "nobody:nogroup", state)
    config = {"hostname": HOST, "domains": ["example.com"], "state_dir": "state", "store": {"url": url}}
    (folder / "dkad.toml").write_text(toml({**config, "acme": {"enabled": True}}))
    for command in ("init", "status"):
        run(BIN / "dkad", command, "--config", folder / "dkad.toml", env={"HOME": "/root"})
    assert state.stat().st_mode & 0o077 == 0


def test_backup_and_restore_move_a_deployment_between_the_stores(start, prepare, postgres):
    source = start()
    for key in ("QUFB", "QkJC"):
        source.enrol(ALICE, key, metadata={"é": 1})
    source.enrol("bob@example.com")
    source.enrol("bob@example.com", delete=True)
    record = source.lookup(ALICE).body
    for version, url in ((2, postgres.new_database()), (3, None)):
        token = source.token("bob@example.com")
        source.command("backup", source.folder / "backup")
        target = prepare()
        shutil.rmtree(target.state)
        target.configure(store={"url": url})
        target.command("restore", source.folder / "backup", "--journal", source.journal)
        target.start().exchange(message("bob@example.com", payload(token, "QUFB")))
        assert (target.lookup(ALICE).body, target.lookup("bob@example.com").json["version"]) == (record, version)
        assert (target.state / "dkad.sqlite").exists() == (url is None)
        source = target
