// The Connect page: what an app needs for one provider.

import { control, getInfo, query } from "./api.js";
import { offer, providerChoices } from "./choices.js";
import { byId, fill, fragment, h } from "./dom.js";
import { source } from "./highlight.js";
import { onRegistered, showRegistration } from "./register.js";
import { oidcSnippets } from "./snippets/oidc.js";
import { samlSnippets } from "./snippets/saml.js";
import { badge, copyable, download, empty, notice, prose, tabs } from "./widgets.js";

/** @import { Choice } from "./choices.js" */
/** @import { Child } from "./dom.js" */
/** @import { Snippet } from "./snippets/oidc.js" */

const PKCE = {
  "not-offered": "No PKCE",
  optional: "PKCE optional",
  "public-clients": "PKCE for public clients",
  required: "PKCE required",
};

let { info, clients, authorizeUrls } = await load();
let language = "curl";
/** HTTPS may also come from the user's own certificate or proxy, and then there is no root to hand out. */
const hasLocalCa = info.url.startsWith("https:") && (await fetch("/downloads/ca.pem", { method: "HEAD" })).ok;

fill(byId("providers"), providerChoices(info).map(providerLink));
addEventListener("hashchange", showProvider);
showProvider();
onRegistered(async (name) => {
  ({ info, clients, authorizeUrls } = await load());
  showConnection(name);
});

async function load() {
  const [current, all] = await Promise.all([
    getInfo(),
    /** @type {Promise<OidcClient[]>} */ (control("GET", "clients")),
  ]);
  const names = Object.keys(current.providers).filter((name) => current.providers[name]?.institutions);
  return { info: current, clients: all, authorizeUrls: new Map(await Promise.all(names.map(loadAuthorizeUrls))) };
}

/**
 * @param {string} name
 * @returns {Promise<[string, [string, string][]]>}
 */
async function loadAuthorizeUrls(name) {
  /** @type {{fi_configurations: Record<string, {fi_name: string, authorization_endpoint: string}>}} */
  const map = await control("GET", `/downloads/${name}/institutions.json`);
  return [name, Object.values(map.fi_configurations).map((each) => [each.fi_name, each.authorization_endpoint])];
}

function chosenProvider() {
  const names = providerChoices(info).map(([name]) => name);
  return names.find((name) => name === fragment()) ?? names[0] ?? "saml";
}

/** @param {Choice} choice */
function providerLink([name, title]) {
  return h("a", { href: `#${name}`, class: "card" }, h("b", "", title), h("code", "muted", name));
}

function showProvider() {
  const name = chosenProvider();
  for (const link of byId("providers").querySelectorAll("a"))
    link.ariaCurrent = link.hash === `#${name}` ? "true" : null;
  showRegistration(name, info.providers[name]);
  showConnection();
}

/** @param {string} [party] The client or service provider to show, if not the first. */
function showConnection(party) {
  const name = chosenProvider();
  const provider = info.providers[name];
  if (provider) showOidc(name, provider, party);
  else showSaml(party);
}

/**
 * @param {string} name
 * @param {ProviderInfo} provider
 * @param {string} [clientId]
 */
function showOidc(name, provider, clientId) {
  const own = clients.filter((each) => each.provider === name && each.id !== provider.client_id);
  const standard = {
    provider: name,
    id: provider.client_id,
    secret: provider.client_secret,
    redirect_uris: [],
    any_redirect_uri: true,
  };
  /** @type {OidcClient} */
  const client = [...own, standard].find((each) => each.id === clientId) ?? standard;
  const [files, byInstitution] = [`/downloads/${name}`, authorizeUrls.get(name)];
  fill(
    byId("details"),
    heading(provider.title, "OpenID Connect", provider.algorithm, PKCE[provider.pkce]),
    quirks(provider),
    own.length > 0 &&
      picker(
        "Client",
        [[standard.id, "The default client"], ...own.map(({ id }) => /** @type {Choice} */ ([id, id]))],
        client.id,
      ),
    copyable([
      ["Client ID", client.id],
      ["Client secret", client.secret],
      ["Redirect URIs", client.any_redirect_uri ? undefined : client.redirect_uris.join("\n")],
      ["Issuer", provider.issuer],
      ["Discovery", provider.discovery_url],
      ["Authorize", provider.authorization_endpoint],
      ["Token", provider.token_endpoint],
      ["JWKS", provider.jwks_uri],
      ["Userinfo", provider.userinfo_endpoint],
      ["Resource", provider.resource_endpoint],
      ["Aspect code", provider.aspect_endpoint],
      ["Logout", provider.end_session_endpoint],
      ["Scopes", provider.scope],
    ]),
    byInstitution &&
      h("details", "", h("summary", "small", "Each institution's own authorize URL"), copyable(byInstitution)),
    downloads(
      download(`${files}/jwks.json`, "jwks.json"),
      download(`${files}/metadata.json`, "metadata.json"),
      byInstitution && download(`${files}/institutions.json`, "institutions.json"),
      client === standard && download(`${files}/.env`, ".env"),
    ),
  );
  showSnippets(oidcSnippets(provider, client), { provider: name });
}

/** @param {string} [spName] */
function showSaml(spName) {
  const all = info.saml.service_providers;
  const sp = all.find((each) => each.name === spName) ?? all[0];
  const named = query({ sp: sp?.name });
  fill(
    byId("details"),
    heading("Candescent SAML", "SAML 2.0", "IdP-initiated", "HTTP-POST"),
    sp &&
      all.length > 1 &&
      picker(
        "Service provider",
        all.map(({ name }) => [name, name]),
        sp.name,
      ),
    copyable([
      ["IdP entity ID", info.saml.entity_id],
      ["Launch URL", sp && `${info.saml.launch_url}?${named}`],
      ["SSO URL", info.saml.sso_url],
      ["Your entity ID", sp?.entity_id],
      ["Your ACS URL", sp?.acs_url],
    ]),
    downloads(
      download("/downloads/saml/metadata.xml", "metadata.xml"),
      download("/downloads/saml/certificate.pem", "certificate.pem"),
      sp && download(`/downloads/saml/settings.json?${named}`, "settings.json"),
    ),
  );
  if (sp) return showSnippets(samlSnippets(info, sp), { provider: "saml", sp: sp.name });
  const demo = h("a", { href: "/demo?provider=saml" }, "try SAML with no app");
  return fill(
    byId("snippets"),
    empty("window", "No service provider yet", "Register yours to get code that is ready to run, or ", demo, "."),
  );
}

/**
 * @param {Snippet[]} snippets
 * @param {Record<string, string>} launch What the Launch page should have chosen.
 */
function showSnippets(snippets, launch) {
  const memory = { first: language, onChange: (/** @type {string} */ name) => (language = name) };
  const next = [
    h("a", { href: `/launch?${query(launch)}` }, "Launch"),
    " it from online banking, and watch it in ",
    h("a", { href: "/flows" }, "Flows"),
  ];
  fill(
    byId("snippets"),
    h("h2", "", "Ready to run"),
    hasLocalCa &&
      notice(
        "info",
        "The mock serves HTTPS.",
        prose("Name `ca.pem` in `CURL_CA_BUNDLE`, `REQUESTS_CA_BUNDLE` or `NODE_EXTRA_CA_CERTS`."),
      ),
    tabs(
      "Language",
      snippets.map(({ tab, file, text }) => [tab, () => source(file, text, "script")]),
      memory,
    ),
    h("p", "small muted", "Once your app runs, ", next, "."),
  );
}

/**
 * @param {string} title
 * @param {...string} traits
 */
function heading(title, ...traits) {
  return h(
    "div",
    "row spread",
    h("h2", "", title),
    h(
      "p",
      "row",
      traits.map((trait) => badge("plain", trait)),
    ),
  );
}

/** @param {ProviderInfo} provider */
function quirks({ features }) {
  const found = [
    !features.includes("discovery") && "There is no discovery or JWKS URL: your app reads the files below.",
    !features.includes("aud") && "ID tokens have no `aud`.",
  ].filter(Boolean);
  return found.length > 0 && notice("info", "As in production.", prose(found.join(" ")));
}

/**
 * @param {string} label
 * @param {Choice[]} choices
 * @param {string} chosen
 */
function picker(label, choices, chosen) {
  const select = h("select", { id: "party" });
  offer(select, choices);
  select.value = chosen;
  select.addEventListener("change", () => {
    showConnection(select.value);
    byId("party").focus();
  });
  return h("div", "field", h("label", { for: "party" }, label), select);
}

/** @param {...Child} links */
function downloads(...links) {
  const root = hasLocalCa && download("/downloads/ca.pem", "ca.pem");
  return h("div", { class: "row downloads", role: "group", "aria-label": "Downloads" }, links, root);
}
