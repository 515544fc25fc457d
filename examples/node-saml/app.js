// A partner's app that signs customers in from Candescent online banking, with @node-saml/node-saml.
//
// SAML_SETTINGS  the folder that holds the settings.json from `mockidp export`
// SAML_KEY       the private key of the certificate that the bank encrypts to
// PORT           where to listen; the default is 3000
//
// Its dashboard is JSON. For a page that keeps the bank session alive, see ../flask-saml/templates/dashboard.html.
// /logout signs out. `mockidp check` warns on `saml-sha384`, since node-saml has no SHA-384.

import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { SAML } from "@node-saml/node-saml";
import { DOMParser } from "@xmldom/xmldom";

const PROTOCOL = "urn:oasis:names:tc:SAML:2.0:protocol";
const ASSERTION = "urn:oasis:names:tc:SAML:2.0:assertion";
const SUCCESS = "urn:oasis:names:tc:SAML:2.0:status:Success";
const ACCOUNT = "http://schema.intuit.com/domain/banking/account/v2";
const MAX_FORM_BYTES = 500_000;
const SESSION_MS = 30 * 60 * 1000;

const { sp, idp } = JSON.parse(readFileSync(join(process.env.SAML_SETTINGS, "settings.json"), "utf8"));
const acsUrl = sp.assertionConsumerService.url;
const saml = new SAML({
  issuer: sp.entityId,
  audience: sp.entityId,
  callbackUrl: acsUrl,
  decryptionPvk: readFileSync(process.env.SAML_KEY, "utf8"),
  idpIssuer: idp.entityId,
  idpCert: idp.x509cert,
  wantAuthnResponseSigned: true,
  wantAssertionsSigned: true,
  rejectReplayedAssertions: true,
  acceptedClockSkewMs: 60_000,
});

/** Lives in this process, as does node-saml's record of used assertions. With several, use a store that they share. */
const customers = new Map();

const sessionKey = (request) => request.headers.cookie?.match(/node_saml_session=([\w-]+)/)?.[1];
const parse = (xml) => new DOMParser().parseFromString(xml, "text/xml").documentElement;
const find = (parent, namespace, name) => parent.getElementsByTagNameNS(namespace, name).item(0);

/** What node-saml leaves to the app. Both signatures are verified by now. */
function checkTheRest(profile) {
  const response = parse(profile.getSamlResponseXml());
  const confirmation = find(parse(profile.getAssertionXml()), ASSERTION, "SubjectConfirmationData");
  const checks = {
    status: find(response, PROTOCOL, "StatusCode")?.getAttribute("Value") === SUCCESS,
    encryption: find(response, ASSERTION, "EncryptedAssertion"),
    Destination: response.getAttribute("Destination") === acsUrl,
    Recipient: confirmation?.getAttribute("Recipient") === acsUrl,
    InResponseTo: !response.hasAttribute("InResponseTo") && !confirmation?.hasAttribute("InResponseTo"),
    NameID: profile.nameID,
    FI_ID: profile.FI_ID,
    USER_ID: profile.USER_ID,
    USER_ACCOUNTS: profile.USER_ACCOUNTS,
  };
  for (const [name, holds] of Object.entries(checks)) {
    if (!holds) throw new Error(`The app's own check failed: ${name}`);
  }
}

async function readForm(request) {
  let body = "";
  for await (const chunk of request) {
    body += chunk;
    if (body.length > MAX_FORM_BYTES) throw new Error("The form is too large");
  }
  return Object.fromEntries(new URLSearchParams(body));
}

async function signIn(request) {
  const { profile } = await saml.validatePostResponseAsync(await readForm(request));
  if (!profile) throw new Error("The response signs nobody in");
  checkTheRest(profile);
  const accounts = Array.from(parse(profile.USER_ACCOUNTS).getElementsByTagNameNS(ACCOUNT, "account"), (account) => ({
    nickname: find(account, ACCOUNT, "nickname").textContent,
    number: find(account, ACCOUNT, "displayvalue").textContent,
  }));
  return { name_id: profile.nameID, accounts, attributes: profile.attributes };
}

function answer(response, status, body) {
  response.writeHead(status, { "content-type": "application/json", "cache-control": "no-store" });
  response.end(JSON.stringify(body));
}

async function acs(request, response) {
  try {
    const key = randomUUID();
    customers.set(key, await signIn(request));
    customers.delete(sessionKey(request));
    setTimeout(() => customers.delete(key), SESSION_MS);
    // In online banking's frame, browsers keep only a cookie that is SameSite=None, Secure and Partitioned.
    // A tab gets the same, or a browser would keep two of one name. Browsers send Sec-Fetch-Dest only to HTTPS and to
    // localhost.
    const isSecure = acsUrl.startsWith("https:") || request.headers["sec-fetch-dest"];
    const site = isSecure ? "None; Secure; Partitioned" : "Lax";
    const cookie = `node_saml_session=${key}; Path=/; HttpOnly; SameSite=${site}`;
    response.writeHead(303, { location: "/dashboard", "set-cookie": cookie }).end();
  } catch (error) {
    console.warn(`Sign-in refused: ${JSON.stringify(error.message)}`);
    answer(response, 401, { error: "We could not sign you in" });
  }
}

function dashboard(request, response) {
  const customer = customers.get(sessionKey(request));
  answer(response, customer ? 200 : 401, customer ?? { error: "You are not signed in" });
}

function logout(request, response) {
  customers.delete(sessionKey(request));
  response.writeHead(303, { location: "/dashboard" }).end();
}

createServer((request, response) => {
  if (request.method === "POST" && request.url === "/saml/acs") return acs(request, response);
  if (request.url === "/dashboard") return dashboard(request, response);
  if (request.url === "/logout") return logout(request, response);
  return answer(response, 404, { error: "Not found" });
}).listen(Number(process.env.PORT ?? 3000), "127.0.0.1");
