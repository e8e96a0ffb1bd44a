import base64
import functools
import itertools

import dkim
import nacl.signing
from cryptography.hazmat.primitives import serialization as form

from . import run

_selectors = (f"s{number}" for number in itertools.count())


@functools.cache
def rsa_key(bits):
    # Newer versions of the cryptography module refuse to make a weak one.
    return form.load_pem_private_key(run("openssl", "genrsa", bits, text=False).stdout, None)


class Signer:
    """A mail domain that signs with dkimpy and publishes its key."""

    def __init__(
        self, dns, domain="example.com", algorithm="rsa-sha256", pkcs1=False, tags="", name=None, bits=2048, kind=None
    ):
        self.domain, self.algorithm, self.selector = domain, algorithm, next(_selectors)
        if algorithm.startswith("ed25519"):
            key = nacl.signing.SigningKey.generate()
            self.private, public = base64.b64encode(bytes(key)), bytes(key.verify_key)
        else:
            key = rsa_key(bits)
            self.private = key.private_bytes(
                form.Encoding.PEM, form.PrivateFormat.TraditionalOpenSSL, form.NoEncryption()
            )
            public = key.public_key().public_bytes(
                form.Encoding.DER, form.PublicFormat.PKCS1 if pkcs1 else form.PublicFormat.SubjectPublicKeyInfo
            )
        self.name = f"{self.selector}._domainkey.{domain.lower().encode('idna').decode()}"
        kind = kind or algorithm.split("-")[0]
        dns.add_txt(name or self.name, f"v=DKIM1; k={kind}; {tags}p={base64.b64encode(public).decode()}")

    def sign(self, message, **options):
        # To name a field that is absent would forbid Postfix to add it.
        message_id = [b"message-id"] * (b"Message-ID:" in message)
        options.setdefault("include_headers", [b"from", b"to", b"subject", *message_id])
        signing = dkim.DKIM(message, signature_algorithm=self.algorithm.encode())
        signing.should_not_sign.clear()
        return signing.sign(self.selector.encode(), self.domain.encode(), self.private, **options) + message
