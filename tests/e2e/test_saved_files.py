"""Key files as people really have them, on each way in. test_page.py puts the same cases to the page."""
import base64
import csv
import io
import json

import pytest

from harness import BIN, new_address, run
from harness.imports import assert_skipped, bring, stored
from harness.key_files import in_lines
from harness.lists import add, encoded, file_at
from harness.mail import attachment, message, saying
from harness.own_keys import PNG, Device, list_of, new_age_key
from harness.seals import put_key
from harness.wireguard import is_told_from_a_public_key, wireguard_keys

pytestmark = pytest.mark.own_store
ATTACHING = {"registration": {"attached_keys": True}}
ANN, BO = "ann@example.com", "bo@example.com"


def request(file, **options):
    return run(BIN / "dka", "request", "--token", "T" * 40, "--key", "-", input=file, text=False, **options)


def attach(dkad, address, file, kind="application/octet-stream", name="key"):
    return dkad.exchange(saying("publish", dkad.exchange(message(address)), attachment(file, kind, name)))


def published(dkad, address):
    selectors = "default", "ssh", "openpgp", "age", "smime"
    return [file for selector in selectors if (file := file_at(dkad, address, selector))]


def table_of(rows):
    csv.writer(table := io.StringIO()).writerows([("email", "key"), *rows])
    return table.getvalue()


def texts_among(files):
    return {name: file.decode() for name, file in files.items() if file.isascii() and b"\0" not in file}


def test_each_is_mended_when_it_is_attached_or_given_to_dka(shared, saved_files):
    dkad = shared(**ATTACHING)
    for name, (saved, right) in saved_files.mended.items():
        assert attach(dkad, address := new_address(), saved).result == "stored", name
        assert published(dkad, address) == [right], name
        assert json.loads(request(saved).stdout)["public_key"] == encoded(right), name


def test_each_is_mended_in_a_cell(prepare, saved_files):
    dkad, cells = prepare(), texts_among({name: saved for name, (saved, _) in saved_files.mended.items()})
    bring(dkad, "csv", table_of((f"u{number}@example.com", cell) for number, cell in enumerate(cells.values())))
    found = stored(dkad)
    for number, name in enumerate(cells):
        assert found[f"u{number}@example.com", "default"] == saved_files.mended[name][1], name


def test_what_is_mended_works_in_its_program(saved_files, folder):
    def mended(name):
        requested = json.loads(request(saved_files.mended[name][0]).stdout)
        (folder / "key").write_bytes(base64.b64decode(requested["public_key"]))
        return folder / "key"

    for name, count in {"PuTTY": 1, "run together": 2, "wrapped at 76 columns": 2, "without its type": 2}.items():
        assert len(run("ssh-keygen", "-l", "-f", mended(name)).stdout.splitlines()) == count, name
        run("age", "--armor", "-R", folder / "key", input="a")
    assert run("age", "-R", mended("age with spaces"), input=b"a", text=False).stdout.count(b"-> X25519") == 2
    (folder / "own").write_bytes(saved_files.own_key + saved_files.own_certificate)
    for name in ("the authority first", "PKCS #7"):
        sealed = run("openssl", "smime", "-encrypt", mended(name), input="secret").stdout
        assert run("openssl", "smime", "-decrypt", "-recip", folder / "own", input=sealed).stdout == "secret"


def test_a_bundle_is_taken_under_each_of_its_types(shared, saved_files):
    dkad = shared(**ATTACHING)
    for kind in ("application/x-pkcs7-certificates", "application/pkcs7-mime; smime-type=certs-only"):
        assert attach(dkad, address := new_address(), saved_files.bundle, kind, "me.p7b").result == "stored"
        assert file_at(dkad, address, "smime").startswith(saved_files.own_certificate)


def test_what_a_program_sends_is_stored_byte_for_byte(shared, saved_files):
    dkad = shared(**ATTACHING)
    for name in ("PuTTY", "run together", "the authority first", "age with spaces"):
        dkad.enrol(address := new_address(), encoded(saved := saved_files.mended[name][0]))
        assert published(dkad, address) == [saved], name


def test_other_text_is_refused_and_dka_warns_of_it(shared, prepare, saved_files):
    dkad, importer = shared(**ATTACHING), prepare()
    for name, file in saved_files.cluttered.items():
        address = new_address()
        assert (attach(dkad, address, file).outcome, add(dkad, address, file).outcome) == ("key-invalid",) * 2, name
        assert published(dkad, address) == [] and b"warning: The file has" in request(file).stderr, name
    cells = texts_among(saved_files.cluttered)
    report = bring(importer, "csv", table_of((ANN, cell) for cell in cells.values()), status=1)
    assert stored(importer) == {} and len(report["skipped"]) == len(cells)
    assert {each["reason"].split(",")[0] for each in report["skipped"]} == {
        "it has other text beside the key",
        "it has several keys on one line",
    }


def test_a_certificate_is_not_parted_from_a_private_key_in_silence(shared, saved_files):
    both = saved_files.own_certificate + saved_files.own_key
    assert attach(shared(**ATTACHING), new_address(), both).outcome == "key-private"
    assert b"private key" in request(both, status=2).stderr


def test_every_archive_is_refused_on_every_way_in(shared, prepare, saved_files):
    dkad, importer, address = shared(**ATTACHING), prepare(), new_address()
    for name, file in saved_files.archives.items():
        letter = dkad.enrol(address := new_address(), encoded(file))
        assert letter.outcome == "key-invalid" and "is an archive" in letter.words, name
        assert b"is an archive" in request(file, status=2).stderr, name
    for name in ("zip", "tar of gnu", "bzip2"):
        file = saved_files.archives[name]
        metadata = {"a": encoded(file)}
        letters = attach(dkad, address, file), add(dkad, address, file), dkad.enrol(address, metadata=metadata)
        assert all("is an archive" in letter.words for letter in letters), name
    assert published(dkad, address) == []
    cells = [encoded(file) for file in saved_files.archives.values()]
    for kind, text in {
        "csv": table_of((ANN, cell) for cell in cells),
        "jsonl": "\n".join(json.dumps({"email_address": ANN, "public_key": cell}) for cell in cells),
    }.items():
        reasons = [each["reason"] for each in bring(importer, kind, text, status=1)["skipped"]]
        assert len(reasons) == len(cells) and all("an archive" in reason for reason in reasons)
    assert stored(importer) == {}


def test_seven_in_eight_secret_keys_of_wireguard_are_refused_and_no_public_one(shared, prepare):
    dkad, (secret, public) = prepare(), wireguard_keys(300)
    files = {f"u{number}@example.com": file for number, file in enumerate(secret + public)}
    told = [file for file in secret if is_told_from_a_public_key(file)]
    assert 0.82 < len(told) / len(secret) < 0.93 and len(public) > 50
    records = (json.dumps({"email_address": address, "public_key": encoded(file)}) for address, file in files.items())
    bring(dkad, "jsonl", "\n".join(records), status=1)
    assert set(stored(dkad).values()) == set(files.values()) - set(told)
    report = bring(dkad, "csv", table_of([(ANN, told[0].decode()), (BO, public[0].decode())]), status=1)
    assert_skipped(report, "line 2: it is a private key")

    dkad, saved_on_windows = shared(**ATTACHING), told[1].decode().replace("\n", "\r\n").encode("utf-16")
    assert dkad.enrol(new_address(), encoded(told[0])).outcome == "key-private"
    assert attach(dkad, new_address(), saved_on_windows).outcome == "key-private"
    assert b"wg pubkey" in request(told[2].strip(), status=2).stderr


def test_verify_names_what_an_earlier_release_has_published(prepare, saved_files):
    dkad, (secret, public) = prepare(), wireguard_keys(20)
    recognised = next(filter(is_told_from_a_public_key, secret))
    files = {ANN: saved_files.archives["zip"], BO: recognised, "cy@example.com": public[0]}
    dkad.import_keys(*({"email_address": address, "public_key": "QUFB"} for address in files))
    for address, file in files.items():
        put_key(dkad, address, encoded(file))
    warnings = sorted(dkad.command("verify").stderr.splitlines())
    assert [line.split(" under ")[0] for line in warnings if "has published" in line] == [
        f"warning: {ANN} has published an archive, which may hold anything,",
        f"warning: {BO} has published a private key",
    ]
    assert "an archive" in dkad.command("keys", "show", ANN).stderr


def test_the_letter_names_a_wrong_file_that_is_still_there(shared):
    dkad, address, remark = shared(**ATTACHING), new_address(), "still published under the selector default"
    dkad.enrol(address, encoded(PNG))
    letter = attach(dkad, address, Device.new().file)
    assert remark in letter.words and '"delete": true' in letter.words
    assert remark in add(dkad, address, new_age_key(), "age").words
    dkad.enrol(address, encoded(new_age_key()))
    assert remark not in add(dkad, address, Device.new().file).words


def test_keys_that_have_run_together_go_to_their_own_owners_or_to_nobody(prepare, saved_files, folder):
    dkad, (one, two, three) = prepare(), (Device.new() for _ in range(3))
    lines = [
        f"{one.bare} rsa-key-20260101{two.bare} {BO}",
        f"{one.bare} {ANN}{three.bare} cy@example.com",
        f"di@example.com {one.bare} laptop{BO} {three.bare}",
        f"{one.bare} laptop ed@example.com {three.bare}",
        f"di@example.com {one.bare}{three.bare}",
    ]
    report = bring(dkad, "ssh", "\n".join(lines), status=1)
    ambiguous = [f"line {n}: it has several keys on one line" for n in (3, 4, 5)]
    assert_skipped(report, "line 1: it has no address", *ambiguous)
    assert stored(dkad) == {
        (address, "ssh"): key._replace(comment=address).file
        for address, key in {ANN: one, BO: two, "cy@example.com": three}.items()
    }


def test_pub_files_in_other_forms_are_imported_with_their_restrictions(prepare, saved_files, folder):
    dkad, one, two = prepare(), Device.new("laptop"), Device.new()
    bare_rsa, options = saved_files.rsa.rsplit(" ", 1)[0], 'no-pty,from="10.0.0.1, a@b"'
    files = {
        f"{ANN}.pub": f"{options} {one.line}\n",
        f"{BO}.pub": saved_files.putty,
        "by-comment.pub": saved_files.putty.replace("rsa-key-20260101", "cy@example.com"),
        "wrapped.pub": in_lines(f"{bare_rsa} di@example.com", 76).decode()
        + "a remark\n"
        + f"{two.bare} ed@example.com",
        "signers.pub": f'fay@example.com namespaces="git" {one.line}\nfay@example.com namespaces="file" {one.line}\n',
        "gil@example.com.pub": two.bare.split()[1],
        "authority@example.com.pub": f"cert-authority,no-pty {one.line}\n",
    }
    (folder / "keys").mkdir()
    for name, text in files.items():
        (folder / "keys" / name).write_text(text)
    report = bring(dkad, "ssh", folder / "keys")
    assert_skipped(report, "it is the key of a certificate authority", "wrapped.pub, line 7: it is not a line with")
    assert {address.split("@")[0]: file.decode() for (address, _), file in stored(dkad).items()} == {
        "ann": files[f"{ANN}.pub"],
        "bo": f"{bare_rsa} rsa-key-20260101\n",
        "cy": f"{bare_rsa} cy@example.com\n",
        "di": f"{bare_rsa} di@example.com\n",
        "ed": f"{two.bare} ed@example.com\n",
        "fay": f'namespaces="git" {one.line}\nnamespaces="file" {one.line}\n',
        "gil": f"{two.bare}\n",
    }


def test_a_table_gives_a_key_to_its_own_person_or_stops(prepare):
    dkad, key = prepare(), Device.new()

    def plan(headings, **options):
        cells = {"own": ANN, "other": BO, "key": key.line, "name": "ann"}
        text = ",".join(headings) + "\n" + ",".join(cells[kind] for kind in headings.values()) + "\n"
        return dkad.command("keys", "import", "--format", "csv", "--dry-run", "-", input=text, **options)

    for headings in [
        {"UserPrincipalName": "own", "DisplayName": "name", "ManagerEmail": "other", "SSH key": "key"},
        {"Username": "own", "Alternate email address": "other", "SSH Public Keys": "key"},
        {"Recovery Email": "other", "Email Address [Required]": "own", "sshPublicKey": "key"},
        {"userPrincipalName": "own", "authorized_keys": "key", "SSH key fingerprint": "name"},
        {"Email (manager)": "other", "Staff e-mail": "own", "Öffentlicher Schlüssel": "key"},
        {"Username": "name", "Mentor email": "other", "Owner": "own", "Public key (SSH)": "key"},
    ]:
        assert plan(headings).stdout.startswith(f"Would import {ANN}, selector default: {key.fingerprint}\n"), headings
    for headings in [
        {"Username": "name", "Alternate email address": "other", "SSH key": "key"},
        {"Name": "name", "Mentor email": "other", "SSH key": "key"},
        {"Email (personal)": "other", "SSH key": "key"},
        {"Manager": "other", "What they sent": "key"},
        {"Work email": "own", "Company email": "other", "SSH key": "key"},
    ]:
        assert f"the headings are: {', '.join(headings)}" in plan(headings, status=1).stderr


def test_several_rows_of_one_person_make_one_list(prepare):
    dkad, devices, recipients = prepare(), [Device.new(name) for name in "ab"], [new_age_key() for _ in "ab"]
    rows = [(ANN, device.line) for device in devices] + [(BO, each.decode()) for each in recipients * 2]
    bring(dkad, "csv", table_of(rows))
    assert stored(dkad) == {(ANN, "default"): list_of(*devices), (BO, "default"): b"".join(recipients)}
