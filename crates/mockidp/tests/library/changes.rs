//! The library's calls for what happens after a sign-in.

use mockidp::{Grants, MockIdp};
use openidconnect::http;
use serde_json::{Value, json};

use crate::support::{control, get, send};

/// Refreshes as Credicorp's default client, and returns the token response or the error.
fn refresh(mock: &MockIdp, tokens: &Value, secret: &str) -> Value {
    let (bank, token) = (mock.provider("credicorp").unwrap(), tokens["refresh_token"].as_str().unwrap());
    let body =
        format!("grant_type=refresh_token&refresh_token={token}&client_id={}&client_secret={secret}", bank.client_id);
    let request = http::Request::post(bank.token_endpoint).header("content-type", "application/x-www-form-urlencoded");
    serde_json::from_slice(send(request.body(body.into_bytes()).unwrap()).unwrap().body()).unwrap()
}

#[test]
fn a_test_rotates_a_secret_expires_a_token_closes_a_customer_and_revokes() {
    let mock = MockIdp::start().unwrap();
    let id = mock.provider("credicorp").unwrap().client_id;
    let tokens = control(&mock, "POST", "tokens", Some(json!({ "provider": "credicorp", "user": "zoe" })));

    mock.set_secrets("credicorp", &id, "new", Some("old")).unwrap();
    assert_eq!(mock.expire_access_tokens(Grants::all().user("zoe")).unwrap(), 1);
    let tokens = refresh(&mock, &tokens, "old");
    assert_eq!(mock.flows()[0].steps[0].warnings[0].code, "old_secret");

    mock.disable_user("zoe").unwrap();
    assert_eq!(refresh(&mock, &tokens, "new")["error"], "invalid_grant");
    mock.enable_user("zoe").unwrap();
    let tokens = refresh(&mock, &tokens, "new");

    assert_eq!(mock.revoke_grants(Grants::all().provider("credicorp").client_id(id)).unwrap(), 3);
    assert_eq!(refresh(&mock, &tokens, "new")["error"], "invalid_grant");
    assert!(mock.revoke_grants(Grants::all().user("zoey")).unwrap_err().to_string().contains("nearest: zoe"));
}

#[test]
fn a_key_is_published_first_and_signs_later() {
    let mock = MockIdp::start().unwrap();
    let keys = || {
        let answer = get(&mock.provider("credicorp").unwrap().jwks_url).unwrap();
        serde_json::from_slice::<Value>(answer.body()).unwrap()["keys"].clone()
    };

    let kid = mock.publish_key("credicorp").unwrap();
    assert_eq!(keys()[1]["kid"], kid);
    mock.activate_key("credicorp").unwrap();
    assert_eq!(keys()[0]["kid"], kid);
    assert!(mock.activate_key("credicorp").unwrap_err().to_string().contains("no key is waiting"));
}
