"""Tokens on their way: DANE, MTA-STS and outbound.tls, against Postfix and a zone that Knot signs behind Unbound."""
import contextlib
import hashlib
import ssl
import time
import types

import dnslib
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization as form

from harness import HOST, NOT_LOOPBACK, free_port, new_address, open_folder, own_loopback_address, wait_for
from harness.certificates import Authority
from harness.daemon import any_mx
from harness.dns_server import DnsServer
from harness.name_servers import Knot, Unbound
from harness.policy_host import PolicyHost, policy_text
from harness.postfix import Postfix

pytestmark = pytest.mark.isolated
POLICY = "/.well-known/mta-sts.txt"
WRONG_TLSA = "3 1 1 " + "00" * 32

# Postfix has a certificate for *.mx.example.com, and offers no STARTTLS as plain.*. Each is the MX of NAME.example.com
# with its TLSA records, the host that an enforced MTA-STS policy names, and the log's tls or why it is deferred.
DOMAINS = {
    "nothing": ("other", [], None, "unverified"),
    "certified": ("mx", [], None, "verified"),
    "clear": ("plain", [], None, "none"),
    "dane-key": ("other", ["key"], None, "dane"),
    "dane-whole": ("other", ["whole"], None, "dane"),
    "dane-rollover": ("other", [WRONG_TLSA, "key"], None, "dane"),
    "dane-authority": ("mx", ["authority"], None, "dane"),
    "dane-authority-name": ("other", ["authority"], None, "for another name, and DANE"),
    "dane-wrong": ("mx", [WRONG_TLSA], None, "matches none of its TLSA records"),
    "dane-stripped": ("plain", ["key"], None, "does not offer STARTTLS, and DANE"),
    "dane-unusable": ("other", ["1 1 1 " + "00" * 32], None, "unverified"),
    "dane-unusable-stripped": ("plain", ["3 1 9 00"], None, "does not offer STARTTLS, and DANE"),
    "sts": ("mx", [], "*.mx.example.com", "mta-sts"),
    "sts-name": ("other", [], "*.other.example.com", "for another name, and MTA-STS"),
    "sts-stripped": ("plain", [], "*.plain.example.com", "does not offer STARTTLS, and MTA-STS"),
    "sts-unlisted": ("mx", [], "mail.example.com", "policy does not name this host"),
    "both": ("other", ["key"], "*.other.example.com", "dane"),
    "both-wrong": ("mx", [WRONG_TLSA], "*.mx.example.com", "matches none of its TLSA records"),
}


def tlsa_records(certificate_file, authority_file):
    leaf, authority = (x509.load_pem_x509_certificate(file.read_bytes()) for file in (certificate_file, authority_file))
    key = leaf.public_key().public_bytes(form.Encoding.DER, form.PublicFormat.SubjectPublicKeyInfo)
    return {
        "key": "3 1 1 " + hashlib.sha256(key).hexdigest(),
        "whole": "3 0 2 " + hashlib.sha512(leaf.public_bytes(form.Encoding.DER)).hexdigest(),
        "authority": "2 0 1 " + hashlib.sha256(authority.public_bytes(form.Encoding.DER)).hexdigest(),
    }


@pytest.fixture(scope="module")
def world(deploy):
    with contextlib.ExitStack() as stack:
        folder, port = stack.enter_context(open_folder()), free_port()
        authority = Authority(folder)
        certificate = authority.issue("*.mx.example.com")
        tlsa = tlsa_records(certificate[0], authority.file)
        certificate[0].write_bytes(certificate[0].read_bytes() + authority.file.read_bytes())
        without_tls = f"127.0.0.2:{port} inet n - n - - smtpd -o smtpd_tls_security_level=none"
        postfix = stack.enter_context(
            Postfix(folder, port, certificate, "virtual_mailbox_domains = static:all", without_tls)
        )
        zone = ["alias MX 10 cname", "cname CNAME dane-wrong.mx"]
        zone += ["dangling MX 10 dane-key.other", "dangling MX 20 gone.example.org."]
        zone += ["backed MX 10 dane-wrong.mx", "backed MX 20 clear.plain"]
        for name, (kind, records, listed, _) in DOMAINS.items():
            zone += [f"{name} MX 10 {name}.{kind}", f"{name}.{kind} A 127.0.0.{2 if kind == 'plain' else 1}"]
            zone += [f"_{port}._tcp.{name}.{kind} TLSA {tlsa.get(record, record)}" for record in records]
            if listed:
                tls = authority.server_context(f"mta-sts.{name}.example.com")
                host = stack.enter_context(PolicyHost(tls, policy_text(listed)))
                zone += [f"mta-sts.{name} A {host.address}", f'_mta-sts.{name} TXT "v=STSv1; id=1"']
        knot = stack.enter_context(Knot(folder, "\n".join(zone)))
        knot.update("add", "example.org", 1, "A", "127.0.0.1")
        knot.update("add", f"_{port}._tcp.example.org", 1, "TLSA", WRONG_TLSA)
        knot.update("add", "hosted.example.org", 1, "MX", "10 dane-wrong.mx.example.com.")
        unbound = stack.enter_context(Unbound(folder, knot, also_on=NOT_LOOPBACK))

        def start(stack, domains, resolver=unbound, **more):
            outbound = {"transport": "mx", "mx_port": port, "ca_file": str(authority.file), "tls": "opportunistic"}
            return deploy(stack, resolver, {"domains": domains, "outbound": {**outbound, **more}}).start()

        domains = [f"{name}.example.com" for name in (*DOMAINS, "alias", "backed")]
        dkad = start(stack, [*domains, "example.org", "hosted.example.org"])
        yield types.SimpleNamespace(dkad=dkad, postfix=postfix, start=start, unbound=unbound)


def assert_fate(world, domain, fate, dkad=None):
    address = new_address(domain)
    delivery = (dkad or world.dkad).delivery_to(address)
    if " " in fate:
        assert delivery["result"] == "deferred" and fate in delivery["detail"], delivery
        assert address not in world.postfix.log
    else:
        assert (delivery["result"], delivery.get("tls")) == ("sent", fate), delivery
        [raw] = wait_for(lambda: [raw for raw in world.postfix.delivered() if address.encode() in raw])
        assert (b"using TLS" in raw) == (fate != "none")


@pytest.mark.parametrize("name", DOMAINS)
def test_what_a_domain_publishes_is_enforced(world, name):
    assert_fate(world, f"{name}.example.com", DOMAINS[name][-1])


def test_tlsa_records_count_behind_an_alias_and_an_unsigned_mx_but_not_in_an_unsigned_zone(world):
    assert_fate(world, "alias.example.com", "matches none")
    assert_fate(world, "hosted.example.org", "matches none")
    assert_fate(world, "example.org", "unverified")


def test_dane_needs_a_resolver_that_we_trust(world, cleanup):
    distant = types.SimpleNamespace(address=f"{NOT_LOOPBACK}:{world.unbound.port}")
    dkad = world.start(cleanup, ["dane-key.example.com"], distant, tls="verified")
    assert_fate(world, "dane-key.example.com", "for another name", dkad)
    dkad.configure(outbound={"tls": "opportunistic"})
    assert "validating resolver" in dkad.checks()["protection"]["fix"]


def test_by_default_a_token_goes_to_nothing_less_than_a_verified_certificate(world, cleanup):
    fates = {
        "certified": "verified",
        "dane-key": "dane",
        "sts": "mta-sts",
        "nothing": 'for another name, and outbound.tls = "verified"',
        "dane-unusable": "for another name",
        "clear": "does not offer STARTTLS",
        "backed": "does not offer STARTTLS",
    }
    dkad = world.start(cleanup, [f"{name}.example.com" for name in fates], tls=None)
    for name, fate in fates.items():
        assert_fate(world, f"{name}.example.com", fate, dkad)


@pytest.mark.parametrize("name, host", [("clear", "clear.plain.example.com"), ("nothing", "nothing.other.example.com")])
def test_the_log_and_doctor_name_the_host_and_both_ways_out(world, cleanup, name, host):
    dkad = world.start(cleanup, [f"{name}.example.com"], tls=None)
    delivery, found = dkad.delivery_to(new_address(f"{name}.example.com")), dkad.checks()["outbound"]
    assert (delivery["result"], found["status"]) == ("deferred", "failure")
    for report in (delivery, found):
        assert f"{host}: " in report["detail"] and f"give {host} STARTTLS and a valid certificate" in report["fix"]
        assert 'outbound.tls = "opportunistic" opts out' in report["fix"]


def test_a_blocked_port_is_not_blamed_on_certificates(start, dns):
    dns.add("example.com. A 127.0.0.1")
    dkad = start(domains=["example.com"], outbound={"transport": "mx", "mx_port": free_port()})
    assert "fix" not in dkad.delivery_to(new_address()) and "blocks port 25" in dkad.checks()["outbound"]["fix"]


@pytest.mark.parametrize("options, result", [("edns0", "deferred"), ("edns0 trust-ad", "sent")])
def test_a_forwarder_on_loopback_cannot_vouch_for_a_forged_tlsa_record(prepare, sink, folder, cleanup, options, result):
    authority, forger = Authority(folder), Authority(folder, "forger")
    certificate, key = forger.issue("example.com")
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    server, address = sink(tls_context=tls), own_loopback_address()
    policy_tls = authority.server_context("mta-sts.example.com")
    host = cleanup.enter_context(PolicyHost(policy_tls, policy_text("example.com")))
    forwarder = cleanup.enter_context(DnsServer(address, 53))
    forwarder.claims_dnssec = True
    forwarder.add(f"example.com. A 127.0.0.1\nmta-sts.example.com. A {host.address}")
    forwarder.add('_mta-sts.example.com. TXT "v=STSv1; id=1"')
    tlsa = dnslib.RD(bytes([3, 1, 1]) + bytes.fromhex(tlsa_records(certificate, forger.file)["key"].split()[-1]))
    forwarder.records.append(dnslib.RR(f"_{server.port}._tcp.example.com", dnslib.QTYPE.TLSA, rdata=tlsa))
    outbound = {"transport": "mx", "mx_port": server.port, "ca_file": str(authority.file)}
    dkad = prepare(domains=["example.com"], outbound=outbound, dns={"servers": []})
    (folder / "resolv.conf").write_text(f"nameserver {address}\noptions {options}\n")
    mounting = 'mount --bind "$0" /etc/resolv.conf; exec "$@"'
    dkad.start(["unshare", "--mount", "sh", "-ec", mounting, folder / "resolv.conf"])
    delivery = dkad.delivery_to(new_address())
    assert delivery["result"] == result and ("MTA-STS allows no other way" in delivery["detail"]) == (result != "sent")


def test_without_the_ca_file_neither_the_policy_host_nor_the_mx_is_trusted(world, cleanup):
    dkad = world.start(cleanup, ["sts.example.com", "certified.example.com"], ca_file=None, tls="verified")
    assert_fate(world, "sts.example.com", f"policy at https://mta-sts.sts.example.com{POLICY} cannot be used", dkad)
    assert_fate(world, "certified.example.com", "is not trusted", dkad)


@pytest.mark.parametrize(
    "name, status, words, fix",
    [
        ("dane-key", "ok", "protected by DANE", ""),
        ("dangling", "warning", "may not be at gone.example.org", "remove its MX record"),
        ("sts", "ok", "protected by MTA-STS", ""),
        ("certified", "warning", "with any certificate", 'or set outbound.tls = "verified"'),
        ("nothing", "warning", "with any certificate", "STARTTLS with a valid certificate"),
        ("clear", "warning", "in clear", "publish TLSA records for clear.plain.example.com"),
        ("backed", "warning", "clear.plain.example.com in clear", "publish an MTA-STS policy for backed.example.com"),
    ],
)
def test_doctor_says_how_well_a_domain_is_protected(world, cleanup, name, status, words, fix):
    found = world.start(cleanup, [f"{name}.example.com"]).checks()["protection"]
    assert found["status"] == status and words in found["detail"] and fix in (found.get("fix") or "")


def test_doctor_names_the_cause_when_protection_stops_the_mail(world, cleanup):
    found = world.start(cleanup, ["dane-wrong.example.com"]).checks()["outbound"]
    assert found["status"] == "failure" and "matches none" in found["detail"] and "TLSA" in found["fix"]


@pytest.mark.parametrize("name", ["_mta-sts.example.com", "_{port}._tcp.example.com"])
def test_a_query_that_fails_is_no_proof_that_nothing_is_published(start, dns, sink, name):
    server = sink()
    dns.add("example.com. A 127.0.0.1")
    dns.claims_dnssec = True
    dns.failing.add(name := name.format(port=server.port))
    delivery = start(outbound=any_mx(server.port)).delivery_to(new_address())
    assert delivery["result"] == "deferred" and f"{name} failed" in delivery["detail"] and server.attempts == 0


@pytest.fixture
def announced(prepare, dns, sink, folder, cleanup):
    """example.com has an enforced policy, which its only mail server does not meet."""
    authority, server = Authority(folder), sink()
    tls = authority.server_context("mta-sts.example.com")
    host = cleanup.enter_context(PolicyHost(tls, policy_text("example.com")))
    dns.add(f"example.com. A 127.0.0.1\nmta-sts.example.com. A {host.address}")
    dns.add('_mta-sts.example.com. TXT "v=STSv1; id=1"')
    return prepare(outbound={**any_mx(server.port), "ca_file": str(authority.file)}), host


def is_enforced(dkad):
    delivery = dkad.delivery_to(new_address())
    assert delivery["result"] == "sent" or "MTA-STS allows no other way" in delivery["detail"], delivery
    return delivery["result"] != "sent"


def test_a_policy_outlasts_a_restart_and_the_loss_of_its_record_and_host(announced, dns):
    dkad, host = announced
    assert is_enforced(dkad.start())
    assert set(host.requests) == {"mta-sts.example.com" + POLICY}
    dkad.stop()
    host.requests.clear()
    assert is_enforced(dkad.start()) and not host.requests

    host.status = 404
    dns.remove("_mta-sts.example.com", "TXT")
    assert is_enforced(dkad)
    dns.add('_mta-sts.example.com. TXT "v=STSv1; id=2"')
    assert is_enforced(dkad) and is_enforced(dkad) and len(host.requests) == 1


@pytest.mark.parametrize("mode", ["testing", "none"])
def test_a_new_id_brings_a_new_policy(announced, dns, mode):
    dkad, host = announced
    assert is_enforced(dkad.start())
    host.text = policy_text("example.com", mode=mode)
    dns.remove("_mta-sts.example.com", "TXT")
    dns.add('_mta-sts.example.com. TXT "v=STSv1; id=2"')
    assert not is_enforced(dkad)


def test_doctor_goes_by_the_kept_policy_until_the_id_changes(announced):
    dkad, host = announced
    host.text = policy_text("example.com", mode="testing")
    assert not is_enforced(dkad.start())
    host.text = policy_text("example.com")
    report = dkad.doctor(status=1).stdout
    assert "put a new id into the TXT record at _mta-sts.example.com" in report and "in clear, so anyone" in report
    assert "validating resolver" in report


def test_a_policy_that_was_withdrawn_ends_with_its_age(announced, dns):
    dkad, host = announced
    host.text = policy_text("example.com", max_age=1)
    assert is_enforced(dkad.start())
    dns.remove("_mta-sts.example.com", "TXT")
    time.sleep(2)
    assert not is_enforced(dkad)


@pytest.mark.parametrize(
    "change, words",
    [
        ({"status": 302, "headers": {"Location": "/other"}}, "status 302"),
        ({"headers": {"Content-Type": "text/html"}}, "not text/plain"),
        ({"text": "Hello"}, "version: STSv1"),
        ({"text": policy_text(*["example.com"] * 5000)}, "64 KiB"),
    ],
    ids=["redirect", "html", "nonsense", "large"],
)
def test_an_announced_policy_that_cannot_be_had_defers(announced, change, words):
    dkad, host = announced
    vars(host).update(change)
    delivery = dkad.start().delivery_to(new_address())
    assert delivery["result"] == "deferred" and words in delivery["detail"]
    assert all(request.endswith(POLICY) for request in host.requests)


def test_our_own_policy_is_served_under_its_name_alone_and_its_id_follows_it(dkad):
    def announcement():
        records = {record["name"].rstrip("."): record["value"] for record in dkad.report("dns-records")["records"]}
        return records.get(f"_mta-sts.{HOST}")

    served, first = dkad.get(POLICY, name=f"mta-sts.{HOST}"), announcement()
    assert (served.headers["Content-Type"], served.body.decode()) == ("text/plain", policy_text(HOST, max_age=604800))
    assert first.startswith("v=STSv1; id=") and dkad.get(POLICY).status == 404

    dkad.reload(mta_sts={"mode": "testing", "mx": ["*.example.net"], "max_age": "1d"})
    assert dkad.get(POLICY, name=f"mta-sts.{HOST}").body.decode() == policy_text("*.example.net", mode="testing")
    assert announcement() not in (first, None)
    dkad.reload(mta_sts={"mx": []})
    assert dkad.get(POLICY, name=f"mta-sts.{HOST}").status == 404 and announcement() is None


def test_a_hostname_with_real_mail_gets_no_policy_unasked(start):
    dkad = start(domains=[HOST])
    assert dkad.get(POLICY, name=f"mta-sts.{HOST}").status == 404 and "STSv1" not in dkad.command("dns-records").stdout
