"""dkim-validation means that the owner's domain signed this very request. The forgers here hold a live token."""
import pytest

from harness import BIN, HOST, REGISTER, new_address
from harness.mail import attachment, entity, message, multipart, new_key, payload
from harness.signing import Signer

OUR_TO = f"To: {REGISTER}\r\n".encode()
ALL = [b"from", b"to", b"cc", b"subject"]
OPENDKIM_JOBS = 'dkad_reader_requests_total{kind="opendkim"}'


@pytest.fixture
def dkad(shared):
    return shared(registration={"aliases": ["Keys+dka@Example.net"], "attached_keys": True})


@pytest.fixture
def signer(dkad):
    return Signer(dkad.dns)


def request(dkad, address, sender=None, key="QUFB", **options):
    return message(sender or address, payload(dkad.token(address), key) + "\n", **options)


def fate(dkad, address, raw, selector=None):
    """The key is stored either way. Gives "marked", or else the cause in the log."""
    letter = dkad.exchange(raw)
    assert letter.result == "stored"
    is_marked = "dkim-validation" in dkad.lookup(address, selector).json["verification_methods"]
    assert ("is not marked" in letter.words) != is_marked
    return "marked" if is_marked else dkad.event("mail", letter.id)["dkim_cause"]


def with_a_hidden_from(dkad, signer, victim):
    own = f"From: {new_address()}\r\n".encode()
    signed = signer.sign(own + request(dkad, victim).split(b"\r\n", 1)[1])
    return f"From: {victim}\r\n".encode() + signed.replace(own, b"X-Pad: x\r" + own)


def with_an_early_end(dkad, signer, victim):
    """The signed body, in which the victim's From stands, was to be read as more of the header."""
    body = f"From: {victim}\r\n\r\n{payload(dkad.token(victim), 'QUFB')}\r\n".encode()
    own = f"From: {new_address()}\r\n".encode()
    signed = signer.sign(own + OUR_TO + b"\r\n" + body)
    return signed.replace(own, b"X-Pad: x\r" + own).replace(OUR_TO + b"\r\n", OUR_TO[:-2] + b"\r\r\n")


def with_a_cr_for_a_space(dkad, signer, victim):
    signed = signer.sign(request(dkad, victim, victim.replace("user", "us er")))
    return signed.replace(b"From: us er", b"From: us\rer")


@pytest.mark.parametrize("forge", [with_a_hidden_from, with_an_early_end, with_a_cr_for_a_space])
def test_a_lone_cr_gets_a_colleague_no_mark(dkad, signer, forge):
    victim = new_address()
    assert fate(dkad, victim, forge(dkad, signer, victim)) == "lone-cr"


def test_no_forgery_gets_past_require_dkim(shared):
    dkad, victim = shared(registration={"require_dkim": True}), new_address()
    signer = Signer(dkad.dns)
    forgeries = [forge(dkad, signer, victim) for forge in (with_a_hidden_from, with_an_early_end)]
    forgeries.append(signer.sign(request(dkad, victim).replace(OUR_TO, b"To: eve@example.net\r\n")))
    letters = [dkad.exchange(raw) for raw in forgeries]
    assert {letter.outcome for letter in letters} == {"dkim-required"} and dkad.key_of(victim) is None
    assert "stray carriage return" in letters[0].words and f"Put {REGISTER} in To" in letters[2].words


@pytest.mark.parametrize(
    "recipients",
    [
        f"To: Domain Key Authority <{REGISTER.upper()}>",
        f"To: \"'{REGISTER}'\" <{REGISTER}>",
        f"To: {REGISTER} <{REGISTER}>",
        f"To: =?utf-8?B?QsO8Y2hlcg==?=\r\n <{REGISTER}>",
        f'To: "register"@{HOST} (keys)',
        f'To: "Doe, Jo" <jo@example.net>, Zoë <zoe@bücher.example>,\r\n\t{REGISTER}',
        f"To: keys: jo@example.net, {REGISTER};",
        f"To: undisclosed-recipients:;\r\nCc: {REGISTER}",
        f"Cc: {REGISTER}",
        f"To: key-submission@{HOST}",
        "To: register-dka@example.com",
        "To: Register-DKA@example.org",
        "To: keys+dka@example.net",
    ],
)
def test_a_mail_that_is_signed_as_ours_is_marked(dkad, signer, recipients):
    address = new_address()
    raw = request(dkad, address).replace(OUR_TO, recipients.encode() + b"\r\n")
    assert fate(dkad, address, signer.sign(raw, include_headers=ALL)) == "marked"


@pytest.mark.parametrize(
    "recipients",
    [
        "To: eve@example.net",
        "X-To: nobody",
        "To: undisclosed-recipients:;",
        f"To: eve@example.net\r\nBcc: {REGISTER}\r\nReply-To: {REGISTER}\r\nResent-To: {REGISTER}",
        f'To: "{REGISTER}" <eve@example.net>',
        f"To: {REGISTER} <eve@example.net>",
        f"To: eve@example.net ({REGISTER})",
        f'To: "{REGISTER}"@example.net',
        f"To: {REGISTER}.example.net",
        f"To: {REGISTER}@example.net",
        f"To: un{REGISTER}",
        f"To: postmaster@{HOST}",
        "To: register@example.com",
        "To: register-dka@example.net",
        "To: keys@example.net",
        "To: " + "g:" * 1000 + "eve@example.net",
    ],
    ids=lambda text: text[:60],
)
def test_a_mail_that_was_signed_for_someone_else_is_not(dkad, signer, recipients):
    address = new_address()
    raw = request(dkad, address).replace(OUR_TO, recipients.encode() + b"\r\n")
    signed = signer.sign(raw, include_headers=[*ALL, b"bcc", b"reply-to", b"resent-to"])
    assert fate(dkad, address, signed) == "not-to-us"


@pytest.mark.parametrize("added, signed", [("To", [b"from", b"to"]), ("Cc", [b"from", b"to"]), ("To", [b"from"])])
def test_our_address_counts_only_where_the_signature_covers_it(dkad, signer, added, signed):
    address = new_address()
    raw = signer.sign(request(dkad, address).replace(OUR_TO, b"To: eve@example.net\r\n"), include_headers=signed)
    assert fate(dkad, address, f"{added}: {REGISTER}\r\n".encode() + raw) == "not-to-us"


def test_a_broken_signature_that_covers_our_address_does_not_help_a_good_one_that_does_not(dkad, signer):
    address = new_address()
    raw = signer.sign(request(dkad, address, subject="old")).replace(b"Subject: old", b"Subject: new")
    assert fate(dkad, address, signer.sign(raw, include_headers=[b"from"])) == "not-to-us"


def test_a_stolen_token_in_a_new_subject_does_not_revive_an_old_signed_mail(dkad, signer, alices_keys):
    address, key = new_address(), alices_keys["ssh"]
    old = signer.sign(message(address, multipart(entity("publish"), attachment(key.file)), subject=dkad.token(address)))
    assert fate(dkad, address, old, "ssh") == "marked"
    dkad.enrol(address, selector="ssh", delete=True)
    assert fate(dkad, address, f"Subject: {dkad.token(address)}\r\n".encode() + old, "ssh") == "subject-unsigned"


@pytest.mark.parametrize(
    "text, boundary",
    [
        ("Who are you?\n\n-----Original Message-----\n{}", "B"),
        ("-----Original Message-----\nFrom: Eve\n\nIn MIME format\n{}", "B"),
        ("\n-----Original Message-----\nFrom: Eve\n\n{}", "---Original Message-----"),
        ("In MIME format.\n--A\nContent-Type: text/plain\n\nWho are you?\n{}\n--A--", "B"),
    ],
)
def test_an_unsigned_content_type_does_not_turn_a_quotation_into_a_request(dkad, signer, text, boundary):
    address = new_address()
    quoted = f"--{boundary}\nContent-Type: text/plain\n\n{payload(dkad.token(address), 'QUFB')}\n--{boundary}--\n"
    signed = signer.sign(message(address, text.format(quoted)))
    forged = signed.replace(b"text/plain; charset=utf-8", f'multipart/mixed; boundary="{boundary}"'.encode())
    assert fate(dkad, address, forged) == "type-unsigned"


@pytest.mark.parametrize(
    "preamble, signs_type",
    [("", False), ("\r\n", False), ("This is a multi-part message in MIME format.\r\n\r\n", False), ("Hi\r\n", True)],
)
def test_an_attached_request_is_marked_whether_or_not_its_type_is_signed(dkad, signer, preamble, signs_type):
    address = new_address()
    text = multipart(entity("Here it is."), entity("<p>Here it is.</p>", "text/html"), subtype="alternative")
    raw = message(address, multipart(text, attachment(payload(dkad.token(address), "QUFB"), name="key.txt")))
    raw = raw.replace(b"\r\n\r\n", b"\r\n\r\n" + preamble.encode(), 1)
    assert fate(dkad, address, signer.sign(raw, include_headers=ALL + [b"content-type"] * signs_type)) == "marked"


@pytest.mark.parametrize("header", ["Auto-Submitted: auto-generated", "List-Unsubscribe: <mailto:stop@example.com>"])
def test_an_assistants_mail_and_a_relays_unsubscribe_link_keep_the_mark(dkad, signer, header):
    address = new_address()
    assert fate(dkad, address, header.encode() + b"\r\n" + signer.sign(request(dkad, address))) == "marked"


@pytest.mark.parametrize(
    "local_part, sender",
    [
        ("Jo.Doe+tag", '"Doe, Jo (Sales" <{}>'),
        ("o'brien", "{} (Jo <a@example.net>)"),
        ('"jo doe"', "Jo <{}>"),
        ("zoë", "Zoë\r\n\t<{}>"),
        ("jo", '"Jo \\"J\\" Doe: a@example.net" <{}>'),
        ("jo", "=?utf-8?q?Z=C3=B6e?= <{}>"),
        ("jo", "{0} <{0}>"),
        ("jo", "J. Doe <{}> (Sales)"),
    ],
)
def test_both_verifiers_read_the_same_author_in_the_usual_ways_to_write_one(dkad, signer, local_part, sender):
    address = f"{local_part}@example.org"
    raw = request(dkad, address, sender.format(address))
    assert fate(dkad, address, Signer(dkad.dns, "example.org").sign(raw)) == "marked"


@pytest.mark.parametrize("form", [b"simple", b"relaxed"])
def test_both_verifiers_take_long_lines_bare_line_feeds_and_other_signatures(dkad, signer, form):
    address, relay = new_address(), Signer(dkad.dns, "relay.example")
    for change in (
        lambda raw: raw.replace(b"\r\n", b"\n") + b"\r\n",
        lambda raw: b"From someone Thu Jan  1 00:00:00 2026\r\nX-Odd;name: \xff\r\n" + raw,
        lambda raw: relay.sign(raw[:-40], length=True) + raw[-40:],
        lambda raw: "DKIM-Signature: v=1; d=bücher.example\r\n".encode() + raw,
    ):
        raw = request(dkad, address, key=new_key(100_000), headers="X-Folded: a\r\n  b\r\n")
        signed = signer.sign(raw, canonicalize=(form, form), include_headers=[*ALL, b"x-folded"])
        assert fate(dkad, address, change(signed)) == "marked"


def test_a_signature_over_an_earlier_signature_is_marked(dkad, signer):
    address = new_address()
    earlier = Signer(dkad.dns, "relay.example").sign(request(dkad, address))
    assert fate(dkad, address, signer.sign(earlier, include_headers=[*ALL, b"dkim-signature"])) == "marked"


def test_a_signature_that_names_every_field_and_more_does_not_fell_libopendkim(dkad, signer):
    address = new_address()
    names = [b"from", b"to", b"subject", b"mime-version", b"content-type", b"cc", b"from"]
    assert fate(dkad, address, signer.sign(request(dkad, address), include_headers=names)) == "marked"


def test_our_verifier_alone_gives_no_mark(dkad, signer):
    """Only libopendkim reads a header to its blank line, and so finds no body here."""
    address = new_address()
    raw = signer.sign(request(dkad, address).replace(b"\r\n{", b"\r\n\xef\xbb\xbf{")).replace(b"\r\n\r\n", b"\r\n")
    assert fate(dkad, address, raw) == "disputed"


def test_only_mail_with_a_live_token_reaches_libopendkim(start, dns):
    dkad, signer, address = start(), Signer(dns), new_address()
    spare, reply = dkad.token(address), signer.sign(request(dkad, address))
    for body in ("", payload("Q" * 40, "QUFB"), payload(dkad.token(new_address()), "QUFB"), payload(spare, "!")):
        assert dkad.event("mail", dkad.exchange(signer.sign(message(address, body))).id)["dkim"] == "pass"
    assert dkad.metric(OPENDKIM_JOBS) == 0
    assert fate(dkad, address, reply) == "marked" and dkad.metric(OPENDKIM_JOBS) == 1
    assert dkad.result_of(dkad.send(reply)) == "duplicate"
    assert dkad.exchange(signer.sign(message(address, payload(spare, "QkJC")))).outcome == "token-invalid"
    assert dkad.metric(OPENDKIM_JOBS) == 1


def test_a_subverted_first_job_cannot_give_an_unsigned_mail_the_mark(prepare, dns):
    dkad, address = prepare().install(BIN / "rogue-reader").start(), new_address()
    forged = Signer(dns).sign(request(dkad, address, subject="signed")).replace(b"t: signed", b"t: vouch-for-this")
    assert fate(dkad, address, forged) == "disputed"
