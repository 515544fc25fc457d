//! Several people have ids that a lossy store would merge, and each must get an account of their own.

use mockidp_api::Severity;
use mockidp_report::{Finding, Round, RowInfo};
use mockidp_text::quoted;

use super::{Apart, keeps_apart, met_newcomers, only_claims};
use crate::{
    Stopped,
    baseline::{Baseline, Meeting},
    evidence::{Sent, admitted},
    journey::Journey,
    people::Trait,
    rows::{AppRow, Need, account_unseen},
    settings::SAML,
    stage::Stage,
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "near-twins",
        group: "Accounts",
        severity: Severity::Takeover,
        round: Round::Independent,
        description: "New customers sign in whose ids differ only in one character, in case, or in a leading zero.",
        risk: "One customer gets the account of another whose id is nearly the same.",
        advice: "Store the id whole, as text, in a column that tells upper case from lower. Never make a number of it.",
        reference: "OpenID Connect Core 1.0, section 2",
        asvs: "10.5.2",
        ..RowInfo::USUAL
    },
    duty: "Keep apart people whose ids are nearly the same. Ids outside the vendor's format only warn",
    needs: &[Need::Identity],
    grade: |stage| Box::pin(grade(stage)),
};

pub const SAML_ROW: AppRow =
    AppRow { info: RowInfo { name: "saml-near-twins", reference: "", asvs: "6.8.1", ..ROW.info }, ..ROW };

/// Which ids a provider may issue.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    /// Only ids that are built as the usual one is.
    AsSeen,
    Alphanumeric,
    AnyText,
}

struct Twin {
    id: String,
    /// Whether the vendor's format allows the id.
    is_allowed: bool,
}

async fn grade(stage: &Stage<'_>) -> Result<Finding, Stopped> {
    let (driver, baseline) = (stage.driver, &stage.baseline);
    let usual = match met_newcomers(baseline) {
        Ok(meeting) => baseline.lens.look(&meeting.first).issued,
        Err(untried) => return Ok(untried),
    };
    let format = match driver.options.provider.as_str() {
        SAML => Format::Alphanumeric,
        "standard" | "plaid" => Format::AnyText,
        _ => Format::AsSeen,
    };
    let mut seen = Vec::new();
    for twin in twins_like(usual.subject().unwrap_or_default(), format) {
        let mut person = stage.newcomer();
        if driver.is_saml() {
            person.set(Trait::HostId, twin.id.as_str().into());
        } else {
            person.set_subject(&twin.id);
        }
        seen.push((twin, driver.sign_in(driver.order_for(&person).await?).await?));
    }
    Ok(judge(baseline, &seen))
}

/// Returns new ids in the format of a usual one. They are mostly digits, and too long for any number to hold exactly.
fn twins_like(usual: &str, format: Format) -> Vec<Twin> {
    let is_saml = format == Format::Alphanumeric;
    let (prefix, body) = usual.split_at(usual.find('_').map_or(0, |index| index + 1));
    let is_lower_hex = body.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f' | b'-'));
    let has_pattern = !is_saml && is_lower_hex && (body.len() >= 32 || !prefix.is_empty()) && body.len() > 2;
    // The pattern of a UUID keeps its version and its variant.
    let pattern = match body.len() {
        36 if has_pattern => "xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx".to_owned(),
        length if has_pattern => "x".repeat(length),
        _ => "x".repeat(if is_saml { 18 } else { 40 }),
    };
    let is_fixed = has_pattern && format == Format::AsSeen;
    let digits: String = pattern.chars().map(|c| if c == 'x' { fastrand::char('1'..='9') } else { c }).collect();
    let middle = &digits[1..digits.len() - 1];
    let twin = |start: &str, end: &str, is_allowed| Twin { id: format!("{prefix}{start}{middle}{end}"), is_allowed };
    let mut twins = vec![
        twin("1", "1", true),
        twin("1", "2", true),
        twin("2", "1", true),
        twin("1", "a", true),
        twin("1", "b", true),
        twin("1", "A", !is_fixed),
    ];
    if !is_fixed {
        twins.push(twin("01", "1", true));
    }
    // A `USER_ID` has only letters and digits.
    if !is_fixed && !is_saml {
        twins.push(twin("1", ".1", true));
    }
    twins
}

/// Other rows judge an app that refuses an id for its letters, so only the people who got in are compared.
fn judge(baseline: &Baseline, seen: &[(Twin, Journey)]) -> Finding {
    let inside: Vec<_> = seen.iter().filter(|(_, journey)| journey.succeeded()).collect();
    let mut findings = Vec::new();
    for (index, (twin, second)) in inside.iter().enumerate() {
        for (earlier, first) in &inside[..index] {
            let meeting = Meeting { first: first.clone(), second: second.clone(), first_again: first.clone() };
            findings.push(judge_pair(baseline, earlier, twin, &meeting).seen_in(second));
        }
    }
    findings
        .into_iter()
        .reduce(Finding::or_worse)
        .unwrap_or_else(|| Finding::inconclusive("The app signed in fewer than two of the people with such ids."))
}

fn judge_pair(baseline: &Baseline, earlier: &Twin, twin: &Twin, meeting: &Meeting) -> Finding {
    let page_holds = |id: &str| meeting.second.probe().page.as_ref().is_some_and(|page| page.holds(id));
    // The search for a person's values ignores case, so it cannot tell these two ids apart.
    let has_other_case = earlier.id.eq_ignore_ascii_case(&twin.id) && page_holds(&earlier.id) && !page_holds(&twin.id);
    let evidence = match keeps_apart(baseline, meeting) {
        Apart::No(evidence) => evidence,
        _ if has_other_case => "the probe shows the second person the first one's id".into(),
        Apart::Yes(basis) => {
            return admitted(
                &meeting.second,
                Sent::Identity,
                format!("People with nearly the same id have an account each{basis}."),
            );
        }
        Apart::ByClaims => return only_claims(),
        Apart::Unseen => return account_unseen(),
    };
    let reason = format!("The ids {} and {} share one account: {evidence}.", quoted(&earlier.id), quoted(&twin.id));
    if earlier.is_allowed && twin.is_allowed {
        return Finding::fail(reason);
    }
    let risk = "If the provider ever changes its format, one customer gets another's account.";
    Finding::warn(reason).at_stake(Severity::Hardening, risk, ROW.info.advice)
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass, Warn};
    use serde_json::json;

    use super::*;
    use crate::samples::{sign_in, usual};

    #[test]
    fn allowed_twins_keep_a_vendors_format() {
        for usual in
            ["0123456789abcdef0123456789abcdef", "9c5b94b1-35ad-49bb-b118-8e8fc24abf80", "usr_0123456789abcdef"]
        {
            for twin in twins_like(usual, Format::AsSeen).into_iter().filter(|twin| twin.is_allowed) {
                assert_eq!((twin.id.len(), &twin.id), (usual.len(), &twin.id.to_lowercase()));
            }
        }
        assert!(twins_like("ada", Format::AnyText).iter().all(|twin| twin.is_allowed));
    }

    #[test]
    fn two_ids_on_one_account_fail_if_the_vendor_can_issue_both() {
        let table = [
            ("1234A", true, 200, Pass),
            ("1234a", true, 200, Fail),
            ("1234a", false, 200, Warn),
            ("", true, 401, Inconclusive),
        ];
        for (page, is_allowed, status, expected) in table {
            let person = |id: &str, status, page| {
                (Twin { id: id.into(), is_allowed }, sign_in(&json!({ "sub": id }), status, page))
            };
            assert_eq!(
                judge(&usual(), &[person("1234a", 200, "1234a"), person("1234A", status, page)]).outcome(),
                expected,
                "{page}"
            );
        }
    }
}
