"""Signs business customers in through Credicorp, renews their tokens as they expire, and signs them out there too.

    mockidp export handover
    set -a; . handover/credicorp/.env; set +a
    python credicorp.py

Then open http://localhost:3000/login.
"""

import os
import secrets
import threading
import time
from dataclasses import dataclass, field
from typing import Any

import requests
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.flask_client import OAuth, OAuthError
from flask import Flask, Response, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from joserfc.errors import JoseError
from sessions import FrameAwareSessions


@dataclass
class Customer:
    subject: str
    company: str
    token: dict[str, Any]
    refreshing: threading.Lock = field(default_factory=threading.Lock)


app = Flask(__name__)
app.secret_key = secrets.token_bytes(32)
app.session_interface = FrameAwareSessions()
# Credicorp forbids fixed URLs, and its clients prove themselves by PKCE, with no secret.
credicorp = OAuth(app).register(
    "credicorp",
    server_metadata_url=os.environ["OIDC_DISCOVERY_URL"],
    client_id=os.environ["OIDC_CLIENT_ID"],
    client_kwargs={"scope": "openid profile email business", "code_challenge_method": "S256", "default_timeout": 4},
)
# Tokens stay on the server. The browser's session holds only the key to them.
customers: dict[str, Customer] = {}


@app.get("/login")
def login() -> ResponseReturnValue:
    forget_customer()
    answer: ResponseReturnValue = credicorp.authorize_redirect(url_for("callback", _external=True))
    return answer


@app.get("/callback")
def callback() -> ResponseReturnValue:
    token = credicorp.authorize_access_token()
    # Authlib puts the ID token's checked claims under "userinfo".
    claims = token.get("userinfo")
    if claims is None:
        raise OAuthError("invalid_token", "There is no ID token.")
    # Authlib lets an empty audience pass.
    if not claims.get("aud"):
        raise OAuthError("invalid_token", "The ID token has an empty aud.")
    forget_customer()
    session["key"] = secrets.token_urlsafe()
    customers[session["key"]] = Customer(claims["sub"], claims.get("company_name", "none on file"), token)
    return redirect(url_for("dashboard"))


@app.get("/dashboard")
def dashboard() -> ResponseReturnValue:
    customer = customers.get(session.get("key", ""))
    if customer is None:
        return render_template("page.html", heading="Not signed in"), 401
    refresh_if_expired(customer)
    lines = [f"Customer: {customer.subject}", f"Company: {customer.company}"]
    return render_template("page.html", heading="Signed in", lines=lines, signed_in=True)


@app.post("/logout")
def logout() -> ResponseReturnValue:
    """Ends the app's session, and then Credicorp's. Otherwise the next sign-in would ask for no password."""
    customer = forget_customer()
    if customer is None:
        return redirect(url_for("dashboard"), 303)
    answer: ResponseReturnValue = credicorp.logout_redirect(
        url_for("signed_out", _external=True), id_token_hint=customer.token["id_token"]
    )
    return answer


@app.get("/signed-out")
def signed_out() -> ResponseReturnValue:
    credicorp.validate_logout_response()
    return render_template("page.html", heading="Signed out")


@app.after_request
def forbid_caching(response: Response) -> Response:
    response.cache_control.no_store = True
    return response


@app.errorhandler(AuthlibBaseError)
@app.errorhandler(JoseError)
@app.errorhandler(requests.RequestException)
@app.errorhandler(ValueError)  # What Authlib raises for a token response that is not JSON.
def refuse(error: Exception) -> ResponseReturnValue:
    app.logger.warning("Refused: %r", str(error))
    # A failed refresh ends the session. A refused callback may be only a reload, so it does not.
    if request.endpoint == "dashboard":
        forget_customer()
    return render_template("page.html", heading="Please sign in again"), 401


def refresh_if_expired(customer: Customer) -> None:
    """Call this before each use of the access token."""
    # A refresh token works once, and a second use revokes the whole sign-in. So parallel requests take turns.
    with customer.refreshing:
        if time.time() < customer.token.get("expires_at", float("inf")):
            return
        fresh = credicorp.fetch_access_token(
            grant_type="refresh_token", refresh_token=customer.token.get("refresh_token")
        )
        if "id_token" in fresh and credicorp.parse_id_token(fresh, nonce=None)["sub"] != customer.subject:
            raise OAuthError("invalid_token", "The new ID token is not this customer's.")
        customer.token |= fresh


def forget_customer() -> Customer | None:
    return customers.pop(session.pop("key", ""), None)


if __name__ == "__main__":
    app.run(host="127.0.0.1", port=int(os.environ.get("PORT", "3000")))
