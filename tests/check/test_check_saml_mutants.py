"""With one protection off, exactly the scenarios that target it fail."""

import pytest
from checking import LAUNCH_TARGETS, run_check, urls, without_visits
from support import saml

TARGETS = {
    "signature": {"saml-unsigned", "saml-bad-signature", "saml-tampered-attribute", "saml-untrusted-certificate"},
    "certificate": {"saml-untrusted-certificate"},
    "one-assertion": {"saml-signature-wrapping", "saml-two-assertions"},
    "encryption": {"saml-unencrypted"},
    "status": {"saml-status-failure"},
    "issuer": {"saml-wrong-issuer"},
    "destination": {"saml-wrong-destination"},
    "recipient": {"saml-wrong-recipient"},
    "audience": {"saml-wrong-audience"},
    "expiry": {"saml-expired"},
    "not-before": {"saml-not-yet-valid"},
    "short-leeway": {"saml-expired", "saml-not-yet-valid"},
    "name-id": {"saml-missing-name-id"},
    "whole-text": {"saml-comment-in-name-id", "saml-comment-injected"},
    "opaque-id": {"saml-user-id-with-letters"},
    "with-fi": {"saml-other-institution"},
    "fi-required": {"saml-missing-fi-id"},
    "fi-not-guessed": {"saml-missing-fi-id"},
    "replay": {"saml-replay"},
    "no-accounts": {"saml-no-accounts"},
}


@pytest.fixture(scope="module")
def mutants(shared_mock, tmp_path_factory):
    with saml.start_app(shared_mock, tmp_path_factory.mktemp("saml-mutants"), "mutants/saml_app.py") as app:
        yield app


@pytest.fixture
def check_mutant(mutants, mock, tmp_path):
    def check(off, *args, **fields):
        saml.register(mock, name=off, acs_url=f"{mutants.url}/{off}/acs", **fields)
        probe = ["--probe-url", f"{mutants.url}/{off}/dashboard"]
        return run_check(
            tmp_path,
            "--server",
            mock.console_url,
            "--provider",
            "saml",
            "--sp",
            off,
            *probe,
            *without_visits("saml"),
            *args,
        )

    return check


def test_with_every_protection_on_nothing_fails(check_mutant):
    checked = check_mutant("nothing", "--launch", "frame")
    assert checked.having("fail") == checked.having("inconclusive") == set()
    assert checked.having("skipped") == {"bank-session-expired", "saml-keep-alive"}
    assert checked.status == checked.report["summary"]["warnings"] == 0


@pytest.mark.parametrize("off", TARGETS)
def test_with_one_protection_off_exactly_its_scenarios_fail(check_mutant, off):
    checked = check_mutant(off)
    assert checked.having("fail") == TARGETS[off]
    assert checked.having("inconclusive") == set()
    assert checked.status == 1


def test_a_replay_run_alone_repeats_a_response_that_the_app_took(check_mutant):
    row = check_mutant("nothing", "--only", "saml-replay").rows["saml-replay"]
    assert row["verdict"] == "pass"
    assert "Refused: replay" in row["observed"]


def test_an_app_that_agreed_on_no_encryption_is_not_failed_for_taking_a_plain_assertion(check_mutant):
    checked = check_mutant("encryption", "--only", "saml-unencrypted,saml-happy-path", encryption="none")
    assert checked.verdicts["saml-unencrypted"] == "skipped"


def test_a_customer_can_put_a_comment_only_into_an_assertion_that_they_can_read(check_mutant):
    name = "saml-comment-injected"
    encrypted = check_mutant("whole-text", "--only", name).rows[name]
    in_clear = check_mutant("encryption", "--only", name, encryption="none").rows[name]
    assert (encrypted["verdict"], encrypted["severity"], in_clear["severity"]) == ("fail", "hardening", "takeover")


def test_an_app_for_one_bank_may_refuse_the_other(check_mutant):
    checked = check_mutant("several-banks")
    assert (checked.rows["saml-other-institution"]["verdict"], checked.status) == ("pass", 0)


def test_an_account_with_an_empty_institution_is_no_proof_of_a_takeover(check_mutant):
    row = check_mutant("fi-not-empty", "--only", "saml-missing-fi-id").rows["saml-missing-fi-id"]
    assert (row["verdict"], "which institution" in row["reason"]) == ("inconclusive", True)


def test_an_app_that_gives_everyone_one_account_fails_two_users(check_mutant):
    assert check_mutant("own-account", "--only", "saml-two-users").verdicts == {"saml-two-users": "fail"}


@pytest.mark.parametrize(
    ("off", "failing"), [("nothing", set()), ("replay", {"saml-replay"}), ("launch", {"saml-launch-in-tab"})]
)
def test_with_a_login_url_the_replay_and_the_launch_still_come_without_a_login(
    mock, mutants, check_mutant, off, failing
):
    flags = ["--login-url", f"{mutants.url}/{off}/login", "--only", "saml-replay,saml-launch-in-tab,saml-unsigned"]
    checked = check_mutant(off, *flags, sp_initiated=True)
    assert (checked.having("fail"), checked.having("inconclusive")) == (failing, set())
    assert mock.control("GET", f"flows/{checked.rows['saml-unsigned']['flow']}")["steps"][0]["endpoint"] == "sso"


def test_an_sp_other_than_the_one_that_the_app_signs_in_as_is_an_error(mock, mutants, check_mutant, tmp_path):
    check_mutant("nothing", "--only", "saml-happy-path", sp_initiated=True)
    saml.register(mock)
    where = ["--server", mock.console_url, "--provider", "saml", *urls(f"{mutants.url}/nothing")]
    assert '--sp names "my-app"' in run_check(tmp_path, *where, "--sp", saml.NAME).stop_reason
    assert "unknown service provider" in run_check(tmp_path, *where, "--sp", "absent").stop_reason


@pytest.mark.parametrize(("off", "failing", "cause"), LAUNCH_TARGETS)
def test_a_launch_names_the_cookie_or_header(check_mutant, off, failing, cause):
    checked = check_mutant(off, "--launch", "frame", "--only", "saml-launch-*,saml-unsigned")
    assert checked.having("fail") == {f"saml-launch-in-{place}" for place in failing}
    assert all(cause in checked.rows[name]["reason"] for name in checked.having("fail"))
