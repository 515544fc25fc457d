//! The rows about a valid sign-in that begins on the bank's page, under the rules that hold between two sites.

mod framing;
pub mod in_frame;
pub mod in_tab;
pub mod keep_alive;

use mockidp_api::Endpoint;
use mockidp_report::Finding;

use crate::{
    baseline::Baseline,
    driver::{Driver, Entry, Order},
    evidence::{Sent, admitted, if_refused},
    journey::Journey,
    visitor::{Ending, Opening},
};

fn launch_order(driver: &Driver, opening: Opening) -> Order {
    Order { entry: if driver.is_saml() { Entry::Launch } else { Entry::Login }, opening, ..driver.valid_order() }
}

/// Judges a launch. `causes` are sentences that say what is already known to stand in its way.
fn judge_launch(baseline: &Baseline, journey: &Journey, mut causes: Vec<String>) -> Finding {
    let works = works(baseline, journey);
    if !works {
        causes.extend(journey.last_visit().cookie_warnings.iter().take(2).cloned());
        causes.extend(journey.last_visit().withheld_cookies.iter().take(2).cloned());
    }
    if !causes.is_empty() {
        return Finding::fail(format!("The sign-in does not work from another site. {}", causes.join(" ")));
    }
    if works {
        return admitted(journey, Sent::Identity, "The app signed the user in.");
    }
    let reason = if journey.called(Endpoint::Launch) && baseline.valid().called(Endpoint::Sso) {
        "The app turned down the bank's launch. It takes only a response to its own request, and production sends none."
    } else {
        "The app turned down a valid sign-in that came from another site."
    };
    if_refused(journey, Finding::fail(reason))
}

fn works(baseline: &Baseline, journey: &Journey) -> bool {
    journey.succeeded() && !landed_signed_out(baseline, journey)
}

/// A Strict session cookie is left out of the redirect that ends the sign-in, and sent with the next click. So the
/// probe finds the user signed in, while the page that the user sees is not the usual one.
fn landed_signed_out(baseline: &Baseline, journey: &Journey) -> bool {
    if journey.last_visit().withheld_cookies.is_empty() || !matches!(baseline.valid().ending(), Ending::Landed) {
        return false;
    }
    let (Ending::Landed, Some(landing)) = (journey.ending(), journey.latest_pages().pop()) else { return true };
    let usual = baseline.usual.iter().filter(|each| each.succeeded());
    let landings: Vec<_> = usual.filter_map(|each| each.latest_pages().pop()).collect();
    let steady_words = landings.iter().map(|page| page.plain_words()).reduce(|all, next| &all & &next);
    landings.iter().all(|page| page.status != landing.status)
        || !steady_words.unwrap_or_default().is_subset(&landing.plain_words())
}
