"""Lookups among 10,000 keys, with the key log on."""
import contextlib

from harness.daemon import ask, lookup_target
from harness.key_log import ON
from load import Wrk
from servers import FEW, MANY, MB, PINNED, USER, lookups_of

CONNECTIONS = {"Kept alive": "keep-alive", "New connection": "close"}


def noise(bench):
    """Two that are the same, to show how small a difference the other ratios can be trusted with."""
    twin = bench.deployment(bench.keys, transparency=ON).start(PINNED)
    targets = {"dkad": bench.servers["dkad"], "a second dkad": lookups_of(twin, FEW)}
    for work, connection in CONNECTIONS.items():
        bench.compare(work, targets, ["dkad"], connection=connection)
    twin.stop()


def beside_peers(bench, work, title):
    medians = bench.compare(work, bench.servers, bench.peers, rounds=100, connection=CONNECTIONS[work])
    bench.panels[title] = {name: each.cpu_us for name, each in medians.items()}
    for name, target in bench.servers.items():
        bench.note(f"{work}: p99 of {name}", f"{bench.wrk.run(target, 3, connection=CONNECTIONS[work]).p99_ms:.1f} ms")


def kept_alive(bench):
    beside_peers(bench, "Kept alive", "Server CPU for one lookup on a kept-alive connection")
    before = bench.dkad.memory("RssAnon")
    targets = {"hits": bench.servers["dkad"], "distinct misses": lookups_of(bench.dkad, 9 * MANY, "none")}
    bench.compare("Kept alive", targets, ["hits"])
    bench.note("Memory gained over those misses", f"{(bench.dkad.memory('RssAnon') - before) / MB:.1f} MB")


def on_new_connections(bench):
    beside_peers(bench, "New connection", "Server CPU for one lookup on a new TLS connection")
    wrk = Wrk(bench.folder, "X25519")
    assert all("X25519" in wrk.negotiated(target) for target in bench.servers.values())
    bench.compare("New connection, X25519", bench.servers, bench.peers, rounds=100, wrk=wrk, connection="close")


def with_two_threads(bench):
    """Both may use both cores, and so may wrk."""
    running = {
        name: bench.deployment(bench.keys, transparency=ON, threads=threads).start()
        for name, threads in {"one thread": 1, "two threads": 2}.items()
    }
    targets = {name: lookups_of(dkad, FEW) for name, dkad in running.items()}
    for work, connection in CONNECTIONS.items():
        bench.compare(work, targets, ["one thread"], connection=connection, is_pinned=False)
    for dkad in running.values():
        dkad.stop()


def idle_connections(bench):
    dkad = bench.deployment(bench.keys, {"https_idle_time": "10m"}).start()
    dkad.lookup(USER)
    before = dkad.memory("VmRSS")
    with contextlib.ExitStack() as held:
        for _ in range(FEW):
            connection = held.enter_context(contextlib.closing(dkad.https()))
            assert ask(connection, lookup_target(USER)).status == 200
        bench.note("Each of 10,000 idle TLS connections", f"{(dkad.memory('VmRSS') - before) / FEW / 1000:.1f} KB")
    dkad.stop()
