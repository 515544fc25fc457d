//! Finds the institution, origin and client that the back end serves, and makes sure that a valid sign-in works.

use mockidp_api::{Endpoint, Info, InstitutionInfo, Step};
use mockidp_text as text;
use reqwest::header::ORIGIN;

use super::{cors, exchange::Exchange, script::Script};
use crate::{Stopped, net, visitor::Failure};

/// What the back end does when nothing is wrong.
pub struct Baseline {
    pub valid: Exchange,
    pub preflights: Vec<Preflight>,
}

/// How the back end answers the preflights from one institution's pages.
pub struct Preflight {
    /// The origin that it allows, or else the one that it came nearest to allowing.
    pub origin: String,
    pub flaw: Option<String>,
}

pub async fn calibrate(script: &mut Script<'_>, info: &Info) -> Result<Baseline, Stopped> {
    let mut preflights = Vec::new();
    for institution in &info.institutions {
        preflights.push(preflight_from(script, institution).await?);
    }
    let served = preflights.iter().position(|each| each.flaw.is_none()).unwrap_or(0);
    if let Some((institution, preflight)) = info.institutions.get(served).zip(preflights.get(served)) {
        (script.institution, script.origin) = (institution.clone(), preflight.origin.clone());
    }
    // Under `--login page` the mock has no bank session for a request that names nobody.
    if script.user.is_none() && script.valid_code(None).await.is_err() {
        script.user = script.control.first_user().await?;
    }
    let mut valid = script.sign_in_validly().await?;
    if !valid.got_tokens()
        && let Some(client_id) = client_of_back_end(script).await?.filter(|id| *id != script.client_id)
    {
        script.client_id = client_id;
        valid = script.sign_in_validly().await?;
    }
    let is_success = valid.status().is_some_and(|status| status.is_success());
    // A session for a code that was never redeemed is a finding, which the rows report.
    if valid.has_session() && is_success {
        return Ok(Baseline { valid, preflights });
    }
    Err(Stopped(format!("a valid sign-in does not work: {}", diagnose(&valid, &preflights))))
}

async fn preflight_from(script: &Script<'_>, institution: &InstitutionInfo) -> Result<Preflight, Stopped> {
    let origins = match script.options.headers.get(ORIGIN) {
        Some(given) => vec![net::header_text(given)],
        None => cors::origins_of(institution, &script.bank_url()?),
    };
    let (url, mut nearest) = (script.back_end.url_for(Some(institution))?, None);
    for origin in origins {
        let (flaw, is_allowed) = match script.preflight(institution, &origin).await? {
            Ok(page) => (
                cors::check_preflight(&page, &origin, "Content-Type").err(),
                cors::check_origin(&page, &origin).is_ok(),
            ),
            Err(failure @ Failure::Unreachable(_)) => {
                return Err(Stopped(format!("{}. Start the back end, or correct --aspect-url", failure.summary(&url))));
            }
            // No other origin would fare better with a back end that does not answer.
            Err(failure) => (Some(failure.summary(&url)), true),
        };
        let preflight = Preflight { origin, flaw };
        if is_allowed {
            return Ok(preflight);
        }
        nearest.get_or_insert(preflight);
    }
    nearest.ok_or_else(|| Stopped("the institution has no origin. Give one with --header 'Origin: URL'".into()))
}

/// Learns the back end's client from the journal's record of a code that belongs to no client.
async fn client_of_back_end(script: &Script<'_>) -> Result<Option<String>, Stopped> {
    let code = script.made_up_code().await?;
    script.post(&code).await?;
    let filter = [("provider", script.options.provider.as_str()), ("endpoint", Endpoint::Token.name())];
    let flows = script.control.flows(&filter).await?;
    let holds_code = |step: &Step| step.request.body.contains(&code.text);
    Ok(flows.into_iter().find(|flow| flow.steps.iter().any(holds_code)).and_then(|flow| flow.client_id))
}

fn diagnose(valid: &Exchange, preflights: &[Preflight]) -> String {
    let cause = if let Some(refusal) = valid.redemptions().find_map(|step| step.refusal.as_ref()) {
        format!("the mock refused the back end, since {}. {}", refusal.cause, refusal.fix)
    } else if matches!(valid.answer, Err(Failure::TimedOut(_))) {
        "the back end did not answer, and an Aspect allows it 5 s.".into()
    } else if valid.has_session() {
        "the back end gave a session, and its status must then be 2xx.".into()
    } else if valid.got_tokens() && valid.status().is_some_and(|status| status.is_success()) {
        "the back end's answer must be a JSON object with a sessionToken.".into()
    } else if valid.got_tokens() {
        "the back end got valid tokens and gave no session. As in production, the ID token has no aud and no nonce, and \
         its key is the one in this mock's jwks.json."
            .into()
    } else if preflights.iter().all(|each| each.flaw.is_some()) {
        "the back end did not redeem the code, and allows none of the institutions' origins. Correct --aspect-url, or \
         give the origin with --header 'Origin: URL'."
            .into()
    } else {
        "the back end did not redeem the code at this mock. Point it at the mock's token endpoint.".into()
    };
    format!("{}\n  {}", text::printable(&cause), valid.story())
}
