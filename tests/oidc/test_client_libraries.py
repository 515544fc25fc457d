"""Third-party clients, through the example programs, set up from the exported `.env` files."""

import pytest
import requests
from support.apps import EXAMPLES, App
from support.mock import Mock
from support.oidc import BROWSER, DISCOVERABLE, REFRESHING, Client, Form, read_env
from support.tools import need

BY_DISCOVERY = ["node-oidc/app.js", "authlib/app.py"]


@pytest.fixture(scope="module")
def handover(shared_mock):
    return shared_mock.export()


@pytest.fixture
def browser():
    with requests.Session() as session:
        yield session


def steps(mock, page):
    """What the app asked of the mock in the sign-in that led to a page."""
    flow = mock.flow(page.history[1])
    if flow["provider"] == "oneid":
        # OneID demands HTTPS, which these apps do not serve.
        assert flow["steps"][0]["warnings"].pop()["code"] == "http_redirect_uri"
    return [(step["endpoint"], step["refusal"], step["warnings"]) for step in flow["steps"]]


@pytest.mark.parametrize("provider", DISCOVERABLE)
@pytest.mark.parametrize("program", BY_DISCOVERY)
def test_a_library_signs_in_refreshes_and_signs_out_by_discovery(mock, handover, tmp_path, browser, program, provider):
    with App(program, tmp_path, env=read_env(handover / provider / ".env")) as app:
        page = browser.get(f"{app.url}/login", headers={"X-Mockidp-User": "zoe"})
        assert page.status_code == 200, page.text
        assert page.json()["userinfo"]["family_name"] == "Ñandú-見本"
        assert page.json()["claims"]["iss"] == f"{mock.url}/{provider}"

        refreshes = [browser.get(f"{app.url}/refresh").status_code for _ in range(2)]
        assert refreshes == [200 if provider in REFRESHING else 400] * 2
        rounds = 3 if provider in REFRESHING else 1
        assert steps(mock, page) == [(name, None, []) for name in ["authorize"] + ["token", "userinfo"] * rounds]

        assert browser.get(f"{app.url}/logout").json() == {"error": "Not signed in."}
        silent = Client(mock, provider).authorize(http=browser, prompt="none")
        assert silent.params.get("error") == ("login_required" if provider in ("credicorp", "standard") else None)

        refused = browser.get(f"{app.url}/login", headers={"X-Mockidp-Scenario": "bad-signature"})
        assert refused.status_code == 401
        assert "signature" in refused.json()["error"]


@pytest.mark.parametrize("program", ["node-oidc/candescent.js", "authlib/candescent.py"])
def test_the_recipes_for_candescent_sign_in_and_still_check_the_token(mock, handover, browser, program):
    with App(program, handover, env=read_env(handover / ".env")) as app:
        assert browser.get(f"{app.url}/login").json()["claims"]["email"] == "ada@example.com"

        for scenario, words in [
            ("bad-nonce", "nonce"),
            ("wrong-issuer", "iss"),
            ("bad-signature", "signature"),
            ("expired-id-token", "exp"),
            ("unknown-key", "key"),
            ("token-invalid-json", "JSON"),
        ]:
            refused = browser.get(f"{app.url}/login", headers={"X-Mockidp-Scenario": scenario})
            assert refused.status_code == 401
            assert words in refused.json()["error"]


@pytest.mark.parametrize("audience", ["false", "true"])
def test_libraries_that_insist_need_discovery_and_an_audience_turned_on(tmp_path, browser, audience):
    config = f'[providers.candescent]\ndiscovery = true\nissuer = ""\naudience = {audience}'
    with Mock(tmp_path, config=config) as mock:
        env = read_env(mock.export() / ".env")
        for program in BY_DISCOVERY:
            with App(program, tmp_path, env=env) as app:
                page = browser.get(f"{app.url}/login")
                if audience == "true":
                    assert page.json()["userinfo"]["birthday"] == "1990-01-15"
                else:
                    assert page.status_code == 401
                    assert "aud" in page.json()["error"]


@pytest.mark.system
def test_apache_protects_a_page_through_the_standard_provider(mock, handover, tmp_path, browser):
    need("/usr/sbin/apache2")
    browser.headers.update(BROWSER)
    with App([EXAMPLES / "apache/run"], tmp_path, env=read_env(handover / "standard/.env")) as apache:
        url = f"{apache.url}/protected/"
        asked = browser.get(url)
        assert asked.url.startswith(f"{mock.url}/standard/authorize"), apache.log()

        form = Form(asked.text)
        page = browser.post(form.action, data=form.fields | {"user": "morgan"})
        assert (page.status_code, page.url) == (200, url), apache.log()
        assert "Only for those who signed in" in page.text
        assert page.headers["X-Signed-In-As"] == "morgan@example.com"
        assert [step["endpoint"] for step in mock.flow(asked)["steps"]][-2:] == ["token", "userinfo"]

        signed_out = browser.get(f"{url}callback", params={"logout": url})
        assert "page" in Form(signed_out.text).fields

        refused = browser.get(url, headers={"X-Mockidp-Scenario": "bad-nonce", "X-Mockidp-User": "ada"})
        assert "OpenID Connect Provider error" in refused.text
        assert "Only for those who signed in" not in refused.text
        assert [endpoint for endpoint, *_ in steps(mock, refused)] == ["authorize", "token"]
