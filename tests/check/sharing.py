"""Apps that use discovery and the JWKS, and the things that can befall their check on a shared mock."""

import itertools
import json
import random
import subprocess
import threading
import time
from contextlib import contextmanager

import jwt
import requests
from checking import Partner, run_check, urls
from flask import request
from support.mock import BINARY, environment

ROWS = "bad-nonce,unknown-key,key-rotation,discovery-issuer-mismatch,jwks-unavailable"
SOUND = dict.fromkeys(ROWS.split(","), "pass")


class FetchingPartner(Partner):
    """Verifies ID tokens with PyJWT. `discovery` is "checked", "trusted" or "unused".

    It fetches the JWKS at each sign-in. With `refetches`, it keeps the keys, and fetches them again for an unknown
    `kid` only that many times.
    """

    def __init__(self, provider, discovery="checked", refetches=None):
        super().__init__(provider)
        self.discovery, self.refetches, self.keys = discovery, refetches, {}
        self.on_request = lambda: None

    def login(self):
        issuer = self.provider["issuer"]
        if self.discovery != "unused":
            issuer = requests.get(self.provider["discovery_url"], timeout=30).json()["issuer"]
        if self.discovery == "checked" and issuer != self.provider["issuer"]:
            return self.refuse()
        self.issuer = issuer
        return super().login()

    def redeem(self):
        form = {"grant_type": "authorization_code", "redirect_uri": f"{self.url}/callback"}
        form["code"] = request.values.get("code")
        client, secret = self.provider["client_id"], self.provider["client_secret"]
        try:
            token = requests.post(self.provider["token_endpoint"], form, auth=(client, secret), timeout=30).json()
            key = self.key(jwt.get_unverified_header(token["id_token"])["kid"])
            return jwt.decode(token["id_token"], key, ["RS256"], audience=client, issuer=self.issuer, leeway=60)
        except (KeyError, jwt.PyJWTError):
            return None

    def key(self, kid):
        if self.keys and self.refetches is not None:
            if kid in self.keys or self.refetches == 0:
                return self.keys[kid]
            self.refetches -= 1
        published = requests.get(self.provider["jwks_uri"], timeout=30).json()["keys"]
        self.keys = keys = {each["kid"]: jwt.PyJWK(each).key for each in published}
        return keys[kid]

    def _serve(self, page):
        self.on_request()
        return super()._serve(page)


def flags(mock, app, only=ROWS):
    return ["--server", mock.console_url, "--provider", "standard", *urls(app.url), "--only", only]


def check(mock, app, folder, only=ROWS):
    folder = folder / str(app.port)
    folder.mkdir(exist_ok=True)
    return run_check(folder, *flags(mock, app, only))


def dawdle(app, seed):
    """Makes the app slow at random moments, so that two checks interleave in another way for each seed."""
    draws = random.Random(seed)
    app.on_request = lambda: time.sleep(draws.choice([0, 0, 0, 0.05]))


@contextmanager
def neighbour(provider, seed, user_agent=None):
    """Fetches discovery and the JWKS at random moments. By default it has the same User-Agent as the apps."""
    draws, done = random.Random(seed), threading.Event()

    def fetch():
        while not done.wait(draws.uniform(0, 0.01)):
            for url in ("discovery_url", "jwks_uri"):
                requests.get(provider[url], headers={"User-Agent": user_agent} if user_agent else {}, timeout=30)

    thread = threading.Thread(target=fetch)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def state(mock):
    """All that a check can change in a mock."""
    provider = mock.provider("standard")
    published = [requests.get(provider[url], timeout=30).text for url in ("discovery_url", "jwks_uri")]
    return published + [mock.control("GET", path) for path in ("users", "clients", "armed", "leases")]


def at_request(number):
    counter = itertools.count(1)
    return lambda: next(counter) >= number


def kill_check(mock, app, folder, stop, is_due):
    """Starts a check over an old report, and sends it the signal during the first request to the app that `is_due`."""
    report, due, sent = folder / f"{app.port}.json", threading.Event(), threading.Event()
    report.write_text('{"old": true}')

    def hold():
        if not sent.is_set() and is_due():
            due.set()
            sent.wait(60)

    app.on_request = hold
    command = [BINARY, "check", *flags(mock, app, f"two-users,{ROWS}"), "--json", report]
    with subprocess.Popen(command, cwd=folder, env=environment()) as process:
        was_due = due.wait(60)
        process.send_signal(stop)
    sent.set()
    assert was_due
    assert process.returncode == -stop
    assert json.loads(report.read_text())["stopped"] == "the check did not finish"


def wait_for_state(mock, expected):
    deadline = time.monotonic() + 30
    while mock.control("GET", "leases") and time.monotonic() < deadline:
        time.sleep(0.1)
    assert state(mock) == expected
