import contextlib
import re
import socket
import ssl

import pytest

from harness import HOST, REGISTER, free_port, new_address, run, wait_for
from harness.daemon import LOOKUP, ask, lookup_target


def check_common_headers(response):
    assert response.headers["Content-Type"] == "application/json"
    assert response.headers["Access-Control-Allow-Origin"] == "*"


def talk(dkad, request):
    with contextlib.closing(dkad.https()) as connection:
        connection.sock.sendall(request)
        return connection.sock.makefile("rb").read()


def test_a_record_can_be_cached_and_revalidated(shared):
    dkad, address = shared(), new_address()
    dkad.enrol(address)
    found = dkad.lookup(address, headers={"Host": "anything.example"})
    check_common_headers(found)
    assert found.headers["Cache-Control"] == "max-age=300"
    known = {"If-None-Match": f'"other", W/{found.headers["ETag"]}'}
    assert dkad.lookup(address, headers=known)[::2] == (304, b"")
    head = dkad.lookup(address, method="HEAD")
    assert (head.status, head.body, head.headers["Content-Length"]) == (200, b"", str(len(found.body)))
    dkad.enrol(address)
    assert dkad.lookup(address, headers=known).status == 200


def test_the_query_is_a_uri_and_not_a_form(shared):
    dkad = shared()
    dkad.enrol("a+b@example.com", "QUFB")
    for query in ("email_address=a+b@example.com", "x=1&email_address=a%2Bb%40example.com&selector="):
        assert dkad.get(f"{LOOKUP}?{query}").json["public_key"] == "QUFB"


def test_every_miss_looks_the_same(shared):
    dkad, present, deleted = shared(), new_address(), new_address()
    dkad.enrol(present)
    dkad.enrol(deleted)
    dkad.enrol(deleted, delete=True)
    misses = [
        dkad.lookup(new_address()),
        dkad.lookup(present, "other"),
        dkad.lookup(deleted),
        dkad.lookup("a@elsewhere.example"),
        dkad.lookup(present.replace("@", "@sub.")),
    ]
    assert len({(m.status, m.body, tuple(h for h in m.headers.items() if h[0] != "Date")) for m in misses}) == 1
    check_common_headers(misses[0])
    assert (misses[0].status, misses[0].json["error"]) == (404, "not_found")
    assert misses[0].headers["Cache-Control"] == "max-age=30"


@pytest.mark.parametrize(
    "query",
    [
        "",
        "selector=a",
        "email_address=",
        "email_address=nobody",
        "email_address=a@b@example.com",
        "email_address=a@example.com&email_address=a@example.com",
        "email_address=a@example.com&selector=a&selector=a",
        "email_address=a@example.com&selector=a_b",
        "email_address=a%4@example.com",
        "email_address=a%00@example.com",
        "email_address=%FF@example.com",
        "email_address=a@example.com&selector=*",
    ],
)
def test_a_bad_query_gets_400(shared, query):
    response = shared().get(f"{LOOKUP}?{query}")
    check_common_headers(response)
    assert (response.status, response.json["error"]) == (400, "invalid_request") and response.json["message"]
    assert response.headers["Cache-Control"] == "no-store"


def test_other_methods_and_paths(shared):
    refused = shared().lookup("a@example.com", method="POST")
    assert (refused.status, refused.headers["Allow"]) == (405, "GET, HEAD")
    missing = shared().get("/.well-known/dka/list")
    assert missing.status == 404
    for response in (refused, missing):
        check_common_headers(response)


def test_the_service_root_describes_the_service(shared):
    response = shared().get("/.well-known/dka/")
    check_common_headers(response)
    described = response.json
    assert (described["version"], described["registration_mailbox"]) == ("DKA1", REGISTER)
    assert described["lookup_url"] == f"https://{HOST}{LOOKUP}" and described["limits"]["key_size"] == 512 * 1024


def test_pipelined_requests_are_answered_in_order(shared):
    dkad, address = shared(), new_address()
    dkad.enrol(address)
    targets = [lookup_target(address), LOOKUP, lookup_target(new_address())] * 20
    requests = "".join(f"GET {target} HTTP/1.1\r\nHost: a\r\n\r\n" for target in targets)
    answers = talk(dkad, (requests + "GET /x HTTP/1.0\r\n\r\n").encode())
    assert [part[:3] for part in answers.split(b"HTTP/1.1 ")[1:]] == [b"200", b"400", b"404"] * 20 + [b"404"]


@pytest.mark.parametrize(
    "request_bytes, status",
    [
        (b"nonsense\r\n\r\n", b"400"),
        (b"GET /" + b"a" * 9000 + b" HTTP/1.1\r\n\r\n", b"431"),
        (b"GET / HTTP/1.1\r\nX: " + b"a" * 9000, b"431"),
    ],
    ids=["nonsense", "long target", "long header"],
)
def test_a_bad_request_ends_the_connection_with_json(shared, request_bytes, status):
    answer = talk(shared(), request_bytes)
    assert answer.startswith(b"HTTP/1.1 " + status) and b'"error":"invalid_request"' in answer


@pytest.mark.parametrize(
    "version, fields, status",
    [
        ("1.1", ["gzip"], b"400"),
        ("1.1", ["identity"], b"400"),
        ("1.1", [""], b"400"),
        ("1.1", ["chunked, gzip"], b"400"),
        ("1.1", ["chunked", "gzip"], b"400"),
        ("1.1", ["chunked\r\nContent-Length: 5"], b"400"),
        ("1.1", ["gzip\r\nContent-Length: 0"], b"400"),
        ("1.0", ["chunked"], b"400"),
        ("1.1", ["gzip, chunked"], b"501"),
        ("1.1", ["gzip", "chunked"], b"501"),
        ("1.1", ["Chunked"], b"200"),
    ],
    ids=str,
)
def test_what_follows_a_transfer_encoding_is_never_taken_for_a_request(shared, version, fields, status):
    head = f"GET / HTTP/{version}\r\nHost: a\r\n" + "".join(f"Transfer-Encoding: {each}\r\n" for each in fields)
    answer = talk(shared(), f"{head}Connection: keep-alive\r\n\r\nGET / HTTP/1.1\r\nHost: a\r\n\r\n".encode())
    assert answer.startswith(b"HTTP/1.1 " + status) and answer.count(b"\r\nContent-Length:") == 1


def test_the_rate_limit_is_per_client(start):
    dkad = start(limits={"lookups_per_minute": 3, "trusted_networks": ["127.0.0.9"]})
    with contextlib.closing(dkad.https()) as connection:
        answers = [ask(connection, lookup_target("a@example.com")) for _ in range(4)]
    assert [answer.status for answer in answers] == [404, 404, 404, 429]
    check_common_headers(answers[3])
    assert answers[3].json["error"] == "rate_limited" and 1 <= int(answers[3].headers["Retry-After"]) <= 20
    assert dkad.lookup("a@example.com", headers={"X-Forwarded-For": "192.0.2.7"}).status == 429
    assert dkad.lookup("a@example.com", source="127.0.0.2").status == 404
    assert {dkad.lookup("a@example.com", source="127.0.0.9").status for _ in range(6)} == {404}


@pytest.mark.isolated
def test_ipv6(start):
    port, smtp_port = free_port(), free_port()
    dkad = start(https={"listen": [f"0.0.0.0:{port}", f"[::]:{port}"]}, smtp={"listen": [f"[::1]:{smtp_port}"]})
    for address in ("127.0.0.1", "[::1]"):
        assert (
            "DKA1"
            in run(
                "curl",
                "--silent",
                "--noproxy",
                "*",
                "--cacert",
                dkad.ca,
                "--connect-to",
                f"::{address}:{port}",
                f"https://{HOST}/.well-known/dka/",
            ).stdout
        )
    with socket.create_connection(("::1", smtp_port)) as connection:
        assert connection.recv(100).startswith(b"220 ")


def test_old_tls_and_plain_http_get_no_answer(start):
    dkad = start(tls={"min_version": "1.3"})
    assert dkad.get("/.well-known/dka/").status == 200
    dkad.tls.maximum_version = ssl.TLSVersion.TLSv1_2
    with pytest.raises(ssl.SSLError):
        dkad.https()
    dkad.reload(tls={"min_version": "1.2"})
    assert dkad.get("/.well-known/dka/").status == 200
    old = run(
        "openssl",
        "s_client",
        "-connect",
        f"127.0.0.1:{dkad.https_port}",
        "-tls1_1",
        "-cipher",
        "DEFAULT@SECLEVEL=0",
        status=1,
    )
    assert "alert protocol version" in old.stderr
    plain = run("curl", "--silent", "--noproxy", "*", f"http://127.0.0.1:{dkad.https_port}{LOOKUP}", status=None)
    assert plain.returncode != 0 and plain.stdout == ""


def test_each_handshake_has_a_key_of_its_own_in_the_group_that_the_client_chose(dkad):
    shares = []
    for group, size in [("P-256", 65), ("P-384", 97), ("P-521", 133), ("X25519", 32)] * 3:
        words = ["-connect", f"127.0.0.1:{dkad.https_port}", "-tls1_3", "-groups", group, "-trace", "-ign_eof"]
        request = "GET /.well-known/dka/ HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n"
        trace = run("openssl", "s_client", *words, input=request).stdout
        assert "HTTP/1.1 200" in trace
        shares.append(re.search(rf"ServerHello.*?key_exchange: +\(len={size}\): (\w+)", trace, re.S)[1])
    assert len(set(shares)) == len(shares)


def test_a_forged_row_is_an_error_and_never_a_key(dkad):
    dkad.enrol("alice@example.com", "QUFB")
    dkad.stop()
    dkad.sql("UPDATE records SET body = replace(body, 'QUFB', 'RVZF')")
    dkad.start()
    response = dkad.lookup("alice@example.com")
    check_common_headers(response)
    assert (response.status, response.json["error"]) == (500, "server_error")
    assert "alice@example.com" in dkad.command("verify", status=1).stdout
    dkad.enrol("alice@example.com", "QkJC")
    assert dkad.key_of("alice@example.com") == "QkJC" and dkad.report("verify")["ok"]


def test_connections_are_limited_in_number_and_in_idle_time(start, cleanup):
    dkad = start(limits={"https_connections_per_client": 2, "https_connections": 3, "https_idle_time": "3s"})
    held = [cleanup.enter_context(contextlib.closing(dkad.https())) for _ in range(2)]
    assert ask(held[0], LOOKUP).status == 400
    with pytest.raises(OSError):
        dkad.https()
    cleanup.enter_context(contextlib.closing(dkad.https("127.0.0.2")))
    with pytest.raises(OSError):
        dkad.https("127.0.0.3")
    assert held[0].sock.recv(1) == b""

    def is_served():
        with contextlib.suppress(OSError):
            return dkad.get(LOOKUP).status == 400

    assert wait_for(is_served)
