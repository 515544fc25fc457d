// Serves a page that starts keycloak-js on its defaults, and leaves it in `window.keycloak`. The query gives options.

import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import express from "express";

const { env } = process;
const settings = { oidcProvider: env.OIDC_ISSUER, clientId: env.OIDC_CLIENT_ID };
const page = `<!doctype html>
<title>keycloak-js</title>
<script type="module">
  import Keycloak from "/keycloak.js";
  const status = document.querySelector("output");
  window.keycloak = new Keycloak(${JSON.stringify(settings)});
  keycloak.onAuthLogout = () => (status.textContent = "Session ended");
  const options = Object.fromEntries(new URLSearchParams(location.search));
  const outcome = await keycloak.init(options).then((signedIn) => (signedIn ? "Signed in" : "Signed out"), String);
  status.textContent = outcome;
</script>
<output></output>`;

const app = express();
app.get("/", (_, response) => response.send(page));
app.use(express.static(dirname(fileURLToPath(import.meta.resolve("keycloak-js")))));
app.listen(Number(env.PORT), "127.0.0.1");
