"""Whatever a test asks of the control API either happens, or is answered with why not."""

import pytest
import requests
from support import saml
from support.faults import arm, arm_faults, eventually, problem
from support.oidc import TIMEOUT, Client


def counts(mock):
    return [(each["fired"], each["taken"], each["remaining"]) for each in mock.control("GET", "armed")]


def warnings(mock, answer):
    return {note["code"]: note for note in mock.flow(answer)["steps"][-1]["warnings"]}


def test_a_fault_has_fired_only_once_it_has_acted(mock):
    arm(mock, "token-500")
    client = Client(mock)
    visit = client.authorize()
    assert counts(mock) == [(0, 1, 0)]
    assert [client.redeem(visit).status_code for _ in range(2)] == [500, 500]
    assert counts(mock) == [(1, 1, 0)]


@pytest.mark.parametrize(
    "fault",
    [
        {"at": "id_token", "remove": ["no_such_claim"]},
        {"at": "token", "status": 500, "attempts": [2]},
        {"at": "token", "status": 500, "share": 0.0001},
        {"at": "token", "remove_headers": ["X-Absent"]},
        {"at": "token", "set": {"token_type": "Bearer"}},
        {"at": "id_token", "tamper": {"given_name": "Ada"}},
        {"at": "id_token", "shift": {"exp": 0}},
        {"at": "token", "status": 200},
        {"at": "token", "delay": 0},
        {"at": "code", "age": 0},
    ],
)
def test_a_fault_that_changes_nothing_has_not_fired(mock, fault):
    arm_faults(mock, fault)
    Client(mock).tokens()
    assert counts(mock) == [(0, 1, 0)]


@pytest.mark.parametrize(
    ("scenario", "launches"), [("saml-accounts-cdata", 1), ("saml-replay", 2), ("saml-unsigned", 1)]
)
def test_saml_faults_count_as_fired(mock, scenario, launches):
    saml.register(mock)
    arm(mock, scenario, times=launches)
    for _ in range(launches):
        requests.get(f"{mock.url}/saml/launch", params={"sp": saml.NAME}, timeout=TIMEOUT)
    assert counts(mock) == [(1, launches, 0)]


@pytest.mark.parametrize(
    "scenario", ["bad-nonce", "access-denied", "missing-id-token", "malformed-id-token", "userinfo-500", "used-code"]
)
def test_a_client_credentials_request_leaves_a_sign_ins_scenario_armed(mock, scenario):
    arm(mock, scenario)
    client = Client(mock, "standard")
    answer = client.post(grant_type="client_credentials")
    assert answer.status_code == 200
    assert "signs nobody in" in warnings(mock, answer)["armed_scenario_passed_over"]["cause"]
    assert mock.flow(client.authorize().answer)["scenario"] == scenario


def test_a_client_credentials_request_still_takes_a_fault_that_it_can_meet(mock):
    arm(mock, "token-500")
    assert Client(mock, "standard").post(grant_type="client_credentials").status_code == 500


def test_a_sign_in_without_an_id_token_a_code_or_a_refresh_token_leaves_their_faults_armed(mock):
    no_refresh = {"provider": "standard", "secret": "s", "any_redirect_uri": True, "grants": ["authorization_code"]}
    mock.control("PUT", "clients/mine", no_refresh)
    client = Client(mock, "standard")
    for scenario, visit in [
        ("bad-nonce", lambda: client.authorize(scope="email")),
        ("token-500", lambda: client.authorize(response_type="id_token", response_mode="form_post", pkce=None)),
        ("refresh-revoked", Client(mock, "standard", "mine", "s").authorize),
    ]:
        mock.control("DELETE", "armed")
        arm(mock, scenario)
        assert "armed_scenario_passed_over" in warnings(mock, visit().answer), scenario
        assert counts(mock) == [(0, 0, 1)]


def test_a_named_scenario_that_the_flow_cannot_reach_gets_a_warning(mock):
    answer = Client(mock, "standard").post(grant_type="client_credentials", mockidp_scenario="bad-nonce")
    assert list(warnings(mock, answer)) == ["scenario_out_of_reach"]


def test_armed_entries_are_listed_and_deleted_by_filter(mock):
    plaid = mock.provider("plaid")["client_id"]
    orders = [{"user": "ada"}, {"user": "zoe"}, {"client_id": plaid}, {"provider": "oneid"}]
    ids = [arm(mock, "bad-nonce", **order)["id"] for order in orders] + [arm(mock, "token-500")["id"]]
    mock.control("DELETE", "armed", user="nobody")
    for index, chosen in enumerate([*orders, {"scenario": "token-500"}]):
        assert [each["id"] for each in mock.control("GET", "armed", **chosen)] == [ids[index]]
        mock.control("DELETE", "armed", **chosen)
        assert [each["id"] for each in mock.control("GET", "armed")] == ids[index + 1 :]


def test_flows_are_deleted_and_streamed_by_filter(mock):
    client = Client(mock)
    with mock.request("GET", "events", params={"user": "zoe"}, stream=True) as events:
        ada, zoe = (client.authorize(user=user).answer.headers["X-Mockidp-Flow"] for user in ["ada", "zoe"])
        assert zoe in next(line for line in events.iter_lines(decode_unicode=False) if b"data:" in line).decode()
    mock.control("DELETE", "flows", user="zoe")
    assert [flow["id"] for flow in mock.control("GET", "flows")] == [ada]


def test_every_call_refuses_a_query_parameter_that_it_does_not_know_and_does_nothing(mock):
    armed = arm(mock, "bad-nonce")
    Client(mock).authorize(scenario="happy-path")
    for path, methods in mock.control("GET", "openapi.json")["paths"].items():
        for method in set(methods) - {"parameters"}:
            answer = mock.request(method, path.removeprefix("/control/v1/"), params={"usr": "ada"})
            assert problem(answer)["field"] == "usr", (method, path)
    assert mock.control("GET", "armed") == [armed]
    assert len(mock.control("GET", "flows")) == 1


@pytest.mark.parametrize(
    ("method", "path", "options", "words"),
    [
        ("POST", "armed", {"params": {"user": "zoe"}, "json": {"scenario": "bad-nonce"}}, "in the JSON body"),
        ("DELETE", "armed", {"json": {"user": "zoe"}}, "in the query"),
        ("DELETE", "flows", {"json": {"user": "zoe"}}, "in the query"),
        ("POST", "reset", {"json": {"user": "zoe"}}, "takes no body"),
        ("DELETE", "armed", {"params": {"user": ""}}, "no value"),
        ("DELETE", "armed", {"params": {"provider": "plade"}}, "nearest: plaid"),
        ("DELETE", "flows", {"params": {"limit": 1}}, "only a listing"),
        ("GET", "flows", {"params": {"provider": "standrd"}}, "nearest: standard"),
        ("GET", "flows", {"params": {"endpoint": "tokn"}}, "`token`"),
        ("GET", "flows", {"params": {"user": "zeo"}}, "nearest: zoe"),
        ("GET", "flows", {"params": {"client_id": "nobody"}}, "unknown client"),
        ("GET", "flows", {"params": {"scenario": "bad-nonse"}}, "nearest: bad-nonce"),
        ("GET", "events", {"params": {"provider": "standrd"}}, "nearest: standard"),
    ],
)
def test_a_filter_in_the_wrong_place_or_with_an_unknown_name_is_refused(mock, method, path, options, words):
    armed = arm(mock, "bad-nonce")
    assert words in problem(mock.request(method, path, **options))["detail"]
    assert mock.control("GET", "armed") == [armed]


def test_a_client_of_another_provider_is_refused_as_a_filter(mock):
    for path in ["flows", "armed"]:
        answer = mock.request("GET", path, params={"provider": "oneid", "client_id": mock.provider()["client_id"]})
        assert "belongs to candescent, not to oneid" in problem(answer)["detail"]


def test_a_misspelt_filter_on_armed_entries_does_not_pass_for_an_empty_list(mock):
    window = arm(mock, "outage", seconds=600, user="zoe")
    for method, params, words in [
        ("GET", {"scenario": "outge"}, "nearest: outage"),
        ("DELETE", {"scenario": "outge"}, "nearest: outage"),
        ("GET", {"user": "zeo"}, "nearest: zoe"),
        ("GET", {"client_id": "nobodys"}, "unknown client"),
    ]:
        assert words in problem(mock.request(method, "armed", params=params))["detail"]
    mock.control("DELETE", "armed", user="zeo")
    mock.control("DELETE", "flows", user="zeo")
    eventually(lambda: 'no flow was deleted: user: unknown user "zeo"' in mock.log())
    assert 'nothing was disarmed: user: unknown user "zeo"' in mock.log()
    assert [each["id"] for each in mock.control("GET", "armed")] == [window["id"]]

    early = arm(mock, {"name": "one-off", "faults": [{"at": "token", "status": 500}]}, user="kim", client_id="soon")
    assert mock.control("GET", "armed", scenario="one-off", user="kim", client_id="soon") == [early]


def test_a_needless_edit_gets_a_warning_only_if_its_fault_does_nothing_else(mock):
    client = Client(mock, "oneid")
    assert "fault_had_no_effect" not in warnings(mock, client.authorize(scenario="oneid-user-cancelled").answer)
    arm_faults(mock, {"at": "authorize", "set": {"state": "mine"}})
    note = warnings(mock, client.authorize(state="mine").answer)["fault_had_no_effect"]
    assert 'state is "mine" already' in note["cause"]


def test_minting_for_an_unknown_client_names_the_nearest(mock):
    mock.control("PUT", "clients/my-app", {"provider": "standard", "any_redirect_uri": True})
    answer = mock.request("POST", "tokens", json={"provider": "standard", "client_id": "my-ap"})
    assert "nearest: my-app" in problem(answer)["detail"]


def test_a_window_without_faults_says_that_it_does_nothing(mock):
    assert "spares no flow" in arm(mock, "happy-path", seconds=60)["warnings"][0]
    assert arm(mock, "happy-path")["warnings"] == []


def test_a_launch_says_when_it_replaces_one_whose_scenario_never_acted(mock):
    launch = {"provider": "standard", "scenario": "bad-nonce"}
    assert "warnings" not in mock.control("POST", "launches", launch)
    assert "bad-nonce, which no browser took" in mock.control("POST", "launches", launch)["warnings"][0]
    mock.advance(120)
    assert "warnings" not in mock.control("POST", "launches", launch)


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ({"scenario": "missing-nonce"}, "there is no nonce to remove"),
        ({"scenario": "alg-none", "scope": "email"}, "lacks the scope openid"),
        ({"institution": "acme_bank"}, "has no institutions"),
    ],
)
def test_minting_answers_with_what_it_could_not_do(mock, order, words):
    (warning,) = mock.control("POST", "tokens", {"provider": "standard"} | order)["warnings"]
    assert words in warning
    assert "warnings" not in mock.control("POST", "tokens", {"provider": "standard", "scenario": "alg-none"})


@pytest.mark.parametrize(
    ("fields", "detail"),
    [
        ({"times": -1}, "times: it must be a whole number from 0 to 4294967295, not -1"),
        ({"seconds": 1.5}, "seconds: it must be a whole number, not 1.5"),
        ({"seconds": "30"}, 'seconds: it must be a whole number, not the text "30"'),
        ({"user": ["zoe"]}, "user: it must be a string in quotes, not a list"),
    ],
)
def test_a_value_of_the_wrong_type_is_explained_in_plain_words(mock, fields, detail):
    assert problem(mock.request("POST", "armed", json={"scenario": "outage"} | fields))["detail"] == detail


def test_the_flows_of_a_deleted_user_and_of_an_inline_scenario_can_still_be_found(mock):
    mock.control("PUT", "users/kim", {})
    arm(mock, {"name": "one-off", "faults": [{"at": "token", "status": 500}]})
    assert mock.control("GET", "flows", scenario="one-off") == []
    Client(mock).authorize(user="kim")
    mock.control("DELETE", "users/kim")
    mock.control("DELETE", "armed")
    assert len(mock.control("GET", "flows", user="kim", scenario="one-off")) == 1


def test_an_entry_or_launch_that_cannot_match_says_why_until_it_can(mock):
    mock.control("PUT", "clients/my-app", {"provider": "standard", "any_redirect_uri": True})
    mock.control("PUT", "clients/off", {"provider": "standard", "any_redirect_uri": True, "disabled": True})
    for order, words in [
        ({"client_id": "my-ap"}, "nearest: my-app"),
        ({"client_id": "my-app", "provider": "plaid"}, "belongs to standard"),
        ({"client_id": "off"}, "disabled"),
    ]:
        (warning,) = arm(mock, "bad-nonce", **order)["warnings"]
        assert words in warning
        assert words in mock.control("POST", "launches", {"provider": "standard"} | order)["warnings"][0]
    assert arm(mock, "bad-nonce", client_id="my-app", user="zoe")["warnings"] == []
    assert "never acts" in arm_faults(mock, {"at": "token", "status": 500, "share": 0})["warnings"][0]

    early = arm(mock, "bad-nonce", user="zeo")
    assert "nearest: zoe" in early["warnings"][0]
    mock.control("PUT", "users/zeo", {})
    assert mock.control("GET", f"armed/{early['id']}")["warnings"] == []


def test_a_choice_on_a_later_request_gets_a_warning_unless_the_flow_has_made_it(mock):
    client, header = Client(mock, "standard"), {"X-Mockidp-Scenario": "slow-token"}
    jwks = requests.get(client.info["jwks_uri"], params={"mockidp_scenario": "jwks-unavailable"}, timeout=TIMEOUT)
    late = [
        jwks,
        client.redeem(mockidp_scenario="token-500"),
        client.redeem(headers=header),
        client.redeem(mockidp_user="zoe"),
        client.userinfo(client.tokens()["access_token"], headers=header),
    ]
    for answer in late:
        assert "with the authorize" in warnings(mock, answer)["choice_ignored"]["fix"]
    same = {"X-Mockidp-Scenario": "bad-nonce", "X-Mockidp-User": "zoe"}
    assert warnings(mock, client.redeem(client.authorize(headers=same), headers=same)) == {}


@pytest.mark.parametrize(
    ("options", "right"),
    [
        ({"mockidp-scenario": "bad-nonce"}, "mockidp_scenario"),
        ({"MOCKIDP_SCENARIO": "bad-nonce"}, "mockidp_scenario"),
        ({"mock_idp_senario": "bad-nonce"}, "mockidp_scenario"),
        ({"mockidpUser": "zoe"}, "mockidp_user"),
        ({"headers": {"Mockidp-Scenario": "bad-nonce"}}, "X-Mockidp-scenario"),
        ({"headers": {"Cookie": "a=b; mockidp-scenario=bad-nonce"}}, "mockidp_scenario"),
    ],
)
def test_a_misspelt_choice_gets_a_warning_with_the_right_spelling(mock, options, right):
    assert right in warnings(mock, Client(mock).authorize(**options).answer)["choice_misspelt"]["fix"]


def test_a_reset_forgets_the_issuer_that_discovery_gave(start_mock):
    mock = start_mock("--browser-url", "http://browser.localhost")
    client = Client(mock, "standard")

    def issuer():
        return client.authorize(url=f"{mock.url}/standard/authorize", headers={"Host": "browser.localhost"}).params[
            "iss"
        ]

    at_start = issuer()
    client.discovery(headers={"Host": "inside.localhost"})
    assert issuer() == "http://inside.localhost/standard"
    mock.control("POST", "reset")
    assert issuer() == at_start


def test_a_download_refuses_a_parameter_that_would_not_shape_it(mock):
    answer = requests.get(f"{mock.console_url}/downloads/standard/.env?client_id=mine", timeout=TIMEOUT)
    assert "takes only client" in problem(answer)["detail"]
