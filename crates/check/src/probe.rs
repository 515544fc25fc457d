//! Tells from a page of the app whether its visitor is signed in.

use reqwest::StatusCode;
use url::Position;

use crate::visitor::Page;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    SignedIn,
    SignedOut,
    /// The page is like neither a signed-in visitor's nor an anonymous visitor's.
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
    /// `anonymous` holds the answers that visitors with no cookies got. Until one is known, every page that is not
    /// signed in counts as signed out.
    pub fn of(page: Page, text: Option<&str>, anonymous: &[Page]) -> Self {
        let signed_in = text.map_or(page.status.is_success(), |text| page.holds(text));
        let standing = if signed_in {
            Standing::SignedIn
        } else if is_like_anonymous(&page, anonymous) {
            Standing::SignedOut
        } else {
            Standing::Unclear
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

/// A page that crashes on a forged identity, greets it by another name or shows it the terms has still let it in. So a
/// page must have all that the anonymous answers have in common. It may say more, such as why a sign-in failed.
fn is_like_anonymous(page: &Page, anonymous: &[Page]) -> bool {
    let Some(first) = anonymous.first() else { return true };
    // This status says by itself that nobody is signed in (RFC 9110, section 15.5.2).
    if page.status == StatusCode::UNAUTHORIZED {
        return true;
    }
    if let Some((target, usual)) = page.location.as_ref().zip(first.location.as_ref()) {
        let path_varies =
            anonymous.iter().filter_map(|each| each.location.as_ref()).any(|to| to.path() != usual.path());
        let end = if path_varies { Position::BeforePath } else { Position::AfterPath };
        return target[..end] == usual[..end];
    }
    let steady_words = anonymous.iter().map(Page::plain_words).reduce(|all, next| &all & &next).unwrap_or_default();
    page.status == first.status && steady_words.is_subset(&page.plain_words()) && !has_new_form(page, anonymous)
}

/// Whether the page has a form to post that none of the known pages has.
pub fn has_new_form<'a>(page: &Page, known: impl IntoIterator<Item = &'a Page>) -> bool {
    let known: Vec<_> = known.into_iter().flat_map(forms_of).collect();
    forms_of(page).any(|form| !known.contains(&form))
}

/// Returns the path that each form posts to, with the names of its blanks.
fn forms_of(page: &Page) -> impl Iterator<Item = (String, &[String])> {
    let forms = page.document.forms.iter().filter(|form| form.posts);
    forms.filter_map(|form| Some((page.url.join(&form.action).ok()?.path().to_owned(), form.blanks.as_slice())))
}

#[cfg(test)]
mod tests {
    use super::{Standing::*, *};

    /// A text that begins with a slash is the target of a redirect.
    fn page(status: u16, text: &str) -> Page {
        let mut page = Page::sample("/me", status, text);
        page.location = text.starts_with('/').then(|| page.url.join(text).unwrap());
        page
    }

    #[test]
    fn only_a_page_like_the_anonymous_one_is_signed_out() {
        let terms = "Please sign in <form method=post action=/terms><button>Accept</button></form>";
        let table = [
            // Two anonymous answers with their status, the page, and its standing.
            (302, ["/login?a=1", "/login?a=2"], page(303, "/login?error=1"), SignedOut),
            (302, ["/login", "/login"], page(302, "/terms"), Unclear),
            (302, ["/login/a1", "/login/b2"], page(302, "/login/c3"), SignedOut),
            (302, ["/login", "/login"], page(401, "Who?"), SignedOut),
            (302, ["/login", "/login"], page(403, "Accept the terms"), Unclear),
            (401, ["Who?", "Who?"], page(302, "/terms"), Unclear),
            (401, ["Who?", "Who?"], page(500, "Oops"), Unclear),
            (401, ["Who?", "Who?"], page(200, "Sign out"), SignedIn),
            (403, ["Who?", "Who?"], page(403, "Accept the terms"), Unclear),
            (
                200,
                ["Please sign in, Tip: tea", "Please sign in, Tip: cake"],
                page(200, "Failed. Please sign in, Tip:"),
                SignedOut,
            ),
            (200, ["Please sign in", "Please sign in"], page(200, "Please accept the terms"), Unclear),
            (200, ["Please sign in", "Please sign in"], page(200, terms), Unclear),
        ];
        for (status, anonymous, seen, expected) in table {
            let case = format!("{anonymous:?} {}", seen.summary());
            let anonymous = anonymous.map(|text| page(status, text));
            assert_eq!(Probe::of(seen, Some("Sign out"), &anonymous).standing, expected, "{case}");
        }
    }
}
