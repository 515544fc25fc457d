//! The back end must answer a valid code before the Aspect gives up.

use std::time::Duration;

use mockidp_report::{Finding, RowInfo};

use super::ASPECT_ROW;
use crate::{
    Stopped,
    aspect::{BackEnd, Exchange},
    evidence::answered,
    rows::AspectRow,
};

pub const ROW: AspectRow = AspectRow {
    info: RowInfo {
        name: "aspect-time-limit",
        description: "A valid code, with the answer due in 5 seconds.",
        risk: "The Aspect gives up before the session arrives.",
        advice: "Answer as soon as the ID token is verified, and do slow work afterwards.",
        ..ASPECT_ROW
    },
    duty: "Answer a valid code within 5 s, in at least one of two tries",
    needs: &[],
    grade: |back_end| Box::pin(async { Ok(judge(&play(back_end).await?)) }),
};

const TIME_LIMIT: Duration = Duration::from_secs(5);

/// One slow answer may be a busy machine's, so it takes two to fail.
async fn play(back_end: &BackEnd<'_>) -> Result<Exchange, Stopped> {
    let first = back_end.script.sign_in_validly().await?;
    if first.took > TIME_LIMIT { back_end.script.sign_in_validly().await } else { Ok(first) }
}

fn judge(exchange: &Exchange) -> Finding {
    let seconds = exchange.took.as_secs_f64();
    let finding = if exchange.took > TIME_LIMIT {
        Finding::fail(format!("Twice in a row, the back end took over 5 s: {seconds:.1} s the second time."))
    } else if exchange.has_session() {
        answered(exchange, format!("The back end gave a session in {seconds:.1} s."))
    } else {
        Finding::inconclusive("The back end gave no session, so there was nothing to time.")
    };
    finding.seen_in(exchange)
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{SESSION, exchange};

    #[test]
    fn only_a_session_in_time_passes() {
        for (seconds, body, expected) in [(5, SESSION, Pass), (6, SESSION, Fail), (1, "{}", Inconclusive)] {
            let timed = Exchange { took: Duration::from_secs(seconds), ..exchange(200, body) };
            assert_eq!(judge(&timed).outcome(), expected, "{seconds} {body}");
        }
    }
}
