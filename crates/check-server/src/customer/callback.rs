//! The request that would take the customer back to Plaid. It is read, and never made.

use mockidp_browser::{Request, Secrets};
use url::Url;

/// Stands in the host, or ends the path, of each redirect URI that is wrong on purpose.
pub const WRONG: &str = "mockidp-wrong";

#[derive(Clone)]
pub struct Callback(pub Request);

/// Whether a request to this URL leaves the bank for the redirect URI, or for one that is wrong on purpose.
pub fn is_callback(url: &Url, redirect_url: &Url) -> bool {
    is_wrong(url) || (url.origin() == redirect_url.origin() && url.path() == redirect_url.path())
}

fn is_wrong(url: &Url) -> bool {
    url.host_str().is_some_and(|host| host.contains(WRONG)) || url.path().trim_end_matches('/').ends_with(WRONG)
}

impl Callback {
    pub fn goes_astray(&self) -> bool {
        is_wrong(&self.0.url)
    }

    /// Returns a parameter of the query, which is where Plaid reads them.
    pub fn get(&self, name: &str) -> Option<String> {
        let mut pairs = self.0.url.query_pairs();
        pairs.find(|(key, value)| key == name && !value.is_empty()).map(|(_, value)| value.into_owned())
    }

    /// Returns a parameter of the query, the fragment or a posted form.
    pub fn get_anywhere(&self, name: &str) -> Option<String> {
        self.all().into_iter().find(|(key, _)| key == name).map(|(_, value)| value)
    }

    fn all(&self) -> Vec<(String, String)> {
        let fragment = form_urlencoded::parse(self.0.url.fragment().unwrap_or_default().as_bytes());
        let in_url = self.0.url.query_pairs().into_owned().chain(fragment.into_owned());
        in_url.chain(self.0.fields().iter().cloned()).collect()
    }

    /// Names the parameters, and shows the values of those that describe an error.
    pub fn summary(&self, secrets: &Secrets) -> String {
        let describe = |(name, value): &(String, String)| match name.as_str() {
            "error" | "error_description" => format!("{name}={}", secrets.quote(value)),
            "code" | "state" | "iss" => name.clone(),
            _ => secrets.quote(name),
        };
        let parameters: Vec<_> = self.all().iter().take(8).map(describe).collect();
        let parameters = if parameters.is_empty() { "no parameters".into() } else { parameters.join(", ") };
        let way = if self.0.form.is_some() { "a form posted" } else { "a redirect" };
        format!("{way} to {} with {parameters}", secrets.url(&self.0.url))
    }
}
