"""Imports beside a running daemon, and imports that are stopped."""
import contextlib
import itertools
import json
import re
import resource
import subprocess

import pytest

from harness import BIN, run, run_on_terminal, wait_for
from harness.key_log import ON
from harness.mail import new_key

ALICE, BOB, CAROL = "alice@example.com", "bob@example.com", "carol@example.com"
KEY, OWN_KEY = new_key(30), new_key(30)


def users(count):
    return [f"u{number}@example.com" for number in range(count)]


def lines_for(addresses, key=KEY):
    return "".join(json.dumps({"email_address": address, "public_key": key}) + "\n" for address in addresses)


def table_for(addresses):
    return "".join(f"{address},{KEY}\n" for address in addresses)


def exported(dkad):
    records = map(json.loads, dkad.command("keys", "export", "-").stdout.splitlines())
    return {record["email_address"]: record for record in records}


def importing(dkad, *words):
    return [BIN / "dkad", "keys", "import", *words, "--config", dkad.file]


@contextlib.contextmanager
def in_background(command):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize("write, flags", [(lines_for, ["--replace"]), (table_for, ["--format", "csv", "--replace"])])
def test_mail_is_taken_while_the_file_is_read_and_its_changes_win(dkad, write, flags):
    for address in (BOB, CAROL):
        dkad.enrol(address)
    with in_background(importing(dkad, "-", *flags)) as importer:
        # More than a pipe holds, so it has begun by the time that this returns.
        importer.stdin.write(write([ALICE, BOB, CAROL] + users(2500)))
        importer.stdin.flush()
        assert dkad.enrol(ALICE, OWN_KEY).result == "stored" and dkad.enrol(BOB, delete=True).result == "deleted"
        printed, log = importer.communicate(timeout=120)
    assert importer.returncode == 0 and re.findall(r"action=(\w+) records=(\d+)", log) == [
        ("importing", "2501"),
        ("imported", "2501"),
    ]
    assert f"line 1: the key of {ALICE} under this selector has been changed since this import began" in printed
    assert f"line 2: the key of {BOB} under this selector has been deleted since this import began" in printed
    assert printed.endswith("Records imported: 2501; already there: 0; replaced: 1; skipped: 2\n")
    wait_for(lambda: dkad.key_of(CAROL) == KEY)
    assert (dkad.key_of(ALICE), dkad.key_of(BOB)) == (OWN_KEY, None)


def test_owners_who_enrol_while_it_writes_keep_their_keys(start):
    dkad, addresses, enrolled = start(transparency=ON), users(1500), []
    (dkad.folder / "keys").write_text(lines_for(addresses))
    with in_background(importing(dkad, dkad.folder / "keys")) as importer:
        assert "action=importing" in importer.stderr.readline()
        while not enrolled or importer.poll() is None:
            enrolled.append(addresses[len(enrolled)])
            letter = dkad.enrol(enrolled[-1], OWN_KEY)
            # The import may write this key between the token and the reply, but only once.
            if "changed or removed since the token was sent" in letter.words:
                letter = dkad.enrol(enrolled[-1], OWN_KEY)
            assert letter.result == "stored"
    assert importer.returncode == 0 and dkad.report("verify")["ok"]
    keys = {address: record["public_key"] for address, record in exported(dkad).items()}
    assert keys == dict.fromkeys(addresses, KEY) | dict.fromkeys(enrolled, OWN_KEY)


@pytest.mark.release_only
@pytest.mark.parametrize("write, flags", [(lines_for, []), (table_for, ["--format", "csv"])])
@pytest.mark.durable
def test_one_that_is_killed_is_continued_by_the_same_command(dkad, write, flags):
    addresses, file = users(4500), dkad.folder / "keys"
    file.write_text(write(addresses))

    def killed_at(thread):
        """Each batch has a thread of its own."""
        killing = ["strace", "-o", "/dev/null", "-e", f"inject=?clone,?clone3:signal=KILL:when={thread}"]
        assert run(*killing, *importing(dkad, file, *flags), status=None).returncode != 0
        return dkad.count("records")

    assert next(filter(None, map(killed_at, itertools.count(1)))) < len(addresses)
    before = exported(dkad)
    owners = [next(iter(before)), next(address for address in addresses if address not in before)]
    for address in owners:
        dkad.enrol(address, OWN_KEY)
    assert "This continues an import" in dkad.command("keys", "import", file, *flags, "--dry-run").stdout
    report = dkad.report("keys", "import", file, *flags)
    assert (report["unchanged"], report["imported"]) == (len(before) - 1, len(addresses) - len(before) - 1)
    assert len(report["skipped"]) == 2 and report["replaced"] == []

    after = exported(dkad)
    assert [after.pop(address)["public_key"] for address in owners] == [OWN_KEY] * 2
    first = before[owners[0]]
    assert after == {address: {**first, "email_address": address} for address in addresses if address not in owners}
    assert dkad.report("keys", "import", file, *flags, "--dry-run")["notes"] == []
    assert not list(dkad.state.glob("import*"))


def test_a_last_line_that_cannot_be_read_or_a_full_disk_changes_nothing(prepare):
    dkad, file = prepare(), "keys"
    dkad.import_keys({"email_address": ALICE, "public_key": KEY, "version": 2})
    (dkad.folder / file).write_text(lines_for(users(4500)) + "{")
    assert "line 4501: the JSON" in dkad.command("keys", "import", file, cwd=dkad.folder, status=1).stderr

    def leave_a_megabyte():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))

    (dkad.folder / file).write_text(lines_for(users(200), new_key(40_000)))
    error = dkad.command("keys", "import", file, cwd=dkad.folder, preexec_fn=leave_a_megabyte, status=1).stderr
    assert f"working copy of the records in {dkad.state}: File too large" in error and dkad.count("records") == 1


def test_progress_shows_only_on_a_terminal(prepare):
    dkad = prepare()
    assert "%" not in dkad.import_keys({"email_address": ALICE, "public_key": KEY}).stderr
    (dkad.folder / "keys").write_text(lines_for(users(4000)))
    shown = run_on_terminal(*importing(dkad, dkad.folder / "keys"))
    assert re.findall(r"(\w+) \[#{25}\] 100%", shown) == ["Reading", "Checking", "Importing"]
