// The forms of the Scenarios page that change what is already issued: grants, customers and keys.

import { Problem, control } from "./api.js";
import { offer, offerUsers, providerChoices } from "./choices.js";
import { find } from "./dom.js";
import { onSubmit, values } from "./forms.js";
import { counted, toast } from "./widgets.js";

/**
 * @param {Info} info
 * @param {User[]} users
 */
export function startGrantsForm(info, users) {
  const form = find("#grants", HTMLFormElement);
  const isAboutUser = () => ["disable", "enable"].includes(values(form).deed ?? "");
  const withTokens = providerChoices(info).filter(([name]) => name !== "saml");
  offer(find("#grants-provider", HTMLSelectElement), [["", "Every provider"], ...withTokens]);
  offerUsers(find("#grants-user", HTMLSelectElement), users, "Everyone");
  whenChanged(form, () => (find("#grants-app", HTMLFieldSetElement).disabled = isAboutUser()));
  onSubmit(form, async ({ deed = "", provider, client_id, user }) => {
    toast(await (isAboutUser() ? changeUser(deed, user) : changeGrants(deed, { provider, client_id, user })));
  });
}

/**
 * @param {string} deed `disable` or `enable`.
 * @param {string | undefined} user
 * @returns {Promise<string>} What was done.
 */
async function changeUser(deed, user) {
  if (!user) throw new Problem("choose the customer", 400, "user");
  await control("POST", `users/${encodeURIComponent(user)}/${deed}`);
  return deed === "disable" ? `${user} is closed at every provider.` : `${user} can sign in again.`;
}

/**
 * @param {string} deed `revoke` or `expire`.
 * @param {Record<string, string | undefined>} filter
 * @returns {Promise<string>} What was done.
 */
async function changeGrants(deed, filter) {
  /** @type {AffectedTokens} */
  const { codes, access_tokens, refresh_tokens, warnings } = await control("POST", `grants/${deed}`, filter);
  if (warnings[0]) throw new Problem(warnings[0], 409);
  const access = counted(access_tokens, "access token");
  if (deed === "expire") return `${access} expired.`;
  return `Revoked ${access}, ${counted(refresh_tokens, "refresh token")} and ${counted(codes, "code")}.`;
}

/** @param {Info} info */
export function startKeysForm(info) {
  const form = find("#rotate", HTMLFormElement);
  offer(find("#key-provider", HTMLSelectElement), providerChoices(info));
  whenChanged(form, () => (find("#keep-old", HTMLInputElement).disabled = values(form).step === "publish"));
  onSubmit(form, async ({ provider = "", step, keep_old }) => {
    const file = provider === "saml" ? "metadata" : "JWKS file";
    const handOver = info.providers[provider]?.jwks_uri ? "" : ` Your app needs the new ${file} from Connect.`;
    if (step === "publish") {
      await control("POST", "keys/rotate", { provider, activate: false });
      toast(`${provider} publishes a new key, and still signs with the old one.${handOver}`);
      return;
    }
    await control("POST", step === "activate" ? "keys/activate" : "keys/rotate", {
      provider,
      keep_old: Boolean(keep_old),
    });
    toast(`${provider} signs with a new key.${step === "activate" ? "" : handOver}`);
  });
}

/**
 * Runs `update` at each change, and now, since a browser may have restored the form's values.
 * @param {HTMLFormElement} form
 * @param {() => void} update
 */
function whenChanged(form, update) {
  form.addEventListener("change", update);
  update();
}
