//! Calibrates the app's own pages around the provider, and says which flags would get past them.

use mockidp_browser::{Chooser, Control, Directions, InputKind};

use crate::{
    Stopped,
    driver::Driver,
    journey::Journey,
    probe::{Probe, Standing, has_new_form},
    visitor::{Ending, Page},
};

pub async fn try_first_url(driver: &Driver) -> Result<(), Stopped> {
    if driver.options.first_url.is_none() {
        return Ok(());
    }
    let journey = driver.new_customer(driver.valid_order()).await?.journey;
    let Some(obstacle) = journey.obstacle() else { return Ok(()) };
    let flags = flags_to_paste(driver, &journey).map(|flags| format!("\n  {flags}")).unwrap_or_default();
    Err(Stopped(format!("the check did not get through the app's pages: {obstacle}{flags}")))
}

/// If the app's own login is enough for the probe, every forged answer would seem to sign someone in.
pub async fn demand_that_provider_matters(driver: &Driver) -> Result<(), Stopped> {
    let mut probe = driver.probe_before_provider(driver.valid_order()).await?;
    if probe.is_none() && driver.options.first_url.is_some() {
        probe = driver.probe_anonymously().await?;
    }
    probe.filter(|probe| probe.standing == Standing::SignedIn).map_or(Ok(()), |probe| Err(provider_is_needless(&probe)))
}

pub fn provider_is_needless(probe: &Probe) -> Stopped {
    Stopped(format!(
        "a customer who has only been through the app's own pages counts as signed in: {}. Give a --probe-url or a \
         --signed-in-text that needs the provider's answer in that same browser",
        probe.summary
    ))
}

/// Returns the flags for the page on which a valid sign-in came to rest, if a customer could go on from there.
pub fn flags_to_paste(driver: &Driver, journey: &Journey) -> Option<String> {
    let earlier = journey.way_to_provider();
    let (page, press_flag, known) = if journey.delivered() {
        let known: Vec<_> = driver.signed_out.anonymous.iter().chain(earlier).collect();
        let is_open = |page: &&Page| page.status.is_success() || has_new_form(page, known.iter().copied());
        (journey.landing().filter(is_open).filter(|_| journey.got_identity())?, "--then-click", known)
    } else {
        let has_stayed = journey.flow_id().is_none() && matches!(journey.ending(), Ending::Landed);
        // The login URL may only say no, while the page of `--first-url` asks for a password.
        let has_controls = |page: &&Page| page.location.is_none() && !page.document.controls.is_empty();
        let last = earlier.last().copied().filter(has_controls);
        (
            last.or(earlier.into_iter().rfind(|page| asks_for_password(page))).filter(|_| has_stayed)?,
            "--click",
            Vec::new(),
        )
    };
    let is_new = |control: &Control| {
        let is_known = |page: &&Page| page.document.controls.iter().any(|other| other.label == control.label);
        let is_pressed = journey.pressed(&control.label) && journey.obstacle().is_none();
        !is_pressed && (control.form().is_some() || !known.iter().any(is_known))
    };
    let bank = driver.info.institutions.first();
    let placeholders = bank.map(|bank| [(bank.id.as_str(), "{fi}"), (bank.fi_id.as_str(), "{fi_id}")]);
    let directions = &Directions { fills: driver.options.fills.clone(), ..Directions::default() };
    let chooser = Chooser { document: &page.document, directions, used: &[], secrets: &driver.options.secrets };
    let flags = chooser.flags_to_go_on(press_flag, is_new, placeholders.as_ref().map_or(&[], |both| both))?;
    Some(format!("If a customer goes on from that page, add:\n    {flags}"))
}

fn asks_for_password(page: &Page) -> bool {
    page.document.forms.iter().flat_map(|form| &form.inputs).any(|input| input.kind == InputKind::Password)
}
