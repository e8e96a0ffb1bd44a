"""Against a witness that others wrote. scripts/test-witness fetches it and runs this; scripts/test does not."""
import re

from harness import Peer, free_port, run, unpacked, wait_for
from harness.key_log import User, checkpoint_of, key_of

ALICE = "alice@example.com"
NAME = "witness.example.org"


def start_witness(folder, cleanup):
    """Returns its key and its URL."""
    agent, port = folder / "agent", free_port()
    run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / "key")
    cleanup.enter_context(Peer("ssh-agent", "-D", "-a", agent, log=folder / "agent.log"))
    wait_for(agent.exists)
    run("ssh-add", folder / "key", env={"SSH_AUTH_SOCK": str(agent)})
    fingerprint = run("ssh-keygen", "-l", "-f", folder / "key.pub").stdout.split()[1]
    options = ["-name", NAME, "-key", fingerprint, "-ssh-agent", agent, "-db", folder / "witness.db"]
    witness = Peer(
        unpacked("usr/bin/litewitness"), *options, "-listen", f"127.0.0.1:{port}", log=folder / "log", port=port
    )
    cleanup.enter_context(witness)
    return re.search(rf"{NAME}\+\w{{8}}\+[\w+/]+", witness.log.read_text())[0], f"http://127.0.0.1:{port}"


def test_it_cosigns_and_refuses_a_fork(logged, prepare, folder, cleanup):
    vkey, url = start_witness(folder, cleanup)
    transparency = {"enabled": True, "witnesses": [f"{vkey} {url}"]}
    dkad = logged(transparency=transparency)[0]
    key = key_of(dkad)
    for words in (["add-log"], ["add-key", "-key", key]):
        run(unpacked("usr/bin/witnessctl"), *words, "-db", folder / "witness.db", "-origin", key.split("+")[0])

    def fill(node, count):
        node.import_keys(*({"email_address": f"u{n}@example.com", "public_key": "QUFB"} for n in range(count)))

    fill(dkad, 3)
    early = wait_for(lambda: (found := checkpoint_of(dkad, 3)).signers[1:] == [NAME] and found)
    dkad.command("backup", folder / "backup")
    fill(dkad, 300)
    assert f"Witness:     {NAME}" in User(folder / "alice", dkad).register(dkad, ALICE, "key", "--witness", vkey).stdout
    dkad.stop()
    dkad.start()
    assert wait_for(lambda: checkpoint_of(dkad, 304).signers[1:]) == [NAME]

    fork = prepare(transparency=transparency)
    fork.command("restore", folder / "backup", "--accept-loss")
    (fork.state / "log.checkpoint").write_text(early.note)
    fill(fork, 400)
    fork.start()
    wait_for(lambda: "it answered 422" in fork.log)
    User(folder / "bob", fork).lookup("u1@example.com", "--witness", vkey, status=75)
    User(folder / "carol", dkad).lookup("u1@example.com", "--witness", vkey)
