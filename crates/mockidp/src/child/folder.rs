//! The temporary folder that holds the files which a program is handed.

use std::{
    ffi::OsString,
    fs,
    io::{self, Write},
    path::{Component, Path},
};

use mockidp_api::Handover;
use mockidp_core::text;
use mockidp_keys::private_file;
use mockidp_server::Error;
use tempfile::TempDir;

/// Dropping it removes the files.
pub struct Folder(TempDir);

impl Folder {
    pub fn write(handover: &Handover) -> Result<Self, Error> {
        let failed = |error| format!("cannot write the files for the app: {error}. Set TMPDIR to a folder with room");
        let folder = tempfile::Builder::new().prefix("mockidp-export-").tempdir().map_err(failed)?;
        for (path, text) in &handover.files {
            if !Path::new(path).components().all(|part| matches!(part, Component::Normal(_))) {
                return Err(Error(format!("the mock named the file {}, outside its folder", text::quoted(path))));
            }
            write_file(&folder.path().join(path), text).map_err(failed)?;
        }
        Ok(Self(folder))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// Returns all of the program's variables, with a whole path in each that names a file.
    pub fn variables<'a>(&self, handover: &'a Handover) -> Vec<(&'a str, OsString)> {
        let mut variables = vec![("MOCKIDP_EXPORT", self.path().into())];
        variables.extend(handover.variables.iter().map(|(name, value)| (name.as_str(), value.into())));
        for (name, path) in &handover.file_variables {
            variables.push((name, self.path().join(path).into()));
        }
        variables
    }
}

/// As in an export, only the owner may read a `.env`, and a server that runs as another user can read the rest.
fn write_file(path: &Path, text: &str) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    if path.ends_with(".env") { private_file().open(path)?.write_all(text.as_bytes()) } else { fs::write(path, text) }
}
