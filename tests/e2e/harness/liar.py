"""An operator who holds every key, and uses them as docs/architecture.md and docs/transparency.md describe."""
import base64
import http.server
import json
import os
import ssl
import time

from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from . import HOST, free_port
from .https_server import HttpsServer
from .key_log import ROUTES, NoteKey, b64, checkpoint_of, entries_of, path_of, tile_names
from .merkle import Vrf, path_of as inclusion_path, root_of, sha256
from .seals import literal, mac, seal_key


def body_of(address, key, selector="default", version=1):
    record = {"email_address": address, "selector": selector, "public_key": key, "metadata": {}, "version": version}
    record |= {"verification_methods": ["mailbox-control"], "updated_at": "2026-03-31T22:31:20+00:00"}
    order = ["email_address", "selector", "public_key", "verification_methods", "metadata", "version", "updated_at"]
    return json.dumps({name: record[name] for name in order}, separators=(",", ":"))


class Secrets:
    def __init__(self, dkad):
        self.dkad, self.seal_key = dkad, seal_key(dkad)
        found = dkad.sql(f"SELECT size, {'encode(sealed, $$hex$$)' if dkad.store_url else 'hex(sealed)'} FROM log_head")
        size, sealed = found.split("|") if dkad.store_url else found[0]
        sealed, context = bytes.fromhex(sealed), b"log head " + int(size).to_bytes(8, "big")
        birth = AESGCM(self.mac(b"cipher key")).decrypt(sealed[:12], sealed[12:], context)[4:28]
        self.vrf = Vrf(self.mac(b"log vrf key", birth, bytes(4)))
        self.seed = self.mac(b"log signing key", birth)

    def mac(self, *fields):
        return mac(self.seal_key, *fields)

    def record_id(self, address, selector="default"):
        return self.mac(b"owner", address.encode())[:16] + self.mac(b"record", address.encode(), selector.encode())[:16]

    def write_row(self, body):
        """With a good seal, and behind the log's back."""
        record = json.loads(body)
        id = self.record_id(record["email_address"], record["selector"])
        seal = self.mac(b"record seal", id, record["version"].to_bytes(8, "big"), body.encode())
        self.dkad.sql(
            "INSERT INTO records (sequence, id, version, body, seal) VALUES ((SELECT max(sequence) + 1 FROM records), "
            f"{literal(self.dkad, id)}, {record['version']}, '{body}', {literal(self.dkad, seal)}) ON CONFLICT (id) DO "
            "UPDATE SET sequence = excluded.sequence, version = excluded.version, body = excluded.body, "
            "seal = excluded.seal"
        )


class Liar(HttpsServer):
    """Stands in front of a real node, with its certificate, and passes on whatever it has no answer of its own to."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            answer = self.server.answers.get(self.path.split("?")[0])
            if answer is None:
                headers = {name: self.headers[name] for name in ["Authorization"] if name in self.headers}
                real = self.server.dkad.get(self.path, headers=headers)
                answer = real.status, real.body
            answer = answer(self.path) if callable(answer) else answer
            status, body = answer if isinstance(answer, tuple) else (200, answer)
            body = body if isinstance(body, bytes) else body.encode()
            self.send_response(status)
            self.send_header("Content-Length", len(body))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    def __init__(self, dkad):
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(dkad.folder / "fullchain.pem", dkad.folder / "privkey.pem")
        super().__init__(("127.0.0.1", free_port()), self.Handler, tls)
        self.dkad, self.secrets, self.answers = dkad, Secrets(dkad), {}
        self.network = [*dkad.network[:-1], f"127.0.0.1:{self.server_address[1]}"]
        self.extension = ""
        self.use_vrf(self.secrets.vrf)
        self.entries = entries_of(dkad, checkpoint_of(dkad, dkad.count("log_entries")).size)

    def use_vrf(self, vrf):
        self.vrf, self.key = vrf, NoteKey(f"{HOST}{ROUTES}log/{vrf.public.hex()}", 1, self.secrets.seed)

    def opening(self, body, label, wrong):
        record = json.loads(body)
        label = label or self.vrf.label(record["email_address"])
        hashes = {
            "selector": sha256(label, record["selector"].encode()),
            "body": sha256(body.encode()),
            "key": sha256(base64.b64decode(record["public_key"])),
        }
        return label, os.urandom(32) + int(time.time()).to_bytes(8, "big") + b"".join((hashes | dict(wrong)).values())

    def note(self):
        text = f"{self.key.name}\n{len(self.entries)}\n{b64(root_of(self.entries))}\n{self.extension}"
        return f"{text}\n{self.key.line(text)}"

    def serve_log(self):
        """Its own, for as long as that fits in one tile."""
        path = path_of(self.key.vkey)
        [bundle], [hashes] = tile_names("entries", len(self.entries)), tile_names(0, len(self.entries))
        self.answers[path + "checkpoint"] = self.note()
        self.answers[path + bundle] = b"".join(b"\0\x40" + entry for entry in self.entries)
        self.answers[path + hashes] = b"".join(sha256(b"\0", entry) for entry in self.entries)

    def log_and_prove(self, body, label=None, vrf=None, wrong=()):
        """Adds an entry to a log of its own, and serves that log and the record from now on."""
        label, opening = self.opening(body, label, wrong)
        self.entries.append(label + sha256(opening))
        index = len(self.entries) - 1
        extra = (vrf or self.vrf).prove(json.loads(body)["email_address"]) + opening
        path = "".join(b64(each) + "\n" for each in inclusion_path(index, self.entries))
        proof = f"c2sp.org/tlog-proof@v1\nextra {b64(extra)}\nindex {index}\n{path}\n{self.note()}"
        self.serve_log()
        self.answers |= {ROUTES + "lookup": body, ROUTES + "proof": json.dumps({"record": body, "proof": proof})}
        return proof
