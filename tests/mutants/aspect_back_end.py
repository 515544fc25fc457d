"""Broken twins of examples/aspect/app.py, each with one fault. It is a test subject: do not copy it.

    MOCKIDP_EXPORT=handover python aspect_back_end.py

/TWIN/session and /TWIN/me are the example with the fault TWIN, or with none for `sound`.
"""

import base64
import itertools
import json
import os
import runpy
import secrets
import time
from pathlib import Path
from typing import Any

import requests
from flask import Flask, Response, request
from flask.typing import ResponseReturnValue
from jwcrypto import jwk, jwt
from jwcrypto.common import JWException, base64url_decode

Json = dict[str, Any]

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples/aspect/app.py"))
SETTINGS = EXAMPLE["SETTINGS"]
SESSION_KEY = jwk.JWK.generate(kty="oct", size=256)

app = Flask(__name__)
sessions: set[str] = set()
answers_by_code: dict[str, Json] = {}
customers: set[str] = set()
refusals: list[str] = []
slow_twins_calls = itertools.count(1)


class RefusedError(Exception):
    """The back end gives no session."""


@app.post("/<twin>/session")
def begin_session(twin: str) -> ResponseReturnValue:
    code = request.get_json()["code"]
    if twin == "caches-by-code" and code in answers_by_code:
        return answers_by_code[code]
    if twin == "locks-out" and refusals:
        return {"error": "Locked."}, 403
    tokens: Json = {}
    claims: Json = {}
    try:
        if twin != "never-redeems":
            tokens = redeem(twin, code)
            claims = verify(twin, tokens["id_token"])
            admit(twin, claims)
    except (RefusedError, requests.RequestException, JWException, KeyError, IndexError, TypeError, ValueError):
        refusals.extend([code] if twin == "locks-out" else [])
        if twin != "fails-open":
            return {"error": "Refused.", "debug": tokens if twin == "leaks-in-error" else None}, 401
    # Only the two sign-ins after calibration are timed, so no other is held up.
    if twin == "slow" and next(slow_twins_calls) in (2, 3):
        time.sleep(5.1)
    token = session_token(twin, tokens, claims)
    sessions.add(token)
    answer = {
        "token" if twin == "wrong-field" else "sessionToken": token,
        "expires_in" if twin == "wrong-lifetime-field" else "expiresIn": 900,
    }
    answers_by_code[code] = answer | ({"idToken": tokens["id_token"]} if twin == "leaks-id-token" else {})
    return answers_by_code[code]


def session_token(twin: str, tokens: Json, claims: Json) -> str:
    random = secrets.token_urlsafe(32)
    if twin == "leaks-inside-session":
        return random + "." + base64.urlsafe_b64encode(json.dumps({"bank": tokens["access_token"]}).encode()).decode()
    if twin in ("jwt-session", "unverified-jwt-session"):
        signed = jwt.JWT(header={"alg": "HS256"}, claims={"sub": claims["sub"], "jti": random})
        signed.make_signed_token(SESSION_KEY)
        return str(signed.serialize())
    return str({"one-token": "the-token", "sub-as-token": claims.get("sub")}.get(twin, random))


@app.get("/<twin>/me")
def me(twin: str) -> ResponseReturnValue:
    token = request.headers.get("Authorization", "").removeprefix("Bearer ")
    has_known_claims = token.rpartition(".")[0] in {known.rpartition(".")[0] for known in sessions if "." in known}
    by_twin = {"any-bearer": bool(token), "no-bearer": False, "unverified-jwt-session": has_known_claims}
    is_known = by_twin.get(twin, token in sessions)
    return ({}, 200) if is_known else ({}, 401)


@app.after_request
def allow(answer: Response) -> Response:
    twin = request.path.split("/")[1]
    if twin == "no-cors" or (twin == "cors-on-preflight-only" and request.method == "POST"):
        return answer
    origins = {"own-origin": "https://partner.example", "any-origin": "*", "one-bank": "https://example-cu.localhost"}
    answer.headers["Access-Control-Allow-Origin"] = origins.get(twin, request.origin or "")
    headers = {"no-json-allowed": "authorization", "no-bearer-allowed": "content-type"}
    answer.headers["Access-Control-Allow-Headers"] = headers.get(twin, "authorization, content-type")
    if twin == "preflight-needs-auth" and request.method == "OPTIONS":
        answer.status_code = 401
    return answer


def redeem(twin: str, code: str) -> Json:
    own = ("aspect-app", "aspect-app-secret")
    client = own if twin == "own-client" else (SETTINGS["OIDC_CLIENT_ID"], SETTINGS["OIDC_CLIENT_SECRET"])
    form = {"grant_type": "authorization_code", "code": code}
    timeout = 30 if twin == "waits-for-ever" else 4
    tokens: Json = requests.post(SETTINGS["OIDC_TOKEN_ENDPOINT"], form, auth=client, timeout=timeout).json()
    return tokens


def verify(twin: str, id_token: str) -> Json:
    if twin != "no-signature":
        jwt.JWT(jwt=id_token, key=EXAMPLE["KEYS"], algs=["RS256"], check_claims=False)
    claims: Json = json.loads(base64url_decode(id_token.split(".")[1]))
    if claims["iss"] != SETTINGS["OIDC_ISSUER"] and twin != "no-issuer":
        raise RefusedError
    if claims["exp"] + 60 < time.time() and twin != "no-expiry":
        raise RefusedError
    return claims


def admit(twin: str, claims: Json) -> None:
    if twin == "hex-subjects-only":
        int(claims["sub"], 16)
    if twin == "needs-email" and "email" not in claims:
        raise RefusedError
    if twin == "known-customers-only":
        customers.update([] if customers else [claims["sub"]])
        if claims["sub"] not in customers:
            raise RefusedError


if __name__ == "__main__":
    app.run(host="127.0.0.1", port=int(os.environ["PORT"]))
