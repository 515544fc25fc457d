// The forms of the Connect page that register a client or a service provider.

import { control } from "./api.js";
import { byId, fill, find } from "./dom.js";
import { clearErrors, items, onSubmit, values } from "./forms.js";
import { source } from "./highlight.js";
import { tomlEntry } from "./quote.js";
import { notice, prose, toast } from "./widgets.js";

const LARGEST_UPLOAD = 1 << 20;

const clientForm = find("#client-form", HTMLFormElement);
const spForm = find("#sp-form", HTMLFormElement);
let providerName = "";

/**
 * @param {string} name
 * @param {ProviderInfo | undefined} provider SAML has none.
 */
export function showRegistration(name, provider) {
  providerName = name;
  clientForm.hidden = !provider;
  spForm.hidden = Boolean(provider);
  clearErrors(clientForm);
  fill(byId("client-result"));
  if (!provider) return;
  find("#id", HTMLInputElement).value = lookalike(provider.client_id);
  find("#secret", HTMLInputElement).value = lookalike(provider.client_secret);
}

/** @param {(name: string) => Promise<void>} registered Gets the client's id or the service provider's name. */
export function onRegistered(registered) {
  onSubmit(clientForm, async ({ id = "", secret, old_secret, redirect_uris }) => {
    const client = { provider: providerName, id, secret, old_secret, redirect_uris: items(redirect_uris, /\n/) };
    await register(`clients/${encodeURIComponent(id)}`, "clients", client, byId("client-result"));
    await registered(id);
  });
  onSubmit(spForm, async ({ name = "", entity_id, acs_url, certificate, metadata, signature, encryption }) => {
    const sp = { name, entity_id, acs_url, certificate, metadata, signature, encryption };
    await register(`service-providers/${encodeURIComponent(name)}`, "service_providers", sp, byId("sp-result"));
    await registered(name);
  });
  for (const kind of ["certificate", "metadata"]) {
    const group = find(`#by-${kind}`, HTMLFieldSetElement);
    spForm.addEventListener("change", () => (group.hidden = group.disabled = values(spForm).source !== kind));
    acceptUpload(find(`#${kind}-file`, HTMLInputElement), find(`#${kind}`, HTMLTextAreaElement));
  }
}

/**
 * @param {string} path
 * @param {string} table
 * @param {Record<string, string | string[] | undefined>} entry
 * @param {HTMLElement} result
 */
async function register(path, table, entry, result) {
  fill(result);
  await control("PUT", path, entry);
  const keep = prose("It lasts until the mock is reset or stops. To keep it, add this to `mockidp.toml`.");
  fill(result, notice("good", "Registered.", keep), source("mockidp.toml", tomlEntry(table, entry), "toml"));
}

/**
 * Random credentials in the shape that the provider gives its own, be that a UUID or so many characters.
 * @param {string} sample
 */
function lookalike(sample) {
  const random = crypto.getRandomValues(new Uint8Array(sample.length));
  return sample.replaceAll(/[a-z\d]/gi, (_, at) => ((random[at] ?? 0) % 16).toString(16));
}

/**
 * @param {HTMLInputElement} picker
 * @param {HTMLTextAreaElement} target
 */
function acceptUpload(picker, target) {
  picker.addEventListener("change", async () => {
    const file = picker.files?.[0];
    if (file && file.size > LARGEST_UPLOAD)
      toast(`${file.name} is over 1 MB, so it is neither a certificate nor one app's metadata.`);
    else if (file) target.value = fileText(new Uint8Array(await file.arrayBuffer()));
  });
}

/**
 * Windows tools export certificates as DER, and text as UTF-16.
 * @param {Uint8Array} bytes
 */
function fileText(bytes) {
  const [first, second = 0] = bytes;
  if (first === 0x30 && second > 0x80 && second <= 0x84) {
    const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
    return `-----BEGIN CERTIFICATE-----\n${base64.replaceAll(/.{1,64}/g, "$&\n")}-----END CERTIFICATE-----\n`;
  }
  return new TextDecoder(first === 0xff ? "utf-16le" : first === 0xfe ? "utf-16be" : "utf-8").decode(bytes);
}
