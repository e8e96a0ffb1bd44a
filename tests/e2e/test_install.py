import os
import re

import pytest

from harness import BIN, READER, ROOT, links_in, run, wait_for
from harness.daemon import any_mx
from harness.mail import message
from harness.unit import UNIT, allowed_system_calls, systemd_analyze


def test_the_units_exposure_is_low():
    report = systemd_analyze("security", "--offline=true", UNIT)
    assert float(re.search(r"Overall exposure level for dkad.service: ([\d.]+)", report)[1]) <= 1.6


@pytest.mark.isolated
@pytest.mark.release_only
def test_the_system_call_filter_allows_all_that_the_daemon_calls(prepare, dns, sink, signer):
    server = sink()
    dns.add("example.com. A 127.0.0.1")
    dkad = prepare(outbound={"maildir": "state/mail"}, openpgp={"enabled": True})
    (dkad.folder / "mail").symlink_to("state/mail")
    run("chown", "-R", "nobody:nogroup", dkad.folder)
    dkad.install().start(
        ["strace", "-D", "-f", "-u", "nobody", "-o", dkad.folder / "trace"],
        env={**os.environ, "NOTIFY_SOCKET": str(dkad.folder / "absent")},
    )
    dkad.enrol("alice@example.com", signer=signer, selector="openpgp")
    dkad.lookup("alice@example.com"), dkad.get("/"), dkad.send(message("a@example.com"), to=["postmaster"])
    dkad.reload(outbound=any_mx(server.port))
    dkad.send(message("alice@example.com"))
    dkad.settle()
    pid = dkad.process.pid
    dkad.stop()
    wait_for(lambda: re.search(rf"^{pid} +\+\+\+ exited", (dkad.folder / "trace").read_text(), re.M))
    called = set(re.findall(r"^\d+ +(\w+)\(", (dkad.folder / "trace").read_text(), re.M))
    assert {"fsync" if dkad.store_url else "fdatasync", "accept", "connect"} <= called
    assert called - allowed_system_calls() == set()


def cmake_install(folder, *components):
    for component in components:
        command = ["cmake", "--install", BIN.parent, "--prefix", "/opt/dka", "--component", component]
        run(*command, env={**os.environ, "DESTDIR": str(folder)})
        # Root's list of installed files would be in the way of the user's own.
        (BIN.parent / f"install_manifest_{component}.txt").unlink(missing_ok=True)
    return folder / "opt/dka"


def test_the_client_installs_alone(folder):
    files = sorted(path.name for path in cmake_install(folder, "client").rglob("*") if path.is_file())
    assert files == ["dka", "dka", "dka-letter", "dka.1"]


def test_links_in_the_installed_manual_lead_somewhere(folder):
    pages = list(cmake_install(folder, "server").rglob("*.md"))
    links = [page.parent / target for page in pages for target, _ in links_in(page)]
    assert len(links) > 30 and [link for link in links if not link.exists()] == []


def test_cmake_install_gives_a_complete_tree(folder, prepare):
    prefix = cmake_install(folder, "client", "server")
    assert "ExecStart=/opt/dka/bin/dkad serve" in (prefix / "lib/systemd/system/dkad.service").read_text()
    assert os.access(prefix / "lib/dkad/certbot-hook", os.X_OK) and (prefix / "share/man/man8/dkad.8").exists()
    run(prefix / "bin/dkad", "init", "--local", folder / "trial")
    dkad = prepare()
    dkad.program = prefix / "bin/dkad"
    assert dkad.start().enrol("alice@example.com").result == "stored"
    [reader] = dkad.readers()
    assert run("cat", f"/proc/{reader}/cmdline").stdout.startswith(f"{prefix}/lib/dkad/dkad-reader\0")


def test_each_program_links_only_its_own_part():
    def libraries(program):
        return set(re.findall(r"^\s*lib([a-z]+)", run("ldd", program).stdout, re.M))

    assert libraries(BIN / "dkad") & {"gmime", "rnp"} == set()
    assert {"gmime", "rnp", "seccomp"} <= libraries(READER)
    assert libraries(READER) & {"curl", "ssl", "pq"} == set()
    assert libraries(BIN / "dka") & {"gmime", "ldns", "pq", "rnp", "seccomp", "sqlite", "systemd", "xml"} == set()
    assert not re.search(r"dka::(store|registration)::", run("nm", "--demangle", BIN / "dka").stdout)


@pytest.mark.parametrize("program", [BIN / "dkad", BIN / "dka", READER], ids=lambda program: program.name)
def test_no_program_stands_in_for_openssl(program):
    def symbols(file, *flags):
        return set(re.findall(r"(\w+)(?:@.*)?$", run("nm", "--dynamic", *flags, file).stdout, re.M))

    libraries = re.findall(r"lib(?:crypto|ssl)\S+ => (\S+)", run("ldd", program).stdout)
    theirs = set().union(*(symbols(library, "--defined-only") for library in libraries))
    assert "EVP_KDF_fetch" in theirs and theirs & symbols(program, "--defined-only") == set()
    assert "CRYPTO_set_mem_functions" not in symbols(program)


@pytest.mark.parametrize("example", ["config/dkad.example.toml", "docker/dkad.toml"])
def test_the_example_configs_work(folder, example):
    text = re.sub("state_dir.*", "", (ROOT / example).read_text()).replace("/var/lib/dkad", "state")
    (folder / "dkad.toml").write_text('state_dir = "state"\n' + text)
    run(BIN / "dkad", "init", "--config", folder / "dkad.toml")
    assert run(BIN / "dkad", "check-config", "--config", folder / "dkad.toml").stderr == ""


@pytest.mark.parametrize(
    "words, completions",
    [("dkad d", "dns-records doctor"), ("dkad keys rem", "remove"), ("dkad keys remove a@example.com --a", "--all")],
)
def test_shell_completion(words, completions):
    script = (
        f"source {ROOT}/config/completion.bash; COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); "
        f'_dka_complete {BIN}/"$COMP_WORDS" "${{COMP_WORDS[-1]}}"; echo "${{COMPREPLY[@]}}"'
    )
    assert run("bash", "-c", script).stdout.strip() == completions


@pytest.mark.parametrize("program, page", [("dkad", "dkad.8"), ("dka", "dka.1")])
def test_the_man_page_names_every_command(program, page):
    commands = re.findall(r"^  ([a-z-]+) ", run(BIN / program, "--help").stdout.split("Subcommands:")[1], re.M)
    text = (ROOT / "config" / page).read_text().replace("\\-", "-")
    assert commands and [command for command in commands if command not in text] == []
