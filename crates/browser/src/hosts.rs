//! The rule on hosts. It stops what no policy is asked about: sockets, shared workers and the browser's own requests.

use url::Url;

/// The hosts that a real browser can reach. No other name resolves, and by default none does.
#[derive(Default)]
pub struct Hosts {
    /// URLs whose hosts can be reached on any port.
    pub given: Vec<Url>,
    /// The hosts of `--allow-host`. A leading `*` stands for any labels.
    pub allowed: Vec<String>,
    /// Hosts that can be reached on one port alone. A name with a leading `*.` leads to the name without it.
    pub on_one_port: Vec<(String, u16)>,
}

impl Hosts {
    /// Whether `--allow-host` names this host.
    pub fn allows(&self, host: &str) -> bool {
        self.allowed.iter().any(|own| own.strip_prefix('*').map_or(own == host, |suffix| host.ends_with(suffix)))
    }

    /// Returns the rule in the form of Chromium's `--host-resolver-rules`.
    pub(crate) fn resolver_rules(&self) -> String {
        let mut rules = Vec::new();
        for (host, port) in &self.on_one_port {
            rules.push(format!("MAP {host}:{port} {}", host.trim_start_matches("*.")));
        }
        rules.push("MAP * ~NOTFOUND".into());
        let hosts = self.given.iter().filter_map(Url::host_str).chain(self.allowed.iter().map(String::as_str));
        rules.extend(hosts.map(|host| format!("EXCLUDE {}", host.trim_matches(['[', ']']))));
        rules.join(", ")
    }
}
