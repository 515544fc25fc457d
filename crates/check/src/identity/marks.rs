//! Finds the app's own ids for accounts, such as the 17 in "Account 17", among a page's times, tokens and counters.
//!
//! A *slot* is a place in the page that holds something like an id. A *mark* is a slot that stays the same whenever one
//! person signs in, and differs between three people. A clock, a random token and a counter each fail one of the two.

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    sync::LazyLock,
};

use mockidp_api::InstitutionInfo;
use regex_lite::Regex;
use serde_json::Value;

use super::Issued;
use crate::{journey::Journey, visitor::Page};

/// Times, dates, Unix times, amounts, addresses and masked values. An account may keep one, yet two can share it.
static NOT_AN_ID: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"\d:\d\d(\D|$)|^\d{4}-\d\d-\d\d|^[12]\d{9}(\d{3})?$|^\d+\.\d+$|[@/*$]").expect("the pattern is valid")
});
/// A shorter run of letters and digits is in any message by chance.
const SHORTEST_PIECE: usize = 4;
const SEPARATORS: [char; 14] = ['|', ',', ';', '(', ')', '[', ']', '{', '}', '"', '\'', '=', '<', '>'];

/// What each slot of a page holds, by the slot's name.
pub type Slots = BTreeMap<String, String>;

#[derive(Default)]
pub struct Marks {
    /// Words that are in everyone's page. A slot in running text is named after the one before it.
    labels: HashSet<String>,
    slots: HashSet<String>,
}

impl Marks {
    /// Takes valid sign-ins of three people, at least two of each.
    pub fn learn(people: [&[Journey]; 3], institutions: &[InstitutionInfo]) -> Self {
        let pages: Vec<_> = people.iter().copied().flatten().filter_map(|each| each.probe().page.as_ref()).collect();
        let word_sets = pages.iter().map(|page| words(page).filter(|word| !has_digit(word)).collect::<HashSet<_>>());
        let common = word_sets.reduce(|all, next| &all & &next).unwrap_or_default();
        let mut marks = Self { labels: common.into_iter().map(str::to_owned).collect(), slots: HashSet::new() };

        let [first, second, third] = people.map(|journeys| marks.steady_slots(journeys, institutions));
        for (slot, one) in first {
            let (Some(two), Some(three)) = (second.get(&slot), third.get(&slot)) else { continue };
            // Without a digit in any of the three, they are words: initials, or a greeting.
            if one != *two && one != *three && two != three && [&one, two, three].iter().any(|id| has_digit(id)) {
                marks.slots.insert(slot);
            }
        }
        marks
    }

    pub fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    /// Returns what the page holds at each mark.
    pub fn read(&self, page: &Page, journey: &Journey, issued: &Issued) -> Slots {
        if self.is_empty() {
            return Slots::new();
        }
        let mut slots = self.slots_of(page, journey, issued);
        slots.retain(|slot, _| self.slots.contains(slot));
        slots
    }

    /// Returns the slots that hold the same in each of one person's sign-ins.
    fn steady_slots(&self, journeys: &[Journey], institutions: &[InstitutionInfo]) -> Slots {
        let pages: Vec<Slots> = journeys
            .iter()
            .filter(|journey| journey.succeeded())
            .filter_map(|journey| {
                Some(self.slots_of(journey.probe().page.as_ref()?, journey, &Issued::of(journey, institutions)))
            })
            .collect();
        let [first, _, ..] = pages.as_slice() else { return Slots::new() };
        let mut steady = first.clone();
        steady.retain(|slot, value| pages.iter().all(|page| page.get(slot) == Some(value)));
        steady
    }

    fn slots_of(&self, page: &Page, journey: &Journey, issued: &Issued) -> Slots {
        let (mut slots, sent) = (Slots::new(), pieces_sent(journey));
        match serde_json::from_str::<Value>(&page.body) {
            Ok(json) => {
                add_leaves(&json, String::new(), &mut slots);
                slots.retain(|_, value| is_like_an_id(value, issued, &sent));
            }
            Err(_) => {
                let (mut label, mut counts) = ("", HashMap::new());
                for word in words(page) {
                    if self.labels.contains(word) {
                        label = word;
                    } else if is_like_an_id(word, issued, &sent) {
                        let count = counts.entry(label).and_modify(|count| *count += 1).or_insert(1);
                        slots.insert(format!("{label} {count}"), word.to_owned());
                    }
                }
            }
        }
        slots
    }
}

fn words(page: &Page) -> impl Iterator<Item = &str> {
    let parts = page.document.text.split(|c: char| c.is_whitespace() || SEPARATORS.contains(&c));
    parts.map(|word| word.trim_matches(['.', ':', '#', '!'])).filter(|word| !word.is_empty())
}

fn add_leaves(json: &Value, pointer: String, slots: &mut Slots) {
    match json {
        Value::Object(fields) => {
            // A picture is often named by a hash of the email address.
            for (name, field) in fields.iter().filter(|(name, _)| !name.to_lowercase().contains("avatar")) {
                add_leaves(field, format!("{pointer}/{name}"), slots);
            }
        }
        Value::Array(items) => {
            for (index, item) in items.iter().enumerate() {
                add_leaves(item, format!("{pointer}/{index}"), slots);
            }
        }
        Value::String(text) => _ = slots.insert(pointer, text.clone()),
        Value::Number(number) => _ = slots.insert(pointer, number.to_string()),
        Value::Null | Value::Bool(_) => {}
    }
}

/// Returns each run of letters and digits in all that the mock sent, in lower case. A number also counts by its last
/// four digits, since pages show an account's number so.
fn pieces_sent(journey: &Journey) -> HashSet<String> {
    let mut sent = HashSet::new();
    for call in journey.calls() {
        let decoded =
            call.decoded.values().map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned));
        for message in decoded.chain([call.response.body.clone()]) {
            for piece in pieces(&message.to_lowercase()) {
                let ending = piece.get(piece.len().saturating_sub(SHORTEST_PIECE)..).filter(|_| has_digit(piece));
                sent.extend(ending.into_iter().chain([piece]).map(str::to_owned));
            }
        }
    }
    sent
}

fn pieces(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|piece| piece.len() >= SHORTEST_PIECE)
}

/// What holds something that the mock sent, or is a piece of an issued value, is no id of the app's own.
fn is_like_an_id(word: &str, issued: &Issued, sent: &HashSet<String>) -> bool {
    let lower = word.to_lowercase();
    let is_issued = issued.own.iter().chain(&issued.forged).any(|(_, value)| {
        let value = value.to_lowercase();
        (value.len() >= 8 && lower.contains(&value)) || (lower.len() >= 4 && value.contains(&lower))
    });
    let has_shape = word.is_ascii() && !word.contains(' ') && (has_digit(word) || word.len() >= 16);
    // A short piece of a long id, such as a group of a UUID, may equal a piece of a message by chance.
    let is_sent = sent.contains(&lower)
        || pieces(&lower).any(|piece| piece.len() > 5 && has_digit(piece) && sent.contains(piece));
    has_shape && !is_issued && !is_sent && !NOT_AN_ID.is_match(word)
}

fn has_digit(word: &str) -> bool {
    word.bytes().any(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::samples::{claims, sign_in};

    #[test]
    fn nothing_that_the_mock_sent_is_an_id_of_the_apps_own() {
        for (template, is_mark) in [("77100N0", false), ("acct-77100N0-x", false), ("00N0", false), ("88N", true)] {
            let people = [("usual", "1"), ("alpha", "2"), ("bravo", "3")].map(|(name, digit)| {
                let mut claims = claims(name);
                claims["accounts"] = json!(format!("<number>77100{digit}0</number>"));
                [(); 2].map(|()| sign_in(&claims, 200, &format!("Account {}", template.replace('N', digit))))
            });
            assert_eq!(!Marks::learn(people.each_ref().map(|each| &each[..]), &[]).is_empty(), is_mark, "{template}");
        }
    }
}
