//! Works out whether a flow can come to any of a scenario's faults.

use std::sync::Arc;

use super::{Fault, Point, Scenario, Target};

/// What a flow will involve, as far as its first request shows.
#[derive(Clone, Copy)]
pub struct Course {
    /// A user signs in.
    pub user: bool,
    /// A browser carries a code or a SAML response to the app.
    pub browser: bool,
    /// The customer answers on another device than the app's, which asks until they have.
    pub device: bool,
    /// The app calls the token endpoint.
    pub token_request: bool,
    pub access_token: bool,
    pub id_token: bool,
    pub refresh_token: bool,
    /// The client gets a logout token when the session ends.
    pub logout_token: bool,
    /// The first request has room for a `state` and a `nonce`, which an Aspect's has not.
    pub state_and_nonce: bool,
}

impl Default for Course {
    fn default() -> Self {
        Self {
            user: true,
            browser: true,
            device: false,
            token_request: true,
            access_token: true,
            id_token: true,
            refresh_token: true,
            logout_token: false,
            state_and_nonce: true,
        }
    }
}

impl Course {
    /// The course of the `client_credentials` grant.
    pub const CLIENT_ALONE: Self = Self {
        user: false,
        browser: false,
        device: false,
        token_request: true,
        access_token: true,
        id_token: false,
        refresh_token: false,
        logout_token: false,
        state_and_nonce: false,
    };

    fn comes_to(self, fault: &Fault) -> bool {
        use Point::*;
        match fault.at {
            User | Session => self.user,
            Authorize if self.device => fault.error.is_some(),
            Authorize | SamlPost | EndSession => self.browser,
            LogoutToken => self.id_token && self.logout_token,
            Code => (self.browser || self.device) && self.token_request,
            Claims | IdToken | IdTokenHeader => self.id_token,
            Userinfo => self.id_token && self.access_token,
            Resource => self.user && self.access_token,
            Refresh | RefreshToken => self.refresh_token,
            RefreshedIdToken => self.refresh_token && self.id_token,
            Token if fault.edits_id_token_field() => self.id_token,
            Token if fault.edits_only("id_token") => self.id_token && self.token_request,
            Token if fault.edits_only("refresh_token") => self.refresh_token,
            Token | Client => self.token_request,
            AccessToken | Introspection | Revocation => self.access_token,
            SamlAttributes | SamlAssertion | SamlResponse | KeepAlive => true,
            Discovery | Jwks => false,
        }
    }

    fn describe(self, scenario: &Scenario) -> &'static str {
        match self {
            Self { user: false, .. } => "a client_credentials request signs nobody in",
            Self { id_token: false, .. } => "the request lacks the scope openid",
            Self { logout_token: false, .. } if scenario.faults.iter().all(|fault| fault.at == Point::LogoutToken) => {
                "this client has no backchannel_logout_uri"
            }
            Self { token_request: false, .. } => "its response_type asks for no code",
            Self { device: true, .. } => "a device sends no state or nonce, and gets no redirect",
            Self { browser: false, .. } => "no browser takes part",
            Self { state_and_nonce: false, .. } => "an Aspect sends no state or nonce, and gets no refresh token",
            _ => "this client gets no refresh token",
        }
    }
}

impl Scenario {
    /// Whether every fault waits until the app uses a token, so that none acts while the tokens are being issued.
    pub fn acts_only_on_issued_tokens(&self) -> bool {
        use Point::*;
        let is_at_use = |fault: &Arc<Fault>| match fault.at {
            AccessToken => !fault.opens_access_token(),
            Refresh | RefreshToken | RefreshedIdToken | Userinfo | Resource | Introspection | Revocation => true,
            _ => false,
        };
        !self.faults.is_empty() && self.faults.iter().all(is_at_use)
    }

    /// Says why a flow on this course can meet none of the scenario's faults, if it cannot.
    pub fn check_reach(&self, target: &Target, course: Course) -> Result<(), String> {
        let is_met = |fault: &Arc<Fault>| fault.is_for(target) && course.comes_to(fault);
        let lacks_parameter = course.user
            && !course.state_and_nonce
            && self.file.uses.iter().any(|used| used == "state" || used == "nonce");
        if self.faults.is_empty() || (!lacks_parameter && self.faults.iter().any(is_met)) {
            return Ok(());
        }
        Err(format!("this flow cannot reach the faults of scenario {}: {}", self.name, course.describe(self)))
    }
}

impl Fault {
    /// Whether all that the fault does is to change this one field.
    fn edits_only(&self, field: &str) -> bool {
        let mut names = self.set.keys().chain(&self.remove).chain(self.shift.keys()).chain(self.repeat.keys());
        self.verbs().all(|verb| super::point::EDIT_VERBS.contains(&verb)) && names.all(|name| name == field)
    }
}
