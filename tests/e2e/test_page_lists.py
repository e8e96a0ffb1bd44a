"""Several devices on the page, and what it does when things go less than smoothly."""
import json
import urllib.parse

import pytest

from harness import HOST, run, wait_for
from harness.lists import add, encoded, file_at
from harness.mail import attachment, message, payload
from harness.own_keys import PNG, Device, list_of
from harness.page import follow_the_token_mail, give, look_up, reply

pytestmark = pytest.mark.own_store
ALICE = "alice@example.com"


def choose(browser, folder, **files):
    for name, file in files.items():
        (folder / name).write_bytes(file)
    browser["key-file"].send_keys("\n".join(str(folder / name) for name in files))


def fate(browser, name):
    return wait_for(lambda: browser.execute_script(f"return document.querySelector('#preview .{name}')?.innerText"))


def set_network(browser, offline=False, latency=0):
    browser.set_network_conditions(offline=offline, latency=latency, throughput=-1)


def test_devices_come_and_go_and_everything_on_the_page_follows(dkad, browser, folder):
    laptop, desktop, phone, tablet = map(Device.new, ("laptop", "desktop", "phone", "tablet"))
    dkad.enrol(ALICE, encoded(PNG))
    add(dkad, "Alice@example.com", laptop.file)
    browser.narrow_to(380)
    letter = follow_the_token_mail(dkad, browser)
    look_up(browser, "ａｌｉｃｅ＠ｅｘａｍｐｌｅ。ｃｏｍ")
    choose(browser, folder, desktop=desktop.file.strip(), phone=phone.file)
    assert all(device.comment in fate(browser, "comes") for device in (desktop, phone))
    assert laptop.fingerprint in fate(browser, "stays") and browser["add"].is_selected()
    assert "still published under the selector default" in browser["preview"].text
    browser.photograph("adding")

    # The mail system spells the address in its own way.
    file = attachment(browser.download(), name="key.txt")
    assert "public_key" not in json.loads(next(browser.downloads.iterdir()).read_text())
    assert dkad.exchange(message(letter["To"], file)).result == "stored"
    browser.wait_for_text("watch", "still published under the selector default")
    assert "Your key is published" in browser["watch"].text and phone.fingerprint in browser["found"].text
    assert browser.copy_with(browser.all("#watch .share button")[0]) == f"https://{HOST}/#find={ALICE}"
    assert file_at(dkad, ALICE) == list_of(laptop, desktop, phone)

    letter = dkad.exchange(message(ALICE))
    browser["token"].send_keys(letter.token)
    browser.wait_for_text("missing", "published already")
    browser["delete"].click()
    buttons = wait_for(lambda: browser["deletion-area"].is_displayed() and browser.all("#own-list button"))
    expected = [f"Remove this key: {name}" for name in ("laptop", "desktop", "phone")]
    assert [button.accessible_name for button in buttons] == expected
    browser.tab_to(buttons[0])
    browser.press(" ")
    assert laptop.fingerprint in fate(browser, "goes") and browser.switch_to.active_element == buttons[0]
    assert buttons[0].get_attribute("aria-pressed") == "true" and browser.page_width == 380
    browser.photograph("removing")
    assert reply(dkad, browser, letter).result == "deleted"
    whole_page = browser.all("main")[0]
    wait_for(lambda: desktop.fingerprint in browser["own-list"].text and laptop.fingerprint not in whole_page.text)
    assert "Your key is deleted" in browser["watch"].text and file_at(dkad, "Alice@example.com") is None

    letter = dkad.exchange(message(ALICE))
    browser["token"].send_keys(letter.token)
    browser["publish"].click()
    choose(browser, folder, list=list_of(phone, tablet))
    assert tablet.fingerprint in fate(browser, "comes")
    browser["replace"].click()
    assert desktop.fingerprint in fate(browser, "goes") and phone.fingerprint in fate(browser, "stays")
    reply(dkad, browser, letter)
    wait_for(lambda: tablet.fingerprint in browser["found"].text and desktop.fingerprint not in browser["found"].text)
    assert file_at(dkad, ALICE) == list_of(phone, tablet)


def test_another_spelling_and_a_lost_network_hide_no_change(dkad, browser, folder):
    laptop, desktop, big = Device.new("laptop"), Device.new("desktop"), "Alice@example.com"
    dkad.enrol(big, encoded(laptop.file), selector="ssh")

    def send_while_offline(letter):
        wait_for(browser["download"].is_enabled)
        set_network(browser, offline=True)
        assert reply(dkad, browser, letter).result != "rejected"
        browser.wait_for_text("watch", "cannot be reached")
        set_network(browser)

    letter = follow_the_token_mail(dkad, browser, big)
    browser["address"].clear()
    browser["address"].send_keys(ALICE)
    choose(browser, folder, desktop=desktop.file)
    assert laptop.fingerprint in fate(browser, "stays")
    send_while_offline(letter)
    browser.wait_for_text("watch", "Your key is published")

    letter = dkad.exchange(message(big))
    browser["token"].send_keys(letter.token)
    browser["delete"].click()
    browser.wait_for_text("preview", "All of these keys will be deleted")
    send_while_offline(letter)
    browser.wait_for_text("watch", "Your key is deleted")
    assert not browser["deletion-area"].is_displayed()

    set_network(browser, latency=1000)
    browser["find-address"].send_keys(ALICE + "\n")
    assert browser["finding"].text == "Looking up…" and browser["found"].get_attribute("aria-busy") == "true"
    set_network(browser)
    browser.wait_for_text("found", "No key was found")
    assert browser["finding"].text == ""
    assert all("ERR_INTERNET_DISCONNECTED" in line for line in browser.complaints())


def test_the_page_says_what_is_wrong_with_a_file_at_once(dkad, browser, folder, saved_files, alices_keys):
    choose(browser, folder, picture=PNG)
    browser.wait_for_text("preview", "not a kind of public key")
    for words, files in {
        "an archive": {"a": saved_files.archives["zip"]},
        "other text": {"a": saved_files.cluttered["a word below"]},
        "Not all of those files": {"a": PNG, "b": Device.new().file},
    }.items():
        choose(browser, folder, **files)
        browser.wait_for_text("key-warning", words)

    place = browser.execute_script(
        "arguments[0].scrollIntoView(); const {x, y} = arguments[0].getBoundingClientRect();"
        "return {x: x + 9, y: y + 9}",
        browser["key-text"],
    )
    for kind in ("dragEnter", "dragOver", "drop"):
        data = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
        browser.execute_cdp_cmd("Input.dispatchDragEvent", {"type": kind, "data": data, **place})
    browser.wait_for_text("key-warning", "If it is a folder")

    (folder / "key.pub").write_text(saved_files.rsa)
    run("ssh-keygen", "-s", alices_keys["ssh"].path.with_suffix(""), "-I", "7", "-n", "bob", folder / "key.pub")
    certificate = (folder / "key-cert.pub").read_bytes()
    follow_the_token_mail(dkad, browser)
    give(browser, folder / "key-cert.pub")
    browser.wait_for_text("preview", f"does not name {ALICE}")
    assert "too long to paste" in browser["missing"].text and not browser["copy"].is_enabled()
    assert "does not name your address" in add(dkad, ALICE, certificate).words
    assert "does not name" not in add(dkad, "Bob@example.com", certificate).words


def test_a_change_of_language_keeps_what_was_entered_and_the_letters_follow(dkad, browser, folder):
    laptop, desktop = Device.new("laptop"), Device.new("desktop")
    add(dkad, ALICE, laptop.file)
    browser["find-address"].send_keys("bob@")
    browser["address"].send_keys(ALICE)
    choose(browser, folder, desktop=desktop.file)
    fate(browser, "stays")
    browser["replace"].click()
    browser.all("#languages [lang=de]")[0].click()
    wait_for(lambda: browser.execute_script("return document.documentElement.lang") == "de")
    browser.wait_for_text("preview", laptop.fingerprint)
    assert desktop.fingerprint in browser["key-summary"].text and browser["replace"].is_selected()
    assert [browser[name].get_attribute("value") for name in ("find-address", "address")] == ["bob@", ALICE]
    assert browser.execute_script("return sessionStorage.length") == 0

    [subject] = urllib.parse.parse_qs(urllib.parse.urlparse(browser["ask"].get_attribute("href")).query)["subject"]
    english = "Content-Language: en-US\r\n"
    letter = dkad.exchange(message(ALICE, headers=english, subject=f"[EXT] {subject}"))
    assert f"https://{HOST}/?lang=de#token=" in letter.text
    answers = [dkad.exchange(message(ALICE, payload(letter.token, key), english)) for key in ("?", "QUFB", "QkJC")]
    assert [each.outcome for each in answers] == ["key-invalid", "stored", "token-invalid"]
    assert [each["Content-Language"] for each in (letter, *answers)] == ["de"] * 4
    assert dkad.enrol(ALICE)["Content-Language"] == "en"
