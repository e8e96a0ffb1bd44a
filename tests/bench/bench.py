import collections
import contextlib
import os
import pathlib
import resource
import statistics
import sys

import import_formats
import key_log
import large_stores
import lookups
import mails
import member_lists
import on_postgres
import restores
import soak
from chart import bar_chart
from harness import PEERS, ROOT, free_port, open_folder
from harness.daemon import Dkad
from harness.key_log import ON
from harness.name_servers import Knot
from harness.signing import Signer
from load import Wrk
from rounds import ratio_of, stolen_share
from servers import FEW, PINNED, UNLIMITED, USER, lookups_of, start_h2o, start_nginx, write_files, write_keys

CORE_TIMES = pathlib.Path("/proc/stat")
Medians = collections.namedtuple("Medians", "cpu_us per_second")


class Bench:
    """The servers that the parts share, and the table that they fill."""

    def __init__(self, stack):
        self.stack, self.rows, self.panels = stack, [], {}
        self.folder = stack.enter_context(open_folder())
        self.wrk = Wrk(self.folder)
        self.dns = stack.enter_context(Knot(self.folder, denial=None))
        self.signers = {"Ed25519": Signer(self.dns, algorithm="ed25519-sha256"), "RSA": Signer(self.dns)}
        self.keys = write_keys(self.folder / "keys", FEW)
        self.dkad = self.deployment(self.keys, transparency=ON).start(PINNED)
        count = write_files(self.folder, self.keys)
        self.servers = {
            "dkad": lookups_of(self.dkad, FEW),
            "nginx": start_nginx(stack, self.folder, self.dkad, count),
        }
        # Debian 13 has no h2o.
        if (PEERS / "usr/bin/h2o").exists():
            self.servers["h2o"] = start_h2o(stack, self.folder, self.dkad, count)
        self.peers = list(self.servers)[1:]
        [tls] = {self.wrk.negotiated(target) for target in self.servers.values()}
        self.note(f"TLS, with {', '.join(self.servers)}", tls)
        self.note("Size of an answer", f"{len(self.dkad.lookup(USER).body)} bytes")

    def deployment(self, keys=None, limits=(), program=None, **config):
        relay_port = free_port()
        outbound = {"transport": "relay", "relay": f"smtp://127.0.0.1:{relay_port}"}
        dkad = Dkad(
            self.stack.enter_context(open_folder()),
            self.dns,
            {"threads": 1, "limits": {**UNLIMITED, **dict(limits)}, "outbound": outbound, **config},
            program,
        )
        dkad.relay_port = relay_port
        self.stack.callback(lambda: dkad.process and dkad.stop())
        if keys:
            dkad.command("keys", "import", keys, "--keep-verification")
        return dkad

    def note(self, what, figure):
        self.rows.append(f"| {what} | {figure} |")
        print(self.rows[-1], flush=True)

    def compare(self, work, targets, bases, rounds=60, wrk=None, **options):
        """Each one's processor time for a request, against that of the best among `bases`."""
        bursts = (wrk or self.wrk).bursts(targets, rounds, **options)
        times = {name: [burst.cpu_us for burst in each] for name, each in bursts.items()}
        medians = {name: Medians(*map(statistics.median, zip(*each))) for name, each in bursts.items()}
        base = min(bases, key=lambda name: medians[name].cpu_us)
        for name, (cpu, rate) in medians.items():
            ratio = "" if name == base else f"; {ratio_of(times[name], times[base])} of {base}"
            self.note(f"{work}: {name}", f"{cpu:.1f} µs, {rate:,.0f}/s{ratio}")
        return medians


def against(bench):
    """Beside the dkad that DKA_OTHER names, such as an earlier build."""
    builds = {"other": os.environ["DKA_OTHER"], "this": Dkad.program}
    running = {name: bench.deployment(bench.keys, program=program).start(PINNED) for name, program in builds.items()}
    targets = {name: lookups_of(dkad, FEW) for name, dkad in running.items()}
    bench.compare("Kept alive", targets, ["other"])
    bench.compare("New connection", targets, ["other"], connection="close")
    for dkad in running.values():
        dkad.stop()
        dkad.start()
    mails.compare_enrolments(bench, running)


USUAL = {
    "noise": lookups.noise,
    "keep-alive": lookups.kept_alive,
    "handshake": lookups.on_new_connections,
    "threads": lookups.with_two_threads,
    "idle": lookups.idle_connections,
    "million": large_stores.million,
    "enrolment": mails.enrolments,
    "mail-size": mails.hostile_sizes,
    "postgres": on_postgres.everything,
    "soak": soak.everything,
    "imports": import_formats.everything,
    "restore": restores.everything,
    "members": member_lists.everything,
}
OPTIONAL = {"ten-million": large_stores.ten_million, "transparency": key_log.everything, "against": against}


def main(names):
    parts = {**USUAL, **OPTIONAL}
    if unknown := set(names) - set(parts):
        sys.exit(f"There is no part {unknown.pop()}; there are: {', '.join(parts)}")
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with contextlib.ExitStack() as stack:
        bench = Bench(stack)
        for name in names or USUAL:
            before = CORE_TIMES.read_text()
            parts[name](bench)
            bench.note(f"Steal time in the part {name}", f"{stolen_share(before, CORE_TIMES.read_text()):.0%}")
        (ROOT / "build/bench/results.md").write_text("| Work | Measured |\n|---|---|\n" + "\n".join(bench.rows) + "\n")
        (ROOT / "build/bench/performance.svg").write_text(bar_chart(bench.panels))


if __name__ == "__main__":
    main(sys.argv[1:])
