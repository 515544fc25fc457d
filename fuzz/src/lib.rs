//! A mock without sockets, for the fuzz targets that need one.

use std::{collections::HashMap, sync::Arc, sync::LazyLock};

use http::{HeaderName, HeaderValue};
use mockidp_core::{Addresses, Answer, Request, journal::Filter};
use mockidp_server::{ConfigSource, Idp, ServerSettings, Setup, World};

pub const CERTIFICATE: &str = include_str!("../seeds/certificate/sp.pem");
pub const SEED: &str = "fuzz";

pub static IDP: LazyLock<Arc<Idp>> = LazyLock::new(|| {
    let config = include_str!("../seeds/config/fuzzing.toml").replace("sp.pem", CERTIFICATE);
    let settings = ServerSettings { seed: Some(SEED.into()), ..ServerSettings::default() };
    Idp::open(Setup { config: ConfigSource::Text(config), settings }).expect("the config is valid")
});

/// Sends requests to the providers' port, then reads the journal back and resets the mock.
///
/// They are written as in HTTP, without the version, and with `---` lines between them. `$NAME` stands for the last
/// value that an answer gave to that parameter, JSON field or hidden input, so that a code or a token can be used.
pub fn converse(world: &World, script: &str) {
    let mut learned = HashMap::new();
    for written in script.split("\n---\n").take(12) {
        if let Some(request) = parse(&fill(written.trim_end_matches('\n'), &learned)) {
            learned.extend(values_in(send(world, &request)));
        }
    }
    finish();
}

pub fn send(world: &World, request: &Request) -> Answer {
    let url = || format!("http://{}", request.header("host").unwrap_or("localhost:9000"));
    let addresses =
        Addresses { public: url(), browser: url(), requested: url(), console: url(), ..Addresses::default() };
    mockidp_server::answer_as_provider(&IDP, world, request, &addresses)
}

/// Only a scenario may cause a server error.
pub fn finish() {
    for flow in IDP.flows(&Filter::default()) {
        let failed = flow.steps.iter().find(|step| step.response.status >= Some(500));
        assert!(flow.scenario.is_some() || failed.is_none(), "{failed:?}");
    }
    IDP.reset();
}

fn fill(written: &str, learned: &HashMap<String, String>) -> String {
    let names = ["access_token", "code", "id_token", "page", "refresh_token"];
    let known = names.into_iter().filter_map(|name| Some((name, learned.get(name)?)));
    known.fold(written.to_owned(), |text, (name, value)| text.replacen(&format!("${name}"), value, 2))
}

fn parse(written: &str) -> Option<Request> {
    let (head, body) = written.split_once("\n\n").unwrap_or((written, ""));
    let mut lines = head.lines();
    let (method, target) = lines.next()?.split_once(' ')?;
    let target: http::Uri = target.parse().ok()?;
    let header = |line: &str| {
        let (name, value) = line.split_once(':')?;
        Some((name.parse::<HeaderName>().ok()?, value.trim().parse::<HeaderValue>().ok()?))
    };
    Some(Request {
        method: method.parse().ok()?,
        path: target.path().into(),
        query: target.query().unwrap_or("").into(),
        headers: lines.filter_map(header).collect(),
        body: body.into(),
    })
}

fn values_in(answer: Answer) -> Vec<(String, String)> {
    if let Some(location) = answer.headers.get("location") {
        let query = location.as_bytes().rsplit(|byte| *byte == b'?').next().unwrap_or_default();
        return form_urlencoded::parse(query).into_owned().collect();
    }
    let body = String::from_utf8_lossy(&answer.body.into_bytes()).into_owned();
    match serde_json::from_str::<mockidp_core::Object>(&body) {
        Ok(object) => object.into_iter().map(|(name, value)| (name, mockidp_core::plain(&value))).collect(),
        Err(_) => ["page", "code"].into_iter().filter_map(|name| hidden_input(&body, name)).collect(),
    }
}

pub fn hidden_input(html: &str, name: &str) -> Option<(String, String)> {
    let (_, rest) = html.split_once(&format!("name=\"{name}\" value=\""))?;
    Some((name.to_owned(), rest.split_once('"')?.0.to_owned()))
}
