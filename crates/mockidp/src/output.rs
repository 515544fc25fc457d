//! Writes a command's files so that a failure, such as a full disk, leaves things as they were.
//!
//! Each file is first written beside its place under another name. Only when all are complete are they moved in.

use std::{
    fs::{self, OpenOptions},
    io::{self, ErrorKind, Write},
    path::{Path, PathBuf},
};

use mockidp_keys::{private_file, random};
use mockidp_server::Error;

pub struct OutputFile<'a> {
    pub path: &'a Path,
    pub text: &'a str,
    pub readers: Readers,
}

/// Who may read a new file. A file that is replaced keeps its permissions.
#[derive(Clone, Copy)]
pub enum Readers {
    Anyone,
    OwnerOnly,
}

/// A complete file under a temporary name. Dropping it removes that name.
struct Draft {
    path: PathBuf,
    destination: PathBuf,
}

/// Writes one file that anyone may read.
pub fn write(path: &Path, text: &str) -> Result<(), Error> {
    write_all(&[OutputFile { path, text, readers: Readers::Anyone }])
}

/// Writes all of the files or none, and makes the folders that are missing.
pub fn write_all(files: &[OutputFile<'_>]) -> Result<(), Error> {
    let folders = files.iter().flat_map(|file| file.path.ancestors().skip(1));
    let mut new_folders: Vec<_> = folders.filter(|folder| !folder.exists()).collect();
    let outcome = draft_and_move(files);
    if outcome.is_err() {
        // In this order a folder comes after all that it holds.
        new_folders.sort_by(|left, right| right.cmp(left));
        for folder in new_folders {
            let _ = fs::remove_dir(folder);
        }
    }
    outcome
}

fn draft_and_move(files: &[OutputFile<'_>]) -> Result<(), Error> {
    let failed = |file: &OutputFile<'_>, error| Error(format!("cannot write {}: {error}", file.path.display()));
    let (mut drafted, mut direct) = (Vec::new(), Vec::new());
    for file in files {
        match file.draft().map_err(|error| failed(file, error))? {
            Some(draft) => drafted.push((file, draft)),
            None => direct.push(file),
        }
    }
    for file in direct {
        file.write_in_place().map_err(|error| failed(file, error))?;
    }
    for (file, draft) in drafted {
        // A file that is mounted into a container by itself cannot be replaced, only written.
        let moved = fs::rename(&draft.path, &draft.destination).or_else(|_| file.write_in_place());
        moved.map_err(|error| failed(file, error))?;
    }
    Ok(())
}

impl OutputFile<'_> {
    /// Returns `None` for what can only be written in place: a pipe, a device, or a file in a read-only folder.
    fn draft(&self) -> io::Result<Option<Draft>> {
        self.path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let existing = fs::metadata(self.path).ok();
        let destination = match &existing {
            None if self.path.is_symlink() => return Ok(None),
            None => self.path.to_owned(),
            Some(found) if is_stream_link(self.path) || !(found.is_file() || found.is_dir()) => return Ok(None),
            Some(_) => {
                // Moving a draft in would get round a file's being read-only.
                OpenOptions::new().write(true).open(self.path)?;
                self.path.canonicalize()?
            }
        };
        let path = destination.with_file_name(format!(".mockidp-{}.tmp", random::alphanumeric(8)));
        let mut file = match self.options().create_new(true).open(&path) {
            Err(error) if existing.is_some() && is_read_only(&error) => return Ok(None),
            opened => opened?,
        };
        let draft = Draft { path, destination };
        if let Some(existing) = existing {
            // Some file systems have no permissions to set.
            let _ = file.set_permissions(existing.permissions());
        }
        file.write_all(self.text.as_bytes())?;
        // Some file systems report a full disk only here.
        file.sync_all()?;
        Ok(Some(draft))
    }

    fn write_in_place(&self) -> io::Result<()> {
        self.options().truncate(true).open(self.path)?.write_all(self.text.as_bytes())
    }

    fn options(&self) -> OpenOptions {
        match self.readers {
            Readers::Anyone => OpenOptions::new().write(true).create(true).clone(),
            Readers::OwnerOnly => private_file(),
        }
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// Whether the path names a file that keeps what was written to it earlier, as a pipe or standard output does not.
pub fn is_stored_file(path: &Path) -> bool {
    path.is_file() && !is_stream_link(path)
}

fn is_stream_link(path: &Path) -> bool {
    path.is_symlink() && (path.starts_with("/dev") || path.starts_with("/proc"))
}

fn is_read_only(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem)
}
