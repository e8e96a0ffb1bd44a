"""Replaying a million changes from the journal."""
import shutil

from harness.key_log import ON
from harness.postgres import Postgres
from large_stores import measure
from servers import MANY, MB, write_keys


def everything(bench):
    """Each change is a new key, which leaves the most to store, and has its entry in the key log."""
    source, backup = bench.deployment(transparency=ON), bench.folder / "empty.backup"
    source.command("backup", backup)
    keys = write_keys(bench.folder / "many", MANY)
    measure(source, "keys", "import", keys)
    keys.unlink()
    expected = source.report("status")["log"]
    assert expected["entries"] == MANY
    for file in source.state.glob("dkad.sqlite*"):
        file.unlink()

    with Postgres(bench.folder) as server:
        for name, config in {"SQLite": {}, "PostgreSQL": {"store": {"url": server.new_database()}}}.items():
            target = bench.deployment(transparency=ON, **config)
            seconds, peak = measure(target, "restore", backup, "--journal", source.journal)
            status = target.report("status")
            assert (status["domains"][0]["keys"], status["log"]) == (MANY, expected)
            bench.note(f"Restore with {MANY:,} changes to replay, into {name}", f"{seconds:.0f} s, {peak / MB:.0f} MB")
            shutil.rmtree(target.state)
    shutil.rmtree(server.folder)
    shutil.rmtree(source.state)
