//! The request that comes after a page: the one that a browser makes by itself, or the one that a press makes.

use reqwest::StatusCode;

use crate::{Action, Control, Form, Page, Request};

/// Fields that mark a form as carrying a provider's answer.
const ANSWER_FIELDS: [&str; 5] = ["code", "state", "error", "id_token", "SAMLResponse"];

/// Which forms of a page a browser would post with no click.
#[derive(Clone, Copy)]
pub enum Forms {
    /// The mock's, which all post themselves.
    Any,
    /// A form that a script submits.
    Scripted,
    /// After the sign-in, a script and a form may just as well be the page's sign-out button.
    ScriptedAnswers,
}

/// Returns what a browser would ask for next, by itself, after `request` got this page.
pub fn by_itself(page: &Page, request: &Request, forms: Forms) -> Option<Request> {
    if let Some(url) = page.location.clone() {
        let repeats = matches!(page.status, StatusCode::TEMPORARY_REDIRECT | StatusCode::PERMANENT_REDIRECT);
        return Some(if repeats { Request { url, ..request.clone() } } else { Request::get(url) });
    }
    let document = &page.document;
    let carries_answer = |form: &Form| form.fields.iter().any(|(name, _)| ANSWER_FIELDS.contains(&name.as_str()));
    let posts_itself = |form: &&Form| match forms {
        Forms::Any => true,
        Forms::Scripted => document.submits,
        Forms::ScriptedAnswers => document.submits && carries_answer(form),
    };
    match document.forms.iter().find(|form| form.blanks.is_empty()).filter(posts_itself) {
        Some(form) => submit(page, form),
        None => page.url.join(document.refresh.as_ref()?).ok().map(Request::get),
    }
}

/// Returns the request that a press on the control makes, unless that takes a script.
pub fn press(page: &Page, control: &Control) -> Option<Request> {
    match &control.action {
        Action::Follow(href) => page.url.join(href).ok().map(Request::get),
        Action::Submit { form, field, target } => {
            let mut form = page.document.forms.get(*form)?.clone();
            form.fields.extend(field.clone());
            if let Some(target) = target {
                form.action.clone_from(target);
            }
            submit(page, &form)
        }
        Action::Script => None,
    }
}

fn submit(page: &Page, form: &Form) -> Option<Request> {
    let mut url = page.url.join(&form.action).ok()?;
    if !form.posts {
        url.query_pairs_mut().clear().extend_pairs(&form.fields);
        return Some(Request::get(url));
    }
    Some(Request { url, form: Some(form.fields.clone()), origin: Some(page.url.origin().ascii_serialization()) })
}
