//! A SAML response that the app has taken is sent again, much later and in forms that still verify.

use mockidp_api::{Expect, Reach, Severity};
use mockidp_report::{Finding, Round, RowInfo};

use super::saml_post::{in_lines, with_xml};
use crate::{
    Stopped,
    driver::{Entry, Order},
    evidence::{Sent, refused},
    journey::Journey,
    rows::{AppRow, Need},
    stage::Stage,
    visitor::Request,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "saml-replay-forms",
        group: "Callback",
        expect: Expect::Reject,
        severity: Severity::Takeover,
        round: Round::Alone(Reach::Replay),
        description: "A used response is sent again: after many other sign-ins, and in other spellings that still verify.",
        risk: "Whoever sees a response, in a log or a shared browser, can sign in with it.",
        advice: "Keep the ID of each verified assertion until it expires. The response's own ID and its bytes can be changed.",
        reference: "SAML 2.0 Profiles, section 4.1.4.5",
        asvs: "6.8.3",
        ..RowInfo::USUAL
    },
    duty: "Refuse a used response after other sign-ins, with other line breaks, with a comment, and under another ID",
    needs: &[Need::Probe],
    grade: |stage| Box::pin(grade(stage)),
};

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let driver = stage.driver;
    let mut latest = driver.sign_in(Order { entry: Entry::Launch, ..driver.valid_order() }).await?;
    if !latest.succeeded() {
        latest = driver.sign_in_validly().await?;
    }
    let Some(post) = latest.answer().filter(|_| latest.succeeded()) else {
        return Ok(Finding::inconclusive("The app turned down the response that was to be replayed.").seen_in(&latest));
    };
    let oldest = stage.baseline.valid().answer().map(|post| ("as it was, at the end of the run", post.clone()));
    let mut finding = Finding::skipped("");
    for (form, post) in oldest.into_iter().chain(forms_of(post)) {
        let mut thief = driver.new_customer(driver.valid_order()).await?;
        thief.deliver(post, None).await;
        let journey = thief.conclude().await?;
        finding = finding.or_worse(judge(form, &journey).seen_in(&journey));
    }
    Ok(finding)
}

fn forms_of(post: &Request) -> impl Iterator<Item = (&'static str, Request)> {
    let mut with_relay_state = post.clone();
    with_relay_state.set("RelayState", "/");
    let forms = [
        ("with line breaks in its base64", in_lines(post)),
        ("with a comment after its XML", with_xml(post, |xml| Some(format!("{xml}\n<!-- again -->")))),
        ("in a response with another ID and no signature of its own", with_xml(post, in_new_response)),
        ("with another RelayState", Some(with_relay_state)),
    ];
    forms.into_iter().filter_map(|(form, post)| Some((form, post?)))
}

/// Only the assertion's signature is left, which covers nothing of the response around it.
fn in_new_response(xml: &str) -> Option<String> {
    let document = roxmltree::Document::parse(xml).ok()?;
    let (response, mut edited) = (document.root_element(), xml.to_owned());
    if let Some(signature) = response.children().find(|node| node.tag_name().name() == "Signature") {
        edited.replace_range(signature.range(), "");
    }
    let id = response.attribute("ID")?;
    Some(edited.replacen(id, &format!("{id}0"), 1))
}

fn judge(form: &str, journey: &Journey) -> Finding {
    if journey.is_signed_in() {
        return Finding::fail(format!("A used response signed another browser in when it was sent {form}."));
    }
    refused(journey, Sent::Callback, "No form of a used response signed anyone in.")
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, sign_in};

    #[test]
    fn the_new_response_keeps_the_assertion_as_it_is() {
        let assertion = r#"<Assertion ID="_a"><Signature/></Assertion>"#;
        let edited = in_new_response(&format!(r#"<Response ID="_r"><Signature>x</Signature>{assertion}</Response>"#));
        assert_eq!(edited.unwrap(), format!(r#"<Response ID="_r0">{assertion}</Response>"#));
    }

    #[test]
    fn any_sign_in_fails() {
        let outcome = |status| judge("again", &sign_in(&claims("usual"), status, "")).outcome();
        assert_eq!([401, 200, 429].map(outcome), [Pass, Fail, Inconclusive]);
    }
}
