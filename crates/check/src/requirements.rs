//! Says for each requirement of OWASP ASVS 5.0 that concerns a sign-in what the rows of one run showed of it.
//!
//! The numbers are those of ASVS, and the words are ours. A requirement is wider than its rows, so none is ever "met".

use mockidp_api::{Coverage, Requirement, Row, Verdict};

const SUBJECTS: [(&str, &str); 34] = [
    ("1.2.1", "Text is escaped in pages"),
    ("1.2.4", "Text does not change a query"),
    ("1.5.1", "The XML parser leaves entities alone"),
    ("3.3.1", "The session's cookie is Secure"),
    ("3.3.4", "The session's cookie is HttpOnly"),
    ("3.7.2", "Redirects stay on known sites"),
    ("6.8.1", "One bank's id cannot stand for another's"),
    ("6.8.2", "An assertion's signature is verified"),
    ("6.8.3", "An assertion is used once"),
    ("7.2.2", "Each session has a token of its own"),
    ("7.2.3", "A session's token is random"),
    ("7.2.4", "Each sign-in begins a new session"),
    ("7.3", "Sessions time out"),
    ("7.4.1", "Signing out ends the session"),
    ("7.4.2", "A session follows what the provider withdraws"),
    ("7.6.1", "The sessions of app and provider end together"),
    ("9.1.1", "A token's signature is verified"),
    ("9.1.2", "Only the expected algorithms are taken"),
    ("9.1.3", "Keys come only from the provider"),
    ("9.2.1", "A token is taken only while it is valid"),
    ("9.2.3", "A message is taken only by its audience"),
    ("10.1.1", "Tokens go only where they are needed"),
    ("10.1.2", "A callback belongs to one sign-in of one browser"),
    ("10.2.1", "A forged callback is refused"),
    ("10.2.2", "The answer is from the provider that was asked"),
    ("10.5.1", "The nonce is compared"),
    ("10.5.2", "Accounts are found by subject"),
    ("10.5.3", "The issuer is the configured one"),
    ("10.5.4", "The ID token is for this client"),
    ("10.5.5", "Logout tokens are verified and obeyed"),
    ("12.3.2", "The provider's certificate is verified"),
    ("14.2.1", "URLs hold no secrets"),
    ("14.3.2", "Signed-in pages are not cached"),
    ("16.5.1", "Errors give no secret away"),
];

/// What cannot be seen from outside in a short run, and how to test it.
pub const BY_HAND: [(&str, &str); 3] = [
    ("7.3", "When sessions time out (ASVS 7.3): leave a browser idle past your limit, and then ask for the probe."),
    (
        "12.3.2",
        "Whether the app verifies TLS (ASVS 12.3.2): start the mock with --tls, withhold its root from the app, \
         and see the sign-in fail.",
    ),
    (
        "",
        "Linking to an older account by email address: make an account in the app's own way, \
         and sign in as a user of the mock with that address.",
    ),
];

pub fn shown_by(rows: &[Row]) -> Vec<Requirement> {
    SUBJECTS.iter().map(|(number, subject)| requirement(number, subject, rows)).collect()
}

fn requirement(number: &str, subject: &str, all: &[Row]) -> Requirement {
    let rows: Vec<_> = all.iter().filter(|row| row.asvs.iter().any(|each| each == number)).collect();
    let having =
        |verdict| rows.iter().copied().filter(|row| row.verdict == verdict && !row.advised).collect::<Vec<_>>();
    let broken: Vec<_> = rows.iter().copied().filter(|row| row.verdict == Verdict::Fail || row.advised).collect();
    let by_verdict = [
        (Coverage::Broken, broken),
        (Coverage::NotSeen, having(Verdict::Inconclusive)),
        (Coverage::Shown, having(Verdict::Pass)),
    ];
    let deciding = by_verdict.into_iter().find(|(_, rows)| !rows.is_empty());
    let (coverage, rows) = deciding.unwrap_or_else(|| (Coverage::NotSeen, having(Verdict::Skipped)));
    let by_hand = BY_HAND.iter().find(|(each, _)| *each == number).map(|(_, how)| *how);
    let why = match (coverage, rows.first()) {
        (Coverage::NotSeen, Some(row)) => &row.reason,
        (Coverage::NotSeen, None) => by_hand.unwrap_or("No row of this run is about it."),
        _ => "",
    };
    let rows = rows.iter().map(|row| row.scenario.clone()).collect();
    Requirement { number: number.into(), subject: subject.into(), coverage, rows, why: why.into() }
}

#[cfg(test)]
mod tests {
    use mockidp_api::{Coverage::*, Subject};
    use mockidp_report::{Finding, RowInfo};

    use super::*;
    use crate::rows::{ASPECT, OIDC, SAML};

    #[test]
    fn a_requirement_is_shown_only_if_no_row_leaves_a_doubt() {
        let row = |verdict| Row {
            verdict,
            ..Finding::fail("Why.").into_row(&RowInfo { asvs: "1 2", ..RowInfo::USUAL }, Subject::App)
        };
        let table: [(&[Verdict], _); 5] = [
            (&[Verdict::Pass, Verdict::Skipped], Shown),
            (&[Verdict::Pass, Verdict::Inconclusive], NotSeen),
            (&[Verdict::Inconclusive, Verdict::Fail], Broken),
            (&[Verdict::Skipped], NotSeen),
            (&[], NotSeen),
        ];
        for (verdicts, expected) in table {
            let found = requirement("2", "", &verdicts.iter().copied().map(row).collect::<Vec<_>>());
            assert_eq!((found.coverage, found.why.is_empty()), (expected, expected != NotSeen), "{verdicts:?}");
        }
    }

    #[test]
    fn each_number_that_a_row_names_is_listed() {
        let infos = OIDC.iter().chain(SAML).map(|row| row.info).chain(ASPECT.iter().map(|row| row.info));
        for number in infos.flat_map(|info| info.asvs.split_whitespace()) {
            assert!(SUBJECTS.iter().any(|(listed, _)| *listed == number), "{number}");
        }
    }
}
