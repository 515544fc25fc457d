// oidc-provider with Plaid's client, and no other setting.

import { createRequire } from "node:module";

const fromExample = createRequire(new URL("../../examples/plaid-bank/", import.meta.url));
const { default: Provider } = await import(fromExample.resolve("oidc-provider"));
const client = {
  client_id: "plaid-client",
  client_secret: process.env.PLAID_CLIENT_SECRET,
  redirect_uris: ["https://cdn.plaid.com/link/v2/stable/oauth.html"],
  grant_types: ["authorization_code", "refresh_token"],
};

new Provider(`http://127.0.0.1:${process.env.PORT}`, { clients: [client] }).listen(process.env.PORT, "127.0.0.1");
