//! Hands each message to the checks for its kind, and gathers the report.

mod institutions;
mod keys;
mod metadata;
mod oauth;
mod run;
mod saml;
mod saml_signature;
mod token;

use mockidp_core::{Object, text::quoted};
use mockidp_saml::xml::{ASSERTION, METADATA, PROTOCOL, Parsed};

use self::run::Run;
use crate::{
    given::{Given, Keys},
    read::{Found, Message},
    report::Report,
};

pub fn inspect_all(all: &[Found], given: &Given) -> Result<Report, String> {
    let mut run = Run::new(given);
    for Found { message, context } in all {
        run.context = context.clone();
        match message {
            Message::Token(compact) => token::inspect(&mut run, compact),
            Message::Callback(parameters) => oauth::callback(&mut run, parameters),
            Message::Certificates(chain) => chain.iter().for_each(|der| keys::certificate(&mut run, der)),
            Message::Unanswered => oauth::unanswered(&mut run),
            Message::Unrecorded => oauth::unrecorded(&mut run),
            // In a recording, JSON is always the answer to a token request.
            Message::Json(json) if context.entry.is_some() => oauth::token_answer(&mut run, json),
            Message::Json(json) => inspect_json(&mut run, json)?,
            Message::Xml(text) => inspect_xml(&mut run, text)?,
        }
    }
    Ok(run.into_report())
}

fn inspect_json(run: &mut Run<'_>, json: &Object) -> Result<(), String> {
    let has = |name: &str| json.contains_key(name);
    if let Some(map) = json.get("fi_configurations") {
        institutions::inspect(run, map.as_object().ok_or("its fi_configurations is not an object")?);
    } else if let Some(keys) = Keys::of(json) {
        keys::key_set(run, &keys);
    } else if has("issuer") || has("authorization_endpoint") || has("token_endpoint") {
        metadata::openid(run, json);
    } else if has("access_token")
        || has("id_token")
        || has("error")
        || has("error_code")
        || has("code") && has("message")
    {
        oauth::token_answer(run, json);
    } else if has("sub") || has("iss") {
        return Err("it is a token's claims, which nothing vouches for. Give the token itself".into());
    } else {
        return Err(
            "it is JSON, but not a token response or error, a JWKS, metadata, fi_configurations or a HAR file".into()
        );
    }
    Ok(())
}

fn inspect_xml(run: &mut Run<'_>, text: &str) -> Result<(), String> {
    let parsed = Parsed::new(text)?;
    let root = parsed.root();
    if root.is(PROTOCOL, "Response") {
        saml::response(run, root);
    } else if root.is(ASSERTION, "Assertion") {
        saml::assertion_alone(run, root);
    } else if root.is(METADATA, "EntityDescriptor") {
        metadata::saml(run, root);
    } else if root.is(METADATA, "EntitiesDescriptor") && root.descendants(METADATA, "EntityDescriptor").count() > 0 {
        root.descendants(METADATA, "EntityDescriptor").for_each(|entity| metadata::saml(run, entity));
    } else {
        let name = quoted(root.name());
        return Err(format!("it is XML whose root is {name}, and not a response, assertion or metadata of SAML 2.0"));
    }
    Ok(())
}
