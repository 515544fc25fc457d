//! Hands the result of `check` or `check-server` to the terminal, the report files and the exit status.

use std::{
    io::{self, Write},
    path::{Path, PathBuf},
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

/// The flags that say where the reports go.
#[derive(Clone, clap::Args)]
#[group(id = "reports")]
pub struct ReportFiles {
    /// List every row in the table, and not only those that went wrong
    #[arg(long)]
    pub list_passes: bool,
    /// Write a JUnit report
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
    /// Write a report as one self-contained page
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Write a JSON report
    #[arg(long, value_name = "FILE")]
    pub json: Option<PathBuf>,
    /// Write a SARIF report, for code scanning
    #[arg(long, value_name = "FILE")]
    pub sarif: Option<PathBuf>,
    /// Write a Markdown report, for a job's summary
    #[arg(long, value_name = "FILE")]
    pub markdown: Option<PathBuf>,
    /// A fact for each report's heading, such as commit=abc123. It can be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    pub label: Vec<String>,
}

impl ReportFiles {
    /// Replaces an earlier run's files with a report of a run that stopped, which is what stays if this run is killed.
    pub fn replace_old(&self, heading: Heading) {
        let report = heading.report_of_stop(Stopped("the check did not finish".into()));
        // A file that cannot be written is reported when the run hands in its result.
        let _ = self.write(&report, is_stored_file);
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
        self.write(&report, |_| true)?;
        printed?;
        report::exit_status(&report).map(ExitCode::from).map_err(|Stopped(cause)| Error(cause))
    }

    fn write(&self, report: &Report, is_wanted: fn(&Path) -> bool) -> Result<(), Error> {
        type Format = fn(&Report) -> Result<String, String>;
        let files: [(_, Format); 5] = [
            (&self.json, |report| Ok(report::to_json(report))),
            (&self.junit, report::to_junit),
            (&self.html, report::to_html),
            (&self.sarif, |report| Ok(report::to_sarif(report))),
            (&self.markdown, |report| Ok(report::to_markdown(report))),
        ];
        for (path, format) in files {
            if let Some(path) = path.as_ref().filter(|path| is_wanted(path)) {
                write(path, &format(report)?)?;
            }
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
