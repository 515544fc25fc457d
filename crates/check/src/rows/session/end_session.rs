//! Credicorp wants a sign-out to send the browser to its end-session endpoint.

use mockidp_report::{Finding, Round, RowInfo};
use url::Url;

use super::{SESSION_ROW, sign_out};
use crate::{
    Stopped,
    evidence::{Sent, refused},
    rows::{AppRow, Need},
    stage::Stage,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "end-session",
        advisory: true,
        round: Round::Independent,
        description: "A customer signs out, and the check watches where the browser is sent.",
        risk: "The customer stays signed in at Credicorp, so the next person at that browser gets in with one click.",
        advice: "After ending your own session, redirect to `end_session_endpoint` with `id_token_hint`.",
        reference: "OpenID Connect RP-Initiated Logout 1.0, section 2",
        asvs: "7.6.1",
        ..SESSION_ROW
    },
    duty: "At Credicorp, send the browser to the end-session endpoint when it signs out",
    needs: &[Need::Identity, Need::Probe, Need::Vendor("credicorp")],
    grade: |stage| Box::pin(grade(stage)),
};

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let endpoint =
        stage.driver.provider().and_then(|provider| Url::parse(provider.end_session_endpoint.as_ref()?).ok());
    let Some(endpoint) = endpoint else { return Ok(Finding::skipped("The provider has no end-session endpoint.")) };
    Ok(sign_out::play(stage).await?.map_or_else(|untried| untried, |seen| judge(&seen, &endpoint).seen_in(&seen.after)))
}

fn judge(seen: &sign_out::Seen, endpoint: &Url) -> Finding {
    if !sign_out::judge(seen).holds() {
        return Finding::skipped("The browser was not seen to sign out of the app itself.");
    }
    match seen.after.pages().find(|page| page.url.path() == endpoint.path()) {
        Some(page) if page.status.is_client_error() => {
            Finding::fail(format!("The provider refused the sign-out: {}.", page.summary()))
        }
        Some(_) => {
            refused(&seen.after.without_visits(), Sent::Session(&seen.before), "The sign-out went on to the provider.")
        }
        None => Finding::fail("The sign-out never sent the browser to the provider's end-session endpoint."),
    }
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Pass};

    use super::*;
    use crate::{
        samples::{claims, not_asked, sign_in, with_visit},
        visitor::Page,
    };

    #[test]
    fn the_provider_must_take_the_sign_out() {
        for (path, status, expected) in [("/end", 200, Pass), ("/end", 400, Fail), ("/bye", 200, Fail)] {
            let after =
                with_visit(not_asked(401, ""), |visit| visit.before_answer.push(Page::sample(path, status, "")));
            let seen = sign_out::Seen { before: sign_in(&claims("usual"), 200, ""), cookies: Vec::new(), after };
            assert_eq!(judge(&seen, &"http://localhost/end".parse().unwrap()).outcome(), expected, "{path} {status}");
        }
    }
}
