//! The report for a terminal.

use mockidp_text::{name_of, printable};

use super::{Report, Row, Verdict};

const RED: &str = "1;31";
const GREEN: &str = "32";
const YELLOW: &str = "33";
const DIM: &str = "2";
const BOLD: &str = "1";

impl Row {
    /// One line of live progress.
    pub fn to_line(&self, color: bool) -> String {
        let warning = if self.warnings.is_empty() { String::new() } else { paint(" (warning)", YELLOW, color) };
        format!("{} {}{warning}", self.label(color), printable(&self.scenario))
    }

    fn label(&self, color: bool) -> String {
        let (word, style) = match self.verdict {
            Verdict::Fail => ("FAIL", RED),
            Verdict::Inconclusive => ("inconclusive", YELLOW),
            Verdict::Pass => ("pass", GREEN),
            Verdict::Skipped => ("skipped", DIM),
        };
        paint(&format!("{word:<7}"), style, color)
    }

    /// A row that needs the reader's attention is followed by its details.
    fn to_text(&self, width: usize, color: bool) -> Vec<String> {
        let (name, expect) = (printable(&self.scenario), name_of(&self.expect));
        let mut lines = vec![format!("{} {name:<width$}  {expect:<6}  {}", self.label(color), printable(&self.reason))];
        if self.verdict < Verdict::Pass || !self.warnings.is_empty() {
            for (label, text) in self.details() {
                let style = if label == "Warning" { YELLOW } else { DIM };
                lines.push(format!(
                    "        {} {}",
                    paint(&format!("{label:<8}"), style, color),
                    printable(text.trim())
                ));
            }
            lines.push(String::new());
        }
        lines
    }
}

impl Report {
    /// A table with failures first, then the observations and the totals.
    pub fn to_text(&self, color: bool) -> String {
        let width = self.results.iter().map(|row| row.scenario.chars().count()).fold("Scenario".len(), usize::max);
        let mut lines = vec![paint(&format!("Verdict {:<width$}  Expect  Result", "Scenario"), BOLD, color)];
        lines.extend(self.results.iter().flat_map(|row| row.to_text(width, color)));
        if lines.last().is_some_and(|line| !line.is_empty()) {
            lines.push(String::new());
        }
        if !self.observations.is_empty() {
            lines.push(paint("Also seen", BOLD, color));
            lines.extend(self.observations.iter().map(|each| format!("  {} {}", each.finding, each.advice)));
            lines.push(String::new());
        }
        lines.push(paint(&self.totals(), if self.failed() { RED } else { GREEN }, color));
        lines.join("\n") + "\n"
    }

    fn totals(&self) -> String {
        let summary = &self.summary;
        let rare = [
            (summary.inconclusive, "inconclusive"),
            (summary.skipped, "skipped"),
            (summary.warnings, "with a warning"),
        ];
        let counts = [(summary.fail, "failed"), (summary.pass, "passed")].into_iter();
        let counts = counts.chain(rare.into_iter().filter(|(count, _)| *count > 0));
        let counts: Vec<_> = counts.map(|(count, word)| format!("{count} {word}")).collect();
        format!("{}: {} in {:.1} s", printable(&self.provider), counts.join(", "), self.seconds)
    }
}

fn paint(text: &str, style: &str, color: bool) -> String {
    if color { format!("\x1b[{style}m{text}\x1b[0m") } else { text.to_owned() }
}
