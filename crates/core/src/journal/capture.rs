//! Keeps a step as flat text, with secrets masked. Decoding waits until someone reads it.

use std::borrow::Cow;

use http::HeaderMap;
use indexmap::IndexMap;
use mockidp_api::Endpoint;
use mockidp_keys::jws;
use serde_json::json;

use super::{AppliedFault, Note, RequestRecord, ResponseRecord, Step, mask::Mask};
use crate::{Object, Params, Request, Trace, limits, text, weight};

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
    pub endpoint: Endpoint,
    pub bytes: usize,
    unix_millis: i64,
    method: http::Method,
    status: Option<u16>,
    /// Each `Part` in turn, in one allocation. Headers are one `name: value` a line.
    text: String,
    ends: [usize; 5],
    documents: Vec<(&'static str, String)>,
    faults: Vec<AppliedFault>,
    refusal: Option<Note>,
    warnings: Vec<Note>,
}

#[derive(Clone, Copy)]
enum Part {
    Url,
    RequestHeaders,
    RequestBody,
    ResponseHeaders,
    ResponseBody,
}

impl StoredStep {
    pub fn new(trace: Trace, exchange: &Exchange<'_>) -> Self {
        let (text, ends) = flatten(exchange, Mask::new(&trace));
        let Trace { endpoint, mut documents, faults, refusal, warnings, .. } = trace;
        for (_, document) in documents.iter_mut().filter(|(_, document)| document.len() > limits::JOURNAL_TEXT_BYTES) {
            *document = bounded(document).into_owned();
        }
        let texts = documents
            .iter()
            .map(|(_, document)| document)
            .chain(faults.iter().flat_map(|fault| [&fault.change, &fault.scenario]));
        let texts = texts.chain(warnings.iter().chain(&refusal).flat_map(|note| [&note.cause, &note.fix]));
        let notes = size_of_val(faults.as_slice()) + size_of_val(warnings.as_slice());
        Self {
            endpoint,
            bytes: size_of::<Self>() + text.capacity() + weight::of_texts(texts) + notes,
            unix_millis: exchange.unix_millis,
            method: exchange.request.method.clone(),
            status: exchange.status,
            text,
            ends,
            documents,
            faults,
            refusal,
            warnings,
        }
    }

    pub fn has_faults(&self) -> bool {
        !self.faults.is_empty()
    }

    pub fn params(&self) -> Params {
        let (query, body) = (self.part(Part::Url).split_once('?').unwrap_or_default().1, self.part(Part::RequestBody));
        let mut params = Params::from_form(query.as_bytes());
        params.0.extend(match serde_json::from_str(body) {
            Ok(object) => Params::from_json(&object).0,
            Err(_) => Params::from_form(body.as_bytes()).0,
        });
        params
    }

    /// `decodable` is how many more bytes of JWTs may be decoded for this flow. Parsed JSON is many times its text.
    pub fn to_record(&self, brief: bool, decodable: &mut usize) -> Step {
        let at = jiff::Timestamp::from_millisecond(self.unix_millis).unwrap_or_default();
        let mut step = Step {
            at: format!("{at:.3}"),
            endpoint: self.endpoint,
            request: RequestRecord {
                method: self.method.to_string(),
                url: self.part(Part::Url).to_owned(),
                ..RequestRecord::default()
            },
            response: ResponseRecord { status: self.status, ..ResponseRecord::default() },
            decoded: Object::new(),
            faults: self.faults.clone(),
            refusal: self.refusal.clone(),
            warnings: self.warnings.clone(),
        };
        if !brief {
            step.request.params = self.params().0.into_iter().take(limits::NOTES_PER_STEP).collect();
            step.request.headers = self.headers(Part::RequestHeaders);
            step.request.body = self.part(Part::RequestBody).to_owned();
            step.response.headers = self.headers(Part::ResponseHeaders);
            step.response.body = self.part(Part::ResponseBody).to_owned();
            step.decoded = self.decoded(decodable);
        }
        step
    }

    fn decoded(&self, decodable: &mut usize) -> Object {
        let fields: Object = serde_json::from_str(self.part(Part::ResponseBody)).unwrap_or_default();
        let mut jwt = |text: &str| {
            let token = jws::decode(Some(text).filter(|text| text.len() <= *decodable)?)?;
            *decodable -= text.len();
            Some(json!({ "header": token.header, "claims": token.claims }))
        };
        let mut decoded: Object =
            fields.iter().filter_map(|(name, value)| Some((name.clone(), jwt(value.as_str()?)?))).collect();
        for (name, text) in &self.documents {
            decoded.insert((*name).to_owned(), jwt(text).unwrap_or_else(|| json!(text)));
        }
        decoded
    }

    fn part(&self, part: Part) -> &str {
        let start = (part as usize).checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[part as usize]]
    }

    fn headers(&self, part: Part) -> IndexMap<String, String> {
        let mut headers = IndexMap::<String, String>::new();
        for (name, value) in self.part(part).lines().filter_map(|line| line.split_once(": ")) {
            headers
                .entry(name.to_owned())
                .and_modify(|earlier| *earlier += &format!(", {value}"))
                .or_insert_with(|| value.to_owned());
        }
        headers
    }
}

/// The text of all parts, and where each ends.
fn flatten(exchange: &Exchange<'_>, mask: Mask) -> (String, [usize; 5]) {
    let Request { path, query, headers, body, .. } = exchange.request;
    let (query, body) = (mask.request(query), String::from_utf8_lossy(body));
    let body = mask.request(&body);
    let answer = match std::str::from_utf8(exchange.body) {
        Ok(text) => mask.response(text),
        Err(_) => format!("({} bytes)", exchange.body.len()).into(),
    };
    let (body, answer) = (bounded(&body), bounded(&answer));
    let url = [exchange.base_url, path, if query.is_empty() { "" } else { "?" }, &query];
    let lines = headers.iter().chain(exchange.headers).map(|(name, value)| name.as_str().len() + value.len() + 3);
    let mut text = String::with_capacity(lines.chain(url.map(str::len)).sum::<usize>() + body.len() + answer.len());
    let mut ends = [0; 5];
    text.extend(url);
    ends[Part::Url as usize] = text.len();
    for (first, headers, body) in
        [(Part::RequestHeaders, headers, body), (Part::ResponseHeaders, exchange.headers, answer)]
    {
        for (name, value) in headers {
            let value = String::from_utf8_lossy(value.as_bytes());
            text.extend([name.as_str(), ": ", &mask.header(name.as_str(), &value), "\n"]);
        }
        ends[first as usize] = text.len();
        text.push_str(&body);
        ends[first as usize + 1] = text.len();
    }
    (text, ends)
}

fn bounded(text: &str) -> Cow<'_, str> {
    if text.len() <= limits::JOURNAL_TEXT_BYTES {
        return text.into();
    }
    let mut text = text::shortened(text, limits::JOURNAL_TEXT_BYTES);
    text.shrink_to_fit();
    text.into()
}
