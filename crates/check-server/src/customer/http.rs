//! The built-in tab, which runs no scripts. It keeps cookies, and follows redirects and forms that post themselves.

use mockidp_browser::{Forms, Initiator, Jar, Opening, Page, Request, net};
use reqwest::header::{ACCEPT, COOKIE, ORIGIN, REFERER, SET_COOKIE};
use url::Url;

use super::{
    Arrival,
    callback::{Callback, is_callback},
    choose::{Step, form_of},
};
use crate::wire::{NoAnswer, Wire};

/// As in browsers.
const MOST_REDIRECTS: usize = 20;

pub struct HttpTab<'a> {
    wire: &'a Wire,
    redirect_url: &'a Url,
    jar: Jar,
}

impl<'a> HttpTab<'a> {
    pub fn new(wire: &'a Wire, redirect_url: &'a Url) -> Self {
        Self { wire, redirect_url, jar: Jar::new(Opening::SameSite) }
    }

    pub async fn open(&mut self, url: Url) -> Result<Arrival, NoAnswer> {
        self.follow(Request::get(url), None).await
    }

    pub async fn press(&mut self, page: &Page, step: &Step) -> Result<Arrival, NoAnswer> {
        let (mut filled, control) = (page.clone(), &page.document.controls[step.control]);
        if let Some(form) = form_of(control) {
            filled.document.forms[form].set_inputs(step.inputs.clone());
        }
        let Some(request) = mockidp_browser::press(&filled, control) else {
            let label = self.wire.secrets.quote(&control.label);
            return Err(NoAnswer::Withheld(format!("only a script gives {label} an effect. Give --browser")));
        };
        self.follow(request, Some(&page.url)).await
    }

    async fn follow(&mut self, mut request: Request, from: Option<&Url>) -> Result<Arrival, NoAnswer> {
        for _ in 0..=MOST_REDIRECTS {
            if is_callback(&request.url, self.redirect_url) {
                return Ok(Arrival::Callback(Callback(request)));
            }
            let mut page = self.ask(&request, from).await?;
            // A script on a page with buttons submits a form only when one is pressed.
            page.document.submits &= page.document.controls.iter().all(|control| form_of(control).is_none());
            let Some(next) = mockidp_browser::by_itself(&page, &request, Forms::Scripted) else {
                return Ok(Arrival::Page(Box::new(page)));
            };
            if !is_callback(&next.url, self.redirect_url) {
                self.wire.name(&next.url);
            }
            request = next;
        }
        let url = self.wire.secrets.url(&request.url);
        Err(NoAnswer::Failed(format!("the bank redirected over {MOST_REDIRECTS} times in a row, last to {url}")))
    }

    async fn ask(&mut self, request: &Request, from: Option<&Url>) -> Result<Page, NoAnswer> {
        let mut headers = vec![(ACCEPT, "text/html,application/xhtml+xml,*/*;q=0.8".to_owned())];
        let cookies = self.jar.pairs_for(request, Initiator::App);
        if !cookies.is_empty() {
            headers.push((COOKIE, cookies.join("; ")));
        }
        if let Some(origin) = &request.origin {
            headers.push((ORIGIN, origin.clone()));
        }
        if let Some(from) = from.filter(|from| from.origin() == request.url.origin()) {
            headers.push((REFERER, from[..url::Position::AfterQuery].to_owned()));
        }
        let page = self.wire.send(request, &headers).await?;
        for line in page.headers.get_all(SET_COOKIE) {
            self.jar.keep(&net::header_text(line), &request.url);
        }
        Ok(page)
    }
}
