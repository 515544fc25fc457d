"""People copy the example apps, so those must pass, with no warning but those that their files explain.

tests/stacks/test_example_visits.py gives the rows about whole visits to the apps that go without them here.
"""

import pytest
from checking import OIDC_TRIALS, SAML_TRIALS, run_check, visit_rows, without_visits
from support import saml
from support.apps import App
from support.faults import checked_scenarios
from support.oidc import read_env


def assert_clean(checked, advised=frozenset()):
    assert checked.having("fail") == checked.having("inconclusive") == set()
    assert {name for name, row in checked.rows.items() if row["warnings"]} == checked.advised == advised
    assert checked.status == 0


def urls_for_each_bank(app):
    return ["--login-url", f"{app.url}/login?fi={{fi}}", "--probe-url", f"{app.url}/dashboard"]


def graded_scenarios(mock, provider):
    return {each["name"] for each in checked_scenarios(mock, provider)}


def test_the_flask_oidc_example_passes_every_candescent_scenario(mock, tmp_path):
    with App("flask-oidc/app.py", tmp_path, env={"MOCKIDP_EXPORT": mock.export()}) as app:
        checked = run_check(tmp_path, "--server", mock.console_url, *urls_for_each_bank(app), "--launch", "frame")
    assert_clean(checked, {"asked-bank"})
    assert set(checked.rows) == graded_scenarios(mock, "candescent") | OIDC_TRIALS | visit_rows("candescent")
    assert checked.having("skipped") == {
        *("bank-session-expired", "expired-access-token", "userinfo-500"),
        *("refresh", "provider-logout", "broken-logout-token", "near-audience"),
    }


@pytest.mark.parametrize(
    ("program", "provider"),
    [
        ("node-oidc/app.js", "standard"),
        ("node-oidc/candescent.js", "candescent"),
        ("authlib/candescent.py", "candescent"),
        ("authlib/app.py", "standard"),
    ],
)
def test_the_other_oidc_examples_pass_the_scenarios_that_take_no_time(mock, tmp_path, program, provider):
    handover = mock.export()
    settings = read_env(handover / (".env" if provider == "candescent" else f"{provider}/.env"))
    with App(program, handover, env=settings) as app:
        flags = [
            "--provider",
            provider,
            "--launch",
            "frame",
            "--skip",
            "slow-token,token-timeout",
            *without_visits(provider),
        ]
        checked = run_check(tmp_path, "--server", mock.console_url, *urls_for_each_bank(app), *flags)
    assert_clean(checked)
    assert checked.having("pass") >= OIDC_TRIALS - ({"other-institution"} if provider == "standard" else set())


@pytest.mark.parametrize(
    ("program", "advised", "visits"),
    [("flask-saml/app.py", set(), visit_rows("saml")), ("node-saml/app.js", {"saml-sha384"}, set())],
)
def test_the_saml_examples_pass_every_saml_scenario(mock, tmp_path, program, advised, visits):
    with saml.start_app(mock, tmp_path, program) as app:
        flags = [
            "--probe-url",
            f"{app.url}/dashboard",
            "--launch",
            "frame",
            *([] if visits else without_visits("saml")),
        ]
        checked = run_check(tmp_path, "--server", mock.console_url, "--provider", "saml", *flags)
    assert_clean(checked, advised)
    assert set(checked.rows) == graded_scenarios(mock, "saml") | SAML_TRIALS | visits
    assert checked.having("skipped") == {"bank-session-expired", "saml-keep-alive"}
