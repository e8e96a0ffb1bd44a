import ssl

import pytest

from harness import NOT_LOOPBACK, free_port, new_address, wait_for
from harness.certificates import Authority
from harness.daemon import any_mx, id_of
from harness.mail import message, payload

ALICE = "alice@example.com"


def relay(url, **more):
    return {"transport": "relay", "relay": url, **more}


def test_mx_hosts_are_tried_in_order_of_preference(start, dns, sink, folder):
    port = free_port()
    second = sink(host="127.0.0.3", port=port, tls_context=Authority(folder).server_context("wrong.example"))
    third = sink(host="127.0.0.4", port=port)
    dns.add(
        "example.com. MX 30 c.example.com.\nexample.com. MX 10 a.example.com.\nexample.com. MX 20 b.example.com.\n"
        "a.example.com. A 127.0.0.2\nb.example.com. A 127.0.0.3\nc.example.com. A 127.0.0.4"
    )
    dkad = start(outbound=any_mx(port))
    dkad.send(message(ALICE))
    assert second.wait().used_tls and third.attempts == 0
    second.refusal = "451 busy"
    dkad.send(message(ALICE))
    assert not third.wait().used_tls


def test_implicit_and_null_mx(start, dns, sink):
    server = sink()
    dns.add("example.com. A 127.0.0.1\nexample.org. A 127.0.0.1\nexample.org. MX 0 .")
    dkad = start(outbound=any_mx(server.port))
    dkad.send(message("bob@example.org"))
    dkad.send(message("zoë@example.com"))
    dkad.settle()
    assert [arrival.recipients for arrival in server.arrivals] == [["zoë@example.com"]] and "null MX" in dkad.log


def test_mx_falls_back_to_plain_text_when_the_handshake_fails(start, dns, sink):
    server = sink(tls_context=ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER))
    dns.add("example.com. A 127.0.0.1")
    start(outbound=any_mx(server.port)).send(message(ALICE))
    assert not server.wait().used_tls


def test_mail_waits_out_a_dns_failure(start, dns, sink):
    server = sink()
    dns.add("example.com. A 127.0.0.1")
    dns.failing.add("*")
    dkad = start(outbound=any_mx(server.port))
    dkad.send(message(ALICE))
    assert "MX query" in dkad.first_error()
    dns.failing.clear()
    assert dkad.report("queue", "retry") == {"mails": 1}
    assert server.wait().letter.result == "token"


@pytest.mark.parametrize("scheme", ["smtp", "smtps"])
def test_a_relay_with_verified_tls_and_a_login(start, dns, sink, folder, scheme):
    authority = Authority(folder)
    tls = {"tls_context" if scheme == "smtp" else "ssl_context": authority.server_context("relay.example.com")}
    server = sink(login=(b"dkad", "pass wörd".encode()), auth_require_tls=scheme == "smtp", **tls)
    dns.add("relay.example.com. A 127.0.0.1")
    (folder / "password").write_text("wrong\n")
    dkad = start(
        outbound=relay(
            f"{scheme}://relay.example.com:{server.port}",
            ca_file=str(authority.file),
            username="dkad",
            password_file=str(folder / "password"),
        )
    )
    dkad.send(message(ALICE))
    assert "535" in dkad.first_error()
    (folder / "password").write_text("pass wörd\r\n", "utf-16")
    dkad.reload()
    dkad.command("queue", "retry")
    arrival = server.wait()
    assert arrival.used_tls and arrival.login.login == b"dkad" and "wörd" not in dkad.log


@pytest.mark.isolated
@pytest.mark.parametrize("name, words", [(None, "STARTTLS"), ("other.example.com", "certificate")])
def test_a_remote_relay_gets_nothing_without_verified_tls(start, dns, sink, folder, name, words):
    server = sink(host=NOT_LOOPBACK, tls_context=name and Authority(folder).server_context(name))
    dkad = start(outbound=relay(f"smtp://{NOT_LOOPBACK}:{server.port}"))
    dkad.send(message(ALICE))
    assert words in dkad.first_error() and server.attempts == 0


@pytest.mark.sleeps
def test_greylisting_is_retried_and_one_id_follows_the_mail(start, sink):
    server = sink()
    server.refusal = "450 4.2.0 Greylisted"
    dkad = start(outbound=relay(f"smtp://localhost:{server.port}"))
    reply = dkad.send(message(ALICE))
    assert "Greylisted" in dkad.first_error()
    server.refusal = None
    token = server.wait().letter.token
    dkad.send(message(ALICE, payload(token, "QUFB")))
    assert server.wait(2).letter.result == "stored"
    lines = [line for line in dkad.log.splitlines() if f"delivery id={id_of(reply)}" in line]
    story = [dkad.result_of(reply), *(line.split("result=")[1].split()[0] for line in lines)]
    assert story == ["token", "deferred", "sent"] and token not in dkad.log and "QUFB" not in dkad.log


def test_a_connection_to_the_relay_carries_several_mails_and_is_then_closed(start, sink):
    server = sink()
    server.is_stalling = True
    dkad = start(outbound=relay(f"smtp://127.0.0.1:{server.port}"))
    for _ in range(20):
        dkad.send(message(new_address()))
    wait_for(lambda: server.attempts == 4)
    server.is_stalling = False
    server.wait(20)
    wait_for(lambda: server.quits == 4)
    assert len({arrival.recipients[0] for arrival in server.arrivals}) == 20 == server.attempts


def test_a_refused_mail_is_not_retried(start, sink):
    server = sink()
    server.refusal = "550 5.1.1 No such user"
    dkad = start(outbound=relay(f"smtp://127.0.0.1:{server.port}"))
    dkad.send(message(ALICE))
    dkad.settle()
    assert server.attempts == 1 and "result=refused" in dkad.log and "No such user" in dkad.log


@pytest.mark.sleeps
def test_a_token_mail_is_dropped_once_its_token_has_expired(start):
    dkad = start(outbound=relay(f"smtp://127.0.0.1:{free_port()}"), registration={"token_lifetime": "2s"})
    dkad.send(message(ALICE))
    dkad.settle()
    assert wait_for(lambda: "result=expired" in dkad.log)


@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_a_delivery_that_was_cut_short_is_retried_at_start_up(start, sink, ending):
    server = sink()
    server.is_stalling = True
    dkad = start(outbound=relay(f"smtp://127.0.0.1:{server.port}"))
    dkad.send(message(ALICE))
    wait_for(lambda: server.attempts == 1)
    getattr(dkad, ending)()
    dkad.start()
    # Well before the lease would have run out.
    assert wait_for(lambda: server.attempts == 2, 15)
    server.is_stalling = False
    dkad.settle()


def test_a_flood_of_first_mails_does_not_hold_up_a_confirmation(start, dns, sink):
    port = free_port()
    prompt, tarpit = sink(port=port), sink(host="127.0.0.2", port=port)
    tarpit.is_stalling = True
    dns.add("example.com. A 127.0.0.1\nexample.org. A 127.0.0.2")
    dkad = start(outbound=any_mx(port))
    dkad.send(message(ALICE))
    token = prompt.wait().letter.token
    for _ in range(100):
        dkad.send(message(new_address("example.org")))
    dkad.send(message(ALICE, payload(token, "QUFB")))
    assert prompt.wait(2).letter.result == "stored" and not tarpit.arrivals
    tarpit.is_stalling = False


def test_queue_commands(start):
    dkad = start(outbound=relay(f"smtp://127.0.0.1:{free_port()}"))
    ids = [id_of(dkad.send(message(new_address()))) for _ in range(40)]
    assert [mail["id"] for mail in dkad.report("queue", "list")] == sorted(ids)
    assert ids[0] in dkad.command("queue", "list").stdout and dkad.metric("dkad_queue_mails") == 40
    assert dkad.report("queue", "drop", ids[0]) == {"mails": 1}
    dkad.command("queue", "drop", ids[0], status=1)
    dkad.command("queue", "drop", status=2)
    assert dkad.report("queue", "drop", "--all") == {"mails": 39}
    assert "empty" in dkad.command("queue", "list").stdout
