//! The shape of an id or a token, which tells nothing of its value.

use std::fmt::{self, Display, Formatter};

use mockidp_keys::jws;

/// A prefix such as `usr_` is no longer than this.
const LONGEST_PREFIX: usize = 8;

#[derive(Clone, PartialEq, Eq)]
pub enum Shape {
    Jwt,
    Uuid,
    EmailAddress,
    /// The prefix has an `x` for each of its letters and digits, since they may be part of a name.
    Run {
        prefix: String,
        alphabet: Alphabet,
        length: usize,
    },
}

/// Each alphabet holds those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Alphabet {
    Digits,
    Hex,
    /// With `-` and `_`.
    Alphanumeric,
    Any,
}

impl Shape {
    pub fn of(text: &str) -> Self {
        let is_hex = |c: char| c.is_ascii_hexdigit() || c == '-';
        if jws::decode(text).is_some() {
            return Self::Jwt;
        }
        if text.split('-').map(str::len).eq([8, 4, 4, 4, 12]) && text.chars().all(is_hex) {
            return Self::Uuid;
        }
        if text.contains('@') {
            return Self::EmailAddress;
        }
        let is_word =
            |word: &str| word.len() < LONGEST_PREFIX && word.chars().all(|c| c.is_ascii_lowercase() || c == '0');
        let end = text.find(['_', '|', ':']).filter(|end| *end > 0 && is_word(&text[..*end])).map_or(0, |end| end + 1);
        let (prefix, run) = text.split_at(end);
        let alphabet_of = |c: char| match c {
            '0'..='9' => Alphabet::Digits,
            'a'..='f' => Alphabet::Hex,
            'g'..='z' | 'A'..='Z' | '-' | '_' => Alphabet::Alphanumeric,
            _ => Alphabet::Any,
        };
        Self::Run {
            prefix: prefix.replace(char::is_alphanumeric, "x"),
            alphabet: run.chars().map(alphabet_of).max().unwrap_or(Alphabet::Any),
            length: run.chars().count(),
        }
    }

    /// Returns the value of a key under `formats` that gives this shape, if there is one.
    pub fn format(&self) -> Option<String> {
        match self {
            Self::Uuid => Some("{uuid}".into()),
            Self::Run { prefix, alphabet: Alphabet::Hex, length: length @ 8..=64 } => {
                Some(format!("{prefix}{{hex:{length}}}"))
            }
            Self::Run { prefix, alphabet: Alphabet::Alphanumeric, length: length @ 8..=64 } => {
                Some(format!("{prefix}{{alnum:{length}}}"))
            }
            _ => None,
        }
    }
}

impl Display for Shape {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Self::Run { prefix, alphabet, length } = self else {
            return out.write_str(match self {
                Self::Jwt => "a JWT",
                Self::Uuid => "a UUID",
                _ => "an email address",
            });
        };
        let characters = match alphabet {
            Alphabet::Digits => "digits",
            Alphabet::Hex => "hexadecimal digits",
            Alphabet::Alphanumeric => "letters and digits",
            Alphabet::Any => "characters of any kind",
        };
        write!(out, "{length} {characters}")?;
        if prefix.is_empty() { Ok(()) } else { write!(out, " after a prefix like {prefix}") }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_format_keeps_the_shape_and_nothing_of_the_value() {
        let table = [
            ("0123456789abcdef", Some("{hex:16}")),
            ("jane_Doe12345678", Some("xxxx_{alnum:11}")),
            ("auth0|0123456789abcdef", Some("xxxxx|{hex:16}")),
            ("123e4567-e89b-12d3-a456-426614174000", Some("{uuid}")),
            ("12345678901234", None),
            ("jane@example.com", None),
            ("é_é", None),
            ("", None),
        ];
        for (value, format) in table {
            assert_eq!(Shape::of(value).format().as_deref(), format, "{value}");
        }
    }
}
