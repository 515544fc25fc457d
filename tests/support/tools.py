"""Finds the programs that tests need beside Python's and Node's libraries. A missing one is an error, never a skip.

Run as a script, this prints the Debian packages of those that `make test` needs and this machine lacks.
"""

import os
import shutil

from playwright.sync_api import sync_playwright

DEBIAN_PACKAGES = {
    "/usr/sbin/nginx": "nginx-light",
    "certutil": "libnss3-tools",
    "/usr/sbin/apache2": "apache2-bin and libapache2-mod-auth-openidc",
}
BROWSERS = [
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "microsoft-edge",
    "microsoft-edge-stable",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Microsoft Edge.app/Contents/MacOS/Microsoft Edge",
]


class MissingTool(Exception):
    pass


def need(program):
    """The program's path."""
    path = shutil.which(program)
    if not path:
        raise MissingTool(f"This test needs {program}. On Debian, install {DEBIAN_PACKAGES.get(program, program)}.")
    return path


def browser(playwright):
    """The path of the browser in `CHROMIUM`, or else of one that is installed, or that Playwright has downloaded."""
    if chosen := os.environ.get("CHROMIUM"):
        if path := shutil.which(chosen):
            return path
        raise MissingTool(f"CHROMIUM is {chosen!r}, which is not a program. Correct it, or unset it.")
    for candidate in [*BROWSERS, playwright.chromium.executable_path]:
        if path := shutil.which(candidate):
            return path
    raise MissingTool(
        "This test needs Chromium, Chrome or Edge. Install one, name yours in the CHROMIUM variable, "
        "or run `.venv/bin/playwright install chromium`, which needs no root."
    )


def missing_packages():
    missing = [program for program in ("curl", "git") if not shutil.which(program)]
    with sync_playwright() as playwright:
        try:
            browser(playwright)
        except MissingTool:
            missing.append("chromium")
    return missing


if __name__ == "__main__":
    print(*missing_packages())
