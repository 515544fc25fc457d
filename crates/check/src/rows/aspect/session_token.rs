//! The session token must be one customer's secret, and the only token that opens the probe.

use mockidp_api::Severity;
use mockidp_report::{Finding, Outcome, RowInfo};
use reqwest::StatusCode;

use super::ASPECT_ROW;
use crate::{
    Stopped,
    aspect::{BackEnd, Exchange, Script, cors, made_up_token},
    evidence::answered,
    probe::{Probe, Standing},
    randomness::is_guessable,
    rows::AspectRow,
    settings::UrlTemplate,
    visitor::Page,
};

pub const ROW: AspectRow = AspectRow {
    info: RowInfo {
        name: "aspect-session-token",
        description: "Two customers sign in. The probe is asked with a session's bearer token, a made-up one, and none.",
        risk: "A customer who has signed in cannot use the session.",
        advice: "Take the session token from Authorization: Bearer, and take no token that you did not issue.",
        asvs: "7.2.2 7.2.3",
        ..ASPECT_ROW
    },
    duty: "Give a positive number in `expiresIn`, and open `--probe-url` to the session's token. If only its CORS refuses, the row warns. It is a takeover if two \
           customers get the same token, if the token is the `sub`, or if the probe takes a made-up token, such as \
           the session's JWT with a wrong signature",
    needs: &[],
    grade: |back_end| Box::pin(grade(back_end)),
};

const NEW_TOKEN: &str = "Make a new random token for each sign-in.";

/// The probe's answers to three bearer tokens.
struct Seen {
    none: Probe,
    made_up: Probe,
    own: Probe,
}

async fn grade(back_end: &BackEnd<'_>) -> Result<Finding, Stopped> {
    let script = &back_end.script;
    let newcomer = script.post(&script.valid_code(Some(&back_end.newcomer().await?)).await?).await?;
    if let Some(failure) = judge_secrecy(&back_end.baseline.valid, &newcomer) {
        return Ok(failure);
    }
    if !back_end.baseline.valid.has_lifetime() {
        return Ok(no_lifetime().seen_in(&back_end.baseline.valid));
    }
    let tokens = [&back_end.baseline.valid, &newcomer].map(Exchange::session_token);
    if let [Some(one), Some(other)] = &tokens
        && is_guessable(&[one, other])
    {
        let warning = Finding::warn("Two customers' session tokens differ in under 64 bits.");
        let warning =
            warning.at_stake(Severity::Hardening, "An outsider may be able to guess a customer's token.", NEW_TOKEN);
        return Ok(warning.or_worse(try_probe(script).await?));
    }
    try_probe(script).await
}

async fn try_probe(script: &Script<'_>) -> Result<Finding, Stopped> {
    let Some(url) = &script.options.probe_url else {
        return Ok(Finding::skipped("Give --probe-url: a URL that takes the session token as a bearer token."));
    };
    let exchange = script.sign_in_validly().await?;
    let Some(token) = exchange.session_token() else {
        return Ok(Finding::inconclusive("The back end gave no session to try."));
    };
    let (finding, origin) = (judge(&exchange, &play(script, url, &token).await?), &script.origin);
    if finding.outcome() == Outcome::Pass
        && let Ok(page) = script.preflight_of_probe(url).await?
        && let Err(flaw) = cors::check_preflight(&page, origin, "Authorization")
    {
        return Ok(finding.warning(format!(
            "A browser at {origin} refuses the probe's preflight: {flaw}. \
             That is right only if the Aspect's script never calls the probe."
        )));
    }
    Ok(finding)
}

async fn play(script: &Script<'_>, url: &UrlTemplate, token: &str) -> Result<Seen, Stopped> {
    // An API may word its refusal of a bad token otherwise than that of no token, so only the statuses are compared.
    let read = |answer: Result<Page, String>, anonymous: Option<StatusCode>| match answer {
        Ok(page) => {
            let status = page.status;
            let probe = Probe::of(page, script.options.signed_in_text.as_deref(), &[]);
            let is_refusal = status.is_client_error() && status != StatusCode::TOO_MANY_REQUESTS;
            let is_clear =
                probe.standing == Standing::SignedIn || is_refusal || anonymous.is_none_or(|it| it == status);
            if is_clear { probe } else { Probe { standing: Standing::Unclear, ..probe } }
        }
        Err(summary) => Probe::without_page(Standing::Unclear, summary),
    };
    let none = read(script.probe(url, None).await?, None);
    let own = read(script.probe(url, Some(token)).await?, none.status());
    let made_up = read(script.probe(url, Some(&made_up_token(token))).await?, none.status());
    Ok(Seen { none, made_up, own })
}

/// Returns a failure if two customers got the same token, or if the token is the customer's `sub`.
fn judge_secrecy(usual: &Exchange, newcomer: &Exchange) -> Option<Finding> {
    let token = usual.session_token()?;
    let (reason, risk) = if newcomer.session_token().as_ref() == Some(&token) {
        ("Two customers got the same session token.", "The back end cannot tell whose account a request is for.")
    } else if usual.subject().is_some_and(|subject| *subject == token) {
        ("The session token is the customer's sub.", "Whoever learns a customer's id gets in, and it never changes.")
    } else {
        return None;
    };
    Some(Finding::fail(reason).at_stake(Severity::Takeover, risk, NEW_TOKEN))
}

fn no_lifetime() -> Finding {
    Finding::fail("The back end's answer has no positive number in expiresIn.").at_stake(
        Severity::Outage,
        "Candescent's sample scripts throw on such an answer, so nobody signs in.",
        "Give the session's lifetime in `expiresIn`, in seconds.",
    )
}

/// `exchange` is the sign-in that gave the session's token.
fn judge(exchange: &Exchange, Seen { none, made_up, own }: &Seen) -> Finding {
    let (finding, shown) = match [none.standing, made_up.standing, own.standing] {
        [Standing::SignedIn, ..] => {
            (Finding::inconclusive("The probe is open to everyone. Give one that needs a session."), none)
        }
        [_, Standing::SignedIn, _] => {
            let failure = Finding::fail("The probe opened to a made-up token.");
            (failure.at_stake(Severity::Takeover, "Anyone gets in, with no sign-in.", ROW.info.advice), made_up)
        }
        [_, _, Standing::SignedOut] => (Finding::fail("The probe refused the session's own token."), own),
        [_, Standing::SignedOut, Standing::SignedIn] => {
            (answered(exchange, "Only the session's token opened the probe."), own)
        }
        [_, Standing::Unclear, Standing::SignedIn] => {
            (Finding::inconclusive("The probe broke on a made-up token."), made_up)
        }
        [_, _, Standing::Unclear] => {
            (Finding::inconclusive("The probe gave no clear answer to the session's token."), own)
        }
    };
    finding.after(format!("{}.", shown.summary))
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{SESSION, exchange};

    #[test]
    fn only_the_sessions_own_token_may_open_the_probe() {
        let table = [
            ([401, 401, 200], Pass),
            ([401, 200, 200], Fail),
            ([401, 401, 401], Fail),
            ([200, 200, 200], Inconclusive),
            ([401, 500, 200], Inconclusive),
            ([401, 401, 500], Inconclusive),
        ];
        for (statuses, expected) in table {
            let probe = |status| Probe::of(Page::sample("/me", status, ""), None, &[Page::sample("/me", 401, "")]);
            let [none, made_up, own] = statuses.map(probe);
            assert_eq!(
                judge(&exchange(200, SESSION), &Seen { none, made_up, own }).outcome(),
                expected,
                "{statuses:?}"
            );
        }
    }

    #[test]
    fn the_token_is_neither_shared_nor_the_subject() {
        let subject = r#"{"sessionToken": "usual-subject"}"#;
        let fails = |usual, newcomer| judge_secrecy(&exchange(200, usual), &exchange(200, newcomer)).is_some();
        assert_eq!([fails(SESSION, SESSION), fails(subject, SESSION), fails(SESSION, subject)], [true, true, false]);
    }
}
