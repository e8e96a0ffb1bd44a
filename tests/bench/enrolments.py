"""Senders who enrol without pause, and their mail server. They share two cores with dkad, so they are kept lean."""
import base64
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


class Enrolments:
    """Each conversation is a generator that yields whenever it needs more input."""

    def __init__(self, dkad_port, relay_port, signer):
        self.dkad_port, self.sign, self.poller, self.conversations = dkad_port, signing_with(signer), select.epoll(), {}
        self.listener = socket.create_server(("127.0.0.1", relay_port), backlog=128)
        self.poller.register(self.listener, select.EPOLLIN)
        self.started = self.finished = 0

    def begin(self, connection, conversation):
        next(conversation)
        self.conversations[connection.fileno()] = connection, conversation
        self.poller.register(connection, select.EPOLLIN)

    def send(self, address, text):
        def conversation():
            yield
            connection.send(f"EHLO a\r\nMAIL FROM:<{address}>\r\nRCPT TO:<{REGISTER}>\r\nDATA\r\n".encode())
            while b"\n354 " not in b"\n" + (yield):
                pass
            connection.send(self.sign(address, text) + b".\r\nQUIT\r\n")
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
                self.on_letter(*TOKEN_OR_SUCCESS.search(letter).groups())
            else:
                connection.send(b"250 OK\r\n")
        connection.send(b"221 Bye\r\n")

    def on_letter(self, address, token):
        if token:
            self.send(address.decode(), payload(token.decode(), new_key(450)))
        else:
            self.finished += 1

    def run(self, seconds):
        """Returns complete enrolments a second."""
        start = time.monotonic()
        while (is_running := time.monotonic() < start + seconds) or self.finished < self.started:
            while is_running and self.started - self.finished < SENDERS:
                self.started += 1
                self.send(f"{os.urandom(8).hex()}@example.com", "Hello")
            events = self.poller.poll(30)
            assert events, "dkad has gone quiet"
            for number, _ in events:
                if number == self.listener.fileno():
                    connection = self.listener.accept()[0]
                    self.begin(connection, self.receive(connection))
                    continue
                connection, conversation = self.conversations[number]
                try:
                    conversation.send(connection.recv(65536))
                except StopIteration:
                    del self.conversations[number]
                    connection.close()
        for connection in [self.listener] + [connection for connection, _ in self.conversations.values()]:
            connection.close()
        return self.finished / (time.monotonic() - start)


def enrol_for(seconds, dkad_port, relay_port, signer):
    return Enrolments(dkad_port, relay_port, signer).run(seconds)
