// Candescent as a Passport strategy.
//
// passport-openidconnect refuses an ID token with no `aud`, has no setting for that, and checks no signature.
// So this builds on passport-oauth2, and verifies the token with jose.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createLocalJWKSet, jwtVerify } from "jose";
import OAuth2Strategy from "passport-oauth2";

const TOKEN_TIMEOUT_MS = 4000;
const issuer = setting("OIDC_ISSUER");
const tokenURL = setting("OIDC_TOKEN_ENDPOINT");
const clientID = setting("OIDC_CLIENT_ID");
const clientSecret = setting("OIDC_CLIENT_SECRET");

// Candescent has no discovery and no JWKS URL. It hands over files.
const keys = createLocalJWKSet(readHandover("jwks.json"));
export const institutions = new Map(Object.entries(readHandover("institutions.json").fi_configurations));

/** Signs in the customers of one institution. Give `authenticate` a `nonce`, and keep it in `session.pending`. */
export class CandescentStrategy extends OAuth2Strategy {
  /** @param {string} fi */
  constructor(fi) {
    super(
      {
        authorizationURL: institutions.get(fi).authorization_endpoint,
        tokenURL,
        clientID,
        clientSecret,
        callbackURL: "/callback",
        scope: setting("OIDC_SCOPE"),
        state: true,
        passReqToCallback: true,
      },
      verify,
    );
    // The client that comes with passport-oauth2 waits for the token endpoint without limit.
    // oxlint-disable-next-line no-underscore-dangle -- Passport offers this field to subclasses
    Object.assign(this._oauth2, { getOAuthAccessToken });
  }

  /** @param {{ nonce: string }} options */
  authorizationParams({ nonce }) {
    return { nonce };
  }
}

/**
 * @param {import("express").Request} request
 * @param {string} _accessToken
 * @param {string} _refreshToken
 * @param {{ id_token: string }} tokens
 * @param {unknown} _profile
 * @param {OAuth2Strategy.VerifyCallback} done
 */
function verify(request, _accessToken, _refreshToken, tokens, _profile, done) {
  readAccount(tokens.id_token, request.session.pending).then((account) => done(null, account), done);
}

/**
 * @param {string} idToken
 * @param {{ fi: string, nonce: string } | undefined} pending
 */
async function readAccount(idToken, pending) {
  const demands = { algorithms: ["RS256"], issuer, requiredClaims: ["iat", "exp"], clockTolerance: 60 };
  const { payload } = await jwtVerify(idToken, keys, demands);
  // With no `aud`, only the nonce ties the token to this sign-in.
  if (!pending || payload.nonce !== pending.nonce) throw new Error("The ID token's nonce is not this sign-in's.");
  if (typeof payload.sub !== "string" || !payload.sub) throw new Error("The ID token names nobody.");
  // Key your own records on both. An email can change, and two customers can share one.
  return { fi: pending.fi, sub: payload.sub };
}

/**
 * @param {string} code
 * @param {Record<string, string>} parameters
 * @param {(error: unknown, accessToken?: string, refreshToken?: string, tokens?: object) => void} done
 */
function getOAuthAccessToken(code, parameters, done) {
  redeem({ ...parameters, code }).then((tokens) => done(null, tokens.access_token, undefined, tokens), done);
}

/** @param {Record<string, string>} form */
async function redeem(form) {
  const answer = await fetch(tokenURL, {
    method: "POST",
    headers: { authorization: `Basic ${btoa(`${clientID}:${clientSecret}`)}` },
    body: new URLSearchParams(form),
    signal: AbortSignal.timeout(TOKEN_TIMEOUT_MS),
  });
  if (!answer.ok) throw new Error(`The token endpoint answered ${answer.status}.`);
  const tokens = /** @type {{ access_token: string } | null} */ (await answer.json());
  if (!tokens) throw new Error("The token endpoint sent no tokens.");
  return tokens;
}

/** @param {string} name */
function readHandover(name) {
  return JSON.parse(readFileSync(join(setting("MOCKIDP_EXPORT"), name), "utf8"));
}

/** @param {string} name */
function setting(name) {
  const value = process.env[name];
  if (!value) throw new Error(`Set ${name}. The head of app.js says how.`);
  return value;
}
