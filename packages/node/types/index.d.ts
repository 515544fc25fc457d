import type { AffectedTokens, Armed, Flow, Provider, Report } from "./messages";

export type * from "./messages";

/** Starts a mock on free ports, with the seed `tests`. `flags` are more flags of `mockidp serve`. */
export function startMockIdp(...flags: string[]): Promise<MockIdp>;

/** The path in `MOCKIDP_BIN`, or else the binary that was installed for this platform. */
export function findBinary(): string;

/** A running mock. It stops at `stop`, or when this process ends. Each method can be passed on without its object. */
export interface MockIdp {
  /** The providers' base URL. */
  readonly url: string;
  /** The base URL of the console, the downloads and the control API. */
  readonly consoleUrl: string;
  /** Its issuer, endpoints, `client_id` and `client_secret`. The default is `candescent`. */
  provider: (name?: string) => Promise<Provider>;
  /** Writes the files that a bank hands over, with this mock's address in them. Returns the folder. */
  export: (folder: string) => Promise<string>;
  /** Gives the next sign-in this scenario: a name, or a whole scenario. */
  arm: (scenario: string | object, options?: ArmOptions) => Promise<Armed>;
  /** What has been armed since the last reset, and how often each has acted. */
  armed: () => Promise<Armed[]>;
  /** Withdraws all that is armed, which `verify` then no longer asks about. */
  disarm: () => Promise<void>;
  /** Rejects with `FaultNeverActed` unless each armed scenario has acted. */
  verify: () => Promise<void>;
  /** Adds or replaces a user until the next reset. */
  putUser: (id: string, fields?: UserFields) => Promise<void>;
  /** Closes a customer's account: they cannot sign in, and their tokens are refused. */
  disableUser: (id: string) => Promise<void>;
  /** Opens a closed account again. */
  enableUser: (id: string) => Promise<void>;
  /** Adds or replaces a client until the next reset. */
  putClient: (id: string, fields: ClientFields) => Promise<void>;
  /** Ends codes and tokens, as withdrawing consent does. */
  revokeGrants: (filters?: GrantFilters) => Promise<AffectedTokens>;
  /** Makes access tokens expire now, and leaves refresh tokens alone. */
  expireAccessTokens: (filters?: GrantFilters) => Promise<AffectedTokens>;
  /** Makes a new signing key, and returns its id. With `activate: false` it is published, and does not sign yet. */
  rotateKey: (provider: string, options?: { activate?: boolean; keepOld?: boolean }) => Promise<string>;
  /** Signs with the key that was published ahead, and returns its id. */
  activateKey: (provider: string, options?: { keepOld?: boolean }) => Promise<string>;
  /** Makes every code, token and session this many seconds older. */
  advanceClock: (seconds: number) => Promise<void>;
  /** The journal, newest first. */
  flows: (filters?: FlowFilters) => Promise<Flow[]>;
  /** The latest flows as text, with the cause and the fix of each refusal. */
  explain: () => Promise<string>;
  /** Grades an app, and rejects with `CheckFailed` if a scenario fails. */
  check: (options: CheckOptions) => Promise<Report>;
  /** Returns the mock to its state at start. */
  reset: () => Promise<void>;
  /** Makes any call of the control API, such as `control("POST", "tokens", {})`, and returns its JSON. */
  control: (method: string, path: string, body?: unknown) => Promise<any>;
  /** Resolves once the process has ended. */
  stop: () => Promise<void>;
}

/** The fields of `POST armed`. */
export interface ArmOptions {
  provider?: string;
  clientId?: string;
  user?: string;
  /** How many flows take it. The default is 1. */
  times?: number;
  /** Makes it a window of time, in which every request meets it. */
  seconds?: number;
}

/** The fields of `[[users]]` in the config. Those at the top level can also be written in camel case. */
export interface UserFields {
  givenName?: string;
  familyName?: string;
  email?: string;
  claims?: Record<string, unknown>;
  [field: string]: unknown;
}

/** The fields of `[[clients]]` in the config. Those at the top level can also be written in camel case. */
export interface ClientFields {
  provider: string;
  secret?: string;
  /** The secret before a rotation, which still works. */
  oldSecret?: string;
  redirectUris?: string[];
  backchannelLogoutUri?: string;
  frontchannelLogoutUri?: string;
  [field: string]: unknown;
}

/** Whose tokens to act on. With no filter, every grant matches. */
export interface GrantFilters {
  provider?: string;
  clientId?: string;
  user?: string;
}

/** The filters of `GET flows`. */
export interface FlowFilters {
  provider?: string;
  clientId?: string;
  user?: string;
  scenario?: string;
  session?: string;
  state?: string;
  endpoint?: string;
  outcome?: Flow["outcome"];
  limit?: number;
  brief?: boolean;
}

/** Flags of `mockidp check`: `loginUrl` is `--login-url`, a list repeats its flag, and `true` gives it alone. */
export interface CheckOptions {
  loginUrl?: string;
  probeUrl?: string;
  provider?: string;
  only?: string | string[];
  skip?: string | string[];
  json?: string;
  [flag: string]: string | number | boolean | string[] | undefined;
}

/** The mock did not start, refused a call, or could not grade the app. */
export class MockIdpError extends Error {}

/** A scenario was armed, and the app never met it. */
export class FaultNeverActed extends Error {}

/** `mockidp check` found a scenario that the app mishandles. The message is its table. */
export class CheckFailed extends Error {
  readonly report: Report;
}
