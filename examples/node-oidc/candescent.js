// Candescent from Node. openid-client refuses every ID token that has no `aud`, so this uses jose directly.
//
//   mockidp export handover
//   cd handover; set -a; . ./.env; set +a
//   node ../candescent.js
//
// Then open http://localhost:3000/login, or /login?fi=ID for one institution. /logout signs out.

import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { createLocalJWKSet, jwtVerify } from "jose";
import { serve, takePending } from "./serve.js";

const { env } = process;
const keys = createLocalJWKSet(JSON.parse(readFileSync(env.OIDC_JWKS_FILE, "utf8")));
const institutionsFile = join(dirname(env.OIDC_JWKS_FILE), "institutions.json");
const institutions = new Map(Object.entries(JSON.parse(readFileSync(institutionsFile, "utf8")).fi_configurations));

serve({
  "/login"(url, session) {
    const institution = institutions.get(url.searchParams.get("fi") ?? [...institutions.keys()][0]);
    if (!institution) throw new Error("The institution is not known.");
    // Whoever was signed in before may not be the customer who launched the app this time.
    delete session.claims;
    const pending = { state: randomUUID(), nonce: randomUUID() };
    session.pending.set(pending.state, pending);
    const query = new URLSearchParams({
      response_type: "code",
      client_id: env.OIDC_CLIENT_ID,
      redirect_uri: `${url.origin}/callback`,
      scope: env.OIDC_SCOPE,
      ...pending,
    });
    return { redirect: `${institution.authorization_endpoint}?${query}` };
  },

  async "/callback"(url, session) {
    const pending = takePending(url, session);
    const { code, error } = Object.fromEntries(url.searchParams);
    if (error || !code) throw new Error(`The bank answered ${error ?? "with no code"}.`);
    const { payload } = await jwtVerify(await redeem(code, `${url.origin}/callback`), keys, {
      algorithms: ["RS256"],
      issuer: env.OIDC_ISSUER,
      requiredClaims: ["sub", "iat", "exp"],
      clockTolerance: 60,
    });
    // With no `aud`, only the nonce ties the token to this sign-in.
    if (payload.nonce !== pending.nonce) throw new Error("The ID token's nonce is not this sign-in's.");
    if (typeof payload.sub !== "string") throw new Error("The ID token's subject is not text.");
    session.claims = payload;
    return { redirect: "/dashboard", signedIn: true };
  },

  "/logout"(_url, session) {
    delete session.claims;
    return { redirect: "/dashboard" };
  },

  "/dashboard": (_url, { claims }) => (claims ? { json: { claims } } : { status: 401, json: { error: "Not signed in." } }),
});

async function redeem(code, redirectUri) {
  const answer = await fetch(env.OIDC_TOKEN_ENDPOINT, {
    method: "POST",
    headers: { authorization: `Basic ${btoa(`${env.OIDC_CLIENT_ID}:${env.OIDC_CLIENT_SECRET}`)}` },
    body: new URLSearchParams({ grant_type: "authorization_code", code, redirect_uri: redirectUri }),
    signal: AbortSignal.timeout(4000),
  });
  if (!answer.ok) throw new Error(`The token endpoint answered ${answer.status}.`);
  return (await answer.json()).id_token;
}
