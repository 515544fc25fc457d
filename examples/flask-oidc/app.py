"""A partner's app that signs customers in through Candescent's OpenID Connect, for several institutions.

    mockidp export handover
    MOCKIDP_EXPORT=handover python app.py

Then open http://localhost:3000/login, or /login?fi=ID for one institution.

`mockidp check` warns on `asked-bank`: the institution comes from the launch URL, since the ID token does not name it.
If belonging to an institution grants anything, confirm it with Candescent's Institution-users API.
"""

import json
import os
import secrets
import shlex
import time
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import requests
from flask import Flask, Response, redirect, render_template_string, request, session, url_for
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
SESSION_SECONDS = 30 * 60
MAX_PENDING_SIGN_INS = 5

PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<title>{{ heading }}</title>
<main>
  <h1>{{ heading }}</h1>
  {% for line in lines %}<p>{{ line }}</p>{% endfor %}
  {% if signed_in %}<form method="post" action="/logout"><button>Sign out</button></form>{% endif %}
</main>
</html>"""


class SignInError(Exception):
    """Why nobody was signed in."""


class FrameAwareSessions(SecureCookieSessionInterface):
    """Inside online banking's frame, browsers keep only a cookie that is SameSite=None, Secure and Partitioned.

    A tab gets the same cookie. With other attributes a browser would keep two of one name, and the next customer could
    be shown the last one's session.
    """

    def get_cookie_secure(self, app: Flask) -> bool:
        # Browsers send this header only to HTTPS and to localhost. Scripts on plain HTTP get an ordinary cookie.
        return request.is_secure or super().get_cookie_secure(app) or "Sec-Fetch-Dest" in request.headers

    def get_cookie_partitioned(self, app: Flask) -> bool:
        return self.get_cookie_secure(app)

    def get_cookie_samesite(self, app: Flask) -> str:
        return "None" if self.get_cookie_secure(app) else "Lax"


app = Flask(__name__)
app.secret_key = os.environ.get("SECRET_KEY") or secrets.token_bytes(32)
app.session_interface = FrameAwareSessions()
# The cookie holds only a key to this, so a sign-out ends every copy of it. Several workers need a store that they share.
users: dict[str, dict[str, Any]] = {}


@app.get("/")
@app.get("/login")
def login() -> ResponseReturnValue:
    """Online banking opens this URL. Each institution has its own authorize endpoint."""
    fi = request.args.get("fi") or next(iter(INSTITUTIONS))
    if fi not in INSTITUTIONS:
        return page("Unknown institution", f"Choose from: {', '.join(INSTITUTIONS)}."), 404
    pending = {"fi": fi, "state": secrets.token_urlsafe(24), "nonce": secrets.token_urlsafe(24)}
    # Whoever was signed in before may not be the customer who launched the app this time.
    forget_user()
    # Each tab may have a sign-in under way.
    session["pending"] = [*session.get("pending", []), pending][-MAX_PENDING_SIGN_INS:]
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
    pending = take_pending(request.args.get("state", ""))
    if "error" in request.args:
        raise SignInError(f"The bank answered {request.args['error']}.")
    if not request.args.get("code"):
        raise SignInError("The bank sent no code.")
    claims = verify(redeem(request.args["code"]), pending["nonce"])
    forget_user()
    session["key"] = secrets.token_urlsafe()
    users[session["key"]] = {
        "expires": time.time() + SESSION_SECONDS,
        "fi": pending["fi"],
        "sub": claims["sub"],
        "name": " ".join(str(claims[part]) for part in ("given_name", "family_name") if claims.get(part)),
        "email": claims.get("email"),
    }
    return redirect(url_for("dashboard"))


@app.get("/dashboard")
def dashboard() -> ResponseReturnValue:
    user = users.get(session.get("key", ""))
    if user is None or user["expires"] < time.time():
        return page("Not signed in", "Open this app from online banking."), 401
    return page(
        f"Signed in as {user['name'] or 'a customer'}",
        f"Institution: {INSTITUTIONS[user['fi']]['fi_name']}",
        f"Email: {user['email'] or 'none on file'}",
        f"Subject: {user['sub']}",
        signed_in=True,
    )


@app.post("/logout")
def logout() -> ResponseReturnValue:
    forget_user()
    session.clear()
    return page("Signed out", "Open this app from online banking to sign in again.")


@app.after_request
def forbid_caching(response: Response) -> Response:
    response.cache_control.no_store = True
    return response


@app.errorhandler(SignInError)
def refuse(error: SignInError) -> ResponseReturnValue:
    app.logger.warning("Sign-in refused: %r", str(error))
    return page("Sign-in failed", str(error)), 401


def take_pending(state: str) -> dict[str, str]:
    """Returns the sign-in that this browser began with that state. Each is taken once."""
    begun: list[dict[str, str]] = session.get("pending", [])
    for pending in begun:
        if secrets.compare_digest(state.encode(), pending["state"].encode()):
            session["pending"] = [other for other in begun if other is not pending]
            return pending
    raise SignInError("The state is not that of a sign-in begun in this browser.")


def forget_user() -> None:
    """Ends this browser's session, and drops those that have expired."""
    users.pop(session.pop("key", ""), None)
    for key, user in users.copy().items():
        if user["expires"] < time.time():
            users.pop(key, None)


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


def page(heading: str, *lines: str, signed_in: bool = False) -> str:
    return render_template_string(PAGE, heading=heading, lines=lines, signed_in=signed_in)


if __name__ == "__main__":
    app.run(host=os.environ.get("HOST", "127.0.0.1"), port=int(os.environ.get("PORT", "3000")))
