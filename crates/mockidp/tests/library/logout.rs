use std::net::TcpListener;

use mockidp::MockIdp;
use serde_json::json;

use crate::support::{control, get};

#[test]
fn a_client_from_the_config_is_called_at_logout() {
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let client = format!(
        "[[clients]]\nprovider = 'standard'\nid = 'app'\nredirect_uris = ['app://back']\n\
         backchannel_logout_uri = 'http://{closed}/back'\nfrontchannel_logout_uri = 'http://{closed}/front'"
    );
    let mock = MockIdp::builder().config(client).start().unwrap();
    let query = "response_type=id_token&scope=openid&nonce=n&client_id=app&redirect_uri=app://back";
    get(&format!("{}?{query}", mock.provider("standard").unwrap().authorization_endpoint)).unwrap();
    let session = format!("sessions/{}", control(&mock, "GET", "flows", None)[0]["session"].as_str().unwrap());

    control(&mock, "DELETE", &session, None);

    let call = &mock.flows()[0].steps[1];
    assert_eq!(
        (call.endpoint.as_str(), call.warnings[0].code.as_str()),
        ("backchannel_logout", "logout_not_delivered")
    );
    assert!(call.params.contains_key("logout_token"));
    assert_ne!(control(&mock, "GET", &session, None)["frontchannel_logout_urls"], json!(null));
}
