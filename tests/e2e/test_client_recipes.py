import base64
import re

import pytest

from harness import HOST, ROOT, Peer, free_port, own_loopback_address, run
from harness.dns_server import DnsServer
from harness.keys import GnuPG, key_pairs
from harness.machine import Machine

pytestmark = pytest.mark.isolated
MANUAL = (ROOT / "docs/client.md").read_text()


@pytest.fixture
def machine(start, folder, cleanup, signer):
    """bob@example.com has published keys, and dkad is where DNS says, on port 443."""
    address = own_loopback_address()
    dkad = start(https={"listen": [f"{address}:443"]})
    names = cleanup.enter_context(DnsServer(address, 53))
    names.add(dkad.command("dns-records").stdout + f"{HOST}. A {address}")
    for public, _ in key_pairs(folder):
        dkad.enrol("bob@example.com", base64.b64encode(public.read_bytes()).decode(), signer, selector=public.stem)
    dkad.enrol("root@example.com", base64.b64encode((folder / "ssh.pub").read_bytes()).decode(), signer, selector="ssh")
    return Machine(folder, address, dkad.ca)


def test_the_shell_recipes(machine, folder):
    (folder / "notes.txt").write_text("Meet at noon.\n")
    run("ssh-keygen", "-Y", "sign", "-n", "file", "-f", folder / "ssh", folder / "notes.txt")
    recipes = re.findall(r"```sh\n(.*?)```", MANUAL, re.S)
    assert len(recipes) == 4
    with GnuPG(folder / "reader", machine) as gpg:
        output = [gpg.tool("bash", "-eo", "pipefail", "-c", recipe, cwd=folder).stdout for recipe in recipes]
        assert "bob@example.com" in gpg("--list-keys").stdout
    assert run("age", "--decrypt", "--identity", folder / "age", folder / "notes.age").stdout == "Meet at noon.\n"
    assert output[1].startswith('Good "file" signature for bob@example.com')
    assert (folder / "bob.pub").read_bytes() == (folder / "ssh.pub").read_bytes()


def test_the_login_recipe(machine, folder, cleanup):
    port = free_port()
    for name in ("host", "stranger"):
        run("ssh-keygen", "-t", "ed25519", "-N", "", "-f", folder / name)
    (machine.root / "etc/passwd").write_text(
        "root:*:0:0::/:/bin/sh\nsshd:*:999:999::/:/bin/false\nnobody:*:65534:65534::/:/bin/false\n"
    )
    (folder / "sshd_config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {folder}/host\nPidFile none\n"
        "AuthorizedKeysFile none\n" + re.search(r"```sshd\n(.*?)```", MANUAL, re.S)[1]
    )
    cleanup.enter_context(
        Peer(
            *machine.command("sh", "-c", f"mkdir /run/sshd; exec /usr/sbin/sshd -De -f {folder}/sshd_config"),
            log=folder / "sshd.log",
            port=port,
        )
    )
    for identity, status in (("ssh", 0), ("stranger", 255)):
        run(
            "ssh",
            "-F",
            "none",
            "-p",
            port,
            "-i",
            folder / identity,
            "-oIdentitiesOnly=yes",
            "-oBatchMode=yes",
            "-oStrictHostKeyChecking=no",
            "-oUserKnownHostsFile=/dev/null",
            "root@127.0.0.1",
            "true",
            status=status,
        )
