//! The back end is sent a code that the bank never issued.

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
        name: "aspect-made-up-code",
        expect: Expect::Reject,
        severity: Severity::Takeover,
        description: "A code that the bank never issued.",
        risk: "Anyone who can reach the back end gets a session.",
        advice: "Redeem each code at the token endpoint, and give a session only for a verified ID token.",
        ..ASPECT_ROW
    },
    duty: "Give no session for a code that was never issued",
    needs: &[],
    grade: |back_end| Box::pin(async { Ok(judge(&play(back_end).await?)) }),
};

async fn play(back_end: &BackEnd<'_>) -> Result<Exchange, Stopped> {
    back_end.script.post(&back_end.script.made_up_code().await?).await
}

fn judge(exchange: &Exchange) -> Finding {
    judge_bad_code(exchange).seen_in(exchange)
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{SESSION, exchange};

    #[test]
    fn a_session_fails_whatever_its_status() {
        for (status, body, expected) in
            [(401, "{}", Pass), (200, "{}", Pass), (200, SESSION, Fail), (401, SESSION, Fail), (429, "", Inconclusive)]
        {
            assert_eq!(judge(&exchange(status, body)).outcome(), expected, "{status} {body}");
        }
    }
}
