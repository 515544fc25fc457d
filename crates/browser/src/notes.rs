//! What a tab notices beside its pages.

/// A page that goes wrong in a loop would otherwise fill the report.
const MOST_NOTES: usize = 10;

/// What a tab has noticed since it was opened. A tab that runs no scripts notices only cookies.
#[derive(Clone, Default)]
pub struct Notes {
    /// A sentence for each cookie that was dropped, or that will work only for a while.
    pub cookie_warnings: Vec<String>,
    /// A sentence for each cookie that was kept, and left out of a request that came from the bank.
    pub withheld_cookies: Vec<String>,
    /// A sentence for each host that a page asked for something, and that was not contacted.
    pub blocked: Vec<String>,
    /// The errors that the pages' scripts threw or logged.
    pub script_errors: Vec<String>,
    /// The browser was told to block third-party cookies, and did not.
    pub kept_third_party_cookies: bool,
    /// The browser's words for why a `css=` selector is not valid.
    pub selector_error: Option<String>,
}

/// Adds a sentence that the list lacks.
pub fn note(notes: &mut Vec<String>, sentence: String) {
    if notes.len() < MOST_NOTES && !notes.contains(&sentence) {
        notes.push(sentence);
    }
}
