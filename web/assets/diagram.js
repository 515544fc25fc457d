// Draws a flow as a sequence diagram. It is a list of buttons, so it opens by keyboard and reads in order.

import { h, sync } from "./dom.js";
import { stepDetails } from "./step.js";
import { counted, notice, prose, sentence } from "./widgets.js";

/** @typedef {"browser" | "app" | "provider"} Lane */

/** @type {Lane[]} */
const LANES = ["browser", "app", "provider"];
const FRONT_CHANNEL = new Set([
  "authorize",
  "aspect",
  "device_verification",
  "sign_in",
  "end_session",
  "launch",
  "sso",
  "single_logout",
  "keep_alive",
]);
/** @type {Record<string, [caller: Lane, callee: Lane]>} */
const CALLS_TO_APPS = { backchannel_logout: ["provider", "app"], frontchannel_logout: ["browser", "app"] };

/** An empty diagram, and the function that draws a flow in it, or a later state of the same flow. */
export function diagram() {
  const steps = h("ol", { class: "steps", "aria-label": "Steps" });
  const dropped = h("p", { class: "small muted", hidden: true });
  const heads = h(
    "div",
    { class: "lanes", "aria-hidden": "true" },
    ["Browser", "App", "Provider"].map((name) => h("span", "", name)),
  );

  /** @param {Flow} flow */
  function draw(flow) {
    // A request runs again after its sign-in pages, and earns the same warnings again.
    const warned = new Set();
    const keyed = flow.steps.map((step, index) => {
      const warnings = step.warnings.filter(({ cause }) => !warned.has(cause));
      for (const { cause } of warnings) warned.add(cause);
      return { key: `${flow.id} ${index}`, step: { ...step, warnings } };
    });
    sync(
      steps,
      keyed,
      ({ key }) => key,
      ({ step }) => stepRow(step, flow.started_at),
    );
    dropped.hidden = flow.dropped_steps === 0;
    dropped.textContent = `The journal dropped ${counted(flow.dropped_steps, "step")} from the middle of this flow.`;
  }
  return { element: h("div", "diagram", heads, steps, dropped), draw };
}

/**
 * @param {Step} step
 * @param {string} startedAt
 */
function stepRow(step, startedAt) {
  const isFromBrowser = FRONT_CHANNEL.has(step.endpoint) || step.request.headers["sec-fetch-dest"] === "document";
  const [caller, callee] = CALLS_TO_APPS[step.endpoint] ?? [isFromBrowser ? "browser" : "app", "provider"];
  const handedOn = isFromBrowser ? handOver(step.response) : undefined;
  const failed = step.refusal || step.response.status === null || step.response.status >= 400;
  const name = step.endpoint.replaceAll("_", " ") || "unknown path";
  const arrows = h(
    "button",
    { type: "button", class: "arrows", "aria-expanded": "false" },
    h("span", "elapsed", elapsed(Date.parse(step.at) - Date.parse(startedAt))),
    arrow(caller, callee, "", [
      h("b", "", name),
      " ",
      h("code", "", `${step.request.method} ${pathOf(step.request.url)}`),
    ]),
    arrow(callee, caller, `reply ${step.faults.length > 0 ? "fault" : failed ? "bad" : ""}`, [
      h("b", "", String(step.response.status ?? "no answer")),
      " ",
      h("code", "", handedOn?.how ?? gist(step.response)),
    ]),
    handedOn && arrow("browser", "app", "unseen", [h("code", "", handedOn.what)]),
  );
  const details = h("div", { hidden: true });
  arrows.addEventListener("click", () => {
    if (!details.hasChildNodes()) details.append(stepDetails(step));
    details.hidden = !details.hidden;
    arrows.ariaExpanded = String(!details.hidden);
  });
  const notes = [
    ...faultNotices(step.faults),
    step.refusal && explain("bad", "Refused", step.refusal),
    ...step.warnings.map((warning) => explain("warn", "Warning", warning)),
  ];
  return h("li", "step", arrows, notes, details);
}

/**
 * One for each point, however many changes were made there.
 * @param {Step["faults"]} faults
 */
function faultNotices(faults) {
  return [...new Set(faults.map(({ at }) => at))].map((point) => {
    const changes = faults.filter(({ at }) => at === point).map(({ change }) => sentence(change));
    return notice("fault", "Injected fault", h("code", "tag", point), h("p", "", prose(changes.join(" "))));
  });
}

/**
 * @param {"bad" | "warn"} tone
 * @param {string} lead
 * @param {Note} note
 */
function explain(tone, lead, { code, cause, fix }) {
  return notice(
    tone,
    lead,
    h("code", "tag", code),
    h("p", "", prose(sentence(cause))),
    fix && h("p", "", h("b", "", "Fix: "), prose(fix)),
  );
}

/**
 * @param {Lane} from
 * @param {Lane} to
 * @param {string} style
 * @param {(Node | string)[]} label
 */
function arrow(from, to, style, label) {
  const [start, end] = [LANES.indexOf(from), LANES.indexOf(to)];
  const spoken = h("span", "visually-hidden", `${from} to ${to}: `);
  const element = h("span", `arrow ${start < end ? "right" : "left"} ${style}`, spoken, h("span", "label", label));
  // The grid has two columns for each lane, and a lane's line runs between them.
  element.style.gridColumn = `${2 * Math.min(start, end) + 2} / ${2 * Math.max(start, end) + 2}`;
  return element;
}

/**
 * What an answer tells the browser to carry to the app. The mock cannot see it arrive.
 * @param {Step["response"]} response
 */
function handOver({ headers, body }) {
  if (headers.location) {
    const params = new URLSearchParams(headers.location.split("?")[1]);
    return {
      how: "redirect",
      what: params.has("error") ? `error=${params.get("error")}` : [...params.keys()].join(", ") || "return",
    };
  }
  const fields = [...body.matchAll(/<input type="hidden" name="([^"]*)"/g)].map((match) => match[1]);
  return fields.length > 0 && !fields.includes("page")
    ? { how: "form that posts itself", what: fields.join(", ") }
    : undefined;
}

/** @param {Step["response"]} response */
function gist({ headers, body }) {
  const type = headers["content-type"]?.split(";")[0] ?? "";
  if (type === "text/html") return "page";
  try {
    const fields = JSON.parse(body);
    const tokens = Object.keys(fields).filter((name) => name.endsWith("_token"));
    return String(fields.error ?? fields.code ?? (tokens.length > 0 ? tokens : Object.keys(fields)).join(", "));
  } catch {
    return type;
  }
}

/** @param {string} url */
const pathOf = (url) => url.replace(/^\w+:\/\/[^/]*/, "").split("?")[0];

/** @param {number} milliseconds */
function elapsed(milliseconds) {
  if (milliseconds < 1000) return `+${milliseconds} ms`;
  return milliseconds < 120_000
    ? `+${(milliseconds / 1000).toFixed(1)} s`
    : `+${Math.round(milliseconds / 60_000)} min`;
}
