"""The certified openid-client meets each scenario. It demands `aud`, so Candescent has a test file of its own."""

import json
import subprocess
from pathlib import Path

import pytest
from support.faults import OIDC_SCENARIOS, checked_scenarios

CANDESCENT_ONLY = {"gateway-error", "gateway-bad-credentials", "gateway-bad-grant-type", "bank-session-expired"}
CANDESCENT_ONLY.add("candescent-no-kid")
BAD_SIGNATURE = ("sign-in", "signature verification failed")
DENIED = ("sign-in", "access_denied")

# Where the library stops, and words from its reason. It accepts every scenario that is not here.
REFUSALS = {
    "access-denied": DENIED,
    "server-error": ("sign-in", "server_error"),
    "temporarily-unavailable": ("sign-in", "temporarily_unavailable"),
    "login-required": ("sign-in", "login_required"),
    "bad-state": ("sign-in", 'unexpected "state"'),
    "missing-state": ("sign-in", '"state" missing'),
    "missing-code": ("sign-in", "no authorization code"),
    "expired-code": ("sign-in", "invalid_grant"),
    "used-code": ("sign-in", "invalid_grant"),
    "invalid-client": ("sign-in", "invalid_client", "HTTP 401"),
    "bad-nonce": ("sign-in", 'unexpected ID Token "nonce"'),
    "missing-nonce": ("sign-in", '"nonce" (nonce) claim missing'),
    "wrong-issuer": ("sign-in", 'unexpected JWT "iss"'),
    "issuer-trailing-slash": ("sign-in", 'unexpected JWT "iss"'),
    "missing-issuer": ("sign-in", '"iss" (issuer) claim missing'),
    "expired-id-token": ("sign-in", "expiration is past current timestamp"),
    "missing-exp": ("sign-in", '"exp" (expiration time) claim missing'),
    "missing-iat": ("sign-in", '"iat" (issued at) claim missing'),
    "missing-sub": ("sign-in", '"sub" (subject) claim missing'),
    "wrong-audience": ("sign-in", 'unexpected JWT "aud"'),
    "missing-audience": ("sign-in", '"aud" (audience) claim missing'),
    "bad-signature": BAD_SIGNATURE,
    "tampered-payload": BAD_SIGNATURE,
    "wrong-environment-key": BAD_SIGNATURE,
    "embedded-jwk": BAD_SIGNATURE,
    "alg-none": ("sign-in", 'unexpected JWT "alg"'),
    "hs256-confusion": ("sign-in", 'unexpected JWT "alg"'),
    "unknown-key": ("sign-in", "no applicable keys found"),
    "jku-header": ("sign-in", "no applicable keys found"),
    "x5u-header": ("sign-in", "no applicable keys found"),
    "unknown-crit": ("sign-in", '"crit" header'),
    "exp-as-text": ("sign-in", '"exp" (expiration time) claim type'),
    "iss-as-list": ("sign-in", '"iss" (issuer) claim type'),
    "nonce-as-boolean": ("sign-in", 'unexpected ID Token "nonce"'),
    "sub-as-object": ("sign-in", '"sub" (subject) claim type'),
    "malformed-id-token": ("sign-in", "Invalid JWT"),
    "missing-id-token": ("sign-in", '"id_token" property must be a string'),
    "plaid-error-code-only": ("sign-in", "HTTP 400"),
    "token-500": ("sign-in", "HTTP 500"),
    "token-503": ("sign-in", "HTTP 503"),
    "token-429": ("sign-in", "HTTP 429"),
    "token-flaky": ("sign-in", "HTTP 503"),
    "token-html-error": ("sign-in", "HTTP 502"),
    "token-invalid-json": ("sign-in", 'failed to parse "response" body as JSON'),
    "token-timeout": ("sign-in", "OAUTH_TIMEOUT"),
    "token-connection-reset": ("sign-in", "ECONNRESET"),
    "token-truncated": ("sign-in", "terminated"),
    "jwks-unavailable": ("sign-in", "HTTP 503"),
    "discovery-issuer-mismatch": ("discovery", "issuer does not match"),
    "userinfo-wrong-sub": ("userinfo", '"sub" property value'),
    "userinfo-500": ("userinfo", "HTTP 500"),
    "expired-access-token": ("userinfo", "HTTP 401"),
    "refresh-revoked": ("refresh", "invalid_grant"),
    "refresh-changes-issuer": ("refresh", 'unexpected JWT "iss"'),
    "oneid-user-cancelled": DENIED,
    "oneid-bank-denied": DENIED,
    "oneid-session-expired": DENIED,
    "oneid-session-not-found": DENIED,
    "oneid-id-scan-document-not-found": DENIED,
    "oneid-id-scan-flagged": DENIED,
    "oneid-spam-guard": DENIED,
    "oneid-bank-unavailable": ("sign-in", "temporarily_unavailable"),
}

# The library never sees the first ID token again, so it leaves comparing the subjects to the app.
# test_one_thing_breaks.py checks the message.
LAXER = {"refresh-changes-sub"}


@pytest.fixture(scope="module")
def results(shared_mock):
    shared_mock.control("POST", "reset")
    scenarios = checked_scenarios(shared_mock)
    cases = [
        {"scenario": scenario["name"], "provider": provider, "reach": scenario["reach"], "expect": expect}
        # The slow ones start first.
        for scenario in sorted(scenarios, key=lambda each: each["name"] not in ("slow-token", "token-timeout"))
        for provider, expect in scenario["expect_on"].items()
        if provider not in ("candescent", "saml")
    ]
    providers = shared_mock.control("GET", "info")["providers"]
    plan = {"control": f"{shared_mock.console_url}/control/v1", "providers": providers, "cases": cases}
    command = ["node", Path(__file__).with_name("openid-client.mjs")]
    done = subprocess.run(command, input=json.dumps(plan), capture_output=True, text=True, timeout=300, check=False)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", sorted(set(OIDC_SCENARIOS) - CANDESCENT_ONLY))
def test_openid_client_reacts_as_the_scenario_expects_and_for_its_reason(results, name):
    own = [result for result in results if result["scenario"] == name]
    assert own
    for result in own:
        if name in REFUSALS:
            stage, *reasons = REFUSALS[name]
            assert result["expect"] in ("reject", "either")
            assert (result["refusal"] or "").startswith(f"{stage}:"), result
            assert any(reason in result["refusal"] for reason in reasons), result
        else:
            assert result["refusal"] is None, result
            assert (result["expect"] == "reject") == (name in LAXER), result
