//! A SAML response has a `DOCTYPE`, whose entities the app must neither expand nor fetch. They name only the mock.

use mockidp_api::{Endpoint, Expect, Severity};
use mockidp_report::{Finding, RowInfo};

use super::{
    CALLBACK_WARNING,
    saml_post::{root_of, with_xml},
};
use crate::{
    Stopped,
    evidence::{Sent, either, refused},
    journey::Journey,
    rows::{AppRow, WHOLE_VISIT},
    stage::Stage,
    visitor::Until,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "saml-doctype",
        expect: Expect::Reject,
        severity: Severity::Takeover,
        advisory: false,
        description: "The response has a `DOCTYPE`, with an entity that stands for its issuer, or for a URL of the mock.",
        risk: "Anyone can make the app read its own files, such as its private key, and call the hosts behind it.",
        advice: "Have the XML parser refuse any `DOCTYPE`.",
        reference: "XML 1.0, section 4.4.3",
        asvs: "1.5.1",
        ..CALLBACK_WARNING
    },
    duty: "Fetch nothing that a `DOCTYPE` names. Expanding an entity warns",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

struct Seen {
    /// The entity stands for the issuer's own text, so the signature verifies only if the entity is expanded.
    internal: Journey,
    external: Vec<Journey>,
    was_fetched: bool,
}

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let (driver, token) = (stage.driver, format!("doctype-{}", fastrand::u64(..)));
    // The journal records each request for a keep-alive URL, whether or not its session exists.
    let url = format!("{}/saml/keep-alive/{token}", driver.info.url.trim_end_matches('/'));
    let internal = play(stage, |issuer| format!("[<!ENTITY issuer \"{issuer}\">]")).await?;
    let external = vec![
        play(stage, |_| format!("[<!ENTITY issuer SYSTEM \"{url}\">]")).await?,
        play(stage, |issuer| {
            format!("SYSTEM \"{url}\" [<!ENTITY issuer \"{issuer}\"><!ENTITY % more SYSTEM \"{url}\">%more;]")
        })
        .await?,
    ];
    let fetches = driver.control.flows(&[("endpoint", Endpoint::KeepAlive.name()), ("brief", "true")]).await?;
    let was_fetched = fetches.iter().flat_map(|flow| &flow.steps).any(|call| call.request.url.contains(&token));
    Ok(judge(&Seen { internal, external, was_fetched }))
}

/// `declarations` makes the rest of the `DOCTYPE` from the issuer's text, as the XML spells it.
async fn play(stage: &Stage<'_>, declarations: impl Fn(&str) -> String) -> Result<Journey, Stopped> {
    let mut customer = stage.driver.begin(stage.driver.valid_order(), Until::Answer).await?;
    let edit = |xml: &str| {
        let root = root_of(xml)?;
        let document = roxmltree::Document::parse(root).ok()?;
        let issuer = document.descendants().find(|node| node.tag_name().name() == "Issuer")?.first_child()?.range();
        let name = root[1..].split([' ', '>']).next()?;
        let doctype = format!("<!DOCTYPE {name} {}>", declarations(&root[issuer.clone()]));
        Some(format!("{doctype}{}&issuer;{}", &root[..issuer.start], &root[issuer.end..]))
    };
    if let Some(post) = customer.held().and_then(|post| with_xml(&post, edit)) {
        customer.deliver(post, None).await;
    }
    customer.conclude().await
}

fn judge(Seen { internal, external, was_fetched }: &Seen) -> Finding {
    if *was_fetched {
        return Finding::fail("The app fetched a URL that the response's DOCTYPE named.").seen_in(&external[0]);
    }
    if internal.is_signed_in() {
        let risk = "Entities that expand to gigabytes can stop the app, and a DOCTYPE can make a verifier and a reader disagree.";
        let warning = Finding::warn("The app took a response with a DOCTYPE and an entity.");
        return warning.at_stake(Severity::Hardening, risk, ROW.info.advice).seen_in(internal);
    }
    let reason = "The app refused a DOCTYPE, and fetched nothing that one named.";
    let others = external.iter().map(|journey| either(journey, Sent::Callback, reason).seen_in(journey));
    others.fold(refused(internal, Sent::Callback, reason).seen_in(internal), Finding::or_worse)
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Pass, Warn};

    use super::*;
    use crate::samples::{claims, sign_in};

    #[test]
    fn a_fetch_fails_and_an_expansion_warns() {
        for (status, was_fetched, expected) in [(401, false, Pass), (200, false, Warn), (401, true, Fail)] {
            let external = vec![sign_in(&claims("usual"), 401, "")];
            let seen = Seen { internal: sign_in(&claims("usual"), status, ""), external, was_fetched };
            assert_eq!(judge(&seen).outcome(), expected);
        }
    }
}
