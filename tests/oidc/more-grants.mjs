// Uses each grant of the later RFCs as an app on openid-client would, and prints what it got. jose verifies the tokens.
import { text } from "node:stream/consumers";
import * as jose from "jose";
import * as client from "openid-client";

const { info, serviceKey } = JSON.parse(await text(process.stdin));
const [issuer, options] = [new URL(info.issuer), { execute: [client.allowInsecureRequests] }];
const config = await client.discovery(issuer, info.client_id, info.client_secret, undefined, options);
const keys = jose.createRemoteJWKSet(new URL(info.jwks_uri));

async function accessClaims(tokens, audience = info.issuer) {
  return (await jose.jwtVerify(tokens.access_token, keys, { issuer: info.issuer, audience, typ: "at+jwt" })).payload;
}

async function onDevice(choices) {
  const asked = await client.initiateDeviceAuthorization(config, { scope: "openid email", acr_values: "mfa pwd" });
  const polling = client.pollDeviceAuthorizationGrant(config, asked);
  // The user answers only once the device has been told to wait.
  config[client.customFetch] = async (url, request) => {
    const answer = await fetch(url, request);
    if (answer.status === 400) await fetch(`${asked.verification_uri_complete}&${new URLSearchParams(choices)}`);
    return answer;
  };
  return polling;
}

async function withAcr() {
  const [pkceCodeVerifier, expectedNonce] = [client.randomPKCECodeVerifier(), client.randomNonce()];
  const url = client.buildAuthorizationUrl(config, {
    redirect_uri: "https://app.example/callback",
    scope: "openid",
    nonce: expectedNonce,
    acr_values: "urn:example:gold urn:example:silver",
    code_challenge: await client.calculatePKCECodeChallenge(pkceCodeVerifier),
    code_challenge_method: "S256",
  });
  const callback = new URL((await fetch(url, { redirect: "manual" })).headers.get("location"));
  const tokens = await client.authorizationCodeGrant(config, callback, { pkceCodeVerifier, expectedNonce });
  return [tokens, await client.refreshTokenGrant(config, tokens.refresh_token)].map((each) => each.claims().acr);
}

const device = await onDevice({ mockidp_user: "zoe" });
const machine = await client.clientCredentialsGrant(config);
const exchanged = await client.genericGrantRequest(config, "urn:ietf:params:oauth:grant-type:token-exchange", {
  subject_token: device.access_token,
  subject_token_type: "urn:ietf:params:oauth:token-type:access_token",
  actor_token: machine.access_token,
  actor_token_type: "urn:ietf:params:oauth:token-type:access_token",
  audience: "orders-api",
  scope: "orders",
});

const service = await client.discovery(issuer, "service", undefined, client.None(), options);
const assertion = await new jose.SignJWT({ iss: "service", sub: "zoe", aud: info.token_endpoint })
  .setProtectedHeader({ alg: "ES256" })
  .setExpirationTime("1m")
  .sign(await jose.importJWK(serviceKey, "ES256"));
const asserted = await client.genericGrantRequest(service, "urn:ietf:params:oauth:grant-type:jwt-bearer", {
  assertion,
  scope: "openid",
});

console.log(
  JSON.stringify({
    device: device.claims(),
    refreshed: (await client.refreshTokenGrant(config, device.refresh_token)).claims(),
    exchanged: { type: exchanged.issued_token_type, ...(await accessClaims(exchanged, "orders-api")) },
    asserted: await accessClaims(asserted),
    acr: await withAcr(),
    denied: await onDevice({ mockidp_scenario: "access-denied" }).catch((error) => error.error),
  }),
);
