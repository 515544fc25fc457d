import { defineConfig } from "@playwright/test";
import { type Flow, startMockIdp } from "mockidp";
import { expect, test, type TestOptions, type WorkerOptions } from "mockidp/playwright";

const server = await startMockIdp("--strict");
export const flows: Flow[] = await server.flows({ outcome: "refused" });
// @ts-expect-error The clock takes a number.
await server.advanceClock("an hour");

export default defineConfig<TestOptions, WorkerOptions>({ use: { mockidpConsoleUrl: server.consoleUrl } });
test.use({ mockidpScenario: "bad-nonce", mockidpUser: { givenName: "Kim" } });
test("types", ({ mockidp }) => expect(mockidp.user.length).toBeGreaterThan(0));
