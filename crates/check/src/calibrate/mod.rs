//! Proves that the app can be graded at all, and says why when it cannot.

mod diagnose;
mod drawing;
mod pages;
mod quirks;

use mockidp_text::quoted;

pub use self::diagnose::diagnose;
use self::diagnose::{ADD_BROWSER, may_need_browser, wrong_provider};
use crate::{
    Stopped,
    baseline::{Baseline, Newcomers},
    driver::Driver,
    identity::{Account, Lens},
    journey::Journey,
    probe::Standing,
    signed_out::SignedOutPages,
    visitor::{Ending, Failure, Until},
};

/// An anonymous visitor must be signed out, before and after a valid sign-in that must work.
pub async fn calibrate(driver: &mut Driver) -> Result<Baseline, Stopped> {
    (driver.signed_out, driver.is_calibrated) = (SignedOutPages::default(), false);
    pages::try_first_url(driver).await?;
    learn_anonymous_page(driver).await?;
    let valid = sign_in_or_explain(driver).await?;
    settle_service_provider(driver, &valid)?;
    pages::demand_that_provider_matters(driver).await?;
    let afterwards = driver.probe_anonymously().await?;
    if let Some(probe) = afterwards.as_ref().filter(|probe| probe.standing == Standing::SignedIn) {
        return Err(Stopped(format!(
            "once one visitor has signed in, an anonymous one counts as signed in too: {}. \
             Keep the user in each visitor's own session",
            probe.summary
        )));
    }
    let first_status = driver.signed_out.anonymous.first().map(|page| page.status);
    let second = afterwards.and_then(|probe| probe.page).filter(|page| Some(page.status) == first_status);
    driver.signed_out.anonymous.extend(second);
    driver.signed_out.before_provider = valid.way_to_provider().into_iter().cloned().collect();
    driver.is_calibrated = true;
    drawing::turn_off_if_unneeded(driver, &valid).await;
    let options = &driver.options;
    let anonymous = driver.signed_out.anonymous.first();
    let lens = Lens::new(options.identity.clone(), driver.info.institutions.clone(), &valid, anonymous);
    let mut usual = vec![valid];
    usual.extend(overlap(driver).await?);
    let baseline =
        Baseline { usual, newcomers: Newcomers::NotTried, lens, signed_in_text: options.signed_in_text.clone() };
    if options.identity.is_some() {
        check_identity_rule(&baseline)?;
    }
    Ok(baseline)
}

async fn learn_anonymous_page(driver: &mut Driver) -> Result<(), Stopped> {
    let Some(probe) = driver.probe_anonymously().await? else { return Ok(()) };
    let summary = &probe.summary;
    let fix = match (probe.standing, &driver.options.signed_in_text) {
        (Standing::SignedOut, _) => {
            driver.signed_out.anonymous.extend(probe.page);
            return Ok(());
        }
        (Standing::Unclear, _) => return Err(Stopped(format!("cannot probe the app: {summary}"))),
        (Standing::SignedIn, _) if driver.options.first_url.is_some() => {
            return Err(pages::provider_is_needless(&probe));
        }
        (Standing::SignedIn, Some(_)) => "give --signed-in-text that only a signed-in page holds",
        (Standing::SignedIn, None) => "give a --probe-url that needs a sign-in, or --signed-in-text",
    };
    let mut cause = format!(
        "an anonymous visitor counts as signed in: {summary}. Either the app admits everyone, or you need to {fix}"
    );
    if probe.page.as_ref().is_some_and(|page| may_need_browser(driver, page)) {
        cause = format!("{cause}\n  {ADD_BROWSER}");
    }
    Err(Stopped(cause))
}

async fn sign_in_or_explain(driver: &mut Driver) -> Result<Journey, Stopped> {
    let mut valid = driver.sign_in_validly().await?;
    if valid.met_sign_in_page() && driver.user.is_none() {
        driver.user = driver.control.first_user().await?;
        valid = driver.sign_in_validly().await?;
    }
    if !valid.succeeded() && matches!(valid.ending(), Ending::Landed) && driver.wait_longer() {
        valid = driver.sign_in_validly().await?;
    }
    let strayed =
        matches!(valid.ending(), Ending::Failed(_, Failure::Forbidden(_))) || wrong_provider(driver, &valid).is_some();
    if !strayed && valid.succeeded() {
        return Ok(valid);
    }
    // The journal is read first, so that the diagnosis is not about the experiments.
    let diagnosis = diagnose(driver, &valid).await?;
    let quirk = if strayed { None } else { driver.control.alone(quirks::find_cause(driver, &valid)).await? };
    Err(Stopped(format!("a valid sign-in did not work: {}", quirk.unwrap_or(diagnosis))))
}

/// With a login URL, the app's own request says which service provider it is. Launches must go to the same one.
fn settle_service_provider(driver: &mut Driver, valid: &Journey) -> Result<(), Stopped> {
    let Some(used) = valid.flow().and_then(|flow| flow.client_id.as_ref()).filter(|_| driver.is_saml()) else {
        return Ok(());
    };
    match &driver.sp {
        Some(given) if given != used => Err(Stopped(format!(
            "the app signs in as the service provider {}, and --sp names {}. Correct --sp, or leave it out",
            quoted(used),
            quoted(given)
        ))),
        _ => {
            driver.sp = Some(used.clone());
            Ok(())
        }
    }
}

/// Makes two valid sign-ins that overlap. If one spoils the other, a refusal among parallel rows would prove nothing.
async fn overlap(driver: &Driver) -> Result<[Journey; 2], Stopped> {
    let mut first = driver.begin(driver.valid_order(), Until::Answer).await?;
    let mut second = driver.begin(driver.valid_order(), Until::Answer).await?;
    for customer in [&mut first, &mut second] {
        if let Some(answer) = customer.held() {
            customer.deliver(answer, None).await;
        }
    }
    Ok([first.conclude().await?, second.conclude().await?])
}

/// `--identity` must find something, and the same thing each time that one user signs in.
fn check_identity_rule(baseline: &Baseline) -> Result<(), Stopped> {
    let first = baseline.lens.look(baseline.valid());
    if first.named.is_none() {
        let page = baseline.valid().probe().page.as_ref().map(|page| page.excerpt()).unwrap_or_default();
        return Err(Stopped(format!("--identity finds nothing in the probe's answer to a signed-in user: {page}")));
    }
    for journey in &baseline.usual {
        if let Account::Different(one, other) = first.compare(&baseline.lens.look(journey)) {
            return Err(Stopped(format!(
                "--identity finds {} and then {} for one user. Either it names something that changes, \
                 such as a session, or the app makes a new account at each sign-in",
                quoted(&one),
                quoted(&other)
            )));
        }
    }
    Ok(())
}
