"""Imports, lookups and enrolments on a PostgreSQL with its default settings, which shares the two cores."""
import re
import statistics
import sys

import distance
from harness import Peer, free_port, run
from harness.key_log import ON
from harness.postgres import Postgres, programs
from large_stores import note_import
from mails import compare_enrolments
from servers import FEW, MANY, PINNED, lookups_of, write_keys


def imports(bench, server):
    dkad, keys = bench.deployment(store={"url": server.new_database()}), write_keys(bench.folder / "many", MANY)
    note_import(bench, f"Import of {MANY:,} keys into PostgreSQL", dkad, keys, MANY)
    keys.unlink()
    size = int(dkad.sql("SELECT pg_total_relation_size('records') + pg_total_relation_size('history')"))
    bench.note("PostgreSQL's disk for each key", f"{size / MANY:,.0f} bytes")
    server.sql(f"DROP DATABASE {dkad.store_url.split('/')[-1]}")
    server.sql("CHECKPOINT")


def round_trip_ms(url):
    words = ["--no-psqlrc", url, "-c", r"\timing"] + ["-c", "SELECT 1"] * 200
    return statistics.median(map(float, re.findall(r"Time: (\S+)", run(f"/{programs()}/psql", *words).stdout)))


def lookups(bench, server):
    def node(**limits):
        return bench.deployment(bench.keys, limits, transparency=ON, store={"url": server.new_database()})

    cached, near, far, port = node(), node(cache_size=0), node(cache_size=0), free_port()
    far.configure(store={"url": far.store_url.replace(f":{server.port}/", f":{port}/")})
    with Peer(sys.executable, distance.__file__, port, server.port, log=bench.folder / "distance.log", port=port):
        trips = [round_trip_ms(dkad.store_url) for dkad in (near, far)]
        bench.note("A query's round trip to PostgreSQL: near, far", "{:.2f} ms, {:.2f} ms".format(*trips))
        running = {"PostgreSQL, cached": cached, "PostgreSQL, uncached": near, "the same, far": far}
        targets = {name: lookups_of(dkad.start(PINNED), FEW) for name, dkad in running.items()}
        bench.compare("Kept alive", {"SQLite": bench.servers["dkad"], **targets}, ["SQLite"], rounds=30)
        steady = bench.wrk.run(lookups_of(far, FEW), 10)
        bench.note("Uncached and far, for 10 s", f"{steady.per_second:,.0f}/s, p99 {steady.p99_ms:.1f} ms")
        database = {"PostgreSQL's own": lookups_of(far, FEW)._replace(pid=server.peer.process.pid)}
        cached.stop()
        near.stop()
        bench.compare("Uncached and far", database, database, rounds=30)
        far.stop()


def everything(bench):
    with Postgres(bench.folder) as server:
        imports(bench, server)
        lookups(bench, server)
        dkad = bench.deployment(bench.keys, threads=2, transparency=ON, store={"url": server.new_database()}).start()
        compare_enrolments(bench, {"PostgreSQL": dkad})
        dkad.stop()
