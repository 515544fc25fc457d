//! No answer of the whole run may hold the provider's tokens where a script or a log can read them.

use mockidp_api::Severity;
use mockidp_report::{Finding, Round, RowInfo};

use super::DATA_ROW;
use crate::{
    evidence::{Sent, admitted},
    journey::Journey,
    rows::AppRow,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "token-leak",
        severity: Severity::Hardening,
        advisory: true,
        round: Round::Review,
        description: "Every answer of the run is searched for the provider's tokens.",
        risk: "A script in the page, a log or the browser's history can give away the customer's data at the provider.",
        advice: "Keep the tokens on your server, and give the browser only a session cookie.",
        reference: "RFC 9700, section 4.3",
        asvs: "10.1.1 14.2.1",
        ..DATA_ROW
    },
    duty: "Keep the provider's tokens out of pages, URLs and cookies that scripts can read",
    needs: &[],
    grade: |stage| Box::pin(async { Ok(judge(stage.baseline.valid(), stage.driver.leaks.of_token())) }),
};

fn judge(valid: &Journey, place: Option<String>) -> Finding {
    match place {
        _ if valid.is_of_single_page_app() => Finding::skipped("A single-page app gets its tokens in the browser."),
        Some(place) => Finding::fail(format!("A token of the provider's was in {place}.")),
        None => admitted(valid, Sent::Identity, "No answer of this run showed a token of the provider's."),
    }
}
