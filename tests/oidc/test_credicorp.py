import re

import pytest
from support.oidc import Client, assert_refused, assert_sent_back, assert_stopped, decode, register, succeeded, warnings

REGISTERED = {"iss", "sub", "aud", "iat", "exp", "auth_time", "nonce"}


@pytest.fixture
def client(mock):
    return Client(mock, "credicorp")


def test_discovery_gives_the_documented_paths(mock, client):
    base, metadata = f"{mock.url}/credicorp", client.discovery()

    assert metadata["issuer"] == base
    assert [
        metadata[name] for name in ("authorization_endpoint", "token_endpoint", "userinfo_endpoint", "jwks_uri")
    ] == [base + path for path in ("/authorize", "/token", "/userinfo", "/.well-known/jwks.json")]
    assert metadata["end_session_endpoint"].startswith(base)


@pytest.mark.parametrize(
    ("change", "error", "code"),
    [
        ({"state": None}, "invalid_request", "missing_parameter"),
        ({"scope": "profile"}, "invalid_scope", "scope_missing"),
        ({"pkce": None}, "invalid_request", "pkce_required"),
        ({"pkce": "plain"}, "invalid_request", "pkce_method"),
        ({"code_challenge_method": None}, "invalid_request", "pkce_method"),
    ],
)
def test_state_openid_and_s256_are_required_even_of_a_confidential_client(mock, change, error, code):
    assert_sent_back(mock, register(mock, "credicorp").authorize(**change), error, code)


def test_the_nonce_is_optional(client):
    assert "nonce" not in client.claims(nonce=None)


def test_only_the_prompts_login_and_none_are_acted_on(mock, client):
    assert warnings(mock, client.authorize(prompt="login").answer) == {}
    assert "consent" in warnings(mock, client.authorize(prompt="consent").answer)["prompt_ignored"]


def test_the_documented_request_has_no_secret_and_gets_prefixed_tokens(client):
    visit = client.authorize(scope="openid accounts.read")

    tokens = succeeded(client.redeem(visit, auth="none"))

    assert tokens.keys() == {"token_type", "expires_in", "access_token", "refresh_token", "id_token", "scope"}
    assert (tokens["token_type"], tokens["expires_in"], tokens["scope"]) == ("Bearer", 3600, "openid accounts.read")
    claims = client.verify(tokens["id_token"])
    assert (decode(tokens["id_token"])[0]["alg"], claims["aud"]) == ("ES256", client.id)
    values = {"ac": visit.code, "at": tokens["access_token"], "rt": tokens["refresh_token"], "usr": claims["sub"]}
    assert all(re.fullmatch(f"{prefix}_[A-Za-z0-9]+", value) for prefix, value in values.items()), values
    assert client.refresh(tokens["refresh_token"], auth="none").status_code == 200


def test_a_client_that_was_declared_with_a_secret_must_send_it(mock):
    answer = register(mock, "credicorp").redeem(auth="none")

    assert_refused(mock, answer, "invalid_client", "secret_missing", status=401)


@pytest.mark.parametrize(
    ("scope", "names"),
    [
        ("profile", {"name", "given_name", "family_name", "updated_at"}),
        ("email", {"email", "email_verified"}),
        ("business", {"company_number", "company_name", "company_role"}),
        ("accounts.read", set()),
    ],
)
def test_each_scope_releases_its_claims_in_the_id_token_and_userinfo(client, scope, names):
    tokens = client.tokens(scope=f"openid {scope}")

    claims = client.verify(tokens["id_token"])
    assert claims.keys() == REGISTERED | names
    assert client.userinfo(tokens["access_token"]).json() == {name: claims[name] for name in names | {"sub"}}


def test_a_users_own_company_replaces_the_sample(mock, client):
    mock.control("PUT", "users/owner", {"claims": {"company_name": "Widgets & Sons"}})

    assert client.claims(user="owner")["company_name"] == "Widgets & Sons"


def test_a_refresh_token_rotates_and_its_replay_revokes_the_family(mock, client):
    first, bystander = client.tokens(), client.tokens()
    second = succeeded(client.refresh(first["refresh_token"]))
    third = succeeded(client.refresh(second["refresh_token"]))
    assert client.userinfo(third["access_token"]).status_code == 200

    assert_refused(mock, client.refresh(first["refresh_token"]), "invalid_grant", "refresh_token_used")

    assert_refused(mock, client.refresh(third["refresh_token"]), "invalid_grant", "refresh_token_revoked", "used again")
    assert client.userinfo(third["access_token"]).status_code == 401
    assert client.refresh(bystander["refresh_token"]).status_code == 200


def test_a_refused_refresh_does_not_spend_the_token(client):
    token = client.tokens(scope="openid")["refresh_token"]

    assert client.refresh(token, scope="openid email").json()["error"] == "invalid_scope"
    assert client.refresh(token).status_code == 200


def test_a_refresh_may_repeat_a_scope_that_was_ignored(client):
    tokens = client.tokens(scope="openid offline_access")

    assert succeeded(client.refresh(tokens["refresh_token"], scope="openid offline_access"))["scope"] == "openid"


def test_errors_have_two_fields_and_a_disabled_client_is_a_401(mock):
    client = register(mock, "credicorp")
    visit = client.authorize()
    register(mock, "credicorp", disabled=True)

    answer = client.redeem(visit)

    assert answer.json().keys() == {"error", "error_description"}
    assert_refused(mock, answer, "invalid_client", "client_disabled", status=401)


def test_authorize_turns_an_unknown_or_disabled_client_away_with_401(mock, client):
    assert_stopped(mock, client.authorize(client_id="nobody").answer, "unknown_client", status=401)
    assert_stopped(mock, register(mock, "credicorp", disabled=True).authorize().answer, "client_disabled", status=401)
