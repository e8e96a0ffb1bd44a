import contextlib
import itertools
import os
import shutil
import signal
import subprocess

from . import Peer, free_port, run, unpacked, wait_for

_names = (f"dka{number}" for number in itertools.count())


def programs():
    """The folder of whichever version was unpacked. Its client programs are installed, at that path from the root."""
    version = max(int(path.name) for path in unpacked("usr/lib/postgresql").iterdir())
    return f"usr/lib/postgresql/{version}/bin"


class Postgres:
    """A cluster of its own in a temporary folder. PostgreSQL refuses to run as root."""

    as_user = {"user": "nobody", "group": "nogroup", "extra_groups": []} if os.geteuid() == 0 else {}

    def __init__(self, folder, standby_of=None, settings=""):
        self.port, self.peer = free_port(), None
        self.folder = folder / f"postgres-{self.port}"
        self.data = self.folder / "data"
        self.folder.mkdir()
        # That user may not be let into the checkout.
        for part in ("usr/lib/postgresql", "usr/share/postgresql"):
            shutil.copytree(
                unpacked(part), self.folder / part, ignore=shutil.ignore_patterns("bitcode", "man", "llvmjit*")
            )
        if self.as_user:
            shutil.chown(self.folder, "nobody")
        options = {**self.as_user, "cwd": self.folder, "env": {}}
        if standby_of:
            run(
                f"/{programs()}/pg_basebackup",
                "--dbname",
                standby_of.url("postgres"),
                "--pgdata",
                self.data,
                "--write-recovery-conf",
                "--checkpoint",
                "fast",
                "--no-sync",
                **options,
            )
        else:
            run(
                self.folder / programs() / "initdb",
                "--pgdata",
                self.data,
                "--username",
                "dkad",
                "--auth",
                "trust",
                "--encoding",
                "UTF8",
                "--locale",
                "C",
                "--no-sync",
                **options,
            )
        with open(self.data / "postgresql.conf", "a") as config:
            config.write(
                f"port = {self.port}\nlisten_addresses = '127.0.0.1'\nunix_socket_directories = ''\n"
                f"max_connections = 200\ndynamic_shared_memory_type = mmap\n{settings}\n"
            )

    def url(self, database):
        return f"postgresql://dkad@127.0.0.1:{self.port}/{database}"

    def sql(self, statement, database="postgres", **options):
        return psql(self.url(database), statement, **options)

    def new_database(self):
        name = next(_names)
        self.sql(f"CREATE DATABASE {name}")
        return self.url(name)

    def start(self):
        self.peer = Peer(
            self.folder / programs() / "postgres",
            "-D",
            self.data,
            log=self.folder / "log",
            port=self.port,
            cwd=self.folder,
            env={},
            **self.as_user,
        )
        wait_for(lambda: self.sql("SELECT 1", status=None))
        return self

    def processes(self):
        pid = self.peer.process.pid
        with open(f"/proc/{pid}/task/{pid}/children") as children:
            return [pid, *map(int, children.read().split())]

    def signal_all(self, number):
        for pid in self.processes():
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, number)

    def kill(self):
        self.peer.process.send_signal(signal.SIGSTOP)
        self.signal_all(signal.SIGKILL)
        self.peer.process.wait()

    def stop(self):
        if self.peer.process.poll() is None:
            self.peer.process.send_signal(signal.SIGQUIT)
            self.peer.process.wait(60)

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


def psql(url, statement, **options):
    return run(
        f"/{programs()}/psql", "-w", "--no-psqlrc", "--no-align", "--tuples-only", url, "-c", statement, **options
    ).stdout.strip()


@contextlib.contextmanager
def holding_a_lock(url, locking="SELECT pg_advisory_lock(1684758884)"):
    """The writers' lock, unless another statement is given. It must end by printing a line."""
    with subprocess.Popen(
        [f"/{programs()}/psql", "--no-psqlrc", "--quiet", url], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as session:
        session.stdin.write(f"{locking};\n")
        session.stdin.flush()
        session.stdout.readline()
        yield
