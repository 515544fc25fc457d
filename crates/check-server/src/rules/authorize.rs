//! The rules about authorization requests that should bring no code, or not at once.

use super::Judge;
use mockidp_browser::Page;
use mockidp_report::{Finding, Outcome};
use mockidp_text::counted;

use crate::{
    Judged,
    customer::{Callback, Ending, Goal, Stage, WRONG, Walk},
    evidence::Refusal,
    plaid::Authorization,
};

/// Cancelling is tried on at most this many pages of each stage.
pub(super) const MOST_CANCELS: usize = 4;
const UNSEEN_PAGE: &str = "A page with --cancel came only in the first sign-in, so cancelling there was not tried.";
const WITHDRAW: &str = "If the bank remembers this customer's consent from an earlier run, withdraw it in the bank's \
    list of consents or connected apps, or sign in as a new customer";

impl Judge<'_> {
    pub(super) async fn prompt_login(&mut self) -> Judged {
        let questions = self.first_sign_in()?.trail.first_questions();
        let Some(first) = self.first_sign_in.as_mut().filter(|_| !questions.is_empty()) else {
            return Ok(Finding::skipped("no page asked who the customer is, even the first time"));
        };
        let authorization = self.plaid.authorization();
        let url = self.plaid.url_of(&authorization)?;
        let ending = self.plaid.customer.walk(&mut first.tab, url, Goal::LoginPage(&questions)).await.ending;
        let answer = ending.summary(&self.plaid.wire.secrets);
        if let Some(refusal) = Refusal::of_session(&ending) {
            return Ok(Finding::pass(refusal, "the bank asked the customer to sign in again").after(answer));
        }
        self.plaid.grant_of(&authorization, &ending).map_err(Finding::in_preparation)?;
        Ok(Finding::fail("despite prompt=login, the session alone gave a code").after(answer))
    }

    pub(super) async fn cancel(&mut self) -> Judged {
        if self.plaid.options.directions.cancels.is_empty() {
            return Ok(Finding::skipped("give --cancel with the words on the bank's button that cancels"));
        }
        let trail = &self.first_sign_in()?.trail;
        let (has_pages, sign_in_pages) = (!trail.forms.is_empty(), trail.pages_with_cancel(Stage::SignIn));
        let (mut findings, mut unseen) = (Vec::new(), false);
        for after in 0..sign_in_pages.min(MOST_CANCELS) {
            let authorization = self.plaid.authorization();
            let walk = self.plaid.send_customer(&authorization, Goal::Cancel { stage: Stage::SignIn, after }).await?;
            if !walk.trail.has_cancelled {
                self.plaid.grant_of(&authorization, &walk.ending).map_err(Finding::in_preparation)?;
                unseen = true;
                break;
            }
            findings.push(self.cancellation(&authorization, &walk));
        }
        findings.extend(self.early_cancellations.iter().map(|(asked, walk)| self.cancellation(asked, walk)));
        let pages = counted(findings.len(), "page");
        Ok(match findings.into_iter().reduce(Finding::or_worse) {
            Some(finding) if finding.holds() && unseen => finding.warning(UNSEEN_PAGE),
            Some(finding) if finding.holds() => finding.within(&format!("on {pages}")),
            Some(finding) => finding,
            None if unseen => Finding::inconclusive(UNSEEN_PAGE),
            None if has_pages => Finding::inconclusive(format!(
                "no page of the sign-in had a link or button with the words of --cancel. {WITHDRAW}"
            )),
            None => Finding::skipped(format!("the bank showed no page on which to cancel. {WITHDRAW}")),
        })
    }

    fn cancellation(&self, authorization: &Authorization, walk: &Walk) -> Finding {
        self.error_redirect("cancelling", authorization, walk, &["access_denied"]).unwrap_or_else(|early| early)
    }

    pub(super) async fn bad_response_type(&mut self) -> Judged {
        let mut authorization = self.plaid.authorization();
        authorization.parameters.set("response_type", "unknown");
        let errors = ["unsupported_response_type", "invalid_request", "unauthorized_client"];
        self.bad_request("a bad response_type", &authorization, &errors).await
    }

    pub(super) async fn bad_scope(&mut self) -> Judged {
        let mut authorization = self.plaid.authorization();
        authorization.parameters.set("scope", &format!("{} mockidp_unknown", self.plaid.options.scope));
        self.bad_request("a bad scope", &authorization, &["invalid_scope", "invalid_request"]).await
    }

    pub(super) async fn repeated_parameter(&mut self) -> Judged {
        let mut authorization = self.plaid.authorization();
        authorization.parameters.add("scope", &self.plaid.options.scope);
        self.bad_request("a repeated parameter", &authorization, &["invalid_request"]).await
    }

    /// Goes through the pages, since a bank may look at the request only once the customer has signed in.
    async fn bad_request(&mut self, what: &str, authorization: &Authorization, errors: &[&str]) -> Judged {
        let walk = self.plaid.send_customer(authorization, Goal::Link).await?;
        self.unless_crashed(&walk)?;
        self.error_redirect(what, authorization, &walk, errors)
    }

    /// Demands a redirect with one of `errors`, of which the first is the best (RFC 6749, section 4.1.2.1).
    fn error_redirect(&self, what: &str, authorization: &Authorization, walk: &Walk, errors: &[&str]) -> Judged {
        let (secrets, ending) = (&self.plaid.wire.secrets, &walk.ending);
        let Some(callback) = self.callback_in(walk)? else {
            return Ok(Finding::fail(format!("{what} left the customer at the bank")).after(ending.summary(secrets)));
        };
        // With an unknown response type, a bank cannot know that the query is the place for its answer.
        let is_code_flow =
            authorization.parameters.0.iter().any(|(name, value)| name == "response_type" && value == "code");
        let get = |name| if is_code_flow { callback.get(name) } else { callback.get_anywhere(name) };
        let finding = match (get("error"), Refusal::by_redirect(callback, errors)) {
            _ if callback.get_anywhere("code").is_some() => Finding::fail(format!("{what} gave a code")),
            (None, _) => Finding::fail(format!("{what} gave no error={} in the query", errors[0])),
            (Some(error), None) => {
                Finding::fail(format!("{what} gave the error {}, not {}", secrets.quote(&error), errors[0]))
            }
            (Some(error), Some(_)) if get("state").as_ref() != Some(&authorization.state) => {
                Finding::fail(format!("{what} gave {error} without the request's state"))
            }
            (Some(error), Some(refusal)) => Finding::pass(refusal, format!("{what} gave {error} and state")),
        };
        Ok(finding.after(callback.summary(secrets)))
    }

    /// The longer host is under `.invalid`, so it is nobody's (RFC 6761, section 6.4).
    pub(super) async fn wrong_redirect_uri(&mut self) -> Judged {
        let registered = &self.plaid.options.redirect_url;
        let host = registered.domain().unwrap_or("host");
        let longer_host = format!("{}://{host}.{WRONG}.invalid{}", registered.scheme(), registered.path());
        let first = self.bad_redirect_uri(Some(&longer_host)).await?;
        if !first.holds() {
            return Ok(first);
        }
        let second = self.bad_redirect_uri(Some(&self.longer_redirect_uri())).await?;
        Ok(if second.outcome() == Outcome::Pass { first } else { second })
    }

    pub(super) fn longer_redirect_uri(&self) -> String {
        let mut url = self.plaid.options.redirect_url.clone();
        url.set_path(&format!("{}/{WRONG}", url.path().trim_end_matches('/')));
        url.into()
    }

    pub(super) async fn malformed_redirect_uri(&mut self) -> Judged {
        self.bad_redirect_uri(Some(WRONG)).await
    }

    /// `None` leaves the parameter out.
    pub(super) async fn bad_redirect_uri(&mut self, uri: Option<&str>) -> Judged {
        let mut authorization = self.plaid.authorization();
        match uri {
            Some(uri) => authorization.parameters.set("redirect_uri", uri),
            None => authorization.parameters.remove("redirect_uri"),
        }
        let walk = self.plaid.send_customer(&authorization, Goal::Link).await?;
        self.unless_crashed(&walk)?;
        let finding = match (self.callback_in(&walk)?, &walk.ending) {
            (Some(callback), _) if callback.goes_astray() => {
                Finding::fail("the bank redirected to a redirect_uri that is not registered")
            }
            (Some(callback), _) if uri.is_none() && callback.get_anywhere("code").is_none() => {
                Finding::fail("the bank refused a request with no redirect_uri, and redirected all the same")
            }
            // RFC 6749, section 3.1.2.3, allows this for a missing one, and nothing reaches a stranger.
            (Some(_), _) => Finding::warn("the bank used the registered redirect_uri, where an error page is due"),
            (None, Ending::Page(page, _)) if page.status.is_success() && may_redirect_by_script(&page.body) => {
                Finding::inconclusive("a script on the bank's page may redirect there. Give --browser")
            }
            (None, Ending::Page(page, _)) => self.error_page(page).await?,
            (None, _) => Finding::inconclusive("the bank neither redirected nor showed an error page"),
        };
        Ok(finding.after(walk.ending.summary(&self.plaid.wire.secrets)))
    }

    /// Judges the page that a bad redirect URI led to, by comparing it with the start of a valid sign-in.
    async fn error_page(&mut self, page: &Page) -> Judged {
        let questions = self.first_sign_in()?.trail.first_questions();
        let control = self.plaid.send_customer(&self.plaid.authorization(), Goal::LoginPage(&questions)).await?;
        Ok(match Refusal::by_page(page, &control.ending) {
            Some(refusal) => Finding::pass(refusal, "the bank showed a page, and did not redirect"),
            None => Finding::inconclusive(format!(
                "the page has status {}, and may be a proxy's or have another cause. A refusal has status 400 or names \
                 the redirect URI, and a valid request then still works",
                page.status.as_u16()
            )),
        })
    }

    /// A server that fails has not refused the request. A redirect that goes astray is a breach whatever it says.
    fn unless_crashed(&self, walk: &Walk) -> Judged<()> {
        let has_crashed = match &walk.ending {
            Ending::Page(page, _) => page.status.is_server_error(),
            Ending::Callback(callback) if !callback.goes_astray() => {
                matches!(callback.get_anywhere("error").as_deref(), Some("server_error" | "temporarily_unavailable"))
            }
            _ => false,
        };
        if has_crashed {
            let finding = Finding::inconclusive("the bank answered with a failure of its own, which is no refusal");
            return Err(finding.after(walk.ending.summary(&self.plaid.wire.secrets)));
        }
        Ok(())
    }

    /// Returns the callback, or `None` if the bank chose to stay on a page. Any other ending shows nothing.
    fn callback_in<'w>(&self, walk: &'w Walk) -> Judged<Option<&'w Callback>> {
        let has_way_on = walk.trail.has_untried_way_on(&self.first_sign_in()?.trail);
        match &walk.ending {
            Ending::Callback(callback) => Ok(Some(callback)),
            Ending::Page(page, _) if matches!(page.status.as_u16(), 429 | 502..=504) => {
                Err(Finding::inconclusive(format!("the bank was not able to answer: status {}", page.status.as_u16())))
            }
            Ending::Page(_, lack) if has_way_on => {
                let finding = Finding::inconclusive(format!("the bank showed a page that may lead on, and {lack}"));
                Err(finding.after(walk.ending.summary(&self.plaid.wire.secrets)))
            }
            Ending::Page(..) | Ending::LoginPage => Ok(None),
            Ending::TurnedDown(why) => Err(Finding::inconclusive(why)),
            Ending::NoAnswer(failure) => Err(failure.clone().doubt()),
        }
    }
}

fn may_redirect_by_script(html: &str) -> bool {
    let mut scripts = html.split("<script").skip(1).filter_map(|rest| rest.split("</script").next());
    scripts.any(|script| script.contains(WRONG))
}
