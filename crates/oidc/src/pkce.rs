//! Proof Key for Code Exchange (RFC 7636).

use base64::{Engine as _, engine::general_purpose::URL_SAFE_NO_PAD};
use mockidp_core::{Params, directory::Client, journal::Note, scenario::name_of};

use crate::{
    engine::Engine,
    ledger::Challenge,
    profile::{PkceMethod, PkceRule},
    refusal::Refusal,
};

impl Engine<'_, '_> {
    pub(crate) fn read_challenge(&mut self, params: &Params, client: &Client) -> Result<Option<Challenge>, Refusal> {
        let (profile, public) = (self.profile(), client.is_public());
        let Some(text) = params.get("code_challenge") else {
            if profile.pkce == PkceRule::Required || (profile.pkce == PkceRule::PublicClients && public) {
                return Err(Refusal::PkceRequired);
            }
            if profile.pkce != PkceRule::NotOffered && params.get("code_challenge_method").is_some() {
                return Err(Refusal::Missing("code_challenge"));
            }
            if public {
                self.call.trace.warn(&Note::new(
                    "no_pkce",
                    "a public client sent no code_challenge",
                    "Use PKCE: without it a stolen code is enough.",
                ));
            }
            return Ok(None);
        };
        if profile.pkce == PkceRule::NotOffered {
            let cause = format!("{} does not offer PKCE, so code_challenge was ignored", self.provider.name);
            self.call.trace.warn(&Note::new("pkce_ignored", cause, "Rely on state and nonce here."));
            return Ok(None);
        }
        let sent = params.get("code_challenge_method").unwrap_or("plain");
        let method =
            *profile.pkce_methods.iter().find(|method| name_of(method) == sent).ok_or_else(|| Refusal::PkceMethod {
                sent: sent.to_owned(),
                offered: profile.pkce_methods.iter().map(name_of).collect::<Vec<_>>().join(" or "),
            })?;
        check_shape("code_challenge", text)?;
        Ok(Some(Challenge { method, text: text.to_owned() }))
    }

    pub(crate) fn check_verifier(&self, challenge: Option<&Challenge>, verifier: Option<&str>) -> Result<(), Refusal> {
        let (challenge, verifier) = match (challenge, verifier) {
            (Some(challenge), Some(verifier)) => (challenge, verifier),
            (Some(_), None) => return Err(Refusal::VerifierMissing),
            // RFC 9700, section 4.8: otherwise an attacker could strip the challenge.
            (None, Some(_)) if self.profile().pkce != PkceRule::NotOffered => return Err(Refusal::VerifierUnexpected),
            (None, _) => return Ok(()),
        };
        check_shape("code_verifier", verifier)?;
        let actual = match challenge.method {
            PkceMethod::S256 => URL_SAFE_NO_PAD.encode(mockidp_keys::sha256(verifier.as_bytes())),
            PkceMethod::Plain => verifier.to_owned(),
        };
        if actual == challenge.text {
            Ok(())
        } else {
            Err(Refusal::VerifierWrong { expected: challenge.text.clone(), actual })
        }
    }
}

fn check_shape(parameter: &'static str, text: &str) -> Result<(), Refusal> {
    let flaw = match text.chars().find(|c| !c.is_ascii_alphanumeric() && !"-._~".contains(*c)) {
        Some(stray) => format!("the character {stray:?}"),
        None if (43..=128).contains(&text.len()) => return Ok(()),
        None => format!("{} characters", text.len()),
    };
    Err(Refusal::MalformedPkce { parameter, flaw })
}
