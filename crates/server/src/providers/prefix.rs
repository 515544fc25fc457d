//! Serves the providers under the path of their public URL, whether a proxy strips that path or keeps it.

use mockidp_core::{Addresses, Request};
use mockidp_oidc::OAUTH_METADATA;

use super::path::ProviderPath;
use crate::state::{HEALTH, World, is_toolkit_route};

/// Takes a prefix that a proxy kept off the request's path, and makes it part of the base URL.
pub fn remove_kept_prefix(world: &World, request: &mut Request, addresses: &mut Addresses) {
    let prefixes = [&addresses.requested, &addresses.public, &addresses.browser].map(|url| Addresses::path(url));
    let shortened = prefixes.into_iter().find_map(|prefix| Some((without(prefix, &request.path)?, prefix.to_owned())));
    // A prefix can be spelled like the start of a path of the mock's own, such as /api.
    let Some((path, prefix)) = shortened.filter(|_| !is_served(world, &request.path, &addresses.requested)) else {
        return;
    };
    request.path = path;
    if Addresses::path(&addresses.requested).is_empty() {
        addresses.requested.push_str(&prefix);
    }
}

fn without(prefix: &str, path: &str) -> Option<String> {
    if prefix.is_empty() {
        return None;
    }
    // RFC 8414, section 3.1, puts the issuer's whole path after the well-known one.
    let (before, rest) = path.strip_prefix(OAUTH_METADATA).map_or(("", path), |rest| (OAUTH_METADATA, rest));
    let after = rest.strip_prefix(prefix).filter(|after| after.is_empty() || after.starts_with('/'))?;
    let shortened = [before, after].concat();
    Some(if shortened.is_empty() { "/".into() } else { shortened })
}

fn is_served(world: &World, path: &str, base_url: &str) -> bool {
    let asked = ProviderPath::new(path);
    path == HEALTH
        || is_toolkit_route(path)
        || world.routes.is_sign_in(path)
        || mockidp_saml::Route::of(asked.rest()).is_some()
        || world.routes.find_declared(asked.rest(), base_url).is_some()
}
