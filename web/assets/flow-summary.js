// A flow at a glance.

import { h } from "./dom.js";
import { badge } from "./widgets.js";

/** @import { Tone } from "./widgets.js" */

/** @type {Record<Outcome, [Tone, string]>} */
export const OUTCOMES = {
  completed: ["good", "Issued"],
  refused: ["bad", "Refused"],
  code_issued: ["warn", "Code not redeemed"],
  waiting: ["info", "On a sign-in page"],
  answered: ["plain", "Answered"],
};

/** @param {Flow} flow */
export const outcomeBadge = (flow) => badge(...OUTCOMES[flow.outcome]);

/** @param {Flow} flow */
export const startTime = (flow) => new Date(flow.started_at).toLocaleTimeString([], { hourCycle: "h23" });

/** @param {Flow} flow */
export const lastRefusal = (flow) => flow.steps.findLast((step) => step.refusal)?.refusal;

/** @param {Flow} flow */
export const flowTitle = (flow) =>
  [flow.provider, flow.user ?? flow.steps[0]?.endpoint].filter(Boolean).join(" · ") || "unknown path";

/**
 * @param {Flow} flow
 * @param {string} page Where the link leads, before the flow's id.
 */
export function flowRow(flow, page = "") {
  const refusal = flow.outcome === "refused" && lastRefusal(flow);
  return h(
    "a",
    { class: "flow-row", href: `${page}#${flow.id}`, target: page ? "_blank" : undefined },
    h(
      "span",
      "row spread",
      h("b", "clip", flowTitle(flow)),
      h("time", { class: "small muted", datetime: flow.started_at }, startTime(flow)),
    ),
    h("span", "row", outcomeBadge(flow), flow.scenario && badge("fault", flow.scenario)),
    h("span", "small muted clip", refusal ? refusal.cause : flow.client_id),
  );
}
