//! Takes off what saving, pasting and transport put around a message, one layer at a time.

use mockidp_browser::Document;
use mockidp_core::{Params, json_keys, text::trimmed};
use mockidp_keys::{WrongForm, is_web_page, jws};
use mockidp_saml::xml;
use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::{Message, binary};

/// No real paste has more layers than this.
const MOST_LAYERS: usize = 8;
const QUOTES: [char; 7] = ['"', '\'', '`', '“', '”', '‘', '’'];
/// A callback has at least one of these.
const OF_A_CALLBACK: [&str; 5] = ["code", "error", "id_token", "access_token", "state"];
const UNKNOWN: &str = "it is not an ID token, a token response or error, a callback URL, a SAML response, a HAR file, \
                       a JWKS, metadata or a certificate. If it is one of those, copy all of it and nothing else";

/// What is left when one layer has come off.
enum Layer {
    Message(Message),
    Inner(String),
}

pub fn recognize(text: &str) -> Result<Message, String> {
    let mut text = text.to_owned();
    for _ in 0..MOST_LAYERS {
        match peel(&unwrapped(&text))? {
            Layer::Message(message) => return Ok(message),
            Layer::Inner(inner) => text = inner,
        }
    }
    Err(UNKNOWN.into())
}

/// Removes the marks of a quoted email, a Markdown code fence, and the space around the text.
pub fn unwrapped(text: &str) -> String {
    let mut lines: Vec<_> = trimmed(text).lines().collect();
    if lines.iter().all(|line| line.starts_with('>')) {
        lines = lines.iter().map(|line| line.trim_start_matches(['>', ' '])).collect();
    }
    if let [first, inner @ .., last] = lines.as_slice()
        && first.starts_with("```")
        && last.trim() == "```"
    {
        lines = inner.to_vec();
    }
    trimmed(&lines.join("\n")).to_owned()
}

fn peel(text: &str) -> Result<Layer, String> {
    if text.is_empty() {
        return Err("it is empty".into());
    }
    if let Some(inner) = within_quotes(text).or_else(|| within_http(text)) {
        return Ok(Layer::Inner(inner));
    }
    if text.starts_with('{') {
        return json(text);
    }
    if text.starts_with('<') {
        return markup(text);
    }
    if text.contains("-----BEGIN ") {
        return binary(text.as_bytes()).unwrap_or(Err(WrongForm::NoCertificate.to_string())).map(Layer::Message);
    }
    let unbroken: String = text.split(is_gap).collect();
    if unbroken.starts_with("ey") && unbroken.contains('.') && !unbroken.contains(['%', '&']) {
        return token(unbroken).map(Layer::Message);
    }
    if let Some(layer) = of_parameters(parameters_in(text)) {
        return layer;
    }
    if let Some(bytes) = xml::from_base64(&padded(&unbroken)) {
        if let Some(inner) = xml::decode(&bytes).ok().filter(|inner| trimmed(inner).starts_with(['<', '{'])) {
            return Ok(Layer::Inner(inner));
        }
        if let Some(found) = binary(&bytes) {
            return found.map(Layer::Message);
        }
    }
    if let Some(value) = after_label(text) {
        return Ok(Layer::Inner(value));
    }
    match percent_decode_str(&unbroken).decode_utf8() {
        Ok(decoded) if decoded != unbroken => Ok(Layer::Inner(decoded.into_owned())),
        _ => Err(UNKNOWN.into()),
    }
}

/// Chat programs and web pages put invisible characters into long words, so that those can wrap.
fn is_gap(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{200b}' | '\u{ad}' | '\u{feff}')
}

/// Makes standard, padded base64 of the form that URLs use.
fn padded(base64: &str) -> String {
    let bare = base64.trim_end_matches('=').replace('-', "+").replace('_', "/");
    let padding = "=".repeat(bare.len().next_multiple_of(4) - bare.len());
    bare + &padding
}

/// Returns the text of a string from a log, a debugger or a chat.
fn within_quotes(text: &str) -> Option<String> {
    let text = text.trim_end_matches([',', ';']);
    let inner = text.strip_prefix(QUOTES)?.strip_suffix(QUOTES)?;
    // `"id_token": "…"` begins and ends with a quote too.
    let is_labelled = !inner.starts_with(['{', '<']) && inner.contains("\":");
    (!is_labelled).then(|| serde_json::from_str(text).unwrap_or_else(|_| inner.to_owned()))
}

/// Returns what matters of a whole HTTP message: the place that it redirects to, its body, or else what it asks for.
fn within_http(text: &str) -> Option<String> {
    let first = text.lines().next()?.trim_end();
    let target = first.rsplit_once(" HTTP/").and_then(|(start, _)| start.split_once(' ')).map(|(_, target)| target);
    if !first.starts_with("HTTP/") && target.is_none() {
        return None;
    }
    let (head, body) = text.split_once("\n\n").unwrap_or((text, ""));
    let mut headers = head.lines().filter_map(|line| line.split_once(':'));
    let location = headers.find(|(name, _)| name.eq_ignore_ascii_case("location")).map(|(_, value)| value);
    location.or(Some(body).filter(|body| !body.is_empty())).or(target).map(str::to_owned)
}

/// Returns the value of `name: value`, `name=value` or `Bearer value`, without any labelled lines after it.
fn after_label(text: &str) -> Option<String> {
    let (label, rest) = text.split_once([':', '=']).or_else(|| text.split_once(' '))?;
    if label.len() > 40 || label.contains('%') || trimmed(rest).trim_matches('=').is_empty() {
        return None;
    }
    let mut lines = trimmed(rest).lines();
    let first = lines.next()?;
    let is_of_value = |line: &&str| first.starts_with(['{', '<']) || !line.contains(':');
    Some([first].into_iter().chain(lines.take_while(is_of_value)).collect::<Vec<_>>().join("\n"))
}

fn json(text: &str) -> Result<Layer, String> {
    let object = match serde_json::from_str(text) {
        Ok(Value::Object(object)) => object,
        Ok(_) => return Err(UNKNOWN.into()),
        Err(error) if error.is_eof() => return Err("it is JSON that is cut short. Copy all of it".into()),
        Err(error) if text.contains(['“', '”']) => {
            return Err(format!("it is not valid JSON: {error}. An editor may have made its quotes curly"));
        }
        Err(error) => return Err(format!("it is not valid JSON: {error}")),
    };
    json_keys::check_unique(text)?;
    Ok(match object.get("SAMLResponse").and_then(Value::as_str) {
        Some(response) => Layer::Inner(response.to_owned()),
        None => Layer::Message(Message::Json(object)),
    })
}

/// Reads XML, the page whose form posts a message to the app, or a link in angle brackets.
fn markup(text: &str) -> Result<Layer, String> {
    if text.starts_with("<http") && text.ends_with('>') {
        return Ok(Layer::Inner(text.trim_matches(['<', '>']).to_owned()));
    }
    if !is_web_page(text) && !text.get(..5).is_some_and(|tag| tag.eq_ignore_ascii_case("<form")) {
        return Ok(Layer::Message(Message::Xml(text.to_owned())));
    }
    let mut messages = Document::parse(text).forms.into_iter().filter_map(|form| of_parameters(Params(form.fields)));
    messages.next().unwrap_or_else(|| Err("it is a web page, and no form on it posts a sign-in's result".into()))
}

fn token(compact: String) -> Result<Message, String> {
    match compact.matches('.').count() {
        2 if jws::decode(&compact).is_some() => Ok(Message::Token(compact)),
        1 | 2 => Err("it is a JWT that is damaged or cut short. Copy all three of its parts".into()),
        _ => Err("it is an encrypted JWT, which cannot be opened here, or several JWTs. Give one signed token".into()),
    }
}

/// Reads the parameters of a URL or a form body, which may be wrapped, escaped as HTML, or part of a curl command.
pub fn parameters_in(text: &str) -> Params {
    let joined = text.lines().map(str::trim).collect::<String>().replace("&amp;", "&");
    let arguments = if joined.starts_with("curl ") { joined.replace(['\'', '"'], "&") } else { joined };
    let pairs = arguments.split_once(['?', '#']).map_or(arguments.as_str(), |(_, pairs)| pairs);
    let mut parameters = Params::from_form(pairs.replace('#', "&").as_bytes());
    parameters.0.retain(|(name, _)| !name.is_empty());
    parameters
}

/// Returns the message that a browser carries in these parameters, if they hold one.
pub fn carried_in(parameters: Params) -> Option<Result<Message, String>> {
    Some(of_parameters(parameters)?.and_then(|layer| match layer {
        Layer::Message(message) => Ok(message),
        Layer::Inner(inner) => recognize(&inner),
    }))
}

fn of_parameters(parameters: Params) -> Option<Result<Layer, String>> {
    let has = |name: &str| parameters.0.iter().any(|(own, _)| own == name);
    if let Some(response) = parameters.get("SAMLResponse") {
        // Base64 that was never URL-encoded has just had each `+` read as a space.
        return Some(Ok(Layer::Inner(response.trim_matches(QUOTES).replace(' ', "+"))));
    }
    if has("SAMLRequest") || has("response_type") || has("grant_type") {
        return Some(Err("it is the app's request. Give the provider's answer to it".into()));
    }
    if let [(name, value)] = parameters.0.as_slice()
        && name == "id_token"
    {
        return Some(Ok(Layer::Inner(value.clone())));
    }
    OF_A_CALLBACK.into_iter().any(has).then(|| Ok(Layer::Message(Message::Callback(parameters.0.clone()))))
}
