"""People copy the example apps, so those must pass with no warning."""

from checking import run_check
from support import saml
from support.apps import App


def assert_clean(checked):
    assert checked.having("fail") == checked.having("inconclusive") == set()
    assert {name: row["warnings"] for name, row in checked.rows.items() if row["warnings"]} == {}
    assert checked.status == 0


def test_the_flask_oidc_example_passes_every_candescent_scenario(mock, check, tmp_path):
    with App("flask-oidc/app.py", tmp_path, env={"MOCKIDP_EXPORT": mock.export()}) as app:
        checked = check(app, only=None)
    assert_clean(checked)
    assert set(checked.rows) == {each["name"] for each in mock.control("GET", "scenarios", provider="candescent")}
    assert checked.having("skipped") == {"bank-session-expired", "expired-access-token", "userinfo-500"}


def test_the_flask_saml_example_passes_every_saml_scenario(mock, tmp_path):
    with saml.start_app(mock, tmp_path) as app:
        probe = ["--probe-url", f"{app.url}/dashboard"]
        checked = run_check(tmp_path, "--server", mock.console_url, "--provider", "saml", *probe)
    assert_clean(checked)
    assert set(checked.rows) == {each["name"] for each in mock.control("GET", "scenarios", provider="saml")}
    assert checked.having("skipped") == {"bank-session-expired"}
