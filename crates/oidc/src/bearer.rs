//! Endpoints behind an access token (RFC 6750): userinfo, and the way into the vendors' resources.

use std::sync::Arc;

use mockidp_core::{Answer, Object, object, scenario::Point};

use crate::{
    Engine,
    ledger::{Issued, Kind, has_scope},
    profile::Resource,
    refusal::Refusal,
    resource::{fdx_customer, institution_users},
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
            Some(Resource::FdxCustomer) | None => fdx_customer::get(&token.grant, item),
        })
    }

    fn behind_token(
        &mut self,
        point: Point,
        work: impl FnOnce(&mut Self, &Arc<Issued>) -> Result<Object, Refusal>,
    ) -> Answer {
        let request = self.call.request;
        let form = mockidp_core::Params::from_form(&request.body);
        let text = request.authorization("bearer").or(form.get("access_token"));
        let presented = text.ok_or(Refusal::NoAccessToken).and_then(|text| self.recall(Kind::AccessToken, text));
        self.under_faults(&[point], |engine| {
            let found = presented?;
            engine.check_usable(Kind::AccessToken, &found)?;
            if found.value.grant.user.is_none() || !has_scope(found.value.scope(), "openid") {
                return Err(Refusal::NoUser);
            }
            Ok((200, work(engine, &found.value)?))
        })
    }
}
