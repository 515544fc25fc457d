//! The rules that need no customer: the credentials, the discovery document, the JWKS and the transport.

use mockidp_report::Finding;
use mockidp_text::counted;
use serde_json::Value;

use super::Judge;
use crate::Judged;

/// The members of a JWK that are secret (RFC 7518, section 6).
const PRIVATE_MEMBERS: [&str; 8] = ["d", "p", "q", "dp", "dq", "qi", "oth", "k"];

impl Judge<'_> {
    pub(super) fn credential_length(&self) -> Finding {
        let options = self.plaid.options;
        let [least, most] = options.requirements.limits.credential_characters;
        let (id, secret) = (options.client_id.chars().count(), options.client_secret.chars().count());
        let lengths = format!("the id has {}, and the secret {secret}", counted(id, "character"));
        for (what, length) in [("id", id), ("secret", secret)] {
            if !(least..=most).contains(&length) {
                let length = counted(length, "character");
                let reason = format!("the client {what} has {length}, and must have {least} to {most}");
                return Finding::fail(reason).after(lengths);
            }
        }
        Finding::pass(options, lengths)
    }

    pub(super) fn secret_not_uuid(&self) -> Finding {
        let groups: Vec<_> = self.plaid.options.client_secret.trim_matches(['{', '}']).split('-').collect();
        let is_hex = groups.iter().all(|group| group.chars().all(|c| c.is_ascii_hexdigit()));
        if is_hex && groups.iter().map(|group| group.len()).eq([8, 4, 4, 4, 12]) {
            return Finding::fail("the client secret is a UUID");
        }
        Finding::pass(self.plaid.options, "the client secret is no UUID")
    }

    pub(super) async fn discovery(&mut self) -> Judged {
        let answer = self.plaid.fetch_document().await?;
        self.plaid.discovery = Some(answer.clone());
        self.plaid.endpoint("authorization_endpoint")?;
        self.plaid.endpoint("token_endpoint")?;
        Ok(Finding::pass(&answer, "it is public, and names the authorization and token endpoints")
            .after(answer.summary))
    }

    pub(super) fn discovery_userinfo(&self) -> Judged {
        let url = self.plaid.endpoint("userinfo_endpoint")?;
        Ok(Finding::pass(self.plaid.document()?, format!("userinfo_endpoint is {}", self.plaid.wire.secrets.url(&url))))
    }

    /// An issuer with a closing slash has the same discovery URL as one without, so either matches.
    pub(super) fn discovery_issuer(&self) -> Judged {
        let (named, asked) = (self.plaid.metadata("issuer"), &self.plaid.options.issuer);
        let answer = format!("issuer is {}", self.show(named));
        if named.as_str().is_some_and(|named| named.strip_suffix('/').unwrap_or(named) == asked) {
            return Ok(Finding::pass(self.plaid.document()?, "issuer matches the URL").after(answer));
        }
        Ok(Finding::fail(format!("{answer}, and the document was fetched for {asked}")).after(answer))
    }

    pub(super) fn discovery_lists(&self, field: &str, wanted: &[String]) -> Judged {
        let answer = format!("{field} is {}", self.show(self.plaid.metadata(field)));
        let missing: Vec<_> = wanted.iter().filter(|value| !self.plaid.advertises(field, value)).cloned().collect();
        if missing.is_empty() {
            return Ok(
                Finding::pass(self.plaid.document()?, format!("{field} has {}", wanted.join(" and "))).after(answer)
            );
        }
        Ok(Finding::fail(format!("{field} lacks {}", missing.join(" and "))).after(answer))
    }

    pub(super) async fn fetch_jwks(&mut self) -> Judged {
        let answer = self.plaid.fetch(self.plaid.endpoint("jwks_uri")?, "the request for the JWKS").await?;
        let finding = match answer.json["keys"].as_array() {
            None => Finding::fail("the JWKS has no list named keys"),
            Some(keys) if keys.is_empty() => Finding::fail("the JWKS has no key"),
            Some(keys) => match keys.iter().find_map(missing_member) {
                Some(member) => Finding::fail(format!("a key in the JWKS has no {member}")),
                None => Finding::pass(&answer, "the JWKS is public, and parses"),
            },
        };
        if finding.holds() {
            self.jwks = Some(answer.clone());
        }
        Ok(finding.after(answer.summary))
    }

    pub(super) fn jwks_public_only(&self) -> Judged {
        let jwks = self.jwks.as_ref().ok_or_else(|| Finding::skipped("there is no JWKS"))?;
        for key in jwks.json["keys"].as_array().into_iter().flatten() {
            let private: Vec<_> = PRIVATE_MEMBERS.into_iter().filter(|member| !key[member].is_null()).collect();
            if !private.is_empty() {
                let answer = format!("the key whose kid is {} has {}", self.show(&key["kid"]), private.join(", "));
                return Ok(Finding::fail("the JWKS holds private parts of a key").after(answer));
            }
        }
        Ok(Finding::pass(jwks, "the JWKS holds no private parts"))
    }

    pub(super) fn https(&self) -> Finding {
        // These count even if no chosen rule has contacted them. One that is missing is another rule's matter.
        for field in ["userinfo_endpoint", "jwks_uri"] {
            let _ = self.plaid.endpoint(field);
        }
        let (transport, secrets) = (self.plaid.wire.transport(), &self.plaid.wire.secrets);
        if let Some(origin) = transport.in_the_clear.first() {
            let all = Vec::from_iter(transport.in_the_clear.iter().cloned()).join(", ");
            let reason = format!("{} is plain HTTP, and not on this machine", secrets.quote(origin));
            return Finding::fail(reason).after(format!("without HTTPS: {}", secrets.quote(&all)));
        }
        if self.plaid.options.discovery_url.scheme() != "https" {
            return Finding::skipped("loopback is exempt from HTTPS. An --issuer with https shows the server's TLS");
        }
        let origins = Vec::from_iter(transport.with_tls.iter().cloned()).join(", ");
        Finding::pass(&transport, "the server has a trusted certificate, and TLS 1.2 or newer")
            .after(secrets.quote(&origins))
    }
}

/// Returns a public member that the key's type demands, and that the key lacks (RFC 7518, section 6).
fn missing_member(key: &Value) -> Option<&'static str> {
    let members: &[&str] = match key["kty"].as_str() {
        Some("RSA") => &["n", "e"],
        Some("EC") => &["crv", "x", "y"],
        Some("OKP") => &["crv", "x"],
        _ => &["kty"],
    };
    members.iter().copied().find(|member| key[member].as_str().is_none_or(str::is_empty))
}
