//! Sends one request, and says why it got no page.

use std::time::Duration;

use reqwest::RequestBuilder;
use url::Url;

use crate::{Failure, Page, Response, net};

const PAGE_BYTES: usize = 8 << 20;

/// Sends one request, and reads its answer up to a bound.
pub async fn fetch(request: RequestBuilder, url: &Url, timeout: Duration) -> Result<Page, Failure> {
    Ok(fetch_response(request, timeout).await?.to_page(url))
}

pub(crate) async fn fetch_response(request: RequestBuilder, timeout: Duration) -> Result<Response, Failure> {
    let mut response = request.timeout(timeout).send().await.map_err(|error| failure(&error, timeout))?;
    let mut bytes = Vec::new();
    while bytes.len() < PAGE_BYTES
        && let Some(chunk) = response.chunk().await.map_err(|error| failure(&error, timeout))?
    {
        bytes.extend_from_slice(&chunk);
    }
    Ok(Response { status: response.status(), headers: response.headers().clone(), body: bytes })
}

fn failure(error: &reqwest::Error, timeout: Duration) -> Failure {
    if error.is_connect() || error.is_builder() {
        Failure::Unreachable(net::cause(error))
    } else if error.is_timeout() {
        Failure::TimedOut(timeout)
    } else {
        Failure::Dropped(net::cause(error))
    }
}
