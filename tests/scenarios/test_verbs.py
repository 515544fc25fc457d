"""The vocabulary, through inline scenarios. The SAML tests cover `encrypt`, `forge`, `spell` and `replay`."""

from datetime import UTC, datetime

import pytest
import requests
from jwcrypto.common import JWKeyNotFound
from support.faults import arm, arm_faults, problem
from support.oidc import Client, decode


@pytest.fixture
def client(mock):
    return Client(mock, "standard")


def claims_under(client, *faults):
    arm_faults(client.mock, *faults)
    return client.claims()


def token_answer_under(client, *faults):
    arm_faults(client.mock, *faults)
    return client.redeem()


def warnings_of(mock, answer):
    return [note["cause"] for note in mock.flow(answer)["steps"][-1]["warnings"]]


def test_set_takes_any_json_and_can_build_on_the_old_value(client):
    claims = claims_under(client, {"at": "id_token", "set": {"email": "x+${value}", "n": [1, None], "name": None}})
    assert (claims["email"], claims["n"], claims["name"]) == ("x+ada@example.com", [1, None], None)


def test_a_dotted_name_reaches_into_a_table_and_a_url_is_one_name(client):
    changes = {"address.country": "FR", "https://app.example/role": "admin"}
    claims = claims_under(client, {"at": "id_token", "set": changes, "remove": ["address.region"]})
    assert claims["https://app.example/role"] == "admin"
    assert claims["address"] == {
        "street_address": "1 Sample Street",
        "locality": "Anytown",
        "postal_code": "90000",
        "country": "FR",
    }


def test_a_table_merges_into_the_old_one(client):
    address = claims_under(client, {"at": "id_token", "set": {"address": {"country": "FR"}}})["address"]
    assert (address["country"], address["locality"]) == ("FR", "Anytown")


def test_text_from_the_app_is_never_read_as_a_placeholder(client):
    arm_faults(client.mock, {"at": "id_token", "set": {"nonce": "${value}!"}})
    assert client.claims(nonce="${value}${today}")["nonce"] == "${value}${today}!"


def test_shift_moves_numbers_days_and_times(client):
    fault = {"at": "id_token", "set": {"seen": "2024-02-28T23:00:00Z"}}
    claims = claims_under(client, fault | {"shift": {"exp": -3600, "birthdate": 86400, "seen": 7200}})
    assert claims["exp"] == claims["iat"]
    assert (claims["birthdate"], claims["seen"]) == ("1990-01-16", "2024-02-29T01:00:00Z")


def test_repeat_numbers_the_copies_of_a_text_or_a_list(client):
    fault = {"at": "id_token", "set": {"text": "a${n}", "list": [{"id": "g${n}"}]}, "repeat": {"text": 3, "list": 2}}
    claims = claims_under(client, fault)
    assert (claims["text"], claims["list"]) == ("a1a2a3", [{"id": "g1"}, {"id": "g2"}])


def test_a_fault_at_the_user_reaches_everything_that_is_built_from_them_and_no_other_flow(client):
    arm_faults(client.mock, {"at": "user", "set": {"given_name": "Eve", "birthdate": "${today}"}})
    tokens = client.tokens()
    for claims in [client.verify(tokens["id_token"]), client.userinfo(tokens["access_token"]).json()]:
        assert (claims["name"].split()[0], claims["birthdate"]) == ("Eve", datetime.now(UTC).date().isoformat())
    assert client.claims()["given_name"] == "Ada"


def test_a_fault_that_leaves_no_valid_user_says_so(client):
    arm_faults(client.mock, {"at": "user", "set": {"accounts": 7}})
    answer = client.authorize().answer
    assert (answer.status_code, answer.json()["error"]) == (400, "scenario_breaks_user")


def test_a_changed_header_is_still_correctly_signed(client):
    arm_faults(client.mock, {"at": "id_token_header", "set": {"typ": "odd"}})
    token = client.tokens()["id_token"]
    assert decode(token)[0]["typ"] == "odd"
    assert client.verify(token)["email"] == "ada@example.com"


def test_a_jwt_access_token_can_be_edited_and_missigned_while_the_id_token_stays_good(client):
    arm_faults(client.mock, {"at": "access_token", "set": {"scope": "admin"}})
    assert client.verify(client.tokens()["access_token"])["scope"] == "admin"

    arm_faults(client.mock, {"at": "access_token", "tamper": {"scope": "admin"}})
    tokens = client.tokens()
    assert decode(tokens["access_token"])[1]["scope"] == "admin"
    with pytest.raises(JWKeyNotFound, match="No working key"):
        client.verify(tokens["access_token"])
    assert client.verify(tokens["id_token"])["email"] == "ada@example.com"


def test_age_within_the_lifetime_does_no_harm_and_beyond_it_expires(mock):
    client = Client(mock, "plaid")
    assert token_answer_under(client, {"at": "code", "age": 500}).status_code == 200
    assert mock.refusal(token_answer_under(client, {"at": "code", "age": 600}))["code"] == "code_expired"

    arm_faults(mock, {"at": "refresh_token", "age": 400 * 86400})
    assert mock.refusal(client.refresh(client.tokens()["refresh_token"]))["code"] == "refresh_token_expired"


def test_revoke_ends_an_access_token_or_a_session(client):
    arm_faults(client.mock, {"at": "access_token", "revoke": True}, {"at": "session", "revoke": True})
    with requests.Session() as browser:
        answer = client.userinfo(client.tokens(http=browser)["access_token"])
        assert (answer.status_code, client.mock.refusal(answer)["code"]) == (401, "access_token_revoked")
        assert client.authorize(http=browser, prompt="none").params["error"] == "login_required"


def test_error_takes_any_code_and_its_body_can_be_edited(client):
    answer = token_answer_under(client, {"at": "token", "error": "slow_down", "set": {"interval": 5}})
    assert (answer.status_code, answer.json()["error"], answer.json()["interval"]) == (400, "slow_down", 5)


def test_status_headers_and_body_make_any_answer(client):
    fault = {"at": "token", "status": 418, "body": "short", "headers": {"Content-Type": "text/x-tea", "X-Pot": "1"}}
    answer = token_answer_under(client, fault)
    assert (answer.status_code, answer.text) == (418, "short")
    assert (answer.headers["Content-Type"], answer.headers["X-Pot"]) == ("text/x-tea", "1")


def test_a_status_below_400_keeps_the_real_answer(client):
    answer = token_answer_under(client, {"at": "token", "status": 201})
    assert answer.status_code == 201
    assert client.verify(answer.json()["id_token"])["email"] == "ada@example.com"


@pytest.mark.parametrize("header", ["Content-Type", "Cache-Control", "Pragma"])
def test_any_header_of_an_answer_can_be_removed_or_replaced(client, header):
    assert header in client.redeem().headers
    assert header not in token_answer_under(client, {"at": "token", "remove_headers": [header]}).headers
    assert token_answer_under(client, {"at": "token", "headers": {header: "odd"}}).headers[header] == "odd"


def test_cors_can_be_broken(client):
    origin = {"Origin": "https://app.example"}
    assert client.redeem(headers=origin).headers["Access-Control-Allow-Origin"] == origin["Origin"]
    arm_faults(client.mock, {"at": "token", "remove_headers": ["Access-Control-Allow-Origin"]})
    assert "Access-Control-Allow-Origin" not in client.redeem(headers=origin).headers


def test_the_authorize_endpoint_can_fail_without_a_redirect(client):
    arm_faults(client.mock, {"at": "authorize", "status": 503, "body": "<h1>Closed</h1>"})
    answer = client.authorize().answer
    assert (answer.status_code, answer.text, answer.is_redirect) == (503, "<h1>Closed</h1>", False)


def test_authorize_faults_also_act_on_a_posted_form(client):
    visit = client.authorize(scenario="bad-state", response_mode="form_post")
    assert (visit.answer.status_code, visit.params["state"]) == (200, "not-the-one-you-sent")


def test_a_fault_at_refresh_leaves_the_first_exchange_alone(client):
    arm_faults(client.mock, {"at": "refresh", "error": "server_error"})
    assert client.refresh(client.tokens()["refresh_token"]).status_code == 500


def test_a_vendors_own_api_can_be_edited(mock):
    client = Client(mock, "candescent")
    arm_faults(mock, {"at": "resource", "set": {"userStatus": {"locked": True}}, "remove": ["email"]})
    user = client.resource(client.tokens()["access_token"]).json()
    assert user["userStatus"]["locked"] is True
    assert "email" not in user


def test_attempts_are_counted_within_each_flow(client):
    arm_faults(client.mock, {"at": "token", "attempts": [1, 2], "status": 503}, times=2)
    first, second = client.authorize(), client.authorize()
    statuses = [client.redeem(visit).status_code for visit in [first, second, first, second, first, second]]
    assert statuses == [503, 503, 503, 503, 200, 200]


def test_a_share_picks_the_same_flows_on_every_run_and_others_with_another_seed(client):
    def denied(**share):
        client.mock.control("POST", "reset")
        arm_faults(client.mock, {"at": "authorize", "error": "access_denied"} | share, times=40)
        return ["error" in client.authorize().params for _ in range(40)]

    first = denied(share=0.25, seed=7)
    assert 3 <= sum(first) <= 18
    assert denied(share=0.25, seed=7) == first
    assert denied(share=0.25, seed=8) != first


@pytest.mark.parametrize(("share", "outcomes"), [(0, {False}), (1, {True})])
def test_a_share_of_nothing_or_everything_means_that(client, share, outcomes):
    arm_faults(client.mock, {"at": "authorize", "error": "access_denied", "share": share}, times=10)
    assert {"error" in client.authorize().params for _ in range(10)} == outcomes


def test_included_faults_come_first(client):
    own = {"at": "id_token", "set": {"nonce": "${value}!"}}
    arm(client.mock, {"include": ["bad-nonce", "missing-sub"], "faults": [own]})
    claims = client.claims()
    assert claims["nonce"] == "not-the-one-you-sent!"
    assert "sub" not in claims


def test_a_fault_can_be_kept_to_some_providers_or_features(mock):
    faults = [
        {"at": "id_token", "set": {"by_name": True}, "providers": ["plaid"]},
        {"at": "id_token", "set": {"by_feature": True}, "requires": ["key-file"]},
        {"at": "id_token", "set": {"always": True}},
    ]
    arm_faults(mock, *faults, times=3)
    marks = {"by_name", "by_feature", "always"}
    seen = [marks & Client(mock, provider).claims().keys() for provider in ["plaid", "candescent", "oneid"]]
    assert seen == [{"by_name", "always"}, {"by_feature", "always"}, {"always"}]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"at": "id_token", "remove": ["nonse"]}, "there is no nonse to remove"),
        ({"at": "id_token", "shift": {"email": 5}}, "email is neither a whole number nor a time"),
        ({"at": "id_token", "repeat": {"exp": 2}}, "exp is neither text nor a list"),
        ({"at": "token", "remove_headers": ["X-Absent"]}, "there is no header X-Absent"),
    ],
)
def test_a_fault_that_changes_nothing_is_a_warning(client, fault, cause):
    (warning,) = warnings_of(client.mock, token_answer_under(client, fault))
    assert cause in warning


def test_edits_that_another_fault_leaves_no_message_for_are_a_warning(client):
    answer = token_answer_under(client, {"at": "token", "set": {"a": 1}}, {"at": "token", "status": 500})
    (warning,) = warnings_of(client.mock, answer)
    assert "no fields" in warning


@pytest.mark.parametrize(
    ("fault", "field", "words"),
    [
        ({"at": "id_token", "sett": {"a": 1}}, "faults.0", "Did you mean `set`"),
        ({"at": "id_tokn", "set": {"a": 1}}, "faults.0.at", "Did you mean `id_token`"),
        ({"at": "id_token", "sign": "corupt"}, "faults.0.sign", "Did you mean `corrupt`"),
        ({"at": "id_token"}, "faults.0.at", "has no verb"),
        ({"at": "id_token", "delay": 1}, "faults.0.delay", "`id_token` takes set, remove"),
        ({"at": "id_token", "sign": "rsa-sha1"}, "faults.0.sign", "is for SAML"),
        ({"at": "saml_assertion", "sign": "next-key"}, "faults.0.sign", "is for JWTs"),
        ({"at": "user", "set": {"emial": "x"}}, "faults.0.set", "nearest: email"),
        ({"at": "id_token", "set": {"a": "${vaule}"}}, "faults.0.set", "nearest: value"),
        ({"at": "id_token", "set": {"a": "${today}"}}, "faults.0.set", "only in `set` at `user`"),
        ({"at": "token", "status": 99}, "faults.0.status", "200 to 599"),
        ({"at": "token", "status": 500, "set": {"a": 1}}, "faults.0.set", "no fields"),
        ({"at": "token", "error": "x", "body": "x", "set": {"a": 1}}, "faults.0.set", "no fields"),
        ({"at": "token", "status": 500, "share": 25}, "faults.0.share", "0 to 1"),
        ({"at": "token", "status": 500, "seed": 1}, "faults.0.seed", "without `share`"),
        ({"at": "token", "status": 500, "attempts": [0]}, "faults.0.attempts", "counting from 1"),
        ({"at": "token", "headers": {"X-A": "1\r\nX-B: 2"}}, "faults.0.headers", "not valid in HTTP"),
        ({"at": "token", "headers": {"Content-Length": "1"}}, "faults.0.headers", "truncate"),
        ({"at": "token", "status": 500, "providers": ["plade"]}, "faults.0.providers", "nearest: plaid"),
        ({"at": "userinfo", "status": 500, "providers": ["candescent"]}, "faults", "can apply to no provider"),
    ],
)
def test_a_mistake_in_a_fault_is_refused_with_its_place_and_cause(mock, fault, field, words):
    refusal = problem(mock.request("POST", "armed", json={"scenario": {"faults": [fault]}}))
    assert words in refusal["detail"]
    assert refusal["field"].startswith(f"scenario.{field}")
    assert mock.control("GET", "armed") == []
