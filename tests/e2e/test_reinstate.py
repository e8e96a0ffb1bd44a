"""Undoing a mistaken removal, and no other."""
from harness import wait_for
from harness.key_log import ON, proof_of
from harness.members import give_keys, holders, sync

ANN, BIG_ANN, BO = "ann@example.com", "Ann@example.com", "bo@example.com"


def reinstate(dkad, *words):
    return [(key["email_address"], key["selector"]) for key in dkad.report("keys", "reinstate", *words)["keys"]]


def refusal(dkad, *words):
    before = holders(dkad)
    error = dkad.command("keys", "reinstate", *words, status=1).stderr
    assert holders(dkad) == before
    return error


def test_a_leavers_keys_come_back_with_their_marks(start, signer):
    dkad = start(transparency=ON)
    dkad.enrol(ANN, signer=signer, selector="ssh", metadata={"host": "laptop"})
    dkad.enrol("ann+x@example.com")
    before = dkad.lookup(ANN, "ssh").json
    sync(dkad, [BO])
    assert "not a member" in refusal(dkad, ANN)
    sync(dkad, [ANN, BO])
    assert reinstate(dkad, ANN) == [(ANN, "ssh"), ("ann+x@example.com", "default")]
    after = wait_for(lambda: (found := dkad.lookup(ANN, "ssh").json).get("version") == 2 and found)
    assert "dkim-validation" in after["verification_methods"] and after["updated_at"] >= before["updated_at"]
    assert {**after, "version": 1, "updated_at": before["updated_at"]} == before
    assert proof_of(dkad, ANN, "ssh").status == 200 and dkad.report("verify")["ok"]
    assert [(each["To"], each["DKA-Notice"]) for each in dkad.notices(2)] == [
        ("ann+x@example.com", "reinstated"),
        (ANN, "reinstated"),
    ]
    assert "reinstated already" in refusal(dkad, ANN)
    dkad.enrol(ANN, selector="ssh", delete=True)
    refusal(dkad, ANN)


def test_it_refuses_once_the_address_has_published_another(dkad):
    give_keys(dkad, ANN)
    dkad.command("members", "block", ANN)
    assert "is blocked" in refusal(dkad, ANN)
    dkad.command("members", "unblock", ANN)
    dkad.enrol("ANN+new@example.com", selector="age")
    assert "ANN+new@example.com has published another key" in refusal(dkad, ANN)


def test_only_the_last_removal_is_undone(dkad):
    for selector in ("stolen", "own", "first", "second"):
        give_keys(dkad, ANN, selector=selector)
    dkad.command("keys", "remove", ANN, "--selector", "stolen", "--no-mail")
    dkad.enrol(ANN, selector="own", delete=True)
    for selector in ("first", "second"):
        dkad.command("keys", "remove", ANN, "--selector", selector, "--no-mail")
    assert reinstate(dkad, ANN, "--no-mail") == [(ANN, "second")]
    refusal(dkad, ANN)
    assert "stays deleted" in refusal(dkad, ANN, "--selector", "own")
    assert reinstate(dkad, ANN, "--selector", "first", "--no-mail") == [(ANN, "first")] and dkad.notices(0) == []
    for rows in ([BO], [ANN, BO]):
        sync(dkad, rows)
    assert sorted(reinstate(dkad, ANN)) == [(ANN, "first"), (ANN, "second")]


def test_a_leaving_that_took_no_key_brings_no_earlier_one_back(prepare):
    dkad = prepare()
    sync(dkad, [ANN, BO])
    give_keys(dkad, ANN, BO)
    dkad.command("keys", "remove", ANN)
    dkad.command("members", "block", BO)
    dkad.command("members", "unblock", BO)
    for rows in (["cy@example.com"], [ANN, BO]):
        sync(dkad, rows)
    assert refusal(dkad, ANN, BO).count("no removal of its keys to undo") == 2


def test_an_erased_key_is_gone_for_good(prepare):
    dkad = prepare()
    give_keys(dkad, ANN)
    dkad.command("keys", "remove", ANN, "--all")
    assert "no removal" in refusal(dkad, ANN)


def test_an_older_spelling_does_not_come_back_as_the_newest(dkad):
    for selector in ("replaced", "deleted"):
        dkad.enrol(BIG_ANN, "QUFB", selector=selector)
        dkad.enrol(ANN, "QkJC", selector=selector)
    dkad.enrol(ANN, selector="deleted", delete=True)
    dkad.command("members", "block", ANN)
    dkad.command("members", "unblock", ANN)
    assert reinstate(dkad, ANN) == [(BIG_ANN, "replaced"), (ANN, "replaced")]
    wait_for(lambda: dkad.newest(BIG_ANN, "replaced").json.get("public_key") == "QkJC")
    assert dkad.newest(BIG_ANN, "deleted").status == 404
    dkad.command("keys", "remove", BIG_ANN, "--selector", "replaced")
    assert "another spelling" in refusal(dkad, BIG_ANN)
