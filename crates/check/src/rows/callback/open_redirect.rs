//! A foreign URL is given as the place to return to. The app's redirect is read, and never followed.

use mockidp_api::Expect;
use mockidp_report::{Finding, RowInfo};
use mockidp_text::quoted;
use url::Url;

use super::CALLBACK_WARNING;
use crate::{
    Stopped,
    driver::{Entry, Order},
    evidence::{Sent, either},
    journey::Journey,
    rows::{AppRow, WHOLE_VISIT},
    stage::Stage,
    visitor::{Ending, Request, Start, Until},
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "open-redirect",
        expect: Expect::Either,
        description: "The usual return parameters of the login URL, and SAML's `RelayState`, name another site.",
        risk: "A link that begins at your app, and passes a real sign-in, ends at a phishing page.",
        advice: "Return only to a path on your own list, or resolve the address and compare its origin with your own.",
        reference: "RFC 9700, section 4.11",
        asvs: "3.7.2",
        ..CALLBACK_WARNING
    },
    duty: "Send the browser to no other site that `next`, `returnTo`, `RelayState` or the like names",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

pub const SAML_ROW: AppRow = ROW.named("saml-open-redirect");

/// No such host can exist (RFC 6761, section 6.4), and the rule on hosts keeps the browser from asking for it.
const ELSEWHERE: &str = "elsewhere.invalid";

pub const RETURN_PARAMETERS: [&str; 16] = [
    "next",
    "return",
    "return_to",
    "returnTo",
    "ReturnTo",
    "return_url",
    "returnUrl",
    "ReturnUrl",
    "redirect",
    "redirect_to",
    "redirect_url",
    "continue",
    "callbackUrl",
    "rd",
    "target",
    "url",
];

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let (driver, order) = (stage.driver, stage.someone().await?);
    let mut finding = Finding::skipped("The app's own address is not known.");
    let Some(own) = stage.baseline.valid().probe().page.as_ref().map(|page| page.url.origin().ascii_serialization())
    else {
        return Ok(finding);
    };
    // Each form gets past one common test: none, a leading slash, no two slashes, and the app's own origin as a prefix.
    for target in [
        format!("https://{ELSEWHERE}/"),
        format!("//{ELSEWHERE}/"),
        format!("/\\{ELSEWHERE}/"),
        format!("{own}@{ELSEWHERE}/"),
    ] {
        if let Some(template) = &driver.options.login_url {
            let mut login = Request::get(template.url_for(order.institution.as_ref())?);
            RETURN_PARAMETERS.iter().for_each(|name| login.add(name, &target));
            let mut customer = driver.new_customer(order.clone()).await?;
            customer.begin_at(Start::Entry(login), Until::End).await;
            finding = finding.or_worse(judge("the login URL", &target, &customer.conclude().await?));
        }
        if driver.is_saml() {
            let mut customer = driver.begin(Order { entry: Entry::Launch, ..order.clone() }, Until::Answer).await?;
            customer.finish_with(|post| post.set("RelayState", &target)).await;
            finding = finding.or_worse(judge("RelayState", &target, &customer.conclude().await?));
        }
        if !finding.holds() {
            break;
        }
    }
    Ok(finding)
}

fn judge(place: &str, target: &str, journey: &Journey) -> Finding {
    let is_elsewhere = |url: &Url| url.host_str() == Some(ELSEWHERE);
    let has_left = journey.pages().filter_map(|page| page.location.as_ref()).any(is_elsewhere)
        || matches!(journey.ending(), Ending::Failed(url, _) if is_elsewhere(url));
    if has_left {
        let mut failure =
            Finding::fail(format!("The app sent the browser to {}, which came in {place}.", quoted(target)))
                .seen_in(journey);
        // The only warning would be that the check did not follow.
        failure.observed.warnings.clear();
        return failure;
    }
    either(journey, Sent::Login, "The app sent the browser to no other site.").seen_in(journey)
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Pass};

    use super::*;
    use crate::samples::{claims, sign_in, with_visit};

    #[test]
    fn only_the_host_of_the_redirect_counts() {
        for (location, expected) in [("/\\elsewhere.invalid/", Fail), ("/home?next=https://elsewhere.invalid/", Pass)] {
            let journey = with_visit(sign_in(&claims("usual"), 200, ""), |visit| {
                visit.after_answer[0].location = visit.after_answer[0].url.join(location).ok();
            });
            assert_eq!(judge("RelayState", location, &journey).outcome(), expected, "{location}");
        }
    }
}
