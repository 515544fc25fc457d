//! A service provider's `LogoutRequest` or `LogoutResponse`, by the Redirect or the POST binding.

use mockidp_core::{Params, Request, limits, text::quoted};

use crate::{
    ServiceProvider,
    authn_request::{Unpacked, check_signature, read_head, unpack},
    refusal::Refusal,
    xml::{ASSERTION, Element, PROTOCOL, Parsed, STATUS},
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Request,
    Response,
}

pub struct Received<'x> {
    pub id: String,
    pub issuer: String,
    parsed: Parsed<'x>,
}

impl Kind {
    /// Returns the name under which the journal shows such a message.
    pub fn in_journal(self) -> &'static str {
        match self {
            Self::Request => "app_logout_request",
            Self::Response => "app_logout_response",
        }
    }
}

impl<'x> Received<'x> {
    pub fn decode(params: &Params) -> Result<(Kind, Unpacked), Refusal> {
        let (kind, sent) = match (params.get("SAMLRequest"), params.get("SAMLResponse")) {
            (Some(request), None) => (Kind::Request, request),
            (None, Some(response)) => (Kind::Response, response),
            _ => return Err(Refusal::BadLogoutMessage("it needs either SAMLRequest or SAMLResponse".into())),
        };
        Ok((kind, unpack(sent).map_err(Refusal::BadLogoutMessage)?))
    }

    pub fn parse(kind: Kind, text: &'x str) -> Result<Self, Refusal> {
        let parsed = Parsed::new(text).map_err(Refusal::BadLogoutMessage)?;
        let name = if kind == Kind::Request { "LogoutRequest" } else { "LogoutResponse" };
        let (id, issuer) = read_head(parsed.root(), "a", name).map_err(Refusal::BadLogoutMessage)?;
        Ok(Self { id, issuer, parsed })
    }

    pub fn root(&self) -> Element<'_> {
        self.parsed.root()
    }

    pub fn name_id(&self) -> Option<String> {
        Some(self.root().find(ASSERTION, "NameID")?.text().trim().to_owned())
    }

    pub fn session_indexes(&self) -> Vec<String> {
        let indexes = self.root().children(PROTOCOL, "SessionIndex").take(limits::SESSIONS_PER_LOGOUT);
        indexes.map(|index| index.text().trim().to_owned()).collect()
    }

    /// Checks that this response is the service provider's word that it has ended its session.
    pub fn check_confirms(
        &self,
        carrier: &Request,
        provider: &ServiceProvider,
        request_id: &str,
    ) -> Result<(), Refusal> {
        check_signature(self.root(), carrier, provider)?;
        let code = self.root().find(PROTOCOL, "Status").and_then(|status| status.find(PROTOCOL, "StatusCode"));
        let fields = [
            ("Issuer", Some(self.issuer.as_str()), provider.entity_id.as_str()),
            ("InResponseTo", self.root().attribute("InResponseTo"), request_id),
            ("StatusCode", code.and_then(|code| code.attribute("Value")), &format!("{STATUS}Success")),
        ];
        match fields.into_iter().find(|(_, sent, wanted)| *sent != Some(wanted)) {
            Some((name, sent, wanted)) => Err(Refusal::LogoutUnconfirmed(format!(
                "its {name} is {}, and not {}",
                sent.map_or_else(|| "missing".into(), quoted),
                quoted(wanted)
            ))),
            None => Ok(()),
        }
    }
}
