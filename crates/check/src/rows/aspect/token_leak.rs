//! Every answer of the back end is searched for what must stay on the server.

use mockidp_report::{Finding, Round, RowInfo};
use serde_json::Value;

use super::ASPECT_ROW;
use crate::{
    aspect::{BackEnd, Exchange},
    evidence::answered,
    leaks::{SHORTEST_SECRET, readable_texts},
    rows::AspectRow,
};

pub const ROW: AspectRow = AspectRow {
    info: RowInfo {
        name: "aspect-token-leak",
        round: Round::Review,
        description: "Every answer of the back end is searched for Candescent's tokens and the client's secret.",
        risk: "Candescent forbids this: any script in the page could read the customer's data with them.",
        advice: "Answer with sessionToken and expiresIn alone, and put none of Candescent's tokens inside the first.",
        asvs: "10.1.1",
        ..ASPECT_ROW
    },
    duty: "Keep Candescent's tokens and the client's secret out of each answer's body and headers, as text and in base64",
    needs: &[],
    grade: |BackEnd { script, .. }| {
        Box::pin(async {
            let secret = script.control.client_secret(&script.options.provider, &script.client_id).await;
            Ok(judge(&script.exchanges.lock(), secret.as_deref()))
        })
    },
};

fn judge(exchanges: &[Exchange], client_secret: Option<&str>) -> Finding {
    for exchange in exchanges {
        if let Some(kind) = find(exchange, client_secret) {
            let scenario = exchange.flow.scenario.as_deref().unwrap_or("no scenario");
            // The answer is not quoted, or the report would leak it too.
            let mut failure = Finding::fail(format!("Under {scenario}, the back end's answer held the {kind}."));
            failure.observed.signed_in = Some(exchange.has_session());
            failure.observed.flow = Some(exchange.flow.id.clone());
            return failure;
        }
    }
    match exchanges.iter().find(|exchange| exchange.got_tokens()) {
        Some(exchange) => answered(exchange, "No answer held a token or the secret, as text or in base64."),
        None => Finding::inconclusive("The back end never got a token from this mock."),
    }
}

/// Returns what the answer gives away, such as `access token`.
fn find(exchange: &Exchange, client_secret: Option<&str>) -> Option<&'static str> {
    let (guarded, open) = readable_texts(exchange.answer.as_ref().ok()?);
    let readable = guarded + &open;
    let shows = |secret: &str| secret.len() >= SHORTEST_SECRET && readable.contains(secret);
    if client_secret.is_some_and(shows) {
        return Some("client secret");
    }
    for step in exchange.redemptions() {
        let tokens: Value = serde_json::from_str(&step.response.body).unwrap_or_default();
        // An error that quotes a spoiled ID token gives away nothing that works.
        let is_sound = exchange.has_session() || exchange.proven_faults().is_empty();
        let kinds = [("access_token", "access token"), ("refresh_token", "refresh token"), ("id_token", "ID token")];
        for (field, kind) in kinds.into_iter().filter(|(field, _)| is_sound || *field != "id_token") {
            if tokens[field].as_str().is_some_and(shows) {
                return Some(kind);
            }
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{ACCESS_TOKEN, SESSION, exchange};

    #[test]
    fn a_token_or_the_secret_is_found_as_text_and_in_base64() {
        let secret = "the-secret-of-the-client";
        let wrapped = format!("a.{}.b", URL_SAFE_NO_PAD.encode(format!("[{ACCESS_TOKEN}]")));
        for (body, expected) in [(SESSION, Pass), (ACCESS_TOKEN, Fail), (&wrapped, Fail), (secret, Fail)] {
            let answers = [exchange(200, SESSION), exchange(400, body)];
            assert_eq!(judge(&answers, Some(secret)).outcome(), expected, "{body}");
        }
        assert_eq!(judge(&[], Some(secret)).outcome(), Inconclusive);
    }
}
