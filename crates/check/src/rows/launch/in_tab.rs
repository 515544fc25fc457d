//! The bank opens the app in a tab.

use mockidp_report::{Finding, RowInfo};

use super::{judge_launch, launch_order};
use crate::{Launch, Stopped, baseline::Baseline, journey::Journey, rows::AppRow, stage::Stage, visitor::Opening};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "launch-in-tab",
        group: "Launch",
        description: "The provider, which is another site, opens the app in a tab.",
        risk: "The sign-in works on a laptop, where mock and app are one site, and fails in production.",
        advice: "Give your cookies `SameSite=Lax`. With `form_post`, give them `SameSite=None` and `Secure`.",
        reference: "RFC 6265bis, sections 5.7 and 5.8.3",
        ..RowInfo::USUAL
    },
    duty: "Sign the user in when the provider is another site",
    needs: &[],
    grade: |stage| Box::pin(async { Ok(judge(&stage.baseline, &play(stage).await?)) }),
};

pub const SAML_ROW: AppRow = AppRow {
    info: RowInfo {
        name: "saml-launch-in-tab",
        risk: "Every sign-in in production is a launch from the bank's site, so nobody can sign in.",
        advice: "Accept a response that you did not ask for: production has only launches. \
                 Give the session cookie `SameSite=Lax`, or `SameSite=None` with `Secure`.",
        ..ROW.info
    },
    ..ROW
};

async fn play(stage: &Stage<'_>) -> Result<Journey, Stopped> {
    let launch = if stage.driver.options.launch == Launch::Phone { Launch::Phone } else { Launch::Tab };
    stage.driver.sign_in(launch_order(stage.driver, Opening::FromBank(launch))).await
}

fn judge(baseline: &Baseline, journey: &Journey) -> Finding {
    judge_launch(baseline, journey, Vec::new()).seen_in(journey)
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::samples::{claims, sign_in, usual, with_visit};

    #[test]
    fn a_launch_must_end_on_the_usual_signed_in_page() {
        let table = [
            (200, "Hello usual-subject", None, Pass),
            (200, "Hello usual-subject", Some("A cookie was not sent."), Pass),
            (200, "Please sign in", Some("A cookie was not sent."), Fail),
            (401, "No", None, Fail),
            (429, "Slow down", None, Inconclusive),
        ];
        for (status, page, withheld, expected) in table {
            let journey = sign_in(&claims("usual"), status, page);
            let journey = with_visit(journey, |visit| visit.withheld_cookies.extend(withheld.map(String::from)));
            assert_eq!(judge(&usual(), &journey).outcome(), expected, "{page}");
        }
    }
}
