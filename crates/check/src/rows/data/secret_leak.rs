//! No answer of the whole run may hold the client's secret.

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
        name: "secret-leak",
        severity: Severity::Takeover,
        round: Round::Review,
        description: "Every answer of the run is searched for the client's secret, error pages and redirects too.",
        risk: "Any visitor can act as your app at the provider, and redeem a stolen code.",
        advice: "Keep the secret on your server, and out of error pages. Then have the provider replace it.",
        reference: "RFC 6749, section 10.1",
        asvs: "16.5.1",
        ..DATA_ROW
    },
    duty: "Keep the client's secret out of each answer's body and headers, as text and in base64",
    needs: &[],
    grade: |stage| Box::pin(async { Ok(judge(stage.baseline.valid(), stage.driver.leaks.of_secret())) }),
};

fn judge(valid: &Journey, place: Option<String>) -> Finding {
    match place {
        // The answer is not quoted, or the report would leak the secret too.
        Some(place) => Finding::fail(format!("The client's secret was in {place}.")),
        None => admitted(valid, Sent::Identity, "No answer of this run held the client's secret."),
    }
}
