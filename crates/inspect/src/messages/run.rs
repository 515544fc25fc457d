//! The state of one inspection.

use mockidp_keys::DecryptingKey;
use mockidp_saml::SamlSettings;

use crate::{
    compare::{Comparison, Mock, OpenIdMock},
    given::{Certificates, Given, Keys},
    mask::Mask,
    read::Context,
    report::{Item, Report, Verdict},
    time::{Moment, Source},
};

/// The flags that a file may have no use for.
#[derive(Clone, Copy, PartialEq)]
enum Flag {
    Jwks,
    Certificate,
    Key,
    Provider,
}

pub struct Run<'a> {
    given: &'a Given,
    pub mask: Mask,
    /// The circumstances of the message that is being inspected.
    pub context: Context,
    pub comparison: Comparison,
    items: Vec<Item>,
    warnings: Vec<String>,
    used: Vec<Flag>,
}

impl<'a> Run<'a> {
    pub fn new(given: &'a Given) -> Self {
        let (mask, comparison) = (Mask { reveals: given.reveals }, Comparison::default());
        Self { given, mask, context: Context::default(), comparison, items: vec![], warnings: vec![], used: vec![] }
    }

    pub fn moment(&self) -> Moment {
        match (self.given.at, self.context.time) {
            (Some(unix), _) => Moment { unix, source: Source::Flag },
            (None, Some(unix)) => Moment { unix, source: Source::Recording },
            (None, None) => Moment { unix: self.given.now, source: Source::Clock },
        }
    }

    pub fn keys(&mut self) -> Option<&'a Keys> {
        self.used.push(Flag::Jwks);
        self.given.keys.as_ref()
    }

    pub fn certificates(&mut self) -> Option<&'a Certificates> {
        self.used.push(Flag::Certificate);
        self.given.certificates.as_ref()
    }

    pub fn key(&mut self) -> Option<&'a DecryptingKey> {
        self.used.push(Flag::Key);
        self.given.key.as_ref()
    }

    pub fn openid_mock(&mut self) -> Option<&'a OpenIdMock> {
        let Some(Mock::OpenId(mock)) = &self.given.mock else { return None };
        self.used.push(Flag::Provider);
        Some(mock)
    }

    pub fn saml_mock(&mut self) -> Option<&'a SamlSettings> {
        let Some(Mock::Saml(settings)) = &self.given.mock else { return None };
        self.used.push(Flag::Provider);
        Some(settings)
    }

    pub fn add(&mut self, mut item: Item) {
        let url = self.mask.prose(self.context.url.as_deref().unwrap_or_default());
        item.source = self.context.entry.map(|number| format!("entry {number}, {url}"));
        self.items.push(item);
    }

    /// `what` names keys or a certificate that mockidp made, such as "The key set of --jwks".
    pub fn warn_of_mock(&mut self, what: &str) {
        let warning = format!(
            "{what} is A MOCK'S, made by mockidp for testing. Whoever has the mock's seed or state folder can sign as \
             this provider. Never trust it in stage or production."
        );
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub fn into_report(mut self) -> Report {
        let given = self.given;
        if given.keys.as_ref().is_some_and(|keys| keys.is_of_mock) {
            self.warn_of_mock("The key set of --jwks");
        }
        if given.certificates.as_ref().is_some_and(Certificates::is_of_mock) {
            self.warn_of_mock("The certificate of --certificate");
        }
        let flags = [
            (Flag::Jwks, given.keys.is_some(), "--jwks was not used: the file has no signed JWT."),
            (
                Flag::Certificate,
                given.certificates.is_some(),
                "--certificate was not used: the file has no SAML response.",
            ),
            (Flag::Key, given.key.is_some(), "--key was not used: the file has no encrypted assertion."),
            (Flag::Provider, given.mock.is_some(), "--provider was not used: the file has nothing to compare with it."),
        ];
        let unused = flags.into_iter().filter(|(flag, is_given, _)| *is_given && !self.used.contains(flag));
        self.warnings.extend(unused.map(|(_, _, warning)| warning.to_owned()));
        let (config, scenario) = self.comparison.toml(given.mock.as_ref());
        Report {
            verdict: Verdict::of(&self.items),
            warnings: self.warnings,
            items: self.items,
            differences: self.used.contains(&Flag::Provider).then_some(self.comparison.differences),
            config,
            scenario,
        }
    }
}
