"""Each built-in scenario, on each provider that it fits, against that provider's happy path."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from differences import DIFFERENCES, expected
from journey import Journey
from support.faults import OIDC_SCENARIOS, arm
from support.oidc import PROVIDERS, TIMEOUT, Client


@pytest.fixture(scope="module")
def happy(shared_mock):
    shared_mock.control("POST", "reset")
    return {provider: Journey(shared_mock, provider, None).stages for provider in PROVIDERS}


def test_every_scenario_has_a_case():
    assert sorted(DIFFERENCES) == OIDC_SCENARIOS


@pytest.mark.parametrize("provider", PROVIDERS)
def test_the_happy_path_that_the_others_are_compared_with_is_sound(happy, provider):
    stages = happy[provider]
    assert stages["id_token"]["signed_by"] == "the provider"
    assert stages["session"] == {"error": None}
    assert {seen["status"] for stage, seen in stages.items() if "status" in seen and stage != "callback"} == {200}


@pytest.mark.parametrize("name", OIDC_SCENARIOS)
def test_a_scenario_breaks_what_it_names_and_nothing_else(mock, happy, name):
    scenario = mock.control("GET", f"scenarios/{name}")
    providers = [provider for provider in scenario["providers"] if provider != "saml"]
    assert providers

    def travel(provider):
        if scenario["reach"] == "armed":
            arm(mock, name, provider=provider)
            return Journey(mock, provider, None)
        return Journey(mock, provider, name, patience=0.5 if scenario["reach"] == "hang" else TIMEOUT)

    with ThreadPoolExecutor(len(providers)) as pool:
        journeys = dict(zip(providers, pool.map(travel, providers), strict=True))

    for provider, journey in journeys.items():
        assert journey.stages == expected(happy[provider], name, provider), provider
        if name not in ("happy-path", "slow-token"):
            assert journey.stages != happy[provider], provider


@pytest.mark.parametrize(
    ("name", "code"),
    [("expired-code", "code_expired"), ("used-code", "code_used"), ("invalid-client", "client_disabled")],
)
def test_a_worn_code_or_client_is_refused_by_the_ordinary_rule(mock, name, code):
    client = Client(mock)
    assert mock.refusal(client.redeem(client.authorize(scenario=name)))["code"] == code


def test_a_flaky_token_endpoint_leaves_the_code_good_for_the_retry(mock):
    client = Client(mock)
    visit = client.authorize(scenario="token-flaky")
    assert client.redeem(visit).status_code == 503
    assert client.verify(client.redeem(visit).json()["id_token"])["nonce"] == visit.sent["nonce"]


def test_a_large_id_token_is_as_large_as_it_says(mock):
    assert len(Client(mock).tokens(scenario="large-id-token")["id_token"]) > 16 * 1024
