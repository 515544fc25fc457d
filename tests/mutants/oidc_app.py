"""An OpenID Connect app in which each protection can be turned off alone. It is a test subject: do not copy it.

    MOCKIDP_CONSOLE=http://localhost:8000 python oidc_app.py

/PROVIDER/OFF/login and /PROVIDER/OFF/dashboard are the app without the protection OFF, or with all for `nothing`.
/PROVIDER/OFF/login?fi=ID signs in at that institution. Where the provider offers them,
it uses discovery, the JWKS URL, PKCE, userinfo and the refresh token.
"""

import hashlib
import hmac
import json
import os
import re
import secrets
import time
from typing import Any
from urllib.parse import quote, urlencode

import requests
from common import LAUNCH_PROTECTIONS, Accounts, make_app
from flask import abort, g, redirect, request, session, url_for
from flask.typing import ResponseReturnValue
from jwcrypto import jwk, jws
from jwcrypto.common import JWException, base64url_decode, base64url_encode
from markupsafe import escape

Json = dict[str, Any]

PROTECTIONS = {
    "state": "The callback's state is this browser's.",
    "pending": "A callback needs a sign-in that this browser began, so a missing state never equals a missing one.",
    "state-sent": "The authorize request has a state and a nonce, and not only PKCE.",
    "fresh-state": "The state and the nonce differ in each sign-in.",
    "callback-error": "A callback with an error or no code signs nobody in.",
    "token-error": "A failed token request signs nobody in.",
    "id-token": "There is an ID token, and it is a JWT.",
    "signature": "The ID token's signature is checked.",
    "alg-none": "An unsigned token is refused.",
    "key-type": "The public key is never used as an HMAC secret.",
    "embedded-key": "A key in the token's own header is ignored.",
    "key-refetch": "An unknown kid makes the app read the JWKS again.",
    "issuer": "The issuer matches exactly.",
    "audience": "The audience is this client.",
    "expiry": "The token has an end, which has not passed.",
    "issued-at": "The token says when it was issued.",
    "leeway": "Clocks may differ by a minute.",
    "short-leeway": "Clocks may not differ by an hour.",
    "subject": "The token names someone.",
    "opaque-subject": "A subject need not be hexadecimal.",
    "nonce": "The nonce is this sign-in's.",
    "optional-claims": "A user with no email address can sign in.",
    "small-cookie": "The ID token stays out of the cookie.",
    "discovery-issuer": "The discovery document names the configured issuer.",
    "userinfo-subject": "Userinfo is about the ID token's subject.",
    "refresh": "A refresh works, and is about the same subject from the same issuer.",
    "new-user-userinfo": "Userinfo is about the ID token's subject when the account is made, too.",
    "filling-userinfo": "Userinfo is about the ID token's subject when it only fills in what the token lacks, too.",
    "strict-userinfo": "Userinfo is about the ID token's subject in an app that needs the token's email address, too.",
    "reads-id-token": "The user comes from the ID token, and not from userinfo alone.",
    "own-account": "Each subject has an account.",
    "not-by-email": "Accounts are not found by email address.",
    "not-by-username": "Accounts are not found by user name.",
    "lasting-account": "An account outlasts a change of email address.",
    "own-session": "The account is kept in the visitor's session, and not in one variable for all.",
    "institution": "Each institution's customer goes to its own authorize endpoint.",
    **LAUNCH_PROTECTIONS,
}
TIMEOUT_SECONDS = 3
INFO: Json = requests.get(f"{os.environ['MOCKIDP_CONSOLE']}/control/v1/info", timeout=30).json()
PROVIDERS: Json = INFO["providers"]

app = make_app(__name__)
accounts = Accounts()
latest_account: dict[str, int] = {}
key_sets: dict[tuple[str, str], dict[str, Json]] = {}


class RefusedError(Exception):
    """Names the protection that refused."""


class Mutant:
    """The client of one provider, less one protection."""

    def __init__(self, provider: str, off: str) -> None:
        if provider not in PROVIDERS or off not in {"nothing", *PROTECTIONS}:
            abort(404)
        self.name, self.provider, self.off = provider, PROVIDERS[provider], off

    def demand(self, protection: str, holds: object) -> None:
        if not holds and protection != self.off:
            raise RefusedError(protection)

    def url(self, page: str) -> str:
        return url_for(page, provider=self.name, off=self.off, _external=True)

    def begin(self) -> str:
        session.clear()
        if "discovery_url" in self.provider:
            session["issuer"] = get(self.provider["discovery_url"])["issuer"]
            self.demand("discovery-issuer", session["issuer"] == self.provider["issuer"])
        session["verifier"] = secrets.token_urlsafe(32)
        for name in () if self.off == "state-sent" else ("state", "nonce"):
            session[name] = "constant" if self.off == "fresh-state" else secrets.token_urlsafe(32)
        query = {
            "response_type": "code",
            "client_id": self.provider["client_id"],
            "redirect_uri": self.url("callback"),
            "scope": self.provider["scope"],
            **{name: session[name] for name in ("state", "nonce") if name in session},
        }
        if self.provider["pkce"] != "not-offered" or self.off == "state-sent":
            challenge = base64url_encode(hashlib.sha256(session["verifier"].encode()).digest())
            query |= {"code_challenge": challenge, "code_challenge_method": "S256"}
        return f"{self.authorization_endpoint()}?{urlencode(query)}"

    def authorization_endpoint(self) -> str:
        usual = str(self.provider["authorization_endpoint"])
        if "fi" not in request.args or self.off == "institution":
            return usual
        return f"{INFO['url']}/fi/{quote(request.args['fi'])}/api/auth/authorize"

    def finish(self) -> Json:
        """Returns the profile of the visitor who is to be signed in."""
        self.demand("pending", "verifier" in session)
        self.demand("state", request.args.get("state") == session.get("state"))
        if "error" in request.args or "code" not in request.args:
            self.demand("callback-error", False)
            return {}
        grant = {"grant_type": "authorization_code", "code": request.args["code"], "redirect_uri": self.url("callback")}
        tokens = self.ask_for_tokens(grant | {"code_verifier": session.get("verifier", "")})
        if tokens is None:
            self.demand("token-error", False)
            return {}
        if self.off == "reads-id-token":
            return self.userinfo(tokens)
        if tokens.get("id_token", "").count(".") != 2:
            self.demand("id-token", False)
            return {}
        claims = self.verify(tokens["id_token"])
        self.check_claims(claims)
        profile = claims
        if self.off == "new-user-userinfo":
            profile = claims if accounts.has(self.account_key(claims)) else self.userinfo(tokens)
        elif self.off == "filling-userinfo":
            profile = self.userinfo(tokens) | claims
        elif self.off == "strict-userinfo":
            profile = self.userinfo(tokens)
            if "email" not in claims:
                raise RefusedError("no email")
        elif "userinfo_endpoint" in self.provider:
            profile = self.userinfo(tokens)
            self.demand("userinfo-subject", "sub" not in claims or profile["sub"] == claims["sub"])
        if "refresh_token" in tokens:
            self.check_refresh(tokens["refresh_token"], claims)
        if self.off == "optional-claims" and "email" not in profile:
            raise RefusedError("no email")
        if self.off == "small-cookie":
            g.cookie = tokens["id_token"]
        return profile

    def userinfo(self, tokens: Json) -> Json:
        return get(self.provider["userinfo_endpoint"], Authorization=f"Bearer {tokens['access_token']}")

    def account_key(self, profile: Json) -> tuple[str, ...]:
        claims_by_mutant = {
            "own-account": [],
            "not-by-email": ["email"],
            "not-by-username": ["preferred_username"],
            "lasting-account": ["sub", "email"],
        }
        return (self.name, self.off, *(str(profile.get(name)) for name in claims_by_mutant.get(self.off, ["sub"])))

    def ask_for_tokens(self, form: dict[str, str]) -> Json | None:
        credentials = (self.provider["client_id"], self.provider["client_secret"])
        try:
            answer = requests.post(self.provider["token_endpoint"], form, auth=credentials, timeout=TIMEOUT_SECONDS)
            return answer.json() if answer.ok else None
        except requests.RequestException:
            return None

    def verify(self, token: str) -> Json:
        header, claims = (json.loads(base64url_decode(part)) for part in token.split(".")[:2])
        if self.off != "signature" and not self.is_signed(token, header):
            raise RefusedError("signature")
        return dict(claims)

    def is_signed(self, token: str, header: Json) -> bool:
        if header["alg"] == "none":
            return self.off == "alg-none"
        key = header["jwk"] if self.off == "embedded-key" and "jwk" in header else self.key(header.get("kid"))
        if key is None:
            return False
        if header["alg"] == "HS256" and self.off == "key-type":
            signed, _, signature = token.rpartition(".")
            expected = hmac.digest(jwk.JWK(**key).export_to_pem(), signed.encode(), "sha256")
            return hmac.compare_digest(expected, base64url_decode(signature))
        try:
            jws.JWS().deserialize(token, jwk.JWK(**key), self.provider["algorithm"])
        except JWException:
            return False
        return True

    def key(self, kid: str | None) -> Json | None:
        keys = key_sets.setdefault((self.name, self.off), {})
        may_refetch = "jwks_uri" in self.provider and self.off != "key-refetch"
        if not keys or (kid not in keys and may_refetch):
            published = get(self.provider.get("jwks_uri") or self.provider["jwks_download"])["keys"]
            keys.update({key["kid"]: key for key in published})
        return next(iter(keys.values())) if kid is None else keys.get(kid)

    def check_claims(self, claims: Json) -> None:
        now, leeway = time.time(), {"leeway": 0, "short-leeway": 3600}.get(self.off, 60)
        self.demand("a number as exp", isinstance(claims.get("exp", 0), int))
        self.demand("issuer", claims.get("iss") == session.get("issuer", self.provider["issuer"]))
        if "aud" in self.provider["features"]:
            self.demand("audience", claims.get("aud") in (self.provider["client_id"], [self.provider["client_id"]]))
        self.demand("expiry", claims.get("exp", 0) > now - leeway)
        self.demand("issued-at", "iat" in claims)
        self.demand("issued in the future", claims.get("iat", 0) <= now + leeway)
        self.demand("subject", isinstance(claims.get("sub"), str))
        self.demand("hexadecimal", self.off != "opaque-subject" or re.fullmatch("[0-9a-f]+", claims["sub"]))
        self.demand("nonce", claims.get("nonce") == session.get("nonce"))

    def check_refresh(self, refresh_token: str, first: Json) -> None:
        tokens = self.ask_for_tokens({"grant_type": "refresh_token", "refresh_token": refresh_token})
        claims = self.verify(tokens["id_token"]) if tokens else {}
        self.demand("refresh", tokens and all(claims.get(name) == first.get(name) for name in ("iss", "sub")))


def get(url: str, **headers: str) -> Json:
    answer = requests.get(url, headers=headers, timeout=TIMEOUT_SECONDS)
    if not answer.ok:
        raise RefusedError(f"status {answer.status_code}")
    return dict(answer.json())


@app.get("/<provider>/<off>/login")
def login(provider: str, off: str) -> ResponseReturnValue:
    return redirect(Mutant(provider, off).begin())


@app.get("/<provider>/<off>/callback")
def callback(provider: str, off: str) -> ResponseReturnValue:
    mutant = Mutant(provider, off)
    profile = mutant.finish()
    shown = [str(profile.get(name, "")) for name in ("sub", "given_name", "email")]
    session["account"] = latest_account[off] = accounts.open(mutant.account_key(profile), shown)
    answer = redirect(mutant.url("dashboard"))
    answer.set_cookie("identity", g.get("cookie", "small"), samesite="None", secure=True, partitioned=True)
    return answer


@app.get("/<provider>/<off>/dashboard")
def dashboard(provider: str, off: str) -> ResponseReturnValue:
    if "account" not in session or "identity" not in request.cookies:
        return f"Signed out of {escape(provider)}", 401
    return accounts.page(latest_account[off] if off == "own-session" else session["account"])


@app.errorhandler(RefusedError)
def refuse(error: RefusedError) -> ResponseReturnValue:
    return f"Refused: {error}", 401


if __name__ == "__main__":
    app.run(port=int(os.environ.get("PORT", "3000")))
