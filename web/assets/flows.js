// The Flows page: the journal, live.

import { control, getFlow, getInfo, ignoreProblem, listFlows, Problem } from "./api.js";
import { offer, providerChoices } from "./choices.js";
import { diagram } from "./diagram.js";
import { byId, fill, find, fragment, h, sync } from "./dom.js";
import { endSession } from "./end-session.js";
import { flowRow, flowTitle, outcomeBadge, OUTCOMES, startTime } from "./flow-summary.js";
import { values } from "./forms.js";
import { empty, facts, onClick, toast } from "./widgets.js";

/** @import { Choice } from "./choices.js" */

const SEARCHED = 1000;
const LISTED = 100;
/** A busy mock sends thousands of events a second. */
const PAUSE_MILLISECONDS = 250;

const filters = find("#filters", HTMLFormElement);
const [list, panel] = [byId("flows"), byId("flow")];
const [heading, drawing, actions] = [h("div", "stack tight"), diagram(), h("div", "")];
/** The flow in the panel, as far as it had come. */
let shown = { id: "", progress: 0 };
let [refreshing, stale] = [false, false];
/** @type {EventSource | undefined} */
let events;

offer(find("#provider", HTMLSelectElement), [["", "Any provider"], ...providerChoices(await getInfo())]);
offer(find("#outcome", HTMLSelectElement), [
  ["", "Any outcome"],
  ...Object.entries(OUTCOMES).map(([outcome, [, label]]) => /** @type {Choice} */ ([outcome, label])),
]);
filters.addEventListener("input", refreshSoon);
filters.addEventListener("submit", (event) => event.preventDefault());
addEventListener("hashchange", async () => {
  await refresh().catch(ignoreProblem);
  // Where the panel is below the list, a choice would otherwise seem to do nothing.
  if (panel.offsetTop > list.offsetTop) panel.focus();
});
// The panel follows the newest flow only until someone looks into one.
drawing.element.addEventListener("click", () => history.replaceState(null, "", `#${shown.id}`));
onClick(byId("clear"), async () => {
  await control("DELETE", "flows");
  history.replaceState(null, "", location.pathname);
  await refresh();
});
document.addEventListener("visibilitychange", listen);
listen();
void refreshSoon();

/** A browser allows a host six connections, so a hidden tab gives its own up. */
function listen() {
  events?.close();
  if (document.hidden) return;
  events = new EventSource("/control/v1/events");
  events.addEventListener("message", refreshSoon);
  events.addEventListener("error", () => showConnection("warn", "Reconnecting"));
  events.addEventListener("open", () => {
    showConnection("good", "Live");
    void refreshSoon();
  });
}

/**
 * @param {string} tone
 * @param {string} text
 */
function showConnection(tone, text) {
  Object.assign(byId("live"), { className: `badge ${tone}`, textContent: text });
}

async function refreshSoon() {
  stale = true;
  if (refreshing) return;
  [refreshing, stale] = [true, false];
  try {
    await refresh().catch(ignoreProblem);
  } finally {
    setTimeout(() => {
      refreshing = false;
      if (stale) void refreshSoon();
    }, PAUSE_MILLISECONDS);
  }
}

async function refresh() {
  const { provider, outcome, search } = values(filters);
  const words = search?.toLowerCase().split(/\s+/) ?? [];
  const all = await listFlows({ provider, outcome, limit: String(search ? SEARCHED : LISTED) });
  const flows = all.filter((flow) => words.every((word) => searchText(flow).includes(word))).slice(0, LISTED);
  const isFiltered = Boolean(provider || outcome || search);
  const id = fragment() || flows[0]?.id;
  sync(
    list,
    flows,
    (flow) => flow.id,
    (flow) => flowRow(flow),
  );
  for (const row of list.querySelectorAll("a")) row.ariaCurrent = row.hash === `#${id}` ? "true" : null;
  if (flows.length === 0)
    fill(list, h("p", "nothing muted", isFiltered ? "No flow matches." : "The journal is empty."));
  const listed = all.find((flow) => flow.id === id);
  if (!id)
    showInstead(
      isFiltered ? empty("search", "Nothing matches", "Loosen the filters to see more flows.") : firstSteps(),
    );
  else if (id !== shown.id || !listed || progress(listed) !== shown.progress) await showFlow(id);
}

/** @param {Flow} flow */
function progress(flow) {
  return flow.steps.length + flow.dropped_steps;
}

/** @param {Flow} flow */
function searchText(flow) {
  const steps = flow.steps.flatMap((step) => [
    step.endpoint,
    step.request.url,
    step.refusal?.code,
    step.refusal?.cause,
  ]);
  return [flow.id, flow.provider, flow.client_id, flow.user, flow.institution, flow.session, flow.scenario, ...steps]
    .join(" ")
    .toLowerCase();
}

/** @param {string} id */
async function showFlow(id) {
  let flow;
  try {
    flow = await getFlow(id);
  } catch (error) {
    if (!(error instanceof Problem) || error.status !== 404) throw error;
    showInstead(
      empty("search", "This flow is not in the journal", "The journal was cleared, or newer flows took its place."),
    );
    return;
  }
  if (fragment() && fragment() !== id) return;
  if (shown.id !== id || shown.progress !== progress(flow)) {
    fill(heading, flowHeading(flow));
    fill(actions, sessionButton(flow));
  }
  shown = { id, progress: progress(flow) };
  drawing.draw(flow);
  if (!heading.isConnected) fill(panel, heading, drawing.element, actions);
}

/** @param {HTMLElement} message */
function showInstead(message) {
  shown = { id: "", progress: 0 };
  if (panel.textContent !== message.textContent) fill(panel, message);
}

/** @param {Flow} flow */
function flowHeading(flow) {
  const scenario = flow.scenario && h("a", { href: `/scenarios#${flow.scenario}` }, flow.scenario);
  const about = facts(
    [
      ["Client", flow.client_id],
      ["Institution", flow.institution],
      ["Scenario", scenario],
      ["Started", startTime(flow)],
      ["Flow", flow.id],
    ],
    "inline",
  );
  return [h("div", "row spread", h("h2", "", flowTitle(flow)), outcomeBadge(flow)), about];
}

/** @param {Flow} flow */
function sessionButton({ session }) {
  if (!session) return undefined;
  const button = h("button", { type: "button" }, "End session");
  onClick(button, async () => {
    await endSession(session);
    toast("The session has ended.");
  });
  return h("p", "", button);
}

function firstSteps() {
  const demo = h("a", { href: "/demo" }, "try the built-in one");
  return empty(
    "flow",
    "Waiting for a sign-in",
    "Sign in from your app, or ",
    demo,
    ". Each request appears here as it happens.",
  );
}
