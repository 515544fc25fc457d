//! The verdicts on whether different people get different accounts, and one person keeps one.

use mockidp_api::{InstitutionInfo, Verdict};
use mockidp_text::quoted;

use super::{Baseline, Judgement, Meeting, Newcomers};
use crate::{
    attempt::Attempt,
    identity::{Account, Field, Sight},
};

/// One person signs in, signs in with another email address and name, and then with the first address and a third name.
pub struct Move {
    pub before: Attempt,
    pub changed: Attempt,
    pub back: Attempt,
    /// The tab of the first sign-in, as it is after the second and after the third.
    pub first_tab: [Attempt; 2],
}

/// What a meeting of two people showed.
enum Apart {
    Yes,
    /// Each page shows its own visitor, by values that the app may have copied from the sign-in into the session.
    ByClaims,
    /// The text is the evidence, as a clause.
    No(String),
    Unseen,
}

pub fn newcomers_refused() -> Judgement {
    let reason = "The app did not sign in a user whom it had never seen, so this could not be tried. \
                  Let it make accounts at sign-in, and give --signed-in-text that is the same for everyone.";
    Judgement::new(Verdict::Inconclusive, reason)
}

/// Returns a line for the end of the report, if the probe names its visitor and showed nothing that the app had stored.
pub fn unseen_store(baseline: &Baseline) -> Option<String> {
    let Newcomers::Admitted(meeting) = &baseline.newcomers else { return None };
    let line = "Stored accounts: the probe showed only what each sign-in sent. If the app keeps accounts, \
                probe a page that shows the stored one's id, or name it with --identity.";
    (baseline.lens.sees_only_claims() && baseline.lens.look(&meeting.first).is_legible()).then(|| line.into())
}

pub fn two_users(baseline: &Baseline, meeting: &Meeting) -> Judgement {
    if !meeting.second.succeeded() {
        let refused = Judgement::new(Verdict::Fail, "The app signed one new user in, and turned the next one down.");
        return Judgement::doubt_of_refusal(&meeting.second).unwrap_or(refused);
    }
    match keeps_apart(baseline, meeting) {
        Apart::Yes | Apart::ByClaims => Judgement::new(Verdict::Pass, "Each of the two has an account of their own."),
        Apart::No(evidence) => Judgement::new(Verdict::Fail, format!("Two people share one account: {evidence}.")),
        Apart::Unseen => Judgement::unseen(),
    }
}

/// Judges a meeting of two people who have the same value of one field.
pub fn lookalikes(baseline: &Baseline, meeting: &Meeting, shared: Field) -> Judgement {
    let noun = shared.noun();
    if !meeting.second.is_signed_in() {
        let refused = Judgement::new(Verdict::Pass, format!("The app turned the second person with that {noun} down."));
        return Judgement::doubt_of_refusal(&meeting.second).unwrap_or(refused);
    }
    match keeps_apart(baseline, meeting) {
        Apart::Yes => Judgement::new(Verdict::Pass, format!("Two people with one {noun} have an account each.")),
        Apart::ByClaims => only_claims(),
        Apart::No(evidence) => {
            Judgement::new(Verdict::Fail, format!("Two people with one {noun} share one account: {evidence}."))
        }
        Apart::Unseen => Judgement::unseen(),
    }
}

/// Judges a meeting of two institutions' customers who have the same `USER_ID`.
pub fn same_id_at_two_banks(baseline: &Baseline, meeting: &Meeting) -> Judgement {
    if !meeting.second.got_identity() {
        return Judgement::new(Verdict::Inconclusive, "The sign-in ended before the response reached the app.");
    }
    if !meeting.second.is_signed_in() {
        let refused = "The app turned the other institution's customer down, which is right if it serves one.";
        return Judgement::doubt_of_refusal(&meeting.second).unwrap_or(Judgement::new(Verdict::Pass, refused));
    }
    let evidence = match keeps_apart(baseline, meeting) {
        Apart::Yes => return Judgement::new(Verdict::Pass, "Each institution's customer has an account of their own."),
        Apart::ByClaims => return only_claims(),
        Apart::No(evidence) => evidence,
        Apart::Unseen if baseline.lens.look(&meeting.second).shows_own(Field::Subject) && reads_the_same(meeting) => {
            "the probe names both by USER_ID alone. If the app does keep them apart, show FI_ID there or give --identity"
                .into()
        }
        Apart::Unseen => return Judgement::unseen(),
    };
    Judgement::new(Verdict::Fail, format!("Customers of two institutions share one account: {evidence}."))
}

/// Judges a sign-in that began at the login URL of `institution`. `earlier` is one of another person.
pub fn routed_to(
    baseline: &Baseline,
    institution: &InstitutionInfo,
    attempt: &Attempt,
    earlier: &Attempt,
) -> Judgement {
    let name = quoted(&institution.id);
    let Some(flow) = &attempt.flow else {
        let refused =
            format!("The app turned the customer of {name} away, which is right if it does not serve that one.");
        return Judgement::doubt_of_refusal(attempt).unwrap_or(Judgement::new(Verdict::Pass, refused));
    };
    if let Some(reached) = flow.institution.as_ref().filter(|reached| **reached != institution.id) {
        return Judgement::new(Verdict::Fail, format!("The app sent the customer of {name} to {}.", quoted(reached)));
    }
    if !attempt.succeeded() {
        let refused = format!("The app sent the customer to {name}, and then did not sign them in.");
        return Judgement::doubt_of_refusal(attempt).unwrap_or(Judgement::new(Verdict::Fail, refused));
    }
    let (sight, earlier) = (baseline.lens.look(attempt), baseline.lens.look(earlier));
    let shared = match sight.compare(&earlier) {
        Account::Same(account) => Some(format!("both have the account {}", quoted(&account))),
        _ => mix_up(&sight, &earlier, "that customer").filter(|_| sight.named.is_none()),
    };
    match shared {
        Some(evidence) => {
            Judgement::new(Verdict::Fail, format!("The customer of {name} is taken for someone else: {evidence}."))
        }
        None if sight.is_legible() => {
            Judgement::new(Verdict::Pass, "Each customer signed in at their own institution.")
        }
        None => Judgement::unseen(),
    }
}

pub fn changed_email(baseline: &Baseline, moved: &Move) -> Judgement {
    if !moved.changed.succeeded() {
        let refused =
            Judgement::new(Verdict::Fail, "The app turned the user down once their email address had changed.");
        return Judgement::doubt_of_refusal(&moved.changed).unwrap_or(refused);
    }
    let [before, changed, back] = [&moved.before, &moved.changed, &moved.back].map(|each| baseline.lens.look(each));
    let lost = |evidence: String| Judgement::new(Verdict::Fail, format!("The user got a new account: {evidence}."));
    let kept = Judgement::new(Verdict::Pass, "The user kept their account.");
    match changed.compare(&before) {
        Account::Different(new, old) => return lost(format!("it was {}, and became {}", quoted(&old), quoted(&new))),
        Account::Same(_) if changed.is_legible() => return kept,
        _ => {}
    }
    let [after_change, after_return] = moved.first_tab.each_ref().map(|each| baseline.lens.look(each));
    if changed.shows_instead(&before.issued.own).is_some() || after_change.fields_from(&changed).next().is_some() {
        return kept;
    }
    if after_return.fields_from(&back).next().is_some() {
        return lost("the first account took a new name with the first email address, and not with the second".into());
    }
    // An app that copies the profile at each sign-in shows the third name. One with two accounts shows the first again.
    let shows_new_name = changed.shows_own(Field::GivenName) || changed.shows_own(Field::FamilyName);
    if shows_new_name && back.shows_instead(&before.issued.own).is_some() {
        return lost("the first account came back with the first email address".into());
    }
    if changed.shows_own(Field::Subject) {
        return kept;
    }
    if changed.is_legible() { only_claims() } else { Judgement::unseen() }
}

fn keeps_apart(baseline: &Baseline, meeting: &Meeting) -> Apart {
    let [usual, first, second, again] =
        [baseline.valid(), &meeting.first, &meeting.second, &meeting.first_again].map(|each| baseline.lens.look(each));
    let accounts = second.compare(&first);
    if let Account::Same(account) = &accounts {
        return Apart::No(format!("both have the account {}", quoted(account)));
    }
    if let Account::Different(now, before) = again.compare(&first) {
        let (before, now) = (quoted(&before), quoted(&now));
        return Apart::No(format!("the second sign-in moved the first person from the account {before} to {now}"));
    }
    if second.named.is_some() && accounts != Account::Unknown {
        return Apart::Yes;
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
    if accounts != Account::Unknown || unlike.iter().any(|field| baseline.lens.tells_accounts_apart(*field)) {
        return Apart::Yes;
    }
    if unlike.is_empty() { Apart::Unseen } else { Apart::ByClaims }
}

fn only_claims() -> Judgement {
    let reason = "The probe only repeats what each sign-in sent, which hides the account behind it. \
                  Show the account's id there, or name the account with --identity.";
    Judgement::new(Verdict::Inconclusive, reason)
}

/// Whether the second person's page has no word of its own, such as the app's own name for their institution.
fn reads_the_same(meeting: &Meeting) -> bool {
    let pages = [&meeting.first, &meeting.second].map(|attempt| attempt.probe.page.as_ref());
    matches!(pages, [Some(first), Some(second)] if second.plain_words().is_subset(&first.plain_words()))
}

/// Says which of the other person's values the page shows in place of its visitor's own.
fn mix_up(sight: &Sight, other: &Sight, visitor: &str) -> Option<String> {
    let (field, value) = sight.shows_instead(&other.issued.own)?;
    Some(format!("the probe shows {visitor} the {} {}, which is the other's", field.noun(), quoted(value)))
}
