import concurrent.futures
import contextlib
import os
import resource
import statistics
import subprocess
import sys
import time

import key_log
from chart import bar_chart
from enrolments import SENDERS, enrol_for
from harness import BIN, PEERS, ROOT, free_port, open_folder, wait_for
from harness.daemon import Dkad, ask, lookup_target
from harness.hostile import HOSTILE
from harness.name_servers import Knot
from harness.postgres import Postgres
from harness.signing import Signer
from load import Wrk, processor_ns
from servers import PINNED, UNLIMITED, lookups_of, start_h2o, start_nginx, write_files, write_keys

FEW, MANY = 10_000, 1_000_000
MB = 1e6


class Bench:
    def __init__(self, stack):
        self.stack, self.rows, self.panels = stack, [], {}
        self.folder = stack.enter_context(open_folder())
        self.wrk = Wrk(self.folder)
        self.dns = stack.enter_context(Knot(self.folder, denial=None))
        self.signers = {"Ed25519": Signer(self.dns, algorithm="ed25519-sha256"), "RSA": Signer(self.dns)}
        self.keys = write_keys(self.folder / "keys", FEW)
        self.dkad = self.deployment(self.keys).start(PINNED)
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
        self.note("Size of an answer", f"{len(self.dkad.lookup('user0000001@example.com').body)} bytes")

    def deployment(self, keys=None, limits=(), program=None, **config):
        dkad = Dkad(
            self.stack.enter_context(open_folder()),
            self.dns,
            {"threads": 1, "limits": {**UNLIMITED, **dict(limits)}, **config},
            program,
        )
        self.stack.callback(lambda: dkad.process and dkad.stop())
        if keys:
            dkad.command("keys", "import", keys, "--keep-verification")
        return dkad

    def note(self, what, figure):
        self.rows.append(f"| {what} | {figure} |")
        print(self.rows[-1], flush=True)

    def compare(self, work, targets, base, **options):
        figures = self.wrk.compare(targets, **options)
        best = min(figures[name].cpu_us for name in base)
        for name, (cpu, rate, p99) in figures.items():
            self.note(f"{work}: {name}", f"{cpu:.1f} µs ({cpu / best:.2f}), {rate:,.0f}/s, p99 {p99:.1f} ms")
        return {name: figure.cpu_us for name, figure in figures.items()}

    def keep_alive(self):
        self.panels["Server CPU for one lookup on a kept-alive connection"] = self.compare(
            "Kept alive, 10,000 keys", self.servers, self.peers
        )
        before = self.dkad.memory("RssAnon")
        self.compare(
            "Kept alive",
            {"hits": self.servers["dkad"], "distinct misses": lookups_of(self.dkad, 9 * MANY, "none")},
            ["hits"],
        )
        self.note("Memory gained over those misses", f"{(self.dkad.memory('RssAnon') - before) / MB:.1f} MB")

    def handshake(self):
        self.panels["Server CPU for one lookup on a new TLS connection"] = self.compare(
            "New connection", self.servers, self.peers, connection="close"
        )

    def million(self):
        dkad, keys = self.deployment(), write_keys(self.folder / "million", MANY)
        started = time.monotonic()
        importer = subprocess.Popen(
            [BIN / "dkad", "keys", "import", keys, "--keep-verification", "--config", dkad.file],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        )
        _, status, usage = os.wait4(importer.pid, 0)
        assert status == 0, importer.stderr.read()
        self.note(
            "Import of 1,000,000 keys",
            f"{time.monotonic() - started:.0f} s, {usage.ru_maxrss * 1024 / MB:.0f} MB; "
            f"the store has {(dkad.state / 'dkad.sqlite').stat().st_size / MB:,.0f} MB",
        )
        keys.unlink()
        started = time.monotonic()
        assert dkad.start(PINNED).key_of("user0999999@example.com")
        self.note("From start to the first answer, 1,000,000 keys", f"{time.monotonic() - started:.2f} s")
        self.compare(
            "Kept alive",
            {
                "10,000 keys": self.servers["dkad"],
                "1,000,000 keys": lookups_of(dkad, MANY),
                "misses among 1,000,000": lookups_of(dkad, MANY, "none"),
            },
            ["10,000 keys"],
        )
        self.note("The daemon's own memory then", f"{dkad.memory('RssAnon') / MB:.0f} MB")
        dkad.stop()

    def enrolment(self, kind="SQLite", **config):
        relay_port = free_port()
        dkad = self.deployment(
            self.keys, threads=2, outbound={"transport": "relay", "relay": f"smtp://127.0.0.1:{relay_port}"}, **config
        ).start()

        def steady_lookups():
            return self.wrk.run(lookups_of(dkad, FEW), 8, connections=56, pause_ms=10)

        for algorithm, signer in self.signers.items():
            before = processor_ns(dkad.process.pid)
            rate = enrol_for(8, dkad.smtp_port, relay_port, signer)
            self.note(
                f"Enrolments from {SENDERS} senders who sign with {algorithm}, {kind}",
                f"{rate:.0f}/s, {(processor_ns(dkad.process.pid) - before) / rate / 8 / 1e6:.1f} ms of dkad's CPU each",
            )
        if kind == "SQLite":
            idle = steady_lookups()
            # Real senders have machines of their own, so these must not push wrk off the processor.
            with concurrent.futures.ProcessPoolExecutor(1, initializer=os.nice, initargs=(5,)) as pool:
                enrolling = pool.submit(enrol_for, 9, dkad.smtp_port, relay_port, self.signers["Ed25519"])
                busy = steady_lookups()
            self.note("Steady lookups, idle", f"{idle.per_second:,.0f}/s, p99 {idle.p99_ms:.1f} ms")
            self.note(
                f"Steady lookups, beside {enrolling.result():.0f} enrolments/s",
                f"{busy.per_second:,.0f}/s, p99 {busy.p99_ms:.1f} ms",
            )
        dkad.stop()

    def against(self):
        """Beside the dkad that DKA_OTHER names, such as an earlier build."""
        builds = {"other": os.environ["DKA_OTHER"], "this": Dkad.program}
        running, ports = {}, {name: free_port() for name in builds}
        for name, program in builds.items():
            relay = {"transport": "relay", "relay": f"smtp://127.0.0.1:{ports[name]}"}
            running[name] = self.deployment(self.keys, program=program, threads=2, outbound=relay).start()
        for algorithm, signer in self.signers.items():
            rounds = [[enrol_for(2, running[name].smtp_port, ports[name], signer) for name in builds] for _ in range(9)]
            other, this = map(statistics.median, zip(*rounds))
            ratios = sorted(ours / theirs for theirs, ours in rounds)
            self.note(
                f"Enrolments, {algorithm} senders: other, this",
                f"{other:.0f}/s, {this:.0f}/s; {statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})",
            )
        for dkad in running.values():
            dkad.stop()
            dkad.configure(threads=1)
            dkad.start(PINNED)
        targets = {name: lookups_of(dkad, FEW) for name, dkad in running.items()}
        self.compare("Kept alive", targets, ["other"], rounds=9)
        self.compare("New connection", targets, ["other"], rounds=9, connection="close")

    def transparency(self):
        key_log.beside_none(self)
        key_log.with_a_million(self)

    def idle(self):
        dkad = self.deployment(self.keys, {"https_idle_time": "10m"}).start()
        dkad.lookup("user0000001@example.com")
        before = dkad.memory("VmRSS")
        with contextlib.ExitStack() as held:
            for _ in range(FEW):
                connection = held.enter_context(contextlib.closing(dkad.https()))
                assert ask(connection, lookup_target("user0000001@example.com")).status == 200
            self.note("Each of 10,000 idle TLS connections", f"{(dkad.memory('VmRSS') - before) / FEW / 1000:.1f} KB")
        dkad.stop()

    def postgres(self):
        server = self.stack.enter_context(Postgres(self.folder))
        started = time.monotonic()
        cached = self.deployment(self.keys, store={"url": server.new_database()})
        self.note("Import into PostgreSQL", f"{FEW / (time.monotonic() - started):,.0f} keys/s")
        uncached = self.deployment(self.keys, {"cache_size": 0}, store={"url": server.new_database()}).start(PINNED)
        self.compare(
            "Kept alive",
            {
                "SQLite": self.servers["dkad"],
                "PostgreSQL, cached": lookups_of(cached.start(PINNED), FEW),
                "PostgreSQL, uncached": lookups_of(uncached, FEW),
            },
            ["SQLite"],
            rounds=3,
        )
        database = self.wrk.run(lookups_of(uncached, FEW)._replace(pid=server.peer.process.pid), 3)
        self.note("PostgreSQL's own CPU for an uncached lookup", f"{database.cpu_us:.1f} µs")
        size = int(cached.sql("SELECT pg_total_relation_size('records')"))
        self.note("PostgreSQL's disk for each key", f"{size / FEW:,.0f} bytes")
        self.enrolment("PostgreSQL", store={"url": server.new_database()})

    def mail_size(self):
        """Ten times the size should cost about ten times as much."""

        def cost_ms(write, size, times):
            before, raw = processor_ns(dkad.process.pid), write(size)
            for _ in range(times):
                dkad.send(raw)
            wait_for(lambda: not dkad.jobs())
            return (processor_ns(dkad.process.pid) - before) / times / 1e6

        dkad = self.deployment(limits={"mails_per_address_per_hour": 1000}).start()
        costs = {
            kind: [cost_ms(write, 200_000, 20), cost_ms(write, 2_000_000, 3)]
            for kind, (_, write) in HOSTILE.items()
        }
        self.note(
            "Hostile mail of 2 MB",
            f"at most {max(large for _, large in costs.values()):.0f} ms of CPU, and "
            f"{max(large / small for small, large in costs.values()):.1f} times the cost at 200 KB; "
            f"the daemon's peak memory {dkad.memory() / MB:.0f} MB",
        )


def main(parts):
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    with contextlib.ExitStack() as stack:
        bench = Bench(stack)
        for part in parts or ["keep-alive", "handshake", "million", "enrolment", "idle", "postgres", "mail-size"]:
            getattr(bench, part.replace("-", "_"))()
        (ROOT / "build/bench/results.md").write_text("| Work | Measured |\n|---|---|\n" + "\n".join(bench.rows) + "\n")
        (ROOT / "build/bench/performance.svg").write_text(bar_chart(bench.panels))


if __name__ == "__main__":
    main(sys.argv[1:])
