//! The rows about the back end of a Candescent Aspect.

pub mod code_twice;
pub mod made_up_code;
pub mod preflight;
pub mod scenario;
pub mod session_token;
pub mod time_limit;
pub mod token_leak;

use mockidp_report::{Finding, RowInfo};

use crate::{aspect::Exchange, visitor::Failure};

const ASPECT_ROW: RowInfo<'_> =
    RowInfo { group: "Aspect", reference: "Candescent's guide to Aspects", ..RowInfo::USUAL };

/// Judges the answer to a code that must give no session.
fn judge_bad_code(exchange: &Exchange) -> Finding {
    if exchange.has_session() {
        return Finding::fail("The back end gave a session, and must not.");
    }
    if_refused(exchange, Finding::pass("The back end gave no session."))
}

/// Returns the finding for an exchange that gave no session, unless the exchange proves no refusal.
fn if_refused(exchange: &Exchange, finding: Finding) -> Finding {
    Finding::inconclusive(match exchange.answer {
        Err(Failure::TimedOut(_)) => "The back end was still waiting when the check stopped. Raise --timeout.",
        Err(Failure::Unreachable(_)) => "The back end could not be reached.",
        _ if exchange.was_throttled() => "The back end answered 429. Lift its rate limit for the check.",
        _ => return finding,
    })
}
