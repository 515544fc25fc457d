//! Turns an [`Answer`] into the response that hyper sends.

use std::io;

use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use http_body_util::{BodyExt, Full, StreamBody, combinators::UnsyncBoxBody};
use hyper::body::Frame;
use mockidp_core::Answer;

pub type Response = http::Response<UnsyncBoxBody<Bytes, io::Error>>;

pub fn whole(answer: Answer) -> Response {
    with_body(answer, |bytes| Full::new(bytes).map_err(|never| match never {}).boxed_unsync())
}

/// Sends the answer's own body, and then each of `parts` when the connection has room for it.
pub fn streamed(answer: Answer, parts: impl Stream<Item = Vec<u8>> + Send + 'static) -> Response {
    with_body(answer, |first| {
        let all = stream::iter([first]).chain(parts.map(Bytes::from));
        StreamBody::new(all.map(|bytes| Ok(Frame::data(bytes)))).boxed_unsync()
    })
}

pub fn with_body(answer: Answer, body: impl FnOnce(Bytes) -> UnsyncBoxBody<Bytes, io::Error>) -> Response {
    let mut response = Response::new(body(answer.body.into_bytes().into()));
    (*response.status_mut(), *response.headers_mut()) = (answer.status, answer.headers);
    response
}
