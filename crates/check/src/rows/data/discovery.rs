//! Credicorp forbids fixed URLs, so the app must have fetched its discovery document.

use mockidp_api::Endpoint;
use mockidp_report::{Finding, Round, RowInfo};

use super::DATA_ROW;
use crate::{
    Stopped,
    evidence::{Sent, admitted},
    journey::Journey,
    rows::{AppRow, Need},
    stage::Stage,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "uses-discovery",
        advisory: true,
        round: Round::Review,
        description: "The journal is searched for a request for the discovery document.",
        risk: "The app stops working when Credicorp moves an endpoint.",
        advice: "Configure the issuer alone, and read the endpoints from its discovery document.",
        reference: "OpenID Connect Discovery 1.0, section 4",
        ..DATA_ROW
    },
    duty: "At Credicorp, fetch the discovery document. Any request for it in the journal counts",
    needs: &[Need::Vendor("credicorp")],
    grade: |stage| Box::pin(grade(stage)),
};

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let filter =
        [("provider", &*stage.driver.options.provider), ("endpoint", Endpoint::Discovery.name()), ("limit", "1")];
    Ok(judge(stage.baseline.valid(), !stage.driver.control.flows(&filter).await?.is_empty()))
}

fn judge(valid: &Journey, was_fetched: bool) -> Finding {
    if !was_fetched {
        return Finding::fail(
            "The journal has no request for the discovery document. If the app started before the mock or its reset, restart it.",
        );
    }
    admitted(valid, Sent::Identity, "The discovery document was fetched. The journal cannot tell by which app.")
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Pass};

    use super::*;
    use crate::samples::usual;

    #[test]
    fn the_document_must_have_been_fetched() {
        assert_eq!([true, false].map(|was_fetched| judge(usual().valid(), was_fetched).outcome()), [Pass, Fail]);
    }
}
