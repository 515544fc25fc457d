//! The verdict on a valid sign-in that began on the bank's page, under the rules that hold between two sites.

use mockidp_api::{Endpoint, Verdict};

use super::{
    Bank, Baseline, Judgement,
    framing::{Framing, framing_of},
};
use crate::{Launch, attempt::Attempt, visitor::Ending};

pub fn judge(baseline: &Baseline, launch: Launch, bank: &Bank, attempt: &Attempt) -> Judgement {
    let framings = if launch == Launch::Frame { framings(attempt, bank) } else { Vec::new() };
    let mut causes: Vec<String> = Vec::new();
    if let Some(Framing::Forbidden(header)) = framings.iter().find(|each| matches!(each, Framing::Forbidden(_))) {
        causes.push(format!("A browser shows nothing in the bank's frame: {header}."));
    }
    let works = attempt.succeeded() && !landed_signed_out(baseline, attempt);
    if !works {
        causes.extend(attempt.transcript.cookie_warnings.iter().take(2).cloned());
        causes.extend(attempt.transcript.withheld_cookies.iter().take(2).cloned());
    }
    if !causes.is_empty() {
        return Judgement::new(Verdict::Fail, format!("The sign-in does not work from the bank. {}", causes.join(" ")));
    }
    if let Some(Framing::OthersOnly(header)) = framings.first() {
        let fix = format!("While you test, list {} there too.", bank.origin);
        return Judgement::new(Verdict::Inconclusive, format!("Only other sites may frame the app: {header}. {fix}"));
    }
    if works {
        return Judgement::new(Verdict::Pass, "The app signed the user in.");
    }
    let reason = if attempt.called(Endpoint::Launch) && baseline.valid().called(Endpoint::Sso) {
        "The app turned down the bank's launch. It takes only a response to its own request, and production sends none."
    } else {
        "The app turned down a valid sign-in that came from another site."
    };
    Judgement::doubt_of_refusal(attempt).unwrap_or(Judgement::new(Verdict::Fail, reason))
}

/// Returns a warning if a sign-in that works in the frame does not when third-party cookies are blocked.
pub fn judge_strict_frame(baseline: &Baseline, attempt: &Attempt) -> Option<Judgement> {
    if attempt.transcript.kept_third_party_cookies {
        let reason = "The sign-in works in the frame, but this browser does not block third-party cookies when told to. \
                      Name a whole Chromium, Chrome or Edge with --browser-path.";
        return Some(Judgement::new(Verdict::Inconclusive, reason));
    }
    if attempt.succeeded() && !landed_signed_out(baseline, attempt) {
        return None;
    }
    let transcript = &attempt.transcript;
    let mut sentences =
        vec!["The sign-in works in the frame, but not when third-party cookies are blocked, as they are in Safari."];
    sentences.extend(transcript.cookie_warnings.iter().chain(&transcript.withheld_cookies).take(2).map(String::as_str));
    sentences.push("Safari 18.5 to 26.1 also ignores Partitioned, so only a sign-in with no cookie works everywhere.");
    Some(Judgement::doubt_of_refusal(attempt).unwrap_or_else(|| Judgement::warning(sentences.join(" "))))
}

/// Returns what stands in the way of a frame, for each page that a browser would show. It shows no redirect.
fn framings(attempt: &Attempt, bank: &Bank) -> Vec<Framing> {
    let pages = attempt.transcript.before_answer.iter().chain(&attempt.transcript.after_answer);
    let shown = pages.filter(|page| page.location.is_none());
    shown.map(|page| framing_of(page, bank)).filter(|framing| *framing != Framing::Allowed).collect()
}

/// A Strict session cookie is left out of the redirect that ends the sign-in, and sent with the next click. So the
/// probe finds the user signed in, while the page that they see is another than usual.
fn landed_signed_out(baseline: &Baseline, attempt: &Attempt) -> bool {
    let (transcript, usual) = (&attempt.transcript, &baseline.valid().transcript);
    if transcript.withheld_cookies.is_empty() || !matches!(usual.ending, Ending::Landed) {
        return false;
    }
    let (Ending::Landed, Some(landing)) = (&transcript.ending, transcript.after_answer.last()) else { return true };
    let landings = baseline.usual.iter().filter(|each| each.succeeded());
    let landings: Vec<_> = landings.filter_map(|each| each.transcript.after_answer.last()).collect();
    let steady_words = landings.iter().map(|page| page.plain_words()).reduce(|all, next| &all & &next);
    landings.iter().all(|page| page.status != landing.status)
        || !steady_words.unwrap_or_default().is_subset(&landing.plain_words())
}
