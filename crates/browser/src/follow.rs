//! The request that comes after a page: the one that a browser makes by itself, or the one that a press makes.

use std::time::Duration;

use reqwest::{StatusCode, header::REFRESH};

use crate::{Action, Form, Page, Request, Step, net};

/// A refresh to another page within this time stands for a redirect.
const PROMPT: Duration = Duration::from_secs(1);

impl Page {
    /// Returns the request that follows this page's redirect, after `request` got the page.
    pub fn after_redirect(&self, request: &Request) -> Option<Request> {
        let url = self.location.clone()?;
        let repeats = matches!(self.status, StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT);
        Some(if repeats { Request { url, ..request.clone() } } else { Request::get(url) })
    }

    /// Returns the request of the first form with nothing to fill in, if it posts itself, or else that of a
    /// prompt refresh.
    pub fn without_a_click(&self, posts_itself: impl Fn(&Form) -> bool) -> Option<Request> {
        match self.document.forms.iter().find(|form| form.blanks.is_empty()).filter(|form| posts_itself(form)) {
            Some(form) => self.submit(form),
            None => self.refresh().filter(|(delay, next)| *delay <= PROMPT && next.url != self.url).map(|it| it.1),
        }
    }

    /// Returns the delay and the request of the page's refresh, by its `<meta>` or its header (HTML, section 4.2.5.3).
    pub fn refresh(&self) -> Option<(Duration, Request)> {
        let content = self.document.refresh.clone().or_else(|| self.headers.get(REFRESH).map(net::header_text))?;
        let (delay, target) = content.split_once([';', ',']).unwrap_or((&content, ""));
        let named = target.split_once('=').filter(|(key, _)| key.trim().eq_ignore_ascii_case("url"));
        let target = named.map_or(target, |(_, url)| url).trim().trim_matches(['\'', '"']);
        let delay = Duration::try_from_secs_f32(delay.trim().parse().ok()?).ok()?;
        Some((delay, Request::get(self.url.join(target).ok()?)))
    }

    /// Returns the request that a press makes, unless that takes a script.
    pub(crate) fn after_press(&self, step: &Step) -> Option<Request> {
        match &self.document.controls.get(step.control)?.action {
            Action::Follow(href) => self.url.join(href).ok().map(Request::get),
            Action::Submit { form, field, target } => {
                let mut form = self.document.forms.get(*form)?.clone();
                form.set_inputs(step.inputs.clone());
                form.fields.extend(field.clone());
                if let Some(target) = target {
                    form.action.clone_from(target);
                }
                self.submit(&form)
            }
            Action::Script => None,
        }
    }

    fn submit(&self, form: &Form) -> Option<Request> {
        let mut url = self.url.join(&form.action).ok()?;
        if !form.posts {
            url.query_pairs_mut().clear().extend_pairs(&form.fields);
            return Some(Request::get(url));
        }
        Some(Request { url, form: Some(form.fields.clone()), origin: Some(self.url.origin().ascii_serialization()) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_prompt_refresh_to_another_page_stands_for_a_redirect() {
        let page = |content| Page::sample("/wait", 200, &format!("<meta http-equiv=Refresh content=\"{content}\">"));
        let target = |content| page(content).without_a_click(|_| false).map(|next| next.url.to_string());
        assert_eq!(target("0; URL='/next?a=b'").as_deref(), Some("http://app.localhost/next?a=b"));
        assert_eq!(["900; url=/logout", "1", "0; url=/wait", "-1; url=/a", "1e99"].map(target), [const { None }; 5]);
        let (delay, next) = page("2").refresh().unwrap();
        assert_eq!((delay.as_secs(), next.url.path()), (2, "/wait"));
    }
}
