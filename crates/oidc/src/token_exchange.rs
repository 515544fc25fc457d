//! Token exchange (RFC 8693): a client trades a token of this provider for one that is meant for another API.

use mockidp_core::{
    Object, Params,
    directory::{Client, GrantType},
};

use crate::{engine::Engine, profile::TokenFormat, refusal::Refusal, vouched::Vouched};

const ACCESS_TOKEN: &str = "urn:ietf:params:oauth:token-type:access_token";
const ID_TOKEN: &str = "urn:ietf:params:oauth:token-type:id_token";
const JWT: &str = "urn:ietf:params:oauth:token-type:jwt";
/// How many times a token can be passed on to one more actor.
const MOST_ACTORS: usize = 10;

impl Engine<'_, '_> {
    /// Checks the request's tokens and types (section 2.1), and returns whom the new token is for.
    pub(crate) fn read_exchange(&mut self, params: &Params) -> Result<Vouched, Refusal> {
        self.type_to_issue(params)?;
        let mut vouched = self.read_traded_token(params, "subject_token", "subject_token_type")?;
        if params.get("actor_token").or(params.get("actor_token_type")).is_some() {
            let actor = self.read_traded_token(params, "actor_token", "actor_token_type")?;
            if vouched.actors.len() >= MOST_ACTORS {
                return Err(Refusal::TooManyActors(MOST_ACTORS));
            }
            vouched.actors.insert(0, actor.subject);
        }
        Ok(vouched)
    }

    /// Section 2.2.1.
    pub(crate) fn exchange_token(
        &mut self,
        params: &Params,
        client: &Client,
        vouched: Vouched,
    ) -> Result<Object, Refusal> {
        let mut body = self.issue_for(vouched, params, client, GrantType::TokenExchange)?;
        body.insert("issued_token_type".into(), self.type_to_issue(params)?.into());
        Ok(body)
    }

    fn type_to_issue(&self, params: &Params) -> Result<&'static str, Refusal> {
        let offered: &[&str] = match self.profile().formats.access_token {
            TokenFormat::Jwt => &[ACCESS_TOKEN, JWT],
            TokenFormat::Opaque(_) => &[ACCESS_TOKEN],
        };
        one_of(offered, "requested_token_type", params.get("requested_token_type").unwrap_or(ACCESS_TOKEN))
    }

    fn read_traded_token(
        &mut self,
        params: &Params,
        parameter: &'static str,
        type_parameter: &'static str,
    ) -> Result<Vouched, Refusal> {
        let text = self.required(params, parameter)?;
        let stated = one_of(&[ACCESS_TOKEN, ID_TOKEN, JWT], type_parameter, self.required(params, type_parameter)?)?;
        let vouched =
            self.read_vouching_token(text).map_err(|cause| Refusal::Traded { parameter, cause: Box::new(cause) })?;
        let actual = if self.read_own_id_token(text)?.is_some() { ID_TOKEN } else { ACCESS_TOKEN };
        if stated != JWT {
            one_of(&[actual], type_parameter, stated)?;
        }
        Ok(vouched)
    }
}

fn one_of(offered: &[&'static str], parameter: &'static str, sent: &str) -> Result<&'static str, Refusal> {
    let refusal = || Refusal::TokenType { parameter, sent: sent.to_owned(), offered: offered.to_vec() };
    offered.iter().copied().find(|each| *each == sent).ok_or_else(refusal)
}
