import json
import os
import pty
import shutil
import subprocess

import pytest

from harness import BIN, free_port, wait_for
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
    dkad.command("keys", "show", ALICE, status=1)
    dkad.command("keys", "remove", ALICE, status=1)
    dkad.command("keys", "show", "nobody", status=2)


@pytest.mark.once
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
    assert "not above version 7" in dkad.import_keys({**dump, "public_key": "QkJC"}, status=1).stderr
    dkad.command("keys", "remove", ALICE, "--selector", "work")
    assert "deleted" in dkad.import_keys(dump, status=1).stderr
    dkad.import_keys({**dump, "version": 8}, flags=["--keep-verification"])
    assert dkad.report("keys", "show", ALICE, "--selector", "work") == {**dump, "version": 8}


@pytest.mark.parametrize(
    "bad, words",
    [
        ("{", "JSON"),
        (json.dumps(line(key="!")), "base64"),
        (json.dumps(line("a@elsewhere.example")), "domains"),
        (json.dumps(line(selecter="a")), "misspelling"),
        (json.dumps(line(version=0)), "version"),
        (json.dumps(line(version=2**53 - 1)), "at most"),
        ('{"public_key": "QUFB"}', "email_address"),
        ("x" * 3_000_000, "longer than"),
    ],
    ids=lambda value: value[:20],
)
def test_import_is_all_or_nothing_and_names_the_bad_line(prepare, bad, words):
    dkad = prepare()
    error = dkad.command("keys", "import", "-", input=f"{json.dumps(line())}\n\n{bad}\n", status=1).stderr
    assert "line 3" in error and words in error
    dkad.command("keys", "show", ALICE, status=1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_import_of_a_file_saved_on_windows(prepare, encoding):
    dkad, metadata = prepare(), {"a": "😀" * 333}
    lines = [json.dumps(line(f"u{n}@example.com", metadata=metadata), ensure_ascii=False) for n in range(300)]
    (dkad.folder / "keys").write_text("\n\n".join(lines), encoding, newline="\r\n")
    assert dkad.report("keys", "import", dkad.folder / "keys")["imported"] == 300
    assert dkad.report("keys", "show", "u299@example.com")["metadata"] == metadata


def test_import_shows_progress_only_on_a_terminal(prepare):
    dkad = prepare()
    file = dkad.folder / "keys"
    file.write_text("".join(json.dumps(line(f"u{n}@example.com")) + "\n" for n in range(4000)))
    assert "Read " not in dkad.command("keys", "import", file).stderr
    ours, theirs = pty.openpty()
    subprocess.run([BIN / "dkad", "keys", "import", file, "--config", dkad.file], stderr=theirs, check=True)
    assert b"Read 4000 lines (100%)" in os.read(ours, 10000)
    os.close(ours), os.close(theirs)


def test_a_backup_restores_records_tombstones_tokens_and_secrets(dkad, prepare):
    dkad.enrol(ALICE, "QUFB")
    dkad.enrol("bob@example.com")
    dkad.enrol("bob@example.com", delete=True)
    token, record = dkad.token("bob@example.com"), dkad.lookup(ALICE).body
    backup = dkad.folder / "backup"
    assert dkad.report("backup", backup)["records"] == 1 and backup.stat().st_mode & 0o077 == 0
    assert "never replaces" in dkad.command("backup", backup, status=1).stderr
    assert "empty" in dkad.command("restore", backup, status=1).stderr

    for is_initialised in (False, True):
        copy = prepare()
        if not is_initialised:
            shutil.rmtree(copy.state)
        assert copy.report("restore", backup)["records"] == 1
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
    seal_key = (target.state / "secrets/seal.key").read_bytes()
    for damaged in (
        b"",
        b"not a backup" * 100,
        whole[: len(whole) // 2],
        whole[:50_000] + bytes(9000) + whole[59_000:],
    ):
        (target.folder / "damaged").write_bytes(damaged)
        assert "cannot restore" in target.command("restore", target.folder / "damaged", status=1).stderr
    assert (target.state / "secrets/seal.key").read_bytes() == seal_key
    assert "stop it first" in target.start().command("restore", source.folder / "backup", status=1).stderr
