"""Clients that take all that they can get. Each comes from an address of its own."""
import base64
import contextlib
import os
import socket
import urllib.parse

from . import HOST, REGISTER, new_address, own_loopback_address, wait_for
from .daemon import lookup_target
from .mail import entity, message
from .openpgp import DIRECT, SUBKEY, Key, armoured, packets_in, subpacket
from .wks import Client, wkd

LARGE = 500_000


def padded(key, user_ids, size=LARGE):
    """A certificate that stays this large when it is cleaned, since every self-signature is served."""
    padding = b"".join(key.sign(DIRECT, more=subpacket(100, os.urandom(49_000))) for _ in range(size // 50_000))
    return key.packet + padding + b"".join(map(key.user_id, user_ids))


def publish_under_nine_addresses(dkad):
    """Gives the key. Each address has other signatures, so that an answer must merge them."""
    key, names = Key(), [f"nine{number}" for number in range(9)]
    certificates = {name: base64.b64encode(padded(key, [f"{name}@example.com"])).decode() for name in names}
    dkad.import_keys(
        *[
            {"email_address": f"{name}@example.com", "selector": "openpgp", "public_key": certificate}
            for name, certificate in certificates.items()
        ]
    )
    for name in names:
        wait_for(lambda: wkd(dkad, name, method="HEAD", source=own_loopback_address()).status == 200)
    return key


def search_target(text):
    return f"/pks/lookup?op=get&search={urllib.parse.quote(text)}"


def ask_and_read_nothing(stack, dkad, addresses, source, selector=None):
    """One connection for each address. Gives them once each has sent its request."""
    connections = []
    for address in addresses:
        plain = stack.enter_context(socket.socket())
        plain.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        plain.settimeout(30)
        plain.bind((source, 0))
        plain.connect(("127.0.0.1", dkad.https_port))
        connections.append(stack.enter_context(dkad.tls.wrap_socket(plain, server_hostname=HOST)))
        connections[-1].sendall(f"GET {lookup_target(address, selector)} HTTP/1.1\r\nHost: {HOST}\r\n\r\n".encode())
    return connections


def stall_in_data(stack, dkad, source, count=24):
    for _ in range(count):
        client = stack.enter_context(contextlib.closing(dkad.smtp(source)))
        client.helo(), client.mail("a@example.com"), client.rcpt(REGISTER), client.docmd("DATA")
        client.send(b"a" * 2_000_000)


def large_mail(size=1_500_000):
    return message("a@elsewhere.example", ("x" * 998 + "\n") * (size // 1000))


def large_submission(dkad, gpg, size=LARGE):
    """A mail to key-submission@ with a large key. Any key will do for its subkey, so it borrows dkad's own."""
    own = wkd(dkad, "key-submission", source=own_loopback_address()).body
    gpg("--import", input=own, text=False)
    address, key = new_address(), Key()
    certificate = padded(key, [address], size) + key.subkey(dict(packets_in(own))[SUBKEY])
    return Client(dkad, gpg).mail(address, entity(armoured(certificate).decode(), "application/pgp-keys"))
