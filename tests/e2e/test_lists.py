"""A person's keys of one kind are a list, to which they add and from which they remove."""
import concurrent.futures
import json

import pytest

from harness import BIN, new_address, run, wait_for
from harness.imports import assert_skipped, bring, stored
from harness.keys import GnuPG
from harness.lists import add, addition, encoded, fates_in, file_at, named, removal, remove
from harness.mail import message, payload
from harness.openpgp import KEY_REVOCATION, Key, armoured, packets_in
from harness.own_keys import PNG, Device, list_of, new_age_key
from harness.saved_files import plugin_recipient
from harness.wks import wkd

ALICE = "alice@example.com"
MARKED, UNMARKED = ["mailbox-control", "dkim-validation"], ["mailbox-control"]


@pytest.fixture
def devices():
    return [Device.new(name) for name in ("alice@laptop", "alice@desktop", "Zoë's phone")]


def methods_of(dkad, address):
    return dkad.lookup(address, "ssh").json["verification_methods"]


def signers(*devices):
    return "".join(f"{ALICE} {device.line}\n" for device in devices)


def test_keys_are_added_and_removed_one_by_one(shared, devices):
    dkad, address, (laptop, desktop, phone) = shared(), new_address(), devices
    assert dkad.get("/.well-known/dka/").json["payload_extensions"] == ["add_public_key", "remove_fingerprint"]
    assert named(laptop) in add(dkad, address, laptop.file.strip(), metadata={"a": 1}).words
    fates = fates_in(add(dkad, address, list_of(desktop, phone)))
    assert set(fates) == {"comes", "stays"} and named(phone) in fates["comes"] and named(laptop) in fates["stays"]
    before = dkad.lookup(address, "ssh")
    assert file_at(dkad, address) == list_of(*devices) and before.json["metadata"] == {"a": 1}

    letter = add(dkad, address, desktop._replace(comment="renamed").file)
    assert letter.result == "stored" and "same key" in letter.words and dkad.lookup(address, "ssh").body == before.body

    letter = remove(dkad, address, desktop.fingerprint)
    fates = fates_in(letter)
    assert letter.result == "deleted" and named(desktop) in fates["goes"] and named(phone) in fates["stays"]
    assert file_at(dkad, address) == list_of(laptop, phone)
    letter = remove(dkad, address, desktop.fingerprint)
    assert (letter["Subject"], letter.outcome) == ("DKA: Delete Failed", "key-invalid")
    for device in (laptop, phone):
        remove(dkad, address, device.fingerprint, selector="ssh")
    assert dkad.lookup(address, "ssh").status == 404


def test_a_payload_of_the_draft_means_what_it_did_and_a_mixed_one_nothing(shared, devices):
    dkad, address, (laptop, desktop, phone) = shared(), new_address(), devices
    add(dkad, address, list_of(laptop, desktop))
    fates = fates_in(dkad.enrol(address, encoded(list_of(desktop, phone)), selector="ssh", add=True))
    assert [named(device) in fates[fate] for device, fate in zip(devices, ("goes", "stays", "comes"))] == [True] * 3
    token, key = dkad.token(address), encoded(laptop.file)
    for outcome, members in [
        ("payload-ambiguous", {"public_key": key, "add_public_key": key}),
        ("payload-ambiguous", {"delete": True, "remove_fingerprint": phone.fingerprint}),
        ("payload-malformed", {"delete": True, "remove_fingerprnt": phone.fingerprint}),
        ("key-invalid", {"remove_fingerprint": phone.fingerprint[:20]}),
        ("key-invalid", {"add_public_key": encoded(new_age_key())}),
        ("key-invalid", {"add_public_key": encoded(PNG)}),
        ("too-large", {"add_public_key": encoded(list_of(*(Device.new() for _ in range(255))))}),
    ]:
        assert dkad.exchange(message(address, payload(token, selector="ssh", **members))).outcome == outcome, members
    assert dkad.exchange(message(address, payload(token, add_public_key=key))).outcome == "selector-invalid"
    assert file_at(dkad, address) == list_of(desktop, phone)
    dkad.enrol(address, delete=True, selector="ssh", fingerprint=phone.fingerprint)
    assert file_at(dkad, address) is None


def test_devices_that_add_or_remove_at_once_all_count(request, start, nodes, store):
    made = nodes(request.getfixturevalue("postgres").new_database()) if store == "postgres" else [start()]
    dkad, devices = made[0], [Device.new(str(number)) for number in range(8)]

    def all_at_once(mails):
        with concurrent.futures.ThreadPoolExecutor(len(mails)) as pool:
            replies = pool.map(lambda turn: made[turn % len(made)].send(mails[turn]), range(len(mails)))
            assert [reply.code for reply in replies] == [250] * len(mails)
        return sorted(stored(dkad)[ALICE, "ssh"].splitlines(True))

    added = all_at_once([addition(ALICE, dkad.token(ALICE), device.file) for device in devices])
    assert added == sorted(device.file for device in devices)
    left = all_at_once([removal(ALICE, dkad.token(ALICE), device.fingerprint) for device in devices[2:]])
    assert left == sorted(device.file for device in devices[:2])


def test_a_spare_token_undoes_no_change_of_a_list(shared, devices):
    dkad, address, (laptop, desktop, thief) = shared(), new_address(), devices
    add(dkad, address, thief.file)
    spare, other = dkad.token(address), dkad.token(address)
    add(dkad, address, laptop.file)
    deletion = message(address, payload(spare, delete=True, selector="ssh"))
    undoing = [removal(address, spare, laptop.fingerprint), deletion]
    assert [dkad.exchange(mail).outcome for mail in undoing] == ["token-invalid"] * 2
    assert dkad.exchange(removal(address, other, thief.fingerprint)).result == "deleted"
    assert dkad.exchange(addition(address, spare, desktop.file)).outcome == "token-invalid"

    spare = dkad.token(address)
    dkad.enrol(address, encoded(desktop.file), selector="ssh")
    undoing = [removal(address, spare, desktop.fingerprint), addition(address, spare, thief.file)]
    assert [dkad.exchange(mail).outcome for mail in undoing] == ["token-invalid"] * 2
    assert file_at(dkad, address) == desktop.file
    mail = addition(address, dkad.token(address), laptop.file)
    assert [dkad.result_of(dkad.send(mail)) for _ in range(2)] == ["stored", "duplicate"]


def test_the_mark_never_spreads(dkad, signer, devices):
    (laptop, desktop, phone), marked, unmarked, imported = devices, new_address(), new_address(), ALICE
    add(dkad, marked, laptop.file, signer=signer)
    add(dkad, unmarked, laptop.file)
    bring(dkad, "ssh", signers(laptop, phone))
    for address in (marked, imported):
        letter = add(dkad, address, desktop.file)
        assert letter.outcome == "dkim-required" and "Publishing the whole list" in letter.words
    remove(dkad, imported, phone.fingerprint)
    assert methods_of(dkad, imported) == []
    assert "not marked" not in add(dkad, imported, desktop.file, signer=signer).words
    add(dkad, marked, desktop.file, signer=signer)
    assert "had come unsigned" in add(dkad, unmarked, desktop.file, signer=signer).words
    for _ in ("before", "after a removal"):
        assert [methods_of(dkad, each) for each in (marked, imported, unmarked)] == [MARKED, MARKED, UNMARKED]
        for address in (marked, imported, unmarked):
            remove(dkad, address, laptop.fingerprint)
    dkad.enrol(marked, encoded(list_of(*devices)), selector="ssh")
    assert methods_of(dkad, marked) == UNMARKED


def test_a_list_is_one_under_every_case_and_a_removal_leaves_no_copy(dkad, devices):
    (laptop, desktop, phone), big, tagged = devices, "Alice@example.com", "alice+x@example.com"
    for address, selector in ((ALICE, "ssh"), (ALICE, "work"), (tagged, "ssh")):
        add(dkad, address, list_of(laptop, phone), selector)
    add(dkad, big, desktop.file)
    assert dkad.newest(ALICE, "ssh").json["public_key"] == encoded(list_of(laptop, phone, desktop))
    remove(dkad, ALICE, laptop.fingerprint)
    assert stored(dkad) == {
        (ALICE, "ssh"): phone.file,
        (ALICE, "work"): phone.file,
        (big, "ssh"): list_of(phone, desktop),
        (tagged, "ssh"): list_of(laptop, phone),
    }

    # Taking a key out of an older spelling must neither hide the newest nor outrank it.
    dkad.enrol(big, encoded(desktop.file), selector="ssh")
    remove(dkad, ALICE, phone.fingerprint, selector="ssh")
    assert dkad.newest(ALICE, "ssh").json["public_key"] == encoded(desktop.file) and file_at(dkad, ALICE, "work")
    add(dkad, big, laptop.file)
    dkad.enrol(ALICE, selector="ssh")
    dkad.enrol(ALICE, delete=True, selector="ssh")
    remove(dkad, ALICE, laptop.fingerprint)
    assert dkad.newest(ALICE, "ssh").status == 404 and file_at(dkad, big) is None


def test_age_recipients_keep_their_comments(shared, folder):
    dkad, address = shared(), new_address()
    run("age-keygen", "-o", folder / "identity")
    own, other = run("age-keygen", "-y", folder / "identity").stdout, new_age_key().decode()
    plugin = plugin_recipient("a-b", 150)
    for text in (f"# laptop\n{other}", f"# desktop\n{own}", plugin):
        letter = add(dkad, address, text.encode(), "age")
    assert f"Fingerprint: {other.strip()} Comment: laptop" in fates_in(letter)["stays"]
    remove(dkad, address, other)
    remove(dkad, address, fates_in(letter)["comes"].split("Fingerprint: ")[1].split()[0])
    (folder / "list").write_bytes(file_at(dkad, address, "age"))
    assert (folder / "list").read_text() == f"# desktop\n{own}"
    sealed = run("age", "--armor", "-R", folder / "list", input="secret").stdout
    assert run("age", "--decrypt", "-i", folder / "identity", input=sealed).stdout == "secret"


@pytest.mark.parametrize("form", [[], ["--armor"]])
def test_openpgp_keys_are_merged_and_served(start, folder, cleanup, form):
    dkad = start(openpgp={"enabled": True})
    gpg, colleague = (cleanup.enter_context(GnuPG(folder / name)) for name in ("own", "colleague"))
    first, second = gpg.generate(f"Laptop <{ALICE}>"), gpg.generate(f"Card <{ALICE}>")
    add(dkad, ALICE, gpg.export(*form, first), "openpgp")
    fates = fates_in(add(dkad, ALICE, gpg.export(second), "openpgp"))
    assert f"{second} Comment: Card <{ALICE}>" in fates["comes"] and first in fates["stays"]
    assert file_at(dkad, ALICE, "openpgp").startswith(b"-----BEGIN") == bool(form)
    assert colleague("--import", input=file_at(dkad, ALICE, "openpgp"), text=False).stderr.count(b"imported") == 3
    assert len([tag for tag, _ in packets_in(wkd(dkad, "alice").body) if tag == 6]) == 2
    add(dkad, ALICE, gpg.export("--armor", first), "openpgp")
    assert dkad.lookup(ALICE, "openpgp").json["version"] == 2

    remove(dkad, ALICE, " ".join(first[start:start + 4] for start in range(0, 40, 4)).lower())
    listed = gpg("--show-keys", input=file_at(dkad, ALICE, "openpgp"), text=False).stdout.decode()
    assert second in listed and first not in listed
    wait_for(lambda: (found := wkd(dkad, "alice")).status == 200 and b"Laptop" not in found.body)


def test_no_change_of_a_list_undoes_a_revocation(shared):
    dkad, address, old, new = shared(), new_address(), Key(), Key()
    live, other = old.packet + old.user_id(address), new.packet + new.user_id(address)
    revocation = old.sign(KEY_REVOCATION)
    revoked = old.packet + revocation + live[len(old.packet):]
    for file in (live, revoked, armoured(live)):
        add(dkad, address, file, "openpgp")
    assert file_at(dkad, address, "openpgp") == revoked
    dkad.enrol(address, encoded(live + other + revocation), selector="openpgp")
    remove(dkad, address, new.fingerprint)
    assert file_at(dkad, address, "openpgp") == revoked


def test_a_list_that_a_program_has_published_in_another_form(shared, saved_files, devices):
    dkad, address, (laptop, desktop, phone) = shared(), new_address(), devices
    run_together = f'from="a" {laptop.line}{desktop.line}\r\n{saved_files.putty}'
    dkad.enrol(address, encoded(run_together.encode("utf-16")), selector="ssh")
    remove(dkad, address, desktop.fingerprint)
    add(dkad, address, list_of(laptop, phone))
    putty = saved_files.mended["PuTTY"][1]
    assert file_at(dkad, address) == b'from="a" ' + laptop.file + putty + phone.file


def test_a_removed_key_does_not_stay_where_only_sshd_would_find_it(shared, devices, folder):
    dkad, address, (laptop, desktop, _) = shared(), new_address(), devices
    (folder / "list").write_text(f"{laptop.bare} -----BEGIN A-----\n{desktop.line}\n")
    assert desktop.fingerprint in run("ssh-keygen", "-lf", folder / "list").stdout
    dkad.enrol(address, encoded((folder / "list").read_bytes()), selector="ssh")
    assert remove(dkad, address, desktop.fingerprint).result == "deleted"
    assert file_at(dkad, address) is None


def test_the_operator_removes_one_key_everywhere(dkad, devices, alices_keys):
    (laptop, desktop, _), certificate = devices, alices_keys["smime"]
    big, tagged = "Alice@example.com", "alice+x@example.com"
    for address, selector in ((big, "ssh"), (ALICE, "work"), (tagged, "ssh"), ("bob@example.com", "ssh")):
        add(dkad, address, list_of(laptop, desktop), selector)
    dkad.enrol(ALICE, encoded(laptop.file))
    dkad.enrol(ALICE, certificate.encoded, selector="smime")

    def take_away(fingerprint, *flags, **options):
        return dkad.command("keys", "remove", ALICE, "--fingerprint", fingerprint, *flags, **options)

    assert take_away(laptop.fingerprint, "--selector", "work").stdout.splitlines() == [
        f"{ALICE}, selector work:",
        f"  goes:  OpenSSH ED25519 {laptop.fingerprint} (alice@laptop)",
        f"  stays: OpenSSH ED25519 {desktop.fingerprint} (alice@desktop)",
        "Removed: keys 1; letters to owners: 1",
    ]
    [letter] = dkad.notices(1)
    assert named(laptop) in fates_in(letter)["goes"] and named(desktop) in fates_in(letter)["stays"]
    assert json.loads(take_away(laptop.fingerprint, "--json", "--no-mail").stdout)["keys"] == 3
    take_away(certificate.fingerprint.lower(), "--no-mail")
    assert stored(dkad) == {
        **dict.fromkeys([(big, "ssh"), (ALICE, "work"), (tagged, "ssh")], desktop.file),
        ("bob@example.com", "ssh"): list_of(laptop, desktop),
    }
    assert "no key with that fingerprint" in take_away(laptop.fingerprint, status=1).stderr
    assert "not a whole fingerprint" in take_away("DEADBEEF", status=2).stderr
    assert dkad.report("keys", "history", ALICE)[-2]["removed"] == laptop.fingerprint


def test_no_import_brings_a_removed_key_back(dkad, devices):
    laptop, desktop, phone = devices
    bring(dkad, "ssh", signers(laptop, desktop))
    remove(dkad, ALICE, laptop.fingerprint)
    skipped = f"the key {laptop.fingerprint} of {ALICE} has been removed by its fingerprint"
    report = bring(dkad, "ssh", signers(laptop, desktop))
    assert (report["imported"], report["unchanged"]) == (0, 1)
    assert_skipped(report, skipped)
    assert bring(dkad, "ssh", signers(*devices))["keys"][0]["fingerprints"] == [desktop.fingerprint, phone.fingerprint]
    [letter] = dkad.notices(1)
    assert set(fates_in(letter)) == {"comes", "stays"} and laptop.fingerprint not in letter.text

    # It is known for good: under another spelling and selector, after an erasure, and under a new seal key.
    dkad.command("keys", "remove", ALICE, "--all")
    dkad.stop()
    dkad.command("rotate-seal")
    record = {"email_address": "Alice+x@example.com", "public_key": encoded(laptop.file)}
    assert_skipped(bring(dkad, "jsonl", json.dumps(record)), "has been removed by its fingerprint")
    assert stored(dkad) == {}
    bring(dkad, "ssh", signers(*devices), "--replace")
    assert_skipped(bring(dkad, "ssh", signers(*devices)))
    assert stored(dkad) == {(ALICE, "ssh"): list_of(*devices)}


def test_reinstating_brings_no_removed_key_back(dkad, devices):
    laptop, desktop, phone = devices
    add(dkad, ALICE, list_of(*devices))
    add(dkad, ALICE, new_age_key(), "age")
    dkad.command("keys", "remove", ALICE, "--selector", "age")
    dkad.command("keys", "remove", ALICE, "--fingerprint", phone.fingerprint)
    assert "stays removed" in dkad.command("keys", "reinstate", ALICE, status=1).stderr

    dkad.command("members", "block", ALICE)
    dkad.command("keys", "remove", ALICE, "--fingerprint", laptop.fingerprint, status=1)
    dkad.command("members", "unblock", ALICE)
    assert dkad.report("keys", "reinstate", ALICE)["keys"][0]["fingerprints"] == [desktop.fingerprint]
    assert stored(dkad) == {(ALICE, "ssh"): desktop.file}
    dkad.command("keys", "remove", ALICE, "--fingerprint", desktop.fingerprint)
    assert "stays removed" in dkad.command("keys", "reinstate", ALICE, status=1).stderr and stored(dkad) == {}


def test_a_restore_keeps_a_removal_and_what_it_bars(dkad, prepare, devices, folder):
    laptop, desktop, phone = devices
    bring(dkad, "ssh", signers(laptop, desktop))
    spare = dkad.token(ALICE)
    dkad.command("backup", folder / "backup")
    dkad.command("keys", "remove", ALICE, "--fingerprint", laptop.fingerprint)
    dkad.stop()
    copy = prepare()
    copy.command("restore", folder / "backup", "--journal", dkad.journal)
    assert_skipped(bring(copy, "ssh", signers(laptop, desktop)), "has been removed by its fingerprint")
    assert copy.start().exchange(addition(ALICE, spare, phone.file)).outcome == "token-invalid"
    assert file_at(copy, ALICE) == desktop.file


def test_dka_adds_and_removes_under_a_key_log(logged, devices, folder):
    dkad, (laptop, desktop, phone) = logged()[0], devices
    dkad.token(ALICE)
    for device, name in zip(devices, ("laptop", "desktop", "phone")):
        (folder / name).write_bytes(device.file)
    mail = ["--smtp", f"smtp://127.0.0.1:{dkad.smtp_port}", "--maildir", dkad.mail]

    def register(*flags):
        return dkad.dka("register", ALICE, *flags, *mail, "--state-dir", folder / "pins", cwd=folder)

    def line(fate, device):
        return f"  {fate + ':':7}OpenSSH ED25519 {device.fingerprint} ({device.comment})\n"

    dkad.enrol(ALICE, encoded(PNG))
    assert f"run `dka delete {ALICE}`" in register("--add", "--key", "laptop").stderr
    done = register("--add", "--key", "desktop", "--key", "phone")
    assert line("comes", desktop) + line("comes", phone) + line("stays", laptop) in done.stderr
    assert "replaces" not in done.stderr and "Comment:     Zoë's phone" in done.stdout
    assert "nothing was sent" in register("--add", "--key", "phone").stderr
    assert file_at(dkad, ALICE) == list_of(*devices)

    deleting = ["delete", ALICE, "--fingerprint", desktop.fingerprint, *mail]
    assert line("goes", desktop) + line("stays", laptop) in dkad.dka(*deleting).stderr
    assert file_at(dkad, ALICE) == list_of(laptop, phone) and "nothing was sent" in dkad.dka(*deleting, status=1).stderr
    said = register("--key", "laptop", "--selector", "ssh").stderr
    assert "For another device, give --add" in said and line("goes", phone) + line("stays", laptop) in said


@pytest.mark.own_store
def test_a_request_for_a_list_has_neither_member_of_the_draft(devices):
    def request(*flags, **options):
        return run(BIN / "dka", "request", "--token", "T" * 40, *flags, **options)

    added = json.loads(request("--add", "--key", "-", input=devices[0].line).stdout)
    assert list(added) == ["token", "selector", "add_public_key", "metadata"] and added["selector"] == "ssh"
    removed = json.loads(request("--delete", "--fingerprint", devices[0].fingerprint).stdout)
    assert removed == {"token": "T" * 40, "remove_fingerprint": devices[0].fingerprint}
    assert "Only SSH, age or OpenPGP" in request("--add", "--key", "-", input="a", status=2).stderr
