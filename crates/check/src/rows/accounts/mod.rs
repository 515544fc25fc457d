//! The rows about whether different people get different accounts, and one person keeps one account.

pub mod changed_email;
pub mod near_twins;
pub mod other_institution;
pub mod same_email;
pub mod same_id_at_two_banks;
pub mod two_users;

use mockidp_report::Finding;
use mockidp_text::quoted;

use super::newcomers_refused;
use crate::{
    baseline::{Baseline, Meeting, Newcomers},
    identity::{Account, Field, Sight},
    journey::Journey,
};

const SUBJECT_RULE: &str = "OpenID Connect Core 1.0, section 5.7";

/// Whether a meeting showed that the app keeps two people apart.
enum Apart {
    /// The text ends the verdict's sentence, and says so if the check inferred the accounts' ids.
    Yes(&'static str),
    /// Each page shows its own visitor, by values that the app may have copied from the sign-in into the session.
    ByClaims,
    /// The text is the evidence, as a clause.
    No(String),
    Unseen,
}

/// Returns the survey's meeting of two new users. The error is the finding of a row that cannot do without such users.
pub fn met_newcomers(baseline: &Baseline) -> Result<&Meeting, Finding> {
    match &baseline.newcomers {
        Newcomers::Admitted(meeting) => Ok(meeting),
        Newcomers::Refused(journey) => Err(newcomers_refused().seen_in(journey)),
        Newcomers::NotTried => Err(newcomers_refused()),
    }
}

/// Whether the app is sent this field of a new user.
fn is_sent(baseline: &Baseline, field: Field) -> bool {
    let has_field = |meeting: &Meeting| baseline.lens.look(&meeting.first).issued.own.iter().any(|own| own.0 == field);
    met_newcomers(baseline).is_ok_and(has_field)
}

fn keeps_apart(baseline: &Baseline, meeting: &Meeting) -> Apart {
    let [usual, first, second, again] =
        [baseline.valid(), &meeting.first, &meeting.second, &meeting.first_again].map(|each| baseline.lens.look(each));
    let accounts = second.compare(&first);
    if let Account::Same(account) = &accounts {
        return Apart::No(format!("both have the account {}{}", quoted(account), second.basis()));
    }
    if let Account::Different(now, before) = again.compare(&first) {
        let (before, now) = (quoted(&before), quoted(&now));
        return Apart::No(format!(
            "the second sign-in moved the first person from the account {before} to {now}{}",
            first.basis()
        ));
    }
    if second.named.is_some() && accounts != Account::Unknown {
        return Apart::Yes("");
    }
    let evidence = mix_up(&second, &first, "the second person")
        .or_else(|| mix_up(&again, &second, "the first person"))
        .or_else(|| mix_up(&first, &usual, "a new user"));
    if let Some(evidence) = evidence {
        return Apart::No(evidence);
    }
    if !second.is_legible() {
        return Apart::Unseen;
    }
    let unlike = second.fields_unlike(&first);
    if unlike.iter().any(|field| baseline.lens.tells_accounts_apart(*field)) {
        return Apart::Yes("");
    }
    if accounts != Account::Unknown {
        return Apart::Yes(second.basis());
    }
    if unlike.is_empty() { Apart::Unseen } else { Apart::ByClaims }
}

/// Says how the journey's probe shows the account of the person in another journey, if it does.
pub fn shows_other(baseline: &Baseline, journey: &Journey, other: &Journey) -> Option<String> {
    let (sight, mut theirs) = (baseline.lens.look(journey), baseline.lens.look(other));
    match sight.compare(&theirs) {
        Account::Same(account) => {
            return Some(format!("the probe shows the account {}{}", quoted(&account), sight.basis()));
        }
        Account::Different(..) if sight.named.is_some() => return None,
        _ => theirs.issued.own.retain(|(field, _)| *field != Field::Institution),
    }
    let (field, value) = sight.shows_instead(&theirs.issued.own)?;
    Some(format!("the probe shows the {} {}", field.noun(), quoted(value)))
}

/// Says which of the other person's values the page shows in place of its visitor's own.
fn mix_up(sight: &Sight, other: &Sight, visitor: &str) -> Option<String> {
    let (field, value) = sight.shows_instead(&other.issued.own)?;
    Some(format!("the probe shows {visitor} the {} {}, which is the other's", field.noun(), quoted(value)))
}

fn only_claims() -> Finding {
    Finding::inconclusive(
        "The probe only repeats what each sign-in sent, which hides the account behind it. \
         Show the account's id there, or name the account with --identity.",
    )
}
