//! The browser with which mockidp's graders visit an app or a bank.
//!
//! A [`Tab`] opens pages, fills in forms, presses controls and keeps cookies. It has two forms: one speaks plain HTTP
//! and runs no scripts, and the other is a tab of the user's own [`Chromium`]. A tab contacts nobody by itself. It asks
//! its [`Policy`] about each request, so all that a grader knows about sign-ins stays in the grader.
//!
//! A [`Chooser`] decides what to fill in and press, and [`Secrets`] keeps what was typed out of reports.

#![deny(missing_docs)]

mod choose;
mod chromium;
mod escapes;
mod excerpt;
mod failure;
mod fetch;
mod fill;
mod follow;
mod form;
mod hosts;
mod html;
mod http;
pub mod net;
mod notes;
mod opening;
mod page;
mod policy;
mod secrets;
mod suggest;
mod tab;
mod trust;

pub use self::{
    choose::{Chooser, Directions},
    chromium::Chromium,
    failure::Failure,
    fetch::fetch,
    fill::Fill,
    form::{Form, Input, InputKind, SelectOption},
    hosts::Hosts,
    html::{Action, Control, Document},
    notes::Notes,
    opening::{Initiator, Launch, Opening},
    page::{Page, Request},
    policy::{Asked, Decision, Kind, Noted, Policy, Response, Route},
    secrets::Secrets,
    tab::{Cookie, LiveTab, Picture, Rest, SameSite, Step, Tab},
};

/// Opens a tab with no cookies and no storage. Without `chromium`, the tab runs no scripts.
pub async fn new_tab<'a, P: Policy + 'a>(
    chromium: Option<&'a Chromium>,
    opening: Opening,
    policy: P,
) -> Result<Box<dyn Tab<P> + 'a>, String> {
    match chromium {
        Some(chromium) => Ok(Box::new(chromium.new_tab(opening, policy).await?)),
        None => Ok(Box::new(http::HttpTab::new(opening, policy))),
    }
}
