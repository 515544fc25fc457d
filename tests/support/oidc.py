"""A raw OpenID client for any provider. It sends what it is told to, and checks next to nothing.

client = Client(mock, "credicorp")
tokens = client.tokens(scenario="bad-nonce", user="zoe")     # a whole sign-in that must succeed
visit = client.authorize(state=None)                         # or step by step; None leaves a parameter out
answer = client.redeem(visit, code_verifier="wrong")
"""

import base64
import hashlib
import json
import secrets
import shlex
from dataclasses import dataclass
from html.parser import HTMLParser
from urllib.parse import parse_qsl, urlsplit

import requests
from jwcrypto import jwk, jws

PROVIDERS = ["candescent", "oneid", "credicorp", "plaid", "standard"]
DISCOVERABLE = PROVIDERS[1:]
REFRESHING = ["credicorp", "plaid", "standard"]
UUID = r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"
REDIRECT_URI = "https://app.example/callback"
TRANSACTION_ID = "0b1f6c1e-7a53-4c0e-9d0b-5f2a8e6c4d31"
BROWSER = {"Accept": "text/html,application/xhtml+xml,*/*;q=0.8"}
TIMEOUT = 30


@dataclass
class Visit:
    """An authorize request and its answer."""

    sent: dict
    verifier: str | None
    answer: requests.Response

    @property
    def params(self):
        """What the app's callback would receive, by redirect or by form."""
        if self.answer.is_redirect:
            location = urlsplit(self.answer.headers["Location"])
            return dict(parse_qsl(location.fragment or location.query, keep_blank_values=True))
        return Form(self.answer.text).fields

    @property
    def code(self):
        assert "code" in self.params, f"no code: {self.answer.status_code} {self.params or self.answer.text}"
        return self.params["code"]


class Client:
    """The provider's default client, unless `client_id` and `secret` name another. It keeps no cookies."""

    def __init__(self, mock, provider="candescent", client_id=None, secret=None, redirect_uri=REDIRECT_URI):
        self.mock, self.provider, self.redirect_uri = mock, provider, redirect_uri
        self.info = mock.provider(provider)
        self.id = client_id or self.info["client_id"]
        self.secret = secret if client_id else self.info["client_secret"]

    def authorize(self, *, scenario=None, user=None, pkce=..., url=None, headers=None, http=None, **params):
        """Asks for every scope, with state, nonce and, where it is offered, PKCE: `pkce` is "S256", "plain" or None.

        Other keywords replace parameters. Pass a `requests.Session` as `http` to keep cookies.
        """
        if pkce is ...:
            pkce = None if self.info["pkce"] == "not-offered" else "S256"
        verifier = secrets.token_urlsafe(32) if pkce else None
        usual = {
            "response_type": "code",
            "client_id": self.id,
            "redirect_uri": self.redirect_uri,
            "scope": self.info["scope"],
            "state": secrets.token_urlsafe(12),
            "nonce": secrets.token_urlsafe(12),
            "code_challenge": s256(verifier) if pkce == "S256" else verifier,
            "code_challenge_method": pkce,
            "mockidp_scenario": scenario,
            "mockidp_user": user,
        }
        sent = given(usual | params)
        url = url or self.info["authorization_endpoint"]
        return Visit(
            sent,
            verifier,
            (http.request if http else send)(
                "GET", url, params=sent, headers=headers, allow_redirects=False, timeout=TIMEOUT
            ),
        )

    def post(self, url=None, *, auth="basic", headers=None, timeout=TIMEOUT, **body):
        """Posts a form, by default to the token endpoint. `auth` is "basic", "post", "none", a pair, or None."""
        if auth == "basic" and self.secret is None:
            auth = "none"
        if auth in ("post", "none"):
            body = {"client_id": self.id, "client_secret": self.secret if auth == "post" else None} | body
            auth = None
        elif auth == "basic":
            auth = (self.id, self.secret)
        url = url or self.info["token_endpoint"]
        return send("POST", url, data=given(body), auth=auth, headers=headers, timeout=timeout)

    def redeem(self, visit=None, **options):
        """Redeems a visit's code, or that of a new one. Keywords are those of `post`."""
        visit = visit or self.authorize()
        usual = {
            "grant_type": "authorization_code",
            "code": visit.code,
            "redirect_uri": visit.sent.get("redirect_uri"),
            "code_verifier": visit.verifier,
        }
        return self.post(**usual | options)

    def tokens(self, **options):
        """The token response of a sign-in that must succeed. Keywords are those of `authorize`."""
        return succeeded(self.redeem(self.authorize(**options)))

    def claims(self, **options):
        """The verified ID token claims of a sign-in that must succeed."""
        return self.verify(self.tokens(**options)["id_token"])

    def refresh(self, refresh_token, **options):
        return self.post(grant_type="refresh_token", refresh_token=refresh_token, **options)

    def userinfo(self, access_token, method="GET", headers=None):
        headers = bearer(access_token) | (headers or {})
        return send(method, self.info["userinfo_endpoint"], headers=headers, timeout=TIMEOUT)

    def resource(self, access_token, path="", params=None, headers=None):
        """Calls the vendor's own API: Institution-users or `customers/current`."""
        headers = bearer(access_token) | {"transactionId": TRANSACTION_ID} | (headers or {})
        return send("GET", self.info["resource_endpoint"] + path, params=params, headers=headers, timeout=TIMEOUT)

    def call_api(self, access_token, **options):
        """Calls userinfo, or the vendor's API where there is no userinfo."""
        return (self.userinfo if "userinfo_endpoint" in self.info else self.resource)(access_token, **options)

    def discovery(self, headers=None):
        return succeeded(send("GET", self.info["discovery_url"], headers=headers, timeout=TIMEOUT))

    def verify(self, token):
        """A JWT's claims, once jwcrypto has checked its signature against the provider's key set."""
        signed = jws.JWS()
        signed.allowed_algs = [self.info["algorithm"]]
        signed.deserialize(token, jwk.JWKSet.from_json(self.mock.download(f"{self.provider}/jwks.json").text))
        return json.loads(signed.payload)


class Form(HTMLParser):
    """The action and the hidden fields of a page's form."""

    def __init__(self, html):
        super().__init__()
        self.action, self.fields = None, {}
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        if tag == "form":
            self.action = attributes.get("action")
        elif tag == "input" and attributes.get("type") == "hidden":
            self.fields[attributes["name"]] = attributes.get("value", "")


def send(method, url, **options):
    """One request with no cookies. Looking for a proxy in the environment would take a third of the tests' time."""
    with requests.Session() as session:
        session.trust_env = False
        return session.request(method, url, **options)


def register(mock, provider, client_id="my-own-app", secret="my-own-secret", **fields):
    """Adds a client until the next reset. With `secret=None` it is public."""
    fields = given({"provider": provider, "secret": secret, "redirect_uris": [REDIRECT_URI]} | fields)
    mock.control("PUT", f"clients/{client_id}", fields)
    return Client(mock, provider, client_id, secret)


def assert_cause(mock, answer, code, words=""):
    """The journal gives this code for a refusal, with these words in its cause, and a fix."""
    refusal = mock.refusal(answer)
    assert refusal is not None, f"not refused: {answer.status_code} {answer.text}"
    assert refusal["code"] == code, refusal
    assert words in refusal["cause"]
    assert refusal["fix"]


def assert_refused(mock, answer, error, code, words="", status=400):
    """A JSON error on the wire, and its cause in the journal."""
    assert (answer.status_code, answer.json().get("error")) == (status, error), answer.text
    assert_cause(mock, answer, code, words)


def assert_sent_back(mock, visit, error, code, words=""):
    """An error for the app's callback, with its state and no code, and its cause in the journal."""
    assert visit.params.get("error") == error, visit.params or visit.answer.text
    assert visit.params.get("state") == visit.sent.get("state")
    assert "code" not in visit.params
    assert_cause(mock, visit.answer, code, words)


def assert_stopped(mock, answer, code, words="", status=400):
    """A page that sends the browser nowhere, and its cause in the journal."""
    assert (answer.status_code, answer.headers.get("Location")) == (status, None)
    assert answer.headers["Content-Type"].startswith("text/html")
    assert Form(answer.text).action is None
    assert_cause(mock, answer, code, words)


def warnings(mock, answer):
    """The causes of the warnings on the last step of an answer's flow, by code."""
    return {note["code"]: note["cause"] for note in mock.flow(answer)["steps"][-1]["warnings"]}


def succeeded(answer):
    assert answer.status_code == 200, f"{answer.status_code} {answer.text}"
    return answer.json()


def read_env(path):
    """The variables in an exported `.env` file."""
    return dict(entry.split("=", 1) for entry in shlex.split(path.read_text(encoding="utf-8"), comments=True))


def decode(token):
    """A JWT's header and claims, unverified."""
    return tuple(json.loads(base64.urlsafe_b64decode(part + "==")) for part in token.split(".")[:2])


def s256(verifier):
    return base64.urlsafe_b64encode(hashlib.sha256(verifier.encode()).digest()).rstrip(b"=").decode()


def bearer(token):
    return {} if token is None else {"Authorization": f"Bearer {token}"}


def given(params):
    return {name: value for name, value in params.items() if value is not None}
