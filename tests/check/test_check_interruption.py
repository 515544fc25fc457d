"""A check that is stopped halfway leaves a shared mock as it found it."""

import json
import signal
import subprocess
import threading

import pytest
import requests
from checking import urls
from support.mock import BINARY, environment


@pytest.mark.parametrize(
    ("scenario", "stop"), [("jwks-unavailable", signal.SIGINT), ("key-rotation", signal.SIGTERM)], ids=str
)
def test_an_interrupted_check_takes_back_what_it_changed(mock, start_partner, tmp_path, scenario, stop):
    provider = mock.provider("standard")
    partner, is_changed = start_partner(provider), threading.Event()
    usual = requests.get(provider["jwks_uri"], timeout=30).text

    def hang_once_the_keys_differ():
        if requests.get(provider["jwks_uri"], timeout=30).text == usual:
            return "Welcome"
        is_changed.set()
        return partner.hang()

    partner.welcome = hang_once_the_keys_differ
    flags = ["--server", mock.console_url, "--provider", "standard", "--only", scenario, "--json", "check.json"]
    with subprocess.Popen([BINARY, "check", *urls(partner.url), *flags], cwd=tmp_path, env=environment()) as check:
        assert is_changed.wait(30)
        check.send_signal(stop)

    assert check.returncode == 2
    assert json.loads((tmp_path / "check.json").read_text())["stopped"] == "the check was interrupted"
    assert requests.get(provider["jwks_uri"], timeout=30).text == usual
