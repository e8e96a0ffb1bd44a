"""A primary for example.com that speaks TKEY, written from the draft with dnspython and cryptography."""
import os
import socketserver
import struct
import threading
import time

import dns.flags
import dns.message
import dns.name
import dns.opcode
import dns.rdata
import dns.rrset
import dns.tsig
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from dns.rdtypes.ANY.TKEY import TKEY

from . import free_port
from .name_servers import TSIG_NAME, TSIG_SECRET

KEY, SOA, TKEY_TYPE, ANY, NONE = 25, 6, 249, 255, 254
BADTIME, BADMODE, BADNAME = 18, 19, 20
CONFIGURED = dns.name.from_text(TSIG_NAME)


class TkeyServer(socketserver.ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            while length := self.rfile.read(2):
                wire = self.server.respond(self.rfile.read(struct.unpack("!H", length)[0]))
                self.wfile.write(struct.pack("!H", len(wire)) + wire)

    def __init__(self):
        super().__init__(("127.0.0.1", free_port()), self.Handler)
        self.address = "%s:%d" % self.server_address
        self.keyring = {CONFIGURED: dns.tsig.Key(CONFIGURED, TSIG_SECRET)}
        self.validity, self.records, self.events = {}, {}, []
        self.skew = 0
        self.on_query = lambda question: None
        # Ways to misbehave.
        self.fault = None

    def respond(self, wire):
        try:
            query = dns.message.from_wire(wire, keyring=self.keyring)
        except dns.message.UnknownTSIGKey:
            return wire[:2] + b"\x80\x09" + bytes(8)
        reply = dns.message.make_response(query)
        reply.flags |= dns.flags.AA
        question = query.sections[0][0]
        self.on_query(question)
        if self.fault == "refuse all":
            reply.set_rcode(5)
        elif query.opcode() == dns.opcode.UPDATE:
            self.update(query)
        elif question.rdtype == TKEY_TYPE:
            self.negotiate(query, reply)
        elif question.rdtype == SOA:
            reply.authority.append(dns.rrset.from_text("example.com.", 1, "IN", "SOA", "a. b. 1 1 1 1 1"))
        elif question.name in self.records:
            reply.answer.append(self.records[question.name])
        if self.fault == "unsigned":
            reply.tsig = None
        elif self.fault == "wrong signature":
            reply.keyring = dns.tsig.Key(query.keyname, os.urandom(32))
        return reply.to_wire(max_size=65535)

    def update(self, query):
        self.events.append(("update", query.keyname))
        for rrset in query.update:
            self.records.pop(rrset.name, None)
            if not rrset.deleting:
                self.records[rrset.name] = rrset

    def negotiate(self, query, reply):
        [request] = [rrset for rrset in query.additional if rrset.rdtype == TKEY_TYPE]
        asked, name, error = request[0], request.name, 0
        assert (request.rdclass, request.ttl, query.question[0].name, asked.error) == (ANY, 0, name, 0)
        assert not query.flags & dns.flags.RD
        expiration, key_data = asked.expiration, asked.key
        if self.fault in ("refuse", "unsigned"):
            error = BADMODE
        elif asked.mode == 8:
            assert asked.expiration == 0
            expiration = int(time.time()) + self.skew
        elif asked.mode == 6:
            name, key_data = name.relativize(dns.name.root) + dns.name.from_text("server.example"), os.urandom(16)
            reply.answer.append(self.agree(query, name, asked.key + key_data))
            self.validity[name] = (asked.inception, asked.expiration)
        elif name not in self.keyring:
            error = BADNAME
        elif asked.inception > self.validity[name][0] or asked.expiration < self.validity[name][1]:
            error = BADTIME
        else:
            self.events.append(("deleted", name))
            del self.keyring[name]
        answer = TKEY(ANY, TKEY_TYPE, asked.algorithm, asked.inception, expiration, asked.mode, error, key_data)
        reply.answer.append(dns.rrset.from_rdata(name, 0, answer))

    def agree(self, query, name, salt):
        [theirs] = [rrset[0].to_wire() for rrset in query.additional if rrset.rdtype == KEY]
        assert theirs[2:4] == bytes([3, 13])
        ours = ec.generate_private_key(ec.SECP256R1())
        shared = ours.exchange(
            ec.ECDH(), ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), b"\4" + theirs[4:])
        )
        self.keyring[name] = dns.tsig.Key(name, HKDF(hashes.SHA256(), 32, salt, b"IETF-TKEY-ECDH").derive(shared))
        self.events.append(("agreed", name))
        point = ours.public_key().public_bytes(
            serialization.Encoding.X962, serialization.PublicFormat.UncompressedPoint
        )[1:]
        point = bytes(64) if self.fault == "off the curve" else point
        return dns.rrset.from_rdata(name, 0, dns.rdata.GenericRdata(1, KEY, theirs[:4] + point))

    def kinds(self):
        return [kind for kind, _ in self.events]

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
