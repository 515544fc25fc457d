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
    /// What the host in `requested` is to the mock.
    pub requested_host: HostRole,
    /// Whether a proxy seems to have put the mock's inner address in place of the one that its client used.
    pub is_requested_inner: bool,
}

/// What a host name is to the mock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum HostRole {
    /// The mock gives this host out in its own URLs.
    #[default]
    Advertised,
    /// The mock gives it to apps, and another to browsers.
    ForAppsOnly,
    Other,
}

impl Addresses {
    /// Returns the base URL to which the forms of this request's answer post.
    pub fn for_forms(&self) -> &str {
        if self.is_requested_inner { &self.browser } else { &self.requested }
    }

    /// The path of a base URL, which is empty or starts with a slash.
    pub fn path(base_url: &str) -> &str {
        base_url.match_indices('/').nth(2).map_or("", |(start, _)| &base_url[start..])
    }

    /// The host of a base URL, without its port. An IPv6 address keeps its brackets.
    pub fn host(base_url: &str) -> &str {
        let authority = base_url.split('/').nth(2).unwrap_or("");
        authority.rsplit_once(':').filter(|(_, port)| !port.ends_with(']')).map_or(authority, |(host, _)| host)
    }
}
