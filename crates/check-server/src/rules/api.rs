//! The rules about the bank's Core Exchange API.

use mockidp_report::Finding;
use serde_json::Value;
use url::Url;

use super::Judge;
use crate::{
    Judged,
    answer::{Answer, Served},
    evidence::Refusal,
    requirements::Api,
};

/// The statuses of an API that does not offer an endpoint.
const NOT_OFFERED: [u16; 3] = [404, 405, 501];

impl Judge<'_> {
    fn api(&self, path: &str) -> Judged<Url> {
        let mut url =
            self.plaid.options.api_url.clone().ok_or_else(|| Finding::skipped("give --api-url to check the API"))?;
        url.set_path(&format!("{}{path}", url.path().trim_end_matches('/')));
        Ok(url)
    }

    pub(super) async fn get_accounts(&self, token: &str) -> Judged<Answer> {
        self.plaid.get_with_token(self.api("/accounts")?, token).await
    }

    pub(super) async fn fetch_accounts(&mut self) -> Judged {
        let answer = self.get_accounts(self.newest("access_token")?).await?;
        let is_refused = answer.refuses_token();
        let explain = |finding| if is_refused { self.with_unchosen(finding) } else { finding };
        let answer = answer.demand_json("GET /accounts").map_err(explain)?;
        let Some(accounts) = answer.json["accounts"].as_array() else {
            return Ok(Finding::fail("the answer to GET /accounts has no list named accounts").after(answer.summary));
        };
        let finding = Finding::pass(&answer, format!("GET /accounts gave a list of {}", accounts.len()));
        Ok(finding.after(&self.accounts.insert(answer).summary))
    }

    pub(super) fn account_fields(&self) -> Judged {
        let served = self.accounts.as_ref().ok_or_else(|| Finding::skipped("there is no list of accounts"))?;
        let Some(accounts) = served.json["accounts"].as_array().filter(|list| !list.is_empty()) else {
            return Ok(self.with_unchosen(Finding::inconclusive("the customer has no account. Sign in as one who has")));
        };
        let api = &self.plaid.options.requirements.api;
        for (index, entry) in accounts.iter().enumerate() {
            let (account, missing) = unwrap_account(entry, api);
            if !missing.is_empty() {
                let names: Vec<_> = account.as_object().into_iter().flat_map(|object| object.keys()).cloned().collect();
                let answer =
                    format!("that account has the fields {}", self.plaid.wire.secrets.quote(&names.join(", ")));
                let (number, count, missing) = (index + 1, accounts.len(), missing.join(", "));
                return Ok(Finding::fail(format!("account {number} of {count} lacks {missing}")).after(answer));
            }
        }
        Ok(Finding::pass(served, format!("each account names its kind, and has {}", api.account_fields.join(", "))))
    }

    pub(super) async fn api_invalid_token(&self) -> Judged {
        let token = self.newest("access_token")?;
        let answer = self.get_accounts(&self.plaid.counterfeit(token)).await?;
        if answer.status() == 200 {
            return Ok(Finding::fail("a token that was never issued got status 200").after(answer.summary));
        }
        let control = self.get_accounts(token).await.and_then(|answer| answer.demand_json("GET /accounts"));
        let control = control.map_err(|failure| {
            let reason = format!("a good token failed afterwards too: {}", failure.reason);
            Finding::inconclusive(reason).after(failure.observed.story)
        })?;
        let (code, wanted) = (&answer.json["code"], &self.plaid.options.requirements.api.invalid_token_code);
        let is_wanted = code == wanted || code.as_u64().is_some_and(|number| number.to_string() == *wanted);
        let finding = match Refusal::of_access_token(&answer, &control) {
            Some(refusal) if is_wanted => Finding::pass(refusal, format!("a bad token got 401 with code {wanted}")),
            Some(_) => Finding::warn(format!("a bad token got 401, and code is {}, not {wanted}", self.show(code))),
            None => Finding::fail(format!("a bad token got status {}, not 401 with code {wanted}", answer.status())),
        };
        Ok(finding.after(answer.summary))
    }

    pub(super) async fn fetch_customer_id(&mut self) -> Judged {
        let customer = self.customer_for(self.newest("access_token")?).await?;
        self.customer_id = customer.json["customerId"].clone();
        let answer = format!("customerId is {}", self.show(&self.customer_id));
        Ok(Finding::pass(&customer, "GET /customers/current gave a customerId").after(answer))
    }

    pub(super) async fn customer_id_stable(&mut self) -> Judged {
        let first = self.customer_id.clone();
        let tokens = self.second_link().await?;
        let customer = self.customer_for(tokens.text("access_token").unwrap_or_default()).await?;
        let second = &customer.json["customerId"];
        let answer = format!("customerId is {}, and then {}", self.show(&first), self.show(second));
        if first != *second {
            return Ok(Finding::fail("customerId changed between two sign-ins").after(answer));
        }
        Ok(Finding::pass(&customer, "customerId is the same in two sign-ins").after(answer))
    }

    async fn customer_for(&self, token: &str) -> Judged<Served> {
        let answer = self.plaid.get_with_token(self.api("/customers/current")?, token).await?;
        if NOT_OFFERED.contains(&answer.status()) {
            return Err(Finding::skipped("the API has no /customers/current, which is optional").after(answer.summary));
        }
        let answer = answer.demand_json("GET /customers/current")?;
        if is_blank(&answer.json["customerId"]) {
            return Err(Finding::fail("GET /customers/current gave no customerId").after(answer.summary));
        }
        Ok(answer)
    }
}

/// Returns the account in an entry of the list, in either of FDX's shapes, and the fields that the account lacks.
fn unwrap_account<'v, 'a>(entry: &'v Value, api: &'a Api) -> (&'v Value, Vec<&'a str>) {
    let wrapped = api.account_wrappers.iter().map(|key| &entry[key]).find(|inner| inner.is_object());
    let (account, category) = (wrapped.unwrap_or(entry), wrapped.is_none().then_some(&api.category_field));
    let needed = category.into_iter().chain(&api.account_fields).map(String::as_str);
    (account, needed.filter(|field| is_blank(&account[field])).collect())
}

fn is_blank(value: &Value) -> bool {
    value.is_null() || value == "" || value.as_object().is_some_and(|object| object.is_empty())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::requirements::Requirements;

    #[test]
    fn an_account_names_its_kind_by_a_field_or_by_a_wrapper() {
        let api = Requirements::of("plaid").unwrap().api;
        let account =
            json!({"accountId": "a1", "productName": "Card", "status": "OPEN", "currency": {"currencyCode": "USD"}});
        let mut flat = account.clone();
        flat["accountCategory"] = "LOC_ACCOUNT".into();
        let cases: [(Value, &[&str]); 6] = [
            (flat, &[]),
            (json!({"locAccount": account}), &[]),
            (json!({"depositAccount": null, "loanAccount": account}), &[]),
            (json!({"depositAccount": {"accountId": "a1", "status": "OPEN"}}), &["productName", "currency"]),
            (json!({"account": account}), &["accountCategory", "accountId", "productName", "status", "currency"]),
            (account, &["accountCategory"]),
        ];
        for (entry, missing) in cases {
            assert_eq!(unwrap_account(&entry, &api).1, missing, "{entry}");
        }
    }
}
