"""The time and memory of importing key files, each at two sizes."""
import base64
import os

from harness.openpgp import USER_ID, Key, armoured, packet
from large_stores import measure_import
from servers import MB

MOST_MEMORY = 200 * MB
# Four times the input may take this many times as long, where quadratic time would take sixteen.
LONGEST_RATIO = 7


def ssh_key():
    return "ssh-ed25519 " + base64.b64encode(b"\0\0\0\x0bssh-ed25519\0\0\0\x20" + os.urandom(32)).decode()


def users(count):
    return (f"u{number}@example.com" for number in range(count))


def table(count):
    yield b"email,key\n"
    yield from (f"{address},{ssh_key()}\n".encode() for address in users(count))


def signers(count):
    yield from (f"{address} {ssh_key()}\n".encode() for address in users(count))


def principals(count):
    yield f"{','.join(users(count))} {ssh_key()}\n".encode()


def commas(count):
    yield f"{',' * count}a@example.com {ssh_key()}\n".encode()


def keyring(count):
    """Most of each key is a photo, as most of a real one is other people's signatures."""
    keys = ((Key(), address) for address in users(count))
    yield armoured(b"".join(key.packet + key.user_id(address) + packet(17, bytes(100_000)) for key, address in keys))


def user_ids(count):
    key = Key()
    yield key.packet + key.user_id("a@example.com")
    yield from (packet(USER_ID, b"u%d@elsewhere.example" % number) for number in range(count))


INPUTS = {
    "CSV rows": ("csv", table, 2_000_000),
    "lines of allowed_signers": ("ssh", signers, 400_000),
    "principals on one line": ("ssh", principals, 300_000),
    "commas on one line": ("ssh", commas, 6_000_000),
    "keys in one block of armour": ("openpgp", keyring, 2400),
    "user IDs of one key": ("openpgp", user_ids, 48_000),
}


def everything(bench):
    file = bench.folder / "input"

    def measure(kind, write, count):
        with open(file, "wb") as output:
            output.writelines(write(count))
        dkad = bench.deployment()
        seconds, peak = measure_import(dkad, file, "--format", kind)
        assert dkad.count("records") > 0
        (dkad.state / "dkad.sqlite").unlink()
        return seconds, peak

    for name, (kind, write, count) in INPUTS.items():
        (quarter, _), (seconds, peak) = (measure(kind, write, each) for each in (count // 4, count))
        bench.note(
            f"Import of {count:,} {name} ({file.stat().st_size / MB:.0f} MB)",
            f"{seconds:.1f} s, {seconds / quarter:.1f} times as long as a quarter; {peak / MB:.0f} MB",
        )
        assert peak < MOST_MEMORY and seconds < LONGEST_RATIO * quarter
    file.unlink()
