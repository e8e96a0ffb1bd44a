import base64
import os
import shutil

import dns.zone
import pytest

from harness import BIN, HOST, own_loopback_address, run, wait_for
from harness.keys import GnuPG
from harness.machine import Machine
from harness.name_servers import TSIG_FILE, TSIG_SECRET, Bind, Knot, Unbound
from harness.openpgp import USER_ID, Key, armoured, packet
from harness.tkey_server import TkeyServer
from harness.zone import is_in_step, name_of, zone_config

HUGH = "hugh@example.com"
# RFC 7929's own example.
HUGHS_NAME = "c93f1e400f26708f98cb19d936620da35eec8f72e57f9eec01c1afd6._openpgpkey.example.com"
LOCATOR = f"v=DKA1;dka={HOST}"


@pytest.fixture
def gpg(folder, cleanup):
    return cleanup.enter_context(GnuPG(folder / "gnupg"))


def publish(dkad, gpg, address=HUGH, name="Hugh"):
    fingerprint = gpg.generate(f"{name} <{address}>")
    dkad.enrol(address, base64.b64encode(gpg.export(fingerprint)).decode(), selector="openpgp")
    return fingerprint


def fingerprints(gpg, server, name=HUGHS_NAME):
    shown = [
        gpg("--show-keys", "--with-colons", input=key.key, text=False) for key in server.records(name, "OPENPGPKEY")
    ]
    return [each.stdout.decode().split("fpr:::::::::")[1][:40] for each in shown]


@pytest.mark.parametrize("kind", [Knot, Bind])
def test_enrol_replace_and_delete_reach_the_zone_also_across_an_outage(start, folder, cleanup, gpg, kind):
    server = cleanup.enter_context(kind(folder))
    dkad = start(zone=zone_config(folder, server, openpgpkey=True), openpgp={"enabled": kind is Knot})
    for name in ("First", "Second"):
        fingerprint = publish(dkad, gpg, name=name)
        wait_for(lambda: fingerprints(gpg, server) == [fingerprint])

    server.stop()
    fingerprint = publish(dkad, gpg, name="Third")
    wait_for(
        lambda: dkad.metric('dkad_zone_updates_total{result="unreachable"}') and dkad.metric("dkad_zone_lag_seconds")
    )
    server.start()
    wait_for(lambda: fingerprints(gpg, server) == [fingerprint])

    dkad.kill()
    dkad.command("keys", "remove", HUGH, "--selector", "openpgp")
    dkad.start()
    wait_for(lambda: fingerprints(gpg, server) == [] and is_in_step(dkad))
    assert dkad.count("publications") == 0


def test_unbound_says_secure_and_gnupg_imports_a_minimal_key(start, folder, cleanup, gpg):
    knot = cleanup.enter_context(Knot(folder))
    unbound = cleanup.enter_context(Unbound(folder, knot))
    dkad = start(zone=zone_config(folder, knot, openpgpkey=True))
    in_2020 = ["--faked-system-time", "20200101T000000"]
    gpg(*in_2020, "--quick-generate-key", HUGH, "future-default", "default", "never")
    fingerprint = gpg("--list-keys", "--with-colons").stdout.split("fpr:::::::::")[1][:40]
    gpg("--faked-system-time", "20200102T000000", "--quick-add-key", fingerprint, "cv25519", "encr", "1y")
    gpg("--quick-add-uid", fingerprint, "hugh@example.org")
    older = gpg.export()
    gpg("--quick-set-expire", fingerprint, "5y")
    gpg("--import", input=older, text=False)
    for address in (HUGH, "hugh@example.org"):
        dkad.enrol(address, base64.b64encode(gpg.export()).decode(), selector="openpgp")
    wait_for(lambda: is_in_step(dkad))

    def fetch(address, resolver=unbound, **options):
        return run(BIN / "dka", "openpgpkey", address, "--raw", "--dns", resolver.address, text=False, **options).stdout

    with GnuPG(folder / "reader") as reader:
        reader("--import", input=fetch(HUGH), text=False)
        reader("--trust-model", "always", "--armor", "--encrypt", "--recipient", HUGH, input="Hello")
        packets = reader("--list-packets", input=fetch(HUGH), text=False).stdout.decode()
    assert [packets.count(kind) for kind in (":user ID", ":public sub key", ":signature")] == [1, 1, 2]
    assert gpg("--list-packets", input=gpg.export(), text=False).stdout.count(b":signature") == 6
    fetch("nobody@example.com", status=1)
    assert fetch("hugh@example.org", status=3) == fetch(HUGH, knot, status=3) == b""


def test_owner_names_are_canonical_and_spellings_share_one(start, folder, cleanup, gpg):
    server = cleanup.enter_context(Knot(folder))
    dkad = start(zone=zone_config(folder, server, openpgpkey=True))
    name = name_of("Zoë")
    both = [publish(dkad, gpg, address) for address in ("Zoë@example.com", "Zoe\u0308@example.com")]
    wait_for(lambda: sorted(fingerprints(gpg, server, name)) == sorted(both))
    dkad.enrol("Zoë@example.com", selector="openpgp", delete=True)
    wait_for(lambda: fingerprints(gpg, server, name) == both[1:])


def certificate_for(*user_ids):
    key = Key()
    return key.packet + b"".join(map(key.user_id, user_ids))


def test_each_key_of_an_address_has_a_record_of_its_own(start, folder, cleanup):
    server = cleanup.enter_context(Knot(folder))
    dkad, keys = start(zone=zone_config(folder, server, openpgpkey=True)), [certificate_for(HUGH) for _ in range(2)]
    dkad.enrol(HUGH, base64.b64encode(b"".join(keys)).decode(), selector="openpgp")
    wait_for(lambda: sorted(record.key for record in server.records(HUGHS_NAME, "OPENPGPKEY")) == sorted(keys))


@pytest.mark.parametrize("is_case_sensitive", [False, True])
def test_the_names_of_all_spellings_follow_the_last_change(start, folder, cleanup, is_case_sensitive):
    server = cleanup.enter_context(Knot(folder))
    dkad = start(zone=zone_config(folder, server, openpgpkey=True), addresses={"case_sensitive": is_case_sensitive})
    keys = {name: certificate_for(f"{name}@example.com") for name in ("Joe.Doe", "JOE.DOE", "joe.doe")}
    enrolled = set()
    for changed in ("Joe.Doe", "joe.doe", "joe.doe", "JOE.DOE", "Joe.Doe", "joe.doe", "JOE.DOE", "joe.doe"):
        enrolled ^= {changed}
        members = {"key": base64.b64encode(keys[changed]).decode()} if changed in enrolled else {"delete": True}
        dkad.enrol(f"{changed}@example.com", selector="openpgp", **members)
        wait_for(lambda: is_in_step(dkad))
        owners = {name: name for name in enrolled}
        if not is_case_sensitive:
            owners = dict.fromkeys([*enrolled, "joe.doe"], changed) if changed in enrolled else {}
        expected = sorted((name_of(name), keys[owner]) for name, owner in owners.items())
        in_zone = [(name, record.key) for name in map(name_of, keys) for record in server.records(name, "OPENPGPKEY")]
        printed = [
            (each["name"].rstrip("."), base64.b64decode(each["value"]))
            for each in dkad.report("zone", "print")["records"]
        ]
        assert sorted(in_zone) == sorted(printed) == expected
    assert dkad.count("publications") == 0


@pytest.mark.isolated
def test_gnupg_finds_an_address_with_capitals(start, folder, cleanup):
    server = cleanup.enter_context(Knot(folder, host=own_loopback_address(), port=53))
    dkad = start(zone=zone_config(folder, server, openpgpkey=True))
    gpg = cleanup.enter_context(GnuPG(folder / "owner"))
    fingerprint = publish(dkad, gpg, "Joe.Doe@example.com")
    wait_for(lambda: is_in_step(dkad))
    reader = cleanup.enter_context(GnuPG(folder / "reader", Machine(folder, server.host)))
    assert fingerprint in reader("--auto-key-locate", "clear,dane", "--locate-keys", "Joe.Doe@example.com").stdout


@pytest.mark.own_store
def test_the_client_takes_only_a_key_for_the_address(folder, cleanup):
    server, key = cleanup.enter_context(Knot(folder)), Key()
    cases = {
        "exact": (True, certificate_for("Exact <exact@example.com>", "other@example.org")),
        "capitals": (True, certificate_for("Capitals@Example.com")),
        "wildcard": (True, certificate_for("All <*@example.com>")),
        "star": (True, certificate_for("* <star@example.com>")),
        "other": (False, certificate_for("eve@example.com")),
        "named": (False, certificate_for("named@example.com <eve@example.com>")),
        "foreign": (False, certificate_for("*@example.org")),
        "pattern": (False, certificate_for("pattern@example.com", "pattern@*.com")),
        "unsigned": (False, key.packet + packet(USER_ID, b"unsigned@example.com")),
        "beside": (False, certificate_for("beside@example.com") + certificate_for("eve@example.com")),
        "two": (False, certificate_for("two@example.com") + certificate_for("Two <two@example.com>")),
        "secret": (False, key.secret_packet() + key.user_id("secret@example.com")),
        "armour": (False, armoured(certificate_for("armour@example.com"))),
        "short": (False, certificate_for("short@example.com")[:-1]),
        "noise": (False, b"no key"),
    }
    for name, (_, record) in [*cases.items(), ("exact", cases["noise"])]:
        server.update("add", name_of(name), 1, "OPENPGPKEY", base64.b64encode(record).decode())
    unbound = cleanup.enter_context(Unbound(folder, server))
    for name, (is_taken, record) in cases.items():
        words = ["openpgpkey", f"{name}@example.com", "--raw", "--dns", unbound.address]
        done = run(BIN / "dka", *words, text=False, status=0 if is_taken else 3)
        assert done.stdout == (record if is_taken else b"")
        assert (b"ignoring a record" in done.stderr) == (not is_taken or name == "exact")


def test_a_key_too_large_for_dns_is_logged_and_the_old_one_withdrawn(start, folder, cleanup, gpg):
    server = cleanup.enter_context(Knot(folder))
    dkad = start(zone=zone_config(folder, server, openpgpkey=True))
    fingerprint = publish(dkad, gpg)
    wait_for(lambda: fingerprints(gpg, server))
    for number in range(9):
        gpg(
            "--cert-notation",
            f"a@example.com={os.urandom(3600).hex()}",
            "--quick-add-uid",
            fingerprint,
            f"{number} <{HUGH}>",
        )
    dkad.enrol(HUGH, base64.b64encode(gpg.export()).decode(), selector="openpgp")
    wait_for(lambda: fingerprints(gpg, server) == [])
    assert f"{HUGHS_NAME} is not published: its key has" in dkad.log


def test_a_walkable_zone_gets_no_keys_unless_the_operator_says_so(start, folder, cleanup, gpg):
    server = cleanup.enter_context(Knot(folder, denial="nsec"))
    dkad = start(zone=zone_config(folder, server, openpgpkey=True, locator=True))
    fingerprint = publish(dkad, gpg)
    wait_for(lambda: "sign it with NSEC3" in dkad.log and server.texts("_dka.example.com"))
    assert fingerprints(gpg, server) == [] and dkad.metric('dkad_zone_updates_total{result="refused"}') > 0
    checks = [
        c for c in dkad.report("doctor", status=1)["checks"] if c["check"].startswith("zone") and c["status"] != "ok"
    ]
    assert [("NSEC3" in check["fix"], "plain NSEC" in check["detail"]) for check in checks] == [
        (False, True),
        (True, True),
    ]
    dkad.reload(zone={"allow_walkable": True})
    wait_for(lambda: fingerprints(gpg, server) == [fingerprint])
    dkad.reload(zone={"openpgpkey": False})
    wait_for(lambda: fingerprints(gpg, server) == [])


@pytest.mark.parametrize("kind", [Knot, Bind])
def test_sync_repairs_drift_and_touches_nothing_else(start, folder, cleanup, gpg, kind):
    server = cleanup.enter_context(
        kind(folder, '_dka TXT "a note"\n_dka TXT "v=DKA1;dka=old.example"\nx._openpgpkey OPENPGPKEY QUFB')
    )
    dkad = start(zone=zone_config(folder, server, openpgpkey=True, locator=True))
    fingerprint = publish(dkad, gpg)
    wait_for(lambda: is_in_step(dkad))
    assert server.texts("_dka.example.com") == ["a note", LOCATOR] and server.texts("_dka.example.org") == [LOCATOR]
    server.update("replace", HUGHS_NAME, 1, "OPENPGPKEY", "QUFB")
    server.update("delete", "_dka.example.org")
    assert dkad.report("zone", "sync") == {"changed": 2, "unchanged": 1, "refused": 0}
    assert fingerprints(gpg, server) == [fingerprint] and server.texts("_dka.example.org") == [LOCATOR]
    dkad.reload(zone={"locator": False})
    wait_for(lambda: server.texts("_dka.example.com") == ["a note"])
    assert len(server.records("x._openpgpkey.example.com", "OPENPGPKEY")) == 1


def test_one_refused_domain_does_not_hold_up_the_others(start, folder, cleanup):
    server = cleanup.enter_context(Knot(folder))
    dkad = start(domains=["a.example", "example.com", "z.example"], zone=zone_config(folder, server, locator=True))
    wait_for(lambda: server.texts("_dka.example.com") and dkad.metric("dkad_zone_stale_names") == 2)


def test_the_key_file(prepare, folder, cleanup):
    server = cleanup.enter_context(Bind(folder))
    dkad = prepare(zone=zone_config(folder, server, locator=True))
    (folder / "tsig.key").write_text("# ours\n\n/* a; b */" + TSIG_FILE, "utf-16", newline="\r\n")
    assert dkad.report("zone", "sync")["changed"] == 2
    (folder / "tsig.key").write_text(TSIG_FILE.replace(TSIG_SECRET, "QUFB"))
    assert "BADSIG" in dkad.command("zone", "sync", status=1).stderr
    (folder / "tsig.key").write_text(TSIG_FILE.replace("sha256", "md5"))
    assert "hmac-sha256 or" in dkad.command("check-config", status=2).stderr


def test_print_needs_no_server(start, gpg):
    dkad = start(zone={"openpgpkey": True, "locator": True, "ttl": "10m"})
    publish(dkad, gpg)
    usual, generic = (dkad.command("zone", "print", *flags).stdout for flags in ([], ["--generic"]))
    assert f"{HUGHS_NAME}. 600 IN OPENPGPKEY " in usual and f"{HUGHS_NAME}. 600 IN TYPE61 \\# " in generic
    zones = [dns.zone.from_text(text, origin=".", check_origin=False) for text in (usual, generic)]
    assert zones[0] == zones[1] and len(zones[0].nodes) == 3
    dkad.enrol(HUGH, selector="openpgp", delete=True)
    assert len(dkad.report("zone", "print")["records"]) == 2 == dkad.count("publications")


def test_printing_a_draft_config_changes_nothing_live(start, folder, cleanup):
    server = cleanup.enter_context(Knot(folder))
    dkad = start(zone=zone_config(folder, server, locator=True))
    wait_for(lambda: server.texts("_dka.example.org") and is_in_step(dkad))
    dkad.stop()
    dkad.configure(zone={"locator": False})
    assert dkad.report("zone", "print")["records"] == [] and dkad.count("publications WHERE due_at IS NOT NULL") == 0


@pytest.mark.parametrize("kind", [Knot, Bind])
def test_a_wildcard_cname_is_no_obstacle_and_a_real_one_is_left_alone(prepare, folder, cleanup, kind):
    server = cleanup.enter_context(kind(folder, "* CNAME ns"))
    server.update("add", "_dka.example.org", 1, "CNAME", "elsewhere.example.")
    error = prepare(zone=zone_config(folder, server, locator=True)).command("zone", "sync", status=1).stderr
    assert server.texts("_dka.example.com") == [LOCATOR] and "_dka.example.org: the name is a CNAME" in error


def test_a_deletion_is_not_lost_during_a_publish_or_a_spell_of_refusals(start, folder, cleanup, gpg):
    server = cleanup.enter_context(TkeyServer())
    dkad = start(zone=zone_config(folder, server, openpgpkey=True))
    publish(dkad, gpg)
    wait_for(lambda: server.records and is_in_step(dkad))

    def delete_meanwhile(question):
        if question.rdtype == 61:
            dkad.command("keys", "remove", HUGH, "--selector", "openpgp", status=None)

    server.on_query = delete_meanwhile
    dkad.enrol(HUGH, base64.b64encode(gpg.export()).decode(), selector="openpgp")
    wait_for(lambda: not server.records)

    server.on_query = lambda question: None
    publish(dkad, gpg, name="Again")
    wait_for(lambda: server.records and is_in_step(dkad))
    server.fault = "refuse all"
    dkad.enrol(HUGH, selector="openpgp", delete=True)
    wait_for(lambda: dkad.metric('dkad_zone_updates_total{result="refused"}'))
    server.fault = None
    wait_for(lambda: not server.records)


@pytest.mark.own_store
def test_one_node_publishes_and_another_takes_over(prepare, postgres, folder, cleanup, gpg):
    server = cleanup.enter_context(Knot(folder))
    zone, store = zone_config(folder, server, openpgpkey=True, locator=True), {"url": postgres.new_database()}
    first, second = prepare(zone=zone, store=store).start(), prepare(zone=zone)
    shutil.copy(first.state / "secrets/seal.key", second.state / "secrets")
    second.configure(store=store, outbound={"maildir": str(first.mail)})
    second.mail = first.mail
    wait_for(lambda: is_in_step(first) and server.texts("_dka.example.org"))
    fingerprint = publish(second.start(), gpg)
    wait_for(lambda: fingerprints(gpg, server) == [fingerprint])
    assert second.metric('dkad_zone_updates_total{result="changed"}') == 0
    first.stop()
    second.enrol(HUGH, selector="openpgp", delete=True)
    wait_for(lambda: fingerprints(gpg, server) == [], 15)
