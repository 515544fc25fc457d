use std::{path::PathBuf, process::ExitCode};

use mockidp_api::Report;
use mockidp_check_server::Settings;
use mockidp_core::text;
use mockidp_report::Progress;
use mockidp_server::Error;

use super::fills::fills;
use super::reports::{ReportFiles, note_row};
use crate::process::{runtime, stop_signal};

const EXAMPLES: &str = "Example:
  MOCKIDP_CLIENT_SECRET=... MOCKIDP_FILL=password=... mockidp check-server --as plaid --issuer http://localhost:3000 \\
    --client-id plaid-client --fill username=ada --click Allow --cancel Deny --api-url http://localhost:3000/fdx/v6

MOCKIDP_FILL holds one NAME=VALUE on each line, and adds to --fill. Plaid itself is never contacted.
Exit status: 0 nothing failed, 1 a rule failed, 2 no link could be made, the server stopped working or a setting is wrong.";

#[derive(clap::Args)]
#[group(id = "check-server")]
#[command(after_help = EXAMPLES)]
pub struct Flags {
    /// Whose part to play: plaid
    #[arg(long = "as", value_name = "WHO")]
    aggregator: Option<String>,
    /// Your server's URL, as its discovery document names it
    #[arg(long, value_name = "URL")]
    issuer: Option<String>,
    /// The id that you issued to Plaid
    #[arg(long, value_name = "ID")]
    client_id: Option<String>,
    /// Its secret. MOCKIDP_CLIENT_SECRET keeps it off the command line
    #[arg(long, value_name = "SECRET", allow_hyphen_values = true)]
    client_secret: Option<String>,
    /// The client's redirect URI, which is read and never followed [default: Plaid's]
    #[arg(long, value_name = "URL")]
    redirect_uri: Option<String>,
    /// A scope to ask for beside openid and offline_access. It can be repeated
    #[arg(long, value_name = "NAME")]
    scope: Vec<String>,
    /// The audience that Plaid is set up to ask for, if your server needs one
    #[arg(long, value_name = "VALUE")]
    audience: Option<String>,
    /// A value for the field with this name or id, on any of your pages. It can be repeated
    // It takes several words, since clap's error would repeat the password in `--fill password VALUE`.
    #[arg(long, value_name = "NAME=VALUE", num_args = 1..)]
    fill: Vec<String>,
    /// A link or button to press, where a page has several ways on. It can be repeated
    #[arg(long, value_name = "TEXT")]
    click: Vec<String>,
    /// The link or button with which a customer cancels. It can be repeated
    #[arg(long, value_name = "TEXT")]
    cancel: Vec<String>,
    /// Your Core Exchange API: the URL before /accounts
    #[arg(long, value_name = "URL")]
    api_url: Option<String>,
    /// Go through your pages in Chromium, Chrome or Edge. --click and --cancel then also take css=SELECTOR
    #[arg(long)]
    browser: bool,
    /// The browser's program. It implies --browser [default: one that is installed]
    #[arg(long, value_name = "FILE")]
    browser_path: Option<PathBuf>,
    /// A host that your pages use, and that no redirect names. It can be repeated
    #[arg(long, value_name = "HOST")]
    allow_host: Vec<String>,
    /// Check only these rules: names or globs
    #[arg(long, value_name = "NAMES", value_delimiter = ',', num_args = 1..)]
    only: Vec<String>,
    /// Leave these rules out: names or globs
    #[arg(long, value_name = "NAMES", value_delimiter = ',', num_args = 1..)]
    skip: Vec<String>,
    /// More certificates to trust, as PEM
    #[arg(long, value_name = "FILE")]
    ca_cert: Option<PathBuf>,
    /// How long to wait for each answer [default: 10]
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<f64>,
    #[command(flatten)]
    reports: ReportFiles,
}

pub fn run(flags: Flags) -> Result<ExitCode, Error> {
    let files = flags.reports;
    let mut settings = Settings {
        aggregator: flags.aggregator,
        issuer: flags.issuer,
        client_id: flags.client_id,
        client_secret: flags.client_secret,
        redirect_uri: flags.redirect_uri,
        scope: flags.scope,
        audience: flags.audience,
        fill: fills("MOCKIDP_CHECK_SERVER_FILL", &flags.fill, &[]),
        click: flags.click,
        cancel: flags.cancel,
        api_url: flags.api_url,
        allow_host: flags.allow_host,
        browser: flags.browser || flags.browser_path.is_some(),
        browser_path: flags.browser_path,
        only: flags.only,
        skip: flags.skip,
        label: files.label.clone(),
        timeout: flags.timeout,
        trusted_pem: Vec::new(),
    };
    files.replace_old(settings.heading());
    files.hand_in(settings.heading(), check(&mut settings, flags.ca_cert))
}

fn check(settings: &mut Settings, ca_cert: Option<PathBuf>) -> Result<Report, Error> {
    mockidp_report::read_labels(&settings.label).map_err(|stopped| Error(stopped.0))?;
    settings.trusted_pem.extend(ca_cert.as_deref().map(text::read_certificates).transpose()?);
    let graded = |progress: Progress<'_>| {
        if let Progress::Graded(row) = progress {
            note_row(row);
        }
    };
    runtime()?.block_on(async {
        mockidp_check_server::run(settings, &graded, stop_signal()?).await.map_err(|stopped| Error(stopped.0))
    })
}
