//! A signed-in customer reloads the callback, and goes Back to the provider. Neither may cost them their session.

use mockidp_report::{Finding, RowInfo};

use super::CALLBACK_WARNING;
use crate::{
    Stopped,
    evidence::{Sent, admitted, if_refused},
    journey::Journey,
    rows::{AppRow, WHOLE_VISIT, sign_in_failed},
    stage::Stage,
    visitor::{Start, Until},
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "reload-callback",
        description: "A customer who has signed in reloads the callback, and then goes Back to the provider's page.",
        risk: "Ordinary browsing signs the customer out, or shows them a crash.",
        advice: "Refuse a callback that is not pending without touching the session, and with a page that explains it.",
        ..CALLBACK_WARNING
    },
    duty: "Keep the session, and do not crash, when the callback comes again by a reload or by Back",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(grade(stage)),
};

pub const SAML_ROW: AppRow = ROW.named("saml-reload-callback");

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    if stage.baseline.valid().is_of_single_page_app() {
        return Ok(Finding::skipped("A single-page app may keep its tokens in memory, which any reload empties."));
    }
    let mut customer = stage.driver.begin(stage.someone().await?, Until::Provider).await?;
    let Some(request) = customer.held() else { return Ok(sign_in_failed()) };
    customer.go(Start::Entry(request.clone()), Until::End).await;
    let before = customer.conclude().await?;
    let Some(callback) = before.answer().filter(|_| before.succeeded()) else {
        return Ok(sign_in_failed().seen_in(&before));
    };
    let mut finding = Finding::skipped("");
    for (action, start) in
        [("a reload of the callback", Start::Answer(callback.clone())), ("Back", Start::Entry(request))]
    {
        customer.begin_at(start, Until::End).await;
        let after = customer.conclude().await?;
        finding = finding.or_worse(judge(action, &after).seen_in(&after));
    }
    Ok(finding)
}

fn judge(action: &str, after: &Journey) -> Finding {
    if !after.is_signed_in() {
        return if_refused(after, Finding::fail(format!("The customer was signed out by {action}.")));
    }
    if after.latest_pages().iter().any(|page| page.status.as_u16() == 500) {
        return Finding::fail(format!("The app crashed at {action}."));
    }
    admitted(after, Sent::Callback, "The customer stayed signed in through a reload and Back.")
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Pass};

    use super::*;
    use crate::{
        samples::{claims, sign_in, with_visit},
        visitor::Page,
    };

    #[test]
    fn the_session_must_outlast_the_second_callback() {
        for (callback, probe, expected) in [(400, 200, Pass), (500, 200, Fail), (400, 401, Fail)] {
            let page = Page::sample("/callback", callback, "");
            let after = with_visit(sign_in(&claims("usual"), probe, ""), |visit| visit.after_answer = vec![page]);
            assert_eq!(judge("Back", &after).outcome(), expected, "{callback} {probe}");
        }
    }
}
