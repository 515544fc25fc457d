"""A partner's app that signs customers in through Candescent's OpenID Connect, for several institutions.

    mockidp export handover
    MOCKIDP_EXPORT=handover python app.py

Then open http://localhost:3000/login, or /login?fi=ID for one institution.
"""

import json
import os
import secrets
import shlex
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import requests
from flask import Flask, redirect, render_template_string, request, session, url_for
from flask.sessions import SecureCookieSessionInterface
from flask.typing import ResponseReturnValue
from jwcrypto import jwk, jwt
from jwcrypto.common import JWException

HANDOVER = Path(os.environ["MOCKIDP_EXPORT"])
SETTINGS = dict(entry.split("=", 1) for entry in shlex.split((HANDOVER / ".env").read_text("utf-8"), comments=True))
INSTITUTIONS = json.loads((HANDOVER / "institutions.json").read_text("utf-8"))["fi_configurations"]
# Candescent has no JWKS URL. It hands over this file, and a new one at each rotation.
KEYS = jwk.JWKSet.from_json((HANDOVER / "jwks.json").read_text("utf-8"))
TOKEN_TIMEOUT_SECONDS = 4

PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>{{ heading }}</title>
<main>
  <h1>{{ heading }}</h1>
  {% for line in lines %}<p>{{ line }}</p>{% endfor %}
</main>
</html>"""


class SignInError(Exception):
    """Why nobody was signed in."""


class FrameAwareSessions(SecureCookieSessionInterface):
    """Inside online banking's iframe, browsers keep only a cookie that is Secure, SameSite=None and Partitioned.

    They treat localhost as secure, so this works there without HTTPS.
    """

    def get_cookie_samesite(self, app: Flask) -> str:
        return "None" if in_frame() else "Lax"

    def get_cookie_secure(self, app: Flask) -> bool:
        return in_frame() or request.is_secure

    def get_cookie_partitioned(self, app: Flask) -> bool:
        return in_frame()


app = Flask(__name__)
app.secret_key = os.environ.get("SECRET_KEY") or secrets.token_bytes(32)
app.session_interface = FrameAwareSessions()


@app.get("/")
@app.get("/login")
def login() -> ResponseReturnValue:
    """Online banking opens this URL. Each institution has its own authorize endpoint."""
    fi = request.args.get("fi") or next(iter(INSTITUTIONS))
    if fi not in INSTITUTIONS:
        return page("Unknown institution", f"Choose from: {', '.join(INSTITUTIONS)}."), 404
    pending = {"fi": fi, "state": secrets.token_urlsafe(24), "nonce": secrets.token_urlsafe(24)}
    # Whoever was signed in before may not be the customer who launched the app this time.
    session.clear()
    session["pending"] = pending
    query = {
        "response_type": "code",
        "client_id": SETTINGS["OIDC_CLIENT_ID"],
        "redirect_uri": url_for("callback", _external=True),
        "scope": SETTINGS["OIDC_SCOPE"],
        "state": pending["state"],
        "nonce": pending["nonce"],
    }
    return redirect(f"{INSTITUTIONS[fi]['authorization_endpoint']}?{urlencode(query)}")


@app.get("/callback")
def callback() -> ResponseReturnValue:
    pending = session.pop("pending", None)
    if pending is None or not secrets.compare_digest(request.args.get("state", "").encode(), pending["state"].encode()):
        raise SignInError("The state is not that of a sign-in begun in this browser.")
    if "error" in request.args:
        raise SignInError(f"The bank answered {request.args['error']}.")
    if not request.args.get("code"):
        raise SignInError("The bank sent no code.")
    claims = verify(redeem(request.args["code"]), pending["nonce"])
    # The token itself stays out of the session: a browser drops a cookie of over 4 KB.
    session["user"] = {
        "fi": pending["fi"],
        "sub": claims["sub"],
        "name": " ".join(str(claims[part]) for part in ("given_name", "family_name") if claims.get(part)),
        "email": claims.get("email"),
    }
    return redirect(url_for("dashboard"))


@app.get("/dashboard")
def dashboard() -> ResponseReturnValue:
    user = session.get("user")
    if user is None:
        return page("Not signed in", "Open this app from online banking."), 401
    return page(
        f"Signed in as {user['name'] or 'a customer'}",
        f"Institution: {INSTITUTIONS[user['fi']]['fi_name']}",
        f"Email: {user['email'] or 'none on file'}",
        f"Subject: {user['sub']}",
    )


@app.errorhandler(SignInError)
def refuse(error: SignInError) -> ResponseReturnValue:
    app.logger.warning("Sign-in refused: %r", str(error))
    return page("Sign-in failed", str(error)), 401


def redeem(code: str) -> str:
    """Trades the code for an ID token. One token endpoint serves all institutions."""
    try:
        answer = requests.post(
            SETTINGS["OIDC_TOKEN_ENDPOINT"],
            auth=(SETTINGS["OIDC_CLIENT_ID"], SETTINGS["OIDC_CLIENT_SECRET"]),
            data={
                "grant_type": "authorization_code",
                "code": code,
                "redirect_uri": url_for("callback", _external=True),
            },
            timeout=TOKEN_TIMEOUT_SECONDS,
            allow_redirects=False,
        )
    except requests.RequestException as error:
        raise SignInError(f"The token endpoint gave no whole answer ({type(error).__name__}).") from error
    try:
        body = answer.json()
    except ValueError:
        body = None
    if not isinstance(body, dict):
        raise SignInError(f"The token endpoint answered {answer.status_code}, with no JSON object.")
    if answer.status_code != requests.codes.ok:
        # OAuth errors have `error`; those of Candescent's gateway have `code`.
        raise SignInError(f"The token endpoint answered {answer.status_code} {body.get('error') or body.get('code')}.")
    id_token = body.get("id_token")
    if not isinstance(id_token, str):
        raise SignInError("The token endpoint sent no ID token.")
    return id_token


def verify(id_token: str, nonce: str) -> dict[str, Any]:
    """Checks the signature and the claims. Candescent sends no `aud`, so the nonce ties the token to this sign-in."""
    # None means that the claim must be there. jwcrypto holds `exp` against the clock, with 60 s of leeway.
    demanded = {"iss": SETTINGS["OIDC_ISSUER"], "nonce": nonce, "sub": None, "iat": None, "exp": None}
    token = jwt.JWT(algs=["RS256"], expected_type="JWS", check_claims=demanded)
    try:
        token.deserialize(id_token, KEYS)
    except jwt.JWTMissingKey as error:
        raise SignInError("The ID token is not signed by a key in jwks.json.") from error
    except (JWException, ValueError, TypeError) as error:
        raise SignInError(f"The ID token is not valid: {error}") from error
    claims: dict[str, Any] = json.loads(token.claims)
    if not claims["sub"]:
        raise SignInError("The ID token names nobody.")
    return claims


def in_frame() -> bool:
    return request.headers.get("Sec-Fetch-Dest") == "iframe"


def page(heading: str, *lines: str) -> str:
    return render_template_string(PAGE, heading=heading, lines=lines)


if __name__ == "__main__":
    app.run(host=os.environ.get("HOST", "127.0.0.1"), port=int(os.environ.get("PORT", "3000")))
