"""Runs the built programs among peers that others wrote."""
import contextlib
import itertools
import os
import pathlib
import pty
import re
import shutil
import socket
import subprocess
import tempfile
import time

import pytest

ROOT = pathlib.Path(__file__).resolve().parents[3]
PRESET = os.environ.get("DKA_PRESET", "release")
BIN = ROOT / "build" / PRESET / "bin"
READER = BIN.parent / "lib" / "dkad" / "dkad-reader"
PEERS = ROOT / "build" / "peers"
HOST = "dka.example.com"
REGISTER = f"register@{HOST}"
NOT_LOOPBACK = "192.0.2.1"

_WORKER = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
# Below the ports that the kernel hands to clients, and apart for each worker.
_ports = itertools.cycle(range(10000 + _WORKER % 8 * 2500, 12500 + _WORKER % 8 * 2500))
_numbers = itertools.count(1)


def unpacked(path):
    """A file of one of the servers that scripts/test has unpacked."""
    if not PEERS.exists():
        pytest.skip("needs servers that only apt can fetch")
    return PEERS / path


def free_port():
    for port in _ports:
        with socket.socket() as probe:
            try:
                probe.bind(("0.0.0.0", port))
            except OSError:
                continue
            return port


def own_loopback_address():
    """For peers that need a well-known port."""
    number = next(_numbers)
    return f"127.{_WORKER + 1}.{number // 250}.{number % 250 + 1}"


def new_address(domain="example.com"):
    return f"user{next(_numbers)}@{domain}"


@contextlib.contextmanager
def open_folder(on_disk=False):
    """Short enough for a socket's path, and open to the servers that change their user."""
    path = pathlib.Path(tempfile.mkdtemp(prefix="dka-", dir=None if on_disk else os.environ.get("DKA_TMPFS")))
    path.chmod(0o755)
    try:
        yield path
    finally:
        wait_for(lambda: is_removed(path))


def is_removed(folder):
    """A peer that was told to stop, such as gpg-agent, may still be making and removing files of its own."""
    shutil.rmtree(folder, ignore_errors=True)
    return not folder.exists()


def links_in(page):
    """The target and the anchor of each link in a Markdown file."""
    return re.findall(r'(?:\]\(|src=")([^)"#]*)#?([\w-]*)', page.read_text())


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    pause = 0.005
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting after {seconds} s"
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return value


def is_listening(port, host="127.0.0.1"):
    with socket.socket() as probe:
        return probe.connect_ex((host, port)) == 0


def run(*command, status=0, text=True, timeout=170, **options):
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run([str(word) for word in command], capture_output=True, text=text, timeout=timeout, **options)
    assert status is None or done.returncode == status, f"{command} gave {done.returncode}\n{done.stdout}{done.stderr}"
    return done


def mount_tmpfs(folder, options, cleanup):
    run("mount", "-t", "tmpfs", "-o", options, "tmpfs", folder)
    cleanup.callback(run, "umount", folder)
    return folder


def run_on_terminal(*command, typed="", status=0):
    """Gives all that the terminal showed."""
    ours, theirs = pty.openpty()
    with open(ours, "r+b", 0) as terminal, open(theirs, "r+b", 0) as its_end:
        terminal.write(typed.encode())
        done = subprocess.run(command, stdin=its_end, stdout=its_end, stderr=its_end, timeout=120)
        its_end.write(b"\0")
        shown = b""
        while not shown.endswith(b"\0"):
            shown += os.read(ours, 4096)
    assert done.returncode == status, shown
    return shown[:-1].decode().replace("\r\n", "\n")


class Peer:
    """A server that runs in the foreground for as long as a test needs it."""

    def __init__(self, *command, log, port=None, host="127.0.0.1", **options):
        self.log = log
        with open(log, "ab") as output:
            self.process = subprocess.Popen(
                [str(word) for word in command], stdin=subprocess.DEVNULL, stdout=output, stderr=output, **options
            )
        if port:
            try:
                wait_for(lambda: self.process.poll() is not None or is_listening(port, host))
                assert self.process.poll() is None, log.read_text()
            except BaseException:
                self.stop()
                raise

    def stop(self):
        self.process.terminate()
        self.process.wait(30)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
