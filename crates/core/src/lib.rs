//! What OpenID Connect and SAML share: time, people, sessions, scenarios and the journal.

mod addresses;
mod answer;
pub mod arming;
mod call;
mod clock;
mod desk;
pub mod directory;
mod flow;
pub mod journal;
pub mod json_keys;
pub mod limits;
mod parser_words;
mod participant;
mod request;
pub mod scenario;
mod seconds;
mod session;
pub mod sign_in;
mod source;
mod store;
pub mod text;
mod trace;
pub mod weight;

pub use addresses::{Addresses, HostRole};
pub use answer::{Answer, Body, Connection, Delivery, ResponseMode};
pub use call::{Call, Rules, Stage};
pub use clock::{Clock, Moment};
pub use flow::{Flow, Parties};
pub use mockidp_api::{self as api, Object};
pub use mockidp_text::iso_time;
pub use participant::{Channel, Participant, Participants};
pub use request::{Params, Request, plain};
pub use seconds::Seconds;
pub use session::{Session, Sessions};
pub use source::{Invalid, Source, SourceError, json_object};
pub use store::{Found, Store};
pub use trace::{Fired, Refuse, Trace, Wear};

/// Drops an object's nulls, because on the wire a value that is not known is left out.
pub fn known(mut object: Object) -> Object {
    object.retain(|_, value| !value.is_null());
    object
}

/// Builds an [`Object`] with the syntax of `serde_json::json!`.
#[macro_export]
macro_rules! object {
    ($($fields:tt)*) => {
        match serde_json::json!({ $($fields)* }) {
            serde_json::Value::Object(object) => object,
            _ => unreachable!("braces make an object"),
        }
    };
}
