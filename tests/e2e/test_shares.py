"""One client takes all that it can, the others go on, and the operator hears of it."""
import base64
import contextlib
import mailbox
import re
import socket

import pytest

from harness import HOST, REGISTER, free_port, greed, new_address, wait_for
from harness.daemon import ask, lookup_target
from harness.keys import GnuPG
from harness.mail import message, new_key
from harness.openpgp import KEY_REVOCATION, Key, dearmoured
from harness.wks import SUBMISSION, wkd

ALICE = "alice@example.com"
GREEDY, OTHER, EXEMPT = "127.0.0.7", "127.0.0.8", "127.0.0.9"


def refusals(dkad, limit):
    return dkad.metric(f'dkad_limit_refusals_total{{limit="{limit}"}}')


def warnings(dkad, limit):
    return re.findall(rf"warning limit name={limit} (.*)", dkad.log)


def status_on(connection):
    return int(connection.recv(12).split()[1])


@pytest.mark.release_only
def test_600_connections_that_read_nothing_share_one_body(start, cleanup):
    dkad, key = start(), new_key(greed.LARGE)
    dkad.import_keys({"email_address": ALICE, "public_key": key})
    wait_for(lambda: dkad.lookup(ALICE, method="HEAD").status == 200)
    held = sum((greed.ask_and_read_nothing(cleanup, dkad, [ALICE] * 200, f"127.0.7.{n}") for n in (1, 2, 3)), [])
    assert {status_on(connection) for connection in held} == {200}
    assert dkad.memory() < 120e6 and dkad.key_of(ALICE) == key
    with open("/proc/net/tcp") as sockets:
        ours = [line.split() for line in sockets if line.split()[1].endswith(f":{dkad.https_port:04X}")]
    assert len(ours) > 600 and sum(int(fields[4].split(":")[0], 16) for fields in ours) < 80e6


def test_distinct_unsent_bodies_have_a_share_which_comes_back(start):
    dkad, addresses = start(), [new_address() for _ in range(30)]
    dkad.import_keys(*[{"email_address": address, "public_key": new_key(greed.LARGE)} for address in addresses])
    wait_for(lambda: all(dkad.lookup(address, method="HEAD").status == 200 for address in addresses))
    with contextlib.ExitStack() as stack:
        statuses = [status_on(each) for each in greed.ask_and_read_nothing(stack, dkad, addresses, GREEDY)]
        assert (statuses.count(200), statuses.count(429)) == (25, 5)
        assert dkad.lookup(addresses[-1], source=OTHER).status == 200
    assert warnings(dkad, "unsent_answers") == [f"client={GREEDY} scope=client"]
    wait_for(lambda: all(dkad.lookup(address, source=GREEDY).status == 200 for address in addresses))


def test_a_costly_search_is_made_once_charged_by_its_size_and_never_stale(start, cleanup):
    dkad = start(openpgp={"hkp": True}, limits={"lookups_per_minute": 150})
    key = greed.publish_under_nine_addresses(dkad)
    connection = cleanup.enter_context(contextlib.closing(dkad.https(GREEDY)))
    # Making it costs some 70 lookups.
    target = greed.search_target(key.fingerprint)
    dkad.get(target, "HEAD", source=OTHER)
    assert [ask(connection, target, "HEAD").status for _ in range(60)] == [200] * 60

    def after_a_change():
        dkad.enrol(new_address())
        return dkad.get(target, "HEAD", source=EXEMPT).status

    assert [after_a_change() for _ in range(5)] == [200, 200, 200, 429, 429]
    assert dkad.get(target, "HEAD", source=OTHER).status == 200
    revocation = key.sign(KEY_REVOCATION)
    revoked = key.packet + revocation + key.user_id("nine0@example.com")
    dkad.enrol("nine0@example.com", base64.b64encode(revoked).decode(), selector="openpgp")
    assert revocation in dearmoured(dkad.get(target, source="127.0.0.10").body)
    dkad.reload(domains=["example.org"])
    assert dkad.get(target, source="127.0.0.10").status == 404


def test_searches_that_were_let_in_together_stop_once_their_client_is_in_debt(start, cleanup):
    dkad = start(openpgp={"hkp": True}, limits={"lookups_per_minute": 100, "cache_size": 0})
    target = greed.search_target(greed.publish_under_nine_addresses(dkad).fingerprint)
    connections = [cleanup.enter_context(contextlib.closing(dkad.https(GREEDY))) for _ in range(20)]
    for connection in connections:
        connection.request("HEAD", target)
    assert dkad.lookup("nine1@example.com", "openpgp", source=OTHER).status == 200
    assert sorted(connection.getresponse().status for connection in connections) == [200] * 2 + [429] * 18


def test_stalled_messages_use_up_only_their_own_clients_memory(dkad, cleanup):
    greed.stall_in_data(cleanup, dkad, GREEDY)
    wait_for(lambda: refusals(dkad, "message_memory") >= 22)
    assert dkad.send(greed.large_mail(), to=["postmaster"], source=OTHER).code == 250
    assert warnings(dkad, "message_memory")[0] == f"client={GREEDY} scope=client"


@pytest.mark.parametrize("exemption", [{"smtp": {"forwarders": [EXEMPT]}}, {"limits": {"trusted_networks": [EXEMPT]}}])
def test_made_up_addresses_use_up_only_their_own_clients_hour(prepare, exemption):
    dkad = prepare(limits={"mails_per_hour": 30, "mails_per_address_per_hour": 2})
    dkad.configure(**exemption)
    dkad.start()

    def codes(source, count):
        return [dkad.send(message(new_address()), source=source).code for _ in range(count)]

    assert codes(GREEDY, 5) == [250] * 3 + [451] * 2
    assert codes(OTHER, 1) + codes(EXEMPT, 26) == [250] * 27
    assert codes("127.0.0.10", 1) == [451]
    assert warnings(dkad, "mails_per_client_per_hour")[0] == (
        f"client={GREEDY} setting=limits.mails_per_client_per_hour scope=client"
    )
    assert warnings(dkad, "mails_per_hour") == ["client=127.0.0.10 setting=limits.mails_per_hour scope=all"]
    dkad.settle()
    assert len(dkad.letters()) == 30


def test_a_flood_of_letters_goes_behind_another_clients(start, sink):
    server = sink()
    server.is_stalling = True
    dkad = start(outbound={"transport": "relay", "relay": f"smtp://127.0.0.1:{server.port}"})
    assert {dkad.send(message(new_address()), source=GREEDY).code for _ in range(160)} == {250}
    dkad.send(message(ALICE), source=OTHER)
    server.is_stalling = False
    server.wait(161)
    # The node had 64 in hand already.
    assert [arrival.recipients for arrival in server.arrivals].index([ALICE]) < 100


def test_keys_that_await_confirmation_have_a_share(start, folder, cleanup):
    dkad = start(openpgp={"enabled": True})
    submission = greed.large_submission(dkad, cleanup.enter_context(GnuPG(folder / "gnupg")))
    assert [dkad.send(submission, to=[SUBMISSION], source=GREEDY).code for _ in range(18)] == [250] * 17 + [452]
    assert dkad.exchange(submission, to=[SUBMISSION], source=OTHER).result == "token"
    assert warnings(dkad, "pending_keys") == [f"client={GREEDY} scope=client"]


@pytest.mark.parametrize("way", ["kept", "queued", "refused and then kept"])
def test_the_postmasters_room_has_a_share_that_outlasts_a_restart(start, sink, way):
    server = sink()
    server.refusal = "550 No"
    relay = {"transport": "relay", "relay": f"smtp://127.0.0.1:{free_port() if way == 'queued' else server.port}"}
    forwarding = {} if way == "kept" else {"smtp": {"postmaster": "admin@example.org"}, "outbound": relay}
    dkad = start(limits={"postmaster_size": "64KiB"}, **forwarding)

    def code(source):
        return dkad.send(greed.large_mail(3000), to=["postmaster"], source=source).code

    if way == "refused and then kept":
        # Mail leaves the queue until the client's share of the Maildir is full, and two fill it.
        assert [code(GREEDY), code(GREEDY)] == [250, 250]
        wait_for(lambda: dkad.count("queue") == 0)
    wait_for(lambda: code(GREEDY) == 452)
    if way == "kept":
        maildir = dkad.state / "postmaster"
        for file in (maildir / "new").iterdir():
            file.rename(maildir / "cur" / f"{file.name}:2,S")
    dkad.stop()
    dkad.start()
    assert (code(GREEDY), code(OTHER)) == (452, 250)
    if way != "queued":
        wait_for(lambda: len(mailbox.Maildir(dkad.state / "postmaster")) == 3)


@pytest.mark.parametrize("kind", ["lookup", "wkd", "hkp"])
def test_a_304_counts_as_a_tenth_and_no_other_conditional_request_does(start, kind):
    dkad, key = start(openpgp={"hkp": True}, limits={"lookups_per_minute": 2}), Key()
    dkad.enrol(ALICE, base64.b64encode(key.packet + key.user_id(ALICE)).decode(), selector="openpgp")
    get = {
        "lookup": lambda name, **options: dkad.lookup(f"{name}@example.com", "openpgp", **options),
        "wkd": lambda name, **options: wkd(dkad, name, **options),
        "hkp": lambda name, **options: dkad.get(greed.search_target(f"{name}@example.com"), **options),
    }[kind]

    def statuses(source, name, tag, count):
        return [get(name, source=source, headers={"If-None-Match": tag}).status for _ in range(count)]

    tag = get("alice").headers["ETag"]
    known = statuses("127.0.1.1", "alice", tag, 30)
    assert known[:20] == [304] * 20 and 429 in known
    assert statuses("127.0.1.2", "alice", "*", 3) == [304, 304, 429]
    assert statuses("127.0.1.3", "alice", '"guess"', 3) == [200, 200, 429]
    assert statuses("127.0.1.4", "nobody", tag, 3) == [404, 404, 429]


def test_a_flood_of_429s_is_counted_whole_and_logged_once_for_each_client(start):
    dkad = start(limits={"lookups_per_minute": 1})
    for source, count in ((GREEDY, 101), (OTHER, 2)):
        with contextlib.closing(dkad.https(source)) as connection:
            assert [ask(connection, lookup_target(ALICE)).status for _ in range(count)].count(429) == count - 1
    assert refusals(dkad, "lookups_per_minute") == 101 and "alice" not in dkad.log
    assert warnings(dkad, "lookups_per_minute") == [
        f"client={source} setting=limits.lookups_per_minute" for source in (GREEDY, OTHER)
    ]


def test_no_other_refusal_is_silent(start, cleanup):
    limits = {"message_size": "1KiB", "mails_per_address_per_hour": 1, "https_idle_time": "2s"}
    dkad = start(limits={**limits, "smtp_connections_per_client": 2, "https_connections_per_client": 2})
    for port in [dkad.smtp_port, dkad.https_port] * 3:
        cleanup.enter_context(socket.create_connection(("127.0.0.1", port), 30, (GREEDY, 0)))
    cleanup.enter_context(contextlib.closing(dkad.https(OTHER))).sock.sendall(b"GET /")
    # Two connections never begin their handshake, and one never ends its request.
    wait_for(lambda: refusals(dkad, "request_time") == 3 and len(warnings(dkad, "request_time")) == 2)
    assert set(warnings(dkad, "request_time")) == {f"client={GREEDY}", f"client={OTHER}"}
    assert dkad.get("/" + "a" * 9000).status == 431
    assert dkad.send(message(ALICE, "x" * 2000), ALICE).code == 552
    assert [dkad.send(message(ALICE)).code for _ in "ab"] == [250, 550]
    with contextlib.closing(dkad.smtp(OTHER)) as client:
        client.ehlo()
        assert client.mail("bob@example.com", ["SIZE=2000"])[0] == 552
        client.mail(ALICE)
        assert client.rcpt(f"regster@{HOST}")[0] == 550
        assert [client.rcpt(REGISTER)[0] for _ in range(101)][-1] == 452
        assert 421 in [client.docmd("NONSENSE")[0] for _ in range(17)] + [client.getreply()[0]]
    for limit, lines in {
        "smtp_connections_per_client": [f"client={GREEDY} setting=limits.smtp_connections_per_client scope=client"],
        "https_connections_per_client": [f"client={GREEDY} setting=limits.https_connections_per_client scope=client"],
        "request_size": ["client=127.0.0.1"],
        "message_size": [
            f"client=127.0.0.1 setting=limits.message_size envelope={ALICE}",
            f"client={OTHER} setting=limits.message_size envelope=bob@example.com",
        ],
        "mails_per_address_per_hour": ["client=127.0.0.1 setting=limits.mails_per_address_per_hour"],
        "mailbox": [f"client={OTHER} envelope={ALICE} to=regster@{HOST}"],
        "recipients": [f"client={OTHER}"],
        "smtp_commands": [f'client={OTHER} detail="Too many errors"'],
    }.items():
        assert wait_for(lambda: warnings(dkad, limit)) == lines and refusals(dkad, limit) == len(lines)


def test_nor_is_a_silent_client_or_a_proxy_without_its_header(start):
    dkad = start(limits={"smtp_idle_time": "1s"}, smtp={"proxies": [EXEMPT]})
    for source, words, limit in ((EXEMPT, b"EHLO a\r\n", "smtp_commands"), (OTHER, b"", "smtp_idle_time")):
        with socket.create_connection(("127.0.0.1", dkad.smtp_port), 30, (source, 0)) as connection:
            connection.sendall(words)
            [line] = wait_for(lambda: warnings(dkad, limit))
            assert line.startswith(f"client={source} ") and ("smtp.proxies" in line) == (source == EXEMPT)
