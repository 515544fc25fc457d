"""The back end of a Candescent Aspect. It trades the code that `aspect.js` sends for a session of its own.

mockidp export handover
MOCKIDP_EXPORT=handover python app.py
mockidp check --aspect-url http://localhost:3000/session --probe-url http://localhost:3000/me
"""

import json
import os
import secrets
import shlex
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests
from flask import Flask, Response, request
from flask.typing import ResponseReturnValue
from jwcrypto import jwk, jwt
from jwcrypto.common import JWException

HANDOVER = Path(os.environ["MOCKIDP_EXPORT"])
SETTINGS = dict(entry.split("=", 1) for entry in shlex.split((HANDOVER / ".env").read_text("utf-8"), comments=True))
INSTITUTIONS = json.loads((HANDOVER / "institutions.json").read_text("utf-8"))["fi_configurations"]
# Candescent has no JWKS URL. It hands over this file, and a new one at each rotation.
KEYS = jwk.JWKSet.from_json((HANDOVER / "jwks.json").read_text("utf-8"))
# The Aspect runs in online banking's pages, which are at the origin of each institution's authorize URL.
BANK_ORIGINS = {
    f"{url.scheme}://{url.netloc}"
    for url in (urlsplit(each["authorization_endpoint"]) for each in INSTITUTIONS.values())
}
# The whole answer is due within 5 seconds, so connecting and reading share less than that.
TOKEN_TIMEOUT_SECONDS = (1, 3.5)
SESSION_SECONDS = 900


class SignInError(Exception):
    """Why nobody was signed in."""


@dataclass(frozen=True)
class Session:
    subject: str
    name: str
    ends_at: float


app = Flask(__name__)
sessions: dict[str, Session] = {}


@app.post("/session")
def begin_session() -> ResponseReturnValue:
    body = request.get_json(silent=True)
    code = body.get("code") if isinstance(body, dict) else None
    if not isinstance(code, str) or not code:
        return {"error": "Send a JSON object with a code."}, 400
    claims = verify(redeem(code))
    name = " ".join(str(claims[part]) for part in ("given_name", "family_name") if claims.get(part))
    # Candescent's tokens stay here. The page gets a random one, which only this back end knows.
    token = secrets.token_urlsafe(32)
    sessions[token] = Session(claims["sub"], name, time.time() + SESSION_SECONDS)
    return {"sessionToken": token, "expiresIn": SESSION_SECONDS}


@app.get("/me")
def me() -> ResponseReturnValue:
    session = sessions.get(request.headers.get("Authorization", "").removeprefix("Bearer "))
    if session is None or session.ends_at < time.time():
        return {"error": "Not signed in."}, 401
    return {"subject": session.subject, "name": session.name}


@app.post("/logout")
def logout() -> ResponseReturnValue:
    sessions.pop(request.headers.get("Authorization", "").removeprefix("Bearer "), None)
    return "", 204


@app.after_request
def allow_online_banking(answer: Response) -> Response:
    """Flask answers the preflight by itself. That answer and every other one need these headers."""
    if request.origin in BANK_ORIGINS:
        answer.headers["Access-Control-Allow-Origin"] = request.origin
        answer.headers["Access-Control-Allow-Headers"] = "Authorization, Content-Type"
    answer.headers["Vary"] = "Origin"
    answer.headers["Cache-Control"] = "no-store"
    return answer


@app.errorhandler(SignInError)
def refuse(error: SignInError) -> ResponseReturnValue:
    app.logger.warning("Sign-in refused: %r", str(error))
    return {"error": "The sign-in failed."}, 401


def redeem(code: str) -> str:
    """Trades the code for an ID token. Nothing is cached, so Candescent refuses a code that comes a second time."""
    try:
        answer = requests.post(
            SETTINGS["OIDC_TOKEN_ENDPOINT"],
            auth=(SETTINGS["OIDC_CLIENT_ID"], SETTINGS["OIDC_CLIENT_SECRET"]),
            data={"grant_type": "authorization_code", "code": code},
            timeout=TOKEN_TIMEOUT_SECONDS,
            allow_redirects=False,
        )
        body = answer.json()
    except requests.RequestException as error:
        raise SignInError(f"The token endpoint gave no usable answer ({type(error).__name__}).") from error
    id_token = body.get("id_token") if isinstance(body, dict) else None
    if answer.status_code != requests.codes.ok or not isinstance(id_token, str):
        raise SignInError(f"The token endpoint answered {answer.status_code}, with no ID token.")
    return id_token


def verify(id_token: str) -> dict[str, Any]:
    """Checks the signature and the claims. With no `aud` and no nonce, trust only a token that `redeem` fetched."""
    # None means that the claim must be there. jwcrypto holds `exp` against the clock, with 60 s of leeway.
    demanded = {"iss": SETTINGS["OIDC_ISSUER"], "sub": None, "iat": None, "exp": None}
    token = jwt.JWT(algs=["RS256"], expected_type="JWS", check_claims=demanded)
    try:
        token.deserialize(id_token, KEYS)
    except (JWException, ValueError, TypeError) as error:
        raise SignInError(f"The ID token is not valid: {error}") from error
    claims: dict[str, Any] = json.loads(token.claims)
    if not claims["sub"]:
        raise SignInError("The ID token names nobody.")
    return claims


if __name__ == "__main__":
    app.run(host=os.environ.get("HOST", "127.0.0.1"), port=int(os.environ.get("PORT", "3000")))
