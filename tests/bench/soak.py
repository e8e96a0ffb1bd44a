"""Every greedy client at once, beside an honest one, under the default limits."""
import base64
import collections
import contextlib
import itertools
import multiprocessing
import os
import random
import re
import statistics
import time

from harness import greed, new_address
from harness.daemon import ask, lookup_target
from harness.keys import GnuPG
from harness.mail import message, new_key, payload
from harness.openpgp import Key
from harness.wks import SUBMISSION, wkd
from servers import FEW, MB, TO_MAILDIR, UNLIMITED

SECONDS, HONEST = 120, "127.0.0.100"
# The honest client must itself stay within 600 lookups a minute.
HONEST_PAUSE = 0.08
LONGEST_P99_MS, MOST_MEMORY = 100, 400 * MB
FORK = multiprocessing.get_context("fork")
SHARES = {"unsent_answers", "message_memory", "mails_per_client_per_hour", "pending_keys", "postmaster_size"}


def greedy_clients(dkad, gpg):
    """Each is one round of a client's greed, by name."""
    large = [new_address() for _ in range(100)]
    dkad.import_keys(*[{"email_address": address, "public_key": new_key(greed.LARGE)} for address in large])
    search = greed.search_target(greed.publish_under_nine_addresses(dkad).fingerprint)
    submissions, for_postmaster = [greed.large_submission(dkad, gpg) for _ in range(10)], greed.large_mail()

    def read_nothing(addresses, sources):
        with contextlib.ExitStack() as stack:
            for source in sources:
                greed.ask_and_read_nothing(stack, dkad, addresses, source)
            time.sleep(20)
        # Until dkad has seen them close, they count against the client's connections.
        time.sleep(1)

    def search_at_once():
        with contextlib.ExitStack() as stack:
            connections = [stack.enter_context(contextlib.closing(dkad.https("127.0.2.1"))) for _ in range(250)]
            for _ in range(10):
                for connection in connections:
                    connection.request("HEAD", search)
                for connection in connections:
                    connection.getresponse().read()
                time.sleep(1)
        time.sleep(1)

    def stall():
        with contextlib.ExitStack() as stack:
            greed.stall_in_data(stack, dkad, "127.0.3.1")
            time.sleep(20)

    return {
        "600 connections for one key": lambda: read_nothing(large[:1] * 200, [f"127.0.1.{n}" for n in (1, 2, 3)]),
        "100 connections for distinct keys": lambda: read_nothing(large, ["127.0.1.4"]),
        "searches": search_at_once,
        "stalls": stall,
        "made-up addresses": lambda: dkad.send(message(f"{os.urandom(8).hex()}@example.com"), source="127.0.4.1"),
        "submissions": lambda: dkad.send(random.choice(submissions), to=[SUBMISSION], source="127.0.5.1"),
        "postmaster": lambda: dkad.send(for_postmaster, to=["postmaster"], source="127.0.6.1"),
    }


def repeat(round_of_greed):
    # Real clients have machines of their own, so these must not push the honest one off the processor.
    os.nice(10)
    while True:
        round_of_greed()


class HonestClient:
    def __init__(self, dkad, gpg):
        self.dkad, self.times_ms = dkad, collections.defaultdict(list)
        key = Key()
        certificate = base64.b64encode(key.packet + key.user_id("honest@example.com")).decode()
        dkad.enrol("honest@example.com", certificate, selector="openpgp")
        self.search, self.submission = greed.search_target(key.fingerprint), greed.large_submission(dkad, gpg, 0)

    def timed(self, kind, request, *words, **options):
        """Gives the answer, which must be a success."""
        started = time.monotonic()
        answer = request(*words, **options)
        self.times_ms[kind].append(1000 * (time.monotonic() - started))
        assert answer[0] in (200, 250), (kind, answer[0], answer[-1])
        return answer

    def look_up(self):
        dkad, chance, deadline = self.dkad, random.Random(1), time.monotonic() + SECONDS
        with contextlib.closing(dkad.https(HONEST)) as kept:

            def anyone():
                return lookup_target(f"user{chance.randrange(FEW):07}@example.com")

            for request in itertools.cycle([
                lambda: ask(kept, anyone()),
                lambda: dkad.get(anyone(), source=HONEST),
                lambda: wkd(dkad, "honest", source=HONEST),
                lambda: dkad.get(self.search, source=HONEST),
                lambda: dkad.monitor("/metrics"),
            ]):
                if time.monotonic() > deadline:
                    return self.times_ms
                self.timed("HTTP", request)
                time.sleep(HONEST_PAUSE)

    def send_mail(self):
        dkad, deadline = self.dkad, time.monotonic() + SECONDS
        for turn in itertools.takewhile(lambda _: time.monotonic() < deadline, itertools.count()):
            address = new_address()
            token = dkad.answer_to(self.timed("mail", dkad.send, message(address), source=HONEST)).token
            self.timed("mail", dkad.send, message(address, payload(token, new_key(80_000))), source=HONEST)
            self.timed("mail", dkad.send, message(address), to=["postmaster"], source=HONEST)
            if turn % 20 == 0:
                self.timed("WKD submissions", dkad.send, self.submission, to=[SUBMISSION], source=HONEST)
            time.sleep(1)
        return self.times_ms


def p99(times):
    return statistics.quantiles(times, n=100, method="inclusive")[-1]


def everything(bench):
    defaults = dict.fromkeys(UNLIMITED)
    dkad = bench.deployment(bench.keys, defaults, threads=2, openpgp={"hkp": True}, outbound=TO_MAILDIR).start()
    with contextlib.ExitStack() as stack:
        gpg = stack.enter_context(GnuPG(dkad.folder / "gnupg"))
        processes = {name: FORK.Process(target=repeat, args=[each]) for name, each in greedy_clients(dkad, gpg).items()}
        honest = HonestClient(dkad, gpg)
        for process in processes.values():
            process.start()
            stack.callback(process.kill)
        # Reading the letters would hold up the lookups of the same process.
        results, its_end = multiprocessing.Pipe(duplex=False)
        mailing = FORK.Process(target=lambda: its_end.send(honest.send_mail()))
        mailing.start()
        stack.callback(mailing.kill)
        its_end.close()
        times = {**honest.look_up(), **results.recv()}
        assert [name for name, process in processes.items() if not process.is_alive()] == []
    refused = re.findall(r'dkad_limit_refusals_total\{limit="(\w+)"\} [1-9]', dkad.monitor("/metrics").body.decode())
    times["all"] = list(itertools.chain(*times.values()))
    for kind, each in times.items():
        bench.note(f"Soak, the honest client: {kind}", f"{len(each):,} without an error; p99 {p99(each):.0f} ms")
    bench.note("Soak: peak memory; limits that were met", f"{dkad.memory() / MB:.0f} MB; {', '.join(refused)}")
    assert SHARES <= set(refused)
    assert p99(times["all"]) < LONGEST_P99_MS and dkad.memory() < MOST_MEMORY
    dkad.stop()
