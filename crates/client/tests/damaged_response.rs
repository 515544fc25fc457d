//! Damages a SAML response that the demo's service provider accepts.

use std::sync::{Arc, LazyLock};

use base64::{Engine as _, engine::general_purpose::STANDARD};
use mockidp_client::saml::DemoServiceProvider;
use mockidp_core::{
    Addresses, Call, Request, Rules, Stage, Trace,
    api::StepStatus,
    directory::{Directory, Samples},
    scenario::Catalog,
};
use mockidp_keys::{Certificate, KeyStore, Storage};
use mockidp_saml::{
    Engine, Replays, SamlSettings, ServiceProviders,
    xml::{Parsed, XMLENC},
};
use proptest::{
    prelude::*,
    sample::{Index, select},
    test_runner::RngSeed,
};

const AWKWARD: &[&str] = &["", "A", "<", "&", "\"", " ", "\n", "<!---->", "<?a?>", "<a/>", " xmlns=\"\"", "é"];

static ACCEPTED: LazyLock<Launch> = LazyLock::new(Launch::accepted);

struct Launch {
    app: DemoServiceProvider,
    xml: String,
    trusted: [Certificate; 1],
    now: i64,
}

impl Launch {
    fn accepted() -> Self {
        let app = DemoServiceProvider::new("https://app.example/acs").unwrap();
        let stage = Stage::new(KeyStore::open(&Storage::Ephemeral).unwrap());
        let (samples, mut directory) = (Samples::load(), Directory::default());
        samples.users.into_iter().for_each(|user| directory.users.insert(Arc::new(user)));
        directory.institutions.extend(samples.institutions.into_iter().map(|bank| (bank.id.clone(), Arc::new(bank))));
        let call = &mut Call {
            stage: &stage,
            directory: &directory,
            catalog: &Catalog::default(),
            rules: &Rules::default(),
            addresses: &Addresses::default(),
            request: &Request::default(),
            trace: &mut Trace::default(),
            page_result: None,
        };
        let (settings, providers, replays) = (&SamlSettings::default(), &ServiceProviders::new(), &Replays::default());
        let issued = Engine { settings, providers, replays, rounds: &mockidp_saml::Rounds::default(), call }
            .issue_for(&app.provider(), Default::default());
        let trusted = [mockidp_saml::keys(&stage.keys).unwrap().current().certificate().unwrap().clone()];
        let launch = Self { xml: issued.ok().unwrap().xml.clone(), app, trusted, now: stage.clock.unix() };
        assert_eq!(launch.failed_check(&launch.xml), None);
        launch
    }

    fn failed_check(&self, xml: &str) -> Option<String> {
        let entity_id = SamlSettings::default().entity_id;
        let validation = self.app.validate(&STANDARD.encode(xml), &entity_id, &self.trusted, self.now);
        validation.steps.into_iter().find(|step| step.status == StepStatus::Failed).map(|step| step.name)
    }
}

/// Returns the response's own fields, and the text of its encrypted assertion.
fn statements_of(xml: &str) -> Vec<String> {
    let parsed = Parsed::new(xml).unwrap();
    let response = parsed.root();
    let fields = ["ID", "IssueInstant", "Destination"].map(|name| response.attribute(name).unwrap_or("").to_owned());
    fields.into_iter().chain(response.descendants(XMLENC, "CipherValue").map(|value| value.text())).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_response_that_is_still_valid_says_what_it_said_before(
        at in prop_oneof![any::<Index>().prop_map(|at| at.index(ACCEPTED.xml.len())), 0..400usize],
        removed in 0..4usize,
        inserted in select(AWKWARD),
    ) {
        let mut xml = ACCEPTED.xml.clone();
        xml.replace_range(at..xml.len().min(at + removed), inserted);
        // The undamaged response has used the assertion up, so a valid one fails only the last check.
        if matches!(ACCEPTED.failed_check(&xml).as_deref(), None | Some("First use")) {
            prop_assert_eq!(statements_of(&xml), statements_of(&ACCEPTED.xml));
        }
    }
}
