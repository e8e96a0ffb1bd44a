import base64
import email
import email.policy
import json
import os
import re

from . import REGISTER


def new_key(size=32):
    return base64.b64encode(os.urandom(size)).decode()


def payload(token, key=None, indent=None, **members):
    return json.dumps(
        {"token": token, **({"public_key": key} if key is not None else {}), **members},
        indent=indent,
        ensure_ascii=False,
    )


def entity(body, kind="text/plain; charset=utf-8", encoding=None, headers=""):
    """A MIME part. Text gets CRLF line ends; bytes stay as they are."""
    body = re.sub(r"\r?\n", "\r\n", body).encode() if isinstance(body, str) else body
    if encoding == "base64":
        body = base64.encodebytes(body).replace(b"\n", b"\r\n")
    head = f"Content-Type: {kind}\r\n" + (f"Content-Transfer-Encoding: {encoding}\r\n" if encoding else "") + headers
    return head.encode() + b"\r\n" + body


def attachment(body, kind="text/plain", name="key"):
    return entity(body, kind, "base64", f'Content-Disposition: attachment; filename="{name}"\r\n')


def multipart(*parts, subtype="mixed"):
    boundary = b"--" + os.urandom(8).hex().encode()
    body = b"".join(boundary + b"\r\n" + part + b"\r\n" for part in parts) + boundary + b"--\r\n"
    return entity(body, f'multipart/{subtype}; boundary="{boundary[2:].decode()}"')


def message(sender, content="", headers="", subject="register"):
    """`content` is text, or a part from the functions above."""
    head = f"From: {sender}\r\nTo: {REGISTER}\r\nSubject: {subject}\r\nMIME-Version: 1.0\r\n{headers}"
    whole = head.encode() + (entity(content) if isinstance(content, str) else content)
    return whole if whole.endswith(b"\r\n") else whole + b"\r\n"


def reply_to(letter, content, headers=""):
    headers += f"In-Reply-To: {letter['Message-ID']}\r\n"
    return message(letter["To"], content, headers, "Re: " + letter["Subject"])


def quotation(letter):
    return "".join(f"> {line}\n" for line in letter.text.splitlines())


def saying(words, letter, *files, headers=""):
    return reply_to(letter, multipart(entity(f"{words}\n\nYou wrote:\n{quotation(letter)}"), *files), headers)


class Letter:
    """A mail from dkad."""

    def __init__(self, raw):
        self.raw = raw
        self.parsed = email.message_from_bytes(raw, policy=email.policy.SMTPUTF8)
        self.result = self.parsed["DKA-Result"]
        self.id = str(self.parsed["Message-ID"]).strip("<").split("@")[0]

    def __getitem__(self, name):
        return self.parsed[name]

    @property
    def text(self):
        return self.parsed.get_body(("plain",)).get_content().replace("\r\n", "\n")

    @property
    def words(self):
        return " ".join(self.text.split())

    @property
    def token(self):
        [token] = re.findall(r"^[A-Za-z0-9]{40}$", self.text, re.M)
        return token

    @property
    def outcome(self):
        """The reason of a rejection, or else the result."""
        return self.result.removeprefix("rejected; reason=")
