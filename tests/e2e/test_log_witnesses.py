import concurrent.futures
import json

import pytest

from harness import new_address, wait_for
from harness.certificates import Authority
from harness.key_log import ON, ROUTES, NoteKey, User, checkpoint_of, is_halted, key_of, proof_target
from harness.liar import Liar, body_of
from harness.witness import Witness

ALICE = "alice@example.com"


@pytest.fixture
def witnessed(logged, cleanup):
    def make(*names):
        witnesses = [cleanup.enter_context(Witness(name)) for name in names]
        nodes = logged(transparency={"witnesses": [witness.setting for witness in witnesses]})
        for witness in witnesses:
            witness.trust(key_of(nodes[0]))
        return nodes, *witnesses

    return make


def cosigned(dkad, size, *witnesses):
    """Waits for a checkpoint with just their cosignatures."""
    names = [witness.key.name for witness in witnesses]
    return wait_for(lambda: (found := checkpoint_of(dkad, size)).signers[1:] == names and found)


def test_every_node_publishes_the_cosignatures_that_verify(witnessed, folder):
    nodes, first, second = witnessed("one.example", "two.example")
    dkad, user = nodes[0], User(folder, nodes[-1])
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda number: nodes[number % len(nodes)].enrol(new_address()), range(12)))
    user.register(dkad, ALICE, "key")
    assert len({cosigned(node, 13, first, second).text for node in nodes}) == 1
    shown = user.lookup(ALICE, "--witness", first.vkey, "--witness", second.vkey).stdout
    assert "Witness:     one.example\nWitness:     two.example" in shown
    assert dkad.checks()["witness"]["status"] == "ok" and 422 not in first.statuses

    # A restarted node has to learn the witness's size.
    dkad.stop()
    conflicts = first.statuses.count(409)
    cosigned(dkad.start(), 13, first, second)
    assert first.statuses.count(409) > conflicts

    second.key.secret = NoteKey("two.example", 4).secret
    dkad.enrol(ALICE)
    cosigned(nodes[-1], 14, first)
    wait_for(lambda: "two.example does not cosign: its answer is refused" in nodes[-1].log)
    user.lookup(ALICE, "--witness", first.vkey)
    assert user.lookup(ALICE, "--witness", first.vkey, "--witness", second.vkey, status=75).stdout == ""
    assert user.audit(ALICE, "--witness", second.vkey, status=1)["unaccepted"] == 1
    user.audit(ALICE, "--witness", second.vkey, "--accept", status=75)
    user.audit(ALICE, "--witness", first.vkey, "--accept")
    user.audit(ALICE, "--witness", second.vkey, status=75)
    assert "not proven" in user.register(dkad, ALICE, "key", "--witness", second.vkey, status=75).stderr


def test_a_silent_witness_halts_nothing_and_its_late_answer_is_added(witnessed, folder):
    nodes, slow, quick = witnessed("slow.example", "quick.example")
    dkad = nodes[-1]
    cosigned(dkad, 0, slow, quick)
    slow.may_answer.clear()
    nodes[0].enrol(ALICE)
    early = dkad.get(proof_target(ALICE))
    assert early.status == 200 or (early.status, early.headers["Retry-After"]) == (503, "1")
    User(folder, dkad).lookup(ALICE)
    cosigned(dkad, 1, quick)
    wait_for(lambda: dkad.metric('dkad_witness_age_seconds{witness="slow.example"}') >= 3)
    assert not is_halted(dkad) and "slow.example has not cosigned" in dkad.doctor(status=None).stdout
    slow.may_answer.set()
    cosigned(dkad, 1, slow, quick)

    # One that stays is not asked again.
    quick.may_answer.clear()
    dkad.reload(transparency={"witnesses": [quick.setting]})
    cosigned(dkad, 1, quick)
    assert b"slow.example" not in dkad.monitor("/metrics").body
    quick.may_answer.set()


@pytest.mark.parametrize("clock_error, status", [(-3500, 0), (-3700, 75), (3800, 75)])
def test_a_cosignature_counts_for_an_hour(witnessed, folder, clock_error, status):
    nodes, witness = witnessed("witness.example")
    witness.clock_error = clock_error
    nodes[0].enrol(ALICE)
    cosigned(nodes[-1], 1, witness)
    User(folder, nodes[-1]).lookup(ALICE, "--witness", witness.vkey, status=status)


def test_a_witness_protects_a_newcomer_from_a_second_log(witnessed, folder, cleanup):
    nodes, witness = witnessed("witness.example")
    dkad = nodes[-1]
    dkad.enrol(ALICE)
    honest = cosigned(dkad, 1, witness)
    liar = cleanup.enter_context(Liar(dkad))
    liar.entries = []
    proof = liar.log_and_prove(body_of(ALICE, "RVZJTA=="))
    assert witness.add(f"old 1\n\n{liar.note()}")[0] == 422
    User(folder / "a", liar).lookup(ALICE, "--witness", witness.vkey, status=75)

    borrowed = proof + honest.note.splitlines(True)[-1]
    liar.answers[ROUTES + "proof"] = json.dumps({"record": liar.answers[ROUTES + "lookup"], "proof": borrowed})
    assert (
        "cosignature of witness.example is wrong"
        in User(folder / "b", liar).lookup(ALICE, "--witness", witness.vkey, status=3).stderr
    )


@pytest.mark.own_store
def test_a_witness_that_is_not_on_loopback_is_reached_by_verified_https(prepare, dns, folder, cleanup):
    name, authority = "witness.example.org", Authority(folder)
    witness = cleanup.enter_context(Witness(name, authority.server_context(name)))
    dns.add(f"{name}. A 127.0.0.1")
    dkad = prepare(transparency={**ON, "witnesses": [witness.setting]}).start()
    witness.trust(key_of(dkad))
    wait_for(lambda: "does not cosign" in dkad.log)
    assert "certificate" in dkad.log.split("does not cosign")[1] and witness.statuses == []
    dkad.reload(transparency={"ca_file": str(authority.file)})
    cosigned(dkad, 0, witness)

    for witnesses, reason in [
        ([witness.setting.replace("https", "http")], "must be https"),
        ([witness.vkey], "a space, and a URL"),
        ([f"{key_of(dkad)} https://{name}"], "not the Ed25519 key of a witness"),
        ([witness.setting.replace(name, "other.example", 1)], "not copied exactly"),
        ([witness.setting] * 2, "twice"),
    ]:
        dkad.configure(transparency={"witnesses": witnesses})
        assert reason in dkad.command("check-config", status=2).stderr
