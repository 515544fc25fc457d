// Flask apps that sign in with an OpenID provider.

import { literal, shell } from "../quote.js";
import { listener } from "./listener.js";

/** @import { Setup } from "./oidc.js" */

/** @param {Setup} setup */
export function authlib({ provider, client, redirectUri }) {
  const { port, path } = listener(redirectUri);
  return `# pip install flask authlib joserfc requests
# python app.py, then open http://localhost:${port}/login
import secrets

from authlib.integrations.flask_client import OAuth, OAuthError
from flask import Flask
from joserfc.errors import JoseError

app = Flask(__name__)
app.secret_key = secrets.token_hex()
idp = OAuth(app).register(
    "idp",
    server_metadata_url=${literal(provider.discovery_url ?? "")},
    client_id=${literal(client.id)},
    client_secret=${client.secret ? literal(client.secret) : "None"},
    client_kwargs={
        "scope": ${literal(provider.scope)},
        "code_challenge_method": "S256",
    },
)


@app.get("/login")
def login():
    return idp.authorize_redirect(${literal(redirectUri)})


@app.get(${path})
def callback():
    try:
        return dict(idp.authorize_access_token()["userinfo"])
    except (OAuthError, JoseError) as error:
        return {"error": str(error)}, 401


app.run(port=${port})
`;
}

/** @param {Setup} setup */
export function joserfc({ provider, client, redirectUri }) {
  const { port, path } = listener(redirectUri);
  const pkce = provider.pkce !== "not-offered";
  const audience = provider.features.includes("aud") ? `\n        aud={"essential": True, "value": CLIENT_ID},` : "";
  return `# pip install flask authlib joserfc requests
# curl -O ${shell(provider.jwks_download)}
# python app.py, then open http://localhost:${port}/login
import json
import secrets
from pathlib import Path

from authlib.integrations.requests_client import OAuth2Session, OAuthError
from flask import Flask, redirect, request, session
from joserfc import jwk, jwt
from joserfc.errors import JoseError

CLIENT_ID = ${literal(client.id)}
KEYS = jwk.KeySet.import_key_set(json.loads(Path("jwks.json").read_text()))

app = Flask(__name__)
app.secret_key = secrets.token_hex()


def oauth():
    return OAuth2Session(
        CLIENT_ID,
        ${client.secret ? literal(client.secret) : "None"},
        scope=${literal(provider.scope)},
        redirect_uri=${literal(redirectUri)},${pkce ? `\n        code_challenge_method="S256",` : ""}
    )


@app.get("/login")
def login():
    session["once"] = {name: secrets.token_urlsafe(32) for name in ("state", "nonce"${pkce ? ', "code_verifier"' : ""})}
    url = ${literal(provider.authorization_endpoint)}
    return redirect(oauth().create_authorization_url(url, **session["once"])[0])


@app.get(${path})
def callback():
    once = session.pop("once", None)
    if not once or request.args.get("state") != once["state"] or "code" not in request.args:
        return {"error": request.args.get("error", "bad_callback")}, 401
    tokens = oauth().fetch_token(
        ${literal(provider.token_endpoint)},
        code=request.args["code"],${pkce ? `\n        code_verifier=once["code_verifier"],` : ""}
        timeout=10,
    )
    claims = jwt.decode(tokens["id_token"], KEYS, [${literal(provider.algorithm)}]).claims
    jwt.JWTClaimsRegistry(
        leeway=60,
        iss={"essential": True, "value": ${literal(provider.issuer)}},${audience}
        nonce={"essential": True, "value": once["nonce"]},
        **{name: {"essential": True} for name in ("sub", "iat", "exp")},
    ).validate(claims)
    return claims


@app.errorhandler(OAuthError)
@app.errorhandler(JoseError)
def refuse(error):
    return {"error": str(error)}, 401


app.run(port=${port})
`;
}
