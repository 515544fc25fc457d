//! Reads users from CSV: finds the separator and the header, and makes a record of each row below it.

use std::collections::{HashMap, HashSet};

use mockidp_core::{Object, text};
use serde_json::Value;

use super::{
    Import,
    columns::{Column, stated_order},
    dates::{self, Order, Reading},
    rows::{Row, rows},
};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How many rows from the top may be the header.
const HEADER_SEARCH_ROWS: usize = 30;
/// The columns that can give a user's id, the best first.
const ID_KEYS: [&str; 4] = ["id", "preferred_username", "email", "host_id"];

struct Table<'a> {
    text: &'a str,
    separator: u8,
    /// How many rows stand above the header.
    titles: usize,
    header: Row,
    columns: Vec<Column>,
    /// The index of the column that gives the id.
    id_column: usize,
}

pub fn read(text: &str, import: &mut Import<'_>) -> Result<(), String> {
    if text.trim().is_empty() {
        return Ok(());
    }
    let table = Table::find(text)?;
    table.warn_of_rows_above(&mut import.warnings);
    let order = table.date_order(&mut import.warnings);
    let (mut last, mut doubted_columns) = (None, HashSet::new());
    for row in table.body() {
        let record = table.record(&row, order)?;
        table.warn_of_cells(&row, &mut doubted_columns, &mut import.warnings);
        import.add(record).map_err(|invalid| {
            match table.columns.iter().position(|each| each.fills(&invalid.path)) {
                Some(index) => table.blame(&row, index, &invalid.cause),
                None => format!("{}: {invalid}", row.place()),
            }
        })?;
        last = Some(row);
    }
    if let Some(row) = last {
        table.warn_of_footer(&row, &mut import.warnings);
    }
    Ok(())
}

impl<'a> Table<'a> {
    /// The header is the row, under whichever separator, that names the most columns.
    fn find(text: &'a str) -> Result<Self, String> {
        let mut best: Option<(usize, u8, usize, Row)> = None;
        for separator in SEPARATORS {
            for (titles, row) in rows(text, separator).take(HEADER_SEARCH_ROWS).enumerate() {
                let named = row.filled().filter_map(Column::named).filter(Column::holds_data).count();
                if named > best.as_ref().map_or(0, |(most, ..)| *most) {
                    best = Some((named, separator, titles, row));
                }
            }
        }
        let Some((_, separator, titles, header)) = best else {
            return Err("row 1: no header was found. The file must be a JSON list, or CSV with a row of column names \
                        such as id,given_name,family_name,email"
                .into());
        };
        let mut table = Self { text, separator, titles, header, columns: Vec::new(), id_column: 0 };
        table.name_columns()?;
        Ok(table)
    }

    fn name_columns(&mut self) -> Result<(), String> {
        let mut distinct = HashMap::new();
        for (index, name) in self.header.cells.iter().enumerate() {
            let Some(column) = Column::named(name) else {
                return Err(self.blame(&self.header, index, &Column::explain_unknown(name)));
            };
            if let Some(earlier) = distinct.insert(column.clone(), name).filter(|_| column.holds_data()) {
                let cause = format!(
                    "it means the same as column {}. Remove one, or start its header with #",
                    text::quoted(earlier)
                );
                return Err(self.blame(&self.header, index, &cause));
            }
            self.columns.push(column);
        }
        self.id_column = ID_KEYS.into_iter().find_map(|key| self.index_of(key)).ok_or_else(|| {
            format!("{}: no column says who each user is. Add one called id, username or email", self.header.place())
        })?;
        Ok(())
    }

    fn index_of(&self, key: &'static str) -> Option<usize> {
        self.columns.iter().position(|column| *column == Column::Key(key))
    }

    /// Returns the rows of users. It leaves out comments, a rule under the header, a closing code fence, and the header
    /// itself where joined files repeat it.
    fn body(&self) -> impl Iterator<Item = Row> {
        let has_hash_column = self.columns.first() == Some(&Column::Skipped);
        let is_comment = move |row: &Row| {
            let first = row.cells.first().map_or("", String::as_str);
            let is_remark = !has_hash_column && !row.has_open_quote && first.starts_with("# ");
            let is_rule =
                row.filled().all(|cell| cell.trim_matches(':').bytes().all(|byte| byte == b'-') && cell.len() > 2);
            is_remark || is_rule || row.filled().eq(["```"])
        };
        let below = rows(self.text, self.separator).skip(self.titles + 1);
        below.filter(move |row| !is_comment(row) && !row.filled().eq(self.header.filled()))
    }

    fn record(&self, row: &Row, order: Option<Order>) -> Result<Object, String> {
        if row.has_open_quote {
            return Err(format!("{}: a quote opens here and never closes. Close it, or remove it", row.place()));
        }
        self.check_separator(row)?;
        let mut record = Value::Object(Object::new());
        for (index, cell) in row.cells.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
            let column = self.columns.get(index).unwrap_or(&Column::Unnamed);
            column.fill(&mut record, cell, order).map_err(|cause| self.blame(row, index, &cause))?;
        }
        let Some(id) = row.cells.get(self.id_column).filter(|id| !id.is_empty()) else {
            return Err(self.blame(row, self.id_column, "it is empty, and every user needs an id"));
        };
        record["id"] = id.as_str().into();
        Ok(std::mem::take(record.as_object_mut().expect("the record was made as an object")))
    }

    /// Refuses a row whose cells were not split where they were meant to be.
    fn check_separator(&self, row: &Row) -> Result<(), String> {
        if let Some(index) = row.cells.iter().position(|cell| cell.starts_with('"') && cell.matches('"').count() == 1) {
            let cause = "a quote opens the cell and does not close it. Remove any space before the quote";
            return Err(self.blame(row, index, cause));
        }
        let first = row.cells.first().map_or("", String::as_str);
        if self.columns.len() > 1 && row.filled().count() == 1 && first.bytes().any(|byte| SEPARATORS.contains(&byte)) {
            return Err(format!(
                "{}: the whole row is one cell. Separate its cells with {:?}, as in the header",
                row.place(),
                char::from(self.separator)
            ));
        }
        Ok(())
    }

    /// Returns the order of day and month that the header states, or that all the unambiguous dates agree on.
    fn date_order(&self, warnings: &mut Vec<String>) -> Option<Order> {
        let index = self.index_of("birthdate")?;
        if let Some(order) = stated_order(&self.header.cells[index]) {
            return Some(order);
        }
        let (mut evidence, mut ambiguous): (Option<(Order, Row)>, Option<Row>) = (None, None);
        for row in self.body() {
            match (row.cells.get(index).map(|cell| dates::read(cell)), &evidence) {
                (Some(Ok(Reading::OnlyIn(order, _))), None) => evidence = Some((order, row)),
                (Some(Ok(Reading::OnlyIn(order, _))), Some((earlier, _))) if order != *earlier => return None,
                (Some(Ok(Reading::Either { .. })), _) if ambiguous.is_none() => ambiguous = Some(row),
                _ => {}
            }
        }
        let ((order, shown_by), ambiguous) = (evidence?, ambiguous?);
        let (pattern, date) = (order.pattern(), text::quoted(&ambiguous.cells[index]));
        let cause = format!(
            "{date} is ambiguous. It and its like were read as {pattern}, the order of {}. To confirm that, end the \
             header with ({pattern})",
            shown_by.place()
        );
        warnings.push(self.blame(&ambiguous, index, &cause));
        Some(order)
    }

    /// A title is passed over in silence, but a row as full as a user's may be one.
    fn warn_of_rows_above(&self, warnings: &mut Vec<String>) {
        let width = self.header.filled().count();
        let mut above = rows(self.text, self.separator).take(self.titles);
        if let Some(row) = above.find(|row| row.filled().count() > (width / 2).max(1)) {
            warnings.push(format!("{} was passed over, since the header is {}", row.place(), self.header.place()));
        }
    }

    /// Warns of the first doubtful cell in each column.
    fn warn_of_cells(&self, row: &Row, doubted_columns: &mut HashSet<usize>, warnings: &mut Vec<String>) {
        for (index, (column, cell)) in self.columns.iter().zip(&row.cells).enumerate() {
            if !cell.is_empty()
                && let Some(doubt) = column.doubt(cell)
                && doubted_columns.insert(index)
            {
                warnings.push(self.blame(row, index, &format!("{} {doubt}", text::quoted(cell))));
            }
        }
    }

    /// A last row such as `Total: 12` cannot be told from a user who has only an id.
    fn warn_of_footer(&self, row: &Row, warnings: &mut Vec<String>) {
        let id = &row.cells[self.id_column];
        let is_sentence = row.filled().count() == 1 && id.contains(' ');
        if is_sentence
            || ["total", "totals", "sum", "count"].contains(&id.trim_end_matches(':').to_lowercase().as_str())
        {
            let cause = format!("{} was read as a user. If it is a footer, remove it", text::quoted(id));
            warnings.push(self.blame(row, self.id_column, &cause));
        }
    }

    fn blame(&self, row: &Row, index: usize, cause: &str) -> String {
        match self.header.cells.get(index).filter(|name| !name.is_empty()) {
            Some(name) => format!("{}, column {}: {cause}", row.place(), text::quoted(name)),
            None => format!("{}, column {}: {cause}", row.place(), index + 1),
        }
    }
}
