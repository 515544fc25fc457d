//! The files of the state folder. `docs/configuration.md` describes the format.

use std::{
    fs::{self, File, OpenOptions},
    io::{self, Write},
    path::{Path, PathBuf},
    time::SystemTime,
};

use base64::{Engine, engine::general_purpose::STANDARD};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::{KeyError, Secret, random};

const FORMAT: u64 = 1;
const MANIFEST: &str = "state.json";
pub(crate) const KEYS: &str = "keys";

pub(crate) struct StateFolder {
    root: PathBuf,
}

/// What shows that a file has changed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Stamp {
    modified: Option<SystemTime>,
    bytes: u64,
}

/// Proof that no other process is writing. The system releases it when its holder dies.
pub(crate) struct Lock {
    _file: File,
}

impl StateFolder {
    /// Opens the folder, making it if need be, and returns it with its secret.
    pub fn open(root: &Path) -> Result<(Self, Secret), KeyError> {
        let folder = Self { root: root.to_owned() };
        let secret = match folder.read_secret()? {
            Some(secret) => secret,
            None => folder.create()?,
        };
        Ok((folder, secret))
    }

    pub fn read<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, KeyError> {
        match fs::read(self.root.join(name)) {
            Ok(bytes) => serde_json::from_slice(&bytes).map_err(|error| self.damaged(name, error)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(error) => Err(self.failed(name)(error)),
        }
        .map(Some)
    }

    /// Replaces a file whole: a reader, or a crash, sees the old content or the new.
    pub fn write(&self, lock: &Lock, name: &str, content: &impl Serialize) -> Result<(), KeyError> {
        let json = serde_json::to_string_pretty(content).expect("state files are plain data");
        self.write_text(lock, name, &(json + "\n"))
    }

    fn write_text(&self, _lock: &Lock, name: &str, text: &str) -> Result<(), KeyError> {
        let (path, draft) = (self.root.join(name), self.root.join("draft.tmp"));
        let write = || {
            let parent = path.parent().unwrap_or(&self.root);
            create_private_folder(parent)?;
            let mut file = private_file().truncate(true).open(&draft)?;
            file.write_all(text.as_bytes())?;
            file.sync_all()?;
            drop(file);
            fs::rename(&draft, &path)?;
            #[cfg(unix)]
            File::open(parent)?.sync_all()?;
            Ok(())
        };
        write().map_err(self.failed(name))
    }

    pub fn lock(&self) -> Result<Lock, KeyError> {
        let file = private_file().open(self.root.join("lock")).map_err(self.failed("lock"))?;
        file.lock().map_err(self.failed("lock"))?;
        Ok(Lock { _file: file })
    }

    /// Tries what saving a key needs, and leaves nothing behind.
    pub fn check_writable(&self) -> Result<(), KeyError> {
        let allow_absent = |error: io::Error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) };
        for name in ["", KEYS] {
            tempfile::tempfile_in(self.root.join(name)).map(drop).or_else(allow_absent).map_err(self.failed(name))?;
        }
        let lock = OpenOptions::new().write(true).open(self.root.join("lock"));
        lock.map(drop).or_else(allow_absent).map_err(self.failed("lock"))
    }

    /// Returns `None` if there is no such file.
    pub fn stamp(&self, name: &str) -> Option<Stamp> {
        let file = fs::metadata(self.root.join(name)).ok()?;
        Some(Stamp { modified: file.modified().ok(), bytes: file.len() })
    }

    /// The names in a subfolder, which need not exist.
    pub fn list(&self, name: &str) -> Result<Vec<String>, KeyError> {
        match fs::read_dir(self.root.join(name)) {
            Ok(entries) => Ok(entries.flatten().filter_map(|entry| entry.file_name().into_string().ok()).collect()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
            Err(error) => Err(self.failed(name)(error)),
        }
    }

    pub fn damaged(&self, name: &str, cause: impl ToString) -> KeyError {
        KeyError::Damaged { path: self.root.join(name), cause: cause.to_string() }
    }

    fn failed(&self, name: &str) -> impl Fn(io::Error) -> KeyError {
        move |source| KeyError::Io { path: self.root.join(name), source }
    }

    fn read_secret(&self) -> Result<Option<Secret>, KeyError> {
        // The format's version is read before the rest, since a later format may change every other field.
        let Some(Version { format }) = self.read(MANIFEST)? else {
            return Ok(None);
        };
        if format > FORMAT {
            return Err(KeyError::Newer { path: self.root.clone(), found: format, known: FORMAT });
        }
        let secret = self.read::<Manifest>(MANIFEST)?.and_then(|manifest| STANDARD.decode(manifest.secret).ok());
        match secret {
            Some(secret) if secret.len() == 32 && format == FORMAT => Ok(Some(Secret::new(&secret))),
            _ => Err(self.damaged(MANIFEST, "it needs format 1 and a secret of 32 bytes in base64")),
        }
    }

    fn create(&self) -> Result<Secret, KeyError> {
        create_private_folder(&self.root).map_err(self.failed(""))?;
        let lock = self.lock()?;
        if let Some(secret) = self.read_secret()? {
            return Ok(secret);
        }
        if !self.list(KEYS)?.is_empty() {
            return Err(self.damaged(MANIFEST, "it is missing, though the folder holds keys"));
        }
        let names = self.list("")?;
        if !names.iter().any(|name| name == ".gitignore") {
            // If the folder holds other files too, `.gitignore` lists only mockidp's own.
            let ours_alone = names.iter().all(|name| name == "lock" || name == "draft.tmp");
            let shared = "/.gitignore\n/state.json\n/keys/\n/tls/\n/lock\n/draft.tmp\n";
            self.write_text(&lock, ".gitignore", if ours_alone { "*\n" } else { shared })?;
        }
        let secret = random::bytes::<32>();
        self.write(&lock, MANIFEST, &Manifest { format: FORMAT, secret: STANDARD.encode(secret) })?;
        Ok(Secret::new(&secret))
    }
}

#[derive(Deserialize)]
struct Version {
    format: u64,
}

#[derive(Serialize, Deserialize)]
struct Manifest {
    format: u64,
    secret: String,
}

/// Options that create a file which only its owner can read.
pub fn private_file() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.write(true).create(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}

fn create_private_folder(path: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}
