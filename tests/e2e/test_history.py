"""The history of changes: its command, its audit lines, its letters and its erasure."""
import base64
import hashlib
import os
import re

import pytest
from cryptography.exceptions import InvalidTag

from harness import run, wait_for
from harness.fake_time import FakeTime, with_clock
from harness.journal import files_in, frames_in, opened, plain_history, plain_journal
from harness.key_log import ON
from harness.keys import GnuPG
from harness.mail import new_key
from harness.seals import seal_key
from harness.wks import Client, wkd

ALICE, BOB = "alice@example.com", "bob@example.com"
AS_OLGA = {"env": {**os.environ, "SUDO_USER": "olga"}}


def line(address=ALICE, key="QUFB", **more):
    return {"email_address": address, "public_key": key, **more}


def hash_of(key):
    return "sha256:" + hashlib.sha256(base64.b64decode(key)).hexdigest()


@pytest.fixture
def ssh_keys(folder):
    """Each in base64, with the fingerprint that ssh-keygen gives it."""

    def make(file):
        run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", file)
        key = base64.b64encode(file.with_suffix(".pub").read_bytes()).decode()
        return key, run("ssh-keygen", "-l", "-f", file).stdout.split()[1]

    return [make(folder / name) for name in "abc"]


def test_every_way_of_changing_a_key_is_shown_under_every_spelling(dkad, ssh_keys):
    (first, first_print), (second, second_print), (third, third_print) = ssh_keys
    stored = dkad.enrol(ALICE, first, selector="ssh")
    record = dkad.lookup(ALICE, "ssh").json
    replaced = dkad.enrol(ALICE, second, selector="ssh")
    dkad.import_keys(line("Alice+x@example.com", third), line(BOB), **AS_OLGA)
    dkad.command("keys", "remove", ALICE, "--selector", "ssh", **AS_OLGA)
    dkad.enrol(ALICE, selector="none", delete=True)

    changes = dkad.report("keys", "history", "ALICE@example.com")
    names = "action email_address selector version via by user former_fingerprints fingerprints".split()
    assert [[change.get(name) for name in names] for change in changes] == [
        ["stored", ALICE, "ssh", 1, "mail", stored.id, None, [], [first_print]],
        ["stored", ALICE, "ssh", 2, "mail", replaced.id, None, [first_print], [second_print]],
        ["stored", "Alice+x@example.com", "default", 1, "import", "keys-import", "olga", [], [third_print]],
        ["deleted", ALICE, "ssh", 2, "command", "keys-remove", "olga", [second_print], []],
    ]
    assert [change["former_record"] for change in changes[:2]] == [None, record]
    shown = dkad.command("keys", "history", ALICE).stdout.splitlines()
    assert shown[2:5] == [
        f"{changes[1]['time']}  stored {ALICE}, selector ssh, version 2; by mail {replaced.id}",
        f"    now {second_print}",
        f"    was {first_print}",
    ]
    everyones = dkad.report("keys", "history", "--since", "24h")
    assert [change for change in everyones if "lice" in change.get("email_address", "")] == changes
    assert len(everyones) == len(changes) + len([BOB, "the import"])
    assert dkad.report("keys", "history", "--since", "2099-01-01T00:00:00Z") == []
    assert "No key of carol" in dkad.command("keys", "history", "carol@example.com", status=1).stderr
    for words in ([], ["--since", "yesterday"], ["nobody"]):
        dkad.command("keys", "history", *words, status=2)


def test_an_enrolment_through_wkd_says_so(start, folder):
    dkad = start(openpgp={"enabled": True})
    with GnuPG(folder / "gnupg") as gpg:
        gpg("--import", input=wkd(dkad, "key-submission").body, text=False)
        client, fingerprint = Client(dkad, gpg), gpg.generate(ALICE)
        letter = client.respond(ALICE, client.nonce_for(ALICE, fingerprint), f"address: {ALICE}")
    [change] = dkad.report("keys", "history", ALICE)
    assert (change["via"], change["by"], change["fingerprints"]) == ("wkd", letter.id, [fingerprint])


def test_the_daemon_logs_each_change_once_whoever_made_it_and_whenever(dkad, ssh_keys):
    key, fingerprint = ssh_keys[0]
    letter = dkad.enrol(ALICE, key)
    dkad.import_keys(*[line(f"u{number}@example.com") for number in range(2500)], **AS_OLGA)
    dkad.command("keys", "remove", ALICE, **AS_OLGA)
    dkad.stop()
    dkad.command("keys", "remove", "u1@example.com", **AS_OLGA)
    dkad.start().command("keys", "remove", "u2@example.com", "--all", **AS_OLGA)
    lines = [{name: value for name, value in each.items() if name != "at"} for each in dkad.audit_lines(5)]
    first, removal = {"selector": "default", "version": "1"}, {"by": "keys-remove", "user": "olga"}
    assert lines == [
        {"action": "stored", "address": ALICE, **first, "by": letter.id, "fingerprint": fingerprint},
        {"action": "imported", "records": "2500", "by": "keys-import", "user": "olga"},
        {"action": "deleted", "address": ALICE, **first, **removal, "former": fingerprint},
        {"action": "deleted", "address": "u1@example.com", **first, **removal, "former": hash_of("QUFB")},
        {"action": "erased", "records": "1", **removal},
    ]


def test_an_owner_is_told_of_a_removal_and_a_replacement(start, ssh_keys):
    dkad = start(contact="help@example.com")
    (old, old_print), (new, new_print), _ = ssh_keys
    others = [f"{name}@example.com" for name in ("quiet", "hushed", "erased", "same", "a%b")] + ["gone@example.org"]
    dkad.import_keys(*[line(address, old) for address in [ALICE, BOB, *others]])

    assert dkad.report("keys", "remove", ALICE)["letters"] == 1
    assert "Letters" not in dkad.import_keys(line(BOB, new), flags=["--dry-run"]).stdout
    assert "replaced keys: 1" in dkad.import_keys(line(BOB, "QUFB"), line(BOB, new)).stdout
    dkad.command("keys", "remove", others[0], "--no-mail")
    dkad.import_keys(line(others[1], new), flags=["--no-mail"])
    dkad.command("keys", "remove", others[2], "--all")
    dkad.import_keys(line(others[3], old, metadata={"a": 1}), line(others[4], new))
    dkad.command("keys", "remove", "--domain", "example.org", "--yes")

    removed, replaced = dkad.notices(2)
    assert (removed["To"], removed["DKA-Notice"], removed["DKA-Result"]) == (ALICE, "removed", None)
    assert old_print in removed.words and "help@example.com" in removed.words and removed["DKIM-Signature"]
    assert (replaced["To"], re.findall(r"SHA256:\S+", replaced.words)) == (BOB, [new_print, old_print])
    [*_, change] = dkad.report("keys", "history", others[1])
    assert (change["former_fingerprints"], change["fingerprints"]) == ([old_print], [new_print])


@pytest.mark.parametrize("language", ["de", "es", "fr", "ja"])
def test_a_notice_is_in_the_language_of_the_service(start, language):
    dkad = start(language=language)
    dkad.import_keys(line())
    dkad.import_keys(line(key="QkJC"))
    dkad.command("keys", "remove", ALICE)
    for letter in dkad.notices(2):
        assert letter["Content-Language"] == language
        assert hash_of("QkJC") in letter.text and "operator" not in letter.text


def test_one_selector_is_withdrawn_from_a_whole_domain(start):
    dkad, staff = start(transparency=ON), [f"u{number}@example.com" for number in range(130)]
    kept = [line(staff[0], selector="age"), line("u0@example.org", selector="ssh")]
    dkad.import_keys(*[line(address, selector="ssh") for address in staff], *kept)
    removal = ["keys", "remove", "--domain", "example.com", "--selector", "SSH"]
    assert "(keys: 130)? [y/N]" in dkad.command(*removal, input="n\n", status=1).stderr
    assert dkad.report(*removal, "--yes") == {"keys": 130, "tokens": 0, "mails": 0, "letters": 130}
    assert [letter["To"] for letter in dkad.notices(130)] == sorted(staff)
    assert len(dkad.command("keys", "export", "-").stdout.splitlines()) == len(kept) and dkad.report("verify")["ok"]
    assert [change["action"] for change in dkad.report("keys", "history", staff[1])] == ["stored", "deleted"]
    dkad.command(*removal, status=1)
    dkad.command(*removal, "--all", status=2)


@pytest.mark.parametrize(
    "words, erased",
    [
        (["hal@example.com", "--all"], ["hal@example.com"]),
        (["hal@example.com", "--all", "--variants"], ["hal@example.com", "Hal+x@example.com"]),
        (["--domain", "example.com", "--yes"], ["hal@example.com", "Hal+x@example.com", BOB]),
    ],
)
def test_an_erasure_clears_the_history_the_journal_and_its_copy(start, folder, words, erased):
    dkad = start(transparency=ON)
    addresses = ["hal@example.com", "Hal+x@example.com", BOB, "hal@example.org"]
    traces = {}
    for address in addresses:
        keys = [new_key(), new_key()]
        letters = [dkad.enrol(address, key) for key in keys] + [dkad.enrol(address, delete=True)]
        traces[address] = [address, *keys, *map(hash_of, keys), *(letter.id for letter in letters)]
    dkad.enrol(addresses[0], selector="live")
    dkad.command("log", "new", "--yes")
    copying = ["rsync", "--archive", "--modify-window=-1", f"{dkad.journal}/", folder / "copy"]
    run(*copying)
    sizes = [file.stat().st_size for file in files_in(dkad.journal)]

    assert "changes in the history" in dkad.command("keys", "remove", *words).stdout
    run(*copying)
    for plain in (plain_history(dkad), plain_journal(dkad), plain_journal(dkad, folder / "copy")):
        found = {address: [trace.encode() in plain for trace in traces[address]] for address in addresses}
        assert found == {address: [address not in erased] * 8 for address in addresses}
    assert all(file.stat().st_size >= size for file, size in zip(files_in(dkad.journal), sizes))
    shown = {change.get("email_address") for change in dkad.report("keys", "history", "--since", "1h")}
    assert shown == {None, *addresses} - set(erased) and dkad.report("verify")["ok"]


def test_a_rotation_covers_the_history_and_the_journal(dkad):
    dkad.enrol(ALICE), dkad.enrol(ALICE), dkad.enrol(BOB)
    dkad.stop()
    before, old_key = dkad.report("keys", "history", ALICE), seal_key(dkad)
    dkad.command("rotate-seal")
    assert dkad.report("keys", "history", ALICE) == before and dkad.report("verify")["ok"]
    assert ALICE.encode() in plain_journal(dkad)
    for frame in frames_in(dkad.journal):
        with pytest.raises(InvalidTag):
            opened(old_key, [frame])
    dkad.command("keys", "remove", ALICE, "--all")
    assert ALICE.encode() not in plain_journal(dkad) + plain_history(dkad)


def test_a_row_that_is_changed_or_taken_out_is_found(prepare):
    dkad = prepare()
    dkad.import_keys(line(), line(BOB), line("carol@example.com"))
    dkad.sql("UPDATE history SET time = time + 1 WHERE number = 3", "DELETE FROM history WHERE number = 4")
    assert dkad.report("verify", status=1)["faults"] == [
        "row 3 of the history fails its seal",
        "the history lacks what came between its rows 3 and 5",
    ]
    assert "fail their seal" in dkad.command("keys", "history", "--since", "1h", status=1).stderr
    dkad.start()
    wait_for(lambda: "row 3 of the history fails its seal" in dkad.log)


@pytest.mark.release_only
def test_changes_expire_from_the_history_and_the_journal(prepare):
    dkad = prepare(history={"keep": "7d"})
    dkad.sql("DELETE FROM history")
    for file in files_in(dkad.journal):
        file.unlink()
    for days, address in [(9, ALICE), (6, BOB)]:
        dkad.import_keys(line(address), env=with_clock(FAKETIME=f"-{days}d"))
    assert dkad.report("keys", "history", ALICE, status=1) == [] and ALICE.encode() in plain_journal(dkad)

    # Nothing expires until the clock has run evenly for five minutes.
    FakeTime(dkad, moves_steady_clock=True).set(360)
    # No timed wait ends under such a clock, so a change must wake the daemon.
    dkad.enrol(BOB)
    wait_for(lambda: files_in(dkad.journal)[0].stat().st_size == 0)
    dkad.stop()
    for plain in (plain_history(dkad), plain_journal(dkad)):
        assert ALICE.encode() not in plain and BOB.encode() in plain
    assert dkad.report("verify") == {"ok": True, "records": 2, "faults": []}


@pytest.mark.own_store
def test_each_node_logs_and_journals_what_the_others_did(nodes, postgres):
    first, second = nodes(postgres.new_database())
    first.enrol(ALICE), first.enrol(BOB)
    assert [each["address"] for each in second.audit_lines(2)] == [ALICE, BOB]
    wait_for(lambda: files_in(second.journal)[0].read_bytes() == files_in(first.journal)[0].read_bytes())
    second.stop()
    first.command("keys", "remove", ALICE, "--all")
    assert ALICE.encode() in plain_journal(second)
    second.start()
    wait_for(lambda: files_in(second.journal)[0].read_bytes() == files_in(first.journal)[0].read_bytes())
    assert ALICE.encode() not in plain_journal(second)
