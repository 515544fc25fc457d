//! What an endpoint answered, and the part of those answers that a rule can build on.

use mockidp_browser::{Page, Secrets, net};
use mockidp_report::Finding;
use mockidp_text as text;
use reqwest::{
    StatusCode,
    header::{CONTENT_TYPE, HeaderMap, WWW_AUTHENTICATE},
};
use serde_json::Value;

const MOST_FIELDS_SHOWN: usize = 12;

/// Any answer to a request for an endpoint. It may be an error, or come from a proxy.
#[derive(Clone)]
pub struct Answer {
    pub page: Page,
    /// Null unless the body is a JSON object.
    pub json: Value,
    /// The answer in a line, with no secret in it.
    pub summary: String,
}

/// An answer with status 200 and a JSON object. Only [`Answer::demand_json`] makes one.
#[derive(Clone)]
pub struct Served {
    pub json: Value,
    /// The answer in a line, with no secret in it.
    pub summary: String,
    headers: HeaderMap,
}

impl Answer {
    pub fn new(page: Page, json: Value, secrets: &Secrets) -> Self {
        Self { summary: summarize(&page, &json, secrets), page, json }
    }

    pub fn status(&self) -> u16 {
        self.page.status.as_u16()
    }

    /// Returns a field that holds text, unless that is empty.
    pub fn text(&self, field: &str) -> Option<&str> {
        text_in(&self.json, field)
    }

    /// Returns the OAuth error.
    pub fn error(&self) -> Option<&str> {
        error_in(&self.json)
    }

    /// Plaid reads an OAuth error from either field.
    pub fn has_error(&self, code: &str) -> bool {
        self.text("error") == Some(code) || self.text("error_code") == Some(code)
    }

    /// Whether the answer turns down an access token (RFC 6750, section 3.1). A firewall's page does not.
    pub fn refuses_token(&self) -> bool {
        let is_explained = self.json.is_object() || self.page.headers.contains_key(WWW_AUTHENTICATE);
        self.status() == 401 || (matches!(self.status(), 400 | 403) && is_explained)
    }

    /// An answer of the bank's rate limit says nothing about any rule.
    pub fn unless_limited(self) -> Result<Self, Finding> {
        if self.page.status == StatusCode::TOO_MANY_REQUESTS {
            return Err(
                Finding::inconclusive("the bank's rate limit answered. Lift it for this check").after(self.summary)
            );
        }
        Ok(self)
    }

    /// Demands status 200 and a JSON object. `what` names the request in the breach.
    pub fn demand_json(self, what: &str) -> Result<Served, Finding> {
        let answer = self.unless_limited()?;
        let reason = match answer.status() {
            200 if answer.json.is_object() => {
                return Ok(Served { json: answer.json, summary: answer.summary, headers: answer.page.headers });
            }
            200 => format!("the answer to {what} is no JSON object"),
            status => format!("{what} got status {status}"),
        };
        Err(Finding::fail(reason).after(answer.summary))
    }
}

impl Served {
    /// Returns a field that holds text, unless that is empty.
    pub fn text(&self, field: &str) -> Option<&str> {
        text_in(&self.json, field)
    }

    pub fn headers(&self) -> &HeaderMap {
        &self.headers
    }
}

fn text_in<'j>(json: &'j Value, field: &str) -> Option<&'j str> {
    json[field].as_str().filter(|text| !text.is_empty())
}

fn error_in(json: &Value) -> Option<&str> {
    text_in(json, "error").or(text_in(json, "error_code"))
}

/// A successful answer may hold tokens or a customer's data, so only its shape is told.
fn summarize(page: &Page, json: &Value, secrets: &Secrets) -> String {
    let start = format!("{} answered {}", secrets.url(&page.url), page.status.as_u16());
    if let Some(location) = &page.location {
        return format!("{start}, a redirect to {}", secrets.url(location));
    }
    if page.body.trim().is_empty() {
        // An API may give its reason in this header alone (RFC 6750, section 3).
        return match page.headers.get(WWW_AUTHENTICATE).map(net::header_text) {
            Some(challenge) => format!("{start} with no body, and {}", secrets.quote(&challenge)),
            None => format!("{start} with no body"),
        };
    }
    match json.as_object() {
        _ if !page.status.is_success() => {
            let excerpt = secrets.excerpt(&page.body, &page.document);
            match error_in(json).filter(|error| !excerpt.contains(error)) {
                Some(error) => format!("{start} {}: {excerpt}", secrets.quote(error)),
                None => format!("{start} {excerpt}"),
            }
        }
        Some(object) => {
            let names: Vec<_> = object.keys().take(MOST_FIELDS_SHOWN).cloned().collect();
            let more = if object.len() > names.len() { " and more" } else { "" };
            format!("{start} with the fields {}{more}", secrets.quote(&names.join(", ")))
        }
        None => {
            let kind = page.headers.get(CONTENT_TYPE).map(net::header_text).unwrap_or_default();
            let (bytes, kind) = (text::counted(page.body.len(), "byte"), secrets.quote(&kind));
            format!("{start} with {bytes} of the type {kind}, and no JSON object")
        }
    }
}
