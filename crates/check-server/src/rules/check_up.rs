//! Tells a bank that breaks a rule from a bank that has stopped working. The second ends the run.

use mockidp_report::{Finding, Outcome, Stopped};

use super::Judge;
use crate::{
    Judged,
    customer::{Ending, Goal},
    requirements::Rule,
};

/// How much of the bank a check-up tries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// The discovery document and the API.
    Reads,
    /// Also a new link.
    Link,
}

impl Judge<'_> {
    /// Judges a rule, and makes sure that the finding is about the rule and not about an outage.
    pub async fn judge_with_care(&mut self, rule: Rule) -> Result<Finding, Stopped> {
        // A bank may keep one grant for each customer, so no link is made while later rules need the first one's tokens.
        let depth = if rule == Rule::Refresh || rule >= Rule::SecondRefresh { Depth::Link } else { Depth::Reads };
        let (wire, name) = (self.plaid.wire, rule.name());
        wire.take_signs();
        let finding = self.judge(rule).await;
        let signs = wire.take_signs();
        let Some(outage) = signs.outage else {
            if finding.outcome() != Outcome::Pass && signs.ends_empty_handed && !signs.was_limited {
                self.check_up(&name, depth).await?;
            }
            return Ok(finding);
        };

        // The request itself is the cause only if it fails again, while valid requests work before and after it.
        self.check_up(&name, depth).await?;
        self.second_link.take_if(|link| link.is_err());
        wire.take_signs();
        let finding = self.judge(rule).await;
        if wire.take_signs().outage.is_none() {
            return Err(Stopped(format!(
                "the server failed for a moment during {name}: {outage}. A second try got an answer, so the server may \
                 have restarted. Look in its log, and run the check again"
            )));
        }
        self.check_up(&name, depth).await?;
        Ok(finding)
    }

    /// Repeats what has worked before in this run. `after` names the rule that was played last.
    pub async fn check_up(&mut self, after: &str, depth: Depth) -> Result<(), Stopped> {
        self.repeat_valid_requests(depth).await.map_err(|failure| {
            let summary =
                format!("the server stopped working. After {after}, a valid request failed: {}", failure.reason);
            Stopped(with_answer(&summary, &failure))
        })
    }

    async fn repeat_valid_requests(&mut self, depth: Depth) -> Judged<()> {
        if self.plaid.discovery.is_some() {
            self.plaid.fetch_document().await?;
        }
        if depth == Depth::Link {
            let authorization = self.plaid.authorization();
            let walk = self.plaid.send_customer(&authorization, Goal::Link).await?;
            // A bank that turns down a spent one-time code still works.
            if !matches!(walk.ending, Ending::TurnedDown(_)) {
                self.plaid.redeem(&self.plaid.grant_of(&authorization, &walk.ending)?).await?;
            }
        }
        if self.accounts.is_some() {
            let answer = self.get_accounts(self.newest("access_token")?).await?;
            // A later link may have ended the first link's token.
            if !answer.refuses_token() {
                answer.demand_json("GET /accounts")?;
            }
        }
        Ok(())
    }
}

/// Adds a line with the answer that led to the finding, if there was an answer.
pub fn with_answer(summary: &str, finding: &Finding) -> String {
    match finding.observed.story.as_str() {
        "" => summary.to_owned(),
        answer => format!("{summary}\nWhat came back: {answer}"),
    }
}
