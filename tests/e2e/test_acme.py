"""Certificates by ACME, from Pebble."""
import base64
import datetime
import email.utils
import json
import os
import re
import socket
import ssl
import threading
import time

import pytest
from cryptography import x509

from harness import BIN, HOST, free_port, run, run_on_terminal, wait_for
from harness.pebble import Front, Pebble, problem
from harness.unit import as_the_unit

POLICY_HOST, DIRECTORY_HOST = f"mta-sts.{HOST}", "openpgpkey.example.com"
NO_FILES = {"certificate": None, "private_key": None}
ONE_NAME = {"mta_sts": {"mx": []}}


@pytest.fixture
def authority(folder, dns, cleanup):
    """Points a deployment that is not yet running at a new Pebble."""

    def make(dkad, acme=None, **settings):
        pebble = cleanup.enter_context(Pebble(folder, dns, {"tlsPort": dkad.https_port, **settings}))
        front = cleanup.enter_context(Front(pebble))
        dns.add(f"acme.example.net. A 127.0.0.1\n{HOST}. A 127.0.0.1\n{POLICY_HOST}. CNAME {HOST}.")
        acme = {"enabled": True, "directory": front.directory, "ca_file": str(pebble.authority.file), **(acme or {})}
        dkad.configure(tls=NO_FILES, acme=acme)
        return front

    return make


def handshake(dkad, name=HOST, root=None, protocols=(), address=None):
    context = ssl.create_default_context(cadata=root) if root else ssl._create_unverified_context()
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.set_alpn_protocols(protocols or ["http/1.1"])
    connection = socket.create_connection(address or ("127.0.0.1", dkad.https_port), 30)
    return context.wrap_socket(connection, server_hostname=name)


def shown(dkad, name=HOST, **options):
    with handshake(dkad, name, **options) as connection:
        return x509.load_der_x509_certificate(connection.getpeercert(True))


def issued(dkad, name=HOST, after=None, **options):
    """Waits for one of Pebble's."""

    def found():
        certificate = shown(dkad, name, **options)
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        is_new = "Pebble" in certificate.issuer.rfc4514_string() and certificate != after
        return is_new and names.get_values_for_type(x509.DNSName) == [name] and certificate

    return wait_for(found, 90)


def certificate_checks(dkad):
    checks = json.loads(dkad.doctor("--json", status=None).stdout)["checks"]
    return [check for check in checks if check["check"] == "certificate"]


def renewal_id(certificate):
    issuer = certificate.extensions.get_extension_for_class(x509.AuthorityKeyIdentifier).value.key_identifier
    serial = certificate.serial_number.to_bytes(certificate.serial_number.bit_length() // 8 + 1, "big")
    return ".".join(base64.urlsafe_b64encode(part).decode().rstrip("=") for part in (issuer, serial))


@pytest.mark.sleeps
def test_each_name_gets_its_certificate_and_one_that_does_not_resolve_blocks_none(prepare, authority, dns):
    dkad = prepare(openpgp={"enabled": True}, domains=["example.org", "example.com"])
    front = authority(dkad, {"contact": "admin+tls@example.com"})
    dns.add(f"{DIRECTORY_HOST}. CNAME {HOST}.")
    assert [check["status"] for check in certificate_checks(dkad)] == ["failure"] * 4
    dkad.start()
    certificates = {name: issued(dkad, name) for name in (HOST, POLICY_HOST, DIRECTORY_HOST)}
    for name, certificate in certificates.items():
        assert shown(dkad, name.upper(), root=front.pebble.root()) == certificate
    with dkad.smtp() as client:
        client.starttls()
        assert x509.load_der_x509_certificate(client.sock.getpeercert(True)) == certificates[HOST]
    [account] = front.requests("/sign-me-up")
    assert account.payload == {"contact": ["mailto:admin%2Btls@example.com"], "termsOfServiceAgreed": True}

    late = "openpgpkey.example.org"
    assert front.orders(late) == [] and f"{late} has no address in DNS yet" in dkad.log
    assert (dkad.metric("dkad_acme_missing_certificates"), dkad.metric("dkad_acme_failing_names")) == (1, 1)
    [fault] = [check for check in certificate_checks(dkad) if check["status"] != "ok"]
    assert late in fault["detail"] and "dkad dns-records" in fault["fix"]
    assert [each["state"] for each in dkad.report("status")["certificates"]] == ["valid", "valid", "missing", "valid"]
    dns.add(f"{late}. CNAME {HOST}.")
    issued(dkad, late)
    wait_for(lambda: dkad.metric("dkad_acme_failing_names") == 0)
    wait_for(lambda: dkad.metric('dkad_acme_orders_total{result="issued"}') == 4)
    assert any(each.status == "badNonce" for each in front.seen)

    dkad.stop()
    assert shown(dkad.start()) == certificates[HOST] and len(front.requests("/order-plz")) == 4
    assert not any(b"PRIVATE KEY" in path.read_bytes() for path in dkad.state.glob("dkad.sqlite*"))
    dkad.reload(acme={"contact": "other@example.com"})
    wait_for(lambda: [each for each in front.requests("/my-account") if "other@" in str(each.payload)])


@pytest.mark.own_store
@pytest.mark.sleeps
def test_renewal_and_an_outage_through_which_the_old_certificate_is_served(prepare, authority):
    dkad = prepare(**ONE_NAME)
    front = authority(dkad, certificateValidityPeriod=24)
    first = issued(dkad.start())
    front.interfere = lambda *_: problem(503, "serverInternal", "Down for repairs")
    wait_for(lambda: dkad.log.count("Down for repairs") >= 2, 60)
    assert shown(dkad) == first and dkad.metric("dkad_acme_failing_names") == 1
    assert "Down for repairs" in certificate_checks(dkad)[0]["detail"]
    tries = [each.at for each in front.seen if each.status == 503]
    assert all(later - earlier >= 1 for earlier, later in zip(tries, tries[1:]))

    # It comes back having forgotten the account.
    front.pebble.peer.stop()
    front.pebble.start()
    front.interfere = lambda *_: None
    second = issued(dkad, after=first)
    third = issued(dkad, after=second)
    assert len({each.public_key().public_numbers() for each in (first, second, third)}) == 3
    assert third.not_valid_before - second.not_valid_before >= datetime.timedelta(seconds=11)
    assert len(front.requests("/sign-me-up")) == 2

    front.interfere = lambda path, _: path.startswith("/my-account") and problem(400, "invalidContact")
    dkad.reload(acme={"contact": "admin@example.com"})
    issued(dkad, after=third)
    assert "keeps its old contact" in dkad.log


@pytest.mark.sleeps
def test_a_failed_validation_is_explained_and_not_repeated_beyond_the_limits(prepare, authority, dns):
    dkad = prepare()
    front = authority(dkad)
    dns.remove(POLICY_HOST, "CNAME")
    dns.add(f"{POLICY_HOST}. A 127.0.0.99")
    issued(dkad.start())
    failure = f"no new certificate for {POLICY_HOST}: the authority says"
    for count, pause in enumerate(["1 minute", "5 minutes", "20 minutes"], 1):
        wait_for(lambda: dkad.log.count(failure) == count and f"the next try is in {pause}" in dkad.log)
        check = wait_for(lambda: [check for check in certificate_checks(dkad) if "port 443" in check["fix"]])[0]
        assert check["status"] == "failure" and POLICY_HOST in check["detail"]
        assert len(front.orders(POLICY_HOST)) == count
        dkad.reload()
    dkad.stop()
    dkad.start()
    time.sleep(2)
    assert len(front.orders(POLICY_HOST)) == 3 and len(front.orders(HOST)) == 1


@pytest.mark.own_store
@pytest.mark.sleeps
def test_an_authority_that_fails_on_one_name_is_asked_ever_more_slowly_and_serves_the_others(prepare, authority, dns):
    dkad = prepare(openpgp={"enabled": True}, domains=["example.com"])
    front = authority(dkad)
    dns.add(f"{DIRECTORY_HOST}. CNAME {HOST}.")
    front.interfere = lambda _, payload: POLICY_HOST in str(payload) and problem(500, "serverInternal")
    issued(dkad.start(), DIRECTORY_HOST)
    wait_for(lambda: dkad.log.count(f"no new certificate for {POLICY_HOST}") >= 3, 60)
    assert re.findall(r"next try is in (\d+) seconds", dkad.log)[:3] == ["2", "4", "8"]
    assert dkad.metric("dkad_acme_failing_names") == 1


@pytest.mark.own_store
@pytest.mark.sleeps
def test_a_validation_that_is_cut_short_counts_as_failed(prepare, authority):
    dkad = prepare(**ONE_NAME)
    front = authority(dkad)
    front.interfere = lambda path, _: path.startswith("/chalZ/") and (200, {}, {})
    for count in (1, 2, 3):
        dkad.start()
        wait_for(lambda: len(front.requests("/chalZ/")) == count, 60)
        dkad.kill()
    dkad.start()
    time.sleep(3)
    assert len(front.orders(HOST)) == 3


@pytest.mark.own_store
@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_outlasts_a_restart_and_holds_up_no_other_name(prepare, authority, as_date):
    dkad = prepare()
    front = authority(dkad)
    when = email.utils.formatdate(time.time() + 2 * 86400 + 3000, usegmt=True) if as_date else "175000"
    limited = problem(429, "rateLimited", "Too many certificates", **{"Retry-After": when})
    front.interfere = lambda _, payload: f"'{HOST}'" in str(payload) and limited
    issued(dkad.start(), POLICY_HOST)
    assert "Too many certificates (rateLimited); the next try is in 2 days" in dkad.log
    dkad.stop()
    dkad.start().reload()
    time.sleep(2)
    assert len(front.orders(HOST)) == 1


@pytest.mark.own_store
@pytest.mark.sleeps
def test_renewal_information_brings_a_renewal_forward_but_cannot_cause_a_run_of_them(prepare, authority):
    dkad = prepare(**ONE_NAME)
    front = authority(dkad)
    window = {"start": "2020-01-01T00:00:00Z", "end": "2020-01-02T00:00:00Z"}

    def interfere(path, payload):
        if path.startswith("/advice/"):
            return 200, {"Retry-After": "21600"}, {"suggestedWindow": window, "explanationURL": "https://why.example"}
        return "replaces" in (payload or {}) and problem(409, "alreadyReplaced")

    front.has_renewal_info, front.interfere = True, interfere
    dkad.start()
    wait_for(lambda: len(front.requests("/advice/")) == 2, 60)
    first, second = (each.path.removeprefix("/advice/") for each in front.requests("/advice/"))
    wait_for(lambda: renewal_id(shown(dkad)) == second != first)
    time.sleep(2)
    assert [each.payload.get("replaces") for each in front.orders(HOST)] == [None, first, None]
    assert "see https://why.example" in dkad.log


@pytest.mark.own_store
@pytest.mark.parametrize("days, is_valid", [((10, 12), True), ((12, 10), False)])
def test_the_renewal_falls_in_the_suggested_window_if_that_is_valid(prepare, authority, days, is_valid):
    dkad = prepare(**ONE_NAME)
    front = authority(dkad, certificateValidityPeriod=90 * 86400)
    now = datetime.datetime.now(datetime.timezone.utc).replace(microsecond=0)
    start, end = (now + datetime.timedelta(count) for count in days)
    advice = {"suggestedWindow": {"start": start.isoformat(), "end": end.isoformat()}}
    front.has_renewal_info, front.interfere = True, lambda path, _: "/advice/" in path and (200, {}, advice)
    dkad.start()
    wait_for(lambda: ("will be renewed at" if is_valid else "no valid window") in dkad.log, 60)

    def days_to_renewal():
        return (datetime.datetime.fromisoformat(certificate_checks(dkad)[0]["detail"].split()[-1]) - now).days

    wait_for(lambda: days_to_renewal() in ((10, 11) if is_valid else (59, 60)))


@pytest.mark.own_store
@pytest.mark.parametrize("failure, orders", [(problem(500, "serverInternal"), 1), (problem(404, "malformed"), 2)])
def test_a_certificate_that_was_issued_is_ordered_again_only_if_it_is_gone(prepare, authority, failure, orders):
    dkad = prepare(**ONE_NAME)
    front = authority(dkad)
    front.interfere = lambda path, _: path.startswith("/certZ/") and failure
    dkad.start()
    wait_for(lambda: dkad.metric("dkad_acme_failing_names") == 1, 60)
    dkad.kill()
    front.interfere = lambda *_: None
    issued(dkad.start())
    assert len(front.orders(HOST)) == orders


@pytest.mark.own_store
def test_only_a_validation_of_the_right_name_is_shown_the_challenge(prepare, authority):
    dkad, asked, may_go_on = prepare(**ONE_NAME), threading.Event(), threading.Event()
    front = authority(dkad)
    front.interfere = lambda path, _: path.startswith("/chalZ/") and (asked.set() or not may_go_on.wait(60))
    dkad.start()
    assert asked.wait(60)
    try:
        wait_for(lambda: handshake(dkad, protocols=["acme-tls/1"]).selected_alpn_protocol())
        with handshake(dkad, protocols=["acme-tls/1"]) as connection:
            assert connection.recv(1) == b""
        with pytest.raises(ssl.SSLError):
            handshake(dkad, "other.example", protocols=["acme-tls/1"])
        assert all(each.oid.dotted_string != "1.3.6.1.5.5.7.1.31" for each in shown(dkad).extensions)
    finally:
        may_go_on.set()
    issued(dkad)
    assert handshake(dkad, protocols=["acme-tls/1"]).selected_alpn_protocol() is None


@pytest.mark.own_store
def test_external_account_binding(prepare, authority):
    dkad, key = prepare(**ONE_NAME), base64.urlsafe_b64encode(b"\xfb\xff" + os.urandom(30)).decode().rstrip("=")
    authority(dkad, externalAccountBindingRequired=True, externalAccountMACKeys={"customer": key})
    dkad.start()
    wait_for(lambda: "externalAccountRequired" in dkad.log)
    (dkad.folder / "eab").write_text("not a key!")
    dkad.configure(acme={"eab_key_id": "customer", "eab_key_file": "eab"})
    assert "MAC key in base64" in dkad.command("check-config", status=2).stderr
    (dkad.folder / "eab").write_text(f"\n{key}\n", "utf-16", newline="\r\n")
    dkad.reload()
    issued(dkad)


@pytest.mark.own_store
@pytest.mark.sleeps
def test_two_nodes_share_one_account_and_answer_each_others_challenges(nodes, postgres, authority, dns):
    ordering, other = nodes(postgres.new_database())
    elsewhere, asked, may_go_on = ("127.0.0.2", ordering.https_port), threading.Event(), threading.Event()
    for node in (ordering, other):
        node.stop()
    front = authority(ordering)
    other.configure(tls=NO_FILES, acme=ordering.config["acme"], https={"listen": ["%s:%d" % elsewhere]})
    dns.remove(HOST, "A")
    dns.add(f"{HOST}. A {elsewhere[0]}")
    front.interfere = lambda *_: asked.set() or not may_go_on.wait(60)
    ordering.start()
    assert asked.wait(60)
    try:
        other.start()
    finally:
        may_go_on.set()
    for name in (HOST, POLICY_HOST):
        assert issued(ordering, name) == issued(other, name, address=elsewhere)
    assert f"got a certificate for {HOST}" in ordering.log
    assert (len(front.requests("/sign-me-up")), len(front.requests("/order-plz"))) == (1, 2)

    ordering.kill()
    dns.add(f"{DIRECTORY_HOST}. CNAME {HOST}.")
    other.stop()
    other.configure(openpgp={"enabled": True})
    issued(other.start(), DIRECTORY_HOST, address=elsewhere)
    assert len(front.requests("/sign-me-up")) == 1


def test_a_deployment_with_files_keeps_them_until_acme_has_better(prepare, authority):
    dkad = prepare()
    files, own = dict(dkad.config["tls"]), x509.load_pem_x509_certificate((dkad.folder / "fullchain.pem").read_bytes())
    front = authority(dkad, {"enabled": False})
    dkad.configure(tls=files)
    front.interfere = lambda _, payload: POLICY_HOST in str(payload) and problem(400, "rejectedIdentifier")
    assert shown(dkad.start()) == own and front.seen == []
    dkad.reload(acme={"enabled": True})
    issued(dkad)
    assert shown(dkad, POLICY_HOST) == own
    dkad.reload(acme={"enabled": False})
    assert shown(dkad) == own and dkad.metric("dkad_acme_missing_certificates") == 0


@pytest.mark.own_store
@pytest.mark.parametrize(
    "detail, is_dead",
    [
        ('Unable to validate JWS :: Account is not valid, has status "deactivated"', True),
        ('Unable to validate JWS :: Account is not valid, has status "revoked"', True),
        ("Account has been deactivated", True),
        ("Error finalizing order :: authorization for this account was deactivated", False),
    ],
)
def test_a_dead_account_is_replaced(prepare, authority, detail, is_dead):
    dkad = prepare(**ONE_NAME)
    front = authority(dkad)
    front.interfere = lambda path, _: problem(403, "unauthorized", detail) if path == "/order-plz" else None
    dkad.start()
    wait_for(lambda: "no new certificate" in dkad.log)
    front.interfere = lambda *_: None
    if not is_dead:
        dkad.reload()
    assert issued(dkad) and len(front.requests("/sign-me-up")) == 1 + is_dead


def test_after_a_leak_the_account_is_closed_and_the_certificate_replaced_and_revoked(prepare, authority):
    dkad = prepare(**ONE_NAME)
    front = authority(dkad)
    leaked = issued(dkad.start())
    dkad.stop()
    dkad.command("rotate-seal")
    assert shown(dkad.start()) == leaked
    dkad.stop()
    assert "revokes each certificate" in dkad.command("rotate-seal", "--leaked").stdout
    assert issued(dkad.start(), after=leaked).public_key().public_numbers() != leaked.public_key().public_numbers()
    wait_for(lambda: "revoked the leaked certificate" in dkad.log)
    assert front.pebble.status_of(leaked)["Status"] == "Revoked" and len(front.requests("/sign-me-up")) == 2
    assert [(each.payload, each.status) for each in front.requests("/my-account")] == [({"status": "deactivated"}, 200)]


@pytest.mark.own_store
def test_a_leaked_account_that_cannot_be_closed_holds_up_nothing_and_a_revocation_is_tried_again(prepare, authority):
    dkad = prepare(**ONE_NAME)
    front = authority(dkad)
    leaked = issued(dkad.start())
    dkad.stop()
    dkad.command("rotate-seal", "--leaked")
    failures = {"/my-account": problem(400, "malformed"), "/revoke-cert": problem(503, "serverInternal")}
    front.interfere = lambda path, _: failures.get("/" + path.split("/")[1])
    issued(dkad.start(), after=leaked)
    wait_for(lambda: "is not revoked yet" in dkad.log)
    assert "cannot be closed" in dkad.log and "not revoked yet" in certificate_checks(dkad)[0]["detail"]
    failures.clear()
    dkad.reload()
    wait_for(lambda: certificate_checks(dkad)[0]["status"] == "ok")
    assert front.pebble.status_of(leaked)["Status"] == "Revoked"


@pytest.mark.own_store
@pytest.mark.isolated
@pytest.mark.release_only
def test_it_works_under_the_units_restrictions(prepare, authority):
    dkad = prepare(**ONE_NAME).install()
    authority(dkad)
    run("chown", "-R", "nobody:nogroup", dkad.folder)
    issued(dkad.start(as_the_unit()))


@pytest.mark.own_store
@pytest.mark.parametrize(
    "flags, typed, has_acme",
    [([], "y\n", True), ([], "\n", False), ([], None, False), (["--acme"], None, True), (["--no-acme"], "y\n", False)],
)
def test_init_asks_a_person_for_consent_and_a_script_gives_it_with_a_flag(folder, flags, typed, has_acme):
    config = folder / "dkad.toml"
    command = [BIN / "dkad", "init", "--config", config, "--state-dir", folder / "state", *flags]
    command += ["--hostname", HOST, "--domain", "example.com"]
    if typed:
        assert ("letsencrypt.org/repository" in run_on_terminal(*command, typed=typed)) == (not flags)
    else:
        run(*command)
    assert ("\n[acme]\nenabled = true" in config.read_text()) == has_acme != (folder / "state/tls").exists()
    run(BIN / "dkad", "check-config", "--config", config)
    contrary = run(BIN / "dkad", "init", "--config", config, "--no-acme" if has_acme else "--acme", status=2)
    assert "never overwrites" in contrary.stderr


@pytest.mark.own_store
@pytest.mark.parametrize(
    "config, words",
    [
        ({"acme": {"directory": "http://acme.example.net/dir"}}, "must look like https://"),
        ({"acme": {"contact": "nobody"}}, "needs an @"),
        ({"acme": {"eab_key_id": "a"}}, "half of a binding"),
        ({"acme": {"ca_file": "absent.pem"}}, "absent.pem"),
        ({"tls": {"private_key": "privkey.pem"}}, "give both files, or neither"),
        ({"tls": {"groups": "none"}}, "cannot be used"),
        ({"https": {"listen": []}, "http": {"listen": [f"127.0.0.1:{free_port()}"]}}, "dkad's own TLS"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_config_that_cannot_work_says_why(prepare, config, words):
    dkad = prepare()
    dkad.configure(tls=NO_FILES, acme={"enabled": True})
    dkad.configure(**config)
    assert words in dkad.command("check-config", status=2).stderr
