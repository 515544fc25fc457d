//! A customer's accounts change at the bank. A page that shows them must show all of them as they are now.

use mockidp_api::Severity;
use mockidp_report::{Finding, RowInfo};

use super::DATA_ROW;
use crate::{
    Stopped,
    evidence::{Sent, admitted},
    identity::Field,
    journey::Journey,
    people::nicknames,
    rows::{AppRow, WHOLE_VISIT, accounts::met_newcomers, sign_in_failed},
    stage::Stage,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "saml-bank-accounts",
        severity: Severity::Outage,
        advisory: true,
        description: "One customer signs in with one account, then with twelve others, and then with none.",
        risk: "Customers miss some of their accounts, or see ones that they no longer have.",
        advice: "Read every account in `USER_ACCOUNTS` at each sign-in, and replace what you had stored.",
        ..DATA_ROW
    },
    duty: "If the probe shows `USER_ACCOUNTS`: show all of the customer's present accounts, and no others",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

/// The nicknames of the customer's accounts in one sign-in, and its journey.
type Seen = (Vec<String>, Journey);

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let driver = stage.driver;
    let other = match met_newcomers(&stage.baseline) {
        Ok(meeting) => stage.baseline.lens.look(&meeting.second),
        Err(untried) => return Ok(untried),
    };
    if !other.shows_own(Field::AccountName) {
        return Ok(Finding::skipped("The probe shows no nickname of USER_ACCOUNTS."));
    }
    let others = other.issued.own.into_iter().filter(|(field, _)| *field == Field::AccountName).map(|(_, name)| name);
    let (mut person, mut seen) = (stage.newcomer(), Vec::new());
    for accounts in [1, 12, 0].map(nicknames) {
        person.set_accounts(&accounts);
        seen.push((accounts, driver.sign_in(driver.order_for(&person).await?).await?));
    }
    Ok(judge(others.collect(), &seen))
}

/// `foreign` begins with the nicknames of another customer's accounts.
fn judge(mut foreign: Vec<String>, seen: &[Seen]) -> Finding {
    let mut finding = sign_in_failed();
    // Other rows judge a customer who is turned down for how many accounts they have.
    for (accounts, journey) in seen.iter().filter(|(_, journey)| journey.succeeded()) {
        let is_shown = |name: &&String| journey.probe().page.as_ref().is_some_and(|page| page.holds(name));
        let (shown, total) = (accounts.iter().filter(is_shown).count(), accounts.len());
        if foreign.iter().any(|name| is_shown(&name)) {
            return Finding::fail("The probe shows an account that the customer does not have now.").seen_in(journey);
        }
        if shown < total {
            return Finding::fail(format!("The probe shows {shown} of the customer's accounts, who has {total}."))
                .seen_in(journey);
        }
        foreign.extend(accounts.iter().cloned());
        finding = admitted(journey, Sent::Identity, "The probe showed the accounts as they were at each sign-in.")
            .seen_in(journey);
    }
    finding
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Pass};

    use super::*;
    use crate::samples::{claims, sign_in};

    #[test]
    fn the_page_must_have_the_present_accounts_and_no_others() {
        for (later, expected) in
            [("Two Three", Pass), ("Two", Fail), ("One Two Three", Fail), ("Two Three Theirs", Fail)]
        {
            let seen = [("One", "One"), ("Two Three", later)].map(|(accounts, page)| {
                (accounts.split(' ').map(String::from).collect(), sign_in(&claims("usual"), 200, page))
            });
            assert_eq!(judge(vec!["Theirs".into()], &seen).outcome(), expected, "{later}");
        }
    }
}
