"""Senders who enrol, and their mail server. They share two cores with dkad, so they are kept lean."""
import base64
import contextlib
import hashlib
import os
import re
import select
import socket
import time

import nacl.signing
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from harness import REGISTER
from harness.mail import new_key, payload
from harness.signing import rsa_key

SENDERS = 32
TOKEN_OR_SUCCESS = re.compile(rb"\nTo: (\S+).*?(?:\n([A-Za-z0-9]{40})\r|mailbox-control, dkim-validation)", re.S)


def signing_with(signer):
    """Signs as simple/simple. dkimpy would take longer than all the rest together."""
    ed25519 = signer.algorithm != "rsa-sha256" and nacl.signing.SigningKey(base64.b64decode(signer.private))

    def sign(address, text):
        head, body = f"From: {address}\r\nTo: {REGISTER}\r\n", text + "\r\n"
        field = (
            f"DKIM-Signature: v=1; a={signer.algorithm}; d=example.com; s={signer.selector}; h=from:to; "
            f"bh={base64.b64encode(hashlib.sha256(body.encode()).digest()).decode()}; b="
        )
        covered = (head + field).encode()
        signature = (
            ed25519.sign(hashlib.sha256(covered).digest()).signature
            if ed25519
            else rsa_key(2048).sign(covered, padding.PKCS1v15(), hashes.SHA256())
        )
        return f"{field}{base64.b64encode(signature).decode()}\r\n{head}\r\n{body}".encode()

    return sign


class Senders:
    """Each conversation is a generator that yields whenever it needs more input."""

    def __init__(self, dkad_port, relay_port):
        self.dkad_port, self.poller, self.conversations, self.letters = dkad_port, select.epoll(), {}, []
        self.listener = socket.create_server(("127.0.0.1", relay_port), backlog=128)
        self.poller.register(self.listener, select.EPOLLIN)

    def begin(self, connection, conversation):
        next(conversation)
        self.conversations[connection.fileno()] = connection, conversation
        self.poller.register(connection, select.EPOLLIN)

    def send(self, address, mail):
        def conversation():
            greeting = yield
            assert greeting.startswith(b"220 "), greeting
            connection.send(f"EHLO a\r\nMAIL FROM:<{address}>\r\nRCPT TO:<{REGISTER}>\r\nDATA\r\n".encode())
            while b"\n354 " not in b"\n" + (yield):
                pass
            connection.send(mail + b".\r\nQUIT\r\n")
            assert (yield).startswith(b"250 ")

        connection = socket.socket()
        connection.connect(("127.0.0.1", self.dkad_port))
        self.begin(connection, conversation())

    def receive(self, connection):
        connection.send(b"220 mail.example.com\r\n")
        while (command := (yield)) not in (b"QUIT\r\n", b""):
            if command == b"DATA\r\n":
                connection.send(b"354 Go\r\n")
                letter = b""
                while not letter.endswith(b"\r\n.\r\n"):
                    letter += yield
                connection.send(b"250 OK\r\n")
                self.letters.append(letter)
            else:
                connection.send(b"250 OK\r\n")
        if command:
            connection.send(b"221 Bye\r\n")

    def serve(self):
        events = self.poller.poll(30)
        assert events, "dkad has gone quiet"
        for number, _ in events:
            if number == self.listener.fileno():
                connection = self.listener.accept()[0]
                self.begin(connection, self.receive(connection))
                continue
            connection, conversation = self.conversations[number]
            try:
                received = connection.recv(65536)
                conversation.send(received)
                assert received, "dkad has hung up in the middle of a conversation"
            except StopIteration:
                del self.conversations[number]
                connection.close()

    def exchange(self, mails):
        """Gives the token, if any, in each address's answer, and the seconds until the last had come."""
        self.letters, started = [], time.monotonic()
        for sent, (address, mail) in enumerate(mails.items()):
            while sent - len(self.letters) >= SENDERS:
                self.serve()
            self.send(address, mail)
        while len(self.letters) < len(mails):
            self.serve()
        seconds = time.monotonic() - started
        found = [TOKEN_OR_SUCCESS.search(letter).groups(b"") for letter in self.letters]
        return {address.decode(): token.decode() for address, token in found}, seconds

    def close(self):
        for connection in [self.listener] + [connection for connection, _ in self.conversations.values()]:
            connection.close()


def enrol(count, dkad_port, relay_port, signer):
    """Gives complete enrolments a second. Real senders sign on machines of their own, so the clock stops for that."""
    sign, addresses = signing_with(signer), [f"{os.urandom(8).hex()}@example.com" for _ in range(count)]
    with contextlib.closing(Senders(dkad_port, relay_port)) as senders:
        tokens, asking = senders.exchange({address: sign(address, "Hello") for address in addresses})
        replies = {address: sign(address, payload(tokens[address], new_key(450))) for address in addresses}
        confirmations, replying = senders.exchange(replies)
    assert confirmations == dict.fromkeys(addresses, "")
    return count / (asking + replying)
