//! Finds the messages of a sign-in in a browser's recording (HTTP Archive 1.2).

use mockidp_core::{Params, limits};
use mockidp_saml::xml;
use serde::Deserialize;

use super::{Context, Found, Message, check_size, paste};
use crate::time::parse_time;

const HELD_AGAINST: [&str; 4] = ["client_id", "redirect_uri", "state", "nonce"];

#[derive(Deserialize)]
struct Har {
    log: Log,
}

#[derive(Deserialize)]
struct Log {
    entries: Vec<Entry>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Entry {
    started_date_time: Option<String>,
    request: Request,
    response: Option<Response>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Request {
    url: String,
    post_data: Option<PostData>,
}

#[derive(Deserialize)]
struct PostData {
    text: Option<String>,
    params: Option<Vec<Pair>>,
}

#[derive(Deserialize)]
struct Pair {
    name: String,
    value: Option<String>,
}

#[derive(Deserialize)]
struct Response {
    #[serde(rename = "redirectURL")]
    redirect_url: Option<String>,
    headers: Option<Vec<Pair>>,
    content: Option<Content>,
}

#[derive(Deserialize)]
struct Content {
    text: Option<String>,
    encoding: Option<String>,
}

pub fn is_har(text: &str) -> bool {
    text.starts_with('{') && text.contains("\"log\"") && text.contains("\"entries\"")
}

pub fn read(text: &str) -> Result<Vec<Found>, String> {
    // The parser's own message may quote a value.
    let har: Har = serde_json::from_str(text).map_err(|error| {
        format!("it is a HAR file that is damaged or cut short, at line {}, column {}", error.line(), error.column())
    })?;
    let mut recording = Recording::default();
    for (number, entry) in (1..).zip(&har.log.entries) {
        recording.read(number, entry).map_err(|cause| format!("entry {number} of the HAR file: {cause}"))?;
    }
    let unanswered = recording.requests.into_iter().filter(|request| !request.is_answered);
    recording.found.extend(unanswered.map(|request| Found { message: Message::Unanswered, context: request.context }));
    if recording.found.is_empty() {
        return Err(
            "the HAR file holds no callback, token response or SAML response. Turn on \"Preserve log\", record \
                    the whole sign-in, and save it with its content and its sensitive data"
                .into(),
        );
    }
    Ok(recording.found)
}

/// What the entries so far have shown.
#[derive(Default)]
struct Recording {
    found: Vec<Found>,
    /// The authorize requests, oldest first.
    requests: Vec<Asked>,
    /// The codes that callbacks brought, each with the request that it answers.
    codes: Vec<(String, Params)>,
}

/// An authorize request.
struct Asked {
    /// Those of its parameters that the answer is held against.
    parameters: Params,
    context: Context,
    is_answered: bool,
}

impl Recording {
    fn read(&mut self, number: usize, entry: &Entry) -> Result<(), String> {
        let (url, posted) = (&entry.request.url, entry.request.posted());
        let time = entry.started_date_time.as_deref().and_then(|time| parse_time(time).ok());
        let context = |url: &str| Context { entry: Some(number), url: Some(bare(url).to_owned()), time, asked: None };
        if posted.get("grant_type").is_some() {
            return self.read_token_response(entry, &posted, context(url));
        }
        self.read_parameters(query_of(url), context(url))?;
        self.read_parameters(posted, context(url))?;
        // A fragment shows only in the redirect, and a callback that the browser never opened does too.
        match entry.redirect() {
            Some(target) => self.read_parameters(query_of(target), context(target)),
            None => Ok(()),
        }
    }

    fn read_parameters(&mut self, parameters: Params, mut context: Context) -> Result<(), String> {
        let has = |name: &str| parameters.get(name).is_some();
        if has("response_type") && has("client_id") {
            return self.note_request(parameters, context);
        }
        if let Some(response) = parameters.get("SAMLResponse") {
            check_size(response)?;
        } else {
            if !(has("code") || has("error") || has("id_token") || has("access_token")) {
                return Ok(());
            }
            context.asked = self.answer_request(&parameters, context.url.as_deref());
            // Other pages have a `code` or an `error` of their own.
            if !(context.asked.is_some() || has("state") || has("id_token")) {
                return Ok(());
            }
            self.codes.extend(parameters.get("code").map(str::to_owned).zip(context.asked.clone()));
        }
        paste::carried_in(parameters).map_or(Ok(()), |message| self.add(message?, context))
    }

    /// A provider may pass one request from page to page, and that counts once.
    fn note_request(&mut self, mut parameters: Params, context: Context) -> Result<(), String> {
        parameters
            .0
            .retain(|(name, value)| HELD_AGAINST.contains(&name.as_str()) && value.len() <= limits::PARAMETER_BYTES);
        parameters.0.sort();
        parameters.0.dedup_by(|later, earlier| later.0 == earlier.0);
        if self.requests.iter().all(|earlier| earlier.parameters != parameters) {
            self.requests.push(Asked { parameters, context, is_answered: false });
        }
        check_count(self.requests.len())
    }

    /// Finds the request for this address that has the callback's `state`, or else the latest for this address.
    /// Marks that request as answered, and returns its parameters.
    fn answer_request(&mut self, callback: &Params, url: Option<&str>) -> Option<Params> {
        let for_here =
            self.requests.iter_mut().filter(|request| request.parameters.get("redirect_uri").map(bare) == url);
        let request = for_here.max_by_key(|request| request.parameters.get("state") == callback.get("state"))?;
        request.is_answered = true;
        Some(request.parameters.clone())
    }

    fn read_token_response(&mut self, entry: &Entry, posted: &Params, mut context: Context) -> Result<(), String> {
        let Some(body) = entry.body() else { return self.add(Message::Unrecorded, context) };
        check_size(&body)?;
        let redeemed = self.codes.iter().rev().find(|(code, _)| Some(code.as_str()) == posted.get("code"));
        context.asked = redeemed.map(|(_, request)| request.clone());
        self.add(serde_json::from_str(&body).map_or(Message::Unrecorded, Message::Json), context)
    }

    /// A redirect and the request that follows it carry the same message, which counts once.
    fn add(&mut self, message: Message, context: Context) -> Result<(), String> {
        if self.found.last().is_none_or(|last| last.message != message) {
            self.found.push(Found { message, context });
        }
        check_count(self.found.len().max(self.codes.len()))
    }
}

impl Request {
    fn posted(&self) -> Params {
        let Some(PostData { text, params }) = &self.post_data else { return Params::default() };
        let text = text.clone().filter(|text| !text.is_empty()).unwrap_or_else(|| {
            let pair = |pair: &Pair| format!("{}={}", pair.name, pair.value.as_deref().unwrap_or_default());
            params.iter().flatten().map(pair).collect::<Vec<_>>().join("&")
        });
        if text.len() > 2 * limits::BODY_BYTES && !text.contains("SAMLResponse=") {
            return Params::default();
        }
        serde_json::from_str(&text).map_or_else(|_| Params::from_form(text.as_bytes()), |json| Params::from_json(&json))
    }
}

impl Entry {
    /// Some recorders leave the fragment out of `redirectURL`.
    fn redirect(&self) -> Option<&str> {
        let response = self.response.as_ref()?;
        let location = response.headers.iter().flatten().find(|header| header.name.eq_ignore_ascii_case("location"));
        let location = location.and_then(|header| header.value.as_deref()).filter(|url| url.contains("://"));
        location.or(response.redirect_url.as_deref())
    }

    fn body(&self) -> Option<String> {
        let Content { text, encoding } = self.response.as_ref()?.content.as_ref()?;
        if encoding.as_deref() == Some("base64") {
            return String::from_utf8(xml::from_base64(text.as_ref()?)?).ok();
        }
        text.clone()
    }
}

fn check_count(count: usize) -> Result<(), String> {
    if count > limits::INSPECTED_MESSAGES {
        return Err(format!("the file has over {} messages of sign-ins. Record fewer", limits::INSPECTED_MESSAGES));
    }
    Ok(())
}

/// Returns a URL without its query and fragment.
fn bare(url: &str) -> &str {
    url.split(['?', '#']).next().unwrap_or(url)
}

fn query_of(url: &str) -> Params {
    if bare(url) == url || url.len() > limits::BODY_BYTES { Params::default() } else { paste::parameters_in(url) }
}
