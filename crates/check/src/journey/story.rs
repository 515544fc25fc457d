//! Puts a journey into the words of a report.

use indexmap::IndexSet;
use mockidp_api::AppliedFault;
use mockidp_report::Observed;
use mockidp_text as text;
use reqwest::StatusCode;

use super::Journey;
use crate::{
    probe::Standing,
    visitor::{Ending, Failure, Page, Picture},
};

impl From<&Journey> for Observed {
    fn from(journey: &Journey) -> Self {
        let shows_secret = journey.latest_pages().last().is_some_and(|page| page.shows_secret());
        let (screenshot, page_archive) = match journey.picture().filter(|_| !shows_secret) {
            Some(Picture::Screenshot(url)) => (Some(url.clone()), None),
            Some(Picture::Archive(archive)) => (None, Some(archive.clone())),
            None => (None, None),
        };
        Self {
            story: journey.story(),
            faults: fault_lines(&journey.proven_faults()),
            signed_in: (journey.probe().standing != Standing::Unclear && journey.stranded_on().is_none())
                .then(|| journey.is_signed_in()),
            warnings: journey.warnings(),
            flow: journey.flow().map(|flow| flow.id.clone()),
            script_errors: journey.last_visit().script_errors.clone(),
            screenshot,
            page_archive,
        }
    }
}

/// Returns a line for each different fault, such as `id_token: removed exp`.
pub fn fault_lines(faults: &[&AppliedFault]) -> Vec<String> {
    let line = |fault: &&AppliedFault| {
        text::printable(&format!("{}: {}", text::name_of(&fault.at), text::shortened(&fault.change, 300)))
    };
    faults.iter().map(line).collect::<IndexSet<_>>().into_iter().collect()
}

impl Journey {
    /// Returns a clause for each thing that the browser met before the probe.
    pub fn route(&self) -> Vec<String> {
        let mut parts: Vec<_> = self.latest_pages().into_iter().take(4).map(Page::summary).collect();
        parts.extend(match self.ending() {
            Ending::Landed | Ending::SentBack => None,
            Ending::AtMock(summary) => Some(summary.clone()),
            Ending::Looped => Some("the redirects did not end".into()),
            Ending::Failed(url, failure) => Some(failure.summary(url)),
        });
        parts
    }

    /// Returns a sentence such as `Signed in: /callback redirected to /home; /home answered 200.`
    pub fn story(&self) -> String {
        let (mut parts, probe) = (self.route(), self.probe());
        if parts.last().is_some_and(|last| probe.summary.starts_with(last)) {
            parts.pop();
        }
        parts.push(probe.summary.clone());
        let standing = match probe.standing {
            Standing::SignedIn => "Signed in",
            Standing::SignedOut => "Not signed in",
            Standing::Unclear => "Unclear",
        };
        format!("{standing}: {}.", parts.join("; "))
    }

    /// Says what was untidy about the app's conduct, whatever the verdict.
    fn warnings(&self) -> Vec<String> {
        let mut statuses = self.latest_pages().into_iter().map(|page| page.status).chain(self.probe().status());
        let crashed = statuses.any(|status| status == StatusCode::INTERNAL_SERVER_ERROR);
        let crash =
            crashed.then(|| "The app answered 500. Catch the error, and show a page that explains it.".to_owned());
        let ending = match self.ending() {
            Ending::Landed | Ending::AtMock(_) | Ending::Failed(_, Failure::Unreachable(_)) => None,
            Ending::SentBack if self.last_visit().has_gone_on => None,
            Ending::SentBack => Some(
                "The app began another sign-in by itself, which was not followed. If the cause lasts, \
                 the user goes round in a loop."
                    .into(),
            ),
            Ending::Looped => Some("The app redirects in a loop.".into()),
            Ending::Failed(_, Failure::TimedOut(waited)) => Some(format!(
                "The app hung: it gave no answer in {} s. Put a timeout on each call to the provider, \
                 or raise --timeout.",
                waited.as_secs_f64()
            )),
            Ending::Failed(_, Failure::Dropped(_)) => {
                Some("The app dropped the connection in place of answering.".into())
            }
            Ending::Failed(url, failure @ Failure::Forbidden(_)) => {
                Some(format!("Stopped early: {}.", failure.summary(url)))
            }
        };
        crash.into_iter().chain(ending).chain(self.last_visit().cookie_warnings.iter().cloned()).collect()
    }
}
