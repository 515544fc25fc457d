// Candescent from Node. openid-client refuses every ID token that has no `aud`, so this uses jose directly.
//
//   mockidp export handover
//   cd handover; set -a; . ./.env; set +a
//   node ../candescent.js
//
// Then open http://localhost:3000/login.

import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { createLocalJWKSet, jwtVerify } from "jose";
import { serve } from "./serve.js";

const { env } = process;
const keys = createLocalJWKSet(JSON.parse(readFileSync(env.OIDC_JWKS_FILE, "utf8")));

serve({
  "/login"(url, session) {
    Object.assign(session, { pending: { state: randomUUID(), nonce: randomUUID() }, claims: undefined });
    const query = new URLSearchParams({
      response_type: "code",
      client_id: env.OIDC_CLIENT_ID,
      redirect_uri: `${url.origin}/callback`,
      scope: env.OIDC_SCOPE,
      ...session.pending,
    });
    return { redirect: `${env.OIDC_AUTHORIZATION_ENDPOINT}?${query}` };
  },

  async "/callback"(url, session) {
    const { pending } = session;
    delete session.pending;
    const { state, code, error } = Object.fromEntries(url.searchParams);
    if (!pending || state !== pending.state) throw new Error("The state is not that of a sign-in begun here.");
    if (error || !code) throw new Error(`The bank answered ${error ?? "with no code"}.`);
    const { payload } = await jwtVerify(await redeem(code, `${url.origin}/callback`), keys, {
      algorithms: ["RS256"],
      issuer: env.OIDC_ISSUER,
      requiredClaims: ["sub", "iat", "exp"],
      clockTolerance: 60,
    });
    // With no `aud`, only the nonce ties the token to this sign-in.
    if (payload.nonce !== pending.nonce) throw new Error("The ID token's nonce is not this sign-in's.");
    session.claims = payload;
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
