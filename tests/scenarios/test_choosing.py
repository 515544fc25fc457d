"""The ways to choose a scenario, which of them wins, and how it stays with its flow."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from support.faults import arm, arm_faults
from support.oidc import BROWSER, PROVIDERS, Client, Form, Visit, decode

# From the strongest to the weakest, each with a scenario that shows in the callback.
WAYS = {
    "query": "access-denied",
    "header": "server-error",
    "cookie": "login-required",
    "page": "temporarily-unavailable",
    "armed": "bad-state",
    "flag": "missing-code",
}


def through_page(client, on_page=None, **options):
    """Answers the sign-in page as a person would."""
    visit = client.authorize(**options | {"headers": BROWSER | options.get("headers", {})})
    form = Form(visit.answer.text)
    fields = form.fields | {"user": "ada", "scenario": on_page or ""}
    return Visit(visit.sent, visit.verifier, requests.post(form.action, fields, allow_redirects=False, timeout=30))


def scenario_of(mock, visit):
    return mock.flow(visit.answer)["scenario"]


def test_each_way_to_choose_beats_those_after_it(start_mock):
    mock = start_mock("--scenario", WAYS["flag"])
    client = Client(mock, "standard")
    for skipped, winner in enumerate(WAYS.values()):
        used = dict(list(WAYS.items())[skipped:])
        mock.control("DELETE", "armed")
        if "armed" in used:
            arm(mock, used["armed"])
        headers = {"X-Mockidp-Scenario": used.get("header")}
        if "cookie" in used:
            headers["Cookie"] = f"theme=dark; mockidp_scenario={used['cookie']}"

        visit = through_page(client, used.get("page"), scenario=used.get("query"), headers=headers, state="s")

        assert scenario_of(mock, visit) == winner
        in_callback = {
            "bad-state": visit.params["state"] != "s",
            "missing-code": visit.params.keys() == {"state", "iss"},
        }
        assert in_callback.get(winner, visit.params.get("error") == winner.replace("-", "_"))
        assert [each["fired"] for each in mock.control("GET", "armed")] in ([], [int(winner == WAYS["armed"])])


def test_a_flow_can_opt_out_of_the_default_scenario_on_any_provider(start_mock):
    mock = start_mock(env={"MOCKIDP_SCENARIO": "oneid-spam-guard"})
    assert "error" in Client(mock, "oneid").authorize().params
    assert "code" in Client(mock, "oneid").authorize(scenario="happy-path").params

    misfit = Client(mock, "plaid").authorize().answer
    assert (misfit.status_code, misfit.json()["error"]) == (400, "scenario_does_not_apply")
    assert "code" in Client(mock, "plaid").authorize(scenario="happy-path").params


def test_the_default_scenario_reaches_requests_that_belong_to_no_flow(start_mock):
    url = start_mock("--scenario", "jwks-unavailable").provider("standard")["jwks_uri"]
    assert [requests.get(url, timeout=30).status_code for _ in range(2)] == [503, 503]


def test_an_empty_choice_is_no_choice(mock):
    visit = Client(mock).authorize(scenario="", headers={"X-Mockidp-Scenario": "", "Cookie": "mockidp_scenario="})
    assert scenario_of(mock, visit) is None


def test_a_scenario_sticks_to_its_flow_through_every_refresh_while_other_flows_go_on(mock):
    client = Client(mock, "credicorp")
    marks = [{"at": point, "set": {"mark": point}} for point in ["authorize", "token", "id_token", "userinfo"]]
    arm_faults(mock, *marks)
    marked, plain = client.authorize(), client.authorize()
    mock.control("DELETE", "armed")
    assert (marked.params["mark"], plain.params.get("mark")) == ("authorize", None)

    for visit, expected in [(plain, [None] * 3), (marked, ["token", "id_token", "userinfo"])]:
        tokens = client.redeem(visit).json()
        for _ in range(3):
            messages = [tokens, client.verify(tokens["id_token"]), client.userinfo(tokens["access_token"]).json()]
            assert [message.get("mark") for message in messages] == expected
            tokens = client.refresh(tokens["refresh_token"]).json()


def test_a_scenario_does_not_stick_to_the_browsers_session(mock):
    client = Client(mock)
    with requests.Session() as browser:
        assert "sub" not in client.claims(scenario="missing-sub", http=browser)
        assert "sub" in client.claims(http=browser)


def test_a_client_credentials_request_chooses_for_itself(mock):
    client = Client(mock, "standard")
    assert client.post(grant_type="client_credentials", mockidp_scenario="token-503").status_code == 503
    assert client.post(grant_type="client_credentials").status_code == 200


@pytest.mark.parametrize(
    "choice",
    [
        {"scenario": "bad-nonse"},
        {"headers": {"X-Mockidp-Scenario": "bad_nonce"}},
        {"headers": {"Cookie": "mockidp_scenario=Bad-Nonce"}},
    ],
)
def test_a_misspelt_name_is_a_400_that_lists_the_nearest(mock, choice):
    answer = Client(mock).authorize(**choice).answer
    assert (answer.status_code, answer.json()["error"]) == (400, "unknown_scenario")
    assert "nearest: bad-nonce" in answer.json()["error_description"]


@pytest.mark.parametrize(
    ("provider", "name", "cause"),
    [
        ("candescent", "wrong-audience", "it needs `aud`, which candescent does not have"),
        ("oneid", "refresh-revoked", "it needs `refresh`"),
        ("plaid", "gateway-error", "it is for candescent"),
        ("standard", "saml-unsigned", "it needs `saml`"),
        ("standard", "jwks-unavailable", "Arm it"),
    ],
)
def test_a_scenario_that_cannot_apply_is_a_400_that_says_why(mock, provider, name, cause):
    answer = Client(mock, provider).authorize(scenario=name).answer
    assert answer.status_code == 400
    assert cause in answer.json()["error_description"]


def test_a_provider_inherits_the_scenarios_of_the_one_that_it_extends(start_mock):
    mock = start_mock(config='[providers.mine]\nextends = "candescent"\nbase_path = "/mine"\ndiscovery = true\n')
    client = Client(mock, "mine")
    assert client.redeem(client.authorize(scenario="gateway-error")).json()["code"] == "CMN_90000"
    expect = mock.control("GET", "scenarios/key-rotation")["expect_on"]
    assert (expect["candescent"], expect["mine"]) == ("reject", "accept")


def test_200_concurrent_flows_each_get_only_their_own_scenario(mock):
    symptoms = {
        None: set(),
        "bad-state": {"state"},
        "token-flaky": {"retry"},
        "bad-nonce": {"nonce"},
        "missing-sub": {"sub"},
        "wrong-issuer": {"iss"},
        "alg-none": {"alg"},
        "expired-access-token": {"api"},
    }
    clients = [Client(mock, provider) for provider in PROVIDERS]
    pick = random.Random(1).choice
    flows = [(pick(clients), pick(list(symptoms))) for _ in range(200)]

    def finish(client, visit):
        first = client.redeem(visit)
        tokens = (first if first.ok else client.redeem(visit)).json()
        header, claims = decode(tokens["id_token"])
        wrong = {
            "state": visit.params["state"] != visit.sent["state"],
            "retry": not first.ok,
            "nonce": claims["nonce"] != visit.sent["nonce"],
            "sub": "sub" not in claims,
            "iss": claims["iss"] != client.info["issuer"],
            "alg": header["alg"] != client.info["algorithm"],
            "api": not client.call_api(tokens["access_token"]).ok,
        }
        return {name for name, is_wrong in wrong.items() if is_wrong}

    with ThreadPoolExecutor(50) as pool:
        # Every flow is open before the first one goes on.
        visits = list(pool.map(lambda flow: flow[0].authorize(scenario=flow[1]), flows))
        seen = list(pool.map(finish, [client for client, _ in flows], visits))

    assert seen == [symptoms[name] for _, name in flows]
    journal = {flow["id"]: flow["scenario"] for flow in mock.control("GET", "flows", limit=1000, brief="true")}
    assert journal == {
        visit.answer.headers["X-Mockidp-Flow"]: name for visit, (_, name) in zip(visits, flows, strict=True)
    }
