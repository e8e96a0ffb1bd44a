"""What `dka` warns of, and asks on a terminal."""
import json

import pytest

from harness import BIN, HOST, run, run_on_terminal
from harness.own_keys import PNG, new_age_key
from harness.wks import wkd

pytestmark = pytest.mark.own_store
ALICE, BOB = "alice@example.com", "bob@example.com"


@pytest.fixture
def dka(dkad, dns):
    """Gives all that it printed. With `typed`, it runs on a terminal."""
    dns.add_txt("_dka.example.com", f"v=DKA1;dka={HOST}")
    dkad.token(ALICE)
    mail = ["--smtp", f"smtp://127.0.0.1:{dkad.smtp_port}", "--maildir", dkad.mail]

    def call(*words, typed=None, status=0):
        command = [BIN / "dka", *words, *dkad.network, *([] if words[0] == "lookup" else mail)]
        if typed is None:
            done = run(*command, status=status)
            return done.stderr + done.stdout
        return run_on_terminal(*command, typed=typed, status=status)

    return call


def test_a_script_is_warned_and_never_asked(dka, dkad, alices_keys, folder):
    ssh = alices_keys["ssh"]
    assert "give --selector ssh" in dka("register", BOB, "--key", ssh.path)
    assert dkad.key_of(BOB) == ssh.encoded
    assert "warning" not in dka("register", BOB, "--key", ssh.path, "--selector", "default")
    (folder / "png").write_bytes(PNG)
    said = dka("register", BOB, "--key", folder / "png")
    assert (
        "no known kind" in said and f"replaces the key under the selector default: {ssh.kind} {ssh.fingerprint}" in said
    )
    for selector in ("openpgp", "smime"):
        words = ["--key", alices_keys[selector].path, "--selector", selector]
        assert f"does not name {BOB}" in dka("register", BOB, *words)
        assert "warning" not in dka("register", ALICE, *words)


def test_a_person_is_asked(dka, dkad, alices_keys, folder):
    ssh, age = alices_keys["ssh"], alices_keys["age"]
    assert "nothing was sent" in dka("register", ALICE, "--key", ssh.path, typed="\x04", status=1)
    assert "[Y/n]" in dka("register", ALICE, "--key", ssh.path, typed="\n")
    dka("register", ALICE, "--key", age.path, typed="n\n")
    assert [dkad.key_of(ALICE, name) for name in ("ssh", "age", "default")] == [ssh.encoded, None, age.encoded]

    (folder / "age").write_bytes(new_age_key())
    letters = len(dkad.letters())
    said = dka("register", ALICE, "--key", folder / "age", typed="\n", status=1)
    assert age.fingerprint in said and "nothing was sent" in said and "[Y/n]" not in said
    assert dkad.key_of(ALICE) == age.encoded and len(dkad.letters()) <= letters + 1
    assert "Version:     2" in dka("register", ALICE, "--key", folder / "age", typed="y\n")
    assert "?" not in dka("register", ALICE, "--key", ssh.path, "--yes", typed="")
    assert dkad.key_of(ALICE) == ssh.encoded


def test_a_miss_points_to_the_keys_that_there_are(dka, dkad, alices_keys):
    for selector in ("ssh", "smime"):
        dkad.enrol(ALICE, alices_keys[selector].encoded, selector=selector)
    said = dka("lookup", ALICE, typed="", status=1)
    assert f"With --selector ssh there is a key: OpenSSH ED25519 {alices_keys['ssh'].fingerprint}" in said
    assert said.count("With --selector") == 2 and "With" not in dka("lookup", BOB, typed="", status=1)
    misses = dkad.metric('dkad_lookups_total{status="404"}')
    assert "With" not in dka("lookup", ALICE, status=1)
    assert dkad.metric('dkad_lookups_total{status="404"}') == misses + 1

    said = dka("delete", ALICE, typed="\n")
    assert "nothing to delete" in said and "With --selector ssh" in said and "Asked" not in said
    assert "so there was nothing to delete" in dka("delete", ALICE)
    assert "nothing to delete" not in dka("delete", ALICE, "--selector", "ssh", typed="")
    assert dkad.key_of(ALICE, "ssh") is None


def test_the_advice_follows_the_servers_selector_for_openpgp(dka, dkad, alices_keys):
    key = alices_keys["openpgp"]
    dkad.stop()
    dkad.configure(openpgp={"enabled": True, "selector": "pgp"})
    dkad.start()
    assert "under the selector pgp." in dka("register", ALICE, "--key", key.path, typed="\n")
    assert dkad.key_of(ALICE, "pgp") == key.encoded and wkd(dkad, "alice").status == 200
    assert "With --selector pgp there is a key" in dka("lookup", ALICE, "--selector", "openpgp", typed="", status=1)
    assert "give --selector pgp" in dka("register", ALICE, "--key", key.path)

    dkad.stop()
    dkad.configure(openpgp={"selector": "default"})
    dkad.start()
    assert "warning" not in dka("register", ALICE, "--key", key.path)
    assert dka("lookup", ALICE, "--selector", "ssh", typed="", status=1).count("With --selector") == 1


def test_request_checks_the_form_of_the_token(alices_keys):
    def request(token, *words, **options):
        return run(BIN / "dka", "request", "--token", token, *(words or ["--delete"]), **options)

    token = "Ab1x" * 10
    wrapped = request(f" {token[:30]}\r\n{token[30:]} ")
    assert json.loads(wrapped.stdout)["token"] == token and wrapped.stderr == ""
    for wrong in ("abc", "YOUR_TOKEN", f"Your token: {token}", f"https://{HOST}/#token={token}", f"“{token}”"):
        refused = request(wrong, status=2)
        assert "not a token" in refused.stderr and refused.stdout == "" and token not in refused.stderr
    # Other servers may make tokens of another form.
    for unusual in (token[1:], "123e4567-e89b-12d3-a456-426614174000"):
        assert "not of the usual form" in request(unusual).stderr
    assert "give --selector age" in request(token, "--key", alices_keys["age"].path).stderr
