// Playwright fixtures. A test's user and scenario travel in its browser's cookies, so tests that run in parallel can
// share one app and one mock. types/playwright.d.ts describes the options.

const playwright = require("@playwright/test");
const { clientOf } = require("./client.js");
const { startMockIdp } = require("./index.js");
const { forOneTest } = require("./one-test.js");

/** @import { Fixtures, PlaywrightTestArgs } from "@playwright/test" */
/** @import { TestFixtures, WorkerFixtures } from "../types/playwright" */

/** @type {Fixtures<TestFixtures, WorkerFixtures, PlaywrightTestArgs>} */
const fixtures = {
  mockidpConsoleUrl: [undefined, { option: true, scope: "worker" }],
  mockidpFlags: [[], { option: true, scope: "worker" }],
  mockidpScenario: [undefined, { option: true }],
  mockidpUser: [{}, { option: true }],

  mockidpServer: [
    async ({ mockidpConsoleUrl: address, mockidpFlags: flags }, use) => {
      const server = address ? await attach(address, flags) : await startMockIdp(...flags);
      await use(server);
      await server.stop();
    },
    { scope: "worker" },
  ],

  mockidp: [
    async ({ context, mockidpServer, mockidpConsoleUrl, mockidpScenario, mockidpUser }, use, testInfo) => {
      // A shared mock holds the state of other workers' tests.
      if (!mockidpConsoleUrl) await mockidpServer.reset();
      const { mockidp, cleanUp } = await forOneTest(mockidpServer, context, mockidpUser, mockidpScenario);
      await use(mockidp);
      let hasFailed = testInfo.status !== testInfo.expectedStatus;
      try {
        if (testInfo.status === "passed") await mockidp.verify();
      } catch (error) {
        hasFailed = true;
        throw error;
      } finally {
        if (hasFailed) await testInfo.attach("mockidp journal", { body: await mockidp.explain() });
        await cleanUp();
      }
    },
    { auto: true },
  ],
};

/**
 * The client of a mock that something else runs, such as Playwright's `webServer`.
 * @param {string} address
 * @param {string[]} flags Those that it was started with, as far as the client needs them.
 * @returns {Promise<import("../types").MockIdp>}
 */
async function attach(address, flags) {
  const consoleUrl = address.replace(/\/$/, "");
  const server = { url: "", consoleUrl, flags, stop: async () => {} };
  const { url } = await clientOf(server, consoleUrl).control("GET", "info");
  return clientOf({ ...server, url }, consoleUrl);
}

const test = playwright.test.extend(fixtures);
const expect = playwright.expect;

module.exports = { expect, test };
