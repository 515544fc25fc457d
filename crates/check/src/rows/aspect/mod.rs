//! The rows about the back end of a Candescent Aspect.

pub mod code_twice;
pub mod made_up_code;
pub mod preflight;
pub mod scenario;
pub mod session_token;
pub mod time_limit;
pub mod token_leak;

use mockidp_report::{Finding, RowInfo};

use crate::{aspect::Exchange, evidence::answered};

const ASPECT_ROW: RowInfo<'_> =
    RowInfo { group: "Aspect", reference: "Candescent's guide to Aspects", ..RowInfo::USUAL };

/// Judges the answer to a code that must give no session.
fn judge_bad_code(exchange: &Exchange) -> Finding {
    if exchange.has_session() {
        return Finding::fail("The back end gave a session, and must not.");
    }
    answered(exchange, "The back end gave no session.")
}
