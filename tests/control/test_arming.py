from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from support import saml
from support.faults import arm, arm_faults, problem
from support.oidc import Client


def denied(client, **options):
    return client.authorize(**options).params.get("error") == "access_denied"


def counts(mock):
    return [(each["fired"], each["remaining"]) for each in mock.control("GET", "armed")]


def test_an_armed_scenario_fires_once_and_the_list_shows_whether_it_did(mock):
    created = mock.request("POST", "armed", json={"scenario": "access-denied"})
    assert created.status_code == 201
    assert mock.control("GET", "armed") == [created.json()]
    assert (created.json()["scenario"], counts(mock)) == ("access-denied", [(0, 1)])

    client = Client(mock)
    assert [denied(client), denied(client)] == [True, False]
    assert counts(mock) == [(1, 0)]


def test_times_is_exact_under_concurrent_flows(mock):
    arm(mock, "access-denied", times=7)
    client = Client(mock)
    with ThreadPoolExecutor(20) as pool:
        assert sum(pool.map(denied, [client] * 40)) == 7


def test_entries_fire_in_the_order_that_they_were_armed(mock):
    arm(mock, "server-error")
    arm(mock, "access-denied")
    client = Client(mock)
    assert [client.authorize().params.get("error") for _ in range(3)] == ["server_error", "access_denied", None]


def test_an_entry_waits_for_its_provider_client_and_user(mock):
    arm(mock, "access-denied", provider="plaid")
    arm(mock, "access-denied", client_id="mine", user="zoe")
    mock.control("PUT", "clients/mine", {"provider": "standard", "secret": "s", "any_redirect_uri": True})
    mine = Client(mock, "standard", "mine", "s")

    assert not denied(Client(mock, "standard"), user="zoe")
    assert not denied(mine, user="ada")
    assert counts(mock) == [(0, 1), (0, 1)]
    assert denied(mine, login_hint="zoe")
    assert denied(Client(mock, "plaid"))


def test_a_provider_that_an_entry_cannot_apply_to_passes_it_over_with_one_warning(mock):
    arm(mock, "wrong-audience")
    arm(mock, "missing-audience")
    flow = mock.flow(Client(mock, "candescent").authorize().answer)
    assert flow["scenario"] is None
    assert [note["code"] for note in flow["steps"][0]["warnings"]] == ["armed_scenario_passed_over"]
    assert Client(mock, "oneid").claims()["aud"] == "another-client"


def test_a_refused_authorize_request_does_not_use_an_entry_up(mock):
    arm(mock, "access-denied")
    assert Client(mock).authorize(response_type="token").params["error"] == "unsupported_response_type"
    assert counts(mock) == [(0, 1)]


def test_a_saml_launch_takes_an_entry_by_its_service_providers_name(mock):
    saml.register(mock)
    arm(mock, "saml-expired", client_id=saml.NAME)
    answer = requests.get(f"{mock.url}/saml/launch", params={"sp": saml.NAME}, timeout=30)
    assert mock.flow(answer)["scenario"] == "saml-expired"


def test_outside_a_flow_times_counts_requests(mock):
    arm(mock, "jwks-unavailable", times=2)
    client = Client(mock, "standard")
    assert client.claims()["given_name"] == "Ada"
    assert [requests.get(client.info["jwks_uri"], timeout=30).status_code for _ in range(3)] == [503, 503, 200]


def test_outside_a_flow_a_client_stands_for_its_provider(mock):
    arm(mock, "jwks-unavailable", client_id=mock.provider("plaid")["client_id"])
    urls = [mock.provider(name)["jwks_uri"] for name in ["standard", "plaid"]]
    assert [requests.get(url, timeout=30).status_code for url in urls] == [200, 503]


def test_a_fault_at_the_jwks_still_meets_the_request_that_follows_its_flow(mock):
    arm(mock, {"include": ["key-rotation", "jwks-unavailable"]})
    client = Client(mock, "standard")
    client.tokens()
    assert [requests.get(client.info["jwks_uri"], timeout=30).status_code for _ in range(2)] == [503, 200]


def test_an_inline_scenario_may_have_a_name_and_is_not_listed(mock):
    arm(mock, {"name": "one-off", "faults": [{"at": "authorize", "error": "access_denied"}]})
    assert mock.flow(Client(mock).authorize().answer)["scenario"] == "one-off"
    problem(mock.request("GET", "scenarios/one-off"), 404)


def test_one_entry_or_all_can_be_disarmed(mock):
    first = arm(mock, "access-denied")
    second = arm_faults(mock, {"at": "authorize", "error": "access_denied"})
    assert mock.request("DELETE", f"armed/{first['id']}").status_code == 204
    assert mock.control("GET", "armed") == [second]
    problem(mock.request("DELETE", f"armed/{first['id']}"), 404)

    assert mock.request("DELETE", "armed").status_code == 204
    assert not denied(Client(mock))


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        ({"scenario": "bad-nonse"}, "scenario", "nearest: bad-nonce"),
        ({"scenario": {}}, "scenario.faults", "there are none"),
        ({"scenario": 7}, "scenario", ""),
        ({"scenario": "bad-nonce", "provider": "plade"}, "provider", "nearest: plaid"),
        ({"scenario": "bad-nonce", "times": 0}, "times", ""),
        ({"scenario": "bad-nonce", "time": 2}, "time", "Did you mean `times`"),
        ({"scenario": "wrong-audience", "provider": "candescent"}, "scenario", "cannot apply to candescent"),
        ({"scenario": "jwks-unavailable", "user": "ada"}, "user", "name no user"),
    ],
)
def test_an_entry_that_could_never_fire_is_refused(mock, body, field, words):
    refusal = problem(mock.request("POST", "armed", json=body))
    assert refusal["field"] == field
    assert words in refusal["detail"]
    assert counts(mock) == []
