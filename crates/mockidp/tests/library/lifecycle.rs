use mockidp::MockIdp;

use crate::support::{code_from, get};

#[test]
fn both_ports_close_when_the_mock_is_dropped() {
    let mock = MockIdp::start().unwrap();
    let urls = [mock.url(), mock.console_url()].map(|base| format!("{base}/api/health"));
    assert!(urls.iter().all(|url| get(url).unwrap().status() == 200));
    drop(mock);
    assert!(urls.iter().all(|url| get(url).is_err()));
}

#[tokio::test]
async fn it_starts_and_stops_inside_an_async_test() {
    let mock = MockIdp::start().unwrap();
    let address = mock.url().trim_start_matches("http://").to_owned();
    assert!(tokio::net::TcpStream::connect(&address).await.is_ok());
    drop(mock);
    assert!(tokio::net::TcpStream::connect(&address).await.is_err());
}

#[test]
fn two_mocks_share_nothing_but_what_their_seed_gives() {
    let [first, second] = [(); 2].map(|()| MockIdp::builder().seed("mockidp").start().unwrap());
    let bank = second.provider("candescent").unwrap();
    assert_eq!(first.provider("candescent").unwrap().client_secret, bank.client_secret);
    first.arm("access-denied").unwrap();
    code_from(&format!(
        "{}?response_type=code&scope=openid&client_id={}&redirect_uri=https://app.example",
        bank.authorization_endpoint, bank.client_id
    ));
    assert!(first.flows().is_empty());
    let warnings: Vec<_> = second.flows()[0].steps[0].warnings.iter().map(|note| note.code.clone()).collect();
    assert_eq!(warnings, ["no_state", "no_nonce"]);
}

#[test]
fn a_mistake_is_an_error_that_names_the_nearest_valid_choice() {
    let error = MockIdp::builder().config("\n[[user]]").start().unwrap_err().to_string();
    assert!(error.starts_with("config:2: unknown key `user`. Did you mean `users`?"), "{error}");
    let mock = MockIdp::start().unwrap();
    assert!(mock.arm("bad-nounce").unwrap_err().to_string().contains("nearest: bad-nonce"));
    assert!(mock.provider("one-id").unwrap_err().to_string().contains("nearest: oneid"));
}
