"""Candescent's code endpoint for Aspects, and its newer paths."""

import pytest
import requests
from support.oidc import BROWSER, TRANSACTION_ID, Client, assert_cause, bearer, register, send, succeeded, warnings

PATH = "/feng-bff/live/v1/aspect/token"


def ask(mock, prefix="", http=None, headers=None, **params):
    params = {"clientId": mock.provider()["client_id"]} | params
    return (http.request if http else send)("GET", mock.url + prefix + PATH, params=params, headers=headers, timeout=30)


def redeem(client, answer, **body):
    return client.post(grant_type="authorization_code", code=succeeded(answer)["token"], **body)


def assert_exception(answer, status, name):
    """`details` has another type for each exception, and a 500 has none."""
    body = answer.json()
    assert body.pop("message")
    details = body.pop("details", None)
    assert (answer.status_code, body) == (status, {"statusCode": status, "error": name})
    assert details is None if status == 500 else details
    return details


def test_a_code_gives_the_same_customer_as_a_redirect_with_every_scope_and_no_nonce(mock):
    client, answer = Client(mock), ask(mock, "/fi/example_cu", mockidp_user="zoe")
    assert answer.json() == {"token": answer.json()["token"], "token_type": "authorization_code"}
    claims = client.verify(succeeded(redeem(client, answer))["id_token"])
    usual = client.claims(user="zoe", url=mock.url + "/fi/example_cu/api/auth/authorize")
    assert (claims["sub"], set(claims)) == (usual["sub"], set(usual) - {"nonce"})
    steps = mock.flow(answer)["steps"]
    assert [(step["endpoint"], step["warnings"]) for step in steps] == [("aspect", []), ("token", [])]
    assert client.info["aspect_endpoint"] == mock.url + PATH


def test_a_code_works_once_for_a_minute_and_for_its_own_client(mock):
    client, used, old, foreign = Client(mock), ask(mock), ask(mock), ask(mock)
    assert redeem(client, used, redirect_uri="https://app.example/anything").ok
    assert redeem(client, used).json()["error"] == "invalid_grant"
    assert redeem(register(mock, "candescent"), foreign).json()["error"] == "invalid_grant"
    mock.advance(61)
    assert redeem(client, old).json()["error"] == "invalid_grant"


@pytest.mark.parametrize("client_id", [None, "", "a b", "x" * 300, ["a", "b"]])
def test_a_missing_or_malformed_id_is_a_validation_error(mock, client_id):
    answer = ask(mock, clientId=client_id)
    assert_exception(answer, 400, "ValidationException")
    assert_cause(mock, answer, "bad_aspect_client_id")


def test_a_client_that_is_not_registered_here_is_unauthorized(mock):
    secret = mock.provider()["client_secret"]
    for client_id in [
        "nobody",
        register(mock, "candescent", disabled=True).id,
        mock.provider("oneid")["client_id"],
        secret,
    ]:
        answer = ask(mock, clientId=client_id)
        assert assert_exception(answer, 401, "ClientUnauthorizedException")["code"] == "CMN_90007"
        assert secret not in str(mock.flow(answer))


def test_a_launch_begins_the_bank_session_and_its_end_is_a_401(mock):
    launch = mock.control("POST", "launches", {"provider": "candescent", "user": "morgan"})
    with requests.Session() as browser:
        assert [mock.flow(ask(mock, http=browser))["user"] for _ in range(2)] == ["morgan", "morgan"]
        mock.control("DELETE", f"sessions/{launch['id']}")
        assert_exception(ask(mock, http=browser), 401, "SessionUnauthorizedException")
    assert_exception(ask(mock, headers=BROWSER), 401, "SessionUnauthorizedException")


def test_where_authorize_would_show_a_page_there_is_no_session(start_mock):
    mock = start_mock("--login=page", "--strict")
    with requests.Session() as browser:
        assert_cause(mock, ask(mock, http=browser), "no_bank_session")
        Client(mock).authorize(user="zoe", http=browser)
        assert succeeded(redeem(Client(mock), ask(mock, http=browser)))["id_token"]
        assert_exception(ask(mock, "/fi/example_cu", http=browser), 401, "SessionUnauthorizedException")


def test_a_named_or_armed_scenario_follows_the_code(mock):
    client = Client(mock)
    tokens = succeeded(redeem(client, ask(mock, mockidp_scenario="wrong-issuer")))
    assert client.verify(tokens["id_token"])["iss"] != client.info["issuer"]
    mock.control("POST", "armed", {"scenario": "token-500"})
    assert [redeem(client, ask(mock)).status_code for _ in range(2)] == [500, 200]


@pytest.mark.parametrize(
    ("scenario", "status", "name"),
    [
        ("login-required", 401, "SessionUnauthorizedException"),
        ("bank-session-expired", 401, "SessionUnauthorizedException"),
        ("server-error", 500, "ServerErrorException"),
    ],
)
def test_a_fault_before_the_code_gets_the_endpoints_own_error(mock, scenario, status, name):
    assert_exception(ask(mock, mockidp_scenario=scenario), status, name)


def test_the_401_that_may_be_retried_lacks_the_code_of_an_unknown_client(mock):
    mock.control("POST", "armed", {"scenario": "temporarily-unavailable"})
    assert "CMN_90007" not in str(assert_exception(ask(mock), 401, "ClientUnauthorizedException"))
    assert ask(mock).ok


def test_a_scenario_about_the_nonce_stays_armed_for_a_redirect(mock):
    mock.control("POST", "armed", {"scenario": "bad-nonce"})
    assert "an Aspect sends no state or nonce" in warnings(mock, ask(mock))["armed_scenario_passed_over"]
    assert Client(mock).claims(nonce="mine")["nonce"] != "mine"


def test_an_outage_takes_the_code_endpoint_down_too(mock):
    mock.control("POST", "armed", {"scenario": "outage", "seconds": 60})
    assert ask(mock).status_code == 503
    mock.advance(61)
    assert ask(mock).ok


def test_missing_code_leaves_out_the_token(mock):
    assert ask(mock, mockidp_scenario="missing-code").json() == {"token_type": "authorization_code"}


def test_the_newer_paths_serve_beside_the_old(mock):
    client = Client(mock)
    tokens = succeeded(client.redeem(url=f"{mock.url}/oauth2/v1/token"))
    subject = client.verify(tokens["id_token"])["sub"]
    headers = bearer(tokens["access_token"]) | {"transactionId": TRANSACTION_ID}
    user = succeeded(send("GET", f"{mock.url}/v1/institution-users/{subject}", headers=headers, timeout=30))
    assert user == client.resource(tokens["access_token"]).json()


def test_ones_own_provider_keeps_a_path_that_candescent_has_too(start_mock):
    mock = start_mock(config='[providers.own]\nextends = "standard"\nbase_path = "/oauth2/v1"')
    client = Client(mock, "own")
    assert client.info["token_endpoint"] == f"{mock.url}/oauth2/v1/token"
    assert client.claims()["aud"] == client.id
