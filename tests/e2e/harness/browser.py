import base64
import os
import shutil

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.keys import Keys

from . import HOST, ROOT, wait_for

SCREENSHOTS = ROOT / "build/screenshots"


class Browser(webdriver.Chrome):
    def __init__(self, dkad, folder):
        self.downloads = folder / "downloads"
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        options.accept_insecure_certs = True
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        for flag in [
            "--headless=new",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-sync",
            "--disable-background-networking",
            "--disable-component-update",
            "--no-proxy-server",
            "--disable-dev-shm-usage",
            "--window-size=900,1400",
            "--accept-lang=en-US",
            f"--user-data-dir={folder}/profile",
            f"--host-resolver-rules=MAP {HOST} 127.0.0.1:{dkad.https_port}, MAP * ~NOTFOUND",
        ]:
            options.add_argument(flag)
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        super().__init__(service=Service(shutil.which("chromedriver")), options=options)
        self.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(self.downloads)})
        self.execute_cdp_cmd(
            "Browser.grantPermissions", {"permissions": ["clipboardReadWrite", "clipboardSanitizedWrite"]}
        )
        self.execute_cdp_cmd("Emulation.setFocusEmulationEnabled", {"enabled": True})
        self.get(f"https://{HOST}/")

    def __getitem__(self, name):
        return self.find_element("id", name)

    def all(self, pattern):
        return self.find_elements("css selector", pattern)

    def visit(self, url):
        """Afresh, even if only the fragment differs."""
        self.get("about:blank")
        self.get(url)

    def wait_for_text(self, name, words):
        wait_for(lambda: words in self[name].text)

    def press(self, *keys):
        webdriver.ActionChains(self, duration=0).send_keys(*keys).perform()

    def paste(self, text):
        self.execute_cdp_cmd("Input.insertText", {"text": text})

    def tab_to(self, element):
        """Fails unless the keyboard gets there, and the place shows."""
        for _ in range(60):
            if self.switch_to.active_element == element:
                assert element.value_of_css_property("outline-style") != "none" and element.accessible_name
                return element
            self.press(Keys.TAB)
        raise AssertionError(f"Tab does not reach {element.get_attribute('outerHTML')}")

    def save_with(self, button):
        """The name and the content of the file that the button gives."""
        shutil.rmtree(self.downloads, ignore_errors=True)
        wait_for(button.is_enabled)
        self.tab_to(button)
        self.press(Keys.ENTER)

        def finished():
            files = list(self.downloads.glob("*"))
            return len(files) == 1 and not files[0].name.startswith(".") and files[0].suffix != ".crdownload" and files

        [file] = wait_for(finished)
        return file.name, file.read_bytes()

    def download(self):
        name, content = self.save_with(self["download"])
        assert f"Saved as {name}." in self["watch"].text
        return content

    def copy_with(self, button):
        self.tab_to(button)
        self.press(Keys.ENTER)
        wait_for(lambda: button.find_element("xpath", "following-sibling::span").text == "Copied.")
        return self.execute_async_script("navigator.clipboard.readText().then(arguments[0])")

    def narrow_to(self, width):
        metrics = {"width": width, "height": 700, "deviceScaleFactor": 1, "mobile": True}
        self.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    @property
    def page_width(self):
        return self.execute_script("return document.documentElement.scrollWidth")

    def photograph(self, name):
        """The whole page, for a person to look at."""
        size = self.execute_cdp_cmd("Page.getLayoutMetrics", {})["cssContentSize"]
        shot = self.execute_cdp_cmd(
            "Page.captureScreenshot", {"captureBeyondViewport": True, "clip": {**size, "scale": 1}}
        )
        SCREENSHOTS.mkdir(exist_ok=True)
        (SCREENSHOTS / f"{name}.png").write_bytes(base64.b64decode(shot["data"]))

    def complaints(self):
        # A lookup that finds no key is logged as a failed load.
        logged = [entry["message"] for entry in self.get_log("browser")]
        return [line for line in logged if "status of 4" not in line and not line.startswith("chrome:")]
