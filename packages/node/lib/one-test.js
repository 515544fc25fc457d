// Narrows a mock that several browser tests share to one of them: its user, its scenarios and its flows.

const { randomUUID } = require("node:crypto");
const { describeFlows } = require("./causes.js");
const { inSnakeCase, requireActed } = require("./client.js");
const { MockIdpError } = require("./errors.js");

/** @import { BrowserContext } from "@playwright/test" */
/** @import { Flow, MockIdp, UserFields } from "../types" */

const LOOPBACK_HOSTS = ["localhost", "127.0.0.1"];
/** What may tell one person from another, and so is not copied to a new user. */
const PERSONAL_FIELDS = ["id", "preferred_username", "host_id", "claims", "attributes", "disabled"];

/**
 * @param {MockIdp} server
 * @param {BrowserContext} context
 * @param {string | UserFields} wantedUser The id of a user who exists, or the fields of a new one.
 * @param {string} [scenario]
 * @returns {Promise<{mockidp: import("../types/playwright").TestMockIdp, cleanUp: () => Promise<void>}>}
 */
async function forOneTest(server, context, wantedUser, scenario) {
  if (scenario && (await actsOutsideFlows(server, scenario))) {
    throw new MockIdpError(`${scenario} acts on requests that carry no cookie. Give it to mockidp.arm instead`);
  }
  const ownsUser = typeof wantedUser !== "string";
  const user = ownsUser ? await addUser(server, wantedUser) : wantedUser;
  await setCookies(server, context, { mockidp_user: user, ...(scenario && { mockidp_scenario: scenario }) });

  const armedIds = new Set();
  const browserFlowIds = new Set();
  context.on("response", (response) => {
    const id = response.headers()["x-mockidp-flow"];
    if (id) browserFlowIds.add(id);
  });

  /** @type {import("../types/playwright").TestMockIdp} */
  const mockidp = {
    ...server,
    user,

    async arm(name, options) {
      const isForAnyone = typeof name === "string" && (await actsOutsideFlows(server, name));
      const entry = await server.arm(name, isForAnyone ? options : { user, ...options });
      armedIds.add(entry.id);
      return entry;
    },

    armed: async () => (await server.armed()).filter((entry) => armedIds.has(entry.id)),

    async disarm() {
      await Promise.all((await mockidp.armed()).map(({ id }) => server.control("DELETE", `armed/${id}`)));
    },

    revokeGrants: (filters) => server.revokeGrants({ user, ...filters }),
    expireAccessTokens: (filters) => server.expireAccessTokens({ user, ...filters }),

    async flows(filters) {
      const flows = await server.flows({ user, ...filters });
      return ownsUser ? flows : flows.filter((flow) => browserFlowIds.has(flow.id));
    },

    async explain() {
      // A request that is refused before anyone signs in has no user, so only the browser knows its flow.
      const latest = await server.flows();
      return describeFlows(latest.filter((flow) => browserFlowIds.has(flow.id) || (ownsUser && flow.user === user)));
    },

    async verify() {
      const chosen = scenario ? [tally(scenario, await mockidp.flows({ scenario }))] : [];
      await requireActed(server.control, [...chosen, ...(await mockidp.armed())]);
    },
  };

  async function cleanUp() {
    await mockidp.disarm();
    // The test may have reset the mock, and the user with it.
    /** @type {{id: string}[]} */
    const users = ownsUser ? await server.control("GET", "users") : [];
    if (users.some(({ id }) => id === user)) await server.control("DELETE", `users/${user}`);
  }
  return { mockidp, cleanUp };
}

/**
 * Whether it acts on discovery or the JWKS. The app asks for those with no cookie and for no user.
 * @param {MockIdp} server
 * @param {string} scenario
 * @returns {Promise<boolean>}
 */
async function actsOutsideFlows(server, scenario) {
  const { reach } = await server.control("GET", `scenarios/${encodeURIComponent(scenario)}`);
  return reach === "armed";
}

/**
 * Adds someone who is like the mock's first user, but has an id and an email address of their own. Returns the id.
 * @param {MockIdp} server
 * @param {UserFields} fields
 * @returns {Promise<string>}
 */
async function addUser(server, fields) {
  const id = `test-${randomUUID().slice(0, 13)}`;
  const [model = {}] = await server.control("GET", "users");
  for (const field of PERSONAL_FIELDS) delete model[field];
  await server.putUser(id, { ...model, email: `${id}@example.com`, ...inSnakeCase(fields) });
  return id;
}

/**
 * Sets cookies for each host name at which a browser may meet the mock.
 * @param {MockIdp} server
 * @param {BrowserContext} context
 * @param {Record<string, string>} values
 */
async function setCookies(server, context, values) {
  const { providers, saml, institutions } = await server.control("GET", "info");
  const hosts = new Set([...LOOPBACK_HOSTS, new URL(saml.launch_url).hostname]);
  for (const provider of Object.values(providers)) hosts.add(new URL(provider.authorization_endpoint).hostname);
  for (const { domain } of institutions) if (domain) hosts.add(domain);
  const cookies = [];
  for (const domain of hosts) {
    for (const [name, value] of Object.entries(values)) {
      cookies.push({ name, value, domain, path: "/" });
    }
  }
  await context.addCookies(cookies);
}

/**
 * Counts for a scenario that was chosen by cookie what the mock counts for an armed one.
 * @param {string} scenario
 * @param {Flow[]} flows
 */
function tally(scenario, flows) {
  const faulted = flows.filter((flow) => flow.steps.some((step) => step.faults.length > 0));
  return { scenario, taken: flows.length, fired: faulted.length, warnings: [] };
}

module.exports = { forOneTest };
