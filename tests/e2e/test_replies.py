"""Replies that hold no readable request, automatic ones, and odd encodings: each gets a true answer, or none."""
import base64
import email.header
import gzip
import io
import quopri
import re
import zipfile

import pytest

from harness import HOST, ROOT, new_address, run
from harness.certificates import Authority
from harness.daemon import id_of
from harness.mail import attachment, entity, message, multipart, new_key, payload, quotation, reply_to

SSH_KEY = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIHmVuZXZlciBhIHJlYWwga2V5LCBqdXN0IDMyIGI alice\n"
PGP_MESSAGE = "-----BEGIN PGP MESSAGE-----\n\nhF4D\n-----END PGP MESSAGE-----\n"
PGP_KEY = "-----BEGIN PGP PUBLIC KEY BLOCK-----\n\nmDME\n-----END PGP PUBLIC KEY BLOCK-----\n"
AUTO_GENERATED = "Auto-Submitted: auto-generated\r\n"


def quoted(letter):
    return entity(quotation(letter))


def zipped(text):
    with io.BytesIO() as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("key.txt", text)
        return file.getvalue()


def smime(folder, part, *action):
    certificate, key = Authority(folder).issue("alice.example.com")
    keys = ["-signer", certificate, "-inkey", key] if "-sign" in action else [certificate]
    der = run("openssl", "cms", *action, "-binary", "-outform", "DER", *keys, input=part, text=False).stdout
    return attachment(der, "application/pkcs7-mime", "smime.p7m")


def pgp_mime(_letter):
    parts = entity("Version: 1", "application/pgp-encrypted"), entity(PGP_MESSAGE, "application/octet-stream")
    return multipart(*parts, subtype="encrypted")


def attaching(*file, **options):
    return lambda letter: multipart(quoted(letter), attachment(*file, **options))


def encoded(text):
    return email.header.Header(text, "utf-8", 40).encode(linesep="\r\n")


MISSING, UNREADABLE = "payload-missing", "payload-unreadable"
ID_PUB = attachment(SSH_KEY, "application/vnd.ms-publisher", "id.pub")
OWN_KEY = attachment(PGP_KEY, "application/pgp-keys", "OpenPGP_0x1.asc")
OUTLOOK_LOGO = multipart(
    entity("<img src=cid:a>", "text/html"),
    attachment(gzip.compress(b"WMF"), "application/x-ms-wmz", "image001.wmz"),
    subtype="related",
)
WITHOUT_A_REQUEST = {
    "typed token and id.pub": (MISSING, "key file by itself", lambda t: multipart(entity(t.token), ID_PUB)),
    "quoted token and id.pub": (MISSING, "key file by itself", lambda t: multipart(quoted(t), OUTLOOK_LOGO, ID_PUB)),
    "an OpenPGP key": (MISSING, "key file by itself", lambda t: multipart(quoted(t), OWN_KEY)),
    "a key called a signature": (MISSING, "key file", attaching(PGP_KEY, "application/pgp-signature", "a.asc")),
    "a key called encrypted": (MISSING, "key file", attaching(b"\x98\x33\4", "application/pgp-encrypted", "a.pgp")),
    "certificates": (MISSING, "key file", attaching(b"\x30\0", "application/pkcs7-mime", "a.p7c")),
    "pasted key": (MISSING, "key in its text", lambda t: entity(f"{t.token}\n{SSH_KEY}")),
    "token alone": (MISSING, "token by itself", lambda t: multipart(entity(f"It is {t.token}."), OUTLOOK_LOGO)),
    "empty key.txt": (MISSING, "is empty", attaching("", name="key.txt")),
    "blank key.txt": (MISSING, "is empty", attaching("\r\n".encode("utf-16"), name="key.txt")),
    "the key as key.txt": (MISSING, "no JSON in it", attaching(SSH_KEY, name="key.txt")),
    "pdf": (MISSING, "Neither", attaching(b"%PDF-1.7", "application/pdf", "a.pdf")),
    "zip": (UNREADABLE, "archive", attaching(zipped(payload("Q" * 40, "QUFB")), "application/zip", "a.zip")),
    "encrypted file": (UNREADABLE, "encrypt", attaching(b"\x84\x5e\3", "application/octet-stream", "key.txt.gpg")),
    "pgp/mime": (UNREADABLE, "encryption turned off", pgp_mime),
    "inline pgp": (UNREADABLE, "encryption turned off", lambda t: entity(PGP_MESSAGE)),
}


@pytest.mark.parametrize("shape", WITHOUT_A_REQUEST)
def test_a_reply_without_a_request_is_told_why(shared, shape):
    dkad, address = shared(), new_address()
    reason, words, write = WITHOUT_A_REQUEST[shape]
    first = dkad.exchange(message(address))
    reply = dkad.send(reply_to(first, write(first)))
    letter = dkad.answer_to(reply)
    assert letter.outcome == reason and words in letter.words
    assert reason == UNREADABLE or ("named key.txt" in letter.words and "Your token is still good" in letter.words)
    logged = dkad.event("mail", id_of(reply))
    assert logged["reason"] == reason and words in logged["detail"] and first.token not in dkad.log
    assert dkad.exchange(reply_to(letter, payload(first.token, "QUFB"))).result == "stored"


def test_a_token_and_a_key_file_in_a_new_mail_are_a_reply_only_if_the_token_is_ours(shared):
    dkad, address = shared(), new_address()
    token = dkad.exchange(message(address, multipart(entity("Q" * 40), ID_PUB))).token
    assert dkad.exchange(message(address, multipart(entity(token), ID_PUB))).outcome == MISSING


@pytest.mark.parametrize(
    "file, outcome",
    [
        (OUTLOOK_LOGO, "token"),
        (attachment(zipped("Terms"), "application/octet-stream", "Disclaimer.docx"), "token"),
        (attachment(PGP_KEY, "application/pgp-encrypted", "alice.asc"), "token"),
        (attachment(zipped("{}"), "application/zip", "key.zip"), UNREADABLE),
    ],
    ids=["logo", "disclaimer", "key", "key.zip"],
)
def test_a_first_mail_draws_a_token_unless_its_file_is_named_as_a_request(shared, file, outcome):
    assert shared().exchange(message(new_address(), multipart(entity("Hello"), file))).outcome == outcome


def test_thanks_for_a_confirmation_are_no_failed_request(shared):
    confirmation = shared().enrol(new_address())
    assert shared().exchange(reply_to(confirmation, multipart(entity("Thanks!"), OWN_KEY))).result == "token"


def test_a_bare_quotation_draws_a_new_token_and_says_why(shared):
    first = shared().exchange(message(new_address()))
    second = shared().exchange(reply_to(first, quoted(first)))
    assert second.token != first.token and "found no request" in second.words and "found no" not in first.words


@pytest.mark.parametrize(
    "part",
    [
        attachment(PGP_KEY.replace("PUBLIC", "PRIVATE")),
        attachment(PGP_KEY.replace("PUBLIC", "PRIVATE"), "application/pgp-signature", "alice.asc"),
        entity("AGE-SECRET-KEY-1GFPYYSJZ"),
        entity("PuTTY-User-Key-File-3: ssh-ed25519"),
    ],
    ids=["attached", "called a signature", "typed age", "typed PuTTY"],
)
def test_a_private_key_beside_the_token_draws_a_warning(shared, part):
    first = shared().exchange(message(new_address()))
    assert shared().exchange(reply_to(first, multipart(quoted(first), part))).outcome == "key-private"


@pytest.mark.parametrize("action", ["-sign -nodetach", "-sign -nodetach -stream", "-encrypt"])
def test_opaque_smime_is_unwrapped_unless_it_is_encrypted(shared, folder, action):
    dkad, address, key = shared(), new_address(), new_key()
    first = dkad.exchange(message(address))
    inner = multipart(quoted(first), attachment(payload(first.token, key), name="key.txt"))
    letter = dkad.exchange(reply_to(first, smime(folder, inner, *action.split())))
    assert (letter.outcome, dkad.key_of(address)) == ((UNREADABLE, None) if action == "-encrypt" else ("stored", key))


@pytest.mark.parametrize("mark", ["In-Reply-To: {id}", "References: <a@example.com> {id}", "subject", "quotation"])
def test_a_help_desk_that_answers_our_letter_gets_silence(shared, mark):
    dkad, address = shared(), new_address()
    first = dkad.exchange(message(address, headers=AUTO_GENERATED))
    headers = AUTO_GENERATED + (mark.format(id=first["Message-ID"]) + "\r\n" if ":" in mark else "")
    logo, terms = attachment(b"\x89PNG", "image/png"), attachment(b"%PDF", "application/pdf", "terms.pdf")
    text = entity("Ticket 7 is open.\n" + (first.text if mark == "quotation" else ""))
    content = multipart(text, logo, terms, OWN_KEY)
    subject = "[#7] " + (first["Subject"] if mark == "subject" else "Received")
    assert {dkad.result_of(dkad.send(message(address, content, headers, subject))) for _ in range(25)} == {"ignored"}
    assert dkad.exchange(message(address)).result == "token"


@pytest.mark.parametrize(
    "write",
    [
        lambda subject: encoded(f"[Reçu] {subject}"),
        lambda subject: encoded(f"[受け付けました] {subject}"),
        lambda subject: subject.replace(" ", "\r\n\t"),
    ],
    ids=["q", "b", "folded"],
)
def test_our_subject_is_known_in_any_spelling(shared, write):
    answer = message(new_address(), "Ticket 7", AUTO_GENERATED, write("DKA: Your Verification Token"))
    assert shared().result_of(shared().send(answer)) == "ignored"


def test_a_help_desk_that_keeps_nothing_of_our_letter_cannot_lock_the_owner_out(shared):
    dkad, address = shared(), new_address()
    codes = [dkad.send(message(address, "Ticket 7", AUTO_GENERATED, "Received")).code for _ in range(20)]
    assert codes == [250] * 15 + [550] * 5 and dkad.exchange(message(address)).result == "token"


@pytest.mark.parametrize(
    "write, reason",
    [
        (lambda token: str({"token": token, "public_key": "QUFB"}), "payload-malformed"),
        (lambda token: f'{{token: "{token}", public_key: "QUFB"}}', "payload-malformed"),
        (lambda token: multipart(entity(token), OWN_KEY), MISSING),
        (lambda token: multipart(entity(token), attachment(zipped("{}"), "application/zip", "a.zip")), UNREADABLE),
    ],
    ids=["single quotes", "bare names", "key file", "zip"],
)
def test_a_script_with_a_live_token_is_told_what_is_wrong(shared, write, reason):
    first = shared().exchange(message(new_address()))
    assert shared().exchange(reply_to(first, write(first.token), AUTO_GENERATED)).outcome == reason


@pytest.mark.parametrize("header", [AUTO_GENERATED, "List-Unsubscribe: <mailto:a@example.com>\r\n"])
def test_automatic_mail_with_a_live_token_is_told_of_its_bad_key_ten_times(shared, header):
    dkad = shared()
    first = dkad.exchange(message(new_address()))
    faulty = reply_to(first, payload(first.token, "!"), header)
    assert [dkad.exchange(faulty).outcome for _ in range(10)] == ["key-invalid"] * 10
    assert dkad.result_of(dkad.send(faulty)) == "capped"
    assert dkad.result_of(dkad.send(reply_to(first, payload("Q" * 40, "!"), header))) == "ignored"


def twice(part, name):
    return re.search(name + rb":.*\n", part)[0] + part


def in_padded_chunks(text):
    return b"\r\n".join(base64.b64encode(text.encode()[at : at + 10]) for at in range(0, len(text.encode()), 10))


def with_padded_soft_breaks(text):
    return quopri.encodestring(text.encode()).replace(b"=\n", b"= \t\r\n")


def labelled(encoding, body):
    return entity(body, headers=f"Content-Transfer-Encoding: {encoding}\r\n")


ODD_ENCODINGS = {
    "utf-8 called latin-1": lambda j: multipart(attachment(j, "text/plain; charset=iso-8859-1", "key.txt")),
    "utf-8 called shift_jis": lambda j: multipart(attachment(j, "application/json; charset=shift_jis")),
    "utf-8 text called latin-1": lambda j: entity(j, "text/plain; charset=iso-8859-1"),
    "true latin-1": lambda j: multipart(attachment(j.encode("latin-1"), "text/plain; charset=iso-8859-1")),
    "the type twice": lambda j: twice(entity(j), b"Content-Type"),
    "the encoding twice": lambda j: twice(attachment(j), b"Content-Transfer-Encoding"),
    "a logo's type twice": lambda j: multipart(twice(attachment(b"GIF", "image/gif"), b"Content-Type"), attachment(j)),
    "padded soft breaks": lambda j: labelled("quoted-printable", with_padded_soft_breaks(j)),
    "padded chunks": lambda j: labelled("base64", in_padded_chunks(j)),
    "padded chunks on one line": lambda j: labelled("base64", in_padded_chunks(j).replace(b"\r\n", b"")),
    "padded chunks among spaces": lambda j: labelled("base64", in_padded_chunks(j).replace(b"\r\n", b" ", 3)),
    "an unpadded last chunk": lambda j: labelled("base64", in_padded_chunks(j).rstrip(b"=")),
    "a footer": lambda j: labelled("base64", in_padded_chunks(j.ljust(1000)) + b"\r\n\r\nCONFIDENTIAL\r\nAsk us."),
    "no padding": lambda j: labelled("BASE64 (a comment)", base64.b64encode(j.encode() + b" ").rstrip(b"=")),
}


@pytest.mark.parametrize("shape", ODD_ENCODINGS)
def test_odd_encodings_are_stored_as_they_were_meant(shared, shape):
    dkad, address, key, metadata = shared(), new_address(), new_key(200), {"name": "Zoë"}
    letter = dkad.exchange(message(address, ODD_ENCODINGS[shape](payload(dkad.token(address), key, metadata=metadata))))
    assert letter.outcome == "stored", letter.text
    record = dkad.lookup(address).json
    assert (record["public_key"], record["metadata"]) == (key, metadata)


def test_the_command_in_the_manual_and_the_letter_gives_a_key_that_is_taken(shared, folder):
    dkad, address, key = shared(), new_address(), new_key(300)
    (folder / "key.pub").write_bytes(base64.b64decode(key))
    first = dkad.exchange(message(address))

    def send_output_of(command):
        output = run("sh", "-c", command.replace("FILE", "key.pub"), cwd=folder).stdout
        text = f'{{"token": "{first.token}", "public_key": "{output}"}}'
        return dkad.exchange(reply_to(first, multipart(quoted(first), attachment(text, name="key.txt"))))

    advice = send_output_of("base64 < key.pub").words
    assert "Join the lines" in advice and "attach that" not in advice
    manual = (ROOT / "docs/enrolling.md").read_text().replace("\\|", "|")
    [command] = {found.replace("FILE", "key.pub") for found in re.findall(r"base64 < [^`\n]*", manual + first.text)}
    assert send_output_of(command).outcome == "stored" and dkad.key_of(address) == key


@pytest.mark.parametrize("around", ["", "```"])
@pytest.mark.parametrize(
    "name, words",
    [("key.txt", "Its name is right"), (encoded("clé.txt"), "Its name is right"), ("key.json", "ends in .txt")],
)
def test_advice_on_a_file_of_the_wrong_type_fits_its_name(shared, name, words, around):
    dkad, address = shared(), new_address()
    file = attachment(around + payload(dkad.token(address), "QUFB") + around, "application/octet-stream", name)
    advice = dkad.exchange(message(address, multipart(file))).words
    assert words in advice and ("Rename" in advice) == (name == "key.json") and "named key.txt" not in advice
    assert ("other text around" in advice) == bool(around)


@pytest.mark.parametrize(
    "local_part, code", [('"register"', 250), ('"Re\\gister"', 250), ('"postmaster"', 250), ('"register "', 550)]
)
def test_a_quoted_recipient_is_the_same_mailbox(shared, local_part, code):
    with shared().smtp() as client:
        client.ehlo()
        client.mail(new_address())
        assert client.docmd(f"RCPT TO:<{local_part}@{HOST}>")[0] == code
