"""Info, the clock, keys, minted tokens, launches and reset."""

import time

import pytest
import requests
from jwcrypto.common import JWKeyNotFound
from support import saml
from support.faults import RESILIENCE_SCENARIOS, arm, problem
from support.mock import Mock
from support.oidc import BROWSER, PROVIDERS, Client, decode


def published(mock, provider):
    return [key["kid"] for key in requests.get(mock.provider(provider)["jwks_uri"], timeout=30).json()["keys"]]


def test_info_has_all_that_an_app_needs_to_connect(mock):
    info = mock.control("GET", "info")
    assert (info["url"], info["console_url"], info["reload_error"]) == (mock.url, mock.console_url, None)
    assert sorted(info["providers"]) == sorted(PROVIDERS)
    downloads = [info["saml"]["metadata_download"], info["saml"]["certificate_download"]]
    for name, provider in info["providers"].items():
        assert Client(mock, name).claims()["iss"] == provider["issuer"]
        downloads += [provider["jwks_download"], provider["metadata_download"]]
    assert {mock.http.get(url).status_code for url in downloads} == {200}


def test_scenarios_say_what_each_provider_expects(mock):
    scenario = mock.control("GET", "scenarios/bad-signature")
    assert scenario in mock.control("GET", "scenarios")
    assert scenario["expect_on"] == dict.fromkeys(PROVIDERS, "either") | {"candescent": "reject", "credicorp": "reject"}
    for_saml = {each["name"] for each in mock.control("GET", "scenarios", provider="saml")}
    assert {name for name in for_saml if not name.startswith("saml-")} == {
        "bank-session-expired"
    } | RESILIENCE_SCENARIOS
    assert "nearest: bad-nonce" in problem(mock.request("GET", "scenarios/bad-nonse"), 404)["detail"]
    assert "nearest: plaid" in problem(mock.request("GET", "scenarios", params={"provider": "plade"}))["detail"]


def test_advancing_the_clock_ages_what_exists_and_leaves_new_tokens_in_real_time(mock):
    client = Client(mock)
    visit, tokens = client.authorize(), client.tokens()
    assert mock.control("POST", "clock/advance", {"seconds": 61}) == {"advanced": 61}
    assert mock.refusal(client.redeem(visit))["code"] == "code_expired"
    assert client.resource(tokens["access_token"]).status_code == 200

    assert mock.control("POST", "clock/advance", {"seconds": 86400}) == {"advanced": 86461}
    assert client.resource(tokens["access_token"]).status_code == 401
    before, claims = int(time.time()), client.claims()
    assert before <= claims["auth_time"] <= claims["iat"] <= time.time()


@pytest.mark.parametrize("seconds", [-1, 1.5, "60", 10**12, 10**30])
def test_the_clock_moves_only_forward_by_whole_seconds_within_reason(mock, seconds):
    assert problem(mock.request("POST", "clock/advance", json={"seconds": seconds}))["field"] == "seconds"


def test_a_rotation_keeps_the_old_key_unless_told_not_to_and_outlives_a_restart(tmp_path):
    with Mock(tmp_path) as mock:
        client = Client(mock, "credicorp")
        old_token, (old,) = client.tokens()["id_token"], published(mock, "credicorp")

        new = mock.control("POST", "keys/rotate", {"provider": "credicorp"})["kid"]
        assert published(mock, "credicorp") == [new, old]
        assert decode(client.tokens()["id_token"])[0]["kid"] == new
        assert client.verify(old_token)["given_name"] == "Ada"

        newest = mock.control("POST", "keys/rotate", {"provider": "credicorp", "keep_old": False})["kid"]
        mock.control("POST", "reset")
        assert published(mock, "credicorp") == [newest]
        with pytest.raises(JWKeyNotFound):
            client.verify(old_token)
    with Mock(tmp_path) as mock:
        assert published(mock, "credicorp") == [newest]


def test_with_a_seed_a_reset_undoes_a_rotation(start_mock):
    mock = start_mock("--seed", "one")
    before = published(mock, "credicorp")
    mock.control("POST", "keys/rotate", {"provider": "credicorp", "keep_old": False})
    assert published(mock, "credicorp") != before
    mock.control("POST", "reset")
    assert published(mock, "credicorp") == before


def test_an_announced_key_can_be_withdrawn(mock):
    before = published(mock, "credicorp")
    kid = decode(Client(mock, "credicorp").tokens(scenario="key-rotation")["id_token"])[0]["kid"]
    assert published(mock, "credicorp") == [*before, kid]
    assert mock.request("DELETE", "keys/announced/credicorp").status_code == 204
    assert published(mock, "credicorp") == before


def test_minted_tokens_work_like_those_of_a_sign_in(mock):
    client = Client(mock, "credicorp")
    order = {"provider": "credicorp", "user": "zoe", "scope": "openid email", "nonce": "n"}
    tokens = mock.control("POST", "tokens", order | {"claims": {"role": "admin", "email_verified": None}})
    claims = client.verify(tokens["id_token"])
    assert claims.items() >= {"sub": client.claims(user="zoe")["sub"], "nonce": "n", "role": "admin"}.items()
    assert claims.keys().isdisjoint({"given_name", "email_verified"})
    assert client.userinfo(tokens["access_token"]).json()["email"] == "zoe@example.com"
    assert client.refresh(tokens["refresh_token"]).status_code == 200


def test_minting_takes_a_named_scenario_and_leaves_armed_ones_waiting(mock):
    arm(mock, "missing-sub")
    client = Client(mock)
    assert "sub" in client.verify(mock.control("POST", "tokens", {})["id_token"])
    assert "exp" not in client.verify(mock.control("POST", "tokens", {"scenario": "missing-exp"})["id_token"])
    expired = mock.control("POST", "tokens", {"scenario": "expired-access-token"})
    assert client.resource(expired["access_token"]).status_code == 401


@pytest.mark.parametrize(
    ("path", "body", "words"),
    [
        ("tokens", {"provider": "plade"}, "nearest: plaid"),
        ("tokens", {"user": "adda"}, "nearest: ada"),
        ("tokens", {"scenario": "bad-state"}, "needs a real sign-in"),
        ("tokens", {"scenario": "wrong-audience"}, "cannot apply to candescent"),
        ("keys/rotate", {"provider": "../plaid"}, "nearest: plaid"),
        ("keys/rotate", {}, "provider"),
        ("launches", {"provider": "candescent", "user": "adda"}, "nearest: ada"),
        ("launches", {"provider": "candescent", "scenario": "saml-unsigned"}, "cannot apply to candescent"),
        ("demo", {"provider": "plade"}, "nearest: plaid"),
    ],
)
def test_a_call_that_cannot_be_done_says_why(mock, path, body, words):
    assert words in problem(mock.request("POST", path, json=body))["detail"]


def test_a_launch_goes_to_the_next_browser_and_its_session_can_be_ended(mock):
    client = Client(mock)
    created = mock.request(
        "POST", "launches", json={"provider": "candescent", "user": "zoe", "scenario": "missing-exp"}
    )
    assert created.status_code == 201
    session = f"sessions/{created.json()['id']}"

    assert client.claims()["given_name"] == "Ada"
    claims = client.claims(headers=BROWSER)
    assert (claims["given_name"], "exp" in claims) == ("Zoë", False)
    assert not client.authorize(headers=BROWSER).answer.is_redirect

    assert mock.control("GET", session).items() >= {"user": "zoe", "live": True, "keep_alives": 0}.items()
    mock.control("DELETE", session)
    assert mock.control("GET", session)["live"] is False
    problem(mock.request("GET", "sessions/absent"), 404)


@pytest.mark.parametrize(
    ("provider", "scenario", "accepted"),
    [
        ("candescent", None, True),
        ("credicorp", "bad-nonce", False),
        ("saml", None, True),
        ("saml", "saml-expired", False),
    ],
)
def test_the_demo_app_signs_in_or_names_the_step_that_failed(mock, provider, scenario, accepted):
    result = mock.control("POST", "demo", {"provider": provider, "scenario": scenario})
    assert (result["accepted"], result["identity"] is not None) == (accepted, accepted)
    assert any(step["status"] == "failed" for step in result["steps"]) != accepted
    assert mock.control("GET", f"flows/{result['flow']}")["scenario"] == scenario


def test_reset_returns_to_the_state_at_start(mock):
    def state():
        return [mock.control("GET", path) for path in ["users", "clients", "service-providers", "armed", "flows"]]

    before, client = state(), Client(mock)
    tokens, visit = client.tokens(), client.authorize()
    mock.control("PUT", "users/kim", {})
    mock.control("PUT", "users/ada", {"given_name": "Changed"})
    mock.control("DELETE", "users/zoe")
    mock.control("PUT", "clients/mine", {"provider": "standard"})
    saml.register(mock)
    arm(mock, "bad-nonce")
    mock.advance(5)

    assert mock.request("POST", "reset").status_code == 204
    assert state() == before
    assert mock.refusal(client.redeem(visit))["code"] == "code_unknown"
    assert client.resource(tokens["access_token"]).status_code == 401
    assert mock.control("POST", "clock/advance", {"seconds": 1}) == {"advanced": 1}


@pytest.mark.parametrize(
    ("method", "path", "data", "status"),
    [
        ("GET", "absent", None, 404),
        ("GET", "checks/absent", None, 404),
        ("GET", "users/%FF", None, 404),
        ("PATCH", "armed", None, 405),
        ("POST", "armed", "", 400),
        ("POST", "armed", '{"scenario": ', 400),
        ("POST", "armed", b'{"scenario": "\xff"}', 400),
        ("POST", "armed", '{"scenario": "bad-nonce"} trailing', 400),
    ],
)
def test_every_error_is_a_problem_document(mock, method, path, data, status):
    answer = mock.request(method, path, data=data, headers={"Content-Type": "application/json"})
    assert problem(answer, status)["detail"]
