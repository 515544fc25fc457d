//! `mockidp inspect`: reads the files that its flags name, and prints what `mockidp_inspect` finds.

use std::{
    io::{self, Read},
    path::{Path, PathBuf},
    process::ExitCode,
};

use mockidp_core::{Clock, limits::FILE_BYTES, text};
use mockidp_inspect::{Certificates, Given, Keys, Mock, OpenIdMock, Verdict, inspect, parse_time};
use mockidp_keys::DecryptingKey;
use mockidp_server::{Error, Idp, Mint};

use crate::{process::print, source::Source};

const EXAMPLES: &str = "Examples:
  mockidp inspect token.txt --jwks bank/jwks.json --provider candescent
  mockidp inspect sign-in.har --certificate bank.pem --key sp.key

It makes no request and writes no file.
Exit status: 0 valid, 1 not valid or not verified, 2 unreadable.";

#[derive(clap::Args)]
#[group(id = "inspect")]
#[command(after_help = EXAMPLES)]
pub struct Flags {
    /// A token, token response, callback URL, SAML response, HAR file, JWKS, metadata or certificate; - is standard input
    file: PathBuf,
    /// The provider's keys, to verify a token
    #[arg(long, value_name = "FILE")]
    jwks: Option<PathBuf>,
    /// The provider's certificate or metadata, to verify a SAML response
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    /// Your app's private key, to decrypt a SAML assertion
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// Judge it at this time, as 2026-01-31T09:30:00Z or Unix seconds [default: now, or when a HAR file recorded it]
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    at: Option<i64>,
    /// List how it differs from this provider's mock, with the TOML that imitates it
    #[arg(long, value_name = "NAME")]
    provider: Option<String>,
    /// The config of that mock [default: mockidp.toml, if present]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Show personal values and tokens
    #[arg(long)]
    reveal: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(flags: Flags) -> Result<ExitCode, Error> {
    let given = Given {
        keys: read_flag("--jwks", flags.jwks.as_deref(), Keys::read)?,
        certificates: read_flag("--certificate", flags.certificate.as_deref(), Certificates::read)?,
        key: read_flag("--key", flags.key.as_deref(), DecryptingKey::read)?,
        at: flags.at,
        now: Clock::default().unix(),
        mock: flags.provider.map(|name| mock_of(name, flags.config)).transpose()?,
        reveals: flags.reveal,
    };
    let (name, bytes) = read_input(&flags.file)?;
    let report = inspect(&bytes, &given).map_err(|cause| format!("{name}: {}", text::printable(&cause)))?;
    print(&if flags.json { format!("{:#}\n", serde_json::json!(report)) } else { report.to_string() })?;
    Ok(if report.verdict == Verdict::Valid { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// Returns the input's name for messages, and its bytes.
fn read_input(path: &Path) -> Result<(String, Vec<u8>), String> {
    if path != "-" {
        // A token or a URL in place of the file's name must not be repeated in the error.
        let written = path.to_string_lossy();
        if !path.exists() && (written.starts_with("eyJ") || written.contains(['=', '?']) || written.len() > 255) {
            return Err("that is no file's name. Save the text in a file, or pipe it to `mockidp inspect -`".into());
        }
        return Ok((path.display().to_string(), text::read_bytes(path)?));
    }
    let mut bytes = Vec::new();
    io::stdin().take(FILE_BYTES + 1).read_to_end(&mut bytes).map_err(|error| format!("standard input: {error}"))?;
    if bytes.len() as u64 > FILE_BYTES {
        return Err(format!("standard input is larger than {} MiB", FILE_BYTES >> 20));
    }
    Ok(("standard input".into(), bytes))
}

fn read_flag<T>(flag: &str, path: Option<&Path>, read: fn(&[u8]) -> Result<T, String>) -> Result<Option<T>, String> {
    let Some(path) = path else { return Ok(None) };
    let bytes = text::read_bytes(path).map_err(|cause| format!("{flag}: {cause}"))?;
    read(&bytes).map(Some).map_err(|cause| format!("{flag} {}: {}", path.display(), text::printable(&cause)))
}

/// Has a mock with throwaway keys issue tokens, so that the comparison is with what the mock really sends.
fn mock_of(name: String, config: Option<PathBuf>) -> Result<Mock, Error> {
    let idp = Idp::open(Source::ephemeral(config).setup())?;
    let (world, addresses) = (idp.world(), idp.addresses());
    if !world.targets.iter().any(|target| target.name == name) {
        let names = world.targets.iter().map(|target| target.name.as_str());
        return Err(Error(format!("--provider: {}", text::unknown("provider", &name, names))));
    }
    let Ok(provider) = world.provider(&name) else { return Ok(Mock::Saml(world.saml.clone())) };
    let tokens = idp.mint(Mint { provider: Some(name.clone()), ..Mint::default() }, &addresses)?.response;
    let metadata = provider.metadata(&addresses, None);
    Ok(Mock::OpenId(Box::new(OpenIdMock { name, profile: provider.profile.clone(), tokens, metadata })))
}
