//! A customer of each institution opens the app, and must be sent to that institution.

use mockidp_api::{Expect, Severity};
use mockidp_report::{Finding, RowInfo};
use mockidp_text::quoted;

use super::{met_newcomers, mix_up};
use crate::{
    Stopped,
    baseline::Baseline,
    driver::Order,
    evidence::{Sent, admitted, if_refused, refused},
    identity::Account,
    journey::Journey,
    rows::{AppRow, Need, account_unseen},
    stage::Stage,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "other-institution",
        group: "Accounts",
        expect: Expect::Either,
        description: "A customer of each institution opens the app at that institution's login URL.",
        risk: "Customers of your other institutions cannot sign in.",
        advice: "Take the institution from the launch URL, and send the browser to its own authorize endpoint.",
        ..RowInfo::USUAL
    },
    duty: "Send each institution's customer to that institution, or turn them away. It needs `{fi}` or `{fi_id}` in \
           `--login-url`, and tries the first ten",
    needs: &[Need::Identity, Need::Institutions],
    grade: |stage| Box::pin(grade(stage)),
};

/// A config may list hundreds of institutions, and an app routes them all by the same code.
const MOST_INSTITUTIONS: usize = 10;

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    if !stage.driver.options.names_institution() {
        return Ok(Finding::skipped(
            "If the app serves several institutions, put {fi} or {fi_id} in --login-url or --fill.",
        ));
    }
    if stage.driver.info.institutions.len() < 2 {
        return Ok(Finding::skipped("The mock has one institution. Add another under [[institutions]]."));
    }
    if let Err(untried) = met_newcomers(&stage.baseline) {
        return Ok(untried);
    }
    let seen = play(stage).await?;
    let findings = seen.iter().map(|(id, journey)| judge(&stage.baseline, id, journey).seen_in(journey));
    Ok(findings.fold(Finding::skipped(""), Finding::or_worse))
}

/// Returns each institution's id with the journey of its customer.
async fn play(stage: &Stage<'_>) -> Result<Vec<(String, Journey)>, Stopped> {
    let (driver, mut seen) = (stage.driver, Vec::new());
    // The first institution comes last, so that the row speaks of another one unless the first does worse.
    let mut chosen: Vec<_> = driver.info.institutions.iter().take(MOST_INSTITUTIONS).collect();
    chosen.rotate_left(1);
    for institution in chosen {
        let order = Order { institution: Some(institution.clone()), ..driver.order_for(&stage.newcomer()).await? };
        seen.push((institution.id.clone(), driver.sign_in(order).await?));
    }
    Ok(seen)
}

fn judge(baseline: &Baseline, institution: &str, journey: &Journey) -> Finding {
    let name = quoted(institution);
    let Some(flow) = journey.flow() else {
        let reason =
            format!("The app turned the customer of {name} away, which is right if it does not serve that one.");
        return refused(journey, Sent::Login, reason);
    };
    if let Some(reached) = flow.institution.as_ref().filter(|reached| *reached != institution) {
        return Finding::fail(format!("The app sent the customer of {name} to {}.", quoted(reached)));
    }
    if !journey.succeeded() {
        let reason = format!("The app sent the customer to {name}, and then did not sign them in.");
        return if_refused(journey, Finding::fail(reason));
    }
    let (sight, usual) = (baseline.lens.look(journey), baseline.lens.look(baseline.valid()));
    let shared = match sight.compare(&usual) {
        Account::Same(account) => Some(format!("both have the account {}{}", quoted(&account), sight.basis())),
        _ => mix_up(&sight, &usual, "that customer").filter(|_| sight.named.is_none()),
    };
    match shared {
        Some(evidence) => Finding::fail(format!("The customer of {name} is taken for someone else: {evidence}."))
            .at_stake(
                Severity::Takeover,
                "A customer of one institution gets the account of a customer of another.",
                "Key accounts on `sub` together with the institution at which the sign-in began.",
            ),
        None if sight.is_legible() => {
            admitted(journey, Sent::Identity, "Each customer signed in at their own institution.")
        }
        None => account_unseen(),
    }
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, sign_in, usual, with_flow};

    #[test]
    fn the_customer_must_reach_their_own_institution_and_their_own_account() {
        let table = [
            ("south", 200, "alpha-subject", Pass),
            ("north", 200, "alpha-subject", Fail),
            ("south", 401, "Who?", Fail),
            ("south", 429, "Slow down", Inconclusive),
            ("south", 200, "usual-subject", Fail),
            ("south", 200, "Signed in", Inconclusive),
        ];
        for (reached, status, page, expected) in table {
            let journey = sign_in(&claims("alpha"), status, page);
            let journey = with_flow(journey, |flow| flow.institution = Some(reached.into()));
            assert_eq!(judge(&usual(), "south", &journey).outcome(), expected, "{reached} {page}");
        }
    }
}
