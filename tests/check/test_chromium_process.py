"""Which program `--browser` runs, and that nothing of it is left afterwards."""

import signal
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import pytest
from checking import run_check, urls
from support.mock import BINARY, environment


def processes_naming(folder):
    listing = subprocess.run(["ps", "-Aww", "-o", "pid=,args="], capture_output=True, text=True, check=True).stdout
    return [line for line in listing.splitlines() if str(folder) in line]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=str)
def test_no_process_or_profile_outlives_the_check(browser, mock, partner, tmp_path, stop):
    is_asked = threading.Event()
    partner.dashboard = lambda: is_asked.set() or partner.hang()
    command = [BINARY, "check", "--server", mock.console_url, *urls(partner.url), "--browser-path", browser]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with subprocess.Popen([*command, "--timeout", "120"], cwd=tmp_path, env=environment({"TMPDIR": name})) as check:
            assert is_asked.wait(120)
            assert processes_naming(folder)
            check.send_signal(stop)
        # A check that is killed cannot wait for the browser to go.
        deadline = time.monotonic() + (60 if stop == signal.SIGKILL else 0)
        while (processes_naming(folder) or any(folder.iterdir())) and time.monotonic() < deadline:
            time.sleep(0.1)
        assert (processes_naming(folder), list(folder.iterdir())) == ([], [])


def test_a_browser_on_the_path_is_found_and_its_failure_is_quoted(mock, partner, tmp_path):
    program = tmp_path / "google-chrome"
    program.write_text("#!/bin/sh\necho 'libnss3.so is missing' >&2\n")
    program.chmod(0o755)
    flags = ["--server", mock.console_url, *urls(partner.url), "--browser"]
    reason = run_check(tmp_path, *flags, env={"PATH": f"{tmp_path}:/usr/bin:/bin"}).stop_reason
    assert "libnss3.so is missing" in reason
    assert "--browser-path" in reason


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--browser-path", "nowhere/chrome"], '--browser-path "nowhere/chrome" is not a file'),
        (["--click", "css=#go"], "only with --browser"),
        (["--launch", "phone"], "needs --browser"),
        (["--browser", "--allow-host", "https://cdn.example/app.js"], "is not a host"),
        (["--browser", "--allow-host", "*"], "is not a host"),
    ],
)
def test_a_wrong_setting_is_explained(partner, check, flags, words):
    assert words in check(partner, *flags).stop_reason


def test_a_request_cannot_name_the_program_and_the_config_can(start_mock, start_partner):
    server = start_mock(config='[check]\nbrowser_path = "configured-browser"\n')
    partner = start_partner(server.provider())
    settings = {"login_url": f"{partner.url}/login", "probe_url": f"{partner.url}/dashboard", "browser": True}

    refused = server.request("POST", "checks", json=settings | {"browser_path": "/bin/true"})
    assert refused.status_code in (400, 422)
    assert "only on the command line and in the config" in refused.text

    run = server.control("POST", "checks", settings)
    while run["state"] == "running":
        time.sleep(0.05)
        run = server.control("GET", f"checks/{run['id']}")
    assert 'configured-browser" is not a file' in run["error"]
