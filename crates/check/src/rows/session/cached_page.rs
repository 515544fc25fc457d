//! A signed-in page must tell shared caches not to keep it.

use mockidp_api::Severity;
use mockidp_report::{Finding, Round, RowInfo};
use mockidp_text::quoted;
use reqwest::header::CACHE_CONTROL;

use super::SESSION_ROW;
use crate::{
    evidence::{Sent, admitted},
    journey::Journey,
    net,
    rows::{AppRow, Need},
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "cached-page",
        severity: Severity::Hardening,
        advisory: true,
        round: Round::Review,
        description: "The headers of the signed-in probe page are read.",
        risk: "A proxy or a CDN may keep one customer's page, and show it to the next.",
        advice: "Send `Cache-Control: no-store` with each page that shows a customer's data.",
        reference: "RFC 9111, sections 3 and 5.2.2",
        asvs: "14.3.2",
        ..SESSION_ROW
    },
    duty: "Send the signed-in page with `Cache-Control: no-store`, `private` or `no-cache`",
    needs: &[Need::Probe],
    // Calibration has played this row already.
    grade: |stage| Box::pin(async { Ok(judge(stage.baseline.valid()).seen_in(stage.baseline.valid())) }),
};

pub const SAML_ROW: AppRow = ROW.named("saml-cached-page");

fn judge(journey: &Journey) -> Finding {
    let Some(page) = journey.probe().page.as_ref().filter(|_| !journey.is_of_single_page_app()) else {
        return Finding::skipped("A single-page app's own page holds no customer's data.");
    };
    let header = page.headers.get_all(CACHE_CONTROL).iter().map(net::header_text).collect::<Vec<_>>().join(", ");
    let keeps_out = |directive: &str| ["no-store", "private", "no-cache"].contains(&&*directive.trim().to_lowercase());
    if header.split(',').any(keeps_out) {
        return admitted(journey, Sent::Identity, "No shared cache may serve the signed-in page to another.");
    }
    if header.is_empty() {
        return Finding::fail("The signed-in page has no Cache-Control.");
    }
    Finding::fail(format!(
        "The signed-in page has the Cache-Control {}, which lets shared caches keep it.",
        quoted(&header)
    ))
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Pass};

    use super::*;
    use crate::samples::{claims, sign_in, with_probe};

    #[test]
    fn the_page_must_be_closed_to_shared_caches() {
        for (header, expected) in
            [("No-Store", Pass), ("max-age=0, private", Pass), ("public, max-age=60", Fail), ("", Fail)]
        {
            let journey = with_probe(sign_in(&claims("usual"), 200, ""), |page| {
                page.headers.insert(CACHE_CONTROL, header.parse().unwrap());
            });
            assert_eq!(judge(&journey).outcome(), expected, "{header}");
        }
    }
}
