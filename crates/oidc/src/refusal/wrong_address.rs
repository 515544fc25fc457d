//! URLs at which the mock can answer, and at which production has nothing.

use mockidp_core::{
    journal::Note,
    text::{self, quoted},
};

#[derive(Debug)]
pub(crate) enum WrongAddress {
    StraySlash(String),
    NoInstitutions(String),
    AtInstitution(&'static str),
    NoInstitutionAtHost { host: String, domains: Vec<String> },
}

impl WrongAddress {
    pub(super) fn note(&self) -> Note {
        use WrongAddress::*;
        match self {
            StraySlash(path) => Note::new(
                "stray_slash",
                format!(
                    "the path {} has a doubled, trailing or encoded slash, so production would answer 404",
                    quoted(path)
                ),
                "Use the URL exactly as it is given. Look at where your app joins a base URL and a path.",
            ),
            NoInstitutions(provider) => Note::new(
                "institution_address",
                format!("the path names an institution, and {provider} has none"),
                "Leave out /fi/ and the id.",
            ),
            AtInstitution(endpoint) => Note::new(
                "institution_address",
                format!("the {endpoint} endpoint was called at an institution's address"),
                "In production one central host serves it for all institutions: give it a URL of its own.",
            ),
            NoInstitutionAtHost { host, domains } => Note::new(
                "no_institution_at_host",
                format!(
                    "in production only an institution's own domain serves this path, and this is an {}",
                    text::unknown("domain", host, domains.iter().map(String::as_str))
                ),
                "Use the institution's domain, or put /fi/ and its id before the path. If browsers know the mock by this host, give it as --browser-url.",
            ),
        }
    }
}
