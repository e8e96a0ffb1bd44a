"""The steps that people take on the page."""
import re

from selenium.webdriver.common.keys import Keys

from . import wait_for
from .mail import attachment, entity, message, multipart


def follow_the_token_mail(dkad, browser, address="alice@example.com"):
    letter = dkad.exchange(message(address))
    browser.visit(re.search(r"https://\S+#\S+", letter.text)[0])
    assert [browser[name].get_attribute("value") for name in ("token", "address")] == [letter.token, address]
    assert "#" not in browser.current_url
    return letter


def reply(dkad, browser, letter):
    file = attachment(browser.download(), name="key.txt")
    return dkad.exchange(message(letter["To"], multipart(entity("Here.\n" + letter.text), file)))


def give(browser, path):
    """A text is pasted. No test can work the system's file dialogue, so a binary file is handed over directly."""
    if path.read_bytes().isascii():
        browser.tab_to(browser["key-text"])
        browser.paste(path.read_text())
    else:
        browser.tab_to(browser["key-file"]).send_keys(str(path))


def look_up(browser, text):
    browser["find-address"].clear()
    browser.tab_to(browser["find-address"])
    browser.press(text, Keys.ENTER)
    return wait_for(lambda: browser["found"].text)
