"""What a newcomer does on the page, on a phone's width and by keyboard alone."""
import base64
import json

import pytest
from selenium.webdriver.common.keys import Keys

from harness import HOST, REGISTER, run, wait_for
from harness.keys import GnuPG
from harness.openpgp import Key
from harness.own_keys import PNG, new_age_key
from harness.page import follow_the_token_mail, give, look_up, reply

ALICE, BOB = "alice@example.com", "bob@example.com"
PHONE = 380
TITLES = {"ssh": "SSH key", "openpgp": "OpenPGP key", "age": "age key", "smime": "S/MIME certificate"}
ENDINGS = {"ssh": ".pub", "openpgp": ".pgp", "age": ".age.pub", "smime": ".cer"}


@pytest.fixture
def phone(browser):
    browser.narrow_to(PHONE)
    return browser


def test_each_kind_is_published_beside_the_others_and_one_is_deleted(dkad, phone, alices_keys):
    phone.tab_to(phone.all("#where summary")[0])
    phone.press(Keys.ENTER)
    assert "~/.ssh/id_ed25519.pub" in phone["where"].text and phone.page_width == PHONE
    phone.tab_to(phone["address"])
    phone.press("Alice@example.com")
    assert phone.tab_to(phone["ask"]).get_attribute("href").startswith(f"mailto:{REGISTER}?")
    phone.photograph("start")
    for selector, key in alices_keys.items():
        letter = follow_the_token_mail(dkad, phone)
        assert not phone["download"].is_enabled()
        give(phone, key.path)
        phone.wait_for_text("preview", "replaces nothing")
        assert key.fingerprint in phone["key-summary"].text and phone.all("#preview .notice") == []
        assert "selector" not in phone.all("main")[0].text.lower()
        assert reply(dkad, phone, letter).result == "stored"
        phone.wait_for_text("watch", "Your key is published")
        assert dkad.key_of(ALICE, selector) == key.encoded and phone.page_width == PHONE
        phone.photograph(f"published-{selector}")

    letter = follow_the_token_mail(dkad, phone)
    phone.tab_to(phone["publish"])
    phone.press(Keys.ARROW_RIGHT)
    phone.wait_for_text("preview", alices_keys["ssh"].fingerprint)
    phone.tab_to(phone["own-keys"])
    phone.press(Keys.ARROW_DOWN)
    phone.wait_for_text("preview", alices_keys["openpgp"].fingerprint)
    phone.photograph("deleting")
    assert alices_keys["openpgp"].fingerprint in reply(dkad, phone, letter).text
    phone.wait_for_text("watch", "Your key is deleted")
    assert [selector for selector in alices_keys if dkad.key_of(ALICE, selector)] == ["ssh", "age", "smime"]
    assert letter.token not in dkad.log


@pytest.mark.own_store
def test_a_lookup_shows_every_key_and_can_be_shared(dkad, phone, alices_keys, folder):
    for selector, key in alices_keys.items():
        dkad.enrol(ALICE, key.encoded, selector=selector)
    dkad.enrol(ALICE, "QUFB")
    found = look_up(phone, f'"Example, Alice" <{ALICE}>')
    phone.photograph("found")
    unknown, *cards = phone.all("#found .result")
    assert "Unrecognised file" in unknown.text and phone.page_width == PHONE
    copied = {}
    for (selector, key), card in zip(alices_keys.items(), cards, strict=True):
        facts = f"{TITLES[selector]} of {ALICE}\nKind\n{key.kind}\nFingerprint\n{key.fingerprint}\n"
        if key.holder:
            facts += f"User ID\n{key.holder}\nExpires\n{key.expires:%b %-d, %Y}\n"
        if selector == "ssh":
            facts += f"Comment\n{key.file.decode().split()[2]}\n"
        assert card.text.startswith(facts + "Verified by")
        download, copy = card.find_elements("tag name", "button")
        assert phone.save_with(download) == (ALICE + ENDINGS[selector], key.file)
        copied[selector] = phone.copy_with(copy)
    assert [copied[name].encode() for name in ("ssh", "age")] == [alices_keys[name].file for name in ("ssh", "age")]
    der = run("openssl", "x509", "-outform", "DER", input=copied["smime"].encode(), text=False).stdout
    assert der == alices_keys["smime"].file
    with GnuPG(folder / "gnupg") as gpg:
        assert gpg("--dearmor", input=copied["openpgp"].encode(), text=False).stdout == alices_keys["openpgp"].file

    link = phone.copy_with(phone.all(".share button")[0])
    assert link == phone.current_url == f"https://{HOST}/#find={ALICE}"
    phone.visit(link)
    wait_for(lambda: phone["found"].text == found)

    assert f"No key was found for {BOB}." in look_up(phone, BOB)
    assert look_up(phone, "bob@elsewhere.example") == "This directory keeps no keys for the domain elsewhere.example."
    assert look_up(phone, "bob") == "That is not a valid mail address."
    dkad.enrol("a+b@example.com", "QUFB", selector="work")
    phone.visit(f"https://{HOST}/#find=a+b@example.com&selector=work")
    phone.wait_for_text("found", "of a+b@example.com")
    for text in ("a+b@example.com (Bob)", "mailto:a%2Bb@example.com?subject=x", "\u200ba+b＠example.com,"):
        assert "of a+b@example.com" in look_up(phone, text), text
    dkad.reload(limits={"lookups_per_minute": 1})
    phone.visit(link)
    phone.wait_for_text("found", "too many lookups")
    assert "No key" not in phone["found"].text


@pytest.mark.own_store
def test_warnings_come_before_anything_is_sent(dkad, phone, alices_keys, key_files, folder):
    def preview_of(file):
        (folder / "file").write_bytes(file)
        phone["key-text"].clear()
        phone["key-file"].clear()
        phone["key-file"].send_keys(str(folder / "file"))
        phone.wait_for_text("key-summary", f"\n{len(file)} bytes")
        return wait_for(lambda: phone["preview"].text)

    ssh, other_ssh = alices_keys["ssh"], key_files.public["OpenSSH ed25519"]
    dkad.enrol(BOB, ssh.encoded, selector="ssh")
    dkad.enrol(BOB, alices_keys["age"].encoded)
    follow_the_token_mail(dkad, phone, BOB)
    for file in (PNG, ssh.fingerprint.encode(), ssh.file[:45]):
        shown = preview_of(file)
        assert (
            "not a kind of public key" in shown and "will replace" in shown and alices_keys["age"].fingerprint in shown
        )
    phone.photograph("warnings")
    for selector in ("openpgp", "smime"):
        assert f"does not name {BOB}" in preview_of(alices_keys[selector].file)
    assert "stays published" in preview_of(new_age_key())
    assert "several kinds" in preview_of(new_age_key() + ssh.file)
    bobs = Key()
    assert "does not name" in preview_of(bobs.packet + bobs.user_id(BOB) + alices_keys["openpgp"].file)
    assert preview_of(ssh.file) == f"This very key is published already.\nSend it from exactly this address: {BOB}"
    assert f"Stays published:\nKind\n{ssh.kind}\nFingerprint\n{ssh.fingerprint}" in preview_of(b"#\n" + other_ssh)
    phone["replace"].click()
    phone.wait_for_text("preview", f"replace this key of yours:\nKind\n{ssh.kind}\nFingerprint\n{ssh.fingerprint}")

    phone.tab_to(phone.all("#advanced summary")[0])
    phone.press(Keys.ENTER, Keys.TAB, "Laptop")
    phone.wait_for_text("preview", "replaces nothing")
    assert "under the selector ssh, and will not find it" in phone["preview"].text
    assert json.loads(phone.download())["selector"] == "laptop"
    phone["address"].send_keys(".example")
    phone.wait_for_text("preview", "keeps no keys for the domain example.com.example")
    assert not phone["download"].is_enabled()


@pytest.mark.own_store
def test_what_is_saved_is_what_the_preview_shows(dkad, browser, alices_keys):
    ssh = alices_keys["ssh"]
    follow_the_token_mail(dkad, browser)
    give(browser, ssh.path)
    browser.wait_for_text("preview", "replaces nothing")
    assert browser.save_with(browser["download"])[0] == "key.txt"

    other = new_age_key()
    dkad.enrol(ALICE, base64.b64encode(other).decode(), selector="ssh")
    browser["token"].clear()
    browser["token"].send_keys(dkad.token(ALICE))
    browser.wait_for_text("preview", other.decode().strip())
    assert browser.save_with(browser["download"])[0] == "key-2.txt"

    dkad.reload(limits={"lookups_per_minute": 1})
    browser["delete"].click()
    browser.wait_for_text("preview", "too many lookups")
    assert not browser["download"].is_enabled()


@pytest.mark.own_store
def test_each_language_fits_a_phone(dkad, phone, alices_keys):
    dkad.reload(organization="Müller & Söhne <GmbH>", registration={"attached_keys": True})
    dkad.enrol(ALICE, alices_keys["openpgp"].encoded, selector="openpgp")
    phone.visit(f"https://{HOST}/#find={ALICE}")
    english = wait_for(lambda: phone["found"].text)
    assert phone.all("h1")[0].text == "Key directory of Müller & Söhne <GmbH>"
    assert phone["quick-way"].location["y"] < phone["address"].location["y"]
    for tag in ("de", "es", "fr", "ja", "en"):
        phone.tab_to(phone.all(f"#languages [lang={tag}]")[0])
        phone.press(Keys.ENTER)
        wait_for(lambda: phone.execute_script("return document.documentElement.lang") == tag)
        phone.wait_for_text("found", alices_keys["openpgp"].fingerprint)
        assert (phone["found"].text == english) == (tag == "en") and "{" not in phone.all("body")[0].text
        assert "publish" in phone["quick-way"].text and phone.page_width == PHONE
        first, second = (phone[name].rect for name in ("publish", "delete"))
        assert first["y"] == second["y"] or first["x"] == second["x"]
        phone.photograph(f"language-{tag}")


def test_the_page_ignores_case_and_names_the_spelling_that_can_delete_a_key(dkad, phone, alices_keys):
    big = "Alice@example.com"
    dkad.enrol(big, alices_keys["ssh"].encoded, selector="ssh")
    assert f"SSH key of {big}" in look_up(phone, ALICE)
    assert "lower case" not in look_up(phone, BOB)
    follow_the_token_mail(dkad, phone)
    phone.tab_to(phone["publish"])
    phone.press(Keys.ARROW_RIGHT)
    phone.wait_for_text("preview", f"Send it from exactly this address: {big}")

    # An older spelling's own key can still be deleted.
    dkad.enrol(ALICE, alices_keys["age"].encoded, selector="ssh")
    letter = follow_the_token_mail(dkad, phone, big)
    phone["delete"].click()
    phone.wait_for_text("preview", alices_keys["ssh"].fingerprint)
    assert reply(dkad, phone, letter).result == "deleted"
    phone.wait_for_text("watch", "Your key is deleted")
