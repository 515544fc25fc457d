// The fields of the mock's JSON that tests ask about. /control/v1/openapi.json on the console has them all.

/** An OpenID provider's addresses, and a client that takes any redirect URI. */
export interface Provider {
  title: string;
  issuer: string;
  authorization_endpoint: string;
  token_endpoint: string;
  discovery_url?: string;
  jwks_uri?: string;
  userinfo_endpoint?: string;
  resource_endpoint?: string;
  end_session_endpoint?: string;
  jwks_download: string;
  metadata_download: string;
  client_id: string;
  client_secret: string;
  algorithm: string;
  scope: string;
}

/** A scenario that waits for flows. */
export interface Armed {
  id: string;
  scenario: string;
  provider: string | null;
  client_id: string | null;
  user: string | null;
  /** The flows that took the scenario. */
  taken: number;
  /** The flows in which a fault acted. */
  fired: number;
  /** Why it may never match. */
  warnings: string[];
}

/** A refusal or a warning. Its code stays the same from release to release, unlike its words. */
export interface Note {
  code: string;
  cause: string;
  fix: string;
}

/** One request and its answer. */
export interface Step {
  endpoint: string;
  request: {
    method: string;
    url: string;
    params: Record<string, string>;
    headers: Record<string, string>;
    body: string;
  };
  /** The status is null if a fault dropped the connection. */
  response: { status: number | null; headers: Record<string, string>; body: string };
  decoded: Record<string, any>;
  faults: { at: string; change: string }[];
  refusal: Note | null;
  warnings: Note[];
}

/** One sign-in and all that followed from it, or one request that belongs to no sign-in. */
export interface Flow {
  id: string;
  provider: string;
  client_id: string | null;
  user: string | null;
  session: string | null;
  scenario: string | null;
  outcome: "answered" | "waiting" | "code_issued" | "completed" | "refused";
  steps: Step[];
}

/** How the app did in one scenario of a check. */
export interface Row {
  scenario: string;
  verdict: "pass" | "fail" | "skipped" | "inconclusive";
  reason: string;
  warnings: string[];
  risk: string;
  advice: string;
}

/** What `mockidp check --json` writes. */
export interface Report {
  summary: { pass: number; fail: number; skipped: number; inconclusive: number; warnings: number };
  observations: { code: string; finding: string; advice: string }[];
  results: Row[];
}

/** How many codes and tokens worked before a call, and no longer do. */
export interface AffectedTokens {
  codes: number;
  access_tokens: number;
  refresh_tokens: number;
  /** Says so if the call changed nothing. */
  warnings: string[];
}
