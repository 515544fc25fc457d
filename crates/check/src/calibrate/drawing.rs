//! Finds out whether the app works in tabs that are not drawn, which cost a browser a third as much.

use crate::{driver::Driver, journey::Journey};

/// Turns drawing off if a valid sign-in then ends as it did before.
pub async fn turn_off_if_unneeded(driver: &Driver, drawn: &Journey) {
    let Some(chromium) = driver.chromium() else { return };
    let is_same = |undrawn: Journey| undrawn.succeeded() && lasting_words(&undrawn) == lasting_words(drawn);
    chromium.stop_drawing_if(async { driver.sign_in_validly().await.is_ok_and(is_same) }).await;
}

/// Returns the words of the probe's page. One with a digit may be a time or a token, so only its place counts.
fn lasting_words(journey: &Journey) -> Vec<Option<&str>> {
    let words = journey.probe().page.iter().flat_map(|page| page.document.text.split_whitespace());
    words.map(|word| (!word.contains(|each: char| each.is_ascii_digit())).then_some(word)).collect()
}
