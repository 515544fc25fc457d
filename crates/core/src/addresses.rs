//! Where the mock is reached, as one request sees it.

/// Base URLs, without a trailing slash.
#[derive(Clone, Debug, Default)]
pub struct Addresses {
    /// Where apps reach the providers.
    pub public: String,
    /// Where browsers reach the providers.
    pub browser: String,
    /// Where this request reached them.
    pub requested: String,
    pub console: String,
}

impl Addresses {
    /// The host of a base URL, without its port. An IPv6 address keeps its brackets.
    pub fn host(base_url: &str) -> &str {
        let authority = base_url.split('/').nth(2).unwrap_or("");
        authority.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).map_or(authority, |(host, _)| host)
    }
}
