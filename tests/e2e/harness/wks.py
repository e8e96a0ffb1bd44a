"""The Web Key Directory and its update protocol, by hand."""
import base64
import hashlib
import re

from . import HOST
from .mail import entity, message, multipart

SUBMISSION = f"key-submission@{HOST}"


def hash_of(local_part):
    encoded = base64.b32encode(hashlib.sha1(local_part.lower().encode()).digest()).decode()
    return encoded.translate(str.maketrans("ABCDEFGHIJKLMNOPQRSTUVWXYZ234567", "ybndrfg8ejkmcpqxot1uwisza345h769"))


def wkd(dkad, local_part, query="", **options):
    return dkad.get(f"/.well-known/openpgpkey/example.com/hu/{hash_of(local_part)}{query}", **options)


class Client:
    """Its GnuPG must have the submission key."""

    def __init__(self, dkad, gpg):
        self.dkad, self.gpg = dkad, gpg

    def mail(self, sender, plain, *flags):
        encrypted = self.gpg(
            "--trust-model",
            "always",
            "--armor",
            "--encrypt",
            "--recipient",
            SUBMISSION,
            *flags,
            input=plain,
            text=False,
        ).stdout.decode()
        parts = entity("Version: 1", "application/pgp-encrypted"), entity(encrypted, "application/octet-stream")
        return message(sender, multipart(*parts, subtype="encrypted"))

    def send(self, sender, plain, *flags):
        return self.dkad.exchange(self.mail(sender, plain, *flags), to=[SUBMISSION])

    def offer(self, sender, *fingerprints):
        return self.send(sender, entity(self.gpg.export("--armor", *fingerprints).decode(), "application/pgp-keys"))

    def nonce_for(self, sender, fingerprint):
        challenge = re.search(
            "-----BEGIN PGP MESSAGE.*?END PGP MESSAGE-----", self.offer(sender, fingerprint).raw.decode(), re.S
        )
        fields = self.gpg("--decrypt", input=challenge[0]).stdout
        assert fields.startswith(
            f"type: confirmation-request\nsender: {SUBMISSION}\naddress: {sender}\nfingerprint: {fingerprint}\n"
        )
        return fields.split("nonce: ")[1].strip()

    def respond(self, sender, nonce, lines, *flags):
        return self.send(
            sender,
            entity(f"type: confirmation-response\n{lines}\nnonce: {nonce}\n", "application/vnd.gnupg.wks"),
            *flags,
        )
