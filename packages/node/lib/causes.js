// Puts the journal and the armed list into words, for a test that has failed.

const FLOWS_SHOWN = 10;

/**
 * The latest flows in the order that they began, with each fault, refusal and warning.
 * @param {import("../types").Flow[]} newestFirst
 * @returns {string}
 */
function describeFlows(newestFirst) {
  if (newestFirst.length === 0) return "No request reached the mock.";
  const lines = [];
  for (const flow of newestFirst.slice(0, FLOWS_SHOWN).toReversed()) {
    const details = [flow.provider, flow.user, flow.scenario].filter(Boolean);
    lines.push(`${flow.id} (${details.join(", ")}): ${flow.outcome}`);
    for (const { endpoint, response, faults, refusal, warnings } of flow.steps) {
      lines.push(`  ${endpoint} ${response.status ?? "no answer"}`);
      for (const fault of faults) lines.push(`    fault at ${fault.at}: ${fault.change}`);
      if (refusal) lines.push(`    refused, ${refusal.code}: ${refusal.cause}`, `      ${refusal.fix}`);
      for (const note of warnings) lines.push(`    warning, ${note.code}: ${note.cause}`, `      ${note.fix}`);
    }
  }
  return lines.join("\n");
}

/**
 * Why a scenario has not acted.
 * @param {Pick<import("../types").Armed, "scenario" | "taken" | "warnings">} entry
 * @returns {string}
 */
function describeIdle({ scenario, taken, warnings }) {
  const cause = taken
    ? "A sign-in took it, but the app never made the request that it breaks."
    : "No request took it. Check that the app uses this mock, and a provider that the scenario applies to.";
  return [`The scenario ${scenario} was armed, but never acted.`, cause, ...warnings].join(" ");
}

module.exports = { FLOWS_SHOWN, describeFlows, describeIdle };
