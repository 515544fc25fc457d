// The controls of the Scenarios page: what is armed, the clock and the keys.

import { control, poll } from "./api.js";
import { offer, providerChoices } from "./choices.js";
import { byId, fill, find, h, sync } from "./dom.js";
import { onSubmit } from "./forms.js";
import { button, onClick, toast } from "./widgets.js";

/** Each is just past a usual lifetime: a code's, an ID token's, a bank session's. @type {[string, number][]} */
const LEAPS = [
  ["2 minutes", 120],
  ["10 minutes", 600],
  ["1 hour", 3600],
  ["1 day", 86_400],
];

/** @param {Info} info */
export function startControls(info) {
  poll(1500, showArmed);
  onClick(byId("disarm-all"), () => disarm("armed"));
  fill(
    byId("clock"),
    LEAPS.map(([label, seconds]) => button(`+ ${label}`, () => advance(label, seconds))),
  );
  offer(find("#key-provider", HTMLSelectElement), providerChoices(info));
  onSubmit(find("#rotate", HTMLFormElement), async ({ provider = "", keep_old }) => {
    await control("POST", "keys/rotate", { provider, keep_old: Boolean(keep_old) });
    const file = provider === "saml" ? "certificate" : "JWKS file";
    toast(
      `${provider} signs with a new key.${info.providers[provider]?.jwks_uri ? "" : ` Your app needs the new ${file} from Connect.`}`,
    );
  });
}

export async function showArmed() {
  /** @type {ArmedInfo[]} */
  const armed = await control("GET", "armed");
  byId("disarm-all").hidden = armed.length === 0;
  if (armed.length > 0) sync(byId("armed"), armed, ({ id }) => id, armedRow);
  else fill(byId("armed"), h("p", "small muted", "Nothing is armed. Open a scenario to arm it."));
}

/** @param {ArmedInfo} armed */
function armedRow({ id, scenario, provider, client_id, user, times, fired, remaining }) {
  const target = [provider, client_id, user].filter(Boolean).join(" · ") || "Any flow";
  const about = h("div", "", h("b", "mono", scenario), h("p", "small", `${target} · fired ${fired} of ${times}`));
  const verb = remaining > 0 ? "Disarm" : "Remove";
  const remove = button(verb, () => disarm(`armed/${encodeURIComponent(id)}`), { "aria-label": `${verb} ${scenario}` });
  return h("div", `notice armed ${remaining > 0 ? "fault" : "plain"}`, about, remove);
}

/** @param {string} path */
async function disarm(path) {
  await control("DELETE", path);
  await showArmed();
  byId("armed-title").focus();
}

/**
 * @param {string} label
 * @param {number} seconds
 */
async function advance(label, seconds) {
  await control("POST", "clock/advance", { seconds });
  toast(`Everything issued so far is ${label} older.`);
}
