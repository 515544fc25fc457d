//! Every user, in the order in which they were declared, with an index of what they are known by.
//!
//! The maps share their structure between copies. So a request keeps its own version of the users, and yet changing one
//! user of 100,000 copies next to nothing.

use std::sync::Arc;

use icu_normalizer::ComposingNormalizerBorrowed;
use rpds::{HashTrieMapSync, RedBlackTreeMapSync};

use super::User;
use crate::{plain, text};

/// An unknown name is compared with at most this many ids on each side of it in alphabetical order.
const NEIGHBOURS: usize = 100;
/// How many users who share a value are reported one by one.
const REPORTED_CLASHES: usize = 10;

/// A user's place in the order. A user who is replaced keeps it.
type Position = u64;

#[derive(Clone, Default)]
pub struct Users {
    in_order: RedBlackTreeMapSync<Position, Arc<User>>,
    by_id: RedBlackTreeMapSync<String, Position>,
    /// For each [`folded`] value, who has it and in which field, the earliest user first.
    holders: HashTrieMapSync<String, Vec<(Position, Field)>>,
}

/// A field by which apps tell users apart.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Field {
    Id,
    Email,
    Username,
    HostId,
    Subject,
}

impl Users {
    pub fn len(&self) -> usize {
        self.in_order.size()
    }

    pub fn is_empty(&self) -> bool {
        self.in_order.is_empty()
    }

    pub fn values(&self) -> impl Iterator<Item = &Arc<User>> {
        self.in_order.values()
    }

    pub fn contains_key(&self, id: &str) -> bool {
        self.by_id.contains_key(id)
    }

    /// Returns the user with exactly this id.
    pub fn get(&self, id: &str) -> Option<&Arc<User>> {
        self.in_order.get(self.by_id.get(id)?)
    }

    /// Returns the user with exactly this id, or else the first with this email address.
    pub fn by_id_or_email(&self, name: &str) -> Result<&Arc<User>, String> {
        self.get(name).or_else(|| self.first_with_email(name)).ok_or_else(|| self.unknown(name))
    }

    /// Returns the user whom a person means by an id, an email address or a user name, however they typed it.
    pub fn find(&self, name: &str) -> Result<&Arc<User>, String> {
        self.look_up(name)?.ok_or_else(|| self.unknown(name))
    }

    /// Does as [`Users::find`], but spends no time on the nearest names if there is no such user.
    pub(crate) fn look_up(&self, name: &str) -> Result<Option<&Arc<User>>, String> {
        if let Some(user) = self.get(name).or_else(|| self.first_with_email(name.trim())) {
            return Ok(Some(user));
        }
        let key = folded(name);
        for field in [Field::Id, Field::Email, Field::Username] {
            let mut fitting = self.holding(field, &key);
            match (fitting.next(), fitting.next()) {
                (None, _) => {}
                (Some(only), None) => return Ok(Some(only)),
                (Some(first), Some(second)) => {
                    let [name, first, second] = [name, &first.id, &second.id].map(text::quoted);
                    return Err(format!("ambiguous user {name}: it fits both {first} and {second}. Give the exact id"));
                }
            }
        }
        Ok(None)
    }

    /// Returns a second user, if [`Users::find`] chose between several who have `name` as their email address.
    pub fn passed_over(&self, name: &str) -> Option<&Arc<User>> {
        if self.contains_key(name) {
            return None;
        }
        self.first_with_email(name.trim())?;
        self.holding(Field::Email, &folded(name)).nth(1)
    }

    /// Adds a user at the end, or in the place of the one with that id.
    pub fn insert(&mut self, user: Arc<User>) {
        let position = match self.by_id.get(&user.id).copied() {
            Some(position) => {
                self.remove(&user.id);
                position
            }
            None => self.in_order.last().map_or(0, |(last, _)| last + 1),
        };
        for (field, key) in keys_of(&user) {
            match self.holders.get_mut(&key) {
                Some(holders) => {
                    let index = holders.partition_point(|(other, _)| *other <= position);
                    holders.insert(index, (position, field));
                }
                None => self.holders.insert_mut(key, vec![(position, field)]),
            }
        }
        self.by_id.insert_mut(user.id.clone(), position);
        self.in_order.insert_mut(position, user);
    }

    pub fn remove(&mut self, id: &str) {
        let (Some(position), Some(user)) = (self.by_id.get(id).copied(), self.get(id).cloned()) else { return };
        for (_, key) in keys_of(&user) {
            let Some(holders) = self.holders.get_mut(&key) else { continue };
            holders.retain(|(other, _)| *other != position);
            if holders.is_empty() {
                self.holders.remove_mut(&key);
            }
        }
        self.by_id.remove_mut(id);
        self.in_order.remove_mut(&position);
    }

    /// Returns a warning for each value that one of the `suspects` shares with another user.
    pub fn clashes<'a>(&self, suspects: impl IntoIterator<Item = &'a Arc<User>>) -> Vec<String> {
        let (mut warnings, mut unreported) = (Vec::new(), 0);
        for user in suspects {
            for (field, key) in keys_of(user).filter(|(_, key)| self.is_shared(key)) {
                let Some(other) = self.holding(field, &key).find(|other| other.id != user.id) else { continue };
                let is_implied_by_ids =
                    field == Field::Username && user.preferred_username.is_none() && other.preferred_username.is_none();
                let is_earlier = self.by_id.get(&other.id) < self.by_id.get(&user.id);
                if is_implied_by_ids || !is_earlier {
                    continue;
                }
                if warnings.len() < REPORTED_CLASHES {
                    let [first, second, value] = [&other.id, &user.id, &key].map(|each| text::quoted(each));
                    warnings.push(format!(
                        "users {first} and {second} have the same {}, {value}, so an app may take one for the other. \
                         Give each its own, unless that is what you are testing",
                        field.description()
                    ));
                } else {
                    unreported += 1;
                }
            }
        }
        if unreported > 0 {
            warnings.push(format!("{unreported} more values are shared between users"));
        }
        warnings
    }

    /// Whether several users have this value. It looks at no user, so most values are passed over cheaply.
    fn is_shared(&self, key: &str) -> bool {
        let position = |holder: Option<&(Position, Field)>| holder.map(|(position, _)| *position);
        self.holders.get(key).is_some_and(|holders| position(holders.first()) != position(holders.last()))
    }

    fn first_with_email(&self, email: &str) -> Option<&Arc<User>> {
        self.holding(Field::Email, &folded(email))
            .find(|user| user.email.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(email)))
    }

    fn holding<'a>(&'a self, field: Field, key: &str) -> impl Iterator<Item = &'a Arc<User>> + use<'a> {
        let holders = self.holders.get(key).into_iter().flatten();
        holders.filter(move |(_, own)| *own == field).filter_map(|(position, _)| self.in_order.get(position))
    }

    fn unknown(&self, name: &str) -> String {
        let before = self.by_id.range(..name.to_owned()).rev().take(NEIGHBOURS);
        let after = self.by_id.range(name.to_owned()..).take(NEIGHBOURS);
        text::unknown("user", name, before.chain(after).map(|(id, _)| id.as_str()))
    }
}

impl Field {
    fn description(self) -> &'static str {
        match self {
            Self::Id => "id but for its case or spelling",
            Self::Email => "email",
            Self::Username => "preferred_username",
            Self::HostId => "host_id",
            Self::Subject => "claims.sub",
        }
    }
}

fn keys_of(user: &User) -> impl Iterator<Item = (Field, String)> + use<> {
    let keys = [
        (Field::Id, Some(folded(&user.id))),
        (Field::Email, user.email.as_deref().map(folded)),
        (Field::Username, Some(folded(user.username()))),
        (Field::HostId, user.host_id.clone()),
        (Field::Subject, user.claims.get("sub").map(plain)),
    ];
    keys.into_iter().filter_map(|(field, key)| Some((field, key?)))
}

/// Returns one spelling for all that look like the same name: in any case, composed or not, with space around it.
fn folded(name: &str) -> String {
    let name = text::trimmed(name);
    if name.is_ascii() {
        return name.to_ascii_lowercase();
    }
    ComposingNormalizerBorrowed::new_nfc().normalize(&name.to_lowercase()).into_owned()
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::{User, Users};

    fn user(id: &str, email: &str) -> Arc<User> {
        Arc::new(User { id: id.into(), email: Some(email.into()), ..User::default() })
    }

    #[test]
    fn a_change_keeps_the_order_and_the_index_true_and_leaves_a_copy_alone() {
        let mut users = Users::default();
        for id in ["kim", "lee", "max"] {
            users.insert(user(id, &format!("{id}@example.com")));
        }
        let copy = users.clone();
        users.insert(user("kim", "max@example.com"));
        users.remove("lee");

        assert_eq!(users.values().map(|user| user.id.as_str()).collect::<Vec<_>>(), ["kim", "max"]);
        assert_eq!(users.find("max@example.com").unwrap().id, "kim");
        assert!(users.find("kim@example.com").is_err() && users.find("LEE").is_err());
        assert_eq!(copy.find("max@example.com").unwrap().id, "max");
        assert_eq!(copy.find("LEE").unwrap().id, "lee");
    }

    #[test]
    fn among_thousands_an_unknown_name_still_gets_its_nearest() {
        let mut users = Users::default();
        for number in 0..2000 {
            users.insert(user(&format!("user{number}"), "shared@example.com"));
        }
        assert!(users.find("user1500x").unwrap_err().contains("nearest: user1500"));
        assert_eq!(users.clashes(users.values()).last().unwrap(), "1989 more values are shared between users");
    }
}
