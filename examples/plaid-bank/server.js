// A bank's OpenID Connect server on oidc-provider, with the settings that Plaid needs.
//
//   npm ci
//   export MOCKIDP_CLIENT_SECRET=$(openssl rand -hex 32)
//   PLAID_CLIENT_SECRET=$MOCKIDP_CLIENT_SECRET node server.js &
//   mockidp check-server --as plaid --issuer http://127.0.0.1:3000 --client-id plaid-client \
//     --fill login=ada --fill password=any-password --cancel Cancel
//
// It keeps the library's development pages, which take any password, its development keys, and its store in memory.
// Replace all three before you go live.

import { createHash } from "node:crypto";
import Provider from "oidc-provider";

const DAY = 86_400;
const port = Number(process.env.PORT ?? 3000);
const secret = process.env.PLAID_CLIENT_SECRET;
if (!secret) throw new Error("Set PLAID_CLIENT_SECRET.");

const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [
    {
      client_id: "plaid-client",
      client_secret: secret,
      redirect_uris: ["https://cdn.plaid.com/link/v2/stable/oauth.html"],
      grant_types: ["authorization_code", "refresh_token"],
    },
  ],

  // The library drops offline_access unless prompt holds consent, and Plaid sends prompt=login. By default Plaid would
  // get no refresh token, and its other tokens would end with the customer's session at the bank.
  issueRefreshToken: (_context, client) => client.grantTypeAllowed("refresh_token"),
  expiresWithSession: (context) => context.oidc.client?.clientId !== "plaid-client",

  // A refresh token ends with its grant, so both last 13 months.
  ttl: { AccessToken: 900, RefreshToken: 397 * DAY, Grant: 397 * DAY },

  // Plaid sends PKCE only if that is turned on for your integration.
  pkce: { required: () => false },
  allowOmittingSingleRegisteredRedirectUri: false,

  // The development pages take the login name for the account's id. Your own should give a lasting customer id of
  // 7 characters or more, and then need neither of these.
  subjectTypes: ["pairwise"],
  pairwiseIdentifier: (_context, accountId) => createHash("sha256").update(accountId).digest("hex"),

  // This lets the check see how long a refresh token lasts.
  features: { introspection: { enabled: true } },
});

provider.listen(port, "127.0.0.1");
