//! The request that comes after a page: the one that a browser makes by itself, or the one that a press makes.

use reqwest::StatusCode;

use crate::{Action, Form, Page, Request, Step};

impl Page {
    /// Returns the request that follows this page's redirect, after `request` got the page.
    pub fn after_redirect(&self, request: &Request) -> Option<Request> {
        let url = self.location.clone()?;
        let repeats = matches!(self.status, StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT);
        Some(if repeats { Request { url, ..request.clone() } } else { Request::get(url) })
    }

    /// Returns the request of the first form with nothing to fill in, if it posts itself, or else that of a refresh.
    pub fn without_a_click(&self, posts_itself: impl Fn(&Form) -> bool) -> Option<Request> {
        match self.document.forms.iter().find(|form| form.blanks.is_empty()).filter(|form| posts_itself(form)) {
            Some(form) => self.submit(form),
            None => self.url.join(self.document.refresh.as_ref()?).ok().map(Request::get),
        }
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
