"""Windows, shares of requests, ranges of delays, and the three scenarios that are made of them."""

import hashlib
import re

import pytest
import requests
from support import saml
from support.faults import LOGOUT_SCENARIOS, RESILIENCE_SCENARIOS, arm, arm_faults, problem
from support.mock import run
from support.oidc import PROVIDERS, TIMEOUT, Client


def entry(mock, armed):
    return mock.control("GET", f"armed/{armed['id']}")


def waits(mock):
    """Each delay in the journal, oldest first."""
    steps = [step for flow in reversed(mock.control("GET", "flows", brief="true")) for step in flow["steps"]]
    changes = [fault["change"] for step in steps for fault in step["faults"] if fault["verb"] == "delay"]
    return [float(re.fullmatch(r"waited (.*) s", change)[1]) for change in changes]


def statuses_of_signed_in_app(client, tokens):
    discovery = requests.get(client.info["discovery_url"], timeout=TIMEOUT)
    jwks = requests.get(client.info["jwks_uri"], timeout=TIMEOUT)
    answers = [
        discovery,
        jwks,
        client.userinfo(tokens["access_token"]),
        client.post(f"{client.info['issuer']}/introspect", token=tokens["access_token"]),
        client.post(f"{client.info['issuer']}/revoke", token="unknown"),
        client.refresh(tokens["refresh_token"]),
        client.post(grant_type="client_credentials"),
    ]
    return {answer.status_code for answer in answers}


@pytest.mark.parametrize("end", ["clock", "delete", "reset of the armed list"])
def test_an_outage_hits_an_app_that_is_signed_in_and_ends_for_it_too(mock, end):
    client = Client(mock, "standard")
    tokens, waiting = client.tokens(), client.authorize()
    window = arm(mock, "outage", seconds=30)

    assert statuses_of_signed_in_app(client, tokens) == {503}
    assert client.redeem(waiting).status_code == 503
    assert client.authorize(scenario="happy-path").answer.status_code == 503

    if end == "clock":
        mock.advance(30)
    else:
        mock.control("DELETE", f"armed/{window['id']}" if end == "delete" else "armed")
    assert statuses_of_signed_in_app(client, tokens) == {200}
    assert client.redeem(waiting).status_code == 200


def test_a_flow_that_began_inside_a_window_is_free_after_it(mock):
    arm_faults(mock, {"at": "userinfo", "status": 503}, seconds=60)
    client = Client(mock, "standard")
    token = client.tokens()["access_token"]
    assert client.userinfo(token).status_code == 503
    mock.advance(60)
    assert client.userinfo(token).status_code == 200


@pytest.mark.parametrize("provider", PROVIDERS)
def test_an_outage_stops_every_provider(mock, provider):
    client = Client(mock, provider)
    token = client.tokens()["access_token"]
    arm(mock, "outage", seconds=60)
    assert (client.authorize().answer.status_code, client.call_api(token).status_code) == (503, 503)


def test_an_outage_stops_saml_launches_and_keep_alive_calls(mock):
    saml.register(mock)

    def launch():
        return requests.get(f"{mock.url}/saml/launch", params={"sp": saml.NAME}, timeout=TIMEOUT)

    keep_alive = f"{mock.url}/saml/keep-alive/{mock.flow(launch())['session']}"
    arm(mock, "outage", seconds=60)
    assert (launch().status_code, "SAMLResponse" in launch().text) == (503, False)
    assert requests.get(keep_alive, timeout=TIMEOUT).status_code == 503


def test_a_window_shows_its_time_left_and_counts_flows_not_requests(mock):
    client = Client(mock, "standard")
    token = client.tokens()["access_token"]
    window = arm(mock, "outage", seconds=600)
    assert (window["seconds"], window["seconds_left"], window["fired"], window["taken"]) == (600, 600, 0, 0)

    for _ in range(3):
        answer = client.userinfo(token)
    mock.advance(200)
    now = entry(mock, window)
    assert (now["fired"], now["taken"]) == (1, 1)
    assert 300 < now["seconds_left"] <= 400
    assert [flow["id"] for flow in mock.control("GET", "flows", scenario="outage")] == [mock.flow(answer)["id"]]

    mock.advance(400)
    assert entry(mock, window)["seconds_left"] == 0


def test_a_window_for_one_user_client_or_provider_spares_the_others(mock):
    mock.control("PUT", "clients/mine", {"provider": "standard", "secret": "s", "any_redirect_uri": True})
    mine, other, plaid = Client(mock, "standard", "mine", "s"), Client(mock, "standard"), Client(mock, "plaid")
    apps = [(mine, "ada"), (other, "ada"), (other, "zoe"), (plaid, "ada")]
    signed_in = [(client, client.tokens(user=user)["access_token"]) for client, user in apps]
    for match, expected in [
        ({"client_id": "mine"}, [503, 200, 200, 200, 200]),
        ({"user": "zoe"}, [200, 200, 503, 200, 200]),
        ({"provider": "standard"}, [503, 503, 503, 200, 503]),
    ]:
        arm(mock, "outage", seconds=60, **match)
        statuses = [client.call_api(token).status_code for client, token in signed_in]
        assert [*statuses, requests.get(other.info["jwks_uri"], timeout=TIMEOUT).status_code] == expected, match
        mock.control("DELETE", "armed")


def test_a_request_that_an_outage_turns_away_does_not_spend_its_flows_own_fault(mock):
    own = arm_faults(mock, {"at": "token", "attempts": [1], "status": 418})
    client = Client(mock)
    visit = client.authorize()
    arm(mock, "outage", seconds=10)
    assert client.redeem(visit).status_code == 503
    assert entry(mock, own)["fired"] == 0
    mock.advance(10)
    assert [client.redeem(visit).status_code for _ in range(2)] == [418, 200]


def test_attempts_count_within_each_flow_in_a_window(mock):
    client = Client(mock, "standard")
    tokens = [client.tokens()["access_token"] for _ in range(2)]
    arm_faults(mock, {"at": "userinfo", "attempts": [2], "status": 500}, seconds=60)
    assert [client.userinfo(token).status_code for token in tokens * 3] == [200, 200, 500, 500, 200, 200]


@pytest.mark.parametrize(
    ("order", "field", "words"),
    [
        ({"seconds": 0}, "seconds", "from 1 second"),
        ({"seconds": -5}, "seconds", "from 1 second"),
        ({"seconds": 2**63 - 1}, "seconds", "200 years"),
        ({"seconds": 5, "times": 2}, "seconds", "leave `times` out"),
        ({"scenario": {"faults": [{"at": "token", "delay": [2, 1]}]}}, "scenario.faults.0.delay", "[1, 2]"),
        ({"scenario": {"faults": [{"at": "token", "delay": [1]}]}}, "scenario.faults.0.delay", "two numbers"),
        ({"scenario": {"faults": [{"at": "token", "delay": [0, 121]}]}}, "scenario.faults.0.delay", "0 to 120"),
        ({"scenario": {"faults": [{"at": "token", "delay": "1-2"}]}}, "scenario.faults.0.delay", "[0.1, 2]"),
        ({"scenario": {"faults": [{"at": "token", "delay": 1, "per": "request"}]}}, "scenario.faults.0.per", "share"),
        ({"scenario": {"faults": [{"at": "token", "per": "requests"}]}}, "scenario.faults.0.per", "`request`"),
    ],
)
def test_a_window_or_range_that_makes_no_sense_is_refused(mock, order, field, words):
    refusal = problem(mock.request("POST", "armed", json={"scenario": "outage"} | order))
    assert (refusal["field"], words in refusal["detail"]) == (field, True), refusal


@pytest.mark.parametrize("extent", [{"times": 1}, {"seconds": 600}])
def test_a_share_of_requests_varies_within_a_flow_and_repeats_from_its_seed(mock, extent):
    def failures(**fault):
        mock.control("POST", "reset")
        arm_faults(mock, {"at": "userinfo", "status": 500, "share": 0.3} | fault, **extent)
        client = Client(mock, "standard")
        token = client.tokens()["access_token"]
        return [number for number in range(60) if client.userinfo(token).status_code == 500]

    first = failures(per="request", seed=1)
    assert 9 <= len(first) <= 27
    assert failures(per="request", seed=1) == first
    assert failures(per="request", seed=2) != first
    assert len(failures(seed=1)) in (0, 60)


def test_faults_without_a_seed_draw_by_themselves_and_the_first_draws_as_a_lone_one(mock):
    def flows_hit(**seed):
        mock.control("POST", "reset")
        faults = [{"at": "authorize", "share": 0.3, "set": {name: "1"}} | seed for name in "ab"]
        arm_faults(mock, *faults, times=50)
        client = Client(mock)
        visits = [client.authorize().params for _ in range(50)]
        return [[number for number, params in enumerate(visits) if name in params] for name in "ab"]

    def draw(number):
        return int.from_bytes(hashlib.sha256(f"0 {number}".encode()).digest()[:4]) / 2**32

    a, b = flows_hit()
    assert a == [number for number in range(50) if draw(number) < 0.3]
    assert set(a) - set(b)
    assert set(b) - set(a)
    a, b = flows_hit(seed=7)
    assert a == b != []


def test_windows_and_a_flows_own_scenario_do_not_pick_the_same_flows(mock):
    def flows_hit(**seed):
        mock.control("POST", "reset")
        for name, extent in [("a", {"times": 30}), ("b", {"seconds": 600}), ("c", {"seconds": 600})]:
            arm_faults(mock, {"at": "authorize", "share": 0.3, "set": {name: "1"}} | seed, **extent)
        client = Client(mock)
        visits = [client.authorize().params for _ in range(30)]
        return [{number for number, params in enumerate(visits) if name in params} for name in "abc"]

    a, b, c = flows_hit()
    assert all([a - b - c, b - a - c, c - a - b])
    assert flows_hit() == [a, b, c]
    a, b, c = flows_hit(seed=7)
    assert a == b == c != set()


def test_a_range_of_delays_is_drawn_for_each_request_and_repeats_from_its_seed(mock):
    def drawn(seed):
        mock.control("POST", "reset")
        arm_faults(mock, {"at": "userinfo", "delay": [0.01, 0.05], "seed": seed})
        client = Client(mock, "standard")
        token = client.tokens()["access_token"]
        taken = [client.userinfo(token).elapsed.total_seconds() for _ in range(8)]
        assert all(seconds >= wait for seconds, wait in zip(taken, waits(mock), strict=True))
        return waits(mock)

    first = drawn(1)
    assert len(set(first)) > 4
    assert all(0.01 <= wait <= 0.05 for wait in first)
    assert drawn(1) == first != drawn(2)


def test_on_a_flaky_network_some_requests_drop_and_a_retry_gets_through(mock):
    def drops():
        mock.control("POST", "reset")
        arm(mock, "flaky-network", seconds=600)
        client, counts = Client(mock, "standard"), []
        for _ in range(20):
            visit, dropped = client.authorize(), 0
            while True:
                try:
                    assert client.redeem(visit).status_code == 200
                    break
                except requests.ConnectionError:
                    dropped += 1
            counts.append(dropped)
        return counts

    first = drops()
    assert 0 < first.count(0) < 20
    assert drops() == first


def test_a_slow_network_delays_a_sign_in_that_still_works(start_mock):
    mock = start_mock("--scenario", "slow-network", "--seed", "slow")
    assert Client(mock).tokens()["id_token"]
    assert [0.2 <= wait <= 2 for wait in waits(mock)] == [True, True]


def test_check_leaves_resilience_scenarios_out_and_says_so_when_asked_for_one(start_mock, tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own/bad-day.toml").write_text('include = ["outage"]')
    mock = start_mock("--scenario-dir", "own")
    left_out = {each["name"] for each in mock.control("GET", "scenarios") if not each["check"]}
    assert left_out == RESILIENCE_SCENARIOS | LOGOUT_SCENARIOS | {"bad-day"}

    urls = ["--login-url", f"{mock.url}/login", "--probe-url", f"{mock.url}/me", "--server", mock.console_url]
    for only in ["outage", "bad-nonce,*-network"]:
        done = run("check", *urls, "--only", only, cwd=tmp_path)
        assert (done.returncode, "is for resilience runs" in done.stderr) == (2, True), done.stderr
