import json
import shutil
import tempfile

import pytest

from harness import HOST, free_port
from harness.certificates import Authority
from harness.mail import message


@pytest.fixture
def healthy(start, dns, sink, folder, cleanup):
    authority = Authority(folder)
    server = sink(tls_context=authority.server_context("example.com"))
    outbound = {"transport": "mx", "mx_port": server.port, "ca_file": str(authority.file)}
    elsewhere = cleanup.enter_context(tempfile.TemporaryDirectory(dir="/dev/shm"))
    dkad = start(outbound=outbound, domains=["example.com"], history={"journal": elsewhere})
    dns.claims_dnssec = True
    dns.add(dkad.command("dns-records").stdout)
    dns.add(f"{HOST}. A 127.0.0.1\n1.0.0.127.in-addr.arpa. PTR {HOST}.\nexample.com. A 127.0.0.1")
    return dkad


def findings(dkad):
    done = dkad.doctor("--json", status=None)
    report = json.loads(done.stdout)
    assert done.returncode == (0 if report["ok"] else 1)
    return {check["check"]: check for check in report["checks"] if check["status"] != "ok"}


def test_the_printed_records_make_every_check_pass(healthy):
    lines = healthy.doctor().stdout.splitlines()
    assert [line.split()[:2] for line in lines[:-2]] == [
        ["ok", check]
        for check in (
            "locator",
            "dnssec",
            "address",
            "reverse-dns",
            "mx",
            "spf",
            "dkim",
            "dmarc",
            "certificate",
            "https",
            "smtp",
            "mta-sts",
            "outbound",
            "protection",
            "queue",
            "disk",
            "journal",
            "permissions",
            "sandbox",
        )
    ]


@pytest.mark.parametrize(
    "name, kind, replacement, check, status, fix",
    [
        ("_dka.example.com", "TXT", None, "locator", "failure", "v=DKA1;dka=dka.example.com"),
        ("_dka.example.com", "TXT", '"v=DKA1;dka=other.example"', "locator", "failure", "replace it"),
        ("_dka.example.com", "A", 'TXT "v=DKA1;dka=other.example"', "locator", "failure", "remove all but"),
        (HOST, "MX", None, "mx", "warning", "IN MX 10"),
        (HOST, "TXT", None, "spf", "failure", "v=spf1 a -all"),
        (HOST, "TXT", '"v=spf1 ip4:192.0.2.9 -all"', "spf", "failure", "v=spf1 a -all"),
        (f"dka1._domainkey.{HOST}", "TXT", '"v=DKIM1; p=QUFB"', "dkim", "failure", "k=rsa"),
        (f"_dmarc.{HOST}", "TXT", None, "dmarc", "warning", "v=DMARC1"),
        ("1.0.0.127.in-addr.arpa", "PTR", None, "reverse-dns", "warning", "IN PTR"),
        (f"_mta-sts.{HOST}", "TXT", None, "mta-sts", "warning", "v=STSv1; id="),
        (f"_mta-sts.{HOST}", "TXT", '"v=STSv1; id=1"', "mta-sts", "warning", "replace it"),
        (f"mta-sts.{HOST}", "CNAME", None, "mta-sts", "warning", "IN CNAME"),
        ("example.com", "A", None, "outbound", "failure", "relay"),
    ],
)
def test_each_dns_fault_is_named_with_its_fix(healthy, dns, name, kind, replacement, check, status, fix):
    dns.remove(name, kind)
    if replacement:
        dns.add(f"{name}. {'' if replacement.startswith('TXT') else kind} {replacement}")
    [found] = findings(healthy).values()
    assert (found["check"], found["status"]) == (check, status) and fix in found["fix"]


def test_a_policy_that_shuts_out_our_own_mx(healthy):
    healthy.reload(mta_sts={"mx": ["mail.example.com"]})
    found = findings(healthy)["mta-sts"]
    assert found["status"] == "failure" and "does not name this host" in found["detail"]


def test_an_unsigned_zone_and_a_missing_address(healthy, dns):
    dns.claims_dnssec = False
    dns.remove(HOST, "A")
    assert set(findings(healthy)) == {"dnssec", "address", "https", "smtp", "mta-sts", "protection"}


@pytest.mark.parametrize(
    "name, days, words", [(HOST, 3, "expires in"), (HOST, -1, "expired"), ("a.example", 90, "not for")]
)
def test_the_certificates_name_and_expiry(healthy, folder, name, days, words):
    for source, target in zip(Authority(folder).issue(name, days=days), ("fullchain.pem", "privkey.pem")):
        shutil.copyfile(source, healthy.folder / target)
    assert words in findings(healthy)["certificate"]["detail"]


def test_a_stopped_daemon_a_stuck_queue_and_open_files(healthy):
    healthy.reload(outbound={"mx_port": free_port()})
    healthy.send(message("alice@example.com"))
    healthy.stop()
    healthy.sql("UPDATE queue SET created_at = created_at - 2000")
    (healthy.state / "secrets/seal.key").chmod(0o644)
    assert set(findings(healthy)) == {"https", "smtp", "mta-sts", "outbound", "queue", "permissions"}
    assert f"fix:       chmod -R go= {healthy.state}" in healthy.doctor(status=1).stdout
