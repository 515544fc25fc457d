//! A signed JWT (OpenID Connect Core, section 3.1.3.7).

use mockidp_client::oidc::id_token::{self, ALGORITHMS};
use mockidp_core::{Object, plain, text::quoted};
use mockidp_keys::jws::{self, Decoded};
use serde_json::Value;

use super::{keys::flaw_of, run::Run};
use crate::{compare::OpenIdMock, given::Keys, report::Item};

const SIGNATURE: &str = "Signature";
const TELL_PROVIDER: &str = "Your app must refuse this token. Tell the provider.";
const OTHER_ENVIRONMENT: &str = "The key is probably the other environment's, or from before a rotation. Get the JWKS \
                                 of the environment that issued this token.";
/// Header fields that are about the key. Any other may hold anything.
const OF_THE_KEY: [&str; 8] = ["alg", "typ", "kid", "x5t", "x5t#S256", "jku", "x5u", "crit"];
/// A time past the year 5000 was meant as milliseconds.
const LATEST_SECONDS: i64 = 100_000_000_000;

pub fn inspect(run: &mut Run<'_>, compact: &str) {
    let Some(token) = jws::decode(compact) else {
        let mut item = Item::new("ID token", Object::new());
        item.fail(
            "Form",
            "it is not a signed JWT: it is damaged, cut short or encrypted",
            "Copy all three of its parts.",
        );
        return run.add(item);
    };
    let typ = token.header.get("typ").map(plain).unwrap_or_default().to_lowercase();
    let is_access_token = typ.ends_with("at+jwt");
    let mock = if is_access_token { None } else { run.openid_mock() };
    let mut item = Item::new(if is_access_token { "JWT access token" } else { "ID token" }, content(run, &token));
    check_signature(&mut item, compact, &token, run.keys());
    if token.header.contains_key("crit") {
        item.record("Header", id_token::check_header(&token.header), TELL_PROVIDER);
    }
    check_issuer(&mut item, &token.claims, mock);
    check_audience(&mut item, &token.claims, mock, run.context.asked_with("client_id"));
    check_lifetime(run, &mut item, &token.claims);
    let subject = id_token::check_subject(&token.claims).map(|_| ((), "sub names the user".to_owned()));
    item.record("Subject", subject, TELL_PROVIDER);
    match run.context.asked_with("nonce") {
        Some(sent) => {
            let fix = "The token is from another sign-in, or the provider dropped the nonce.";
            item.record("Nonce", id_token::check_claim(&token.claims, "nonce", sent), fix);
        }
        None if token.claims.contains_key("nonce") => item.skip("Nonce", "only your app knows the nonce that it sent"),
        None => {}
    }
    run.add(item);
    if let Some(mock) = mock {
        mock.compare_id_token(&mut run.comparison, &token);
    }
}

fn content(run: &Run<'_>, token: &Decoded<'_>) -> Object {
    let field = |(name, value): (&String, &Value)| {
        let shown = if OF_THE_KEY.contains(&name.as_str()) { value.clone() } else { run.mask.value(value) };
        (format!("header.{name}"), shown)
    };
    token.header.iter().map(field).chain(run.mask.fields(&token.claims)).collect()
}

fn check_signature(item: &mut Item, compact: &str, token: &Decoded<'_>, keys: Option<&Keys>) {
    let algorithm = token.header.get("alg").map(plain).unwrap_or_default();
    if token.signature.is_empty() || algorithm.is_empty() || algorithm.eq_ignore_ascii_case("none") {
        let cause = format!(
            "the token is not signed: alg is {}, with {} bytes of signature",
            quoted(&algorithm),
            token.signature.len()
        );
        return item.fail(SIGNATURE, cause, "If a log or a tool took the signature off, copy the token as it arrived.");
    }
    if !ALGORITHMS.contains(&algorithm.as_str()) {
        let cause = format!("alg is {}, and only {} can be verified here", quoted(&algorithm), ALGORITHMS.join(", "));
        return item.unverified(
            SIGNATURE,
            cause,
            "Your app must allow only the algorithm that the provider documents.",
        );
    }
    match keys {
        Some(keys) => verify(item, compact, &algorithm, token.header.get("kid"), keys),
        None => item.unverified(SIGNATURE, "no keys were given", "Give the provider's JWKS with --jwks."),
    }
}

fn verify(item: &mut Item, compact: &str, algorithm: &str, kid: Option<&Value>, keys: &Keys) {
    let name = |key: &Value| key.get("kid").map_or("with no kid".into(), |kid| quoted(&plain(kid)));
    let is_named = |key: &&Value| kid.is_none_or(|kid| key.get("kid").is_none_or(|own| own == kid));
    let signed = |key: &&Value| id_token::is_signed_by(compact, key, algorithm) == Ok(true);
    let fix = if keys.is_of_mock { "These are a mock's keys. Give the provider's own." } else { OTHER_ENVIRONMENT };
    let wanted = quoted(&kid.map(plain).unwrap_or_default());
    if let Some(key) = keys.keys.iter().filter(is_named).find(signed) {
        let is_meant = key["use"] != "enc" && key.get("alg").is_none_or(|own| own == algorithm);
        if is_meant {
            return item.pass(SIGNATURE, format!("{algorithm} verifies with the key {}", name(key)));
        }
        let cause = format!("the key {} made it, but that key's `use` or `alg` does not allow {algorithm}", name(key));
        return item.fail(SIGNATURE, cause, "Libraries pass over such a key. Ask the provider for a corrected JWKS.");
    }
    if let Some(key) = keys.keys.iter().find(signed) {
        let cause = format!("the token names the key {wanted}, and the key {} made it", name(key));
        return item.fail(
            SIGNATURE,
            cause,
            "Libraries look a key up by its kid. Ask the provider for a corrected JWKS.",
        );
    }
    let Some(key) = keys.keys.iter().find(is_named) else {
        let names: Vec<_> = keys.keys.iter().take(5).map(name).collect();
        return item.fail(SIGNATURE, format!("the JWKS has no key {wanted}. It has: {}", names.join(", ")), fix);
    };
    match flaw_of(key).or_else(|| id_token::is_signed_by(compact, key, algorithm).err()) {
        Some(flaw) => item.fail(SIGNATURE, format!("the key {} cannot verify it: {flaw}", name(key)), fix),
        None => {
            let cause = format!(
                "it does not verify with the key {}: another key made it, or the token was changed or cut short",
                name(key)
            );
            item.fail(SIGNATURE, cause, fix);
        }
    }
}

fn check_issuer(item: &mut Item, claims: &Object, mock: Option<&OpenIdMock>) {
    match (mock.and_then(OpenIdMock::fixed_issuer), claims.get("iss")) {
        (Some(issuer), _) => {
            let fix = "An app that works with the mock refuses this token. Ask the provider which issuer is right.";
            item.record("Issuer", id_token::check_claim(claims, "iss", issuer), fix);
        }
        (None, Some(Value::String(_))) => item.skip("Issuer", "compare iss with your app's issuer, letter for letter"),
        (None, _) => item.fail("Issuer", "iss is missing, or is not text", TELL_PROVIDER),
    }
}

fn check_audience(item: &mut Item, claims: &Object, mock: Option<&OpenIdMock>, client_id: Option<&str>) {
    match (claims.contains_key("aud"), client_id, mock.map(|mock| mock.profile.audience)) {
        (true, Some(client_id), _) => {
            let fix = "The token is for another client. Check that your client id is this environment's.";
            item.record("Audience", id_token::check_audience(claims, client_id), fix);
        }
        (true, None, _) => item.skip("Audience", "compare aud with your client id"),
        (false, _, Some(false)) => item.pass("Audience", "this provider sends no aud"),
        (false, _, Some(true)) => item.fail("Audience", "the token has no aud", TELL_PROVIDER),
        (false, _, None) => item.warn(
            "Audience",
            "the token has no aud, which libraries demand",
            "Candescent sends none, so there, turn that check off and check the nonce. Elsewhere, refuse the token.",
        ),
    }
}

fn check_lifetime(run: &Run<'_>, item: &mut Item, claims: &Object) {
    let time = |name: &str| match id_token::time_in(claims, name)? {
        time if time > LATEST_SECONDS => Err(format!("{name} is in milliseconds, and must be in seconds")),
        time => Ok(time),
    };
    let period = || {
        let not_before = if claims.contains_key("nbf") { time("nbf")? } else { i64::MIN };
        Ok::<_, String>((time("iat")?.max(not_before), time("exp")?))
    };
    match period() {
        Ok((start, end)) => run.moment().check_period(item, "Lifetime", Some(start), end),
        Err(cause) => item.fail("Lifetime", cause, TELL_PROVIDER),
    }
}
