"""On an app that both visitors can grade, they give the same verdicts.

A browser takes about half a second for each sign-in, so CI compares one mutant of each kind. With `PARITY=all`, this
compares every mutant on the rows that target it, and the sound apps on every row.
"""

import os

import pytest
import test_check_oidc_mutants as oidc_tests
import test_check_saml_mutants as saml_tests
from checking import LAUNCH_TARGETS, run_check
from in_browser import check_in_browser
from support import saml
from support.apps import App

pytestmark = pytest.mark.system

# The provider, the protection that is off, and the rows that must then fail.
MUTANTS = [
    *((provider, off, rows) for (provider, off), rows in oidc_tests.TARGETS.items()),
    *(("saml", off, rows) for off, rows in saml_tests.TARGETS.items()),
    *(("candescent", off, {f"launch-in-{place}" for place in places}) for off, places, _ in LAUNCH_TARGETS),
]
SOUND = [(provider, "nothing", set()) for provider in ("candescent", "standard", "saml")]
IN_CI = {("candescent", "pending"), ("credicorp", "discovery-issuer"), ("saml", "replay"), ("saml", "whole-text")}
IN_CI |= {("candescent", "secure-cookie")}
CASES = SOUND + MUTANTS if os.environ.get("PARITY") == "all" else [case for case in MUTANTS if case[:2] in IN_CI]


@pytest.fixture(scope="module")
def oidc_app(shared_mock, tmp_path_factory):
    folder = tmp_path_factory.mktemp("oidc-parity")
    with App("mutants/oidc_app.py", folder, env={"MOCKIDP_CONSOLE": shared_mock.console_url}) as app:
        yield app


@pytest.fixture(scope="module")
def saml_app(shared_mock, tmp_path_factory):
    with saml.start_app(shared_mock, tmp_path_factory.mktemp("saml-parity"), "mutants/saml_app.py") as app:
        yield app


def outcomes(checked):
    return {name: (row["verdict"], row["signed_in"]) for name, row in checked.rows.items()}


@pytest.mark.parametrize(("provider", "off", "failing"), CASES, ids=[f"{case[0]}-{case[1]}" for case in CASES])
def test_both_visitors_give_the_same_verdicts(browser, oidc_app, saml_app, mock, tmp_path, provider, off, failing):
    if provider == "saml":
        saml.register(mock, name=off, acs_url=f"{saml_app.url}/{off}/acs")
        flags = ["--sp", off, "--probe-url", f"{saml_app.url}/{off}/dashboard"]
    else:
        base = f"{oidc_app.url}/{provider}/{off}"
        login = f"{base}/login?fi={{fi}}" if provider == "candescent" else f"{base}/login"
        flags = ["--login-url", login, "--probe-url", f"{base}/dashboard"]
    passing = "saml-unsigned" if provider == "saml" else "bad-nonce"
    rows = ["--only", ",".join([*failing, passing])] if failing else ["--skip", "saml-keep-alive"]
    flags += ["--provider", provider, "--launch", "frame", *rows]

    built_in = run_check(tmp_path, "--server", mock.console_url, *flags)
    chromium = check_in_browser(browser, mock, tmp_path, *flags)

    assert outcomes(chromium) == outcomes(built_in)
    assert chromium.having("fail") == failing
