use http::{HeaderMap, HeaderValue};
use mockidp_core::{Answer, Params, Request, ResponseMode, object};
use proptest::prelude::*;

use crate::{any_text, seeded};

fn with_header(name: &'static str, value: &[u8]) -> Request {
    let value = HeaderValue::from_bytes(value).expect("a valid header value");
    Request { headers: HeaderMap::from_iter([(http::HeaderName::from_static(name), value)]), ..Request::default() }
}

fn header_bytes() -> impl Strategy<Value = Vec<u8>> {
    let tricky = prop::sample::select(&b";=,\" q"[..]);
    prop::collection::vec(prop_oneof![0x20..0x7f_u8, 0x80..=0xff_u8, tricky], 0..24)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_form_gives_back_what_was_encoded(pairs in prop::collection::vec((any_text(), any_text()), 0..5)) {
        let form = form_urlencoded::Serializer::new(String::new()).extend_pairs(&pairs).finish();
        prop_assert_eq!(Params::from_form(form.as_bytes()).0, pairs);
    }

    #[test]
    fn a_redirect_carries_any_state_whole_after_the_apps_own_query(state in any_text()) {
        let answer = Answer::send_to("https://app.example/cb?tenant=7", &object! { "state": state }, ResponseMode::Query);
        let url = url::Url::parse(answer.headers["location"].to_str()?)?;
        let pairs: Vec<_> = url.query_pairs().into_owned().collect();
        prop_assert_eq!(pairs, [("tenant".to_owned(), "7".to_owned()), ("state".to_owned(), state)]);
    }

    #[test]
    fn a_cookie_is_found_whatever_other_apps_on_the_host_have_set(before in header_bytes(), after in header_bytes()) {
        let line = [&before, &b"; not_mockidp_scenario=x; mockidp_scenario=mine; "[..], &after].concat();
        prop_assert_eq!(with_header("cookie", &line).choice("scenario"), Some("mine".to_owned()));
    }

    #[test]
    fn only_an_accept_header_that_names_html_gets_a_page(other in header_bytes()) {
        prop_assert!(!with_header("accept", &other).prefers_html());
        let named = format!("text/html, {}", String::from_utf8_lossy(&other));
        prop_assert!(with_header("accept", named.as_bytes()).prefers_html());
    }

    #[test]
    fn a_scheme_is_read_in_any_case(scheme in "[bB][eE][aA][rR][eE][rR] {1,3}", token in "[!-~]{1,20}") {
        let request = with_header("authorization", format!("{scheme}{token}").as_bytes());
        prop_assert_eq!((request.authorization("bearer"), request.authorization("basic")), (Some(&*token), None));
    }
}
