"""The recipes of the manual, as printed, under the shells that people have."""
import base64
import re
import types
import zlib

import pytest

from harness import HOST, ROOT, own_loopback_address, run
from harness.dns_server import DnsServer
from harness.keys import GnuPG, key_pairs
from harness.machine import Machine
from harness.openpgp import USER_ID, Key, packet

pytestmark = pytest.mark.isolated
AGE, SIGNATURE, GNUPG, CURL = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/client.md").read_text(), re.S)
BOB, CEO = "bob@example.com", "ceo@example.com"


@pytest.fixture
def world(start, folder, cleanup):
    """dkad is where DNS says, on port 443."""
    address = own_loopback_address()
    dkad = start(https={"listen": [f"{address}:443"]})
    names = cleanup.enter_context(DnsServer(address, 53))
    names.add(dkad.command("dns-records").stdout + f"{HOST}. A {address}")
    gpg = cleanup.enter_context(GnuPG(folder / "reader", Machine(folder, address, dkad.ca)))
    (folder / "notes.txt").write_text("Meet at noon.\n")

    def publish(selector, file):
        assert dkad.enrol(BOB, base64.b64encode(file).decode(), selector=selector).result == "stored"

    def follow(recipe, shell="dash", **options):
        return gpg.tool(shell, "-c", recipe, cwd=folder, **options)

    def user_ids():
        return re.findall(r"^uid(?::[^:]*){8}:([^:]*)", gpg("--list-keys", "--with-colons").stdout, re.M)

    return types.SimpleNamespace(dkad=dkad, names=names, publish=publish, follow=follow, user_ids=user_ids)


def sign_notes(folder, key):
    (folder / "notes.txt.sig").unlink(missing_ok=True)
    run("ssh-keygen", "-Y", "sign", "-n", "file", "-f", folder / key, folder / "notes.txt")


def ssh_key(folder, name):
    run("ssh-keygen", "-t", "ed25519", "-N", "", "-C", "", "-f", folder / name)
    return (folder / f"{name}.pub").read_text().strip()


@pytest.mark.parametrize("shell", ["dash", "bash"])
def test_the_shell_recipes(world, folder, shell):
    for public, _ in key_pairs(folder):
        world.publish(public.stem, public.read_bytes())
    sign_notes(folder, "ssh")
    output = [world.follow(recipe, shell).stdout for recipe in (AGE, SIGNATURE, GNUPG, CURL)]
    assert run("age", "--decrypt", "--identity", folder / "age", folder / "notes.age").stdout == "Meet at noon.\n"
    assert output[1].startswith('Good "file" signature for bob@example.com')
    assert world.user_ids() == [BOB]
    assert (folder / "bob.pub").read_bytes() == (folder / "ssh.pub").read_bytes()


def test_each_recipe_fails_without_a_key_and_spoils_no_file(world, folder):
    world.publish("ssh", ssh_key(folder, "ssh").encode())
    sign_notes(folder, "ssh")
    world.follow(SIGNATURE)
    world.dkad.enrol(BOB, selector="ssh", delete=True)
    for name in ("bob.pub", "notes.age"):
        (folder / name).write_text("as it was")
    for _ in ("a 404", "no locator"):
        assert all(world.follow(recipe, status=None).returncode for recipe in (AGE, SIGNATURE, GNUPG, CURL))
        assert {(folder / name).read_text() for name in ("bob.pub", "notes.age")} == {"as it was"}
        world.names.remove("_dka.example.com", "TXT")


def test_only_the_type_and_the_key_of_each_line_become_a_signer(world, folder):
    first, second, hidden, authority = (ssh_key(folder, name) for name in ("first", "second", "hidden", "authority"))
    lines = [f"{first} a\\n* {hidden}", f"cert-authority {authority}", f"{second}\r", f"# {hidden}", f"* {hidden}"]
    world.publish("ssh", "\n".join(lines).encode())
    for key, status in (("first", 0), ("second", 0), ("hidden", 255), ("authority", 255)):
        sign_notes(folder, key)
        world.follow(SIGNATURE, status=status)
    assert (folder / "allowed_signers").read_text().splitlines() == [f"{BOB} {first}", f"{BOB} {second}"]


def certificate(*user_ids):
    key = Key()
    return key.packet + b"".join(map(key.user_id, user_ids))


def test_an_openpgp_file_gives_no_key_to_another_address(world):
    own, other = certificate(f"Bob <{BOB}>"), certificate(CEO)
    compressed = packet(8, b"\2" + zlib.compress(other))
    for file in (own + other, other, own + compressed, compressed, own + other + b"\x99\xff"):
        world.publish("openpgp", file)
        refused = world.follow(f"dka lookup {BOB} --selector openpgp --raw", status=3)
        assert "not safe to import" in refused.stderr and refused.stdout == ""
        assert world.follow(GNUPG, status=None).returncode != 0
    for file in (other + own + b"\x99\xff", packet(10, b"PGP") + own + compressed):
        world.publish("work", file)
        world.follow(f"dka lookup {BOB} --selector work --raw", status=3)
    world.publish("work", own + other)
    assert f"does not name {BOB}" in world.follow(f"dka lookup {BOB} --selector work --raw", status=3).stderr
    world.follow(f"dka lookup {BOB} --selector work --json")

    # Bob's name on this one has no signature, so only GnuPG can tell.
    world.publish("openpgp", other + packet(USER_ID, BOB.encode()))
    world.follow(GNUPG, status=None)
    assert world.user_ids() == []
    world.publish("openpgp", certificate(CEO, "Bob <Bob@Example.com>", f"{BOB} <{CEO}>"))
    world.follow(GNUPG)
    assert world.user_ids() == ["Bob <Bob@Example.com>"]
