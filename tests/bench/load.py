"""wrk, and the processor time of the servers under it."""
import collections
import contextlib
import glob
import os
import statistics

from harness import ROOT, run

SERVER_CORE, CLIENT_CORE = sorted(os.sched_getaffinity(0))[:2]
Figures = collections.namedtuple("Figures", "cpu_us per_second p99_ms")
Target = collections.namedtuple("Target", "pid port pattern count finds", defaults=[True])

# The client offers one group and one cipher, so every server must agree to the same.
CLIENT_TLS = """openssl_conf = main
[main]
ssl_conf = ssl
[ssl]
system_default = client
[client]
MinProtocol = TLSv1.3
Groups = P-256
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


class Wrk:
    def __init__(self, folder):
        (folder / "client.cnf").write_text(CLIENT_TLS)
        self.env = {"OPENSSL_CONF": str(folder / "client.cnf"), "PATH": os.environ["PATH"]}

    def negotiated(self, target):
        shown = run("openssl", "s_client", "-brief", "-connect", f"127.0.0.1:{target.port}", env=self.env, status=None)
        return "; ".join(line for line in shown.stderr.splitlines() if line.startswith(("Ciphersuite", "Server Temp")))

    def run(self, target, seconds, connection="keep-alive", connections=64, pause_ms=None):
        before = processor_ns(target.pid)
        pinning = [] if pause_ms else ["taskset", "-c", CLIENT_CORE]
        output = run(
            *pinning,
            "wrk",
            "-t1",
            f"-c{connections}",
            f"-d{seconds}s",
            "-s",
            ROOT / "tests/bench/lookups.lua",
            f"https://127.0.0.1:{target.port}",
            "--",
            target.pattern,
            target.count,
            connection,
            *[pause_ms] * bool(pause_ms),
            env=self.env,
        ).stdout
        spent = processor_ns(target.pid) - before
        requests, duration_us, p99_us, not_found, failures = map(int, output.split("RESULT")[1].split())
        assert failures == 0 and not_found == (0 if target.finds else requests), output
        return Figures(spent / requests / 1000, requests / duration_us * 1e6, p99_us / 1000)

    def compare(self, targets, seconds=2, rounds=5, **options):
        """Medians of rounds that take turns, after one to warm up, so that a slow spell hits all alike."""
        runs = [[self.run(target, seconds, **options) for target in targets.values()] for _ in range(rounds + 1)][1:]
        return {name: Figures(*map(statistics.median, zip(*figures))) for name, figures in zip(targets, zip(*runs))}
