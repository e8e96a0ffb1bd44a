"""Senders who enrol without pause, and their mail server. It shares two cores with dkad, so it is kept lean."""
import asyncio
import base64
import hashlib
import itertools
import re
import time

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding

from harness import REGISTER
from harness.mail import new_key, payload
from harness.signing import rsa_key

SENDERS = 32
_numbers = itertools.count()


def signed(selector, address, text):
    """simple/simple, with RSA-2048. dkimpy would take longer than all the rest together."""
    head, body = f"From: {address}\r\nTo: {REGISTER}\r\n", text + "\r\n"
    field = (f"DKIM-Signature: v=1; a=rsa-sha256; d=example.com; s={selector}; h=from:to; "
             f"bh={base64.b64encode(hashlib.sha256(body.encode()).digest()).decode()}; b=")
    signature = rsa_key(2048).sign((head + field).encode(), padding.PKCS1v15(), hashes.SHA256())
    return f"{field}{base64.b64encode(signature).decode()}\r\n{head}\r\n{body}".encode()


class MailServer(asyncio.Protocol):
    def __init__(self, awaited):
        self.awaited, self.buffer, self.is_in_data = awaited, b"", False

    def connection_made(self, transport):
        self.transport = transport
        transport.write(b"220 mail.example.com\r\n")

    def data_received(self, data):
        self.buffer += data
        if not self.buffer.endswith(b"\r\n.\r\n" if self.is_in_data else b"\r\n"):
            return
        received, self.buffer = self.buffer, b""
        if self.is_in_data:
            self.awaited.pop(re.search(rb"\nTo: (\S+)", received)[1].decode()).set_result(received)
        self.is_in_data = received == b"DATA\r\n"
        self.transport.write(b"354 Go\r\n" if self.is_in_data else b"221 Bye\r\n" if received == b"QUIT\r\n" else b"250 OK\r\n")


async def exchange(port, awaited, address, raw):
    answer = awaited[address] = asyncio.get_running_loop().create_future()
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    await reader.readline()
    writer.write(f"EHLO a\r\nMAIL FROM:<{address}>\r\nRCPT TO:<{REGISTER}>\r\nDATA\r\n".encode())
    await reader.readuntil(b"\r\n354 ")
    writer.write(raw + b".\r\nQUIT\r\n")
    assert b"\r\n250 " in await reader.read()
    writer.close()
    return await answer


async def enrol_for(seconds, dkad_port, relay_port, selector):
    """Returns complete enrolments a second."""
    awaited, started = {}, time.monotonic()

    async def sender():
        for done in itertools.count():
            if time.monotonic() > started + seconds:
                return done
            address = f"sender{next(_numbers)}@example.com"
            letter = await exchange(dkad_port, awaited, address, signed(selector, address, "Hello"))
            token = re.search(rb"\n([A-Za-z0-9]{40})\r", letter)[1].decode()
            letter = await exchange(dkad_port, awaited, address, signed(selector, address, payload(token, new_key(450))))
            assert b"mailbox-control, dkim-validation" in letter

    async with await asyncio.get_running_loop().create_server(lambda: MailServer(awaited), "127.0.0.1", relay_port):
        counts = await asyncio.wait_for(asyncio.gather(*[sender() for _ in range(SENDERS)]), seconds + 60)
    return sum(counts) / (time.monotonic() - started)
