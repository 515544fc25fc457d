//! A blocking HTTP client that follows no redirect.

use std::sync::LazyLock;

use mockidp::MockIdp;
use openidconnect::{HttpRequest, HttpResponse, http};
use serde_json::Value;
use url::Url;

static RUNTIME: LazyLock<tokio::runtime::Runtime> = LazyLock::new(|| tokio::runtime::Runtime::new().unwrap());
static CLIENT: LazyLock<reqwest::Client> = LazyLock::new(|| {
    reqwest::Client::builder()
        .no_proxy()
        .tls_certs_only([])
        .redirect(reqwest::redirect::Policy::none())
        .build()
        .unwrap()
});

pub fn send(request: HttpRequest) -> Result<HttpResponse, reqwest::Error> {
    RUNTIME.block_on(async {
        let response = CLIENT.execute(request.try_into()?).await?;
        let (status, headers) = (response.status(), response.headers().clone());
        let mut whole = HttpResponse::new(response.bytes().await?.into());
        (*whole.status_mut(), *whole.headers_mut()) = (status, headers);
        Ok(whole)
    })
}

pub fn get(url: &str) -> Result<HttpResponse, reqwest::Error> {
    send(http::Request::get(url).body(Vec::new()).unwrap())
}

/// Plays the browser at an authorize URL, and returns the code that the callback would get.
pub fn code_from(url: &str) -> String {
    let callback = Url::parse(get(url).unwrap().headers()["location"].to_str().unwrap()).unwrap();
    callback.query_pairs().find(|(name, _)| name == "code").unwrap().1.into_owned()
}

/// Makes a call of the control API that must succeed, and returns its JSON, or null.
pub fn control(mock: &MockIdp, method: &str, path: &str, body: Option<Value>) -> Value {
    let request = http::Request::builder().method(method).uri(format!("{}/control/v1/{path}", mock.console_url()));
    let body = body.map(|json| json.to_string().into_bytes()).unwrap_or_default();
    let answer = send(request.body(body).unwrap()).unwrap();
    assert!(answer.status().is_success(), "{method} {path}: {}", String::from_utf8_lossy(answer.body()));
    serde_json::from_slice(answer.body()).unwrap_or_default()
}
