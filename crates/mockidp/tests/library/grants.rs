//! Any order of requests against the rules for codes and tokens, beside a plain model of those rules.

use mockidp::{MockIdp, Provider};
use openidconnect::http;
use proptest::{
    collection::vec,
    prelude::*,
    sample::Index,
    test_runner::{Config, RngSeed, TestRunner},
};
use serde_json::Value;

use crate::support::{code_from, send};

/// Lifetimes end between the steps of the clock, so the real time that a case takes decides nothing.
const CONFIG: &str = r#"
[providers.bank]
extends = "standard"
algorithm = "ES256"
rotate_refresh_tokens = true
lifetimes = { code = 1500, access_token = 2500, refresh_token = 4500 }

[[clients]]
provider = "bank"
id = "a"
any_redirect_uri = true

[[clients]]
provider = "bank"
id = "b"
any_redirect_uri = true
"#;
const TICK: u32 = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Code,
    Access,
    Refresh,
}

#[derive(Clone, Debug)]
enum Action {
    Authorize,
    /// Presents something that was issued, as its own kind or as another, and as its owner or as the other client.
    Present {
        which: Index,
        kind: Option<Kind>,
        as_owner: bool,
    },
    Revoke(Index),
    Tick,
}

#[derive(Clone)]
struct Issued {
    text: String,
    kind: Kind,
    family: usize,
    age: u32,
    spent: bool,
}

struct Model<'a> {
    mock: &'a MockIdp,
    bank: &'a Provider,
    issued: Vec<Issued>,
    revoked_families: Vec<usize>,
}

impl Model<'_> {
    fn act(&mut self, action: &Action) {
        match action {
            Action::Authorize => {
                let url = format!(
                    "{}?response_type=code&scope=openid&client_id=a&redirect_uri=app://back",
                    self.bank.authorization_endpoint
                );
                self.add(Kind::Code, &code_from(&url), self.issued.len());
            }
            Action::Tick => {
                self.mock.advance_clock(TICK);
                self.issued.iter_mut().for_each(|each| each.age += TICK);
            }
            _ if self.issued.is_empty() => {}
            Action::Present { which, kind, as_owner } => self.present(which.index(self.issued.len()), *kind, *as_owner),
            Action::Revoke(which) => {
                let item = which.get_mut(&mut self.issued);
                assert_eq!(
                    post(&format!("{}/revoke", self.bank.issuer), format!("client_id=a&token={}", item.text)).0,
                    200
                );
                match item.kind {
                    Kind::Code => {}
                    Kind::Access => item.spent = true,
                    Kind::Refresh => self.revoked_families.push(item.family),
                }
            }
        }
    }

    fn present(&mut self, index: usize, kind: Option<Kind>, as_owner: bool) {
        let Issued { text, kind: own_kind, family, age, spent } = self.issued[index].clone();
        let (kind, client) = (kind.unwrap_or(own_kind), if as_owner { "a" } else { "b" });
        let token = |form: String| post(&self.bank.token_endpoint, format!("client_id={client}&{form}"));
        let ((status, body), lifetime) = match kind {
            Kind::Code => (token(format!("grant_type=authorization_code&redirect_uri=app://back&code={text}")), 1500),
            Kind::Refresh => (token(format!("grant_type=refresh_token&refresh_token={text}")), 4500),
            Kind::Access => (post(&format!("{}/userinfo", self.bank.issuer), format!("access_token={text}")), 2500),
        };
        let is_rightful = kind == own_kind && (as_owner || kind == Kind::Access);
        let is_good = is_rightful && !spent && age < lifetime && !self.revoked_families.contains(&family);
        let expected = match kind {
            _ if is_good => (200, None),
            Kind::Access => (401, Some("invalid_token")),
            Kind::Code | Kind::Refresh => (400, Some("invalid_grant")),
        };
        assert_eq!((status, body["error"].as_str()), expected, "{own_kind:?} as {kind:?}, aged {age}, spent: {spent}");
        if kind != Kind::Access && is_good {
            self.issued[index].spent = true;
            self.add(Kind::Access, body["access_token"].as_str().unwrap(), family);
            self.add(Kind::Refresh, body["refresh_token"].as_str().unwrap(), family);
        } else if kind != Kind::Access && is_rightful && spent {
            self.revoked_families.push(family);
        }
    }

    fn add(&mut self, kind: Kind, text: &str, family: usize) {
        assert!(self.issued.iter().all(|each| each.text != text));
        self.issued.push(Issued { text: text.to_owned(), kind, family, age: 0, spent: false });
    }
}

fn post(url: &str, form: String) -> (u16, Value) {
    let request =
        http::Request::post(url).header("content-type", "application/x-www-form-urlencoded").body(form.into_bytes());
    let response = send(request.unwrap()).unwrap();
    (response.status().as_u16(), serde_json::from_slice(response.body()).unwrap_or_default())
}

#[test]
fn any_order_of_requests_gets_the_answers_that_the_model_gives() {
    let mock = MockIdp::builder().config(CONFIG).start().unwrap();
    let bank = mock.provider("bank").unwrap();
    let kind =
        proptest::option::weighted(0.15, proptest::sample::select(&[Kind::Code, Kind::Access, Kind::Refresh][..]));
    let present = (any::<Index>(), kind, proptest::bool::weighted(0.85))
        .prop_map(|(which, kind, as_owner)| Action::Present { which, kind, as_owner });
    let action = prop_oneof![3 => Just(Action::Authorize), 14 => present, 1 => any::<Index>().prop_map(Action::Revoke), 2 => Just(Action::Tick)];
    let config = Config { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let outcome = TestRunner::new(config).run(&vec(action, 20..50), |actions| {
        let mut model = Model { mock: &mock, bank: &bank, issued: Vec::new(), revoked_families: Vec::new() };
        actions.iter().for_each(|action| model.act(action));
        Ok(())
    });
    outcome.unwrap();
    let causes: Vec<_> =
        mock.flows().into_iter().flat_map(|flow| flow.steps).filter_map(|step| Some(step.refusal?.code)).collect();
    for cause in [
        "code_used",
        "code_expired",
        "refresh_token_used",
        "refresh_token_revoked",
        "access_token_revoked",
        "access_token_expired",
    ] {
        assert!(causes.iter().any(|seen| seen == cause), "no case reached {cause}");
    }
}
