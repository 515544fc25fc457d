//! An attacker knows the cookies that a browser has before its sign-in, and must not be signed in by them afterwards.

use mockidp_api::{Expect, Severity};
use mockidp_report::{Finding, Round, RowInfo};

use super::{SESSION_ROW, Session, has_own_login};
use crate::{
    Stopped,
    baseline::Baseline,
    evidence::{Sent, either, refused},
    journey::Journey,
    rows::{
        AppRow, WHOLE_VISIT,
        accounts::{met_newcomers, shows_other},
        sign_in_failed,
    },
    stage::Stage,
    visitor::Until,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "planted-session",
        expect: Expect::Reject,
        severity: Severity::Takeover,
        round: Round::Independent,
        description: "A copy of a browser's cookies is made before the sign-in, and used after it.",
        risk: "Whoever plants or copies a cookie in a customer's browser gets their account when they sign in.",
        advice: "Give the session a new id at each sign-in, and end the old one.",
        asvs: "7.2.4",
        ..SESSION_ROW
    },
    duty: "Sign nobody in by cookies that were copied before the customer's sign-in",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

pub const SAML_ROW: AppRow = ROW.named("saml-planted-session");

struct Seen {
    victim: Journey,
    /// What the probe showed to the copy, after the victim's sign-in.
    copy: Journey,
}

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    if stage.has_own_login() {
        return Ok(has_own_login());
    }
    let seen = with_anonymous_cookies(stage).await?;
    let finding = judge_anonymous(&seen).seen_in(&seen.copy);
    if !finding.holds() || met_newcomers(&stage.baseline).is_err() {
        return Ok(finding);
    }
    let seen = with_attackers_session(stage).await?;
    Ok(finding.or_worse(judge_attackers(&stage.baseline, &seen).seen_in(&seen.copy)))
}

async fn with_anonymous_cookies(stage: &Stage<'_>) -> Result<Seen, Stopped> {
    let mut customer = stage.driver.new_customer(stage.someone().await?).await?;
    // An app that is launched may set its first cookie on any page.
    customer.conclude().await?;
    customer.begin(Until::Answer).await?;
    let cookies = customer.cookies().await?;
    customer.finish().await;
    let victim = customer.conclude().await?;
    Ok(Seen { copy: stage.driver.probe_with(cookies, &victim).await?, victim })
}

/// An app that gives anonymous visitors no cookie may still keep the id of the session that a browser brings.
async fn with_attackers_session(stage: &Stage<'_>) -> Result<Seen, Stopped> {
    let driver = stage.driver;
    let attacker = Session::begin(driver, stage.someone().await?).await?;
    let mut customer = driver.customer_with(attacker.cookies.clone(), stage.someone().await?).await?;
    customer.begin(Until::End).await?;
    let victim = customer.conclude().await?;
    Ok(Seen { victim, copy: driver.probe_with(attacker.cookies, &attacker.journey).await? })
}

fn judge_anonymous(Seen { victim, copy }: &Seen) -> Finding {
    if !victim.succeeded() {
        return sign_in_failed();
    }
    if copy.is_signed_in() {
        return Finding::fail("The cookies from before the sign-in are signed in after it.");
    }
    refused(copy, Sent::Session(victim), "The cookies from before the sign-in stayed signed out.")
}

fn judge_attackers(baseline: &Baseline, Seen { victim, copy }: &Seen) -> Finding {
    // An app that keeps the attacker's account in the victim's browser fails `next-customer`.
    if !victim.succeeded() || !baseline.lens.look(victim).shows_own_person() {
        return Finding::skipped("The victim was not seen to get their own account over another's session.");
    }
    match shows_other(baseline, copy, victim) {
        Some(evidence) => Finding::fail(format!(
            "A customer signed in with the cookies of another's session, which then had their account: {evidence}."
        )),
        None => either(copy, Sent::Session(victim), "Another's cookies did not get the customer's account."),
    }
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass, Skipped};

    use super::*;
    use crate::samples::{claims, not_asked, sign_in, usual};

    #[test]
    fn cookies_from_before_the_sign_in_must_stay_signed_out() {
        for (statuses, expected) in
            [([200, 401], Pass), ([200, 200], Fail), ([401, 401], Inconclusive), ([200, 500], Inconclusive)]
        {
            let seen = Seen { victim: sign_in(&claims("alpha"), statuses[0], ""), copy: not_asked(statuses[1], "") };
            assert_eq!(judge_anonymous(&seen).outcome(), expected, "{statuses:?}");
        }
    }

    #[test]
    fn the_attackers_session_must_not_become_the_victims() {
        let table = [
            ("alpha-subject", "bravo-subject", Pass),
            ("alpha-subject", "alpha-subject", Fail),
            ("bravo-subject", "bravo-subject", Skipped),
        ];
        for (of_victim, of_copy, expected) in table {
            let seen = Seen {
                victim: sign_in(&claims("alpha"), 200, of_victim),
                copy: sign_in(&claims("bravo"), 200, of_copy),
            };
            assert_eq!(judge_attackers(&usual(), &seen).outcome(), expected, "{of_victim} {of_copy}");
        }
    }
}
