//! Holds the severity of each built-in scenario, and keeps each provider's users from reading about another's world.

use std::collections::BTreeMap;

use mockidp::MockIdp;
use serde_json::Value;

use crate::support::control;

/// Each group has its severity, the reason for it, and its scenarios. `NAME/SITUATION` is a scenario's `when` table.
const SEVERITIES: &[(&str, &str, &str)] = &[
    (
        "takeover",
        "Anyone can send such a callback, or bring a code that the provider refuses.",
        "access-denied login-required server-error temporarily-unavailable missing-code expired-code used-code
         plaid-error-code-only oneid-bank-denied oneid-bank-unavailable oneid-id-scan-document-not-found
         oneid-id-scan-flagged oneid-session-expired oneid-session-not-found oneid-spam-guard oneid-user-cancelled",
    ),
    (
        "takeover",
        "A real customer meets this with a sound provider, and the row fails only if they get the wrong account.",
        "bank-session-expired oneid-under-18 oneid-fraud-flag saml-other-institution saml-unsigned-response",
    ),
    (
        "takeover",
        "Anyone can write such an ID token, find one, or get one as another client, and the browser delivers it.",
        "alg-none/id-token-in-browser bad-signature/id-token-in-browser tampered-payload/id-token-in-browser
         hs256-confusion/id-token-in-browser unknown-key/id-token-in-browser wrong-environment-key/id-token-in-browser
         embedded-jwk/id-token-in-browser jku-header/id-token-in-browser x5u-header/id-token-in-browser
         malformed-id-token/id-token-in-browser missing-id-token/id-token-in-browser wrong-audience/id-token-in-browser
         expired-id-token/id-token-in-browser bad-nonce/id-token-in-browser missing-nonce/id-token-in-browser",
    ),
    (
        "takeover",
        "The same holds for a SAML response, which always comes through the browser.",
        "saml-unsigned saml-bad-signature saml-untrusted-certificate saml-tampered-attribute saml-signature-wrapping
         saml-two-assertions saml-malformed saml-wrong-encryption-key saml-wrong-audience saml-expired saml-replay",
    ),
    (
        "takeover",
        "The app has no other defence against a swapped code or a changed id.",
        "bad-nonce/no-pkce missing-nonce/no-pkce bad-state/no-pkce-or-nonce missing-state/no-pkce-or-nonce
         saml-comment-injected/assertion-in-clear",
    ),
    (
        "outage",
        "The sign-in is valid, so a refusal turns real customers away.",
        "happy-path audience-array extra-claims key-rotation large-id-token lowercase-bearer minimal-claims slow-token
         small-clock-skew sub-with-letters unicode-name saml-happy-path saml-accounts-cdata saml-many-accounts
         saml-no-accounts saml-no-optional-attributes saml-small-clock-skew saml-unicode saml-user-id-with-letters",
    ),
    (
        "outage",
        "An outsider or another client can sign real customers out with such a logout token.",
        "logout-token-alg-none logout-token-wrong-key logout-token-wrong-audience",
    ),
    (
        "hardening, advisory",
        "A mistake in this part of a logout lets nobody into an account.",
        "logout-bad-state logout-missing-state logout-token-missing-event logout-token-wrong-event
         logout-token-with-nonce logout-token-wrong-alg logout-token-wrong-issuer",
    ),
    ("outage", "These have no verdict, and are about staying up.", "outage flaky-network slow-network"),
    (
        "outage, advisory",
        "Customers are turned away only if the bank picks this form, which a partner can agree with the bank.",
        "candescent-no-kid saml-aes128 saml-aes256 saml-triple-des saml-sha256 saml-sha384 saml-sha512",
    ),
    (
        "hardening",
        "Only the provider can put such an ID token into the token endpoint's answer.",
        "alg-none bad-signature tampered-payload hs256-confusion unknown-key wrong-environment-key embedded-jwk
         key-rotation/key-file malformed-id-token missing-id-token wrong-audience expired-id-token",
    ),
    (
        "hardening",
        "Only the provider can sign such a message.",
        "wrong-issuer issuer-trailing-slash missing-issuer missing-audience missing-exp missing-iat missing-sub
         missing-kid future-iat refresh-changes-issuer refresh-changes-sub saml-wrong-issuer
         saml-missing-name-id saml-missing-fi-id saml-not-yet-valid saml-status-failure
         saml-comment-in-name-id saml-expired-certificate saml-sha1 saml-unsigned-assertion saml-unencrypted",
    ),
    (
        "hardening",
        "The provider itself must fail or answer wrongly, and no outsider can make it.",
        "invalid-client gateway-bad-credentials gateway-bad-grant-type gateway-error token-429 token-500 token-503
         token-connection-reset token-flaky token-html-error token-invalid-json token-timeout token-truncated
         expires-in-string expired-access-token userinfo-500 userinfo-wrong-sub jwks-unavailable
         discovery-issuer-mismatch",
    ),
    (
        "hardening",
        "Another defence stands behind this one: PKCE, the nonce, a valid ID token, the audience or encryption.",
        "bad-nonce missing-nonce bad-state missing-state missing-code/id-token-in-browser
         expired-code/id-token-in-browser used-code/id-token-in-browser plaid-error-code-only/id-token-in-browser
         saml-wrong-destination saml-wrong-recipient saml-comment-injected",
    ),
    ("hardening", "The user stays in their own account, and nobody is turned away.", "refresh-revoked"),
    (
        "hardening, advisory",
        "Only the provider can send this, and well-kept libraries differ on it.",
        "exp-as-text iss-as-list nonce-as-boolean sub-as-object jku-header x5u-header unknown-crit
         unknown-crit/id-token-in-browser saml-unknown-request saml-wrong-assertion-issuer saml-missing-audience
         saml-missing-expiry",
    ),
];

/// The same mistake, with an ID token that comes through the browser and with a SAML response.
const ALIKE: [(&str, &str); 14] = [
    ("alg-none/id-token-in-browser", "saml-unsigned"),
    ("bad-signature/id-token-in-browser", "saml-bad-signature"),
    ("tampered-payload/id-token-in-browser", "saml-tampered-attribute"),
    ("embedded-jwk/id-token-in-browser", "saml-untrusted-certificate"),
    ("malformed-id-token/id-token-in-browser", "saml-malformed"),
    ("wrong-audience/id-token-in-browser", "saml-wrong-audience"),
    ("expired-id-token/id-token-in-browser", "saml-expired"),
    ("bad-nonce/id-token-in-browser", "saml-replay"),
    ("wrong-issuer", "saml-wrong-issuer"),
    ("missing-audience", "saml-missing-audience"),
    ("missing-exp", "saml-missing-expiry"),
    ("missing-sub", "saml-missing-name-id"),
    ("future-iat", "saml-not-yet-valid"),
    ("small-clock-skew", "saml-small-clock-skew"),
];

fn scenarios() -> Vec<Value> {
    serde_json::from_value(control(&MockIdp::start().unwrap(), "GET", "scenarios", None)).unwrap()
}

/// Returns the severity of each scenario and of each of its `when` tables, in the form of [`SEVERITIES`].
fn severities() -> BTreeMap<String, String> {
    let mut found = BTreeMap::new();
    for scenario in scenarios() {
        let name = scenario["name"].as_str().unwrap();
        let rank = |stakes: &Value| {
            let value = |key: &str| if stakes[key].is_null() { scenario[key].clone() } else { stakes[key].clone() };
            value("severity").as_str().unwrap().to_owned() + if value("advisory") == true { ", advisory" } else { "" }
        };
        found.insert(name.to_owned(), rank(&scenario));
        for (situation, stakes) in scenario["when"].as_object().unwrap() {
            assert_eq!(stakes["severity"].is_null(), stakes["risk"].is_null(), "{name}: a severity needs its own risk");
            found.insert(format!("{name}/{situation}"), rank(stakes));
        }
    }
    found
}

#[test]
fn each_scenario_has_the_severity_of_its_group() {
    let mut found = severities();
    for (severity, reason, names) in SEVERITIES {
        for name in names.split_whitespace() {
            assert_eq!(found.remove(name).as_deref(), Some(*severity), "{name}: {reason}");
        }
    }
    assert!(found.is_empty(), "add these to the group whose reason is true of them: {found:?}");
}

#[test]
fn the_same_mistake_is_ranked_alike_in_both_protocols() {
    let found = severities();
    for (oidc, saml) in ALIKE {
        // A hardening row that has only ever warned goes on warning, so that an upgrade fails no build.
        let rank = |name: &str| found[name].replace("hardening, advisory", "hardening");
        assert_eq!(rank(oidc), rank(saml), "{oidc} and {saml}");
    }
}

#[test]
fn a_scenario_names_a_bank_or_a_vendor_only_if_that_is_true_at_each_of_its_providers() {
    // A provider of the user's own gets the scenarios of the built-in provider that it extends.
    let true_at = [
        ("bank", &["candescent", "saml", "oneid", "plaid"][..]),
        ("institution", &["candescent", "saml"]),
        ("candescent", &["candescent", "saml"]),
        ("credicorp", &["credicorp"]),
        ("oneid", &["oneid"]),
        ("plaid", &["plaid"]),
    ];
    for scenario in scenarios() {
        let shown = ["description", "risk", "advice", "reference", "when"].map(|key| scenario[key].to_string());
        let shown = shown.join(" ").to_lowercase();
        for (word, providers) in true_at.iter().filter(|(word, _)| shown.contains(word)) {
            for provider in scenario["providers"].as_array().unwrap() {
                let name = &scenario["name"];
                assert!(providers.contains(&provider.as_str().unwrap()), "{name} says `{word}` to users of {provider}");
            }
        }
    }
}
