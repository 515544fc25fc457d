//! Hands the result of `check` or `check-server` to the terminal, the report files and the exit status.

use std::{
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

use mockidp_api::{Report, Row};
use mockidp_report::{self as report, Heading, Stopped, TextStyle};
use mockidp_server::Error;

use crate::{
    log::colours,
    output::{is_stored_file, write},
    process::print,
};

/// Where the reports go.
pub struct ReportFiles {
    pub json: Option<PathBuf>,
    pub junit: Option<PathBuf>,
    pub html: Option<PathBuf>,
    /// Whether the terminal's table has the rows that passed.
    pub list_passes: bool,
}

impl ReportFiles {
    /// Replaces an earlier run's files with a report of a run that stopped, which is what stays if this run is killed.
    pub fn replace_old(&self, heading: Heading) {
        let report = heading.report_of_stop(Stopped("the check did not finish".into()));
        let old = |path: &Option<PathBuf>| path.clone().filter(|path| is_stored_file(path));
        // A file that cannot be written is reported when the run hands in its result.
        let _ = Self { json: old(&self.json), junit: old(&self.junit), html: old(&self.html), ..*self }.write(&report);
    }

    /// Prints the table, writes the files, and returns the exit status. A run that stopped writes its files too.
    pub fn hand_in(&self, heading: Heading, outcome: Result<Report, Error>) -> Result<ExitCode, Error> {
        let (report, printed) = match outcome {
            Ok(report) => {
                let style = TextStyle { color: colours(&io::stdout()), list_passes: self.list_passes };
                let printed = print(&report::to_text(&report, style));
                (report, printed)
            }
            Err(Error(cause)) => (heading.report_of_stop(Stopped(cause)), Ok(())),
        };
        self.write(&report)?;
        printed?;
        report::exit_status(&report).map(ExitCode::from).map_err(|Stopped(cause)| Error(cause))
    }

    fn write(&self, report: &Report) -> Result<(), Error> {
        if let Some(path) = &self.json {
            write(path, &report::to_json(report))?;
        }
        if let Some(path) = &self.junit {
            write(path, &report::to_junit(report)?)?;
        }
        if let Some(path) = &self.html {
            write(path, &report::to_html(report)?)?;
        }
        Ok(())
    }
}

/// Progress goes to standard error, so that standard output is the report alone.
pub fn note(line: &str) {
    let _ = writeln!(io::stderr(), "{}", line.trim_end());
}

/// Tells of a row that has just been judged.
pub fn note_row(row: &Row) {
    note(&report::progress_line(row, colours(&io::stderr())));
}
