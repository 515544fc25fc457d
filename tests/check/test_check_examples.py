"""People copy the example apps, so those must pass with no warning."""

import pytest
from checking import run_check
from support import saml
from support.apps import App
from support.faults import checked_scenarios
from support.oidc import read_env


def assert_clean(checked):
    assert checked.having("fail") == checked.having("inconclusive") == set()
    assert {name: row["warnings"] for name, row in checked.rows.items() if row["warnings"]} == {}
    assert checked.status == 0


def test_the_flask_oidc_example_passes_every_candescent_scenario(mock, check, tmp_path):
    with App("flask-oidc/app.py", tmp_path, env={"MOCKIDP_EXPORT": mock.export()}) as app:
        checked = check(app, only=None)
    assert_clean(checked)
    assert set(checked.rows) == {each["name"] for each in checked_scenarios(mock, "candescent")}
    assert checked.having("skipped") == {"bank-session-expired", "expired-access-token", "userinfo-500"}


@pytest.mark.parametrize(
    ("program", "provider"),
    [
        ("node-oidc/app.js", "standard"),
        ("node-oidc/candescent.js", "candescent"),
        ("authlib/candescent.py", "candescent"),
        ("authlib/app.py", "standard"),
    ],
)
def test_the_other_oidc_examples_pass_the_scenarios_that_take_no_time(mock, check, program, provider):
    handover = mock.export()
    settings = read_env(handover / (".env" if provider == "candescent" else f"{provider}/.env"))
    with App(program, handover, env=settings) as app:
        assert_clean(check(app, "--provider", provider, "--skip", "slow-token,token-timeout", only=None))


@pytest.mark.parametrize("program", ["flask-saml/app.py", "node-saml/app.js"])
def test_the_saml_examples_pass_every_saml_scenario(mock, tmp_path, program):
    with saml.start_app(mock, tmp_path, program) as app:
        probe = ["--probe-url", f"{app.url}/dashboard"]
        checked = run_check(tmp_path, "--server", mock.console_url, "--provider", "saml", *probe)
    assert_clean(checked)
    assert set(checked.rows) == {each["name"] for each in checked_scenarios(mock, "saml")}
    assert checked.having("skipped") == {"bank-session-expired"}
