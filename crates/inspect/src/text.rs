//! A report as a terminal shows it.

use std::fmt::{self, Display, Formatter};

use mockidp_core::{
    plain,
    text::{printable, shortened},
};

use crate::report::{Item, Report, Status, Verdict};

/// The most that is shown of one value. `--json` has all of it.
const VALUE_BYTES: usize = 2000;
/// A longer name pushes only its own value to the right.
const NAME_WIDTH: usize = 32;

impl Display for Report {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for warning in &self.warnings {
            writeln!(out, "WARNING: {}\n", printable(warning))?;
        }
        for item in &self.items {
            writeln!(out, "{item}")?;
        }
        match self.differences.as_deref() {
            None => {}
            Some([]) => writeln!(out, "No difference from the mock was found.\n")?,
            Some(differences) => {
                writeln!(out, "Differences from the mock")?;
                for each in differences {
                    let line = format!("{}: {}; in the mock, {}", each.what, each.real, each.mock);
                    writeln!(out, "  {}", printable(&line))?;
                }
                writeln!(out)?;
            }
        }
        let scenario = "Save this as a file in your --scenario-dir, and choose it with --scenario";
        for (heading, toml) in [("Add this to mockidp.toml", &self.config), (scenario, &self.scenario)] {
            if let Some(toml) = toml {
                writeln!(out, "# {heading}:")?;
                toml.lines().try_for_each(|line| writeln!(out, "{}", printable(line)))?;
                writeln!(out)?;
            }
        }
        writeln!(out, "{}", self.conclusion())
    }
}

impl Report {
    fn conclusion(&self) -> String {
        match (self.verdict, self.checks_that_are(Status::Skipped)) {
            (Verdict::Invalid, _) => format!("NOT VALID. Failed: {}.", self.checks_that_are(Status::Failed)),
            (Verdict::Unverified, _) => format!("NOT VERIFIED: {}.", self.checks_that_are(Status::Unverified)),
            (Verdict::Valid, skipped) if skipped.is_empty() => "Valid.".into(),
            (Verdict::Valid, skipped) => format!("Valid, as far as it was checked. Not checked: {skipped}."),
        }
    }

    fn checks_that_are(&self, status: Status) -> String {
        let mut names = Vec::new();
        for check in self.items.iter().flat_map(|item| &item.checks) {
            if check.status == status && !names.contains(&check.name) {
                names.push(check.name);
            }
        }
        names.join(", ")
    }
}

impl Display for Item {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match &self.source {
            Some(source) => writeln!(out, "{} ({})", self.kind, printable(source))?,
            None => writeln!(out, "{}", self.kind)?,
        }
        let width = self.content.keys().map(String::len).max().unwrap_or(0).min(NAME_WIDTH);
        for (name, value) in &self.content {
            writeln!(out, "    {:width$}  {}", printable(name), printable(&shortened(&plain(value), VALUE_BYTES)))?;
        }
        let width = self.checks.iter().map(|check| check.name.len()).max().unwrap_or(0);
        for check in &self.checks {
            let status = match check.status {
                Status::Passed => "pass",
                Status::Warning => "warn",
                Status::Failed => "FAIL",
                Status::Unverified => "UNVERIFIED",
                Status::Skipped => "not checked",
            };
            writeln!(out, "  {status:11}  {:width$}  {}", check.name, printable(&check.detail))?;
            if let Some(fix) = &check.fix {
                writeln!(out, "  {:11}  {:width$}  Fix: {}", "", "", printable(fix))?;
            }
        }
        Ok(())
    }
}
