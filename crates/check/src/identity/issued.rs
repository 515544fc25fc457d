//! The values that name a person in what the mock sent during one sign-in, read from the journal.

use mockidp_api::{Endpoint, InstitutionInfo, Step};
use roxmltree::Node;
use serde_json::Value;

use crate::journey::Journey;

/// A shorter value would turn up in a page by chance.
pub(super) const LEAST_CHARACTERS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    /// `sub`, or SAML's `USER_ID` and `NameID`.
    Subject,
    Institution,
    Email,
    Username,
    GivenName,
    FamilyName,
    Phone,
    AccountName,
    /// A value of `--fill` with `{user}` in it, for a form after the provider. The mock did not send it.
    Entered,
}

/// The claims of OpenID Connect Core, section 5.1, and the fields of the vendors' own APIs.
const JSON_FIELDS: [(&str, Field); 12] = [
    ("sub", Field::Subject),
    ("email", Field::Email),
    ("preferred_username", Field::Username),
    ("given_name", Field::GivenName),
    ("family_name", Field::FamilyName),
    ("phone_number", Field::Phone),
    ("customerId", Field::Subject),
    ("institutionUserId", Field::Subject),
    ("userId", Field::Subject),
    ("userName", Field::Username),
    ("firstName", Field::GivenName),
    ("lastName", Field::FamilyName),
];

pub type Values = Vec<(Field, String)>;

#[derive(Clone, Default)]
pub struct Issued {
    /// About the person who signed in.
    pub own: Values,
    /// From a message about someone else, which a scenario slipped in.
    pub forged: Values,
    /// A SAML response named no institution.
    pub lacks_institution: bool,
}

impl Issued {
    pub fn of(journey: &Journey, institutions: &[InstitutionInfo]) -> Self {
        let mut issued = Self::default();
        for step in journey.calls() {
            issued.read_step(step);
        }
        // A page may name the institution by its id, its FI id or its name.
        let sent = issued.own.iter().find(|(field, _)| *field == Field::Institution).map(|(_, value)| value.clone());
        let in_flow = journey.flow().and_then(|flow| flow.institution.as_ref());
        let institution = institutions.iter().find(|each| match &sent {
            Some(fi_id) => each.fi_id == *fi_id,
            None => Some(&each.id) == in_flow,
        });
        for name in institution.into_iter().flat_map(|each| [&each.id, &each.fi_id, &each.name]) {
            add(&mut issued.own, Field::Institution, name);
        }
        journey.entries().iter().for_each(|value| add(&mut issued.own, Field::Entered, value));
        let own = &issued.own;
        issued.forged.retain(|value| !own.contains(value));
        issued
    }

    pub fn subject(&self) -> Option<&str> {
        self.own.iter().find(|(field, _)| *field == Field::Subject).map(|(_, value)| value.as_str())
    }

    /// Takes the values of a valid sign-in as the person's own, and all others as forged.
    pub fn hold_against(&mut self, valid: &Self) {
        self.forged.extend(self.own.drain(..).filter(|value| !valid.own.contains(value)));
        self.own.clone_from(&valid.own);
    }

    fn read_step(&mut self, step: &Step) {
        if let Some(token) = step.decoded.get("id_token") {
            self.read_json(&token["claims"]);
        }
        if let Some(xml) = step.decoded.get("saml_response").and_then(Value::as_str) {
            self.read_saml(xml);
        }
        if matches!(step.endpoint, Endpoint::Userinfo | Endpoint::Resource) {
            self.read_json(&serde_json::from_str(&step.response.body).unwrap_or_default());
        }
    }

    /// The first message that has a `sub` says who the person is.
    fn read_json(&mut self, message: &Value) {
        let is_about_another = self.subject().zip(message["sub"].as_str()).is_some_and(|(own, named)| own != named);
        let values = if is_about_another { &mut self.forged } else { &mut self.own };
        for (name, field) in JSON_FIELDS {
            add(values, field, message[name].as_str().unwrap_or_default());
        }
    }

    fn read_saml(&mut self, xml: &str) {
        let Ok(document) = roxmltree::Document::parse(xml) else { return };
        for node in document.descendants() {
            let text = || whole_text(node);
            match (node.tag_name().name(), node.attribute("Name")) {
                ("Attribute", Some("USER_ID")) | ("NameID", _) => add(&mut self.own, Field::Subject, &text()),
                ("Attribute", Some("FI_ID")) => add(&mut self.own, Field::Institution, &text()),
                ("Attribute", Some("USER_ACCOUNTS")) => self.read_accounts(&text()),
                _ => {}
            }
        }
        self.lacks_institution = self.own.iter().all(|(field, _)| *field != Field::Institution);
    }

    fn read_accounts(&mut self, xml: &str) {
        let Ok(document) = roxmltree::Document::parse(xml) else { return };
        for nickname in document.descendants().filter(|node| node.tag_name().name() == "nickname") {
            add(&mut self.own, Field::AccountName, &whole_text(nickname));
        }
    }
}

/// Returns an element's text, which a comment may split.
fn whole_text(element: Node<'_, '_>) -> String {
    element.descendants().filter(Node::is_text).filter_map(|node| node.text()).collect::<String>().trim().to_owned()
}

fn add(values: &mut Values, field: Field, value: &str) {
    let entry = (field, value.to_owned());
    if value.chars().count() >= LEAST_CHARACTERS && !values.contains(&entry) {
        values.push(entry);
    }
}

impl Field {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Subject => "id",
            Self::Institution => "institution",
            Self::Email => "email address",
            Self::Username => "user name",
            Self::GivenName | Self::FamilyName => "name",
            Self::Phone => "phone number",
            Self::AccountName => "bank account",
            Self::Entered => "form entry",
        }
    }
}
