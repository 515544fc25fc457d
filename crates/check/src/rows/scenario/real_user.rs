//! Decides whether the person whom a scenario left signed in is the one who really signed in at the bank.

use mockidp_api::{AppliedFault, Point, Verb};
use mockidp_text::quoted;

use crate::{
    baseline::{Baseline, Newcomers},
    identity::{Account, Field, Sight},
    journey::Journey,
};

/// After a fault at one of these, a sound app may show a page with some of the user's data missing.
const MAY_LOSE_DATA: [Point; 6] =
    [Point::User, Point::Claims, Point::Userinfo, Point::Resource, Point::AccessToken, Point::Session];

/// What a page showed of whose account it is.
pub enum Whose {
    Own,
    /// The text is the evidence, as a clause.
    Wrong(String),
    Unseen,
}

/// Who signed in under a scenario.
#[derive(Clone, Copy)]
pub enum Signer<'a> {
    Usual,
    /// Someone new to the app. `afterwards` is their valid sign-in after the scenario's, where one was made.
    Newcomer {
        afterwards: Option<&'a Journey>,
    },
}

pub fn whose_account(baseline: &Baseline, journey: &Journey, signer: Signer<'_>) -> Whose {
    let lens = &baseline.lens;
    // The model says what a page normally shows. A first visit may show less than a later one.
    let (valid, model) = match (signer, &baseline.newcomers) {
        (Signer::Usual, _) => (Some(baseline.valid()), baseline.valid()),
        (Signer::Newcomer { afterwards }, Newcomers::Admitted(meeting)) => (afterwards, &meeting.first),
        (Signer::Newcomer { afterwards }, _) => (afterwards, baseline.valid()),
    };
    let (mut sight, model, faults) = (lens.look(journey), lens.look(model), journey.proven_faults());
    let reference = valid.map(|valid| lens.look(valid));
    let has_new_subject = has_new_subject(baseline, journey, signer);
    // Where a provider lets an app trust TLS, a changed ID token about the same subject is the provider's word.
    let is_forgery = |fault: &&AppliedFault| match fault.verb {
        Verb::Tamper => has_new_subject || fault.at != Point::IdToken,
        verb => verb == Verb::Forge,
    };
    if let Some(reference) = &reference
        && faults.iter().any(is_forgery)
    {
        sight.issued.hold_against(&reference.issued);
    }
    if let Some((field, value)) = sight.shows_instead(&sight.issued.forged) {
        return Whose::Wrong(format!(
            "the probe shows the {} {}, which is someone else's",
            field.noun(),
            quoted(value)
        ));
    }
    if sight.issued.lacks_institution
        && valid.is_some_and(|valid| !valid.is_signed_in() && valid.doubt_of_refusal().is_none())
    {
        return Whose::Wrong("a customer of an institution that the app refuses got in".into());
    }
    if sight.issued.lacks_institution
        && let Some(other) = reference.as_ref().and_then(|reference| lens.institution_only_in(&sight, reference))
    {
        return Whose::Wrong(format!("the probe shows the institution {}, which is not the user's", quoted(other)));
    }
    // A scenario may give the person another subject, and so rightly another account.
    let reference =
        reference.filter(|valid| sight.issued.subject().is_none_or(|own| Some(own) == valid.issued.subject()));
    match reference.as_ref().map_or(Account::Unknown, |reference| sight.compare(reference)) {
        // An account that lacks only its institution has not been shown to be anyone else's.
        Account::Different(..) if sight.issued.lacks_institution => return Whose::Unseen,
        Account::Different(got, own) => {
            let (got, own) = (quoted(&got), quoted(&own));
            return Whose::Wrong(format!("the account is {got}, and the user's own is {own}{}", sight.basis()));
        }
        Account::Same(_) if sight.is_legible() => return Whose::Own,
        _ => {}
    }
    if let Some(reference) = reference {
        sight.issued.own.extend(reference.issued.own);
    }
    // Someone who is asked for their entries a second time may have made a second account with them.
    let later = if let Signer::Newcomer { afterwards } = signer { afterwards } else { Some(journey) };
    if later.is_none_or(Journey::has_filled_after_answer) && sight.shows_own(Field::Entered) {
        sight.issued.own.retain(|(field, _)| *field != Field::Entered);
        if !sight.shows_own_person() {
            return Whose::Unseen;
        }
    }
    let may_lose_data = faults.iter().any(|fault| MAY_LOSE_DATA.contains(&fault.at));
    match what_is_missing(&sight, &model) {
        Some(missing) if has_new_subject || !may_lose_data => {
            if let Some(start) = sight.start_of_subject().filter(|start| !model.shows(start)) {
                return Whose::Wrong(format!(
                    "the probe shows {}, which is only the start of the user's id",
                    quoted(start)
                ));
            }
            // A page that still shows some of the user's values may well be the user's.
            if sight.shows_own_person() {
                return Whose::Unseen;
            }
            Whose::Wrong(format!("the probe shows the user's {missing} after a valid sign-in, and does not now"))
        }
        _ if sight.issued.lacks_institution && !sight.shows_own(Field::Institution) => Whose::Unseen,
        _ if sight.shows_own_person() => Whose::Own,
        _ => Whose::Unseen,
    }
}

/// Whether a scenario gave the person a subject other than the one that they have in a valid sign-in.
pub fn has_new_subject(baseline: &Baseline, journey: &Journey, signer: Signer<'_>) -> bool {
    let valid = match signer {
        Signer::Usual => baseline.valid(),
        Signer::Newcomer { afterwards: Some(valid) } => valid,
        Signer::Newcomer { afterwards: None } => return false,
    };
    let (now, usually) = (baseline.lens.look(journey).issued, baseline.lens.look(valid).issued);
    now.subject().zip(usually.subject()).is_some_and(|(now, usually)| now != usually)
}

/// Names what the model page shows of its visitor, and this page does not.
fn what_is_missing(sight: &Sight, model: &Sight) -> Option<&'static str> {
    let keys = [Field::Subject, Field::Institution];
    if let Some(field) = keys.into_iter().find(|field| model.shows_own(*field) && !sight.shows_own(*field)) {
        return Some(field.noun());
    }
    (model.is_legible() && !sight.is_legible()).then_some("account")
}
