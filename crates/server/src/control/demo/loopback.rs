use std::time::Duration;

use http::{HeaderValue, Method};
use mockidp_core::{Addresses, Answer, Object, Request, scenario::Connection};

use crate::{
    providers::answer_as_provider,
    state::{Idp, World},
};

/// Where the demo app says that it lives. Nothing is ever sent there.
pub const ORIGIN: &str = "https://demo-app.example";
const TIMEOUT: Duration = Duration::from_secs(5);

/// Hands the requests of the demo's browser and app straight to the providers.
pub struct Loopback<'a> {
    pub idp: &'a Idp,
    pub world: World,
    pub addresses: &'a Addresses,
    /// The parameters that pick the user and the scenario.
    pub choices: Vec<(&'static str, String)>,
    /// The id of the flow that the last visit began.
    pub flow: Option<String>,
}

impl Loopback<'_> {
    /// Sends the browser's first request, which begins the flow.
    pub fn visit(&mut self, path: &str, params: &[(&str, &str)]) -> Result<Answer, String> {
        let mut query = form_urlencoded::Serializer::new(String::new());
        query.extend_pairs(params).extend_pairs(&self.choices);
        let request = Request { path: path.to_owned(), query: query.finish(), ..Request::default() };
        let answer = answer_as_provider(self.idp, &self.world, &request, self.addresses);
        self.flow = answer.headers.get("x-mockidp-flow").and_then(|id| id.to_str().ok()).map(str::to_owned);
        arrive(answer)
    }

    /// Sends a GET, or a POST if `form` is not empty. The answer must be a JSON object.
    pub fn fetch(
        &self,
        path: &str,
        headers: &[(&'static str, String)],
        form: &[(&str, &str)],
    ) -> Result<Object, String> {
        let mut request = Request { path: path.to_owned(), ..Request::default() };
        if !form.is_empty() {
            request.method = Method::POST;
            request.body = form_urlencoded::Serializer::new(String::new()).extend_pairs(form).finish().into();
            request.headers.insert("content-type", HeaderValue::from_static("application/x-www-form-urlencoded"));
        }
        for (name, value) in headers {
            request
                .headers
                .insert(*name, value.parse().map_err(|_| format!("the value for {name} cannot go in a header"))?);
        }
        let body = arrive(answer_as_provider(self.idp, &self.world, &request, self.addresses))?.body.into_bytes();
        serde_json::from_slice(&body).map_err(|error| format!("the answer is not a JSON object: {error}"))
    }
}

/// Waits as a client with a timeout would. A dropped connection or an error status becomes an error.
fn arrive(answer: Answer) -> Result<Answer, String> {
    if answer.delivery.delay > TIMEOUT {
        return Err(format!("no answer would come within the timeout of {} s", TIMEOUT.as_secs()));
    }
    std::thread::sleep(answer.delivery.delay);
    match answer.delivery.connection {
        Some(Connection::Hang) => Err("the connection closed with no answer".into()),
        Some(Connection::Reset) => Err("the connection was reset".into()),
        Some(Connection::Truncate) => Err("the answer stopped before its end".into()),
        None if answer.status.as_u16() < 400 => Ok(answer),
        None => {
            let body = String::from_utf8_lossy(&answer.body.into_bytes()).into_owned();
            Err(format!("the answer is {}: {}", answer.status, mockidp_core::text::shortened(&body, 200)))
        }
    }
}
