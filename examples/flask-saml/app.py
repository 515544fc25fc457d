"""A partner's app that signs customers in from Candescent online banking, with python3-saml.

SAML_SETTINGS  the folder that holds the `settings.json` from `mockidp export`
SAML_KEY       the private key of the certificate that the bank encrypts to
PORT           where to listen; the default is 3000
"""

import json
import os
import secrets
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar
from urllib.parse import urlsplit
from xml.etree import ElementTree

from flask import Flask, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from onelogin.saml2.auth import OneLogin_Saml2_Auth
from onelogin.saml2.settings import OneLogin_Saml2_Settings
from sessions import FrameAwareSessions

ACCOUNT_NAMESPACES = {"a": "http://schema.intuit.com/domain/banking/account/v2"}
SESSION_SECONDS = 30 * 60

T = TypeVar("T")


class SignInError(Exception):
    """Why a response signs nobody in."""


@dataclass(frozen=True)
class Account:
    nickname: str
    number: str


@dataclass(frozen=True)
class Customer:
    # A USER_ID is unique only within its institution, so key your own records on both.
    fi_id: str
    user_id: str
    accounts: list[Account]
    keep_alive_url: str


class ExpiringStore(Generic[T]):
    """Lives in this process. With several workers, use a store that they share."""

    def __init__(self) -> None:
        self._entries: dict[str, tuple[float, T]] = {}
        self._lock = threading.Lock()

    def add(self, key: str, value: T, expires: float) -> bool:
        """Returns False, and changes nothing, if the key is there already."""
        with self._lock:
            now = time.time()
            self._entries = {name: entry for name, entry in self._entries.items() if entry[0] > now}
            if key in self._entries:
                return False
            self._entries[key] = (expires, value)
            return True

    def get(self, key: str) -> T | None:
        entry = self._entries.get(key)
        return entry[1] if entry and entry[0] > time.time() else None

    def remove(self, key: str) -> None:
        with self._lock:
            self._entries.pop(key, None)


def load_settings(folder: Path, key_file: Path) -> OneLogin_Saml2_Settings:
    settings = json.loads((folder / "settings.json").read_text(encoding="utf-8"))
    settings["strict"] = True
    settings["sp"]["privateKey"] = key_file.read_text(encoding="utf-8")
    settings["security"] |= {"wantMessagesSigned": True, "wantAssertionsSigned": True, "wantAssertionsEncrypted": True}
    return OneLogin_Saml2_Settings(settings)


def validate(settings: OneLogin_Saml2_Settings, saml_response: str) -> OneLogin_Saml2_Auth:
    # The registered URL, not the request's Host header: that one is the sender's to choose, and proxies change it.
    acs = urlsplit(settings.get_sp_data()["assertionConsumerService"]["url"])
    received = {
        "https": "on" if acs.scheme == "https" else "off",
        "http_host": acs.netloc,
        "script_name": acs.path,
        "post_data": {"SAMLResponse": saml_response},
    }
    auth = OneLogin_Saml2_Auth(received, settings)
    try:
        auth.process_response()
    except Exception as error:
        # Bad base64, bad XML and a failure to decrypt each come as another library's exception.
        raise SignInError(str(error)) from error
    if auth.get_errors() or not auth.is_authenticated():
        raise SignInError(auth.get_last_error_reason())
    # python3-saml lets an empty issuer or audience pass, and a recipient that only begins with the right URL.
    assertion = ElementTree.fromstring(auth.get_last_response_xml()).find("{*}Assertion")
    if assertion is None or assertion.findtext("{*}Issuer") != settings.get_idp_data()["entityId"]:
        raise SignInError("The assertion's issuer is not the bank")
    audiences = [each.text for each in assertion.iterfind(".//{*}Audience") if each.text]
    if not audiences:
        raise SignInError("The assertion names no audience")
    if settings.get_sp_data()["entityId"] not in audiences:
        raise SignInError("The assertion's audience is not this app")
    if {each.get("Recipient") for each in assertion.iterfind(".//{*}SubjectConfirmationData")} != {acs.geturl()}:
        raise SignInError("The assertion's recipient is not this app")
    # It checks InResponseTo only if a request was sent.
    if auth.get_last_response_in_response_to() is not None:
        raise SignInError("The assertion answers a request that was never sent")
    return auth


def read_accounts(document: str) -> list[Account]:
    """USER_ACCOUNTS is an XML document of its own, carried as text."""
    try:
        accounts = ElementTree.fromstring(document).findall("a:account", ACCOUNT_NAMESPACES)
    except ElementTree.ParseError as error:
        raise SignInError(f"USER_ACCOUNTS is not XML: {error}") from error
    return [
        Account(
            nickname=account.findtext("a:nickname", "", ACCOUNT_NAMESPACES),
            number=account.findtext("a:accountnumber/a:displayvalue", "", ACCOUNT_NAMESPACES),
        )
        for account in accounts
    ]


def read_customer(auth: OneLogin_Saml2_Auth) -> Customer:
    def required(name: str) -> str:
        values = auth.get_attribute(name)
        if not values:
            raise SignInError(f"The assertion has no {name}")
        return str(values[0])

    accounts = read_accounts(required("USER_ACCOUNTS"))
    return Customer(required("FI_ID"), required("USER_ID"), accounts, required("KEEP_ALIVE_URL"))


def create_app(settings: OneLogin_Saml2_Settings) -> Flask:
    app = Flask(__name__)
    app.session_interface = FrameAwareSessions()
    https = settings.get_sp_data()["assertionConsumerService"]["url"].startswith("https:")
    app.config.update(
        SECRET_KEY=secrets.token_bytes(32),
        SESSION_COOKIE_NAME="saml_session",
        SESSION_COOKIE_SECURE=https,
    )
    # A long list of accounts would not fit in a cookie, so the cookie holds only a key.
    customers: ExpiringStore[Customer] = ExpiringStore()
    used_assertions: ExpiringStore[None] = ExpiringStore()

    def use_once(auth: OneLogin_Saml2_Auth) -> None:
        """python3-saml leaves replay to the app."""
        expires = auth.get_last_assertion_not_on_or_after()
        if expires is None:
            raise SignInError("The assertion never expires")
        if not used_assertions.add(auth.get_last_assertion_id(), None, expires):
            raise SignInError("The assertion was used before")

    @app.post("/saml/acs")
    def acs() -> ResponseReturnValue:
        try:
            auth = validate(settings, request.form.get("SAMLResponse", ""))
            customer = read_customer(auth)
            use_once(auth)
        except SignInError as error:
            # The session is left alone, since this may be only a reload.
            # The cause stays in the log: on the page it would tell a forger how far a message got.
            app.logger.warning("Sign-in refused: %r", str(error))
            return render_template("message.html", title="We could not sign you in"), 401
        customers.remove(session.get("key", ""))
        session["key"] = secrets.token_urlsafe()
        customers.add(session["key"], customer, time.time() + SESSION_SECONDS)
        # RelayState is not signed, so it is not followed.
        return redirect(url_for("dashboard"), 303)

    @app.get("/dashboard")
    def dashboard() -> ResponseReturnValue:
        customer = customers.get(session.get("key", ""))
        if customer is None:
            return render_template("message.html", title="You are not signed in"), 401
        return render_template("dashboard.html", customer=customer), {"Cache-Control": "no-store"}

    @app.post("/logout")
    def logout() -> ResponseReturnValue:
        customers.remove(session.pop("key", ""))
        return render_template("message.html", title="You have signed out")

    @app.get("/")
    def home() -> ResponseReturnValue:
        return render_template("message.html", title="Example partner app")

    return app


if __name__ == "__main__":
    saml_settings = load_settings(Path(os.environ["SAML_SETTINGS"]), Path(os.environ["SAML_KEY"]))
    create_app(saml_settings).run(port=int(os.environ.get("PORT", "3000")))
