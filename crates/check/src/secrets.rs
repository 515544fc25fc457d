//! Tells [`Secrets`] what a check must not repeat, and takes the last of it out of a report.
//!
//! A page hides the secrets in whatever is quoted of it, before the quotation is cut short. The sweep over the report
//! is for the app's words that come by another way, such as an account's name.

use base64::{Engine, prelude::BASE64_STANDARD_NO_PAD};
use mockidp_api::{FlowRecord, Report, Row};
use mockidp_browser::{Secrets, net};
use reqwest::header::{COOKIE, HeaderMap};
use serde_json::Value;

/// The parameters and fields of OAuth and SAML with which someone could sign in.
const SECRET_FIELDS: [&str; 7] =
    ["code", "code_verifier", "client_assertion", "access_token", "id_token", "refresh_token", "SAMLResponse"];
/// The beginnings of the headers that only describe a request. Their values are words and addresses of any report.
const PUBLIC_HEADERS: [&str; 5] = ["accept", "host", "origin", "x-forwarded-host", "x-forwarded-proto"];

/// Adds the values of `--header`.
pub fn add_headers(secrets: &Secrets, headers: &HeaderMap) {
    for (name, value) in headers {
        let value = net::header_text(value);
        if name == COOKIE {
            value.split(';').filter_map(|pair| pair.split_once('=')).for_each(|(_, value)| secrets.add(value));
        } else if !PUBLIC_HEADERS.iter().any(|start| name.as_str().starts_with(start)) {
            secrets.add(&value);
            // An app may repeat a credential without its scheme, such as `Bearer`.
            secrets.add(value.split_once(' ').unwrap_or_default().1);
        }
    }
}

/// Adds the secret of each of the mock's clients, also in the form of a Basic header.
pub fn add_clients(secrets: &Secrets, clients: &[Value]) {
    for client in clients {
        let id = client["id"].as_str().unwrap_or_default();
        for secret in ["secret", "old_secret"].iter().filter_map(|field| client[field].as_str()) {
            secrets.add(secret);
            secrets.add(&BASE64_STANDARD_NO_PAD.encode(format!("{id}:{secret}")));
        }
    }
}

/// Adds the codes, tokens and assertions among these parameters.
pub fn add_parameters(secrets: &Secrets, parameters: impl IntoIterator<Item = (String, String)>) {
    for (_, value) in parameters.into_iter().filter(|(name, _)| SECRET_FIELDS.contains(&name.as_str())) {
        secrets.add(&value);
    }
}

/// Adds what the app and the mock exchanged behind the browser's back.
pub fn add_flow(secrets: &Secrets, flow: &FlowRecord) {
    for call in &flow.steps {
        add_parameters(secrets, call.request.params.clone());
        let answer: Value = serde_json::from_str(&call.response.body).unwrap_or_default();
        // The `code` of an answer names an error.
        let tokens = SECRET_FIELDS.iter().filter(|name| name.ends_with("_token"));
        tokens.filter_map(|name| answer[name].as_str()).for_each(|token| secrets.add(token));
    }
}

pub fn hide_in_row(secrets: &Secrets, row: &mut Row) {
    let texts = [&mut row.reason, &mut row.observed].into_iter().chain(&mut row.warnings).chain(&mut row.script_errors);
    texts.for_each(|text| *text = secrets.hide_in_prose(text));
}

pub fn hide_in_report(secrets: &Secrets, report: &mut Report) {
    report.results.iter_mut().for_each(|row| hide_in_row(secrets, row));
    let findings = report.observations.iter_mut().map(|observation| &mut observation.finding);
    let texts = findings.chain(&mut report.not_checked).chain(&mut report.stopped);
    texts.for_each(|text| *text = secrets.hide_in_prose(text));
}
