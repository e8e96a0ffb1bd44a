"""GnuPG and Sequoia, finding dkad through DNS on port 443."""
import base64
import re
import struct
import zlib

import pytest

from harness import HOST, own_loopback_address
from harness.certificates import Authority
from harness.dns_server import DnsServer
from harness.keys import WKS_CLIENT, GnuPG
from harness.machine import Machine
from harness.mail import message, payload
from harness.seals import age_token
from harness.sequoia import Sequoia
from harness.wks import SUBMISSION, Client

pytestmark = pytest.mark.isolated
BOB = "bob@example.com"


@pytest.fixture
def dkad(start, folder, cleanup):
    address, authority = own_loopback_address(), Authority(folder)
    certificate, key = authority.issue(HOST, "openpgpkey.example.com")
    started = start(
        openpgp={"enabled": True, "hkp": True},
        https={"listen": [f"{address}:443"]},
        tls={"certificate": str(certificate), "private_key": str(key)},
    )
    names = cleanup.enter_context(DnsServer(address, 53))
    names.add(started.command("dns-records").stdout + f"{HOST}. A {address}")
    started.machine = Machine(folder, address, authority.file)
    return started


@pytest.fixture
def person(dkad, folder, cleanup):
    homes = (folder / f"home{number}" for number in range(20))
    return lambda: cleanup.enter_context(GnuPG(next(homes), dkad.machine))


def publish(dkad, key):
    assert "also find it" in dkad.enrol(BOB, base64.b64encode(key).decode(), selector="openpgp").words


def located(reader, **options):
    return reader(
        "--with-colons", "--auto-key-locate", "clear,nodefault,wkd", "--locate-external-keys", BOB, **options
    ).stdout


@pytest.mark.parametrize(
    "maker, algorithm", [("gnupg", "future-default"), ("gnupg", "rsa"), ("sq", "cv25519"), ("sq", "rsa3k")]
)
def test_both_clients_find_a_key_and_encrypt_to_it(dkad, person, folder, maker, algorithm):
    bob, reader, sequoia = person(), person(), Sequoia(dkad.machine)
    if maker == "gnupg":
        bob.generate(BOB, algorithm)
        publish(dkad, bob.export())
    else:
        publish(dkad, sequoia.generate(f"Bob <{BOB}>", algorithm, folder / "secret"))
        bob("--import", folder / "secret")

    located(reader)
    (folder / "found").write_text(sequoia.from_wkd(BOB))
    by_gnupg = reader("--trust-model", "always", "--armor", "--encrypt", "--recipient", BOB, input="Hello").stdout
    assert bob("--decrypt", input=by_gnupg).stdout == "Hello"
    by_sq = sequoia.encrypt(folder / "found", "Hello")
    # Its own keys ask for RFC 9580's encryption, which GnuPG does not read.
    if maker == "sq" and not sequoia.is_early:
        assert sequoia.decrypt(folder / "secret", by_sq) == "Hello"
    else:
        assert bob("--decrypt", input=by_sq).stdout == "Hello"


def test_a_replacement_a_revocation_and_a_deletion_each_show_at_once(dkad, person):
    bob = person()
    for name in ("Old", "New"):
        fingerprint = bob.generate(f"{name} <{BOB}>")
        publish(dkad, bob.export(fingerprint))
        assert re.search(r"fpr:+(\w+)", located(person()))[1] == fingerprint
    bob("--import", input=(bob.home / f"openpgp-revocs.d/{fingerprint}.rev").read_text().replace(":-----", "-----"))
    publish(dkad, bob.export(fingerprint))
    assert "sigclass 0x20" in bob("--list-packets", input=Sequoia(dkad.machine).from_wkd(BOB)).stdout
    dkad.enrol(BOB, selector="openpgp", delete=True)
    located(person(), status=2)
    assert "PUBLIC KEY" not in Sequoia(dkad.machine).from_wkd(BOB, status=None)


def test_a_key_server_brings_a_revocation_to_those_who_hold_the_key(dkad, person):
    bob, reader, sequoia, server = person(), person(), Sequoia(dkad.machine), f"hkps://{HOST}"
    fingerprint = bob.generate(f"Bob <{BOB}>")
    publish(dkad, bob.export())
    for words in (["--recv-keys", fingerprint[-16:]], ["--auto-key-locate", "clear,keyserver", "--locate-keys", BOB]):
        (another := person())("--keyserver", server, *words)
        assert fingerprint in another("--list-keys").stdout
    listed = reader("--keyserver", server, "--with-colons", "--search-keys", BOB).stdout
    assert f"pub:{fingerprint}:22:255:" in listed
    reader("--keyserver", server, "--recv-keys", fingerprint)
    for query in (fingerprint, BOB):
        assert fingerprint in bob("--show-keys", input=sequoia.from_key_server(server, query)).stdout

    bob("--import", input=(bob.home / f"openpgp-revocs.d/{fingerprint}.rev").read_text().replace(":-----", "-----"))
    publish(dkad, bob.export())
    assert "pub:r:" not in reader("--list-keys", "--with-colons").stdout
    reader("--keyserver", server, "--refresh-keys")
    assert "pub:r:" in reader("--list-keys", "--with-colons").stdout
    assert "sigclass 0x20" in bob("--list-packets", input=sequoia.from_key_server(server, fingerprint)).stdout


def crlf(text):
    return text.replace("\n", "\r\n").encode()


def submit(dkad, raw):
    return dkad.exchange(raw, to=[SUBMISSION])


@pytest.mark.parametrize("algorithm", ["future-default", "rsa"])
def test_gpg_wks_client_enrols_a_key(dkad, person, signer, algorithm):
    bob = person()
    fingerprint = bob.generate(BOB, algorithm)
    bob.tool(WKS_CLIENT, "--supported", BOB)
    request = submit(dkad, crlf(bob.tool(WKS_CLIENT, "--create", fingerprint, BOB).stdout))
    assert (request["From"], request["To"], request["Wks-Phase"]) == (SUBMISSION, BOB, "confirm")
    dkad.machine.run("dka", "lookup", BOB, "--selector", "openpgp", status=1)

    received = bob.tool(WKS_CLIENT, "--verbose", "--receive", input=request.raw.decode())
    assert "Good signature" in received.stderr
    response = signer.sign(crlf(received.stdout))
    notice = submit(dkad, response)
    assert notice.result == "stored" and f"Kind: OpenPGP version 4 Fingerprint: {fingerprint}" in notice.words
    key = dkad.machine.run(
        "dka", "lookup", BOB, "--selector", "openpgp", "--raw", "--require", "dkim-validation", text=False
    )
    assert fingerprint.encode() in bob("--show-keys", "--with-colons", input=key.stdout, text=False).stdout
    assert fingerprint in located(person())
    assert dkad.result_of(dkad.send(response, to=[SUBMISSION])) == "duplicate" and dkad.count("pending") == 0


def client_of(dkad, gpg):
    gpg("--auto-key-locate", "clear,nodefault,wkd", "--locate-external-keys", SUBMISSION)
    return Client(dkad, gpg)


def test_a_nonce_is_bound_to_its_address_and_key(dkad, person):
    client, eve = client_of(dkad, person()), "eve@example.com"
    first, second = (client.gpg.generate(f"{name} <{BOB}>") for name in ("One", "Two"))
    assert "no user ID" in client.offer(eve, first).words
    assert client.offer(BOB, first, second).outcome == "payload-ambiguous"
    nonces = [client.nonce_for(BOB, fingerprint) for fingerprint in (first, second)]

    assert client.respond(eve, nonces[0], f"sender: {BOB}\naddress: {BOB}").outcome == "token-invalid"
    for spelling in (nonces[0], f"wks {nonces[0]}"):
        assert dkad.exchange(message(BOB, payload(spelling, "QUFB"))).outcome == "token-invalid"
    assert client.respond(BOB, dkad.token(BOB), f"sender: {BOB}").outcome == "token-invalid"
    # The form of revision 07, signed; then the later one, naming someone else.
    assert first in client.respond(BOB, nonces[0], f"sender: {BOB}", "--sign", "--local-user", first).words
    assert client.respond(BOB, nonces[1], f"sender: {BOB}").outcome == "token-invalid"
    assert second in client.respond(BOB, client.nonce_for(BOB, second), f"sender: {SUBMISSION}\naddress: {eve}").words
    dkad.command("keys", "show", eve, "--selector", "openpgp", status=1)


def test_the_usual_screening_caps_and_expiry_apply(dkad, person):
    client = client_of(dkad, person())
    fingerprint = client.gpg.generate(BOB)
    dkad.reload(registration={"require_dkim": True})
    nonce = client.nonce_for(BOB, fingerprint)
    assert client.respond(BOB, nonce, f"sender: {BOB}").outcome == "dkim-required"
    dkad.reload(registration={"token_lifetime": "5m", "require_dkim": False}, limits={"mails_per_address_per_hour": 2})
    nonce = client.nonce_for(BOB, fingerprint)
    age_token(dkad, BOB, f"wks {nonce}", 300)
    assert client.respond(BOB, nonce, f"sender: {BOB}").outcome == "token-expired"
    assert "gpg-wks-client" in submit(dkad, message(BOB, "Hello")).words
    for raw in (message(BOB), message("a@elsewhere.example")):
        assert dkad.send(raw, to=[SUBMISSION]).code == 550
    assert dkad.send(message(BOB)).code == 550
    assert dkad.result_of(dkad.send(message(BOB), "", [SUBMISSION])) == "ignored"


def packet(tag, body):
    return bytes([0xC0 | tag, 0xFF]) + struct.pack("!I", len(body)) + body


def test_compression_bombs_are_stopped(dkad, person):
    client = client_of(dkad, person())
    assert "once it is unpacked" in client.send(BOB, bytes(50_000_000), "--compress-algo", "bzip2").words
    # Empty deflate blocks unpack to nothing, so no limit on the output would ever be met.
    deflater = zlib.compressobj(wbits=-15)
    opening = deflater.compress(b"\xa3\x01") + deflater.flush(zlib.Z_FULL_FLUSH)
    empty_blocks = deflater.compress(b"\x02\x08\x20\x80\x00" * 1_000_000) + deflater.flush(zlib.Z_FULL_FLUSH)
    nested = packet(8, b"\x01" + zlib.compress(b"\xa3\x01" + opening + empty_blocks * 4000, wbits=-15))
    reply = dkad.send(client.mail(BOB, nested, "--no-literal", "--compress-algo", "none"), to=[SUBMISSION])
    assert reply.code == 550 and "takes too long" in reply.text
    assert dkad.metric('dkad_reader_failures_total{cause="cpu"}') == 1
    assert dkad.enrol(BOB).result == "stored"
