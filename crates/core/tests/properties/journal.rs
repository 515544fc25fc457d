use http::HeaderMap;
use mockidp_core::{
    Request, Trace,
    journal::{Exchange, Filter, Journal, RequestRecord},
    limits,
};
use proptest::prelude::*;
use serde_json::json;

use crate::{any_json, any_text, seeded};

const SECRET: &str = "S3CR3T";

/// Returns the flow's id.
fn record(journal: &Journal, body: &[u8]) -> String {
    let (mut trace, request) = (Trace::default(), Request { body: body.to_vec(), ..Request::default() });
    let (id, headers) = (trace.flow().id.clone(), &HeaderMap::new());
    journal
        .record(trace, &Exchange { unix_millis: 0, base_url: "", request: &request, status: None, headers, body: b"" });
    id
}

fn recorded(body: &[u8]) -> RequestRecord {
    let journal = Journal::default();
    let mut flow = journal.get(&record(&journal, body), false).expect("the flow was just recorded");
    flow.steps.remove(0).request
}

fn secret_name() -> impl Strategy<Value = &'static str> {
    prop::sample::select(&["client_secret", "clientSecret", "CLIENT_SECRET", "password"][..])
}

#[test]
fn a_full_journal_drops_its_oldest_flow() {
    let journal = Journal::default();
    let ids: Vec<_> = (0..=limits::JOURNAL_FLOWS).map(|_| record(&journal, b"")).collect();
    let kept = journal.list(&Filter { limit: Some(usize::MAX), brief: true, ..Filter::default() });
    assert!(kept.iter().map(|flow| &flow.id).eq(ids[1..].iter().rev()));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_form_loses_its_secret_and_nothing_else(name in secret_name(), state in any_text(), tail in any_text()) {
        let pairs = [("state", &*state), (name, &format!("{tail}{SECRET}")), ("code", "x")];
        let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
        let params = recorded(form.as_bytes()).params;
        prop_assert_eq!(json!(params), json!({ "state": state, name: "********", "code": "x" }));
    }

    #[test]
    fn json_loses_its_secret_at_any_depth_even_when_cut_short(
        name in secret_name(),
        other in any_json(),
        cut in 0..8_usize,
    ) {
        let body = json!({ "a": other, "b": [{ name: SECRET }] }).to_string();
        prop_assert!(!json!(recorded(&body.as_bytes()[..body.len() - cut])).to_string().contains(SECRET));
    }

    #[test]
    fn a_secret_is_lost_whatever_comes_before_it(before in any_text(), name in secret_name(), join in "=|: |\":\"|%3D") {
        let body = format!("{before}{name}{join}{SECRET}");
        prop_assert!(!recorded(body.as_bytes()).body.contains(SECRET));
    }

    #[test]
    fn a_body_with_no_secret_is_kept_as_it_came(bytes in prop::collection::vec(any::<u8>(), 0..40), json in any_json()) {
        for body in [bytes, format!("{json:#}").into_bytes()] {
            prop_assert_eq!(recorded(&body).body, String::from_utf8_lossy(&body));
        }
    }
}
