"""wrk, and the processor time of the servers under it."""
import collections
import contextlib
import glob
import mmap
import os
import signal
import subprocess
import sys
import tempfile
import time

from harness import ROOT, run, wait_for
from rounds import in_turns

SERVER_CORE, CLIENT_CORE = sorted(os.sched_getaffinity(0))[:2]
Burst = collections.namedtuple("Burst", "cpu_us per_second")
Summary = collections.namedtuple("Summary", "per_second p99_ms")
Target = collections.namedtuple("Target", "pid port pattern count finds", defaults=[True])
BURST_SECONDS = 0.1
WARMING_ROUNDS = 10

# The client offers one group and one cipher, so every server must agree to the same.
CLIENT_TLS = """openssl_conf = main
[main]
ssl_conf = ssl
[ssl]
system_default = client
[client]
MinProtocol = TLSv1.3
Groups = {group}
Ciphersuites = TLS_AES_128_GCM_SHA256
"""


def processor_ns(pid):
    """Of every thread and child. Children that have ended are counted in clock ticks."""
    total = 0
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        for task in glob.glob(f"/proc/{pid}/task/*"):
            with open(f"{task}/schedstat") as times, open(f"{task}/children") as children:
                total += int(times.read().split()[0]) + sum(map(processor_ns, children.read().split()))
        with open(f"/proc/{pid}/stat") as stat:
            total += sum(map(int, stat.read().rsplit(")")[1].split()[13:15])) * 10**9 // os.sysconf("SC_CLK_TCK")
    return total


class Load:
    """One run of wrk. It can be held still, so that many short bursts share its connections."""

    def __init__(self, env, target, connection="keep-alive", connections=None, pause_ms=None, is_pinned=True):
        # A burst has some hundred handshakes, so few may be under way as it ends.
        connections = connections or (16 if connection == "close" else 64)
        self.target, self.file = target, tempfile.NamedTemporaryFile()
        self.file.truncate(8)
        self.counter = mmap.mmap(self.file.fileno(), 8)
        command = ["taskset", "-c", CLIENT_CORE] * is_pinned + ["wrk", "-t1", f"-c{connections}", "-d1h"]
        command += ["--timeout", "10s", "-s", ROOT / "tests/bench/lookups.lua", f"https://127.0.0.1:{target.port}"]
        command += ["--", target.pattern, target.count, connection, self.file.name] + [pause_ms] * bool(pause_ms)
        self.process = subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True, env=env)

    def requests(self):
        return int.from_bytes(self.counter, sys.byteorder)

    def run_for(self, seconds):
        """Returns once the server has answered all that was sent."""
        self.process.send_signal(signal.SIGCONT)
        started = time.monotonic()
        time.sleep(seconds)
        self.process.send_signal(signal.SIGSTOP)
        lasted, spent = time.monotonic() - started, 0
        while spent + 500_000 < (spent := processor_ns(self.target.pid)):
            time.sleep(0.005)
        return lasted

    def burst(self):
        spent, requests = processor_ns(self.target.pid), self.requests()
        lasted = self.run_for(BURST_SECONDS)
        # A burst in which the machine stalled goes on, rather than be left out.
        while self.requests() == requests:
            assert self.process.poll() is None and lasted < 10, "wrk makes no requests"
            lasted += self.run_for(BURST_SECONDS)
        requests = self.requests() - requests
        return Burst((processor_ns(self.target.pid) - spent) / requests / 1000, requests / lasted)

    def finish(self):
        self.process.send_signal(signal.SIGCONT)
        # Only its main thread ends on this, and the other may get it first.
        wait_for(lambda: self.process.send_signal(signal.SIGINT) or self.process.poll() is not None)
        output = self.process.communicate()[0]
        requests, duration_us, p99_us, not_found, failures = map(int, output.split("RESULT")[1].split())
        assert failures == 0 and not_found == (0 if self.target.finds else requests), output
        return Summary(requests / duration_us * 1e6, p99_us / 1000)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.file.close()


class Wrk:
    def __init__(self, folder, group="P-256"):
        (folder / f"{group}.cnf").write_text(CLIENT_TLS.format(group=group))
        self.env = {"OPENSSL_CONF": str(folder / f"{group}.cnf"), "PATH": os.environ["PATH"]}

    def negotiated(self, target):
        shown = run("openssl", "s_client", "-brief", "-connect", f"127.0.0.1:{target.port}", env=self.env, status=None)
        wanted = ("Ciphersuite", "Server Temp", "Peer Temp")
        return "; ".join(line for line in shown.stderr.splitlines() if line.startswith(wanted))

    def run(self, target, seconds, **options):
        with Load(self.env, target, **options) as load:
            time.sleep(seconds)
            return load.finish()

    def bursts(self, targets, rounds, **options):
        """Gives each name's bursts. They take turns, so that a slow spell hits all alike."""
        with contextlib.ExitStack() as stack:
            loads = {}
            # New connections are too slow to fill a server's cache.
            for target in targets.values():
                self.run(target, 2)
            for name, target in targets.items():
                loads[name] = stack.enter_context(Load(self.env, target, **options))
                loads[name].run_for(0.5)
            measures = {name: load.burst for name, load in loads.items()}
            in_turns(measures, WARMING_ROUNDS)
            bursts = in_turns(measures, rounds)
            for load in loads.values():
                load.process.send_signal(signal.SIGCONT)
            for load in loads.values():
                load.finish()
            return bursts
