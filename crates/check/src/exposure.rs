//! Looks for a client secret, and for Candescent's tokens, in all that passes through the browser in a valid sign-in.

use base64::{Engine, prelude::BASE64_STANDARD_NO_PAD};
use mockidp_api::Endpoint;
use serde_json::Value;

use crate::{Stopped, driver::Driver, journey::Journey, observe::Observer, visitor::Until};

/// A shorter secret may well be a word that a page holds anyway, unless the browser is seen to send it.
const SHORTEST_SECRET: usize = 12;

pub async fn look_for_secrets(driver: &Driver, observer: &mut Observer) -> Result<(), Stopped> {
    let Some(provider) = driver.provider().filter(|_| driver.options.browser) else { return Ok(()) };
    let (journey, texts) = sign_in_keeping_texts(driver).await?;
    let place_of = |values: &[String]| {
        texts.iter().find(|(_, text)| values.iter().any(|value| text.contains(value))).map(|(place, _)| place)
    };

    let client_id = journey.flow().and_then(|flow| flow.client_id.clone()).unwrap_or_default();
    let secret = driver.control.client_secret(&driver.options.provider, &client_id).await;
    if let Some(place) = secret.and_then(|secret| place_of(&forms_of(&client_id, &secret))) {
        observer.note(
            "secret_in_browser",
            &format!("The client secret reached the browser, in {place}."),
            "Every visitor can read it. Redeem the code on your server, or use a public client with PKCE \
             where the provider allows one.",
        );
    }
    if let Some(place) = place_of(&tokens_of(&journey)).filter(|_| provider.institutions) {
        observer.note(
            "tokens_in_browser",
            &format!("A token of Candescent's reached the browser, in {place}."),
            "Keep the tokens on your server, and give the browser only a session cookie.",
        );
    }
    Ok(())
}

/// Makes a valid sign-in, and returns with it each text that the browser met, after the words for its place.
async fn sign_in_keeping_texts(driver: &Driver) -> Result<(Journey, Vec<(String, String)>), Stopped> {
    let mut customer = driver.new_customer(driver.valid_order()).await?;
    if let Some(tab) = customer.live_tab() {
        tab.keep_texts().await;
    }
    customer.begin(Until::End).await?;
    let journey = customer.conclude().await?;
    let Some(tab) = customer.live_tab() else { return Ok((journey, Vec::new())) };
    Ok((journey, tab.take_texts().await))
}

/// Returns the secret as a page, a form and a Basic header would each hold it.
fn forms_of(client_id: &str, secret: &str) -> Vec<String> {
    let encoded: String = url::form_urlencoded::byte_serialize(secret.as_bytes()).collect();
    let mut forms =
        vec![format!("client_secret={encoded}"), BASE64_STANDARD_NO_PAD.encode(format!("{client_id}:{secret}"))];
    if secret.len() >= SHORTEST_SECRET {
        forms.push(secret.to_owned());
    }
    forms
}

fn tokens_of(journey: &Journey) -> Vec<String> {
    let mut tokens = Vec::new();
    for step in journey.calls().filter(|step| step.endpoint == Endpoint::Token) {
        let answer: Value = serde_json::from_str(&step.response.body).unwrap_or_default();
        for name in ["access_token", "id_token", "refresh_token"] {
            tokens.extend(answer[name].as_str().filter(|token| !token.is_empty()).map(str::to_owned));
        }
    }
    tokens
}
