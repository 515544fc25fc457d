// The lists that several pages choose from.

import { LISTED_USERS } from "./api.js";
import { fill, h } from "./dom.js";

/** @typedef {[value: string, label: string, group?: string]} Choice */

/** @type {WeakMap<HTMLSelectElement, string>} */
const offered = new WeakMap();

/**
 * Sets a select's options. What was chosen stays chosen if it is still there.
 * @param {HTMLSelectElement} select
 * @param {Choice[]} choices
 */
export function offer(select, choices) {
  if (offered.get(select) === JSON.stringify(choices)) return;
  offered.set(select, JSON.stringify(choices));
  const chosen = select.value;
  const groups = [...new Set(choices.map(([, , group]) => group))];
  const entries = groups.flatMap((label) => {
    const options = choices
      .filter(([, , group]) => group === label)
      .map(([value, text]) => h("option", { value }, text));
    return /** @type {HTMLElement[]} */ (label ? [h("optgroup", { label }, options)] : options);
  });
  fill(select, entries);
  if (choices.some(([value]) => value === chosen)) select.value = chosen;
}

/**
 * SAML comes next to the provider whose other protocol it is.
 * @param {Info} info
 * @returns {Choice[]}
 */
export function providerChoices(info) {
  /** @type {Choice[]} */
  const choices = Object.entries(info.providers).map(([name, { title }]) => [name, title]);
  return choices.toSpliced(choices.findIndex(([name]) => name === "candescent") + 1, 0, ["saml", "Candescent SAML"]);
}

/** @param {User} user */
export const fullName = (user) => [user.given_name, user.family_name].filter(Boolean).join(" ") || user.id;

/**
 * Offers the users in a select. Where there are too many to list, a field to type one in takes its place.
 * @param {HTMLSelectElement} select
 * @param {User[]} users
 * @param {string} [nobody] What it means to choose no user, if that is allowed.
 */
export function offerUsers(select, users, nobody) {
  if (users.length > LISTED_USERS) {
    const field = h("input", { placeholder: nobody ?? "An id or email", autocomplete: "off", autocapitalize: "off" });
    for (const { name, value } of select.attributes) field.setAttribute(name, value);
    select.replaceWith(field);
    return;
  }
  /** @type {Choice[]} */
  const choices = users.map((user) => {
    const name = fullName(user);
    return [user.id, name === user.id ? name : `${name} (${user.id})`];
  });
  offer(select, nobody ? [["", nobody], ...choices] : choices);
}

/**
 * Requests for discovery and the JWKS belong to no flow, so a scenario that acts only on them cannot be chosen for one.
 * @param {ScenarioInfo} scenario
 */
export const actsOnFlows = ({ points }) =>
  points.length === 0 || points.some((point) => point !== "discovery" && point !== "jwks");

/**
 * The built-in app only signs in, so it never meets a scenario whose faults are all at logout.
 * @param {ScenarioInfo} scenario
 */
export const actsOnlyAtLogout = ({ points }) =>
  points.length > 0 && points.every((point) => point === "end_session" || point === "logout_token");

/**
 * @param {ScenarioInfo[]} scenarios
 * @param {string} [provider]
 * @returns {Choice[]}
 */
export function scenarioChoices(scenarios, provider = "") {
  const fitting = scenarios.filter((scenario) => scenario.providers.includes(provider));
  return [["", "None"], ...fitting.map(({ name, group }) => /** @type {Choice} */ ([name, name, group]))];
}
