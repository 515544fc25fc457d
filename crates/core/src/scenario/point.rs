use schemars::{JsonSchema, Schema};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Feature;

pub(super) const EDIT_VERBS: &[&str] = &["set", "remove", "shift", "repeat"];

/// A place in a flow where a fault can act.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Point {
    /// The user's record, before anything is built from it.
    User,
    /// The bank session, just after the sign-in.
    Session,
    /// The parameters that go back to the redirect URI.
    Authorize,
    /// The client, when it authenticates.
    Client,
    /// The code, when it is redeemed.
    Code,
    /// The token endpoint's answer, for any grant.
    Token,
    /// The token endpoint's answer to a refresh.
    Refresh,
    /// The claims about the user, in the ID token and from userinfo.
    Claims,
    /// The claims and signature of every ID token.
    IdToken,
    /// The header of every ID token.
    IdTokenHeader,
    /// The ID token that a refresh returns.
    RefreshedIdToken,
    /// The access token when it is presented; for a JWT, also its claims and signature.
    AccessToken,
    /// The refresh token, when it is presented.
    RefreshToken,
    Userinfo,
    /// The vendor's own API: Institution-users or `customers/current`.
    Resource,
    Discovery,
    Jwks,
    /// The assertion's attributes, by name.
    SamlAttributes,
    SamlAssertion,
    SamlResponse,
    /// The form that the browser posts: `SAMLResponse` and `RelayState`.
    SamlPost,
    KeepAlive,
}

impl Point {
    /// Discovery and JWKS requests say nothing of the sign-in that they serve.
    pub fn is_in_flow(self) -> bool {
        !matches!(self, Self::Discovery | Self::Jwks)
    }

    pub(super) fn needs(self) -> Option<Feature> {
        use Point::*;
        Some(match self {
            User | Session => return None,
            Authorize | Client | Code | Token | Claims | IdToken | IdTokenHeader | AccessToken => Feature::Oidc,
            Refresh | RefreshedIdToken | RefreshToken => Feature::Refresh,
            Userinfo => Feature::Userinfo,
            Resource => Feature::Resource,
            Discovery => Feature::Discovery,
            Jwks => Feature::Jwks,
            SamlAttributes | SamlAssertion | SamlResponse | SamlPost | KeepAlive => Feature::Saml,
        })
    }

    pub(super) fn verbs(self) -> Vec<&'static str> {
        use Point::*;
        const EDIT: &[&str] = EDIT_VERBS;
        const HTTP: &[&str] = &["status", "headers", "remove_headers", "body", "delay", "connection"];
        const WEAR: &[&str] = &["age", "revoke"];
        let groups: &[&[&str]] = match self {
            User | Claims | IdTokenHeader => &[EDIT],
            Session | Code | RefreshToken => &[WEAR],
            Client => &[&["revoke"]],
            Authorize | Token | Refresh | Userinfo | Resource | Discovery | Jwks => &[EDIT, HTTP, &["error"]],
            IdToken | RefreshedIdToken => &[EDIT, &["sign", "tamper"]],
            AccessToken => &[EDIT, WEAR, &["sign", "tamper"]],
            SamlAttributes => &[EDIT, &["tamper", "spell"]],
            SamlAssertion => &[EDIT, &["sign", "tamper", "spell", "encrypt", "forge"]],
            SamlResponse => &[EDIT, &["sign", "tamper", "replay"]],
            SamlPost => &[EDIT, HTTP],
            KeepAlive => &[HTTP],
        };
        groups.concat()
    }

    /// The fields of a point whose message has a fixed shape.
    pub(super) fn fields(self) -> Option<&'static [&'static str]> {
        match self {
            Self::User => Some(&[
                "id",
                "given_name",
                "middle_name",
                "family_name",
                "preferred_username",
                "email",
                "phone_number",
                "birthdate",
                "address",
                "accounts",
                "user_type",
                "host_id",
                "claims",
                "xml_data",
                "attributes",
            ]),
            Self::SamlAssertion => Some(&[
                "id",
                "issuer",
                "issue_instant",
                "name_id",
                "name_id_format",
                "confirmation_method",
                "recipient",
                "in_response_to",
                "confirm_before",
                "not_before",
                "not_on_or_after",
                "audience",
                "authn_instant",
                "session_index",
                "session_not_on_or_after",
                "authn_context",
            ]),
            Self::SamlResponse => Some(&[
                "id",
                "issuer",
                "issue_instant",
                "destination",
                "in_response_to",
                "status",
                "sub_status",
                "status_message",
                "assertion",
            ]),
            _ => None,
        }
    }
}

/// Adds to a fault's JSON Schema which verbs each point takes, so that an editor marks a misplaced one.
pub(super) fn restrict_verbs(fault: &mut Schema) {
    let listed = schemars::schema_for!(Point);
    let variants = listed.get("oneOf").and_then(Value::as_array).into_iter().flatten();
    let names = variants.flat_map(|variant| match variant["enum"].as_array() {
        Some(names) => names.clone(),
        None => vec![variant["const"].clone()],
    });
    let rules = names.filter_map(|name| Point::deserialize(name).ok()).map(|point| {
        let keys = [&["at", "providers", "requires", "attempts", "share", "seed"], &*point.verbs()].concat();
        json!({
            "if": { "properties": { "at": { "const": point } }, "required": ["at"] },
            "then": { "propertyNames": { "enum": keys } },
        })
    });
    fault.insert("allOf".into(), rules.collect());
}
