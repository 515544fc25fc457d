import base64
import re
import time
from urllib.parse import urlsplit

import pytest
import requests
from support.oidc import (
    REDIRECT_URI,
    Client,
    Form,
    assert_cause,
    assert_refused,
    assert_sent_back,
    assert_stopped,
    decode,
    register,
    succeeded,
    warnings,
)

ISSUER = "https://www.digitalinsight.com"
AUTHORIZE_PATHS = ["/usr-engage-olb/beta/v1/tpv-sso-authorize", "/api/auth/authorize"]
TOKEN_PATHS = ["/digitalbanking/stage/oauth2/v1/token", "/digitalbanking/prd/oauth2/v1/token", "/api/auth/token"]
ALWAYS = {"iss", "sub", "iat", "exp", "auth_time"}


@pytest.fixture
def client(mock):
    return Client(mock)


@pytest.mark.parametrize("token_path", TOKEN_PATHS)
@pytest.mark.parametrize("authorize_path", AUTHORIZE_PATHS)
def test_every_authorize_path_works_with_every_token_path(mock, client, authorize_path, token_path):
    tokens = succeeded(client.redeem(client.authorize(url=mock.url + authorize_path), url=mock.url + token_path))

    assert client.verify(tokens["id_token"])["iss"] == ISSUER


@pytest.mark.parametrize("path", AUTHORIZE_PATHS)
@pytest.mark.parametrize(
    ("prefix", "host", "fi_id"),
    [
        ("", "elsewhere.localhost", "DI0001"),
        ("", "example-cu.localhost:9000", "DI0002"),
        ("", "EXAMPLE-CU.localhost", "DI0002"),
        ("/fi/example_cu", "localhost", "DI0002"),
        ("/fi/DI0002", "localhost", "DI0002"),
        ("/fi/acme_bank", "example-cu.localhost", "DI0001"),
    ],
)
def test_the_institution_comes_from_the_prefix_or_the_host_or_is_the_first(mock, client, path, prefix, host, fi_id):
    tokens = client.tokens(url=mock.url + prefix + path, headers={"Host": host})

    assert succeeded(client.resource(tokens["access_token"]))["institutionId"] == fi_id
    assert decode(tokens["id_token"])[1]["iss"] == ISSUER


def test_an_unknown_institution_is_a_404_that_names_the_nearest(mock, client):
    visit = client.authorize(url=f"{mock.url}/fi/acme_bnak/api/auth/authorize")

    assert_stopped(mock, visit.answer, "unknown_institution", "acme_bank", status=404)


@pytest.mark.parametrize("grant", ["refresh_token", "client_credentials", "password"])
def test_the_code_grant_is_the_only_one(mock, client, grant):
    answer = client.post(grant_type=grant, refresh_token="anything")

    assert_refused(mock, answer, "unsupported_grant_type", "grant_type", grant)


def test_form_post_sends_the_code_in_a_form(client):
    visit = client.authorize(response_mode="form_post")

    assert (visit.answer.status_code, Form(visit.answer.text).action) == (200, REDIRECT_URI)
    assert visit.params.keys() == {"code", "state"}
    assert client.redeem(visit).status_code == 200


def test_form_post_carries_errors_too(mock, client):
    visit = client.authorize(response_mode="form_post", scope="profile")

    assert Form(visit.answer.text).action == REDIRECT_URI
    assert_sent_back(mock, visit, "invalid_scope", "scope_missing", "openid")


@pytest.mark.parametrize("auth", ["basic", "post"])
def test_the_token_response_has_exactly_four_fields(client, auth):
    answer = client.redeem(auth=auth)

    tokens = succeeded(answer)
    assert tokens.keys() == {"access_token", "token_type", "expires_in", "id_token"}
    assert re.fullmatch("[A-Za-z0-9]{28}", tokens["access_token"])
    assert (tokens["token_type"], tokens["expires_in"]) == ("Bearer", 1800)
    assert "no-store" in answer.headers["Cache-Control"]


def test_the_id_token_has_the_fixed_key_id_and_lives_five_minutes(client):
    token = client.tokens(nonce="n-0S6_WzA2Mj")["id_token"]

    claims = client.verify(token)
    assert decode(token)[0] == {"alg": "RS256", "typ": "JWT", "kid": "idTokenRsaKey"}
    assert (claims["nonce"], claims["exp"] - claims["iat"]) == ("n-0S6_WzA2Mj", 300)
    assert claims["auth_time"] <= claims["iat"] == pytest.approx(time.time(), abs=60)


@pytest.mark.parametrize(
    ("scope", "released"),
    [
        ("openid", {}),
        ("openid email", {"email": "ada@example.com"}),
        ("openid phone", {"phone_number": "+15555550100"}),
        (
            "openid profile",
            {"given_name": "Ada", "family_name": "Example", "preferred_username": "ada", "birthday": "1990-01-15"},
        ),
    ],
)
def test_each_scope_releases_its_claims_and_there_is_no_audience(client, scope, released):
    claims = client.claims(scope=scope, nonce=None)

    assert claims.keys() == ALWAYS | released.keys()
    assert claims.items() >= released.items()


def test_a_claim_with_no_value_is_left_out_and_a_users_own_are_not_added(mock, client):
    mock.control("PUT", "users/sparse", {"claims": {"groups": ["staff"]}})

    assert client.claims(user="sparse").keys() == ALWAYS | {"nonce", "preferred_username"}


def test_the_subject_is_stable_for_one_user_institution_and_client(mock, client):
    subject = client.claims()["sub"]
    others = [
        client.claims(user="zoe"),
        client.claims(url=f"{mock.url}/fi/example_cu/api/auth/authorize"),
        register(mock, "candescent").claims(),
    ]

    assert re.fullmatch("[0-9a-f]{32}", subject)
    assert client.claims()["sub"] == subject
    assert len({subject} | {claims["sub"] for claims in others}) == 4


@pytest.mark.parametrize(
    "path", ["/.well-known/openid-configuration", "/.well-known/jwks.json", "/userinfo", "/api/auth/jwks"]
)
def test_discovery_keys_and_userinfo_are_404s_that_point_to_the_files(mock, path):
    answer = requests.get(mock.url + path)

    assert answer.status_code == 404
    assert_cause(mock, answer, "not_in_production", "in production, candescent has no")
    assert "/downloads/candescent/jwks.json" in mock.refusal(answer)["fix"]


def test_a_setting_turns_on_discovery_keys_and_userinfo(start_mock):
    mock = start_mock(config="[providers.candescent]\ndiscovery = true")
    client = Client(mock)

    metadata = succeeded(requests.get(f"{mock.url}/.well-known/openid-configuration"))

    assert metadata["issuer"] == ISSUER
    assert requests.get(metadata["jwks_uri"]).json() == mock.download("candescent/jwks.json").json()
    assert succeeded(client.userinfo(client.tokens()["access_token"]))["birthday"] == "1990-01-15"


def test_the_credential_test_tells_good_credentials_from_bad(mock, client):
    test = {"grant_type": "authorization_code", "code": "TEST"}
    header = base64.encodebytes(f"{client.id}:{client.secret}".encode()).decode().strip()

    good = client.post(auth=None, headers={"Authorization": f"Basic {header}"}, **test)
    bad = client.post(auth=(client.id, "wrong"), **test)

    assert "\n" not in header
    assert_refused(mock, good, "invalid_grant", "credential_test", "credentials are good")
    assert_refused(mock, bad, "invalid_client", "wrong_secret", status=401)


def test_pkce_is_ignored_with_a_warning(mock, client):
    visit = client.authorize(pkce="S256")

    assert warnings(mock, visit.answer).keys() == {"pkce_ignored"}
    assert client.redeem(visit, code_verifier="not the verifier").status_code == 200


def test_the_metadata_file_has_exactly_productions_fields(mock):
    assert mock.download("candescent/metadata.json?fi=example_cu").json() == {
        "issuer": ISSUER,
        "authorization_endpoint": f"{mock.url}/fi/example_cu{AUTHORIZE_PATHS[0]}",
        "token_endpoint": mock.url + TOKEN_PATHS[0],
        "jwks_uri": "",
        "response_types_supported": ["code"],
        "subject_types_supported": ["pairwise"],
        "id_token_signing_alg_values_supported": ["RS256"],
        "scopes_supported": ["openid", "profile", "email", "phone"],
        "token_endpoint_auth_methods_supported": ["client_secret_basic", "client_secret_post"],
        "claims_supported": [
            *("email", "exp", "iat", "iss", "sub", "birthday"),
            *("preferred_username", "given_name", "phone_number", "family_name"),
        ],
    }


def test_the_institution_map_gives_each_institution_a_url_that_works(mock, client):
    institutions = mock.download("candescent/institutions.json").json()["fi_configurations"]

    assert [each["fi_name"] for each in institutions.values()] == ["Acme Bank", "Example Credit Union"]
    for each in institutions.values():
        assert each.keys() == {"fi_id", "fi_name", "authorization_domain", "authorization_endpoint"}
        assert urlsplit(each["authorization_endpoint"]).path.endswith(AUTHORIZE_PATHS[0])
        token = client.tokens(url=each["authorization_endpoint"])["access_token"]
        assert succeeded(client.resource(token))["institutionId"] == each["fi_id"]
