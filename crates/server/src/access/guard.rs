//! Keeps web pages and strangers away from all that reveals credentials, changes state or sends requests.

use mockidp_core::{Addresses, Request, text};
use mockidp_keys::{random, same_secret, sha256};
use mockidp_oidc::{FORGER_CERTIFICATE, FORGER_JWKS};
use url::Url;

use super::outbound;
use crate::state::{Listeners, World};

pub const COOKIE: &str = "mockidp_admin";

pub enum Denial {
    Foreign(String),
    NoToken,
}

impl Denial {
    pub fn status(&self) -> u16 {
        match self {
            Self::Foreign(_) => 403,
            Self::NoToken => 401,
        }
    }

    pub fn cause(&self) -> &str {
        match self {
            Self::Foreign(cause) => cause,
            Self::NoToken => "the admin token is missing or wrong. Send Authorization: Bearer TOKEN",
        }
    }
}

pub fn admit(listeners: &Listeners, world: &World, request: &Request) -> Result<(), Denial> {
    refuse_foreign(listeners, world, request).map_err(Denial::Foreign)?;
    let Some(token) = &world.settings.admin_token else { return Ok(()) };
    if is_forgers_file(&request.path) {
        return Ok(());
    }
    let by_header = request.authorization("bearer").is_some_and(|sent| same_secret(sent, token));
    let by_cookie = request.cookie(COOKIE).is_some_and(|sent| same_secret(sent, &cookie_value(token)));
    if by_header || by_cookie { Ok(()) } else { Err(Denial::NoToken) }
}

/// A forged token links to these public keys, and the app that follows the link has no admin token.
fn is_forgers_file(path: &str) -> bool {
    let file = path.strip_prefix("/downloads/").and_then(|rest| rest.split_once('/'));
    file.is_some_and(|(_, name)| name == FORGER_JWKS || name == FORGER_CERTIFICATE)
}

fn refuse_foreign(listeners: &Listeners, world: &World, request: &Request) -> Result<(), String> {
    // The raw bytes count, so that a header which is not text is foreign rather than absent.
    let raw = |name| request.headers.get(name).map(|value| String::from_utf8_lossy(value.as_bytes()));
    let host = raw("host");
    if let Some(host) = host.as_ref().filter(|_| listeners.started_with.is_loopback_only())
        && !Url::parse(&format!("http://{host}")).is_ok_and(|url| url.username().is_empty() && is_ours(world, &url))
    {
        return Err(format!(
            "the host {} is not this machine. If it is, add --console-host with that name",
            text::quoted(host)
        ));
    }
    let Some(origin) = raw("origin") else { return Ok(()) };
    let ports = listeners.ports();
    let is_own_page = text::web_url(&origin).is_ok_and(|url| {
        let is_same = |host: &str| {
            Url::parse(&format!("{}://{host}", url.scheme())).is_ok_and(|own| own.origin() == url.origin())
        };
        let is_at_our_ports = is_ours(world, &url)
            && url.port_or_known_default().is_some_and(|own| own == ports.providers || own == ports.console);
        let is_named = url.host_str().is_some_and(|name| world.settings.console_host.iter().any(|own| own == name));
        host.is_some_and(|host| is_same(&host))
            || is_at_our_ports
            || (is_named && request.header("x-forwarded-host").is_some_and(is_same))
    });
    if is_own_page {
        Ok(())
    } else {
        Err(format!("the origin {} is foreign: other sites' pages may not use this route", text::quoted(&origin)))
    }
}

/// Derives the console's cookie from the admin token. Cookies ignore ports, so apps on the same host see the cookie,
/// and must not learn the token from it.
pub fn cookie_value(token: &str) -> String {
    random::spell(&sha256(format!("console cookie\0{token}").as_bytes()), random::ALPHANUMERIC)
}

fn is_ours(world: &World, url: &Url) -> bool {
    let settings = &world.settings;
    let mut configured = settings.public_url.iter().chain(&settings.browser_url).map(|own| Addresses::host(own));
    outbound::is_loopback(url)
        || outbound::is_listed(url, &settings.console_host)
        || outbound::is_listed(url, &settings.tls_name)
        || configured.any(|own| Some(own) == url.host_str())
}
