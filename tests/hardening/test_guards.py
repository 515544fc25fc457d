"""A web page that the developer happens to visit must not be able to use the mock."""

import re

import pytest
import requests
from support import saml
from support.faults import problem
from support.mock import Mock
from support.oidc import PROVIDERS, Client

TOKEN = "the-admin-token"
PAGES = ["/", "/launch", "/demo", "/flows", "/scenarios", "/check"]
DOWNLOADS = ["/JWK.json", "/metadata.json", "/downloads/saml/metadata.xml", "/downloads/saml/certificate.pem"]
DOWNLOADS += [f"/downloads/{name}/{file}" for name in PROVIDERS for file in ["jwks.json", "metadata.json", ".env"]]
DOWNLOADS += ["/downloads/candescent/institutions.json", f"/downloads/saml/settings.json?sp={saml.NAME}"]
TOOLKIT = [
    ("GET", "/api/client"),
    ("POST", "/api/client"),
    ("GET", "/api/auth/auth-setting"),
    ("POST", "/api/auth/auth-setting"),
    ("POST", "/api/saml/login"),
    ("GET", "/api/saml/saml-setting"),
    ("GET", "/api/public-key"),
    ("GET", "/api/publish-config"),
    ("POST", "/api/e2e-test"),
]


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    with Mock(tmp_path_factory.mktemp("locked"), "--admin-token", TOKEN, "--console-host", "mock.test") as server:
        server.http.headers["Authorization"] = f"Bearer {TOKEN}"
        yield server


def guarded_routes(mock):
    """Every operation of the control API, every page and download, and the toolkits' routes."""
    document = mock.control("GET", "openapi.json")
    operations = [
        (method.upper(), re.sub(r"\{\w+\}", "x", path))
        for path, methods in document["paths"].items()
        for method in methods
        if method != "parameters"
    ]
    assert len(operations) > 25
    on_console = operations + [("GET", path) for path in PAGES + DOWNLOADS]
    return [(method, mock.console_url + path) for method, path in on_console] + [
        (method, mock.url + path) for method, path in TOOLKIT
    ]


def statuses(mock, headers):
    """No request has a body, so one that slipped through would name no address to send anything to."""
    found = {}
    with requests.Session() as http:
        for method, url in guarded_routes(mock):
            with http.request(method, url, headers=headers, stream=True, allow_redirects=False, timeout=30) as answer:
                assert "Access-Control-Allow-Origin" not in answer.headers, url
                found.setdefault(answer.status_code, []).append(f"{method} {url}")
    return found


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Host": "other.example"},
        # A name that its owner has pointed at loopback.
        {"Host": "other.example:8000", "Origin": "http://other.example:8000"},
        {"Host": "other.example", "X-Forwarded-Host": "localhost"},
    ],
    ids=str,
)
def test_every_guarded_route_refuses_a_foreign_origin_or_host(mock, headers):
    assert statuses(mock, headers).keys() == {403}


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://localhost:1"},
        {"Origin": "http://localhost.other.example"},
        {"Origin": "https://other.example", "X-Forwarded-Host": "other.example", "X-Forwarded-Proto": "https"},
        {"Host": "localhost.other.example"},
        {"Host": "127.0.0.1.other.example"},
        {"Host": "notlocalhost"},
    ],
    ids=str,
)
def test_a_lookalike_is_foreign_too_and_the_refusal_says_which_header(mock, headers):
    refusal = problem(mock.request("PUT", "users/kim", json={}, headers=headers), 403)
    assert refusal["detail"].startswith(f"the {next(iter(headers)).lower()} ")
    problem(mock.request("GET", "users/kim"), 404)


@pytest.mark.parametrize("host", ["localhost:8000", "LOCALHOST", "127.0.0.1:1234", "[::1]:8000", "bank.localhost"])
def test_the_console_takes_its_own_origin_under_any_loopback_name(mock, host):
    headers = {"Host": host, "Origin": f"http://{host.lower()}"}
    assert mock.request("POST", "reset", headers=headers).status_code == 204


def test_a_flag_adds_a_host(locked):
    assert locked.request("GET", "info", headers={"Host": "mock.test:8000"}).status_code == 200
    assert "--console-host" in problem(locked.request("GET", "info", headers={"Host": "other.test"}), 403)["detail"]


def test_a_preflight_from_another_site_gets_no_permission(mock):
    headers = {"Origin": "https://other.example", "Access-Control-Request-Method": "POST"}
    for url in [f"{mock.console_url}/control/v1/armed", f"{mock.url}/api/client"]:
        assert "Access-Control-Allow-Origin" not in requests.options(url, headers=headers, timeout=30).headers


def test_another_site_cannot_frame_the_console_or_run_scripts_in_it(mock):
    for page in PAGES:
        policy = mock.http.get(mock.console_url + page).headers["Content-Security-Policy"]
        assert re.search(r"frame-ancestors '(none|self)'", policy)
        assert not re.search(r"(script|default)-src[^;]*unsafe", policy)


@pytest.mark.parametrize(
    "headers",
    [{}, {"Authorization": f"Bearer {TOKEN[:-1]}"}, {"Authorization": "Bearer "}, {"Cookie": "mockidp_admin=wrong"}],
    ids=str,
)
def test_with_an_admin_token_every_guarded_route_demands_it(locked, headers):
    assert statuses(locked, headers).keys() == {401}


def test_the_admin_token_opens_the_routes_but_not_to_another_site(locked):
    assert locked.http.get(f"{locked.url}/api/client").status_code == 200
    assert {locked.http.get(locked.console_url + page).status_code for page in PAGES} == {200}
    problem(locked.request("GET", "info", headers={"Origin": "https://other.example"}), 403)


def test_health_and_signing_in_need_no_admin_token(locked):
    for url in [locked.url, locked.console_url]:
        assert requests.get(f"{url}/api/health", timeout=30).status_code == 200
    assert Client(locked).claims()["given_name"] == "Ada"


def test_a_browser_unlocks_the_console_with_a_cookie_that_stays_out_of_the_journal(locked):
    with requests.Session() as browser:
        assert browser.post(f"{locked.console_url}/unlock", {"token": "wrong"}).status_code == 401
        assert not browser.cookies

        unlocked = browser.post(f"{locked.console_url}/unlock", {"token": TOKEN}, allow_redirects=False)
        assert "HttpOnly" in unlocked.headers["Set-Cookie"]
        assert "SameSite=" in unlocked.headers["Set-Cookie"]
        assert browser.get(f"{locked.console_url}/control/v1/info").status_code == 200

        Client(locked).authorize(http=browser)
        locked.http.get(f"{locked.url}/api/client")
        (cookie,) = [each.value for each in browser.cookies if each.name == "mockidp_admin"]
    recorded = locked.request("GET", "flows").text + locked.log()
    assert TOKEN not in recorded
    assert cookie not in recorded
