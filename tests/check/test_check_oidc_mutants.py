"""With one protection off, exactly the scenarios that target it fail."""

import pytest
from checking import ACCOUNT_ROWS, LAUNCH_TARGETS, run_check, without_visits
from support.apps import App

FORGED = {"bad-signature", "tampered-payload", "unknown-key", "wrong-environment-key", "key-rotation"}
TOKEN_ERRORS = {
    *("expired-code", "used-code", "invalid-client"),
    *("gateway-error", "gateway-bad-credentials", "gateway-bad-grant-type"),
    *("token-429", "token-500", "token-503", "token-html-error", "token-invalid-json"),
    *("token-connection-reset", "token-truncated", "token-flaky"),
}
CALLBACK_ERRORS = {"access-denied", "server-error", "temporarily-unavailable", "login-required", "missing-code"}
TARGETS = {
    ("candescent", "state"): {"bad-state", "missing-state"},
    ("candescent", "pending"): {"login-csrf"},
    ("candescent", "state-sent"): {"login-csrf"},
    ("candescent", "fresh-state"): {"login-csrf"},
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
    ("candescent", "short-leeway"): {"expired-id-token"},
    ("candescent", "subject"): {"missing-sub"},
    ("candescent", "opaque-subject"): {"sub-with-letters"},
    ("candescent", "not-by-email"): {"same-email", "changed-email"},
    ("candescent", "not-by-username"): {"same-email"},
    ("candescent", "lasting-account"): {"changed-email"},
    ("candescent", "institution"): {"other-institution"},
    ("candescent", "nonce"): {"bad-nonce", "missing-nonce"},
    ("candescent", "optional-claims"): {"minimal-claims"},
    ("candescent", "small-cookie"): {"large-id-token"},
    ("credicorp", "audience"): {"wrong-audience", "missing-audience"},
    ("credicorp", "discovery-issuer"): {"discovery-issuer-mismatch"},
    ("credicorp", "userinfo-subject"): {"userinfo-wrong-sub"},
    ("credicorp", "new-user-userinfo"): {"userinfo-wrong-sub"},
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
        base = f"{mutants.url}/{provider}/{off}"
        login = f"{base}/login?fi={{fi}}" if provider == "candescent" else f"{base}/login"
        where = ["--server", mock.console_url, "--login-url", login, "--probe-url", f"{base}/dashboard"]
        skipped = ["--skip", "slow-token,token-timeout", *without_visits(provider)]
        return run_check(tmp_path, *where, "--provider", provider, *skipped, *args)

    return check


@pytest.mark.parametrize("provider", ["candescent", "oneid", "credicorp", "plaid", "standard"])
def test_with_every_protection_on_nothing_fails(check_mutant, provider):
    checked = check_mutant(provider, "nothing", "--launch", "frame")
    assert checked.having("fail") == checked.having("inconclusive") == set()
    assert checked.status == checked.report["summary"]["warnings"] == 0
    targeted = set().union(*(names for (owner, _), names in TARGETS.items() if owner == provider))
    assert checked.having("pass") >= targeted | ACCOUNT_ROWS | {"happy-path", "bad-nonce", "launch-in-frame"}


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
    assert row["verdict"] == "inconclusive"


@pytest.mark.parametrize("off", ["own-account", "own-session"])
def test_an_app_that_mixes_its_users_up_fails_two_users(check_mutant, off):
    checked = check_mutant("candescent", off, "--only", "two-users")
    assert (checked.verdicts, checked.status) == ({"two-users": "fail"}, 1)


def test_pkce_alone_is_enough_where_the_provider_demands_it(check_mutant):
    assert check_mutant("standard", "state-sent", "--only", "login-csrf").verdicts == {"login-csrf": "pass"}


def test_an_app_may_trust_tls_where_the_provider_allows_it(check_mutant):
    checked = check_mutant("standard", "signature", "--only", "tampered-payload,bad-signature")
    assert {(row["verdict"], row["signed_in"]) for row in checked.rows.values()} == {("pass", True)}


def test_only_a_new_user_shows_that_userinfo_is_trusted(check_mutant):
    row = check_mutant("standard", "new-user-userinfo", "--only", "userinfo-wrong-sub").rows["userinfo-wrong-sub"]
    assert (row["verdict"], row["reason"].endswith("The user was new to the app.")) == ("fail", True)


@pytest.mark.parametrize("off", ["filling-userinfo", "strict-userinfo"])
def test_userinfo_is_graded_whether_the_app_prefers_the_id_tokens_profile_or_needs_it(check_mutant, off):
    assert check_mutant("standard", off, "--only", "userinfo-wrong-sub").verdicts == {"userinfo-wrong-sub": "fail"}


@pytest.mark.parametrize(
    ("provider", "off", "row", "severity", "risk"),
    [
        ("candescent", "nonce", "bad-nonce", "takeover", "has no PKCE"),
        ("standard", "nonce", "bad-nonce", "hardening", "Only PKCE"),
        ("candescent", "state", "bad-state", "hardening", "Only its nonce or PKCE"),
        ("candescent", "signature", "key-rotation", "hardening", "never given"),
    ],
)
def test_the_severity_and_the_risk_are_those_of_this_app(check_mutant, provider, off, row, severity, risk):
    checked = check_mutant(provider, off, "--only", row)
    assert (checked.verdicts, checked.rows[row]["severity"], checked.status) == ({row: "fail"}, severity, 1)
    assert risk in checked.rows[row]["risk"]


@pytest.mark.parametrize(("off", "failing", "cause"), LAUNCH_TARGETS)
def test_a_launch_names_the_cookie_or_header_and_other_rows_are_still_graded(check_mutant, off, failing, cause):
    checked = check_mutant("candescent", off, "--launch", "frame", "--only", "launch-*,bad-nonce,happy-path")
    assert checked.having("fail") == {f"launch-in-{place}" for place in failing}
    assert all(cause in checked.rows[name]["reason"] for name in checked.having("fail"))
    assert checked.having("pass") == set(checked.rows) - checked.having("fail")


def test_a_frame_is_tried_only_on_request_and_the_summary_says_so(check_mutant):
    checked = check_mutant("candescent", "frame-options", "--only", "launch-*")
    assert (checked.verdicts, checked.status) == ({"launch-in-tab": "pass", "launch-in-frame": "skipped"}, 0)
    assert "launch-in-frame: If another site shows your app in a frame" in checked.stdout.partition("Not checked")[2]


def test_an_app_that_never_reads_the_id_token_is_told_so_once(check_mutant):
    checked = check_mutant("standard", "reads-id-token")
    cause = checked.report["observations"][0]
    assert cause["code"] == "id_token_unread"
    assert set(cause["explains"]) >= {"bad-nonce", "wrong-issuer", "missing-id-token"}
    assert checked.stdout.index(cause["finding"]) < checked.stdout.index("FAIL")
    assert checked.rows["wrong-issuer"]["advice"] not in checked.stdout
    assert "id_token_unread" not in check_mutant("standard", "issuer").observations


def test_a_new_hardening_row_warns_and_does_not_fail(check_mutant):
    checked = check_mutant("candescent", "subject", "--only", "sub-as-object")
    assert (checked.advised, checked.status) == ({"sub-as-object"}, 0)
    assert "only warns" in checked.warnings("sub-as-object")


def test_failures_come_by_severity_and_fail_on_picks_those_that_count(check_mutant):
    rows = ["--only", "changed-email,same-email"]
    checked = check_mutant("candescent", "not-by-email", *rows, "--fail-on", "hardening")
    assert [(row["severity"], row["verdict"]) for row in checked.rows.values()] == [
        ("takeover", "fail"),
        ("outage", "fail"),
    ]
    assert checked.status == 0
    assert check_mutant("candescent", "not-by-email", *rows, "--fail-on", "outage,hardening").status == 1
