//! Someone signs in with another customer's email address or user name, and must not get that customer's account.

use mockidp_api::{Expect, Severity};
use mockidp_report::{Finding, RowInfo};

use super::{Apart, SUBJECT_RULE, is_sent, keeps_apart, met_newcomers, only_claims};
use crate::{
    Stopped,
    baseline::{Baseline, Meeting},
    evidence::{Sent, admitted, refused},
    identity::Field,
    people::Trait,
    rows::{AppRow, Need, account_unseen, newcomers_refused},
    stage::Stage,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "same-email",
        group: "Accounts",
        expect: Expect::Either,
        severity: Severity::Takeover,
        description: "Someone signs in with another customer's email address, and someone with their user name.",
        risk: "Whoever shares an email address or a user name with a customer, or takes it on, gets their account.",
        advice: "Find accounts by `sub` alone. An email address or a user name is neither unique nor proven.",
        reference: SUBJECT_RULE,
        asvs: "10.5.2",
        ..RowInfo::USUAL
    },
    duty: "Refuse someone with another customer's email address or user name, or give them an account of their own",
    needs: &[Need::Identity],
    grade: |stage| Box::pin(async { Ok(judge(&stage.baseline, &play(stage).await?)) }),
};

/// Returns a meeting of two lookalikes for each field that the app is sent.
async fn play(stage: &Stage<'_>) -> Result<Vec<(Field, Meeting)>, Stopped> {
    let (driver, mut meetings) = (stage.driver, Vec::new());
    for (field, shared) in [(Field::Email, Trait::Email), (Field::Username, Trait::Username)] {
        if is_sent(&stage.baseline, field) {
            let (first, mut second) = (stage.newcomer(), stage.newcomer());
            second.set(shared, first.get(shared));
            let (one, two) = (driver.order_for(&first).await?, driver.order_for(&second).await?);
            meetings.push((field, Meeting::hold(driver, one, two).await?));
        }
    }
    Ok(meetings)
}

fn judge(baseline: &Baseline, meetings: &[(Field, Meeting)]) -> Finding {
    if let Err(untried) = met_newcomers(baseline) {
        return untried;
    }
    let findings = meetings.iter().map(|(field, met)| judge_meeting(baseline, met, *field).seen_in(&met.second));
    findings.fold(Finding::skipped("The app is sent no email address and no user name."), Finding::or_worse)
}

fn judge_meeting(baseline: &Baseline, meeting: &Meeting, shared: Field) -> Finding {
    let noun = shared.noun();
    if !meeting.first.succeeded() {
        return newcomers_refused();
    }
    if !meeting.second.is_signed_in() {
        return refused(
            &meeting.second,
            Sent::Identity,
            format!("The app turned the second person with that {noun} down."),
        );
    }
    match keeps_apart(baseline, meeting) {
        Apart::Yes(basis) => admitted(
            &meeting.second,
            Sent::Identity,
            format!("Two people with one {noun} have an account each{basis}."),
        ),
        Apart::ByClaims => only_claims(),
        Apart::No(evidence) => Finding::fail(format!("Two people with one {noun} share one account: {evidence}.")),
        Apart::Unseen => account_unseen(),
    }
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, meeting, numbered};

    #[test]
    fn a_shared_email_proves_nothing_but_the_apps_own_id_does() {
        let mut twin = claims("bravo");
        twin["email"] = "alpha@example.com".into();
        let first = "alpha@example.com Account #7 at 12:00:00 token t1 visit 1 since 09:00";
        let table = [
            ("alpha@example.com Account #8 at 12:00:00 token t1 visit 1 since 09:00", Pass),
            ("alpha@example.com Account #7 at 12:00:09 token t2 visit 2 since 09:09", Fail),
            ("alpha@example.com", Inconclusive),
        ];
        for (second, expected) in table {
            let met = meeting(&twin, [first, second, first]);
            assert_eq!(judge_meeting(&numbered(), &met, Field::Email).outcome(), expected, "{second}");
        }
    }
}
