//! The rules about the ID token (OpenID Connect Core, section 3.1.3.7), and about `sub`.

use mockidp_browser::InputKind;
use mockidp_client::oidc::id_token;
use mockidp_keys::jws;
use mockidp_report::{Finding, Outcome};
use serde_json::{Value, json};

use super::{Judge, claims_in, duration, now};
use crate::{Judged, answer::Served};

/// How far the bank's clock may be behind this machine's.
const LEEWAY_SECONDS: f64 = 60.0;
/// As seconds this is after the year 5000, and as milliseconds it is in 1973.
const LEAST_MILLISECONDS: f64 = 1e11;
const VERIFIABLE: [&str; 9] = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA"];
/// The length of a modulus of 2,048 bits, in base64.
const LEAST_MODULUS_CHARACTERS: usize = 342;
const MOST_KEYS_TRIED: usize = 10;

impl Judge<'_> {
    /// Returns the claims of the first link's ID token.
    pub(super) fn claims(&self) -> Judged<Value> {
        claims_of(self.tokens()?, "the code")
    }

    pub(super) async fn id_token_signature(&mut self) -> Judged {
        let tokens = self.tokens()?.clone();
        self.signature_of(&tokens).await
    }

    /// Fetches the JWKS again if it lacks the token's key, since the bank may have rotated its keys.
    pub(super) async fn signature_of(&mut self, tokens: &Served) -> Judged {
        let token = tokens.text("id_token").unwrap_or_default();
        let header = Value::from(jws::decode(token).map(|decoded| decoded.header).unwrap_or_default());
        let answer = format!("the ID token's header is {}", self.show(&header));
        let algorithm = header["alg"].as_str().unwrap_or_default();
        if algorithm == "ES512" {
            return Ok(Finding::inconclusive("the check cannot verify ES512").after(answer));
        }
        if !VERIFIABLE.contains(&algorithm) {
            let algorithm = self.show(&header["alg"]);
            return Ok(Finding::fail(format!("alg is {algorithm}, which no published key can verify")).after(answer));
        }
        if self.keys_for(&header).is_empty()
            && let Err(failure) = self.fetch_jwks().await
            // A JWKS that has never worked is the matter of its own rule.
            && (self.jwks.is_some() || failure.outcome() != Outcome::Fail)
        {
            return Err(failure);
        }
        let keys = self.keys_for(&header);
        let verifies = |key: &&Value| id_token::verify(token, &json!({ "keys": [key] }), algorithm).is_ok();
        let is_short = |key: &&Value| key["n"].as_str().is_some_and(|n| n.len() < LEAST_MODULUS_CHARACTERS);
        let finding = if keys.iter().any(verifies) {
            Finding::pass(tokens, format!("the {algorithm} signature verifies under the published key"))
        } else if keys.is_empty() {
            Finding::fail(format!("the JWKS has no signing key whose kid is {}", self.show(&header["kid"])))
        } else if keys.iter().all(is_short) {
            Finding::fail("the RSA key has under 2,048 bits, the least that RFC 7518 allows for a signature")
        } else {
            Finding::fail("the signature does not verify under the published key")
        };
        Ok(finding.after(answer))
    }

    fn keys_for(&self, header: &Value) -> Vec<&Value> {
        let keys = self.jwks.iter().filter_map(|jwks| jwks.json["keys"].as_array()).flatten();
        let is_meant = |key: &&Value| key["use"] != "enc" && (header["kid"].is_null() || key["kid"] == header["kid"]);
        keys.filter(is_meant).take(MOST_KEYS_TRIED).collect()
    }

    pub(super) fn issuer_of(&self, tokens: &Served) -> Judged {
        let claims = claims_of(tokens, "the code")?;
        let (stated, issuer) = (format!("iss is {}", self.show(&claims["iss"])), self.plaid.metadata("issuer"));
        if claims["iss"] == *issuer {
            return Ok(Finding::pass(tokens, &stated).after(stated));
        }
        Ok(Finding::fail(format!("{stated}, and the discovery document has {}", self.show(issuer))).after(stated))
    }

    pub(super) fn audience_of(&self, tokens: &Served) -> Judged {
        let claims = claims_of(tokens, "the code")?;
        let (audience, client_id) = (&claims["aud"], &self.plaid.options.client_id);
        let stated = format!("aud is {}", self.show(audience));
        if audience == client_id || audience.as_array().is_some_and(|list| list.iter().any(|each| each == client_id)) {
            return Ok(Finding::pass(tokens, "aud names the client").after(stated));
        }
        Ok(Finding::fail(format!("{stated}, and must name the client")).after(stated))
    }

    pub(super) fn expiry_of(&self, tokens: &Served) -> Judged {
        let claims = claims_of(tokens, "the code")?;
        let stated = format!("exp is {}", self.show(&claims["exp"]));
        let finding = match claims["exp"].as_f64() {
            None => Finding::fail(format!("{stated}, and must be a number")),
            Some(exp) if exp >= LEAST_MILLISECONDS => Finding::fail("exp is in milliseconds, and must be in seconds"),
            Some(exp) if exp < now() - LEEWAY_SECONDS => {
                Finding::fail(format!("the ID token expired {} ago", duration(now() - exp)))
            }
            Some(exp) if exp < now() => Finding::warn("the ID token has just expired. Check both machines' clocks"),
            Some(exp) => Finding::pass(tokens, format!("the ID token expires in {}", duration(exp - now()))),
        };
        Ok(finding.after(stated))
    }

    pub(super) fn sub_length(&self) -> Judged {
        let (claims, least) = (self.claims()?, self.plaid.options.requirements.limits.least_subject_characters);
        let stated = format!("sub is {}", self.show(&claims["sub"]));
        let finding = match claims["sub"].as_str().map(|sub| sub.chars().count()) {
            None => Finding::fail(format!("{stated}, and must be text of {least} characters or more")),
            Some(length) if length < least => {
                Finding::fail(format!("sub is too short: it has {length} of the {least} characters that Plaid needs"))
            }
            Some(length) => Finding::pass(self.tokens()?, format!("sub has {length} characters")),
        };
        Ok(finding.after(stated))
    }

    pub(super) fn sub_opaque(&self) -> Judged {
        let claims = self.claims()?;
        let subject = subject_in(&claims)?;
        let sub = subject.as_str().map_or_else(|| subject.to_string(), str::to_owned);
        let inputs = self.first_sign_in()?.trail.forms.iter().flatten();
        let typed = inputs.filter(|input| input.kind == InputKind::Text).map(|input| input.value.as_str());
        let mut logins = typed.chain(claims["preferred_username"].as_str());
        let finding = if sub.split_once('@').is_some_and(|(name, domain)| !name.is_empty() && domain.contains('.')) {
            Finding::fail("sub is an email address")
        } else if logins.any(|login| !login.is_empty() && login.eq_ignore_ascii_case(&sub)) {
            Finding::fail("sub is the customer's login name")
        } else {
            Finding::pass(self.tokens()?, "sub is no email address, and no name that was typed")
        };
        Ok(finding.after(format!("sub is {}", self.show(subject))))
    }

    pub(super) async fn sub_in_userinfo(&self) -> Judged {
        let url = self.plaid.endpoint("userinfo_endpoint")?;
        let answer = self.plaid.get_with_token(url, self.newest("access_token")?).await?;
        // Plaid's documents ask for userinfo, and its own example has an access token that only the API takes.
        if answer.refuses_token() {
            let reason = format!("userinfo refused the access token with status {}", answer.status());
            return Ok(Finding::warn(reason).after(answer.summary));
        }
        // OpenID Connect Core, section 5.3.2, lets the answer be a JWT.
        let (summary, signed) = (answer.summary.clone(), claims_in(answer.page.body.trim()));
        let claims = match signed {
            Some(claims) if answer.status() == 200 => claims,
            _ => answer.demand_json("the request for userinfo")?.json,
        };
        Ok(self.compare_sub(&claims, "userinfo")?.after(summary))
    }

    pub(super) async fn sub_across_sign_ins(&mut self) -> Judged {
        let tokens = self.second_link().await?;
        self.same_sub(&tokens, "the second sign-in")
    }

    /// Compares the ID token in a later token response with the first. `source` names what gave it.
    pub(super) fn same_sub(&self, tokens: &Served, source: &str) -> Judged {
        Ok(self.compare_sub(&claims_of(tokens, source)?, source)?.after(&tokens.summary))
    }

    fn compare_sub(&self, later: &Value, source: &str) -> Judged {
        let first = self.claims()?;
        if later["sub"] == *subject_in(&first)? {
            return Ok(Finding::pass(self.tokens()?, format!("{source} gave the same sub")));
        }
        let (first, later) = (self.show(&first["sub"]), self.show(&later["sub"]));
        Ok(Finding::fail(format!("sub is {first} in the first ID token, and {later} from {source}")))
    }
}

/// Returns the claims of a token response's ID token. `source` names what gave the response.
pub(super) fn claims_of(tokens: &Served, source: &str) -> Judged<Value> {
    let reason = match tokens.text("id_token").map(claims_in) {
        Some(Some(claims)) => return Ok(claims),
        Some(None) => format!("{source} gave an id_token that is no signed JWT"),
        None => format!("{source} gave no id_token"),
    };
    Err(Finding::fail(reason).after(&tokens.summary))
}

fn subject_in(claims: &Value) -> Judged<&Value> {
    Some(&claims["sub"]).filter(|sub| !sub.is_null()).ok_or_else(|| Finding::skipped("the ID token has no sub"))
}
