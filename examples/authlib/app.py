"""A Flask app on Authlib that knows its provider by discovery alone.

    mockidp export handover
    set -a; . handover/standard/.env; set +a     # or oneid, credicorp, plaid
    python app.py

Then open http://localhost:3000/login. /refresh renews the tokens, and /logout signs out.
"""

import os
import secrets
import threading
from typing import Any

import requests
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.flask_client import OAuth, OAuthError
from flask import Flask, Response, redirect, request, session, url_for
from flask.typing import ResponseReturnValue
from joserfc.errors import JoseError
from sessions import FrameAwareSessions

app = Flask(__name__)
app.secret_key = secrets.token_bytes(32)
app.session_interface = FrameAwareSessions()
provider = OAuth(app).register(
    "provider",
    server_metadata_url=os.environ["OIDC_DISCOVERY_URL"],
    client_id=os.environ["OIDC_CLIENT_ID"],
    client_secret=os.environ["OIDC_CLIENT_SECRET"],
    client_kwargs={"scope": os.environ["OIDC_SCOPE"], "code_challenge_method": "S256", "default_timeout": 4},
)
# Tokens stay on the server. The browser's session holds only the key to them.
users: dict[str, dict[str, Any]] = {}


@app.get("/login")
def login() -> ResponseReturnValue:
    forget_user()
    answer: ResponseReturnValue = provider.authorize_redirect(url_for("callback", _external=True))
    return answer


@app.get("/callback")
def callback() -> ResponseReturnValue:
    # Authlib puts the ID token's checked claims under "userinfo".
    token = provider.authorize_access_token()
    user = read_user(token, token.get("userinfo"))
    forget_user()
    session["user"] = secrets.token_urlsafe()
    users[session["user"]] = user | {"refreshing": threading.Lock()}
    return redirect(url_for("dashboard"))


@app.get("/dashboard")
def dashboard() -> ResponseReturnValue:
    user = users.get(session.get("user", ""))
    if user is None:
        return {"error": "Not signed in."}, 401
    return {"claims": user["claims"], "userinfo": user["userinfo"]}


@app.get("/refresh")
def refresh() -> ResponseReturnValue:
    user = users.get(session.get("user", ""))
    if user is None or "refresh_token" not in user["token"]:
        return {"error": "There is no refresh token."}, 400
    # A refresh token may work only once, so parallel requests take turns.
    with user["refreshing"]:
        fresh = provider.fetch_access_token(grant_type="refresh_token", refresh_token=user["token"]["refresh_token"])
        claims = provider.parse_id_token(fresh, nonce=None)
        if claims is None or claims["sub"] != user["claims"]["sub"]:
            raise OAuthError("invalid_token", "The ID token is not this user's.")
        # A provider that does not rotate sends no new refresh token.
        user.update(read_user(user["token"] | fresh, claims))
    return redirect(url_for("dashboard"))


@app.get("/logout")
def logout() -> ResponseReturnValue:
    user = forget_user()
    if user is None or "end_session_endpoint" not in provider.load_server_metadata():
        return redirect(url_for("dashboard"))
    answer: ResponseReturnValue = provider.logout_redirect(
        url_for("signed_out", _external=True), id_token_hint=user["token"]["id_token"]
    )
    return answer


@app.get("/signed-out")
def signed_out() -> ResponseReturnValue:
    provider.validate_logout_response()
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
    # A refused callback may be only a reload, so it leaves the session alone.
    if request.endpoint == "refresh":
        forget_user()
    return {"error": str(error)}, 401


def read_user(token: dict[str, Any], claims: dict[str, Any] | None) -> dict[str, Any]:
    if claims is None:
        raise OAuthError("invalid_token", "There is no ID token.")
    # Authlib lets an empty audience pass.
    if not claims.get("aud"):
        raise OAuthError("invalid_token", "The ID token has an empty aud.")
    # Given a token that is about to expire, Authlib would refresh by itself, and check nothing of the new ID token.
    userinfo = provider.userinfo(token={"access_token": token["access_token"], "token_type": "Bearer"})
    if userinfo.get("sub") != claims["sub"]:
        raise OAuthError("invalid_token", "Userinfo is about another user.")
    return {"token": token, "claims": claims, "userinfo": userinfo}


def forget_user() -> dict[str, Any] | None:
    return users.pop(session.pop("user", ""), None)


if __name__ == "__main__":
    app.run(host="127.0.0.1", port=int(os.environ.get("PORT", "3000")))
