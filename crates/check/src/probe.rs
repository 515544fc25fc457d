//! Tells from a page of the app whether its visitor is signed in.

use reqwest::StatusCode;

use crate::visitor::Page;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    SignedIn,
    SignedOut,
    /// The page is like neither a signed-in visitor's nor an anonymous one's.
    Unclear,
}

#[derive(Clone)]
pub struct Probe {
    pub standing: Standing,
    pub page: Option<Page>,
    /// What the page was, in a few words.
    pub summary: String,
}

impl Probe {
    /// `anonymous` is the status that a visitor with no cookies got, once that is known.
    pub fn of(page: Page, text: Option<&str>, anonymous: Option<StatusCode>) -> Self {
        let signed_in = text.map_or(page.status.is_success(), |text| page.holds(text));
        // A page that crashes on a forged identity, or greets it by another name, has still let it in.
        let odd = page.status.is_server_error()
            || page.status == StatusCode::TOO_MANY_REQUESTS
            || (page.status.is_success() && !signed_in);
        let standing = match anonymous {
            _ if signed_in => Standing::SignedIn,
            Some(usual) if odd && usual != page.status => Standing::Unclear,
            _ => Standing::SignedOut,
        };
        let summary = match text {
            Some(_) if signed_in => format!("{} with the signed-in text", page.summary()),
            Some(_) if page.status.is_success() => format!("{} without the signed-in text", page.summary()),
            _ => page.summary(),
        };
        Self { standing, page: Some(page), summary }
    }

    pub fn without_page(standing: Standing, summary: String) -> Self {
        Self { standing, page: None, summary }
    }

    pub fn status(&self) -> Option<StatusCode> {
        self.page.as_ref().map(|page| page.status)
    }
}
