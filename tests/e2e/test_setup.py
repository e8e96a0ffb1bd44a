import json
import stat

import dns.zone
import pytest

from harness import BIN, HOST, run

MINIMAL = f'hostname = "{HOST}"\ndomains = ["example.com"]\n[tls]\ncertificate = "c.pem"\nprivate_key = "k.pem"\n'


def dkad_run(*words, **options):
    return run(BIN / "dkad", *words, **options)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def records_of(text):
    zone = dns.zone.from_text(text, origin=".", check_origin=False, relativize=False)
    return {(str(name), record.rdtype.name): record for name, _, record in zone.iterate_rdatas()}


def test_init_writes_a_config_and_private_state_and_never_overwrites(folder):
    config = folder / "etc" / "dkad.toml"
    command = [
        "init",
        "--config",
        config,
        "--state-dir",
        folder / "state",
        "--hostname",
        HOST,
        "--domain",
        "example.com",
        "--domain",
        "Bücher.example",
    ]
    assert "_dka.xn--bcher-kva.example. " in dkad_run(*command, umask=0).stdout
    dkad_run("check-config", "--config", config)
    assert len(config.read_text().splitlines()) < 25
    assert all(stat.S_IMODE(path.stat().st_mode) & 0o077 == 0 for path in (folder / "state").glob("**/*"))

    before = contents(folder)
    dkad_run(*command)
    assert "never overwrites" in dkad_run(*command, "--domain", "example.net", status=2).stderr
    assert contents(folder) == before
    (folder / "state/secrets/dkim-dka1.pem").unlink()
    dkad_run("init", "--config", config)
    assert [path.name for path, content in contents(folder).items() if content != before[path]] == ["dkim-dka1.pem"]


def test_init_never_makes_a_new_seal_key_for_an_old_store(prepare):
    dkad = prepare()
    (dkad.state / "secrets/seal.key").unlink()
    assert "seal.key is missing" in dkad.command("init", status=1).stderr


def test_a_trial_is_ready_to_serve(folder):
    assert "dkad serve --config" in dkad_run("init", "--local", folder / "trial").stdout
    dkad_run("check-config", "--config", folder / "trial/dkad.toml")
    run(
        "openssl",
        "verify",
        "-x509_strict",
        "-CAfile",
        folder / "trial/ca.pem",
        "-verify_hostname",
        HOST,
        folder / "trial/fullchain.pem",
    )


@pytest.mark.own_store
def test_serve_refuses_to_start_without_a_store_or_with_a_newer_one(prepare):
    dkad = prepare()
    dkad.sql("PRAGMA user_version = 999")
    assert "upgrade dkad" in dkad.command("serve", status=1).stderr
    (dkad.state / "dkad.sqlite").unlink()
    assert "there is no store" in dkad.command("serve", status=1).stderr
    assert not (dkad.state / "dkad.sqlite").exists()


def test_a_port_in_use_is_named(dkad):
    assert f"127.0.0.1:{dkad.https_port}: Address already in use" in dkad.command("serve", status=1).stderr


def test_dns_records_are_a_zone_file(prepare):
    dkad = prepare()
    records = records_of(dkad.command("dns-records").stdout)
    assert set(records) == {
        ("_dka.example.com.", "TXT"),
        ("_dka.example.org.", "TXT"),
        (f"{HOST}.", "MX"),
        (f"{HOST}.", "TXT"),
        (f"dka1._domainkey.{HOST}.", "TXT"),
        (f"_dmarc.{HOST}.", "TXT"),
        (f"mta-sts.{HOST}.", "CNAME"),
        (f"_mta-sts.{HOST}.", "TXT"),
    }
    assert len(records[f"dka1._domainkey.{HOST}.", "TXT"].strings) == 2

    dkad.configure(hostname="example.com")
    printed = dkad.command("dns-records").stdout
    assert {name for name, _ in records_of(printed)} == {"_dka.example.com.", "_dka.example.org."}
    assert "; WARNING" in printed


def test_check_config_reports_every_fault_with_its_line(folder):
    config = folder / "dkad.toml"
    config.write_text(
        'hostname = "not a name"\nthreads = "2"\n[https]\nlisen = []\ndomains = ["example.com"]\n'
        '[limts]\nkey_size = 1\n[registration]\ntoken_lifetime = 600\npayload = "lax"\n'
        '[outbound]\ntransport = "relay"\n'
    )
    faults = dkad_run("check-config", "--config", config, status=2).stderr.replace(f"{folder}/", "").splitlines()
    for expected in [
        'dkad.toml: "tls.certificate" is missing',
        'dkad.toml:1: "hostname" cannot take',
        'dkad.toml:2: "threads" must be a whole number',
        'dkad.toml:4: unknown key "lisen"; did you mean "listen"?',
        'dkad.toml:5: unknown key "domains"; did you mean "domains" above the first [section]?',
        'dkad.toml:7: unknown key "limts.key_size"; did you mean "key_size" under [limits]?',
        'dkad.toml:9: "registration.token_lifetime" must be a time',
        'dkad.toml:10: "registration.payload" must be one of "strict", "tolerant"',
        'dkad.toml:12: "outbound.transport" is "relay", so',
    ]:
        assert any(fault.startswith(expected) for fault in faults), (expected, faults)
    report = json.loads(dkad_run("check-config", "--json", "--config", config, status=2).stdout)
    assert not report["ok"] and len(report["errors"]) == len(faults)


@pytest.mark.parametrize(
    "text, words",
    [
        ("hostname = ", ":1: not valid TOML"),
        ("a." * 100_000 + "a = 1", "too many dots"),
        ("a = " + "[" * 100_000, "not valid TOML"),
        ("#" * 2_000_000, "larger than 1 MiB"),
        (MINIMAL, "cannot read"),
    ],
    ids=["unfinished", "deep key", "deep array", "huge", "no certificate"],
)
def test_a_hopeless_config_gets_a_clear_error(folder, text, words):
    (folder / "dkad.toml").write_text(text)
    assert words in dkad_run("check-config", "--config", folder / "dkad.toml", status=2).stderr


@pytest.mark.parametrize(
    "text, cure",
    [
        ("hostname = dka.example.com", 'text needs quotes: hostname = "dka.example.com"'),
        ("domains = example.com # ours", 'text needs quotes: domains = ["example.com"]'),
        ("domains = [example.com]", 'text needs quotes: domains = ["..."]'),
        ("hostname = “dka.example.com”", "use straight quotes"),
        ("[registration]\ntoken_lifetime = 10m", 'token_lifetime = "10m"'),
        ("[acme]\nenabled = yes", "write true or false"),
        ("[store]\nurl = postgresql://a:hunter2@b/c", 'text needs quotes: url = "..."'),
        ('[outbound]\ntransport = "mx"\n\n[ outbound ]', ":4: not valid TOML"),
        ('[outbound]\ntransport = "mx"\n\n[outbound]', "[outbound] is on line 1 already: move these settings"),
        ('[outbound]\ntransport = "mx"\ntransport = "relay"', '"transport" is on line 2 already'),
        ("[store]\nhkp = true", 'did you mean "hkp" under [openpgp]?'),
        ("[openpgp]\nwks = true", 'unknown key "wks"; `dkad check-config --reference` lists every setting'),
        ("[acme]\nserver = 1", 'unknown key "server"; did you mean "directory"?'),
        ('domains = [\n"example.com",\nexample.org,\n]', "each text in a list needs quotes"),
        ("threads = 02", "leading zeroes are prohibited\n"),
        ("[tls]\ncert = 1", 'unknown key "cert"; did you mean "certificate"?'),
        ('[[tls.more]]\nname = "a"', 'unknown key "name"; it takes "certificate", "private_key"'),
        ("", 'dkad.toml: "tls.certificate" is missing: give it, or else enabled = true under [acme]'),
    ],
)
def test_a_common_mistake_in_the_config_is_told_its_cure(folder, text, cure):
    (folder / "dkad.toml").write_text(text)
    error = dkad_run("check-config", "--config", folder / "dkad.toml", status=2).stderr
    assert cure in error and "hunter2" not in error


def test_a_command_at_the_wrong_time_or_in_the_wrong_words_is_told_its_cure(prepare, folder):
    assert "`dkad init --hostname" in dkad_run("serve", "--config", folder / "absent.toml", status=2).stderr
    (folder / "dkad.toml").write_text('state_dir = "state"\n' + MINIMAL)
    assert "run `dkad init`" in dkad_run("serve", "--config", folder / "dkad.toml", status=1).stderr
    dkad = prepare()
    assert "verified: 0" in dkad_run("--config", dkad.file, "verify").stdout
    assert "is empty" in dkad_run("--config", dkad.file, "queue", "list").stdout
    error = dkad.command("keys", "list", "example.com", status=2).stderr
    assert "`dkad status`" in error and "`dkad keys export" in error


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_config_saved_on_windows(prepare, encoding):
    dkad = prepare()
    dkad.file.write_text("\n" + dkad.file.read_text(), encoding, newline="\r\n")
    assert dkad.report("check-config")["ok"]


@pytest.mark.parametrize(
    "words",
    [
        [],
        ["frobnicate"],
        ["keys"],
        ["keys", "show"],
        ["serve", "--config", "/nonexistent"],
        ["init", "--config", "/nonexistent/dkad.toml"],
    ],
    ids=str,
)
def test_wrong_usage_exits_2(words):
    assert dkad_run(*words, status=2).stderr
