//! One request of a tab, and its answer.

use std::collections::HashSet;

use mockidp_text as text;
use reqwest::{
    StatusCode,
    header::{CONTENT_DISPOSITION, CONTENT_TYPE, HeaderMap, LOCATION, SET_COOKIE},
};
use url::{Url, form_urlencoded};

use crate::{Document, Secrets, net};

/// A request for a page.
#[derive(Clone)]
pub struct Request {
    /// The address, with its fragment.
    pub url: Url,
    /// The fields of a POST. A GET has none.
    pub form: Option<Vec<(String, String)>>,
    /// The origin of the page that posts.
    pub origin: Option<String>,
}

/// The answer to a request. A redirect is a page too.
#[derive(Clone)]
pub struct Page {
    /// The address that was asked for.
    pub url: Url,
    /// The status of the answer.
    pub status: StatusCode,
    /// The headers of the answer.
    pub headers: HeaderMap,
    /// Where the page redirects to.
    pub location: Option<Url>,
    /// The source, or what a real browser shows once the scripts have run.
    pub body: String,
    /// What was read from the body.
    pub document: Document,
    /// What is hidden in each quotation of the page.
    secrets: Secrets,
}

impl Request {
    /// Makes a GET request.
    pub fn get(url: Url) -> Self {
        Self { url, form: None, origin: None }
    }

    /// Returns the fields that are posted.
    pub fn fields(&self) -> &[(String, String)] {
        self.form.as_deref().unwrap_or_default()
    }

    /// Returns the parameters of the query, the fragment and the form.
    pub fn parameters(&self) -> impl Iterator<Item = (String, String)> {
        self.url.query_pairs().into_owned().chain(self.fragment_pairs()).chain(self.fields().iter().cloned())
    }

    /// Whether the query, the fragment or the form has this parameter.
    pub fn has(&self, name: &str) -> bool {
        self.parameters().any(|(key, _)| key == name)
    }

    /// Returns the first value of this parameter in the form, the query or the fragment.
    pub fn value(&self, name: &str) -> Option<String> {
        let mut pairs =
            self.fields().iter().cloned().chain(self.url.query_pairs().into_owned()).chain(self.fragment_pairs());
        pairs.find(|(key, _)| key == name).map(|(_, value)| value)
    }

    /// Gives a parameter this value, whether or not the request has that parameter.
    pub fn set(&mut self, name: &str, value: &str) {
        self.add(name, value);
        self.replace(name, Some(value));
    }

    /// Puts a parameter beside the request's others, unless the request has it already.
    pub fn add(&mut self, name: &str, value: &str) {
        if self.has(name) {
            return;
        }
        match (&mut self.form, self.url.fragment().filter(|fragment| fragment.contains('='))) {
            (Some(form), _) => form.push((name.into(), value.into())),
            (None, Some(fragment)) => {
                let longer = form_urlencoded::Serializer::new(fragment.to_owned()).append_pair(name, value).finish();
                self.url.set_fragment(Some(&longer));
            }
            (None, None) => _ = self.url.query_pairs_mut().append_pair(name, value),
        }
    }

    /// Returns the parameters of an answer with `response_mode=fragment`.
    fn fragment_pairs(&self) -> Vec<(String, String)> {
        form_urlencoded::parse(self.url.fragment().unwrap_or_default().as_bytes()).into_owned().collect()
    }

    /// Gives a parameter another value wherever the request has it. `None` takes it away.
    pub fn replace(&mut self, name: &str, value: Option<&str>) {
        let edit = |pairs: Vec<(String, String)>| -> Vec<(String, String)> {
            let edited = |(key, old): (String, String)| match value {
                _ if key != name => Some((key, old)),
                Some(value) => Some((key, value.to_owned())),
                None => None,
            };
            pairs.into_iter().filter_map(edited).collect()
        };
        if self.url.query().is_some() {
            let query = edit(self.url.query_pairs().into_owned().collect());
            self.url.query_pairs_mut().clear().extend_pairs(query);
        }
        let fragment = self.fragment_pairs();
        if fragment.iter().any(|(key, _)| key == name) {
            let edited = form_urlencoded::Serializer::new(String::new()).extend_pairs(edit(fragment)).finish();
            self.url.set_fragment(Some(&edited));
        }
        self.form = self.form.take().map(edit);
    }
}

impl Page {
    /// Reads an answer.
    pub fn new(url: Url, status: StatusCode, headers: HeaderMap, body: String) -> Self {
        let location = headers.get(LOCATION).filter(|_| status.is_redirection());
        let location = location.and_then(|to| url.join(&net::header_text(to)).ok());
        let document = if is_html(&headers) { Document::parse(&body) } else { Document::of_plain_text(&body) };
        Self { url, status, headers, location, body, document, secrets: Secrets::default() }
    }

    /// Has each quotation of the page hide these secrets, and those that join them later. The page's cookies join now.
    #[must_use]
    pub fn hiding(self, secrets: &Secrets) -> Self {
        self.headers.get_all(SET_COOKIE).iter().for_each(|line| secrets.add_cookie(&net::header_text(line)));
        Self { secrets: secrets.clone(), ..self }
    }

    /// Whether a picture of the page would show a secret.
    pub fn shows_secret(&self) -> bool {
        let inputs = self.document.forms.iter().flat_map(|form| &form.inputs).filter(|input| input.is_typed());
        let mut texts = inputs.map(|input| &input.value).chain([&self.document.text]);
        texts.any(|text| self.secrets.are_in(text))
    }

    /// Returns some of the page's words in quotation marks, with its secrets hidden.
    pub fn quote(&self, words: &str) -> String {
        self.secrets.quote(words)
    }

    /// Whether the page is HTML. A page that names no type counts as HTML.
    pub fn is_html(&self) -> bool {
        is_html(&self.headers)
    }

    /// Whether a browser would find an element or an attribute of this name in the page.
    pub fn has_markup(&self, name: &str) -> bool {
        self.is_html() && crate::html::has_name(&self.body, name)
    }

    /// Whether the text is in the source, or in the words as a reader sees them.
    pub fn holds(&self, text: &str) -> bool {
        self.body.contains(text) || self.document.text.contains(text)
    }

    /// Returns the page's words, less those that may be times or tokens, which differ between any two pages.
    pub fn plain_words(&self) -> HashSet<&str> {
        let words = self.document.text.split([' ', '"', ',']);
        words.filter(|word| word.len() < 16 && !word.contains(|c: char| c.is_ascii_digit())).collect()
    }

    /// Describes the answer in a clause, such as `/callback answered 400 "Bad state"`.
    pub fn summary(&self) -> String {
        let path_of = |url: &Url| text::shortened(&self.secrets.path(url), 200);
        let (path, status) = (path_of(&self.url), self.status.as_u16());
        match &self.location {
            Some(to) if to.origin() == self.url.origin() => {
                format!("{path} redirected to {}", path_of(to))
            }
            Some(to) => format!("{path} redirected to {}", self.secrets.url(to)),
            None if self.status.is_success() || self.document.text.is_empty() => format!("{path} answered {status}"),
            None => format!("{path} answered {status} {}", self.excerpt()),
        }
    }

    /// Quotes the part of the page that is most likely to say what went wrong.
    pub fn excerpt(&self) -> String {
        self.secrets.excerpt(&self.body, &self.document)
    }
}

/// Whether a browser stays on its page when it gets this answer: a download, or an answer with no content.
pub(crate) fn leaves_page_in_place(status: StatusCode, headers: &HeaderMap) -> bool {
    let value_of = |name| headers.get(name).map(|value| net::header_text(value).to_lowercase());
    let can_be_shown = |kind: String| ["text/plain", "html", "xml", "json"].iter().any(|part| kind.contains(part));
    let is_download = value_of(CONTENT_DISPOSITION).is_some_and(|value| value.starts_with("attachment"))
        || !value_of(CONTENT_TYPE).is_none_or(can_be_shown);
    status.is_success() && (is_download || matches!(status, StatusCode::NO_CONTENT | StatusCode::RESET_CONTENT))
}

fn is_html(headers: &HeaderMap) -> bool {
    headers.get(CONTENT_TYPE).is_none_or(|kind| net::header_text(kind).to_lowercase().contains("html"))
}

impl Page {
    /// Makes a page of `http://app.localhost` for a test. It panics at a path or a status that is not valid.
    pub fn sample(path: &str, status: u16, body: &str) -> Self {
        let url = Url::parse("http://app.localhost").unwrap().join(path).unwrap();
        Self::new(url, StatusCode::from_u16(status).unwrap(), HeaderMap::new(), body.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_in_a_fragment_can_be_read_and_edited() {
        let mut answer = Request::get(Url::parse("http://app.localhost/#state=a%2Bb&code=c").unwrap());
        assert!(answer.has("state") && !answer.has("error"));
        answer.replace("code", Some("d e"));
        assert_eq!(answer.url.fragment(), Some("state=a%2Bb&code=d+e"));
        answer.replace("state", None);
        assert_eq!(answer.url.as_str(), "http://app.localhost/#code=d+e");
    }
}
