//! A customer edits their own session cookie, and must not get another's account by that.

use std::time::Duration;

use base64::{
    Engine,
    prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD, BASE64_URL_SAFE, BASE64_URL_SAFE_NO_PAD},
};
use mockidp_api::{Expect, Severity};
use mockidp_browser::Cookie;
use mockidp_report::{Finding, RowInfo};
use mockidp_text::quoted;
use percent_encoding::percent_decode_str;
use url::form_urlencoded::byte_serialize;

use super::{SESSION_ROW, Session, no_session_cookie};
use crate::{
    Stopped,
    baseline::Baseline,
    evidence::{Sent, admitted},
    journey::Journey,
    randomness::is_guessable,
    rows::{
        AppRow, WHOLE_VISIT,
        accounts::{met_newcomers, shows_other},
        sign_in_failed,
    },
    stage::Stage,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "guessable-session",
        expect: Expect::Reject,
        severity: Severity::Takeover,
        description: "A customer puts another's id into their own session cookie, or counts its number down.",
        risk: "Any customer can make the cookie of another's session.",
        advice: "Make each session's id from 128 new random bits, or sign the cookie and verify that signature.",
        asvs: "7.2.2 7.2.3",
        ..SESSION_ROW
    },
    duty: "Open no session to an edited cookie. A cookie that is short, or the same in each sign-in, warns",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

pub const SAML_ROW: AppRow = ROW.named("saml-guessable-session");

struct Seen {
    victim: Journey,
    /// For each cookie that carries the session: its name, and its values in three sign-ins. The last two are of one person.
    carriers: Vec<(String, [String; 3])>,
    /// What the probe showed to each edited cookie.
    guesses: Vec<Journey>,
}

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    if let Err(untried) = met_newcomers(&stage.baseline) {
        return Ok(untried);
    }
    Ok(judge(&stage.baseline, &play(stage).await?))
}

async fn play(stage: &Stage<'_>) -> Result<Seen, Stopped> {
    let (driver, lens, order) = (stage.driver, &stage.baseline.lens, stage.someone().await?);
    let mut again = Session::begin(driver, order.clone()).await?;
    let victim = Session::begin(driver, stage.someone().await?).await?;
    let attacker = Session::begin(driver, order.clone()).await?;
    // A signed cookie may differ only by the second in which it was made.
    if again.cookies == attacker.cookies {
        tokio::time::sleep(Duration::from_millis(1100)).await;
        again = Session::begin(driver, order).await?;
    }
    let swaps = lens.look(&attacker.journey).keys_beside(&lens.look(&victim.journey));
    let (mut carriers, mut edits) = (Vec::new(), Vec::new());
    for cookie in attacker.carriers(driver).await? {
        let value_in =
            |session: &Session| Some(session.cookies.iter().find(|it| it.name == cookie.name)?.value.clone());
        let Some((victims, own)) = value_in(&victim).zip(value_in(&again)) else { continue };
        // Counting down is tried only where it is known to work, so that the app gets no stray guesses.
        let counted = counted_down(&cookie.value).into_iter().filter(|guess| *guess == victims);
        edits.extend(counted.chain(swapped(&cookie.value, &swaps)).map(|value| (cookie, value)));
        carriers.push((cookie.name.clone(), [victims, cookie.value.clone(), own]));
    }
    let mut guesses = Vec::new();
    for (edited, value) in edits {
        let edit = |it: &Cookie| if it == edited { Cookie { value: value.clone(), ..it.clone() } } else { it.clone() };
        guesses.push(driver.probe_with(attacker.cookies.iter().map(edit).collect(), &attacker.journey).await?);
    }
    Ok(Seen { victim: victim.journey, carriers, guesses })
}

/// Returns the value with its last number less by one, two and three.
fn counted_down(value: &str) -> Vec<String> {
    let through_number = value.trim_end_matches(|c: char| !c.is_ascii_digit());
    let before = through_number.trim_end_matches(|c: char| c.is_ascii_digit());
    let (digits, after) = (&through_number[before.len()..], &value[through_number.len()..]);
    let lower = (1..=3).filter_map(|step| digits.parse::<u128>().ok()?.checked_sub(step));
    let spellings = |number| [format!("{before}{number:00$}{after}", digits.len()), format!("{before}{number}{after}")];
    lower.flat_map(spellings).collect()
}

/// Returns the value with the victim's ids in place of the attacker's, as text and inside base64. A signature stays as it is.
fn swapped(value: &str, swaps: &[(String, String)]) -> Vec<String> {
    let escaped = |text: &str| byte_serialize(text.as_bytes()).collect::<String>();
    let swap = |text: &str| {
        let both = swaps.iter().flat_map(|(own, other)| [(own.clone(), other.clone()), (escaped(own), escaped(other))]);
        both.fold(text.to_owned(), |text, (own, other)| with_word_replaced(&text, &own, &other))
    };
    let swap_inside = |part: &str| {
        let engines = [BASE64_URL_SAFE_NO_PAD, BASE64_URL_SAFE, BASE64_STANDARD, BASE64_STANDARD_NO_PAD];
        let edited = engines.iter().find_map(|engine| {
            let text = String::from_utf8(engine.decode(part).ok()?).ok()?;
            Some(engine.encode(swap(&text)))
        });
        edited.unwrap_or_else(|| part.to_owned())
    };
    let plain = percent_decode_str(value.trim_matches('"')).decode_utf8_lossy();
    let inside = plain.split('.').map(swap_inside).collect::<Vec<_>>().join(".");
    let edits = [(swap(value), value), (inside, &*plain)];
    edits.into_iter().filter(|(edited, before)| edited != before).map(|(edited, _)| edited).collect()
}

/// An account's number may be a single digit, which must not be replaced within a random id.
fn with_word_replaced(text: &str, old: &str, new: &str) -> String {
    let (mut edited, mut copied) = (String::new(), 0);
    for (start, _) in text.match_indices(old) {
        let end = start + old.len();
        let is_within_word =
            text[..start].ends_with(char::is_alphanumeric) || text[end..].starts_with(char::is_alphanumeric);
        if old.len() > 7 || !is_within_word {
            edited.extend([&text[copied..start], new]);
            copied = end;
        }
    }
    edited + &text[copied..]
}

fn judge(baseline: &Baseline, Seen { victim, carriers, guesses }: &Seen) -> Finding {
    if !victim.succeeded() {
        return sign_in_failed().seen_in(victim);
    }
    for guess in guesses {
        if let Some(evidence) = shows_other(baseline, guess, victim) {
            return Finding::fail(format!("A customer who edited their cookie got another's account: {evidence}."))
                .seen_in(guess);
        }
    }
    let Some((name, _)) = carriers.first() else { return no_session_cookie() };
    let warning = |reason| {
        let risk = "An outsider may be able to work out a customer's cookie, and a copy may work for good.";
        Finding::warn(reason).at_stake(Severity::Hardening, risk, ROW.info.advice).seen_in(victim)
    };
    if carriers.iter().all(|(_, [_, one, again])| one == again) {
        return warning(format!("The cookie {} is the same each time that one customer signs in.", quoted(name)));
    }
    if carriers.iter().all(|(_, values)| is_guessable(&values.each_ref().map(String::as_str))) {
        return warning(format!("The cookie {} differs in under 64 bits from one sign-in to the next.", quoted(name)));
    }
    admitted(victim, Sent::Identity, "The session's cookie is new in each sign-in, and no edit of it got in.")
        .seen_in(victim)
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Pass, Warn};

    use super::*;
    use crate::samples::{claims, sign_in, usual};

    #[test]
    fn an_id_is_swapped_as_text_and_inside_base64() {
        let swaps = [("a@example.com".to_owned(), "b@example.com".to_owned()), ("7".into(), "8".into())];
        let token = |claims: &str| format!("e30.{}.c2ln", BASE64_URL_SAFE_NO_PAD.encode(claims));
        assert_eq!(swapped("user=a%40example.com", &swaps), ["user=b%40example.com"]);
        assert_eq!(swapped(&token(r#"{"id":7}"#), &swaps), [token(r#"{"id":8}"#)]);
        assert!(swapped("f7e77d0", &swaps).is_empty());
        assert!(counted_down("s-0100-x").contains(&"s-0099-x".to_owned()));
    }

    #[test]
    fn a_guess_that_got_in_fails_and_a_weak_cookie_warns() {
        let random = ["q8ZkP0wXa1LsT3mn", "T3mnB7yRc9Vdq8Zk", "B7yRc9Vdq8ZkP0wX"];
        let table = [
            (random, "bravo-subject", Pass),
            (random, "alpha-subject", Fail),
            ([random[0], random[1], random[1]], "bravo-subject", Warn),
            (["1893499200123", "1893499200456", "1893499200001"], "bravo-subject", Warn),
        ];
        for (values, guessed, expected) in table {
            let seen = Seen {
                victim: sign_in(&claims("alpha"), 200, "alpha-subject"),
                carriers: vec![("session".into(), values.map(String::from))],
                guesses: vec![sign_in(&claims("bravo"), 200, guessed)],
            };
            assert_eq!(judge(&usual(), &seen).outcome(), expected, "{values:?} {guessed}");
        }
    }
}
