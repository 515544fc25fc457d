//! `mockidp run`: serves for as long as a command runs.

use std::{ffi::OsString, process::ExitCode};

use mockidp_api::HandoverQuery;
use mockidp_server::{Error, Idp, Server};

use super::reports::note;
use crate::{
    child::{Child, Program, Signals, proxy},
    log,
    process::runtime,
    source::Source,
};

const EXAMPLES: &str = "Examples:
  mockidp run -- python app.py
  mockidp run --provider standard --port 0 --console-port 0 --quiet -- npm test

The command gets MOCKIDP_URL, MOCKIDP_SERVER, MOCKIDP_EXPORT and the OIDC_* variables, and the signals that mockidp gets.
Exit status: the command's, or 2 if the mock or the command could not start.";

#[derive(clap::Args)]
#[group(id = "run")]
#[command(after_help = EXAMPLES)]
pub struct Flags {
    /// The program and its arguments. No shell reads them
    #[arg(value_name = "COMMAND", required = true, trailing_var_arg = true)]
    command: Vec<OsString>,
    /// The provider whose settings are in the OIDC_* variables [default: candescent]
    #[arg(long, value_name = "NAME")]
    provider: Option<String>,
    /// Hand over this client of the provider, in place of the default one
    #[arg(long, value_name = "ID")]
    client: Option<String>,
    /// Let the command reach the mock by the vendors' own host names, through a proxy
    #[arg(long)]
    proxy: bool,
    /// Log only refusals and warnings
    #[arg(long)]
    pub quiet: bool,
    #[command(flatten)]
    source: Source,
}

pub fn run(flags: Flags) -> Result<ExitCode, Error> {
    let mut setup = flags.source.setup();
    setup.settings.proxy = flags.proxy;
    let server = Server::start(Idp::open(setup)?)?;
    let query = HandoverQuery { provider: flags.provider, client: flags.client };
    let handover = mockidp_server::handover(&server.idp, &server.idp.addresses(), &query)?;
    log::flush();
    if !flags.quiet {
        let (providers, console) = server.idp.local_urls();
        note(&format!("mockidp serves the providers at {providers}, and the console at {console}"));
    }
    let status = runtime()?.block_on(async {
        let signals = Signals::take_over()?;
        Ok::<_, Error>(Child::start(Program::Command(flags.command), &handover)?.wait(signals).await)
    })?;
    log::flush();
    let proxy = mockidp_server::info(&server.idp, &server.idp.addresses()).proxy;
    proxy.iter().flat_map(proxy::doubts).for_each(|doubt| note(&format!("warning: {doubt}")));
    // Only Windows has statuses above 255, and none of those may read as success.
    Ok(ExitCode::from(u8::try_from(status).unwrap_or(u8::MAX)))
}
