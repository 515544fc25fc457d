//! The proxy of `--proxy`: the names that it answers for, and what it has seen.

use mockidp_api::ProxyInfo;
use mockidp_core::text;
use parking_lot::Mutex;

/// The most hosts that each list of the record holds.
const REMEMBERED_HOSTS: usize = 20;

pub struct Proxy {
    /// The names in its certificate, in lower case. A reload does not change them.
    pub names: Vec<String>,
    /// The CA that signed that certificate. Its key is gone, so it signs nothing else.
    pub ca_pem: String,
    record: Mutex<ProxyInfo>,
}

impl Proxy {
    pub fn new(port: u16, names: Vec<String>, ca_pem: String) -> Self {
        Self { names, ca_pem, record: Mutex::new(ProxyInfo { port, ..ProxyInfo::default() }) }
    }

    pub fn info(&self) -> ProxyInfo {
        self.record.lock().clone()
    }

    pub fn answers_for(&self, host: &str) -> bool {
        self.names.iter().any(|name| name.eq_ignore_ascii_case(host))
    }

    pub fn note_request(&self) {
        self.record.lock().requests += 1;
    }

    /// Notes that a host was refused, and returns the cause with its fix.
    pub fn refuse(&self, host: &str) -> String {
        let host = text::printable(&text::shortened(host, 253));
        let cause = format!(
            "the proxy refused {host}. To let the app reach it, give --allow-outbound {host}. To have the mock answer \
             for it, make it an institution's `domain` or one of a provider's `hosts`, and start again"
        );
        if remember(&mut self.record.lock().refused, &host) {
            tracing::warn!("{cause}");
        }
        cause
    }

    /// Notes that a client ended the TLS handshake for one of the proxy's own names.
    pub fn note_distrust(&self, host: &str) {
        if remember(&mut self.record.lock().distrusted, host) {
            tracing::warn!("a client broke off TLS with the proxy for {host}. Have it trust ca.pem in $MOCKIDP_EXPORT");
        }
    }
}

/// Returns whether the host was added.
fn remember(hosts: &mut Vec<String>, host: &str) -> bool {
    let is_added = hosts.len() < REMEMBERED_HOSTS && !hosts.iter().any(|known| known == host);
    hosts.extend(is_added.then(|| host.to_owned()));
    is_added
}
