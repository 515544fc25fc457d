//! Every bound on what a request or a file can cost. `docs/security.md` lists them for users.

use std::time::Duration;

pub const BODY_BYTES: usize = 1 << 20;
pub const HEADER_BYTES: usize = 64 << 10;
pub const HEADERS: usize = 500;
pub const URL_BYTES: usize = 32 << 10;
/// The longest authorize parameter. Parameters are kept for as long as their grant is.
pub const PARAMETER_BYTES: usize = 8 << 10;
pub const FILE_BYTES: u64 = 64 << 20;
/// The messages that `mockidp inspect` takes from one HAR file.
pub const INSPECTED_MESSAGES: usize = 1000;
pub const XML_DEPTH: u32 = 64;
pub const INFLATED_BYTES: usize = 256 << 10;

pub const CONNECTIONS: usize = 4096;
/// The memory for the requests and answers that all connections hold together.
pub const CONNECTION_BYTES: usize = 64 << 20;
/// How long a request's head may take to arrive, with the idle time before it.
pub const HEAD_TIME: Duration = Duration::from_secs(30);
pub const BODY_TIME: Duration = Duration::from_secs(10);

/// How long an app has to answer the mock's call at logout.
pub const APP_CALL_TIME: Duration = Duration::from_secs(5);
/// How many such calls are under way at once.
pub const APP_CALLS: usize = 32;
/// How much of the body of an app's answer is read.
pub const APP_ANSWER_BYTES: usize = 64 << 10;
/// How many of a browser's sessions one logout ends: the latest, and those that it replaced.
pub const SESSIONS_PER_LOGOUT: usize = 50;

pub const INCLUDE_DEPTH: usize = 8;
pub const FAULTS_PER_SCENARIO: usize = 64;
pub const DELAY_SECONDS: f64 = 120.0;
pub const REPEATED_BYTES: usize = 1 << 20;
pub const ARMED: usize = 1000;
/// The longest name of a user or a client that a scenario can be armed for.
pub const ARMED_NAME_BYTES: usize = 1 << 10;
/// The memory that armed inline scenarios may take together.
pub const ARMED_BYTES: usize = 64 << 20;
/// The longest lifetime, shift or advance of the clock: 200 years.
pub const SPAN_SECONDS: i64 = mockidp_api::SPAN_SECONDS;

/// How many codes are kept. Access tokens, refresh tokens and sessions each have the same bound.
pub const LIVE_ENTRIES: usize = 50_000;
/// The memory for each of codes, access tokens and refresh tokens. It holds [`LIVE_ENTRIES`] ordinary ones.
pub const STORE_BYTES: usize = 80 << 20;
/// The memory for sessions.
pub const SESSION_BYTES: usize = 52 << 20;
/// The memory for the sign-ins that a logout can find.
pub const PARTICIPANT_BYTES: usize = 48 << 20;
/// The memory for each of open pages, device codes, user codes, SAML logouts under way, responses kept for replay, and
/// flows within windows.
pub const SMALL_STORE_BYTES: usize = 16 << 20;
pub const OPEN_PAGES: usize = 1000;
pub const REPLAYS: usize = 1000;
pub const REPLAY_BYTES: usize = 64 << 10;
/// How many users, clients and service providers can be added while running.
pub const ADDED_ENTRIES: usize = 100_000;
pub const ADDED_BYTES: usize = 160 << 20;
pub const LEASES: usize = 256;
/// How long a lease lasts without a renewal, in real time.
pub const LEASE_TIME: Duration = Duration::from_secs(7);

pub const JOURNAL_FLOWS: usize = 5000;
pub const JOURNAL_BYTES: usize = 32 << 20;
pub const JOURNAL_STEPS_PER_FLOW: usize = 200;
pub const JOURNAL_TEXT_BYTES: usize = 512 << 10;
pub const JOURNAL_BYTES_PER_FLOW: usize = 4 << 20;
/// How much of one flow's JWTs is decoded when the flow is read.
pub const JOURNAL_DECODED_BYTES: usize = 1 << 20;
/// The most changes, the most warnings and the most decoded parameters that one step of the journal lists.
pub const NOTES_PER_STEP: usize = 200;

/// The signing keys of one provider, counting those that were rotated out.
pub const KEYS: usize = 1000;
/// The threads that answer requests. Each can briefly hold a large parsed body.
pub const WORKERS: usize = 8;
