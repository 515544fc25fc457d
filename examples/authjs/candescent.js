// Candescent as Auth.js providers, one for each institution. The redirect URI of each is /auth/callback/ID.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { customFetch } from "@auth/express";
import { createLocalJWKSet, jwtVerify } from "jose";

const { env } = process;
const TOKEN_TIMEOUT_MS = 4000;

// Candescent has no discovery and no JWKS URL. It hands over files.
const keys = createLocalJWKSet(readHandover("jwks.json"));
/** @type {Record<string, { fi_name: string, authorization_endpoint: string }>} */
const institutions = readHandover("institutions.json").fi_configurations;

/** @type {import("@auth/core/providers").OIDCConfig<import("@auth/core/types").Profile>[]} */
export const providers = Object.entries(institutions).map(([id, institution]) => ({
  id,
  name: institution.fi_name,
  type: "oidc",
  issuer: env.OIDC_ISSUER,
  clientId: env.OIDC_CLIENT_ID,
  clientSecret: env.OIDC_CLIENT_SECRET,
  authorization: { url: institution.authorization_endpoint, params: { scope: env.OIDC_SCOPE } },
  token: env.OIDC_TOKEN_ENDPOINT,
  // The default is PKCE alone, which Candescent ignores. That would leave the callback with no guard.
  checks: ["state", "nonce"],
  [customFetch]: fetchTokens,
}));

/**
 * Calls the token endpoint, and makes up for two things that Auth.js has no setting for.
 *
 * Auth.js checks no signature, so this does. Auth.js also demands `aud`, which Candescent leaves out, so this adds it
 * once the signature has held. Auth.js then checks the claims, and the nonce ties the token to this sign-in.
 * The ID token that Auth.js keeps has no signature: do not pass it on.
 * @param {string | URL | Request} url
 * @param {RequestInit} [options]
 */
async function fetchTokens(url, options) {
  const answer = await fetch(url, { ...options, signal: AbortSignal.timeout(TOKEN_TIMEOUT_MS) });
  if (!answer.ok) return answer;
  const tokens = /** @type {{ id_token: string }} */ (await answer.json());
  const { payload } = await jwtVerify(tokens.id_token, keys, { algorithms: ["RS256"], clockTolerance: 60 });
  const [header] = tokens.id_token.split(".");
  const claims = Buffer.from(JSON.stringify({ aud: env.OIDC_CLIENT_ID, ...payload })).toString("base64url");
  return Response.json({ ...tokens, id_token: `${header}.${claims}.` });
}

/** @param {string} name */
function readHandover(name) {
  if (!env.MOCKIDP_EXPORT) throw new Error("Set MOCKIDP_EXPORT to the folder of handed-over files.");
  return JSON.parse(readFileSync(join(env.MOCKIDP_EXPORT, name), "utf8"));
}
