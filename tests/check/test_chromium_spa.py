"""Single-page apps on unchanged libraries are graded with flags alone."""

import pytest
from checking import run_check
from in_browser import SinglePageApps, check_in_browser

CLICK = ["--click", "Continue with your bank"]


@pytest.fixture
def keycloak_mock(start_mock):
    return start_mock(config='[providers.standard]\nformats.refresh_token = "jwt"\n')


@pytest.fixture
def keycloak_apps(keycloak_mock):
    served = SinglePageApps(keycloak_mock)
    yield served
    served.stop()


@pytest.fixture
def apps(mock):
    served = SinglePageApps(mock)
    yield served
    served.stop()


def test_oidc_client_ts_is_shown_to_take_forged_tokens(browser, mock, apps, tmp_path):
    """Its ResponseValidator compares the state and the subject, and checks no signature, issuer or expiry."""
    truth = {"missing-exp": "fail", "expired-id-token": "fail", "wrong-issuer": "fail"}
    truth |= {"bad-state": "pass", "missing-sub": "pass"}
    flags = [*apps.flags("oidc-client.html"), *CLICK, "--only", ",".join(truth), "--html", "report.html"]
    checked = check_in_browser(browser, mock, tmp_path, *flags)
    assert checked.verdicts == truth
    assert not checked.observations & {"secret_in_browser", "tokens_in_browser", "requests_blocked"}
    assert (tmp_path / "report.html").read_text().count('<img class="screenshot" src="data:image') == 3
    assert "base64" not in (tmp_path / "browser.json").read_text()


@pytest.mark.system
def test_keycloak_js_is_graded_though_its_tokens_are_in_memory_alone(browser, keycloak_mock, keycloak_apps, tmp_path):
    """It compares the state and the nonce, and never looks at the issuer."""
    truth = {"wrong-issuer": "fail", "bad-nonce": "pass", "bad-state": "pass", "token-500": "pass"}
    truth |= {"login-csrf": "pass", "two-users": "pass", "launch-in-tab": "pass"}
    flags = [*keycloak_apps.flags("keycloak.html"), "--only", ",".join(truth)]
    assert check_in_browser(browser, keycloak_mock, tmp_path, *flags).verdicts == truth


@pytest.mark.system
def test_keycloak_js_is_told_which_setting_it_needs(browser, mock, apps, tmp_path):
    reason = check_in_browser(browser, mock, tmp_path, *apps.flags("keycloak.html")).stop_reason
    assert 'formats.refresh_token = "jwt" under [providers.standard]' in reason


@pytest.mark.system
def test_a_secret_in_the_page_is_reported_and_not_repeated(browser, mock, apps, tmp_path):
    provider = mock.provider("standard")
    apps.settings |= {name: provider[name] for name in ("client_id", "client_secret")}
    flags = [*apps.flags("oidc-client.html"), "--click", "css=#sign-in", "--only", "discovery-issuer-mismatch"]
    checked = check_in_browser(browser, mock, tmp_path, *flags)
    assert "secret_in_browser" in checked.observations
    assert "/settings.json" in checked.stdout
    assert provider["client_secret"] not in checked.stdout
    assert checked.verdicts == {"discovery-issuer-mismatch": "fail"}


@pytest.mark.parametrize("page", ["oidc-client.html", "keycloak.html"])
def test_without_a_browser_the_check_says_to_add_one(mock, apps, tmp_path, page):
    assert "add --browser" in run_check(tmp_path, "--server", mock.console_url, *apps.flags(page)).stop_reason
