//! What each point allows: the feature that it needs, the verbs that act there, and the fields that they can name.

use mockidp_api::{Feature, Point, Verb};
use schemars::Schema;
use serde::Deserialize;
use serde_json::{Value, json};

pub(super) const EDIT_VERBS: &[Verb] = &[Verb::Set, Verb::Remove, Verb::Shift, Verb::Repeat];

/// Returns the feature without which a provider has no such point.
pub(super) fn feature_needed_at(point: Point) -> Option<Feature> {
    use Point::*;
    Some(match point {
        User | Session => return None,
        Authorize | Client | Code | Token | Claims | IdToken | IdTokenHeader | AccessToken => Feature::Oidc,
        Refresh | RefreshedIdToken | RefreshToken => Feature::Refresh,
        Userinfo => Feature::Userinfo,
        Resource => Feature::Resource,
        Introspection => Feature::Introspection,
        Revocation => Feature::Revocation,
        EndSession => Feature::EndSession,
        LogoutToken => Feature::SingleLogout,
        Discovery => Feature::Discovery,
        Jwks => Feature::Jwks,
        SamlAttributes | SamlAssertion | SamlResponse | SamlPost | KeepAlive => Feature::Saml,
    })
}

pub(super) fn verbs_at(point: Point) -> Vec<Verb> {
    use Point::*;
    use Verb::*;
    const EDIT: &[Verb] = EDIT_VERBS;
    const HTTP: &[Verb] = &[Status, Headers, RemoveHeaders, Body, Delay, Hang, Reset, Truncate];
    const WEAR: &[Verb] = &[Age, Revoke];
    let groups: &[&[Verb]] = match point {
        User | Claims | IdTokenHeader => &[EDIT],
        Session | Code | RefreshToken => &[WEAR],
        Client => &[&[Revoke]],
        Authorize | Token | Refresh | Userinfo | Resource | Introspection | Discovery | Jwks => &[EDIT, HTTP, &[Error]],
        IdToken | RefreshedIdToken | LogoutToken => &[EDIT, &[Expired, Sign, Tamper]],
        AccessToken => &[EDIT, WEAR, &[Expired, Sign, Tamper]],
        SamlAttributes => &[EDIT, &[Tamper, Spell]],
        SamlAssertion => &[EDIT, &[Expired, Sign, Tamper, Spell, Encrypt, Forge]],
        SamlResponse => &[EDIT, &[Sign, Tamper, Replay]],
        SamlPost | EndSession => &[EDIT, HTTP],
        Revocation => &[HTTP, &[Error]],
        KeepAlive => &[HTTP],
    };
    groups.concat()
}

/// Returns the keys under which a scenario file asks for the point's verbs.
pub(super) fn verb_keys_at(point: Point) -> Vec<&'static str> {
    let mut keys: Vec<_> = verbs_at(point).into_iter().map(Verb::key).collect();
    keys.dedup();
    keys
}

/// Returns the fields of the point's message, if that message has a fixed shape.
pub(super) fn fields_at(point: Point) -> Option<&'static [&'static str]> {
    match point {
        Point::User => Some(&[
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
        Point::SamlAssertion => Some(&[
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
        Point::SamlResponse => Some(&[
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

/// Adds to a fault's JSON Schema which verbs each point takes, so that an editor marks a misplaced one.
pub(super) fn restrict_verbs(fault: &mut Schema) {
    let listed = schemars::schema_for!(Point);
    let variants = listed.get("oneOf").and_then(Value::as_array).into_iter().flatten();
    let names = variants.flat_map(|variant| match variant["enum"].as_array() {
        Some(names) => names.clone(),
        None => vec![variant["const"].clone()],
    });
    let rules = names.filter_map(|name| Point::deserialize(name).ok()).map(|point| {
        let keys = [
            &["at", "providers", "requires", "attempts", "share", "per", "seed", "after_discovery", "supporting"],
            &*verb_keys_at(point),
        ]
        .concat();
        json!({
            "if": { "properties": { "at": { "const": point } }, "required": ["at"] },
            "then": { "propertyNames": { "enum": keys } },
        })
    });
    fault.insert("allOf".into(), rules.collect());
}
