//! Keeps a step as a few flat texts, with secrets masked. Decoding waits until someone reads it.

use http::HeaderMap;
use indexmap::IndexMap;
use mockidp_keys::jws;
use serde_json::json;

use super::{AppliedFault, Note, RequestRecord, ResponseRecord, Step, mask::Mask};
use crate::{Object, Params, Request, Trace, limits, text};

/// One request and what was sent back.
pub struct Exchange<'a> {
    pub unix_millis: i64,
    pub base_url: &'a str,
    pub request: &'a Request,
    pub status: Option<u16>,
    pub headers: &'a HeaderMap,
    pub body: &'a [u8],
}

pub(super) struct StoredStep {
    pub endpoint: &'static str,
    pub bytes: usize,
    unix_millis: i64,
    method: http::Method,
    url: String,
    request: Message,
    status: Option<u16>,
    response: Message,
    documents: Vec<(&'static str, String)>,
    faults: Vec<AppliedFault>,
    refusal: Option<Note>,
    warnings: Vec<Note>,
}

impl StoredStep {
    pub fn new(trace: Trace, exchange: &Exchange<'_>) -> Self {
        let Request { method, path, query, headers, body } = exchange.request;
        let mask = Mask::new(&trace);
        let url = [exchange.base_url, path, if query.is_empty() { "" } else { "?" }, &mask.request(query)].concat();
        let request =
            Message { headers: flatten(headers, mask), body: bounded(&mask.request(&String::from_utf8_lossy(body))) };
        let shown = match std::str::from_utf8(exchange.body) {
            Ok(text) => bounded(&mask.response(text)),
            Err(_) => format!("({} bytes)", exchange.body.len()),
        };
        let response = Message { headers: flatten(exchange.headers, mask), body: shown };
        let Trace { endpoint, mut documents, faults, refusal, warnings, .. } = trace;
        for (_, document) in documents.iter_mut().filter(|(_, document)| document.len() > limits::JOURNAL_TEXT_BYTES) {
            *document = bounded(document);
        }
        let texts = [&url, &request.headers, &request.body, &response.headers, &response.body].into_iter();
        let texts =
            texts.chain(documents.iter().map(|(_, document)| document)).chain(faults.iter().map(|fault| &fault.change));
        let texts = texts.chain(warnings.iter().chain(&refusal).flat_map(|note| [&note.cause, &note.fix]));
        let bytes = size_of::<Self>() + texts.map(String::capacity).sum::<usize>();
        let (unix_millis, status) = (exchange.unix_millis, exchange.status);
        Self {
            endpoint,
            bytes,
            unix_millis,
            method: method.clone(),
            url,
            request,
            status,
            response,
            documents,
            faults,
            refusal,
            warnings,
        }
    }

    pub fn params(&self) -> Params {
        let mut params = Params::from_form(self.url.split_once('?').map_or("", |(_, query)| query).as_bytes());
        params.0.extend(match serde_json::from_str(&self.request.body) {
            Ok(object) => Params::from_json(&object).0,
            Err(_) => Params::from_form(self.request.body.as_bytes()).0,
        });
        params
    }

    pub fn to_record(&self, brief: bool) -> Step {
        let at = jiff::Timestamp::from_millisecond(self.unix_millis).unwrap_or_default();
        let mut step = Step {
            at: format!("{at:.3}"),
            endpoint: self.endpoint.to_owned(),
            request: RequestRecord {
                method: self.method.to_string(),
                url: self.url.clone(),
                ..RequestRecord::default()
            },
            response: ResponseRecord { status: self.status, ..ResponseRecord::default() },
            decoded: Object::new(),
            faults: self.faults.clone(),
            refusal: self.refusal.clone(),
            warnings: self.warnings.clone(),
        };
        if !brief {
            step.request.params = self.params().0.into_iter().collect();
            (step.request.headers, step.request.body) = self.request.unfold();
            (step.response.headers, step.response.body) = self.response.unfold();
            step.decoded = self.decoded();
        }
        step
    }

    fn decoded(&self) -> Object {
        let fields: Object = serde_json::from_str(&self.response.body).unwrap_or_default();
        let tokens = fields.iter().filter_map(|(name, value)| {
            let token = jws::decode(value.as_str()?)?;
            Some((name.clone(), json!({ "header": token.header, "claims": token.claims })))
        });
        tokens.chain(self.documents.iter().map(|(name, xml)| ((*name).to_owned(), xml.as_str().into()))).collect()
    }
}

struct Message {
    /// One `name: value` a line.
    headers: String,
    body: String,
}

impl Message {
    fn unfold(&self) -> (IndexMap<String, String>, String) {
        let mut headers = IndexMap::<String, String>::new();
        for (name, value) in self.headers.lines().filter_map(|line| line.split_once(": ")) {
            headers
                .entry(name.to_owned())
                .and_modify(|earlier| *earlier += &format!(", {value}"))
                .or_insert_with(|| value.to_owned());
        }
        (headers, self.body.clone())
    }
}

fn flatten(headers: &HeaderMap, mask: Mask) -> String {
    let mut lines =
        String::with_capacity(headers.iter().map(|(name, value)| name.as_str().len() + value.len() + 3).sum());
    for (name, value) in headers {
        lines.extend([
            name.as_str(),
            ": ",
            &mask.header(name.as_str(), &String::from_utf8_lossy(value.as_bytes())),
            "\n",
        ]);
    }
    lines
}

fn bounded(text: &str) -> String {
    let mut text = text::shortened(text, limits::JOURNAL_TEXT_BYTES);
    text.shrink_to_fit();
    text
}
