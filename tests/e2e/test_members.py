"""Who may have keys: lists of members, blocks and role addresses."""
import base64
import itertools
import json
import re
import subprocess

import pytest

from harness import BIN, HOST, run, wait_for
from harness.journal import killed_at, lose_state, plain_history, plain_journal
from harness.key_log import ON, checkpoint_of, proof_of
from harness.keys import GnuPG
from harness.mail import message, payload
from harness.members import changes, give_keys, holders, may_enrol, staff, sync
from harness.name_servers import Knot
from harness.openpgp import Key
from harness.seals import literal
from harness.wks import Client, wkd
from harness.zone import is_in_step, name_of, zone_config

ANN, BO, CY = "ann@example.com", "bo@example.com", "cy@example.com"


def test_a_list_governs_its_own_domains_until_it_is_turned_off(start):
    dkad = start(contact="it-desk@example.com")
    listed = [ANN, "Bo+list@Example.com", "guest@example.net"]
    assert changes(dkad, listed, "--dry-run") == (["Bo+list@example.com", ANN], [])
    assert may_enrol(dkad, CY)
    printed = sync(dkad, [ANN, "Bo+list@Example.com"]).stdout
    assert f"Joins   {ANN}\nexample.com: people 2, addresses 2; joining 2, leaving 0" in printed
    allowed = ["ANN+x@example.com", BO, "cy@example.org"]
    assert [may_enrol(dkad, each) for each in [*allowed, CY]] == [True, True, True, False]
    letter = dkad.exchange(message(CY))
    assert letter.result == "rejected; reason=not-allowed" and "it-desk@example.com" in letter.words
    assert not re.search("[A-Za-z0-9]{40}", letter.text)
    assert [each.get("members") for each in dkad.report("status")["domains"]] == [2, None]

    assert changes(dkad, [ANN, BO, "di@example.org"], "--domain", "example.com") == ([], [])
    assert may_enrol(dkad, "cy@example.org")
    assert "no address in example.com, so its members stay" in sync(dkad, ["di@example.org"]).stdout
    dkad.command("members", "off", "--domain", "example.com")
    assert may_enrol(dkad, CY) and not may_enrol(dkad, "cy@example.org") and dkad.count("members") == 1
    assert "has no list" in dkad.command("members", "off", "--domain", "example.com", status=1).stderr
    assert "not among the domains" in sync(dkad, [ANN], "--domain", "example.net", status=2).stderr


def test_no_smtp_reply_tells_a_member_from_anyone_else(start):
    dkad = start(limits={"mails_per_address_per_hour": 2})
    sync(dkad, [ANN, BO])
    dkad.command("members", "block", BO)

    def replies(address):
        bodies = ["", payload("T" * 40, "QUFB"), '{"token": "', payload("T" * 40, delete=True), "", ""]
        return [(code, text.split(" (id")[0]) for code, text in (dkad.send(message(address, each)) for each in bodies)]

    of_member = replies(ANN)
    assert [code for code, _ in of_member] == [250, 250, 250, 550, 250, 550]
    assert replies(BO) == replies(CY) == replies("root@example.com") == of_member


def test_a_leaver_loses_every_key_and_token_everywhere(start, folder, cleanup):
    server = cleanup.enter_context(Knot(folder))
    dkad = start(openpgp={"hkp": True}, transparency=ON, zone=zone_config(folder, server, openpgpkey=True))
    sync(dkad, [ANN, BO])
    key, names = Key(), [(ANN, "ssh"), ("ann+laptop@example.com", None), ('"ann"@example.com', "age")]
    for address, selector in [*names, (BO, None)]:
        dkad.enrol(address, selector=selector or "default")
    certificate = base64.b64encode(key.packet + key.user_id(ANN)).decode()
    dkad.enrol("Ann@example.com", certificate, selector="openpgp")
    names.append(("Ann@example.com", "openpgp"))
    spare = dkad.token("ANN+y@example.com")

    def served():
        searches = [dkad.get(f"/pks/lookup?op=get&search={each}") for each in (ANN, key.fingerprint)]
        answers = [*(ask(*name) for name in names for ask in (dkad.lookup, dkad.newest)), wkd(dkad, "ann"), *searches]
        in_dns = [bool(server.records(name_of(each), "OPENPGPKEY")) for each in ("ann", "Ann")]
        return {*(answer.status == 200 for answer in answers), *in_dns}

    wait_for(lambda: served() == {True})
    assert f"Leaves  {ANN}; keys: 4" in sync(dkad, [BO]).stdout
    wait_for(lambda: served() == {False} and is_in_step(dkad))
    assert checkpoint_of(dkad, 9).size == 9 and proof_of(dkad, ANN, "ssh").status == 404
    assert holders(dkad) == [BO] and not may_enrol(dkad, ANN) and dkad.notices(0) == []
    wait_for(lambda: f"action=left address={ANN}" in dkad.log and f"former={key.fingerprint}" in dkad.log)

    sync(dkad, [ANN, BO])
    assert dkad.exchange(message("ANN+y@example.com", payload(spare, "QUFB"))).outcome == "token-invalid"
    assert "has been deleted" in give_keys(dkad, "ANN@example.com", selector="ssh").stdout
    assert served() == {False} and dkad.report("verify")["ok"]
    actions = [each["action"] for each in dkad.report("keys", "history", ANN)]
    assert actions == ["listed", *["stored"] * 4, "left", *["deleted"] * 4, "listed"]


def test_the_first_list_takes_the_keys_and_tokens_of_those_who_are_not_on_it(dkad):
    give_keys(dkad, ANN, "Bo@example.com", "bo@example.org")
    tokens = {each: dkad.token(each) for each in (ANN, CY)}
    assert changes(dkad, [ANN]) == ([ANN], ["Bo@example.com"]) and holders(dkad) == [ANN, "bo@example.org"]
    assert dkad.exchange(message(ANN, payload(tokens[ANN], "QkJC"))).outcome == "stored"
    assert dkad.exchange(message(CY, payload(tokens[CY], "QkJC"))).outcome == "not-allowed"
    sync(dkad, [ANN, CY])
    assert dkad.exchange(message(CY, payload(tokens[CY], "QkJC"))).outcome == "token-invalid"


def test_wkd_enrolment_and_imports_obey_the_list(start, folder, cleanup):
    dkad, gpg = start(openpgp={"enabled": True}), cleanup.enter_context(GnuPG(folder / "gnupg"))
    gpg("--import", input=wkd(dkad, "key-submission").body, text=False)
    client, fingerprint = Client(dkad, gpg), gpg.generate(ANN)
    nonce = client.nonce_for(ANN, fingerprint)
    sync(dkad, [BO, CY])
    dkad.command("members", "block", CY)
    assert client.respond(ANN, nonce, f"address: {ANN}").outcome == "not-allowed"
    assert client.offer(ANN, fingerprint).outcome == "not-allowed" and dkad.count("tokens") == 1
    printed = give_keys(dkad, ANN, "BO+x@example.com", CY, flags=["--replace"]).stdout
    assert f"{ANN} is not a member" in printed and f"{CY} is blocked" in printed
    assert holders(dkad) == ["BO+x@example.com"]


def test_a_new_id_means_that_the_holder_has_left(dkad):
    def table(*rows):
        return ["Email,Aliases,Employee number", *rows]

    sync(dkad, [ANN, BO])
    give_keys(dkad, ANN, BO)
    assert changes(dkad, table(f"{ANN},,1", f"{BO},,2")) == changes(dkad, [ANN, BO]) == ([], [])
    assert changes(dkad, table(f"{ANN},,9", f"{ANN},,0001", f"{BO},,")) == ([], [])
    token = dkad.token(ANN)
    assert changes(dkad, table("Ann@example.com,,3", f"bo.new@example.com,{BO},2")) == (
        ["bo.new@example.com", "Ann@example.com"],
        [ANN],
    )
    assert holders(dkad) == [BO] and dkad.exchange(message(ANN, payload(token, "QUFB"))).outcome == "token-invalid"
    assert "someone else has the address now" in dkad.command("keys", "reinstate", ANN, status=1).stderr
    dkad.command("keys", "reinstate", ANN, "--yes")
    assert holders(dkad) == [ANN, BO]
    assert changes(dkad, ["mail,entryUUID", f"{ANN},77", f"{BO},78", "bo.new@example.com,78"]) == ([], [])


def test_a_broken_export_wipes_nobody(prepare):
    dkad = prepare()
    give_keys(dkad, *staff(100))
    assert "would remove 11 of the 100 people" in sync(dkad, staff(89), status=1).stderr
    assert dkad.count("members") == 0
    sync(dkad, staff(100))
    for broken in (staff(89), staff(300, 50)):
        refused = sync(dkad, broken, status=1)
        assert "--yes" in refused.stderr and "Nothing has changed" in refused.stdout
    for empty in ("", "Name,Email\n", "ann@example.net\n"):
        assert "no address" in sync(dkad, empty, "--yes", "--domain", "example.com", status=1).stderr
    assert (len(holders(dkad)), dkad.count("members")) == (100, 100)
    assert len(changes(dkad, staff(90))[1]) == 10 and len(changes(dkad, staff(12), "--yes")[1]) == 78
    assert "6 of the 12" in sync(dkad, staff(6), status=1).stderr and len(changes(dkad, staff(7))[1]) == 5


def test_the_guard_counts_people_and_not_their_aliases(prepare):
    def table(count, aliases=("a", "b")):
        rows = (f"{each},{' '.join(alias + each for alias in aliases)}" for each in staff(count))
        return ["Email,Aliases", *rows]

    dkad = prepare()
    sync(dkad, table(20))
    assert len(changes(dkad, table(16))[1]) == 12 and len(changes(dkad, table(16, ["a"]))[1]) == 16
    give_keys(dkad, *("a" + each for each in staff(6)))
    assert "6 of the 16 people" in sync(dkad, table(16, []), status=1).stderr


@pytest.mark.release_only
def test_a_sync_that_is_killed_at_any_write_can_be_run_again(prepare, folder):
    dkad = prepare(transparency=ON)
    give_keys(dkad, *staff(60))
    (folder / "list").write_text("\n".join(staff(2500, 55)))
    words = ["members", "sync", folder / "list", "--yes"]
    kills = next(count for count in itertools.count() if not killed_at("fdatasync", count + 1, dkad, *words))
    assert kills >= 2 and holders(dkad) == staff(60, 55) and dkad.count("members") == 2445
    assert changes(dkad, staff(2500, 55)) == ([], []) and dkad.report("verify")["ok"]


def test_two_syncs_at_once_never_mix_their_lists(prepare, folder):
    dkad, lists = prepare(), [staff(6000), staff(12000, 6000)]
    running = []
    for number, addresses in enumerate(lists):
        (folder / str(number)).write_text("\n".join(addresses))
        words = [dkad.program, "members", "sync", folder / str(number), "--yes", "--config", dkad.file]
        running.append(subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True))
    errors = sorted(each.communicate()[1] for each in running)
    assert errors[0] == "" and (errors[1] == "" or "another command has changed the members" in errors[1])
    assert ([], []) in [changes(dkad, each, "--dry-run", "--yes") for each in lists]


def test_a_block_takes_the_whole_person_and_outlasts_every_sync(dkad):
    give_keys(dkad, "Cy+x@example.com", BO)
    token = dkad.token(CY)
    assert dkad.report("members", "block", CY) == {"blocked": [CY], "keys_removed": 1}
    assert holders(dkad) == [BO] and not may_enrol(dkad, "CY+z@example.com") and may_enrol(dkad, ANN)
    table = ["Email,Aliases", f"{ANN},{BO}", CY]
    sync(dkad, table)
    assert dkad.report("members", "block", ANN) == {"blocked": [ANN, BO], "keys_removed": 1}
    for rows in (table, ["di@example.com"], table):
        sync(dkad, rows)
    dkad.command("members", "off", "--domain", "example.com")
    assert not any(may_enrol(dkad, each) for each in (ANN, BO, CY))
    assert dkad.report("members", "unblock", BO, "CY@example.com") == {"unblocked": [BO, ANN, "CY@example.com"]}
    assert all(may_enrol(dkad, each) for each in (ANN, BO, CY)) and holders(dkad) == []
    assert dkad.exchange(message(CY, payload(token, "QUFB"))).outcome == "token-invalid"
    assert "is not blocked" in dkad.command("members", "unblock", CY, status=1).stderr
    assert "not among the domains" in dkad.command("members", "block", "cy@exmaple.com", status=2).stderr


def test_where_case_counts_two_spellings_are_two_members(start):
    dkad, big = start(addresses={"case_sensitive": True}), "Bo@example.com"
    give_keys(dkad, BO, big, "Bo+x@example.com")
    assert changes(dkad, [BO, big]) == ([big, BO], []) and not may_enrol(dkad, "BO@example.com")
    dkad.command("members", "block", big)
    assert holders(dkad) == [BO] and may_enrol(dkad, BO)
    dkad.command("members", "unblock", big)
    dkad.command("keys", "reinstate", big)
    assert changes(dkad, [big]) == ([], [BO]) and holders(dkad) == ["Bo+x@example.com", big]


@pytest.mark.parametrize("is_rotated", [False, True])
def test_members_and_blocks_come_back_from_a_backup_and_the_journal(prepare, folder, is_rotated):
    dkad, di, org = prepare(history={"journal": "journal"}), "di@example.com", "ann@example.org"
    sync(dkad, ["Email,Employee ID", f"{ANN},1", f"{BO},2", f"{CY},3", org])
    give_keys(dkad, "Bo@example.com", ANN)
    dkad.command("members", "block", CY, "old@example.org")
    if is_rotated:
        dkad.command("rotate-seal")
    token = dkad.start().token(BO)
    dkad.command("backup", folder / "backup")
    sync(dkad, [ANN, CY, di])
    sync(dkad, [ANN, BO, CY, di])
    dkad.command("members", "block", "new@example.org")
    dkad.command("members", "unblock", "old@example.org")
    dkad.command("members", "off", "--domain", "example.org")
    dkad.command("keys", "remove", "DI@example.com", "--all")
    dkad.command("keys", "remove", "new@example.org", "--all")
    lose_state(dkad)
    dkad.command("restore", folder / "backup", "--journal", dkad.journal)
    assert dkad.start().report("verify")["ok"] and holders(dkad) == [ANN] and dkad.count("members") == 4
    assert all(may_enrol(dkad, each) for each in (ANN, BO, di, "old@example.org"))
    assert not any(may_enrol(dkad, each) for each in (CY, "eve@example.com", "new@example.org"))
    assert dkad.exchange(message(BO, payload(token, "QUFB"))).outcome == "token-invalid"
    assert changes(dkad, ["Email,Employee ID", f"{ANN},5", BO, CY, di]) == ([ANN], [ANN])


def test_an_erasure_takes_the_address_out_of_the_lists_and_leaves_them_in_force(dkad):
    sync(dkad, ["Ann@example.com", BO, CY])
    dkad.command("members", "block", BO)
    for address in (ANN, BO):
        dkad.command("keys", "remove", address, "--all")
    kept = repr([plain_history(dkad), plain_journal(dkad), dkad.report("members", "report")]).lower()
    assert ANN not in kept and BO not in kept and CY in kept
    assert dkad.enrol(ANN).outcome == "stored" and not may_enrol(dkad, BO)
    assert "an address that was erased" in sync(dkad, [CY]).stdout and holders(dkad) == []


def test_the_lists_are_sealed(dkad):
    sync(dkad, [ANN, BO])
    dkad.command("members", "block", CY, "cy@example.org")
    if not dkad.store_url:
        assert not any(b"ann@" in file.read_bytes() for file in dkad.state.glob("dkad.sqlite*"))
    dkad.sql(*(f"UPDATE {table} SET sealed = {literal(dkad, bytes(60))}" for table in ("members", "blocks")))
    assert not may_enrol(dkad, ANN) and not may_enrol(dkad, "cy@example.org")
    assert len(dkad.report("verify", status=1)["faults"]) == 2
    sync(dkad, [ANN])
    dkad.command("members", "unblock", CY, "cy@example.org")
    assert may_enrol(dkad, ANN) and dkad.report("verify")["ok"]


@pytest.mark.own_store
def test_nodes_share_the_lists(nodes, postgres):
    first, second = nodes(postgres.new_database())
    give_keys(first, "Bo@example.com")
    wait_for(lambda: second.newest(BO).status == 200)
    sync(first, [ANN, CY])
    first.command("members", "block", CY)
    assert [may_enrol(second, each) for each in (ANN, BO, CY)] == [True, False, False]
    wait_for(lambda: second.newest(BO).status == 404)


def test_role_addresses_get_no_token_unless_they_are_allowed(start):
    dkad, security = start(registration={"deny": []}), "security@example.com"
    dkad.enrol("Admin@example.com")
    token = dkad.token("root@example.com")
    del dkad.config["registration"]
    dkad.reload(registration={"allow": ["security@"]})
    rfc_2142 = "info marketing sales support abuse noc postmaster hostmaster usenet news webmaster www uucp ftp"
    for name in [*rfc_2142.split(), "dev-request", "ROOT+x", "administrator", "all", "Staff", "noreply", "no-reply"]:
        assert not may_enrol(dkad, f"{name}@example.com"), name
    assert "several people read" in dkad.exchange(message("root@example.com", payload(token, "QUFB"))).words
    assert dkad.enrol(security).outcome == "stored" and may_enrol(dkad, "rooted@example.com")
    give_keys(dkad, "root@example.org")
    assert holders(dkad) == ["Admin@example.com", "root@example.org", security]
    checks = json.loads(dkad.doctor("--json", status=None).stdout)["checks"]
    found = [check for check in checks if check["check"] == "roles"]
    assert [re.findall(r"\S+@\S+", check["detail"]) for check in found] == [["root@example.org"], ["Admin@example.com"]]

    sync(dkad, [ANN, "root@example.com"])
    assert not may_enrol(dkad, security) and not may_enrol(dkad, "root@example.com")


@pytest.mark.own_store
@pytest.mark.parametrize("line", ['deny = ["admin+x"]', 'allow = "security"', 'remind_before = ["30"]'])
def test_a_bad_setting_is_named(folder, line):
    (folder / "dkad.toml").write_text(f'hostname = "{HOST}"\ndomains = ["example.com"]\n[registration]\n{line}\n')
    faults = run(BIN / "dkad", "check-config", "--config", folder / "dkad.toml", status=2).stderr
    assert f'dkad.toml:4: "registration.{line.split()[0]}"' in faults
