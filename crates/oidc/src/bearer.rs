//! Endpoints behind an access token (RFC 6750): userinfo, and the way into the vendors' resources.

use std::sync::Arc;

use http::Method;
use mockidp_core::{Answer, Object, Params, Request, object, scenario::Point};

use crate::{
    engine::Engine,
    ledger::{Issued, Kind},
    profile::Resource,
    refusal::Refusal,
    resource::{fdx_customer, institution_users},
    scope::has_scope,
};

impl Engine<'_, '_> {
    /// OpenID Connect Core, section 5.3.
    pub(crate) fn userinfo(&mut self) -> Answer {
        self.behind_token(Point::Userinfo, |engine, token| {
            let mut claims = object! { "sub": token.grant.subject };
            claims.extend(engine.user_claims(&token.grant, token.scope()));
            Ok(claims)
        })
    }

    pub(crate) fn resource(&mut self, item: Option<&str>) -> Answer {
        self.behind_token(Point::Resource, |engine, token| match engine.profile().resource {
            Some(Resource::InstitutionUsers) => institution_users::get(engine, &token.grant, item),
            Some(Resource::FdxCustomer) | None => fdx_customer::get(&token.grant, &engine.call.request.path, item),
        })
    }

    fn behind_token(
        &mut self,
        point: Point,
        work: impl FnOnce(&mut Self, &Arc<Issued>) -> Result<Object, Refusal>,
    ) -> Answer {
        self.warn_of_dpop();
        let request = self.call.request;
        let form = Params::from_form(&request.body);
        let text = request.authorization("bearer").or(form.get("access_token"));
        let presented = text
            .ok_or_else(|| Refusal::NoAccessToken { hint: hint(request) })
            .and_then(|text| self.recall(Kind::AccessToken, text));
        self.under_faults(&[point], |engine| {
            if let Some(misuse) = misuse(request, &form) {
                engine.call.tolerate(misuse)?;
            }
            let found = presented?;
            engine.check_usable(Kind::AccessToken, &found)?;
            if found.value.grant.user.is_none()
                || (point == Point::Userinfo && !has_scope(found.value.scope(), "openid"))
            {
                return Err(Refusal::NoUser);
            }
            Ok((200, work(engine, &found.value)?))
        })
    }
}

/// Finds an access token that is sent in a way that RFC 6750, section 2, forbids. `form` is the body, read as a form.
fn misuse(request: &Request, form: &Params) -> Option<Refusal> {
    let in_headers =
        request.authorization("bearer").map_or(0, |_| request.headers.get_all("authorization").iter().count());
    let in_body = form.all("access_token").count();
    if in_headers + in_body + request.query_params().all("access_token").count() > 1 {
        return Some(Refusal::TokenSentTwice);
    }
    let is_posted_form =
        || request.method == Method::POST && request.media_type() == "application/x-www-form-urlencoded";
    (in_body > 0 && !is_posted_form()).then_some(Refusal::TokenInUnreadBody)
}

/// Says where the access token seems to be, when it was sent in a way that is not read.
fn hint(request: &Request) -> &'static str {
    if request.query_params().get("access_token").is_some() {
        ": one in the query string is not read"
    } else if request.header("authorization").is_some() {
        ": the Authorization header is not Bearer, a space and a token"
    } else {
        ""
    }
}
