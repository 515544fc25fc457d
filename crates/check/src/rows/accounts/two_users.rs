//! Two people sign in, and each must get an account of their own.

use mockidp_api::Severity;
use mockidp_report::{Finding, RowInfo};

use super::{Apart, SUBJECT_RULE, keeps_apart, met_newcomers};
use crate::{
    baseline::{Baseline, Meeting},
    evidence::{Sent, admitted, if_refused},
    rows::{AppRow, Need, account_unseen},
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "two-users",
        group: "Accounts",
        severity: Severity::Takeover,
        description: "Two people sign in, each in a browser of their own.",
        risk: "One customer sees another's account.",
        advice: "Key accounts on `sub` (with the issuer, if you have several), and keep the account in each visitor's own session.",
        reference: SUBJECT_RULE,
        asvs: "10.5.2",
        ..RowInfo::USUAL
    },
    duty: "Give two people an account each, and keep the first in theirs after the second has signed in",
    needs: &[Need::Identity],
    // The survey has played this row already.
    grade: |stage| {
        let judged = |meeting: &Meeting| judge(&stage.baseline, meeting).seen_in(&meeting.second);
        Box::pin(std::future::ready(Ok(met_newcomers(&stage.baseline).map_or_else(|untried| untried, judged))))
    },
};

pub const SAML_ROW: AppRow = AppRow {
    info: RowInfo {
        name: "saml-two-users",
        advice: "Key accounts on `FI_ID` and `USER_ID` together, and keep the account in each visitor's own session.",
        reference: "",
        ..ROW.info
    },
    ..ROW
};

fn judge(baseline: &Baseline, meeting: &Meeting) -> Finding {
    if !meeting.second.succeeded() {
        let refused = Finding::fail("The app signed one new user in, and turned the next one down.");
        return if_refused(&meeting.second, refused);
    }
    match keeps_apart(baseline, meeting) {
        Apart::Yes(basis) => {
            admitted(&meeting.second, Sent::Identity, format!("Each of the two has an account of their own{basis}."))
        }
        Apart::ByClaims => admitted(&meeting.second, Sent::Identity, "Each of the two has an account of their own."),
        Apart::No(evidence) => Finding::fail(format!("Two people share one account: {evidence}.")),
        Apart::Unseen => account_unseen(),
    }
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, meeting, usual};

    #[test]
    fn two_users_must_each_see_their_own_values() {
        let table = [
            (["alpha-subject", "bravo-subject", "alpha-subject"], Pass),
            (["ALPHA@example.com", "<b>bravo&#64;example.com</b>", "alpha@example.com"], Pass),
            (["alpha-subject", "alpha-subject", "alpha-subject"], Fail),
            (["alphagiven", "bravogiven", "bravogiven"], Fail),
            (["usual-subject", "usual-subject", "usual-subject"], Fail),
            (["Signed in", "Signed in", "Signed in"], Inconclusive),
        ];
        for (pages, expected) in table {
            assert_eq!(judge(&usual(), &meeting(&claims("bravo"), pages)).outcome(), expected, "{pages:?}");
        }
    }
}
