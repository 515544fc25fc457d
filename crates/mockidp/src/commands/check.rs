use std::{path::PathBuf, process::ExitCode};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use mockidp_api::Report;
use mockidp_check::{Access, CheckSettings, Launch};
use mockidp_core::text;
use mockidp_report::Progress;
use mockidp_server::{Error, Idp, Server, Setup};

use super::{
    app::{AppCommand, start_and_grade},
    baseline,
    fills::fills,
    health,
    reports::{ReportFiles, note, note_row},
};
use crate::{
    process::{runtime, stop_signal},
    source::Source,
};

const EXAMPLES: &str = "Examples:
  mockidp check --app 'python app.py' --login-url http://localhost:3000/login --probe-url http://localhost:3000/me
  mockidp check --login-url http://localhost:3000/login --probe-url http://localhost:3000/dashboard
  mockidp check --provider saml --sp my-app --probe-url http://localhost:3000/dashboard --html report.html
  mockidp check --aspect-url http://localhost:3000/session

Each flag is also a key under [check] in the config. The server settings are for the mock that it starts if none runs.
Exit status: 0 nothing failed, 1 a scenario failed, 2 the app could not be graded to the end.";

#[derive(clap::Args)]
#[group(id = "check")]
#[command(after_help = EXAMPLES)]
pub struct Flags {
    /// Start the app with this shell command, as `mockidp run` does, and stop it afterwards
    #[arg(long, value_name = "COMMAND")]
    app: Option<String>,
    /// How long that app may take to start [default: 120]
    #[arg(long, value_name = "SECONDS")]
    app_wait: Option<u32>,
    /// Let that app reach the mock by the vendors' own host names, through a proxy
    #[arg(long)]
    proxy: bool,
    /// The app's page that starts a sign-in. {fi} and {fi_id} stand for each institution
    #[arg(long, value_name = "URL")]
    login_url: Option<String>,
    /// The back end of a Candescent Aspect, to grade in place of --login-url
    #[arg(long, value_name = "URL")]
    aspect_url: Option<String>,
    /// A page that answers 2xx, with no redirect, only to a signed-in user
    #[arg(long, value_name = "URL")]
    probe_url: Option<String>,
    /// Judge the probe by this text in its body
    #[arg(long, value_name = "TEXT")]
    signed_in_text: Option<String>,
    /// What in the probe's answer names the account: a JSON pointer, or a pattern with one group
    #[arg(long, value_name = "WHAT")]
    identity: Option<String>,
    /// A link or button to press on the way to the provider. It can be repeated. With --browser, also css=SELECTOR
    #[arg(long, value_name = "TEXT")]
    click: Vec<String>,
    /// A value for the field with this name or id, on any page. It can be repeated, and hold {user}, {fi} and {fi_id}
    // It takes several words, since clap's error would repeat the password in `--fill password VALUE`.
    #[arg(long, value_name = "NAME=VALUE", num_args = 1..)]
    fill: Vec<String>,
    /// A link or button to press after the provider, wherever it appears. It can be repeated
    #[arg(long, value_name = "TEXT")]
    then_click: Vec<String>,
    /// A page that each browser opens first, such as the app's own login
    #[arg(long, value_name = "URL")]
    first_url: Option<String>,
    /// The words on the link or button that signs out, or its URL [default: the probe page's own]
    #[arg(long, value_name = "TEXT")]
    sign_out: Option<String>,
    /// A page that makes the app use its access token [default: the probe]
    #[arg(long, value_name = "URL")]
    refresh_url: Option<String>,
    /// The app's own policy for a row that allows either outcome. It can be repeated
    #[arg(long, value_name = "ROW=accept|reject", value_delimiter = ',')]
    expect: Vec<String>,
    /// How the bank opens the app [default: tab]
    #[arg(long, value_name = "WHERE", value_parser = launch_parser())]
    launch: Option<Launch>,
    /// Sign in with Chromium, Chrome or Edge, for an app that needs its scripts
    #[arg(long)]
    browser: bool,
    /// The browser's program. It implies --browser [default: one that is installed]
    #[arg(long, value_name = "FILE")]
    browser_path: Option<PathBuf>,
    /// One more host of the app, such as its front end or a CDN. It can be repeated
    #[arg(long, value_name = "HOST", value_delimiter = ',')]
    allow_host: Vec<String>,
    /// The severities that give status 1: takeover, outage, hardening [default: all]. Add inconclusive for unjudged rows
    #[arg(long, value_name = "LIST", value_delimiter = ',', num_args = 1..)]
    fail_on: Vec<String>,
    /// An OpenID provider, or saml [default: candescent]
    #[arg(long, value_name = "NAME")]
    provider: Option<String>,
    /// For SAML, the service provider
    #[arg(long, value_name = "NAME")]
    sp: Option<String>,
    /// The console's URL [default: http://localhost:8000]
    #[arg(long, value_name = "URL")]
    server: Option<String>,
    /// Run only these scenarios: names or globs
    #[arg(long, value_name = "NAMES", value_delimiter = ',', num_args = 1..)]
    only: Vec<String>,
    /// Leave these scenarios out: names or globs
    #[arg(long, value_name = "NAMES", value_delimiter = ',', num_args = 1..)]
    skip: Vec<String>,
    /// Who signs in
    #[arg(long, value_name = "ID")]
    user: Option<String>,
    /// A header for each request to the app
    #[arg(long, value_name = "NAME: VALUE")]
    header: Vec<String>,
    /// More certificates to trust, as PEM
    #[arg(long, value_name = "FILE")]
    ca_cert: Option<PathBuf>,
    /// How long to wait for each answer [default: 15, and 6 while the mock hangs]
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<f64>,
    /// How many scenarios run at once [default: 4, or 1 with --app]
    #[arg(long, value_name = "N")]
    jobs: Option<usize>,
    /// A TOML file of the failures that are accepted for now
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Write --baseline from this run, keeping its reasons
    #[arg(long)]
    update_baseline: bool,
    #[command(flatten)]
    reports: ReportFiles,
    #[command(flatten)]
    source: Source,
}

pub fn run(flags: Flags) -> Result<ExitCode, Error> {
    let setup = flags.source.setup();
    let named = flags.reports;
    let (config, _) = setup.read().inspect_err(|_| named.replace_old(CheckSettings::default().heading()))?;
    let (file, list) = (config.check, |own: Vec<String>, other| if own.is_empty() { other } else { own });
    // The way of signing in that the flags name sets the config's other way aside.
    let names_pages = flags.login_url.is_some() || flags.sp.is_some() || flags.provider.as_deref() == Some("saml");
    let file = if flags.aspect_url.is_some() { file.without_pages() } else { file };
    let app_folder = Some(setup.folder().to_owned()).filter(|folder| flags.app.is_none() && folder.is_dir());
    let mut settings = CheckSettings {
        app: flags.app.or(file.app),
        app_wait: flags.app_wait.or(file.app_wait),
        proxy: flags.proxy || file.proxy,
        aspect_url: flags.aspect_url.or(file.aspect_url.filter(|_| !names_pages)),
        login_url: flags.login_url.or(file.login_url),
        probe_url: flags.probe_url.or(file.probe_url),
        signed_in_text: flags.signed_in_text.or(file.signed_in_text),
        identity: flags.identity.or(file.identity),
        click: list(flags.click, file.click),
        fill: fills("MOCKIDP_CHECK_FILL", &flags.fill, &file.fill),
        then_click: list(flags.then_click, file.then_click),
        first_url: flags.first_url.or(file.first_url),
        sign_out: flags.sign_out.or(file.sign_out),
        refresh_url: flags.refresh_url.or(file.refresh_url),
        expect: list(flags.expect, file.expect),
        launch: flags.launch.or(file.launch),
        browser: flags.browser || flags.browser_path.is_some() || file.browser,
        browser_path: flags.browser_path.or(file.browser_path),
        allow_host: list(flags.allow_host, file.allow_host),
        fail_on: list(flags.fail_on, file.fail_on),
        provider: flags.provider.or(file.provider),
        sp: flags.sp.or(file.sp),
        server: flags.server.or(file.server),
        only: list(flags.only, file.only),
        skip: list(flags.skip, file.skip),
        user: flags.user.or(file.user),
        headers: list(flags.header, file.headers),
        ca_cert: flags.ca_cert.or(file.ca_cert),
        timeout: flags.timeout.or(file.timeout),
        jobs: flags.jobs.or(file.jobs),
        baseline: flags.baseline.or(file.baseline),
        update_baseline: flags.update_baseline || file.update_baseline,
        list_passes: named.list_passes || file.list_passes,
        junit: named.junit.or(file.junit),
        html: named.html.or(file.html),
        json: named.json.or(file.json),
        sarif: named.sarif.or(file.sarif),
        markdown: named.markdown.or(file.markdown),
        label: list(named.label, file.label),
    };
    let CheckSettings { list_passes, junit, html, json, sarif, markdown, label, .. } = settings.clone();
    let files = ReportFiles { list_passes, junit, html, json, sarif, markdown, label };
    files.replace_old(settings.heading());
    let app = settings.app.clone().map(|line| AppCommand { line, folder: app_folder });
    let heading = settings.heading();
    let outcome = baseline::read(&settings).and_then(|baseline| {
        let mut report = check(&mut settings, app, setup, &config.server)?;
        baseline.map(|baseline| baseline::apply(baseline, &settings, &mut report)).transpose()?;
        Ok(report)
    });
    files.hand_in(heading, outcome)
}

fn launch_parser() -> impl TypedValueParser<Value = Launch> {
    PossibleValuesParser::new(["tab", "frame", "phone"]).map(|word| match word.as_str() {
        "frame" => Launch::Frame,
        "phone" => Launch::Phone,
        _ => Launch::Tab,
    })
}

/// Finds or starts the mock, and runs the check against it.
fn check(
    settings: &mut CheckSettings,
    app: Option<AppCommand>,
    mut setup: Setup,
    server: &mockidp_server::ServerSettings,
) -> Result<Report, Error> {
    if settings.probe_url.is_none() && settings.aspect_url.is_none() {
        return Err(Error("--probe-url is missing. Give a page of your app that only a signed-in user can see".into()));
    }
    settings.validate().map_err(|error| error.to_string())?;
    let trusted_pem = settings.ca_cert.as_deref().map(text::read_certificates).transpose()?.into_iter().collect();
    let access = Access {
        admin_token: server.admin_token.clone(),
        trusted_pem,
        permit: None,
        wants_screenshots: settings.html.is_some(),
        app_log: None,
    };
    let (runtime, mut _own_mock) = (runtime()?, None);
    if settings.server.is_none() {
        // The console also answers plain HTTP under --tls.
        let mut url = format!("http://{}:{}", server.local_host(), server.console_port());
        let is_running = server.console_port() != 0 && runtime.block_on(health::ask(&url)).is_ok();
        if !is_running || settings.proxy {
            setup.settings.proxy = settings.proxy;
            if is_running {
                // That mock has no proxy. An app that keeps the vendors' URLs needs no particular ports.
                (setup.settings.port, setup.settings.console_port) = (Some(0), Some(0));
            }
            let started = _own_mock.insert(Server::start(Idp::open(setup)?)?);
            let (providers, console) = started.idp.local_urls();
            let cause = if is_running { "--proxy needs a mock of its own" } else { "No mock is running" };
            note(&format!("{cause}, so one was started at {providers}"));
            url = console.replacen("https:", "http:", 1);
        }
        settings.server = Some(url);
    }
    let progress = |progress: Progress<'_>| match progress {
        Progress::Planned { total } if settings.aspect_url.is_some() => {
            note(&format!("Calibrated: a valid code gives a session. Running {total} scenarios."))
        }
        Progress::Planned { total } => {
            note(&format!("Calibrated: a visitor is signed out, and a valid sign-in works. Running {total} scenarios."))
        }
        Progress::Graded(row) => note_row(row),
    };
    runtime.block_on(async {
        let outcome = match app {
            Some(app) => start_and_grade(app, settings, access, &progress, stop_signal()?).await,
            None => mockidp_check::run(settings, access, &progress, stop_signal()?).await,
        };
        outcome.map_err(|stopped| Error(stopped.0))
    })
}
