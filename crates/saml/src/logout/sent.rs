//! Writes and signs the mock's `LogoutRequest` and `LogoutResponse` (SAML 2.0 Core, section 3.7).

use std::io::Read;

use base64::{Engine as _, engine::general_purpose::STANDARD};
use flate2::{Compression, read::DeflateEncoder};
use mockidp_core::{Answer, Object, ResponseMode, iso_time, known, object};

use super::app::SignedInApp;
use crate::{
    Engine, ServiceProvider,
    algorithms::signature_uri,
    issue::new_id,
    protect::Signer,
    refusal::Refusal,
    round::Origin,
    service_provider::LogoutService,
    xml::{ASSERTION, Attribute, Binding, PROTOCOL, STATUS, Writer},
};

/// A signed message, ready for its binding.
pub struct Sent {
    pub id: String,
    /// Under the Redirect binding, its query holds the message.
    pub url: String,
    /// The form to post, under the POST binding.
    pub form: Option<Object>,
}

#[derive(Clone, Copy)]
pub enum Status {
    Success,
    /// The session has ended, and another service provider did not confirm.
    PartialLogout,
    UnknownPrincipal,
}

/// A message that is not signed yet.
struct Draft<'a> {
    element: &'static str,
    /// The parameter that carries the message.
    parameter: &'static str,
    in_journal: &'static str,
    destination: &'a str,
    /// The attribute that only this kind of message has.
    attribute: Attribute<'a>,
    /// The markup that follows the issuer and the signature.
    content: String,
    relay_state: Option<&'a str>,
}

impl Sent {
    pub(super) fn through_browser(self) -> Answer {
        match self.form {
            Some(form) => Answer::send_to(&self.url, &form, ResponseMode::FormPost),
            None => Answer::empty(302).with("location", &self.url),
        }
    }
}

impl Engine<'_, '_> {
    pub(super) fn logout_request(&mut self, app: &SignedInApp<'_>) -> Result<Sent, Refusal> {
        let (sign_in, mut content) = (&app.participant, Writer::default());
        let format = Some(sign_in.namespace.as_str()).filter(|format| !format.is_empty());
        content.element("saml:NameID", &[("Format", format)], |xml| xml.text(&sign_in.subject));
        content.leaf("samlp:SessionIndex", Some(&sign_in.session));
        let expires = iso_time(self.call.stage.clock.unix() + i64::from(self.settings.assertion_lifetime));
        let draft = Draft {
            element: "samlp:LogoutRequest",
            parameter: "SAMLRequest",
            in_journal: "logout_request",
            destination: &app.service.url,
            attribute: ("NotOnOrAfter", Some(&expires)),
            content: content.0,
            relay_state: None,
        };
        self.finish(&draft, app.provider, app.service.binding)
    }

    pub(super) fn logout_response(
        &mut self,
        provider: &ServiceProvider,
        service: &LogoutService,
        origin: &Origin,
        status: Status,
    ) -> Result<Sent, Refusal> {
        let (code, sub_code) = match status {
            Status::Success => ("Success", None),
            Status::PartialLogout => ("Success", Some("PartialLogout")),
            Status::UnknownPrincipal => ("Requester", Some("UnknownPrincipal")),
        };
        let mut content = Writer::default();
        content.element("samlp:Status", &[], |xml| {
            xml.element("samlp:StatusCode", &[("Value", Some(&format!("{STATUS}{code}")))], |xml| {
                if let Some(sub_code) = sub_code {
                    xml.empty("samlp:StatusCode", &[("Value", Some(&format!("{STATUS}{sub_code}")))]);
                }
            });
        });
        let draft = Draft {
            element: "samlp:LogoutResponse",
            parameter: "SAMLResponse",
            in_journal: "logout_response",
            destination: service.response_url.as_ref().unwrap_or(&service.url),
            attribute: ("InResponseTo", Some(&origin.request_id)),
            content: content.0,
            relay_state: origin.relay_state.as_deref(),
        };
        self.finish(&draft, provider, service.binding)
    }

    fn finish(&mut self, draft: &Draft<'_>, provider: &ServiceProvider, binding: Binding) -> Result<Sent, Refusal> {
        let (id, now) = (new_id(), iso_time(self.call.stage.clock.unix()));
        let head = [
            ("xmlns:samlp", Some(PROTOCOL)),
            ("xmlns:saml", Some(ASSERTION)),
            ("ID", Some(id.as_str())),
            ("Version", Some("2.0")),
            ("IssueInstant", Some(&now)),
            ("Destination", Some(draft.destination)),
            draft.attribute,
        ];
        let write = |signature: &str| {
            let mut xml = Writer::default();
            xml.element(draft.element, &head, |xml| {
                xml.leaf("saml:Issuer", Some(&self.settings.entity_id));
                xml.markup(signature);
                xml.markup(&draft.content);
            });
            xml.0
        };
        let (unsigned, signer) = (write(""), self.honest_signer(provider)?);
        let (url, form) = match binding {
            Binding::Redirect => (redirect_url(draft, &unsigned, &signer)?, None),
            Binding::Post => {
                let message = STANDARD.encode(write(&signer.signature_of(&unsigned, &id)?));
                let form = known(object! { draft.parameter: message, "RelayState": draft.relay_state });
                (draft.destination.to_owned(), Some(form))
            }
        };
        self.call.trace.documents.push((draft.in_journal, unsigned));
        Ok(Sent { id, url, form })
    }
}

/// SAML 2.0 Bindings, section 3.4.4.1.
fn redirect_url(draft: &Draft<'_>, xml: &str, signer: &Signer) -> Result<String, Refusal> {
    let mut deflated = Vec::new();
    DeflateEncoder::new(xml.as_bytes(), Compression::default())
        .read_to_end(&mut deflated)
        .map_err(|error| Refusal::Unwritable(error.to_string()))?;
    let params = known(object! {
        draft.parameter: STANDARD.encode(deflated),
        "RelayState": draft.relay_state,
        "SigAlg": signature_uri(signer.digest),
    });
    // Some libraries encode the parameters anew to verify them, and write a space as `+`.
    let signed = Answer::url_with_query("", &params).trim_start_matches('?').replace("%20", "+");
    let signature = STANDARD.encode(signer.key.sign_rsa(signer.digest, signed.as_bytes())?);
    let separator = if draft.destination.contains('?') { '&' } else { '?' };
    let url = format!("{}{separator}{signed}", draft.destination);
    Ok(Answer::url_with_query(&url, &object! { "Signature": signature }))
}
