"""With one protection off, exactly the scenarios that target it fail."""

import pytest
from checking import run_check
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
    "name-id": {"saml-missing-name-id"},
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
        return run_check(tmp_path, "--server", mock.console_url, "--provider", "saml", "--sp", off, *probe, *args)

    return check


def test_with_every_protection_on_nothing_fails(check_mutant):
    checked = check_mutant("nothing")
    assert checked.having("fail") == checked.having("inconclusive") == set()
    assert checked.having("skipped") == {"bank-session-expired"}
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
    checked = check_mutant("encryption", "--only", "saml-unencrypted", encryption="none")
    assert checked.verdicts == {"saml-unencrypted": "skipped"}
