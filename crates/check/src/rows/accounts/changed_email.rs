//! A customer changes their email address and name at the provider, and must keep their account.

use mockidp_report::{Finding, RowInfo};
use mockidp_text::quoted;

use super::{SUBJECT_RULE, is_sent, met_newcomers, only_claims};
use crate::{
    Stopped,
    baseline::Baseline,
    evidence::{Sent, admitted, if_refused},
    identity::{Account, Field},
    journey::Journey,
    people::Trait,
    rows::{AppRow, Need, account_unseen, newcomers_refused},
    stage::Stage,
    visitor::Until,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "changed-email",
        group: "Accounts",
        description: "A customer signs in again after changing their email address and name at the provider.",
        risk: "A customer who changes their email address loses their account.",
        advice: "Find accounts by `sub` alone, and treat the other claims as a profile that can change.",
        reference: SUBJECT_RULE,
        asvs: "10.5.2",
        ..RowInfo::USUAL
    },
    duty: "Keep a customer's account when their email address and name change",
    needs: &[Need::Identity],
    grade: |stage| Box::pin(grade(stage)),
};

/// One person's three sign-ins, each in a new browser.
struct Seen {
    before: Journey,
    /// The person has another email address and name.
    changed: Journey,
    /// The person has the first address again, and a third name.
    back: Journey,
    /// The first browser, as it is after the second sign-in and after the third.
    first_browser: [Journey; 2],
}

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    if let Err(untried) = met_newcomers(&stage.baseline) {
        return Ok(untried);
    }
    if !is_sent(&stage.baseline, Field::Email) {
        return Ok(Finding::skipped("The app is sent no email address."));
    }
    let seen = play(stage).await?;
    if !seen.before.succeeded() {
        return Ok(newcomers_refused().seen_in(&seen.before));
    }
    Ok(judge(&stage.baseline, &seen).seen_in(&seen.changed))
}

async fn play(stage: &Stage<'_>) -> Result<Seen, Stopped> {
    let (driver, mut person) = (stage.driver, stage.newcomer());
    let first_email = person.get(Trait::Email);
    let mut customer = driver.begin(driver.order_for(&person).await?, Until::End).await?;
    let before = customer.conclude().await?;

    for each in [Trait::Email, Trait::GivenName, Trait::FamilyName] {
        person.renew(each);
    }
    let changed = driver.sign_in(driver.order_for(&person).await?).await?;
    let after_change = customer.conclude().await?;

    person.set(Trait::Email, first_email);
    person.renew(Trait::GivenName);
    person.renew(Trait::FamilyName);
    let back = driver.sign_in(driver.order_for(&person).await?).await?;
    Ok(Seen { before, changed, back, first_browser: [after_change, customer.conclude().await?] })
}

fn judge(baseline: &Baseline, seen: &Seen) -> Finding {
    if !seen.changed.succeeded() {
        let refused = Finding::fail("The app turned the user down once their email address had changed.");
        return if_refused(&seen.changed, refused);
    }
    let [before, changed, back] = [&seen.before, &seen.changed, &seen.back].map(|each| baseline.lens.look(each));
    let lost = |evidence: &str| Finding::fail(format!("The user got a new account: {evidence}."));
    let kept = |basis: &str| admitted(&seen.changed, Sent::Identity, format!("The user kept their account{basis}."));
    match changed.compare(&before) {
        Account::Different(new, old) => {
            return lost(&format!("it was {}, and became {}{}", quoted(&old), quoted(&new), changed.basis()));
        }
        Account::Same(_) if changed.is_legible() => return kept(changed.basis()),
        _ => {}
    }
    if changed.shows_own(Field::Entered) && !seen.changed.has_filled_after_answer() {
        return kept("");
    }
    let [after_change, after_return] = seen.first_browser.each_ref().map(|each| baseline.lens.look(each));
    if changed.shows_instead(&before.issued.own).is_some() || after_change.fields_from(&changed).next().is_some() {
        return kept("");
    }
    if after_return.fields_from(&back).next().is_some() {
        return lost("the first account took a new name with the first email address, and not with the second");
    }
    // An app that copies the profile at each sign-in shows the third name. An app with two accounts shows the first.
    let shows_new_name = changed.shows_own(Field::GivenName) || changed.shows_own(Field::FamilyName);
    if shows_new_name && back.shows_instead(&before.issued.own).is_some() {
        return lost("the first account came back with the first email address");
    }
    if changed.shows_own(Field::Subject) {
        return kept("");
    }
    if changed.is_legible() { only_claims() } else { account_unseen() }
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};
    use serde_json::json;

    use super::*;
    use crate::samples::{numbered, sign_in};

    #[test]
    fn a_changed_email_must_keep_the_account() {
        let person = |email: &str, name: &str| json!({ "sub": "alpha-subject", "email": email, "given_name": name });
        let people = [
            person("old@example.com", "Namea"),
            person("new@example.com", "Nameb"),
            person("old@example.com", "Namec"),
        ];
        // The pages of the three sign-ins, and what the first browser shows later if that is not its first page.
        let table = [
            (["Namea", "Namea", "Namea"], None, Pass),
            (["alpha-subject Namea", "alpha-subject Nameb", "alpha-subject Namec"], None, Pass),
            (["alpha-subject Namea", "alpha-subject Nameb", "alpha-subject Namea"], None, Fail),
            (["Namea Account #7", "Nameb Account #7", "Namec Account #7"], None, Pass),
            (["Namea Account #7", "Nameb Account #8", "Namec Account #7"], None, Fail),
            (["Namea", "Nameb", "Namec"], None, Inconclusive),
            (["Namea", "Nameb", "Namec"], Some(["Nameb", "Namec"]), Pass),
            (["Namea", "Nameb", "Namec"], Some(["Namea", "Namec"]), Fail),
        ];
        for (pages, later, expected) in table {
            let [before, changed, back] = [0, 1, 2].map(|index| sign_in(&people[index], 200, pages[index]));
            let first_browser = later.unwrap_or([pages[0]; 2]).map(|page| sign_in(&people[0], 200, page));
            let seen = Seen { before, changed, back, first_browser };
            assert_eq!(judge(&numbered(), &seen).outcome(), expected, "{pages:?} {later:?}");
        }
    }
}
