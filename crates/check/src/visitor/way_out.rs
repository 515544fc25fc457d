//! How a customer signs out.

use mockidp_browser::{Control, Page, Request};

const WORDS: [&str; 4] = ["sign out", "log out", "sign off", "log off"];

#[derive(Clone)]
pub enum WayOut {
    /// A press on the control with this index, on the page that the tab shows.
    Press(usize),
    Open(Request),
}

/// Whether a control's label has words such as `Sign out` or `Logout`.
pub fn says_sign_out(label: &str) -> bool {
    let label = label.to_lowercase();
    let words: Vec<_> = label.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let spaced = format!(" {} ", words.join(" "));
    WORDS
        .iter()
        .any(|phrase| spaced.contains(&format!(" {phrase} ")) || words.contains(&phrase.replace(' ', "").as_str()))
}

/// Returns the button with which a page asks whether the customer really wants to sign out.
pub fn confirmation(page: &Page) -> Option<usize> {
    let confirms = |control: &Control| {
        control.form().is_some()
            && (says_sign_out(&control.label) || ["yes", "confirm"].iter().any(|word| control.is_called(word)))
    };
    page.document.controls.iter().position(confirms).filter(|_| page.status.is_success())
}
