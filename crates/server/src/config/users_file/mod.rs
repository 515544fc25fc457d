//! Reads users from a CSV or JSON file, as spreadsheets and people save it.
//!
//! `encoding` turns the bytes into text. For CSV, `rows` splits it, `table` finds the header, and `columns` says
//! what each cell means. Both formats end as records in the config's own shape, and `dates` reads the birth dates.

mod columns;
mod dates;
mod encoding;
mod json;
mod rows;
mod table;

use std::{path::Path, sync::Arc};

use mockidp_core::{
    Invalid, Object, SourceError,
    directory::{User, Users},
    text,
};

use crate::wire::from_value;

/// Adds a file's users, and returns warnings about what had to be assumed.
pub fn add_users_from(path: &Path, users: &mut Users) -> Result<Vec<String>, SourceError> {
    let bytes = text::read_bytes(path).map_err(|cause| SourceError(format!("the users file: {cause}")))?;
    let in_file = |message: &str| format!("{}: {}", path.display(), text::printable(message));
    let warnings = add_users(&bytes, users).map_err(|cause| SourceError(in_file(&cause)))?;
    Ok(warnings.iter().map(|warning| in_file(warning)).collect())
}

/// Adds the users in a file's bytes. The content decides the format, since a file's name often misleads.
pub fn add_users(bytes: &[u8], users: &mut Users) -> Result<Vec<String>, String> {
    let count_before = users.len();
    let mut import = Import { users, warnings: Vec::new() };
    let text = encoding::decode(bytes, &mut import.warnings)?;
    if json::is_json(&text) {
        json::read(&text, &mut import)?;
    } else {
        table::read(&text, &mut import)?;
    }
    if import.users.len() == count_before {
        return Err("it holds no users. Add one, or leave the file out to get the sample users".into());
    }
    Ok(import.warnings)
}

/// Where a file's users and warnings go.
struct Import<'a> {
    users: &'a mut Users,
    warnings: Vec<String>,
}

impl Import<'_> {
    fn add(&mut self, record: Object) -> Result<(), Invalid> {
        let user = from_value::<User>(record.into())?.checked()?;
        if self.users.contains_key(&user.id) {
            let cause = format!("an earlier user has {} too. Each needs its own", text::quoted(&user.id));
            return Err(Invalid::new("id", cause));
        }
        self.users.insert(Arc::new(user));
        Ok(())
    }
}

#[cfg(test)]
mod tests;
