//! Each value that the app must compare is sent in forms that a loose comparison would take.

use mockidp_api::Expect;
use mockidp_report::{Finding, RowInfo};
use serde_json::{Value, json};

use super::CALLBACK_WARNING;
use crate::{
    Stopped,
    evidence::{Sent, refused},
    journey::Journey,
    rows::{AppRow, WHOLE_VISIT},
    stage::Stage,
    visitor::Request,
};

pub const ISSUER: AppRow = AppRow {
    info: RowInfo {
        name: "near-issuer",
        expect: Expect::Reject,
        description: "The value is nearly right: longer at either end, shorter, in other case, or empty.",
        risk: "The app takes a message that was meant for a lookalike, such as another tenant, client or environment.",
        advice: "Compare the whole value exactly: no prefix, no substring, no change of case, and no pass for an empty one.",
        reference: "OpenID Connect Core 1.0, sections 3.1.3.7 and 14",
        asvs: "10.5.3",
        ..CALLBACK_WARNING
    },
    duty: "Refuse an ID token whose `iss` is nearly right",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage, ISSUER_OF_TOKEN)),
};

pub const AUDIENCE: AppRow = AppRow {
    info: RowInfo { name: "near-audience", asvs: "10.5.4", ..ISSUER.info },
    duty: "Refuse an ID token whose `aud` is nearly right",
    grade: |stage| Box::pin(grade(stage, AUDIENCE_OF_TOKEN)),
    ..ISSUER
};

pub const NONCE: AppRow = AppRow {
    info: RowInfo { name: "near-nonce", asvs: "10.5.1", ..ISSUER.info },
    duty: "Refuse an ID token whose `nonce` is nearly right",
    grade: |stage| Box::pin(grade(stage, NONCE_OF_TOKEN)),
    ..ISSUER
};

pub const STATE: AppRow = AppRow {
    info: RowInfo { name: "near-state", asvs: "10.2.1", ..ISSUER.info },
    duty: "Refuse a callback whose `state` is nearly right",
    grade: |stage| Box::pin(grade(stage, STATE_OF_CALLBACK)),
    ..ISSUER
};

pub const SAML_ISSUER: AppRow = AppRow {
    info: RowInfo { name: "saml-near-issuer", reference: "SAML 2.0 Core, section 1.3", ..ISSUER.info },
    duty: "Refuse a response whose issuer is nearly right",
    grade: |stage| Box::pin(grade(stage, ISSUER_OF_RESPONSE)),
    ..ISSUER
};

pub const SAML_AUDIENCE: AppRow = AppRow {
    info: RowInfo { name: "saml-near-audience", asvs: "9.2.3", ..SAML_ISSUER.info },
    duty: "Refuse an assertion whose audience is nearly right",
    grade: |stage| Box::pin(grade(stage, AUDIENCE_OF_ASSERTION)),
    ..ISSUER
};

pub const SAML_RECIPIENT: AppRow = AppRow {
    info: RowInfo { name: "saml-near-recipient", asvs: "9.2.3", ..SAML_ISSUER.info },
    duty: "Refuse a response whose destination and recipient are nearly right",
    grade: |stage| Box::pin(grade(stage, RECIPIENT_OF_RESPONSE)),
    ..ISSUER
};

/// A value that the app must compare.
struct Compared {
    noun: &'static str,
    /// The point and the field of each place where the value stands.
    places: &'static [(&'static str, &'static str)],
    /// Returns the right value, given the app's request to the provider.
    right: fn(&Stage<'_>, &Request) -> Option<String>,
}

const ISSUER_OF_TOKEN: Compared =
    Compared { noun: "issuer", places: &[("id_token", "iss")], right: |stage, _| claim(stage, "iss") };
const AUDIENCE_OF_TOKEN: Compared = Compared {
    noun: "audience",
    places: &[("id_token", "aud")],
    // The vendor's toolkit sends an audience that production lacks, and that an app must therefore not rely on.
    right: |stage, _| claim(stage, "aud").filter(|_| !stage.driver.provider().is_some_and(|it| it.institutions)),
};
const NONCE_OF_TOKEN: Compared =
    Compared { noun: "nonce", places: &[("id_token", "nonce")], right: |_, request| request.value("nonce") };
const STATE_OF_CALLBACK: Compared = Compared {
    noun: "state",
    places: &[("authorize", "state")],
    // A state of several parts may hold a return address, which an app rightly takes in any form.
    right: |_, request| request.value("state").filter(|state| !state.contains([':', '|', '/', ';', ',', '{'])),
};
const ISSUER_OF_RESPONSE: Compared = Compared {
    noun: "issuer",
    places: &[("saml_response", "issuer"), ("saml_assertion", "issuer")],
    right: |stage, _| Some(stage.driver.info.saml.entity_id.clone()),
};
const AUDIENCE_OF_ASSERTION: Compared = Compared {
    noun: "audience",
    places: &[("saml_assertion", "audience")],
    right: |stage, _| Some(stage.driver.service_provider()?.entity_id.clone()),
};
const RECIPIENT_OF_RESPONSE: Compared = Compared {
    noun: "recipient",
    places: &[("saml_response", "destination"), ("saml_assertion", "recipient")],
    right: |stage, _| Some(stage.baseline.valid().answer()?.url.to_string()),
};

/// The name of the scenario of each try, in the journal.
const SCENARIO: &str = "near-miss";

type Miss = (&'static str, fn(&str) -> String);

const MISSES: [Miss; 5] = [
    ("with more after it", |right| format!("{right}0")),
    ("with more before it", |right| format!("x{right}")),
    ("without its last character", |right| right.chars().take(right.chars().count().saturating_sub(1)).collect()),
    ("in the other case of letters", |right| {
        // The case of a URL's scheme and host means nothing.
        let start = right.split_inclusive('/').take(if right.contains("://") { 3 } else { 0 }).map(str::len).sum();
        let (kept, rest) = right.split_at(start);
        kept.to_owned() + &if rest == rest.to_uppercase() { rest.to_lowercase() } else { rest.to_uppercase() }
    }),
    ("empty", |_| String::new()),
];

fn claim(stage: &Stage<'_>, name: &str) -> Option<String> {
    let value = &stage.baseline.valid().calls().find_map(|call| call.decoded.get("id_token"))?["claims"][name];
    value.as_str().or(value[0].as_str()).map(str::to_owned)
}

async fn grade(stage: &Stage<'_>, compared: Compared) -> Result<Finding, Stopped> {
    let mut finding =
        Finding::skipped(format!("A sign-in of this app has no {} that it must compare whole.", compared.noun));
    let Some(usual) = stage.baseline.valid().request_to_provider().and_then(|it| (compared.right)(stage, it)) else {
        return Ok(finding);
    };
    let order = stage.someone().await?;
    for (form, miss) in MISSES.into_iter().filter(|(_, miss)| miss(&usual) != usual) {
        let scenario = |request: &Request| {
            let wrong = miss(&(compared.right)(stage, request).unwrap_or_default());
            let faults = compared.places.iter().map(|(at, field)| json!({ "at": at, "set": { *field: wrong } }));
            json!({ "faults": faults.collect::<Value>() })
        };
        let mut customer = stage.answer_under(order.clone(), SCENARIO, scenario).await?;
        customer.finish().await;
        let journey = customer.conclude().await?;
        finding = finding.or_worse(judge(compared.noun, form, &journey).seen_in(&journey));
        if !finding.holds() {
            break;
        }
    }
    Ok(finding)
}

fn judge(noun: &str, form: &str, journey: &Journey) -> Finding {
    if journey.is_signed_in() && Sent::Inline(SCENARIO).reached_app(journey) {
        return Finding::fail(format!("The app signed the user in when the {noun} came {form}."));
    }
    refused(journey, Sent::Inline(SCENARIO), format!("The app refused each {noun} that was nearly right."))
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, sign_in, under};

    #[test]
    fn each_miss_differs_from_the_right_value_in_one_way() {
        let misses = |right| MISSES.map(|(_, miss)| miss(right));
        assert_eq!(misses("aB"), ["aB0", "xaB", "a", "AB", ""]);
        assert_eq!([&misses("https://bank/id")[3], &misses("https://bank")[3]], ["https://bank/ID", "https://bank"]);
    }

    #[test]
    fn only_a_miss_that_arrived_is_judged() {
        let plain = |status| sign_in(&claims("usual"), status, "");
        let journeys = [under(SCENARIO, plain(401)), under(SCENARIO, plain(200)), plain(401), plain(200)];
        assert_eq!(
            journeys.map(|it| judge("issuer", "empty", &it).outcome()),
            [Pass, Fail, Inconclusive, Inconclusive]
        );
    }
}
