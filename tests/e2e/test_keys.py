import json
import shutil

import pytest

from harness import free_port, wait_for
from harness.mail import message, new_key, payload

ALICE = "alice@example.com"


def line(address=ALICE, key="QUFB", **more):
    return {"email_address": address, "public_key": key, **more}


def test_show_and_remove_while_the_daemon_serves(dkad):
    dkad.enrol(ALICE, "QUFB", metadata={"a": "\x9b2J"})
    dkad.enrol(ALICE, "QkJC", selector="work")
    assert dkad.report("keys", "show", ALICE, "--selector", "Work") == dkad.lookup(ALICE, "work").json
    for flags in ([], ["--json"]):
        assert "\x9b" not in dkad.command("keys", "show", ALICE, *flags).stdout
    assert dkad.key_of(ALICE) == "QUFB"
    assert "audit action=deleted" in dkad.command("keys", "remove", ALICE).stderr
    wait_for(lambda: dkad.key_of(ALICE) is None)
    assert dkad.key_of(ALICE, "work") == "QkJC"
    for command in ("show", "remove"):
        assert "--selector can name work" in dkad.command("keys", command, ALICE, status=1).stderr
    dkad.command("keys", "show", "nobody", status=2)


@pytest.mark.own_store
def test_remove_all_leaves_no_trace(dkad):
    address, keys = "erase.me@example.com", [new_key(3000) for _ in range(3)]
    for selector, key in zip("aab", keys):
        dkad.enrol(address, key, selector=selector)
        dkad.import_keys(*[line(f"other{n}@example.com", new_key(600)) for n in range(100)])
    token = dkad.token(address)
    dkad.settle()
    dkad.reload(outbound={"transport": "relay", "relay": f"smtp://127.0.0.1:{free_port()}"})
    dkad.send(message(address))
    assert dkad.report("keys", "remove", address, "--all") == {"keys": 2, "tokens": 5, "mails": 1}

    stored = b"".join(path.read_bytes() for path in dkad.state.rglob("*") if path.is_file())
    assert b"other7@example.com" in stored
    for trace in ["erase.me"] + [key[at : at + 40] for key in keys for at in range(0, 3900, 100)]:
        assert trace.encode() not in stored
    dkad.reload(outbound={"transport": "maildir"})
    assert dkad.exchange(message(address, payload(token, "QUFB"))).outcome == "token-invalid"


def test_other_spellings_are_named_and_removed_only_on_request(dkad):
    for address in ("hal@example.com", "Hal@example.com", "hal+x@example.com", "hal@example.org", "halo@example.com"):
        dkad.enrol(address, "QUFB")
    token = dkad.token("HAL@example.com")
    dkad.settle()
    dkad.reload(outbound={"transport": "relay", "relay": f"smtp://127.0.0.1:{free_port()}"})
    dkad.send(message("hal+y@example.com"))
    warnings = dkad.command("keys", "remove", "hal@example.com", "--all").stderr.splitlines()[1:]
    assert [warning.split()[1] for warning in warnings] == ["Hal@example.com", "hal+x@example.com"]
    assert "--variants removes" in warnings[0] and dkad.key_of("Hal@example.com")
    dkad.command("keys", "remove", "hal@example.com", "--variants", status=2)

    removed = dkad.report("keys", "remove", "hal@example.com", "--all", "--variants")
    assert removed == {"keys": 2, "tokens": 4, "mails": 1}
    assert [domain["keys"] for domain in dkad.report("status")["domains"]] == [1, 1]
    dkad.reload(outbound={"transport": "maildir"})
    assert dkad.exchange(message("HAL@example.com", payload(token, "QUFB"))).outcome == "token-invalid"


def test_a_domain_that_leaves_is_noticed_and_removed_after_a_question(dkad):
    for address, selector in [(ALICE, "a"), ("bob@example.org", "a"), ("bob@example.org", "b"), ("c@example.org", "a")]:
        dkad.enrol(address, "QUFB", selector=selector)
    dkad.settle()
    assert "domains" not in dkad.checks()
    dkad.reload(outbound={"transport": "relay", "relay": f"smtp://127.0.0.1:{free_port()}"})
    dkad.send(message("new@example.org"))
    dkad.reload(domains=["example.com"])
    assert dkad.checks()["domains"]["fix"] == "dkad keys remove --domain example.org"
    assert "example.org: addresses 2, keys 3; not in the config" in dkad.command("status").stdout

    removal = ["keys", "remove", "--domain", "example.org"]
    for answer in ("", "n\n"):
        error = dkad.command(*removal, input=answer, status=1).stderr
        assert "(addresses: 2, keys: 3)? [y/N]" in error and "--yes" in error
    assert dkad.report(*removal, input="yes\n") == {"keys": 3, "tokens": 3, "mails": 1}
    assert "domains" not in dkad.checks()
    assert not any(b"bob@example.org" in path.read_bytes() for path in dkad.state.glob("dkad.sqlite*"))
    dkad.reload(domains=["example.com", "example.org"])
    wait_for(lambda: dkad.key_of("bob@example.org", "a") is None)
    assert dkad.key_of(ALICE, "a") == "QUFB"
    dkad.command(*removal, status=1)
    assert "can enrol again" in dkad.command("keys", "remove", "--domain", "example.com", "--yes").stderr
    for words in ([], [ALICE, "--domain", "example.com"], ["--domain", "not a domain"]):
        dkad.command("keys", "remove", *words, status=2)


def test_status_counts_and_names_no_address(dkad):
    for selector in "abc":
        dkad.enrol(ALICE, selector=selector)
    dkad.enrol("bob@example.com")
    dkad.enrol(ALICE, selector="c", delete=True)
    dkad.settle()
    dkad.reload(outbound={"transport": "relay", "relay": f"smtp://127.0.0.1:{free_port()}"})
    dkad.send(message(ALICE))
    status = dkad.report("status")
    assert status["domains"] == [
        {"domain": "example.com", "served": True, "addresses": 2, "keys": 3},
        {"domain": "example.org", "served": True, "addresses": 0, "keys": 0},
    ]
    assert status["queue"]["mails"] == 1 and status["store"].pop("bytes") > 50_000
    kind = "postgresql" if dkad.store_url else "sqlite"
    assert status["store"] == {"kind": kind, "format": 9, "deletions": 1, "faults": 0}
    assert [(each["state"], each["source"]) for each in status["certificates"]] == [("valid", "file")] * 2
    dkad.sql("UPDATE records SET version = 9 WHERE sequence = 1")
    printed = dkad.command("status").stdout
    assert "faults 1: run `dkad verify`" in printed and "@" not in printed + json.dumps(status)


def test_import_keeps_versions_and_never_revives_a_key(dkad):
    dump = line(
        selector="work",
        version=7,
        updated_at="2020-01-02T03:04:05+00:00",
        metadata={"a": 1},
        verification_methods=["mailbox-control"],
    )
    dkad.import_keys(dump, line("bob@example.com"))
    assert wait_for(lambda: dkad.key_of(ALICE, "work"))
    assert dkad.lookup(ALICE, "work").json == {**dump, "verification_methods": []}
    assert dkad.lookup("bob@example.com").json["version"] == 1
    assert "already there: 1" in dkad.import_keys(dump).stdout
    assert "not above version 7" in dkad.import_keys({**dump, "public_key": "QkJC"}).stdout
    assert dkad.report("keys", "show", ALICE, "--selector", "work")["public_key"] == "QUFB"
    dkad.command("keys", "remove", ALICE, "--selector", "work")
    assert "deleted" in dkad.import_keys(dump).stdout
    dkad.command("keys", "show", ALICE, "--selector", "work", status=1)
    dkad.import_keys({**dump, "version": 8}, flags=["--keep-verification", "--replace"])
    assert dkad.report("keys", "show", ALICE, "--selector", "work") == {**dump, "version": 8}


@pytest.mark.parametrize(
    "bad, words, imported",
    [
        ("{", "JSON", 0),
        ("x" * 3_000_000, "longer than", 0),
        (json.dumps(line(key="!")), "base64", 1),
        (json.dumps(line(selecter="a")), "misspelling", 1),
        (json.dumps(line(version=0)), "version", 1),
        (json.dumps(line(version=2**53 - 1)), "at most", 1),
        ('{"public_key": "QUFB"}', "email_address", 1),
    ],
    ids=lambda value: str(value)[:20],
)
def test_import_names_the_bad_line_and_takes_the_rest_if_that_can_be_read(prepare, bad, words, imported):
    dkad = prepare()
    error = dkad.command("keys", "import", "-", input=f"{json.dumps(line())}\n\n{bad}\n", status=1).stderr
    assert "line 3" in error and words in error and dkad.count("records") == imported


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_import_of_a_file_saved_on_windows(prepare, encoding):
    dkad, metadata = prepare(), {"a": "😀" * 333}
    lines = [json.dumps(line(f"u{n}@example.com", metadata=metadata), ensure_ascii=False) for n in range(300)]
    (dkad.folder / "keys").write_text("\n\n".join(lines), encoding, newline="\r\n")
    assert dkad.report("keys", "import", dkad.folder / "keys")["imported"] == 300
    assert dkad.report("keys", "show", "u299@example.com")["metadata"] == metadata


def test_a_backup_restores_records_tombstones_tokens_and_secrets(dkad, prepare):
    dkad.enrol(ALICE, "QUFB")
    dkad.enrol("bob@example.com")
    dkad.enrol("bob@example.com", delete=True)
    token, record = dkad.token("bob@example.com"), dkad.lookup(ALICE).body
    backup = dkad.folder / "backup"
    assert dkad.report("backup", backup)["records"] == 1 and backup.stat().st_mode & 0o077 == 0
    assert "never replaces" in dkad.command("backup", backup, status=1).stderr
    assert "empty" in dkad.command("restore", backup, "--accept-loss", status=1).stderr

    for is_initialised in (False, True):
        copy = prepare()
        if not is_initialised:
            shutil.rmtree(copy.state)
        assert copy.report("restore", backup, "--journal", dkad.journal)["records"] == 1
        assert copy.report("dns-records") == dkad.report("dns-records")
        assert copy.start().lookup(ALICE).body == record
        copy.exchange(message("bob@example.com", payload(token, "QkJC")))
        assert copy.lookup("bob@example.com").json["version"] == 2
        assert copy.report("verify") == {"ok": True, "records": 2, "faults": []}


def test_restore_refuses_a_damaged_file_and_a_running_daemon(prepare):
    source, target = prepare(), prepare()
    source.import_keys(*[line(f"u{n}@example.com", new_key(600)) for n in range(200)])
    source.command("backup", source.folder / "backup")
    whole = (source.folder / "backup").read_bytes()
    seal_key, loss = (target.state / "secrets/seal.key").read_bytes(), ["--accept-loss"]
    for damaged in (
        b"",
        b"not a backup" * 100,
        whole[: len(whole) // 2],
        whole[:-3],
        whole[:50_000] + bytes(9000) + whole[59_000:],
    ):
        (target.folder / "damaged").write_bytes(damaged)
        assert "cannot restore" in target.command("restore", target.folder / "damaged", *loss, status=1).stderr
    assert (target.state / "secrets/seal.key").read_bytes() == seal_key
    assert "stop it first" in target.start().command("restore", source.folder / "backup", *loss, status=1).stderr
