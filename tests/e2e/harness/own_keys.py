"""One key of each usual kind for an address, as its own tool makes it, with the fingerprint that the tool prints."""
import base64
import collections
import datetime
import hashlib

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ed25519

from . import run
from .keys import GnuPG

PNG = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(200))


class OwnKey(collections.namedtuple("OwnKey", "path kind fingerprint holder expires", defaults=(None, None))):
    @property
    def file(self):
        return self.path.read_bytes()

    @property
    def encoded(self):
        return base64.b64encode(self.file).decode()


class Device(collections.namedtuple("Device", "bare comment")):
    """An SSH key."""

    @classmethod
    def new(cls, comment=""):
        key = ed25519.Ed25519PrivateKey.generate().public_key()
        return cls(
            key.public_bytes(serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH).decode(), comment
        )

    @property
    def line(self):
        return f"{self.bare} {self.comment}".strip()

    @property
    def file(self):
        return f"{self.line}\n".encode()

    @property
    def fingerprint(self):
        digest = hashlib.sha256(base64.b64decode(self.bare.split()[1])).digest()
        return "SHA256:" + base64.b64encode(digest).decode().strip("=")


def list_of(*devices):
    return b"".join(device.file for device in devices)


def new_age_key():
    return run("age-keygen", "-y", input=run("age-keygen").stdout).stdout.encode()


def own_keys(folder, address):
    """By selector."""

    def sh(script):
        return run("bash", "-eo", "pipefail", "-c", script, cwd=folder).stdout.strip()

    ssh = sh("ssh-keygen -q -t ed25519 -N '' -f id_ed25519; ssh-keygen -l -f id_ed25519.pub").split()[1]
    age = sh("age-keygen -o age; age-keygen -y age | tee age.pub")
    with GnuPG(folder / "gnupg") as gpg:
        openpgp = gpg.generate(f"Zoë Example <{address}>")
        gpg("--quick-set-expire", openpgp, "20900304T120000")
        (folder / "key.pgp").write_bytes(gpg.export())
        expiry = int(gpg("--with-colons", "--list-keys").stdout.split("\npub:")[1].split(":")[5])
    sh(
        "openssl req -x509 -newkey ed25519 -nodes -keyout smime.key -days 400 -subj /CN=Zoe "
        f"-addext subjectAltName=DNS:example.com,email:{address} -outform DER -out me.cer"
    )
    printed = sh("openssl x509 -inform DER -in me.cer -noout -fingerprint -sha256 -enddate").splitlines()
    smime, end = (line.split("=")[1] for line in printed)
    return {
        "ssh": OwnKey(folder / "id_ed25519.pub", "OpenSSH ED25519", ssh),
        "openpgp": OwnKey(
            folder / "key.pgp",
            "OpenPGP version 4",
            openpgp,
            f"Zoë Example <{address}>",
            datetime.datetime.fromtimestamp(expiry),
        ),
        "age": OwnKey(folder / "age.pub", "age", age),
        "smime": OwnKey(
            folder / "me.cer",
            "X.509 certificate",
            smime,
            address,
            datetime.datetime.strptime(end.replace("GMT", "+0000"), "%b %d %H:%M:%S %Y %z").astimezone(),
        ),
    }
