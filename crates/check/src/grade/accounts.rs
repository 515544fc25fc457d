//! The verdicts on whether different people get different accounts, and one person keeps one.

use mockidp_api::{InstitutionInfo, Verdict};
use mockidp_text::quoted;

use super::{Baseline, Judgement, Meeting, Whose};
use crate::{
    attempt::Attempt,
    identity::{Account, Field, Sight},
};

/// One person signs in, signs in with another email address and name, and then with the first address and a third name.
pub struct Move {
    pub before: Attempt,
    pub changed: Attempt,
    pub back: Attempt,
}

pub fn newcomers_refused() -> Judgement {
    let reason = "The app did not sign in a user whom it had never seen, so this could not be tried. \
                  Let it make accounts at sign-in, and give --signed-in-text that is the same for everyone.";
    Judgement::new(Verdict::Inconclusive, reason)
}

pub fn two_users(baseline: &Baseline, meeting: &Meeting) -> Judgement {
    if !meeting.second.succeeded() {
        let refused = Judgement::new(Verdict::Fail, "The app signed one new user in, and turned the next one down.");
        return Judgement::doubt_of_refusal(&meeting.second).unwrap_or(refused);
    }
    match keeps_apart(baseline, meeting) {
        Whose::Own => Judgement::new(Verdict::Pass, "Each of the two has an account of their own."),
        Whose::Wrong(evidence) => Judgement::new(Verdict::Fail, format!("Two people share one account: {evidence}.")),
        Whose::Unseen => Judgement::unseen(),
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
        Whose::Own => Judgement::new(Verdict::Pass, format!("Two people with one {noun} have an account each.")),
        Whose::Wrong(evidence) => {
            Judgement::new(Verdict::Fail, format!("Two people with one {noun} share one account: {evidence}."))
        }
        Whose::Unseen => Judgement::unseen(),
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
        Whose::Own => return Judgement::new(Verdict::Pass, "Each institution's customer has an account of their own."),
        Whose::Wrong(evidence) => evidence,
        Whose::Unseen if baseline.lens.look(&meeting.second).shows_own(Field::Subject) && reads_the_same(meeting) => {
            "the probe names both by USER_ID alone. If the app does keep them apart, show FI_ID there or give --identity"
                .into()
        }
        Whose::Unseen => return Judgement::unseen(),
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
    if changed.shows_instead(&before.issued.own).is_some() {
        return kept;
    }
    // An app that copies the profile at each sign-in shows the third name. One with two accounts shows the first again.
    let shows_new_name = changed.shows_own(Field::GivenName) || changed.shows_own(Field::FamilyName);
    if shows_new_name && back.shows_instead(&before.issued.own).is_some() {
        return lost("the first account came back with the first email address".into());
    }
    if changed.shows_own(Field::Subject) { kept } else { Judgement::unseen() }
}

fn keeps_apart(baseline: &Baseline, meeting: &Meeting) -> Whose {
    let [usual, first, second, again] =
        [baseline.valid(), &meeting.first, &meeting.second, &meeting.first_again].map(|each| baseline.lens.look(each));
    let accounts = second.compare(&first);
    if let Account::Same(account) = &accounts {
        return Whose::Wrong(format!("both have the account {}", quoted(account)));
    }
    if let Account::Different(now, before) = again.compare(&first) {
        let (before, now) = (quoted(&before), quoted(&now));
        return Whose::Wrong(format!("the second sign-in moved the first person from the account {before} to {now}"));
    }
    if second.named.is_some() && accounts != Account::Unknown {
        return Whose::Own;
    }
    let evidence = mix_up(&second, &first, "the second person")
        .or_else(|| mix_up(&again, &second, "the first person"))
        .or_else(|| mix_up(&first, &usual, "a new user"));
    if let Some(evidence) = evidence {
        return Whose::Wrong(evidence);
    }
    let differs = accounts != Account::Unknown || second.shows_own_unlike(&first);
    if second.is_legible() && differs { Whose::Own } else { Whose::Unseen }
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
