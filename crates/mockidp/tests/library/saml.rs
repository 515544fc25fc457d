//! SAML launches, judged by the built-in service provider.

use std::time::{SystemTime, UNIX_EPOCH};

use base64::{Engine, engine::general_purpose::STANDARD};
use mockidp::MockIdp;
use mockidp_api::{StepStatus, Validation};
use mockidp_client::saml::DemoServiceProvider;
use mockidp_keys::Certificate;

use crate::support::{control, get};

const ACS_URL: &str = "https://app.example/acs";
/// The check that refuses a response which is valid in every way, but has been seen before.
const REPLAY_CHECK: &str = "First use";

/// A mock, and a service provider that is registered with it and trusts it.
struct Partners {
    mock: MockIdp,
    app: DemoServiceProvider,
    entity_id: String,
    certificate: Certificate,
}

impl Partners {
    fn new() -> Self {
        let app = DemoServiceProvider::new(ACS_URL).unwrap();
        let registration = app.provider();
        let config = format!(
            "[[users]]\nid = 'kim'\nhost_id = '4711'\n\
             [[service_providers]]\nname = 'app'\nentity_id = '{}'\nacs_url = '{ACS_URL}'\ncertificate = '''{}'''",
            registration.entity_id,
            registration.file.certificate.as_ref().unwrap(),
        );
        let mock = MockIdp::builder().config(config).start().unwrap();
        let saml = &control(&mock, "GET", "info", None)["saml"];
        let pem = get(saml["certificate_download"].as_str().unwrap()).unwrap().into_body();
        let certificate = Certificate::read(&pem).unwrap();
        Self { entity_id: saml["entity_id"].as_str().unwrap().into(), mock, app, certificate }
    }

    /// Returns the XML of the response that the launch page posts to the app.
    fn launch(&self) -> String {
        let page = get(&format!("{}/saml/launch?sp=app", self.mock.url())).unwrap().into_body();
        let page = String::from_utf8(page).unwrap();
        let (_, rest) = page.split_once("name=\"SAMLResponse\" value=\"").expect(&page);
        String::from_utf8(STANDARD.decode(rest.split('"').next().unwrap()).unwrap()).unwrap()
    }

    fn judge(&self, xml: &str) -> Validation {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs().try_into().unwrap();
        self.app.validate(&STANDARD.encode(xml), &self.entity_id, std::slice::from_ref(&self.certificate), now)
    }
}

fn failed_check(validation: &Validation) -> Option<&str> {
    validation.steps.iter().find(|step| step.status == StepStatus::Failed).map(|step| step.name.as_str())
}

#[test]
fn a_launch_signs_the_user_in_once_and_reaches_the_journal() {
    let partners = Partners::new();
    let response = partners.launch();
    assert!(!response.contains(">4711<"), "the assertion must be encrypted");

    let identity = partners.judge(&response).identity.unwrap();
    assert_eq!([&identity["NameID"], &identity["USER_ID"]], ["4711", "4711"]);
    assert_eq!(failed_check(&partners.judge(&response)), Some(REPLAY_CHECK));

    let flow = &partners.mock.flows()[0];
    assert_eq!((flow.provider.as_str(), flow.user.as_deref()), ("saml", Some("kim")));
    assert_eq!(flow.steps[0].endpoint, "launch");
}

#[test]
fn each_armed_fault_is_refused_for_its_own_reason() {
    let partners = Partners::new();
    for (scenario, check) in [
        ("saml-bad-signature", "Response signature"),
        ("saml-status-failure", "Status"),
        ("saml-wrong-destination", "Destination"),
        ("saml-wrong-encryption-key", "Decrypt the assertion"),
        ("saml-unsigned-assertion", "Assertion signature"),
        ("saml-wrong-issuer", "Issuer"),
        ("saml-wrong-audience", "Audience"),
        ("saml-expired", "Validity period"),
        ("saml-wrong-recipient", "Subject confirmation"),
    ] {
        partners.mock.arm(scenario).unwrap();
        assert_eq!(failed_check(&partners.judge(&partners.launch())), Some(check), "{scenario}");
    }
}
