import base64
import hashlib

import pytest
from selenium.webdriver.common.keys import Keys

from harness import run
from harness.key_files import as_copied_from_a_page, wrapped
from harness.keys import key_pairs
from harness.mail import message
from harness.openpgp import DIRECT, KEY_REVOCATION, MADE_AT, Key, lifetime
from harness.wireguard import is_told_from_a_public_key, wireguard_keys

ALICE = "alice@example.com"


@pytest.mark.own_store
def test_a_private_key_is_stopped_before_anything_else(browser, folder):
    for public, private in key_pairs(folder):
        browser["key-file"].send_keys(str(private))
        browser.wait_for_text("key-warning", "private key")
        assert browser["key-summary"].text == ""
        browser["key-file"].send_keys(str(public))
        browser.wait_for_text("key-summary", hashlib.sha256(public.read_bytes()).hexdigest())
        assert not browser["key-warning"].is_displayed()

    browser["address"].send_keys(ALICE)
    browser["token"].send_keys("T" * 40)
    browser["key-text"].send_keys((folder / "pem").read_text().splitlines()[1])
    browser.wait_for_text("key-warning", "private key")
    assert not browser["download"].is_enabled()
    browser.execute_script(
        """const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File(["\\ufeffage1abc\\r\\n\\r\\n"], "dropped"));
        document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));"""
    )
    assert base64.b64encode(b"age1abc\n") in browser.download()


def by_the_script(browser, module, function, files):
    """What a function of the page's own script makes of each file."""
    results = browser.execute_async_script(
        """const [module, name, files, done] = arguments;
        import(module).then((all) => Promise.all(files.map((file) => all[name](atob(file))))).then(done, done);""",
        f"/{module}.js",
        function,
        [base64.b64encode(file).decode() for file in files.values()],
    )
    return dict(zip(files, results, strict=True))


@pytest.mark.own_store
def test_the_script_passes_the_same_cases_as_the_server(browser, key_files):
    for files, is_private in ((key_files.private, True), (key_files.public, False)):
        verdicts = by_the_script(browser, "secrets", "isPrivateKey", wrapped(files))
        assert [name for name, verdict in verdicts.items() if verdict != is_private] == []
    known = by_the_script(browser, "identity", "identify", {name: key_files.public[name] for name in key_files.known})
    for name, keys in known.items():
        assert [(key["kind"], key["fingerprint"]) for key in keys] == key_files.known[name], name
    texts = {name: key_files.public[name] for name in ("age with a comment", "authorized_keys", "signify")}
    forms = [{name: as_copied_from_a_page(file) for name, file in texts.items()}] + [
        {name: (file.decode() + "\n").replace("\n", "\r\n").encode(encoding) for name, file in texts.items()}
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le")
    ]
    for saved in forms:
        tidied = by_the_script(browser, "tidy", "tidied", saved)
        assert {name: raw.encode("latin1") for name, raw in tidied.items()} == texts


@pytest.mark.own_store
def test_the_script_mends_and_refuses_the_same_files_as_the_server(browser, saved_files):
    tidied = by_the_script(browser, "tidy", "tidied", {name: file for name, (file, _) in saved_files.mended.items()})
    assert {name: raw.encode("latin1") for name, raw in tidied.items()} == {
        name: right for name, (_, right) in saved_files.mended.items()
    }
    right = {name: right for name, (_, right) in saved_files.mended.items()}
    assert not any(by_the_script(browser, "tidy", "hasClutter", right).values())
    assert all(by_the_script(browser, "identity", "identify", right).values())
    cluttered = by_the_script(browser, "tidy", "tidied", saved_files.cluttered)
    cluttered = {name: raw.encode("latin1") for name, raw in cluttered.items()}
    assert by_the_script(browser, "tidy", "hasClutter", cluttered) == dict.fromkeys(cluttered, True)
    hazards = by_the_script(browser, "secrets", "hazardIn", saved_files.archives)
    assert hazards == dict.fromkeys(saved_files.archives, "archive")

    secret, public = wireguard_keys(300)
    verdicts = by_the_script(browser, "secrets", "isPrivateKey", dict(enumerate(secret + public)))
    assert list(verdicts.values()) == [is_told_from_a_public_key(key) for key in secret] + [False] * len(public)


@pytest.mark.own_store
def test_the_script_finds_the_holders_and_the_expiry(browser, alices_keys, folder):
    key, bob = Key(), "Bob <bob@example.com>"
    first = key.packet + key.user_id(ALICE, lifetime(100))
    (folder / "key.pub").write_bytes(alices_keys["ssh"].file)
    signing = ["ssh-keygen", "-s", alices_keys["ssh"].path.with_suffix(""), "-I", "7", "-n", "laptop", "-V"]
    run(*signing, "20200101Z:20300101Z", folder / "key.pub")
    cases = {
        "no expiry": (key.packet + key.user_id(ALICE) + key.user_id(bob), [ALICE, bob], None, False),
        "extended": (first + key.certify(ALICE, lifetime(500), after=9), [ALICE], 500, False),
        "a stranger's opinion": (first + Key().certify(ALICE, lifetime(500), after=9), [ALICE], 100, False),
        "a subkey's own": (first + key.subkey(Key().body, lifetime(7), after=9), [ALICE], 100, False),
        "on the key": (key.packet + key.sign(DIRECT, more=lifetime(300)) + key.user_id(ALICE), [ALICE], 300, False),
        "a revoked user ID": (first + key.user_id(bob) + key.certify(bob, kind=0x30, after=9), [ALICE], 100, False),
        "revoked": (first + key.sign(KEY_REVOCATION), [ALICE], 100, True),
        "OpenSSH": ((folder / "key-cert.pub").read_bytes(), ["laptop"], 1893456000 - MADE_AT, None),
    }
    found = by_the_script(browser, "identity", "identify", {name: case[0] for name, case in cases.items()})
    for name, (_, holders, seconds, is_revoked) in cases.items():
        [claims] = found[name]
        expected = holders, seconds and 1000 * (MADE_AT + seconds), is_revoked
        assert (claims["holders"], claims["expires"], claims.get("isRevoked")) == expected, name

    lasting, expired = key.packet + key.user_id(ALICE), key.subkey(Key().body, lifetime(7))
    files = {"none": lasting, "expired": lasting + expired, "renewed": lasting + expired + key.subkey(Key().body)}
    found = by_the_script(browser, "identity", "identify", files)
    assert [name for name, [claims] in found.items() if claims["isSpent"]] == ["expired"]


def test_lookup_shows_metadata_as_text_and_fits_a_phone_in_the_dark(dkad, browser):
    def background():
        return browser.execute_script("return getComputedStyle(document.body).backgroundColor")

    dkad.enrol("a+b@example.com", "QUFB", metadata={"note": "<img src=x onerror=alert(1)>" + "x" * 200})
    browser["find-address"].send_keys("a+b@example.com" + Keys.ENTER)
    browser.wait_for_text("found", "<img src=x")
    assert hashlib.sha256(b"AAA").hexdigest() in browser["found"].text

    light = background()
    browser.execute_cdp_cmd(
        "Emulation.setEmulatedMedia", {"features": [{"name": "prefers-color-scheme", "value": "dark"}]}
    )
    browser.narrow_to(320)
    assert background() != light and browser.page_width == 320

    browser.all("#find-advanced summary")[0].click()
    browser["find-selector"].send_keys("other" + Keys.ENTER)
    browser.wait_for_text("found", "There is no key")
    browser["find-selector"].send_keys("_" + Keys.ENTER)
    browser.wait_for_text("found", "A selector has up to 63 letters")


def test_the_page_states_the_live_config_and_can_be_turned_off(dkad):
    dkad.reload(contact="<b>{{hostname}}</b>", retention="Logs go after a week.", limits={"selectors_per_address": 77})
    page = dkad.get("/")
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]
    for words in (b"&#60;b&#62;{{hostname}}", b"Logs go after a week.", b"77 keys of up to 512 KiB"):
        assert words in page.body
    dkad.reload(https={"page": False})
    assert [dkad.get(path).status for path in ("/", "/page.js", "/served", "/.well-known/dka/")] == [404, 404, 404, 200]
    assert "https://" not in dkad.exchange(message(ALICE)).text
