//! Plaid's side of a link: its authorization request, its token requests, and its calls with an access token.

use base64::{
    Engine,
    engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD},
};
use mockidp_browser::Request;
use mockidp_keys::{random, sha256};
use mockidp_report::Finding;
use mockidp_text as text;
use serde_json::Value;
use url::Url;

use crate::{
    Judged,
    answer::{Answer, Served},
    customer::{Callback, Customer, Ending, Goal, Walk},
    settings::Options,
    wire::{NoAnswer, Wire},
};

/// RFC 7636, section 4.1, allows no shorter verifier.
pub const VERIFIER_LENGTH: usize = 43;
const MOST_DOCUMENT_REDIRECTS: usize = 3;

/// Plaid, and what it has learned about the bank.
pub struct Plaid<'a> {
    pub options: &'a Options,
    pub wire: &'a Wire,
    pub customer: Customer<'a>,
    pub discovery: Option<Served>,
    pub auth: Auth,
    /// Set if the bank makes no link without PKCE.
    pub demanded_pkce: Option<Pkce>,
}

/// How the client's id and secret are sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Auth {
    Basic,
    /// Basic with both parts form-encoded first, as RFC 6749, section 2.3.1, has it. Servers differ on this.
    EncodedBasic,
    Post,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pkce {
    S256,
    Plain,
}

/// The parameters of a request, in order.
#[derive(Clone, Default)]
pub struct Parameters(pub Vec<(String, String)>);

pub struct Authorization {
    pub parameters: Parameters,
    pub state: String,
    pub verifier: Option<String>,
}

/// A code that the bank has issued.
#[derive(Clone, Default)]
pub struct Grant {
    pub code: String,
    pub verifier: Option<String>,
}

impl<'a> Plaid<'a> {
    pub fn new(options: &'a Options, wire: &'a Wire, customer: Customer<'a>) -> Self {
        Self { options, wire, customer, discovery: None, auth: Auth::Basic, demanded_pkce: None }
    }

    pub fn document(&self) -> Judged<&Served> {
        self.discovery.as_ref().ok_or_else(|| Finding::skipped("there is no discovery document"))
    }

    /// Returns a field of the discovery document.
    pub fn metadata(&self, field: &str) -> &Value {
        self.discovery.as_ref().map_or(&Value::Null, |document| &document.json[field])
    }

    pub async fn fetch_document(&self) -> Judged<Served> {
        self.fetch(self.options.discovery_url.clone(), "the request for the discovery document").await
    }

    /// Returns a URL from the discovery document, which may then be contacted.
    pub fn endpoint(&self, field: &str) -> Judged<Url> {
        let value = self.metadata(field);
        let Some(url) = value.as_str().and_then(|written| text::web_url(written).ok()) else {
            let fault = if value.is_null() { "missing" } else { "no whole http or https URL" };
            let answer = format!("{field} is {}", self.wire.secrets.value(value));
            return Err(Finding::fail(format!("the discovery document's {field} is {fault}")).after(answer));
        };
        self.wire.name(&url);
        Ok(url)
    }

    /// Whether a list in the discovery document holds this value.
    pub fn advertises(&self, field: &str, value: &str) -> bool {
        self.metadata(field).as_array().is_some_and(|list| list.iter().any(|each| each == value))
    }

    pub fn advertised_pkce(&self) -> Option<Pkce> {
        let methods = [Pkce::S256, Pkce::Plain];
        methods.into_iter().find(|method| self.advertises("code_challenge_methods_supported", method.name()))
    }

    /// Fetches a public document, through a few redirects.
    pub async fn fetch(&self, mut url: Url, what: &str) -> Judged<Served> {
        let mut redirects = 0;
        loop {
            let answer = self.wire.call(&Request::get(url), None).await.map_err(NoAnswer::breach)?;
            match &answer.page.location {
                Some(next) if redirects < MOST_DOCUMENT_REDIRECTS => url = next.clone(),
                _ => return answer.demand_json(what),
            }
            self.wire.name(&url);
            redirects += 1;
        }
    }

    /// Returns a new authorization request, which has PKCE only if the bank demands that.
    pub fn authorization(&self) -> Authorization {
        self.authorization_with(self.demanded_pkce)
    }

    pub fn authorization_with(&self, pkce: Option<Pkce>) -> Authorization {
        let (options, shape) = (self.options, &self.options.requirements.request);
        let state = shape.state.replace("{uuid}", &random::spell_uuid(&random::bytes::<32>()));
        let mut parameters = Parameters::of(&[
            ("response_type", "code"),
            ("client_id", &options.client_id),
            ("redirect_uri", &options.redirect_uri),
            ("scope", &options.scope),
            ("state", &state),
            ("prompt", &shape.authorize_prompt),
        ]);
        if let Some(audience) = &options.audience {
            parameters.add("audience", audience);
        }
        let Some(method) = pkce else { return Authorization { parameters, state, verifier: None } };
        let verifier = random::alphanumeric(VERIFIER_LENGTH);
        let challenge = match method {
            Pkce::S256 => URL_SAFE_NO_PAD.encode(sha256(verifier.as_bytes())),
            Pkce::Plain => verifier.clone(),
        };
        parameters.add("code_challenge", &challenge);
        parameters.add("code_challenge_method", method.name());
        Authorization { parameters, state, verifier: Some(verifier) }
    }

    pub fn url_of(&self, authorization: &Authorization) -> Judged<Url> {
        let mut url = self.endpoint("authorization_endpoint")?;
        url.query_pairs_mut().extend_pairs(&authorization.parameters.0);
        Ok(url)
    }

    /// Sends the customer to the bank in a tab with no cookies.
    pub async fn send_customer(&mut self, authorization: &Authorization, goal: Goal<'_>) -> Judged<Walk> {
        let url = self.url_of(authorization)?;
        let mut tab = self.customer.new_tab().await.map_err(NoAnswer::doubt)?;
        Ok(self.customer.walk(&mut tab, url, goal).await)
    }

    /// Reads the code from the end of a walk that should have brought one.
    pub fn grant_of(&self, authorization: &Authorization, ending: &Ending) -> Judged<Grant> {
        let finding = match ending {
            Ending::Callback(callback) => match callback.get("code") {
                Some(code) => return Ok(Grant { code, verifier: authorization.verifier.clone() }),
                None => Finding::fail(self.why_no_code(callback)),
            },
            Ending::Page(page, _) if page.status.as_u16() == 429 => {
                Finding::inconclusive("the bank's rate limit answered")
            }
            Ending::Page(page, _) if !page.status.is_success() => {
                Finding::fail(format!("the sign-in ended on a page with status {}", page.status.as_u16()))
            }
            Ending::Page(page, why) => {
                let hint =
                    if page.document.has_scripts { ". If the page needs its scripts, give --browser" } else { "" };
                Finding::inconclusive(format!(
                    "the sign-in stopped at {}: {why}{hint}",
                    self.wire.secrets.url(&page.url)
                ))
            }
            Ending::LoginPage => Finding::inconclusive("the sign-in stopped at the login page"),
            Ending::TurnedDown(why) => Finding::inconclusive(why),
            Ending::NoAnswer(failure) => failure.clone().breach(),
        };
        Err(finding.after(ending.summary(&self.wire.secrets)))
    }

    fn why_no_code(&self, callback: &Callback) -> String {
        match callback.get_anywhere("error") {
            Some(error) => format!("the bank refused the request with {}", self.wire.secrets.quote(&error)),
            None if callback.get_anywhere("code").is_some() => "the code is not in the query of a redirect".into(),
            None => "the bank came back with no code".into(),
        }
    }

    pub async fn sign_in(&mut self, authorization: &Authorization) -> Judged<Grant> {
        let walk = self.send_customer(authorization, Goal::Link).await?;
        self.grant_of(authorization, &walk.ending)
    }

    /// Gets a code for a rule that is about something else.
    pub async fn new_grant(&mut self) -> Judged<Grant> {
        self.sign_in(&self.authorization()).await.map_err(Finding::in_preparation)
    }

    pub fn code_form(&self, grant: &Grant) -> Parameters {
        let mut form = Parameters::of(&[
            ("grant_type", "authorization_code"),
            ("code", &grant.code),
            ("redirect_uri", &self.options.redirect_uri),
            ("prompt", &self.options.requirements.request.token_prompt),
            ("scope", &self.options.scope),
        ]);
        if let Some(audience) = &self.options.audience {
            form.add("audience", audience);
        }
        if let Some(verifier) = &grant.verifier {
            form.add("code_verifier", verifier);
        }
        form
    }

    /// Redeems a code that should be good.
    pub async fn redeem(&self, grant: &Grant) -> Judged<Served> {
        let answer = self.post_as_client(self.endpoint("token_endpoint")?, self.code_form(grant)).await;
        demand_access_token(answer.map_err(NoAnswer::breach)?, "the token request")
    }

    pub async fn refresh(&self, token: &str) -> Judged<Answer> {
        let form = Parameters::of(&[("grant_type", "refresh_token"), ("refresh_token", token)]);
        self.post_as_client(self.endpoint("token_endpoint")?, form).await.map_err(NoAnswer::breach)?.unless_limited()
    }

    /// Posts a form with the client's credentials.
    pub async fn post(&self, url: Url, mut form: Parameters, auth: Auth, secret: &str) -> Result<Answer, NoAnswer> {
        let id = &self.options.client_id;
        // Some servers decode only percent signs, and every server reads `%20` as a space.
        let encoded =
            |part: &str| form_urlencoded::byte_serialize(part.as_bytes()).collect::<String>().replace('+', "%20");
        let basic = match auth {
            Auth::Basic => Some(STANDARD.encode(format!("{id}:{secret}"))),
            Auth::EncodedBasic => Some(STANDARD.encode(format!("{}:{}", encoded(id), encoded(secret)))),
            Auth::Post => {
                form.add("client_id", id);
                form.add("client_secret", secret);
                None
            }
        };
        self.wire.secrets.add(basic.as_deref().unwrap_or_default().trim_end_matches('='));
        let request = Request { url, form: Some(form.0), origin: None };
        self.wire.call(&request, basic.map(|credentials| format!("Basic {credentials}"))).await
    }

    /// Posts a form as the first link did.
    pub async fn post_as_client(&self, url: Url, form: Parameters) -> Result<Answer, NoAnswer> {
        self.post(url, form, self.auth, &self.options.client_secret).await
    }

    pub async fn get_with_token(&self, url: Url, token: &str) -> Judged<Answer> {
        let answer = self.wire.call(&Request::get(url), Some(format!("Bearer {token}"))).await;
        answer.map_err(NoAnswer::breach)?.unless_limited()
    }

    /// Returns a value of the same shape that the bank never issued. It differs only near its end, so that a bank
    /// which reads just the start, or skips a JWT's signature, is found out.
    pub fn counterfeit(&self, genuine: &str) -> String {
        let next = |c: char| match c {
            '9' => '0',
            'f' | 'z' => 'a',
            'F' | 'Z' => 'A',
            _ => char::from(c as u8 + 1),
        };
        let mut characters: Vec<char> = genuine.chars().collect();
        // The last character of base64 has spare bits, and a change there could be refused as mere bad encoding.
        for c in characters.iter_mut().rev().filter(|c| c.is_ascii_alphanumeric()).skip(1).take(8) {
            *c = next(*c);
        }
        let mut counterfeit = String::from_iter(characters);
        if counterfeit == genuine {
            counterfeit.push_str("00000000");
        }
        self.wire.secrets.add(&counterfeit);
        counterfeit
    }
}

/// Demands a successful token response. `what` names the request in the breach.
pub fn demand_access_token(answer: Answer, what: &str) -> Judged<Served> {
    let answer = answer.demand_json(what)?;
    if answer.text("access_token").is_none() {
        return Err(Finding::fail(format!("the answer to {what} has no access_token")).after(answer.summary));
    }
    Ok(answer)
}

impl Auth {
    pub fn name(self) -> &'static str {
        match self {
            Self::Basic | Self::EncodedBasic => "client_secret_basic",
            Self::Post => "client_secret_post",
        }
    }
}

impl Pkce {
    pub fn name(self) -> &'static str {
        match self {
            Self::S256 => "S256",
            Self::Plain => "plain",
        }
    }
}

impl Parameters {
    pub fn of(pairs: &[(&str, &str)]) -> Self {
        Self(pairs.iter().map(|(name, value)| ((*name).to_owned(), (*value).to_owned())).collect())
    }

    pub fn add(&mut self, name: &str, value: &str) {
        self.0.push((name.to_owned(), value.to_owned()));
    }

    pub fn remove(&mut self, name: &str) {
        self.0.retain(|(key, _)| key != name);
    }

    pub fn set(&mut self, name: &str, value: &str) {
        self.remove(name);
        self.add(name, value);
    }
}
