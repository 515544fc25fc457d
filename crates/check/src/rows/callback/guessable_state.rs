//! The `state` and the `nonce` must be values that nobody else can work out.

use mockidp_report::{Finding, Round, RowInfo};

use super::CALLBACK_WARNING;
use crate::{
    evidence::{Sent, admitted},
    journey::Journey,
    randomness::is_guessable,
    rows::AppRow,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "guessable-state",
        round: Round::Review,
        description: "The `state` and the `nonce` of three sign-ins are compared.",
        risk: "An attacker who guesses the value can forge a callback for a customer's pending sign-in.",
        advice: "Make each from 128 new random bits, with your language's generator for secrets.",
        reference: "RFC 6749, section 10.10; OpenID Connect Core 1.0, section 15.5.2",
        asvs: "10.1.2",
        ..CALLBACK_WARNING
    },
    duty: "Send a `state` and a `nonce` that differ in at least 64 bits from one sign-in to the next",
    needs: &[],
    // Calibration has played this row already.
    grade: |stage| Box::pin(async { Ok(judge(&stage.baseline.usual)) }),
};

fn judge(journeys: &[Journey]) -> Finding {
    let mut finding = Finding::skipped("The app sends no state and no nonce.");
    for name in ["state", "nonce"] {
        let values: Vec<_> = journeys.iter().filter_map(|journey| journey.asked_with(name)).collect();
        if is_guessable(&values) {
            return Finding::fail(format!("The {name} differs in under 64 bits from one sign-in to the next."));
        }
        if values.len() > 1 {
            finding = admitted(
                &journeys[0],
                Sent::Identity,
                "What the app sends looks random, as far as three samples show.",
            );
        }
    }
    finding
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Pass, Skipped};

    use super::*;
    use crate::samples::{claims, sign_in, with_flow};

    #[test]
    fn each_value_that_is_sent_must_be_random() {
        let table = [
            ("state", ["q8ZkP0wXa1Ls", "T3mnB7yRc9Vd"], Pass),
            ("nonce", ["41", "42"], Fail),
            ("scope", ["a", "a"], Skipped),
        ];
        for (name, values, expected) in table {
            let asking = |value: &str| {
                with_flow(sign_in(&claims("usual"), 200, ""), |flow| {
                    _ = flow.steps[0].request.params.insert(name.into(), value.into())
                })
            };
            assert_eq!(judge(&values.map(asking)).outcome(), expected, "{name}");
        }
    }
}
