//! The commands that write files.

use std::path::Path;

use mockidp_keys::{KeyAndCertificate, Storage};
use mockidp_server::{Error, Idp, Setup};

use super::exported::{ENV_MARK, is_foreign};
use crate::output::{OutputFile, Readers, write, write_all};

pub fn init(file: &Path, force: bool) -> Result<String, Error> {
    if file.exists() && !force {
        return Err(Error(format!(
            "{} exists, and was left as it is. Name another file, or replace it with --force",
            file.display()
        )));
    }
    write(file, include_str!("starter.toml"))?;
    Ok(format!("Wrote {}. Edits to it apply while mockidp runs.\n", file.display()))
}

pub fn export(folder: &Path, client: Option<&str>, force: bool, setup: Setup) -> Result<String, Error> {
    let idp = Idp::open(setup)?;
    if matches!(idp.world().settings.storage(), Storage::Ephemeral) {
        return Err(Error(
            "no server would have keys that --ephemeral made for this export. Use --seed, or a state folder".into(),
        ));
    }
    let files = mockidp_server::export(&idp, client)?;
    let mut contents = Vec::new();
    for file in files {
        let (mark, readers) = if file.holds_secret() { (ENV_MARK, Readers::OwnerOnly) } else { ("", Readers::Anyone) };
        contents.push((folder.join(&file.path), format!("{mark}{}", file.text), readers));
    }
    let foreign = contents.iter().filter(|(path, text, _)| !force && is_foreign(folder, path, text));
    let foreign: Vec<_> = foreign.map(|(path, ..)| path.display().to_string()).collect();
    if !foreign.is_empty() {
        return Err(Error(format!(
            "{} {} not from an export, so nothing was written. Export to another folder, or give --force to replace \
             what is there with the mock's files",
            foreign.join(", "),
            if foreign.len() == 1 { "is" } else { "are" }
        )));
    }
    let outputs: Vec<_> =
        contents.iter().map(|(path, text, readers)| OutputFile { path, text, readers: *readers }).collect();
    write_all(&outputs)?;
    Ok(outputs.iter().map(|file| format!("{}\n", file.path.display())).collect())
}

pub fn certificate(folder: &Path, name: &str) -> Result<String, Error> {
    let (key_path, certificate_path) = (folder.join("sp.key"), folder.join("sp.pem"));
    if let Some(path) = [&key_path, &certificate_path].into_iter().find(|path| path.exists()) {
        return Err(Error(format!("{} exists, and was left as it is. Name another folder", path.display())));
    }
    let KeyAndCertificate { key, certificate } = KeyAndCertificate::generate(name)?;
    write_all(&[
        OutputFile { path: &key_path, text: &key, readers: Readers::OwnerOnly },
        OutputFile { path: &certificate_path, text: &certificate, readers: Readers::Anyone },
    ])?;
    Ok(format!(
        "Wrote {}, which stays in your app, and {}, the `certificate` of a [[service_providers]] entry.\n",
        key_path.display(),
        certificate_path.display()
    ))
}
