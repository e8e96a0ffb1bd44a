"""Replies as mail programs write them. Each shape is a function of the JSON and of our token letter's text."""
import html
import quopri
import random
import re
import textwrap

import pytest

from harness import REGISTER, new_address
from harness.mail import attachment, entity, message, multipart, new_key, payload

METADATA = {"note": "Zoë's key for the € accounts, with enough words in it to be wrapped", "mail": "zoe@example.com"}


def quoted(text):
    return textwrap.indent(text, "> ", lambda _: True)


def as_html(text):
    return html.escape(text).replace("  ", "&nbsp; ").replace("\n", "<br>\r\n")


def wrapped(text, width):
    return "\n".join(
        textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False) for line in text.split("\n")
    )


def flowed(text):
    """With DelSp=yes."""
    return "\n".join(
        " \n".join(" " + line[at : at + 60] for at in range(0, len(line), 60)) for line in text.split("\n")
    )


def curly(text, pair="“{}”"):
    return re.sub(r'"([^"]*)"', lambda found: pair.format(found[1]), text)


def folded_by_postfix(text):
    line = text.encode()
    return b"\r\n ".join([line[:998]] + [line[at : at + 997] for at in range(998, len(line), 997)])


def outlook(json, letter, labels=("From", "Sent", "To", "Subject"), colon=": "):
    values = (f"Domain Key Authority <{REGISTER}<mailto:{REGISTER}>>", "Monday 10:00", "Zoe", "DKA: Your Token")
    block = "".join(label + colon + value + "\n" for label, value in zip(labels, values))
    linked = json.replace("zoe@example.com", "zoe@example.com<mailto:zoe@example.com>")
    return entity(f"{linked}\n\n{'_' * 32}\n{block}\n{letter}")


STORED = ("stored", "")
NOT_ALONE = ("payload-not-alone", "stand alone")
SHAPES = {
    "json attachment": (STORED, lambda j, t: multipart(entity(quoted(t)), attachment(j, "application/json"))),
    "txt attachment": (
        STORED,
        lambda j, t: multipart(
            multipart(entity("Here.\n" + t), entity(as_html(t), "text/html"), subtype="alternative"),
            attachment(b"\x89PNG\0\0{", "image/png"),
            attachment(j),
        ),
    ),
    "attachment outranks the body": (
        STORED,
        lambda j, t: multipart(entity("I tried " + payload("B" * 40, "QkJC")), attachment(j)),
    ),
    "beside an unrelated json": (STORED, lambda j, t: multipart(attachment('{"a": 1}', "application/json"), entity(j))),
    "the same twice": (STORED, lambda j, t: multipart(entity(j + "\n"), attachment(j, "application/json"))),
    "signed with s/mime": (
        STORED,
        lambda j, t: multipart(entity(j), attachment(b"0\x80\x06", "application/pkcs7-signature"), subtype="signed"),
    ),
    "notepad": (
        STORED,
        lambda j, t: multipart(attachment(j.encode("utf-8-sig") + b"\r\n", "text/plain; charset=us-ascii")),
    ),
    "powershell": (STORED, lambda j, t: multipart(attachment((j + "\r\n").encode("utf-16"), "application/json"))),
    "utf-16be mislabelled": (
        STORED,
        lambda j, t: multipart(attachment(("\ufeff" + j).encode("utf-16-be"), "text/plain; charset=iso-8859-1")),
    ),
    "no charset": (STORED, lambda j, t: entity(j, "text/plain")),
    "windows-1252": (
        STORED,
        lambda j, t: entity(
            quopri.encodestring(j.encode("cp1252")).replace(b"\n", b"\r\n"),
            "text/plain; charset=Windows-1252",
            "quoted-printable",
        ),
    ),
    "gb18030": (STORED, lambda j, t: entity(j.encode("gb18030"), "text/plain; charset=GB18030", "base64")),
    "flowed": (STORED, lambda j, t: entity(flowed(j), "text/plain; charset=utf-8; format=flowed; delsp=yes")),
    "blank lines and html twin": (
        STORED,
        lambda j, t: multipart(entity(f"\n\n{j}\n\n"), entity(as_html(j), "text/html"), subtype="alternative"),
    ),
    "gmail": (
        NOT_ALONE,
        lambda j, t: multipart(
            entity(
                wrapped(f"{j}\n\nAm Mo., 21. Dez. 2026 um 10:00 Uhr schrieb Domain Key Authority <{REGISTER}>:\n\n", 76)
                + quoted(t)
            ),
            entity(f"<div>{as_html(j)}</div><blockquote>{as_html(t)}</blockquote>", "text/html"),
            subtype="alternative",
        ),
    ),
    "outlook": (NOT_ALONE, outlook),
    "outlook in chinese": (
        NOT_ALONE,
        lambda j, t: outlook(j, payload("B" * 40, "QkJC") + "\n" + t, ("发件人", "发送时间", "收件人", "主题"), "："),
    ),
    "thunderbird": (
        NOT_ALONE,
        lambda j, t: entity(
            f"On 21/12/2026 10:00, DKA wrote:\n{quoted(t)}\n"
            + wrapped(j, 72).replace("\n", " \n")
            + "\n\n-- \nZoe {:-)\n",
            "text/plain; charset=utf-8; format=flowed",
        ),
    ),
    "gateway footer": (NOT_ALONE, lambda j, t: entity(f'\n\n\n{j}\n\nThis mail is "confidential" {{ref 1}}.')),
    "a second try above the first": (NOT_ALONE, lambda j, t: entity(f"{j}\n\n" + quoted(payload("B" * 40, "QkJC")))),
    "filled in inside the quote": (NOT_ALONE, lambda j, t: entity(quoted(t + j))),
    "forwarded as attachment": (
        NOT_ALONE,
        lambda j, t: multipart(entity("See attached"), entity(message("zoe@example.com", j), "message/rfc822")),
    ),
    "html only": (
        ("payload-malformed", "HTML"),
        lambda j, t: entity(
            f"<html><head><style>p {{ color: red }}</style></head>"
            f"<body><div>{as_html(j).replace(': ', ':&nbsp;', 1)}</div>"
            f"<br><blockquote type=cite>{as_html(t)}</blockquote></body></html>",
            "text/html; charset=utf-8",
            "base64",
        ),
    ),
    "curly quotes": (("payload-malformed", "curly quotes"), lambda j, t: entity(curly(j))),
    "german quotes": (("payload-malformed", "curly quotes"), lambda j, t: entity(curly(j, "„{}“"))),
    "french quotes": (("payload-malformed", "curly quotes"), lambda j, t: entity(curly(j, "«\xa0{}\xa0»"))),
    "one curly quote": (("payload-malformed", "curly quotes"), lambda j, t: entity(j.replace('",', "”,", 1))),
    "no-break spaces": (("payload-malformed", "no-break"), lambda j, t: entity(j.replace(": ", ":\xa0"))),
    "octet-stream": (
        ("payload-malformed", "application/octet-stream"),
        lambda j, t: multipart(entity(t), attachment(j.encode("utf-16"), "application/octet-stream")),
    ),
    "postfix fold": (("payload-malformed", "line break"), lambda j, t: entity(folded_by_postfix(j))),
}


@pytest.mark.parametrize("mode", ["strict", "tolerant"])
@pytest.mark.parametrize("shape", SHAPES)
def test_shape(shared, shape, mode):
    dkad, address, key = shared(registration={"payload": mode}), new_address(), new_key(1500)
    (outcome, words), write = SHAPES[shape]
    first = dkad.exchange(message(address))
    letter = dkad.exchange(message(address, write(payload(first.token, key, metadata=METADATA), first.text)))
    if mode == "strict" and outcome != "stored":
        assert (letter.outcome, dkad.key_of(address)) == (outcome, None)
        assert words in letter.words and "Your token is still good" in letter.words and ".txt" in letter.words
    else:
        assert letter.outcome == "stored", letter.text
        record = dkad.lookup(address).json
        assert (record["public_key"], record["metadata"]) == (key, METADATA)


HOPELESS = {
    "winmail.dat": (
        "payload-malformed",
        "winmail.dat",
        lambda j: multipart(entity(""), attachment(b"\x78\x9f\x3e\x22\0\0" + j.encode(), "application/ms-tnef")),
    ),
    "rich text": (
        "payload-malformed",
        "rich text",
        lambda j: multipart(attachment("{\\rtf1 \\" + j + "}", "text/rtf")),
    ),
    "no end": ("payload-malformed", "ends too early", lambda j: entity("Here you are:\n" + j[:-1])),
    "broken above an older one": ("payload-malformed", "ends too early", lambda j: entity(j[:-1] + "\n\n> " + j)),
    "a ninth that differs": (
        "payload-ambiguous",
        "more than one",
        lambda j: multipart(*[attachment(j + " " * n) for n in range(8)], attachment(j.replace("QUFB", "QkJC"))),
    ),
    "two payloads": (
        "payload-ambiguous",
        "more than one",
        lambda j: multipart(attachment(j), attachment(j.replace("QUFB", "QkJC"), "application/json")),
    ),
    "two in one text": ("payload-ambiguous", "more than one", lambda j: entity(j + " or " + j.replace("QUFB", "QkJC"))),
}


@pytest.mark.parametrize("mode", ["strict", "tolerant"])
@pytest.mark.parametrize("shape", HOPELESS)
def test_what_neither_mode_takes(shared, shape, mode):
    dkad, address = shared(registration={"payload": mode}), new_address()
    outcome, words, write = HOPELESS[shape]
    letter = dkad.exchange(message(address, write(payload(dkad.token(address), "QUFB"))))
    assert (letter.outcome, dkad.key_of(address)) == (outcome, None)
    assert words in letter.words and "Your token is still good" in letter.words


def test_a_payload_survives_any_lossless_mime_encoding(shared):
    dkad, chance = shared(), random.Random(20260331)
    for _ in range(60):
        address, key = new_address(), new_key(chance.randint(1, 900))
        charset, alphabet = chance.choice(
            [
                ("utf-8", "é€漢😀“”\xa0"),
                ("utf-16", "é漢😀"),
                ("iso-8859-15", "é€"),
                ("koi8-r", "ключ"),
                ("shift_jis", "漢表"),
                ("iso-2022-jp", "漢字"),
            ]
        )
        metadata = {"text": "".join(chance.choices(alphabet + ' .=>{}"-', k=chance.randint(0, 200)))}
        text = payload(dkad.token(address), key, chance.choice([None, 1, 4]), metadata=metadata)
        kind = f"text/plain; charset={charset}"
        if chance.random() < 0.4:
            text, kind = flowed(text), kind + '; format="Flowed"; DelSp=Yes'
        body = ("\n" * chance.randint(0, 2) + text).replace("\n", "\r\n").encode(charset)
        encoding = "base64" if charset == "utf-16" else chance.choice(["base64", "quoted-printable", "8bit"])
        part = entity(quopri.encodestring(body) if encoding == "quoted-printable" else body, kind, encoding)
        for _ in range(chance.randint(0, 4)):
            part = multipart(*chance.sample([part, entity("Regards")], 2), subtype=chance.choice(["mixed", "related"]))
        assert dkad.exchange(message(address, part)).outcome == "stored", part
        record = dkad.lookup(address).json
        assert (record["public_key"], record["metadata"]) == (key, metadata)
