"""Importing millions of keys, and looking them up."""
import contextlib
import os
import re
import shutil
import subprocess
import time

from harness import wait_for
from servers import FEW, MANY, MB, PINNED, USER, lookups_of, write_keys

# That of a record with an Ed25519 key for SSH.
SHORT_ANSWER_SIZE = 300


def measure(dkad, *words):
    """Gives a command's seconds, and its peak memory in bytes."""
    started = time.monotonic()
    process = subprocess.Popen(
        [dkad.program, *words, "--config", dkad.file], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    # The kernel's figure for a child that has ended would include the size of this process.
    peak = 0
    while process.poll() is None:
        with contextlib.suppress(FileNotFoundError, ProcessLookupError), open(f"/proc/{process.pid}/status") as status:
            peak = max([peak, *map(int, re.findall(r"VmHWM:\s*(\d+)", status.read()))])
        time.sleep(0.02)
    seconds = time.monotonic() - started
    # An import that has skipped a damaged key has done all of its work too.
    error = process.stderr.read()
    assert process.returncode == 0 or b"damaged or private" in error, error
    return seconds, peak * 1024


def measure_import(dkad, *words):
    return measure(dkad, "keys", "import", *words)


def note_import(bench, work, dkad, keys, count):
    seconds, peak = measure_import(dkad, keys, "--keep-verification")
    bench.note(work, f"{seconds:.0f} s, {count / seconds:,.0f} keys/s, {peak / MB:.0f} MB")


def has_read_every_id(dkad):
    """Until then, misses go to the store."""
    dkad.lookup(f"{os.urandom(8).hex()}@example.com")
    return dkad.metric('dkad_lookup_answers_total{source="filter"}') > 0


def bytes_read_from_disk(dkad):
    with open(f"/proc/{dkad.process.pid}/io") as counts:
        return int(re.search(r"^read_bytes: (\d+)", counts.read(), re.M)[1])


def among(bench, count, **size):
    dkad, keys = bench.deployment(), write_keys(bench.folder / "many", count, **size)
    note_import(bench, f"Import of {count:,} keys", dkad, keys, count)
    keys.unlink()
    bench.note("The store then", f"{(dkad.state / 'dkad.sqlite').stat().st_size / MB:,.0f} MB")
    bench.note("Its journal", f"{sum(file.stat().st_size for file in dkad.journal.iterdir()) / MB:,.0f} MB")
    small = bench.deployment(write_keys(bench.folder / "few", FEW, **size)).start(PINNED)
    started = time.monotonic()
    assert dkad.start(PINNED).key_of(USER)
    bench.note("From start to the first answer", f"{time.monotonic() - started:.2f} s")
    wait_for(lambda: has_read_every_id(dkad), 300)
    # Some kernels drop pages of a file that have lain unused for a minute, even with memory to spare.
    subprocess.run(["cat", dkad.state / "dkad.sqlite"], stdout=subprocess.DEVNULL, check=True)
    # Long enough to fill the cache.
    bench.wrk.run(lookups_of(dkad, count), 10)
    targets = {
        f"{FEW:,} keys": lookups_of(small, FEW),
        f"{count:,} keys": lookups_of(dkad, count),
        "misses among those": lookups_of(dkad, count, "none"),
    }
    before = bytes_read_from_disk(dkad)
    bench.compare("Kept alive", targets, [f"{FEW:,} keys"])
    bench.note("Read from the disk meanwhile", f"{(bytes_read_from_disk(dkad) - before) / MB:,.0f} MB")
    bench.note("The daemon's own memory then", f"{dkad.memory('RssAnon') / MB:.0f} MB")
    small.stop()
    dkad.stop()
    shutil.rmtree(dkad.state)


def million(bench):
    among(bench, MANY)


def ten_million(bench):
    among(bench, 10 * MANY, answer_size=SHORT_ANSWER_SIZE)
