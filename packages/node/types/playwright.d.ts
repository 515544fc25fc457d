import type {
  PlaywrightTestArgs,
  PlaywrightTestOptions,
  PlaywrightWorkerArgs,
  PlaywrightWorkerOptions,
  TestType,
} from "@playwright/test";
import type { MockIdp, UserFields } from "./index";

export { expect } from "@playwright/test";

/** Playwright's `test`, with the fixtures below. */
export const test: TestType<
  PlaywrightTestArgs & PlaywrightTestOptions & TestFixtures,
  PlaywrightWorkerArgs & PlaywrightWorkerOptions & WorkerFixtures
>;

/** What `test.use` and the config's `use` take for each test. */
export interface TestOptions {
  /** The scenario of every sign-in in this test's browser. The test fails if it never acts. */
  mockidpScenario: string | undefined;
  /** Who signs in: the id of a user who exists, or the fields of a new one. The default is a new one. */
  mockidpUser: string | UserFields;
}

/** What the config's `use` takes for each worker. Type it with `defineConfig<TestOptions, WorkerOptions>`. */
export interface WorkerOptions {
  /** The console of a mock that all workers share. Without it, each worker starts its own. */
  mockidpConsoleUrl: string | undefined;
  /** More flags of `mockidp serve`. For a shared mock, repeat its `--admin-token`, `--config` and `--seed`. */
  mockidpFlags: string[];
}

export interface TestFixtures extends TestOptions {
  mockidp: TestMockIdp;
}

export interface WorkerFixtures extends WorkerOptions {
  /** The whole mock. */
  mockidpServer: MockIdp;
}

/**
 * The mock as one test sees it: `arm`, `armed`, `disarm`, `verify`, `flows` and `explain` keep to this test, and
 * `revokeGrants` and `expireAccessTokens` to its user.
 */
export interface TestMockIdp extends MockIdp {
  /** The id of the user who signs in. */
  readonly user: string;
}
