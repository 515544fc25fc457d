//! The output of an app that the caller has started, and the part of that output which belongs beside each row.

use std::{
    collections::{HashMap, VecDeque},
    io::{BufRead, BufReader, Read},
    sync::LazyLock,
    time::{Duration, Instant},
};

use mockidp_api::{Report, Row, Verdict};
use mockidp_browser::Secrets;
use mockidp_text as text;
use parking_lot::Mutex;
use regex_lite::Regex;

const KEPT_LINES: usize = 1000;
const KEPT_BYTES_OF_LINE: u64 = 16 << 10;
const SHOWN_LINES: usize = 20;
const SHOWN_BYTES_OF_LINE: usize = 300;

static COLOUR: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\x1b\[[0-9;]*[A-Za-z]").expect("the pattern is valid"));

/// The latest lines that an app wrote. Secrets are hidden when a line is shown, since most are learned after it came.
#[derive(Default)]
pub struct AppLog {
    lines: Mutex<VecDeque<(Instant, String)>>,
    by_row: Mutex<HashMap<String, Excerpt>>,
    pub(crate) secrets: Secrets,
}

/// The end of what the app wrote within some time.
struct Excerpt {
    left_out: usize,
    lines: Vec<String>,
}

impl AppLog {
    pub(crate) fn hiding(secrets: Secrets) -> Self {
        Self { secrets, ..Self::default() }
    }

    /// Takes in the app's output. Returns when that ends.
    pub fn read_from(&self, output: impl Read) {
        let mut output = BufReader::new(output);
        let mut line = Vec::new();
        while output.by_ref().take(KEPT_BYTES_OF_LINE).read_until(b'\n', &mut line).is_ok_and(|count| count > 0) {
            self.push(&String::from_utf8_lossy(&line));
            if !line.ends_with(b"\n") {
                let _ = output.skip_until(b'\n');
            }
            line.clear();
        }
    }

    /// Returns the app's last lines, as the end of an error message.
    pub fn last_output(&self) -> String {
        let lines = self.shown(&self.excerpt(Duration::MAX));
        if lines.is_empty() {
            return "The app has written no output.".into();
        }
        format!("The app's last output:\n  {}", lines.join("\n  "))
    }

    /// Sets aside what the app wrote during a row that has just been judged.
    pub(crate) fn note(&self, row: &Row) {
        if went_wrong(row) {
            // A row's time is rounded down to milliseconds.
            let time = Duration::try_from_secs_f64(row.seconds + 0.001).unwrap_or_default();
            self.by_row.lock().insert(row.scenario.clone(), self.excerpt(time));
        }
    }

    /// Puts the app's lines beside each row that went wrong.
    pub(crate) fn add_to(&self, report: &mut Report) {
        for row in report.results.iter_mut().filter(|row| went_wrong(row)) {
            row.app_log = self.by_row.lock().get(&row.scenario).map(|excerpt| self.shown(excerpt)).unwrap_or_default();
        }
    }

    fn push(&self, line: &str) {
        let line = COLOUR.replace_all(line, "").trim_end().replace('\t', "    ");
        if line.is_empty() {
            return;
        }
        let mut lines = self.lines.lock();
        if lines.len() == KEPT_LINES {
            lines.pop_front();
        }
        lines.push_back((Instant::now(), line));
    }

    fn excerpt(&self, latest: Duration) -> Excerpt {
        let lines = self.lines.lock();
        let count = lines.iter().rev().take_while(|(came, _)| came.elapsed() <= latest).count();
        let shown = lines.iter().skip(lines.len() - count.min(SHOWN_LINES));
        Excerpt { left_out: count.saturating_sub(SHOWN_LINES), lines: shown.map(|(_, line)| line.clone()).collect() }
    }

    fn shown(&self, excerpt: &Excerpt) -> Vec<String> {
        let gap = (excerpt.left_out > 0).then(|| "(Earlier lines are left out.)".to_owned());
        let clean = |line: &String| text::printable(&text::shortened(&self.secrets.hide(line), SHOWN_BYTES_OF_LINE));
        gap.into_iter().chain(excerpt.lines.iter().map(clean)).collect()
    }
}

fn went_wrong(row: &Row) -> bool {
    row.advised || matches!(row.verdict, Verdict::Fail | Verdict::Inconclusive)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_output_has_no_colours_no_secrets_and_no_broken_bytes() {
        let log = AppLog::default();
        log.read_from(&b"\x1b[31mkey\x1b[0m correct-horse\r\n\n\xff no line end"[..]);
        log.secrets.add("correct-horse");
        assert_eq!(log.last_output(), "The app's last output:\n  key [hidden]\n  \u{fffd} no line end");
    }

    #[test]
    fn a_flood_of_output_is_bounded() {
        let log = AppLog::default();
        log.read_from(format!("{}{}\nlast\n", "line\n".repeat(5000), "x".repeat(1 << 20)).as_bytes());
        assert_eq!(log.lines.lock().len(), KEPT_LINES);
        let output = log.last_output();
        assert!(output.len() < 1000 && output.contains("left out") && output.ends_with("  last"), "{output}");
    }
}
