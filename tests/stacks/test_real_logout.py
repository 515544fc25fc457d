"""express-openid-connect ends its session when the mock tells it to, and meets each broken logout token."""

import json

import pytest
import requests
from stack_apps import HERE, node
from support.apps import App
from support.faults import arm
from support.mock import free_port
from support.oidc import register

pytestmark = pytest.mark.system

# Words of the library's own reason for each refusal.
REASONS = {
    "logout-token-alg-none": "(Algorithm) Header Parameter value not allowed",
    "logout-token-wrong-alg": "(Algorithm) Header Parameter value not allowed",
    "logout-token-wrong-key": "signature verification failed",
    "logout-token-wrong-issuer": 'unexpected "iss"',
    "logout-token-wrong-audience": 'unexpected "aud"',
    "logout-token-missing-event": "must contain events claim",
    "logout-token-wrong-event": "must contain events claim",
    "logout-token-with-nonce": "must not contain nonce",
}


@pytest.fixture
def app(mock, tmp_path):
    port = free_port()
    home = f"http://127.0.0.1:{port}"
    client = register(
        mock,
        "standard",
        redirect_uris=[f"{home}/callback"],
        post_logout_redirect_uris=[home],
        backchannel_logout_uri=f"{home}/backchannel-logout",
    )
    env = {"OIDC_ISSUER": client.info["issuer"], "OIDC_CLIENT_ID": client.id, "OIDC_CLIENT_SECRET": client.secret}
    with App(node(HERE / "node/express-openid-connect-logout.js"), tmp_path, env=env, port=port) as running:
        yield running


def sign_in(app):
    browser = requests.Session()
    browser.get(f"{app.url}/login").raise_for_status()
    assert is_signed_in(app, browser)
    return browser


def is_signed_in(app, browser):
    return browser.get(f"{app.url}/dashboard", allow_redirects=False).status_code == 200


def last_flow(mock):
    return mock.control("GET", "flows", endpoint="token")[0]


def test_the_app_is_signed_out_by_the_api_by_the_logout_page_and_by_its_own_logout(mock, app):
    ways = [
        lambda _: mock.control("DELETE", f"sessions/{last_flow(mock)['session']}"),
        lambda browser: browser.get(mock.provider("standard")["end_session_endpoint"]),
        lambda browser: browser.get(
            browser.get(f"{app.url}/logout", allow_redirects=False).next.url, allow_redirects=False
        ),
    ]
    for end_session in ways:
        browser = sign_in(app)
        end_session(browser)
        step = last_flow(mock)["steps"][-1]
        assert (step["endpoint"], step["response"]["status"], step["warnings"]) == ("backchannel_logout", 204, [])
        assert not is_signed_in(app, browser)


def test_the_app_refuses_each_broken_token_and_keeps_its_session(mock, app):
    for name, reason in REASONS.items():
        arm(mock, name)
        browser = sign_in(app)
        mock.control("DELETE", f"sessions/{last_flow(mock)['session']}")
        answer = last_flow(mock)["steps"][-1]["response"]
        assert (answer["status"], is_signed_in(app, browser)) == (400, True), name
        assert reason in json.loads(answer["body"])["error_description"], name
