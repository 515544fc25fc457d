//! A copy of a customer's cookies is used after they have signed out.

use mockidp_api::{Expect, Severity};
use mockidp_report::{Finding, Round, RowInfo};

use super::{SESSION_ROW, sign_out};
use crate::{
    Stopped,
    evidence::{Sent, refused},
    journey::Journey,
    rows::{AppRow, WHOLE_VISIT},
    stage::Stage,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "sign-out-copy",
        expect: Expect::Reject,
        severity: Severity::Hardening,
        advisory: true,
        round: Round::Independent,
        description: "A customer signs out, and another browser then uses a copy of their cookies.",
        risk: "Signing out does not stop someone who has stolen the cookie.",
        advice: "Keep sessions on the server, and delete one at its sign-out. A signed cookie cannot be recalled, so keep its life short.",
        asvs: "7.4.1",
        ..SESSION_ROW
    },
    duty: "Sign out a copy of the cookies too",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

pub const SAML_ROW: AppRow = ROW.named("saml-sign-out-copy");

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let seen = match sign_out::play(stage).await? {
        Ok(seen) if sign_out::judge(&seen).holds() => seen,
        Ok(_) => return Ok(Finding::skipped("The browser itself was not seen to sign out.")),
        Err(untried) => return Ok(untried),
    };
    let copy = stage.driver.probe_with(seen.cookies, &seen.before).await?;
    Ok(judge(&seen.before, &copy).seen_in(&copy))
}

fn judge(before: &Journey, copy: &Journey) -> Finding {
    if copy.is_signed_in() {
        return Finding::fail("A copy of the cookies was still signed in after the sign-out.");
    }
    refused(copy, Sent::Session(before), "A copy of the cookies was signed out too.")
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, not_asked, sign_in};

    #[test]
    fn the_copy_must_be_signed_out() {
        let outcome = |status| judge(&sign_in(&claims("usual"), 200, ""), &not_asked(status, "")).outcome();
        assert_eq!([401, 200, 500].map(outcome), [Pass, Fail, Inconclusive]);
    }
}
