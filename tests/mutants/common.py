"""What the two mutant apps share: accounts, the page that shows one, and the cookies and headers of a launch."""

import itertools
import secrets
import time
from dataclasses import dataclass

from flask import Flask, Response, request
from flask.sessions import SecureCookieSessionInterface
from markupsafe import escape

LAUNCH_PROTECTIONS = {
    "not-strict": "The session cookie is not SameSite=Strict.",
    "secure-cookie": "The session cookie, which is SameSite=None, is Secure.",
    "frame-cookie": "The session cookie is not SameSite=Lax, which a frame would lose.",
    "frame-options": "Pages have no X-Frame-Options.",
    "frame-ancestors": "Pages do not keep frame-ancestors to the app itself.",
}


@dataclass(frozen=True)
class Account:
    number: int
    # As it was at the first sign-in.
    profile: list[str]


class Accounts:
    def __init__(self) -> None:
        self._numbers = itertools.count(1)
        self._by_key: dict[tuple[str, ...], Account] = {}
        self._by_number: dict[int, Account] = {}

    def has(self, key: tuple[str, ...]) -> bool:
        return key in self._by_key

    def open(self, key: tuple[str, ...], profile: list[str]) -> int:
        """Returns the number of the account with this key, which is made if there is none."""
        account = self._by_key.setdefault(key, Account(next(self._numbers), profile))
        self._by_number[account.number] = account
        return account.number

    def page(self, number: int) -> str:
        """Like a real page, it also holds a time and a token that differ at each visit."""
        lines = [f"Account {number}", *self._by_number[number].profile, f"At {time.time()}, {secrets.token_hex(8)}"]
        return "<h1>Signed in</h1>" + "".join(f"<p>{escape(line)}</p>" for line in lines)


class LaunchSessions(SecureCookieSessionInterface):
    def get_cookie_samesite(self, app: Flask) -> str:
        return {"not-strict": "Strict", "frame-cookie": "Lax"}.get(protection_off(), "None")

    def get_cookie_secure(self, app: Flask) -> bool:
        return protection_off() != "secure-cookie"

    def get_cookie_partitioned(self, app: Flask) -> bool:
        """Werkzeug makes a partitioned cookie Secure too."""
        return self.get_cookie_secure(app)


def make_app(name: str) -> Flask:
    app = Flask(name)
    app.secret_key = secrets.token_bytes(32)
    app.session_interface = LaunchSessions()
    app.after_request(forbid_frames)
    return app


def forbid_frames(answer: Response) -> Response:
    if protection_off() == "frame-options":
        answer.headers["X-Frame-Options"] = "SAMEORIGIN"
    if protection_off() == "frame-ancestors":
        answer.headers["Content-Security-Policy"] = "frame-ancestors 'self'"
    return answer


def protection_off() -> str:
    return str((request.view_args or {}).get("off"))
