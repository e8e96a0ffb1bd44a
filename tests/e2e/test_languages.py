"""The catalogues, the choice among them, and the organization's name."""
import gettext
import html
import io
import json
import re
import unicodedata

import dkim
import pytest

from harness import HOST, REGISTER, ROOT, new_address, run
from harness.mail import message, payload, quotation, reply_to

pytestmark = pytest.mark.own_store
TAGS = ["de", "es", "fr", "ja"]
TEMPLATE = ROOT / "po/dkad.pot"
# What people must type, or programs read.
LITERALS = r'\{\w+\}|`[^`]*`|key\.txt|public_key|"default"|"selector": "ssh"|register@|\b(?:text|application)/\w+'


def compiled(file):
    """As gettext's own tools read it."""
    return gettext.GNUTranslations(io.BytesIO(run("msgfmt", "--check", "-o", "-", file, text=False).stdout))


def check_catalogue(file):
    run("msgcmp", file, TEMPLATE)
    for key, translation in compiled(file)._catalog.items():
        english = key if isinstance(key, str) else key[0]
        if english:
            assert set(re.findall(LITERALS, english)) <= set(re.findall(LITERALS, translation, re.A)), english
            assert sorted(re.findall("[{}`]", english)) == sorted(re.findall("[{}`]", translation)), english
            assert translation.strip() and not re.search(r"[\0-\x1f]", translation), english
            assert translation != english or len(english) < 20, english


def test_the_template_has_every_text_of_the_source():
    current = run(ROOT / "scripts/translate", "--template").stdout
    # Versions of gettext break lines differently.
    normal = [run("msgcat", "--no-wrap", "-", input=text).stdout for text in (current, TEMPLATE.read_text())]
    assert normal[0] == normal[1], "run scripts/translate"
    for script in (ROOT / "src/core/site/files").glob("*.js"):
        assert not re.search(r'(?<!function )\bsay\((?!"[^"\\\n]*"[,)])', script.read_text()), script


def test_every_catalogue_is_whole_and_well_formed():
    files = sorted((ROOT / "po").glob("*.po"))
    assert set(TAGS) <= {file.stem for file in files}
    for file in files:
        check_catalogue(file)
        assert compiled(file).info()["language"] == file.stem and compiled(file).info()["x-language-name"]


@pytest.mark.parametrize(
    "pattern, damage",
    [
        (r'(msgid "Look up"\nmsgstr ").*', r'\1"'),
        (r'(msgid "Look up"\nmsgstr ").*', r"\1unfinished"),
        (r'(msgid "Look up"\nmsgstr ").*', r'\1`offen"'),
        (r'msgid "Look up"\nmsgstr .*', ""),
        (r'msgid "Look up"', r"#, fuzzy\n\g<0>"),
        (r'(msgid "\{count\} bytes"\nmsgstr ").*', r'\1{Anzahl} Bytes"'),
        (r'(msgid "Put this into a plain text file named key.txt:"\nmsgstr ")(.*\n)+?\n', r'\1Schlüssel.txt"\n\n'),
        (r"msgstr\[1\].*", ""),
    ],
)
def test_a_damaged_catalogue_is_noticed(folder, pattern, damage):
    damaged, count = re.subn(pattern, damage, (ROOT / "po/de.po").read_text(), count=1)
    (folder / "de.po").write_text(damaged)
    assert count == 1
    with pytest.raises(AssertionError):
        check_catalogue(folder / "de.po")


@pytest.mark.parametrize("tag", TAGS)
def test_letters_are_translated_but_for_what_programs_read(shared, alices_keys, tag):
    dkad, address = shared(registration={"attached_keys": True}), new_address()
    catalogue, asking = compiled(ROOT / f"po/{tag}.po"), f"Accept-Language: {tag}\r\n"

    def says(letter, english, *values):
        return "".join(catalogue.gettext(english).format(*values).split()) in "".join(letter.text.split())

    asked = dkad.exchange(message(address, headers=asking))
    lines = f"Your DKA verification token:\n\n{asked.token}\n\nThis token expires in 3600 seconds"
    assert lines in asked.text and lines.encode() in asked.raw.replace(b"\r\n", b"\n")
    hour = catalogue.ngettext("{0} hour", "{0} hours", 1).format(1)
    assert says(asked, "The 40 characters above are your token. It is good for {0}.", hour)

    rejected = dkad.exchange(message(address, f'{{"token": "{asked.token}",\n}}', asking))
    place = catalogue.gettext("line {0}, column {1}").format(1, 53)
    cause = catalogue.gettext("there is a trailing comma at {0}: remove it").format(place)
    assert says(rejected, "The JSON cannot be read: {0}.", cause)
    assert "trailing comma at line 1, column 53" in dkad.event("mail", rejected.id)["detail"]

    dkad.enrol(address, alices_keys["ssh"].encoded)
    stored = dkad.exchange(message(address, payload(dkad.token(address), "QUFB"), asking))
    assert says(stored, "It has replaced this key, which is no longer published:")
    deleted = dkad.exchange(message(address, payload(dkad.token(address), delete=True), asking))

    english = [text for text in catalogue._catalog if isinstance(text, str) and len(text) > 20]
    for letter, subject, result in [
        (asked, "Your Verification Token", "token"),
        (rejected, "Register Failed", "rejected; reason=payload-malformed"),
        (stored, "Register Successful", "stored"),
        (deleted, "Delete Successful", "deleted"),
    ]:
        assert (letter["Subject"], letter.result, letter["Content-Language"]) == (f"DKA: {subject}", result, tag)
        assert [text for text in english if max(re.split(r"\{\w+\}", text), key=len) in letter.words] == []
        assert letter.raw.isascii()
        for line in letter.text.splitlines():
            columns = sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in line)
            assert columns <= 68 or re.search(r"\S{40}", line, re.A) and line[-40:].isascii(), line
        echo = reply_to(letter, quotation(letter), "Auto-Submitted: auto-replied\r\n")
        assert dkad.result_of(dkad.send(echo)) == "ignored"


@pytest.mark.parametrize("tag", TAGS)
def test_the_page_and_its_scripts_are_translated(shared, tag):
    catalogue = compiled(ROOT / f"po/{tag}.po")
    page = shared().get("/", headers={"Accept-Language": tag})
    assert (page.headers["Content-Language"], page.headers["Vary"]) == (tag, "Accept-Language")
    text = html.unescape(page.body.decode())
    assert f'<html lang="{tag}">' in text and catalogue.gettext("A language model made this translation.") in text
    assert catalogue.gettext("Where is my public key?") in text and "[[" not in text and "{{" not in text
    scripts = "".join(script.read_text() for script in (ROOT / "src/core/site/files").glob("*.js"))
    given = json.loads(html.unescape(re.search(r'data-texts="([^"]*)"', page.body.decode())[1]))
    for english in re.findall(r'say\("([^"]*)"', scripts):
        assert given.get(english, english) == catalogue._catalog[english]


def test_the_choice_of_language(start):
    dkad = start(language="es")
    for headers, tag in {
        "": "es",
        "Accept-Language: de-CH, en-US\r\nContent-Language: fr\r\n": "de",
        "Accept-Language: tlh\r\nContent-Language: (French) FR-ca\r\n": "fr",
        "Accept-Language: de;q=0.2,\r\n ja;q=0.9\r\n": "ja",
        "Accept-Language: en-GB\r\n": "en",
        "Accept-Language: de;q=0, *, ../fr, \x1b\r\nContent-Language: x\r\n": "es",
    }.items():
        assert dkad.exchange(message(new_address(), headers=headers))["Content-Language"] == tag, headers
    tags = set()
    for target, accepted, tag in [
        ("/", "", "es"),
        ("/", "tlh, en;q=0.5, fr-FR;q=0.8", "fr"),
        ("/?lang=ja", "de", "ja"),
        ("/?lang=%22", "de", "de"),
    ]:
        page = dkad.get(target, headers={"Accept-Language": accepted})
        assert page.headers["Content-Language"] == tag
        tags.add(page.headers["ETag"])
    assert len(tags) == 4
    dkad.configure(language="klingon")
    known = ", ".join(sorted(file.stem.replace("_", "-") for file in (ROOT / "po").glob("*.po")))
    assert f"the languages are en, {known}" in dkad.command("check-config", status=2).stderr


def test_the_organization_is_the_sender(dkad):
    assert dkad.exchange(message(new_address()))["From"] == f"Domain Key Authority <{REGISTER}>"
    [key] = [each for each in dkad.report("dns-records")["records"] if "_domainkey" in each["name"]]
    for name in ("Example Ltd", 'A "B", <c@d.example> \\ {0} {hostname} `[[x]]', "=?utf-8?q?x?=", "株式会社の例" * 9):
        dkad.reload(organization=name)
        letter = dkad.exchange(message(new_address()))
        [sender] = letter["From"].addresses
        assert sender.addr_spec == REGISTER and sender.display_name.replace(" ", "") == name.replace(" ", "")
        assert "".join(letter.text.split()).startswith(f"Thismailisfromthekeydirectoryof{name.replace(' ', '')}.")
        assert letter.raw.isascii() and dkim.verify(letter.raw, dnsfunc=lambda *_, **__: key["value"].encode())
        heading = re.search("<h1>(.*)</h1>", dkad.get("/").body.decode())[1]
        assert html.unescape(heading) == f"Key directory of {name}" and "<" not in heading
    for name in (f"A\r\nBcc: eve@{HOST}", "A\u202eB", "A" * 201):
        dkad.configure(organization=name)
        assert '"organization" must' in dkad.command("check-config", status=2).stderr
