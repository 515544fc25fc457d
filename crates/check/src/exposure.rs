//! Looks for a client secret, and for Candescent's tokens, in all that passes through the browser in a valid sign-in.

use crate::{Stopped, driver::Driver, journey::Journey, leaks::tokens_of, observe::Observer, visitor::Until};

pub async fn look_for_secrets(driver: &Driver, observer: &mut Observer) -> Result<(), Stopped> {
    let Some(provider) = driver.provider().filter(|_| driver.options.browser) else { return Ok(()) };
    let (journey, texts) = sign_in_keeping_texts(driver).await?;
    let place_of = |values: &[String]| {
        texts.iter().find(|(_, text)| values.iter().any(|value| text.contains(value))).map(|(place, _)| place)
    };

    if let Some(place) = place_of(driver.forms_of_secret(&journey).await) {
        driver.leaks.note_secret(place.clone());
        observer.note(
            "secret_in_browser",
            &format!("The client secret reached the browser, in {place}."),
            "Every visitor can read it. Redeem the code on your server, or use a public client with PKCE \
             where the provider allows one.",
        );
    }
    let of_token = place_of(&tokens_of(&journey));
    of_token.into_iter().for_each(|place| driver.leaks.note_token(place.clone()));
    if let Some(place) = of_token.filter(|_| provider.institutions) {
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
