"""Certificates that expire in some days, or have already, as their own tools make them."""
import base64
import datetime
import time

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from . import run
from .openpgp import MADE_AT, Key, lifetime

DAY = 86400


def encoded(file):
    return base64.b64encode(file).decode()


def in_days(days):
    return datetime.datetime.fromtimestamp(int(time.time() + days * DAY), datetime.timezone.utc)


def openpgp(address, days=None, subkeys=()):
    """`subkeys` has the days of each subkey for encryption."""

    def until(days):
        return b"" if days is None else lifetime(int(in_days(days).timestamp()) - MADE_AT)

    key = Key()
    bound = b"".join(key.subkey(Key().body, until(each)) for each in subkeys)
    return key.packet + key.user_id(address, until(days)) + bound


def smime(name, days, issuer=None, key=None):
    key = key or ec.generate_private_key(ec.SECP256R1())
    subject, issuer = (
        x509.Name([x509.NameAttribute(x509.NameOID.EMAIL_ADDRESS, each)]) for each in (name, issuer or name)
    )
    builder = x509.CertificateBuilder(issuer, subject, key.public_key(), 1).not_valid_before(in_days(-400))
    return builder.not_valid_after(in_days(days)).sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)


def ssh_key(folder, name, *kind):
    run("ssh-keygen", "-q", "-N", "", *(kind or ["-t", "ed25519"]), "-f", folder / name)
    return (folder / f"{name}.pub").read_bytes()


def ssh_certificate(folder, name, days=None):
    ssh_key(folder, name)
    validity = [] if days is None else ["-V", f"-400d:{days:+d}d"]
    run("ssh-keygen", "-s", folder / name, "-I", name, "-n", "ann,bo", *validity, folder / f"{name}.pub")
    return (folder / f"{name}-cert.pub").read_bytes()
