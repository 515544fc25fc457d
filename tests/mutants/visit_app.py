"""An app for whole visits, to which one mistake at a time can be added. It is a test subject: do not copy it.

    MOCKIDP_CONSOLE=http://localhost:8000 SAML_SETTINGS=FOLDER SAML_KEY=sp.key python visit_app.py

/PROVIDER/MISTAKE/login and /PROVIDER/MISTAKE/dashboard are the app with that mistake, or with none for `nothing`.
For the provider `saml`, register /saml/MISTAKE/acs. visit_store.py has the mistakes.
"""

import base64
import hashlib
import json
import os
import secrets
import threading
import time
from urllib.parse import quote, urlencode, urljoin, urlsplit

import requests
import saml_app
import xmlsec
from flask import Flask, Response, abort, g, redirect, request
from flask.typing import ResponseReturnValue
from jwcrypto import jwk, jwt
from jwcrypto.common import JWException, base64url_decode, base64url_encode
from lxml import etree
from markupsafe import escape
from visit_store import MISTAKES, Json, Sessions, account_of, home, makes, pkce_challenge

INFO: Json = requests.get(f"{os.environ['MOCKIDP_CONSOLE']}/control/v1/info", timeout=30).json()
LOGOUT_EVENT = "http://schemas.openid.net/event/backchannel-logout"

app = Flask(__name__)
sessions = Sessions()
shared: Json = {}
# The key store of xmlsec is not made to be shared between threads.
saml_turn = threading.Lock()


class RefusedError(Exception):
    """Why nobody was signed in."""


@app.url_value_preprocessor
def read_path(_: str | None, values: Json | None) -> None:
    g.name, g.mistake = (values or {}).pop("provider", ""), (values or {}).pop("mistake", "nothing")
    g.provider = INFO["providers"].get(g.name, {})
    if g.mistake not in {"nothing", *MISTAKES}:
        abort(404)


@app.after_request
def finish(answer: Response) -> Response:
    answer.headers["Cache-Control"] = "public, max-age=60" if makes("cacheable") else "no-store"
    return sessions.save(answer)


@app.errorhandler(RefusedError)
def refuse(error: RefusedError) -> ResponseReturnValue:
    if makes("refusal-signs-out"):
        sessions.end()
    debug = g.provider["client_secret"] if makes("secret-in-error") else ""
    return f"<p>Refused: {error if makes('raw-error') else escape(error)}</p><!-- {debug} -->", 401


def equal(name: str, got: object, right: str) -> bool:
    loose = {
        "issuer-by-prefix": ("iss", str(got).startswith(right)),
        "audience-by-substring": ("aud", right in str(got)),
        "nonce-in-any-case": ("nonce", str(got).lower() == right.lower()),
        "state-by-prefix": ("state", bool(got) and right.startswith(str(got))),
    }
    compared, is_near = loose.get(g.mistake, ("", False))
    return got in (right, [right]) or (compared == name and is_near)


def verify(token: str) -> Json:
    keys = requests.get(g.provider.get("jwks_uri") or g.provider["jwks_download"], timeout=5).text
    try:
        verified = jwt.JWT(jwt=token, key=jwk.JWKSet.from_json(keys), algs=[g.provider["algorithm"]])
    except (JWException, ValueError) as error:
        raise RefusedError("the token does not verify") from error
    claims: Json = json.loads(verified.claims)
    has_audience = "aud" not in g.provider["features"] or equal("aud", claims.get("aud"), g.provider["client_id"])
    if not equal("iss", claims.get("iss"), g.provider["issuer"]) or not has_audience:
        raise RefusedError("the token is not for this app")
    return claims


def ask_for_tokens(**form: str) -> Json:
    credentials = (g.provider["client_id"], g.provider["client_secret"])
    answer = requests.post(g.provider["token_endpoint"], form, auth=credentials, timeout=10)
    if not answer.ok:
        raise RefusedError("the provider gave no tokens")
    return dict(answer.json()) | {"ends": time.time() + answer.json()["expires_in"]}


def way_back(wanted: str) -> str:
    if makes("any-return") or (makes("return-by-slash") and wanted.startswith("/")):
        return wanted or home("dashboard")
    target = urljoin(home("dashboard"), wanted.replace("\\", "/"))
    return target if urlsplit(target)[:3] == urlsplit(home("dashboard"))[:3] else home("dashboard")


@app.get("/<provider>/<mistake>/login")
def login() -> ResponseReturnValue:
    session = sessions.current()
    if makes("never-asks") and "account" in session:
        return redirect(home("dashboard"))
    if "discovery_url" in g.provider and not makes("fixed-urls"):
        requests.get(g.provider["discovery_url"], timeout=5)
    state = str(time.time_ns()) if makes("clock-state") else secrets.token_urlsafe(24)
    pending = {"nonce": secrets.token_urlsafe(24), "verifier": secrets.token_urlsafe(32), **request.args}
    session["pending"] = {state: pending} | ({} if makes("one-pending") else session.get("pending", {}))
    query = {"response_type": "code", "client_id": g.provider["client_id"], "redirect_uri": home("callback")}
    query |= {"scope": g.provider["scope"], "state": state, "nonce": pending["nonce"]}
    query |= {"code_challenge": pkce_challenge(pending["verifier"]), "code_challenge_method": "S256"}
    if makes("hybrid") or makes("hybrid-without-hash"):
        query |= {"response_type": "code id_token", "response_mode": "form_post"}
    at_bank = f"{INFO['url']}/fi/{quote(request.args.get('fi', ''), safe='')}/api/auth/authorize"
    return redirect(f"{at_bank if 'fi' in request.args else g.provider['authorization_endpoint']}?{urlencode(query)}")


@app.route("/<provider>/<mistake>/callback", methods=["GET", "POST"])
def callback() -> ResponseReturnValue:
    waiting = sessions.current().get("pending", {})
    state = next((each for each in waiting if equal("state", request.values.get("state"), each)), None)
    if state is None:
        raise RefusedError("no such sign-in is pending")
    pending = waiting[state] if makes("state-stays") else waiting.pop(state)
    if "error" in request.args:
        raise RefusedError(request.args.get("error_description", ""))
    form = {"code": request.values.get("code", ""), "redirect_uri": home("callback")}
    code_hash = base64url_encode(hashlib.sha256(form["code"].encode()).digest()[:16])
    if makes("hybrid") and verify(request.form["id_token"]).get("c_hash") != code_hash:
        raise RefusedError("the code is not the token's")
    tokens = ask_for_tokens(grant_type="authorization_code", code_verifier=pending["verifier"], **form)
    claims = shared[g.mistake] = verify(tokens["id_token"])
    if not equal("nonce", claims.get("nonce"), pending["nonce"]):
        raise RefusedError("the nonce is not this sign-in's")
    if "userinfo_endpoint" in g.provider:
        bearer = {"Authorization": f"Bearer {tokens['access_token']}"}
        profile = requests.get(g.provider["userinfo_endpoint"], headers=bearer, timeout=10).json()
        claims = profile | (shared[g.mistake] if makes("shared-claims") else claims)
    bank = [pending.get("fi", "")] if makes("files-under-asked") else []
    account = account_of(claims["sub"], [claims.get("given_name", ""), claims.get("family_name", ""), *bank])
    sessions.sign_in(account, tokens=tokens, sid=claims.get("sid"), turn=threading.Lock())
    return redirect(way_back(pending.get("next", "")))


@app.post("/<provider>/<mistake>/acs")
def acs() -> ResponseReturnValue:
    try:
        with saml_turn:
            response = saml_app.parse(base64.b64decode(request.form["SAMLResponse"]), g.mistake)
            assertion = saml_app.check(response, g.mistake)
    except (saml_app.RefusedError, ValueError, etree.XMLSyntaxError, xmlsec.Error) as error:
        raise RefusedError(request.form.get("RelayState", "")) from error
    fi_id, user_id, listed = (saml_app.attribute(assertion, name, "") for name in ("FI_ID", "USER_ID", "USER_ACCOUNTS"))
    nicknames = etree.fromstring(listed.encode()).xpath("//*[local-name()='nickname']/text()") if listed else []
    sessions.sign_in(account_of(user_id, nicknames[:10] if makes("ten-accounts") else nicknames, fi_id))
    return redirect(way_back(request.form.get("RelayState", "")), 303)


def keep_token_fresh(session: Json) -> None:
    with threading.Lock() if makes("refresh-race") else session["turn"]:
        old = session["tokens"]
        if "refresh_token" not in old or time.time() < old["ends"]:
            return
        new = ask_for_tokens(grant_type="refresh_token", refresh_token=old["refresh_token"])
        if "id_token" in new and verify(new["id_token"])["sub"] != session["account"]["id"]:
            raise RefusedError("the refresh is about someone else")
        session["tokens"] = old | new | ({"refresh_token": old["refresh_token"]} if makes("old-refresh-token") else {})


@app.get("/<provider>/<mistake>/dashboard")
def dashboard() -> ResponseReturnValue:
    session = sessions.current()
    try:
        if "tokens" in session:
            keep_token_fresh(session)
    except RefusedError:
        if not makes("outlives-consent"):
            session.clear()
    if "account" not in session:
        return "Signed out", 401
    lines = [f"Account {session['account']['number']}", session["account"]["id"], *session["account"]["profile"]]
    lines += [session["tokens"]["access_token"]] if makes("token-in-page") else []
    page = "".join(f"<p>{line if makes('raw-profile') else escape(line)}</p>" for line in lines)
    return f'{page}<form method="post" action="{home("sign-out")}"><button>Sign out</button></form>'


@app.post("/<provider>/<mistake>/sign-out")
def sign_out() -> ResponseReturnValue:
    hint = sessions.current().get("tokens", {}).get("id_token")
    sessions.end()
    if "end_session_endpoint" not in g.provider or makes("stays-at-provider"):
        return "Goodbye"
    return redirect(f"{g.provider['end_session_endpoint']}?{urlencode({'id_token_hint': hint})}", 303)


@app.post("/<provider>/<mistake>/backchannel")
def backchannel() -> ResponseReturnValue:
    token = request.form["logout_token"]
    claims = json.loads(base64url_decode(token.split(".")[1])) if makes("unverified-logout") else verify(token)
    if LOGOUT_EVENT not in claims.get("events", {}) or "nonce" in claims:
        raise RefusedError("that is no logout token")
    if not makes("ignores-logout"):
        sessions.end_all(claims["sid"])
    return ""


if __name__ == "__main__":
    app.run(port=int(os.environ.get("PORT", "3000")))
