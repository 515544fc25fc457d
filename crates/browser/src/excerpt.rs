//! Picks from an error page the words that say what went wrong.

use mockidp_text as text;
use serde_json::Value;

use super::html::Document;

const MOST_CHARACTERS: usize = 140;
/// Fields of a JSON error, the most telling first.
const ERROR_FIELDS: [&str; 5] = ["error_description", "detail", "message", "error", "reason"];
/// Parts of words that name a cause. Each counts for more than a word that only says that something failed.
const CAUSES: [&str; 22] = [
    "invalid",
    "missing",
    "mismatch",
    "match",
    "expired",
    "unexpected",
    "unknown",
    "required",
    "signature",
    "audience",
    "issuer",
    "nonce",
    "state",
    "claim",
    "token",
    "certificate",
    "decrypt",
    "assertion",
    "denied",
    "cannot",
    "csrf",
    "exception",
];
const FAILURES: [&str; 6] = ["error", "fail", "refus", "reject", "wrong", "unable"];

/// Returns at most 140 characters of the page, in quotation marks. `clean` gets the chosen words before they are cut.
pub fn excerpt(body: &str, document: &Document, clean: impl Fn(&str) -> String) -> String {
    let telling = if document.text.chars().count() <= MOST_CHARACTERS {
        None
    } else {
        json_error(body).or_else(|| telling_block(&document.blocks))
    };
    let chosen = clean(telling.as_deref().unwrap_or(&document.text));
    let mut characters = chosen.chars();
    let start: String = characters.by_ref().take(MOST_CHARACTERS).collect();
    format!("\"{}{}\"", text::printable(&start), if characters.next().is_some() { "…" } else { "" })
}

fn json_error(body: &str) -> Option<String> {
    let json: Value = serde_json::from_str(body).ok()?;
    let field_of = |object: &Value| ERROR_FIELDS.iter().find_map(|name| object[name].as_str()).map(str::to_owned);
    field_of(&json).or_else(|| field_of(&json["error"]))
}

/// Returns the first of the blocks that score best. A debug page repeats the cause among source code further down.
fn telling_block(blocks: &[String]) -> Option<String> {
    let (mut best, mut best_score) = (None, 0);
    for block in blocks {
        let start = block.chars().take(MOST_CHARACTERS).collect::<String>().to_lowercase();
        let count = |words: &[&str]| words.iter().filter(|word| start.contains(**word)).count();
        let score = 2 * count(&CAUSES).min(2) + count(&FAILURES).min(1);
        if score > best_score {
            (best, best_score) = (Some(block), score);
        }
    }
    best.cloned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cause_is_quoted_from_among_menus_and_headings() {
        let menu = "<li>Accounts and transfers</li>".repeat(9);
        let page = format!("<ul>{menu}</ul><h1>Server Error</h1><p>Missing claim: <b>aud</b></p><p>Try again</p>");
        assert_eq!(excerpt(&page, &Document::parse(&page), str::to_owned), "\"Missing claim: aud\"");
    }

    #[test]
    fn a_long_json_error_is_quoted_by_its_message() {
        let body = format!(r#"{{"trace": "{}", "message": "No such key"}}"#, "x".repeat(200));
        assert_eq!(excerpt(&body, &Document::of_plain_text(&body), str::to_owned), "\"No such key\"");
    }
}
