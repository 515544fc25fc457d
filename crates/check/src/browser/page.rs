//! One request of the browser, and its answer.

use mockidp_text as text;
use reqwest::StatusCode;
use url::Url;

use super::html::{Document, Form};
use crate::net;

/// Fields that mark a form as carrying a provider's answer.
const ANSWER_FIELDS: [&str; 4] = ["code", "state", "error", "SAMLResponse"];

#[derive(Clone)]
pub struct Request {
    pub url: Url,
    /// Present for a POST.
    pub form: Option<Vec<(String, String)>>,
    /// The origin of the page that posts.
    pub origin: Option<String>,
}

pub struct Page {
    pub url: Url,
    pub status: StatusCode,
    pub location: Option<Url>,
    pub body: String,
    pub document: Document,
}

/// Which forms of a page a browser would post with no click.
#[derive(Clone, Copy)]
pub enum Forms {
    /// The mock's, which all post themselves.
    Any,
    Scripted,
    /// After the sign-in, a script and a form may just as well be the page's sign-out button.
    ScriptedAnswers,
}

impl Request {
    pub fn get(url: Url) -> Self {
        Self { url, form: None, origin: None }
    }

    pub fn fields(&self) -> &[(String, String)] {
        self.form.as_deref().unwrap_or_default()
    }

    /// Whether it only asks if a session exists (OpenID Connect Core, section 3.1.2.1).
    pub fn is_silent(&self) -> bool {
        self.url.query_pairs().any(|(name, value)| name == "prompt" && value == "none")
    }
}

impl Page {
    /// What a browser would ask for next, by itself.
    pub fn next(&self, request: &Request, forms: Forms) -> Option<Request> {
        if let Some(url) = self.location.clone() {
            let repeats = matches!(self.status, StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT);
            return Some(if repeats { Request { url, ..request.clone() } } else { Request::get(url) });
        }
        let carries_answer = |form: &Form| form.fields.iter().any(|(name, _)| ANSWER_FIELDS.contains(&name.as_str()));
        let form = self.document.form.as_ref().filter(|form| match forms {
            Forms::Any => true,
            Forms::Scripted => self.document.submits,
            Forms::ScriptedAnswers => self.document.submits && carries_answer(form),
        });
        let Some(form) = form else {
            return self.url.join(self.document.refresh.as_ref()?).ok().map(Request::get);
        };
        let mut url = self.url.join(&form.action).ok()?;
        if !form.posts {
            url.query_pairs_mut().clear().extend_pairs(&form.fields);
            return Some(Request::get(url));
        }
        Some(Request { url, form: Some(form.fields.clone()), origin: Some(self.url.origin().ascii_serialization()) })
    }

    /// In the source, or in the words as a reader sees them.
    pub fn holds(&self, text: &str) -> bool {
        self.body.contains(text) || self.document.text.contains(text)
    }

    /// `/callback answered 400 "Bad state"`
    pub fn summary(&self) -> String {
        let (path, status) = (text::shortened(self.url.path(), 200), self.status.as_u16());
        match &self.location {
            Some(to) if to.origin() == self.url.origin() => {
                format!("{path} redirected to {}", text::shortened(to.path(), 200))
            }
            Some(to) => format!("{path} redirected to {}", net::shown(to)),
            None if self.status.is_success() || self.document.text.is_empty() => format!("{path} answered {status}"),
            None => format!("{path} answered {status} {}", self.excerpt()),
        }
    }

    pub fn excerpt(&self) -> String {
        let mut characters = self.document.text.chars();
        let start: String = characters.by_ref().take(140).collect();
        format!("\"{}{}\"", text::printable(&start), if characters.next().is_some() { "…" } else { "" })
    }
}
