//! Splits CSV text into rows of tidy cells, numbered as a spreadsheet shows them.

use csv::{ReaderBuilder, StringRecord};
use mockidp_core::text;

/// A row that is not empty.
pub struct Row {
    /// The row's number in a spreadsheet.
    number: usize,
    /// The line on which it starts. That is more than `number` below a cell of several lines.
    line: usize,
    pub cells: Vec<String>,
    /// Whether a quote opens in this row and never closes, so that it has swallowed the lines below.
    pub has_open_quote: bool,
}

impl Row {
    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    /// Returns `row 7`, for messages.
    pub fn place(&self) -> String {
        if self.line == self.number {
            format!("row {}", self.number)
        } else {
            format!("row {} (line {})", self.number, self.line)
        }
    }
}

/// Returns the rows one at a time, so that a large file is never held as cells.
pub fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let mut reader =
        ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    let (mut offset, mut lines_before, mut lines_within_cells) = (0, 0, 0);
    let every_row = std::iter::from_fn(move || {
        // Reading cannot fail: the text is in memory and is UTF-8, and rows may have any length.
        if !reader.read_record(&mut record).unwrap_or(false) {
            return None;
        }
        let end = usize::try_from(reader.position().byte()).unwrap_or(text.len());
        let written = text.get(offset..end).unwrap_or("");
        let empty_lines = written.len() - written.trim_start_matches('\n').len();
        let line = lines_before + empty_lines + 1;
        let breaks_within = record.as_slice().matches('\n').count();
        let row = Row {
            number: line - lines_within_cells,
            line,
            cells: record.iter().map(|cell| tidy(cell).to_owned()).collect(),
            has_open_quote: breaks_within > 0 && written.matches('"').count() % 2 == 1,
        };
        offset = end;
        lines_before += written.matches('\n').count();
        lines_within_cells += breaks_within;
        Some(row)
    });
    every_row.filter(|row| row.filled().next().is_some())
}

/// Removes the space around a cell, and what was added to make a spreadsheet keep it as text.
fn tidy(written: &str) -> &str {
    let cell = text::trimmed(written);
    // To the parser, quotes after a space are part of the cell: `kim, "Lee"`.
    let opening = if written.starts_with(' ') && cell.starts_with('"') { "\"" } else { "=\"" };
    if let Some(inner) = cell.strip_prefix(opening).and_then(|rest| rest.strip_suffix('"')) {
        return inner.trim();
    }
    let is_digits = |rest: &&str| {
        rest.contains(|c: char| c.is_ascii_digit()) && rest.chars().all(|c| c.is_ascii_digit() || "+-() ".contains(c))
    };
    cell.strip_prefix('\'').filter(is_digits).unwrap_or(cell)
}
