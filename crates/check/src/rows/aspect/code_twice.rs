//! A code that has just given a session is sent again.

use mockidp_api::{Expect, Severity};
use mockidp_report::{Finding, RowInfo};

use super::{ASPECT_ROW, judge_bad_code};
use crate::{
    Stopped,
    aspect::{BackEnd, Exchange},
    rows::AspectRow,
};

pub const ROW: AspectRow = AspectRow {
    info: RowInfo {
        name: "aspect-code-twice",
        expect: Expect::Reject,
        severity: Severity::Takeover,
        description: "A code that has just given a session is sent again.",
        risk: "Whoever finds a used code, as in a log, gets into the customer's account.",
        advice: "Keep no answers by code. Redeem each time, and pass the bank's refusal on.",
        asvs: "10.1.2",
        ..ASPECT_ROW
    },
    duty: "Give no session for a code a second time, not even the same session",
    needs: &[],
    grade: |back_end| Box::pin(async { Ok(judge(&play(back_end).await?)) }),
};

async fn play(back_end: &BackEnd<'_>) -> Result<[Exchange; 2], Stopped> {
    let code = back_end.script.valid_code(None).await?;
    Ok([back_end.script.post(&code).await?, back_end.script.post(&code).await?])
}

fn judge([first, second]: &[Exchange; 2]) -> Finding {
    if !first.has_session() {
        return Finding::inconclusive("The code gave no session the first time.").seen_in(first);
    }
    judge_bad_code(second).seen_in(second)
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{SESSION, exchange};

    #[test]
    fn the_code_must_work_once_and_only_once() {
        for (bodies, expected) in [([SESSION, "{}"], Pass), ([SESSION, SESSION], Fail), (["{}", "{}"], Inconclusive)] {
            assert_eq!(judge(&bodies.map(|body| exchange(200, body))).outcome(), expected, "{bodies:?}");
        }
    }
}
