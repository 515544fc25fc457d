// What one step of a flow opens to.

import { asCurl } from "./curl.js";
import { h } from "./dom.js";
import { body, xml } from "./highlight.js";
import { button, codeBlock, copy, facts, icon, tabs } from "./widgets.js";

/** @import { Child } from "./dom.js" */

const TIME_CLAIMS = new Set(["iat", "exp", "nbf", "auth_time", "updated_at"]);
const DOCUMENT_TITLES = new Map([
  ["id_token", "ID token"],
  ["access_token", "Access token"],
  ["saml_response", "SAML response"],
  ["authn_request", "AuthnRequest"],
]);

/** @param {Step} step */
export function stepDetails(step) {
  const documents = Object.entries(step.decoded).toSorted(
    ([a], [b]) => Number(b === "id_token") - Number(a === "id_token"),
  );
  /** @type {[string, () => Child[]][]} */
  const panels = documents.map(([name, content]) => {
    const title = DOCUMENT_TITLES.get(name) ?? name;
    return [title, () => (typeof content === "string" ? [xml(title, content)] : [token(content, step.at)])];
  });
  panels.push(["Request", () => request(step.request)], ["Response", () => response(step.response)]);
  const curl = button([icon("copy"), "Copy as curl"], () => copy(asCurl(step.request)), "quiet curl");
  return h("div", "step-details", tabs("Parts of the step", panels), curl);
}

/**
 * Claims or attributes, with times spelled out.
 * @param {Record<string, unknown>} claims
 * @param {string} [at] The moment that times are compared with.
 */
export function claimList(claims, at) {
  const rows = Object.entries(claims).map(([name, value]) => {
    const when =
      at && TIME_CLAIMS.has(name) && typeof value === "number" && h("span", "muted", ` ${relative(value, at)}`);
    return /** @type {[string, Child[]]} */ ([name, [JSON.stringify(value), when]]);
  });
  return facts(rows, "mono");
}

/**
 * @param {{header: Record<string, unknown>, claims: Record<string, unknown>}} decoded
 * @param {string} at
 */
function token({ header, claims }, at) {
  return h("div", "token", part("Claims", claimList(claims, at)), part("Header", claimList(header)));
}

/** @param {RequestRecord} sent */
function request(sent) {
  return [
    h("p", "mono", h("b", "", sent.method), " ", sent.url.split("?")[0]),
    pairs("Parameters", sent.params),
    pairs("Headers", sent.headers),
    sent.body && body("Request body", sent.body),
  ];
}

/** @param {Step["response"]} sent */
function response(sent) {
  if (sent.status === null) return [h("p", "muted", "The connection got no answer.")];
  const isPage = sent.headers["content-type"]?.startsWith("text/html");
  return [
    h("p", "mono", h("b", "", `Status ${sent.status}`)),
    sent.body && !isPage && body("Response body", sent.body),
    pairs("Headers", sent.headers),
    sent.body && isPage && codeBlock("Response body", sent.body),
  ];
}

/**
 * @param {string} title
 * @param {Record<string, string>} values
 */
function pairs(title, values) {
  const rows = Object.entries(values);
  return (
    rows.length > 0 &&
    part(
      title,
      facts(
        rows.map(([name, value]) => [name, value || h("i", "muted", "empty")]),
        "mono",
      ),
    )
  );
}

/**
 * @param {string} title
 * @param {Child} content
 */
const part = (title, content) => h("div", "stack tight", h("h3", "overline", title), content);

/**
 * @param {number} unixSeconds
 * @param {string} at
 */
function relative(unixSeconds, at) {
  const seconds = unixSeconds - Math.floor(Date.parse(at) / 1000);
  const size = Math.abs(seconds);
  if (size <= 1) return "(when sent)";
  /** @type {[number, string]} */
  const [length, unit] =
    size >= 172_800
      ? [86_400, "days"]
      : size >= 7200
        ? [3600, "hours"]
        : size >= 120
          ? [60, "minutes"]
          : [1, "seconds"];
  return `(${Math.round(size / length)} ${unit} ${seconds < 0 ? "earlier" : "later"})`;
}
