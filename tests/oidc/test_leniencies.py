"""What production refuses works here with a warning, and is refused under `--strict`."""

from dataclasses import dataclass

import pytest
import requests
from support.mock import Mock
from support.oidc import (
    PROVIDERS,
    REDIRECT_URI,
    TRANSACTION_ID,
    Client,
    assert_cause,
    bearer,
    register,
    send,
    succeeded,
    warnings,
)

ONEID_ID = "7c9e6679-7425-40de-944b-e07fc1f90ae7"
FORM = {"Content-Type": "application/x-www-form-urlencoded"}
ORIGIN = {"Origin": "https://app.example"}


@pytest.fixture(scope="module")
def strict_server(tmp_path_factory):
    with Mock(tmp_path_factory.mktemp("strict"), "--strict") as server:
        yield server


@pytest.fixture
def strict(strict_server):
    strict_server.control("POST", "reset")
    return strict_server


@dataclass
class Both:
    usual: Mock
    strict: Mock

    def assert_tolerated(self, provider, ask, code, status):
        """`ask` takes a client and returns an answer. Under `--strict` that has `status`, or is an error redirect."""
        answer = ask(Client(self.usual, provider))
        assert answer.status_code in (200, 302), answer.text
        assert self.usual.refusal(answer) is None
        assert warnings(self.usual, answer).keys() == {code}

        refused = ask(Client(self.strict, provider))
        assert refused.status_code == status, refused.text
        assert_cause(self.strict, refused, code)
        return refused


@pytest.fixture
def both(mock, strict):
    return Both(mock, strict)


def at(client, endpoint, before="", after=""):
    return client.mock.url + before + client.info[endpoint].removeprefix(client.mock.url) + after


def call_api(client, method="GET", token_in=("header",), headers=None, before=""):
    token = client.tokens()["access_token"]
    url = at(client, "userinfo_endpoint" if "userinfo_endpoint" in client.info else "resource_endpoint", before)
    headers = {"transactionId": TRANSACTION_ID} | (bearer(token) if "header" in token_in else {}) | (headers or {})
    body = "&".join([f"access_token={token}"] * token_in.count("body"))
    return send(method, url, headers=headers, data=body, params={"access_token": token} if "query" in token_in else {})


@pytest.mark.parametrize("provider", PROVIDERS)
def test_a_sound_sign_in_at_the_printed_addresses_draws_nothing_under_strict(strict, provider):
    client = Client(strict, provider)

    answer = client.call_api(client.tokens()["access_token"])

    assert answer.ok
    assert [step["warnings"] for step in strict.flow(answer)["steps"]] == [[], [], []]


@pytest.mark.parametrize(
    "ask",
    [
        lambda client: client.redeem(url=at(client, "token_endpoint", "/fi/acme_bank")),
        lambda client: client.redeem(headers={"Host": "acme-bank.localhost"}),
        lambda client: client.redeem(headers={"Host": "acme-bank.localhost."}),
        lambda client: call_api(client, before="/fi/acme_bank"),
        lambda client: call_api(client, headers={"Host": "Example-CU.localhost:9000"}),
    ],
)
def test_a_back_ends_call_at_an_institutions_address(both, ask):
    refused = both.assert_tolerated("candescent", ask, "institution_address", 404)

    assert both.strict.flow(refused)["steps"][0]["endpoint"] == "authorize"


def test_an_institution_before_a_provider_that_has_none(both):
    def ask(client):
        return client.authorize(url=at(client, "authorization_endpoint", "/fi/acme_bank")).answer

    both.assert_tolerated("standard", ask, "institution_address", 404)


@pytest.mark.parametrize("stray", [{"before": "/"}, {"after": "/"}])
@pytest.mark.parametrize("provider", PROVIDERS)
def test_a_stray_slash(both, provider, stray):
    for ask in (
        lambda client: client.authorize(url=at(client, "authorization_endpoint", **stray)).answer,
        lambda client: client.redeem(url=at(client, "token_endpoint", **stray)),
    ):
        both.assert_tolerated(provider, ask, "stray_slash", 404)


def test_a_trailing_slash_that_a_profile_declares_is_not_stray(start_mock):
    client = Client(start_mock("--strict", config='[providers.standard]\npaths.token = "/token/"'), "standard")

    assert warnings(client.mock, client.redeem()) == {}
    assert client.redeem().ok


@pytest.mark.parametrize("host", ["typo-bank.localhost", "api.candescent.example"])
def test_authorize_at_a_host_that_is_no_institutions(both, host):
    def ask(client):
        return client.authorize(headers={"Host": host}).answer

    refused = both.assert_tolerated("candescent", ask, "no_institution_at_host", 404)

    assert "acme-bank.localhost" in both.strict.refusal(refused)["cause"]


def test_authorize_at_the_host_that_is_for_apps(start_mock):
    mock = start_mock("--strict", "--public-url", "http://tokens:9000", "--browser-url", "http://bank.test")
    client, url = Client(mock), f"{mock.url}/api/auth/authorize"

    assert_cause(mock, client.authorize(url=url, headers={"Host": "tokens:9000"}).answer, "no_institution_at_host")
    assert client.authorize(url=url, headers={"Host": "bank.test"}).code


def test_authorize_works_at_each_host_that_the_mock_gives_out(strict):
    strict.control("GET", "info", public_url="http://mock.ci.example:9000")
    client = Client(strict)

    for host in ["localhost", "[::1]:9000", "192.0.2.7:9000", "idp:9000", "mock.ci.example:9000"]:
        visit = client.authorize(headers={"Host": host})
        assert visit.code
        assert warnings(strict, visit.answer) == {}


@pytest.mark.parametrize(
    "ask", [lambda client: client.redeem(headers=ORIGIN), lambda client: call_api(client, headers=ORIGIN)]
)
def test_a_page_that_calls_candescents_back_end_endpoints_gets_no_cors_under_strict(mock, strict, ask):
    for server, allowed in [(mock, ORIGIN["Origin"]), (strict, None)]:
        answer = ask(Client(server))
        preflight = requests.options(answer.url, headers=ORIGIN | {"Access-Control-Request-Method": "POST"})

        assert answer.ok
        assert warnings(server, answer).keys() == {"called_from_browser"}
        assert [each.headers.get("Access-Control-Allow-Origin") for each in (answer, preflight)] == [allowed] * 2
    assert warnings(strict, preflight).keys() == {"called_from_browser"}
    assert Client(strict, "standard").redeem(headers=ORIGIN).headers["Access-Control-Allow-Origin"] == ORIGIN["Origin"]


@pytest.mark.parametrize(
    ("how", "code"),
    [
        ({"token_in": ["body"], "headers": FORM}, "access_token_in_body"),
        ({"token_in": ["body"], "method": "POST", "headers": {"Content-Type": "text/plain"}}, "access_token_in_body"),
        ({"token_in": ["header", "body"], "method": "POST", "headers": FORM}, "access_token_sent_twice"),
        ({"token_in": ["body", "body"], "method": "POST", "headers": FORM}, "access_token_sent_twice"),
        ({"token_in": ["header", "query"]}, "access_token_sent_twice"),
    ],
)
def test_a_bearer_token_sent_against_rfc_6750(both, how, code):
    refused = both.assert_tolerated("oneid", lambda client: call_api(client, **how), code, 400)

    assert refused.headers["WWW-Authenticate"] == 'Bearer error="invalid_request"'


def test_a_bearer_token_in_the_body_of_a_get_to_a_vendors_api(both):
    both.assert_tolerated("candescent", lambda client: call_api(client, token_in=["body"]), "access_token_in_body", 400)


@pytest.mark.parametrize("provider", PROVIDERS)
def test_a_client_secret_in_a_url(both, provider):
    for ask in (
        lambda client: client.redeem(url=at(client, "token_endpoint", after=f"?client_secret={client.secret}")),
        lambda client: client.authorize(client_secret=client.secret).answer,
    ):
        refused = both.assert_tolerated(provider, ask, "secret_in_url", 400)
        assert Client(both.strict, provider).secret not in str(both.strict.flow(refused)) + both.strict.log()


def test_a_oneid_client_with_no_secret(both):
    def ask(client):
        return register(client.mock, "oneid", ONEID_ID, secret=None).authorize().answer

    both.assert_tolerated("oneid", ask, "public_client", 400)


@pytest.mark.parametrize("provider", ["candescent", "oneid"])
def test_an_http_redirect_uri(both, provider):
    def ask(client):
        return client.authorize(redirect_uri="http://localhost:3000/callback").answer

    both.assert_tolerated(provider, ask, "http_redirect_uri", 400)


def test_no_state_at_plaids_bank(both):
    refused = both.assert_tolerated("plaid", lambda client: client.authorize(state=None).answer, "no_state", 302)

    assert refused.headers["Location"].startswith(f"{REDIRECT_URI}?error=invalid_request")


def test_only_plaids_bank_takes_a_repeated_scope_in_the_token_form(strict):
    plaid, scope = Client(strict, "plaid"), ["openid", "offline_access"]

    tokens = succeeded(plaid.redeem(scope=scope))
    narrowed = succeeded(plaid.refresh(tokens["refresh_token"], scope=scope))

    assert plaid.verify(narrowed["access_token"])["scope"] == "openid offline_access"
    assert_cause(strict, plaid.redeem(audience=["a", "b"]), "repeated_parameter", "audience")
    assert_cause(strict, Client(strict, "standard").redeem(scope=scope), "repeated_parameter", "scope")


def test_a_leniency_is_in_the_log(start_mock):
    mock = start_mock()
    client = Client(mock)

    client.redeem(url=at(client, "token_endpoint", after="/"))
    mock.stop()

    assert "has a doubled, trailing or encoded slash" in mock.log()
