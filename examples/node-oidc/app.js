// An app on openid-client that knows its provider by discovery alone.
//
//   mockidp export handover
//   set -a; . handover/standard/.env; set +a     # or oneid, credicorp, plaid
//   node app.js
//
// Then open http://localhost:3000/login. /refresh renews the tokens, and /logout signs out.

import * as client from "openid-client";
import { serve, takePending } from "./serve.js";

const { OIDC_ISSUER, OIDC_CLIENT_ID, OIDC_CLIENT_SECRET, OIDC_SCOPE } = process.env;

const authentication = client.ClientSecretBasic(OIDC_CLIENT_SECRET);
// Plain http is for the mock only.
const options = { execute: [client.allowInsecureRequests], timeout: 4 };
const config = await client.discovery(new URL(OIDC_ISSUER), OIDC_CLIENT_ID, undefined, authentication, options);

serve({
  async "/login"(url, session) {
    const checks = {
      expectedState: client.randomState(),
      expectedNonce: client.randomNonce(),
      pkceCodeVerifier: client.randomPKCECodeVerifier(),
    };
    delete session.user;
    session.pending.set(checks.expectedState, checks);
    const redirect = client.buildAuthorizationUrl(config, {
      redirect_uri: `${url.origin}/callback`,
      scope: OIDC_SCOPE,
      state: checks.expectedState,
      nonce: checks.expectedNonce,
      code_challenge: await client.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
      code_challenge_method: "S256",
    });
    return { redirect };
  },

  async "/callback"(url, session) {
    const checks = takePending(url, session);
    const tokens = await client.authorizationCodeGrant(withFreshKeys(), url, checks);
    session.user = await readUser(tokens, tokens.claims().sub);
    return { redirect: "/dashboard", signedIn: true };
  },

  "/dashboard"(_url, { user }) {
    if (!user) return { status: 401, json: { error: "Not signed in." } };
    return { json: { claims: user.claims, userinfo: user.userinfo } };
  },

  async "/refresh"(_url, session) {
    const { user } = session;
    if (!user?.refreshToken) return { status: 400, json: { error: "There is no refresh token." } };
    // A refresh token may work only once, so parallel requests share one refresh.
    user.refreshing ??= refresh(user).finally(() => delete user.refreshing);
    await user.refreshing.catch((error) => {
      delete session.user;
      throw error;
    });
    return { redirect: "/dashboard" };
  },

  "/logout"(url, session) {
    const { user } = session;
    delete session.user;
    if (!user || !config.serverMetadata().end_session_endpoint) return { redirect: "/dashboard" };
    const parameters = { id_token_hint: user.idToken, post_logout_redirect_uri: `${url.origin}/dashboard` };
    return { redirect: client.buildEndSessionUrl(config, parameters) };
  },
});

async function refresh(user) {
  const tokens = await client.refreshTokenGrant(withFreshKeys(), user.refreshToken);
  // A provider that does not rotate sends no new refresh token.
  Object.assign(user, await readUser(tokens, user.claims.sub, user.refreshToken));
}

async function readUser(tokens, subject, lastRefreshToken) {
  const claims = tokens.claims();
  if (claims?.sub !== subject) throw new Error("The ID token is not this user's.");
  return {
    claims,
    userinfo: await client.fetchUserInfo(config, tokens.access_token, subject),
    idToken: tokens.id_token,
    refreshToken: tokens.refresh_token ?? lastRefreshToken,
  };
}

/** A configuration keeps its keys for a minute, even past a rotation. A new one fetches them again. */
function withFreshKeys() {
  const fresh = new client.Configuration(config.serverMetadata(), OIDC_CLIENT_ID, undefined, authentication);
  fresh.timeout = 4;
  client.allowInsecureRequests(fresh);
  // Without this, ID token signatures are not checked.
  client.enableNonRepudiationChecks(fresh);
  return fresh;
}
