"""A token reaches only its owner, and cannot undo a later change."""
import concurrent.futures
import email.quoprimime
import mailbox
import urllib.parse

import pytest

from harness import HOST, REGISTER, new_address, wait_for
from harness.daemon import any_mx, id_of
from harness.keys import GnuPG
from harness.mail import attachment, entity, message, multipart, payload, reply_to
from harness.signing import Signer
from harness.wks import SUBMISSION, Client, wkd

TICKET = "Message-ID: <ticket-7@example.com>\r\n"

CHANGES = {
    "replaced": lambda dkad, address: dkad.enrol(address, "QkJC"),
    "published again": lambda dkad, address: dkad.enrol(address, "QUFB"),
    "deleted": lambda dkad, address: dkad.enrol(address, delete=True),
    "removed": lambda dkad, address: dkad.command("keys", "remove", address),
    "imported": lambda dkad, address: dkad.import_keys(
        *({"email_address": each, "public_key": "QkJC"} for each in (new_address(), address)), flags=["--replace"]
    ),
}


def use(dkad, address, token, key="RVZF", **members):
    return dkad.exchange(message(address, payload(token, key, **members)))


@pytest.mark.parametrize("change", CHANGES)
def test_a_spare_token_cannot_undo_a_change(shared, change):
    dkad, address = shared(), new_address()
    dkad.enrol(address, "QUFB")
    spellings = address, address.replace("user", "UsEr"), '"{}"@{}'.format(*address.split("@"))
    spares = {spelling: dkad.token(spelling) for spelling in spellings}
    CHANGES[change](dkad, address)
    before = dkad.command("keys", "show", address, "--json", status=None).stdout
    for spelling, token in spares.items():
        for letter in (use(dkad, spelling, token), use(dkad, spelling, token, None, delete=True)):
            assert letter.outcome == "token-invalid" and "Ask for a new token" in letter.words
            assert "still good" not in letter.words
        assert use(dkad, spelling, token, selector=f"other{spellings.index(spelling)}").outcome == "stored"
    assert dkad.command("keys", "show", address, "--json", status=None).stdout == before
    assert dkad.enrol(address).outcome == "stored"


def test_an_erasure_stops_the_tokens_of_another_letter_case(shared):
    dkad, address = shared(), new_address()
    dkad.enrol(address)
    spare = dkad.token(upper := address.replace("user", "USER"))
    dkad.command("keys", "remove", address, "--all")
    assert use(dkad, upper, spare).outcome == "token-invalid"


def test_what_changes_no_key_of_the_address_stops_no_token(shared):
    dkad, address = shared(), new_address()
    token = dkad.token(address)
    assert dkad.enrol(address, delete=True).outcome == "deleted" and dkad.enrol(address, "!").outcome == "key-invalid"
    dkad.enrol(address.replace("@", "+tag@"))
    dkad.enrol(address, selector="work")
    assert use(dkad, address, token).outcome == "stored"


def test_a_spare_token_stays_stopped_after_a_restore_and_a_new_seal_key(dkad, prepare):
    address = new_address()
    spare = dkad.token(address)
    dkad.enrol(address)
    dkad.command("backup", dkad.folder / "backup")
    moved = prepare()
    moved.command("restore", dkad.folder / "backup", "--journal", dkad.journal)
    moved.command("rotate-seal")
    assert use(moved.start(), address, spare).outcome == "token-invalid"
    assert use(moved, address, spare, selector="work").outcome == "stored"


def test_a_reply_that_quotes_a_stopped_token_and_a_new_one_uses_the_new_one(shared, alices_keys):
    dkad, address = shared(registration={"attached_keys": True}), new_address()
    old = dkad.token(address)
    dkad.enrol(address, selector="ssh")
    text = entity(f"publish\n> {old}\n> {dkad.token(address)}\n")
    assert dkad.exchange(message(address, multipart(text, attachment(alices_keys["ssh"].file)))).outcome == "stored"


@pytest.fixture
def wks(shared, folder, cleanup):
    dkad, gpg = shared(openpgp={"enabled": True}), cleanup.enter_context(GnuPG(folder / "gnupg"))
    gpg("--import", input=wkd(dkad, "key-submission").body, text=False)
    return Client(dkad, gpg)


def test_a_spare_wkd_nonce_cannot_undo_a_change(wks):
    address = new_address()
    nonce = wks.nonce_for(address, wks.gpg.generate(address))
    wks.dkad.enrol(address, "QUFB", selector="openpgp")
    assert wks.respond(address, nonce, "").outcome == "token-invalid" and wks.dkad.key_of(address, "openpgp") == "QUFB"


def test_a_token_mail_answers_only_a_message_id_that_the_domain_signed(shared):
    dkad = shared()
    signer, request = Signer(dkad.dns), message(new_address(), headers=TICKET)
    signed = signer.sign(request)
    assert [dkad.exchange(signed)[name] for name in ("In-Reply-To", "References")] == ["<ticket-7@example.com>"] * 2
    for forged in (
        request,
        signer.sign(request.replace(REGISTER.encode(), b"eve@example.net")),
        signer.sign(request, include_headers=[b"from", b"to"]),
        TICKET.encode() + signer.sign(message(new_address(), headers="Message-ID: <1@example.com>\r\n")),
    ):
        letter = dkad.exchange(forged)
        assert letter.result == "token" and b"ticket-7" not in letter.raw


def test_a_wkd_confirmation_request_does_the_same(wks):
    address = new_address()
    key = entity(wks.gpg.export("--armor", wks.gpg.generate(address)).decode(), "application/pgp-keys")
    request = TICKET.encode() + wks.mail(address, key)
    forged, signed = (wks.dkad.exchange(raw, to=[SUBMISSION]) for raw in (request, Signer(wks.dkad.dns).sign(request)))
    assert forged.result == "token" and b"ticket-7" not in forged.raw
    assert signed["In-Reply-To"] == "<ticket-7@example.com>"


def test_the_asker_cannot_work_out_the_message_id_of_a_token_mail(shared):
    dkad = shared()
    ids = {dkad.exchange(message(new_address()))["Message-ID"].split("@")[1] for _ in range(2)}
    assert len(ids) == 2 and all(each.endswith(f".{HOST}>") for each in ids)


def test_a_letter_without_a_token_is_threaded_for_anyone(shared):
    dkad = shared()
    asked = dkad.exchange(message(new_address()))
    for key in ("!", "QUFB"):
        letter = dkad.exchange(reply_to(asked, payload(asked.token, key), TICKET))
        assert letter["In-Reply-To"] == "<ticket-7@example.com>"


def test_runs_of_dka_that_share_a_mailbox_each_take_their_own_token(dkad, dns):
    dns.add_txt("_dka.example.com", f"v=DKA1;dka={HOST}")
    mail = ["--smtp", f"smtp://127.0.0.1:{dkad.smtp_port}", "--maildir", dkad.mail]

    def register(selector):
        dkad.dka("register", "alice@example.com", "--key", "-", "--selector", selector, *mail, input="AAA")

    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        list(pool.map(register, "abcdef"))
    assert [dkad.key_of("alice@example.com", selector) for selector in "abcdef"] == ["QUFB"] * 6


def link(token):
    return f"https://{HOST}/#token={token}&address=a%40example.com"


QUOTES = {
    "whole": lambda token: f"451 blocked URL {link(token)}",
    "for good": lambda token: f"554 5.7.1 blocked URL {link(token)}",
    "taken": lambda token: f"250 Queued, with a warning on {link(token)}",
    "escaped": lambda token: f"451 see https://filter.example/?url={urllib.parse.quote(link(token), safe='')}",
    "lower case": lambda token: f"451 blocked URL {link(token).lower()}",
    "cut short": lambda token: f"451 blocked URL https://{HOST}/#token={token[:36]}...",
    "two lines": lambda token: f"451-blocked URL https://{HOST}/#token={token[:17]}\r\n451 {token[17:]}",
    "no SMTP": lambda token: f"{'blocked ' * 8}{token}",
}


@pytest.mark.parametrize("quote", QUOTES)
def test_a_token_that_a_server_quotes_is_masked(start, dns, sink, quote):
    server = sink(verdict=lambda letter: QUOTES[quote](letter.token))
    dns.add("example.com. A 127.0.0.1")
    dkad = start(domains=["example.com"], outbound=any_mx(server.port))
    delivery, token = dkad.delivery_to(new_address()), server.wait().letter.token
    assert "*" * 16 in delivery["detail"]
    shown = dkad.log
    if delivery["result"] == "deferred":
        shown += dkad.first_error() + dkad.command("queue", "list").stdout + dkad.doctor(status=None).stdout
    assert not [start for start in range(33) if token[start : start + 8].lower() in shown.lower()]


def test_a_token_in_a_senders_address_is_masked(shared):
    dkad = shared()
    token = dkad.token(new_address())
    replies = [
        dkad.send(message(f"bounce+{token}@example.net")),
        dkad.send(message("nobody"), envelope=f"bounce-{token}@example.net"),
    ]
    assert all("*" * 40 in str(dkad.event("mail", id_of(reply))) for reply in replies) and token not in dkad.log


def test_a_token_in_mail_for_the_postmaster_is_masked_and_nothing_else(dkad):
    token, lookalike = dkad.token(new_address()), "aB3" * 13 + "c"
    quoted = email.quoprimime.body_encode(f"{'Is this phishing? ' * 2}{link(token)}\n{lookalike}\n")
    assert token not in quoted
    parts = entity(f"It says {token}."), entity(quoted, encoding="quoted-printable")
    assert dkad.send(message("a@example.net", multipart(*parts)), to=["postmaster"]).code == 250
    [kept] = wait_for(lambda: list(mailbox.Maildir(dkad.state / "postmaster", create=False)))
    plain, decoded = (part.get_payload(decode=True).decode() for part in kept.get_payload())
    assert plain == f"It says {'*' * 40}." and link("*" * 40) in decoded and lookalike in decoded
