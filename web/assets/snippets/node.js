// Node apps that sign in with an OpenID provider.

import { literal, shell } from "../quote.js";
import { listener } from "./listener.js";

/** @import { Setup } from "./oidc.js" */

/** The parameters of PKCE in a Node snippet. */
const NODE_PKCE = `
    code_challenge: createHash("sha256").update(verifier).digest("base64url"),
    code_challenge_method: "S256",`;

/** @param {Setup} setup */
export function openidClient({ provider, client, redirectUri }) {
  const insecure = provider.discovery_url?.startsWith("http:") ? "\n  { execute: [oidc.allowInsecureRequests] }," : "";
  return `// npm install openid-client
// node app.mjs, then open http://localhost:${listener(redirectUri).port}/login
import { createHash, randomBytes } from "node:crypto";
import { createServer } from "node:http";
import * as oidc from "openid-client";

const REDIRECT_URI = ${literal(redirectUri)};
const config = await oidc.discovery(
  new URL(${literal(provider.discovery_url ?? "")}),
  ${literal(client.id)},
  undefined,
  ${client.secret ? `oidc.ClientSecretBasic(${literal(client.secret)})` : "oidc.None()"},${insecure}
);
oidc.enableNonRepudiationChecks(config);

function login({ state, nonce, verifier }) {
  return oidc.buildAuthorizationUrl(config, {
    redirect_uri: REDIRECT_URI,
    scope: ${literal(provider.scope)},
    state,
    nonce,${NODE_PKCE}
  }).href;
}

async function callback(url, once) {
  const tokens = await oidc.authorizationCodeGrant(config, url, {
    expectedState: once.state,
    expectedNonce: once.nonce,
    pkceCodeVerifier: once.verifier,
  });
  return tokens.claims();
}

${nodeServer(redirectUri)}`;
}

/** @param {Setup} setup */
export function jose({ provider, client, redirectUri }) {
  const pkce = provider.pkce !== "not-offered";
  const basic = 'btoa([CLIENT_ID, CLIENT_SECRET].map(encodeURIComponent).join(":"))';
  return `// npm install jose
// curl -O ${shell(provider.jwks_download)}
// node app.mjs, then open http://localhost:${listener(redirectUri).port}/login
import { ${pkce ? "createHash, " : ""}randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { createLocalJWKSet, jwtVerify } from "jose";

const CLIENT_ID = ${literal(client.id)};${client.secret ? `\nconst CLIENT_SECRET = ${literal(client.secret)};` : ""}
const REDIRECT_URI = ${literal(redirectUri)};
const KEYS = createLocalJWKSet(JSON.parse(readFileSync("jwks.json")));

function login({ state, nonce${pkce ? ", verifier" : ""} }) {
  return ${literal(`${provider.authorization_endpoint}?`)} + new URLSearchParams({
    response_type: "code",
    client_id: CLIENT_ID,
    redirect_uri: REDIRECT_URI,
    scope: ${literal(provider.scope)},
    state,
    nonce,${pkce ? NODE_PKCE : ""}
  });
}

async function callback({ searchParams: answer }, once) {
  if (answer.get("state") !== once.state) throw new Error("wrong state");
  if (!answer.has("code")) throw new Error(answer.get("error") ?? "no code");
  const reply = await fetch(${literal(provider.token_endpoint)}, {
    method: "POST",${client.secret ? `\n    headers: { authorization: "Basic " + ${basic} },` : ""}
    body: new URLSearchParams({
      grant_type: "authorization_code",${client.secret ? "" : "\n      client_id: CLIENT_ID,"}
      code: answer.get("code"),
      redirect_uri: REDIRECT_URI,${pkce ? "\n      code_verifier: once.verifier," : ""}
    }),
    signal: AbortSignal.timeout(10_000),
  });
  if (!reply.ok) throw new Error(await reply.text());
  const { payload } = await jwtVerify((await reply.json()).id_token, KEYS, {
    issuer: ${literal(provider.issuer)},${provider.features.includes("aud") ? "\n    audience: CLIENT_ID," : ""}
    algorithms: [${literal(provider.algorithm)}],
    requiredClaims: ["sub", "iat", "exp"],
    clockTolerance: 60,
  });
  if (payload.nonce !== once.nonce) throw new Error("wrong nonce");
  return payload;
}

${nodeServer(redirectUri)}`;
}

/**
 * A server around the `login` and `callback` that a Node snippet defines.
 * @param {string} redirectUri
 */
function nodeServer(redirectUri) {
  const { port, path } = listener(redirectUri);
  return `const signIns = new Map();

createServer(async (request, response) => {
  const url = new URL(request.url, REDIRECT_URI);
  response.setHeader("content-type", "application/json");
  if (url.pathname === "/login") {
    const [id, state, nonce, verifier] = [1, 2, 3, 4].map(() => randomBytes(32).toString("base64url"));
    signIns.set(id, { state, nonce, verifier });
    response.setHeader("set-cookie", \`sign_in=\${id}; HttpOnly; Path=/\`);
    return response.writeHead(302, { location: login(signIns.get(id)) }).end();
  }
  if (url.pathname !== ${path}) return response.writeHead(404).end();
  const id = request.headers.cookie?.match(/\\bsign_in=([\\w-]+)/)?.[1];
  const once = signIns.get(id);
  signIns.delete(id);
  try {
    response.end(JSON.stringify(await callback(url, once)));
  } catch (error) {
    response.writeHead(401).end(JSON.stringify({ error: error.message }));
  }
}).listen(${port}, "localhost");
`;
}
