"""The reader as it is shipped, in the real sandbox."""
import base64
import concurrent.futures
import hashlib
import json
import os
import re
import signal

import pytest

from harness import BIN, READER, new_address, run, wait_for
from harness.dns_server import DnsServer
from harness.keys import GnuPG
from harness.mail import attachment, entity, message, multipart, new_key, payload
from harness.name_servers import Knot
from harness.signing import Signer
from harness.unit import WITHOUT_SECCOMP, as_the_unit
from harness.wks import SUBMISSION, Client, wkd
from harness.zone import zone_config

BOB = "bob@example.com"
# Each label, with Python's name for it where that differs, and text that only it would spell so.
CHARSETS = {
    "utf-16": "é漢😀",
    "iso-2022-jp": "漢字かな",
    "windows-1252": "Zoë €",
    "iso-8859-1=cp1252": "Zoë €",
    "latin1": "Zoë",
    "iso-8859-8-i=iso-8859-8": "שלום",
    "gb2312=gb18030": "汉字😀",
    "gbk": "汉字",
    "gb18030": "汉字😀",
    "ks_c_5601-1987=cp949": "똠방",
    "euc-kr": "한글",
    "shift_jis": "漢字",
    "windows-31j=cp932": "①漢",
    "big5": "漢字",
    "euc-jp": "漢字",
    "utf-7": "é漢",
    "windows-1255": "שלום",
    "cp1258": "đ",
    "windows-874=cp874": "ไทย€",
    "tis-620": "ไทย",
    "macintosh": "Zoë",
    "koi8-r": "Привет",
    "koi8-u": "Привіт",
    **{
        label: "".join(filter(str.isalpha, bytes(range(0xC0, 0x100)).decode(label, "ignore")))
        for label in [f"iso-8859-{n}" for n in range(2, 17) if n != 12] + [f"cp125{n}" for n in (0, 1, 2, 3, 4, 6, 7)]
    },
}


@pytest.fixture
def gpg(folder, cleanup):
    return cleanup.enter_context(GnuPG(folder / "gnupg"))


def status_of(pid):
    with open(f"/proc/{pid}/status") as status:
        return dict(re.findall(r"^(\w+):\s*(.*)", status.read(), re.M))


def failures(dkad):
    page = dkad.monitor("/metrics").body.decode()
    counts = re.findall(r'^dkad_reader_failures_total{cause="(\w+)"} (\d+)', page, re.M)
    return {cause: int(count) for cause, count in counts if count != "0"}


def read_every_kind_of_mail(dkad, gpg):
    """All that could make a library load a file late."""
    for names, text in CHARSETS.items():
        label, codec = names.split("=")[0], names.split("=")[-1]
        address = new_address()
        body = payload(dkad.token(address), "QUFB", metadata={"name": text}).encode(codec)
        dkad.exchange(message(address, entity(body, f"text/plain; charset={label}", "base64")))
        assert dkad.lookup(address).json["metadata"] == {"name": text}, label
    for label in ("iso-8859-12", "iso-8859-99", "cp1259", "ibm037", "../../tmp/x"):
        assert dkad.exchange(message(new_address(), entity(b"\xff", f"text/plain; charset={label}"))).result == "token"
    assert dkad.send(message("Zoë =?iso-2022-kr?b?QUFB?= <zoe@bücher.example>")).code == 550
    for name in (b"Zo\xeb", b'"\xf0\xd2\xc9"', b"(\xba\xba) a"):
        assert dkad.exchange(message(f"NAME <{new_address()}>").replace(b"NAME", name)).result == "token"

    for options in ({}, {"pkcs1": True}, {"algorithm": "ed25519-sha256"}):
        assert "dkim-validation" in dkad.enrol(new_address(), signer=Signer(dkad.dns, **options)).words

    gpg("--import", input=wkd(dkad, "key-submission").body, text=False)
    client = Client(dkad, gpg)
    for algorithm in ("future-default", "rsa"):
        address = new_address()
        fingerprint = gpg.generate(address, algorithm)
        assert client.respond(address, client.nonce_for(address, fingerprint), "").result == "stored"
    for algorithm in ("dsa2048", "nistp384", "brainpoolP256r1"):
        address = new_address()
        key = base64.b64encode(gpg.export(gpg.generate(address, algorithm))).decode()
        assert "also find it" in dkad.enrol(address, key, selector="openpgp").words
    for compression in ("zip", "zlib", "bzip2"):
        assert "must hold one key" in client.send(BOB, b"Hello", "--compress-algo", compression).words
    assert failures(dkad) == {}


def test_every_kind_of_mail_is_read_in_the_sandbox(start, gpg):
    dkad = start(openpgp={"enabled": True})
    assert "mail is read in a sandbox" in dkad.log and dkad.metric("dkad_reader_sandboxed") == 1
    read_every_kind_of_mail(dkad, gpg)


@pytest.fixture
def as_a_service(prepare):
    dkad = prepare(outbound={"maildir": "state/mail"}, openpgp={"enabled": True}).install()
    (dkad.folder / "mail").symlink_to("state/mail")
    run("chown", "-R", "nobody:nogroup", dkad.folder)
    return dkad.start(as_the_unit(), env={"A_SECRET": "hunter2"})


@pytest.mark.isolated
@pytest.mark.release_only
def test_all_of_it_works_under_the_units_own_filter(as_a_service, gpg):
    assert status_of(as_a_service.process.pid)["Seccomp_filters"] == "1"
    assert as_a_service.metric("dkad_reader_sandboxed") == 1
    read_every_kind_of_mail(as_a_service, gpg)


@pytest.mark.isolated
@pytest.mark.release_only
def test_the_reader_has_nothing_of_the_daemons_and_no_way_to_it(as_a_service):
    daemon, readers = as_a_service.process.pid, as_a_service.readers()
    assert int(status_of(daemon)["CapEff"], 16) != 0 and len(readers) == 2
    for reader in readers:
        status = status_of(reader)
        assert (int(status["CapPrm"], 16), status["Threads"]) == (0, "1")
        assert run("cat", f"/proc/{reader}/environ").stdout == ""
        opened = [os.readlink(f"/proc/{reader}/fd/{number}") for number in os.listdir(f"/proc/{reader}/fd")]
        assert not [file for file in opened if "/state" in file]
    # With the daemon's own user and capability, and no filter in the way.
    peer = [word for word in as_the_unit() if word == "setpriv" or word.startswith("--")]
    for pid in (daemon, *readers):
        assert "Permission denied" in run(*peer, "cat", f"/proc/{pid}/mem", status=1).stderr


@pytest.mark.isolated
def test_the_reader_of_a_daemon_that_runs_as_root_does_not(dkad):
    assert [set(status_of(reader)["Uid"].split()) for reader in dkad.readers()] == [{"65534"}]


@pytest.mark.isolated
def test_a_command_under_sudo_reads_certificates_too(prepare, gpg):
    dkad = prepare(zone={"openpgpkey": True}).install()
    gpg.generate(BOB)
    key = base64.b64encode(gpg.export()).decode()
    dkad.import_keys({"email_address": BOB, "selector": "openpgp", "public_key": key})
    run("chown", "-R", "nobody:nogroup", dkad.state)
    # As in a home folder that the service's user cannot enter.
    dkad.reader.parent.chmod(0o700)
    assert " IN OPENPGPKEY " in dkad.command("zone", "print").stdout


def test_it_starts_without_standard_input(prepare):
    assert prepare().start(["sh", "-c", 'exec "$@" <&- >&-', "sh"]).enrol(BOB).result == "stored"


def doctors_finding(dkad, prefix=()):
    ports = "--https-port", dkad.https_port, "--smtp-port", dkad.smtp_port
    report = run(*prefix, dkad.program, "doctor", "--json", "--config", dkad.file, *ports, status=1)
    [finding] = [check for check in json.loads(report.stdout)["checks"] if check["check"] == "sandbox"]
    return finding


def test_without_seccomp_mail_is_deferred_and_lookups_go_on(prepare, gpg):
    dkad, key = prepare().start(), base64.b64encode(gpg.export(gpg.generate(BOB))).decode()
    dkad.enrol(BOB, key, selector="openpgp")
    reply = message(BOB, payload(dkad.token(BOB), "QUFB"))
    dkad.stop()
    dkad.configure(openpgp={"enabled": True})
    dkad.start(WITHOUT_SECCOMP)
    assert re.search("error mail is deferred.* refuses seccomp.*sandbox.allow_unconfined", dkad.log)
    assert [dkad.send(reply).code, dkad.send(message(BOB), to=[SUBMISSION]).code] == [451, 451]
    assert dkad.key_of(BOB, "openpgp") == key and dkad.monitor("/readyz").status == 200
    assert dkad.send(message(BOB), to=["postmaster"]).code == 250 and dkad.metric("dkad_reader_sandboxed") == 0
    wait_for(lambda: "openpgp: the reader could not be started" in dkad.log)
    assert wkd(dkad, "bob").status == 404

    finding = doctors_finding(dkad, WITHOUT_SECCOMP)
    assert finding["status"] == "failure" and re.search("CONFIG_SECCOMP_FILTER.*allow_unconfined", finding["fix"])
    (dkad.folder / "bob.gpg").write_bytes(gpg.export())
    for words in (["import", dkad.folder / "bob.gpg", "--format", "openpgp"], ["show", BOB, "--selector", "openpgp"]):
        refused = run(*WITHOUT_SECCOMP, dkad.program, "keys", *words, "--config", dkad.file, status=1)
        assert "sandbox.allow_unconfined" in refused.stderr

    dkad.stop()
    assert dkad.start().exchange(reply).result == "stored" and wait_for(lambda: wkd(dkad, "bob").status == 200)


def test_without_seccomp_the_operator_may_choose_to_go_on(prepare):
    dkad = prepare(sandbox={"allow_unconfined": True}).start(WITHOUT_SECCOMP)
    assert re.search("warning mail is read without a system-call filter: .* refuses seccomp", dkad.log)
    assert dkad.metric("dkad_reader_sandboxed") == 0 and dkad.enrol(BOB).result == "stored"
    assert [doctors_finding(dkad, prefix)["status"] for prefix in (WITHOUT_SECCOMP, ())] == ["warning", "ok"]


def test_allowing_unconfined_jobs_does_not_lift_a_filter_that_works(prepare):
    dkad = prepare(sandbox={"allow_unconfined": True}).install(BIN / "rogue-reader").start()
    assert dkad.send(message(BOB, "rogue:open:/etc/passwd;")).code == 451 and failures(dkad) == {"forbidden": 1}


def test_without_a_working_reader_it_does_not_start(prepare):
    dkad = prepare().install("/bin/true")
    assert f"the reader could not be started: {dkad.reader}" in dkad.command("serve", status=1).stderr
    dkad.reader.unlink()
    assert f"cannot open {dkad.reader}" in dkad.command("serve", status=1).stderr
    assert doctors_finding(dkad)["status"] == "failure"
    assert "started by dkad" in run(READER, status=1).stderr


def has_ended(pid):
    try:
        return status_of(pid)["State"].startswith("Z")
    except (FileNotFoundError, ProcessLookupError):
        return True


def kill_readers(dkad):
    for reader in dkad.readers():
        os.kill(reader, signal.SIGKILL)
        wait_for(lambda: has_ended(reader))


def test_a_reader_that_cannot_start_defers_mail_until_it_can(prepare):
    dkad = prepare().install().start()
    reply = message(BOB, payload(dkad.token(BOB), "QUFB"))
    dkad.reader.chmod(0o644)
    kill_readers(dkad)
    assert (dkad.send(reply).code, dkad.key_of(BOB), failures(dkad)) == (451, None, {"cannot_start": 1})
    assert "could not be started" in dkad.log
    dkad.reader.chmod(0o755)
    assert dkad.exchange(reply).result == "stored"


@pytest.mark.parametrize("has_wkd", [True, False])
def test_a_broken_reader_delays_indexing_and_loses_no_key(prepare, folder, cleanup, gpg, has_wkd):
    knot = cleanup.enter_context(Knot(folder))
    dkad = prepare(openpgp={"enabled": has_wkd}, zone=zone_config(folder, knot, openpgpkey=True)).install().start()
    dkad.reader.chmod(0o644)
    kill_readers(dkad)
    key = base64.b64encode(gpg.export(gpg.generate(BOB))).decode()
    dkad.import_keys({"email_address": BOB, "selector": "openpgp", "public_key": key})
    wait_for(lambda: failures(dkad).get("cannot_start", 0) > 4)
    dkad.reload(zone={"locator": True})
    wait_for(lambda: knot.records("_dka.example.com", "TXT"))
    dkad.reader.chmod(0o755)
    wait_for(lambda: knot.records(f"{hashlib.sha256(b'bob').hexdigest()[:56]}._openpgpkey.example.com", "OPENPGPKEY"))


def test_an_upgrade_on_disk_does_not_change_a_running_daemons_reader(prepare):
    dkad = prepare().install().start()
    dkad.reader.unlink()
    dkad.reader.symlink_to("/bin/true")
    kill_readers(dkad)
    assert dkad.enrol(BOB).result == "stored" and failures(dkad) == {}


@pytest.mark.own_store
@pytest.mark.sleeps
def test_a_stuck_parent_is_not_the_mails_fault_and_is_replaced(dkad):
    [reader] = dkad.readers()
    os.kill(reader, signal.SIGSTOP)
    assert (dkad.send(message(BOB)).code, failures(dkad)) == (451, {"cannot_start": 1})
    assert dkad.enrol(BOB).result == "stored" and has_ended(reader)


@pytest.fixture
def pool(cleanup):
    return cleanup.enter_context(concurrent.futures.ThreadPoolExecutor(40))


def await_dns(dkad, pool, signer):
    """Sends a signed mail, and returns its future reply once it has been read and waits for its key."""
    dkad.dns.may_answer.clear()
    reply = pool.submit(dkad.send, signer.sign(message(new_address())))
    wait_for(lambda: signer.name in dkad.dns.queries and len(dkad.jobs()) == 1)
    return reply


def test_a_killed_job_defers_its_mail(dkad, pool, signer):
    reply = await_dns(dkad, pool, signer)
    [job] = dkad.jobs()
    assert status_of(job)["Seccomp"] == "2"
    os.kill(job, signal.SIGKILL)
    dkad.dns.may_answer.set()
    assert (reply.result().code, failures(dkad)) == (451, {"killed": 1})
    assert dkad.enrol(BOB, signer=signer).result == "stored"


def test_readers_end_with_the_daemon_even_on_kill_9(start, pool, signer):
    dkad = start(openpgp={"enabled": True})
    await_dns(dkad, pool, signer)
    [job], readers = dkad.jobs(), dkad.readers()
    # So that it cannot notice for itself.
    os.kill(job, signal.SIGSTOP)
    dkad.kill()
    dkad.dns.may_answer.set()
    assert len(readers) == 2 and wait_for(lambda: all(map(has_ended, [job, *readers])))


def test_sigterm_to_the_whole_service_lets_a_mail_in_the_reader_finish(prepare, pool, signer):
    dkad = prepare().start(start_new_session=True)
    reply = await_dns(dkad, pool, signer)
    os.killpg(dkad.process.pid, signal.SIGTERM)
    dkad.dns.may_answer.set()
    assert reply.result().code == 250 and "dkim=pass" in dkad.log


def test_slow_dns_keeps_few_jobs_and_holds_up_no_other_mail(start, dns, pool, cleanup):
    # The resolver waits for each in turn, which leaves time to read every mail.
    servers = [cleanup.enter_context(DnsServer()) for _ in range(8)]
    for server in servers:
        server.records, server.may_answer = dns.records, dns.may_answer
    dkad = start(dns={"servers": [server.address for server in servers]})
    signer = Signer(dns, algorithm="ed25519-sha256")
    dns.may_answer.clear()
    replies = [pool.submit(dkad.send, signer.sign(message(new_address()))) for _ in range(36)]
    wait_for(lambda: dkad.metric('dkad_reader_requests_total{kind="mail"}') == 1 + 36 and len(dkad.jobs()) == 32)
    assert dkad.send(message(BOB)).code == 250
    dkad.dns.may_answer.set()
    assert {reply.result().code for reply in replies} == {250} and dkad.metric('dkad_dkim_total{result="pass"}') == 36
    wait_for(lambda: dkad.jobs() == [])


def test_the_largest_mail_and_key_fit_the_readers_limits(start, signer):
    dkad, key = start(limits={"message_size": "32MiB", "key_size": "8MiB"}), new_key(8 * 2**20)
    reply = message(BOB, multipart(attachment(payload(dkad.token(BOB), key), "application/json")))
    assert "dkim-validation" in dkad.exchange(signer.sign(reply)).words and dkad.key_of(BOB) == key


def test_a_token_of_any_length_is_merely_wrong(shared):
    assert shared().exchange(message(new_address(), payload("a" * 100_000, "QUFB"))).outcome == "token-invalid"


@pytest.mark.parametrize("has_wkd, has_dns", [(True, True), (True, False), (False, True)])
def test_a_certificate_is_parsed_once_whichever_bridges_are_on(start, folder, cleanup, gpg, has_wkd, has_dns):
    dkad = start(
        openpgp={"enabled": has_wkd}, zone=zone_config(folder, cleanup.enter_context(Knot(folder)), openpgpkey=has_dns)
    )

    def requests():
        return dkad.metric('dkad_reader_requests_total{kind="openpgp"}')

    before, addresses = requests(), [new_address() for _ in range(6)]
    keys = [base64.b64encode(gpg.export(gpg.generate(address))).decode() for address in addresses]
    dkad.enrol(BOB, "QUFB", selector="openpgp")
    dkad.enrol(addresses[0], keys[0], selector="openpgp")
    records = [dict(email_address=address, selector="openpgp", public_key=key) for address, key in zip(addresses, keys)]
    dkad.import_keys(*records[1:])
    # There is a row for WKD, HKP and DNS, for each of the two key IDs, and for the revision of the index.
    wait_for(lambda: dkad.count("derivatives") == 6 * len(addresses))
    wait_for(lambda: not has_dns or dkad.count("publications") == len(addresses))
    assert requests() - before == 1 + len(addresses)
