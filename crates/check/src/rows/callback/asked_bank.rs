//! A request that the app made for one institution is answered by another.

use mockidp_api::Expect;
use mockidp_report::{Finding, RowInfo};
use mockidp_text::quoted;

use super::CALLBACK_WARNING;
use crate::{
    Stopped,
    baseline::Baseline,
    driver::Order,
    evidence::{Sent, admitted, refused},
    identity::Field,
    journey::Journey,
    rows::{AppRow, Need},
    stage::Stage,
    visitor::{Start, Until},
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "asked-bank",
        expect: Expect::Either,
        description: "A customer of the second institution takes the app's request for the first to their own bank.",
        risk: "If production shares your client between banks, one bank's customer can be filed under another.",
        advice: "Give each institution a client or a redirect URI of its own, or ask the provider's API whose customer it is.",
        reference: "RFC 9700, section 4.4",
        asvs: "10.2.2",
        ..CALLBACK_WARNING
    },
    duty: "Do not file a customer under the institution that was asked when another one answered",
    needs: &[Need::Identity, Need::Probe, Need::Institutions],
    grade: |stage| Box::pin(grade(stage)),
};

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let (driver, baseline) = (stage.driver, &stage.baseline);
    let at_second = Order { institution: driver.info.institutions.get(1).cloned(), ..driver.valid_order() };
    let second_bank = driver.begin(at_second, Until::Provider).await?.held();
    let mut customer = driver.begin(stage.someone().await?, Until::Provider).await?;
    let Some((mut request, other)) = customer.held().zip(second_bank) else { return Ok(serves_one_bank()) };
    let query = request.url.query().map(str::to_owned);
    request.url = other.url;
    request.url.set_query(query.as_deref());
    customer.go(Start::Entry(request), Until::End).await;
    let journey = customer.conclude().await?;
    Ok(judge(baseline, &journey).seen_in(&journey))
}

fn serves_one_bank() -> Finding {
    Finding::skipped("If the app serves several institutions, put {fi} or {fi_id} in --login-url.")
}

fn judge(baseline: &Baseline, journey: &Journey) -> Finding {
    let institution = |journey: &Journey| journey.flow().and_then(|flow| flow.institution.clone());
    if institution(journey) == institution(baseline.valid()) {
        return serves_one_bank();
    }
    if !journey.is_signed_in() {
        return refused(journey, Sent::Login, "The other bank's answer signed nobody in.");
    }
    let sight = baseline.lens.look(journey);
    if sight.shows_own(Field::Institution) {
        return admitted(journey, Sent::Identity, "The customer was filed under the bank that answered.");
    }
    let asked = baseline.lens.look(baseline.valid()).issued.own;
    match asked.iter().find(|(field, name)| *field == Field::Institution && sight.shows(name)) {
        Some((_, name)) => Finding::fail(format!("The customer of another bank was filed under {}.", quoted(name))),
        None => Finding::skipped("The probe does not show the customer's institution."),
    }
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Pass, Skipped};
    use serde_json::{from_value, json};

    use super::*;
    use crate::{
        identity::Lens,
        samples::{baseline, claims, sign_in, with_flow},
    };

    #[test]
    fn the_page_must_not_name_the_bank_that_was_only_asked() {
        let at = |bank: &str, status, page| {
            with_flow(sign_in(&claims("usual"), status, page), |flow| flow.institution = Some(bank.into()))
        };
        let banks = ["north", "south"].map(|id| from_value(json!({ "id": id, "name": id, "fi_id": id })).unwrap());
        let mut usual = baseline(at("north", 200, "north"));
        usual.lens = Lens::new(None, banks.into(), usual.valid(), None);
        for (status, page, expected) in
            [(200, "south", Pass), (401, "", Pass), (200, "north", Fail), (200, "Hello", Skipped)]
        {
            assert_eq!(judge(&usual, &at("south", status, page)).outcome(), expected, "{page}");
        }
    }
}
