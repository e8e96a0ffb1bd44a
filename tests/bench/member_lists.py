"""Syncing a list of 100,000 members, beside mail."""
import concurrent.futures
import contextlib
import itertools
import json
import shutil
import time

from harness.key_log import ON
from harness.mail import message, new_key
from harness.postgres import Postgres
from large_stores import measure
from servers import MB

MEMBERS = 100_000
TURNOVER = 1_000


def address_of(number):
    return f"First.Last{number}@example.com"


def write_ldif(path, first):
    with open(path, "w") as file:
        for number in range(first, first + MEMBERS):
            file.write(
                f"dn: uid=u{number},dc=example,dc=com\nobjectClass: inetOrgPerson\ncn: First Last\nsn: Last\n"
                f"mail: {address_of(number)}\nmailAlternateAddress: flast{number}@example.com\n"
                f"entryUUID: {number:08x}-0000-4000-8000-000000000001\n\n"
            )
    return path


def waits_of_mail(dkad, is_done):
    """One client asks for a token twenty times a second."""
    waits = []
    for number in itertools.takewhile(lambda _: not is_done(), itertools.count(MEMBERS // 2)):
        started = time.monotonic()
        assert dkad.send(message(address_of(number))).code == 250
        waits.append(time.monotonic() - started)
        time.sleep(0.05)
    return waits


def note_sync(bench, work, dkad, file):
    with concurrent.futures.ThreadPoolExecutor() as threads:
        syncing = threads.submit(measure, dkad, "members", "sync", file)
        waits = waits_of_mail(dkad, syncing.done)
    seconds, peak = syncing.result()
    assert dkad.count("members") == 2 * MEMBERS
    mails = f"the slowest of {len(waits)} mails: {max(waits) * 1000:.0f} ms"
    bench.note(work, f"{seconds:.1f} s, {peak / MB:.0f} MB; {mails}")


def everything(bench):
    """Every member has an alias and a key, and the key log is on."""
    keys = bench.folder / "members' keys"
    records = ({"email_address": address_of(number), "public_key": new_key(68)} for number in range(MEMBERS))
    keys.write_text("".join(json.dumps(record) + "\n" for record in records))
    today, tomorrow = (write_ldif(bench.folder / f"from {first}", first) for first in (0, TURNOVER))
    with Postgres(bench.folder) as server:
        for name, config in {"SQLite": {}, "PostgreSQL": {"store": {"url": server.new_database()}}}.items():
            dkad = bench.deployment(keys, transparency=ON, outbound={"transport": "maildir"}, **config)
            with contextlib.ExitStack() as stack:
                stack.callback(dkad.start().stop)
                note_sync(bench, f"First sync of {MEMBERS:,} members, {name}", dkad, today)
                note_sync(bench, f"The same list again, {name}", dkad, today)
                note_sync(bench, f"With {TURNOVER:,} leavers and as many joiners, {name}", dkad, tomorrow)
            assert dkad.report("status")["domains"][0]["keys"] == MEMBERS - TURNOVER
            shutil.rmtree(dkad.state)
    shutil.rmtree(server.folder)
