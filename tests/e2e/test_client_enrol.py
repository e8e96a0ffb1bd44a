import base64
import json
import os
import shutil
import subprocess

import pytest

from harness import BIN, HOST, NOT_LOOPBACK, REGISTER, free_port, run, wait_for
from harness.certificates import Authority
from harness.dovecot import dovecot
from harness.keys import key_pairs
from harness.mail import message

ALICE = "alice@example.com"
TOKEN = "T" * 40


def request(*words, **options):
    return run(BIN / "dka", "request", "--token", TOKEN, *words, **options)


def test_request_takes_each_kind_of_public_key_and_refuses_each_private_one(folder):
    for public, private in key_pairs(folder):
        made = json.loads(request("--key", public, "--selector", "Work", "--metadata", '{"a": 1.50}').stdout)
        assert made == {
            "token": TOKEN,
            "selector": "work",
            "metadata": {"a": 1.5},
            "public_key": base64.b64encode(public.read_bytes()).decode(),
        }
        refused = request("--key", private, status=2)
        assert "private key" in refused.stderr and refused.stdout == ""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_key_saved_on_windows_is_the_same_key(folder, encoding):
    text = "-----BEGIN PUBLIC KEY-----\nQUFB\n-----END PUBLIC KEY-----\n"
    (folder / "key").write_text(f"\n{text}\n", encoding, newline="\r\n")
    assert request("--key", folder / "key").stdout == request("--key", "-", input=text).stdout
    (folder / "key").write_text(text.replace("PUBLIC", "PRIVATE"), encoding)
    request("--key", folder / "key", status=2)


def test_request_for_deletion_and_wrong_usage():
    assert json.loads(request("--delete").stdout) == {"token": TOKEN, "selector": "default", "delete": True}
    for words in (
        [],
        ["--key", "-", "--delete"],
        ["--key", "/dev/null"],
        ["--key", "/dev/zero"],
        ["--key", "/nonexistent"],
        ["--key", "-", "--metadata", '{}, "delete": true'],
    ):
        request(*words, input="key", status=2)


@pytest.fixture
def served(prepare, dns):
    dns.add_txt("_dka.example.com", f"v=DKA1;dka={HOST}")
    dkad = prepare()
    (dkad.folder / "key").write_bytes(os.urandom(4000))
    return dkad


def is_published(dkad):
    return dkad.key_of(ALICE) == base64.b64encode((dkad.folder / "key").read_bytes()).decode()


def test_register_and_delete_with_smtp_and_a_maildir(served):
    dkad = served.start()
    dkad.token(ALICE)
    mail = ["--smtp", f"smtp://127.0.0.1:{dkad.smtp_port}", "--maildir", dkad.folder / "mail"]
    for version in (1, 2):
        assert f"Version:     {version}" in dkad.dka("register", ALICE, "--key", dkad.folder / "key", *mail).stdout
        assert is_published(dkad)
    dkad.dka("delete", ALICE, *mail)
    assert dkad.key_of(ALICE) is None

    dkad.reload(registration={"require_dkim": True})
    refused = dkad.dka("register", ALICE, "--key", dkad.folder / "key", *mail, status=1).stderr
    assert "dkim-required" in refused and "had no DKIM signature" in refused


@pytest.mark.own_store
def test_a_helper_that_fails_is_named(served, folder):
    dkad, helper = served.start(), folder / "lib/dka/dka-letter"
    helper.parent.mkdir(parents=True), (folder / "bin").mkdir(), dkad.token(ALICE)
    shutil.copy("/bin/false", helper)
    mail = ["--smtp", f"smtp://127.0.0.1:{dkad.smtp_port}", "--maildir", dkad.mail, "--timeout", "3s", *dkad.network]
    error = run(shutil.copy(BIN / "dka", folder / "bin"), "delete", ALICE, *mail, status=75).stderr
    assert f"a mail was passed over, as {helper} exited with status 1" in error


def test_sendmail_and_a_typed_token(served):
    dkad = served.start()
    sendmail = dkad.folder / "sendmail"
    sendmail.write_text(
        f'#!/bin/sh\necho "$@" >> {dkad.folder}/calls\n'
        f'exec swaks --silent 2 --server 127.0.0.1:{dkad.smtp_port} --helo a --from "$3" --to "$5" --data -\n'
    )
    sendmail.chmod(0o755)
    command = ["register", ALICE, "--key", dkad.folder / "key", "--sendmail", sendmail]
    with subprocess.Popen([BIN / "dka", *command, *dkad.network], stdin=subprocess.PIPE, text=True) as client:
        [letter] = wait_for(dkad.letters).values()
        client.communicate(f" {letter.token}\r\n", 60)
    assert client.returncode == 0 and is_published(dkad)
    assert (dkad.folder / "calls").read_text() == f"-i -f {ALICE} -- {REGISTER}\n" * 2

    assert "--token" in dkad.dka(*command, status=75).stderr
    assert "waited 1 second" in dkad.dka(*command, "--token", TOKEN, "--timeout", "1s", status=75).stderr
    assert "--smtp" in dkad.dka(*command[:-1], "/nonexistent", status=3).stderr
    dkad.dka("delete", ALICE, "--sendmail", sendmail, "--token", dkad.exchange(message(ALICE)).token)


@pytest.mark.isolated
@pytest.mark.sleeps
def test_a_submission_server_and_dovecot_over_verified_tls(served, dns, sink, folder, cleanup):
    authority, imap_port = Authority(folder), free_port()
    certificate, key = authority.issue("mail.example.com")
    dns.add(f"mail.example.com. A {NOT_LOOPBACK}")
    dkad = served
    dkad.configure(outbound={"maildir": "state/mail"})
    run("chown", "-R", "nobody:nogroup", dkad.folder)
    dkad.start()
    cleanup.enter_context(dovecot(folder, NOT_LOOPBACK, imap_port, certificate, key, dkad.state))
    submission = sink(
        host=NOT_LOOPBACK,
        tls_context=authority.server_context("mail.example.com"),
        login=(b"alice", b"secret"),
        on_mail=lambda arrival: dkad.send(arrival.letter.raw),
    )
    mail = [
        "--smtp",
        f"smtp://mail.example.com:{submission.port}",
        "--imap",
        f"imap://mail.example.com:{imap_port}",
        "--user",
        "alice",
        "--timeout",
        "30s",
    ]
    trust = ["--mail-ca-file", authority.file]
    (folder / "password").write_text("secret\n")

    dkad.dka("register", ALICE, "--key", dkad.folder / "key", *mail, *trust, "--password-file", folder / "password")
    assert is_published(dkad) and submission.arrivals[1].letter.parsed.get_content_type() == "application/json"
    assert "certificate" in dkad.dka("delete", ALICE, *mail, env={"DKA_PASSWORD": "secret"}, status=3).stderr
    assert "--password-file" in dkad.dka("delete", ALICE, *mail, *trust, status=2, start_new_session=True).stderr
    dkad.dka("delete", ALICE, *mail, *trust, env={"DKA_PASSWORD": "secret"})
    assert dkad.key_of(ALICE) is None
    dkad.dka("delete", ALICE, *mail, *trust, env={"DKA_PASSWORD": "wrong"}, status=3)
