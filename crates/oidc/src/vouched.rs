//! What token exchange and the JWT bearer grant share: tokens for someone whom another token vouches for.

use std::sync::Arc;

use mockidp_core::{
    Object, Params,
    directory::{Client, GrantType, Institution, User},
    plain,
};
use serde_json::Value;

use crate::{
    engine::Engine,
    ledger::{Grant, Kind},
    parameters::audiences_of,
    refusal::Refusal,
    token_response::Order,
};

/// The user or the client that a token stands for, and what the token says of their sign-in.
#[derive(Default)]
pub(crate) struct Vouched {
    /// The token's `sub`.
    pub subject: String,
    /// A client's own token has no user.
    pub user: Option<Arc<User>>,
    pub institution: Option<Arc<Institution>>,
    /// The scope to grant if the request names none.
    pub scope: String,
    pub auth_time: i64,
    pub acr: Option<String>,
    /// Those who act for the subject, the latest first.
    pub actors: Vec<String>,
}

impl Engine<'_, '_> {
    /// Checks an access token or an ID token of this provider. A refusal is recorded under the token's own flow.
    pub(crate) fn read_vouching_token(&mut self, text: &str) -> Result<Vouched, Refusal> {
        if let Some(claims) = self.read_own_id_token(text)? {
            return self.vouched_by_id_token(&claims);
        }
        let own_flow = self.call.trace.flow().clone();
        let found = self.recall(Kind::AccessToken, text)?;
        self.check_usable(Kind::AccessToken, &found)?;
        self.call.trace.join(&own_flow);
        let grant = &found.value.grant;
        let current_user = grant.user_id().and_then(|id| self.call.directory.users.get(&id));
        Ok(Vouched {
            subject: grant.subject.clone(),
            user: current_user.or(grant.user.as_ref()).cloned(),
            institution: grant.institution.clone(),
            scope: found.value.scope().to_owned(),
            auth_time: grant.auth_time,
            acr: grant.acr.clone(),
            actors: grant.actors.clone(),
        })
    }

    fn vouched_by_id_token(&self, claims: &Object) -> Result<Vouched, Refusal> {
        let (claim, clock) = (|name: &str| claims.get(name).unwrap_or(&Value::Null), &self.call.stage.clock);
        let expires = claim("exp").as_i64().unwrap_or(0);
        let ago = clock.unix().saturating_sub(expires);
        if ago >= 0 {
            return Err(Refusal::IdTokenExpired { ago });
        }
        Ok(Vouched {
            auth_time: claim("auth_time").as_i64().unwrap_or(0),
            acr: claim("acr").as_str().map(str::to_owned),
            ..self.vouched_by_subject(&plain(claim("sub")), &plain(claim("aud")))?
        })
    }

    /// Finds the user whom a client knows by this `sub`, at whichever institution.
    pub(crate) fn vouched_by_subject(&self, subject: &str, client_id: &str) -> Result<Vouched, Refusal> {
        let directory = self.call.directory;
        let institutions: Vec<_> =
            if self.profile().institutions { directory.institutions.values().map(Some).collect() } else { vec![None] };
        for institution in institutions {
            let has_subject =
                |user: &&Arc<User>| self.provider.subject(user, institution.map(Arc::as_ref), client_id) == subject;
            if let Some(user) = directory.users.values().find(has_subject) {
                return self.vouched_for(user, institution.cloned(), subject);
            }
        }
        Err(Refusal::UnknownSubject(subject.to_owned()))
    }

    pub(crate) fn vouched_for(
        &self,
        user: &Arc<User>,
        institution: Option<Arc<Institution>>,
        subject: &str,
    ) -> Result<Vouched, Refusal> {
        if user.disabled {
            return Err(Refusal::GrantOfDisabledUser(user.id.clone()));
        }
        let (subject, auth_time) = (subject.to_owned(), self.call.stage.clock.unix());
        Ok(Vouched { subject, user: Some(user.clone()), institution, auth_time, ..Vouched::default() })
    }

    /// Issues the tokens of a new grant to the client, for whoever was vouched for.
    pub(crate) fn issue_for(
        &mut self,
        vouched: Vouched,
        params: &Params,
        client: &Client,
        grant_type: GrantType,
    ) -> Result<Object, Refusal> {
        let Vouched { subject, user, institution, scope, auth_time, acr, actors } = vouched;
        let scope = self.read_scope(params.get("scope").unwrap_or(&scope))?;
        let subject =
            user.as_ref().map_or(subject, |user| self.provider.subject(user, institution.as_deref(), &client.id));
        let grant = Grant {
            subject,
            user,
            institution,
            auth_time,
            acr,
            actors,
            ..Grant::new(self.call.trace.flow(), &client.id, scope)
        };
        self.issue(&Arc::new(grant), client, Order::new(grant_type, audiences_of(params)))
    }
}
