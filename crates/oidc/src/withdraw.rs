//! Ends or ages the tokens of grants that exist, as a customer or a bank does outside any request of the app's.

use std::sync::{Arc, atomic::Ordering::Relaxed};

use mockidp_api::{AffectedTokens, GrantFilter};
use mockidp_core::{Found, Moment};

use crate::ledger::{Grant, Issued, Kind, Ledger};

impl Ledger {
    /// Revokes the grants that match, and with them their codes, access tokens and refresh tokens.
    pub fn revoke_grants(&self, filter: &GrantFilter, now: Moment) -> AffectedTokens {
        // All are listed before any is revoked, since the tokens of one grant stop working together.
        let [codes, access_tokens, refresh_tokens] =
            [Kind::Code, Kind::AccessToken, Kind::RefreshToken].map(|kind| self.working(kind, filter, now));
        for found in codes.iter().chain(&access_tokens).chain(&refresh_tokens) {
            let _ = found.value.grant.revoked.set("its grant was withdrawn through the console or the control API");
        }
        AffectedTokens {
            codes: codes.len(),
            access_tokens: access_tokens.len(),
            refresh_tokens: refresh_tokens.len(),
            warnings: Vec::new(),
        }
    }

    /// Makes the access tokens that match just old enough to have expired.
    pub fn expire_access_tokens(&self, filter: &GrantFilter, now: Moment) -> AffectedTokens {
        let tokens = self.working(Kind::AccessToken, filter, now);
        for found in &tokens {
            found.value.aged_by.fetch_max(now.seconds_until(found.expires), Relaxed);
        }
        AffectedTokens { access_tokens: tokens.len(), ..AffectedTokens::default() }
    }

    /// Whether any code or token that is remembered matches, even one that no longer works.
    pub fn has_issued_to(&self, filter: &GrantFilter) -> bool {
        let mut issued =
            [Kind::Code, Kind::AccessToken, Kind::RefreshToken].into_iter().flat_map(|kind| self.store(kind).all());
        issued.any(|found| matches(filter, &found.value.grant))
    }

    /// Returns the codes or tokens that match, and that are neither spent, revoked nor expired.
    fn working(&self, kind: Kind, filter: &GrantFilter, now: Moment) -> Vec<Found<Arc<Issued>>> {
        let mut all = self.store(kind).all();
        all.retain(|found| {
            let issued = &found.value;
            matches(filter, &issued.grant)
                && issued.spent.get().is_none()
                && issued.grant.revoked.get().is_none()
                && found.expired_for(now.plus(issued.aged_by.load(Relaxed))).is_none()
        });
        all
    }
}

fn matches(filter: &GrantFilter, grant: &Grant) -> bool {
    filter.provider.as_ref().is_none_or(|provider| *provider == grant.flow.provider)
        && filter.client_id.as_ref().is_none_or(|id| *id == grant.client_id)
        && (filter.user.is_none() || filter.user == grant.user_id())
}
