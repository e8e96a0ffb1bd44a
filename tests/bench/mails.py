"""Enrolments, and the cost of hostile mail."""
import concurrent.futures
import functools
import os
import statistics
import time

from harness import wait_for
from harness.hostile import HOSTILE
from harness.key_log import ON
from load import processor_ns
from rounds import in_turns, ratio_of
from senders import enrol
from servers import FEW, MB, TO_MAILDIR, lookups_of

ROUNDS, EACH_ROUND = 11, 300


def compare_enrolments(bench, running):
    """The first of `running` is the base."""
    base = next(iter(running))
    for algorithm, signer in bench.signers.items():
        before = {name: processor_ns(dkad.process.pid) for name, dkad in running.items()}
        measures = {
            name: functools.partial(enrol, EACH_ROUND, dkad.smtp_port, dkad.relay_port, signer)
            for name, dkad in running.items()
        }
        rates = in_turns(measures, ROUNDS)
        for name, dkad in running.items():
            cpu_ms = (processor_ns(dkad.process.pid) - before[name]) / (ROUNDS * EACH_ROUND) / 1e6
            ratio = "" if name == base else f"; {ratio_of(rates[name], rates[base])} of {base}"
            bench.note(
                f"Enrolments, {algorithm} senders: {name}",
                f"{statistics.median(rates[name]):.0f}/s (rounds from {min(rates[name]):.0f} to "
                f"{max(rates[name]):.0f}), {cpu_ms:.1f} ms of dkad's CPU each{ratio}",
            )


def enrol_for(seconds, *route):
    deadline, rates = time.monotonic() + seconds, []
    while time.monotonic() < deadline:
        rates.append(enrol(EACH_ROUND, *route))
    return statistics.median(rates)


def enrolments(bench):
    dkad = bench.deployment(bench.keys, threads=2, transparency=ON).start()
    compare_enrolments(bench, {"SQLite": dkad})

    def steady_lookups():
        return bench.wrk.run(lookups_of(dkad, FEW), 8, connections=56, pause_ms=10, is_pinned=False)

    idle = steady_lookups()
    # Real senders have machines of their own, so these must not push wrk off the processor.
    with concurrent.futures.ProcessPoolExecutor(1, initializer=os.nice, initargs=(5,)) as pool:
        enrolling = pool.submit(enrol_for, 9, dkad.smtp_port, dkad.relay_port, bench.signers["Ed25519"])
        busy = steady_lookups()
    for beside, figures in {"idle": idle, f"beside {enrolling.result():.0f} enrolments/s": busy}.items():
        bench.note(f"Steady lookups, {beside}", f"{figures.per_second:,.0f}/s, p99 {figures.p99_ms:.1f} ms")
    dkad.stop()


def hostile_sizes(bench):
    """Ten times the size should cost about ten times as much."""

    def cost_ms(write, size, times):
        before, raw = processor_ns(dkad.process.pid), write(size)
        for _ in range(times):
            dkad.send(raw)
        wait_for(lambda: not dkad.jobs())
        return (processor_ns(dkad.process.pid) - before) / times / 1e6

    dkad = bench.deployment(limits={"mails_per_address_per_hour": 1000}, outbound=TO_MAILDIR).start()
    costs = [(cost_ms(write, 200_000, 20), cost_ms(write, 2_000_000, 3)) for _, write in HOSTILE.values()]
    bench.note(
        "Hostile mail of 2 MB",
        f"at most {max(large for _, large in costs):.0f} ms of CPU, and "
        f"{max(large / small for small, large in costs):.1f} times the cost at 200 KB; "
        f"the daemon's peak memory {dkad.memory() / MB:.0f} MB",
    )
    dkad.stop()
