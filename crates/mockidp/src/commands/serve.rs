use std::process::ExitCode;

use mockidp_core::{api::Info, text::printable};
use mockidp_keys::Storage;
use mockidp_server::{Error, Idp, Server};

use crate::{
    log,
    process::{print, runtime, stop_signal},
    source::Source,
};

#[derive(clap::Args)]
#[group(id = "serve")]
pub struct Flags {
    /// Once listening, print the two URLs as one line of JSON, in place of the banner
    #[arg(long)]
    json: bool,
    /// Log only refusals and warnings
    #[arg(long)]
    pub quiet: bool,
    #[command(flatten)]
    source: Source,
}

pub fn run(flags: Flags) -> Result<ExitCode, Error> {
    runtime()?.block_on(async {
        // Process 1 has no default action for signals, so the handlers come first.
        let stop = stop_signal()?;
        let server = Server::start(Idp::open(flags.source.setup())?)?;
        // Whoever waits for the URLs can then read the start's warnings in the log.
        log::flush();
        let (url, console_url) = server.idp.local_urls();
        print(&if flags.json {
            format!("{}\n", serde_json::json!({ "url": url, "console_url": console_url }))
        } else {
            banner(&server.idp)
        })?;
        stop.await;
        // Every write to the state folder is atomic, so there is nothing to wait for.
        std::mem::forget(server);
        Ok(ExitCode::SUCCESS)
    })
}

fn banner(idp: &Idp) -> String {
    let (Info { version, console_url, providers, saml, .. }, settings) =
        (mockidp_server::info(idp, &idp.addresses()), idp.world().settings.clone());
    let mut text = format!("mockidp {version}, for testing only\n\nOpen the console at {console_url}\n");
    let mut section = |title: &str, rows: &[(&str, Option<&String>)]| {
        text += &format!("\n{}\n", printable(title));
        text.extend(rows.iter().filter_map(|(name, value)| Some(format!("  {name:<15}{}\n", printable((*value)?)))));
    };
    for (name, provider) in &providers {
        let by_hand = |value| provider.discovery_url.is_none().then_some(value);
        section(
            &format!("{} ({name})", provider.title),
            &[
                ("Authorize URL", by_hand(&provider.authorization_endpoint)),
                ("Token URL", by_hand(&provider.token_endpoint)),
                ("Issuer", Some(&provider.issuer)),
                ("Discovery", provider.discovery_url.as_ref()),
                ("Client id", Some(&provider.client_id)),
                ("Client secret", Some(&provider.client_secret)),
                ("JWKS file", by_hand(&provider.jwks_download)),
                ("Metadata file", by_hand(&provider.metadata_download)),
            ],
        );
    }
    let launch = match saml.service_providers.first() {
        Some(first) => format!("{}?sp={}", saml.launch_url, first.name),
        None => "register your service provider in the console, or in the config".into(),
    };
    section(
        "Candescent SAML (saml)",
        &[("Entity ID", Some(&saml.entity_id)), ("Metadata", Some(&saml.metadata_download)), ("Launch", Some(&launch))],
    );
    text += &match settings.storage() {
        Storage::Folder(folder) => format!("\nKeys and credentials are kept in {}.\n", folder.display()),
        Storage::Seed(_) => "\nKeys and credentials come from the seed.\n".into(),
        Storage::Ephemeral => "\nKeys and credentials last until the server stops.\n".into(),
    };
    text.extend(idp.ca_pem().ok().flatten().map(|_| format!("Trust the local CA at {console_url}/downloads/ca.pem\n")));
    text.extend(settings.scenario.map(|name| format!("Flows that pick no scenario get {name}.\n")));
    text + "\n"
}
