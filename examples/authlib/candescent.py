"""What Authlib needs for Candescent: metadata and keys from files, and an ID token with no `aud`.

    mockidp export handover
    cd handover; set -a; . ./.env; set +a
    python ../candescent.py

Then open http://localhost:3000/login, or /login?fi=ID for one institution. /logout signs out.

`mockidp check` warns on `sign-out-copy`: the session is a signed cookie, and a copy of that cannot be recalled.
app.py keeps its sessions on the server.
"""

import json
import os
import secrets
from pathlib import Path

import requests
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.flask_client import FlaskOAuth2App, OAuth, OAuthError
from authlib.oidc.core import CodeIDToken
from flask import Flask, Response, redirect, request, session, url_for
from flask.typing import ResponseReturnValue
from joserfc.errors import JoseError
from sessions import FrameAwareSessions

JWKS_FILE = Path(os.environ["OIDC_JWKS_FILE"])
INSTITUTIONS = json.loads(JWKS_FILE.with_name("institutions.json").read_text("utf-8"))["fi_configurations"]


class TokenWithoutAudience(CodeIDToken):  # type: ignore[misc]
    ESSENTIAL_CLAIMS = ("iss", "sub", "exp", "iat")


app = Flask(__name__)
app.secret_key = secrets.token_bytes(32)
app.session_interface = FrameAwareSessions()
oauth = OAuth(app)
# Each institution has its own authorize endpoint, and so a client of its own here.
banks = {
    fi: oauth.register(
        fi,
        client_id=os.environ["OIDC_CLIENT_ID"],
        client_secret=os.environ["OIDC_CLIENT_SECRET"],
        client_kwargs={"scope": os.environ["OIDC_SCOPE"], "default_timeout": 4},
        authorize_url=institution["authorization_endpoint"],
        access_token_url=os.environ["OIDC_TOKEN_ENDPOINT"],
        # These three stand in for discovery.
        issuer=os.environ["OIDC_ISSUER"],
        jwks=json.loads(JWKS_FILE.read_text("utf-8")),
        id_token_signing_alg_values_supported=["RS256"],
    )
    for fi, institution in INSTITUTIONS.items()
}


@app.get("/login")
def login() -> ResponseReturnValue:
    session.pop("claims", None)
    session["fi"] = request.args.get("fi") or next(iter(banks))
    answer: ResponseReturnValue = bank().authorize_redirect(url_for("callback", _external=True))
    return answer


@app.get("/callback")
def callback() -> ResponseReturnValue:
    try:
        claims = bank().authorize_access_token(claims_cls=TokenWithoutAudience).get("userinfo")
    except RuntimeError as error:
        # For an unknown key id, Authlib looks for a JWKS URL, and there is none.
        raise OAuthError("invalid_token", "The ID token is not signed by a key in jwks.json.") from error
    if claims is None:
        raise OAuthError("invalid_token", "There is no ID token.")
    session["claims"] = {name: claims.get(name) for name in ("sub", "given_name", "family_name", "email")}
    return redirect(url_for("dashboard"))


@app.get("/dashboard")
def dashboard() -> ResponseReturnValue:
    return {"claims": session["claims"]} if "claims" in session else ({"error": "Not signed in."}, 401)


@app.get("/logout")
def logout() -> ResponseReturnValue:
    session.clear()
    return redirect(url_for("dashboard"))


@app.after_request
def forbid_caching(response: Response) -> Response:
    response.cache_control.no_store = True
    return response


@app.errorhandler(AuthlibBaseError)
@app.errorhandler(JoseError)
@app.errorhandler(requests.RequestException)
@app.errorhandler(ValueError)  # What Authlib raises for a token response that is not JSON.
def refuse(error: Exception) -> ResponseReturnValue:
    return {"error": str(error)}, 401


def bank() -> FlaskOAuth2App:
    if session.get("fi") not in banks:
        raise OAuthError("invalid_request", "The institution is not known.")
    return banks[session["fi"]]


if __name__ == "__main__":
    app.run(host="127.0.0.1", port=int(os.environ.get("PORT", "3000")))
