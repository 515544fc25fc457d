//! The browser with which mockidp's graders visit an app or a bank.

#![deny(missing_docs)]

#[doc(hidden)]
pub mod chromium;
mod excerpt;
mod fetch;
mod form;
mod html;
mod http;
pub mod net;
mod opening;
mod page;
mod secrets;

pub use self::{
    excerpt::excerpt,
    fetch::{Failure, fetch},
    form::{Form, Input, InputKind, SelectOption},
    html::{Action, Control, Document},
    http::{
        cookies::{Initiator, Jar},
        follow::{Forms, by_itself, press},
    },
    opening::{Drawing, Launch, Opening},
    page::{Page, Request},
    secrets::Secrets,
};
