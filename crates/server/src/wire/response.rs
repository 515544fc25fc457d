//! Turns an [`Answer`] into the response that hyper sends.

use std::io;

use bytes::Bytes;
use http_body_util::{BodyExt, Full, combinators::UnsyncBoxBody};
use mockidp_core::Answer;

pub type Response = http::Response<UnsyncBoxBody<Bytes, io::Error>>;

pub fn whole(answer: Answer) -> Response {
    with_body(answer, |bytes| Full::new(bytes).map_err(|never| match never {}).boxed_unsync())
}

pub fn with_body(answer: Answer, body: impl FnOnce(Bytes) -> UnsyncBoxBody<Bytes, io::Error>) -> Response {
    let mut response = Response::new(body(answer.body.into_bytes().into()));
    (*response.status_mut(), *response.headers_mut()) = (answer.status, answer.headers);
    response
}
