// The "Try it" page: a sign-in by the built-in client or service provider.

import { control, getFlow, getInfo, getScenarios, getUsers } from "./api.js";
import { actsOnlyAtLogout, offer, offerUsers, providerChoices, scenarioChoices } from "./choices.js";
import { diagram } from "./diagram.js";
import { byId, fill, find, h } from "./dom.js";
import { onSubmit, remember, values } from "./forms.js";
import { claimList } from "./step.js";
import { empty, icon, notice, prose, sentence } from "./widgets.js";

const TONES = { passed: "good", failed: "bad", skipped: "plain" };

const [info, users, catalogue] = await Promise.all([getInfo(), getUsers(), getScenarios()]);
const scenarios = catalogue.filter((scenario) => !actsOnlyAtLogout(scenario));
const form = find("#demo", HTMLFormElement);

offer(find("#provider", HTMLSelectElement), providerChoices(info));
offerUsers(find("#user", HTMLSelectElement), users, "The default user");
remember(form, () => offer(find("#scenario", HTMLSelectElement), scenarioChoices(scenarios, values(form).provider)));
showPlaceholder(
  "See a whole sign-in",
  "Sign in once with no scenario. Then pick one that breaks something, and see which check catches it.",
);

onSubmit(form, async ({ provider, user, scenario }) => {
  fill(byId("verdict"));
  showPlaceholder("Signing in", "A scenario that delays an answer takes a few seconds.");
  try {
    const chosen = scenarios.find(({ name }) => name === scenario);
    await show(await control("POST", "demo", { provider, user, scenario }), chosen);
  } catch (error) {
    fill(byId("run"));
    throw error;
  }
});

/**
 * @param {string} title
 * @param {string} help
 */
function showPlaceholder(title, help) {
  fill(byId("run"), h("div", "card", empty("shield", title, help)));
}

/**
 * @param {DemoRun} run
 * @param {ScenarioInfo | undefined} scenario
 */
async function show(run, scenario) {
  const flow = run.flow ? await getFlow(run.flow) : undefined;
  const drawing = diagram();
  if (flow) drawing.draw(flow);
  const checks = h(
    "section",
    "card stack",
    h("h2", "", "What the app checked"),
    h("ol", "checklist", run.steps.map(checkRow)),
  );
  const identity = run.identity && h("section", "card stack", h("h2", "", "Who signed in"), claimList(run.identity));
  const title = h(
    "div",
    "row spread",
    h("h2", "", "On the wire"),
    h("a", { class: "small", href: `/flows#${flow?.id}` }, "Open in Flows"),
  );
  fill(byId("verdict"), verdict(run, scenario));
  fill(
    byId("run"),
    h("div", "halves", checks, h("div", "stack", flow && h("section", "card stack", title, drawing.element), identity)),
  );
}

/**
 * @param {DemoRun} run
 * @param {ScenarioInfo | undefined} scenario
 */
function verdict(run, scenario) {
  const about = scenario && prose(`${scenario.description} ${scenario.advice}`);
  const expected = scenario?.expect_on[run.provider] ?? "accept";
  if (run.accepted) return notice(expected === "reject" ? "bad" : "good", "Signed in.", about ?? "Every check passed.");
  if (expected === "accept") return notice("bad", "Refused.", about);
  return notice("fault", expected === "reject" ? "Refused, as an app must." : "Refused, as an app may.", about);
}

/** @param {DemoRun["steps"][number]} step */
function checkRow({ name, status, detail }) {
  const mark = h("span", { class: "mark", role: "img", "aria-label": status }, icon(status));
  return h(
    "li",
    `${TONES[status]} ${status}`,
    mark,
    h("div", "", h("b", "", prose(name)), detail && h("p", "small muted", prose(sentence(detail)))),
  );
}
