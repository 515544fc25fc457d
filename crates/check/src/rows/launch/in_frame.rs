//! The bank opens the app in a frame.

use mockidp_report::{Finding, Outcome, RowInfo};

use super::{
    framing::{Bank, Framing, framing_of},
    judge_launch, launch_order, works,
};
use crate::{
    Launch, Stopped, baseline::Baseline, evidence::if_refused, journey::Journey, rows::AppRow, stage::Stage,
    visitor::Opening,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "launch-in-frame",
        group: "Launch",
        description: "The provider, which is another site, opens the app in a frame.",
        risk: "Customers get an empty frame, or a sign-in that never holds.",
        advice: "Give your cookies `SameSite=None`, `Secure` and `Partitioned`. \
                 Send no `X-Frame-Options`, and list the site that frames your app in `frame-ancestors`.",
        reference: "RFC 6265bis, section 5.7; Content Security Policy Level 3, section 6.4.2",
        ..RowInfo::USUAL
    },
    duty: "Sign the user in inside the provider's frame. It needs `--launch frame`",
    needs: &[],
    grade: |stage| Box::pin(grade(stage)),
};

pub const SAML_ROW: AppRow = AppRow { info: RowInfo { name: "saml-launch-in-frame", ..ROW.info }, ..ROW };

/// A launch that works is played again with third-party cookies blocked, which only a real browser can do.
async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let (driver, baseline) = (stage.driver, &stage.baseline);
    if driver.options.launch != Launch::Frame {
        return Ok(Finding::skipped("If another site shows your app in a frame, give --launch frame."));
    }
    let journey = driver.sign_in(launch_order(driver, Opening::FromBank(Launch::Frame))).await?;
    let finding = judge(baseline, &Bank::of(&driver.info), &journey).seen_in(&journey);
    if !driver.options.browser || finding.outcome() != Outcome::Pass {
        return Ok(finding);
    }
    let strict = driver.sign_in(launch_order(driver, Opening::InStrictFrame)).await?;
    Ok(judge_strict_frame(baseline, &strict).map_or(finding, |worse| worse.seen_in(&strict)))
}

fn judge(baseline: &Baseline, bank: &Bank, journey: &Journey) -> Finding {
    let (mut forbidden, mut others_only) = (None, None);
    // A browser shows no redirect, so the headers of a redirect do not count.
    for page in journey.pages().filter(|page| page.location.is_none()) {
        match framing_of(page, bank) {
            Framing::Allowed => {}
            Framing::Forbidden(header) => forbidden = forbidden.or(Some(header)),
            Framing::OthersOnly(header) => others_only = others_only.or(Some(header)),
        }
    }
    let visit = journey.last_visit();
    let has_cookie_trouble = !visit.cookie_warnings.is_empty() || !visit.withheld_cookies.is_empty();
    let lost_cookie = has_cookie_trouble && !works(baseline, journey);
    if let Some(header) = others_only.filter(|_| forbidden.is_none() && !lost_cookie) {
        let fix = format!("While you test, list {} there too.", bank.origin);
        return Finding::inconclusive(format!("Only other sites may frame the app: {header}. {fix}"));
    }
    let cause = forbidden.map(|header| format!("A browser shows nothing in the frame: {header}."));
    judge_launch(baseline, journey, Vec::from_iter(cause))
}

/// Returns a finding unless the sign-in also works when third-party cookies are blocked.
fn judge_strict_frame(baseline: &Baseline, journey: &Journey) -> Option<Finding> {
    let visit = journey.last_visit();
    if visit.kept_third_party_cookies {
        return Some(Finding::inconclusive(
            "The sign-in works in the frame, but this browser does not block third-party cookies when told to. \
             Name a whole Chromium, Chrome or Edge with --browser-path.",
        ));
    }
    if works(baseline, journey) {
        return None;
    }
    let mut sentences =
        vec!["The sign-in works in the frame, but not when third-party cookies are blocked, as they are in Safari."];
    sentences.extend(visit.cookie_warnings.iter().chain(&visit.withheld_cookies).take(2).map(String::as_str));
    sentences.push("Safari 18.5 to 26.1 also ignores Partitioned, so only a sign-in with no cookie works everywhere.");
    Some(if_refused(journey, Finding::warn(sentences.join(" "))))
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass, Warn};
    use reqwest::header::CONTENT_SECURITY_POLICY;

    use super::*;
    use crate::samples::{claims, sign_in, usual, with_visit};

    #[test]
    fn the_page_must_let_the_bank_frame_it() {
        let table = [
            (200, "frame-ancestors *", Pass),
            (200, "frame-ancestors 'self'", Fail),
            (200, "frame-ancestors https://bank.example", Inconclusive),
            (401, "frame-ancestors *", Fail),
        ];
        for (status, policy, expected) in table {
            let journey = with_visit(sign_in(&claims("usual"), status, "Hello"), |visit| {
                visit.after_answer[0].headers.insert(CONTENT_SECURITY_POLICY, policy.parse().unwrap());
            });
            assert_eq!(judge(&usual(), &Bank::sample(), &journey).outcome(), expected, "{status} {policy}");
        }
    }

    #[test]
    fn needing_third_party_cookies_only_warns() {
        let outcome =
            |status| judge_strict_frame(&usual(), &sign_in(&claims("usual"), status, "")).map(|it| it.outcome());
        assert_eq!([outcome(200), outcome(401)], [None, Some(Warn)]);
    }
}
