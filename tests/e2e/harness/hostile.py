"""Mail that is built to be costly."""
import os

from . import new_address
from .mail import attachment, entity, message, multipart

NESTED_GROUPS = "\r\n ".join(["g:" * 35] * 1500)


def nested(depth):
    part = entity("Hello")
    for _ in range(depth):
        part = multipart(part)
    return part


# Each is a function of a size in bytes, and gives the reply's code too.
HOSTILE = {
    "groups in From": (550, lambda n: message(NESTED_GROUPS)),
    "groups in Cc": (250, lambda n: message(new_address(), headers=f"Cc: {NESTED_GROUPS}\r\n")),
    "groups in an attached mail": (
        250,
        lambda n: message(new_address(), multipart(entity(message(NESTED_GROUPS), "message/rfc822"))),
    ),
    "nested comments": (550, lambda n: message("(" * 1500 + "a@example.com")),
    "huge header": (550, lambda n: message(new_address(), headers="X: " + "a\r\n " * (n // 4) + "a\r\n")),
    "many headers": (550, lambda n: message(new_address(), headers="X: a\r\n" * 5000)),
    "deep mime": (550, lambda n: message(new_address(), nested(500))),
    "deep messages": (550, lambda n: message(new_address(), b"Content-Type: message/rfc822\r\n\r\n" * 5000)),
    "many parts": (550, lambda n: message(new_address(), multipart(*[b"\r\n"] * (n // 30)))),
    "many signatures": (550, lambda n: b"DKIM-Signature: v=1; d=example.com; s=a\r\n" * 500 + message(new_address())),
    "deep json": (250, lambda n: message(new_address(), '{"token": "a", "metadata": ' + "[" * n)),
    "deep objects": (250, lambda n: message(new_address(), "x " + '{"token":' * (n // 10))),
    "wide json": (250, lambda n: message(new_address(), '{"token": "a", "x": [' + "0," * (n // 2) + "0]}")),
    "many objects": (250, lambda n: message(new_address(), '{"token":1} ' * (n // 12))),
    "open braces": (250, lambda n: message(new_address(), '{"' * (n // 2))),
    "objects that only curly quotes close": (250, lambda n: message(new_address(), "{“{”}" * (n // 9))),
    "curly quotes": (250, lambda n: message(new_address(), '{"token' + "” " * (n // 4))),
    "blank lines in a string": (250, lambda n: message(new_address(), '{"token": "' + "\n" * (n // 2) + '"}')),
    "changing quote depth": (250, lambda n: message(new_address(), '>{"\n>>{"\n' * (n // 11))),
    "links": (250, lambda n: message(new_address(), 'x {"token": "' + "a<mailto:a" * (n // 10) + '"}')),
    "deep html": (250, lambda n: message(new_address(), entity("<blockquote>a" * (n // 13), "text/html"))),
    "open tags": (250, lambda n: message(new_address(), entity("<a &#" * (n // 5), "text/html"))),
    "text that triples in UTF-8": (
        250,
        lambda n: message(new_address(), entity(b'{"token": "' + b"\x80" * n, "text/plain; charset=windows-1252")),
    ),
    "noise": (
        250,
        lambda n: message(new_address(), multipart(attachment(os.urandom(n * 2 // 3), "text/plain; charset=x"))),
    ),
}
