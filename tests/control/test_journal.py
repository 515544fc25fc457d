import base64
import json

import pytest
import requests
from support import saml
from support.faults import arm_faults, problem
from support.oidc import BROWSER, Client, decode, s256

MASK = "********"


def flow_id(answer):
    return answer.headers["X-Mockidp-Flow"]


def listed(mock, **filters):
    return [flow["id"] for flow in mock.control("GET", "flows", **filters)]


def test_a_flow_has_its_steps_in_order_with_requests_answers_and_decoded_tokens(mock):
    client = Client(mock, "standard")
    visit = client.authorize(user="zoe")
    redeemed = client.redeem(visit)
    tokens = redeemed.json()
    later = [client.userinfo(tokens["access_token"]), client.refresh(tokens["refresh_token"])]

    flow = mock.flow(visit.answer)
    assert {flow_id(answer) for answer in [redeemed, *later]} == {flow["id"]}
    parties = {"provider": "standard", "client_id": client.id, "user": "zoe", "scenario": None, "outcome": "completed"}
    assert flow.items() >= parties.items()
    assert [step["endpoint"] for step in flow["steps"]] == ["authorize", "token", "userinfo", "token"]
    authorize, token, *_ = flow["steps"]
    assert (authorize["request"]["url"], authorize["request"]["params"]) == (visit.answer.url, visit.sent)
    assert authorize["response"]["headers"]["location"] == visit.answer.headers["Location"]
    assert (token["response"]["status"], token["response"]["body"]) == (200, redeemed.text)
    for name in ["id_token", "access_token"]:
        assert tuple(token["decoded"][name].values()) == decode(tokens[name])


def test_a_test_can_ask_whether_its_app_called_the_token_endpoint_once_with_pkce(mock):
    client = Client(mock, "credicorp")
    client.tokens(state="mine")
    client.tokens(state="someone-elses")

    (flow,) = mock.control("GET", "flows", state="mine")
    (call,) = [step for step in flow["steps"] if step["endpoint"] == "token"]
    assert s256(call["request"]["params"]["code_verifier"]) == flow["steps"][0]["request"]["params"]["code_challenge"]


def test_a_step_has_the_faults_that_were_applied(mock):
    client = Client(mock)
    answer = client.redeem(client.authorize(scenario="bad-nonce", nonce="mine"))
    change = 'set nonce to "not-the-one-you-sent" (was "mine")'
    fault = {"at": "id_token", "verb": "set", "change": change}
    assert [step["faults"] for step in mock.flow(answer)["steps"]] == [[], [fault]]


def test_a_refusal_has_the_cause_and_fix_that_the_wire_leaves_out(mock):
    client = Client(mock)
    visit = client.authorize(nonce=None)
    answer = client.redeem(visit, redirect_uri=client.redirect_uri + "/")

    authorize, token = mock.flow(visit.answer)["steps"]
    assert [note["code"] for note in authorize["warnings"]] == ["no_nonce"]
    assert token["refusal"]["code"] == "redirect_uri_changed"
    assert client.redirect_uri in token["refusal"]["cause"]
    assert token["refusal"]["fix"]
    assert client.redirect_uri not in answer.text


def test_a_saml_response_is_shown_as_plain_xml(mock):
    saml.register(mock)
    answer = requests.get(f"{mock.url}/saml/launch", params={"sp": saml.NAME}, timeout=30)
    flow = mock.flow(answer)
    assert (flow["provider"], flow["client_id"]) == ("saml", saml.NAME)
    assert 'Name="FI_ID"' in flow["steps"][0]["decoded"]["saml_response"]


@pytest.mark.parametrize("path", ["/standard/.well-known/jwks.json", "/standard/userinfo", "/no/such/path"])
def test_a_request_outside_any_sign_in_is_a_flow_of_its_own(mock, path):
    answer = requests.get(mock.url + path, timeout=30)
    (step,) = mock.flow(answer)["steps"]
    assert (step["request"]["url"], step["response"]["status"]) == (answer.url, answer.status_code)


def test_each_filter_picks_its_flows_and_the_newest_come_first(mock):
    bank, plaid = Client(mock), Client(mock, "plaid")
    done = flow_id(bank.redeem(bank.authorize(user="zoe", state="a b&c")))
    issued = flow_id(plaid.authorize(scenario="bad-nonce").answer)
    refused = flow_id(bank.authorize(scenario="access-denied").answer)
    waiting = flow_id(bank.authorize(headers=BROWSER).answer)
    session = mock.control("GET", f"flows/{issued}")["session"]

    assert listed(mock) == [waiting, refused, issued, done]
    for filters, expected in [
        ({"limit": 2}, [waiting, refused]),
        ({"provider": "plaid"}, [issued]),
        ({"client_id": bank.id}, [waiting, refused, done]),
        ({"user": "zoe"}, [done]),
        ({"scenario": "bad-nonce"}, [issued]),
        ({"session": session}, [issued]),
        ({"endpoint": "token"}, [done]),
        ({"state": "a b&c"}, [done]),
        ({"outcome": "waiting"}, [waiting]),
        ({"outcome": "code_issued"}, [issued]),
        ({"outcome": "refused"}, [refused]),
        ({"outcome": "completed"}, [done]),
        ({"provider": "plaid", "user": "zoe"}, []),
    ]:
        assert listed(mock, **filters) == expected, filters


@pytest.mark.parametrize("filters", [{"provder": "plaid"}, {"outcome": "fine"}, {"limit": "-1"}])
def test_a_misspelt_filter_is_refused_rather_than_matching_everything(mock, filters):
    problem(mock.request("GET", "flows", params=filters))


def test_a_brief_flow_has_no_headers_bodies_or_tokens(mock):
    Client(mock).tokens()
    (flow,) = mock.control("GET", "flows", brief="true")
    step = flow["steps"][1]
    assert (step["response"], step["decoded"]) == ({"status": 200, "headers": {}, "body": ""}, {})


def test_the_journal_can_be_cleared_without_ending_a_sign_in(mock):
    client = Client(mock)
    visit = client.authorize()
    assert mock.request("DELETE", "flows").status_code == 204
    problem(mock.request("GET", f"flows/{flow_id(visit.answer)}"), 404)
    assert client.redeem(visit).status_code == 200


SECRET = "s3cr3t-value"
BASIC = base64.b64encode(f"mine:{SECRET}".encode()).decode()


@pytest.mark.parametrize(
    "request_parts",
    [
        {"headers": {"Authorization": f"Basic {BASIC}"}},
        {"headers": {"Authorization": BASIC}},
        {"headers": {"Authorization": f"{SECRET} mine"}},
        {"headers": {"X-Client-Secret": SECRET}},
        {"data": {"client_id": "mine", "client_secret": SECRET, "code": "x"}},
        {"data": f"client%5Fsecret={SECRET}&code=x"},
        {"data": {"Client_Secret": SECRET}},
        {"params": {"client_secret": SECRET}},
        {"json": {"client_secret": SECRET}},
        {"json": {"client": [{"clientSecret": SECRET}]}},
        {"data": f'{{"clientSecret": "{SECRET}", '},
        {"files": {"client_secret": (None, SECRET)}},
    ],
)
def test_a_client_secret_reaches_neither_the_journal_nor_the_log_however_it_is_sent(mock, request_parts):
    mock.control("PUT", "clients/mine", {"provider": "plaid", "secret": SECRET + "-right"})
    answer = requests.post(mock.provider("plaid")["token_endpoint"], timeout=30, **request_parts)
    record = json.dumps(mock.flow(answer))
    assert MASK in record
    assert [text for text in [SECRET, BASIC] if text in record + mock.log()] == []


def test_masking_keeps_the_other_parameters(mock):
    client = Client(mock)
    answer = client.post(auth="post", grant_type="authorization_code", method="client_secret_post", code="x")
    params = mock.flow(answer)["steps"][0]["request"]["params"]
    assert params.items() >= {"client_secret": MASK, "method": "client_secret_post", "code": "x"}.items()


def test_a_secret_that_is_sent_as_the_client_id_is_masked_too(mock):
    client = Client(mock)
    answer = client.post(auth=None, client_id=client.secret, client_secret=client.id, grant_type="authorization_code")
    assert mock.refusal(answer)["code"] == "secret_as_client_id"
    assert client.secret not in json.dumps(mock.flow(answer))


def test_a_secret_that_the_server_hands_out_is_not_in_the_journal(mock):
    secret = requests.post(f"{mock.url}/api/client", timeout=30).json()["client_secret"]
    assert secret not in json.dumps(mock.control("GET", "flows"))


def test_a_long_flow_keeps_its_sign_in_and_its_latest_steps(mock):
    client = Client(mock, "oneid")
    headers = {"Authorization": f"Bearer {client.tokens()['access_token']}"}
    for number in range(203):
        answer = mock.http.get(client.info["userinfo_endpoint"], params={"n": number}, headers=headers)
    flow = mock.flow(answer)
    assert (len(flow["steps"]), flow["dropped_steps"]) == (200, 5)
    assert [step["endpoint"] for step in flow["steps"][:2]] == ["authorize", "token"]
    assert flow["steps"][-1]["request"]["params"] == {"n": "202"}


def test_the_journal_cuts_a_long_body_and_drops_the_oldest_flows_past_its_bytes(mock):
    arm_faults(mock, {"at": "jwks", "body": "x" * 600_000}, times=70)
    url = mock.provider("standard")["jwks_uri"]
    sent = [flow_id(mock.http.get(url)) for _ in range(70)]

    kept = listed(mock, brief="true")
    assert 55 <= len(kept) <= 64
    assert kept == sent[::-1][: len(kept)]
    body = mock.control("GET", f"flows/{kept[0]}")["steps"][0]["response"]["body"]
    assert body == "x" * (512 << 10) + "… (600000 bytes in all)"


def test_events_announce_each_step_as_it_happens(mock):
    client = Client(mock)
    with requests.get(f"{mock.console_url}/control/v1/events", stream=True, timeout=30) as stream:
        assert stream.headers["Content-Type"].startswith("text/event-stream")
        events = (json.loads(line[5:]) for line in stream.iter_lines(chunk_size=None) if line.startswith(b"data:"))
        visit = client.authorize()
        first = next(events)
        client.redeem(visit)
        second = next(events)
    assert [(event["id"], event["outcome"], len(event["steps"])) for event in [first, second]] == [
        (flow_id(visit.answer), "code_issued", 1),
        (flow_id(visit.answer), "completed", 2),
    ]
