//! Plays Plaid against a bank's own OpenID Connect server, and grades the server by Plaid's requirements.
//!
//! `requirements` reads what Plaid sends and needs from `plaid.toml`. `run` takes those rules in order, and the modules
//! under `rules` judge one each. They reach the bank through `plaid`, which makes Plaid's requests, and `customer`,
//! who gets through the bank's pages. Every request passes `wire`, which decides what may be contacted, and every text
//! from the bank passes `Secrets` on its way into a report. A rule passes only on one of the kinds of `evidence`, and
//! `rules::check_up` stops a run whose bank has stopped working.

mod answer;
mod customer;
mod evidence;
mod plaid;
mod requirements;
mod rules;
mod run;
mod settings;
mod wire;

pub use run::run;
pub use settings::Settings;

/// The error ends the judging of a rule early, with a finding that is as good as any other.
type Judged<T = mockidp_report::Finding> = Result<T, mockidp_report::Finding>;
