//! Why a request got no page.

use std::time::Duration;

use url::Url;

use crate::net;

/// Why a request got no page.
#[derive(Clone)]
pub enum Failure {
    /// The request was not sent. The text says why.
    Forbidden(String),
    /// No connection was made, so the request never arrived.
    Unreachable(String),
    /// No whole answer came in this time.
    TimedOut(Duration),
    /// The connection broke after the request was sent.
    Dropped(String),
}

impl Failure {
    /// Says in a clause what became of the request to this URL.
    pub fn summary(&self, url: &Url) -> String {
        let url = net::shown(url);
        match self {
            Self::Forbidden(why) => {
                format!("the way led to {url}, which was not contacted. {}", why.trim_end_matches('.'))
            }
            Self::Unreachable(cause) => format!("{url} could not be reached: {cause}"),
            Self::TimedOut(waited) => format!("{url} gave no answer in {} s", waited.as_secs_f64()),
            Self::Dropped(cause) => format!("{url} broke off its answer: {cause}"),
        }
    }
}
