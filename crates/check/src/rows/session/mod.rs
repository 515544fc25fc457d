//! The rows about the session that a sign-in leaves behind: whose it is, who else can get it, and how it ends.

pub mod cached_page;
pub mod end_session;
pub mod guessable_session;
pub mod next_customer;
pub mod planted_session;
pub mod provider_logout;
pub mod refresh;
pub mod session_cookie;
pub mod sign_out;
pub mod sign_out_copy;
pub mod two_at_once;

use mockidp_browser::Cookie;
use mockidp_report::{Finding, RowInfo};

use crate::{
    Stopped,
    driver::{Driver, Order},
    journey::Journey,
    visitor::Until,
};

const SESSION_ROW: RowInfo<'_> = RowInfo { group: "Session", ..RowInfo::USUAL };
/// Each cookie costs a request to tell whether it carries the session.
const MOST_COOKIES: usize = 12;

/// A valid sign-in, with the cookies that it left.
struct Session {
    journey: Journey,
    cookies: Vec<Cookie>,
}

impl Session {
    async fn begin(driver: &Driver, order: Order) -> Result<Self, Stopped> {
        let mut customer = driver.begin(order, Until::End).await?;
        Ok(Self { journey: customer.conclude().await?, cookies: customer.cookies().await? })
    }

    /// Returns the cookies that carry the session: those that it cannot do without, or else those that each suffice.
    /// A session that a copy of the cookies does not have, as that of a single-page app, has none.
    async fn carriers(&self, driver: &Driver) -> Result<Vec<&Cookie>, Stopped> {
        let (mut needed, mut sufficient) = (Vec::new(), Vec::new());
        if !self.is_open_to(driver, self.cookies.clone()).await? {
            return Ok(needed);
        }
        for cookie in self.cookies.iter().take(MOST_COOKIES) {
            let others = self.cookies.iter().filter(|other| *other != cookie).cloned().collect();
            if !self.is_open_to(driver, others).await? {
                needed.push(cookie);
            }
        }
        if !needed.is_empty() {
            return Ok(needed);
        }
        for cookie in self.cookies.iter().take(MOST_COOKIES) {
            if self.is_open_to(driver, vec![cookie.clone()]).await? {
                sufficient.push(cookie);
            }
        }
        Ok(sufficient)
    }

    async fn is_open_to(&self, driver: &Driver, cookies: Vec<Cookie>) -> Result<bool, Stopped> {
        Ok(driver.probe_with(cookies, &self.journey).await?.is_signed_in())
    }
}

fn no_session_cookie() -> Finding {
    Finding::skipped("No cookie carries the app's session.")
}

fn has_own_login() -> Finding {
    Finding::skipped("The app's session begins at a login of its own, which the check does not grade.")
}
