"""The example that partners copy, set up from the exported files alone."""

from html import unescape

import pytest
import requests
from support.apps import App

REASONS = {
    "access-denied": "The bank answered access_denied",
    "expired-code": "400 invalid_grant",
    "bad-nonce": "Invalid 'nonce' value",
}


@pytest.fixture(scope="module")
def app(shared_mock, tmp_path_factory):
    with App("flask-oidc/app.py", tmp_path_factory.mktemp("app"), env={"MOCKIDP_EXPORT": shared_mock.export()}) as app:
        yield app


@pytest.fixture
def browser():
    with requests.Session() as session:
        yield session


def test_a_customer_signs_in_at_each_of_two_institutions(mock, app, browser):
    subjects = set()
    for fi, name in [("acme_bank", "Acme Bank"), ("example_cu", "Example Credit Union")]:
        page = browser.get(f"{app.url}/login", params={"fi": fi})

        assert (page.status_code, page.url) == (200, f"{app.url}/dashboard")
        assert "Signed in as Ada Example" in page.text
        assert f"Institution: {name}" in page.text
        flow = mock.flow(page.history[1])
        assert (flow["institution"], flow["outcome"]) == (fi, "completed")
        subjects.add(flow["steps"][-1]["decoded"]["id_token"]["claims"]["sub"])
    assert len(subjects) == 2


@pytest.mark.parametrize(("user", "name"), [("zoe", "Zoë Ñandú-見本"), ("minimal", "a customer")])
def test_unusual_customers_sign_in(mock, app, browser, user, name):
    assert f"Signed in as {name}" in browser.get(f"{app.url}/login", headers={"X-Mockidp-User": user}).text


@pytest.mark.parametrize("scenario", REASONS)
def test_a_failing_scenario_is_refused_with_its_reason(mock, app, browser, scenario):
    mock.control("POST", "armed", {"scenario": scenario})

    page = browser.get(f"{app.url}/login")

    assert page.status_code == 401
    assert REASONS[scenario] in unescape(page.text)
    assert browser.get(f"{app.url}/dashboard").status_code == 401
    assert browser.get(f"{app.url}/login").status_code == 200


def test_a_callback_works_once_and_only_in_the_browser_that_began_it(mock, app, browser):
    authorize = browser.get(f"{app.url}/login", allow_redirects=False).headers["Location"]
    callback = browser.get(authorize, allow_redirects=False).headers["Location"]

    assert requests.get(callback).status_code == 401
    assert browser.get(callback).status_code == 200
    assert browser.get(callback).status_code == 401


def test_an_unknown_institution_is_not_sent_to_any_bank(mock, app, browser):
    page = browser.get(f"{app.url}/login", params={"fi": "nowhere"})

    assert (page.status_code, page.history) == (404, [])
    assert "acme_bank, example_cu" in page.text


def test_a_frame_and_a_tab_get_one_cookie_that_browsers_keep_in_both(mock, app):
    def attributes(destination=None):
        answer = requests.get(f"{app.url}/login", headers={"Sec-Fetch-Dest": destination}, allow_redirects=False)
        return set(answer.headers["Set-Cookie"].split("; ")[1:])

    assert attributes("iframe") == {"HttpOnly", "Path=/", "SameSite=None", "Secure", "Partitioned"}
    assert attributes("document") == attributes("iframe")
    assert attributes() == {"HttpOnly", "Path=/", "SameSite=Lax"}
