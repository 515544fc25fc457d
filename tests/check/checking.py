"""Runs `mockidp check`, and a small app whose every route a test can replace."""

import base64
import json
import re
import secrets
import shlex
import threading
from dataclasses import dataclass
from urllib.parse import urlencode

import requests
from flask import Flask, make_response, redirect, request
from support.mock import run
from werkzeug.serving import make_server

ACCOUNT_ROWS = {"two-users", "same-email", "changed-email"}
OIDC_TRIALS = {*ACCOUNT_ROWS, "other-institution", "launch-in-tab", "launch-in-frame", "login-csrf"}
SAML_TRIALS = {
    "saml-two-users",
    "saml-other-institution",
    "saml-launch-in-tab",
    "saml-launch-in-frame",
    "saml-keep-alive",
}
VISIT_ROWS = {
    *("next-customer", "planted-session", "guessable-session", "sign-out", "sign-out-copy", "session-cookie"),
    *("cached-page", "near-twins", "reload-callback", "near-issuer", "near-audience", "open-redirect", "markup"),
    "punctuation",
}
OIDC_VISIT_ROWS = VISIT_ROWS | {
    *("two-at-once", "refresh", "provider-logout", "broken-logout-token", "two-tabs", "state-twice"),
    *("guessable-state", "near-nonce", "near-state", "secret-leak", "token-leak"),
}
# Each mutant of a launch, where it fails, and what the row must name.
LAUNCH_TARGETS = [
    ("not-strict", ["tab", "frame"], "SameSite=Strict"),
    ("secure-cookie", ["tab", "frame"], '"session" was dropped'),
    ("frame-cookie", ["frame"], "SameSite=Lax"),
    ("frame-options", ["frame"], "X-Frame-Options: SAMEORIGIN"),
    ("frame-ancestors", ["frame"], "frame-ancestors 'self'"),
]


@dataclass
class Checked:
    status: int
    stdout: str
    stderr: str
    report: dict | None

    @property
    def rows(self):
        assert self.status != 2, self.stderr
        return {row["scenario"]: row for row in self.report["results"]}

    @property
    def verdicts(self):
        return {name: row["verdict"] for name, row in self.rows.items()}

    @property
    def observations(self):
        assert self.status != 2, self.stderr
        return {each["code"] for each in self.report["observations"]}

    @property
    def stop_reason(self):
        assert self.status == 2, self.stdout
        return self.stderr

    def having(self, verdict):
        return {name for name, each in self.verdicts.items() if each == verdict}

    @property
    def advised(self):
        return {name for name, row in self.rows.items() if row["advised"]}

    def warnings(self, scenario):
        return " ".join(self.rows[scenario]["warnings"])


def run_check(folder, *args, env=None, timeout=120):
    file = folder / "check.json"
    file.unlink(missing_ok=True)
    done = run(
        "check", "--json", file, *args, cwd=folder, env=env, timeout=1200 if "--browser-path" in args else timeout
    )
    assert "panicked" not in done.stderr
    report = json.loads(file.read_text(encoding="utf-8")) if file.exists() else None
    return Checked(done.returncode, done.stdout, done.stderr, report)


def pasted(checked):
    """The flags that a run which stopped has printed, as a shell reads them."""
    return shlex.split(re.search(r"add:\n +(.*)", checked.stop_reason)[1], comments=True)


def visit_rows(provider):
    """The rows about whole visits that a provider has."""
    if provider == "saml":
        return {f"saml-{row}" for row in VISIT_ROWS | {"replay-forms", "near-recipient", "doctype", "bank-accounts"}}
    of_vendor = {
        "candescent": {"asked-bank"},
        "credicorp": {"end-session", "uses-discovery"},
        "standard": {"code-hash"},
    }
    return OIDC_VISIT_ROWS | of_vendor.get(provider, set())


def without_visits(provider):
    """The flags for a test of single sign-ins, whose app was not written for whole visits."""
    return ["--skip", ",".join(visit_rows(provider))]


def urls(base):
    return ["--login-url", f"{base}/login", "--probe-url", f"{base}/dashboard"]


class Partner:
    """Checks state and nonce, and nothing else. Assign to `login`, `callback`, `dashboard` or `refuse` to change it.

    Any other attribute that a test assigns is served at its name.
    """

    def __init__(self, provider, host="127.0.0.1", tls=None):
        self.provider = provider
        self.extra_query = {}
        self.extra_form = {}
        self.cookie_options = {}
        self.sessions = {}
        self.requests = []
        self.released = threading.Event()
        flask = Flask(__name__)
        flask.add_url_rule("/<page>", view_func=self._serve, methods=["GET", "POST"])
        self._server = make_server("127.0.0.1", 0, flask, threaded=True, ssl_context=tls)
        self.port = self._server.server_port
        self.url = f"{'https' if tls else 'http'}://{host}:{self.port}"
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()

    @property
    def session(self):
        return self.sessions.get(request.cookies.get("id"), {})

    def visits(self, path):
        return sum(1 for visited, _ in self.requests if visited == path)

    def login(self):
        key = secrets.token_hex()
        fresh = {"state": secrets.token_hex(), "nonce": secrets.token_hex()}
        usual = {"response_type": "code", "client_id": self.provider["client_id"], "scope": "openid profile email"}
        query = usual | {"redirect_uri": f"{self.url}/callback"} | fresh | self.extra_query
        self.sessions[key] = {name: value for name, value in query.items() if value is not None}
        answer = redirect(f"{self.provider['authorization_endpoint']}?{urlencode(self.sessions[key])}")
        answer.set_cookie("id", key, **self.cookie_options)
        return answer

    def callback(self):
        if not self.session or request.values.get("state") != self.session.get("state"):
            return self.refuse()
        claims = self.redeem()
        if claims is None or claims.get("nonce") != self.session.get("nonce"):
            return self.refuse()
        self.session["claims"] = claims
        return self.welcome()

    def redeem(self):
        form = {"grant_type": "authorization_code", "redirect_uri": f"{self.url}/callback"} | self.extra_form
        form["code"] = request.values.get("code")
        credentials = (self.provider["client_id"], self.provider["client_secret"])
        try:
            tokens = requests.post(self.provider["token_endpoint"], form, auth=credentials, timeout=30).json()
            return json.loads(base64.urlsafe_b64decode(tokens["id_token"].split(".")[1] + "=="))
        except (requests.RequestException, KeyError):
            return None

    def welcome(self):
        return redirect("/dashboard")

    def refuse(self):
        return "Refused", 400

    def dashboard(self):
        return f"Signed in as {self.session['claims'].get('sub')}" if "claims" in self.session else ("Signed out", 401)

    def hang(self):
        self.released.wait()
        return "Too late", 504

    def stop(self):
        self.released.set()
        self._server.shutdown()

    def _serve(self, page):
        self.requests.append((request.path, dict(request.headers)))
        return make_response(getattr(self, page)())
