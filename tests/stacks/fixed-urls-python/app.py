"""An app with production's URLs in its code, for two banks and Credicorp. With MISTAKE set, it forgets the nonce."""

import os
import secrets
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import jwt
import requests
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from flask import Flask, redirect, request, session
from flask.typing import ResponseReturnValue

if not os.environ.get("HTTPS_PROXY", "").startswith("http://127.0.0.1:"):
    raise SystemExit("Start this app with --proxy. Without it, the app would call the real vendors.")

CREDICORP = "https://sso.credicorp.co.uk"
AUTHORIZE_URLS = {
    "first": "https://online.first-bank.example/usr-engage-olb/beta/v1/tpv-sso-authorize",
    "second": "https://secure.second-bank.example/usr-engage-olb/beta/v1/tpv-sso-authorize",
    "credicorp": f"{CREDICORP}/authorize",
}
CANDESCENT_TOKEN_URL = "https://api.candescent.com/digitalbanking/prd/oauth2/v1/token"
CLIENT_ID, CLIENT_SECRET = os.environ["OIDC_CLIENT_ID"], os.environ["OIDC_CLIENT_SECRET"]
CALLBACK = f"http://127.0.0.1:{os.environ['PORT']}/callback"

app = Flask(__name__)
app.secret_key = secrets.token_bytes(32)


@app.get("/login/<way>")
def login(way: str) -> ResponseReturnValue:
    pending = {name: secrets.token_urlsafe(32) for name in ("state", "nonce", "verifier")}
    session["pending"] = pending | {"way": way}
    query = {"response_type": "code", "client_id": CLIENT_ID, "redirect_uri": CALLBACK, "scope": "openid"}
    query |= {"state": pending["state"], "nonce": pending["nonce"]}
    if way == "credicorp":
        query |= {"code_challenge": create_s256_code_challenge(pending["verifier"]), "code_challenge_method": "S256"}
    return redirect(f"{AUTHORIZE_URLS[way]}?{urlencode(query)}")


@app.get("/callback")
def callback() -> ResponseReturnValue:
    pending = session.pop("pending", None)
    if not pending or request.args.get("state") != pending["state"] or "error" in request.args:
        return "The sign-in was not completed", 400
    try:
        claims = verify(redeem(pending), pending["way"])
    except (requests.RequestException, jwt.PyJWTError, KeyError, TypeError, ValueError) as error:
        print(f"Sign-in refused: {error!r}")
        return "The sign-in failed", 400
    if not claims["sub"] or (claims.get("nonce") != pending["nonce"] and "MISTAKE" not in os.environ):
        return "The ID token is not for this sign-in", 400
    session["account"] = f"{pending['way']} {claims['sub']}"
    return redirect("/dashboard")


@app.get("/dashboard")
def dashboard() -> ResponseReturnValue:
    return {"account": session["account"]} if "account" in session else ("Not signed in", 401)


def redeem(pending: dict[str, str]) -> str:
    url = CANDESCENT_TOKEN_URL
    form = {"grant_type": "authorization_code", "code": request.args["code"], "redirect_uri": CALLBACK}
    if pending["way"] == "credicorp":
        url, form["code_verifier"] = f"{CREDICORP}/token", pending["verifier"]
    answer = requests.post(url, form, auth=(CLIENT_ID, CLIENT_SECRET), timeout=4, allow_redirects=False)
    answer.raise_for_status()
    return str(answer.json()["id_token"])


def verify(id_token: str, way: str) -> dict[str, Any]:
    rules: dict[str, Any] = {"leeway": 60, "options": {"require": ["exp", "iat", "sub"]}}
    if way == "credicorp":
        # PyJWT fetches the keys with urllib, so both of Python's usual clients go through the proxy.
        key = jwt.PyJWKClient(f"{CREDICORP}/.well-known/jwks.json", timeout=4).get_signing_key_from_jwt(id_token)
        return jwt.decode(id_token, key, ["ES256"], issuer=CREDICORP, audience=CLIENT_ID, **rules)
    key = jwt.PyJWKSet.from_json(Path(os.environ["OIDC_JWKS_FILE"]).read_text()).keys[0]
    return jwt.decode(id_token, key, ["RS256"], issuer="https://www.digitalinsight.com", **rules)


app.run(port=int(os.environ["PORT"]))
