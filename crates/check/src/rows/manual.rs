//! Keeps the manual's tables of rows fresh. `make generated` rewrites them.

use std::{fs, path::Path};

use expect_test::expect_file;
use mockidp_text::name_of;

use super::{ASPECT, OIDC, OwnRow, SAML};

const HEADER: &str = "| Row | Severity | What is demanded |\n|---|---|---|\n";

fn lines<Grade>(rows: &[OwnRow<Grade>]) -> String {
    let line = |row: &OwnRow<Grade>| {
        let warns = if row.info.advisory { ", and only warns" } else { "" };
        format!("| `{}` | {}{warns} | {} |\n", row.info.name, name_of(&row.info.severity), row.duty)
    };
    rows.iter().map(line).collect()
}

#[test]
fn the_manuals_tables_are_a_snapshot_of_the_list() {
    for (page, table) in [("check-rows.md", lines(OIDC) + &lines(SAML)), ("providers/aspects.md", lines(ASPECT))] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../docs").join(page);
        let text = fs::read_to_string(&path).unwrap();
        let (before, rest) = text.split_once(HEADER).unwrap();
        let (_, after) = rest.split_once("\n\n").unwrap();
        expect_file![&path].assert_eq(&format!("{before}{HEADER}{table}\n{after}"));
    }
}
