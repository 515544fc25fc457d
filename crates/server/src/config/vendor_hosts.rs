//! The host names in the vendors' documents, at which the providers answer under `--proxy`.

use indexmap::IndexMap;
use mockidp_core::Object;
use serde_json::{Value, json};

/// Each provider's production host comes first. Candescent's last one is its issuer, where libraries look for discovery.
const VENDOR_HOSTS: [(&str, &[&str]); 3] = [
    (
        "candescent",
        &["api.candescent.com", "api.stage.candescent.com", "api.sandbox.candescent.com", "www.digitalinsight.com"],
    ),
    ("oneid", &["controller.myoneid.co.uk", "controller.sandbox.myoneid.co.uk"]),
    ("credicorp", &["sso.credicorp.co.uk"]),
];

/// Adds each vendor's hosts to its provider's `hosts`, less those that the config gives to a provider already.
pub fn add_vendor_hosts(overrides: &mut IndexMap<String, Object>) {
    let lists = overrides.values().filter_map(|table| table.get("hosts")?.as_array());
    let taken: Vec<_> = lists.flatten().filter_map(Value::as_str).map(str::to_ascii_lowercase).collect();
    for (provider, hosts) in VENDOR_HOSTS {
        let table = overrides.entry(provider.to_owned()).or_default();
        if let Some(own) = table.entry("hosts").or_insert(json!([])).as_array_mut() {
            own.extend(hosts.iter().filter(|host| !taken.iter().any(|other| other == *host)).map(|host| json!(host)));
        }
    }
}
