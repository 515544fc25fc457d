//! Puts Chromium's reasons for leaving a cookie out into sentences.

use mockidp_text::{self as text, quoted};
use serde_json::{Value, json};
use url::Url;

use super::connection::text_of;

/// Parts of the reasons that follow from the app and the bank being two sites, and what each means.
const BETWEEN_SITES: [(&str, &str); 6] = [
    ("SameSiteNoneInsecure", "it is SameSite=None without Secure"),
    ("SameSiteStrict", "it is SameSite=Strict, and the provider is another site"),
    ("SameSiteLax", "it is SameSite=Lax, and the provider is another site"),
    ("TreatedAsLax", "it has no SameSite, which means Lax, and the provider is another site"),
    ("UserPreferences", "third-party cookies are blocked, and it is not Partitioned"),
    ("ThirdParty", "third-party cookies are blocked, and it is not Partitioned"),
];
const OTHERS: [(&str, &str); 4] = [
    ("ExceedsMaxSize", "it has over 4096 bytes"),
    ("SecureOnly", "it is Secure, and came over HTTP from a host other than localhost"),
    ("InvalidDomain", "its Domain is not the host that set it"),
    ("InvalidPrefix", "its attributes are not those that its name's prefix demands"),
];

/// Says why a `Set-Cookie` was turned away. A cookie that only deletes another is not missed.
pub fn dropped(blocked: &Value) -> Option<String> {
    let (name, value) = text_of(&blocked["cookieLine"]).split(';').next()?.split_once('=')?;
    let cause = explained(blocked, &BETWEEN_SITES).or_else(|| explained(blocked, &OTHERS));
    let cause = cause.unwrap_or_else(|| reasons(blocked).join(", "));
    (!value.trim().is_empty())
        .then(|| format!("The cookie {} was dropped by the browser: {cause}.", quoted(name.trim())))
}

/// Says why a stored cookie did not go with a request, unless it was just not meant for that address.
pub fn withheld(associated: &Value, url: &Url) -> Option<String> {
    if reasons(associated).iter().any(|reason| ["NotOnPath", "DomainMismatch"].contains(reason)) {
        return None;
    }
    let (name, cause) = (quoted(text_of(&associated["cookie"]["name"])), explained(associated, &BETWEEN_SITES)?);
    Some(format!("The cookie {name} was not sent to {}: {cause}.", text::shortened(url.path(), 200)))
}

/// Warns of a cookie that went with the bank's POST only because it was new.
pub fn sent_while_new(associated: &Value, url: &Url) -> Option<String> {
    let cookie = &associated["cookie"];
    (reasons(associated).is_empty() && cookie["sameSite"].is_null()).then(|| {
        format!(
            "The cookie {} has no SameSite, so Chromium sends it with the bank's POST to {} only \
             in its first two minutes. Give it SameSite=None and Secure.",
            quoted(text_of(&cookie["name"])),
            text::shortened(url.path(), 200)
        )
    })
}

/// Returns the cookie in a form that Chromium keeps, if all that it lacks is `Secure` beside `SameSite=None`.
/// The launch rows report that mistake, and it must not hide the others.
pub fn mended(blocked: &Value) -> Option<Value> {
    let cookie = blocked.get("cookie").filter(|_| reasons(blocked) == ["SameSiteNoneInsecure"])?;
    let mut mended = json!({ "sameSite": "Lax" });
    for field in ["name", "value", "domain", "path", "httpOnly"] {
        mended[field] = cookie[field].clone();
    }
    if cookie["session"] == false {
        mended["expires"] = json!(cookie["expires"].as_f64().unwrap_or_default().max(1.0));
    }
    Some(mended)
}

fn reasons(cookie: &Value) -> Vec<&str> {
    cookie["blockedReasons"].as_array().into_iter().flatten().map(text_of).collect()
}

/// `it is SameSite=None without Secure (SameSiteNoneInsecure)`
fn explained(cookie: &Value, meanings: &[(&str, &str)]) -> Option<String> {
    let reasons = reasons(cookie);
    let (_, meaning) = meanings.iter().find(|(part, _)| reasons.iter().any(|reason| reason.contains(part)))?;
    Some(format!("{meaning} ({})", reasons.join(", ")))
}
