//! The baseline: a TOML file of the failures that a team accepts for now, and of the rows that have passed.

use indexmap::IndexMap;
use mockidp_api::{Observation, Report, Row, Verdict};
use mockidp_text::{printable, quoted};
use serde::Deserialize;
use toml_edit::{Array, DocumentMut, Item, Table, value};

use crate::{Finding, RowInfo, assemble::summary_of};

const NEW_FILE: &str = "# Written by `mockidp check --update-baseline`, which keeps your reasons and comments.\n";
const NO_REASON: &str = "Nobody has given a reason yet.";

/// What a baseline file says.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Baseline {
    provider: Option<String>,
    passed: Vec<String>,
    accepted: IndexMap<String, Acceptance>,
    /// The file as it was written, with its comments.
    #[serde(skip)]
    document: DocumentMut,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Acceptance {
    reason: String,
}

impl Baseline {
    /// Reads the text of a baseline for a run against this provider. An empty text accepts nothing.
    pub fn read(text: &str, provider: &str) -> Result<Self, String> {
        let document: DocumentMut = text.trim_start_matches('\u{feff}').parse().map_err(|error| format!("{error}"))?;
        let baseline: Self = toml_edit::de::from_document(document.clone()).map_err(|error| error.to_string())?;
        if let Some(other) = baseline.provider.as_ref().filter(|other| *other != provider) {
            return Err(format!("it is for the provider {}. Give each provider a file of its own", quoted(other)));
        }
        if let Some((name, _)) = baseline.accepted.iter().find(|(_, entry)| entry.reason.trim().is_empty()) {
            return Err(format!("the reason of {} is empty. Say why that failure is accepted", quoted(name)));
        }
        Ok(Self { document, ..baseline })
    }

    /// Returns the text of a baseline that accepts this whole run. Rows that the run left out keep their entries.
    pub fn updated(&self, report: &Report) -> String {
        let mut document = self.document.clone();
        let header = if document.to_string().trim().is_empty() { NEW_FILE } else { "" };
        document.entry("provider").or_insert(value(&report.provider));

        let was_left_out = |name: &&String| is_partial(report) && row_named(report, name).is_none();
        let passes = report.results.iter().filter(|row| row.verdict == Verdict::Pass).map(|row| &row.scenario);
        let mut passed: Vec<_> = self.passed.iter().filter(was_left_out).chain(passes).collect();
        passed.sort();
        let mut list: Array = passed.into_iter().collect();
        list.iter_mut().for_each(|name| name.decor_mut().set_prefix("\n  "));
        list.set_trailing("\n");
        list.set_trailing_comma(true);
        document["passed"] = value(list);

        let mut section = Table::new();
        section.set_implicit(true);
        if let Some(accepted) = document.entry("accepted").or_insert(Item::Table(section)).as_table_like_mut() {
            for row in &report.results {
                if row.verdict == Verdict::Pass {
                    accepted.remove(&row.scenario);
                } else if row.verdict == Verdict::Fail && !accepted.contains_key(&row.scenario) {
                    accepted.insert(&row.scenario, Item::Table(Table::from_iter([("reason", NO_REASON)])));
                }
            }
        }
        format!("{header}{document}")
    }

    /// Marks the report's accepted failures, and the rows that once passed and were not judged now.
    pub fn apply(&self, report: &mut Report) {
        if report.stopped.is_none() && !is_partial(report) {
            let gone: Vec<_> = self.passed.iter().filter(|name| row_named(report, name).is_none()).collect();
            let row = |name| {
                Finding::skipped("This run has no such row.")
                    .into_row(&RowInfo { name, ..RowInfo::USUAL }, report.subject)
            };
            let rows: Vec<_> = gone.into_iter().map(|name| row(name.as_str())).collect();
            report.results.extend(rows);
        }
        for row in &mut report.results {
            let is_unjudged = matches!(row.verdict, Verdict::Inconclusive | Verdict::Skipped);
            row.no_longer_judged = is_unjudged && report.stopped.is_none() && self.passed.contains(&row.scenario);
            let entry = self.accepted.get(&row.scenario).filter(|_| row.verdict == Verdict::Fail);
            row.accepted = entry.map(|entry| entry.reason.clone());
        }
        // What fails the run comes first.
        report.results.sort_by_key(|row| match row.verdict {
            Verdict::Fail if row.accepted.is_none() => 0,
            _ if row.no_longer_judged => 1,
            _ => 2,
        });
        report.summary = summary_of(&report.results);
        let observations = self.observations(report);
        report.observations.extend(observations);
    }

    fn observations(&self, report: &Report) -> Vec<Observation> {
        let accepted_and = |is_so: fn(Option<&Row>) -> bool| -> Vec<_> {
            self.accepted.keys().filter(|name| is_so(row_named(report, name))).map(String::as_str).collect()
        };
        let mended = accepted_and(|row| row.is_some_and(|row| row.verdict == Verdict::Pass));
        let unknown =
            accepted_and(|row| row.is_none()).into_iter().filter(|_| !is_partial(report) && report.stopped.is_none());
        let lost = report.results.iter().filter(|row| row.no_longer_judged).map(|row| row.scenario.as_str());
        let kinds = [
            (
                "baseline_lost",
                lost.collect(),
                "The baseline has these as passed, and they were not judged now",
                "Make them visible again, or give --update-baseline.",
            ),
            (
                "baseline_mended",
                mended,
                "The baseline accepts these, and they no longer fail",
                "Give --update-baseline, so that they cannot fail again unnoticed.",
            ),
            (
                "baseline_unknown",
                unknown.collect(),
                "The baseline accepts these, and this run has no such rows",
                "Correct their names, or remove them.",
            ),
        ];
        let observation = |(code, names, finding, advice): (&str, Vec<&str>, &str, &str)| Observation {
            code: code.into(),
            finding: printable(&format!("{finding}: {}.", names.join(", "))),
            advice: advice.into(),
            explains: Vec::new(),
        };
        kinds.into_iter().filter(|(_, names, ..)| !names.is_empty()).map(observation).collect()
    }
}

fn is_partial(report: &Report) -> bool {
    !report.only.is_empty() || !report.skip.is_empty()
}

fn row_named<'a>(report: &'a Report, name: &str) -> Option<&'a Row> {
    report.results.iter().find(|row| row.scenario == name)
}

#[cfg(test)]
mod tests {
    use mockidp_api::{Subject, Verdict::*};

    use super::*;
    use crate::{Heading, Played};

    const FILE: &str = "passed = [\"good\"]\n\n# Ours.\n[accepted.bad]\nreason = \"Due in May\"\n";

    fn report(rows: &[(&str, Verdict)], only: &[String]) -> Report {
        let row = |&(name, verdict): &(&str, Verdict)| Row {
            verdict,
            ..Finding::fail("").into_row(&RowInfo { name, ..RowInfo::USUAL }, Subject::App)
        };
        Heading::new(Subject::App, "standard", only, &[])
            .report(Played { rows: rows.iter().map(row).collect(), ..Played::default() }, 0)
    }

    #[test]
    fn only_what_is_worse_than_the_baseline_fails_the_run() {
        let table: [(&[_], _, _); 7] = [
            (&[("good", Pass), ("bad", Fail)], false, ""),
            (&[("good", Pass), ("bad", Fail), ("new", Fail)], true, ""),
            (&[("good", Fail), ("bad", Fail)], true, ""),
            (&[("good", Inconclusive), ("bad", Fail)], true, "baseline_lost"),
            (&[("bad", Fail)], true, "baseline_lost"),
            (&[("good", Pass), ("bad", Pass)], false, "baseline_mended"),
            (&[("good", Pass)], false, "baseline_unknown"),
        ];
        for (rows, fails, code) in table {
            let mut report = report(rows, &[]);
            Baseline::read(FILE, "standard").unwrap().apply(&mut report);
            let codes: String = report.observations.iter().map(|each| each.code.as_str()).collect();
            assert_eq!((report.failed(), codes.as_str()), (fails, code), "{rows:?}");
        }
    }

    #[test]
    fn an_update_keeps_reasons_comments_and_the_rows_that_did_not_run() {
        let text =
            Baseline::read(FILE, "standard").unwrap().updated(&report(&[("new", Fail), ("bad", Fail)], &["*".into()]));
        let updated = Baseline::read(&text, "standard").unwrap();
        assert!(text.contains("# Ours.\n[accepted.bad]\nreason = \"Due in May\"\n"), "{text}");
        assert_eq!((updated.passed, updated.accepted["new"].reason.as_str()), (vec!["good".to_owned()], NO_REASON));
        assert!(Baseline::read(&text, "saml").is_err());
    }

    #[test]
    fn a_file_that_is_not_understood_whole_is_refused() {
        for text in ["accepted = [\"bad\"]", "[accepted.bad]", "[accepted.bad]\nreason = \" \"", "pased = []", "["] {
            assert!(Baseline::read(text, "standard").is_err(), "{text}");
        }
    }
}
