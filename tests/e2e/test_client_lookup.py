import base64
import hashlib
import http.server
import json
import os
import pty
import subprocess
import threading

import pytest

from harness import BIN, HOST, NOT_LOOPBACK, free_port, own_loopback_address, run, run_on_terminal, wait_for
from harness.certificates import Authority
from harness.machine import Machine
from harness.name_servers import Knot, Unbound

BOB = "Bob+x@example.com"
LOCATOR = f"v=DKA1;dka={HOST}"
RECORD = {
    "email_address": BOB,
    "selector": "default",
    "public_key": "QUFB",
    "verification_methods": ["mailbox-control"],
    "metadata": {},
    "version": 1,
    "updated_at": "2026-03-31T22:31:20+00:00",
}


def test_a_record_in_each_form(dkad, dns, signer):
    dns.add_txt("_dka.example.com", LOCATOR)
    key = os.urandom(100)
    dkad.enrol(BOB, base64.b64encode(key).decode(), signer, selector="work", metadata={"a": "\x9b2J\u202e"})
    shown = dkad.dka("lookup", BOB, "--selector", "Work", "--require", "dkim-validation").stdout
    assert hashlib.sha256(key).hexdigest() in shown and "mailbox-control, dkim-validation" in shown
    assert "ago)" in shown and "DNSSEC:      not vouched for" in shown
    as_json = dkad.dka("lookup", BOB, "--selector", "work", "--json").stdout
    assert json.loads(as_json) == dkad.lookup(BOB, "work").json and (shown + as_json).isascii()
    assert dkad.dka("lookup", BOB, "--selector", "work", "--raw", text=False).stdout == key

    dkad.dka("lookup", BOB, status=1)
    dkad.dka("lookup", BOB, "--selector", "work", "--require", "notarised", status=3)
    dkad.dka("lookup", BOB, "--selector", "work", "--require-dnssec", status=3)
    for words in (["nobody"], [BOB, "--selector", "a_b"], [BOB, "--json", "--raw"], []):
        dkad.dka("lookup", *words, status=2)

    ours, theirs = pty.openpty()
    to_terminal = subprocess.run(
        [BIN / "dka", "lookup", BOB, "--selector", "work", "--raw", *dkad.network],
        stdout=theirs,
        stderr=subprocess.PIPE,
    )
    os.close(ours), os.close(theirs)
    assert to_terminal.returncode == 2 and b"terminal" in to_terminal.stderr


class OtherServer(http.server.ThreadingHTTPServer):
    """Gives its answers in turn, and then repeats the last."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.paths.append(self.path)
            status, body, *headers = self.server.answers[min(len(self.server.paths), len(self.server.answers)) - 1]
            body = body if isinstance(body, bytes) else json.dumps(body).encode()
            self.send_response(status)
            for header in [("Content-Length", len(body)), *headers]:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    def __init__(self, context, answers):
        super().__init__(("127.0.0.1", free_port()), self.Handler)
        self.answers, self.paths = answers, []
        self.socket = context.wrap_socket(self.socket, server_side=True)
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def handle_error(self, *_):
        pass


@pytest.fixture
def look_up(folder, dns, cleanup):
    def ask(*answers, status, locators=(LOCATOR,), name=HOST, address=BOB, is_on_terminal=False):
        authority = Authority(folder)
        server = cleanup.enter_context(OtherServer(authority.server_context(name), answers))
        cleanup.callback(server.shutdown)
        for locator in locators:
            dns.add_txt("_dka.example.com", locator)
        command = [BIN / "dka", "lookup", address, "--dns", dns.address, "--ca-file", authority.file]
        command += ["--connect-to", f"127.0.0.1:{server.server_port}"]
        if is_on_terminal:
            shown = run_on_terminal(*command, status=status)
        else:
            done = run(*command, status=status)
            shown = done.stdout + done.stderr
        assert shown.replace("\n", "").isprintable()
        return server.paths

    return ask


@pytest.mark.parametrize(
    "locators, status",
    [
        ([f"v=DKA1; dka={HOST}"], 0),
        ([f"v=DKA1 ;\tdka={HOST.upper()}; future=tag"], 0),
        (["v=spf1 -all", LOCATOR], 0),
        (["v=DKA2;dka=other.example", LOCATOR], 0),
        ([LOCATOR + "; x=" + "y" * 300], 0),
        ([], 1),
        (["v=spf1 -all"], 1),
        ([LOCATOR, "v=DKA1;dka=other.example"], 3),
        (["v=DKA1;dka=https://a.example/"], 3),
        (["v=DKA1;dka=other.example"], 3),
    ],
    ids=lambda value: str(value)[:60],
)
def test_locator_rules(look_up, locators, status):
    paths = look_up((200, RECORD), locators=locators, status=status)
    asked = "/.well-known/dka/lookup?email_address=Bob%2Bx%40example.com&selector=default&case=ignore"
    assert paths == [asked] * (status == 0)


@pytest.mark.parametrize(
    "description, own",
    [
        ((200, {"openpgp_selector": "PGP"}), ["pgp"]),
        ((200, {"openpgp_selector": "ssh"}), []),
        ((200, {"openpgp_selector": "a&b=\x1b[2J"}), []),
        ((200, {"openpgp_selector": 7}), []),
        ((200, {}), []),
        ((200, b"<html>"), []),
        ((500, {"openpgp_selector": "pgp"}), []),
        ((302, b"", ("Location", "https://other.example/")), []),
    ],
)
def test_a_miss_tries_the_usual_selectors_whatever_the_server_says_of_its_own(look_up, description, own):
    _, described, *tried = look_up((404, {}), description, (404, {}), status=1, is_on_terminal=True)
    assert described == "/.well-known/dka/"
    selectors = ["ssh", "openpgp", "age", "smime", *own]
    assert [path.split("&selector=")[1] for path in tried] == [f"{each}&case=ignore" for each in selectors]


def test_a_subdomain_inherits_nothing(look_up, dns):
    assert look_up((200, RECORD), address="bob@sub.example.com", status=1) == []
    assert dns.queries == ["_dka.sub.example.com"]


def test_a_dns_failure_is_not_a_missing_key(look_up, dns):
    dns.failing.add("*")
    look_up((200, RECORD), status=75)


def test_a_certificate_for_another_name(look_up):
    assert look_up((200, RECORD), name="other.example", status=3) == []


ANSWERS = {
    "the draft author's record": (0, 1, [(200, {**RECORD, "email_address": BOB.lower(), "metadata": []})]),
    "the draft author's refusal": (3, 1, [(403, {"error": "domain_not_served", "message": "No"})]),
    "no key": (1, 1, [(404, {"error": "not_found", "message": "No"})]),
    "an unknown error code": (75, 3, [(404, {"error": "backend_gone", "message": "\x1b[2J"})]),
    "a passing failure": (0, 3, [(500, b""), (429, b"", ("Retry-After", 1)), (200, RECORD)]),
    "a lasting failure": (75, 3, [(503, b"<html>")]),
    "a long wait": (75, 1, [(429, b"", ("Retry-After", 600))]),
    "another address": (3, 1, [(200, {**RECORD, "email_address": "eve@example.com"})]),
    "another selector": (3, 1, [(200, {**RECORD, "selector": "other"})]),
    "no record": (3, 1, [(200, b"<html>")]),
    "an endless answer": (3, 1, [(200, b" " * 14_000_000)]),
    "escapes in a method": (0, 1, [(200, {**RECORD, "verification_methods": ["\x1b]0;x\x07"]})]),
    "a redirect to plain http": (3, 1, [(302, b"", ("Location", f"http://{HOST}/x")), (200, RECORD)]),
    "a redirect to another host": (3, 1, [(302, b"", ("Location", f"https://{HOST}.evil.example/")), (200, RECORD)]),
    "a redirect within the host": (0, 2, [(308, b"", ("Location", "/moved")), (200, RECORD)]),
    "a redirect loop": (3, 4, [(302, b"", ("Location", "/again"))]),
}


@pytest.mark.parametrize("case", ANSWERS)
def test_answers_of_other_servers(look_up, case):
    status, requests, answers = ANSWERS[case]
    assert len(look_up(*answers, status=status)) == requests


@pytest.mark.isolated
def test_dnssec_is_believed_only_from_a_trusted_resolver(dkad, folder, cleanup):
    dkad.import_keys(
        *[{"email_address": f"bob@{domain}", "public_key": "QUFB"} for domain in ("example.com", "example.org")]
    )
    wait_for(lambda: dkad.key_of("bob@example.com") and dkad.key_of("bob@example.org"))
    knot = cleanup.enter_context(Knot(folder, f'_dka TXT "{LOCATOR}"'))
    knot.add_txt("_dka.example.org", LOCATOR)
    loopback = own_loopback_address()
    cleanup.enter_context(Unbound(folder, knot, loopback, 53, also_on=NOT_LOOPBACK))

    def dnssec_says(address, nameserver, options="edns0", status=0, is_named=False):
        command = ["dka", "lookup", address, "--ca-file", dkad.ca, "--connect-to", f"127.0.0.1:{dkad.https_port}"]
        command += ["--dns", nameserver] * is_named
        machine = Machine(folder, nameserver, resolver_options=options)
        machine.run(*command, "--require-dnssec", status=status)
        return machine.run(*command).stdout.split("DNSSEC:")[1].strip()

    assert dnssec_says("bob@example.com", loopback, is_named=True) == "secure"
    assert dnssec_says("bob@example.org", loopback, status=3, is_named=True) == "not vouched for"
    assert "no trust-ad" in dnssec_says("bob@example.com", loopback, status=3)
    assert dnssec_says("bob@example.com", loopback, "edns0 trust-ad") == "secure"
    assert "--dns" in dnssec_says("bob@example.com", NOT_LOOPBACK, "edns0 trust-ad", status=3, is_named=True)
    assert "no trust-ad" in dnssec_says("bob@example.com", NOT_LOOPBACK, status=3)
    assert dnssec_says("bob@example.com", NOT_LOOPBACK, "edns0 trust-ad") == "secure"
