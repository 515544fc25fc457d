// Programs that sign in with one OpenID provider, filled in with its live values.

import { command, dotenv, shell } from "../quote.js";
import { jose, openidClient } from "./node.js";
import { authlib, joserfc } from "./python.js";

/** @typedef {{provider: ProviderInfo, client: OidcClient, redirectUri: string}} Setup */
/** @typedef {{tab: string, file: string, text: string}} Snippet */

/** The example of RFC 7636, appendix B. */
const VERIFIER = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
const CHALLENGE = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";

/**
 * @param {ProviderInfo} provider
 * @param {OidcClient} client
 * @returns {Snippet[]}
 */
export function oidcSnippets(provider, client) {
  const setup = { provider, client, redirectUri: client.redirect_uris[0] ?? "http://localhost:3000/callback" };
  // Certified libraries need discovery, and refuse an ID token that has no audience.
  const conformant = provider.discovery_url && provider.features.includes("aud");
  return [
    { tab: "curl", file: "sign-in.sh", text: curl(setup) },
    { tab: ".env", file: ".env", text: environment(setup) },
    { tab: "Python", file: "app.py", text: conformant ? authlib(setup) : joserfc(setup) },
    { tab: "Node", file: "app.mjs", text: conformant ? openidClient(setup) : jose(setup) },
  ];
}

/** @param {Setup} setup */
function curl({ provider, client, redirectUri }) {
  const pkce = provider.pkce !== "not-offered";
  const authorize = command([
    "curl -sG -o /dev/null -D -",
    shell(provider.authorization_endpoint),
    "-d response_type=code -d state=demo",
    field("client_id", client.id),
    field("redirect_uri", redirectUri),
    field("scope", provider.scope),
    pkce && `-d code_challenge=${CHALLENGE}`,
    pkce && "-d code_challenge_method=S256",
  ]);
  // The two halves of Basic credentials are form-encoded first (RFC 6749, section 2.3.1).
  const basic = [client.id, client.secret ?? ""].map(encodeURIComponent).join(":");
  const token = command([
    `curl -s ${shell(provider.token_endpoint)}`,
    client.secret ? `-u ${shell(basic)}` : field("client_id", client.id),
    '-d grant_type=authorization_code -d "code=$code"',
    field("redirect_uri", redirectUri),
    pkce && `-d code_verifier=${VERIFIER}`,
  ]);
  return `# A script gets no sign-in page: the redirect holds a code.
code=$(${authorize} |
  sed -n 's/^[Ll]ocation:.*[?&]code=\\([^&[:space:]]*\\).*/\\1/p')

# Trade the code for tokens.
${token}
`;
}

/** @param {Setup} setup */
function environment({ provider, client }) {
  return dotenv({
    OIDC_ISSUER: provider.issuer,
    OIDC_CLIENT_ID: client.id,
    OIDC_CLIENT_SECRET: client.secret,
    OIDC_AUTHORIZATION_ENDPOINT: provider.authorization_endpoint,
    OIDC_TOKEN_ENDPOINT: provider.token_endpoint,
    OIDC_SCOPE: provider.scope,
    OIDC_JWKS_FILE: "jwks.json",
    OIDC_DISCOVERY_URL: provider.discovery_url,
    OIDC_RESOURCE_ENDPOINT: provider.resource_endpoint,
  });
}

/**
 * The option of curl that sends one parameter.
 * @param {string} name
 * @param {string} value
 */
function field(name, value) {
  return /^[\w.-]+$/.test(value) ? `-d ${name}=${value}` : `--data-urlencode ${shell(`${name}=${value}`)}`;
}
