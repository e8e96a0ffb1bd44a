"""What a key file is: private or public, and of which kind. test_page.py puts the same cases to the page."""
import base64
import hashlib
import json
import re

import pytest

from harness import BIN, HOST, new_address, run
from harness.key_files import as_copied_from_a_page, wrapped
from harness.mail import attachment, entity, message, multipart


@pytest.fixture(params=range(8))
def some_of(request):
    """An eighth of the cases, so that no test takes long under the sanitizers."""
    return lambda files: sorted(files.items())[request.param::8]


def request(file, *flags, **options):
    return run(BIN / "dka", "request", "--token", "T" * 40, "--key", "-", *flags, input=file, text=False, **options)


def encoded(file):
    return base64.b64encode(file).decode()


def keys_named_in(text):
    return re.findall(r"^ *Kind: +(.*?)\s+Fingerprint: +(\S+)", text, re.M)


@pytest.mark.own_store
def test_the_client_refuses_each_private_key_in_each_wrapping(key_files, some_of):
    outcomes = {name: request(file, status=None) for name, file in some_of(wrapped(key_files.private))}
    assert [name for name, done in outcomes.items() if done.returncode != 2 or b"private key" not in done.stderr] == []


@pytest.mark.own_store
def test_the_client_refuses_no_public_file_in_any_wrapping_but_an_archive(key_files, some_of):
    cases = some_of(wrapped(key_files.public))
    refused = [name for name, file in cases if request(file, status=None).returncode]
    assert refused == [name for name, _ in cases if name.endswith("in a tar archive")]


def test_the_server_refuses_each_private_key_as_the_key_and_in_the_metadata(dkad, key_files, some_of):
    for name, file in some_of(key_files.private):
        address = new_address()
        assert dkad.enrol(address, encoded(file)).outcome == "key-private", name
        letter = dkad.enrol(address, metadata={"backup": [encoded(file)]})
        assert letter.outcome == "key-private" and "metadata" in letter.words, name
    assert dkad.count("records") == 0


def test_a_private_key_is_refused_by_every_other_way_in(dkad, key_files):
    jwk, secret = json.loads(key_files.private["a JWK for ES256"]), key_files.private["signify"]
    assert dkad.enrol(new_address(), metadata={"keys": [jwk]}).outcome == "key-private"
    assert dkad.enrol(new_address(), secret.decode()).outcome == "key-private"
    assert dkad.exchange(message(new_address(), multipart(entity("Hi"), attachment(secret)))).outcome == "key-private"
    assert b"--metadata holds a private key" in request(b"AAA", "--metadata", json.dumps(jwk), status=2).stderr
    for members in ({"public_key": encoded(secret)}, {"public_key": "QUFB", "metadata": jwk}):
        assert "private key" in dkad.import_keys({"email_address": new_address(), **members}, status=None).stderr
    assert dkad.count("records") == 0


def test_kind_and_fingerprint_are_those_that_the_keys_own_tool_prints(dkad, dns, key_files, some_of):
    dns.add_txt("_dka.example.com", f"v=DKA1;dka={HOST}")
    for name, file in some_of(key_files.public):
        address = new_address()
        letter = dkad.enrol(address, encoded(file))
        assert letter.result == "stored", name
        shown = dkad.dka("lookup", address).stdout
        assert f"File hash:   {hashlib.sha256(file).hexdigest()} (SHA-256)" in shown
        if name in key_files.known:
            for text in (letter.text, shown, dkad.command("keys", "show", address).stdout):
                assert keys_named_in(text) == key_files.known[name], name
    assert list(dkad.lookup(address).json) == [
        "email_address", "selector", "public_key", "verification_methods", "metadata", "version", "updated_at"
    ]


def test_an_unknown_format_has_no_fingerprint_and_a_long_list_is_cut(dkad, key_files):
    assert "Fingerprint" not in dkad.enrol(new_address(), "QUFB").text
    letter = dkad.enrol(address := new_address(), encoded(key_files.public["age"] * 20))
    assert len(keys_named_in(letter.text)) == 16 and "not listed here: 4" in letter.words
    assert "More keys:   4" in dkad.command("keys", "show", address).stdout


@pytest.mark.own_store
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_text_format_is_cleaned_whatever_comes_before_its_key(key_files, encoding):
    for name in ("age with a comment", "authorized_keys", "signify", "OpenPGP in armour"):
        file = key_files.public[name]
        for text in (file, as_copied_from_a_page(file)):
            saved = ("\n" + text.decode() + "\n").replace("\n", "\r\n").encode(encoding)
            assert json.loads(request(saved).stdout)["public_key"] == encoded(file), name
