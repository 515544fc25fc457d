use std::{
    process::ExitCode,
    time::{Duration, Instant},
};

use mockidp_core::text;
use mockidp_server::{Error, ServerSettings};

use crate::{
    process::{print, runtime},
    source::Source,
};

#[derive(clap::Args)]
#[group(id = "health")]
pub struct Flags {
    /// Either of the mock's base URLs [default: on this machine, by the server settings]
    #[arg(long)]
    url: Option<String>,
    /// Keep asking until it is ready, for at most this long
    #[arg(long, value_name = "SECONDS", num_args = 0..=1, default_missing_value = "30")]
    wait: Option<u32>,
    #[command(flatten)]
    source: Source,
}

pub fn run(flags: Flags) -> Result<ExitCode, Error> {
    let urls = match flags.url {
        Some(url) => vec![text::web_url(&url).map(|_| url).map_err(|cause| format!("--url: {cause}"))?],
        None => {
            let setup = flags.source.setup();
            // The server outlives a broken edit of its config, and so must its health check.
            local_urls(&setup.read().map_or(setup.settings.clone(), |(config, _)| config.server))?
        }
    };
    let deadline = Instant::now() + Duration::from_secs(flags.wait.unwrap_or(0).into());
    runtime()?.block_on(async {
        loop {
            match ask_any(&urls).await {
                Ok(url) => break print(&format!("ready at {url}\n"))?,
                Err(_) if Instant::now() < deadline => tokio::time::sleep(Duration::from_millis(25)).await,
                Err(cause) => {
                    print(&format!("not ready: {cause}\n"))?;
                    return Ok(ExitCode::FAILURE);
                }
            }
        }
        Ok(ExitCode::SUCCESS)
    })
}

/// Returns a URL for each port that was chosen, or else the console's. Health is plain HTTP even under `--tls`.
fn local_urls(settings: &ServerSettings) -> Result<Vec<String>, Error> {
    let chosen: Vec<_> = [settings.console_port, settings.port].into_iter().flatten().collect();
    let ports: Vec<_> = if chosen.is_empty() {
        vec![settings.console_port()]
    } else {
        chosen.into_iter().filter(|port| *port != 0).collect()
    };
    if ports.is_empty() {
        return Err(Error("with port 0 the mock's address is not known. Give it as --url".into()));
    }
    Ok(ports.into_iter().map(|port| format!("http://{}:{port}", settings.local_host())).collect())
}

/// Returns the first URL that is ready. The mock binds both ports before it answers on either.
async fn ask_any(urls: &[String]) -> Result<&str, String> {
    let mut causes = Vec::new();
    for url in urls {
        match ask(url).await {
            Ok(()) => return Ok(url),
            Err(cause) => causes.push(cause),
        }
    }
    Err(causes.join("; "))
}

pub async fn ask(base_url: &str) -> Result<(), String> {
    let base = base_url.trim_end_matches('/').trim_end_matches("/api/health");
    // No secret is sent and nothing is trusted but "ok", so the mock's own CA need not be known.
    let client = reqwest::Client::builder()
        .no_proxy()
        .redirect(reqwest::redirect::Policy::none())
        .tls_danger_accept_invalid_certs(true)
        .timeout(Duration::from_secs(2));
    let body =
        async { client.build()?.get(format!("{base}/api/health")).send().await?.json::<serde_json::Value>().await };
    match body.await {
        Ok(body) if body["status"] == "ok" => Ok(()),
        Err(error) if error.is_connect() || error.is_timeout() => Err(format!("nothing answers at {base}")),
        _ => Err(format!("what answers at {base} is not mockidp")),
    }
}
