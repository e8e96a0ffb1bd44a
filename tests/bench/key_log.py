"""What the key log costs. Each figure stands beside the same work without it, where there is such work."""
import shutil
import statistics
import time

from enrolments import enrol_for
from harness import free_port, new_address, wait_for
from harness.key_log import ON, User, checkpoint_of, key_of, proof_of, proof_target
from harness.mail import message, payload
from harness.witness import Witness
from servers import PINNED, lookups_of, write_keys

FEW, MANY = 10_000, 1_000_000
MB = 1e6
USER = "user0000001@example.com"


def seconds_for(dkad, *words):
    started = time.monotonic()
    dkad.command(*words, timeout=1800)
    return time.monotonic() - started


def loopback_bytes():
    with open("/proc/net/dev") as devices:
        return next(int(line.split()[1]) for line in devices if line.split()[0] == "lo:")


def beside_none(bench):
    ports = {"off": free_port(), "on": free_port()}
    running = {
        name: bench.deployment(
            bench.keys,
            threads=2,
            outbound={"transport": "relay", "relay": f"smtp://127.0.0.1:{port}"},
            transparency={"enabled": name == "on"},
        ).start()
        for name, port in ports.items()
    }
    signer = bench.signers["Ed25519"]
    rounds = [[enrol_for(2, running[name].smtp_port, port, signer) for name, port in ports.items()] for _ in range(15)]
    ratios = statistics.quantiles(on / off for off, on in rounds)
    off, on = map(statistics.median, zip(*rounds))
    bench.note(
        "Enrolments: log off, log on",
        f"{off:.0f}/s, {on:.0f}/s; {ratios[1]:.2f} (quartiles {ratios[0]:.2f} and {ratios[2]:.2f})",
    )
    for dkad in running.values():
        dkad.stop()
        dkad.configure(threads=1)
        dkad.start(PINNED)
    bench.compare("Kept alive, log", {name: lookups_of(dkad, FEW) for name, dkad in running.items()}, ["off"], rounds=9)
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

    dkad = bench.deployment(transparency=ON)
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
