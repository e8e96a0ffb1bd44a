"""The key log as outsiders see it."""
import base64
import collections
import json
import os
import urllib.parse

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from . import BIN, HOST, run, wait_for
from .daemon import lookup_target
from .merkle import sha256

ROUTES = "/.well-known/dka/"
ON = {"enabled": True}


def b64(data):
    return base64.b64encode(data).decode()


class NoteKey:
    """Signs notes as a log (kind 1) or as a witness (kind 4)."""

    def __init__(self, name, kind, seed=None):
        self.name, self.secret = name, Ed25519PrivateKey.from_private_bytes(seed or os.urandom(32))
        raw = self.secret.public_key().public_bytes(serialization.Encoding.Raw, serialization.PublicFormat.Raw)
        self.id = sha256(f"{name}\n".encode(), bytes([kind]), raw)[:4]
        self.vkey = f"{name}+{self.id.hex()}+{b64(bytes([kind]) + raw)}"

    def line(self, text, before=b""):
        return f"— {self.name} {b64(self.id + before + self.secret.sign(text.encode()))}\n"

    def cosignature(self, text, time):
        return self.line(f"cosignature/v1\ntime {time}\n{text}", time.to_bytes(8, "big"))


class Checkpoint(collections.namedtuple("Checkpoint", "origin size root text signers note")):
    @classmethod
    def parse(cls, note, vkey):
        text, signatures = note.split("\n\n")
        origin, size, root = text.split("\n")
        signed = dict(line.split(" ")[1:] for line in signatures.splitlines())
        name, _, key = vkey.split("+", 2)
        public = Ed25519PublicKey.from_public_bytes(base64.b64decode(key)[1:])
        public.verify(base64.b64decode(signed[name])[4:], f"{text}\n".encode())
        return cls(origin, int(size), base64.b64decode(root), text + "\n", list(signed), note)


def tile_name(level, index, width):
    groups = f"{index:,}".split(",")
    place = "/".join([f"x{group:0>3}" for group in groups[:-1]] + [f"{groups[-1]:0>3}"])
    return f"tile/{level}/{place}" + (f".p/{width}" if width < 256 else "")


def tile_names(level, size):
    count = size >> 8 * (0 if level == "entries" else level)
    return [tile_name(level, start // 256, min(256, count - start)) for start in range(0, count, 256)]


def key_of(dkad):
    return dkad.get(ROUTES).json["log_key"]


def path_of(vkey):
    return "/" + vkey.split("+")[0].split("/", 1)[1] + "/"


def answered(ask):
    """Its first answer that is not a 503."""
    return wait_for(lambda: (response := ask()).status != 503 and response)


def checkpoint_of(dkad, least_size=0):
    def fetch():
        key = key_of(dkad)
        response = dkad.get(path_of(key) + "checkpoint")
        found = response.status == 200 and Checkpoint.parse(response.body.decode(), key)
        return found and found.size >= least_size and found

    return wait_for(fetch)


def entries_of(dkad, size):
    path = path_of(key_of(dkad))
    bundles = b"".join(dkad.get(path + name).body for name in tile_names("entries", size))
    assert len(bundles) == 66 * size and set(bundles[::66]) <= {0} and set(bundles[1::66]) <= {64}
    return [bundles[start + 2 : start + 66] for start in range(0, len(bundles), 66)]


def proof_target(address, selector=None):
    return lookup_target(address, selector).replace("/lookup?", "/proof?")


def proof_of(dkad, address, selector=None):
    return answered(lambda: dkad.get(proof_target(address, selector)))


def history_of(dkad, address, token, more=""):
    target = f"{ROUTES}history?email_address={urllib.parse.quote(address)}{more}"
    return dkad.get(target, headers={"Authorization": f"Bearer {token}"} if token else {})


def publish_locator(dns, vkey, domain="example.com"):
    dns.remove(f"_dka.{domain}", "TXT")
    dns.add_txt(f"_dka.{domain}", f"v=DKA1;dka={HOST}" + (f";log={vkey}" if vkey else ""))


def is_halted(dkad):
    return dkad.metric("dkad_log_halted") == 1


class User:
    """`dka`, with a memory of its own. `server` is a Dkad, or whatever else has its `network`."""

    def __init__(self, state, server):
        self.state, self.server = state, server

    def dka(self, *words, server=None, **options):
        return run(BIN / "dka", *words, "--state-dir", self.state, *(server or self.server).network, **options)

    def lookup(self, address, *words, **options):
        return self.dka("lookup", address, "--require-transparency", *words, **options)

    def audit(self, address, *words, **options):
        return json.loads(self.dka("audit", address, "--json", *words, **options).stdout)

    def register(self, dkad, address, key, *words, **options):
        mailing = ["--smtp", f"smtp://127.0.0.1:{dkad.smtp_port}", "--maildir", dkad.mail]
        return self.dka("register", address, "--key", "-", *mailing, *words, input=key, **options)
