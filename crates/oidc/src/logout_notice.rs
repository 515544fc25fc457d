//! What a provider sends to its clients when a session ends: OpenID Connect Back-Channel and Front-Channel Logout 1.0.

use std::sync::Arc;

use mockidp_core::{
    Answer, Fired, Participant, Stage,
    directory::{Client, Directory},
    object,
    scenario::Point,
};
use mockidp_keys::{KeyError, random};

use crate::{engine::Engine, provider::Provider};

const LOGOUT_EVENT: &str = "http://schemas.openid.net/event/backchannel-logout";
/// Back-Channel Logout, section 4, asks for at most two minutes.
const LOGOUT_TOKEN_SECONDS: i64 = 120;

/// A client that signed in during a session, and has registered a logout URI.
pub struct SignedInClient {
    pub client: Arc<Client>,
    pub participant: Arc<Participant>,
}

impl Provider {
    /// Lists the clients that are to be told when one of these sessions ends.
    pub fn clients_to_tell(&self, directory: &Directory, stage: &Stage, sessions: &[String]) -> Vec<SignedInClient> {
        if !self.profile.single_logout {
            return Vec::new();
        }
        let mut signed_in = Vec::new();
        for client in directory.clients_of(&self.name).filter(|client| client.logout_uris().next().is_some()) {
            let found = sessions.iter().filter_map(|id| stage.participants.of_app(id, &self.name, &client.id));
            signed_in.extend(found.map(|participant| SignedInClient { client: client.clone(), participant }));
        }
        signed_in
    }
}

impl SignedInClient {
    /// Returns the URL that a browser loads to sign the client out (Front-Channel Logout, section 2), if it has one.
    pub fn frame_url(&self) -> Option<String> {
        let params = object! { "iss": self.participant.namespace, "sid": self.participant.session };
        Some(Answer::url_with_query(self.client.frontchannel_logout_uri.as_ref()?, &params))
    }
}

impl Engine<'_, '_> {
    /// Builds and signs a logout token (Back-Channel Logout, section 2.4), under the faults of the client's sign-in.
    pub fn logout_token(&mut self, to: &SignedInClient) -> Result<String, KeyError> {
        let now = self.call.stage.clock.unix();
        let claims = object! {
            "iss": to.participant.namespace,
            "sub": to.participant.subject,
            "aud": to.client.id,
            "sid": to.participant.session,
            "iat": now,
            "exp": now + LOGOUT_TOKEN_SECONDS,
            "jti": random::alphanumeric(24),
            "events": { LOGOUT_EVENT: {} },
        };
        let fired = self.call.fire_at_logout(&self.provider.target, Point::LogoutToken);
        self.sign("logout+jwt", claims, &fired, &Fired::default())
    }
}
