import contextlib
import socket
import struct
import time

import pytest

from harness import HOST, REGISTER, new_address, run
from harness.mail import message, new_key, payload

ENVELOPE = f"MAIL FROM:<a@example.com>\r\nRCPT TO:<{REGISTER}>\r\nDATA\r\n".encode()


class Wire:
    def __init__(self, dkad, source="127.0.0.1", first=b""):
        self.socket = socket.create_connection(("127.0.0.1", dkad.smtp_port), 30, (source, 0))
        self.socket.sendall(first)
        self.lines = self.socket.makefile("rb")
        self.greeting = self.reply()

    def reply(self):
        while (line := self.lines.readline())[3:4] == b"-":
            pass
        return line.decode()

    def codes(self, commands, count=1):
        self.socket.sendall(commands)
        return [int(self.reply()[:3]) for _ in range(count)]

    def close(self):
        self.lines.close()
        self.socket.close()


@pytest.fixture
def connect(cleanup):
    return lambda *arguments, **options: cleanup.enter_context(contextlib.closing(Wire(*arguments, **options)))


@pytest.fixture
def wire(shared, connect):
    opened = connect(shared())
    assert opened.codes(b"EHLO client.example.com\r\n") == [250]
    return opened


def test_extensions(shared):
    with shared().smtp() as client:
        client.ehlo()
        assert client.esmtp_features.keys() >= {"starttls", "8bitmime", "smtputf8", "pipelining", "enhancedstatuscodes"}
        assert client.esmtp_features["size"] == str(2 * 1024 * 1024)
        client.starttls(context=shared().tls)
        client.ehlo()
        assert not client.has_extn("starttls")


@pytest.mark.parametrize(
    "line, code",
    [
        ("MAIL FROM: <bob@example.com>", 250),
        ("mail from:<bob@example.com> SIZE=900 AUTH=<>", 250),
        ("MAIL FROM:<>", 250),
        ("MAIL FROM:<bob@example.com> BODY=8BITMIME", 250),
        ("MAIL FROM:<@a.example,@b.example:bob@example.com>", 250),
        ("MAIL FROM:<zoë@example.com> SMTPUTF8", 250),
        ("MAIL FROM:<bob@example.com> SIZE=9999999", 552),
        (f"RCPT TO:<{REGISTER}>", 503),
        ("DATA", 503),
        ("HELO client", 250),
        ("NOOP " + "x" * 3000, 500),
        ("FOO", 500),
    ],
    ids=lambda value: str(value)[:40],
)
def test_commands(wire, line, code):
    assert wire.codes(line.encode() + b"\r\nNOOP\r\n", 2) == [code, 250]


def test_nothing_is_relayed_and_pipelined_replies_keep_their_order(wire):
    recipients = ["bob@example.com", "register@example.com", f"bob@{HOST}", f"bob%example.com@{HOST}", REGISTER.upper()]
    commands = "MAIL FROM:<a@example.com>\r\n" + "".join(f"RCPT TO:<{to}>\r\n" for to in recipients) + "DATA\r\n"
    assert wire.codes(commands.encode(), 7) == [250, 550, 550, 550, 550, 250, 354]
    assert wire.codes(message(new_address()) + b".\r\nQUIT\r\n", 2) == [250, 221]


def test_one_long_line_of_json(shared):
    address, key = new_address(), new_key(3750)
    shared().exchange(message(address, payload(shared().token(address), key)))
    assert shared().key_of(address) == key


@pytest.mark.parametrize("false_end", [b"\n.\n", b"\n.\r\n", b"\r.\r", b"\r\n.\n", b"\r\n.\r", b"\r\n\0.\r\n"])
def test_no_message_can_be_smuggled_inside_another(shared, wire, false_end):
    victim = new_address()
    assert wire.codes(ENVELOPE, 3) == [250, 250, 354]
    inner = ENVELOPE + message(victim)
    assert wire.codes(message(new_address()) + b"text" + false_end + inner + b".\r\nQUIT\r\n", 2) == [250, 221]
    assert victim not in shared().log


def test_commands_behind_starttls_never_run(shared, wire):
    assert wire.codes(b"STARTTLS\r\nEHLO injected\r\nMAIL FROM:<eve@example.com>\r\n") == [220]
    wire.socket = shared().tls.wrap_socket(wire.socket, server_hostname=HOST)
    wire.lines = wire.socket.makefile("rb")
    assert wire.codes(f"RCPT TO:<{REGISTER}>\r\nQUIT\r\n".encode(), 2) == [503, 221]


@pytest.mark.parametrize("version", ["-tls1_2", "-tls1_3"])
def test_starttls_issues_no_session_ticket(shared, version):
    output = run(
        "openssl",
        "s_client",
        "-starttls",
        "smtp",
        "-connect",
        f"127.0.0.1:{shared().smtp_port}",
        version,
        "-msg",
        "-ign_eof",
        input="QUIT\r\n",
    ).stdout
    assert "221 " in output and "NewSessionTicket" not in output


def test_an_oversized_message_is_read_to_its_end(wire):
    assert wire.codes(ENVELOPE, 3) == [250, 250, 354]
    assert wire.codes(message(new_address(), "a" * 70 + "\n") + b"QUIT\r\n" * 400_000 + b".\r\nNOOP\r\n", 2) == [
        552,
        250,
    ]


def test_errors_and_recipients_are_limited(shared, wire, connect):
    recipients = f"RCPT TO:<{REGISTER}>\r\n".encode() * 101
    assert wire.codes(b"MAIL FROM:<>\r\n" + recipients, 102) == [250] * 101 + [452]
    other = connect(shared())
    other.socket.sendall(b"FOO\r\n" * 30)
    replies = other.lines.readlines()
    assert len(replies) <= 21 and replies[-1].startswith(b"421 ")


def test_connections_are_limited_overall_and_per_client(start, connect):
    dkad = start(limits={"smtp_connections": 5, "smtp_connections_per_client": 1, "trusted_networks": ["127.0.0.9"]})
    sources = ["127.0.0.1", "127.0.0.1", "127.0.0.9", "127.0.0.9", "127.0.0.2", "127.0.0.3", "127.0.0.4"]
    assert [connect(dkad, source).greeting[:3] for source in sources] == ["220", "421"] + ["220"] * 4 + ["421"]


@pytest.mark.parametrize("opening", [b"", b"EHLO a\r\n" + ENVELOPE])
def test_dripping_bytes_does_not_hold_a_connection(start, connect, opening):
    wire = connect(start(limits={"smtp_idle_time": "1s"}))
    wire.codes(opening, opening.count(b"\n"))
    with pytest.raises(OSError):
        for _ in range(600):
            wire.socket.sendall(b"x")
            time.sleep(0.05)


def test_echoed_text_cannot_start_a_header_or_a_log_line(dkad):
    dkad.send(message("a@example.com", headers="Message-ID: <a\rBcc: eve@example.com\x1b[2J@example.com>\r\n"))
    dkad.send(message('"a\\\r\n b\x1b"@example.com'))
    dkad.send(message("=?utf-8?q?a=0D=0AFORGED?=@elsewhere.example"), envelope='"a result=stored"@example.com')
    letter = dkad.exchange(message('"a result=stored"@example.com', subject="=?utf-8?q?x=0D=0ABcc:_eve?="))
    dkad.settle()
    assert all(b"eve" not in each.raw.split(b"\n\n")[0].split(b"From: Domain")[1] for each in dkad.letters().values())
    assert letter["To"].addresses[0].username == "a result=stored"
    assert all(line.startswith("20") and line.isprintable() for line in dkad.log.split("\n")[:-1])
    assert 'from="\\"a result=stored\\"@example.com"' in dkad.log


PROXY_V2 = (
    b"\r\n\r\n\0\r\nQUIT\n\x21\x11"
    + struct.pack("!H", 12)
    + socket.inet_aton("198.51.100.7")
    + socket.inet_aton("192.0.2.1")
    + struct.pack("!HH", 1234, 25)
)


@pytest.mark.parametrize("header", [b"PROXY TCP4 198.51.100.7 192.0.2.1 1234 25\r\n", PROXY_V2], ids=["v1", "v2"])
def test_the_proxy_protocol_is_believed_only_from_a_proxy(start, connect, header):
    dkad = start(smtp={"proxies": ["127.0.0.2"]})
    proxied = connect(dkad, "127.0.0.2", header)
    assert proxied.codes(b"EHLO a\r\n" + ENVELOPE, 4) + proxied.codes(message(new_address()) + b".\r\n") == [
        250,
        250,
        250,
        354,
        250,
    ]
    assert "client=198.51.100.7" in dkad.log
    assert connect(dkad, "127.0.0.2", b"EHLO a\r\n").greeting.startswith("421")
    assert connect(dkad).codes(header) == [500]
