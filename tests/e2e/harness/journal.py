"""The journal's files as docs/architecture.md describes them, and the loss of a disk."""
import hashlib
import shutil
import struct

from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from . import run
from .seals import mac, seal_key


def files_in(journal):
    return sorted(journal.glob("*.journal"))


def frames_in(journal):
    """The number, the time and the stamp of each row, as bytes, and what is sealed in it."""
    for file in files_in(journal):
        rest = file.read_bytes()
        while rest:
            [length] = struct.unpack("!Q", rest[:8])
            header, sealed = rest[:32], rest[40 : 40 + length]
            checks = rest[32:40] + rest[40 + length : 48 + length]
            assert checks == hashlib.sha256(header).digest()[:8] + hashlib.sha256(sealed).digest()[:8]
            yield header[8:], sealed
            rest = rest[48 + length :]


def opened(key, frames):
    """All that the holder of a seal key reads in them."""
    cipher = AESGCM(mac(key, b"cipher key"))
    return b"".join(cipher.decrypt(sealed[:12], sealed[12:], b"history " + row) for row, sealed in frames)


def plain_journal(dkad, journal=None):
    return opened(seal_key(dkad), frames_in(journal or dkad.journal))


def plain_history(dkad):
    if dkad.store_url:
        lines = dkad.sql("SELECT number, time, stamp, encode(sealed, 'hex') FROM history").split()
        rows = [(*map(int, row[:3]), bytes.fromhex(row[3])) for row in (line.split("|") for line in lines)]
    else:
        rows = dkad.sql("SELECT number, time, stamp, sealed FROM history")
    return opened(seal_key(dkad), [(struct.pack("!qqq", *row[:3]), row[3]) for row in rows])


def lose_state(dkad):
    """All of state_dir goes, and the database too."""
    if dkad.process:
        dkad.kill()
    shutil.rmtree(dkad.state)
    if dkad.store_url:
        dkad.sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")


def killed_at(call, number, dkad, *words, **options):
    """Runs a command that is killed as one of its threads makes that call, and says whether it ever did."""
    killing = ["strace", "-f", "-o", "/dev/null", "-e", f"inject=?{call}:signal=KILL:when={number}"]
    done = run(*killing, "-b", "execve", dkad.program, *words, "--config", dkad.file, status=None, **options)
    assert done.returncode in (0, -9), done.stderr
    return done.returncode != 0
