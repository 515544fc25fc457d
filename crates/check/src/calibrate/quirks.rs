//! Finds by experiment which of production's quirks an app cannot take: it signs in again with one lifted at a time.

use mockidp_api::FlowRecord;
use serde_json::{Value, json};

use crate::{Stopped, driver::Driver, journey::Journey};

/// A way in which production's messages differ from what libraries commonly expect.
struct Quirk {
    /// What the app then turns out to want, as the object of a sentence.
    wanted: String,
    fix: String,
    /// The fault that lifts the quirk.
    lift: Value,
}

/// Returns the cause of a refused valid sign-in, if lifting quirks makes the app take it.
pub async fn find_cause(driver: &Driver, refused: &Journey) -> Result<Option<String>, Stopped> {
    let Some(flow) = refused.flow().filter(|_| refused.got_identity()) else { return Ok(None) };
    let quirks = if driver.is_saml() { saml_quirks() } else { oidc_quirks(driver, refused, flow) };
    let needed = fewest_that_work(driver, flow, &quirks).await?;
    if needed.is_empty() {
        return Ok(None);
    }
    let wanted: Vec<_> = needed.iter().map(|quirk| quirk.wanted.as_str()).collect();
    let mut lines = vec![format!(
        "the app wants {}, which production does not send. With that one change, the same sign-in worked",
        wanted.join(" and ")
    )];
    lines.extend(needed.iter().map(|quirk| quirk.fix.clone()));
    lines.push(refused.story());
    Ok(Some(lines.join("\n  ")))
}

async fn fewest_that_work<'a>(
    driver: &Driver,
    flow: &FlowRecord,
    quirks: &'a [Quirk],
) -> Result<Vec<&'a Quirk>, Stopped> {
    let mut needed = Vec::new();
    for quirk in quirks {
        if works_with(driver, flow, &[quirk]).await? {
            needed.push(quirk);
            break;
        }
    }
    if needed.is_empty() && works_with(driver, flow, &quirks.iter().collect::<Vec<_>>()).await? {
        needed = quirks.iter().collect();
        for quirk in quirks {
            let others: Vec<_> = needed.iter().copied().filter(|other| !std::ptr::eq(*other, quirk)).collect();
            if works_with(driver, flow, &others).await? {
                needed = others;
            }
        }
    }
    // An app that failed only its first sign-in, while it warmed up, would blame whichever quirk was tried first.
    if !needed.is_empty() && driver.sign_in_validly().await?.succeeded() {
        needed.clear();
    }
    Ok(needed)
}

async fn works_with(driver: &Driver, flow: &FlowRecord, lifted: &[&Quirk]) -> Result<bool, Stopped> {
    if lifted.is_empty() {
        return Ok(false);
    }
    let faults: Vec<_> = lifted.iter().map(|quirk| quirk.lift.clone()).collect();
    let armed = driver.control.arm_faults("quirk-lifted", &faults, flow).await?;
    let mut order = driver.valid_order();
    order.choice.scenario = None;
    let journey = driver.sign_in(order).await?;
    driver.control.undo(armed).await?;
    Ok(journey.succeeded() && !journey.proven_faults().is_empty())
}

fn oidc_quirks(driver: &Driver, refused: &Journey, flow: &FlowRecord) -> Vec<Quirk> {
    let Some(step) = refused.calls().find(|step| step.decoded.contains_key("id_token")) else { return Vec::new() };
    let (claims, client_id) = (&step.decoded["id_token"]["claims"], json!(flow.client_id));
    let optional = "Treat that claim as optional.";
    let no_audience = "Turn off your library's audience check for this provider, and send a nonce and check it. \
                       mockidp's examples/ folder shows how for each common library.";
    let absent_claims = [
        ("aud", client_id.clone(), no_audience),
        ("azp", client_id, optional),
        ("nbf", claims["iat"].clone(), optional),
        ("jti", json!("lifted"), optional),
        ("email_verified", json!(true), optional),
        ("name", json!("Test Sample"), "Build the name from `given_name` and `family_name`."),
        ("birthdate", json!("1990-01-15"), "Treat that claim as optional. Candescent calls it `birthday`."),
    ];
    let mut quirks = Vec::new();
    for (name, value, fix) in absent_claims.into_iter().filter(|(name, ..)| claims.get(name).is_none()) {
        let lift = json!({ "at": "id_token", "set": { name: value } });
        quirks.push(Quirk { wanted: format!("`{name}` in the ID token"), fix: fix.into(), lift });
    }
    if let Some(issuer) = claims["iss"].as_str().filter(|issuer| !issuer.starts_with(&driver.info.url)) {
        let address = step.request.headers.get("host").map(|host| format!("http://{host}"));
        let address = address.filter(|_| driver.info.url.starts_with("http:")).unwrap_or(driver.info.url.clone());
        quirks.push(Quirk {
            wanted: "the provider's address as `iss`".into(),
            fix: format!("Set the app's issuer to {issuer}, whatever the address."),
            lift: json!({ "at": "id_token", "set": { "iss": address } }),
        });
    }
    let answer: Value = serde_json::from_str(&step.response.body).unwrap_or_default();
    for (name, value) in [("scope", "openid"), ("refresh_token", "lifted")] {
        if answer.is_object() && answer.get(name).is_none() {
            quirks.push(Quirk {
                wanted: format!("`{name}` in the token response"),
                fix: "Treat that field as optional.".into(),
                lift: json!({ "at": "token", "set": { name: value } }),
            });
        }
    }
    quirks
}

fn saml_quirks() -> Vec<Quirk> {
    let quirk = |wanted: &str, fix: &str, lift| Quirk { wanted: wanted.into(), fix: fix.into(), lift };
    vec![
        quirk(
            "AES-GCM encryption",
            "Let your library decrypt AES-CBC.",
            json!({ "at": "saml_assertion", "encrypt": "aes256-gcm" }),
        ),
        quirk(
            "an assertion that is not encrypted",
            "Give the app the private key of the certificate that its service provider has in the mock.",
            json!({ "at": "saml_assertion", "encrypt": "none" }),
        ),
        quirk(
            "a persistent NameID",
            "Accept the NameID format `unspecified`, and take the identity from `USER_ID` and `FI_ID`.",
            json!({ "at": "saml_assertion", "set": { "name_id_format": "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent" } }),
        ),
        quirk(
            "an `email` attribute",
            "Take the identity from `USER_ID` and `FI_ID`.",
            json!({ "at": "saml_attributes", "set": { "email": "lifted@example.com" } }),
        ),
    ]
}
