"""A dishonest operator, who holds every key, against `dka`."""
import base64
import json
import os

import pytest

from harness import wait_for
from harness.key_log import ROUTES, Checkpoint, NoteKey, User, checkpoint_of, history_of, key_of, path_of, proof_of
from harness.key_log import publish_locator
from harness.liar import Liar, body_of
from harness.merkle import Vrf, sha256

ALICE = "alice@example.com"
GOOD, EVIL = "good key", base64.b64encode(b"evil key").decode()


class Scene:
    """Alice has registered, and Bob has looked her up."""

    def __init__(self, nodes, folder, cleanup):
        self.writer, self.reader, self.folder = nodes[0], nodes[-1], folder
        self.writer.enrol("carol@example.com")
        self.alice, self.bob = self.user("alice"), self.user("bob")
        self.alice.register(self.writer, ALICE, GOOD)
        self.good_body = self.reader.lookup(ALICE).body.decode()
        self.bob.lookup(ALICE)
        self.liar = cleanup.enter_context(Liar(self.reader))
        assert self.liar.key.vkey == key_of(self.reader)

    def user(self, name):
        return User(self.folder / name, self.reader)

    def refusal(self, user):
        done = user.lookup(ALICE, "--raw", server=self.liar, status=3)
        assert done.stdout == ""
        return done.stderr


@pytest.fixture
def scene(logged, folder, cleanup):
    return Scene(logged(), folder, cleanup)


@pytest.mark.sleeps
def test_serving_a_key_that_is_not_logged(scene):
    liar, evil = scene.liar, body_of(ALICE, EVIL)
    honest = proof_of(scene.reader, ALICE).json["proof"]
    carols = proof_of(scene.reader, "carol@example.com").json["proof"]
    entries = list(liar.entries)
    invented = liar.log_and_prove(evil)
    liar.entries, liar.answers = entries, {}
    under_real_root = invented.split("\n\n")[0].replace("index 2", "index 1") + "\n\n" + liar.note()
    unsigned = invented.rsplit("\n\n", 1)[0] + "\n\n" + liar.note().split("\n\n")[1]
    for proof, reason in [
        (honest, "not of the record that was served"),
        (carols, "its label is not that of"),
        (under_real_root, "not in the log"),
        (unsigned, "its signature is wrong"),
        ("", "not a tlog-proof"),
    ]:
        liar.answers[ROUTES + "proof"] = json.dumps({"record": evil, "proof": proof})
        assert reason in scene.refusal(scene.bob)
    liar.answers = {ROUTES + "proof": (404, b""), ROUTES + "lookup": evil}
    assert "but no proof" in scene.refusal(scene.bob)

    # To those who ask for no proof.
    liar.secrets.write_row(body_of(ALICE, EVIL, version=2))
    wait_for(lambda: scene.reader.key_of(ALICE) == EVIL)
    assert "500" in scene.bob.lookup(ALICE, status=75).stderr
    assert sha256(b"evil key").hex() in scene.alice.audit(ALICE, status=3)["faults"][0]
    assert f"{ALICE}, selector default, is not what its newest" in scene.writer.command("verify", status=1).stdout


@pytest.mark.sleeps
def test_serving_an_unlogged_key_only_once_or_under_a_selector_that_was_never_used(scene):
    answers = [scene.good_body, body_of(ALICE, EVIL)]
    scene.liar.answers[ROUTES + "lookup"] = lambda _: answers.pop() if len(answers) > 1 else answers[0]
    [fault] = scene.alice.audit(ALICE, server=scene.liar, status=3)["faults"]
    assert "a key that is not in the log was served" in fault

    scene.liar.secrets.write_row(body_of(ALICE, EVIL, "ssh"))
    wait_for(lambda: scene.reader.key_of(ALICE, "ssh"))
    assert "selector ssh" in scene.alice.audit(ALICE, "--selector", "ssh", "--accept", status=3)["faults"][0]


def test_logging_a_key_under_an_innocent_opening(scene):
    liar, evil = scene.liar, body_of(ALICE, EVIL)
    label, entries = liar.vrf.label(ALICE), liar.entries
    for wrong in (
        {"key": sha256(GOOD.encode())},
        {"body": sha256(scene.good_body.encode())},
        {"selector": sha256(label, b"other")},
        {"body": bytes(32), "key": bytes(32)},
    ):
        liar.entries = list(entries)
        liar.log_and_prove(evil, wrong=wrong)
        assert "not of the record that was served" in scene.refusal(scene.bob)
    liar.entries, liar.extension = list(entries), " more\n"
    liar.log_and_prove(evil)
    assert "extension lines" in scene.refusal(scene.bob)
    liar.extension = ""
    # With all three right it passes, so those were what failed.
    liar.entries = list(entries)
    liar.log_and_prove(evil)
    assert scene.bob.lookup(ALICE, "--raw", server=liar).stdout == "evil key"


@pytest.mark.parametrize("is_logged_again", [True, False])
def test_logging_a_key_and_then_putting_the_old_one_back(scene, is_logged_again):
    assert scene.alice.audit(ALICE)["unaccepted"] == 0
    scene.writer.import_keys({"email_address": ALICE, "public_key": EVIL}, flags=["--replace"])
    assert scene.bob.lookup(ALICE, "--raw").stdout == "evil key"
    wait_for(lambda: scene.reader.key_of(ALICE) == EVIL)
    if is_logged_again:
        scene.writer.import_keys({"email_address": ALICE, "public_key": base64.b64encode(GOOD.encode()).decode()})
    else:
        scene.liar.secrets.write_row(scene.good_body)
    checkpoint_of(scene.reader, 3 + is_logged_again)
    wait_for(lambda: scene.reader.lookup(ALICE).json["version"] == 1 + 2 * is_logged_again)

    assert scene.alice.audit(ALICE, status=1)["unaccepted"] == 1 + is_logged_again
    opened = scene.alice.audit(ALICE, "--token", scene.writer.token(ALICE), status=1 if is_logged_again else 3)
    assert [entry["sha256"] for entry in opened["entries"][:2]] == [
        sha256(b"good key").hex(),
        sha256(b"evil key").hex(),
    ]
    scene.writer.command("verify", status=0 if is_logged_again else 1)


def test_denying_a_key_that_was_never_deleted(scene):
    scene.liar.answers[ROUTES + "lookup"] = (404, b"")
    assert "no key is served" in scene.alice.audit(ALICE, server=scene.liar, status=3)["faults"][0]


@pytest.mark.parametrize("honest_entries", [0, 1, 3])
def test_showing_two_clients_different_logs(scene, honest_entries):
    """Bob is shown a log of three entries. The one that everyone else sees is then shorter, as long, or longer."""
    liar, kept = scene.liar, scene.folder / "bob/example.com"
    if honest_entries == 0:
        liar.entries.pop()
        liar.entries.append(os.urandom(64))
        scene.bob = scene.user("newcomer")
        kept = scene.folder / "newcomer/example.com"
    liar.log_and_prove(body_of(ALICE, EVIL))
    assert scene.bob.lookup(ALICE, "--raw", server=liar).stdout == "evil key"
    for number in range(honest_entries):
        scene.writer.enrol(f"u{number}@example.com")
    honest = checkpoint_of(scene.reader, 2 + honest_entries)
    assert scene.alice.audit(ALICE)["log_size"] == honest.size

    assert "two checkpoints that it cannot show to agree" in scene.bob.lookup(ALICE, status=3).stderr
    [evidence] = kept.glob("evidence-*")
    saved = [
        Checkpoint.parse((evidence / f"{name}.checkpoint").read_text(), liar.key.vkey) for name in ("kept", "shown")
    ]
    assert [each.note for each in saved] == [liar.note(), honest.note]
    # It is no better the second time, or the other way round.
    scene.bob.lookup(ALICE, status=3)
    assert "two checkpoints that it cannot show to agree" in scene.refusal(scene.alice)


def test_an_earlier_checkpoint_is_no_lie_but_is_not_kept(scene):
    early = scene.reader.get(ROUTES + f"proof?email_address={ALICE}").body
    scene.writer.enrol("dave@example.com")
    latest = checkpoint_of(scene.reader, 3)
    scene.bob.lookup(ALICE)
    scene.liar.answers[ROUTES + "proof"] = early
    scene.bob.lookup(ALICE, server=scene.liar)
    [kept] = [file for file in (scene.folder / "bob").glob("checkpoint-*") if not file.suffix]
    assert kept.read_text() == latest.note


def test_hiding_an_entry_from_history(scene):
    liar = scene.liar
    scene.writer.import_keys({"email_address": ALICE, "selector": "ssh", "public_key": EVIL})
    checkpoint_of(scene.reader, 3)
    token = scene.writer.token(ALICE)
    history = history_of(scene.reader, ALICE, token).json
    own, hidden = history["openings"]

    liar.answers[ROUTES + "history"] = json.dumps({**history, "openings": [own]})
    shown = scene.user("new").dka("audit", ALICE, "--token", token, server=liar, status=1).stdout
    assert "2  NEW           not opened: the server has erased or withholds" in shown

    liar.answers[ROUTES + "history"] = json.dumps({**history, "openings": [own, {**own, "index": hidden["index"]}]})
    assert (
        "entry 2 is not what the log has"
        in scene.alice.audit(ALICE, "--token", token, server=liar, status=3)["faults"][0]
    )

    liar.answers = {
        path_of(liar.key.vkey)
        + "tile/entries/000.p/3": b"".join(b"\0\x40" + each for each in [*liar.entries, bytes(64)])
    }
    assert (
        "do not make the root"
        in scene.user("newer").dka("audit", ALICE, "--token", token, server=liar, status=3).stderr
    )


def test_swapping_the_vrf_key(scene, dns):
    liar, other, evil = scene.liar, Vrf(os.urandom(31)), body_of(ALICE, EVIL)
    # Under the log's own name.
    liar.log_and_prove(evil, other.label(ALICE), other)
    assert "its label is not that of" in scene.refusal(scene.bob)
    liar.answers = {
        ROUTES + "history": json.dumps({"vrf": base64.b64encode(other.prove(ALICE)).decode(), "openings": []})
    }
    asked = scene.user("new").dka("audit", ALICE, "--token", scene.writer.token(ALICE), server=liar, status=3)
    assert "its label is not that of" in asked.stderr

    # Under the name that goes with it, and the same signing key.
    liar.use_vrf(other)
    liar.log_and_prove(evil)
    assert "of another log" in scene.refusal(scene.bob)
    publish_locator(dns, liar.key.vkey)
    assert "has been replaced" in scene.refusal(scene.bob)
    assert "has been replaced" in scene.alice.dka("audit", ALICE, server=liar, status=3).stderr
    publish_locator(dns, None)
    assert "no longer names one" in scene.refusal(scene.bob)
    dns.remove("_dka.example.com", "TXT")
    assert "no longer names one" in scene.refusal(scene.bob)


def test_hiding_a_deletion_and_serving_the_deleted_key(scene):
    proof = proof_of(scene.reader, ALICE).body
    scene.writer.enrol(ALICE, delete=True)
    checkpoint_of(scene.reader, 3)
    token = scene.writer.token(ALICE)
    history = history_of(scene.reader, ALICE, token).json
    shortened = json.dumps({**history, "openings": history["openings"][:1]})
    scene.liar.answers = {ROUTES + "lookup": scene.good_body, ROUTES + "proof": proof, ROUTES + "history": shortened}
    assert scene.alice.audit(ALICE, "--token", token, "--accept", server=scene.liar, status=3)["unaccepted"] == 1


def test_slipping_an_entry_in_before_the_owner_accepts_her_own(scene):
    scene.writer.enrol(ALICE)
    checkpoint_of(scene.reader, 3)
    scene.alice.audit(ALICE, status=1)
    scene.writer.import_keys({"email_address": ALICE, "selector": "ssh", "public_key": EVIL})
    checkpoint_of(scene.reader, 4)
    assert [entry["accepted"] for entry in scene.alice.audit(ALICE, "--accept", status=1)["entries"]] == [
        True,
        True,
        False,
    ]


def test_no_outage_or_second_look_makes_an_audit_forget_what_it_saw(scene):
    liar, evil = scene.liar, body_of(ALICE, EVIL)
    checkpoint = path_of(liar.key.vkey) + "checkpoint"
    answers = [(500, b""), liar.note()]
    liar.answers = {ROUTES + "lookup": evil, checkpoint: lambda _: answers.pop() if len(answers) > 1 else answers[0]}
    assert sha256(b"evil key").hex() in scene.alice.dka("audit", ALICE, server=liar, status=75).stderr

    scene.writer.enrol(ALICE, selector="ssh")
    checkpoint_of(scene.reader, 3)
    scene.alice.audit(ALICE, status=1)
    scene.alice.audit(ALICE, server=liar, status=1)
    scene.alice.audit(ALICE, "--accept")
    liar.log_and_prove(evil)
    del liar.answers[checkpoint]
    silent = NoteKey("witness.example", 4).vkey
    assert "two checkpoints" in scene.alice.audit(ALICE, "--witness", silent, server=liar, status=3)["faults"][0]


def test_register_notices_a_change_that_is_served_but_not_logged(scene):
    scene.liar.answers[ROUTES + "proof"] = proof_of(scene.reader, ALICE).body
    refused = scene.alice.register(scene.writer, ALICE, GOOD, server=scene.liar, status=3)
    assert "served, but not proven to be logged" in refused.stderr
