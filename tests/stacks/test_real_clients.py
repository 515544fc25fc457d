"""Clients that ask more of `standard` than the plain code flow, each on its own defaults."""

import pytest
import requests
from playwright.sync_api import expect
from stack_apps import HERE, check, java, node
from support import chromium
from support.apps import App
from support.mock import free_port
from support.oidc import Client, bearer, register, succeeded

pytestmark = pytest.mark.system

PATIENCE = 30_000
KEYCLOAK = """
[providers.standard]
formats.refresh_token = "jwt"
[[users]]
id = "kim"
claims = { realm_access = { roles = ["admin"] } }
"""
ROLES = """
[providers.plain]
extends = "standard"
access_token_type = "JWT"
formats.refresh_token = "jwt"
[[users]]
id = "kim"
claims = { roles = ["admin"] }
[[users]]
id = "lee"
"""


@pytest.fixture
def page(playwright):
    with chromium.launch(playwright) as browser:
        yield browser.new_page()


def awaited(page, promise):
    """Playwright itself would wait for a promise for ever."""
    return page.evaluate(f"Promise.race([{promise}, new Promise((_, fail) => setTimeout(fail, {PATIENCE}))])")


def start(command, client, folder, port=None):
    return App(command, folder, env={"OIDC_ISSUER": client.info["issuer"], "OIDC_CLIENT_ID": client.id}, port=port)


def test_keycloak_js_signs_in_reads_roles_refreshes_and_signs_out(start_mock, tmp_path, page):
    mock, port = start_mock("--strict", config=KEYCLOAK), free_port()
    home = [f"http://127.0.0.1:{port}/{query}" for query in ("", "?onLoad=login-required", "?onLoad=check-sso")]
    client = register(mock, "standard", secret=None, redirect_uris=home, post_logout_redirect_uris=home)

    with start(node(HERE / "node/keycloak-js.js"), client, tmp_path, port) as app:
        page.goto(app.url)
        expect(page.locator("output")).to_have_text("Signed out", timeout=PATIENCE)
        page.evaluate("void keycloak.login()")
        chromium.press(page, "Sign in")
        expect(page.locator("output")).to_have_text("Signed in", timeout=PATIENCE)

        assert page.evaluate("[keycloak.hasRealmRole('admin'), keycloak.hasRealmRole('other')]") == [True, False]
        assert awaited(page, "keycloak.updateToken(-1)") is True
        assert awaited(page, "keycloak.loadUserInfo()")["sub"] == page.evaluate("keycloak.subject")
        page.evaluate("void keycloak.logout()")
        expect(page.locator("output")).to_have_text("Signed out", timeout=PATIENCE)

        page.goto(f"{app.url}/?onLoad=login-required")
        chromium.press(page, "Sign in")
        expect(page.locator("output")).to_have_text("Signed in", timeout=PATIENCE)
        page.goto(f"{app.url}/?onLoad=check-sso")
        expect(page.locator("output")).to_have_text("Signed in", timeout=PATIENCE)
        mock.control("DELETE", f"sessions/{page.evaluate('keycloak.sessionId')}")
        page.evaluate("void keycloak.updateToken().catch(() => {})")
        expect(page.locator("output")).to_have_text("Session ended", timeout=PATIENCE)

    steps = mock.control("GET", "flows", user="kim")[-1]["steps"]
    assert steps[0]["request"]["params"]["response_mode"] == "fragment"
    assert not any(step["refusal"] or step["warnings"] for step in steps)


def test_express_openid_connect_signs_in_by_an_id_token_alone_and_is_graded(mock, tmp_path, page):
    with start(node(HERE / "node/express-openid-connect-implicit.js"), Client(mock, "standard"), tmp_path) as app:
        page.goto(app.url)
        chromium.press(page, "Sign in")
        expect(page.locator("body")).to_contain_text('"preferred_username":"ada"', timeout=PATIENCE)

        rows = ["two-users", "login-csrf", "bad-nonce", "bad-signature", "alg-none", "missing-id-token", "token-500"]
        checked = check(
            app, mock, "--provider", "standard", "--login-url", f"{app.url}/login", "--only", ",".join(rows)
        )

    assert checked.verdicts == dict.fromkeys(rows, "pass") | {"token-500": "skipped"}
    assert not mock.control("GET", "flows", endpoint="token")


def test_a_spring_resource_server_reads_the_roles_of_a_user_and_of_a_client(start_mock, tmp_path):
    mock = start_mock(config=ROLES)
    client, job = Client(mock, "plain"), register(mock, "plain", claims={"roles": ["admin"]})
    kim, corrupt = client.tokens(user="kim"), {"faults": [{"at": "access_token", "sign": "corrupt"}]}
    mock.control("POST", "armed", {"scenario": corrupt})
    forged = client.tokens(user="kim")

    with start(java(HERE / "spring-resource-server"), client, tmp_path) as api:

        def status(token):
            return requests.get(f"{api.url}/admin", headers=bearer(token), timeout=60).status_code

        assert status(kim["access_token"]) == 200
        assert status(succeeded(job.post(grant_type="client_credentials"))["access_token"]) == 200
        assert status(client.tokens(user="lee")["access_token"]) == 403
        assert status(forged["access_token"]) == status(kim["refresh_token"]) == 401
