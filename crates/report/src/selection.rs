//! Picks the rows to run, by `--only` and `--skip`.

use mockidp_text as text;
use wildmatch::WildMatch;

use crate::Stopped;

/// The patterns of `--only` and `--skip`. Each is known to match a row that exists.
pub struct Filter {
    only: Vec<WildMatch>,
    skip: Vec<WildMatch>,
    noun: &'static str,
}

impl Filter {
    /// Reads names and globs, which may have commas between them. `names` are those of all rows that exist, and `noun`
    /// is what a message calls a row.
    pub fn read(only: &[String], skip: &[String], names: &[&str], noun: &'static str) -> Result<Self, Stopped> {
        Ok(Self { only: patterns("--only", only, names, noun)?, skip: patterns("--skip", skip, names, noun)?, noun })
    }

    /// Returns the patterns of `--only` that match none of these names.
    pub fn unmatched(&self, names: &[&str]) -> Vec<&WildMatch> {
        self.only.iter().filter(|pattern| !names.iter().any(|name| pattern.matches(name))).collect()
    }

    /// Returns the rows that are wanted, and how many are not. `scope` says in a message what the rows apply to.
    pub fn choose<T>(&self, rows: Vec<T>, name: fn(&T) -> &str, scope: &str) -> Result<(Vec<T>, usize), Stopped> {
        let noun = self.noun;
        if let Some(pattern) = self.unmatched(&rows.iter().map(name).collect::<Vec<_>>()).first() {
            let pattern = text::quoted(&pattern.to_string());
            return Err(Stopped(format!("--only {pattern} matches no {noun} that applies to {scope}")));
        }
        let (chosen, left_out): (Vec<_>, Vec<_>) = rows.into_iter().partition(|row| self.wants(name(row)));
        if chosen.is_empty() {
            return Err(Stopped(format!("--skip leaves no {noun} to run")));
        }
        Ok((chosen, left_out.len()))
    }

    fn wants(&self, name: &str) -> bool {
        let matches = |patterns: &[WildMatch]| patterns.iter().any(|pattern| pattern.matches(name));
        (self.only.is_empty() || matches(&self.only)) && !matches(&self.skip)
    }
}

/// A pattern that matches nothing is a typing mistake, and would make a run pass without testing what was meant.
fn patterns(flag: &str, written: &[String], names: &[&str], noun: &str) -> Result<Vec<WildMatch>, Stopped> {
    let mut patterns = Vec::new();
    for word in written.iter().flat_map(|list| list.split(',')).map(str::trim) {
        let pattern = WildMatch::new(word);
        if !names.iter().any(|name| pattern.matches(name)) {
            return Err(Stopped(format!("{flag}: {}", text::unknown(noun, word, names.iter().copied()))));
        }
        patterns.push(pattern);
    }
    Ok(patterns)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_chosen_by_names_and_globs_and_an_idle_pattern_is_refused() {
        let table: [(&[&str], &[&str], &str); 7] = [
            (&[], &[], "bad-nonce bad-state token-500, and 0 left out"),
            (&["bad-*"], &["bad-state"], "bad-nonce, and 2 left out"),
            (&["bad-nonce, token-500"], &[], "bad-nonce token-500, and 1 left out"),
            (&[], &["saml-*"], "bad-nonce bad-state token-500, and 0 left out"),
            (&["saml-*"], &[], "--only \"saml-*\" matches no row that applies to this app"),
            (&["token-500"], &["token-*"], "--skip leaves no row to run"),
            (&[], &["bad-nonse"], "--skip: "),
        ];
        let names = ["bad-nonce", "bad-state", "token-500", "saml-replay"];
        for (only, skip, expected) in table {
            let [only, skip] = [only, skip].map(|list| list.iter().map(ToString::to_string).collect::<Vec<_>>());
            let filter = Filter::read(&only, &skip, &names, "row");
            let said = match filter.and_then(|filter| filter.choose(names[..3].to_vec(), |name| name, "this app")) {
                Ok((chosen, left_out)) => format!("{}, and {left_out} left out", chosen.join(" ")),
                Err(Stopped(cause)) => cause,
            };
            assert!(said.starts_with(expected), "{said}");
        }
    }
}
