"""dkad restore, with a journal and without."""
import re
import shutil

import pytest

from harness import HOST, ROOT, run
from harness.journal import files_in, lose_state, plain_history, plain_journal
from harness.key_log import ON, User, checkpoint_of, history_of, is_halted, key_of, publish_locator
from harness.mail import message, payload
from harness.releases import FORMAT_4

ALICE, BOB, CAROL = "alice@example.com", "bob@example.com", "carol@example.com"
ELSEWHERE = {"journal": "journal"}


def line(address, key="QUFB", **more):
    return {"email_address": address, "public_key": key, **more}


def restore(dkad, *words, backup="backup", **options):
    return dkad.command("restore", dkad.folder / backup, *(words or ["--journal", dkad.journal]), **options)


def is_untouched(dkad):
    return not any(dkad.state.iterdir()) and not (dkad.store_url and dkad.sql("SELECT to_regclass('format')"))


def test_a_stolen_key_and_a_leaver_stay_out_and_the_key_log_goes_on(start, dns, folder):
    dkad = start(transparency=ON, history=ELSEWHERE)
    key, user = key_of(dkad), User(folder, dkad)
    publish_locator(dns, key)
    dns.add(f"{HOST}. A 127.0.0.1")
    dkad.enrol(ALICE, "QUFB"), dkad.enrol(BOB)
    repair, spare, leavers, unused = map(dkad.token, (ALICE, ALICE, BOB, CAROL))
    idle = dkad.token(CAROL)
    dkad.settle()
    dkad.command("backup", dkad.folder / "backup")

    replacement = message(ALICE, payload(repair, "QkJC"))
    late = message("dave@example.com", payload(dkad.token("dave@example.com"), "QUFB"))
    for mail in (replacement, late, message(CAROL, payload(idle, delete=True))):
        dkad.exchange(mail)
    dkad.command("keys", "remove", BOB)
    user.lookup(ALICE)
    checkpoint, history = checkpoint_of(dkad, 5).note, dkad.report("keys", "history", "--since", "1h")
    lose_state(dkad)

    printed = restore(dkad)
    assert f"Changes replayed: 3; the journal's last is of {history[-1]['time']}" in printed.stdout
    assert "warning" not in printed.stderr and dkad.report("verify") == {"ok": True, "records": 2, "faults": []}
    assert dkad.report("keys", "history", "--since", "1h")[:-1] == history
    assert (dkad.start().key_of(ALICE), dkad.key_of(BOB), checkpoint_of(dkad).note) == ("QkJC", None, checkpoint)
    assert [dkad.result_of(dkad.send(mail)) for mail in (replacement, late)] == ["duplicate"] * 2
    for address, token in [(ALICE, repair), (ALICE, spare), (BOB, leavers), (CAROL, idle)]:
        assert dkad.exchange(message(address, payload(token, "RUZH"))).outcome == "token-invalid"
    assert dkad.exchange(message(CAROL, payload(unused, "QUFB"))).result == "stored"
    assert "Version: 3" in dkad.enrol(ALICE, "Q0ND").words and user.lookup(ALICE, "--raw").stdout == "CCC"
    assert [entry["opened"] for entry in user.audit(BOB, "--token", dkad.token(BOB), status=1)["entries"]] == [True] * 2


@pytest.mark.parametrize(
    "words", [[ALICE, "--all"], [ALICE, "--all", "--variants"], ["--domain", "example.com", "--yes"]]
)
def test_an_erasure_is_replayed_against_all_that_the_backup_holds(start, words):
    dkad = start(transparency=ON, history=ELSEWHERE)
    dkad.enrol(ALICE), dkad.enrol("kept@example.org")
    token = dkad.token(ALICE)
    dkad.settle()
    dkad.stop()
    dkad.import_keys(line(ALICE), flags=["--replace"])
    dkad.command("backup", dkad.folder / "backup")
    dkad.import_keys(line(ALICE, selector="later"))
    dkad.command("keys", "remove", *words)
    lose_state(dkad)

    restore(dkad)
    assert dkad.report("queue", "list") == [] and dkad.report("verify") == {"ok": True, "records": 1, "faults": []}
    files = b"".join(path.read_bytes() for path in dkad.state.rglob("*") if path.is_file())
    assert b"alice" not in files + plain_history(dkad) + plain_journal(dkad)
    assert dkad.start().exchange(message(ALICE, payload(token, "QUFB", selector="new"))).outcome == "token-invalid"
    assert history_of(dkad, ALICE, dkad.token(ALICE)).json["openings"] == []
    assert "Version: 2" in dkad.enrol(ALICE, selector="later").words


@pytest.mark.parametrize("had_log", [False, True])
def test_a_log_that_began_after_the_backup_goes_on(prepare, had_log):
    dkad = prepare(history=ELSEWHERE, transparency={"enabled": had_log})
    dkad.import_keys(line(ALICE), line(BOB))
    dkad.command("backup", dkad.folder / "backup")
    dkad.configure(transparency=ON)
    dkad.command(*(["log", "new", "--yes"] if had_log else ["init"]))
    dkad.command("keys", "remove", BOB, "--all")
    checkpoint = checkpoint_of(dkad.start(), 3).note
    lose_state(dkad)
    restore(dkad)
    assert checkpoint_of(dkad.start()).note == checkpoint and dkad.report("verify")["ok"]


def test_a_journal_that_cannot_continue_the_backup_is_refused_by_name_and_nothing_is_written(prepare, folder):
    dkad, stranger = prepare(history=ELSEWHERE), prepare()
    dkad.import_keys(line(ALICE))
    shutil.copytree(dkad.journal, folder / "early")
    dkad.import_keys(line(BOB))
    dkad.command("backup", dkad.folder / "backup")
    [file], sizes = files_in(dkad.journal), []
    for address in (ALICE, BOB):
        sizes.append(file.stat().st_size)
        dkad.command("keys", "remove", address)
    whole = file.read_bytes()
    lose_state(dkad)
    dkad.state.mkdir()

    error = dkad.command("restore", dkad.folder / "backup", status=2).stderr
    assert "--journal" in error and "--accept-loss" in error
    restore(dkad, "--journal", dkad.journal, "--accept-loss", status=2)
    for journal, words in [
        (stranger.journal, "is the journal of another store"),
        (folder, "holds no journal"),
        (folder / "absent", "No such file"),
        (folder / "early", "ends before the backup"),
    ]:
        error = restore(dkad, "--journal", journal, status=1).stderr
        assert words in error and str(journal) in error and is_untouched(dkad)
    for content, words in [
        (whole[:-30] + bytes([whole[-30] ^ 1]) + whole[-29:], "a byte has changed"),
        (whole[: sizes[0] + 6] + b"\x7f" + whole[sizes[0] + 7 :], "a byte has changed"),
        (whole[: sizes[0]] + whole[sizes[1] :], "there is a gap"),
    ]:
        file.write_bytes(content)
        error = restore(dkad, status=1).stderr
        assert words in error and file.name in error and is_untouched(dkad) and file.read_bytes() == content
    old = FORMAT_4 / "sqlite/backup"
    assert "use --accept-loss" in restore(dkad, backup=old, status=1).stderr and is_untouched(dkad)

    file.write_bytes(whole[:-30])
    assert "Changes replayed: 1" in restore(dkad).stdout
    assert dkad.report("verify") == {"ok": True, "records": 1, "faults": []}


def test_a_stale_copy_is_refused_where_anything_knows_better(prepare, folder):
    dkad = prepare(history=ELSEWHERE, transparency=ON)
    dkad.import_keys(line(ALICE))
    dkad.command("backup", dkad.folder / "backup")
    shutil.copytree(dkad.journal, folder / "stale")
    dkad.command("keys", "remove", ALICE)
    checkpoint = checkpoint_of(dkad.start(), 2).note
    lose_state(dkad)
    assert "changes that the database lacks" in restore(dkad, "--journal", folder / "stale", status=1).stderr
    dkad.journal.rename(folder / "whole")
    (dkad.state / "log.checkpoint").write_text(checkpoint)
    assert "use a later copy" in restore(dkad, "--journal", folder / "stale", status=1).stderr
    restore(dkad, "--journal", folder / "whole")
    assert checkpoint_of(dkad.start()).note == checkpoint


def test_a_trial_beside_the_live_service_cannot_write_into_its_journal(start, prepare):
    live, trial = start(), prepare()
    live.command("backup", trial.folder / "backup")
    live.enrol(ALICE)
    trial.configure(history={"journal": str(live.journal)})
    for words in (["--journal", live.journal], ["--accept-loss"]):
        assert "give this config another history.journal" in restore(trial, *words, status=1).stderr
    trial.configure(history=ELSEWHERE)
    assert "Changes replayed: 1" in restore(trial, "--journal", live.journal).stdout
    assert live.enrol(BOB).result == "stored"


def test_after_a_rotation_only_a_later_backup_is_continued(prepare):
    dkad = prepare(history=ELSEWHERE, transparency=ON)
    dkad.import_keys(line(ALICE), line(BOB))
    dkad.command("backup", dkad.folder / "before")
    dkad.command("rotate-seal", "--yes")
    dkad.command("backup", dkad.folder / "backup")
    dkad.command("keys", "remove", ALICE, "--all")
    lose_state(dkad)
    assert "the key was rotated" in restore(dkad, backup="before", status=1).stderr
    restore(dkad)
    assert dkad.report("verify") == {"ok": True, "records": 1, "faults": []} and b"alice" not in plain_history(dkad)


@pytest.mark.parametrize("flags", [[], ["--no-mail"]])
def test_accepting_the_loss_drops_tokens_tells_the_owners_and_repeats_no_version(start, flags):
    dkad = start()
    dkad.import_keys(line(ALICE), line(ALICE, "QkJC", selector="ssh"), line(BOB), line(CAROL))
    dkad.command("keys", "remove", CAROL, "--no-mail")
    token = dkad.token(BOB)
    dkad.settle()
    dkad.command("backup", dkad.folder / "backup")
    issued = set()

    def change_keys():
        for address in (ALICE, ALICE, CAROL, "new@example.com", "new@example.org"):
            dkad.enrol(address) if address.endswith(".com") else dkad.import_keys(line(address))
            version = (address, dkad.report("keys", "show", address)["version"])
            assert version not in issued
            issued.add(version)

    change_keys()
    for round in (1, 2):
        lose_state(dkad)
        done = restore(dkad, "--accept-loss", *flags)
        assert "dkad keys remove --domain DOMAIN --selector ssh" in done.stderr
        assert dkad.start().key_of(ALICE) == "QUFB" and dkad.lookup(ALICE).json["version"] == 1
        assert dkad.exchange(message(BOB, payload(token, "QUFB"))).outcome == "token-invalid"
        letters = dkad.notices(0 if flags else 2 * round)
        change_keys()
    keys = re.compile(r"Selector: (\w+) Fingerprint: sha256:(\w{4})")
    listed = {letter["To"]: sorted(keys.findall(letter.words)) for letter in letters}
    assert listed == ({} if flags else {ALICE: [("default", "cb1a"), ("ssh", "dcdb")], BOB: [("default", "cb1a")]})


def test_the_journal_goes_on_after_a_loss_was_accepted(prepare):
    dkad = prepare(history=ELSEWHERE)
    dkad.import_keys(line(ALICE), line(BOB))
    dkad.command("backup", dkad.folder / "backup")
    dkad.import_keys(line(CAROL))
    dkad.command("backup", dkad.folder / "given up")
    lose_state(dkad)
    restore(dkad, "--accept-loss")
    dkad.command("keys", "remove", ALICE)
    lose_state(dkad)

    assert "the two parted" in restore(dkad, backup="given up", status=1).stderr
    restore(dkad)
    assert dkad.report("verify") == {"ok": True, "records": 1, "faults": []}
    assert dkad.start().enrol("new@example.com") and dkad.lookup("new@example.com").json["version"] > 10**12
    assert CAROL.encode() in plain_journal(dkad)
    dkad.command("keys", "remove", CAROL, "--all", status=1)
    assert CAROL.encode() not in plain_journal(dkad)


@pytest.mark.parametrize("backup", ["backup", "halted"])
def test_no_replay_lifts_the_halt_of_a_log_that_has_lost_entries(prepare, backup):
    dkad = prepare(history=ELSEWHERE, transparency=ON)
    dkad.import_keys(line(ALICE))
    dkad.command("backup", dkad.folder / "backup")
    dkad.import_keys(line(BOB))
    lose_state(dkad)
    restore(dkad, "--accept-loss")
    dkad.command("backup", dkad.folder / "halted")
    lose_state(dkad)
    assert "the key log is halted" in restore(dkad, backup=backup).stderr and is_halted(dkad.start())


@pytest.mark.isolated
def test_the_manuals_rsync_and_a_pipe_move_the_service_to_another_machine(start, prepare, folder):
    old, new = start(transparency=ON), prepare(transparency=ON)
    [recipe] = re.findall(r"^ExecStart=/usr/bin/(rsync .*) \S+ \S+$", (ROOT / "docs/backup.md").read_text(), re.M)
    old.enrol(ALICE)
    backup = old.command("backup", "-", text=False).stdout
    old.enrol(ALICE, "QUFB")
    checkpoint = checkpoint_of(old, 2).note
    old.stop()
    run(*recipe.split(), f"{old.journal}/", folder / "journal")
    # It is root's, where the service cannot read.
    folder.chmod(0o700)
    run("chown", "-R", "nobody:nogroup", new.state, new.folder / "privkey.pem")

    report = new.report("restore", "-", "--journal", folder / "journal", input=backup, text=False)
    assert (report["ok"], report["records"], report["replayed"]) == (True, 1, 1)
    assert {path.owner() for path in new.state.rglob("*")} == {"nobody"}
    assert new.start().key_of(ALICE) == "QUFB" and checkpoint_of(new).note == checkpoint
