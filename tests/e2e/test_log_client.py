"""`dka` with an honest key log."""
import configparser
import os
import pty
import re
import shlex
import subprocess

import pytest

from harness import BIN, ROOT, run, wait_for
from harness.key_log import NoteKey, User, checkpoint_of, history_of, key_of, publish_locator
from harness.merkle import sha256
from harness.unit import systemd_analyze

ALICE = "alice@example.com"


@pytest.fixture
def nodes(logged):
    return logged()


@pytest.fixture
def user(nodes, folder):
    return User(folder / "state", nodes[-1])


def mailing(dkad):
    return ["--smtp", f"smtp://127.0.0.1:{dkad.smtp_port}", "--maildir", dkad.mail]


def test_register_accepts_its_own_entry_and_audit_finds_the_others(nodes, user):
    dkad = nodes[0]
    shown = user.register(dkad, ALICE, "one", "--selector", "ssh", "--metadata", '{ "a" : 1.50 }').stdout
    assert "Logged:      as entry 0, in a key log of 1" in shown
    assert "accepted      20" in user.dka("audit", ALICE).stdout

    dkad.enrol(ALICE, "QUFB", selector="work")
    dkad.enrol(ALICE, selector="work", delete=True)
    dkad.enrol(ALICE, "QkJC")
    checkpoint_of(nodes[-1], 4)
    wait_for(lambda: nodes[-1].key_of(ALICE))
    # The newest key of a selector that it knows comes with a proof, which opens that entry.
    blind = user.audit(ALICE, status=1)
    assert [(entry["accepted"], entry["opened"]) for entry in blind["entries"]] == [
        (True, True),
        (False, False),
        (False, False),
        (False, True),
    ]

    shown = user.dka("audit", ALICE, *mailing(dkad), status=1).stdout
    assert f"another selector: {sha256(b'AAA').hex()}" in shown and "another selector: deleted" in shown
    mails = dkad.log.count("mail id=")
    assert user.dka("audit", ALICE, "--selector", "Work", "--accept", *mailing(dkad)).stdout.count("accepted now") == 3
    assert dkad.log.count("mail id=") == mails
    assert [(entry["selector"], entry["sha256"]) for entry in user.audit(ALICE)["entries"]] == [
        ("ssh", sha256(b"one").hex()),
        ("work", sha256(b"AAA").hex()),
        ("work", None),
        ("default", sha256(b"BBB").hex()),
    ]

    assert "`dka audit` will list it" in dkad.dka("delete", ALICE, *mailing(dkad)).stderr
    checkpoint_of(nodes[-1], 5)
    assert user.audit(ALICE, status=1)["unaccepted"] == 1


def test_the_first_audit_needs_a_token(nodes, user):
    assert "register@dka.example.com" in user.dka("audit", ALICE, status=2).stderr
    for token in ("T" * 40, "a\r\nb: c", nodes[0].token("bob@example.com")):
        user.dka("audit", ALICE, "--token", token, status=2)
    assert user.audit(ALICE, *mailing(nodes[0]))["entries"] == []
    nodes[0].enrol(ALICE, selector="work")
    checkpoint_of(nodes[-1], 1)
    assert user.audit(ALICE, status=1)["unaccepted"] == 1
    assert user.audit(ALICE, "--sendmail", "/nonexistent", status=2)["faults"] == []
    user.dka("audit", "alice@example.org", status=3)


def test_a_long_history_comes_in_pages_and_an_audit_reads_each_bundle_once(nodes, user, folder):
    dkad = nodes[0]
    dkad.import_keys(*({"email_address": ALICE, "public_key": "QUFB", "version": n} for n in range(1, 1101)))
    checkpoint_of(nodes[-1], 1100)
    token = dkad.token(ALICE)
    first = history_of(dkad, ALICE, token).json
    assert (len(first["openings"]), first["next"]) == (1000, 1000)

    ours, theirs = pty.openpty()
    words = ["audit", ALICE, "--token", token, "--accept", "--state-dir", user.state, *user.server.network]
    subprocess.run([BIN / "dka", *words], stdout=subprocess.DEVNULL, stderr=theirs, check=True)
    assert re.search(rb"Reading the key log \[#+ +\] \d+%.*\[#{25}\] 100%", os.read(ours, 10000))
    os.close(ours), os.close(theirs)

    dkad.enrol("bob@example.com")
    checkpoint_of(nodes[-1], 1101)
    dkad.sql("DELETE FROM log_entries WHERE position < 768")
    again = user.dka("audit", ALICE, "--json")
    assert again.stderr == "" and again.stdout.count('"opened":true') == 1100 and '"log_size":1101' in again.stdout


def test_lookup_pins_the_log_and_only_log_key_replaces_the_pin(nodes, user, dns):
    dkad, key = nodes[0], key_of(nodes[0])
    user.lookup(ALICE, status=1)
    dkad.enrol(ALICE, "QUFB")
    assert "Logged:      as entry 0" in user.lookup(ALICE).stdout
    assert user.lookup(ALICE, "--json").stdout == dkad.dka("lookup", ALICE, "--json").stdout
    user.lookup("alice@example.org", status=1)
    # Plain lookups may still have it for a moment.
    dkad.enrol("bob@example.com")
    user.lookup("bob@example.com")
    dkad.key_of("bob@example.com")
    dkad.command("keys", "remove", "bob@example.com")
    user.lookup("bob@example.com", status=1)
    for tags in (f"{key};log={key}", key[:-4] + "AAAA", "x"):
        publish_locator(dns, tags)
        assert "log tag of _dka.example.com is not valid" in user.lookup(ALICE, status=3).stderr
        dkad.dka("lookup", ALICE)
    user.lookup(ALICE, "--log-key", key)
    for words in (["--log-key", key[:-1]], ["--witness", key]):
        user.lookup(ALICE, *words, status=2)
    dkad.dka("lookup", ALICE, "--log-key", key, status=2)

    publish_locator(dns, key)
    user.lookup(ALICE, "--log-key", NoteKey(key.split("+")[0], 1).vkey, status=3)
    user.audit(ALICE, "--token", dkad.token(ALICE), "--selector", "ssh", status=1)
    new = dkad.report("log", "new", "--yes")["log_key"]
    publish_locator(dns, new)
    wait_for(lambda: {key_of(node) for node in nodes} == {new})
    assert f"--log-key {new}" in user.lookup(ALICE, status=3).stderr
    mails = dkad.log.count("mail id=")
    user.register(dkad, ALICE, "key", status=3)
    assert dkad.log.count("mail id=") == mails
    user.lookup(ALICE, "--log-key", new)
    user.lookup(ALICE)
    assert "that you never accepted (1)" in user.dka("audit", ALICE, status=2).stderr
    dkad.enrol(ALICE, selector="ssh")
    entries = user.audit(ALICE, "--token", dkad.token(ALICE), status=1)["entries"]
    assert [(entry["selector"], entry["accepted"]) for entry in entries] == [("default", False), ("ssh", False)]


def test_without_a_log_nothing_is_proven_or_remembered(dkad, dns, folder):
    publish_locator(dns, None)
    user = User(folder / "state", dkad)
    assert "Logged" not in user.register(dkad, ALICE, "key").stdout
    assert "has no key log" in user.lookup(ALICE, status=3).stderr and not user.state.exists()


def test_where_the_state_is_kept(nodes, user, folder):
    dkad = nodes[0]
    user.register(dkad, ALICE, "key")
    words = ["lookup", ALICE, "--require-transparency"]
    assert dkad.dka(*words, env={"XDG_STATE_HOME": str(folder / "xdg"), "HOME": str(folder)}).stderr == ""
    dkad.dka(*words, env={"XDG_STATE_HOME": "relative", "HOME": str(folder)})
    for state in ("xdg/dka", ".local/state/dka"):
        assert (folder / state / "example.com/log-key").read_text() == key_of(dkad) + "\n"
        assert (folder / state).stat().st_mode & 0o077 == 0
    for env in ({}, {"HOME": "/dev/null"}):
        assert dkad.dka(*words, env=env).stderr.count("will not be remembered") == 1

    files = [file for file in user.state.rglob("*") if file.is_file() and not file.suffix]
    assert len(files) == 3
    for file in files:
        text = file.read_text()
        file.write_text(text[: len(text) // 2])
        assert f"{file} is damaged" in user.dka("audit", ALICE, status=3).stderr
        file.write_text(f"\n{text}\n", "utf-16", newline="\r\n")
        user.audit(ALICE)


@pytest.mark.own_store
def test_the_timer_in_the_manual_tells_the_owner_of_another_key(nodes, user, folder):
    units = dict(re.findall(r"```ini\n# \S*/(\S+)\n(.*?)```", (ROOT / "docs/transparency.md").read_text(), re.S))
    for name, text in units.items():
        (folder / name).write_text(text)
    assert systemd_analyze("verify", "--man=no", "--recursive-errors=no", *(folder / name for name in units)) == ""
    service = configparser.ConfigParser(interpolation=None)
    service.read_string(units["dka-audit.service"])

    (folder / "bin").mkdir()
    options = shlex.join(map(str, ["--state-dir", user.state, *user.server.network]))
    for name, script in {"dka": f'exec {BIN}/dka "$@" {options}', "notify-send": f'echo "$@" >> {folder}/told'}.items():
        (folder / "bin" / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / "bin" / name).chmod(0o755)

    def fire():
        command = shlex.split(service["Service"]["ExecStart"].replace("$$", "$"))
        run(*command, env={"PATH": f"{folder}/bin:/usr/bin:/bin"}, status=None)

    user.register(nodes[0], ALICE, "key")
    fire()
    assert not (folder / "told").exists()
    nodes[0].import_keys({"email_address": ALICE, "public_key": "QUFB"}, flags=["--replace"])
    checkpoint_of(user.server, 2)
    wait_for(lambda: user.server.key_of(ALICE) == "QUFB")
    fire()
    assert sha256(b"AAA").hex() in (folder / "told").read_text()
