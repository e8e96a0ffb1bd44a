"""What the key log costs. Each figure stands beside the same work without it, where there is such work."""
import shutil
import time

from harness import new_address, wait_for
from harness.key_log import ON, User, checkpoint_of, key_of, proof_of, proof_target
from harness.mail import message, payload
from harness.witness import Witness
from mails import compare_enrolments
from servers import FEW, MANY, MB, PINNED, TO_MAILDIR, USER, lookups_of, write_keys


def seconds_for(dkad, *words):
    started = time.monotonic()
    dkad.command(*words, timeout=1800)
    return time.monotonic() - started


def loopback_bytes():
    with open("/proc/net/dev") as devices:
        return next(int(line.split()[1]) for line in devices if line.split()[0] == "lo:")


def beside_none(bench):
    running = {
        f"log {name}": bench.deployment(bench.keys, transparency={"enabled": name == "on"}).start()
        for name in ("off", "on")
    }
    compare_enrolments(bench, running)
    for dkad in running.values():
        dkad.stop()
        dkad.start(PINNED)
    bench.compare("Kept alive", {name: lookups_of(dkad, FEW) for name, dkad in running.items()}, ["log off"])
    for dkad in running.values():
        dkad.stop()


def longest_wait_for_proof(dkad):
    """Changes follow each other at once, so each just misses a checkpoint."""
    waits = []
    for address, token in [(address, dkad.token(address)) for address in [new_address() for _ in range(12)]]:
        assert dkad.send(message(address, payload(token, "QUFB"))).code == 250
        started = time.monotonic()
        wait_for(lambda: dkad.get(proof_target(address)).status == 200)
        waits.append(time.monotonic() - started)
    return max(waits)


def waits(bench, dkad):
    alone = longest_wait_for_proof(dkad)
    with Witness() as witness:
        witness.trust(key_of(dkad))
        dkad.reload(transparency={"witnesses": [witness.setting]})
        answering = longest_wait_for_proof(dkad)
        witness.may_answer.clear()
        silent = longest_wait_for_proof(dkad)
        witness.may_answer.set()
        dkad.reload(transparency={"witnesses": []})
    bench.note(
        "From a 250 to its proof, longest of 12: no witness, one, a silent one",
        f"{alone:.2f}, {answering:.2f}, {silent:.2f} s",
    )


def with_a_million(bench):
    keys = write_keys(bench.folder / "million", MANY)
    plain = bench.deployment()
    without = seconds_for(plain, "keys", "import", keys, "--keep-verification")
    size = plain.report("status")["store"]["bytes"]
    plain.configure(transparency=ON)
    bench.note("init, logging 1,000,000 keys", f"{seconds_for(plain, 'init'):.0f} s")
    bench.note("The store's growth by that", f"{(plain.report('status')['store']['bytes'] - size) / MB:.0f} MB")
    shutil.rmtree(plain.state)

    dkad = bench.deployment(transparency=ON, outbound=TO_MAILDIR)
    logged = seconds_for(dkad, "keys", "import", keys, "--keep-verification")
    keys.unlink()
    bench.note("Import of 1,000,000 keys: log off, log on", f"{without:.0f} s, {logged:.0f} s")
    bench.note("verify, with 1,000,000 entries", f"{seconds_for(dkad, 'verify'):.0f} s")

    checkpoint_of(dkad.start(PINNED), MANY)
    lookups = lookups_of(dkad, MANY)
    proofs = lookups._replace(pattern=lookups.pattern.replace("/lookup?", "/proof?"))
    bench.compare("Kept alive, 1,000,000 entries", {"lookups": lookups, "proofs": proofs}, ["lookups"])
    bench.note(
        "A proof's size beside the record", f"{len(proof_of(dkad, USER).body) - len(dkad.lookup(USER).body):,} bytes"
    )

    bench.dns.add_txt("_dka.example.com", f"v=DKA1;dka={dkad.config['hostname']};log={key_of(dkad)}")
    token, before, started = dkad.token(USER), loopback_bytes(), time.monotonic()
    found = User(bench.folder / "auditor", dkad).audit(USER, "--token", token, "--accept")
    assert (found["log_size"], len(found["entries"])) == (MANY, 1)
    bench.note(
        "A first audit",
        f"{time.monotonic() - started:.1f} s; {(loopback_bytes() - before) / MB:.1f} MB with TLS and TCP",
    )
    waits(bench, dkad)
    dkad.stop()


def everything(bench):
    beside_none(bench)
    with_a_million(bench)
