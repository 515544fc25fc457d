// The client of one running mock. types/index.d.ts describes each method. None uses `this`, so each can be passed
// on by itself, as in `beforeEach(mockidp.reset)`.

const { mkdtemp, readFile, rm } = require("node:fs/promises");
const { tmpdir } = require("node:os");
const { join } = require("node:path");
const { FLOWS_SHOWN, describeFlows, describeIdle } = require("./causes.js");
const { CheckFailed, FaultNeverActed, MockIdpError } = require("./errors.js");
const { flagValue, run } = require("./process.js");

/** @typedef {import("../types").MockIdp} MockIdp */

const CALL_MILLISECONDS = 60_000;

/**
 * @param {import("./process.js").Server} server
 * @param {string} apiUrl The console's URL as this client reaches it.
 * @returns {MockIdp}
 */
function clientOf({ url, consoleUrl, flags, stop }, apiUrl) {
  const adminToken = flagValue(flags, "--admin-token") || process.env.MOCKIDP_ADMIN_TOKEN || undefined;
  const control = controlOf(apiUrl, adminToken);

  /** @type {(call: string, provider: string, options?: object) => Promise<string>} */
  const changeKey = async (call, provider, options) =>
    (await control("POST", `keys/${call}`, { provider, ...inSnakeCase(options) })).kid;

  /** @type {MockIdp} */
  const client = {
    url,
    consoleUrl,
    control,
    stop,
    arm: (scenario, options) => control("POST", "armed", { scenario, ...inSnakeCase(options) }),
    armed: () => control("GET", "armed"),
    disarm: () => control("DELETE", "armed"),
    putUser: (id, fields) => control("PUT", `users/${encodeURIComponent(id)}`, inSnakeCase(fields)),
    disableUser: (id) => control("POST", `users/${encodeURIComponent(id)}/disable`),
    enableUser: (id) => control("POST", `users/${encodeURIComponent(id)}/enable`),
    putClient: (id, fields) => control("PUT", `clients/${encodeURIComponent(id)}`, inSnakeCase(fields)),
    revokeGrants: (filters) => control("POST", "grants/revoke", inSnakeCase(filters)),
    expireAccessTokens: (filters) => control("POST", "grants/expire", inSnakeCase(filters)),
    rotateKey: (provider, options) => changeKey("rotate", provider, options),
    activateKey: (provider, options) => changeKey("activate", provider, options),
    advanceClock: (seconds) => control("POST", "clock/advance", { seconds }),
    flows: (filters) => control("GET", `flows?${new URLSearchParams(inSnakeCase(filters))}`),
    explain: async () => describeFlows(await client.flows({ limit: FLOWS_SHOWN })),
    reset: () => control("POST", "reset"),
    check: (options) => check({ server: apiUrl, adminToken, config: flagValue(flags, "--config"), ...options }),

    async provider(name = "candescent") {
      const { providers } = await control("GET", "info");
      if (Object.hasOwn(providers, name)) return providers[name];
      const names = Object.keys(providers).join(", ");
      throw new MockIdpError(`there is no OpenID provider named ${name}. There are: ${names}`);
    },

    async export(folder) {
      const done = await run(["export", `--public-url=${url}`, ...flags, "--", folder]);
      if (done.status !== 0) throw new MockIdpError(`mockidp could not export: ${done.stderr.trim()}`);
      return folder;
    },

    verify: async () => requireActed(control, await client.armed()),
  };
  return client;
}

/**
 * @param {string} apiUrl
 * @param {string} [adminToken]
 * @returns {MockIdp["control"]}
 */
function controlOf(apiUrl, adminToken) {
  const headers = new Headers({ "content-type": "application/json" });
  if (adminToken) headers.set("authorization", `Bearer ${adminToken.trim()}`);
  return async (method, path, body) => {
    const request = { method, headers, body: JSON.stringify(body), signal: AbortSignal.timeout(CALL_MILLISECONDS) };
    const answer = await fetch(`${apiUrl}/control/v1/${path}`, request).catch((error) => {
      throw new MockIdpError(`mockidp does not answer at ${apiUrl}: ${error.cause?.code ?? error}`, { cause: error });
    });
    const text = await answer.text();
    if (answer.ok) return text ? JSON.parse(text) : undefined;
    const isProblem = answer.headers.get("content-type")?.includes("problem+json");
    throw new MockIdpError(`mockidp refused ${method} ${path}: ${isProblem ? JSON.parse(text).detail : text}`);
  };
}

/**
 * Rejects unless each entry has acted. A scenario with no faults, such as `happy-path`, need only have been taken.
 * @param {MockIdp["control"]} control
 * @param {Pick<import("../types").Armed, "scenario" | "taken" | "fired" | "warnings">[]} entries
 * @returns {Promise<void>}
 */
async function requireActed(control, entries) {
  const unfired = entries.filter((entry) => entry.fired === 0);
  if (unfired.length === 0) return;
  /** @type {{name: string, points: string[]}[]} */
  const scenarios = await control("GET", "scenarios");
  const faultless = new Set(scenarios.filter(({ points }) => points.length === 0).map(({ name }) => name));
  const idle = unfired.filter((entry) => entry.taken === 0 || !faultless.has(entry.scenario));
  if (idle.length > 0) throw new FaultNeverActed(idle.map(describeIdle).join("\n"));
}

/**
 * @param {import("../types").CheckOptions} options
 * @returns {Promise<import("../types").Report>}
 */
async function check(options) {
  const folder = await mkdtemp(join(tmpdir(), "mockidp-"));
  try {
    const json = options.json ?? join(folder, "report.json");
    const done = await run(["check", "--exit-with-stdin", ...asFlags({ ...options, json })]);
    if (done.status !== 0 && done.status !== 1) {
      throw new MockIdpError(`mockidp could not grade the app: ${done.stderr.trim()}`);
    }
    const report = JSON.parse(await readFile(json, "utf8"));
    if (done.status === 1) throw new CheckFailed(done.stdout, report);
    return report;
  } finally {
    await rm(folder, { recursive: true });
  }
}

/**
 * @param {object} options
 * @returns {string[]}
 */
function asFlags(options) {
  const flags = [];
  for (const [name, given] of Object.entries(inSnakeCase(options))) {
    const flag = `--${name.replaceAll("_", "-")}`;
    for (const value of [given].flat()) {
      if (value === true) flags.push(flag);
      else if (value !== false && value !== null) flags.push(`${flag}=${value}`);
    }
  }
  return flags;
}

/**
 * Renames `clientId` to `client_id`, at the top level only, and leaves out what is undefined.
 * @param {object} [options]
 * @returns {Record<string, any>}
 */
function inSnakeCase(options = {}) {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name.replace(/[A-Z]/g, "_$&").toLowerCase(), value]));
}

module.exports = { clientOf, inSnakeCase, requireActed };
