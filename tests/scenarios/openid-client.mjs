// Signs in once for each case on standard input, as an app on openid-client would, and prints how each one ended.
import { text } from "node:stream/consumers";
import * as client from "openid-client";

const { control, providers, cases } = JSON.parse(await text(process.stdin));

async function signIn({ scenario, provider, reach }, reached) {
  const info = providers[provider];
  const staleKeys = reach === "keys" && (await (await fetch(info.jwks_uri)).json());
  if (reach === "armed") await callControl("POST", "armed", { scenario, provider });

  reached("discovery");
  const config = await client.discovery(
    new URL(info.issuer),
    info.client_id,
    undefined,
    client.ClientSecretBasic(info.client_secret),
    { execute: [client.allowInsecureRequests, client.enableNonRepudiationChecks] },
  );
  if (reach === "hang") config.timeout = 1;
  // An app that has been running since before the rotation.
  if (staleKeys) client.setJwksCache(config, { jwks: staleKeys, uat: Math.floor(Date.now() / 1000) - 120 });

  reached("sign-in");
  const checks = {
    expectedState: client.randomState(),
    expectedNonce: client.randomNonce(),
    pkceCodeVerifier: client.randomPKCECodeVerifier(),
  };
  const url = client.buildAuthorizationUrl(config, {
    redirect_uri: "https://app.example/callback",
    scope: info.scope,
    state: checks.expectedState,
    nonce: checks.expectedNonce,
    code_challenge: await client.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
    code_challenge_method: "S256",
    mockidp_scenario: reach === "armed" ? "happy-path" : scenario,
  });
  const callback = new URL((await fetch(url, { redirect: "manual" })).headers.get("location"));
  const tokens = await client.authorizationCodeGrant(config, callback, checks);

  reached("userinfo");
  await client.fetchUserInfo(config, tokens.access_token, tokens.claims().sub);

  reached("refresh");
  if (tokens.refresh_token) await client.refreshTokenGrant(config, tokens.refresh_token);
}

async function callControl(method, path, body) {
  const headers = { "content-type": "application/json" };
  const answer = await fetch(`${control}/${path}`, { method, headers, body: JSON.stringify(body) });
  if (!answer.ok) throw new Error(await answer.text());
}

function reasons(error) {
  if (error instanceof Response) return [`HTTP ${error.status}`];
  if (!(error instanceof Error)) return [];
  return [error.message, error.error, error.code, error.status && `HTTP ${error.status}`, ...reasons(error.cause)];
}

async function run(each) {
  let stage = "set-up";
  try {
    await signIn(each, (name) => (stage = name));
    return { ...each, refusal: null };
  } catch (error) {
    return { ...each, refusal: `${stage}: ${reasons(error).filter(Boolean).join("; ")}` };
  }
}

// Armed faults and new keys reach every flow of their provider, so those cases run alone.
const isAlone = ({ reach }) => reach === "armed" || reach === "keys";
const [waiting, results] = [cases.filter((each) => !isAlone(each)), []];
const work = async () => {
  while (waiting.length > 0) results.push(await run(waiting.shift()));
};
await Promise.all(Array.from({ length: 16 }, work));
for (const each of cases.filter(isAlone)) results.push(await run(each));
console.log(JSON.stringify(results));
