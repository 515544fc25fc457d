//! Works out what a file holds.

mod har;
mod paste;

use mockidp_core::{Object, Params, limits};
use mockidp_keys::{WrongForm, certificates_in};
use mockidp_saml::xml;

/// Something that can be inspected.
#[derive(PartialEq)]
pub enum Message {
    /// A JWT in compact form.
    Token(String),
    Json(Object),
    Xml(String),
    /// The parameters that a browser brought back from an OpenID provider.
    Callback(Vec<(String, String)>),
    /// Each certificate as DER.
    Certificates(Vec<Vec<u8>>),
    /// The answer to a token request in a HAR file, whose body is missing or is not JSON.
    Unrecorded,
    /// An authorize request in a HAR file, after which no callback came.
    Unanswered,
}

/// A message, and what a recording shows of its circumstances.
pub struct Found {
    pub message: Message,
    pub context: Context,
}

/// All of this is known only from a HAR file.
#[derive(Clone, Default)]
pub struct Context {
    /// The entry's number, counted from 1.
    pub entry: Option<usize>,
    /// Where the request went, without its query.
    pub url: Option<String>,
    pub time: Option<i64>,
    /// The parameters of the authorize request that the message answers.
    pub asked: Option<Params>,
}

impl Context {
    pub fn asked_with(&self, name: &str) -> Option<&str> {
        self.asked.as_ref()?.get(name)
    }
}

/// Returns each message in a file. There is at least one.
pub fn read(file: &[u8]) -> Result<Vec<Found>, String> {
    let alone = |message| vec![Found { message, context: Context::default() }];
    let text = match xml::decode(file) {
        Ok(text) => text,
        Err(cause) => return binary(file).unwrap_or(Err(cause)).map(alone),
    };
    let text = paste::unwrapped(&text);
    if har::is_har(&text) {
        return har::read(&text);
    }
    check_size(&text)?;
    paste::recognize(&text).map(alone)
}

/// Reads a certificate in DER, or names the kind of key file that the bytes are.
fn binary(bytes: &[u8]) -> Option<Result<Message, String>> {
    match certificates_in(bytes) {
        Ok(chain) => Some(Ok(Message::Certificates(chain))),
        Err(WrongForm::NoCertificate | WrongForm::Empty | WrongForm::Json | WrongForm::Xml | WrongForm::WebPage) => {
            None
        }
        Err(form) => Some(Err(form.to_string())),
    }
}

fn check_size(message: &str) -> Result<(), String> {
    if message.len() > limits::BODY_BYTES {
        return Err(format!("it is over {} MiB, which only a HAR file may be", limits::BODY_BYTES >> 20));
    }
    Ok(())
}
