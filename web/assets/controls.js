// The controls of the Scenarios page: what is armed, windows and the clock.

import { control, poll } from "./api.js";
import { actsOnlyAtLogout, offer, providerChoices } from "./choices.js";
import { byId, fill, find, h, sync } from "./dom.js";
import { onSubmit } from "./forms.js";
import { button, counted, onClick, toast } from "./widgets.js";

/** Each is just past a usual lifetime: a code's, an ID token's, a bank session's. @type {[string, number][]} */
const LEAPS = [
  ["2 minutes", 120],
  ["10 minutes", 600],
  ["1 hour", 3600],
  ["1 day", 86_400],
];

/**
 * @param {Info} info
 * @param {ScenarioInfo[]} scenarios
 */
export function startControls(info, scenarios) {
  poll(1000, showArmed);
  startWindowForm(info, scenarios);
  onClick(byId("disarm-all"), () => disarm("armed"));
  fill(
    byId("clock"),
    LEAPS.map(([label, seconds]) => button(`+ ${label}`, () => advance(label, seconds))),
  );
}

/**
 * @param {Info} info
 * @param {ScenarioInfo[]} scenarios
 */
function startWindowForm(info, scenarios) {
  const choice = find("#window-scenario", HTMLSelectElement);
  const forResilience = scenarios.filter((scenario) => !scenario.check && !actsOnlyAtLogout(scenario));
  offer(
    choice,
    forResilience.map(({ name }) => [name, name]),
  );
  choice.value = "outage";
  offer(find("#window-provider", HTMLSelectElement), [["", "Every provider"], ...providerChoices(info)]);
  onSubmit(find("#window", HTMLFormElement), async ({ scenario, provider, seconds }) => {
    await control("POST", "armed", { scenario, provider, seconds: Number(seconds) });
    toast(`Started ${scenario}.`);
    await showArmed();
  });
}

export async function showArmed() {
  /** @type {ArmedInfo[]} */
  const armed = await control("GET", "armed");
  byId("disarm-all").hidden = armed.length === 0;
  if (armed.length === 0) {
    fill(byId("armed"), h("p", "small muted", "Nothing is armed. Open a scenario to arm it."));
    return;
  }
  // The time left is written into a row that stays, so that its button does not vanish under a click.
  const rows = armed.map(({ seconds_left, ...entry }) => ({ ...entry, isLive: Boolean(seconds_left ?? entry.remaining) }));
  sync(byId("armed"), rows, ({ id }) => id, armedRow);
  for (const { id, seconds_left } of armed) {
    if (seconds_left !== null) fill(byId(`left-${id}`), seconds_left > 0 ? `${duration(seconds_left)} left` : "Ended");
  }
}

/** @param {Omit<ArmedInfo, "seconds_left"> & { isLive: boolean }} armed */
function armedRow({ id, scenario, provider, client_id, user, times, seconds, fired, taken, warnings, isLive }) {
  const isWindow = seconds !== null;
  const target = [provider, client_id, user].filter(Boolean).join(" · ") || "Any flow";
  const count = isWindow ? `fired in ${counted(fired, "flow")}` : `fired ${fired} of ${times}`;
  const about = h(
    "div",
    "",
    h("b", "mono", scenario),
    isWindow && h("p", { class: "small", id: `left-${id}`, role: "timer" }),
    h("p", "small", `${target} · ${count}`),
    !isWindow && taken > fired && h("p", "small", `${counted(taken - fired, "flow")} took it and met no fault`),
    warnings.map((warning) => h("p", "small", h("b", "", "Warning: "), warning)),
  );
  const end = isWindow ? "Stop" : "Disarm";
  const verb = isLive ? end : "Remove";
  const remove = button(verb, () => disarm(`armed/${encodeURIComponent(id)}`), { "aria-label": `${verb} ${scenario}` });
  return h("div", `notice armed ${isLive ? "fault" : "plain"}`, about, remove);
}

/** @param {number} seconds */
function duration(seconds) {
  if (seconds < 60) return `${seconds} s`;
  const minutes = Math.floor(seconds / 60);
  return minutes < 60 ? `${minutes} min ${seconds % 60} s` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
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
