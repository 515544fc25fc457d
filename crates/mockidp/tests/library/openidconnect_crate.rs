//! The `openidconnect` crate against `standard`, by discovery alone.

use mockidp::MockIdp;
use openidconnect::{
    AuthorizationCode, ClaimsVerificationError, ClientId, ClientSecret, CsrfToken, IssuerUrl, Nonce,
    OAuth2TokenResponse, PkceCodeChallenge, RedirectUrl, Scope, TokenResponse,
    core::{CoreAuthenticationFlow, CoreClient, CoreProviderMetadata, CoreUserInfoClaims},
};

use crate::support::{code_from, send};

/// Signs in, reads userinfo and refreshes. Returns the user's email address.
fn sign_in(mock: &MockIdp) -> Result<String, ClaimsVerificationError> {
    let provider = mock.provider("standard").unwrap();
    let metadata = CoreProviderMetadata::discover(&IssuerUrl::new(provider.issuer).unwrap(), &send).unwrap();
    let client = CoreClient::from_provider_metadata(
        metadata,
        ClientId::new(provider.client_id),
        Some(ClientSecret::new(provider.client_secret)),
    )
    .set_redirect_uri(RedirectUrl::new("https://app.example/callback".into()).unwrap());
    let (challenge, verifier) = PkceCodeChallenge::new_random_sha256();
    let (url, _, nonce) = client
        .authorize_url(CoreAuthenticationFlow::AuthorizationCode, CsrfToken::new_random, Nonce::new_random)
        .add_scopes(["profile", "email", "phone", "address"].map(|scope| Scope::new(scope.into())))
        .set_pkce_challenge(challenge)
        .url();
    let code = AuthorizationCode::new(code_from(url.as_str()));
    let tokens = client.exchange_code(code).unwrap().set_pkce_verifier(verifier).request(&send).unwrap();
    let subject = tokens.id_token().unwrap().claims(&client.id_token_verifier(), &nonce)?.subject();

    let tokens = client.exchange_refresh_token(tokens.refresh_token().unwrap()).unwrap().request(&send).unwrap();
    let user: CoreUserInfoClaims =
        client.user_info(tokens.access_token().clone(), Some(subject.clone())).unwrap().request(&send).unwrap();
    Ok(user.email().unwrap().to_string())
}

#[test]
fn it_signs_in_refreshes_and_reads_userinfo() {
    let mock = MockIdp::builder().config("[[users]]\nid = 'kim'\nemail = 'kim@example.com'").start().unwrap();
    assert_eq!(sign_in(&mock).unwrap(), "kim@example.com");
    let steps = &mock.flows()[0].steps;
    assert_eq!(
        steps.iter().map(|step| step.endpoint.as_str()).collect::<Vec<_>>(),
        ["authorize", "token", "token", "userinfo"]
    );
    assert!(steps[1].params.contains_key("code_verifier"));
}

#[test]
fn it_refuses_each_armed_fault_for_its_own_reason() {
    use ClaimsVerificationError::*;
    let mock = MockIdp::start().unwrap();
    let refusal = |scenario| {
        mock.arm(scenario).unwrap();
        sign_in(&mock).unwrap_err()
    };
    assert!(matches!(refusal("bad-nonce"), InvalidNonce(_)));
    assert!(mock.flows()[0].steps[1].faults[0].starts_with("id_token: set nonce"));
    assert!(matches!(refusal("wrong-issuer"), InvalidIssuer(_)));
    assert!(matches!(refusal("wrong-audience"), InvalidAudience(_)));
    assert!(matches!(refusal("expired-id-token"), Expired(_)));
    assert!(matches!(refusal("bad-signature"), SignatureVerification(_)));
    assert_eq!(sign_in(&mock).unwrap(), "ada@example.com");
}
