"""Drives the console and the sign-in pages in headless Chromium."""

import functools
import re
from urllib.parse import urlsplit

from support import tools
from support.mock import ROOT

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-gpu",
    "--disable-site-isolation-trials",
    "--disable-sync",
    "--no-pings",
    "--no-proxy-server",
    # No name beyond this machine resolves, so every test also shows that the pages work offline.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
    "--test-third-party-cookie-phaseout",
]
PHONE = {"width": 375, "height": 667}
DESKTOP = {"width": 1280, "height": 800}
MARKUP = "<img src=x id=injected>\"'&amp;"


class Complaints:
    """Collects the script errors of a browser context, and the console errors that are not about an example app."""

    def __init__(self, context):
        self.context, self.found, self.expected_statuses = context, [], set()
        self.listeners = {"weberror": lambda event: self.found.append(event.error.stack), "console": self._note}

    def __enter__(self):
        for event, listener in self.listeners.items():
            self.context.on(event, listener)
        return self

    def __exit__(self, *_):
        for event, listener in self.listeners.items():
            self.context.remove_listener(event, listener)

    def expect_status(self, status):
        """Chromium logs each refused request as an error, also where the page shows the refusal as it should."""
        self.expected_statuses.add(status)

    def _note(self, message):
        url = message.location["url"]
        status = re.search(r"responded with a status of (\d+)", message.text)
        is_expected = status and (int(status[1]) in self.expected_statuses or urlsplit(url).path == "/favicon.ico")
        if message.type == "error" and not is_expected:
            self.found.append(f"{message.text} ({url})")


def launch(playwright, **options):
    return playwright.chromium.launch(executable_path=tools.browser(playwright), args=FLAGS, **options)


def open_console(page, mock, path="/"):
    """Returns once the page's own script has filled in its first list."""
    page.goto(mock.console_url + path)
    page.locator("#provider option, #providers a").first.wait_for(state="attached")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def copied(page, button):
    """What a button puts on the clipboard."""
    page.evaluate("document.getElementById('toast').replaceChildren()")
    button.click()
    page.get_by_text("Copied.").wait_for()
    return page.evaluate("navigator.clipboard.readText()")


def assert_usable(page):
    """No finding of axe-core, light or dark, wide or narrow, and no sideways scroll on a phone."""
    page.evaluate(axe_source())
    findings = axe_findings(page, {})
    page.set_viewport_size(PHONE)
    page.emulate_media(color_scheme="dark")
    findings += axe_findings(page, {"runOnly": ["color-contrast", "scrollable-region-focusable"]})
    overflow = page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth")
    page.set_viewport_size(DESKTOP)
    page.emulate_media(color_scheme="light")
    assert not findings, "\n".join(findings)
    assert overflow <= 0, f"the page is {overflow} px too wide"


def assert_markup_stays_text(page, within):
    within.get_by_text(MARKUP).first.wait_for()
    assert page.locator("#injected").count() == 0


@functools.cache
def axe_source():
    return (ROOT / "node_modules/axe-core/axe.min.js").read_text(encoding="utf-8")


def axe_findings(page, options):
    options = {"iframes": False, "preload": False, "resultTypes": ["violations"]} | options
    violations = page.evaluate("async options => (await axe.run(options)).violations", options)
    return [f"{rule['id']}: {node['html']} {node['failureSummary']}" for rule in violations for node in rule["nodes"]]
