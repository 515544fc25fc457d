"""An app whose members log in with a password, and then prove who they are with OneID. It uses Authlib.

MISTAKE turns one protection off: `nonce` takes any nonce, and `early` counts a member as verified before OneID has
answered. Any name is a member's, with the password in PASSWORD.
"""

import os
import secrets
from typing import Any

from authlib.integrations.flask_client import OAuth
from flask import Flask, redirect, render_template_string, request, session, url_for
from flask.typing import ResponseReturnValue

MISTAKE = os.environ.get("MISTAKE")
LOGIN = """<form method="post"><p>{{ error }}</p><input name="member"><input type="password" name="password">
<button>Log in</button></form>"""
ACCOUNT = """<p>Hello {{ session.member }}. {{ news }}</p><a href="/verify">Verify with OneID</a>
<form method="post" action="/logout"><button>Log out</button></form>"""

app = Flask(__name__)
app.secret_key = secrets.token_bytes(32)
oneid = OAuth(app).register(
    "oneid",
    client_id=os.environ["OIDC_CLIENT_ID"],
    client_secret=os.environ["OIDC_CLIENT_SECRET"],
    server_metadata_url=f"{os.environ['OIDC_ISSUER']}/.well-known/openid-configuration",
    client_kwargs={"scope": "openid profile", "code_challenge_method": "S256", "default_timeout": 4},
)


@app.before_request
def demand_member() -> ResponseReturnValue | None:
    return None if "member" in session or request.endpoint == "login" else redirect(url_for("login"))


@app.route("/login", methods=["GET", "POST"])
def login() -> ResponseReturnValue:
    if request.method == "GET":
        return render_template_string(LOGIN)
    if request.form["password"] != os.environ["PASSWORD"]:
        return render_template_string(LOGIN, error=f"The password {request.form['password']} is wrong."), 401
    session.clear()
    session["member"] = request.form["member"]
    return redirect(url_for("account"))


@app.get("/account")
def account() -> ResponseReturnValue:
    return render_template_string(ACCOUNT, news=request.args.get("news", ""))


@app.post("/logout")
def logout() -> ResponseReturnValue:
    session.clear()
    return redirect(url_for("login"))


@app.get("/verify")
def verify() -> ResponseReturnValue:
    if MISTAKE == "early":
        session["verified"] = "somebody"
    answer: ResponseReturnValue = oneid.authorize_redirect(url_for("callback", _external=True))
    return answer


@app.get("/callback")
def callback() -> ResponseReturnValue:
    try:
        session["verified"] = verified_subject()
    except Exception:
        app.logger.exception("Verification refused")
        return redirect(url_for("account", news="We could not verify you."))
    return redirect(url_for("account", news="Thank you."))


@app.get("/payments")
def payments() -> ResponseReturnValue:
    if "verified" not in session:
        return render_template_string("{{ session.member }}, verify yourself first."), 403
    return render_template_string("Payments of the person {{ session.verified }}")


def verified_subject() -> str:
    demands: dict[str, Any] = {
        "iss": {"essential": True, "value": os.environ["OIDC_ISSUER"]},
        "aud": {"essential": True, "value": os.environ["OIDC_CLIENT_ID"]},
    }
    if MISTAKE == "nonce":
        session[f"_state_oneid_{request.args['state']}"]["data"].pop("nonce")
    token = oneid.authorize_access_token(claims_options=demands)
    claims = token.get("userinfo") or oneid.parse_id_token(token, nonce=None, claims_options=demands)
    subject = claims["sub"]
    if not isinstance(subject, str) or not subject or oneid.userinfo(token=token)["sub"] != subject:
        raise ValueError("The ID token and userinfo do not name one person.")
    return subject


if __name__ == "__main__":
    app.run(host="127.0.0.1", port=int(os.environ["PORT"]))
