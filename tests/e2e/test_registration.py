import base64
import json
import re
import textwrap

import dkim
import pytest

from harness import HOST, REGISTER, new_address, run, wait_for
from harness.daemon import LOOKUP
from harness.mail import attachment, entity, message, multipart, new_key, payload
from harness.seals import age_token
from harness.signing import Signer

ALICE = "alice@example.com"


@pytest.mark.parametrize("is_signed", [True, False])
def test_appendix_b_plays_through_and_survives_a_restart(dkad, signer, is_signed):
    def swaks(raw):
        known = set(dkad.letters())
        run(
            "swaks",
            "--server",
            f"127.0.0.1:{dkad.smtp_port}",
            "--helo",
            "mail.example.com",
            "--tls",
            "--pipeline",
            "--from",
            ALICE,
            "--to",
            REGISTER,
            "--data",
            "-",
            input=(signer.sign(raw) if is_signed else raw).decode(),
        )
        [new] = wait_for(lambda: set(dkad.letters()) - known)
        return dkad.letters()[new]

    def curl():
        return json.loads(
            run(
                "curl",
                "--silent",
                "--fail",
                "--noproxy",
                "*",
                "--cacert",
                dkad.ca,
                "--connect-to",
                f"::127.0.0.1:{dkad.https_port}",
                f"https://{HOST}{LOOKUP}?email_address=alice%40example.com&selector=default",
            ).stdout
        )

    assert '_dka.example.com. 3600 IN TXT "v=DKA1;dka=dka.example.com"' in dkad.command("dns-records").stdout
    first = swaks(message(ALICE, "Hello"))
    assert (first["Subject"], first.result, first["To"]) == ("DKA: Your Verification Token", "token", ALICE)
    assert "This token expires in 3600 seconds (1 hour)" in first.text

    key = new_key(300)
    metadata = {"algorithm": "RSA", "format": "base64-PEM", "expires": "2027-01-31T00:00:00Z"}
    second = swaks(message(ALICE, payload(first.token, key, indent=2, selector="default", metadata=metadata)))
    assert (second["Subject"], second.result) == ("DKA: Register Successful", "stored")

    record = curl()
    assert re.fullmatch(r"20\d\d-\d\d-\d\dT\d\d:\d\d:\d\d\+00:00", record["updated_at"])
    assert record == {
        "email_address": ALICE,
        "selector": "default",
        "public_key": key,
        "verification_methods": ["mailbox-control"] + ["dkim-validation"] * is_signed,
        "metadata": metadata,
        "version": 1,
        "updated_at": record["updated_at"],
    }
    dkad.stop()
    dkad.start()
    assert curl() == record


def test_versions_count_on_through_replacement_and_deletion(shared):
    dkad, address = shared(), new_address()
    for version in (1, 2):
        key = new_key()
        dkad.enrol(address, key)
        assert (dkad.key_of(address), dkad.lookup(address).json["version"]) == (key, version)
    for _ in range(2):
        letter = dkad.enrol(address, delete=True)
        assert (letter["Subject"], letter.result, dkad.key_of(address)) == ("DKA: Delete Successful", "deleted", None)
    dkad.enrol(address)
    assert dkad.lookup(address).json["version"] == 3


def test_selectors_are_separate_and_ignore_case(shared):
    dkad, address = shared(), new_address()
    assert "work-1" in dkad.enrol(address, "QUFB", selector="Work-1").text
    dkad.enrol(address, "QkJC", selector="x")
    assert dkad.lookup(address, "WORK-1").json["selector"] == "work-1"
    dkad.enrol(address, selector="x", delete=True)
    assert [dkad.key_of(address, selector) for selector in ("work-1", "x", None)] == ["QUFB", None, None]


def test_the_local_part_is_kept_and_the_domain_lowered(shared):
    dkad = shared()
    dkad.enrol("Carol.X+tag@EXAMPLE.org", "QUFB")
    assert dkad.lookup("Carol.X+tag@Example.ORG").json["email_address"] == "Carol.X+tag@example.org"
    for other in ("carol.x+tag", "Carol.X", "CarolX+tag"):
        assert dkad.key_of(f"{other}@example.org") is None


def test_international_addresses(start, signer):
    dkad = start(domains=["bücher.example", "example.com"])
    dkad.enrol("Jürgen <jürgen@bücher.example>", "QUFB")
    assert dkad.lookup("jürgen@BÜCHER.example").json["email_address"] == "jürgen@xn--bcher-kva.example"
    dkad.enrol("Zoë <zoë@example.com>", signer=signer)
    assert "dkim-validation" in dkad.lookup("zoë@example.com").json["verification_methods"]


def test_metadata_comes_back_as_sent(shared):
    dkad, address = shared(), new_address()
    metadata = '{"z":1.10,"a":18446744073709551617,"é":[1E2,-0,"\\u00e9<b>"]}'
    dkad.exchange(message(address, f'{{"token":"{dkad.token(address)}","public_key":"QUFB","metadata":{metadata}}}'))
    assert metadata.encode() in dkad.lookup(address).body


PEM = "-----BEGIN PUBLIC KEY-----\nMCowBQYDK2VwAyEA\n-----END PUBLIC KEY-----\n"


@pytest.mark.parametrize(
    "members, reason, words",
    [
        ('"public_key": "not base64!"', "key-invalid", "not base64"),
        ('"public_key": ""', "key-invalid", "empty"),
        ('"public_key": "QUE"', "key-invalid", "padding"),
        ('"public_key": "a-_b"', "key-invalid", "URL-safe"),
        (f'"public_key": {json.dumps(PEM)}', "key-invalid", "raw PEM"),
        ('"public_key": "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5 me"', "key-invalid", "OpenSSH"),
        ('"public_key": "YOUR_KEY_IN_BASE64"', "key-invalid", "placeholder"),
        (
            f'"public_key": "{base64.b64encode(PEM.replace("PUBLIC", "PRIVATE").encode()).decode()}"',
            "key-private",
            "secret",
        ),
        ('"public_key": "QUFB",\n', "payload-malformed", "trailing comma at line 1, column 75"),
        ('"public_key": "QUFB", "selecter": "work"', "payload-malformed", "misspelling of selector"),
        ('"public_key": "QUFB", "delte": true', "payload-malformed", "misspelling of delete"),
        ('"public_key": "QUFB", "public_key": "QkJC"', "payload-malformed", "twice"),
        ('"selector": "work"', "payload-malformed", "no public_key"),
        ('"public_key": "QUFB", "selector": "-work"', "selector-invalid", "selector"),
        ('"public_key": "QUFB", "metadata": "{}"', "metadata-invalid", "is a string"),
        ('"public_key": "QUFB", "delete": true', "key-and-delete", "remove"),
        (f'"public_key": "{"A" * 700_000}"', "too-large", "512 KiB"),
        (f'"public_key": "QUFB", "metadata": {{"a": "{"x" * 17_000}"}}', "too-large", "16 KiB"),
    ],
    ids=lambda value: value[:30],
)
def test_a_rejection_names_its_cause_changes_nothing_and_keeps_the_token(shared, members, reason, words):
    dkad, address = shared(), new_address()
    dkad.enrol(address, "T0xE")
    token = dkad.token(address)
    letter = dkad.exchange(message(address, f'{{"token": "{token}", {members}}}'))
    assert letter.result == f"rejected; reason={reason}"
    assert letter["Subject"] == ("DKA: Delete Failed" if reason == "key-and-delete" else "DKA: Register Failed")
    assert words in letter.words and "Your token is still good" in letter.words and token not in letter.text
    assert dkad.key_of(address) == "T0xE"
    assert dkad.exchange(message(address, payload(token, "QUFB", unknown_member=1))).result == "stored"


def test_a_token_works_once_and_only_for_its_address(shared):
    dkad, address, stranger = shared(), new_address(), new_address()
    token = dkad.token(address)
    later = dkad.token(address)
    assert dkad.exchange(message(stranger, payload(token, "QUFB"))).outcome == "token-invalid"
    assert dkad.exchange(message(address, payload("A" * 40, "QUFB"))).outcome == "token-invalid"
    assert "placeholder" in dkad.exchange(message(address, payload("YOUR_TOKEN", "QUFB"))).words
    respelt = dkad.exchange(message(address.capitalize(), payload(token, "QUFB")))
    assert respelt.outcome == "token-invalid" and "another spelling" in respelt.words

    assert dkad.exchange(message(address, payload(token, "QUFB"))).result == "stored"
    assert dkad.exchange(message(address, payload(token, "QkJC"))).outcome == "token-invalid"
    failed = dkad.exchange(message(address, payload(token, delete=True)))
    assert (failed["Subject"], dkad.key_of(address), dkad.key_of(stranger)) == ("DKA: Delete Failed", "QUFB", None)
    assert dkad.exchange(message(address, payload(later, "QkJC", selector="work"))).result == "stored"


def test_an_expired_token_is_named_as_such(start):
    dkad = start(registration={"token_lifetime": "10m"})
    assert "is short" in dkad.log
    token = dkad.token(ALICE)
    for fate in ("is still good", "has expired"):
        age_token(dkad, ALICE, token, 300)
        assert f"Your token {fate}" in dkad.exchange(message(ALICE, payload(token, "!"))).words
    assert dkad.exchange(message(ALICE, payload(token, "QUFB"))).outcome == "token-expired"


def test_a_reply_delivered_twice_applies_once(dkad):
    reply = message(ALICE, payload(dkad.token(ALICE), "QUFB"))
    dkad.exchange(reply)
    again = dkad.send(reply)
    dkad.settle()
    assert (again.code, len(dkad.letters()), dkad.lookup(ALICE).json["version"]) == (250, 2, 1)


def test_the_number_of_selectors_is_limited(start):
    dkad = start(limits={"selectors_per_address": 2})
    outcomes = [dkad.enrol(ALICE, selector=selector).outcome for selector in "abca"]
    assert outcomes == ["stored", "stored", "too-large", "stored"]


def test_answers_go_to_the_from_address_alone(start, sink):
    server = sink()
    dkad = start(outbound={"transport": "relay", "relay": f"smtp://127.0.0.1:{server.port}"})
    dkad.send(
        message(f'"bob@example.com" <{ALICE}>', headers="Reply-To: eve@example.com\r\nCc: eve@example.com\r\n"),
        envelope="mallory@example.com",
    )
    arrival = server.wait()
    assert (arrival.sender, arrival.recipients, arrival.greeting) == (REGISTER, [ALICE], HOST)


def test_our_letters_are_signed_marked_and_threaded(shared):
    dkad, address = shared(), new_address()
    [key] = [r["value"] for r in dkad.report("dns-records")["records"] if r["name"] == f"dka1._domainkey.{HOST}."]
    first = dkad.exchange(Signer(dkad.dns).sign(message(address, headers="Message-ID: <1@example.com>\r\n")))
    assert first["In-Reply-To"] == "<1@example.com>"
    assert f"\nhttps://{HOST}/#token={first.token}&address={address.replace('@', '%40')}\n" in first.text
    assert "ignore this mail" in first.words and "Domain Key Authority" in first.words
    for letter in (first, dkad.enrol(address), dkad.enrol(address, "!"), dkad.enrol("zoë@example.com", delete=True)):
        assert dkim.verify(letter.raw, dnsfunc=lambda *_, **__: key.encode())
        assert not dkim.verify(b"DKA-Result: stored\n" + letter.raw, dnsfunc=lambda *_, **__: key.encode())
        assert (letter["Auto-Submitted"], letter["X-Auto-Response-Suppress"]) == ("auto-replied", "All")
        assert letter["Date"].datetime and letter["From"].addresses[0].addr_spec == REGISTER
        assert all(len(line) <= 72 for line in letter.text.splitlines() if not line.startswith("https://"))


@pytest.mark.parametrize("mode", ["strict", "tolerant"])
def test_quoting_any_of_our_letters_back_is_only_a_request_for_a_token(shared, mode):
    dkad, address = shared(registration={"payload": mode}), new_address()
    letters = [dkad.exchange(message(address)), dkad.enrol(address, "QUFB"), dkad.enrol(address, selecter="x")]
    for text in (letter.text for letter in letters):
        for quoted in (
            text,
            textwrap.indent(text, "> "),
            textwrap.fill(text, 72),
            textwrap.fill(textwrap.indent(text, "> "), 60),
        ):
            assert dkad.exchange(message(new_address(), quoted)).result == "token"
    enclosed = multipart(entity("See below"), entity(letters[0].raw.decode(), "message/rfc822"))
    assert dkad.exchange(message(address, enclosed)).result == "token"
    assert dkad.key_of(address) == "QUFB"


def test_the_instructions_in_the_token_mail_work(shared):
    dkad, address = shared(), new_address()
    for pattern, result, key in ((r"\{\n.*?\}", "stored", "QUFB"), (r'\{"token.*?\}', "deleted", None)):
        letter = dkad.exchange(message(address))
        filled = re.search(pattern, letter.text, re.S)[0].replace("YOUR_TOKEN", letter.token)
        reply = multipart(
            entity(textwrap.indent(letter.text, "> ")), attachment(filled.replace("YOUR_KEY_IN_BASE64", "QUFB"))
        )
        assert (dkad.exchange(message(address, reply)).result, dkad.key_of(address)) == (result, key)
