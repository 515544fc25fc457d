//! A browser on the institution's page must be allowed to post to the back end, and to read the answer.

use mockidp_report::{Finding, RowInfo};

use super::ASPECT_ROW;
use crate::{
    aspect::{BackEnd, Baseline, cors},
    evidence::answered,
    rows::AspectRow,
};

pub const ROW: AspectRow = AspectRow {
    info: RowInfo {
        name: "aspect-preflight",
        description: "A browser asks whether the institution's page may post JSON to the back end, and read the answer.",
        risk: "The browser blocks the Aspect's request or hides the answer, so nobody signs in.",
        advice: "Answer OPTIONS with a 2xx that allows the header Content-Type. On that answer and on the POST's, \
                 name the institution's origin in Access-Control-Allow-Origin. To be checked from another origin, \
                 give --header 'Origin: URL'.",
        ..ASPECT_ROW
    },
    duty: "Let a browser at the institution's origin post JSON, and read the answer",
    needs: &[],
    // Calibration has played this row already.
    grade: |BackEnd { script, baseline }| {
        Box::pin(async { Ok(judge(baseline, &script.origin, script.back_end.names_institution())) })
    },
};

/// `serves_all` says that the back end must allow every institution, and not only one.
fn judge(baseline: &Baseline, origin: &str, serves_all: bool) -> Finding {
    let mut flaws = Vec::new();
    for preflight in &baseline.preflights {
        let sentence = |flaw| format!("A browser at {} refuses the preflight's answer: {flaw}.", preflight.origin);
        flaws.extend(preflight.flaw.as_ref().map(sentence));
    }
    let hidden = baseline.valid.answer.as_ref().ok().and_then(|page| cors::check_origin(page, origin).err());
    let cause = match (flaws.first(), hidden) {
        (Some(flaw), _) if serves_all || flaws.len() == baseline.preflights.len() => flaw.clone(),
        (_, Some(cause)) => format!("A browser at {origin} hides the POST's answer: {cause}."),
        (_, None) => {
            let passed = answered(&baseline.valid, format!("A browser at {origin} may post and read the answer."));
            let warnings = flaws.iter().map(|flaw| format!("{flaw} That is right only if you do not serve that bank."));
            return warnings.fold(passed.seen_in(&baseline.valid), Finding::warning);
        }
    };
    Finding::fail(cause).seen_in(&baseline.valid)
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Pass};
    use reqwest::header::ACCESS_CONTROL_ALLOW_ORIGIN;

    use super::*;
    use crate::{
        aspect::Preflight,
        samples::{SESSION, exchange},
    };

    #[test]
    fn one_institution_must_be_allowed_or_all_if_the_url_names_them() {
        // The POST's allowed origin, which of two preflights are refused, and whether the back end serves both.
        let table = [
            ("https://bank", [false, false], true, Pass),
            ("https://bank", [false, true], false, Pass),
            ("https://bank", [false, true], true, Fail),
            ("https://bank", [true, true], false, Fail),
            ("https://other", [false, false], false, Fail),
        ];
        for (allowed, refused, serves_all, expected) in table {
            let mut valid = exchange(200, SESSION);
            valid.answer.iter_mut().for_each(|page| {
                page.headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, allowed.parse().unwrap());
            });
            let preflight = |is_refused: bool| Preflight { origin: String::new(), flaw: is_refused.then(String::new) };
            let baseline = Baseline { valid, preflights: refused.map(preflight).into() };
            assert_eq!(judge(&baseline, "https://bank", serves_all).outcome(), expected, "{allowed} {refused:?}");
        }
    }
}
