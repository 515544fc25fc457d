// Programs that take a SAML response for one service provider, filled in with live values.

import { query } from "../api.js";
import { command, dotenv, literal, shell } from "../quote.js";
import { listener } from "./listener.js";

/** @import { Snippet } from "./oidc.js" */

/**
 * @param {Info} info
 * @param {ServiceProviderInfo} sp
 * @returns {Snippet[]}
 */
export function samlSnippets(info, sp) {
  const launchUrl = `${info.saml.launch_url}?${query({ sp: sp.name })}`;
  const environment = dotenv({
    SAML_IDP_ENTITY_ID: info.saml.entity_id,
    SAML_IDP_CERTIFICATE_FILE: "certificate.pem",
    SAML_SP_ENTITY_ID: sp.entity_id,
    SAML_ACS_URL: sp.acs_url,
    SAML_LAUNCH_URL: launchUrl,
  });
  return [
    { tab: "curl", file: "sign-in.sh", text: curl(launchUrl, sp) },
    { tab: ".env", file: ".env", text: environment },
    { tab: "Python", file: "app.py", text: python(info, launchUrl, sp) },
    { tab: "Node", file: "app.mjs", text: node(info, launchUrl, sp) },
  ];
}

/**
 * @param {string} launchUrl
 * @param {ServiceProviderInfo} sp
 */
function curl(launchUrl, sp) {
  return `# The launch page is a form that holds the response.
response=$(curl -s ${shell(launchUrl)} |
  sed -n 's/.*name="SAMLResponse" value="\\([^"]*\\)".*/\\1/p')

# Post it to your app, as the browser would.
${command([`curl -si ${shell(sp.acs_url)}`, '--data-urlencode "SAMLResponse=$response"'])}
`;
}

/**
 * @param {Info} info
 * @param {string} launchUrl
 * @param {ServiceProviderInfo} sp
 */
function python(info, launchUrl, sp) {
  const { port, path } = listener(sp.acs_url);
  return `# pip install flask python3-saml
# curl -o settings.json ${shell(`${info.console_url}/downloads/saml/settings.json?${query({ sp: sp.name })}`)}
# Put your private key at certs/sp.key.
# python app.py, then open ${launchUrl}
from flask import Flask, request
from onelogin.saml2.auth import OneLogin_Saml2_Auth

app = Flask(__name__)


@app.post(${path})
def acs():
    received = {
        "https": "on" if request.is_secure else "off",
        "http_host": request.host,
        "script_name": request.path,
        "post_data": request.form,
    }
    auth = OneLogin_Saml2_Auth(received, custom_base_path=".")
    auth.process_response()
    if not auth.is_authenticated():
        return {"error": auth.get_last_error_reason()}, 401
    # A real app also refuses an assertion ID that it has seen before.
    return auth.get_attributes()


app.run(port=${port})
`;
}

/**
 * @param {Info} info
 * @param {string} launchUrl
 * @param {ServiceProviderInfo} sp
 */
function node(info, launchUrl, sp) {
  return `// npm install @node-saml/node-saml
// curl -O ${shell(info.saml.certificate_download)}
// Put your private key at certs/sp.key.
// node app.mjs, then open ${launchUrl}
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { SAML } from "@node-saml/node-saml";

const saml = new SAML({
  issuer: ${literal(sp.entity_id)},
  callbackUrl: ${literal(sp.acs_url)},
  idpCert: readFileSync("certificate.pem", "utf8"),
  decryptionPvk: readFileSync("certs/sp.key", "utf8"),
  acceptedClockSkewMs: 60_000,
});

createServer(async (request, response) => {
  response.setHeader("content-type", "application/json");
  try {
    const form = Object.fromEntries(new URLSearchParams(await text(request)));
    const { profile } = await saml.validatePostResponseAsync(form);
    if (profile.issuer !== ${literal(info.saml.entity_id)}) throw new Error("wrong issuer");
    // A real app also checks the recipient, and refuses an assertion ID that it has seen before.
    response.end(JSON.stringify(profile.attributes));
  } catch (error) {
    response.writeHead(401).end(JSON.stringify({ error: error.message }));
  }
}).listen(${listener(sp.acs_url).port}, "localhost");
`;
}
