"""What can be done to a customer who is signed in: revoking, expiring, closing and deleting."""

import pytest
import requests
from support import saml
from support.oidc import (
    BROWSER,
    PROVIDERS,
    REFRESHING,
    Client,
    assert_cause,
    assert_refused,
    assert_sent_back,
    register,
    succeeded,
    warnings,
)

NOTHING = {"codes": 0, "access_tokens": 0, "refresh_tokens": 0, "warnings": []}


def introspect(client, token):
    return succeeded(client.post(client.discovery()["introspection_endpoint"], token=token))


@pytest.mark.parametrize("provider", REFRESHING)
def test_revoking_ends_one_users_codes_and_tokens_while_others_go_on(mock, provider):
    client = Client(mock, provider)
    zoe, waiting, ada = client.tokens(user="zoe"), client.authorize(user="zoe"), client.tokens(user="ada")

    affected = mock.control("POST", "grants/revoke", {"user": "Zoe"})

    assert affected == NOTHING | {"codes": 1, "access_tokens": 1, "refresh_tokens": 1}
    assert_cause(mock, client.call_api(zoe["access_token"]), "access_token_revoked", "withdrawn")
    assert_refused(mock, client.refresh(zoe["refresh_token"]), "invalid_grant", "refresh_token_revoked")
    assert_refused(mock, client.redeem(waiting), "invalid_grant", "code_revoked")
    assert client.call_api(ada["access_token"]).ok
    assert client.refresh(ada["refresh_token"]).ok
    assert client.call_api(client.tokens(user="zoe")["access_token"]).ok


def test_each_filter_narrows_and_none_means_everyone(mock):
    mine, usual, elsewhere = register(mock, "standard"), Client(mock, "standard"), Client(mock, "credicorp")
    signed_in = [(client, client.tokens()["access_token"]) for client in (mine, usual, elsewhere)]
    machine = succeeded(mine.post(grant_type="client_credentials"))["access_token"]

    def working():
        return [client.userinfo(token).ok for client, token in signed_in]

    mock.control("POST", "grants/revoke", {"client_id": mine.id, "user": "ada"})
    assert (working(), introspect(mine, machine)["active"]) == ([False, True, True], True)
    mock.control("POST", "grants/revoke", {"provider": "standard"})
    assert (working(), introspect(mine, machine)["active"]) == ([False, False, True], False)
    mock.control("POST", "grants/revoke")
    assert working() == [False, False, False]


@pytest.mark.parametrize("provider", PROVIDERS)
def test_expiring_ages_only_access_tokens(mock, provider):
    client = Client(mock, provider)
    zoe, ada = client.tokens(user="zoe"), client.tokens(user="ada")

    assert mock.control("POST", "grants/expire", {"user": "zoe"}) == NOTHING | {"access_tokens": 1}

    answer = client.call_api(zoe["access_token"])
    assert answer.status_code == 401
    assert_cause(mock, answer, "access_token_expired")
    assert client.call_api(ada["access_token"]).ok
    if provider in REFRESHING:
        assert client.call_api(succeeded(client.refresh(zoe["refresh_token"]))["access_token"]).ok


@pytest.mark.parametrize("call", ["grants/revoke", "grants/expire"])
def test_a_call_that_changes_nothing_says_so_and_an_unknown_name_is_refused(mock, call):
    Client(mock, "standard").tokens(user="zoe")
    mock.control("DELETE", "users/zoe")
    assert mock.control("POST", call, {"user": "zoe"})["access_tokens"] == 1
    assert "nothing was" in mock.control("POST", call, {"user": "zoe"})["warnings"][0]
    other = {"provider": "plaid", "client_id": mock.provider("standard")["client_id"]}
    for body, field, words in [
        ({"user": "adda"}, "user", "nearest: ada"),
        ({"provider": "saml"}, "provider", "no tokens"),
        ({"provider": "standart"}, "provider", "nearest: standard"),
        (other, "client_id", "belongs to standard"),
        ({"users": "ada"}, "users", "unknown"),
    ]:
        answer = mock.request("POST", call, json=body)
        assert (answer.status_code, answer.json()["field"]) == (400, field)
        assert words in answer.json()["detail"]


@pytest.mark.parametrize("provider", REFRESHING)
def test_after_the_scenario_expires_a_token_only_a_refresh_helps(mock, provider):
    client = Client(mock, provider)
    tokens = client.tokens(scenario="expired-access-token")
    for _ in range(2):
        assert_cause(mock, client.call_api(tokens["access_token"]), "access_token_expired")
    assert client.call_api(succeeded(client.refresh(tokens["refresh_token"]))["access_token"]).ok


@pytest.mark.parametrize("provider", PROVIDERS)
def test_a_closed_customer_is_refused_until_opened_again(mock, provider):
    client = Client(mock, provider)
    record = mock.control("GET", "users/zoe")
    tokens, waiting = client.tokens(user="zoe"), client.authorize(user="zoe")

    assert mock.control("POST", "users/zoe/disable") == record | {"disabled": True}

    assert_sent_back(mock, client.authorize(user="zoe"), "access_denied", "user_disabled", "zoe")
    assert_refused(mock, client.redeem(waiting), "invalid_grant", "user_disabled")
    assert client.call_api(tokens["access_token"]).status_code == 401
    if provider in REFRESHING:
        assert_refused(mock, client.refresh(tokens["refresh_token"]), "invalid_grant", "user_disabled")
    assert "is disabled" in mock.request("POST", "tokens", json={"provider": provider, "user": "zoe"}).json()["detail"]
    assert client.tokens(user="ada")
    assert mock.control("POST", "users/zoe/enable") == record
    assert client.call_api(tokens["access_token"]).ok


def test_a_closed_customers_session_signs_nobody_in_and_a_browser_can_choose_again(mock):
    client = Client(mock, "candescent")
    with requests.Session() as browser:
        client.tokens(user="zoe", http=browser)
        mock.control("POST", "users/zoe/disable")
        assert_sent_back(mock, client.authorize(http=browser), "access_denied", "user_disabled")
        assert_sent_back(mock, client.authorize(http=browser, prompt="none"), "access_denied", "user_disabled")
        aspect = browser.get(client.info["aspect_endpoint"], params={"clientId": client.id})
        assert_refused(mock, aspect, "SessionUnauthorizedException", "user_disabled", status=401)
        assert mock.flow(client.authorize(http=browser, headers=BROWSER).answer)["outcome"] == "waiting"


def test_a_closed_customer_gets_no_saml_response_and_no_keep_alive(mock):
    saml.register(mock)
    session = mock.flow(saml.launch(mock, user="zoe").answer)["session"]
    mock.control("POST", "users/zoe/disable")

    launch, keep_alive = saml.request_launch(mock, user="zoe"), requests.get(f"{mock.url}/saml/keep-alive/{session}")

    assert (launch.status_code, keep_alive.status_code) == (403, 410)
    assert_cause(mock, launch, "user_disabled")
    assert_cause(mock, keep_alive, "user_disabled")
    assert "is disabled" in mock.control("POST", "launches", {"provider": "saml", "user": "zoe"})["warnings"][0]


def test_a_file_of_users_can_close_one_and_the_password_grant_refuses_them(start_mock, tmp_path):
    (tmp_path / "people.csv").write_text("id,Disabled\nkim,no\nlee,YES\nmax,\n")
    mock = start_mock("--users=people.csv", config='[providers.standard]\ngrants = ["password"]')
    client = Client(mock, "standard")
    assert [user.get("disabled") for user in mock.control("GET", "users")] == [None, True, None]
    answer = client.post(grant_type="password", username="lee", password="password")
    assert_refused(mock, answer, "invalid_grant", "user_disabled")


def test_a_deleted_users_refresh_warns_and_strict_refuses_it(mock, start_mock):
    def refresh_after_deleting(server):
        client = Client(server, "credicorp")
        tokens = client.tokens(user="zoe")
        server.control("DELETE", "users/zoe")
        return client.refresh(tokens["refresh_token"])

    lenient, strict = refresh_after_deleting(mock), start_mock("--strict")
    assert lenient.ok
    assert "zoe" in warnings(mock, lenient)["user_deleted"]
    assert_refused(strict, refresh_after_deleting(strict), "invalid_grant", "user_deleted")


def test_arming_a_scenario_for_issued_tokens_says_how_to_reach_them(mock):
    client = Client(mock, "standard")
    tokens = client.tokens()
    waiting = mock.control("POST", "armed", {"scenario": "refresh-revoked"})
    (hint,) = waiting["warnings"]
    assert "`seconds`" in hint
    assert "grants/revoke" in hint
    assert client.refresh(tokens["refresh_token"]).ok

    assert mock.control("POST", "armed", {"scenario": "refresh-revoked", "seconds": 60})["warnings"] == []
    assert_cause(mock, client.refresh(tokens["refresh_token"]), "refresh_token_revoked")
    client.tokens()
    assert mock.control("GET", f"armed/{waiting['id']}")["warnings"] == []


@pytest.mark.parametrize("extent", [{}, {"seconds": 60}], ids=["once", "window"])
@pytest.mark.parametrize("name", ["kim@example.com", "KIM", "kimmy"])
def test_a_scenario_armed_by_any_name_before_the_user_is_added_fires(mock, name, extent):
    client = Client(mock, "standard")
    entry = mock.control("POST", "armed", {"scenario": "access-denied", "user": name} | extent)
    mock.control("PUT", "users/kim", {"email": "kim@example.com", "preferred_username": "kimmy"})

    assert client.authorize(user="ada").code
    assert client.authorize(user="kim").params["error"] == "access_denied"
    (now,) = mock.control("GET", "armed", user=name)
    assert (now["id"], now["user"], now["fired"], now["warnings"]) == (entry["id"], "kim", 1, [])
