"""Our mail, among servers that are slow, dead or odd."""
import base64
import time

import pytest

from harness import free_port, new_address, wait_for
from harness.daemon import any_mx
from harness.mail import message
from harness.scripted import HANG_UP, SILENCE, ScriptedServer, cram_md5_answer

ALICE = "alice@example.com"
OUR_FAULT = "our set-up is at fault: "


@pytest.fixture
def scripted(cleanup):
    return lambda **options: cleanup.enter_context(ScriptedServer(**options))


@pytest.fixture
def direct(start, dns):
    dns.add("example.com. A 127.0.0.1")
    return lambda port, **more: start(outbound={**any_mx(port), **more})


@pytest.fixture
def relayed(start, folder):
    (folder / "password").write_text("secret\n")
    login = {"username": "dkad", "password_file": str(folder / "password")}
    return lambda port: start(outbound={"transport": "relay", "relay": f"smtp://127.0.0.1:{port}", **login})


@pytest.mark.parametrize("hosts", [["_dc-mx.abc123.example.com."], [".", "mail.example.com."], ["MAIL.example.com."]])
def test_odd_mx_hosts_are_not_taken_for_a_null_mx(direct, dns, sink, hosts):
    server = sink(host="127.0.0.2")
    dns.add("\n".join(f"example.com. MX {number} {host}" for number, host in enumerate(hosts)))
    dns.add(f"{hosts[-1]} A 127.0.0.2")
    assert direct(server.port).delivery_to(ALICE)["result"] == "sent" and server.wait().recipients == [ALICE]


def test_dead_addresses_do_not_hide_a_working_one_of_the_other_family(direct, dns, scripted):
    server = scripted(host="::1")
    dns.add("".join(f"example.com. A 127.0.0.{number}\n" for number in range(2, 22)) + "example.com. AAAA ::1")
    assert direct(server.port).delivery_to(ALICE)["result"] == "sent" and len(server.messages) == 1


@pytest.mark.parametrize(
    "replies, result, words",
    [
        ({"message": "451 4.3.0 Later", "QUIT": "554 No"}, "deferred", "451 4.3.0 Later"),
        ({"QUIT": "554 No"}, "sent", "250 fine"),
        ({"QUIT": SILENCE}, "sent", "250 fine"),
        ({"QUIT": HANG_UP}, "sent", "250 fine"),
        ({"RCPT": "550-5.1.1 No such user.\r\n550 5.1.1 See help"}, "refused", "550 5.1.1 No such user. See help"),
        ({"message": "554-It looks like spam\r\n554 Bye"}, "refused", "554 It looks like spam Bye"),
        ({"greeting": "220-Wait\r\n220 Ready"}, "sent", "250 fine"),
        ({"greeting": "554 No service here"}, "deferred", "No service here"),
        ({"greeting": "* OK IMAP"}, "deferred", "does not speak SMTP"),
        ({"greeting": "220-a\r\n" * 300 + "220 a"}, "deferred", "longer than"),
        ({"EHLO": "502 What?"}, "sent", "250 fine"),
        ({"DATA": "250 Done"}, "deferred", "out of turn"),
        ({"message": HANG_UP}, "deferred", "closed the connection (after the message)"),
        ({"EHLO": "250-a\r\n250 STARTTLS", "STARTTLS": "454 Not now"}, "sent", "250 fine"),
        ({"MAIL": "550 You have no SPF record"}, "deferred", OUR_FAULT),
        ({"RCPT": "550 5.7.25 No reverse DNS"}, "deferred", OUR_FAULT),
        ({"RCPT": "554 5.7.1 Client host blocked"}, "deferred", OUR_FAULT),
        ({"RCPT": "550 5.7.1 Recipient address rejected: SPF fail"}, "deferred", OUR_FAULT),
        ({"RCPT": "550 Reverse DNS lookup failed"}, "deferred", OUR_FAULT),
        ({"RCPT": "550 5.1.1 Unknown at spf.example.com"}, "refused", "Unknown"),
        ({"EHLO": "550 5.7.25 Who?", "HELO": "550 5.7.25 Who?"}, "deferred", OUR_FAULT),
        ({"message": "550 5.7.509 It does not pass DMARC"}, "deferred", OUR_FAULT),
        ({"message": "550 5.7.26 Unauthenticated"}, "deferred", OUR_FAULT),
    ],
    ids=lambda value: str(value)[:40] if isinstance(value, str) else "-".join(value),
)
def test_what_becomes_of_a_mail(direct, scripted, replies, result, words):
    server = scripted(**replies)
    dkad = direct(server.port)
    delivery = dkad.delivery_to(ALICE)
    assert delivery["result"] == result and words in delivery["detail"]
    assert (OUR_FAULT in delivery["detail"]) == (words == OUR_FAULT)
    wait_for(lambda: server.open_connections == 0)
    if result == "deferred":
        assert words in dkad.first_error()
    else:
        dkad.settle()


@pytest.mark.parametrize(
    "occasion, words", [("greeting", "1 second (at the greeting)"), ("RCPT", "1 second"), ("message", "2 seconds")]
)
def test_silence_ends_at_the_timeout_which_is_doubled_after_the_message(direct, scripted, occasion, words):
    delivery = direct(scripted(**{occasion: SILENCE}).port, timeout="1s").delivery_to(ALICE)
    assert delivery["result"] == "deferred" and f"no answer within {words}" in delivery["detail"]


@pytest.mark.sleeps
def test_the_timeout_is_for_each_reply_and_not_for_the_whole_mail(direct, scripted):
    slow = (1.2, "250 fine")
    server = scripted(greeting=(1.2, "220 hello"), EHLO=slow, MAIL=slow, RCPT=slow, message=(3.3, "250 fine"))
    assert direct(server.port, timeout="3s").delivery_to(ALICE)["result"] == "sent" and len(server.messages) == 1


@pytest.mark.parametrize("occasion", ["greeting", "message"])
def test_a_silent_domain_with_a_backlog_holds_up_no_other(direct, dns, scripted, sink, occasion):
    prompt = sink()
    silent = scripted(host="127.0.0.2", port=prompt.port, **{occasion: SILENCE})
    dns.add("example.org. A 127.0.0.2")
    dkad = direct(prompt.port)
    for _ in range(150):
        dkad.send(message(new_address("example.org")))
    assert dkad.delivery_to(ALICE)["result"] == "sent"
    assert silent.connections == 4 and "result=deferred" not in dkad.log


@pytest.mark.parametrize("occasion", ["greeting", "MAIL", "message"])
def test_a_silent_host_is_remembered_and_the_next_one_gets_the_mail(direct, dns, scripted, sink, occasion):
    second = sink()
    first = scripted(host="127.0.0.2", port=second.port, **{occasion: SILENCE})
    dns.add("example.com. MX 1 a.example.com.\nexample.com. MX 2 example.com.\na.example.com. A 127.0.0.2")
    dkad = direct(second.port, timeout="2s")
    assert [dkad.delivery_to(new_address())["result"] for _ in range(3)] == ["sent"] * 3 and first.connections == 1


def test_a_silent_server_of_many_domains_holds_up_no_other(start, dns, scripted, sink):
    prompt = sink()
    silent = scripted(host="127.0.0.2", port=prompt.port, RCPT=SILENCE)
    domains = [f"d{number}.example.org" for number in range(35)]
    dns.add("example.com. A 127.0.0.1\n" + "".join(f"{domain}. A 127.0.0.2\n" for domain in domains))
    dkad = start(domains=[*domains, "example.com"], outbound=any_mx(prompt.port))
    for domain in domains * 4:
        dkad.send(message(new_address(domain)))
    assert dkad.delivery_to(ALICE)["result"] == "sent" and silent.connections == 32


def test_servers_that_hang_up_after_the_message_get_two_copies_an_attempt(direct, dns, scripted):
    port = free_port()
    servers = [scripted(host=f"127.0.0.{number}", port=port, message=HANG_UP) for number in range(1, 5)]
    dns.add("".join(f"example.com. A 127.0.0.{number}\n" for number in range(2, 5)))
    assert direct(port).delivery_to(ALICE)["result"] == "deferred"
    assert sum(len(server.messages) for server in servers) == 2


def test_dropped_mail_that_was_waiting_for_its_turn_is_not_sent(direct, sink):
    server = sink()
    server.is_stalling = True
    dkad = direct(server.port)
    for _ in range(8):
        dkad.send(message(new_address()))
    wait_for(lambda: server.attempts == 4)
    time.sleep(2)
    dkad.command("queue", "drop", "--all")
    server.is_stalling = False
    assert dkad.delivery_to(ALICE)["result"] == "sent"
    dkad.stop()
    assert len(server.arrivals) == 5


def test_an_address_in_utf8_goes_only_to_a_server_that_takes_it(direct, dns, scripted):
    old = scripted()
    dkad = direct(old.port)
    delivery = dkad.delivery_to("zoë@example.com")
    assert delivery["result"] == "refused" and "does not offer SMTPUTF8" in delivery["detail"]

    for number in range(3, 9):
        scripted(host=f"127.0.0.{number}", port=old.port)
        dns.add(f"example.com. A 127.0.0.{number}")
    new = scripted(host="127.0.0.2", port=old.port, EHLO="250-a\r\n250-8BITMIME\r\n250 SMTPUTF8")
    dns.add("example.com. MX 1 example.com.\nexample.com. MX 2 b.example.com.\nb.example.com. A 127.0.0.2")
    assert dkad.delivery_to("zoë@example.com")["result"] == "sent"
    assert new.commands[1].endswith(" SMTPUTF8") and new.commands[2] == "RCPT TO:<zoë@example.com>"
    assert not any(command.startswith(("MAIL", "RCPT")) for command in old.commands)


def test_a_domain_in_utf8_needs_no_extension(start, dns, scripted):
    server = scripted()
    dns.add("xn--bcher-kva.example. A 127.0.0.1")
    dkad = start(domains=["bücher.example"], outbound=any_mx(server.port))
    assert dkad.delivery_to("a@bücher.example")["result"] == "sent"
    assert "RCPT TO:<a@xn--bcher-kva.example>" in server.commands and server.messages[0].isascii()


@pytest.mark.parametrize(
    "offer, login", [("AUTH=LOGIN", b"dkad secret"), ("AUTH NTLM CRAM-MD5", cram_md5_answer(b"dkad", b"secret"))]
)
def test_older_kinds_of_login(relayed, scripted, offer, login):
    server = scripted(EHLO=f"250-a\r\n250 {offer}", AUTH="235 Welcome")
    assert relayed(server.port).delivery_to(ALICE)["result"] == "sent" and server.logins == [login]


@pytest.mark.parametrize(
    "replies, words",
    [
        ({"EHLO": "250 a", "RCPT": "554 5.7.1 Relay access denied"}, "offers no login"),
        ({"EHLO": "250-a\r\n250 AUTH XOAUTH2"}, "PLAIN, LOGIN or CRAM-MD5"),
        ({"AUTH": "535 5.7.8 Wrong password"}, "Wrong password"),
        ({"RCPT": "554 5.7.1 Relay access denied"}, "Relay access denied"),
        ({"RCPT": "554 5.7.1 Recipient address rejected: Access denied"}, "Access denied"),
        ({"MAIL": "530 5.7.0 Must issue STARTTLS"}, "Must issue"),
        ({"RCPT": "553 5.7.1 Sender address rejected: not owned by user"}, "not owned"),
    ],
)
def test_a_fault_in_our_set_up_keeps_the_mail_and_is_reported(relayed, scripted, replies, words):
    working = {"EHLO": "250-a\r\n250 AUTH LOGIN", "AUTH": "235 Welcome", "MAIL": "250 fine", "RCPT": "250 fine"}
    server = scripted(**{**working, **replies})
    dkad = relayed(server.port)
    delivery = dkad.delivery_to(ALICE)
    assert delivery["result"] == "deferred" and delivery["detail"].startswith(OUR_FAULT) and words in dkad.first_error()
    checks = dkad.checks()
    for name in ("outbound", "queue"):
        assert checks[name]["status"] == "failure" and words in checks[name]["detail"]
    assert not server.messages and "secret" not in dkad.log and base64.b64encode(b"secret").decode() not in dkad.log

    server.replies.update(working)
    dkad.command("queue", "retry")
    dkad.settle()
    assert len(server.messages) == 1


@pytest.mark.parametrize(
    "replies, result",
    [({"message": "554 Email address is not verified"}, "deferred"), ({"RCPT": "550 5.1.1 Unknown here"}, "refused")],
)
def test_a_relay_that_refuses_the_letter_is_our_fault_and_an_unknown_user_is_not(relayed, scripted, replies, result):
    dkad = relayed(scripted(EHLO="250-a\r\n250 AUTH LOGIN", AUTH="235 Welcome", **replies).port)
    delivery = dkad.delivery_to(ALICE)
    assert (delivery["result"], OUR_FAULT in delivery["detail"]) == (result, result == "deferred")


def test_text_behind_the_reply_to_starttls_is_not_believed(direct, scripted):
    server = scripted(EHLO="250-a\r\n250 STARTTLS", STARTTLS="220 Go on\r\n250 Planted")
    delivery = direct(server.port, tls="verified").delivery_to(ALICE)
    assert delivery["result"] == "deferred" and "sent more after" in delivery["detail"] and not server.messages


def test_a_closed_port_is_tried_again_at_once(direct, scripted):
    port = free_port()
    dkad = direct(port)
    assert "refused (connecting)" in dkad.delivery_to(ALICE)["detail"]
    scripted(port=port)
    assert dkad.delivery_to(ALICE)["result"] == "sent"
