"""Letters about certificates that expire, and the operator's report."""
import re
import shlex

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import dsa, rsa

from harness import wait_for
from harness.expiring import DAY, encoded, in_days, openpgp, smime, ssh_certificate, ssh_key
from harness.fake_time import FakeTime
from harness.keys import GnuPG
from harness.members import sync
from harness.openpgp import KEY_REVOCATION, MADE_AT, Key, lifetime

ANN = "ann@example.com"


def give(dkad, **files):
    records = [{"email_address": f"{name}@example.com", "public_key": encoded(file)} for name, file in files.items()]
    dkad.import_keys(*records)


def reminded(dkad, count):
    """Gives the names of those who have had a letter, once there are that many."""
    wait_for(lambda: len([each for each in dkad.letters().values() if each["DKA-Notice"] == "expiring"]) >= count)
    return [letter["To"].split("@")[0] for letter in dkad.notices(count)]


def test_each_kind_gets_one_letter_that_no_restart_or_rotation_repeats(prepare, folder):
    dkad, revoked = prepare(contact="it-desk@example.com"), Key()
    soon = lifetime(int(in_days(5).timestamp()) - MADE_AT)
    give(
        dkad,
        pgp=openpgp("pgp@example.com", 20),
        subkey=openpgp("subkey@example.com", subkeys=[-30, 5]),
        ssh=ssh_certificate(folder, "ssh", 3),
        x509=smime("ca@example.com", 2) + smime("x509@example.com", 25, "ca@example.com"),
        later=openpgp("later@example.com", 31, subkeys=[5, None]),
        expired=smime("expired@example.com", -1),
        forever=ssh_certificate(folder, "forever"),
        revoked=revoked.packet + revoked.sign(KEY_REVOCATION) + revoked.user_id("revoked@example.com", soon),
        removed=openpgp("removed@example.com", 5),
        Respelt=openpgp("respelt@example.com", 5),
    )
    give(dkad, respelt=openpgp("respelt@example.com"))
    dkad.command("keys", "remove", "removed@example.com", "--no-mail")
    assert reminded(dkad.start(), 4) == ["pgp", "ssh", "subkey", "x509"]
    ways = ["gpg --quick-set-expire", "sign your key again", "OpenPGP subkey", "ask the authority"]
    for letter, days, way in zip(dkad.notices(4), (20, 3, 5, 25), ways):
        assert re.search(f"expires on ({in_days(days - 0.01):%F}|{in_days(days):%F})", letter.words)
        assert way in letter.words and "it-desk@example.com" in letter.words and letter.result is None

    dkad.stop()
    dkad.command("rotate-seal")
    give(dkad, new=openpgp("new@example.com", 1))
    assert reminded(dkad.start(), 5) == ["new", "pgp", "ssh", "subkey", "x509"]


@pytest.mark.release_only
def test_the_daily_check_writes_at_thirty_days_and_at_seven_unless_the_key_is_renewed(prepare):
    dkad = prepare()
    give(dkad, ann=openpgp(ANN, 40), bo=openpgp("bo@example.com", 40), clock=openpgp("clock@example.com", 2))
    time = FakeTime(dkad)
    assert reminded(dkad, 1) == ["clock"]
    time.jump(11 * DAY)
    assert reminded(dkad, 3) == ["ann", "bo", "clock"]
    renewed = encoded(openpgp("bo@example.com", 400))
    dkad.import_keys({"email_address": "bo@example.com", "public_key": renewed}, flags=["--no-mail"])
    give(dkad, day20=openpgp("day20@example.com", 22))
    time.jump(20 * DAY)
    assert reminded(dkad, 4) == ["ann", "bo", "clock", "day20"]
    time.jump(34 * DAY)
    assert reminded(dkad, 5) == ["ann", "ann", "bo", "clock", "day20"]


def test_the_times_can_be_set_or_turned_off(prepare):
    dkad = prepare(registration={"remind_before": []}, language="de")
    give(dkad, ann=openpgp(ANN, 50), bo=openpgp("bo@example.com", 5))
    dkad.start().enrol("cy@example.com")
    assert dkad.notices(0) == [] and dkad.count("expiries") == 0
    dkad.reload(registration={"remind_before": ["60d"]})
    assert reminded(dkad, 2) == ["ann", "bo"] and "Um ihn zu verlängern" in dkad.notices(2)[0].words


@pytest.mark.own_store
def test_two_nodes_send_one_letter(nodes, postgres):
    first, second = nodes(postgres.new_database(), registration={"remind_before": []})
    give(first, **{f"p{number}": openpgp(f"p{number}@example.com", 5) for number in range(450)})
    for node in (first, second):
        node.configure(registration={"remind_before": ["30d", "7d"]})
        node.reload()
    assert len(set(reminded(first, 450))) == 450


@pytest.mark.own_store
@pytest.mark.parametrize("whose", ["key", "subkey"])
def test_the_commands_in_the_letter_renew_the_key(dkad, folder, cleanup, whose):
    gpg = cleanup.enter_context(GnuPG(folder / "gnupg"))
    then = ["--faked-system-time", f"{in_days(-20):%Y%m%dT%H%M%S}!"]
    gpg(*then, "--quick-generate-key", ANN, "ed25519", "default", "10d" if whose == "key" else "never")
    fingerprint = re.search(r"fpr:+(\w+)", gpg("--with-colons", "--list-keys").stdout)[1]
    gpg(*then, "--quick-add-key", fingerprint, "cv25519", "encrypt", "10d")
    letter = dkad.enrol(ANN, encoded(gpg.export()), selector="openpgp")
    assert "Take note: this certificate expired on" in letter.words
    for command in re.findall(r"^ +gpg (.*)", letter.text, re.M):
        gpg(*shlex.split(command))
    assert "expired" not in dkad.enrol(ANN, encoded(gpg.export()), selector="openpgp").words
    gpg("--encrypt", "--armor", "--recipient", ANN, input="Hello")


def test_a_confirmation_warns_only_of_a_certificate_that_has_expired(dkad, folder):
    for days in (-2, 2):
        for file in (smime(ANN, days), ssh_certificate(folder, f"ssh{days}", days), openpgp(ANN, days)):
            letter = dkad.enrol(ANN, encoded(file))
            assert letter.outcome == "stored" and ("this certificate expired on" in letter.words) == (days < 0)


def test_the_report_lists_who_needs_chasing(start, folder, signer):
    dkad, short = start(registration={"remind_before": []}), rsa.generate_private_key(65537, 1024)
    forms = serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH
    bare = short.public_key().public_bytes(serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo)
    with GnuPG(folder / "gnupg") as gpg:
        gpg.generate("pgp@example.com", "rsa1024")
        weak = {"pgp": gpg.export(), "bare": bare, "x509": smime("x509@example.com", 10, key=short)}
    weak["dsa"] = dsa.generate_private_key(1024).public_key().public_bytes(*forms)
    weak["ssh"] = ssh_key(folder, "good") + short.public_key().public_bytes(*forms)
    give(dkad, **weak, strong=ssh_key(folder, "strong", "-t", "rsa", "-b", "2048"), old=openpgp("old@example.com", -3))
    dkad.enrol("signed@example.com", signer=signer)
    dkad.enrol("Unsigned+x@example.com", selector="ssh")

    report = dkad.report("members", "report")
    assert (report["listed_domains"], report["no_key"]) == ([], [])
    assert report["unsigned"] == [{"email_address": "Unsigned+x@example.com", "selector": "ssh"}]
    assert [(each["email_address"].split("@")[0], each["weakness"]) for each in report["weak"]] == [
        (name, "DSA" if name == "dsa" else "RSA with 1024 bits") for name in sorted(weak)
    ]
    for within, names in (("9d", ["old"]), ("30d", ["old", "x509"])):
        expiring = dkad.report("members", "report", "--expiring", within)["expiring"]
        assert [each["email_address"].split("@")[0] for each in expiring] == names
    assert re.search("Expired +old@.*\nExpires +x509@", dkad.command("members", "report", "--expiring", "30d").stdout)

    rows = [f"{name}@example.com" for name in [*weak, "strong", "old", "unsigned", "blocked", "root"]]
    sync(dkad, ["Email,Aliases", *rows, "s@example.com,signed@example.com", "zoe@example.com,a.zoe@example.com"])
    dkad.command("members", "block", "blocked@example.com")
    report = dkad.report("members", "report")
    assert (report["no_key"], report["blocked"]) == (["zoe@example.com"], ["blocked@example.com"])
    printed = dkad.command("members", "report").stdout
    assert "No key    zoe@example.com" in printed and "unsigned keys: 1; weak keys: 5" in printed
    assert dkad.report("members", "report", "--domain", "example.org")["weak"] == []
