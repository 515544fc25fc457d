// The progress and the results of a check.

import { byId, fill, h, sync } from "./dom.js";
import { badge, counted, download, empty, facts, notice, prose, sentence } from "./widgets.js";

/** @import { Tone } from "./widgets.js" */

/** In the order of a report. @type {[Verdict, Tone, string][]} */
const VERDICTS = [
  ["fail", "bad", "Failed"],
  ["inconclusive", "warn", "Inconclusive"],
  ["pass", "good", "Passed"],
  ["skipped", "plain", "Skipped"],
];

const SEVERITIES = ["takeover", "outage", "hardening"];

const headline = h("h2", { "aria-live": "polite" });
const figures = h("div", "stack");

export function showNoRun() {
  const help =
    "With your app running, the check signs in once for each scenario, then asks the probe URL whether it got in.";
  fill(byId("summary"), empty("shield", "Would your app accept a forged token?", help));
  fill(byId("results"));
}

/** @param {CheckRun} run */
export function showRun(run) {
  const count = (/** @type {Verdict} */ verdict) => run.results.filter((row) => row.verdict === verdict).length;
  const title = {
    running: "Checking your app",
    stopped: "The check stopped",
    finished: conclusion(count("fail"), count("inconclusive")),
  }[run.state];
  if (!headline.isConnected) fill(byId("summary"), headline, figures);
  if (headline.textContent !== title) headline.textContent = title;
  const tally = VERDICTS.map(([verdict, tone, label]) =>
    h("p", count(verdict) > 0 ? tone : "plain", h("span", "figure", String(count(verdict))), label),
  );
  fill(
    figures,
    run.state === "running" && progress(run),
    run.state === "stopped" ? notice("bad", "Why:", prose(sentence(run.error ?? ""))) : h("div", "tally", tally),
    run.report?.observations.map(({ finding, advice }) => notice("warn", sentence(finding), prose(advice))),
    run.report && notChecked(run.report.not_checked),
    run.report && reports(run),
  );
  sync(
    byId("results"),
    run.results.toSorted((a, b) => rank(a) - rank(b)),
    // The report may take back a verdict that was shown while the run went on.
    (row) => `${row.scenario} ${row.verdict}`,
    resultRow,
  );
}

/** Orders rows as a report does: by verdict, then failures by severity and the others by warnings. @param {CheckRow} row */
function rank(row) {
  const within = row.verdict === "fail" ? SEVERITIES.indexOf(row.severity) : Number(row.warnings.length === 0);
  return VERDICTS.findIndex(([verdict]) => verdict === row.verdict) * SEVERITIES.length + within;
}

/** @param {string[]} lines */
function notChecked(lines) {
  const list = lines.map((line) => h("p", "small muted", line));
  return h("details", "", h("summary", "small", "What was not checked"), h("div", "stack tight", list));
}

/**
 * @param {number} failed
 * @param {number} inconclusive
 */
function conclusion(failed, inconclusive) {
  if (failed > 0) return `Your app mishandled ${counted(failed, "scenario")}`;
  return inconclusive > 0
    ? `Nothing failed, but ${counted(inconclusive, "scenario")} proved nothing`
    : "Nothing failed";
}

/** @param {CheckRun} run */
function progress({ total, results }) {
  const bar = h("progress", { "aria-label": "Scenarios done", max: String(total || 1), value: String(results.length) });
  const words = total
    ? `${results.length} of ${total} done`
    : "First, a valid sign-in must work and an anonymous visit must not.";
  return h("div", "stack tight", h("p", "small muted", words), bar);
}

/** @param {CheckRun} run */
function reports({ id, report, results }) {
  const base = `/control/v1/checks/${encodeURIComponent(id)}/report`;
  const links = [
    download(`${base}.html`, "HTML report"),
    download(`${base}.xml`, "JUnit XML"),
    download(`${base}.json`, "JSON"),
  ];
  const took =
    report && h("p", "small muted", `${counted(results.length, "scenario")} in ${report.seconds.toFixed(1)} s`);
  return h("div", "row spread", h("div", "row downloads", links), took);
}

/** @param {CheckRow} row */
function resultRow(row) {
  const failed = row.verdict === "fail";
  const tone = VERDICTS.find(([verdict]) => verdict === row.verdict)?.[1] ?? "plain";
  const about = h("span", "about", h("b", "mono", row.scenario), h("span", "small muted", prose(sentence(row.reason))));
  const details = facts([
    ["What was sent", row.description && prose(row.description)],
    ["Proof", row.faults.length > 0 && paragraphs(row.faults)],
    ["The app", row.observed && prose(sentence(row.observed))],
    ["Script errors", row.script_errors?.map((error) => h("p", "mono", error))],
    ["Warning", row.warnings.length > 0 && paragraphs(row.warnings)],
    ["The risk", failed && row.risk && prose(row.risk)],
    ["The fix", (failed || row.advised) && row.advice && prose(row.advice)],
    ["Reference", row.reference && prose(row.reference)],
    ["Journal", row.flow && h("a", { href: `/flows#${row.flow}` }, "Open the flow")],
  ]);
  const summary = h(
    "summary",
    "",
    about,
    row.warnings.length > 0 && badge("warn", "warning"),
    failed && badge("plain", row.severity),
    !row.advised && badge(tone, row.verdict),
  );
  return h("details", { class: "entry", open: failed }, summary, h("div", "", details));
}

/** @param {string[]} texts */
function paragraphs(texts) {
  return texts.map((text) => h("p", "", prose(sentence(text))));
}
