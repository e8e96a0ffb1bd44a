import collections
import contextlib
import glob
import http.client
import json
import os
import re
import shutil
import signal
import smtplib
import socket
import sqlite3
import ssl
import subprocess
import threading
import time
import urllib.parse

from . import BIN, HOST, READER, REGISTER, free_port, run, wait_for
from .mail import Letter, message, new_key, payload
from .postgres import psql

LOOKUP = "/.well-known/dka/lookup"
Reply = collections.namedtuple("Reply", "code text")


class Response(collections.namedtuple("Response", "status headers body")):
    @property
    def json(self):
        return json.loads(self.body)


def toml(config):
    lines = [f"{key} = {json.dumps(value)}" for key, value in config.items() if not isinstance(value, (dict, tuple))]
    for name, section in config.items():
        # A tuple stands for an array of tables.
        for table in [section] if isinstance(section, dict) else section if isinstance(section, tuple) else []:
            lines.append(f"[{name}]" if table is section else f"[[{name}]]")
            lines += [f"{key} = {json.dumps(value)}" for key, value in table.items() if value is not None]
    return "\n".join(lines) + "\n"


def any_mx(port):
    """The [outbound] section for tests whose mail servers have no certificate."""
    return {"transport": "mx", "mx_port": port, "tls": "opportunistic"}


def lookup_target(address, selector=None):
    query = f"email_address={urllib.parse.quote(address, safe='')}"
    return f"{LOOKUP}?{query}" + (f"&selector={selector}" if selector else "")


def ask(connection, target, method="GET", headers=None):
    connection.request(method, target, headers=headers or {})
    response = connection.getresponse()
    return Response(response.status, response.headers, response.read())


def fields_in(line):
    fields = re.findall(r'(\w+)=("(?:\\.|[^"\\])*"|\S*)', line)
    return {name: json.loads(value) if value.startswith('"') else value for name, value in fields}


def children_of(pid):
    found = []
    for task in glob.glob(f"/proc/{pid}/task/*"):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError), open(f"{task}/children") as children:
            found += map(int, children.read().split())
    return found


class Dkad:
    """A deployment in a folder, and the ways in which its users reach it."""

    program = BIN / "dkad"
    _template = None

    def __init__(self, folder, dns, config, program=None):
        self.program = program or self.program
        self.folder, self.dns, self.process = folder, dns, None
        self.file, self.ca, self.mail = folder / "dkad.toml", folder / "ca.pem", folder / "mail"
        self.https_port, self.smtp_port, self.metrics_port = free_port(), free_port(), free_port()
        self._letters, self._read, self._lock = {}, set(), threading.Lock()
        self.config = {
            "hostname": HOST,
            "domains": ["example.com", "example.org"],
            "state_dir": "state",
            "threads": 2,
            "tls": {"certificate": "fullchain.pem", "private_key": "privkey.pem"},
            "https": {"listen": [f"127.0.0.1:{self.https_port}"]},
            "smtp": {"listen": [f"127.0.0.1:{self.smtp_port}"]},
            "metrics": {"listen": [f"127.0.0.1:{self.metrics_port}"]},
            "outbound": {"transport": "maildir", "maildir": "mail"},
            "dns": {"servers": [dns.address]},
            "limits": {"lookups_per_minute": 10**6},
        }
        self.configure(**config)
        self.state = folder / self.config["state_dir"]
        # Making an RSA key is the slowest step of most tests.
        dkim_key = self.state / "secrets" / "dkim-dka1.pem"
        if Dkad._template:
            self.state.mkdir(0o700, exist_ok=True)
            dkim_key.parent.mkdir(0o700)
            dkim_key.touch(0o600)
            dkim_key.write_bytes(Dkad._template)
        run(self.program, "init", "--local", folder)
        Dkad._template = dkim_key.read_bytes()
        self.tls = ssl.create_default_context(cafile=self.ca if self.ca.exists() else None)

    def configure(self, **changes):
        for key, value in changes.items():
            self.config[key] = {**self.config.get(key, {}), **value} if isinstance(value, dict) else value
        self.file.write_text(toml(self.config))

    # The process

    def install(self, reader=READER):
        """Runs copies of the programs, for a test that changes them or a user who may not be let into the checkout."""
        self.program, self.reader = self.folder / "bin/dkad", self.folder / "lib/dkad/dkad-reader"
        for source, copy in ((BIN / "dkad", self.program), (reader, self.reader)):
            copy.parent.mkdir(parents=True)
            shutil.copy(source, copy)
        return self

    def start(self, prefix=(), **options):
        starts = self.log.count(" is ready")
        with open(self.folder / "log", "ab") as log:
            self.process = subprocess.Popen(
                [*map(str, prefix), self.program, "serve", "--config", self.file],
                stdin=subprocess.DEVNULL,
                stderr=log,
                **options,
            )
        wait_for(lambda: self.log.count(" is ready") > starts or self.process.poll() is not None)
        assert self.process.poll() is None, self.log
        return self

    def stop(self):
        process, self.process = self.process, None
        process.terminate()
        try:
            assert process.wait(30) == 0, self.log[-6000:]
        finally:
            process.kill()

    def kill(self):
        process, self.process = self.process, None
        process.kill()
        assert process.wait() == -signal.SIGKILL, self.log[-6000:]

    def reload(self, **changes):
        def count():
            return len(re.findall("reloaded |keeping the old config", self.log))

        before = count()
        if changes:
            self.configure(**changes)
        self.process.send_signal(signal.SIGHUP)
        wait_for(lambda: count() > before)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        print(self.log[-6000:])
        if self.process:
            self.stop()

    @property
    def log(self):
        return (self.folder / "log").read_text() if (self.folder / "log").exists() else ""

    def readers(self):
        """The ids of the processes that jobs are forked from."""
        return children_of(self.process.pid)

    def jobs(self):
        return [job for reader in self.readers() for job in children_of(reader)]

    def memory(self, field="VmHWM"):
        """In bytes."""
        with open(f"/proc/{self.process.pid}/status") as status:
            return int(re.search(rf"{field}:\s*(\d+)", status.read())[1]) * 1024

    def command(self, *words, **options):
        return run(self.program, *words, "--config", self.file, **options)

    @property
    def network(self):
        return ["--dns", self.dns.address, "--ca-file", str(self.ca), "--connect-to", f"127.0.0.1:{self.https_port}"]

    def dka(self, *words, **options):
        return run(BIN / "dka", *words, *self.network, **options)

    def report(self, *words, **options):
        return json.loads(self.command(*words, "--json", **options).stdout)

    def doctor(self, *flags, **options):
        ports = ["--https-port", self.https_port, "--smtp-port", self.smtp_port]
        return self.command("doctor", "--ca-file", self.ca, *ports, *flags, **options)

    def checks(self):
        """The last finding of each of doctor's checks."""
        return {check["check"]: check for check in json.loads(self.doctor("--json", status=None).stdout)["checks"]}

    def import_keys(self, *records, flags=(), **options):
        return self.command(
            "keys", "import", "-", *flags, input="".join(json.dumps(r) + "\n" for r in records), **options
        )

    @property
    def journal(self):
        return self.folder / self.config.get("history", {}).get("journal", self.state / "journal")

    def notices(self, count):
        """The letters that answer no mail, of which there must be that many."""
        self.settle()
        found = [letter for letter in self.letters().values() if letter["DKA-Notice"]]
        assert len(found) == count, [(letter["To"], letter["Subject"]) for letter in found]
        return sorted(found, key=lambda letter: (letter["To"], letter["DKA-Notice"]))

    def audit_lines(self, count):
        """The fields of each, once there are that many."""
        wait_for(lambda: len(re.findall(r" audit .*\n", self.log)) >= count)
        return [fields_in(line) for line in re.findall(r" audit .*\n", self.log)]

    @property
    def store_url(self):
        return self.config.get("store", {}).get("url")

    def count(self, table):
        return self.number(f"SELECT count(*) FROM {table}")

    def number(self, query):
        found = self.sql(query)
        return int(found if self.store_url else found[0][0])

    def sql(self, *statements):
        """In one transaction. Returns what the last gives."""
        if self.store_url:
            return psql(self.store_url, "; ".join(statements))
        with contextlib.closing(sqlite3.connect(self.state / "dkad.sqlite", timeout=20)) as database, database:
            return [database.execute(statement).fetchall() for statement in statements][-1]

    # HTTP

    def https(self, source=None, name=HOST):
        connection = http.client.HTTPSConnection(name, timeout=30, context=self.tls)
        connection.sock = self.tls.wrap_socket(
            socket.create_connection(("127.0.0.1", self.https_port), 30, source and (source, 0)), server_hostname=name
        )
        return connection

    def get(self, target, method="GET", headers=None, **options):
        with contextlib.closing(self.https(**options)) as connection:
            return ask(connection, target, method, headers)

    def lookup(self, address, selector=None, **options):
        return self.get(lookup_target(address, selector), **options)

    def key_of(self, address, selector=None):
        response = self.lookup(address, selector)
        assert response.status in (200, 404), response
        return response.json.get("public_key")

    def newest(self, address, selector=None, **options):
        """The lookup that ignores letter case."""
        return self.get(lookup_target(address, selector) + "&case=ignore", **options)

    def warm_cache(self, address):
        """Returns once its key is in the cache to stay."""

        def is_a_hit():
            hits = 'dkad_lookup_answers_total{source="cache"}'
            before = self.metric(hits)
            return self.key_of(address) and self.metric(hits) > before

        # The follower drops the key once more when it brings its change. A hit shows that it lags by less than this.
        time.sleep(1)
        wait_for(is_a_hit)

    def monitor(self, path):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.metrics_port, timeout=30)) as connection:
            return ask(connection, path)

    def metric(self, name):
        return float(re.search(rf"^{re.escape(name)} (\S+)$", self.monitor("/metrics").body.decode(), re.M)[1])

    # Mail

    def smtp(self, source=None):
        return smtplib.SMTP("127.0.0.1", self.smtp_port, "client.example.com", 60, source and (source, 0))

    def send(self, raw, envelope="sender@example.com", to=(REGISTER,), source=None):
        with contextlib.closing(self.smtp(source)) as client:
            client.ehlo()
            assert client.mail(envelope)[0] == 250
            for recipient in to:
                assert client.rcpt(recipient)[0] == 250
            code, text = client.data(raw)
        return Reply(code, text.decode())

    def letters(self):
        """By the id of the mail that each answers."""
        new = self.mail / "new"
        with self._lock:
            for name in set(os.listdir(new) if new.exists() else []) - self._read:
                letter = Letter((new / name).read_bytes())
                self._letters[letter.id] = letter
                self._read.add(name)
            return dict(self._letters)

    def answer_to(self, reply, seconds=30):
        assert reply.code == 250, reply
        assert self.result_of(reply) in ("token", "stored", "deleted", "rejected")
        return wait_for(lambda: self.letters().get(id_of(reply)), seconds)

    def result_of(self, reply):
        # Another thread may log the answer's delivery first.
        return re.search(rf"mail\W+id\W+{id_of(reply)}.*?result\W+(\w+)", self.log)[1]

    def exchange(self, raw, **options):
        return self.answer_to(self.send(raw, **options))

    def token(self, address):
        return self.exchange(message(address)).token

    def enrol(self, address, key=None, signer=None, **members):
        """Both steps. Returns the last letter."""
        key = key or (None if members.get("delete") else new_key())
        reply = message(address, payload(self.token(address), key, **members))
        return self.exchange(signer.sign(reply) if signer else reply)

    def event(self, kind, id):
        """The fields of the first such line in the log."""
        return fields_in(wait_for(lambda: re.search(rf"{kind} id={id} .*\n", self.log))[0])

    def delivery_to(self, address):
        """Asks for a token, and returns how the first attempt to deliver it went."""
        return self.event("delivery", id_of(self.send(message(address))))

    def first_error(self):
        return wait_for(lambda: [mail["last_error"] for mail in self.report("queue", "list") if mail["attempts"]])[0]

    def settle(self):
        """Waits until all that was queued has left."""
        wait_for(lambda: self.metric("dkad_queue_mails") == 0)


def id_of(reply):
    return re.search(r"\(id (\w+)\)", reply.text)[1]
