"""What a confirmation says when the result may not be the one that was meant."""
import base64
import hashlib

from harness import new_address, run
from harness.openpgp import Key
from harness.own_keys import PNG


def test_it_names_the_key_that_was_replaced_or_deleted(shared, alices_keys):
    dkad, address, ssh, age = shared(), new_address(), alices_keys["ssh"], alices_keys["age"]
    assert "replaced" not in dkad.enrol(address, ssh.encoded).words
    new, old = dkad.enrol(address, age.encoded).words.split("It has replaced this key")
    assert age.fingerprint in new and f"Kind: {ssh.kind} Fingerprint: {ssh.fingerprint}" in old
    assert "again under the selector ssh" in old and "nothing more to do" not in new

    again = dkad.enrol(address, age.encoded).words
    assert "same key" in again and "replaced" not in again
    assert "replaced" not in dkad.enrol(address, "QUFB", selector="other").words
    old = dkad.enrol(address, ssh.encoded, selector="other").words.split("It has replaced this key")[1]
    assert hashlib.sha256(b"AAA").hexdigest() in old and "Kind" not in old
    assert age.fingerprint in dkad.enrol(address, delete=True).words
    assert "replaced" not in dkad.enrol(address, ssh.encoded).words


def test_it_doubts_a_file_that_is_no_key_or_is_someone_elses(shared, alices_keys, folder):
    dkad, address, ssh = shared(), new_address(), alices_keys["ssh"]

    def words_on(file):
        return dkad.enrol(address, base64.b64encode(file).decode()).words

    for file in (PNG, ssh.fingerprint.encode(), ssh.file[:45]):
        assert "not a kind of public key" in words_on(file)
    for selector, key in alices_keys.items():
        assert ("does not name your address" in words_on(key.file)) == bool(key.holder), selector
    mine = Key()
    assert "does not name your address" in words_on(mine.packet + mine.user_id(address) + alices_keys["openpgp"].file)
    making = ["openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-keyout", folder / "key", "-subj"]
    own = run(*making, f"/CN=Me/emailAddress={address.upper()}", text=False).stdout
    assert "right file" not in words_on(run(*making, "/CN=Authority", text=False).stdout + own)


def test_it_says_when_an_openpgp_key_lies_where_wkd_will_not_look(shared, alices_keys):
    remark = (
        "will not find this OpenPGP key in the Web Key Directory (WKD), which serves only the key under the selector"
    )
    dkad, key = shared(openpgp={"enabled": True}), alices_keys["openpgp"].encoded
    assert f"{remark} openpgp." in dkad.enrol(new_address(), key).words
    assert remark not in dkad.enrol(new_address(), key, selector="openpgp").words
    assert "WKD" not in dkad.enrol(new_address(), alices_keys["ssh"].encoded).words
    assert "WKD" not in shared().enrol(new_address(), key).words
