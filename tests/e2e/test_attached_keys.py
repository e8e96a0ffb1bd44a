"""Enrolling by a reply that says "publish" and has the key attached."""
import struct

import pytest

from harness import BIN, new_address, run
from harness.key_files import as_copied_from_a_page
from harness.lists import fates_in, file_at, named
from harness.mail import attachment, entity, message, multipart, payload, quotation, reply_to, saying
from harness.own_keys import PNG, Device, list_of

ON = {"registration": {"attached_keys": True}}
LOGO = entity(PNG, "image/png", "base64", 'Content-Disposition: inline; filename="logo.png"\r\n')


def file_of(key):
    return attachment(key.file, "application/octet-stream", key.path.name)


def in_tnef(file):
    def attribute(level, number, data):
        return bytes([level]) + struct.pack("<II", number, len(data)) + data + struct.pack("<H", sum(data) % 65536)

    parts = attribute(1, 0x89006, b"\0\0\1\0"), attribute(2, 0x18010, b"id.pub\0"), attribute(2, 0x6800F, file)
    return struct.pack("<IH", 0x223E9F78, 1) + b"".join(parts)


def test_the_kind_of_key_decides_the_selector(start, alices_keys):
    dkad = start(**ON, openpgp={"enabled": True, "selector": "pgp"})
    assert dkad.get("/.well-known/dka/").json["attached_keys"] is True
    for selector, key in alices_keys.items():
        asked = dkad.exchange(message("alice@example.com"))
        assert asked.words.index('"publish" alone') < asked.words.index("https://") < asked.words.index("key.txt")
        letter = dkad.exchange(saying("publish", asked, file_of(key)))
        assert letter.result == "stored" and key.fingerprint in letter.text and "right file" not in letter.words
        assert ("also find it in the Web Key Directory" in letter.words) == (selector == "openpgp")
    for selector, key in alices_keys.items():
        assert dkad.key_of("alice@example.com", selector.replace("openpgp", "pgp")) == key.encoded


def test_it_is_off_unless_the_operator_says_so(shared, alices_keys, folder):
    dkad = shared()
    asked = dkad.exchange(message(new_address()))
    assert '"publish"' not in asked.words and b"quick-way" not in dkad.get("/").body
    assert dkad.exchange(saying("publish", asked, file_of(alices_keys["ssh"]))).outcome == "payload-missing"
    assert "attached_keys = true" in run(BIN / "dkad", "init", "--local", folder).stdout


def test_the_shapes_that_mail_programs_give_it(shared, alices_keys):
    dkad, key = shared(**ON), alices_keys["ssh"]
    file = file_of(key)

    def html(t):
        return entity(f"<style>p {{}}</style><p>publish&nbsp;</p><blockquote>{t.text}</blockquote>", "text/html")

    def outlook(t):
        return entity(f"Publish\n\nFrom: {t['From']}\nSent: today\nTo: {t['To']}\n\n{t.text}")

    def signed(t):
        signature = attachment("-----BEGIN PGP SIGNATURE-----\n", "application/pgp-signature", "OpenPGP_signature.asc")
        return multipart(multipart(outlook(t), file), signature, subtype="signed")

    saved_on_windows = attachment(f"\n{key.file.decode()}\n".replace("\n", "\r\n").encode("utf-16"), name="id.txt")
    for name, write in {
        "a phone": lambda t: saying("\n Publish. ", t, file),
        "a Japanese keyboard": lambda t: saying("\u200eｐｕｂｌｉｓｈ。", t, file),
        "Exchange": lambda t: reply_to(
            t, multipart(entity("publish"), file, attachment(b"> " + key.file + t.text.encode(), name="ATT00001.txt"))
        ),
        "quotes": lambda t: saying("„PUBLISH“", t, file),
        "Apple Mail": lambda t: reply_to(t, multipart(entity("publish\ufffc"), file, entity(quotation(t)))),
        "the file first": lambda t: reply_to(t, multipart(entity(""), file, outlook(t))),
        "HTML alone": lambda t: reply_to(t, multipart(html(t), file)),
        "both forms": lambda t: reply_to(t, multipart(multipart(outlook(t), html(t), subtype="alternative"), file)),
        "signed": lambda t: reply_to(t, signed(t)),
        "a logo and terms": lambda t: saying("publish", t, LOGO, file, attachment(b"%PDF", "application/pdf", "a.pdf")),
        "the file twice": lambda t: saying("publish", t, file, file),
        "saved on Windows": lambda t: saying("publish", t, saved_on_windows),
        "copied from a page": lambda t: saying("publish", t, attachment(as_copied_from_a_page(key.file))),
        "a new mail": lambda t: message(t["To"], multipart(entity(f"publish\n{t.token}"), file)),
        "the token as subject": lambda t: message(t["To"], multipart(entity("publish"), file), subject=t.token),
        "a gateway's label": lambda t: saying("[EXTERNAL]\nCAUTION: Do not open attachments.\npublish", t, file),
        "a label on its line": lambda t: saying("[EXT] [Internal use] publish", t, file),
        "a greeting": lambda t: saying("Hello\npublish", t, file),
        "below the quotation": lambda t: reply_to(t, multipart(entity(f"You wrote:\n{quotation(t)}\npublish\n"), file)),
        "below Outlook's copy": lambda t: reply_to(
            t, multipart(entity(f"From: {t['From']}\nSent: today\nTo: {t['To']}\n\n{t.text}\nPublish\n"), file)
        ),
        "the word behind the file": lambda t: reply_to(
            t, multipart(entity(""), file, attachment(f"publish\n{quotation(t)}", name="ATT00001.txt"))
        ),
        "the word on the attribution's line": lambda t: saying("publish On Monday, DKA wrote:", t, file),
        "the word on the signature's line": lambda t: saying("Publish Sent from my iPhone", t, file),
        "the file wrapped": lambda t: saying("publish", t, attachment(key.file.replace(b" ", b" \r\n"))),
        "the file without its name": lambda t: saying("publish", t, entity(key.file)),
        "AppleDouble": lambda t: saying(
            "publish",
            t,
            multipart(attachment(b"\0\5\x16\7", "application/applefile", "id.pub"), file, subtype="appledouble"),
        ),
        "winmail.dat": lambda t: saying(
            "publish", t, attachment(in_tnef(key.file), "application/ms-tnef", "winmail.dat")
        ),
        "a word like a token": lambda t: saying(f"publish\n-- \nTicket {'Q' * 40}", t, file),
        "an earlier try quoted": lambda t: saying(f"publish\n> {payload(t.token, 'QUFB')}", t, file),
    }.items():
        address = new_address()
        assert dkad.exchange(write(dkad.exchange(message(address)))).result == "stored", name
        assert dkad.key_of(address, "ssh") == key.encoded, name


def test_what_does_not_enrol_says_why_and_keeps_the_token(shared, alices_keys, key_files):
    dkad, zipped = shared(**ON), attachment(b"PK\3\4", "application/zip", "id.zip")
    ssh, own = file_of(alices_keys["ssh"]), attachment(alices_keys["openpgp"].file, "application/pgp-keys", "0x1.asc")
    private = attachment(alices_keys["ssh"].path.with_suffix("").read_bytes(), name="id_ed25519")
    half = attachment(alices_keys["ssh"].file[:45], name="id.pub")
    mixed = attachment(alices_keys["ssh"].file + alices_keys["age"].file)
    forwarded = entity(message("bob@example.com", ssh), "message/rfc822")
    for reason, words, first_line, *files in [
        ("payload-missing", 'first line is not the word "publish"', "Thanks!", own),
        ("payload-missing", "The line that arrived: Please publish this", "Please publish this", ssh),
        ("payload-missing", "The line that arrived: Veröffentlichen (a)", "\nVeröffentlichen {a}\nThanks", ssh),
        ("payload-missing", 'first line is not the word "publish"', "Please do not\npublish", ssh),
        ("payload-missing", 'first line is not the word "publish"', "Hello\nadd\npublish", ssh),
        ("payload-missing", 'first line is not the word "publish"', "> publish", ssh),
        ("payload-missing", "no public key file attached", "publish"),
        ("payload-missing", "no public key file attached", "publish", LOGO),
        ("payload-missing", "no public key file attached", "publish", forwarded),
        ("payload-ambiguous", "more than one key", "publish", ssh, own),
        ("payload-ambiguous", "more than one key", "publish", mixed),
        ("key-invalid", "cut short", "publish", half),
        ("key-invalid", "cut short", "publish", half, own),
        ("key-invalid", "cut short", "publish", attachment(alices_keys["ssh"].file[:45], name="key.txt")),
        ("key-invalid", "cut short", "publish", ssh, attachment(b"\x98\x33\4", "application/pgp-keys")),
        ("key-invalid", "cut short", "publish", attachment(key_files.public["Ed25519 as PEM"])),
        ("key-invalid", "cut short", "publish", attachment(key_files.public["age, mistyped"])),
        ("key-invalid", "is an archive", "publish", zipped),
        ("key-invalid", "Only SSH, age or OpenPGP keys", "add", file_of(alices_keys["smime"])),
        ("payload-ambiguous", "more than one key", "add", ssh, own),
        ("key-invalid", "other text", "publish", attachment(b"wifi: hunter2\n" + alices_keys["ssh"].file)),
        ("payload-ambiguous", "more than one key", "publish", zipped, own),
        ("payload-ambiguous", "more than one key", f"publish\n{alices_keys['ssh'].file.decode()}", own),
        ("payload-missing", "no public key file attached", f"publish\nTicket {'Q' * 40}"),
        ("key-private", "private key", "publish", private),
        ("key-private", "private key", "publish", ssh, private),
        ("too-large", "the limit is 512 KiB", "publish", attachment(alices_keys["ssh"].file * 7000)),
    ]:
        address = new_address()
        letter = dkad.exchange(saying(first_line, dkad.exchange(message(address)), *files))
        assert letter.outcome == reason and words in letter.words, (first_line, words)
        assert "Your token is still good" in letter.words and "reply to the token mail and not to this" in letter.words
        assert [dkad.key_of(address, selector) for selector in ("default", "ssh", "openpgp")] == [None] * 3


def test_add_keeps_the_keys_that_are_there_and_either_word_takes_several_files(shared):
    dkad, address = shared(**ON), new_address()
    laptop, desktop, phone = map(Device.new, ("laptop", "desktop", "phone"))

    def answer(word, *devices):
        files = [attachment(device.file.strip(), name="id_ed25519.pub") for device in devices]
        return dkad.exchange(saying(word, dkad.exchange(message(address)), *files))

    answer("publish", laptop)
    fates = fates_in(answer("Add", desktop, phone))
    assert file_at(dkad, address) == list_of(laptop, desktop, phone)
    assert named(desktop) in fates["comes"] and named(phone) in fates["comes"] and named(laptop) in fates["stays"]
    fates = fates_in(answer("publish", phone, laptop))
    assert file_at(dkad, address) == list_of(phone, laptop)
    assert set(fates) == {"goes", "stays"} and named(desktop) in fates["goes"] and named(laptop) not in fates["goes"]


def test_the_line_that_arrived_is_quoted_only_to_the_holder_of_a_token(shared, alices_keys):
    dkad, file = shared(**ON), file_of(alices_keys["ssh"])
    forged = message(new_address(), multipart(entity("Buy now"), file), subject="Re: DKA: Your Verification Token")
    letter = dkad.exchange(forged)
    assert letter.outcome == "payload-missing" and "Buy now" not in letter.text
    asked = dkad.exchange(message(new_address()))
    letter = dkad.exchange(saying(f"Here: {asked.token}", asked, file))
    assert "arrived: Here: ***" in letter.words and asked.token not in letter.text


def test_a_request_in_json_outranks_the_key_that_the_mail_program_added(shared, alices_keys):
    dkad, address = shared(**ON), new_address()
    asked = dkad.exchange(message(address))
    request = attachment(payload(asked.token, "QUFB"), name="key.txt")
    dkad.exchange(saying("publish", asked, request, file_of(alices_keys["openpgp"])))
    assert (dkad.key_of(address), dkad.key_of(address, "openpgp")) == ("QUFB", None)


@pytest.mark.parametrize(
    "headers, envelope",
    [
        ("Auto-Submitted: auto-replied\r\n", "a@example.com"),
        ("Auto-Submitted: auto-generated\r\n", "a@example.com"),
        ("Precedence: bulk\r\n", "a@example.com"),
        ("", ""),
    ],
)
def test_automatic_mail_enrols_nothing(shared, alices_keys, headers, envelope):
    dkad, address = shared(**ON), new_address()
    asked, file = dkad.exchange(message(address)), file_of(alices_keys["ssh"])
    assert dkad.send(saying("publish", asked, file, headers=headers), envelope).code == 250
    assert dkad.key_of(address, "ssh") is None
    assert dkad.exchange(saying("publish", asked, file)).result == "stored"


def test_it_takes_a_live_token_of_the_sender_and_spends_only_one(shared, alices_keys):
    dkad, address, file = shared(**ON), new_address(), file_of(alices_keys["ssh"])
    assert dkad.exchange(message(address, multipart(entity("publish"), file))).result == "token"
    first, second, third = (dkad.exchange(message(address)) for _ in range(3))
    bare = dkad.exchange(reply_to(first, multipart(entity("publish"), file)))
    assert bare.outcome == "token-invalid" and "has no token" in bare.words
    stolen = message(new_address(), multipart(entity(f"publish\n{first.token}"), file))
    assert dkad.exchange(stolen).outcome == "token-invalid"

    assert dkad.exchange(saying("publish", first, file)).result == "stored"
    age = file_of(alices_keys["age"])
    assert "has been used" in dkad.exchange(saying(f"publish\n{'Q' * 40}", first, age)).words
    thread = saying(f"publish\n{first.token}\n{second.token}", third, age)
    assert dkad.exchange(thread).result == "stored"
    assert dkad.result_of(dkad.send(thread)) == "duplicate"
    assert dkad.lookup(address, "age").json["version"] == 1
    assert dkad.exchange(message(address, payload(third.token, "QUFB"))).result == "stored"
