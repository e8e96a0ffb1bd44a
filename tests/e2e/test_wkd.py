import base64
import re

import pytest

from harness import HOST, run, wait_for
from harness.certificates import Authority
from harness.keys import GnuPG
from harness.wks import hash_of, wkd

ON = {"enabled": True}
ROOT = "/.well-known/openpgpkey"
BOB = "bob@example.com"


def publish(dkad, address, key):
    return dkad.enrol(address, base64.b64encode(key).decode(), selector="openpgp")


@pytest.fixture
def gpg(folder, cleanup):
    return cleanup.enter_context(GnuPG(folder / "gnupg"))


def test_both_methods_serve_binary_and_nothing_else_is_listed(start, gpg):
    dkad, fingerprint = start(openpgp=ON), gpg.generate("Joe Doe <Joe.Doe@Example.COM>")
    words = publish(dkad, "Joe.Doe@example.com", gpg.export("--armor")).words
    assert "also find it in the Web Key Directory" in words and fingerprint in words

    # The hash is the draft's own example.
    advanced = dkad.get(f"{ROOT}/example.com/hu/iy9q119eutrkn8s1mk4r39qejnbu3n5q?l=Joe.Doe")
    assert (
        advanced.body[0] & 0x80
        and fingerprint in gpg("--show-keys", "--with-colons", input=advanced.body, text=False).stdout.decode()
    )
    assert (advanced.headers["Content-Type"], advanced.headers["Access-Control-Allow-Origin"]) == (
        "application/octet-stream",
        "*",
    )
    direct = f"{ROOT}/hu/{hash_of('joe.doe')}"
    assert dkad.get(direct, headers={"Host": "Example.com:443"}).body == advanced.body
    assert wkd(dkad, "joe.doe", method="HEAD")[::2] == (200, b"")
    for prefix, headers in ((f"{ROOT}/example.org", {}), (ROOT, {"Host": "example.org"})):
        assert dkad.get(f"{prefix}/submission-address", headers=headers).body == f"key-submission@{HOST}\n".encode()
        assert dkad.get(f"{prefix}/policy", headers=headers).body.endswith(b"\n")
        assert dkad.get(f"{prefix}/hu/{hash_of('key-submission')}", headers=headers).status == 200
    for path in (
        direct,
        f"{ROOT}/",
        f"{ROOT}/example.com/",
        f"{ROOT}/example.com/hu/",
        f"{ROOT}/example.net/policy",
        f"{ROOT}/example.org/hu/{hash_of('joe.doe')}",
    ):
        assert dkad.get(path).status == 404


def test_it_is_off_by_default_and_indexes_what_is_there_when_turned_on(dkad, gpg):
    gpg.generate(BOB)
    assert "Web Key Directory" not in publish(dkad, BOB, gpg.export()).words
    assert wkd(dkad, "bob").status == 404
    with dkad.smtp() as client:
        client.helo(), client.mail(BOB)
        assert client.rcpt(f"key-submission@{HOST}")[0] == 550
    dkad.stop()
    dkad.configure(openpgp=ON)
    dkad.start()
    wait_for(lambda: wkd(dkad, "bob").status == 200)
    dkad.command("keys", "remove", BOB, "--selector", "openpgp")
    assert wkd(dkad, "bob").status == 404 and dkad.count("derivatives") == 0


def test_only_the_addressees_part_of_a_certificate_is_served(start, gpg, folder):
    dkad, friend, bob = start(openpgp=ON), gpg.generate("friend@example.org"), gpg.generate(f"Bob <{BOB}>")
    for user_id in ("Secret <bob@elsewhere.example>", f"Old name <{BOB}>"):
        gpg("--quick-add-uid", bob, user_id)
    gpg("--quick-revoke-uid", bob, f"Old name <{BOB}>")
    gpg("--quick-add-key", bob, "ed25519", "sign")
    gpg("--local-user", friend, "--quick-sign-key", bob)
    (folder / "photo.jpg").write_bytes(b"\xff\xd8\xff\xe0\0\x10JFIF\0" + bytes(100))
    gpg("--command-fd", "0", "--edit-key", bob, "addphoto", "save", input=f"{folder}/photo.jpg\ny\n")

    def packets(key):
        return gpg("--list-packets", input=key, text=False).stdout.decode()

    sent = gpg.export(bob, friend)
    publish(dkad, BOB, sent)
    served = packets(wkd(dkad, "bob").body)
    assert "attribute packet" in packets(sent) and "attribute packet" not in served and friend[-16:] not in served
    assert sorted(re.findall('user ID packet: "(.*)"', served)) == [f"Bob <{BOB}>", f"Old name <{BOB}>"]
    assert served.count("public sub key packet") == 2 and "sigclass 0x30" in served
    assert base64.b64decode(dkad.key_of(BOB, "openpgp")) == sent


def test_a_record_that_wkd_cannot_serve_stays_a_record_and_the_letter_says_why(start, gpg):
    dkad = start(openpgp=ON)
    gpg.generate("eve@example.com")
    forged = gpg.export().replace(b"eve@example.com", BOB.encode())
    for key, words in (
        (b"no certificate", "not an OpenPGP certificate"),
        (gpg.export(), "no user ID"),
        (forged, "no user ID"),
    ):
        letter = publish(dkad, BOB, key)
        assert letter.result == "stored" and "is not served" in letter.words and words in letter.words
        assert wkd(dkad, "bob").status == 404 and base64.b64decode(dkad.key_of(BOB, "openpgp")) == key


def test_secret_packets_are_refused_however_they_are_wrapped(start, gpg):
    dkad = start(openpgp=ON)
    gpg.generate(BOB)
    binary, armoured = (gpg("--export-secret-keys", *flags, text=False).stdout for flags in ([], ["--armor"]))
    for key in (binary, armoured, gpg.export() + binary, armoured.replace(b"PRIVATE", b"PUBLIC")):
        assert publish(dkad, BOB, key).outcome == "key-private"
    assert dkad.key_of(BOB, "openpgp") is None


def test_an_appended_revocation_certificate_is_served(start, gpg):
    dkad, fingerprint = start(openpgp=ON), gpg.generate(BOB)
    revocation = (gpg.home / f"openpgp-revocs.d/{fingerprint}.rev").read_bytes().replace(b":-----", b"-----")
    publish(dkad, BOB, gpg.export("--armor") + revocation)
    assert b"sigclass 0x20" in gpg("--list-packets", input=wkd(dkad, "bob").body, text=False).stdout


@pytest.mark.parametrize("is_case_sensitive", [False, True])
def test_spellings_that_share_a_hash(start, gpg, is_case_sensitive):
    dkad, keys = start(openpgp=ON, addresses={"case_sensitive": is_case_sensitive}), {}

    def enrol(local_part):
        fingerprint = gpg.generate(f"{local_part}@example.com")
        publish(dkad, f"{local_part}@example.com", gpg.export(fingerprint))
        keys[wkd(dkad, local_part, f"?l={local_part}").body] = local_part

    def served():
        return [keys.get(wkd(dkad, "bob", query).body) for query in ("", "?l=Bob", "?l=BOB", "?l=bOb")]

    enrol("Bob")
    assert served() == ([None, "Bob", None, None] if is_case_sensitive else ["Bob"] * 4)
    enrol("BOB")
    assert served() == ([None, "Bob", "BOB", None] if is_case_sensitive else ["BOB"] * 4)
    enrol("bob")
    assert served() == (["bob", "Bob", "BOB", None] if is_case_sensitive else ["bob"] * 4)
    dkad.enrol("BOB@example.com", selector="openpgp", delete=True)
    assert served() == (["bob", "Bob", None, None] if is_case_sensitive else [None] * 4)


def test_the_rate_limit_is_shared_with_lookups(start):
    dkad = start(openpgp=ON, limits={"lookups_per_minute": 2})
    assert [dkad.lookup(BOB).status, wkd(dkad, "bob").status, wkd(dkad, "bob").status] == [404, 404, 429]


def test_an_older_derived_row_cannot_be_put_back(start, gpg):
    dkad = start(openpgp=ON)
    gpg.generate(BOB)
    publish(dkad, BOB, gpg.export())
    dkad.sql("CREATE TABLE stolen AS SELECT * FROM derivatives")
    dkad.enrol(BOB, selector="openpgp", delete=True)
    dkad.sql("INSERT INTO derivatives SELECT * FROM stolen")
    assert wkd(dkad, "bob").status == 500


def test_further_certificates_are_chosen_by_sni_and_doctor_checks_them(start, dns, folder):
    authority = Authority(folder)
    files = [
        {"certificate": str(certificate), "private_key": str(key)}
        for certificate, key in (authority.issue(HOST), authority.issue("openpgpkey.example.com"))
    ]
    dkad = start(openpgp=ON, tls=files[0], **{"tls.more": (files[1],)})
    dkad.tls.load_verify_locations(authority.file)
    for name in (HOST, "openpgpkey.example.com"):
        assert dkad.get(f"{ROOT}/example.com/policy", name=name).status == 200

    records = dkad.command("dns-records").stdout
    assert f"openpgpkey.example.org. 3600 IN CNAME {HOST}." in records
    dns.add(f"{records}{HOST}. A 127.0.0.1")
    report = dkad.report(
        "doctor", "--ca-file", authority.file, "--https-port", dkad.https_port, "--smtp-port", dkad.smtp_port, status=1
    )
    good, bad = [check for check in report["checks"] if check["check"] == "wkd"]
    assert (good["status"], bad["status"]) == ("ok", "failure") and "openpgpkey.example.org" in bad["fix"]
    assert (
        "openpgpkey"
        in run(
            "openssl",
            "s_client",
            "-showcerts",
            "-servername",
            "OpenPGPKey.example.com",
            "-connect",
            f"127.0.0.1:{dkad.https_port}",
        ).stdout
    )
