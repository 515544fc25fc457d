"""Severities, the `expired` verb, faults that follow discovery, and the files that a forged header links to."""

import time
import tomllib

import pytest
import requests
from support.faults import arm, arm_faults, problem
from support.mock import ROOT
from support.oidc import TIMEOUT, Client, decode

ELSEWHERE = "https://another-issuer.example"


def test_every_built_in_scenario_states_its_severity_and_risk_and_no_takeover_is_advisory(mock):
    for scenario in mock.control("GET", "scenarios"):
        file = tomllib.loads((ROOT / f"scenarios/{scenario['name']}.toml").read_text(encoding="utf-8"))
        assert (scenario["severity"], scenario["advisory"]) == (file["severity"], file.get("advisory", False))
        assert scenario["risk"], scenario["name"]
        assert scenario["severity"] != "takeover" or not scenario["advisory"], scenario["name"]


def test_the_default_severity_follows_the_expectation(start_mock, tmp_path):
    (tmp_path / "own").mkdir()
    for expect in ("accept", "reject", "either"):
        (tmp_path / f"own/{expect}.toml").write_text(f'expect = "{expect}"\ninclude = ["missing-kid"]\n')
    mock = start_mock("--scenario-dir", tmp_path / "own")

    own = {each["name"]: each["severity"] for each in mock.control("GET", "scenarios") if not each["built_in"]}

    assert own == {"accept": "outage", "reject": "takeover", "either": "takeover"}


def test_a_supporting_fault_does_not_fire_its_scenario_and_can_be_left_out(mock):
    client = Client(mock, "standard")
    arm(mock, "userinfo-wrong-sub")
    assert "email" not in decode(client.tokens()["id_token"])[1]
    assert mock.control("GET", "armed")[0]["fired"] == 0

    arm(mock, "userinfo-wrong-sub:alone")
    assert "email" in decode(client.tokens()["id_token"])[1]


def test_expired_counts_from_the_end_of_the_token_and_keeps_its_lifetime(mock):
    arm_faults(mock, {"at": "id_token", "expired": 100})
    before = int(time.time())

    _, claims = decode(Client(mock, "standard").tokens()["id_token"])

    assert before <= claims["exp"] + 100 <= time.time()
    assert claims["exp"] - claims["iat"] == 3600


def issuer_of_a_sign_in(client):
    return decode(client.tokens()["id_token"])[1]["iss"]


def discover(client):
    return requests.get(client.info["discovery_url"], timeout=TIMEOUT).json()["issuer"]


def test_only_the_one_sign_in_after_the_wrong_document_agrees_with_it(mock):
    client = Client(mock, "standard")
    arm(mock, "discovery-issuer-mismatch")

    assert issuer_of_a_sign_in(client) == client.info["issuer"]
    assert discover(client) == ELSEWHERE
    assert issuer_of_a_sign_in(Client(mock, "credicorp")) != ELSEWHERE
    assert issuer_of_a_sign_in(client) == ELSEWHERE
    assert issuer_of_a_sign_in(client) == client.info["issuer"]


@pytest.mark.parametrize("ending", ["a right document", "disarming"])
def test_an_app_that_refused_the_wrong_document_signs_in_as_usual_afterwards(mock, ending):
    client = Client(mock, "standard")
    armed = arm(mock, "discovery-issuer-mismatch")
    assert discover(client) == ELSEWHERE

    if ending == "disarming":
        mock.control("DELETE", f"armed/{armed['id']}")
    else:
        assert discover(client) == client.info["issuer"]

    assert issuer_of_a_sign_in(client) == client.info["issuer"]


def test_a_fault_cannot_follow_a_discovery_that_the_scenario_leaves_alone(mock):
    scenario = {"faults": [{"at": "id_token", "after_discovery": True, "remove": ["iss"]}]}
    answer = requests.post(f"{mock.console_url}/control/v1/armed", json={"scenario": scenario}, timeout=TIMEOUT)
    assert "needs another fault at `discovery`" in problem(answer)["detail"]


def test_a_sub_with_letters_is_the_same_for_one_user_and_differs_between_users(mock):
    client = Client(mock)
    tokens = [client.tokens(scenario="sub-with-letters", login_hint=user) for user in ("ada", "ada", "zoe")]

    ada, again, zoe = (client.verify(each["id_token"])["sub"] for each in tokens)
    assert ada == again != zoe


def test_only_the_forgers_files_need_no_admin_token(start_mock):
    downloads = f"{start_mock('--admin-token', 'open-sesame').console_url}/downloads/candescent"
    names = ["forger-jwks.json", "forger-certificate.pem", ".env", ".env?x=/forger-jwks.json", "x/forger-jwks.json"]

    statuses = [requests.get(f"{downloads}/{name}", timeout=TIMEOUT).status_code for name in names]

    assert statuses == [200, 200, 401, 401, 401]
