//! `POST /api/e2e-test`: a run of `mockidp check`, under the toolkit's file names.

use std::io::{Cursor, Write};

use mockidp_api::Report;
use mockidp_check::CheckSettings;
use mockidp_report as report;
use zip::{ZipWriter, write::SimpleFileOptions};

use crate::{
    grading::run_check,
    state::{Entry, Idp, Setting},
    wire::Problem,
};

/// The toolkit's settings name no page to probe, so the config's is used, or else the one that the sign-in ends on.
pub async fn run(idp: &Idp, setting: Setting) -> Result<Vec<u8>, Problem> {
    let configured = CheckSettings { aspect_url: None, ..idp.world().check.clone() };
    let settings = match setting {
        Setting::Auth(auth) => CheckSettings { login_url: Some(auth.init_url), provider: None, sp: None, ..configured },
        Setting::Saml(provider) => {
            let sp = Some(provider.file.name.clone());
            idp.live_world.put(Entry::ServiceProvider(provider), None).map_err(Problem::conflict)?;
            CheckSettings {
                login_url: None,
                click: Vec::new(),
                provider: Some(mockidp_saml::NAME.into()),
                sp,
                ..configured
            }
        }
    };
    let report = run_check(idp, settings.clone(), &|_| {})
        .await
        .unwrap_or_else(|stopped| settings.heading().report_of_stop(stopped));
    archive(&report).map_err(|error| Problem::new(500, format!("cannot write the reports: {error}")))
}

fn archive(report: &Report) -> Result<Vec<u8>, Box<dyn std::error::Error>> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in [("e2e-report.html", report::to_html(report)?), ("jest-e2e.xml", report::to_junit(report)?)] {
        zip.start_file(name, SimpleFileOptions::default())?;
        zip.write_all(text.as_bytes())?;
    }
    Ok(zip.finish()?.into_inner())
}
