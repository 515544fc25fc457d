"""With one protection off, exactly the scenarios that target it fail."""

import pytest
from checking import run_check, urls
from support.apps import App

FORGED = {"bad-signature", "tampered-payload", "unknown-key", "wrong-environment-key", "key-rotation"}
TOKEN_ERRORS = {
    *("expired-code", "used-code", "invalid-client"),
    *("gateway-error", "gateway-bad-credentials", "gateway-bad-grant-type"),
    *("token-429", "token-500", "token-503", "token-html-error", "token-invalid-json"),
    *("token-connection-reset", "token-truncated"),
}
CALLBACK_ERRORS = {"access-denied", "server-error", "temporarily-unavailable", "login-required", "missing-code"}
TARGETS = {
    ("candescent", "state"): {"bad-state", "missing-state"},
    ("candescent", "callback-error"): CALLBACK_ERRORS,
    ("candescent", "token-error"): TOKEN_ERRORS,
    ("candescent", "id-token"): {"missing-id-token", "malformed-id-token"},
    ("candescent", "signature"): FORGED | {"alg-none", "hs256-confusion", "embedded-jwk"},
    ("candescent", "alg-none"): {"alg-none"},
    ("candescent", "key-type"): {"hs256-confusion"},
    ("candescent", "embedded-key"): {"embedded-jwk"},
    ("candescent", "issuer"): {"wrong-issuer", "issuer-trailing-slash", "missing-issuer"},
    ("candescent", "expiry"): {"expired-id-token", "missing-exp"},
    ("candescent", "issued-at"): {"missing-iat"},
    ("candescent", "leeway"): {"small-clock-skew"},
    ("candescent", "subject"): {"missing-sub"},
    ("candescent", "nonce"): {"bad-nonce", "missing-nonce"},
    ("candescent", "optional-claims"): {"minimal-claims"},
    ("candescent", "small-cookie"): {"large-id-token"},
    ("credicorp", "audience"): {"wrong-audience", "missing-audience"},
    ("credicorp", "key-refetch"): {"key-rotation"},
    ("credicorp", "discovery-issuer"): {"discovery-issuer-mismatch"},
    ("credicorp", "userinfo-subject"): {"userinfo-wrong-sub"},
    ("credicorp", "refresh"): {"refresh-revoked", "refresh-changes-sub", "refresh-changes-issuer"},
}


@pytest.fixture(scope="module")
def mutants(shared_mock, tmp_path_factory):
    folder = tmp_path_factory.mktemp("oidc-mutants")
    with App("mutants/oidc_app.py", folder, env={"MOCKIDP_CONSOLE": shared_mock.console_url}) as app:
        yield app


@pytest.fixture
def check_mutant(mock, mutants, tmp_path):
    """The two scenarios that take seconds are left to the test of the example app."""

    def check(provider, off, *args):
        where = ["--server", mock.console_url, "--provider", provider, *urls(f"{mutants.url}/{provider}/{off}")]
        return run_check(tmp_path, *where, "--skip", "slow-token,token-timeout", *args)

    return check


@pytest.mark.parametrize("provider", ["candescent", "oneid", "credicorp", "plaid", "standard"])
def test_with_every_protection_on_nothing_fails(check_mutant, provider):
    checked = check_mutant(provider, "nothing")
    assert checked.having("fail") == checked.having("inconclusive") == set()
    assert checked.status == checked.report["summary"]["warnings"] == 0
    targeted = set().union(*(names for (owner, _), names in TARGETS.items() if owner == provider))
    assert checked.having("pass") >= targeted | {"happy-path", "bad-nonce"}


@pytest.mark.parametrize(("provider", "off"), TARGETS)
def test_with_one_protection_off_exactly_its_scenarios_fail(check_mutant, provider, off):
    checked = check_mutant(provider, off)
    assert checked.having("fail") == TARGETS[provider, off]
    assert checked.having("inconclusive") == set()
    assert checked.status == 1


def test_shared_state_is_left_as_it_was_found(mock, check_mutant):
    provider = mock.provider("standard")
    published = [mock.http.get(provider[url], timeout=30).json() for url in ("jwks_uri", "discovery_url")]
    someone_elses = mock.control("POST", "armed", {"scenario": "bad-nonce"})

    checked = check_mutant("standard", "nothing", "--only", "key-rotation,discovery-*,jwks-*")

    assert checked.rows["key-rotation"]["signed_in"] is True
    assert checked.rows["discovery-issuer-mismatch"]["faults"]
    assert mock.control("GET", "armed") == [someone_elses]
    assert [mock.http.get(provider[url], timeout=30).json() for url in ("jwks_uri", "discovery_url")] == published


def test_an_app_that_keeps_its_first_keys_is_told_that_it_never_fetched_the_new_one(check_mutant):
    row = check_mutant("standard", "key-refetch", "--only", "key-rotation").rows["key-rotation"]
    assert row["reason"].startswith("The app did not fetch the JWKS again")
