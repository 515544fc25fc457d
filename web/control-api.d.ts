// The parts of the control API's messages that the console reads. /control/v1/openapi.json has them in full.

interface Info {
  url: string;
  console_url: string;
  providers: Record<string, ProviderInfo>;
  saml: SamlInfo;
  institutions: { id: string; name: string; fi_id: string; domain: string | null }[];
  reload_error: string | null;
}

interface ProviderInfo {
  title: string;
  issuer: string;
  authorization_endpoint: string;
  token_endpoint: string;
  client_id: string;
  client_secret: string;
  discovery_url?: string;
  jwks_uri?: string;
  userinfo_endpoint?: string;
  resource_endpoint?: string;
  aspect_endpoint?: string;
  end_session_endpoint?: string;
  jwks_download: string;
  algorithm: string;
  scope: string;
  pkce: "not-offered" | "optional" | "public-clients" | "required";
  institutions: boolean;
  features: string[];
}

interface SamlInfo {
  entity_id: string;
  launch_url: string;
  sso_url: string;
  metadata_download: string;
  certificate_download: string;
  service_providers: ServiceProviderInfo[];
}

interface ServiceProviderInfo {
  name: string;
  entity_id: string;
  acs_url: string;
}

interface OidcClient {
  provider: string;
  id: string;
  secret?: string;
  redirect_uris: string[];
  any_redirect_uri?: boolean;
}

interface User {
  id: string;
  given_name?: string;
  family_name?: string;
  accounts: { nickname: string; number: string }[];
}

type Expect = "accept" | "reject" | "either";

interface ScenarioInfo {
  name: string;
  description: string;
  expect: Expect;
  providers: string[];
  expect_on: Record<string, Expect>;
  risk: string;
  advice: string;
  reference: string;
  group: string;
  built_in: boolean;
  check: boolean;
  severity: "takeover" | "outage" | "hardening";
  advisory: boolean;
  when: Record<string, { severity: ScenarioInfo["severity"] | null; risk: string | null }>;
  points: string[];
  source: string;
}

interface AffectedTokens {
  codes: number;
  access_tokens: number;
  refresh_tokens: number;
  warnings: string[];
}

interface ArmedInfo {
  id: string;
  scenario: string;
  provider: string | null;
  client_id: string | null;
  user: string | null;
  times: number;
  fired: number;
  taken: number;
  remaining: number;
  seconds: number | null;
  seconds_left: number | null;
  warnings: string[];
}

interface SessionInfo {
  id: string;
  live: boolean;
  expires_in: number;
  lifetime: number;
  keep_alives: number;
  last_keep_alive_ago?: number | null;
  frontchannel_logout_urls?: string[];
}

type Outcome = "answered" | "waiting" | "code_issued" | "completed" | "refused";

interface Flow {
  id: string;
  started_at: string;
  provider: string;
  client_id: string | null;
  user: string | null;
  institution: string | null;
  session: string | null;
  scenario: string | null;
  outcome: Outcome;
  steps: Step[];
  dropped_steps: number;
}

interface Step {
  at: string;
  endpoint: string;
  request: RequestRecord;
  response: { status: number | null; headers: Record<string, string>; body: string };
  decoded: Record<string, string | { header: Record<string, unknown>; claims: Record<string, unknown> }>;
  faults: { at: string; change: string }[];
  refusal: Note | null;
  warnings: Note[];
}

interface RequestRecord {
  method: string;
  url: string;
  params: Record<string, string>;
  headers: Record<string, string>;
  body: string;
}

interface Note {
  code: string;
  cause: string;
  fix: string;
}

interface DemoRun {
  provider: string;
  flow: string | null;
  accepted: boolean;
  identity: Record<string, unknown> | null;
  steps: { name: string; status: "passed" | "failed" | "skipped"; detail: string }[];
}

type Verdict = "fail" | "inconclusive" | "pass" | "skipped";

interface CheckRun {
  id: string;
  state: "running" | "finished" | "stopped";
  total: number | null;
  results: CheckRow[];
  error?: string | null;
  report?: { seconds: number; not_checked: string[]; observations: { finding: string; advice: string }[] } | null;
}

interface CheckRow {
  scenario: string;
  verdict: Verdict;
  severity: "takeover" | "outage" | "hardening";
  advised: boolean;
  reason: string;
  description: string;
  faults: string[];
  observed: string;
  script_errors?: string[];
  warnings: string[];
  risk: string;
  advice: string;
  reference: string;
  flow: string | null;
}
