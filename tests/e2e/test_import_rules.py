"""What a nightly import may undo, and what makes it fail."""
import base64
import json
import re

import pytest

from harness import run
from harness.mail import message, payload
from harness.openpgp import KEY_REVOCATION, Key

ALICE, BOB = "alice@example.com", "bob@example.com"


def line(address=ALICE, key="QUFB", **more):
    return {"email_address": address, "public_key": key, **more}


def b64(data):
    return base64.b64encode(data).decode()


def test_the_same_json_twice_is_one_version_and_an_owners_change_stays(dkad):
    carol, dave = "carol@example.com", "dave@example.com"
    nightly = [line(), line(BOB), line(carol, "QkJC"), line(carol), line(dave, version=4), line("a@elsewhere.example")]
    assert "imported: 5; already there: 0; replaced: 1; skipped: 1" in dkad.import_keys(*nightly).stdout
    assert "imported: 0; already there: 5; skipped: 1" in dkad.import_keys(*nightly).stdout
    dkad.enrol(ALICE, "T1dO"), dkad.enrol(BOB, delete=True), dkad.enrol(dave, "T1dO")
    later = [*nightly, line("Alice@example.com"), line(BOB, version=9)]

    report = json.loads(dkad.import_keys(*later, flags=["--json"]).stdout)
    assert (report["imported"], report["unchanged"]) == (0, 2)
    reasons = [re.search("enrolled|deleted|another domain", each["reason"])[0] for each in report["skipped"]]
    assert reasons == ["enrolled", "deleted", "enrolled", "another domain", "enrolled", "deleted"]
    for _ in "ab":
        dkad.import_keys(*nightly, flags=["--replace"])
    records = [dkad.report("keys", "show", address) for address in (ALICE, BOB, carol, dave)]
    assert [(each["public_key"], each["version"]) for each in records] == [("QUFB", n) for n in (3, 2, 2, 6)]
    token = dkad.token(ALICE)
    dkad.import_keys(*nightly)
    assert dkad.exchange(message(ALICE, payload(token, "T1dO"))).result == "stored"


def test_an_export_with_several_spellings_goes_into_another_dkad_whole_and_once(prepare):
    dkad = prepare()
    records = [
        line(f"{name}{number}@example.com", verification_methods=["mailbox-control"])
        for number in range(1100)
        for name in ("user", "User")
    ]
    for counts in ("imported: 2200; already there: 0\n", "imported: 0; already there: 2200\n"):
        assert dkad.import_keys(*records, flags=["--keep-verification"]).stdout.endswith(counts)


def test_json_does_not_undo_the_revocation_of_a_certificate(prepare):
    dkad, key = prepare(), Key()
    user_id = key.user_id(ALICE)
    dkad.import_keys(line(key=b64(key.packet + key.sign(KEY_REVOCATION) + user_id)))
    assert "has a revocation that this copy lacks" in dkad.import_keys(line(key=b64(key.packet + user_id))).stdout


@pytest.fixture(scope="module")
def ssh_key(tmp_path_factory):
    file = tmp_path_factory.mktemp("ssh") / "key"
    run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "", "-f", file)
    return {"public": file.with_suffix(".pub").read_text().strip(), "private": file.read_text()}


@pytest.mark.parametrize(
    "format, other, status",
    [
        ("jsonl", '{{"email_address": "bob@example.com", "public_key": "!"}}', 1),
        ("jsonl", '{{"email_address": "bob@example.com", "public_key": "{private_base64}"}}', 1),
        ("jsonl", '{{"email_address": "bob@example.com", "public', 1),
        ("jsonl", '{{"email_address": "bob@example.net", "public_key": "QUFB"}}', 0),
        ("csv", "bob@example.com,{public:.60}", 1),
        ("csv", "bob@example.com,ssh-ed25519 AA", 1),
        ("csv", 'bob@example.com,"{private}"', 1),
        ("csv", "bob@example.com,{public},more", 1),
        ("csv", "bob@example.net,{public}", 0),
        ("csv", "bob@example.com,", 0),
        ("csv", ",{public}", 0),
        ("ssh", "bob@example.com {public:.60}", 1),
        ("ssh", "bob@example.com ssh-ed25519", 1),
        ("ssh", "{private}", 1),
        ("ssh", "Those who may sign", 0),
        ("ssh", "bob@example.net {public}", 0),
        ("ssh", "*@example.com cert-authority {public}", 0),
    ],
)
def test_a_damaged_or_private_key_fails_the_command_and_spares_the_rest(prepare, ssh_key, format, other, status):
    dkad, key = prepare(), ssh_key["public"]
    good = {"jsonl": json.dumps(line()), "csv": f"email,key\n{ALICE},{key}", "ssh": f"{ALICE} {key}"}[format]
    text = f"{good}\n{other.format(**ssh_key, private_base64=b64(ssh_key['private'].encode()))}\n"
    for flags in (["--dry-run"], []):
        done = dkad.command("keys", "import", "-", "--format", format, "--json", *flags, input=text, status=status)
        report = json.loads(done.stdout)
        assert (report["imported"], len(report["skipped"])) == (1, 1)
        assert (report["skipped"][0]["reason"] in done.stderr) == bool(status)
    assert dkad.count("records") == 1


def test_a_folder_of_keyrings_fails_for_a_damaged_one_but_not_for_another_file(prepare, folder):
    dkad, key = prepare(), Key()
    (folder / "alice.gpg").write_bytes(key.packet + key.user_id(ALICE))
    (folder / "README").write_text("These are our keys.\n")
    dkad.command("keys", "import", folder, "--format", "openpgp")
    (folder / "bob.gpg").write_bytes((key.packet + key.user_id(BOB))[:-9])
    assert "bob.gpg" in dkad.command("keys", "import", folder, "--format", "openpgp", status=1).stderr
