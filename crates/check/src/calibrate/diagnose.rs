//! Reads from a failed valid sign-in where it went wrong.

use mockidp_api::{Endpoint, Step};
use mockidp_text as text;
use serde_json::Value;
use url::Url;

use super::pages::flags_to_paste;
use crate::{
    Stopped,
    driver::Driver,
    journey::Journey,
    net,
    probe::{Standing, has_new_form},
    visitor::{Ending, Failure, Page},
};

pub const ADD_BROWSER: &str = "That page has scripts, which were not run. If it needs them, add --browser.";
/// What keycloak-js throws at a provider with no frame to watch its session, and at a refresh token that is no JWT.
const KEYCLOAK_ERRORS: [&str; 2] = ["Not supported by the OIDC server", "Unable to decode token"];

/// Says why a valid sign-in failed, from the first place where it went wrong.
pub async fn diagnose(driver: &Driver, journey: &Journey) -> Result<String, Stopped> {
    let transcript = journey.last_visit();
    let mut lines = vec![first_cause(driver, journey).await?];
    lines.extend(journey.obstacle().map(|obstacle| format!("The flags did not get through: {obstacle}.")));
    lines.extend(flags_to_paste(driver, journey));
    lines.extend(transcript.blocked.iter().cloned());
    lines.extend(transcript.script_errors.iter().map(|error| format!("A script reported: {error}")));
    if transcript.script_errors.iter().any(|error| KEYCLOAK_ERRORS.iter().any(|words| error.contains(words))) {
        lines.push(format!(
            "If the app uses keycloak-js, set formats.refresh_token = \"jwt\" under [providers.{}] in the config.",
            driver.options.provider
        ));
    }
    let last_page = journey.latest_pages().pop().filter(|_| matches!(transcript.ending, Ending::Landed));
    if !journey.got_identity() && last_page.is_some_and(|page| may_need_browser(driver, page)) {
        lines.push(ADD_BROWSER.into());
    }
    if journey.is_of_single_page_app() && driver.options.browser && driver.options.signed_in_text.is_none() {
        lines.push("For a single-page app, give --signed-in-text.".into());
    }
    Ok(lines.join("\n  "))
}

/// Whether the page has scripts that this run's visitor does not run.
pub fn may_need_browser(driver: &Driver, page: &Page) -> bool {
    !driver.options.browser && page.status.is_success() && page.document.has_scripts
}

async fn first_cause(driver: &Driver, journey: &Journey) -> Result<String, Stopped> {
    let route = journey.route().join("; ");
    if let Ending::Failed(url, failure @ (Failure::Forbidden(_) | Failure::Unreachable(_))) = journey.ending() {
        return Ok(failure.summary(url));
    }
    let Some(flow) = journey.flow() else {
        return Ok(match journey.ending() {
            Ending::AtMock(_) => route,
            _ => format!("the app never sent the browser to the mock: {route}. {}", way_forward(driver, journey)),
        });
    };
    if let Some(cause) = wrong_provider(driver, journey).or_else(|| flow.steps.iter().find_map(refusal)) {
        return Ok(cause);
    }
    if !journey.delivered() {
        return Ok(format!("the mock's answer never got to the app: {route}"));
    }
    let mut lines = vec![
        match (journey.got_identity(), journey.probe().standing) {
            (false, Standing::SignedIn) => {
                "the app never called the token endpoint, yet it signed the visitor in. \
             It admits anyone who reaches its callback"
            }
            (false, _) => "the app never called the token endpoint of this mock, though it got its code",
            (true, _) if driver.is_saml() => "the app got a valid SAML response, and the probe does not show a sign-in",
            (true, _) => "the app got valid tokens, and the probe does not show a sign-in",
        }
        .to_owned(),
    ];
    if driver.info.proxy.is_some() && !journey.got_identity() {
        lines.push("Under --proxy, the client that redeems the code must use HTTPS_PROXY.".into());
    }
    lines.push(journey.story());
    let last_page = journey.latest_pages().pop();
    if let Some(page) = last_page.filter(|page| page.status.is_success() && !journey.is_signed_in()) {
        lines.push(format!("The last page said {}.", page.excerpt()));
    }
    lines.extend(journey.last_visit().cookie_warnings.iter().cloned());
    if journey.got_identity() {
        lines.extend(flag_that_helps(driver, journey));
    }
    // A request with a mangled code, or for a JWKS that does not exist, is recorded outside the sign-in.
    let strays = driver.control.flows_since(&flow.started_at, &[("outcome", "refused")]).await?;
    let steps = strays.iter().filter(|stray| stray.user.is_none()).flat_map(|stray| &stray.steps);
    // A silent sign-in is meant to be refused.
    let is_silent = |step: &Step| step.refusal.as_ref().is_some_and(|note| note.code == "login_required");
    let stray = steps.filter(|step| !is_silent(step)).find_map(refusal);
    lines.extend(stray.map(|cause| format!("Meanwhile, {cause}.")));
    Ok(lines.join("\n  "))
}

/// Names the flag that fits what was seen after the app got a valid identity. Where none does, it says what was sent.
fn flag_that_helps(driver: &Driver, journey: &Journey) -> Option<String> {
    let (landing, probe) = (journey.landing()?, journey.probe().page.as_ref()?);
    let is_unlike_anonymous = journey.probe().standing == Standing::Unclear;
    let stays_in_app = |target: &&Url| target.origin() == probe.url.origin();
    let has_form = has_new_form(landing, driver.signed_out.anonymous.iter().chain(journey.way_to_provider()));
    if !landing.status.is_success() {
        return what_was_sent(driver, journey);
    }
    if let Some(target) = probe.location.as_ref().filter(stays_in_app).filter(|_| is_unlike_anonymous) {
        return Some(format!(
            "The probe redirected to {}, which it does not for an anonymous visitor. A redirect never counts as signed \
             in. If that page is the signed-in one, give it as --probe-url. If it comes first, give --fill and --then-click.",
            net::shown(target)
        ));
    }
    if driver.options.signed_in_text.is_some() && probe.status.is_success() && is_unlike_anonymous {
        return Some(format!(
            "The probe said {}. If that page is signed in, correct --signed-in-text.",
            probe.excerpt()
        ));
    }
    if has_form {
        return Some(
            "The last page has a form. If a customer must send it first, give --fill and --then-click.".into(),
        );
    }
    what_was_sent(driver, journey)
}

/// Returns the facts of a refused message that the app's settings must agree with.
fn what_was_sent(driver: &Driver, journey: &Journey) -> Option<String> {
    if driver.is_saml() {
        let mut facts = format!("The response had the issuer {}.", text::quoted(&driver.info.saml.entity_id));
        if journey.called(Endpoint::Launch) {
            facts.push_str(
                " It came by a launch, as in production, so it answers no request of the app's. \
                 To grade an app that only takes answers to its own requests, give --login-url.",
            );
        }
        return Some(facts);
    }
    let token = journey.calls().find_map(|call| call.decoded.get("id_token"))?;
    let said = |value: &Value| text::quoted(value.as_str().unwrap_or_default());
    Some(format!(
        "The ID token had the issuer {} and the key id {}.",
        said(&token["claims"]["iss"]),
        said(&token["header"]["kid"])
    ))
}

/// Says what to press on the page where a visit came to rest before it reached the mock.
fn way_forward(driver: &Driver, journey: &Journey) -> String {
    let labels_of = |page: &Page| -> Vec<_> {
        let labels = page.document.controls.iter().map(|control| &control.label).filter(|label| !label.is_empty());
        labels.take(8).map(|label| page.quote(label)).collect()
    };
    let labels = journey.pages().last().map(labels_of).unwrap_or_default();
    if labels.is_empty() && driver.options.browser {
        return "That page shows no link or button".into();
    }
    if labels.is_empty() {
        return "--login-url must lead there by redirects, links or forms".into();
    }
    let has = format!("That page has {}", labels.join(", "));
    match driver.options.clicks.iter().find(|words| !journey.pressed(words)) {
        Some(words) if driver.options.browser => {
            format!("--click {} matches nothing that can be seen and pressed. {has}", text::quoted(words))
        }
        Some(words) => {
            format!("--click {} matches no link or button that works without a script. {has}", text::quoted(words))
        }
        None => format!("Name the link or button to press with --click. {has}"),
    }
}

pub fn wrong_provider(driver: &Driver, journey: &Journey) -> Option<String> {
    let (used, checked) = (&journey.flow()?.provider, &driver.options.provider);
    let is_known = driver.info.providers.contains_key(used) || used == crate::settings::SAML;
    (is_known && used != checked)
        .then(|| format!("the app signs in with {used}, not {checked}. Give --provider {used}"))
}

fn refusal(step: &Step) -> Option<String> {
    let note = step.refusal.as_ref()?;
    let fix = note.fix.trim_end_matches('.');
    Some(text::printable(&format!("the mock refused the {} request: {}. {fix}", step.endpoint, note.cause)))
}
