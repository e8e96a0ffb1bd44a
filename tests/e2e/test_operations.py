import json
import os
import re
import socket

import dkim
import pytest

from harness import HOST, ROOT, Peer, free_port, run, unpacked, wait_for
from harness.daemon import LOOKUP
from harness.mail import message
from harness.witness import Witness
from harness.zone import zone_config

ALICE = "alice@example.com"
PROMTOOL = "usr/bin/promtool"


def test_metrics_count_and_hold_no_personal_data(dkad, signer):
    dkad.enrol(ALICE, signer=signer)
    dkad.enrol(ALICE, "!")
    dkad.lookup(ALICE), dkad.lookup("bob@example.com"), dkad.get(LOOKUP)
    dkad.settle()
    for name, value in {
        'dkad_lookups_total{status="200"}': 1,
        'dkad_lookups_total{status="404"}': 1,
        "dkad_lookup_duration_seconds_count": 3,
        'dkad_registrations_total{result="token"}': 2,
        'dkad_rejections_total{reason="key-invalid"}': 1,
        'dkad_dkim_total{result="pass"}': 1,
        'dkad_deliveries_total{result="sent"}': 4,
        "dkad_queue_oldest_age_seconds": 0,
    }.items():
        assert dkad.metric(name) == value, name
    page = dkad.monitor("/metrics").body.decode()
    run(unpacked(PROMTOOL), "check", "metrics", input=page)
    assert "example.com" not in page and "127.0.0.1" not in page and "bob" not in dkad.log
    assert [dkad.monitor(path).status for path in ("/healthz", "/readyz", LOOKUP)] == [200, 200, 404]
    assert dkad.get("/metrics").status == 404


def test_the_alert_rules_are_valid_and_name_real_metrics(start, folder, dns, cleanup):
    rules = ROOT / "config/alerts.yml"
    run(unpacked(PROMTOOL), "check", "rules", rules)
    logging = {"enabled": True, "witnesses": [cleanup.enter_context(Witness()).setting]}
    page = start(zone=zone_config(folder, dns), transparency=logging).monitor("/metrics").body.decode()
    used = [
        f'{name}{{{label}="{value}"}}' if label else name
        for name, label, values in re.findall(r'(dkad_\w+)(?:\{(\w+)=~?"(.*?)"\})?', rules.read_text())
        for value in values.split("|")
    ]
    assert used and [name for name in used if not re.search(rf"^{re.escape(name)}[ {{]", page, re.M)] == []
    assert set(re.findall(r"^dkad_reader_failures_total\S+", page, re.M)) <= set(used)


@pytest.mark.own_store
def test_the_alerts_fire_for_a_limit_a_ban_the_disk_and_the_journal_but_not_for_a_stray_scanner(folder):
    series = {
        'dkad_limit_refusals_total{limit="lookups_per_minute"}': "0 1x9",
        'dkad_limit_refusals_total{limit="mailbox"}': "0+1x9",
        "dkad_queue_blocked_mails": "1x9",
        "dkad_disk_free_bytes": "1x9",
        "dkad_disk_wanted_bytes": "2x9",
        "dkad_disk_full": "1x9",
        "dkad_journal_up": "0x9",
    }
    alerts = "LimitReached", "MailBlocked", "DiskLow", "DiskFull", "JournalFailing"
    firing = [f'{{alertname="Dkad{name}"}}' for name in alerts]
    check = {
        "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
        "eval_time": "9m",
        "exp_samples": [{"labels": labels, "value": 1} for labels in firing],
    }
    inputs = [{"series": name, "values": values} for name, values in series.items()]
    tests = [{"interval": "1m", "input_series": inputs, "promql_expr_test": [check]}]
    (folder / "test.yml").write_text(json.dumps({"rule_files": [str(ROOT / "config/alerts.yml")], "tests": tests}))
    run(unpacked(PROMTOOL), "test", "rules", folder / "test.yml")


def test_json_logs_and_audit_lines(start):
    dkad = start(log={"format": "json"})
    stored, deleted = dkad.enrol(ALICE, selector="work"), dkad.enrol(ALICE, selector="work", delete=True)
    wait_for(lambda: dkad.log.count('"audit"') == 2)
    audit = [line for line in map(json.loads, dkad.log.splitlines()) if line["message"] == "audit"]
    assert [(line["action"], line["address"], line["selector"], line["version"], line["by"]) for line in audit] == [
        ("stored", ALICE, "work", "1", stored.id),
        ("deleted", ALICE, "work", "1", deleted.id),
    ]


def test_systemd_gets_priorities_readiness_and_watchdog_pings(prepare, cleanup):
    dkad = prepare(registration={"token_lifetime": "1m"})
    manager = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    manager.bind(str(dkad.folder / "notify"))
    manager.settimeout(30)
    (dkad.folder / "log").touch()
    log = (dkad.folder / "log").stat()
    dkad.start(
        env={**os.environ, "NOTIFY_SOCKET": manager.getsockname(), "JOURNAL_STREAM": f"{log.st_dev}:{log.st_ino}"}
    )
    assert [manager.recv(100) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
    dkad.reload()
    dkad.process.terminate()
    later = [notice for notice in iter(lambda: manager.recv(100), b"STOPPING=1") if notice != b"WATCHDOG=1"]
    assert later == [b"RELOADING=1", b"READY=1"]
    assert {line[:3] for line in dkad.log.splitlines()} == {"<4>", "<6>"}


def test_sighup_reloads_and_a_bad_config_keeps_the_old_one(dkad):
    dkad.enrol("bob@example.org", "QUFB")
    assert dkad.key_of("bob@example.org") == "QUFB"
    dkad.reload(domains=["example.net"], hostname="other.example.com", limits={"message_size": "4KiB"})
    assert '"hostname" has changed, which takes a restart' in dkad.log
    dkad.reload(domains=["example.org"], limits={"lookups_per_minte": 1})
    assert re.search(r'keeping the old config: .*dkad.toml:\d+: unknown key "lookups_per_minte"', dkad.log)
    assert dkad.key_of("bob@example.org") is None and dkad.enrol("carol@example.net").result == "stored"
    assert dkad.send(message("carol@example.net", "x" * 5000)).code == 552


def test_a_reload_derives_nothing_from_a_setting_that_needs_a_restart(prepare):
    dkad = prepare()
    dkad.config["outbound"].pop("maildir", None)
    dkad.start().reload(hostname="other.example.com", state_dir="elsewhere")
    policy = dkad.get("/.well-known/mta-sts.txt", name=f"mta-sts.{HOST}").body.decode()
    assert re.findall(r"mx: (\S+)", policy) == [HOST]
    page = dkad.get("/").body.decode()
    assert f"postmaster@{HOST}" in page and "other.example.com" not in page
    dkad.send(message(ALICE))
    assert wait_for(lambda: list(dkad.state.glob("outgoing/new/*"))) and not (dkad.folder / "elsewhere").exists()


def test_the_dkim_key_can_be_rotated(dkad):
    dkad.configure(outbound={"dkim_selector": "dka2"})
    dkad.command("init")
    [key] = [r["value"] for r in dkad.report("dns-records")["records"] if r["name"].startswith("dka2.")]
    assert "s=dka1" in dkad.exchange(message(ALICE))["DKIM-Signature"]
    dkad.reload()
    assert dkim.verify(dkad.exchange(message(ALICE)).raw, dnsfunc=lambda *_, **__: key.encode())


@pytest.mark.own_store
@pytest.mark.isolated
def test_roots_commands_leave_files_that_the_service_can_use(prepare):
    dkad = prepare(outbound={"maildir": "state/mail"})
    run("chown", "-R", "nobody:nogroup", dkad.state, dkad.folder / "privkey.pem")
    dkad.configure(outbound={"dkim_selector": "dka2"})
    dkad.command("init")
    dkad.import_keys({"email_address": ALICE, "public_key": "QUFB"})
    dkad.command("backup", dkad.folder / "backup")
    run("mv", dkad.journal, dkad.folder / "journal")
    run("find", dkad.state, "-mindepth", "1", "-delete")
    dkad.command("restore", dkad.folder / "backup", "--journal", dkad.folder / "journal")
    dkad.start().send(message(ALICE))
    dkad.settle()
    assert {path.owner() for path in dkad.state.rglob("*")} == {"nobody"} and dkad.key_of(ALICE) == "QUFB"
    assert "Uid:\t65534\t65534\t65534" in run("cat", f"/proc/{dkad.process.pid}/status").stdout


@pytest.mark.isolated
def test_the_nginx_recipe_keeps_clients_apart(start, folder, cleanup):
    backend = free_port()
    dkad = start(
        https={"listen": []},
        http={"listen": [f"127.0.0.1:{backend}"], "proxies": ["127.0.0.1"]},
        limits={"lookups_per_minute": 2},
    )
    dkad.enrol(ALICE, "QUFB")
    recipe = (
        (ROOT / "config/nginx.conf").read_text().replace(":8080", f":{backend}").replace("443", str(dkad.https_port))
    )
    paths = "".join(f"{kind}_temp_path {folder}; " for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; pid {folder}/pid; events {{}} http {{ access_log off; {paths}\n"
        + recipe.replace(f"/etc/letsencrypt/live/{HOST}", str(dkad.folder))
        + "}"
    )
    cleanup.enter_context(
        Peer(
            unpacked("usr/sbin/nginx"),
            "-e",
            "stderr",
            "-c",
            folder / "nginx.conf",
            log=folder / "log",
            port=dkad.https_port,
        )
    )
    statuses = [
        dkad.lookup(ALICE, source=source, headers={"X-Forwarded-For": f"192.0.2.{number}"}).status
        for number, source in enumerate(["127.0.0.2"] * 3 + ["127.0.0.3"])
    ]
    assert statuses == [200, 200, 429, 200]
    direct = [
        run(
            "curl",
            "--silent",
            "--noproxy",
            "*",
            "--interface",
            "127.0.0.4",
            "--header",
            f"X-Forwarded-For: 192.0.2.{number}",
            f"http://127.0.0.1:{backend}{LOOKUP}",
        ).stdout
        for number in range(3)
    ]
    assert "rate_limited" in direct[2]
