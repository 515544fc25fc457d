// The Scenarios page: the catalogue.

import { control, getInfo, getScenarios, getUsers, query } from "./api.js";
import { startGrantsForm, startKeysForm } from "./changes.js";
import { actsOnFlows, actsOnlyAtLogout, offer, offerUsers, providerChoices } from "./choices.js";
import { showArmed, startControls } from "./controls.js";
import { byId, fill, find, fragment, h } from "./dom.js";
import { onSubmit, values } from "./forms.js";
import { source } from "./highlight.js";
import { badge, counted, empty, facts, prose, toast } from "./widgets.js";

/** @import { Tone } from "./widgets.js" */

/** @type {Record<Expect, [Tone, string]>} */
const EXPECTATIONS = { reject: ["bad", "Must reject"], accept: ["good", "Must accept"], either: ["plain", "Either"] };

const [info, users, scenarios] = await Promise.all([getInfo(), getUsers(), getScenarios()]);
const filters = find("#filters", HTMLFormElement);

offer(find("#provider", HTMLSelectElement), [["", "Any provider"], ...providerChoices(info)]);
offer(find("#expect", HTMLSelectElement), [
  ["", "Any expectation"],
  ["reject", "Must reject"],
  ["accept", "Must accept"],
  ["either", "Either"],
]);
filters.addEventListener("input", showCatalogue);
filters.addEventListener("submit", (event) => event.preventDefault());
addEventListener("hashchange", openNamed);
startControls(info, scenarios);
startGrantsForm(info, users);
startKeysForm(info);
openNamed();

function openNamed() {
  filters.reset();
  showCatalogue();
  const named = document.getElementById(`scenario-${fragment()}`);
  named?.setAttribute("open", "");
  named?.querySelector("summary")?.focus();
  named?.scrollIntoView({ block: "center" });
}

function showCatalogue() {
  const { search = "", provider, expect } = values(filters);
  const words = search.toLowerCase().split(/\s+/);
  const expected = (/** @type {ScenarioInfo} */ scenario) =>
    provider ? scenario.expect_on[provider] : scenario.expect;
  const found = scenarios.filter((scenario) => {
    const text = [scenario.name, scenario.description, scenario.group, scenario.reference].join(" ").toLowerCase();
    return (
      expected(scenario) && (!expect || expected(scenario) === expect) && words.every((word) => text.includes(word))
    );
  });
  const groups = [...new Set(found.map(({ group }) => group))].map((name) => {
    const rows = found.filter(({ group }) => group === name).map((each) => row(each, expected(each) ?? each.expect));
    return h("section", "card flush", h("h2", "card-title", name), rows);
  });
  fill(
    byId("count"),
    found.length === scenarios.length
      ? counted(found.length, "scenario")
      : `${found.length} of ${scenarios.length} scenarios`,
  );
  const help = prose("Loosen the filters, or write your own and load it with `--scenario-dir`.");
  fill(byId("catalogue"), groups.length > 0 ? groups : h("div", "card", empty("search", "No scenario matches", help)));
}

/**
 * @param {ScenarioInfo} scenario
 * @param {Expect} expect
 */
function row(scenario, expect) {
  const about = h(
    "span",
    "about",
    h("b", "mono", scenario.name),
    h("span", "small muted", prose(scenario.description)),
  );
  const details = h(
    "details",
    { class: "entry", id: `scenario-${scenario.name}` },
    h("summary", "", about, badge(...EXPECTATIONS[expect])),
  );
  details.addEventListener("toggle", () => details.append(explanation(scenario)), { once: true });
  return details;
}

/** @param {ScenarioInfo} scenario */
function explanation(scenario) {
  const provider = values(filters).provider ?? scenario.providers[0];
  const chosen = query({ provider, scenario: scenario.name });
  const where = Object.entries(EXPECTATIONS).map(([expect, look]) => {
    const names = scenario.providers.filter((name) => scenario.expect_on[name] === expect);
    return names.length > 0 && h("p", "", badge(...look), ` on ${names.join(", ")}`);
  });
  const exceptions = Object.entries(scenario.when).flatMap(([situation, { severity, risk }]) =>
    risk ? [h("p", "", prose(`When \`${situation}\`, it is ${severity ?? scenario.severity}. ${risk}`))] : [],
  );
  return h(
    "div",
    "stack",
    facts([
      ["Severity", scenario.advisory ? `${scenario.severity}, advisory` : scenario.severity],
      ["The risk", scenario.risk && prose(scenario.risk)],
      ["For some apps", exceptions.length > 0 && exceptions],
      ["What to do", scenario.advice && prose(scenario.advice)],
      ["Reference", scenario.reference && prose(scenario.reference)],
      ["A correct app", h("div", "stack tight", where)],
    ]),
    source(`${scenario.name}.toml`, scenario.source, "toml"),
    armForm(scenario),
    actsOnFlows(scenario) &&
      h(
        "p",
        "small muted",
        "Or use it once: ",
        !actsOnlyAtLogout(scenario) && [h("a", { href: `/demo?${chosen}` }, "with the built-in app"), ", or "],
        h("a", { href: `/launch?${chosen}` }, "in a launch of yours"),
        ".",
      ),
  );
}

/** @param {ScenarioInfo} scenario */
function armForm(scenario) {
  const form = find("form", HTMLFormElement, document.importNode(find("#arm-form", HTMLTemplateElement).content, true));
  const fitting = providerChoices(info).filter(([name]) => scenario.providers.includes(name));
  form.ariaLabel = `Arm ${scenario.name}`;
  offer(find("[name=provider]", HTMLSelectElement, form), [["", "Any"], ...fitting]);
  offerUsers(find("[name=user]", HTMLSelectElement, form), users, "Any");
  onSubmit(form, async ({ provider, client_id, user, times }) => {
    await control("POST", "armed", { scenario: scenario.name, provider, client_id, user, times: Number(times) });
    toast(`Armed ${scenario.name}.`);
    await showArmed();
  });
  return form;
}
