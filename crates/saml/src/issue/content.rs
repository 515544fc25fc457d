//! What a valid response says, before any fault.

use mockidp_core::{
    Object,
    directory::{Institution, User},
    iso_time,
    journal::Note,
    known, object,
    sign_in::Identity,
};
use mockidp_keys::random;
use serde_json::json;

use crate::{
    Engine, ServiceProvider,
    accounts::user_accounts,
    settings::{AUTHN_CONTEXT, EMAIL_FORMAT, TRANSIENT_FORMAT, UNSPECIFIED_FORMAT},
    xml::{BEARER, STATUS},
};

const SAMPLE_XML_DATA: &str = "<data><note>A sample. Agree this document with the bank.</note></data>";

/// Where a response goes.
pub(crate) struct Addressee<'a> {
    pub provider: &'a ServiceProvider,
    pub acs_url: &'a str,
    pub in_response_to: Option<&'a str>,
    /// The `NameID` that the request asks about, if it names one.
    pub subject: Option<&'a str>,
}

impl Engine<'_, '_> {
    pub(super) fn response_fields(&self, to: &Addressee<'_>, status: &str, sub_status: Option<&str>) -> Object {
        known(object! {
            "id": new_id(),
            "issuer": self.settings.entity_id,
            "issue_instant": iso_time(self.call.stage.clock.unix()),
            "destination": to.acs_url,
            "in_response_to": to.in_response_to,
            "status": format!("{STATUS}{status}"),
            "sub_status": sub_status.map(|status| format!("{STATUS}{status}")),
        })
    }

    pub(super) fn assertion_fields(&mut self, to: &Addressee<'_>, identity: &Identity) -> Object {
        let (name_id, name_id_format) = self.name_id(&identity.user);
        let clock = &self.call.stage.clock;
        let now = clock.unix();
        let (start, end) = (iso_time(now), iso_time(now + i64::from(self.settings.assertion_lifetime)));
        known(object! {
            "id": new_id(),
            "issuer": self.settings.entity_id,
            "issue_instant": start,
            "name_id": name_id,
            "name_id_format": name_id_format,
            "confirmation_method": BEARER,
            "recipient": to.acs_url,
            "in_response_to": to.in_response_to,
            "confirm_before": end,
            "not_before": start,
            "not_on_or_after": end,
            "audience": to.provider.entity_id,
            "authn_instant": iso_time(clock.unix_of(identity.session.authenticated)),
            "session_index": identity.session.id,
            "authn_context": AUTHN_CONTEXT,
        })
    }

    /// Returns a `NameID` of the kind that the configured format promises, and its format (SAML 2.0 Core, section 8.3).
    fn name_id(&mut self, user: &User) -> (String, String) {
        let format = self.settings.name_id_format.clone();
        match (format.as_str(), &user.email) {
            (EMAIL_FORMAT, Some(email)) => (email.clone(), format),
            (EMAIL_FORMAT, None) => {
                let cause =
                    "the NameID's format is emailAddress and the user has no email address, so USER_ID was sent";
                self.call.trace.warn(&Note::new("no_email_for_name_id", cause, "Give the user an `email`."));
                (user.host_id(), UNSPECIFIED_FORMAT.to_owned())
            }
            (TRANSIENT_FORMAT, _) => (new_id(), format),
            _ => (user.host_id(), format),
        }
    }

    pub(super) fn attributes(
        &self,
        provider: &ServiceProvider,
        identity: &Identity,
        institution: &Institution,
    ) -> Object {
        let (user, fi_id) = (&identity.user, institution.fi_id());
        let xml_data = user.xml_data.as_deref().or(provider.file.xml_data.as_deref()).unwrap_or(SAMPLE_XML_DATA);
        let mut attributes = known(object! {
            "FI_ID": fi_id,
            "USER_ID": user.host_id(),
            "USER_ACCOUNTS": user_accounts(user, &fi_id),
            "KEEP_ALIVE_URL": format!("{}/saml/keep-alive/{}", self.call.addresses.browser, identity.session.id),
            "XML_DATA": (!xml_data.is_empty()).then_some(xml_data),
            "SESSION_ID": identity.session.id,
        });
        let added = provider.file.attributes.iter().chain(&user.attributes);
        attributes.extend(added.map(|(name, value)| (name.clone(), json!(value))));
        attributes
    }

    pub(super) fn other_fi_id(&self, institution: &Institution) -> String {
        let other = self.call.directory.institutions.values().find(|other| other.id != institution.id);
        other.map_or_else(|| format!("{}B", institution.fi_id()), |other| other.fi_id())
    }
}

/// Makes a random element ID. It starts with `_`, because an `xs:ID` cannot start with a digit.
pub(crate) fn new_id() -> String {
    format!("_{}", random::spell(&random::bytes::<40>(), random::HEX))
}
