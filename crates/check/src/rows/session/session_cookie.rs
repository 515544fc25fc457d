//! The cookie that carries the session must be out of the reach of scripts and of plain HTTP.

use mockidp_api::Severity;
use mockidp_browser::Cookie;
use mockidp_report::{Finding, Round, RowInfo};
use mockidp_text::quoted;

use super::{SESSION_ROW, Session, no_session_cookie};
use crate::{
    Stopped,
    evidence::{Sent, admitted},
    journey::Journey,
    rows::{AppRow, WHOLE_VISIT, sign_in_failed},
    stage::Stage,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "session-cookie",
        severity: Severity::Hardening,
        advisory: true,
        round: Round::Independent,
        description: "The cookie that carries the session is found, by leaving out one cookie at a time.",
        risk: "A script in the page, or someone on the network, can take the session.",
        advice: "Give the session's cookie `HttpOnly`, and `Secure` wherever the app has HTTPS.",
        reference: "RFC 6265bis, sections 4.1.2.5 and 4.1.2.6",
        asvs: "3.3.1 3.3.4",
        ..SESSION_ROW
    },
    duty: "Give the session's cookie `HttpOnly`, and on HTTPS also `Secure`",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

pub const SAML_ROW: AppRow = ROW.named("saml-session-cookie");

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let session = Session::begin(stage.driver, stage.someone().await?).await?;
    Ok(judge(&session.journey, &session.carriers(stage.driver).await?).seen_in(&session.journey))
}

fn judge(journey: &Journey, carriers: &[&Cookie]) -> Finding {
    if !journey.succeeded() {
        return sign_in_failed();
    }
    let Some(name) = carriers.first().map(|cookie| quoted(&cookie.name)) else { return no_session_cookie() };
    // A session that needs several cookies is safe while one of them is.
    if carriers.iter().all(|cookie| !cookie.http_only) {
        return Finding::fail(format!("The session's cookie {name} has no HttpOnly."));
    }
    let has_https = journey.probe().page.as_ref().is_some_and(|page| page.url.scheme() == "https");
    if has_https && carriers.iter().all(|cookie| !cookie.secure) {
        return Finding::fail(format!("The session's cookie {name} came over HTTPS, and has no Secure."));
    }
    let secure = if has_https { "and Secure" } else { "(Secure is not asked of an app on plain HTTP)" };
    admitted(journey, Sent::Identity, format!("The session's cookie has HttpOnly {secure}."))
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Pass, Skipped};

    use super::*;
    use crate::samples::{claims, sign_in, with_probe};

    #[test]
    fn secure_is_demanded_only_on_https() {
        let table = [
            ("http", true, false, Pass),
            ("http", false, true, Fail),
            ("https", true, false, Fail),
            ("https", true, true, Pass),
        ];
        for (scheme, http_only, secure, expected) in table {
            let journey = with_probe(sign_in(&claims("usual"), 200, ""), |page| page.url.set_scheme(scheme).unwrap());
            assert_eq!(judge(&journey, &[&Cookie { http_only, secure, ..Cookie::default() }]).outcome(), expected);
            assert_eq!(judge(&journey, &[]).outcome(), Skipped);
        }
    }
}
