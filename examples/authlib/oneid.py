"""Lets a member in once OneID has confirmed, through their bank, that they are 18 or over.

    mockidp export handover
    set -a; . handover/oneid/.env; set +a
    python oneid.py

Then open http://localhost:3000/login. Arm the scenario `oneid-under-18` to see someone turned away.

Give `mockidp check` the flag `--skip minimal-claims`. That row demands a sign-in with no claim but `sub`, and this app
rightly refuses someone whose age is unknown.
"""

import os
import secrets

import requests
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.flask_client import OAuth, OAuthError
from flask import Flask, Response, redirect, render_template, request, session, url_for
from flask.typing import ResponseReturnValue
from joserfc.errors import JoseError
from sessions import FrameAwareSessions

app = Flask(__name__)
app.secret_key = secrets.token_bytes(32)
app.session_interface = FrameAwareSessions()
oneid = OAuth(app).register(
    "oneid",
    server_metadata_url=os.environ["OIDC_DISCOVERY_URL"],
    client_id=os.environ["OIDC_CLIENT_ID"],
    client_secret=os.environ["OIDC_CLIENT_SECRET"],
    # This scope gives a yes or a no, so the app never holds a birth date.
    client_kwargs={"scope": "openid age_over_18", "code_challenge_method": "S256", "default_timeout": 4},
)
# The `sub` of each member whose age is confirmed. The browser's session holds only the key to it.
adults: dict[str, str] = {}


@app.get("/login")
def login() -> ResponseReturnValue:
    forget_member()
    answer: ResponseReturnValue = oneid.authorize_redirect(url_for("callback", _external=True))
    return answer


@app.get("/callback")
def callback() -> ResponseReturnValue:
    token = oneid.authorize_access_token()
    # Authlib puts the ID token's checked claims under "userinfo". OneID's answer is not among them.
    claims = token.get("userinfo")
    if claims is None:
        raise OAuthError("invalid_token", "There is no ID token.")
    # Authlib lets an empty audience pass.
    if not claims.get("aud"):
        raise OAuthError("invalid_token", "The ID token has an empty aud.")
    person = oneid.userinfo(token=token)
    if person.get("sub") != claims["sub"]:
        raise OAuthError("invalid_token", "Userinfo is about another person.")
    forget_member()
    # The claim is left out when the bank has no birth date, so only `true` will do.
    if person.get("age_over_18") is not True:
        return render_template("page.html", heading="Your bank did not confirm that you are 18 or over"), 403
    session["key"] = secrets.token_urlsafe()
    adults[session["key"]] = claims["sub"]
    return redirect(url_for("dashboard"))


@app.get("/dashboard")
def dashboard() -> ResponseReturnValue:
    subject = adults.get(session.get("key", ""))
    if subject is None:
        return render_template("page.html", heading="Not signed in"), 401
    return render_template("page.html", heading="You are 18 or over", lines=[f"Member: {subject}"], signed_in=True)


@app.post("/logout")
def logout() -> ResponseReturnValue:
    forget_member()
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
    # OneID's own code tells a member who cancelled from a bank that refused.
    app.logger.warning("Refused: %r, %r", str(error), request.args.get("error_oneid"))
    return render_template("page.html", heading="We could not check your age"), 401


def forget_member() -> None:
    adults.pop(session.pop("key", ""), None)


if __name__ == "__main__":
    app.run(host="127.0.0.1", port=int(os.environ.get("PORT", "3000")))
