use std::{
    net::IpAddr,
    path::{Path, PathBuf},
};

use clap::builder::BoolishValueParser;
use mockidp_core::{Invalid, directory::check_host_name, sign_in::LoginMode, text};
use mockidp_keys::Storage;
use schemars::JsonSchema;
use serde::Deserialize;

/// How the server runs. Each is a flag, a `MOCKIDP_*` variable and a key under `[server]`.
#[derive(Clone, Debug, Default, PartialEq, clap::Args, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[command(about = None, long_about = None)]
pub struct ServerSettings {
    /// Where keys and generated credentials are kept [default: .mockidp]
    #[arg(long, value_name = "DIR")]
    pub state_dir: Option<PathBuf>,
    /// Make new keys and credentials, and write nothing
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_parser = BoolishValueParser::new(), value_name = "BOOL", hide_possible_values = true)]
    pub ephemeral: Option<bool>,
    /// Derive keys and default credentials from this text, the same on every machine, and write nothing
    #[arg(long, value_name = "TEXT")]
    pub seed: Option<String>,
    /// The IP address to listen on [default: loopback, IPv4 and IPv6]
    #[arg(long, value_name = "ADDR")]
    pub bind: Option<String>,
    /// The providers' port; 0 picks a free one [default: 9000]
    #[arg(long, value_name = "N")]
    pub port: Option<u16>,
    /// The port of the console and the control API; 0 picks a free one [default: 8000]
    #[arg(long, value_name = "N")]
    pub console_port: Option<u16>,
    /// The address at which apps reach the providers [default: from each request]
    #[arg(long, value_name = "URL")]
    pub public_url: Option<String>,
    /// The address at which browsers reach them, where that differs
    #[arg(long, value_name = "URL")]
    pub browser_url: Option<String>,
    /// When to show a sign-in page: never, always, or to a browser that has no session [default: browser]
    #[arg(long, value_name = "auto|page|browser", value_parser = login_mode)]
    pub login: Option<LoginMode>,
    /// The scenario for every flow that picks none
    #[arg(long, value_name = "NAME")]
    pub scenario: Option<String>,
    /// A folder of your own scenarios
    #[arg(long, value_name = "DIR")]
    pub scenario_dir: Option<PathBuf>,
    /// A CSV or JSON file of users, who come after those of the config
    #[arg(long = "users", alias = "users-file", value_name = "FILE")]
    pub users_file: Option<PathBuf>,
    /// Refuse what production would refuse, in place of warning
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_parser = BoolishValueParser::new(), value_name = "BOOL", hide_possible_values = true)]
    pub strict: Option<bool>,
    /// Serve HTTPS, from a local CA or from your own certificate
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_parser = BoolishValueParser::new(), value_name = "BOOL", hide_possible_values = true)]
    pub tls: Option<bool>,
    /// Your own certificate chain, as PEM; turns TLS on
    #[arg(long, value_name = "FILE")]
    pub tls_cert: Option<PathBuf>,
    /// Its private key, as PEM
    #[arg(long, value_name = "FILE")]
    pub tls_key: Option<PathBuf>,
    /// More names for the generated certificate
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub tls_name: Vec<String>,
    /// A bearer token that the console, the control API and the toolkit routes demand
    #[arg(long, value_name = "TEXT")]
    pub admin_token: Option<String>,
    /// More host names at which the console answers on a loopback bind
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub console_host: Vec<String>,
    /// Hosts beyond loopback that the server may send requests to; *.example.test works
    #[arg(long, value_name = "HOST", value_delimiter = ',')]
    pub allow_outbound: Vec<String>,
    /// Copy the ways in which Candescent's toolkits differ from production
    #[arg(long, num_args = 0..=1, require_equals = true, default_missing_value = "true", value_parser = BoolishValueParser::new(), value_name = "BOOL", hide_possible_values = true)]
    pub toolkit_compat: Option<bool>,
    /// Whether to open the proxy. Only `run` and `check` set this, since they hand its address to the app.
    #[arg(skip)]
    #[serde(skip)]
    pub proxy: bool,
}

impl ServerSettings {
    pub fn port(&self) -> u16 {
        self.port.unwrap_or(9000)
    }

    pub fn console_port(&self) -> u16 {
        self.console_port.unwrap_or(8000)
    }

    pub fn uses_tls(&self) -> bool {
        self.tls.unwrap_or(self.tls_cert.is_some())
    }

    /// Whether these settings say where keys come from. The three ways count as one setting.
    pub fn names_storage(&self) -> bool {
        self.seed.is_some() || self.ephemeral == Some(true) || self.state_dir.is_some()
    }

    pub fn storage(&self) -> Storage {
        match (&self.seed, self.ephemeral) {
            (Some(seed), _) => Storage::Seed(seed.clone()),
            (None, Some(true)) => Storage::Ephemeral,
            _ => Storage::Folder(self.state_dir.clone().unwrap_or_else(|| ".mockidp".into())),
        }
    }

    /// Returns the address to listen on. `None` stands for both loopback addresses.
    pub fn bind_address(&self) -> Option<IpAddr> {
        self.bind.as_ref()?.trim_matches(['[', ']']).parse().ok()
    }

    /// The host at which this machine reaches the server.
    pub fn local_host(&self) -> String {
        match self.bind_address().filter(|address| !address.is_unspecified()) {
            None => "localhost".into(),
            Some(IpAddr::V4(address)) => address.to_string(),
            Some(IpAddr::V6(address)) => format!("[{address}]"),
        }
    }

    pub(crate) fn is_loopback_only(&self) -> bool {
        self.bind_address().is_none_or(|address| address.is_loopback())
    }

    /// Fills each setting that is not given here from `other`.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        let list = |own: Vec<String>, other| if own.is_empty() { other } else { own };
        let (state_dir, ephemeral, seed) = if self.names_storage() {
            (self.state_dir, self.ephemeral, self.seed)
        } else {
            (other.state_dir, self.ephemeral.or(other.ephemeral), other.seed)
        };
        Self {
            state_dir,
            ephemeral,
            seed,
            bind: self.bind.or(other.bind),
            port: self.port.or(other.port),
            console_port: self.console_port.or(other.console_port),
            public_url: self.public_url.or(other.public_url),
            browser_url: self.browser_url.or(other.browser_url),
            login: self.login.or(other.login),
            scenario: self.scenario.or(other.scenario),
            scenario_dir: self.scenario_dir.or(other.scenario_dir),
            users_file: self.users_file.or(other.users_file),
            strict: self.strict.or(other.strict),
            tls: self.tls.or(other.tls),
            tls_cert: self.tls_cert.or(other.tls_cert),
            tls_key: self.tls_key.or(other.tls_key),
            tls_name: list(self.tls_name, other.tls_name),
            admin_token: self.admin_token.or(other.admin_token),
            console_host: list(self.console_host, other.console_host),
            allow_outbound: list(self.allow_outbound, other.allow_outbound),
            toolkit_compat: self.toolkit_compat.or(other.toolkit_compat),
            proxy: self.proxy,
        }
    }

    /// Checks each value, tidies it, and makes paths start from `folder`.
    pub(crate) fn prepared(mut self, folder: Option<&Path>) -> Result<Self, Invalid> {
        if self.bind.as_ref().is_some_and(|bind| bind != "localhost") && self.bind_address().is_none() {
            return Err(Invalid::new("bind", "it must be an IP address such as 127.0.0.1 or 0.0.0.0, with no port"));
        }
        for (field, value) in [("seed", &self.seed), ("admin_token", &self.admin_token)] {
            if value.as_ref().is_some_and(|value| value.trim().is_empty()) {
                return Err(Invalid::new(field, "it is empty. Give some text, or leave it out"));
            }
        }
        if self.admin_token.as_ref().is_some_and(|token| token.trim() != token || token.contains(char::is_control)) {
            return Err(Invalid::new(
                "admin_token",
                "a header cannot carry it: remove control characters, and spaces at its ends",
            ));
        }
        for (field, url) in [("public_url", &mut self.public_url), ("browser_url", &mut self.browser_url)] {
            *url = url.as_deref().map(parse_base_url).transpose().map_err(Invalid::at(field))?;
        }
        let lists = [
            ("tls_name", &mut self.tls_name),
            ("console_host", &mut self.console_host),
            ("allow_outbound", &mut self.allow_outbound),
        ];
        for (field, hosts) in lists {
            *hosts = hosts
                .iter()
                .map(|host| host.trim().trim_matches(['[', ']']).to_ascii_lowercase())
                .filter(|host| !host.is_empty())
                .collect();
            let mut names = hosts.iter().filter(|host| host.parse::<IpAddr>().is_err());
            names.try_for_each(|name| check_host_name(name.trim_start_matches("*."))).map_err(Invalid::at(field))?;
        }
        let paths = [
            ("state_dir", &mut self.state_dir),
            ("scenario_dir", &mut self.scenario_dir),
            ("users_file", &mut self.users_file),
            ("tls_cert", &mut self.tls_cert),
            ("tls_key", &mut self.tls_key),
        ];
        folder.map_or(Ok(()), |folder| start_from(folder, paths))?;
        Ok(self)
    }

    /// Returns only the settings that cannot change while the server runs.
    pub(crate) fn fixed_part(&self) -> Self {
        let Self { state_dir, ephemeral, seed, bind, port, console_port, tls, tls_cert, tls_key, tls_name, .. } =
            self.clone();
        Self {
            state_dir,
            ephemeral,
            seed,
            bind,
            port,
            console_port,
            tls,
            tls_cert,
            tls_key,
            tls_name,
            ..Self::default()
        }
    }
}

/// Makes the paths of a config file start from its folder.
pub(crate) fn start_from<const N: usize>(
    folder: &Path,
    paths: [(&str, &mut Option<PathBuf>); N],
) -> Result<(), Invalid> {
    for (field, path) in paths {
        *path = path
            .as_ref()
            .map(|path| text::resolve_path(folder, &path.to_string_lossy()))
            .transpose()
            .map_err(Invalid::at(field))?;
    }
    Ok(())
}

pub fn parse_base_url(written: &str) -> Result<String, String> {
    let url = text::web_url(written.trim())?;
    if url.query().is_some() || url.fragment().is_some() || !url.username().is_empty() {
        return Err(format!("{} must have no query, fragment or user name", text::quoted(written)));
    }
    Ok(url.as_str().trim_end_matches('/').to_owned())
}

fn login_mode(written: &str) -> Result<LoginMode, String> {
    serde_json::from_value(written.to_lowercase().into()).map_err(|error| Invalid::explain(&error.to_string()))
}
