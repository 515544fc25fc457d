"""The mistakes of visit_app.py, and its accounts and sessions."""

import hashlib
import itertools
import secrets
import sqlite3
from contextlib import closing
from typing import Any

from flask import Response, g, request
from jwcrypto.common import base64url_encode

Json = dict[str, Any]

MISTAKES = {
    "never-asks": "A visitor who has a session is not sent to the provider.",
    "keeps-account": "A sign-in does not replace the account of a session that has one.",
    "partitioned-in-frame": "The cookie is partitioned only in a frame.",
    "old-session-stays": "The cookie is partitioned only in a frame, and a sign-in leaves the old session as it was.",
    "shared-claims": "The claims wait in a variable that all requests share.",
    "same-session-id": "A sign-in keeps the session's id.",
    "counted-id": "Sessions are numbered.",
    "account-as-id": "The cookie is the account's id in base64.",
    "short-id": "A session's id has 32 bits.",
    "no-http-only": "Scripts can read the cookie.",
    "cacheable": "Pages are public.",
    "sign-out-at-wrong-path": "Signing out deletes a cookie at another path, and nothing else.",
    "sign-out-in-browser": "Signing out deletes the cookie, and leaves the session.",
    "stays-at-provider": "Signing out does not go on to the provider.",
    "old-refresh-token": "The first refresh token is kept.",
    "refresh-race": "Each request refreshes for itself.",
    "outlives-consent": "A refused refresh leaves the session.",
    "ignores-logout": "A logout token ends nothing.",
    "unverified-logout": "A logout token is not verified.",
    "lower-case-id": "Accounts are found by the id in lower case.",
    "cut-id": "Accounts are found by the first 16 characters of the id.",
    "id-without-zeros": "Accounts are found by the id without its leading zeros.",
    "one-pending": "A browser has one pending sign-in.",
    "refusal-signs-out": "A refused callback ends the session.",
    "state-stays": "A state is not used up.",
    "clock-state": "The state is the time.",
    "issuer-by-prefix": "An issuer need only begin as it should.",
    "audience-by-substring": "An audience need only hold the right one.",
    "nonce-in-any-case": "The nonce is compared without case.",
    "state-by-prefix": "The start of the state is enough.",
    "recipient-by-prefix": "A recipient need only begin as it should.",
    "hybrid": "The callback also brings an ID token. This is no mistake.",
    "hybrid-without-hash": "The callback also brings an ID token, whose c_hash is not compared.",
    "files-under-asked": "A customer is filed under the bank that was asked.",
    "any-return": "Any return address is taken.",
    "return-by-slash": "A return address need only begin with a slash.",
    "raw-profile": "The profile is not escaped.",
    "raw-error": "An error's description is not escaped.",
    "joined-query": "The profile is joined into a query.",
    "secret-in-error": "The error page has the client's secret.",
    "token-in-page": "The page has the access token.",
    "fixed-urls": "Discovery is never fetched.",
    "first-profile": "The profile stays as it was at the first sign-in.",
    "ten-accounts": "Only ten of the bank's accounts are read.",
    "replay-by-response-id": "Used responses are known by the response's own ID.",
    "replay-of-latest": "Only the latest assertion is remembered.",
    "expands-entities": "The XML parser expands entities.",
    "fetches-entities": "The XML parser fetches entities.",
}

numbers = itertools.count(1000)
accounts: dict[tuple[str, ...], Json] = {}


def makes(mistake: str) -> bool:
    assert mistake in MISTAKES
    return bool(g.mistake == mistake)


def home(page: str) -> str:
    return f"{request.host_url}{g.name}/{g.mistake}/{page}"


def pkce_challenge(verifier: str) -> str:
    return str(base64url_encode(hashlib.sha256(verifier.encode()).digest()))


def account_of(subject: str, profile: list[str], bank: str = "") -> Json:
    if makes("joined-query"):
        with closing(sqlite3.connect(":memory:")) as database:
            database.execute(f"select '{profile[0]}'")
    stored = {"lower-case-id": subject.lower(), "cut-id": subject[:16], "id-without-zeros": subject.lstrip("0")}
    new = {"number": next(numbers), "id": subject, "profile": profile}
    account = accounts.setdefault((g.name, g.mistake, bank, stored.get(g.mistake, subject)), new)
    if not makes("first-profile"):
        account["profile"] = profile
    return account


class Sessions:
    """Sessions on the server. The id of a request's own is in `g.session_id`."""

    def __init__(self) -> None:
        self._by_id: dict[str, Json] = {}
        self._count = itertools.count(1)

    def current(self) -> Json:
        if "session_id" not in g:
            brought = request.cookies.get("session", "")
            g.session_id = brought if brought in self._by_id else secrets.token_urlsafe(24)
        return self._by_id.setdefault(g.session_id, {})

    def sign_in(self, account: Json, **more: object) -> None:
        session = self.current()
        if makes("keeps-account") and "account" in session:
            return
        if makes("old-session-stays"):
            session, g.session_id = {}, secrets.token_urlsafe(24)
            self._by_id[g.session_id] = session
        session.update(account=account, **more)
        if makes("same-session-id"):
            return
        ids = {"short-id": secrets.token_hex(4), "account-as-id": base64url_encode(account["id"])}
        del self._by_id[g.session_id]
        g.session_id = f"s{next(self._count)}" if makes("counted-id") else ids.get(g.mistake, secrets.token_urlsafe(24))
        self._by_id[g.session_id] = session

    def end(self) -> None:
        if not makes("sign-out-in-browser") and not makes("sign-out-at-wrong-path"):
            self.current().clear()
        g.has_ended = True

    def end_all(self, sid: str) -> None:
        for session in list(self._by_id.values()):
            if session.get("sid") == sid:
                session.clear()

    def save(self, answer: Response) -> Response:
        in_frame = request.headers.get("Sec-Fetch-Dest") == "iframe"
        attributes: Json = {"path": f"/{g.name}/{g.mistake}", "secure": True, "samesite": "None"}
        attributes["partitioned"] = in_frame or not (makes("partitioned-in-frame") or makes("old-session-stays"))
        if g.get("has_ended"):
            attributes["path"] = "/" if makes("sign-out-at-wrong-path") else attributes["path"]
            answer.delete_cookie("session", **attributes)
        elif "session_id" in g and g.session_id != request.cookies.get("session"):
            answer.set_cookie("session", g.session_id, httponly=not makes("no-http-only"), **attributes)
        return answer
