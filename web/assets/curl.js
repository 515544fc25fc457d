// Turns a request of the journal back into a command.

import { command, shell } from "./quote.js";

/** What the journal keeps in place of a secret. */
const MASK = "********";
const MASKED_FIELD = /^(\w+)=\*{8}$/;
/** Headers that curl writes itself, or that only describe a browser. */
const LEFT_OUT =
  /^(host|content-length|transfer-encoding|connection|accept-encoding|upgrade-insecure-requests|sec-.*)$/;

/**
 * Each secret that the journal masked becomes a shell variable.
 * @param {RequestRecord} request
 */
export function asCurl({ method, url, headers, body }) {
  const usual = body ? "POST" : "GET";
  const kept = Object.entries(headers).filter(([name]) => !LEFT_OUT.test(name));
  return command([
    `curl -i${/[[{]/.test(url) ? " --globoff" : ""} ${withVariables(url)}`,
    method !== usual && (method === "HEAD" ? "--head" : `-X ${shell(method)}`),
    ...kept.map(([name, value]) =>
      name === "authorization" && value.toLowerCase() === `basic ${MASK}`
        ? '-u "$CLIENT_ID:$CLIENT_SECRET"'
        : `-H ${withVariables(`${name}: ${value}`)}`,
    ),
    ...bodyOptions(body),
  ]);
}

/** @param {string} body */
function bodyOptions(body) {
  const fields = body.split("&");
  const secrets = fields.flatMap((field) => MASKED_FIELD.exec(field)?.[1] ?? []);
  const rest = fields.filter((field) => !MASKED_FIELD.test(field)).join("&");
  return [
    rest && `--data-raw ${withVariables(rest)}`,
    ...secrets.map((name) => `--data-urlencode "${name}=${variable(name)}"`),
  ];
}

/** @param {string} text */
function withVariables(text) {
  const pieces = text.split(MASK);
  return pieces
    .map((piece, index) => (piece && shell(piece)) + (index < pieces.length - 1 ? `"${variable(piece)}"` : ""))
    .join("");
}

/** @param {string} before The text that ends with the secret's name. */
const variable = (before) => (/password\W*$/.test(before) ? "$PASSWORD" : "$CLIENT_SECRET");
