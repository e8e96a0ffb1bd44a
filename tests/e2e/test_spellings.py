"""Lookups that ignore letter case."""
import base64
import json
import random

import pytest

from harness import wait_for
from harness.daemon import lookup_target
from harness.journal import lose_state
from harness.key_log import User, proof_target
from harness.mail import new_key
from harness.members import give_keys
from harness.openpgp import Key, dearmoured

SMALL, BIG, LOUD = "jane.doe@example.com", "Jane.Doe@example.com", "JANE.DOE@example.com"


def newest(dkad, address=LOUD, selector=None):
    response = dkad.newest(address, selector)
    assert response.status in (200, 404)
    return response.json.get("email_address")


def test_any_series_of_changes_leaves_the_last_one_in_force(start):
    dkad, chance = start(limits={"mails_per_address_per_hour": 1000}), random.Random(30)
    spellings, keys, last = [SMALL, BIG, LOUD, "jane.doe+x@example.com", "Jane.Doe+X@example.com"], {}, {}
    for _ in range(40):
        address, key = chance.choice(spellings), chance.choice([new_key(), new_key(), None])
        dkad.enrol(address, key, **({} if key else {"delete": True}))
        if key or keys.get(address):
            keys[address], last[address.lower()] = key, address
        for asked in spellings:
            winner = last.get(asked.lower(), asked)
            assert dkad.key_of(asked) == keys.get(asked)
            assert dkad.newest(asked).body == dkad.lookup(winner).body


def test_it_is_cached_and_its_misses_are_like_any_other(dkad):
    def without_date(response):
        return response.status, response.body, [each for each in response.headers.items() if each[0] != "Date"]

    def is_answered_by(source, address):
        before = dkad.metric(f'dkad_lookup_answers_total{{source="{source}"}}')
        dkad.newest(address)
        return dkad.metric(f'dkad_lookup_answers_total{{source="{source}"}}') > before

    give_keys(dkad, BIG)
    dkad.stop()
    dkad.start()
    wait_for(lambda: is_answered_by("filter", "Nobody@example.com"))
    assert without_date(dkad.newest(SMALL)) == without_date(dkad.lookup(BIG)) and dkad.lookup(SMALL).status == 404
    wait_for(lambda: is_answered_by("cache", LOUD))
    assert dkad.newest(LOUD, headers={"If-None-Match": dkad.lookup(BIG).headers["ETag"]}).status == 304
    give_keys(dkad, SMALL)
    wait_for(lambda: newest(dkad) == SMALL)
    assert "the spelling jane.doe@example.com has a key" in dkad.command("keys", "remove", BIG).stderr
    wait_for(lambda: newest(dkad) is None)
    miss = without_date(dkad.lookup("nobody@example.com"))
    assert [without_date(dkad.newest(each)) for each in (SMALL, "No@example.com", "no@example.net")] == [miss] * 3
    assert dkad.get(lookup_target(SMALL) + "&case=exact").json["message"].startswith("case is not valid")


@pytest.mark.parametrize("older, newer", [(SMALL, BIG), (BIG, SMALL)])
def test_an_older_spelling_stays_away_after_an_erasure_a_restore_and_a_rotation(start, folder, older, newer):
    dkad = start(history={"journal": "journal"})
    dkad.enrol(older)
    dkad.command("backup", folder / "backup")
    dkad.enrol(newer)
    assert newest(dkad) == newer
    dkad.command("keys", "remove", newer, "--all")
    wait_for(lambda: newest(dkad) is None)
    lose_state(dkad)
    dkad.command("restore", folder / "backup", "--journal", dkad.journal)
    dkad.command("rotate-seal")
    assert newest(dkad.start()) is None and dkad.key_of(older)
    dkad.enrol(older)
    assert newest(dkad) == older and dkad.report("verify")["ok"]


def test_an_export_and_an_import_keep_the_order_of_spellings(prepare, dkad):
    chance = random.Random(1)
    people = [chance.sample([f"p{number}x", f"P{number}x", f"p{number}X"], 3) for number in range(1500)]
    give_keys(dkad, *(f"{each[turn]}@example.com" for turn in range(3) for each in people))
    other = prepare()
    other.command("keys", "import", "-", input=dkad.command("keys", "export", "-").stdout)
    other.start()
    for each in people[::50]:
        assert newest(other, f"{each[0]}@example.com") == f"{each[2]}@example.com"


def test_a_confirmation_names_the_other_spellings(start):
    dkad = start(contact="it-desk@example.com")
    assert "Another spelling" not in dkad.enrol(SMALL).words + dkad.enrol(BIG, selector="ssh").words
    stored = dkad.enrol(BIG).words
    assert f"under this selector: {SMALL} Whoever" in stored and "publish your key once more" in stored
    for deleted in (dkad.enrol(BIG, delete=True).words, dkad.enrol(LOUD, delete=True).words):
        assert f"under this selector: {SMALL} Whoever" in deleted
        assert "To delete it" in deleted and "it-desk@" in deleted


def test_hkp_never_goes_back_to_an_older_spelling(start):
    dkad, keys = start(openpgp={"hkp": True}), {SMALL: Key(), BIG: Key()}

    def found():
        searches = [SMALL, BIG, *(key.fingerprint for key in keys.values())]
        answers = [dkad.get(f"/pks/lookup?op=get&search={each}") for each in searches]
        files = [dearmoured(answer.body) if answer.status == 200 else b"" for answer in answers]
        return [next((name for name, key in keys.items() if key.body in file), None) for file in files]

    for address, key in keys.items():
        dkad.enrol(address, base64.b64encode(key.packet + key.user_id(address)).decode(), selector="openpgp")
    assert found() == [BIG, BIG, None, BIG]
    dkad.enrol(BIG, selector="openpgp", delete=True)
    assert found() == [None] * 4


def test_case_sensitive_turns_it_off(start):
    dkad = start(addresses={"case_sensitive": True})
    dkad.enrol(SMALL)
    assert "Another spelling" not in dkad.enrol(BIG).words
    assert [newest(dkad, each) for each in (SMALL, BIG, LOUD)] == [SMALL, BIG, None]
    assert "Records imported: 1" in give_keys(dkad, LOUD).stdout


def test_the_client_ignores_case_unless_told_and_takes_no_proof_under_another_label(logged, folder):
    dkad = logged()[0]
    dkad.enrol(BIG)
    assert json.loads(dkad.dka("lookup", SMALL, "--json").stdout)["email_address"] == BIG
    dkad.dka("lookup", SMALL, "--exact", status=1)
    assert f"published under the spelling {BIG}" in dkad.dka("delete", SMALL, "--token", "T" * 40, status=1).stderr
    user = User(folder / "client", dkad)
    assert "Logged" in user.lookup(BIG).stdout
    assert f"logged under the spelling {BIG}" in user.lookup(SMALL, status=3).stderr
    assert json.loads(dkad.get(proof_target(SMALL) + "&case=ignore").json["record"])["email_address"] == BIG
    dkad.enrol(SMALL)
    dkad.enrol(SMALL, delete=True)
    user.lookup(BIG, status=1)
    user.lookup(BIG, "--exact")


def test_a_record_is_indexed_that_an_earlier_release_writes_meanwhile(dkad):
    give_keys(dkad, "Bo@example.com")
    # A node that has yet to be upgraded writes such a row, and none in the history.
    dkad.sql("UPDATE records SET caseless = NULL, sequence = 100 WHERE body LIKE '%Bo@%'")
    wait_for(lambda: dkad.number("SELECT count(caseless) FROM records WHERE sequence = 100") == 1)
    wait_for(lambda: newest(dkad, "BO@example.com") == "Bo@example.com")


def test_the_index_cannot_pass_one_persons_key_off_as_anothers(prepare):
    dkad = prepare()
    give_keys(dkad, SMALL)
    give_keys(dkad, "Eve@example.com", "Bo@example.com")
    dkad.sql(
        "UPDATE records SET caseless = (SELECT id FROM records WHERE sequence = 1) WHERE body LIKE '%Eve@%'",
        "UPDATE records SET caseless = NULL WHERE body LIKE '%Bo@%'",
    )
    assert dkad.start().newest(SMALL).status == 500
    faults = " ".join(dkad.report("verify", status=1)["faults"])
    assert "Eve@example.com" in faults and "Bo@example.com, selector default, is missing from the index" in faults
