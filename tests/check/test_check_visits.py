"""The rows about whole visits say nothing of a sound app, and each finds the mistake that it is for."""

import pytest
from checking import run_check, visit_rows

# The provider, the mistake, its row, and whether that row fails or warns.
FOUND = [
    ("candescent", "never-asks", "next-customer", "fail"),
    ("standard", "keeps-account", "next-customer", "fail"),
    ("saml", "keeps-account", "saml-next-customer", "fail"),
    ("saml", "old-session-stays", "saml-next-customer", "fail"),
    ("candescent", "partitioned-in-frame", "next-customer", "warn"),
    ("standard", "shared-claims", "two-at-once", "fail"),
    ("candescent", "same-session-id", "planted-session", "fail"),
    ("saml", "same-session-id", "saml-planted-session", "fail"),
    ("candescent", "counted-id", "guessable-session", "fail"),
    ("saml", "account-as-id", "saml-guessable-session", "fail"),
    ("candescent", "short-id", "guessable-session", "warn"),
    ("candescent", "no-http-only", "session-cookie", "warn"),
    ("saml", "cacheable", "saml-cached-page", "warn"),
    ("candescent", "sign-out-at-wrong-path", "sign-out", "fail"),
    ("saml", "sign-out-in-browser", "saml-sign-out-copy", "warn"),
    ("credicorp", "stays-at-provider", "end-session", "warn"),
    ("credicorp", "old-refresh-token", "refresh", "fail"),
    ("credicorp", "refresh-race", "refresh", "fail"),
    ("credicorp", "outlives-consent", "refresh-revoked", "fail"),
    ("standard", "ignores-logout", "provider-logout", "fail"),
    ("standard", "unverified-logout", "broken-logout-token", "warn"),
    ("standard", "lower-case-id", "near-twins", "fail"),
    ("candescent", "lower-case-id", "near-twins", "warn"),
    ("candescent", "cut-id", "near-twins", "fail"),
    ("saml", "id-without-zeros", "saml-near-twins", "fail"),
    ("candescent", "one-pending", "two-tabs", "warn"),
    ("candescent", "refusal-signs-out", "reload-callback", "warn"),
    ("candescent", "state-stays", "state-twice", "warn"),
    ("candescent", "clock-state", "guessable-state", "warn"),
    ("candescent", "issuer-by-prefix", "near-issuer", "warn"),
    ("credicorp", "audience-by-substring", "near-audience", "warn"),
    ("candescent", "nonce-in-any-case", "near-nonce", "warn"),
    ("candescent", "state-by-prefix", "near-state", "warn"),
    ("saml", "issuer-by-prefix", "saml-near-issuer", "warn"),
    ("saml", "audience-by-substring", "saml-near-audience", "warn"),
    ("saml", "recipient-by-prefix", "saml-near-recipient", "warn"),
    ("standard", "hybrid-without-hash", "code-hash", "warn"),
    ("candescent", "files-under-asked", "asked-bank", "warn"),
    ("candescent", "return-by-slash", "open-redirect", "warn"),
    ("saml", "any-return", "saml-open-redirect", "warn"),
    ("candescent", "raw-profile", "markup", "fail"),
    ("candescent", "raw-error", "markup", "fail"),
    ("saml", "raw-profile", "saml-markup", "fail"),
    ("candescent", "joined-query", "punctuation", "fail"),
    ("saml", "joined-query", "saml-punctuation", "fail"),
    ("candescent", "secret-in-error", "secret-leak,bad-state", "fail"),
    ("candescent", "token-in-page", "token-leak", "warn"),
    ("credicorp", "fixed-urls", "uses-discovery", "warn"),
    ("saml", "first-profile", "saml-bank-accounts", "warn"),
    ("saml", "ten-accounts", "saml-bank-accounts", "warn"),
    ("saml", "replay-by-response-id", "saml-replay-forms", "fail"),
    ("saml", "replay-of-latest", "saml-replay-forms", "fail"),
    ("saml", "expands-entities", "saml-doctype", "warn"),
    ("saml", "fetches-entities", "saml-doctype", "fail"),
]
SLOW = [pytest.mark.system, pytest.mark.stacks]
REFRESH_SCENARIOS = {"refresh-revoked", "refresh-changes-sub", "refresh-changes-issuer"}
# The rows that a sound app has no part in, at each provider.
IDLE = {
    "candescent": {"refresh", "provider-logout", "broken-logout-token", "near-audience", "asked-bank"},
    "credicorp": {"provider-logout", "broken-logout-token"},
    "standard": {"code-hash"},
    "saml": set(),
}


@pytest.fixture
def check_visits(mock, home_of, tmp_path):
    def check(provider, mistake, only, *args):
        home = home_of(provider, mistake)
        login = {"saml": [], "candescent": ["--login-url", f"{home}/login?fi={{fi}}"]}
        where = [*login.get(provider, ["--login-url", f"{home}/login"]), "--probe-url", f"{home}/dashboard"]
        return run_check(tmp_path, "--server", mock.console_url, "--provider", provider, *where, "--only", only, *args)

    return check


def assert_sound(checked, provider):
    assert (checked.status, checked.having("inconclusive"), checked.advised) == (0, set(), set()), checked.stdout
    assert checked.having("skipped") == IDLE[provider], checked.stdout


@pytest.mark.parametrize("provider", IDLE)
def test_a_sound_app_passes_each_row_that_it_has_a_part_in(check_visits, provider):
    rows = visit_rows(provider) | (REFRESH_SCENARIOS if provider == "credicorp" else set())
    assert_sound(check_visits(provider, "nothing", ",".join(rows)), provider)


# CI has time for the mistakes that fail a run.
@pytest.mark.parametrize(
    ("provider", "mistake", "only", "outcome"),
    [pytest.param(*case, marks=SLOW if case[-1] == "warn" else []) for case in FOUND],
)
def test_a_mistake_is_found_by_its_row(check_visits, provider, mistake, only, outcome):
    checked, row = check_visits(provider, mistake, only), {only.split(",")[0]}
    expected = (1, row, set()) if outcome == "fail" else (0, set(), row)
    assert (checked.status, checked.having("fail"), checked.advised) == expected, checked.stdout


@pytest.mark.system
@pytest.mark.stacks
@pytest.mark.parametrize("provider", ["candescent", "credicorp", "saml"])
def test_a_sound_app_passes_in_chromium(check_visits, browser, provider):
    flags = ["--browser-path", browser, "--launch", "frame"]
    assert_sound(check_visits(provider, "nothing", ",".join(visit_rows(provider)), *flags), provider)


@pytest.mark.parametrize(
    ("provider", "mistake", "row"),
    [
        ("saml", "old-session-stays", "saml-next-customer"),
        pytest.param("candescent", "sign-out-at-wrong-path", "sign-out", marks=SLOW),
        pytest.param("candescent", "same-session-id", "planted-session", marks=SLOW),
    ],
)
def test_chromium_finds_a_mistake_about_cookies_too(check_visits, browser, provider, mistake, row):
    checked = check_visits(provider, mistake, row, "--browser-path", browser, "--launch", "frame")
    assert checked.verdicts == {row: "fail"}, checked.stdout


def test_a_hybrid_app_that_compares_the_hash_passes(check_visits):
    assert check_visits("standard", "hybrid", "code-hash").rows["code-hash"]["reason"].startswith("The app refused")


def test_an_app_that_nobody_launches_may_keep_its_customer(check_visits):
    assert check_visits("credicorp", "never-asks", "next-customer").verdicts == {"next-customer": "pass"}


def test_a_sign_out_can_be_named_by_a_url_that_takes_only_a_post(check_visits):
    flag = ["--sign-out", "/candescent/nothing/sign-out"]
    assert check_visits("candescent", "nothing", "sign-out", *flag).verdicts == {"sign-out": "pass"}
    row = check_visits("candescent", "nothing", "sign-out", "--sign-out", "Leave").rows["sign-out"]
    assert (row["verdict"], "--sign-out" in row["reason"]) == ("inconclusive", True)


def test_expect_makes_an_either_row_the_apps_own_policy(check_visits):
    def check(policy):
        return check_visits("oneid", "nothing", "oneid-under-18", "--expect", policy)

    assert (check("oneid-under-18=accept").status, check("oneid-under-18=reject").status) == (0, 1)
    assert "allows either outcome" in check("bad-nonce=accept").stop_reason


def test_the_report_says_by_requirement_what_this_run_showed(check_visits, tmp_path):
    checked = check_visits("candescent", "raw-profile", "markup,bad-nonce", "--html", "report.html")
    coverage = {each["number"]: each["coverage"] for each in checked.report["requirements"]}
    assert [coverage[number] for number in ["1.2.1", "10.5.1", "7.4.1"]] == ["broken", "shown", "not_seen"]
    assert "does not say that the app complies" in (tmp_path / "report.html").read_text(encoding="utf-8")
