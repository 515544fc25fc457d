//! The customer signs out, and that browser must then be signed out.

use mockidp_api::{Expect, Severity};
use mockidp_browser::{Action, Cookie};
use mockidp_report::{Finding, Round, RowInfo};
use mockidp_text::quoted;
use reqwest::StatusCode;

use super::SESSION_ROW;
use crate::{
    Stopped,
    evidence::{Sent, if_refused, refused},
    journey::Journey,
    rows::{AppRow, WHOLE_VISIT, sign_in_failed},
    settings::Options,
    stage::Stage,
    visitor::{Ending, Failure, Page, Request, Until, WayOut, says_sign_out},
};

pub const ROW: AppRow = AppRow {
    info: RowInfo {
        name: "sign-out",
        expect: Expect::Reject,
        severity: Severity::Takeover,
        round: Round::Independent,
        description: "A customer signs out, and the same browser then asks for the probe.",
        risk: "The next person at that browser has the account of a customer who signed out.",
        advice: "End the session on the server, and delete its cookie with the same `Path`, `Domain` and `Partitioned` that set it.",
        asvs: "7.4.1",
        ..SESSION_ROW
    },
    duty: "Be signed out after the probe page's sign-out control, or that of `--sign-out`",
    needs: WHOLE_VISIT,
    grade: |stage| Box::pin(async { Ok(play(stage).await?.map_or_else(|untried| untried, |seen| judge(&seen))) }),
};

pub const SAML_ROW: AppRow = ROW.named("saml-sign-out");

/// A sign-in and its sign-out.
pub struct Seen {
    pub before: Journey,
    /// The cookies that the browser had while it was signed in.
    pub cookies: Vec<Cookie>,
    /// The pages of the sign-out, and the probe after them.
    pub after: Journey,
}

/// Signs someone in and out. The inner error is the finding of any row that cannot do without that.
pub async fn play(stage: &Stage<'_>) -> Result<Result<Seen, Finding>, Stopped> {
    let options = &stage.driver.options;
    // No sign-in is made for an app whose usual page already shows that it has no way out.
    if let Some(Err(untried)) = stage.baseline.valid().probe().page.as_ref().map(|page| way_out(options, page)) {
        return Ok(Err(untried));
    }
    let mut customer = stage.driver.begin(stage.someone().await?, Until::End).await?;
    let before = customer.conclude().await?;
    let way = match before.probe().page.as_ref().filter(|_| before.succeeded()).map(|page| way_out(options, page)) {
        Some(Ok(way)) => way,
        Some(Err(untried)) => return Ok(Err(untried)),
        None => return Ok(Err(sign_in_failed().seen_in(&before))),
    };
    let cookies = customer.cookies().await?;
    customer.sign_out(way.clone()).await;
    let wants_post = customer.journey.pages().next().is_some_and(|page| page.status == StatusCode::METHOD_NOT_ALLOWED);
    if let (WayOut::Open(request), true) = (way, wants_post) {
        let origin = Some(request.url.origin().ascii_serialization());
        customer.sign_out(WayOut::Open(Request { form: Some(Vec::new()), origin, ..request })).await;
    }
    Ok(Ok(Seen { before, cookies, after: customer.conclude().await? }))
}

fn way_out(options: &Options, page: &Page) -> Result<WayOut, Finding> {
    let (named, controls) = (options.sign_out.as_deref(), &page.document.controls);
    if let Some(url) = named.filter(|text| text.starts_with('/') || text.contains("://")) {
        let url =
            page.url.join(url).map_err(|error| Finding::inconclusive(format!("--sign-out is no URL: {error}.")))?;
        return Ok(WayOut::Open(Request::get(url)));
    }
    let fits =
        |label: &str| named.map_or(says_sign_out(label), |words| label.to_lowercase().contains(&words.to_lowercase()));
    let mut found: Vec<_> = (0..controls.len()).filter(|index| fits(&controls[*index].label)).collect();
    // A page may have the same control in two menus. "Sign out everywhere" beside "Sign out" is another.
    found.sort_by_key(|index| controls[*index].label.len());
    let Some(&index) = found.first() else {
        return Err(match named {
            Some(words) => {
                Finding::inconclusive(format!("The probe page has no control for --sign-out {}.", quoted(words)))
            }
            None => {
                Finding::skipped("The probe page has no control that signs out. Name one, or its URL, with --sign-out.")
            }
        });
    };
    let needs_script = match &controls[index].action {
        Action::Script => true,
        // A link to the home page may have a script that signs out on the way.
        Action::Follow(address) => page.document.has_scripts && address.trim_matches(['/', '.']).is_empty(),
        Action::Submit { .. } => false,
    };
    if needs_script && !options.browser {
        return Err(Finding::skipped(
            "The sign-out control needs its script. Give --browser, or its URL as --sign-out.",
        ));
    }
    Ok(WayOut::Press(index))
}

pub fn judge(Seen { before, after, .. }: &Seen) -> Finding {
    let refusal = after.pages().next().filter(|page| page.status.is_client_error());
    let finding = match (after.is_signed_in(), refusal) {
        (true, Some(page)) => Finding::inconclusive(format!(
            "The app did not take the sign-out as it was sent: {}. If it needs a script, give --browser.",
            page.summary()
        )),
        (true, None) => match after.ending() {
            Ending::Failed(_, Failure::Forbidden(_) | Failure::Unreachable(_)) | Ending::AtMock(_) => if_refused(
                after,
                Finding::inconclusive("The sign-out stopped at the provider, so its end was not seen."),
            ),
            _ => Finding::fail("The browser was still signed in after the sign-out."),
        },
        (false, _) => refused(&after.without_visits(), Sent::Session(before), "The browser was signed out."),
    };
    finding.seen_in(after)
}

#[cfg(test)]
mod tests {
    use mockidp_report::Outcome::{Fail, Inconclusive, Pass};

    use super::*;
    use crate::{
        CheckSettings,
        samples::{claims, not_asked, sign_in, with_visit},
    };

    #[test]
    fn a_sign_out_that_the_app_took_must_end_the_session() {
        for (answer, probe, expected) in
            [(200, 401, Pass), (200, 200, Fail), (500, 200, Fail), (403, 200, Inconclusive), (200, 500, Inconclusive)]
        {
            let after =
                with_visit(not_asked(probe, ""), |visit| visit.before_answer = vec![Page::sample("/out", answer, "")]);
            let seen = Seen { before: sign_in(&claims("usual"), 200, ""), cookies: Vec::new(), after };
            assert_eq!(judge(&seen).outcome(), expected, "{answer} {probe}");
        }
    }

    #[test]
    fn only_a_control_that_says_so_is_pressed() {
        let settings = CheckSettings { login_url: Some("http://localhost/".into()), ..CheckSettings::default() };
        let table = [
            ("<a href=/a>About</a><a href=/all>Log out everywhere</a><a href=/out>Log out</a>", Some(2)),
            ("<form method=post><button>Sign out</button></form>", Some(0)),
            ("<a href=/checkout>Check out</a><a href=/blog>Blog outline</a>", None),
            ("<button onclick=leave()>Logout</button>", None),
        ];
        for (html, expected) in table {
            let way = way_out(&Options::read(&settings).unwrap(), &Page::sample("/me", 200, html)).ok();
            assert_eq!(
                way.and_then(|way| if let WayOut::Press(index) = way { Some(index) } else { None }),
                expected,
                "{html}"
            );
        }
    }
}
