//! Holds a run of `check` against the file of `--baseline`, and writes that file for `--update-baseline`.

use std::{fs, io::ErrorKind, path::Path};

use mockidp_api::Report;
use mockidp_check::CheckSettings;
use mockidp_report::Baseline;
use mockidp_server::Error;

use super::reports::note;
use crate::output::write;

/// Reads the file before the run, so that a mistake in it costs no time.
pub fn read(settings: &CheckSettings) -> Result<Option<Baseline>, Error> {
    let Some(path) = &settings.baseline else {
        let needs_file = || Error("--update-baseline needs --baseline FILE, the file to write".into());
        return if settings.update_baseline { Err(needs_file()) } else { Ok(None) };
    };
    let text = match fs::read_to_string(path) {
        Ok(text) => text,
        Err(error) if error.kind() == ErrorKind::NotFound && settings.update_baseline => String::new(),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Err(refusal(path, "there is no such file. Give --update-baseline to write it"));
        }
        Err(error) => return Err(refusal(path, &error.to_string())),
    };
    Baseline::read(&text, settings.provider_name()).map(Some).map_err(|cause| refusal(path, &cause))
}

/// Marks the report by the baseline. A run that was not whole updates nothing.
pub fn apply(mut baseline: Baseline, settings: &CheckSettings, report: &mut Report) -> Result<(), Error> {
    if let Some(path) = settings.baseline.as_ref().filter(|_| settings.update_baseline && report.stopped.is_none()) {
        let text = baseline.updated(report);
        baseline = Baseline::read(&text, &report.provider).map_err(|cause| refusal(path, &cause))?;
        write(path, &text)?;
        note(&format!("Wrote {}. Give each new entry its reason.", path.display()));
    }
    baseline.apply(report);
    Ok(())
}

fn refusal(path: &Path, cause: &str) -> Error {
    Error(format!("--baseline {}: {}", path.display(), cause.trim_end()))
}
