//! Holds a request against SAML 2.0 Core, sections 3.2.1 and 3.4.1, and against its binding.
//!
//! The mock can answer a request that breaks these rules, so each finding goes to `Call::tolerate`.

use mockidp_core::{
    Request,
    text::{self, quoted},
};

use crate::{
    authn_request::{AuthnRequest, Unpacked},
    refusal::{Demand, Refusal},
    service_provider::ServiceProvider,
    settings::{AUTHN_CONTEXT, UNSPECIFIED_FORMAT},
    xml::{ASSERTION, Binding, DSIG, Element, PROTOCOL},
};

const ATTRIBUTES: [&str; 12] = [
    "ID",
    "Version",
    "IssueInstant",
    "Destination",
    "Consent",
    "ForceAuthn",
    "IsPassive",
    "ProtocolBinding",
    "AssertionConsumerServiceIndex",
    "AssertionConsumerServiceURL",
    "AttributeConsumingServiceIndex",
    "ProviderName",
];
const ENTITY_FORMAT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:entity";
/// The contexts that count as weaker than the one that the mock asserts.
const WEAKER_CONTEXTS: [&str; 2] =
    ["urn:oasis:names:tc:SAML:2.0:ac:classes:Password", "urn:oasis:names:tc:SAML:2.0:ac:classes:unspecified"];

/// How a request reached the mock.
pub struct Arrival {
    binding: Binding,
    is_deflated: bool,
    has_query_signature: bool,
    /// The URLs of the endpoint that it reached. The first is the one that the metadata names.
    urls: Vec<String>,
}

impl Arrival {
    pub fn of(request: &Request, message: &Unpacked, urls: Vec<String>) -> Self {
        Self {
            binding: if request.method == "POST" { Binding::Post } else { Binding::Redirect },
            is_deflated: message.was_deflated,
            has_query_signature: request.query_params().get("Signature").is_some(),
            urls,
        }
    }
}

/// Lists the rules that a `LogoutRequest` breaks, of those that hold for every request.
pub fn logout_findings(root: Element<'_>, arrival: &Arrival) -> Vec<Refusal> {
    let rules = [encoding(root, arrival), destination(root, arrival), issue_instant(root), issuer_format(root)];
    let of_logout = |finding| match finding {
        Refusal::BrokenRule { cause, fix } => Refusal::BrokenLogoutRule { cause, fix },
        other => other,
    };
    rules.into_iter().filter_map(Result::err).map(of_logout).collect()
}

/// Lists the rules that an `AuthnRequest` breaks, then its demands that a response would not meet.
pub fn findings(
    request: &AuthnRequest<'_>,
    arrival: &Arrival,
    provider: &ServiceProvider,
    name_id_format: &str,
) -> Vec<Refusal> {
    let root = request.root();
    let rules = [
        encoding(root, arrival),
        destination(root, arrival),
        attribute_names(root),
        issue_instant(root),
        boolean(root, "ForceAuthn"),
        boolean(root, "IsPassive"),
        one_way_to_name_the_acs(root),
        attribute_service(root, provider),
        issuer_format(root),
        name_id_policy(root, name_id_format),
        authn_context(root),
        fresh_or_passive(root),
    ];
    rules.into_iter().filter_map(Result::err).collect()
}

fn broken(cause: impl Into<String>, fix: impl Into<String>) -> Result<(), Refusal> {
    Err(Refusal::BrokenRule { cause: cause.into(), fix: fix.into() })
}

/// Bindings, sections 3.4.4.1 and 3.5.4.
fn encoding(root: Element<'_>, arrival: &Arrival) -> Result<(), Refusal> {
    match arrival.binding {
        Binding::Redirect if !arrival.is_deflated => {
            broken("SAMLRequest came by the Redirect binding, and is not deflated", "Apply raw DEFLATE before base64.")
        }
        Binding::Redirect if root.find(DSIG, "Signature").is_some() => broken(
            "SAMLRequest came by the Redirect binding, and has a Signature in its XML",
            "Sign the query in its place, with SigAlg and Signature.",
        ),
        Binding::Post if arrival.is_deflated => {
            broken("SAMLRequest came by the POST binding, and is deflated", "Send the XML in base64 alone.")
        }
        _ => Ok(()),
    }
}

/// Core, section 3.2.1, and Bindings, sections 3.4.5.2 and 3.5.5.2.
fn destination(root: Element<'_>, arrival: &Arrival) -> Result<(), Refusal> {
    let fix = format!("Set Destination to {}.", arrival.urls[0]);
    let Some(sent) = root.given("Destination") else {
        let is_signed = arrival.has_query_signature || root.find(DSIG, "Signature").is_some();
        return if is_signed {
            broken(format!("the {} is signed, and has no Destination", root.name()), fix)
        } else {
            Ok(())
        };
    };
    // A query may pick the user or the institution, and is no part of the endpoint.
    let without_query = text::web_url(sent.split('?').next().unwrap_or(sent));
    if without_query.is_ok() && arrival.urls.iter().any(|url| text::web_url(url) == without_query) {
        return Ok(());
    }
    broken(format!("Destination is {}, which is not where the {} arrived", quoted(sent), root.name()), fix)
}

fn attribute_names(root: Element<'_>) -> Result<(), Refusal> {
    match root.attribute_names().find(|name| !ATTRIBUTES.contains(name)) {
        Some(name) => broken(
            format!("the AuthnRequest has an {}", text::unknown("attribute", name, ATTRIBUTES)),
            "Correct it or remove it.",
        ),
        None => Ok(()),
    }
}

/// Core, sections 1.3.3 and 3.2.1.
fn issue_instant(root: Element<'_>) -> Result<(), Refusal> {
    let fix = "Send the time in UTC, as 2026-01-31T09:30:00Z.";
    let Some(sent) = root.attribute("IssueInstant") else { return broken("IssueInstant is missing", fix) };
    let in_utc = sent.strip_suffix('Z').or(sent.strip_suffix("+00:00")).unwrap_or(sent);
    if in_utc.contains('T') && format!("{in_utc}Z").parse::<jiff::Timestamp>().is_ok() {
        return Ok(());
    }
    broken(format!("IssueInstant is {}, which is not a time in UTC", quoted(sent)), fix)
}

fn boolean(root: Element<'_>, name: &str) -> Result<(), Refusal> {
    match root.attribute(name) {
        None | Some("true" | "false" | "1" | "0") => Ok(()),
        Some(sent) => broken(format!("{name} is {}, which counts as false", quoted(sent)), "Send true or false."),
    }
}

fn one_way_to_name_the_acs(root: Element<'_>) -> Result<(), Refusal> {
    let other = ["AssertionConsumerServiceURL", "ProtocolBinding"].into_iter().find(|name| root.given(name).is_some());
    match (root.given("AssertionConsumerServiceIndex"), other) {
        (Some(_), Some(other)) => broken(
            format!("the AuthnRequest has both AssertionConsumerServiceIndex and {other}"),
            "Send the index alone, or the URL and the binding.",
        ),
        _ => Ok(()),
    }
}

fn attribute_service(root: Element<'_>, provider: &ServiceProvider) -> Result<(), Refusal> {
    let Some(sent) = root.given("AttributeConsumingServiceIndex") else { return Ok(()) };
    // Without metadata the mock cannot know which indexes the bank was told of.
    let is_declared = |index| provider.file.metadata.is_none() || provider.attribute_services.contains(&index);
    if sent.parse::<u16>().is_ok_and(is_declared) {
        return Ok(());
    }
    broken(
        format!("AttributeConsumingServiceIndex is {}, which names no AttributeConsumingService", quoted(sent)),
        "Leave it out: the attributes are always the same.",
    )
}

/// Profiles, section 4.1.4.1.
fn issuer_format(root: Element<'_>) -> Result<(), Refusal> {
    match root.find(ASSERTION, "Issuer").and_then(|issuer| issuer.given("Format")) {
        None | Some(ENTITY_FORMAT) => Ok(()),
        Some(sent) => broken(format!("the Issuer's Format is {}", quoted(sent)), "Leave the Format out."),
    }
}

/// Core, section 3.4.1.1.
fn name_id_policy(root: Element<'_>, issued: &str) -> Result<(), Refusal> {
    match root.find(PROTOCOL, "NameIDPolicy").and_then(|policy| policy.given("Format")) {
        Some(asked) if asked != UNSPECIFIED_FORMAT && asked != issued => {
            Err(Refusal::Unmet(Demand::NameIdFormat { asked: asked.to_owned(), issued: issued.to_owned() }))
        }
        _ => Ok(()),
    }
}

/// Core, section 3.3.2.2.1. Any context but the mock's own and the weaker ones counts as stronger.
fn authn_context(root: Element<'_>) -> Result<(), Refusal> {
    let Some(requested) = root.find(PROTOCOL, "RequestedAuthnContext") else { return Ok(()) };
    let comparison = requested.given("Comparison").unwrap_or("exact");
    let classes: Vec<_> =
        requested.children(ASSERTION, "AuthnContextClassRef").map(|class| class.text().trim().to_owned()).collect();
    let is_met_for = |class: &String| {
        let (is_same, is_weaker) = (class == AUTHN_CONTEXT, WEAKER_CONTEXTS.contains(&class.as_str()));
        match comparison {
            "exact" => is_same,
            "minimum" => is_same || is_weaker,
            "better" => is_weaker,
            "maximum" => !is_weaker,
            _ => false,
        }
    };
    if classes.iter().any(is_met_for) {
        return Ok(());
    }
    Err(Refusal::Unmet(Demand::AuthnContext(format!("{comparison} {}", classes.join(" or ")))))
}

fn fresh_or_passive(root: Element<'_>) -> Result<(), Refusal> {
    if root.flag("ForceAuthn") == Some(true) && root.flag("IsPassive") == Some(true) {
        return Err(Refusal::Unmet(Demand::FreshAndPassive));
    }
    Ok(())
}
