//! The rules about what a token response holds.

use mockidp_browser::net::header_text;
use mockidp_report::Finding;
use reqwest::header::CACHE_CONTROL;

use super::{Judge, claims_in, now};
use crate::{Judged, answer::Served};

/// A lifetime of over 30 years is a date.
const LEAST_DATE: f64 = 1e9;
const OFFLINE_ACCESS: &str = "offline_access";

impl Judge<'_> {
    pub(super) fn id_token(&self) -> Judged {
        let tokens = self.tokens()?;
        self.claims()?;
        Ok(Finding::pass(tokens, "the code gave an id_token").after(&tokens.summary))
    }

    pub(super) fn refresh_token(&self) -> Judged {
        let tokens = self.tokens()?;
        let lost_scope = tokens.text("scope").is_some_and(|scope| !scope.contains(OFFLINE_ACCESS));
        let unchosen = self.first_sign_in()?.trail.unchosen();
        let was_withheld = unchosen.iter().any(|input| input.name == OFFLINE_ACCESS || input.value == OFFLINE_ACCESS);
        let finding = match tokens.text("refresh_token") {
            Some(_) => {
                return Ok(Finding::pass(tokens, "the code gave a refresh_token").after(&tokens.summary));
            }
            None if was_withheld => Finding::inconclusive("the code gave no refresh_token"),
            None if lost_scope => Finding::fail("the code gave no refresh_token, and offline_access was dropped"),
            None => Finding::fail("the code gave no refresh_token"),
        };
        Ok(self.with_unchosen(finding).after(&tokens.summary))
    }

    pub(super) fn expires_in(&self, tokens: &Served) -> Judged {
        let value = &tokens.json["expires_in"];
        let stated = format!("expires_in is {}", self.show(value));
        let finding = match (seconds_in(tokens), lifetime_of_jwt(tokens)) {
            (None, _) if value.is_null() => Finding::fail(stated),
            (None, _) => Finding::fail(format!("{stated}, which is no number of seconds above zero")),
            (Some(seconds), _) if seconds >= LEAST_DATE => Finding::fail(format!("{stated}, which is no lifetime")),
            (Some(seconds), Some(real)) if seconds > 2.0 * real + 60.0 || seconds * 30.0 < real => {
                Finding::fail(format!("{stated}, and the access token's own exp gives it {real:.0} s"))
            }
            (Some(seconds), None) if looks_like_milliseconds(seconds) => {
                Finding::fail(format!("{stated}, which reads as {} minutes in milliseconds", seconds / 60_000.0))
            }
            _ if value.is_string() => Finding::warn(format!("{stated}, which is text and should be a number")),
            _ => Finding::pass(tokens, stated),
        };
        Ok(finding.after(&tokens.summary))
    }

    pub(super) fn access_token_lifetime(&self) -> Judged {
        let [least, most] = self.plaid.options.requirements.limits.access_token_seconds;
        let seconds = seconds_in(self.tokens()?).unwrap_or_default();
        let lives = format!("the access token lives {seconds} s");
        let finding =
            if (least..=most).contains(&seconds) { Finding::pass(self.tokens()?, lives) } else { Finding::fail(lives) };
        Ok(finding.after(format!("expires_in is {seconds}")))
    }

    pub(super) fn token_type(&self) -> Judged {
        let tokens = self.tokens()?;
        let stated = format!("token_type is {}", self.show(&tokens.json["token_type"]));
        let is_bearer = tokens.text("token_type").is_some_and(|kind| kind.eq_ignore_ascii_case("bearer"));
        let finding = if is_bearer { Finding::pass(tokens, stated) } else { Finding::fail(stated) };
        Ok(finding.after(&tokens.summary))
    }

    pub(super) fn no_store(&self) -> Judged {
        let lines: Vec<_> = self.tokens()?.headers().get_all(CACHE_CONTROL).iter().map(header_text).collect();
        let header = lines.join(", ");
        let answer = format!("Cache-Control is {}", self.plaid.wire.secrets.quote(&header));
        if header.split(',').any(|directive| directive.trim().eq_ignore_ascii_case("no-store")) {
            return Ok(Finding::pass(self.tokens()?, "the token response is no-store").after(answer));
        }
        Ok(Finding::fail("the token response lacks Cache-Control: no-store").after(answer))
    }
}

fn seconds_in(tokens: &Served) -> Option<f64> {
    let value = &tokens.json["expires_in"];
    let from_text = || value.as_str()?.parse::<u32>().ok().map(f64::from);
    value.as_f64().or_else(from_text).filter(|seconds| *seconds > 0.0)
}

/// Returns the life of an access token that is a JWT, by its own claims.
fn lifetime_of_jwt(tokens: &Served) -> Option<f64> {
    let claims = claims_in(tokens.text("access_token")?)?;
    let lifetime = claims["exp"].as_f64()? - claims["iat"].as_f64().unwrap_or_else(now);
    // A lifetime of that size comes from an `exp` in another unit, which shows nothing about `expires_in`.
    (lifetime < LEAST_DATE).then_some(lifetime)
}

/// Whether it is five or more whole minutes if read as milliseconds, and no whole days if read as seconds.
fn looks_like_milliseconds(value: f64) -> bool {
    value >= 300_000.0 && value % 60_000.0 == 0.0 && value % 86_400.0 != 0.0
}
