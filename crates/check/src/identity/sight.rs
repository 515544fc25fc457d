//! One signed-in page, beside the values that its visitor was issued.

use serde_json::Value;

use super::{
    issued::{Field, Issued, LEAST_CHARACTERS, Values},
    marks::Slots,
};
use crate::visitor::Page;

/// A value this long, or with a digit, is no ordinary word, so it counts in any case of letters.
const UNMISTAKABLE_LENGTH: usize = 10;

#[derive(Clone)]
pub struct Sight {
    /// The page's words and source. Empty if nobody is signed in.
    pub(super) text: String,
    /// What `--identity` found.
    pub named: Option<String>,
    pub(super) marks: Slots,
    pub issued: Issued,
}

/// How the accounts on two pages compare, by `--identity` or else by the app's own ids.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Account {
    /// Both pages name this one.
    Same(String),
    Different(String, String),
    Unknown,
}

impl Sight {
    pub fn shows(&self, value: &str) -> bool {
        holds(&self.text, value)
    }

    pub fn shows_own(&self, field: Field) -> bool {
        self.issued.own.iter().any(|(each, value)| *each == field && self.shows(value))
    }

    /// Whether the page shows any value of its own visitor. The institution is no one person's.
    pub fn shows_own_person(&self) -> bool {
        self.issued.own.iter().any(|(field, value)| *field != Field::Institution && self.shows(value))
    }

    /// Whether the page says who is signed in. The app's own ids alone are too much of a guess to earn a pass.
    pub fn is_legible(&self) -> bool {
        self.named.is_some() || self.shows_own_person()
    }

    /// Returns the first of someone else's values that the page shows where it shows no such value of its own visitor.
    pub fn shows_instead<'a>(&self, others: &'a Values) -> Option<&'a (Field, String)> {
        others.iter().find(|(field, value)| self.shows(value) && !self.shows_own(*field))
    }

    /// Returns the fields in which the page shows a value that only the other sign-in was issued.
    pub fn fields_from(&self, other: &Self) -> impl Iterator<Item = Field> {
        let theirs = other.issued.own.iter().filter(|value| !self.issued.own.contains(value));
        theirs.filter(|(_, value)| self.shows(value)).map(|(field, _)| *field)
    }

    /// Returns the fields in which the page shows a value of its own visitor that the other person lacks.
    pub fn fields_unlike(&self, other: &Self) -> Vec<Field> {
        // A page that lists both institutions says nothing by it.
        let names_other_institution =
            other.issued.own.iter().any(|(field, value)| *field == Field::Institution && self.shows(value));
        let unlike = self.issued.own.iter().filter(|value| !other.issued.own.contains(value));
        let shown = unlike.filter(|(_, value)| self.shows(value)).map(|(field, _)| *field);
        shown.filter(|field| !(*field == Field::Institution && names_other_institution)).collect()
    }

    /// Returns the longest start of the visitor's id that the page shows by itself, in place of the whole id.
    pub fn start_of_subject(&self) -> Option<&str> {
        let subjects = self.issued.own.iter().filter(|(field, id)| *field == Field::Subject && !self.shows(id));
        let starts = subjects.flat_map(|(_, id)| id.char_indices().skip(LEAST_CHARACTERS).map(|(end, _)| &id[..end]));
        starts.filter(|start| self.shows(start)).max_by_key(|start| start.len())
    }

    /// Returns each value by which an app might find this visitor's account, beside the other visitor's value.
    pub fn keys_beside(&self, other: &Self) -> Vec<(String, String)> {
        let issued = |sight: &Self, field| sight.issued.own.iter().find(|own| own.0 == field).map(|own| own.1.clone());
        let claims =
            [Field::Subject, Field::Email, Field::Username].map(|field| issued(self, field).zip(issued(other, field)));
        let marks = self.marks.iter().map(|(slot, own)| Some((own.clone(), other.marks.get(slot)?.clone())));
        claims.into_iter().chain(marks).chain([self.named.clone().zip(other.named.clone())]).flatten().collect()
    }

    /// Returns the words that must follow a verdict which rests on [`Sight::compare`].
    pub fn basis(&self) -> &'static str {
        if self.named.is_some() {
            ""
        } else {
            " (by an id that the check inferred from the page, which --identity overrules)"
        }
    }

    pub fn compare(&self, other: &Self) -> Account {
        let pairs: Vec<_> = match (&self.named, &other.named) {
            (Some(own), Some(theirs)) => vec![(own, theirs)],
            (None, None) => self.marks.iter().filter_map(|(slot, own)| Some((own, other.marks.get(slot)?))).collect(),
            _ => Vec::new(),
        };
        match (pairs.iter().find(|(own, theirs)| own != theirs), pairs.first()) {
            (Some((own, theirs)), _) => Account::Different((*own).clone(), (*theirs).clone()),
            (None, Some((same, _))) => Account::Same((*same).clone()),
            (None, None) => Account::Unknown,
        }
    }
}

/// Returns a page's words, its source and, for JSON, its texts with their escapes undone.
pub(super) fn searchable_text(page: &Page) -> String {
    let json = serde_json::from_str::<Value>(&page.body).map(|json| json.to_string()).unwrap_or_default();
    [page.document.text.as_str(), &page.body, &json].join("\n")
}

/// Whether the value stands in the text by itself, and not as a piece of a longer word.
pub(super) fn holds(text: &str, value: &str) -> bool {
    let stands_alone = |text: &str, value: &str| {
        text.match_indices(value).any(|(start, _)| {
            let (before, after) = (text[..start].chars().next_back(), text[start + value.len()..].chars().next());
            !before.is_some_and(char::is_alphanumeric) && !after.is_some_and(char::is_alphanumeric)
        })
    };
    if value.len() >= UNMISTAKABLE_LENGTH || value.contains(|c: char| c.is_ascii_digit()) {
        stands_alone(&text.to_ascii_lowercase(), &value.to_ascii_lowercase())
    } else {
        stands_alone(text, value)
    }
}
