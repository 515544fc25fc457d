//! What the app's own requests show, apart from any scenario.

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};
use mockidp_api::{Endpoint, Expect, Note, Observation, PkceRule, Point, Row, ScenarioInfo, Verb, Verdict};
use mockidp_text as text;

use crate::{baseline::Baseline, driver::Driver, journey::Journey};

/// Collects the parameters of the app's authorize requests.
#[derive(Default)]
pub struct Observer {
    requests: Vec<IndexMap<String, String>>,
    pub found: Vec<Observation>,
    /// What the app's pages asked for in vain.
    blocked: IndexSet<String>,
}

impl Observer {
    /// Begins with what calibration's sign-ins showed.
    pub fn of(baseline: &Baseline) -> Self {
        let mut observer = Self::default();
        baseline.usual.iter().for_each(|journey| observer.watch(journey));
        if baseline.sign_ins_collide() {
            observer.note(
                "sign_ins_collide",
                "Of two sign-ins that overlapped, one did not last. The scenarios ran one at a time.",
                "Unless the app allows one session for each user on purpose, \
                 keep state and nonce in each visitor's own session.",
            );
        }
        observer
    }

    pub fn watch(&mut self, journey: &Journey) {
        let authorize = journey.calls().find(|step| step.endpoint == Endpoint::Authorize);
        self.requests.extend(authorize.map(|step| step.request.params.clone()));
        self.blocked.extend(journey.last_visit().blocked.iter().cloned());
    }

    pub fn note(&mut self, code: &str, finding: &str, advice: &str) {
        if !self.found.iter().any(|each| each.code == code) {
            let (finding, advice) = (text::printable(finding), text::printable(advice));
            self.found.push(Observation { code: code.into(), finding, advice, explains: Vec::new() });
        }
    }

    pub fn note_mock_warnings<'a>(&mut self, notes: impl Iterator<Item = &'a Note>) {
        for note in notes {
            self.note(&note.code, &format!("The mock warned: {}.", note.cause), &note.fix);
        }
    }

    /// `valid` adds what the mock warned of in a sign-in with no fault.
    pub async fn conclude(
        mut self,
        driver: &Driver,
        valid: &Journey,
        scenarios: &[&ScenarioInfo],
        rows: &[Row],
    ) -> Vec<Observation> {
        let row_of = |scenario: &ScenarioInfo| rows.iter().find(|row| row.scenario == scenario.name);
        let played: Vec<_> = scenarios.iter().filter_map(|each| Some((*each, row_of(each)?))).collect();
        self.found.splice(0..0, id_token_unread(&played));
        self.note_unchecked_signature(&played);
        let state = "Send a new random state with each sign-in and check it on return, \
         or another site can sign your users in as someone else.";
        let nonce = "Send a new random nonce with each sign-in and compare it with the ID token's, \
         or a stolen code works in another browser.";
        self.must_be_fresh("state", "state", state);
        self.must_be_fresh("nonce", "nonce", nonce);
        let offers_pkce = driver.provider().is_some_and(|provider| provider.pkce != PkceRule::NotOffered);
        if offers_pkce && !valid.asks_for_id_token_alone() {
            let pkce =
                "This provider offers PKCE. Send an S256 code_challenge from a new random verifier with each sign-in.";
            self.must_be_fresh("code_challenge", "pkce", pkce);
            let is_plain = |request: &IndexMap<String, String>| {
                request.contains_key("code_challenge")
                    && request.get("code_challenge_method").is_none_or(|method| method != "S256")
            };
            if self.requests.iter().any(is_plain) {
                self.note("plain_pkce", "The app uses PKCE with the plain method.", pkce);
            }
        }
        self.note_mock_warnings(valid.mock_warnings());
        self.note_untested_redirect_uri(driver, valid).await;
        self.note_unused_flags(driver);
        if !self.blocked.is_empty() {
            let finding = self.blocked.iter().take(10).cloned().collect::<Vec<_>>().join(" ");
            self.note("requests_blocked", &finding, "The app was graded without that.");
        }
        self.found
    }

    /// A flag that no page had a use for may be a typing mistake.
    fn note_unused_flags(&mut self, driver: &Driver) {
        let options = &driver.options;
        let unused = |texts: &[String]| texts.iter().find(|words| !driver.has_used(words)).map(|it| text::quoted(it));
        if let Some(words) = unused(&options.clicks) {
            let finding = format!("The way to the provider had nothing for --click {words} to press.");
            self.note("click_unused", &finding, "Leave it out.");
        }
        let advice = "Correct it, unless it is for a page that only some customers meet.";
        if let Some(words) = unused(&options.then_clicks) {
            self.note("then_click_unused", &format!("No page had anything for --then-click {words} to press."), advice);
        }
        if let Some(name) = unused(&options.fills.iter().map(|fill| fill.name.clone()).collect::<Vec<_>>()) {
            self.note("fill_unused", &format!("No form that was sent had a field for --fill {name}."), advice);
        }
    }

    /// Where a provider lets an app trust TLS in place of the signature, the rows pass, and so do not say it.
    fn note_unchecked_signature(&mut self, played: &[(&ScenarioInfo, &Row)]) {
        let took_broken_signature = |(scenario, row): &(&ScenarioInfo, &Row)| {
            scenario.has_change(Point::IdToken, Verb::Sign, "corrupt")
                && row.expect == Expect::Either
                && !row.faults.is_empty()
                && row.signed_in == Some(true)
        };
        let is_explained = self.found.iter().any(|each| each.code == "id_token_unread");
        if played.iter().any(took_broken_signature) && !is_explained {
            self.note(
                "signature_unchecked",
                "The app does not check the ID token's signature: it took a token with a broken one.",
                "OpenID Connect allows that only for a token that comes from the token endpoint over verified TLS. \
                 Any server that is passed the token must check the signature.",
            );
        }
    }

    /// Candescent compares the redirect URI letter for letter, and the mock's default client does not.
    async fn note_untested_redirect_uri(&mut self, driver: &Driver, valid: &Journey) {
        let Some(client_id) = valid.flow().and_then(|flow| flow.client_id.as_ref()) else { return };
        let is_candescent = driver.provider().is_some_and(|provider| provider.institutions);
        if is_candescent && driver.control.takes_any_redirect_uri(&driver.options.provider, client_id).await {
            self.note(
                "redirect_uri_untested",
                "The app's client takes any redirect URI, so production's exact match went untested.",
                "Register a client under [[clients]], with the redirect URIs that you give the bank.",
            );
        }
    }

    fn must_be_fresh(&mut self, parameter: &str, code: &str, advice: &str) {
        let sent: Vec<_> = self
            .requests
            .iter()
            .filter_map(|request| request.get(parameter))
            .filter(|value| !value.is_empty())
            .collect();
        let (missing, reused) =
            (sent.len() < self.requests.len(), sent.iter().collect::<HashSet<_>>().len() < sent.len());
        if missing {
            self.note(&format!("no_{code}"), &format!("The app sends no {parameter}."), advice);
        }
        if reused {
            self.note(&format!("{code}_reused"), &format!("The app reused a {parameter} in another sign-in."), advice);
        }
    }
}

/// An app that signs in with rubbish for an ID token, and with every other bad one, has one fault and not seventeen.
fn id_token_unread(played: &[(&ScenarioInfo, &Row)]) -> Option<Observation> {
    let sends_rubbish = |scenario: &ScenarioInfo| scenario.has_change(Point::Token, Verb::Set, "id_token");
    let is_about_id_token = |scenario: &ScenarioInfo| {
        sends_rubbish(scenario)
            || scenario.has_change(Point::Token, Verb::Remove, "id_token")
            || scenario.points.iter().all(|point| matches!(point, Point::IdToken | Point::IdTokenHeader))
    };
    let is_graded = |row: &Row| row.expect == Expect::Reject && matches!(row.verdict, Verdict::Pass | Verdict::Fail);
    let graded: Vec<_> =
        played.iter().filter(|(scenario, row)| is_about_id_token(scenario) && is_graded(row)).collect();
    let took_all = graded.iter().all(|(_, row)| row.signed_in == Some(true));
    (took_all && graded.iter().any(|(scenario, _)| sends_rubbish(scenario))).then(|| Observation {
        code: "id_token_unread".into(),
        finding: "The app never reads the ID token: it signed the user in whatever stood in its place.".into(),
        advice: "Use your library's OpenID Connect client in place of plain OAuth, \
                 so that it checks the token's signature, issuer, expiry and nonce."
            .into(),
        explains: graded.iter().map(|(_, row)| row.scenario.clone()).collect(),
    })
}
