import json
import re

import pytest
import requests
from support.oidc import REDIRECT_URI, Client, assert_refused, assert_sent_back, register, succeeded

DAY = 86_400
FORM = "application/x-www-form-urlencoded"


@pytest.fixture
def client(mock):
    return Client(mock, "plaid")


def post_json(client, body, content_type=FORM):
    options = {"auth": (client.id, client.secret), "headers": {"Content-Type": content_type}}
    return requests.post(client.info["token_endpoint"], data=body, **options)


def test_the_paths_and_credentials_are_as_plaid_expects(mock, client):
    base, metadata = f"{mock.url}/plaid", client.discovery()

    assert metadata["issuer"] == base
    assert [metadata[f"{name}_endpoint"] for name in ("authorization", "token", "userinfo")] == [
        f"{base}/oauth2/v1/{path}" for path in ("authorize", "token", "userinfo")
    ]
    assert client.info["resource_endpoint"] == f"{base}/fdx/v6/customers/current"
    assert metadata["token_endpoint_auth_methods_supported"][0] == "client_secret_basic"
    assert re.fullmatch("[0-9a-f]{32}:[0-9a-f]{64}", f"{client.id}:{client.secret}")


@pytest.mark.parametrize(("client_id", "secret"), [("short", "long-enough"), ("long-enough", "s" * 257)])
def test_credentials_outside_8_to_256_characters_are_refused_under_strict(start_mock, client_id, secret):
    answer = start_mock("--strict").request("PUT", f"clients/{client_id}", json={"provider": "plaid", "secret": secret})

    assert answer.status_code == 400
    assert "8 to 256 characters" in answer.json()["detail"]


@pytest.mark.parametrize("pkce", [None, "S256", "plain"])
def test_pkce_is_optional_and_prompt_may_hold_several_values(client, pkce):
    tokens = client.tokens(pkce=pkce, prompt="login consent", scope="openid offline_access")

    assert tokens.keys() == {"access_token", "expires_in", "token_type", "id_token", "refresh_token"}


@pytest.mark.parametrize(
    ("change", "error", "code", "words"),
    [
        ({"scope": "openid accounts"}, "invalid_scope", "scope_missing", "offline_access"),
        ({"scope": "offline_access"}, "invalid_scope", "scope_missing", "openid"),
        ({"scope": "openid offline_access payments"}, "invalid_scope", "scope_unknown", "payments"),
    ],
)
def test_two_scopes_are_required_and_unknown_ones_are_refused(mock, client, change, error, code, words):
    assert_sent_back(mock, client.authorize(**change), error, code, words)


@pytest.mark.parametrize("content_type", [FORM, "application/json"])
def test_a_json_token_request_is_read_under_either_content_type(client, content_type):
    body = {
        "grant_type": "authorization_code",
        "code": client.authorize(pkce=None).code,
        "redirect_uri": REDIRECT_URI,
        "prompt": "consent",
        "scope": ["openid", "offline_access"],
    }
    tokens = succeeded(post_json(client, json.dumps(body, indent=2), content_type))

    body = {"grant_type": "refresh_token", "refresh_token": tokens["refresh_token"], "scope": body["scope"]}
    fresh = succeeded(post_json(client, json.dumps(body), content_type))

    assert client.verify(fresh["access_token"])["scope"] == "openid offline_access"


def test_broken_json_is_refused_with_its_position(mock, client):
    assert_refused(mock, post_json(client, '{"code": '), "invalid_request", "bad_json", "line 1")


def test_the_access_token_is_a_jwt_whose_audience_outlasts_a_refresh(client):
    visit = client.authorize(scope="openid offline_access accounts")

    tokens = succeeded(
        client.redeem(visit, prompt="consent", scope=visit.sent["scope"], audience="https://api.example")
    )
    fresh = succeeded(client.refresh(tokens["refresh_token"]))

    for each in (tokens, fresh):
        claims = client.verify(each["access_token"])
        assert (claims["aud"], claims["scope"]) == ("https://api.example", visit.sent["scope"])
        assert claims["sub"] == client.verify(each["id_token"])["sub"]
        assert claims["exp"] - claims["iat"] == each["expires_in"] == 900


def test_a_refresh_token_stays_as_it_is_for_13_idle_months(mock, client):
    tokens = client.tokens()
    mock.advance(396 * DAY)

    first, second = (succeeded(client.refresh(tokens["refresh_token"])) for _ in range(2))

    assert first.keys() == {"access_token", "expires_in", "token_type", "id_token"}
    assert len({tokens["access_token"], first["access_token"], second["access_token"]}) == 3
    assert client.resource(second["access_token"]).status_code == 200
    mock.advance(DAY)
    assert_refused(mock, client.refresh(tokens["refresh_token"]), "invalid_grant", "refresh_token_expired")


def test_the_current_customer_is_the_subject(client):
    subjects = set()
    for user in ("ada", "zoe"):
        tokens = client.tokens(user=user)
        subject = client.verify(tokens["id_token"])["sub"]
        assert succeeded(client.resource(tokens["access_token"])) == {"customerId": subject}
        subjects.add(subject)
    assert len(subjects) == 2
    assert min(map(len, subjects)) >= 7


def test_the_accounts_are_those_of_the_user_who_signed_in(mock, client):
    def get(token, item=""):
        return requests.get(f"{mock.url}/plaid/fdx/v6/accounts{item}", headers={"Authorization": f"Bearer {token}"})

    def accounts(user):
        return succeeded(get(client.tokens(user=user)["access_token"]))["accounts"]

    adas = accounts("ada")
    assert [(each["productName"], each["accountType"], each["accountNumberDisplay"]) for each in adas] == [
        ("Checking", "CHECKING", "4444"),
        ("Savings", "SAVINGS", "5555"),
    ]
    assert accounts("ada") == adas
    assert len({each["accountId"] for each in adas + accounts("morgan")}) == 14
    assert accounts("minimal") == []
    assert (get("unknown").status_code, get("unknown").json()["code"]) == (401, "602")
    details = get(client.tokens()["access_token"], f"/{adas[0]['accountId']}")
    assert (details.status_code, mock.refusal(details)["code"]) == (404, "no_account_details")


def test_a_token_narrowed_to_accounts_still_finds_the_customer(client):
    narrowed = succeeded(client.refresh(client.tokens()["refresh_token"], scope="accounts"))

    assert client.resource(narrowed["access_token"]).status_code == 200


def test_an_expired_access_token_gets_error_602(mock, client):
    token = client.tokens()["access_token"]
    mock.advance(900)

    for answer in (client.resource(token), client.userinfo(token)):
        assert (answer.status_code, answer.json()) == (401, {"code": "602", "message": "Customer not authorized"})


@pytest.mark.parametrize("error", ["access_denied", "server_error", "temporarily_unavailable"])
def test_the_banks_own_failures_redirect_with_state(client, error):
    params = client.authorize(scenario=error.replace("_", "-"), state="s1").params

    assert (params["error"], params["state"]) == (error, "s1")


def test_every_token_error_is_a_400_with_an_error_code(mock, client):
    refresh_token = client.tokens(scope="openid offline_access")["refresh_token"]
    answers = {
        "invalid_request": client.post(grant_type="authorization_code"),
        "invalid_client": client.redeem(auth=(client.id, "wrong")),
        "invalid_grant": client.refresh("made-up"),
        "unauthorized_client": register(mock, "plaid", grants=["authorization_code"]).refresh(refresh_token),
        "unsupported_grant_type": client.post(grant_type="client_credentials"),
        "invalid_scope": client.refresh(refresh_token, scope="openid accounts"),
    }

    for error, answer in answers.items():
        body = answer.json()
        assert (answer.status_code, body.pop("error"), body.pop("error_code")) == (400, error, error)
        assert body.keys() == {"error_description"}
