//! The commands that write files.

use std::{
    fs::{self, OpenOptions},
    io::{self, Write},
    path::Path,
};

use mockidp_keys::{KeyAndCertificate, Storage, private_file};
use mockidp_server::{Error, Idp, Setup};

/// The first line of an exported `.env`. A file without it is someone's own, and is not replaced.
const MARK: &str = "# Written by mockidp export.\n";

pub fn init(file: &Path, force: bool) -> Result<String, Error> {
    if file.exists() && !force {
        return Err(Error(format!(
            "{} exists, and was left as it is. Name another file, or replace it with --force",
            file.display()
        )));
    }
    write(file, include_str!("starter.toml"), &mut public_file())?;
    Ok(format!("Wrote {}. Edits to it apply while mockidp runs.\n", file.display()))
}

pub fn export(folder: &Path, client: Option<&str>, setup: Setup) -> Result<String, Error> {
    let idp = Idp::open(setup)?;
    if matches!(idp.world().settings.storage(), Storage::Ephemeral) {
        return Err(Error(
            "no server would have keys that --ephemeral made for this export. Use --seed, or a state folder".into(),
        ));
    }
    let files = mockidp_server::export(&idp, client)?;
    let mut secrets = files.iter().filter(|file| file.holds_secret()).map(|file| folder.join(&file.path));
    if let Some(path) =
        secrets.find(|path| fs::read(path).is_ok_and(|bytes| !bytes.starts_with(MARK.trim_end().as_bytes())))
    {
        return Err(Error(format!(
            "{} is not from an export, so nothing was written. Move it, or export to another folder",
            path.display()
        )));
    }
    let mut listing = String::new();
    for file in files {
        let path = folder.join(&file.path);
        let (mark, mut options) = if file.holds_secret() { (MARK, private_file()) } else { ("", public_file()) };
        write(&path, &format!("{mark}{}", file.text), &mut options)?;
        listing += &format!("{}\n", path.display());
    }
    Ok(listing)
}

pub fn certificate(folder: &Path, name: &str) -> Result<String, Error> {
    let (key_path, certificate_path) = (folder.join("sp.key"), folder.join("sp.pem"));
    if let Some(path) = [&key_path, &certificate_path].into_iter().find(|path| path.exists()) {
        return Err(Error(format!("{} exists, and was left as it is. Name another folder", path.display())));
    }
    let KeyAndCertificate { key, certificate } = KeyAndCertificate::generate(name)?;
    write(&key_path, &key, private_file().create_new(true))?;
    write(&certificate_path, &certificate, &mut public_file())?;
    Ok(format!(
        "Wrote {}, which stays in your app, and {}, the `certificate` of a [[service_providers]] entry.\n",
        key_path.display(),
        certificate_path.display()
    ))
}

pub fn public_file() -> OpenOptions {
    OpenOptions::new().write(true).create(true).clone()
}

/// Writes a file, and makes its folder if that is missing.
pub fn write(path: &Path, text: &str, options: &mut OpenOptions) -> Result<(), Error> {
    let mut write = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        options.truncate(true).open(path)?.write_all(text.as_bytes())
    };
    write().map_err(|error: io::Error| Error(format!("cannot write {}: {error}", path.display())))
}
