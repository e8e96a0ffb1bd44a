"""Kills at each write, and what a restore or an interrupted command leaves."""
import contextlib
import itertools
import json
import os
import random
import shutil
import signal
import smtplib
import subprocess

import pytest

from harness import HOST, Peer, run, wait_for
from harness.journal import killed_at, lose_state
from harness.key_log import ON, User, key_of, publish_locator
from harness.mail import message, new_key, payload
from harness.releases import FORMAT_4

pytestmark = pytest.mark.release_only
ALICE = "alice@example.com"
PEOPLE = [f"u{number}@example.com" for number in range(4)]


class Scene:
    """A service with its journal elsewhere, what it has acknowledged, and a client that has pinned its log."""

    def __init__(self, dkad, user, chance):
        self.dkad, self.user, self.chance = dkad, user, chance
        # A change that was cut short may or may not have been made.
        self.possible = {address: {None} for address in PEOPLE}
        self.versions = {}
        self.has_backup = False

    def note(self, address, key, is_acknowledged):
        self.possible[address] = {key} if is_acknowledged else {key, *self.possible[address]}
        return is_acknowledged

    def by_mail(self, while_sending=contextlib.nullcontext):
        address, key = self.chance.choice(PEOPLE), self.chance.choice([new_key(), new_key(), None])
        mail = message(address, payload(self.dkad.token(address), key, **({} if key else {"delete": True})))
        self.dkad.settle()
        with while_sending(), contextlib.suppress(OSError, smtplib.SMTPException):
            return self.note(address, key, self.dkad.send(mail).code == 250)
        return self.note(address, key, False)

    def by_command(self, kind, call=None, number=None):
        address, key = self.chance.choice(PEOPLE), new_key()
        words, text = ["keys", "import", "-", "--replace"], json.dumps({"email_address": address, "public_key": key})
        if kind != "import":
            self.dkad.command(*words, input=text)
            self.note(address, key, True)
            words, key = ["keys", "remove", address, *(["--all"] if kind == "erase" else [])], None
        if call:
            return self.note(address, key, not killed_at(call, number, self.dkad, *words, input=text))
        return self.note(address, key, bool(self.dkad.command(*words, input=text)))

    def go_on_at_random(self):
        for _ in range(self.chance.randrange(2)):
            kind = self.chance.choice(["mail", "mail", "import", "remove", "erase"])
            self.by_mail() if kind == "mail" else self.by_command(kind)
        if not self.has_backup or self.chance.random() < 0.3:
            (self.dkad.folder / "backup").write_bytes(self.dkad.command("backup", "-", text=False).stdout)
            self.has_backup = True

    def served(self):
        records = {address: self.dkad.lookup(address).json for address in PEOPLE}
        for address, record in records.items():
            key = record.get("public_key")
            assert key in self.possible[address]
            assert not key or self.versions.setdefault((address, record["version"]), key) == key
            self.possible[address] = {key}
        return records

    def lose_the_disk(self):
        """Half of the time the service first comes back, and then must keep whatever it has served."""
        dkad = self.dkad
        if self.chance.random() < 0.5:
            dkad.process and dkad.stop()
            dkad.start()
            self.user.lookup(ALICE)
            self.served()
        lose_state(dkad)
        dkad.command("restore", dkad.folder / "backup", "--journal", dkad.journal)
        assert dkad.start().report("verify")["ok"]
        self.served()
        self.user.lookup(ALICE)


@pytest.fixture
def scene(request, start, dns, folder):
    limits = {"mails_per_address_per_hour": 1000}
    dkad = start(transparency=ON, history={"journal": "journal"}, limits=limits)
    publish_locator(dns, key_of(dkad))
    dns.add(f"{HOST}. A 127.0.0.1")
    dkad.enrol(ALICE)
    made = Scene(dkad, User(folder, dkad), random.Random(request.node.name))
    made.user.lookup(ALICE)
    return made


@pytest.mark.isolated
def test_every_change_with_a_250_outlasts_a_kill_at_each_write_and_the_loss_of_the_disk(scene):
    dkad, kills = scene.dkad, 0

    @contextlib.contextmanager
    def killing(call, number):
        [writer] = [
            task.name
            for task in (dkad.folder / f"/proc/{dkad.process.pid}/task").iterdir()
            if (task / "comm").read_text() == "store-writer\n"
        ]
        command = ["strace", "-o", "/dev/null", "-e", f"inject={call}:signal=KILL:when={number}", "-p", writer]
        (dkad.folder / "strace.log").unlink(missing_ok=True)
        with Peer(*command, log=dkad.folder / "strace.log") as strace:
            wait_for(lambda: "attached" in strace.log.read_text())
            yield

    for call, step in [("write", 1), ("fdatasync", 1), ("sendto", 6) if dkad.store_url else ("pwrite64", 8)]:
        for number in itertools.count(1, step):
            scene.go_on_at_random()
            is_acknowledged = scene.by_mail(lambda: killing(call, number))
            dkad.kill()
            scene.lose_the_disk()
            if is_acknowledged:
                break
            kills += 1
    assert kills >= 5


@pytest.mark.parametrize("kind", ["import", "remove", "erase"])
def test_every_change_by_a_command_outlasts_the_same(scene, kind):
    kills = 0
    for call in ("write", "fdatasync", "fsync", "rename"):
        for number in itertools.count(1):
            scene.go_on_at_random()
            # Otherwise the daemon would write the journal for a command that is killed.
            scene.dkad.stop()
            is_acknowledged = scene.by_command(kind, call, number)
            scene.lose_the_disk()
            if is_acknowledged:
                break
            kills += 1
    assert kills >= 3


@pytest.mark.isolated
@pytest.mark.durable
def test_the_journal_is_synced_before_the_250(dkad):
    trace, reply = dkad.folder / "trace", message(ALICE, payload(dkad.token(ALICE), "QUFB"))
    dkad.settle()
    tracing = ["strace", "-f", "-y", "-o", trace, "-e", "trace=fdatasync,write,sendto", "-p", dkad.process.pid]
    with Peer(*tracing, log=dkad.folder / "strace.log") as strace:
        wait_for(lambda: "attached" in strace.log.read_text())
        assert dkad.send(reply).code == 250
    lines = [line for line in trace.read_text().splitlines() if ".journal>" in line or "Accepted" in line]
    assert [line.split()[1].split("(")[0] for line in lines[:2]] == ["write", "fdatasync"] and "Accepted" in lines[-1]


def holders_of(text, folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file() and text in path.read_bytes())


@pytest.mark.parametrize("words", [["backup"], ["keys", "export"]])
def test_a_backup_or_an_export_that_is_killed_leaves_no_copy(prepare, folder, words):
    dkad = prepare()
    dkad.import_keys({"email_address": ALICE, "public_key": new_key(100_000)})
    kills = 0
    for call, step in [("pwrite64", 9), ("write", 1), ("fsync", 1), ("linkat", 1), ("unlink", 1)]:
        for number in itertools.count(1, step):
            if not killed_at(call, number, dkad, *words, folder / "file"):
                break
            kills += 1
            assert [path.name for path in folder.iterdir()] in ([], ["file"])
            assert set(holders_of(ALICE.encode(), dkad.state)) <= {"dkad.sqlite"}
            (folder / "file").unlink(missing_ok=True)
        assert holders_of(ALICE.encode(), folder) == ["file"]
        (folder / "file").unlink()
    assert kills >= 4


@pytest.mark.own_store
def test_where_a_file_must_have_a_name_its_draft_goes_with_the_command(prepare, folder, cleanup):
    dkad = prepare()
    # Its second look at the folder is the one that asks for a file with no name.
    as_on_nfs = ["strace", "-o", "/dev/null", "-P", folder, "-e", "inject=openat:error=EOPNOTSUPP:when=2"]
    command = [*as_on_nfs, dkad.program, "backup", folder / "file", "--config", dkad.file]

    # A pipe in place of the key holds the command up, once it has begun.
    key = dkad.state / "secrets/seal.key"
    key.rename(dkad.folder / "key")
    os.mkfifo(key)
    process = cleanup.enter_context(subprocess.Popen(command, start_new_session=True))
    with open(key, "w"):
        assert list(folder.glob("file.draft-*"))
        os.killpg(process.pid, signal.SIGKILL)
    wait_for(lambda: [path.name for path in folder.iterdir()] == [])

    (dkad.folder / "key").rename(key)
    run(*command)
    assert [path.name for path in folder.iterdir()] == ["file"]


@pytest.mark.own_store
def test_the_next_backup_removes_old_drafts_and_no_file_of_someone_else(prepare, folder):
    dkad, record = prepare(), {"email_address": ALICE, "public_key": "QUFB"}
    dkad.import_keys(record)
    (folder / "monday.draft-Ab3dEf7h").write_bytes((FORMAT_4 / "sqlite/backup").read_bytes()[:-9999])
    (folder / "keys.draft-x7Yz0123").write_text(dkad.command("keys", "export", "-").stdout)
    (folder / "plan.draft-20260331").write_text(json.dumps(record))
    shutil.copy(dkad.state / "dkad.sqlite", folder / "own.draft-20260331")
    assert "had left: 2" in dkad.command("backup", folder / "tuesday").stderr
    assert sorted(path.name for path in folder.iterdir()) == ["own.draft-20260331", "plan.draft-20260331", "tuesday"]


@pytest.mark.parametrize("is_initialised", [False, True])
def test_after_an_interrupted_restore_everything_says_to_restore_again(prepare, is_initialised):
    source, dkad = prepare(transparency=ON), prepare(transparency=ON)
    source.import_keys({"email_address": ALICE, "public_key": "QUFB"})
    source.command("backup", source.folder / "backup")
    source.import_keys({"email_address": ALICE, "public_key": "QkJC"})
    words, outcomes = ["restore", source.folder / "backup", "--journal", source.journal], set()
    seal_key, dkim_key = (source.state / "secrets/seal.key").read_bytes(), dkad.state / "secrets/dkim-dka1.pem"
    for call, step in [("fsync", 1), ("sendto", 9) if dkad.store_url else ("pwrite64", 25)]:
        for number in itertools.count(1, step):
            lose_state(dkad)
            if is_initialised:
                dkim_key.parent.mkdir(parents=True)
                shutil.copy(source.state / "secrets/dkim-dka1.pem", dkim_key)
                dkad.command("init")
            if not killed_at(call, number, dkad, *words):
                break
            is_interrupted = dkad.command("keys", "show", ALICE, status=None).returncode != 0
            # Until its mark is there, it has done nothing at all.
            if is_interrupted and (dkad.state / "restoring").exists():
                for command in ("serve", "init", "verify"):
                    assert "run `dkad restore` again" in dkad.command(command, status=1).stderr
                outcomes.add("interrupted")
            else:
                outcomes.add("not begun" if is_interrupted else "done")
            if is_interrupted:
                dkad.command(*words)
            assert dkad.report("keys", "show", ALICE)["public_key"] == "QkJC" and dkad.report("verify")["ok"]
            assert holders_of(seal_key, dkad.state) == ["seal.key"] and not list(dkad.state.glob("secrets-*"))
    assert outcomes >= {"interrupted", "done"}


def test_the_copies_that_an_earlier_version_left_are_swept_away(prepare):
    dkad = prepare()
    dkad.import_keys({"email_address": ALICE, "public_key": "QUFB"})
    strays = ["staging/backup.sqlite", "secrets-before-restore-17/seal.key", "keys.jsonl.draft-Ab3dEf7h"]
    for words in ([], ["rotate-seal"], ["keys", "remove", ALICE, "--all"]):
        for name in [*strays, "secrets/seal.key.next.draft"]:
            (dkad.state / name).parent.mkdir(exist_ok=True)
            (dkad.state / name).write_text("a stray copy")
        dkad.command(*words) if words else dkad.start().stop()
        assert holders_of(b"a stray copy", dkad.state) == [] and dkad.report("verify")["ok"]


@pytest.mark.isolated
def test_a_copy_that_cannot_be_swept_away_is_named_and_stops_no_lookup(prepare):
    dkad = prepare()
    dkad.import_keys({"email_address": ALICE, "public_key": "QUFB"})
    run("chown", "-R", "nobody:nogroup", dkad.state, dkad.folder / "privkey.pem")
    (dkad.state / "staging").mkdir()
    (dkad.state / "staging/backup.sqlite").write_text("root's copy")
    assert dkad.start().key_of(ALICE) == "QUFB"
    assert "must be removed by hand" in dkad.log and "staging" in dkad.log
