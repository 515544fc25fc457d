import re
from datetime import UTC, date, datetime, timedelta

import pytest
from support.oidc import (
    UUID,
    Client,
    assert_refused,
    assert_sent_back,
    decode,
    register,
    succeeded,
)

CLIENT_ID = "6f1c1f0e-3b7a-4d55-8c1e-2a9d7b40c001"
ADDRESS = {
    "street_address": "3614 Poe Road",
    "locality": "Heworth",
    "region": "York",
    "postal_code": "YO31 1EB",
    "country": "UK",
}


@pytest.fixture
def client(mock):
    return Client(mock, "oneid")


def userinfo(client, **options):
    return succeeded(client.userinfo(client.tokens(**options)["access_token"]))


@pytest.mark.parametrize("path", ["/v2/authorize", "/authorize"])
def test_the_documented_paths_work_and_the_token_request_needs_no_redirect_uri(mock, client, path):
    base = f"{mock.url}/oneid"

    visit = client.authorize(url=base + path, pkce=None)
    tokens = succeeded(client.redeem(visit, url=f"{base}/token", redirect_uri=None))

    assert client.verify(tokens["id_token"])["iss"] == base
    assert (client.info["authorization_endpoint"], client.info["userinfo_endpoint"]) == (
        f"{base}/v2/authorize",
        f"{base}/userinfo",
    )


def test_the_tokens_are_a_uuid_and_a_ps256_id_token_with_no_refresh_token(client):
    tokens = client.tokens()

    assert tokens.keys() == {"access_token", "token_type", "expires_in", "id_token"}
    assert re.fullmatch(UUID, tokens["access_token"])
    assert re.fullmatch(UUID, client.id)
    assert (tokens["expires_in"], decode(tokens["id_token"])[0]["alg"]) == (300, "PS256")
    claims = client.verify(tokens["id_token"])
    assert claims.keys() == {"iss", "sub", "aud", "iat", "exp", "auth_time", "nonce"}
    assert claims["aud"] == client.id


def test_a_confidential_client_must_use_basic(mock, client):
    answer = client.redeem(auth="post")

    assert_refused(mock, answer, "invalid_client", "auth_method_not_offered", "client_secret_post", status=401)


def test_a_public_client_must_use_pkce(mock):
    public = register(mock, "oneid", CLIENT_ID, secret=None)

    assert_sent_back(mock, public.authorize(pkce=None), "invalid_request", "pkce_required")
    assert public.claims()["aud"] == CLIENT_ID


def test_a_clients_web_origins_bound_who_may_read_its_answers(mock):
    public = register(mock, "oneid", CLIENT_ID, secret=None, web_origins=["https://app.example"])

    for origin, allowed in [("https://app.example", "https://app.example"), ("https://other.example", None)]:
        tokens = public.redeem(headers={"Origin": origin})
        data = public.userinfo(tokens.json()["access_token"], headers={"Origin": origin})
        assert [answer.headers.get("Access-Control-Allow-Origin") for answer in (tokens, data)] == [allowed] * 2


def test_state_is_required(mock, client):
    assert_sent_back(mock, client.authorize(state=None), "invalid_request", "missing_parameter", "state")


@pytest.mark.parametrize("state", ["a.b", "YQ==", "a b", "ü", "a\n", "https://app.test/?a=1&b=ü +%"])
def test_state_may_hold_only_letters_digits_hyphens_and_underscores(mock, client, state):
    assert_sent_back(mock, client.authorize(state=state), "invalid_request", "state_characters")
    assert client.authorize(state="aZ09-_").params.keys() == {"code", "state"}


@pytest.mark.parametrize(
    ("scope", "released"),
    [
        ("product:age_check", {}),
        ("profile", {"name": "Janet Davidson", "given_name": "Janet", "family_name": "Davidson"}),
        ("date_of_birth", {"birthdate": "1985-06-01"}),
        ("address", {"address": ADDRESS}),
        ("email", {"email": "janet.davidson@example.com"}),
        ("phone", {"phone_number": "+447700900123"}),
        ("age_over_18", {"age_over_18": True}),
    ],
)
def test_each_scope_releases_its_part_of_the_sandbox_user(mock, client, scope, released):
    data = userinfo(client, scope=f"openid {scope}")

    assert re.fullmatch(UUID, data.pop("sub"))
    assert data == released
    assert not any(step["warnings"] for step in mock.control("GET", "flows")[0]["steps"])


def test_a_person_has_one_subject_for_every_client(mock, client):
    assert client.claims()["sub"] == register(mock, "oneid", CLIENT_ID).claims()["sub"] == userinfo(client)["sub"]
    assert client.claims()["sub"] != client.claims(user="ada")["sub"]


@pytest.mark.parametrize(("days_after_birthday", "adult"), [(2, True), (-2, False)])
def test_age_over_18_is_worked_out_from_the_birth_date(mock, client, days_after_birthday, adult):
    today = datetime.now(UTC).date()
    born = date(today.year - 18, today.month, 1) + timedelta(today.day - 1 - days_after_birthday)
    mock.control("PUT", "users/young", {"birthdate": born.isoformat()})

    assert userinfo(client, user="young")["age_over_18"] is adult


def test_the_fraud_claim_has_two_scores_and_six_flags_that_a_user_can_change(mock, client):
    mock.control("PUT", "users/victim", {"claims": {"fraud": {"nationalSIRAVictim": True}}})

    fraud = userinfo(client, scope="openid fraud")["fraud"]

    assert userinfo(client, user="victim")["fraud"] == fraud | {"nationalSIRAVictim": True} != fraud
    assert fraud.pop("activityHistoryScore") in range(5)
    assert fraud.pop("identityFraudScore") in range(4)
    assert {name: type(value) for name, value in fraud.items()} == {
        "searchPerformed": bool,
        "nationalSIRAFraud": bool,
        "nationalSIRAVictim": bool,
        "disclosureOfDeathRegistrationInformationMatch": bool,
        "amberhillMatch": bool,
        "noMatch": bool,
    }


@pytest.mark.parametrize(
    ("scenario", "detail"),
    [
        ("oneid-user-cancelled", "UserCancelled"),
        ("oneid-bank-denied", "RequestDenied"),
        ("oneid-session-expired", "SessionExpired"),
        ("oneid-session-not-found", "SessionNotFound"),
        ("oneid-id-scan-document-not-found", "IDScanDocumentNotFound"),
        ("oneid-id-scan-flagged", "IDScanFlagged"),
        ("oneid-spam-guard", "SpamGuardBlocked"),
    ],
)
def test_a_denial_has_oneids_own_detail(client, scenario, detail):
    assert client.authorize(scenario=scenario, state="s1").params == {
        "error": "access_denied",
        "error_oneid": f"OneID.OIDC.Redirect.{detail}",
        "state": "s1",
    }


def test_every_error_redirect_has_the_same_three_parameters(client):
    assert client.authorize(response_type="token").params.keys() == {"error", "error_oneid", "state"}
