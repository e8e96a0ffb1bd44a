import base64
import urllib.parse

import pytest

from harness import new_address, wait_for
from harness.key_files import FILES, FINGERPRINTS
from harness.openpgp import (
    ED25519, KEY_REVOCATION, MADE_AT, PUBLIC_KEY, SUBKEY_REVOCATION, X25519, Key, dearmoured, hashed_key, lifetime,
    packet, packets_in, subpacket,
)
from harness.wks import wkd

ON = {"hkp": True}


@pytest.fixture
def dkad(start):
    return start(openpgp=ON)


def publish(dkad, address, key):
    assert "also find it" in dkad.enrol(address, base64.b64encode(key).decode(), selector="openpgp").words


def search(dkad, text, operation="get"):
    return dkad.get(f"/pks/lookup?op={operation}&options=mr&search={urllib.parse.quote(text, safe='+')}")


def found(dkad, text):
    response = search(dkad, text)
    assert (response.status, response.headers["Content-Type"]) == (200, "application/pgp-keys")
    return dearmoured(response.body)


def primaries(key):
    return [body for tag, body in packets_in(key) if tag == PUBLIC_KEY]


@pytest.mark.parametrize("version, algorithm", [(4, 22), (6, ED25519)])
def test_a_key_is_found_by_address_fingerprint_and_key_id(dkad, version, algorithm):
    key, subkey, old = Key(version, algorithm), Key(version, X25519), Key(version, algorithm)
    current = key.packet + key.user_id("Joe <Joe+a@example.com>") + key.subkey(subkey.body)
    earlier = old.packet + old.user_id("Joe+a@example.com")
    publish(dkad, "Joe+a@example.com", current + key.user_id("joe@elsewhere.example") + earlier)
    for text in ("Joe+a@example.com", "<joe+a@Example.com>"):
        assert found(dkad, text) == current + earlier == wkd(dkad, "joe+a").body
    for each in (key, subkey):
        for text in (f"0x{each.fingerprint}", each.fingerprint.lower(), f"0X{each.key_id}"):
            assert found(dkad, text) == current
    assert (b"\n=" in search(dkad, key.key_id).body) == (version == 4)
    dkad.enrol("Joe+a@example.com", selector="openpgp", delete=True)
    assert [search(dkad, text).status for text in ("Joe+a@example.com", key.fingerprint, subkey.key_id)] == [404] * 3


def test_the_index_has_dates_and_flags_and_escapes_user_ids(dkad):
    bob, key = "bob@example.com", Key()
    odd, old = f"a:b%\npub:1 ü <{bob}>", f"Old <{bob}>"
    user_ids = key.user_id(odd, lifetime(60)) + key.user_id(old, lifetime(60)) + key.certify(old, kind=0x30, after=1)
    publish(dkad, bob, key.packet + key.sign(KEY_REVOCATION) + user_ids)
    assert search(dkad, bob, "index").body.decode().splitlines() == [
        "info:1:1",
        f"pub:{key.fingerprint}:22:255:{MADE_AT}:{MADE_AT + 60}:re",
        f"uid:{urllib.parse.quote(odd)}:::",
        f"uid:{urllib.parse.quote(old)}:::r",
    ]


def test_every_miss_looks_the_same_and_nothing_is_uploaded(dkad):
    key, gone = Key(), Key()
    publish(dkad, "bob@example.com", key.packet + key.user_id("Bob Smith <bob@example.com>"))
    publish(dkad, "bob@example.org", gone.packet + gone.user_id("bob@example.org"))
    dkad.enrol("carol@example.com")
    dkad.reload(domains=["example.com"])
    texts = ["", "bob", "Bob Smith", "@example.com", "ob@example.com", "%@example.com", "carol@example.com"]
    texts += ["bob@example.org", gone.fingerprint, Key().fingerprint, "0" * 24 + key.key_id, key.fingerprint[:16]]
    texts += [f"0x{key.key_id[8:]}", f"0x{key.fingerprint[2:]}"]
    misses = [search(dkad, text, operation) for text in texts for operation in ("get", "index")]
    assert {miss.status for miss in misses} == {404}
    assert len({(miss.body, *(item for item in miss.headers.items() if item[0] != "Date")) for miss in misses}) == 1

    assert [dkad.get(f"/pks/lookup?{query}").status for query in ("op=get", "op=stats&search=a")] == [400, 501]
    assert [dkad.get(path, "POST").status for path in ("/pks/add", "/pks/lookup")] == [405, 405]
    assert dkad.metric('dkad_hkp_lookups_total{status="404"}') == len(misses)


def test_it_is_off_by_default_and_shares_the_rate_limit(start):
    dkad, key = start(openpgp={"enabled": True}), Key()
    publish(dkad, "bob@example.com", key.packet + key.user_id("bob@example.com"))
    assert search(dkad, key.fingerprint).status == 404
    dkad.stop()
    dkad.configure(openpgp={"hkp": True, "enabled": False}, limits={"lookups_per_minute": 2})
    assert '"enabled" is false' in dkad.command("check-config", status=2).stderr
    dkad.configure(openpgp={"enabled": True})
    dkad.start()
    assert [dkad.lookup("a@example.com").status, *(search(dkad, key.key_id).status for _ in "ab")] == [404, 200, 429]


def test_a_key_under_two_addresses_brings_what_either_copy_says(dkad):
    key, subkey = Key(), Key(4, X25519)
    first, second = key.user_id("a@example.com"), key.user_id("b@example.org")
    bound, revocation = key.subkey(subkey.body), key.sign(KEY_REVOCATION, after=1)
    of_subkey = key.sign(SUBKEY_REVOCATION, hashed_key(subkey.body), after=1)
    publish(dkad, "a@example.com", key.packet + first + second + bound)
    publish(dkad, "b@example.org", key.packet + revocation + first + second + bound + of_subkey)
    assert found(dkad, key.fingerprint) == key.packet + revocation + first + second + bound + of_subkey
    assert search(dkad, key.key_id, "index").body.splitlines()[1].endswith(b":r")


@pytest.mark.parametrize("is_revoking_copy_first", [True, False])
def test_a_user_id_that_is_revoked_in_another_addresss_copy_is_revoked(dkad, is_revoking_copy_first):
    # The smaller copy comes first. Signatures vary in length by a byte or two, so chance would decide without padding.
    key, padding = Key(), subpacket(100, bytes(100))
    lost = key.user_id("a@example.com", padding if is_revoking_copy_first else b"")
    kept = key.user_id("b@example.org", b"" if is_revoking_copy_first else padding)
    revocation = key.certify("a@example.com", kind=0x30, after=1)
    unpublished = key.user_id("c@elsewhere.example") + key.certify("c@elsewhere.example", kind=0x30, after=1)
    publish(dkad, "a@example.com", key.packet + lost + kept)
    publish(dkad, "b@example.org", key.packet + lost + revocation + kept + unpublished)
    user_ids = kept + lost + revocation if is_revoking_copy_first else lost + revocation + kept
    assert found(dkad, key.fingerprint) == key.packet + user_ids
    dkad.enrol("a@example.com", selector="openpgp", delete=True)
    assert found(dkad, key.fingerprint) == key.packet + kept


def test_large_and_repeated_claims_do_not_crowd_out_a_key_that_cannot_be_proved(dkad):
    owned = (FILES / "public-version-5-ed448.pgp").read_bytes()
    (body,), padding = primaries(owned), subpacket(100, bytes(44000))
    for address in [new_address() for _ in range(10)]:
        keys = [Key(6, ED25519) for _ in range(10)]
        publish(dkad, address, b"".join(key.packet + key.user_id(address, padding) + key.subkey(body) for key in keys))
    publish(dkad, "bob@example.com", owned)
    answer = found(dkad, FINGERPRINTS["public-version-5-ed448.pgp"])
    assert primaries(answer)[0] == body and len(answer) < 4.5 * 2**20


@pytest.mark.parametrize("version, algorithm", [(4, 22), (4, ED25519), (6, ED25519)])
@pytest.mark.parametrize("is_owner_first", [True, False])
def test_someone_elses_claim_does_not_displace_the_owner(dkad, version, algorithm, is_owner_first):
    key, signing, encrypting = Key(version, algorithm), Key(version, algorithm), Key(version, X25519)
    owned = key.packet + key.user_id("bob@example.com") + key.signing_subkey(signing) + key.subkey(encrypting.body)
    eve = Key(version, algorithm)
    claims = [
        lambda address: eve.packet + eve.user_id(address) + b"".join(
            eve.subkey(each.body) for each in (key, signing, encrypting)
        ),
        lambda address: eve.packet + eve.user_id(address) + b"".join(
            eve.signing_subkey(each, consenting=eve) for each in (key, signing)
        ),
        lambda address: eve.packet + eve.user_id(address) + eve.signing_subkey(signing, kind=0),
        lambda address: owned + key.user_id(address, by=eve) + key.sign(KEY_REVOCATION, by=eve),
        lambda address: signing.packet + signing.user_id(address, by=eve),
        lambda address: packet(PUBLIC_KEY, encrypting.body) + encrypting.user_id(address, by=eve),
    ]
    steps = [(address := new_address(), claim(address)) for claim in claims]
    steps.insert(0 if is_owner_first else len(steps), ("bob@example.com", owned))
    for address, certificate in steps:
        assert dkad.enrol(address, base64.b64encode(certificate).decode(), selector="openpgp").result == "stored"

    for text in (key.fingerprint, key.key_id, signing.fingerprint, signing.key_id, "bob@example.com"):
        assert found(dkad, text) == owned
    # Nothing shows whose a key for encryption is, so each claim is served.
    assert key.body in primaries(found(dkad, encrypting.fingerprint))


def test_an_imported_key_is_served_once_it_is_indexed(dkad):
    key = Key()
    certificate = key.packet + key.user_id("bob@example.com")
    encoded = base64.b64encode(certificate).decode()
    dkad.import_keys({"email_address": "bob@example.com", "selector": "openpgp", "public_key": encoded})
    wait_for(lambda: search(dkad, key.key_id).status == 200)
    assert found(dkad, key.key_id) == certificate
