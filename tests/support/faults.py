"""Shorthand for tests of scenarios, the control API and the limits."""

import re
import socket
import time
from urllib.parse import urlsplit

from support.mock import ROOT

RESILIENCE_SCENARIOS = {"flaky-network", "outage", "slow-network"}
LOGOUT_SCENARIOS = {path.stem for path in (ROOT / "scenarios").glob("logout-*.toml")}
OIDC_SCENARIOS = sorted(
    {path.stem for path in (ROOT / "scenarios").glob("*.toml") if not path.stem.startswith("saml-")}
    - RESILIENCE_SCENARIOS
    - LOGOUT_SCENARIOS
)


class Matching:
    """Equal to any text that matches a pattern."""

    __hash__ = None

    def __init__(self, pattern):
        self.pattern = pattern

    def __eq__(self, other):
        return isinstance(other, str) and re.fullmatch(self.pattern, other) is not None

    def __repr__(self):
        return f"Matching({self.pattern!r})"


def checked_scenarios(mock, provider=None):
    """The scenarios that break one thing and have a verdict, which is all but those for resilience runs and logout."""
    return [each for each in mock.control("GET", "scenarios", provider=provider) if each["check"]]


def arm(mock, scenario, **match):
    return mock.control("POST", "armed", {"scenario": scenario} | match)


def arm_faults(mock, *faults, **match):
    """Arms an inline scenario."""
    return arm(mock, {"faults": list(faults)}, **match)


def problem(answer, status=400):
    """The body of a control error, which must have this status and the form of RFC 9457."""
    assert answer.status_code == status, answer.text
    assert answer.headers["Content-Type"] == "application/problem+json"
    body = answer.json()
    assert body["status"] == status
    assert body["title"]
    return body


def connect(url):
    """A bare connection to the server of a URL."""
    address = urlsplit(url)
    return socket.create_connection((address.hostname, address.port), timeout=30)


def read_to_end(connection):
    return b"".join(iter(lambda: connection.recv(65536), b""))


def eventually(condition, seconds=20):
    """Waits for what the server does in the background, and returns the condition's value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value
