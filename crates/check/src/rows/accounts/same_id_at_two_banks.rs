//! Customers of two institutions have the same `USER_ID`, and must not share an account.

use mockidp_api::{Expect, Severity};
use mockidp_report::{Finding, RowInfo};

use super::{Apart, keeps_apart, met_newcomers, only_claims};
use crate::{
    Stopped,
    baseline::{Baseline, Meeting},
    evidence::{Sent, admitted, refused},
    identity::Field,
    people::Trait,
    rows::{AppRow, Need, account_unseen},
    stage::Stage,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "saml-other-institution",
        group: "Accounts",
        expect: Expect::Either,
        severity: Severity::Takeover,
        description: "A customer of another institution signs in, with the `USER_ID` of a customer of the first.",
        risk: "A `USER_ID` is unique only within its institution, so one bank's customer gets another's account.",
        advice: "Key accounts on `FI_ID` and `USER_ID` together. If you serve one institution, refuse any other `FI_ID`.",
        asvs: "6.8.1",
        ..RowInfo::USUAL
    },
    duty: "Refuse another institution's customer who has the same `USER_ID`, or give them an account of their own",
    needs: &[Need::Identity],
    grade: |stage| {
        Box::pin(async { play(stage).await.map(|meeting| judge(&stage.baseline, &meeting).seen_in(&meeting.second)) })
    },
};

/// The second customer signs in under the built-in scenario that has this row's name. An app that takes no new users is
/// tried with the usual user, as a customer of both institutions.
async fn play(stage: &Stage<'_>) -> Result<Meeting, Stopped> {
    let driver = stage.driver;
    let (one, two) = if met_newcomers(&stage.baseline).is_ok() {
        let (first, mut second) = (stage.newcomer(), stage.newcomer());
        second.set(Trait::HostId, first.get(Trait::HostId));
        (driver.order_for(&first).await?, driver.order_for(&second).await?)
    } else {
        (driver.valid_order(), driver.valid_order())
    };
    Meeting::hold(driver, one, two.with_scenario(ROW.info.name)).await
}

fn judge(baseline: &Baseline, meeting: &Meeting) -> Finding {
    if !meeting.first.succeeded() {
        return Finding::inconclusive("The app turned down the first institution's customer.");
    }
    if !meeting.second.got_identity() {
        return Finding::inconclusive("The sign-in ended before the response reached the app.");
    }
    if !meeting.second.is_signed_in() {
        let reason = "The app turned the other institution's customer down, which is right if it serves one.";
        return refused(&meeting.second, Sent::Identity, reason);
    }
    match keeps_apart(baseline, meeting) {
        Apart::Yes(basis) => admitted(
            &meeting.second,
            Sent::Identity,
            format!("Each institution's customer has an account of their own{basis}."),
        ),
        Apart::ByClaims => only_claims(),
        Apart::No(evidence) => Finding::fail(format!("Customers of two institutions share one account: {evidence}.")),
        Apart::Unseen if baseline.lens.look(&meeting.second).shows_own(Field::Subject) && reads_the_same(meeting) => {
            Finding::inconclusive(
                "The probe names both customers by USER_ID alone, so they may share one account. \
                 Show FI_ID there, or name the account with --identity.",
            )
        }
        Apart::Unseen => account_unseen(),
    }
}

/// Whether the second person's page has no word of its own, such as the app's own name for their institution.
fn reads_the_same(meeting: &Meeting) -> bool {
    let pages = [&meeting.first, &meeting.second].map(|journey| journey.probe().page.as_ref());
    matches!(pages, [Some(first), Some(second)] if second.plain_words().is_subset(&first.plain_words()))
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, meeting, sign_in, usual};

    #[test]
    fn pages_that_read_the_same_only_raise_a_suspicion() {
        let first = "alpha-subject of North at 12:00";
        for (second, suspects) in
            [("alpha-subject of North at 12:01", true), ("alpha-subject of South at 12:01", false)]
        {
            let finding = judge(&usual(), &meeting(&claims("alpha"), [first, second, first]));
            assert_eq!((finding.outcome(), finding.reason.contains("may share")), (Inconclusive, suspects), "{second}");
        }
    }

    #[test]
    fn the_row_passes_by_a_name_only_if_the_app_stores_names() {
        let mut twin = claims("bravo");
        twin["sub"] = "alpha-subject".into();
        let first = "alpha-subject alphagiven";
        let met = meeting(&twin, [first, "alpha-subject bravogiven", first]);
        let mut baseline = usual();
        assert_eq!(judge(&baseline, &met).outcome(), Inconclusive);
        baseline.lens.learn_stored(&met.first, &sign_in(&twin, 200, first));
        assert_eq!(judge(&baseline, &met).outcome(), Pass);
    }
}
