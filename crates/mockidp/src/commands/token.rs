use mockidp_core::{plain, scenario::Point, text};
use mockidp_server::{Error, Idp, Mint, Minted};
use serde_json::Value;

use crate::source::Source;

#[derive(clap::Args)]
#[group(id = "token")]
#[command(
    after_help = "Example:\n  mockidp token --seed ci --user zoe --claim email=null --claim 'roles=[\"admin\"]' --scenario alg-none"
)]
pub struct Flags {
    /// [default: candescent]
    #[arg(long, value_name = "NAME")]
    provider: Option<String>,
    /// [default: the provider's default user]
    #[arg(long, value_name = "ID")]
    user: Option<String>,
    /// [default: the provider's default client]
    #[arg(long, value_name = "ID", alias = "client-id")]
    client: Option<String>,
    /// [default: the first]
    #[arg(long, value_name = "ID")]
    institution: Option<String>,
    /// With spaces between [default: every scope]
    #[arg(long, value_name = "SCOPES")]
    scope: Option<String>,
    /// The token's nonce
    #[arg(long, value_name = "TEXT")]
    nonce: Option<String>,
    /// Set a claim to JSON or else text; null removes it
    #[arg(long, value_name = "NAME=VALUE", value_parser = claim)]
    claim: Vec<(String, Value)>,
    /// Print the whole token response
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source: Source,
}

pub fn run(flags: Flags) -> Result<String, Error> {
    let Flags { provider, user, client, institution, scope, nonce, claim, json, source } = flags;
    let setup = source.setup();
    let scenario = setup.settings.scenario.clone();
    let idp = Idp::open(setup)?;
    let mint = Mint {
        public_url: None,
        provider,
        client_id: client,
        user,
        institution,
        scope,
        nonce,
        claims: claim.into_iter().collect(),
        scenario: scenario.clone(),
    };
    let Minted { response, faulted, has_faults, warnings } = idp.mint(mint, &idp.addresses())?;
    let is_printed = |point: &Point| json || *point != Point::AccessToken;
    if let Some(name) = scenario.filter(|_| has_faults)
        && warnings.is_empty()
        && !faulted.iter().any(is_printed)
    {
        tracing::warn!(
            "scenario {name} changed nothing in what is printed. For a fault on a later request, such as a refresh, \
             mint with POST /control/v1/tokens on a running mock"
        );
    }
    if json {
        return Ok(format!("{:#}\n", Value::Object(response)));
    }
    Ok(plain(response.get("id_token").ok_or_else(|| Error("--scope lacks openid, so there is no ID token".into()))?)
        + "\n")
}

fn claim(written: &str) -> Result<(String, Value), String> {
    let (name, value) =
        written.split_once('=').ok_or_else(|| format!("{} has no =. Write NAME=VALUE", text::quoted(written)))?;
    let claim = match serde_json::from_str(value) {
        Ok(Value::Number(_)) if text::check_json_numbers(value).is_err() => value.into(),
        Ok(json) => text::check_json_numbers(value).map(|()| json)?,
        Err(_) => value.into(),
    };
    Ok((name.to_owned(), claim))
}
