"""Moving in with keys that other programs keep, and out again."""
import base64
import csv
import io
import json
import shutil

import pytest

from harness import run, wait_for
from harness.imports import assert_skipped, bring, stored
from harness.keys import WKS_CLIENT, GnuPG
from harness.mail import new_key
from harness.openpgp import KEY_REVOCATION, USER_ID, Key, armoured, hashed_key, packet, packets_in, subpacket
from harness.wks import hash_of, wkd

ALICE, BOB = "alice@example.com", "bob@example.com"


def user_ids_in(certificate):
    return [body.decode() for tag, body in packets_in(certificate) if tag == USER_ID]


@pytest.fixture
def ssh_key(folder):
    """Makes a pair, and returns the public line without a comment."""

    def make(name):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        run("ssh-keygen", "-t", "ed25519", "-N", "", "-C", "", "-f", folder / name)
        return (folder / f"{name}.pub").read_text().strip()

    return make


@pytest.fixture
def gpg(folder, cleanup):
    return cleanup.enter_context(GnuPG(folder / "gnupg"))


@pytest.mark.parametrize("form", ["home", "keybox", "old keyring", "binary", "armour", "utf-16", "pasted"])
def test_a_gnupg_keyring_in_each_form(prepare, gpg, form):
    if form == "old keyring":
        (gpg.home / "pubring.gpg").touch()
    alice, bob = gpg.generate(f"Alice <{ALICE}>"), gpg.generate(BOB)
    gpg("--quick-add-uid", alice, "Alice <alice@private.example>")
    gpg("--quick-add-uid", alice, "alice@example.org")
    gpg("--default-key", bob, "--quick-sign-key", alice)
    gpg.generate("Build server")
    source = {
        "home": gpg.home,
        "keybox": gpg.home / "pubring.kbx",
        "old keyring": gpg.home / "pubring.gpg",
        "binary": gpg.export(),
        "armour": gpg.export("--armor"),
        "utf-16": gpg.export("--armor").decode().replace("\n", "\r\n").encode("utf-16"),
        "pasted": gpg.export("--armor").decode().replace(" ", "\u00a0"),
    }[form]
    dkad = prepare(openpgp={"enabled": True})
    plan = bring(dkad, "openpgp", source, "--dry-run")
    assert stored(dkad) == {}
    report = bring(dkad, "openpgp", source)
    assert report == {**plan, "dry_run": False}
    assert_skipped(report, "alice@private.example is in another domain", '"Build server": it has no address')
    assert {key["email_address"]: key["fingerprints"] for key in report["keys"]} == {
        ALICE: [alice],
        "alice@example.org": [alice],
        BOB: [bob],
    }
    certificate = stored(dkad)[ALICE, "openpgp"]
    assert user_ids_in(certificate) == [f"Alice <{ALICE}>"] and bytes.fromhex(bob)[-8:] not in certificate
    assert bring(dkad, "openpgp", source)["unchanged"] == 3
    dkad.start()
    wait_for(lambda: wkd(dkad, "alice").body == certificate)


def test_secret_forged_revoked_and_repeated_keys_in_a_keyring(prepare):
    dkad, (old, new, secret, forged, last) = prepare(), [Key() for _ in range(5)]
    revocation = old.sign(KEY_REVOCATION)
    keyring = [
        old.packet + old.user_id(ALICE),
        new.packet + new.user_id(ALICE),
        secret.secret_packet() + secret.user_id("carol@example.com"),
        forged.packet + forged.user_id(BOB, by=new),
        new.packet + new.user_id(ALICE),
        last.packet + last.user_id("dave@example.com"),
        revocation,
    ]
    report = bring(dkad, "openpgp", b"".join(map(armoured, keyring)), "--selector", "mail", status=1)
    assert_skipped(report, '"carol@example.com": it is a private key', f"for {BOB}, it has no user ID, with a good")
    assert stored(dkad) == {
        (ALICE, "mail"): keyring[1] + old.packet + revocation + keyring[0][len(old.packet):],
        ("dave@example.com", "mail"): keyring[5],
    }
    (dkad.folder / "cut").write_bytes(b"".join(keyring[:2])[:-5])
    assert "cut short" in dkad.command("keys", "import", "--format", "openpgp", dkad.folder / "cut", status=1).stderr


@pytest.mark.parametrize("has_bare_key", [False, True])
def test_a_revocation_is_never_passed_over_or_undone(prepare, folder, has_bare_key):
    dkad, key, revoker, keys = prepare(), Key(), Key(), folder / "keys"
    live, revocation = key.packet + key.user_id(ALICE), key.packet * has_bare_key + key.sign(KEY_REVOCATION)
    keys.mkdir()
    (keys / "alice.asc").write_bytes(armoured(live))
    (keys / "alice.rev").write_bytes(armoured(revocation))
    assert_skipped(bring(dkad, "openpgp", keys), "which is not in this file", "alice.rev revokes it; append that")
    assert stored(dkad) == {}
    assert bring(dkad, "openpgp", live + revocation)["keys"][0]["revoked"] == [key.fingerprint]
    assert_skipped(bring(dkad, "openpgp", live), "has a revocation that this copy lacks")

    record = {"email_address": ALICE, "selector": "openpgp", "public_key": base64.b64encode(live).decode()}
    enrolled = {**record, "verification_methods": ["mailbox-control"]}
    dkad.import_keys(enrolled, flags=["--keep-verification", "--replace"])
    assert_skipped(bring(dkad, "openpgp", live + revocation), "WHICH THIS COPY REVOKES")
    # What a designated revoker signs is about another key, and not about its own.
    issuer = subpacket(33, b"\4" + revoker.digest)
    by_revoker = revoker._signature(KEY_REVOCATION, hashed_key(key.body), issuer, revoker, "sha512")
    keyring = key.packet + by_revoker + key.user_id("carol@example.com") + revoker.packet + revoker.user_id(BOB)
    assert bring(dkad, "openpgp", keyring)["keys"][1]["revoked"] == []


@pytest.mark.parametrize("below", ["", "openpgpkey", "openpgpkey/example.com", "openpgpkey/example.com/hu/"])
def test_a_web_key_directory_speaks_only_for_the_names_of_its_files(prepare, gpg, folder, below):
    top = folder / "site/openpgpkey"
    top.mkdir(parents=True)
    alice = gpg.generate(ALICE)
    gpg("--quick-add-uid", alice, "alice@example.org")
    gpg.tool(WKS_CLIENT, "--directory", top, "--install-key", alice, ALICE)
    greedy = Key()
    claims = b"".join(map(greedy.user_id, ["mallory@example.com", "mallory@example.org", "ceo@example.com"]))
    for name, content in {"mallory": greedy.packet + claims, "nobody": greedy.packet + claims, "junk": b"Hi"}.items():
        (top / "example.com/hu" / hash_of(name)).write_bytes(content)
    dkad = prepare()
    report = bring(dkad, "wkd", folder / "site" / below, status=1)
    assert_skipped(report, "belongs under this file's name", "no OpenPGP key")
    assert {name: user_ids_in(key) for name, key in stored(dkad).items()} == {
        (address, "openpgp"): [address] for address in (ALICE, "mallory@example.com")
    }


def test_a_web_key_directory_of_the_direct_method(prepare, folder):
    dkad, key = prepare(), Key()
    (folder / ".well-known/openpgpkey/hu").mkdir(parents=True)
    certificate = key.packet + key.user_id("Joe.Doe@example.org") + packet(USER_ID, b"joe@example.org")
    (folder / ".well-known/openpgpkey/hu" / hash_of("Joe.Doe")).write_bytes(certificate)
    (folder / ".well-known/openpgpkey/hu/index.html").write_text("<p>Nothing to see</p>")
    bring(dkad, "wkd", folder)
    assert list(stored(dkad)) == [("Joe.Doe@example.org", "openpgp")]


@pytest.mark.parametrize("encoding, space", [("utf-8", " "), ("utf-8-sig", " "), ("utf-16", " "), ("utf-8", "\u00a0")])
def test_allowed_signers(prepare, ssh_key, folder, encoding, space):
    dkad, (one, two, three) = prepare(), map(ssh_key, "abc")
    lines = [
        "# Our people",
        f"{ALICE} {one} laptop",
        "",
        f'"{ALICE},{BOB}"\tnamespaces="git,a b",valid-before="29990101"  {two}',
        f"{ALICE} {one} again",
        f"*@example.com,root,eve@elsewhere.example {three}",
        f"ca@example.com cert-authority {three}",
        f'old@example.com valid-before="20200101Z" {three}',
        f"cut@example.com {three[:-8]}",
        (folder / "a").read_text().strip(),
        f"last@example.com {three}",
        f"gone@example.com,!gone@* {three}",
        f'new@example.com valid-after="29990101" {three}',
        f"d@example.com, e@example.com {three}",
    ]
    restricted = f'namespaces="git,a b",valid-before="29990101" {two}\n'
    report = bring(dkad, "ssh", "\r\n".join(lines).replace(" ", space).encode(encoding), status=1)
    assert stored(dkad) == {
        (ALICE, "ssh"): f"{one} laptop\n{restricted}".encode(),
        (BOB, "ssh"): restricted.encode(),
        ("last@example.com", "ssh"): f"{three}\n".encode(),
    }
    assert_skipped(
        report,
        'line 6: it has no address: "*@example.com" is a pattern',
        'line 6: it has no address: "root"',
        "line 6: eve@elsewhere.example is in another domain",
        "line 7: it is the key of a certificate authority",
        "line 8: its valid-before has passed",
        "line 9: its key is damaged",
        "line 10: it is a private key",
        "the same line excludes gone@example.com",
        '"!gone@*" is a pattern',
        "its valid-after has not come",
        "a space among its principals",
    )
    assert report["keys"][1]["fingerprints"] == [run("ssh-keygen", "-l", "-f", folder / "b.pub").stdout.split()[1]]


def test_a_folder_of_pub_files(prepare, ssh_key, folder):
    comments = {ALICE: "alice@laptop", f"{BOB}/id_ed25519": "", "carol": "Carol <carol@example.org>", "dave": "dave"}
    lines = {name: f"{ssh_key(f'keys/{name}')} {comment}".strip() + "\n" for name, comment in comments.items()}
    for name, line in lines.items():
        (folder / "keys" / name).rename(folder / "keys/secret.pub" if name == "dave" else folder / "keys/secret")
        (folder / f"keys/{name}.pub").write_text(line)
    (folder / "keys/README").write_text("Our keys")
    (folder / "keys/id_carol@example.org.pub").write_text(lines["carol"])
    (folder / "keys/gone.pub").symlink_to("nowhere")
    (folder / "keys" / BOB).rename(folder / "elsewhere")
    (folder / "keys" / BOB).symlink_to(folder / "elsewhere")
    dkad = prepare()
    report = bring(dkad, "ssh", folder / "keys", "--selector", "default", status=1)
    assert_skipped(
        report,
        "README: it is not a .pub file",
        "named after id_carol@example.org, and its comment names carol@example.org",
        "gone.pub: No such file",
        "dave.pub, line 1: it has no address",
        "secret: it is a private key",
        "secret.pub, line 1: it is a private key",
    )
    owners = [(address, "default") for address in (ALICE, BOB, "carol@example.org")]
    assert stored(dkad) == dict(zip(owners, map(str.encode, lines.values())))


@pytest.mark.parametrize(
    "separator, encoding, line_end, top",
    [
        (",", "utf-8", "\n", ""),
        (",", "utf-8-sig", "\r\n", "Staff keys, December\n,,,\n"),
        (";", "cp1252", "\r\n", "sep=;\n"),
        ("\t", "utf-16", "\r\n", ""),
        (",", "mac-roman", "\r", "\n"),
    ],
)
def test_a_table_as_spreadsheets_save_it(prepare, ssh_key, folder, separator, encoding, line_end, top):
    dkad, line, binary, key = prepare(), ssh_key("a") + ' a, "b"; c', new_key(40), Key()
    armour = armoured(key.packet + key.user_id(BOB))
    table = io.StringIO()
    csv.writer(table, delimiter=separator, lineterminator="\n").writerows(
        [
            ["Name", "Address", "E-Mail ", "Public Key", "Selector", "metadata", ""],
            ["Alïce", "1 High St", f" {ALICE}", line, "", '{"a": [1, 2]}', ""],
            [""] * 7,
            ["Bob", "", f"Bob <{BOB}>", armour.decode(), "OpenPGP"],
            ["", "", f"mailto:{BOB}", "'" + binary],
            ["", "", BOB, new_key(40)],
            ["", "", "carol@example.com", "none"],
            ["", "", "carol@example.com", "same key as the one above"],
            ["", "", "carol@example.com", key.fingerprint],
            ["", "", "carol@example.com", (folder / "a").read_text()],
            ["", "", "carol@example.com", binary, "no good"],
            ["", "", "carol@example.com", binary, "", "[]"],
            ["", "", "carol@example.com", binary, "", "", "stray"],
            ["", "", "", binary],
            ["", "", "eve@elsewhere.example", binary],
        ]
    )
    saved = (top + table.getvalue()).replace("\n", line_end).encode(encoding)
    report = bring(dkad, "csv", saved, "--selector", "work", status=1)
    assert stored(dkad) == {
        (ALICE, "work"): f"{line}\n".encode(),
        (BOB, "openpgp"): armour,
        (BOB, "work"): base64.b64decode(binary),
    }
    assert dkad.report("keys", "show", ALICE, "--selector", "work")["metadata"] == {"a": [1, 2]}
    assert report["notes"] == ["Columns taken for address and key: E-Mail, Public Key; not used: Name, Address"]
    assert_skipped(
        report,
        "has another key for the same address",
        "it has no key",
        "text of an unknown kind",
        "like a fingerprint",
        "it is a private key",
        "its selector cannot be used",
        "its metadata is not a JSON object",
        "more cells than the table has columns",
        "it has no address",
        "in another domain",
    )


@pytest.mark.own_store
def test_a_table_without_a_header_and_tables_that_cannot_be_trusted(prepare):
    dkad, key = prepare(), new_key(40)
    report = bring(dkad, "csv", f"[Schlüssel];Wer\n{key};carol(at)example.com\n{key};{ALICE}\n{key};{BOB}\n")
    assert_skipped(report, "line 2: it has no address")
    for text, words in [
        (f"{ALICE},work,{key}\n", "no header row"),
        (f"email,ssh key,pgp key\n{ALICE},{key},{key}\n", "more than one column"),
        (f'email,key\ncarol@example.com,{key}\n{BOB},"{key}\n', "line 3: a quote is opened and never closed"),
        (f"email,private_key\n{ALICE},{key}\n", "no header row"),
        (f"Name,Email,Key (private)\nA,{ALICE},{key}\n", "no header row"),
        (f"Name,Email,Licence key\nA,{ALICE},{key}\n", "no header row"),
        (f'email\tname\tkey\n{ALICE}\t"Al\t{key}\n{BOB}\tBob "B" X\t{key}\n', "line 2: a quote is opened, and closed"),
        ("PK\3\4", "save it as CSV"),
    ]:
        assert words in dkad.command("keys", "import", "--format", "csv", "-", input=text, status=1).stderr
    assert len(stored(dkad)) == 2


def test_only_replace_overrules_an_owner(dkad):
    own, other = new_key(40), new_key(40)
    dkad.enrol(ALICE, own)
    dkad.enrol(BOB, own, metadata={"a": 1})
    dkad.enrol("carol@example.com", other)
    dkad.enrol("carol@example.com", delete=True)
    dkad.import_keys({"email_address": "dave@example.com", "public_key": own})
    table = f"email,key\n{ALICE},{other}\n{BOB},{own}\ncarol@example.com,{other}\ndave@example.com,{other}\n"
    report = bring(dkad, "csv", table)
    assert_skipped(report, f"line 2: {ALICE} has enrolled a key", "line 4: the key of carol@example.com")
    assert (report["imported"], report["unchanged"]) == (1, 1)
    [replaced] = report["replaced"]
    assert (replaced["email_address"], replaced["was_enrolled"]) == ("dave@example.com", False)
    assert dkad.key_of(ALICE) == own
    assert_skipped(bring(dkad, "csv", f"email,key\nAlice@example.com,{other}\n"), f"{ALICE} has enrolled a key")

    printed = dkad.command("keys", "import", "--format", "csv", "--replace", "-", input=table).stdout
    assert f"Replaced version 1 of {ALICE}, selector default, which its owner enrolled" in printed
    assert printed.endswith("Records imported: 2; already there: 2; replaced: 1\n")
    wait_for(lambda: dkad.key_of(ALICE) == other)
    assert [dkad.lookup(address).json["verification_methods"] for address in (ALICE, BOB)] == [[], ["mailbox-control"]]


def test_json_says_what_it_replaces_and_a_dry_run_changes_nothing(dkad):
    dkad.enrol(ALICE, "QUFB", selector="work")
    record = {"email_address": ALICE, "public_key": "QkJC"}
    planned = dkad.import_keys(record, flags=["--dry-run", "--replace", "--selector", "work"])
    assert f"Would replace version 1 of {ALICE}, selector work, which its owner enrolled" in planned.stdout
    assert "audit" not in planned.stderr and stored(dkad) == {(ALICE, "work"): b"AAA"}
    done = dkad.import_keys({**record, "selector": "work"}, flags=["--replace", "--selector", "other"])
    assert "Replaced version 1" in done.stdout and "replaced=1" in done.stderr
    assert stored(dkad) == {(ALICE, "work"): b"BBB"}


@pytest.mark.parametrize("indent, encoding", [(None, "utf-8"), (2, "utf-8-sig"), (1, "utf-16")])
def test_a_json_array_of_any_size_and_each_form_of_offset(prepare, indent, encoding):
    dkad, metadata = prepare(limits={"key_size": 100, "metadata_size": 100}), {"a": ['"],}\\', {}], "é": "\\"}
    offsets = ["03:04:05+0000", "05:34:05+0230", "01:04:05-02"]
    records = [
        {"email_address": f"u{n}@example.com", "public_key": "QUFB", "metadata": metadata}
        | {"updated_at": f"2020-01-02T{offsets[n % 3]}"}
        for n in range(900)
    ]
    assert bring(dkad, "jsonl", f"\n {json.dumps(records, indent=indent)}\n".encode(encoding))["imported"] == 900
    exported = [json.loads(line) for line in dkad.command("keys", "export", "-").stdout.splitlines()]
    assert [each["metadata"] for each in exported] == [metadata] * 900
    assert {each["updated_at"] for each in exported} == {"2020-01-02T03:04:05+00:00"}
    assert bring(dkad, "jsonl", "[ ]")["imported"] == 0


@pytest.mark.own_store
@pytest.mark.parametrize(
    "text, words",
    [
        ("[GOOD", "closing bracket is missing"),
        ("[GOOD,]", "a comma too many"),
        ("[GOOD]\n[GOOD]", "line 2: something follows"),
        ('{\n"email_address": "a@example.com"\n}', "as `jq -c` writes it"),
        ("GOOD\rGOOD\r", "save it with LF or CRLF"),
        ("GOOD\r" * 50_000, "save it with LF or CRLF"),
        ("GOOD" * 50_000, "the line is longer than"),
        ("[" * 3_000_000, "longer than"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_array_imports_nothing(prepare, text, words):
    dkad, good = prepare(), json.dumps({"email_address": ALICE, "public_key": "QUFB"})
    assert words in dkad.command("keys", "import", "-", input=text.replace("GOOD", good), status=1).stderr
    assert stored(dkad) == {}


@pytest.mark.own_store
def test_a_bad_item_of_an_array_is_skipped_by_its_line(prepare):
    dkad, good = prepare(), json.dumps({"email_address": ALICE, "public_key": "QUFB"})
    report = bring(dkad, "jsonl", f"[\n{good},\n\n{{}}, 1]", status=1)
    assert_skipped(report, "line 4: The JSON needs an email_address", "must be one object")
    assert stored(dkad) == {(ALICE, "default"): b"AAA"}


@pytest.mark.own_store
def test_a_file_of_another_format_gets_a_message_that_names_the_right_one(prepare, ssh_key, gpg, folder):
    dkad, line = prepare(), ssh_key("keys/a")
    gpg.generate(ALICE)
    (folder / "site/hu").mkdir(parents=True)
    shutil.copy(gpg.home / "pubring.kbx", folder / "keybox")
    files = {
        "binary": ("openpgp", gpg.export()),
        "armour": ("openpgp", gpg.export("--armor")),
        "signers": ("ssh", f"{ALICE},{BOB} {line}\n".encode()),
        "table": ("csv", f"email,key\n{ALICE},{line}\n".encode()),
        "lines": ("jsonl", json.dumps({"email_address": ALICE, "public_key": "QUFB"}).encode()),
        "site/hu/a": ("openpgp", gpg.export()),
    }
    for name, (_, content) in files.items():
        (folder / name).write_bytes(content)
    kinds = {name: kind for name, (kind, _) in files.items()} | {"keybox": "openpgp", "site": "wkd", "keys": "ssh"}
    for name, right in kinds.items():
        for tried in {"jsonl", "openpgp", "wkd", "ssh", "csv"} - {right} - ({"openpgp"} if name == "site" else set()):
            error = dkad.command("keys", "import", "--format", tried, folder / name, status=1).stderr
            assert f"try --format {right}" in error, (name, tried, error)
    assert "--format" in dkad.command("keys", "import", "-", input="Hello\n", status=1).stderr
    assert "--format" in dkad.command("keys", "import", "--format", "pem", "-", status=2).stderr
    assert stored(dkad) == {}


def test_an_export_is_closed_to_others_and_imports_without_loss(dkad, prepare, signer):
    dkad.enrol(ALICE)
    dkad.enrol(ALICE, signer=signer, metadata={"z": 1.10, "é\n": "\x9b"})
    dkad.enrol("Alice+x@example.com", selector="work")
    dkad.enrol("bob@example.org")
    dkad.enrol(BOB)
    dkad.enrol(BOB, delete=True)
    names = [(ALICE, None), ("Alice+x@example.com", "work"), ("bob@example.org", None)]
    file, copy = dkad.folder / "export", prepare()
    assert dkad.report("keys", "export", file)["records"] == 3 and file.stat().st_mode & 0o777 == 0o600
    assert file.read_bytes().splitlines() == [dkad.lookup(*name).body for name in names]
    assert "never replaces" in dkad.command("keys", "export", file, status=1).stderr
    copy.command("keys", "import", "--keep-verification", file)
    copy.start()
    assert [copy.lookup(*name).body for name in names] == file.read_bytes().splitlines()

    def owners(*flags):
        done = dkad.command("keys", "export", "-", *flags)
        return [json.loads(line)["email_address"] for line in done.stdout.splitlines()], "warning" in done.stderr

    assert owners("--domain", "Example.org") == (["bob@example.org"], False)
    assert owners("--address", ALICE) == ([ALICE], True)
    assert owners("--address", ALICE, "--variants") == ([ALICE, "Alice+x@example.com"], False)
    assert "has no keys" in dkad.command("keys", "export", f"{file}2", "--address", BOB, status=1).stderr
    dkad.sql("UPDATE records SET version = 9 WHERE version = 2")
    assert "it is left out" in dkad.command("keys", "export", f"{file}2", status=1).stdout
    assert len((dkad.folder / "export2").read_bytes().splitlines()) == 2


@pytest.mark.own_store
def test_a_line_with_very_many_principals_commas_or_exclusions(prepare, ssh_key):
    dkad, key, people = prepare(), ssh_key("a"), [f"u{n}@example.com" for n in range(5000)]
    lines = [
        "," * 1_000_000 + f" {key}",
        ",".join(people + [f"!{each}" for each in people[1:]]) + f" {key}",
        ",".join([ALICE] + [f"!x{n}*" for n in range(101)]) + f" {key}",
        f"{ALICE},{BOB} {key} {'x' * 17_000}",
    ]
    report = bring(dkad, "ssh", "\n".join(lines))
    reasons = [each["reason"] for each in report["skipped"]]
    assert list(stored(dkad)) == [(people[0], "ssh")] and len(reasons) == 2 * 4999 + 3
    assert reasons[0] == "it has no address" and reasons[1] == f"the same line excludes {people[1]}"
    assert "more than 100 patterns" in reasons[-2] and "more than 16 KiB" in reasons[-1]
    for kind, text, words in [
        ("ssh", "#\n" + "," * 9_000_000, "line 2 is longer than 8 MiB"),
        ("csv", "email,key\n" + "," * 1_000_000, "line 2: it has more than 16384 columns"),
        ("csv", "email,key\n\n" + "x" * 9_000_000, "line 3: it is longer than 8 MiB"),
    ]:
        assert words in dkad.command("keys", "import", "--format", kind, "-", input=text, status=1).stderr


@pytest.mark.own_store
def test_a_table_of_many_windows_keeps_its_rows_their_order_and_their_line_numbers(prepare):
    dkad, keys = prepare(), {f"u{n}@example.com": new_key(300) for n in range(150)}
    rows = [f'{address},"{"note," * 20_000}\r\nmore",{key}\r\n' for address, key in keys.items()]
    report = bring(dkad, "csv", "email,note,key\r\n" + "".join(rows) + f"{ALICE},,none")
    assert [key["email_address"] for key in report["keys"]] == list(keys)
    assert stored(dkad) == {(address, "default"): base64.b64decode(key) for address, key in keys.items()}
    assert_skipped(report, "line 302: it has no key")


@pytest.mark.own_store
@pytest.mark.parametrize("form", [bytes, armoured])
def test_a_keyring_of_many_pieces_is_revoked_from_its_far_end_or_not_used_at_all(prepare, form):
    dkad, keys, crowded = prepare(), {f"u{n}@example.com": Key() for n in range(12)}, Key()
    photo = packet(17, bytes(800_000))
    keyring = b"".join(key.packet + key.user_id(address) + photo for address, key in keys.items())
    keyring += crowded.packet + b"".join(packet(USER_ID, b"c%d@example.com" % n) for n in range(257))
    revocation = keys["u0@example.com"].sign(KEY_REVOCATION)
    (dkad.folder / "keys").mkdir()
    (dkad.folder / "keys/cut").write_bytes(form(keyring + revocation[:-5]))
    (dkad.folder / "keys/whole").write_bytes(form(crowded.packet + crowded.user_id(ALICE)))
    assert_skipped(bring(dkad, "openpgp", dkad.folder / "keys", status=1), "cut: it is damaged or cut short")
    report = bring(dkad, "openpgp", form(keyring + revocation))
    assert_skipped(report, "more than 256 addresses")
    assert [(key["email_address"], key["revoked"]) for key in report["keys"]] == [
        (address, [key.fingerprint] * (address == "u0@example.com")) for address, key in keys.items()
    ]


def test_an_owners_spelling_with_capitals_is_guarded_too(dkad):
    dkad.enrol("Alice@example.com")
    table = f"email,key\n{ALICE},{new_key(40)}\nALICE@example.com,{new_key(40)}\n"
    assert_skipped(bring(dkad, "csv", table), *[f"line {n}: Alice@example.com has enrolled a key" for n in (2, 3)])
