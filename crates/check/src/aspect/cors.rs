//! What a browser makes of a back end's CORS headers, for a request with no cookies (Fetch, sections 4.8 and 4.9).

use mockidp_api::InstitutionInfo;
use mockidp_text as text;
use reqwest::header::{ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_ORIGIN, HeaderName};
use url::Url;

use crate::{net, visitor::Page};

/// Returns the origins at which a back end may expect an institution's pages, given the mock's address for browsers.
pub fn origins_of(institution: &InstitutionInfo, mock: &Url) -> Vec<String> {
    let port = mock.port().map(|port| format!(":{port}")).unwrap_or_default();
    let scheme = mock.scheme();
    let mut origins = Vec::new();
    if let Some(domain) = institution.domain.as_deref().map(str::to_lowercase) {
        origins.extend([format!("{scheme}://{domain}{port}"), format!("https://{domain}"), format!("http://{domain}")]);
    }
    origins.push(mock.origin().ascii_serialization());
    if net::is_local(mock) {
        origins.extend(["localhost", "127.0.0.1"].map(|host| format!("{scheme}://{host}{port}")));
    }
    origins.into_iter().collect::<indexmap::IndexSet<_>>().into_iter().collect()
}

/// Returns why a browser would not send `header` after this preflight, if it would not. GET and POST need no mention.
pub fn check_preflight(page: &Page, origin: &str, header: &str) -> Result<(), String> {
    if !page.status.is_success() {
        return Err(format!("it has the status {}", page.status.as_u16()));
    }
    check_origin(page, origin)?;
    let allowed = joined(page, &ACCESS_CONTROL_ALLOW_HEADERS);
    if !allowed.split(',').any(|name| name.trim() == "*" || name.trim().eq_ignore_ascii_case(header)) {
        return Err(format!("its Access-Control-Allow-Headers lacks {header}"));
    }
    Ok(())
}

/// Returns why a browser would hide this answer from a page at `origin`, if it would.
pub fn check_origin(page: &Page, origin: &str) -> Result<(), String> {
    match joined(page, &ACCESS_CONTROL_ALLOW_ORIGIN).as_str() {
        allowed if allowed == "*" || allowed == origin => Ok(()),
        "" => Err("it has no Access-Control-Allow-Origin".into()),
        other => Err(format!("its Access-Control-Allow-Origin is {}", text::quoted(other))),
    }
}

/// A browser reads a repeated header as one list, so two equal origins match none.
fn joined(page: &Page, name: &HeaderName) -> String {
    page.headers.get_all(name).iter().map(net::header_text).collect::<Vec<_>>().join(", ")
}
