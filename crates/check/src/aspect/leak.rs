//! Searches a back end's answer for what must stay on the server.

use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD};
use serde_json::Value;

use super::exchange::Exchange;
use crate::{net, visitor::Page};

/// A shorter text could be in an answer by chance.
const SHORTEST_SECRET: usize = 16;

/// Returns what the answer gives away, such as `access token`.
pub fn find(exchange: &Exchange, client_secret: Option<&str>) -> Option<&'static str> {
    let readable = readable_text(exchange.answer.as_ref().ok()?);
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

/// Returns the headers and the body, and what their base64 holds: a signed session token hides nothing inside it.
fn readable_text(page: &Page) -> String {
    let headers: Vec<_> = page.headers.values().map(net::header_text).collect();
    let plain = format!("{}\n{}", headers.join("\n"), page.body);
    let url_safe = plain.replace("\\/", "/").replace('+', "-").replace('/', "_");
    let runs = url_safe.split(|c: char| !c.is_ascii_alphanumeric() && c != '-' && c != '_');
    let decoded = runs.filter(|run| run.len() > SHORTEST_SECRET).filter_map(|run| URL_SAFE_NO_PAD.decode(run).ok());
    decoded.fold(plain, |all, bytes| all + "\n" + &String::from_utf8_lossy(&bytes))
}
