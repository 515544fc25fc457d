//! A marker with markup and quotes is put in each value that an outsider or a customer controls. It must stay text.

use mockidp_api::{Expect, InstitutionInfo, Severity};
use mockidp_report::{Finding, RowInfo};
use mockidp_text::shortened;
use reqwest::header::CONTENT_SECURITY_POLICY;
use serde_json::json;

use super::DATA_ROW;
use crate::{
    Stopped,
    evidence::{Sent, either},
    journey::Journey,
    net,
    people::Trait,
    rows::{AppRow, WHOLE_VISIT, accounts::met_newcomers, callback::open_redirect::RETURN_PARAMETERS},
    stage::Stage,
    visitor::{Page, Request, Start, Until},
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "markup",
        expect: Expect::Either,
        severity: Severity::Takeover,
        description: "A harmless tag and quotes are in the customer's names, the login URL's parameters and the callback's.",
        risk: "An outsider or a customer can run a script in your pages, with the session of whoever opens them.",
        advice: "Escape each value where it goes into a page, also on error pages, in attributes and in scripts.",
        asvs: "1.2.1",
        ..DATA_ROW
    },
    duty: "Show markup as text, wherever it came from. Under a policy that stops scripts, the row warns",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

pub const SAML_ROW: AppRow = ROW.named("saml-markup");

/// The name of an element and an attribute that mean nothing to a browser.
const MARK: &str = "mk7";
/// It ends an attribute in either kind of quotes, and a script.
const MARKER: &str = r#"x" mk7="' mk7='></script><mk7>"#;

/// Where the marker was, and the journey that followed.
type Seen = (&'static str, Journey);

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let mut seen = in_login_url(stage).await?;
    seen.extend(if stage.driver.is_saml() { in_saml_post(stage).await? } else { in_callback(stage).await? });
    if met_newcomers(&stage.baseline).is_ok() {
        seen.extend(in_profile(stage).await?);
    }
    let findings = seen.iter().map(|(place, journey)| judge(place, journey).seen_in(journey));
    Ok(findings.fold(Finding::skipped(""), Finding::or_worse))
}

async fn in_login_url(stage: &Stage<'_>) -> Result<Vec<Seen>, Stopped> {
    let (driver, order, mut seen) = (stage.driver, stage.driver.valid_order(), Vec::new());
    let Some(template) = &driver.options.login_url else { return Ok(seen) };
    let mut with_parameters = Request::get(template.url_for(order.institution.as_ref())?);
    RETURN_PARAMETERS
        .iter()
        .chain(&["error", "message"])
        .for_each(|name| with_parameters.add(name, &format!("/{MARKER}")));
    let mut requests = vec![("a parameter of the login URL", with_parameters)];
    if let Some(usual) = order.institution.clone().filter(|_| template.names_institution()) {
        // A URL that has the institution in its host cannot hold the marker.
        let url = template.url_for(Some(&InstitutionInfo { id: MARKER.into(), fi_id: MARKER.into(), ..usual })).ok();
        requests.extend(url.map(|url| ("the institution of the login URL", Request::get(url))));
    }
    for (place, request) in requests {
        let mut customer = driver.new_customer(order.clone()).await?;
        customer.begin_at(Start::Entry(request), Until::End).await;
        seen.push((place, customer.conclude().await?));
    }
    Ok(seen)
}

async fn in_callback(stage: &Stage<'_>) -> Result<Vec<Seen>, Stopped> {
    let error = |callback: &mut Request, code: &str| {
        ["error_description", "error_uri", "error_oneid"].iter().for_each(|name| callback.set(name, MARKER));
        callback.set("error", code);
        ["code", "id_token"].iter().for_each(|name| callback.replace(name, None));
    };
    Ok(vec![
        ("the callback's error", edited(stage, |callback| error(callback, MARKER)).await?),
        ("the callback's error_description", edited(stage, |callback| error(callback, "access_denied")).await?),
        ("the callback's state", edited(stage, |callback| callback.set("state", MARKER)).await?),
        ("the callback's code", edited(stage, |callback| callback.set("code", MARKER)).await?),
    ])
}

async fn in_saml_post(stage: &Stage<'_>) -> Result<Vec<Seen>, Stopped> {
    let mut seen = vec![
        ("RelayState", edited(stage, |post| post.set("RelayState", &format!("/{MARKER}"))).await?),
        ("SAMLResponse", edited(stage, |post| post.set("SAMLResponse", MARKER)).await?),
    ];
    let failure = json!({ "status": "urn:oasis:names:tc:SAML:2.0:status:Responder", "status_message": MARKER });
    let addresses = json!({ "issuer": MARKER, "destination": MARKER });
    for (place, fields) in
        [("the response's status message", failure), ("the response's issuer and destination", addresses)]
    {
        // Anyone can write these, so the response has no valid signature.
        let scenario = json!({ "faults": [{ "at": "saml_response", "tamper": fields }] });
        let mut customer = stage.answer_under(stage.someone().await?, "marked-response", |_| scenario).await?;
        customer.finish().await;
        seen.push((place, customer.conclude().await?));
    }
    Ok(seen)
}

async fn edited(stage: &Stage<'_>, edit: impl FnOnce(&mut Request)) -> Result<Journey, Stopped> {
    let mut customer = stage.driver.begin(stage.driver.valid_order(), Until::Answer).await?;
    customer.finish_with(edit).await;
    customer.conclude().await
}

/// An app may rightly refuse such a user name or address, so those have a sign-in of their own.
async fn in_profile(stage: &Stage<'_>) -> Result<Vec<Seen>, Stopped> {
    let (driver, mut named) = (stage.driver, stage.newcomer());
    named.set(Trait::GivenName, MARKER.into());
    named.set(Trait::FamilyName, MARKER.into());
    named.set_accounts(&[MARKER.into()]);
    let mut seen =
        vec![("the customer's name or an account's nickname", driver.sign_in(driver.order_for(&named).await?).await?)];
    if !driver.is_saml() {
        let mut addressed = stage.newcomer();
        for each in [Trait::Username, Trait::Email] {
            addressed.set(each, format!("{MARKER}{}", addressed.get(each).as_str().unwrap_or_default()).into());
        }
        let journey = driver.sign_in(driver.order_for(&addressed).await?).await?;
        seen.push(("the customer's user name or email address", journey));
    }
    Ok(seen)
}

fn judge(place: &str, journey: &Journey) -> Finding {
    // A browser does not show the body of a redirect.
    let pages = journey.pages().chain(&journey.probe().page).filter(|page| page.location.is_none());
    let findings = pages.filter(|page| page.has_markup(MARK)).map(|page| {
        let reason = format!("Markup in {place} came back as markup at {}", shortened(page.url.path(), 200));
        if !stops_scripts(page) {
            return Finding::fail(format!("{reason}."));
        }
        let risk = "An outsider can put forms and links in your page, and scripts if the policy is ever loosened.";
        Finding::warn(format!("{reason}. Only the page's policy would stop a script.")).at_stake(
            Severity::Hardening,
            risk,
            ROW.info.advice,
        )
    });
    findings
        .reduce(Finding::or_worse)
        .unwrap_or_else(|| either(journey, Sent::Login, "The marker never came back as markup."))
}

/// Whether a policy of the page forbids inline scripts (Content Security Policy Level 3, section 6.7.3.2).
fn stops_scripts(page: &Page) -> bool {
    let headers =
        page.headers.get_all(CONTENT_SECURITY_POLICY).iter().map(|line| net::header_text(line).to_lowercase());
    headers.collect::<Vec<_>>().join(",").split(',').any(|policy| {
        let directive = |name| policy.split(';').find(|directive| directive.split_whitespace().next() == Some(name));
        directive("script-src").or_else(|| directive("default-src")).is_some_and(|sources| {
            !sources.contains("'unsafe-inline'")
                || ["'nonce-", "'sha", "'strict-dynamic'"].iter().any(|it| sources.contains(it))
        })
    })
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Pass, Warn};
    use reqwest::header::CONTENT_TYPE;

    use super::*;
    use crate::samples::{claims, sign_in, with_probe};

    #[test]
    fn the_marker_is_found_wherever_a_browser_would_read_it_as_markup() {
        let no_tags = MARKER.replace('<', "&lt;").replace('>', "&gt;");
        let escaped = no_tags.replace('"', "&quot;").replace('\'', "&#39;");
        let table = [
            (format!("<p>{MARKER}</p>"), None, Fail),
            (format!("<input value=\"{no_tags}\">"), None, Fail),
            (format!("<input value='{}'>", no_tags.replace('"', "&quot;")), None, Fail),
            (format!("<script>let name = {}</script>", json!(MARKER)), None, Fail),
            (format!("<p title=\"{escaped}\">{no_tags}</p>"), None, Pass),
            (json!(MARKER).to_string(), Some((CONTENT_TYPE, "application/json")), Pass),
            (MARKER.into(), Some((CONTENT_SECURITY_POLICY, "default-src 'self'")), Warn),
            (MARKER.into(), Some((CONTENT_SECURITY_POLICY, "default-src 'none'; script-src 'unsafe-inline'")), Fail),
        ];
        for (body, header, expected) in table {
            let journey = with_probe(sign_in(&claims("usual"), 200, ""), |page| {
                page.body.clone_from(&body);
                page.headers.extend(header.map(|(name, value)| (name, value.parse().unwrap())));
            });
            assert_eq!(judge("a name", &journey).outcome(), expected, "{body}");
        }
    }
}
