//! Plays the customer against an app, once for each row of a report, and grades what the app did.
//!
//! `run` orders the work: `calibrate` proves that the app can be graded, and then the `rows` are played. A row has the
//! `driver` take a customer's steps in a browser, gets a `journey` back, and judges that with a pure function.
//! `identity` tells a judge whose account a page shows, and only `evidence` can give it a pass. `watch` keeps what the
//! run did not cause out of the verdicts.
//!
//! `aspect` plays the script of a Candescent Aspect, whose back end has no pages to visit.
//!
//! The mock is reached only over HTTP, so it may be in this process or on another machine.

mod app_log;
mod aspect;
mod baseline;
mod calibrate;
mod control;
mod driver;
mod evidence;
mod expiry;
mod exposure;
mod identity;
mod identity_rule;
mod journey;
mod leaks;
mod observe;
mod people;
mod policy;
mod preparation;
mod probe;
mod randomness;
mod requirements;
mod rows;
mod run;
#[cfg(test)]
mod samples;
mod secrets;
mod selection;
mod settings;
mod signed_out;
mod stage;
mod visitor;
mod watch;

pub use app_log::AppLog;
use mockidp_browser::net;
use mockidp_report::Stopped;
pub use preparation::Preparation;
pub use run::run;
pub use settings::{Access, CheckSettings, Launch, Permit};
