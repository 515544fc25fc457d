// The Launch page: opens the partner's app from a stand-in for online banking.

import { control, getInfo, getScenarios, getUsers, Problem, query } from "./api.js";
import { watchSession } from "./bank-session.js";
import { actsOnFlows, fullName, offer, offerUsers, providerChoices, scenarioChoices } from "./choices.js";
import { byId, fill, find, h } from "./dom.js";
import { onSubmit, remember, showField, values } from "./forms.js";
import { empty, prose } from "./widgets.js";

/** @import { Values } from "./forms.js" */

const [info, users, scenarios] = await Promise.all([getInfo(), getUsers(), getScenarios()]);
const form = find("#launch", HTMLFormElement);
const stage = byId("stage");
let isOpen = false;

offer(find("#provider", HTMLSelectElement), providerChoices(info));
offer(
  find("#sp", HTMLSelectElement),
  info.saml.service_providers.map(({ name }) => [name, name]),
);
offer(
  find("#institution", HTMLSelectElement),
  info.institutions.map(({ id, name }) => [id, name]),
);
offerUsers(find("#user", HTMLSelectElement), users);
Object.assign(find("#width", HTMLInputElement), { min: "200", max: "4000" });
remember(form, update);

onSubmit(form, async (chosen) => {
  const { provider, institution, user, scenario, sp } = chosen;
  const url = provider === "saml" ? samlUrl(chosen) : startUrl(chosen);
  /** @type {SessionInfo} */
  const session = await control("POST", "launches", { provider, institution, user, scenario, client_id: sp });
  isOpen = true;
  showCustomer(chosen);
  watchSession(session, provider ?? "");
  if (chosen.mode === "tab") openTab(url);
  else openFrame(url, chosen);
  byId("session").scrollIntoView({ block: "nearest" });
});

function update() {
  const { provider = "", mode } = values(form);
  const isSaml = provider === "saml";
  const lacksSp = isSaml && info.saml.service_providers.length === 0;
  showField("start_url", !isSaml);
  showField("sp", isSaml && !lacksSp);
  showField("relay_state", isSaml && !lacksSp);
  showField("institution", isSaml || Boolean(info.providers[provider]?.institutions));
  showField("width", mode === "frame");
  byId("frame-options").hidden = mode === "tab";
  byId("no-sp").hidden = !lacksSp;
  byId("open").toggleAttribute("disabled", lacksSp);
  offer(find("#scenario", HTMLSelectElement), scenarioChoices(scenarios.filter(actsOnFlows), provider));
  const chosen = values(form);
  fill(byId("scenario-hint"), prose(scenarios.find(({ name }) => name === chosen.scenario)?.description ?? ""));
  if (!isOpen) showCustomer(chosen);
}

/** @param {Values} chosen */
function showCustomer(chosen) {
  const user = users.find(({ id }) => id === chosen.user);
  const institution = info.institutions.find(({ id }) => id === chosen.institution);
  fill(byId("bank-name"), institution?.name ?? info.providers[chosen.provider ?? ""]?.title);
  fill(byId("bank-user"), chosen.user && `Signed in as ${user ? fullName(user) : chosen.user}`);
  const accounts = user?.accounts
    .slice(0, 3)
    .map(({ nickname, number }) =>
      h("li", "card", h("b", "", nickname), h("span", "mono muted", `•••• ${number.slice(-4)}`)),
    );
  const help = "Its next sign-in gets this user and scenario, with no sign-in page and no need for cookies.";
  fill(
    stage,
    accounts?.length ? h("ul", { class: "accounts", "aria-label": "Accounts" }, accounts) : null,
    empty("window", "Your app opens here", help),
  );
}

/** @param {Values} chosen */
function samlUrl({ sp, institution, relay_state }) {
  return `${info.saml.launch_url}?${query({ sp, fi: institution, RelayState: relay_state })}`;
}

/** @param {Values} chosen */
function startUrl({ start_url = "", institution }) {
  const { id = "", fi_id = "" } = info.institutions.find((each) => each.id === institution) ?? {};
  const url = start_url.replaceAll("{fi}", encodeURIComponent(id)).replaceAll("{fi_id}", encodeURIComponent(fi_id));
  if (/^https?:\/\//i.test(url) && URL.canParse(url)) return url;
  throw new Problem("it must be a URL that starts with http:// or https://", 400, "start_url");
}

/** @param {string} url */
function openTab(url) {
  open(url, "_blank", "noopener");
  const link = h("a", { href: url, target: "_blank", rel: "noopener" }, "open it from here");
  fill(stage, empty("window", "Your app is in another tab", "If the browser blocked the tab, ", link, "."));
}

/**
 * @param {string} url
 * @param {Values} chosen
 */
function openFrame(url, chosen) {
  // A sign-in takes the frame through several origins, and a bare `camera` would cover only the first.
  const allow = ["camera", "microphone"].map((device) => `${device} ${chosen[device] ? "*" : "'none'"}`).join("; ");
  const frame = h("iframe", { title: "Your app", src: url, allow, class: chosen.mode });
  if (chosen.width) frame.style.width = `${chosen.width}px`;
  fill(stage, frame);
}
