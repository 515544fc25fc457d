"""Authlib and jwcrypto, set up as a Candescent partner would set them up, meet each scenario."""

import pytest
import requests
from authlib.integrations.requests_client import OAuth2Session
from jwcrypto import jwk, jwt
from support.faults import OIDC_SCENARIOS, checked_scenarios
from support.oidc import REDIRECT_URI, TIMEOUT, TRANSACTION_ID

BAD_SIGNATURE = "InvalidJWSSignature('Verification failed')"

# Words from the library's error. The libraries accept every scenario that is not here.
REFUSALS = {
    "access-denied": "MissingCodeException",
    "server-error": "MissingCodeException",
    "temporarily-unavailable": "MissingCodeException",
    "login-required": "MissingCodeException",
    "bad-state": "MismatchingStateException",
    "missing-state": "MismatchingStateException",
    "missing-code": "MissingCodeException",
    "expired-code": "invalid_grant",
    "used-code": "invalid_grant",
    "invalid-client": "invalid_client",
    "bad-nonce": "Invalid 'nonce' value",
    "missing-nonce": "Claim nonce is missing",
    "wrong-issuer": "Invalid 'iss' value",
    "issuer-trailing-slash": "Invalid 'iss' value",
    "missing-issuer": "Claim iss is missing",
    "expired-id-token": "JWTExpired",
    "missing-exp": "Claim exp is missing",
    "missing-iat": "Claim iat is missing",
    "missing-sub": "Claim sub is missing",
    "bad-signature": BAD_SIGNATURE,
    "tampered-payload": BAD_SIGNATURE,
    "wrong-environment-key": BAD_SIGNATURE,
    "embedded-jwk": BAD_SIGNATURE,
    "alg-none": "Algorithm not allowed",
    "hs256-confusion": "Algorithm not allowed",
    "unknown-key": "JWTMissingKey",
    "key-rotation": "JWTMissingKey",
    "jku-header": "JWTMissingKey",
    "x5u-header": "JWTMissingKey",
    "unknown-crit": "critical header",
    "exp-as-text": "exp is not a number",
    "iss-as-list": "not a StringOrURI",
    "nonce-as-boolean": "Invalid 'nonce' value",
    "sub-as-object": "not a StringOrURI",
    "malformed-id-token": "Token format unrecognized",
    "missing-id-token": "KeyError('id_token')",
    "token-500": "500 Server Error",
    "token-503": "503 Server Error",
    "token-flaky": "503 Server Error",
    "token-429": "temporarily_unavailable",
    "token-html-error": "502 Server Error",
    "token-invalid-json": "not a JSON object",
    "token-timeout": "ReadTimeout",
    "token-connection-reset": "ConnectionResetError",
    "token-truncated": "IncompleteRead",
    "gateway-error": "500 Server Error",
    # Authlib looks only for `error` in a 4xx answer, and takes these for tokens. The sign-in fails a step later.
    "gateway-bad-credentials": "KeyError('id_token')",
    "gateway-bad-grant-type": "KeyError('id_token')",
    "userinfo-500": "500 Server Error",
    "expired-access-token": "401 Client Error",
}

NEED_WHAT_CANDESCENT_LACKS = {
    "audience-array",
    "missing-audience",
    "wrong-audience",
    "discovery-issuer-mismatch",
    "jwks-unavailable",
    "userinfo-wrong-sub",
    "refresh-changes-issuer",
    "refresh-changes-sub",
    "refresh-revoked",
}
OTHER_VENDORS = ("oneid-", "plaid-")
NAMES = [
    name for name in OIDC_SCENARIOS if name not in NEED_WHAT_CANDESCENT_LACKS and not name.startswith(OTHER_VENDORS)
]


def sign_in(mock, scenario):
    info = mock.provider("candescent")
    keys = jwk.JWKSet.from_json(mock.download("candescent/jwks.json").text)
    with OAuth2Session(info["client_id"], info["client_secret"], scope=info["scope"], redirect_uri=REDIRECT_URI) as app:
        url, state = app.create_authorization_url(info["authorization_endpoint"], nonce="n", mockidp_scenario=scenario)
        callback = requests.get(url, allow_redirects=False, timeout=TIMEOUT).headers["Location"]
        patience = 0.3 if scenario == "token-timeout" else TIMEOUT
        tokens = app.fetch_token(
            info["token_endpoint"],
            grant_type="authorization_code",
            authorization_response=callback,
            state=state,
            timeout=patience,
        )
        required = {"iss": info["issuer"], "nonce": "n", "sub": None, "iat": None, "exp": None}
        token = jwt.JWT(jwt=tokens["id_token"], algs=["RS256"], check_claims=required)
        # Given a whole set, jwcrypto reports any failure as a missing key.
        token.validate(keys.get_key(token.token.jose_header.get("kid")) or keys)
        app.get(info["resource_endpoint"], headers={"transactionId": TRANSACTION_ID}).raise_for_status()


def test_the_cases_are_all_the_scenarios_that_fit_candescent(mock):
    assert sorted(each["name"] for each in checked_scenarios(mock, "candescent")) == NAMES


@pytest.mark.parametrize("name", NAMES)
def test_the_libraries_react_as_the_scenario_expects_and_for_its_reason(mock, name):
    expect = mock.control("GET", f"scenarios/{name}")["expect_on"]["candescent"]
    if name not in REFUSALS:
        assert expect in ("accept", "either")
        sign_in(mock, name)
        return
    assert expect in ("reject", "either")
    with pytest.raises(Exception) as caught:
        sign_in(mock, name)
    assert REFUSALS[name] in f"{caught.value!r} {caught.value}".replace("\\", "")
