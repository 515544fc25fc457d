//! The report for a pull request or a CI job's summary. All that is not ours is escaped, so that it stays text.

use mockidp_api::{Report, Row};
use mockidp_text::{name_of, printable};

use super::{
    detailed_rows, details, shared_warnings,
    text::{label_word, totals, went_wrong},
};

/// Returns the report as GitHub's Markdown.
pub fn to_markdown(report: &Report) -> String {
    let mut blocks = vec![format!("## {}", escaped(&totals(report)))];
    blocks.extend(report.stopped.iter().map(|cause| format!("**Not graded to the end:** {}", escaped(cause))));
    let partial =
        [("Only", &report.only), ("Left out", &report.skip)].into_iter().filter(|(_, names)| !names.is_empty());
    let labels = report.labels.iter().map(|(name, value)| format!("{name}: {value}"));
    blocks.extend(list(labels.chain(partial.map(|(words, names)| format!("{words}: {}", names.join(", "))))));

    let shared = shared_warnings(report);
    for row in detailed_rows(report, &shared) {
        let severity = if went_wrong(row) { format!(" ({})", name_of(&row.severity)) } else { String::new() };
        blocks.push(format!("### {}: {}{severity}", label_word(row), escaped(&row.scenario)));
        blocks.push(escaped(&row.reason));
        blocks.extend(list(details(row, report.subject).into_iter().map(|(label, text)| format!("{label}: {text}"))));
    }
    let warnings = shared.iter().map(|warning| format!("{} In: {}.", warning.text, warning.rows.join(", ")));
    let observations = report.observations.iter().map(|each| format!("{} {}", each.finding, each.advice));
    let sections = [
        ("Warnings", list(warnings)),
        ("Also seen", list(observations)),
        ("Not checked", list(report.not_checked.iter().cloned())),
    ];
    for (title, entries) in sections {
        blocks.extend(entries.map(|entries| format!("### {title}\n\n{entries}")));
    }

    let line = |row: &Row| format!("| {} | {} | {} |\n", label_word(row), escaped(&row.scenario), escaped(&row.reason));
    let lines: String = report.results.iter().map(line).collect();
    blocks.push(format!(
        "<details><summary>All rows</summary>\n\n| Verdict | Row | Result |\n|---|---|---|\n{lines}\n</details>\n"
    ));
    blocks.join("\n\n")
}

fn list(entries: impl Iterator<Item = String>) -> Option<String> {
    entries.map(|entry| format!("- {}", escaped(&entry))).reduce(|all, next| all + "\n" + &next)
}

/// Puts the text on one line, and a backslash before each character that could begin markup or a link (CommonMark,
/// section 2.4). Punctuation inside a plain word is left alone, so that the source can be read too.
fn escaped(text: &str) -> String {
    let is_plain = |word: &str| {
        let inner = word.trim_end_matches(['.', ',', ':', ';']);
        inner.starts_with(char::is_alphabetic) && inner.chars().all(|c| c.is_alphanumeric() || "-'".contains(c))
    };
    let escape = |word: &str| match is_plain(word) {
        true => word.to_owned(),
        false => printable(word)
            .chars()
            .flat_map(|c| c.is_ascii_punctuation().then_some('\\').into_iter().chain([c]))
            .collect(),
    };
    text.split_whitespace().map(escape).collect::<Vec<_>>().join(" ")
}
