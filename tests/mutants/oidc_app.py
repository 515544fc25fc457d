"""An OpenID Connect app in which each protection can be turned off alone. It is a test subject: do not copy it.

    MOCKIDP_CONSOLE=http://localhost:8000 python oidc_app.py

/PROVIDER/OFF/login and /PROVIDER/OFF/dashboard are the app without the protection OFF, or with all for `nothing`.
Where the provider offers them, it uses discovery, the JWKS URL, PKCE, userinfo and the refresh token.
"""

import hashlib
import hmac
import json
import os
import secrets
import time
from typing import Any
from urllib.parse import urlencode

import requests
from flask import Flask, abort, g, make_response, redirect, request, session, url_for
from flask.typing import ResponseReturnValue
from jwcrypto import jwk, jws
from jwcrypto.common import JWException, base64url_decode, base64url_encode

Json = dict[str, Any]

PROTECTIONS = {
    "state": "The callback's state is this browser's.",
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
    "subject": "The token names someone.",
    "nonce": "The nonce is this sign-in's.",
    "optional-claims": "A user with no email address can sign in.",
    "small-cookie": "The ID token stays out of the cookie.",
    "discovery-issuer": "The discovery document names the configured issuer.",
    "userinfo-subject": "Userinfo is about the ID token's subject.",
    "refresh": "A refresh works, and is about the same subject from the same issuer.",
}
TIMEOUT_SECONDS = 3
PROVIDERS: Json = requests.get(f"{os.environ['MOCKIDP_CONSOLE']}/control/v1/info", timeout=30).json()["providers"]

app = Flask(__name__)
app.secret_key = secrets.token_bytes(32)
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
        if "discovery_url" in self.provider:
            self.demand("discovery-issuer", get(self.provider["discovery_url"])["issuer"] == self.provider["issuer"])
        session.clear()
        session.update({name: secrets.token_urlsafe(32) for name in ("state", "nonce", "verifier")})
        query = {
            "response_type": "code",
            "client_id": self.provider["client_id"],
            "redirect_uri": self.url("callback"),
            "scope": self.provider["scope"],
            "state": session["state"],
            "nonce": session["nonce"],
        }
        if self.provider["pkce"] != "not-offered":
            challenge = base64url_encode(hashlib.sha256(session["verifier"].encode()).digest())
            query |= {"code_challenge": challenge, "code_challenge_method": "S256"}
        return f"{self.provider['authorization_endpoint']}?{urlencode(query)}"

    def finish(self) -> None:
        """Returns if the visitor is to be signed in."""
        self.demand("state", request.args.get("state") == session.get("state", ""))
        if "error" in request.args or "code" not in request.args:
            return self.demand("callback-error", False)
        grant = {"grant_type": "authorization_code", "code": request.args["code"], "redirect_uri": self.url("callback")}
        tokens = self.ask_for_tokens(grant | {"code_verifier": session["verifier"]})
        if tokens is None:
            return self.demand("token-error", False)
        if tokens.get("id_token", "").count(".") != 2:
            return self.demand("id-token", False)
        claims = self.verify(tokens["id_token"])
        self.check_claims(claims)
        profile = claims
        if "userinfo_endpoint" in self.provider:
            profile = get(self.provider["userinfo_endpoint"], Authorization=f"Bearer {tokens['access_token']}")
            self.demand("userinfo-subject", "sub" not in claims or profile["sub"] == claims["sub"])
        if "refresh_token" in tokens:
            self.check_refresh(tokens["refresh_token"], claims)
        if self.off == "optional-claims" and "email" not in profile:
            raise RefusedError("no email")
        if self.off == "small-cookie":
            g.cookie = tokens["id_token"]
        return None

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
        return keys.get(kid or "")

    def check_claims(self, claims: Json) -> None:
        now, leeway = time.time(), 0 if self.off == "leeway" else 60
        self.demand("issuer", claims.get("iss") == self.provider["issuer"])
        if "aud" in self.provider["features"]:
            self.demand("audience", claims.get("aud") in (self.provider["client_id"], [self.provider["client_id"]]))
        self.demand("expiry", claims.get("exp", 0) > now - leeway)
        self.demand("issued-at", "iat" in claims)
        self.demand("issued in the future", claims.get("iat", 0) <= now + leeway)
        self.demand("subject", claims.get("sub"))
        self.demand("nonce", claims.get("nonce") == session["nonce"])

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
    Mutant(provider, off).finish()
    answer = make_response("Welcome")
    answer.set_cookie("identity", g.get("cookie", "small"))
    session["signed_in"] = f"{provider}/{off}"
    return answer


@app.get("/<provider>/<off>/dashboard")
def dashboard(provider: str, off: str) -> ResponseReturnValue:
    signed_in = session.get("signed_in") == f"{provider}/{off}" and "identity" in request.cookies
    return "Signed in" if signed_in else ("Signed out", 401)


@app.errorhandler(RefusedError)
def refuse(error: RefusedError) -> ResponseReturnValue:
    return f"Refused: {error}", 401


if __name__ == "__main__":
    app.run(port=int(os.environ.get("PORT", "3000")))
