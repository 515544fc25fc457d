//! Proves that the app can be graded at all, and says why when it cannot.

use mockidp_api::Step;
use mockidp_text as text;

use crate::{
    Stopped,
    attempt::Attempt,
    browser::{Ending, Failure},
    driver::Driver,
    probe::Standing,
};

/// An anonymous visitor must be signed out, before and after a valid sign-in that must work. Returns that sign-in.
pub async fn calibrate(driver: &mut Driver) -> Result<Attempt, Stopped> {
    let anonymous = driver.probe_anonymously().await;
    if let Some(probe) = &anonymous {
        let summary = &probe.summary;
        match (probe.standing, &driver.options.signed_in_text) {
            (Standing::SignedOut, _) => {}
            (Standing::Unclear, _) => return Err(Stopped(format!("cannot probe the app: {summary}"))),
            (Standing::SignedIn, text) => {
                let fix = match text {
                    Some(_) => "give --signed-in-text that only a signed-in page holds",
                    None => "give a --probe-url that needs a sign-in, or --signed-in-text",
                };
                return Err(Stopped(format!(
                    "an anonymous visitor counts as signed in: {summary}. Either the app admits everyone, \
                     or you need to {fix}"
                )));
            }
        }
    }
    driver.anonymous_status = anonymous.and_then(|probe| probe.status);
    let mut valid = driver.sign_in_validly().await?;
    if valid.met_sign_in_page() && driver.user.is_none() {
        driver.user = driver.control.first_user().await?;
        valid = driver.sign_in_validly().await?;
    }
    let left = matches!(valid.ending, Ending::Failed(_, Failure::Forbidden(_)));
    if left || !valid.succeeded() || wrong_provider(driver, &valid).is_some() {
        return Err(Stopped(format!("a valid sign-in did not work: {}", diagnose(driver, &valid).await?)));
    }
    if let Some(probe) = driver.probe_anonymously().await.filter(|probe| probe.standing == Standing::SignedIn) {
        return Err(Stopped(format!(
            "once one visitor has signed in, an anonymous one counts as signed in too: {}. \
             Keep the user in each visitor's own session",
            probe.summary
        )));
    }
    Ok(valid)
}

/// Two valid sign-ins that overlap. If one spoils the other, a refusal among parallel scenarios would prove nothing.
pub async fn overlap(driver: &Driver) -> Result<[Attempt; 2], Stopped> {
    let open = || driver.open(driver.baseline(), driver.options.timeout);
    let (mut first, mut second) = (open(), open());
    first.go_to_mock().await;
    second.go_to_mock().await;
    first.go_to_end().await;
    second.go_to_end().await;
    Ok([driver.finish(first).await?, driver.finish(second).await?])
}

/// Why a valid sign-in failed, from the first place where it went wrong.
pub async fn diagnose(driver: &Driver, attempt: &Attempt) -> Result<String, Stopped> {
    let journey = attempt.journey().join("; ");
    if let Ending::Failed(url, failure @ (Failure::Forbidden(_) | Failure::Unreachable(_))) = &attempt.ending {
        return Ok(failure.summary(url));
    }
    let Some(flow) = &attempt.flow else {
        return Ok(match attempt.ending {
            Ending::AtMock(_) => journey,
            _ => format!(
                "the app never sent the browser to the mock: {journey}. \
                 --login-url must lead there with no click and no script"
            ),
        });
    };
    if let Some(cause) = wrong_provider(driver, attempt).or_else(|| flow.steps.iter().find_map(refusal)) {
        return Ok(cause);
    }
    if !attempt.delivered {
        return Ok(format!("the mock's answer never got to the app: {journey}"));
    }
    let mut lines = vec![
        match (attempt.got_identity(), attempt.probe.standing) {
            (false, Standing::SignedIn) => {
                "the app never called the token endpoint, yet it signed the visitor in. \
             It admits anyone who reaches its callback"
            }
            (false, _) => {
                "the app never called the token endpoint. Check its token URL, and that it still had its state"
            }
            (true, _) if driver.is_saml() => {
                "the app got a valid SAML response, and the probe does not show a sign-in. \
             Check that it has this mock's certificate and entity ID"
            }
            (true, _) => {
                "the app got valid tokens, and the probe does not show a sign-in. \
             Check that it has this mock's keys and issuer"
            }
        }
        .to_owned(),
    ];
    lines.push(attempt.story());
    if attempt.probe.standing != Standing::SignedIn {
        lines.extend(attempt.last_words.iter().map(|words| format!("The last page said {words}.")));
    }
    lines.extend(attempt.dropped_cookies.iter().cloned());
    // A request with a mangled code, or for a JWKS that does not exist, is recorded outside the sign-in.
    let strays = driver.control.flows_since(&flow.started_at, &[("outcome", "refused")]).await?;
    let stray = strays.iter().filter(|stray| stray.user.is_none()).flat_map(|stray| &stray.steps).find_map(refusal);
    lines.extend(stray.map(|cause| format!("Meanwhile, {cause}.")));
    Ok(lines.join("\n  "))
}

fn wrong_provider(driver: &Driver, attempt: &Attempt) -> Option<String> {
    let (used, checked) = (&attempt.flow.as_ref()?.provider, &driver.options.provider);
    let is_known = driver.info.providers.contains_key(used) || used == crate::settings::SAML;
    (is_known && used != checked)
        .then(|| format!("the app signs in with {used}, not {checked}. Give --provider {used}"))
}

fn refusal(step: &Step) -> Option<String> {
    let note = step.refusal.as_ref()?;
    let fix = note.fix.trim_end_matches('.');
    Some(text::printable(&format!("the mock refused the {} request: {}. {fix}", step.endpoint, note.cause)))
}
