//! A customer has ordinary punctuation in their name, address and accounts, and must be able to sign in.

use mockidp_report::{Finding, RowInfo};

use super::DATA_ROW;
use crate::{
    Stopped,
    evidence::{Sent, admitted, if_refused},
    journey::Journey,
    people::Trait,
    rows::{AppRow, WHOLE_VISIT, accounts::met_newcomers},
    stage::Stage,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "punctuation",
        description: "A new customer has an apostrophe, quotes, `&`, `%` and braces in their name, email address and accounts.",
        risk: "Customers such as O'Neil cannot sign in. If their text breaks a query, another's text can rewrite it.",
        advice: "Pass values to queries, templates and cookies as parameters, and never join them into the text.",
        asvs: "1.2.4",
        ..DATA_ROW
    },
    duty: "Sign in a customer who has ordinary punctuation in their name, email address and accounts",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

pub const SAML_ROW: AppRow = ROW.named("saml-punctuation");

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    if let Err(untried) = met_newcomers(&stage.baseline) {
        return Ok(untried);
    }
    let (driver, mut person) = (stage.driver, stage.newcomer());
    // Each value has one apostrophe, so a query that it is joined into does not parse, and changes nothing.
    person.set(Trait::GivenName, "D'Arcy \"Dee\"".into());
    person.set(Trait::FamilyName, "O'Sample-Test, Jr.".into());
    person.set(Trait::Email, format!("o'sample+{}", person.get(Trait::Email).as_str().unwrap_or_default()).into());
    person.set_accounts(&["Mom & Dad's \"fund\"; 100% {saved} <3 a\\b".into()]);
    let journey = driver.sign_in(driver.order_for(&person).await?).await?;
    Ok(judge(&journey).seen_in(&journey))
}

fn judge(journey: &Journey) -> Finding {
    if journey.is_signed_in() {
        return admitted(journey, Sent::Identity, "The app signed the customer in.");
    }
    if journey.probe().status().is_some_and(|status| status.as_u16() == 500) {
        return Finding::fail("The app's page broke for a customer with punctuation in their data.");
    }
    if_refused(journey, Finding::fail("The app turned down a customer with punctuation in their data."))
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, sign_in};

    #[test]
    fn the_customer_must_get_their_page() {
        let outcome = |status| judge(&sign_in(&claims("usual"), status, "")).outcome();
        assert_eq!([200, 401, 500, 429].map(outcome), [Pass, Fail, Fail, Inconclusive]);
    }
}
