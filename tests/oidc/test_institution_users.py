from datetime import datetime

import pytest
import requests
from support.oidc import TRANSACTION_ID, Client, assert_cause, bearer, decode, succeeded, warnings

ALWAYS = {
    "institutionUserId": str,
    "institutionId": str,
    "institutionUserType": str,
    "userId": str,
    "userName": str,
    "failedLoginCount": int,
    "failedPasswordResetCount": int,
    "additionalInfo": dict,
}


@pytest.fixture
def client(mock):
    return Client(mock)


@pytest.fixture
def token(client):
    return client.tokens()["access_token"]


def assert_error(answer, status, code):
    assert (answer.status_code, answer.json()["code"]) == (status, code)
    assert answer.json().keys() == {"code", "message"}


@pytest.mark.parametrize("environment", ["stage", "prd"])
def test_the_user_is_found_by_subject_or_by_the_token_alone(mock, client, environment):
    tokens = client.tokens()
    subject = decode(tokens["id_token"])[1]["sub"]
    url = f"{mock.url}/digitalbanking/{environment}/v1/institution-users"
    headers = bearer(tokens["access_token"]) | {"transactionId": TRANSACTION_ID}

    user = succeeded(requests.get(f"{url}/{subject}", headers=headers))

    assert user["institutionUserId"] == subject
    assert succeeded(requests.get(url, headers=headers)) == user


def test_a_full_record_has_every_documented_field(client, token):
    user = succeeded(client.resource(token))

    [customer] = user.pop("institutionCustomers")
    assert {name: type(value) for name, value in customer.items()} == {
        "institutionCustomerId": str,
        "memberNumber": str,
        "customerType": str,
        "primary": bool,
    }
    times = [datetime.fromisoformat(user.pop(name)) for name in ("registrationDateTime", "lastLoginDateTime")]
    assert times[0] < times[1]
    assert {name: type(user.pop(name)) for name in ALWAYS} == ALWAYS
    assert user == {
        "institutionUserRole": "PRIMARY",
        "firstName": "Ada",
        "middleName": "Q",
        "lastName": "Example",
        "fullName": "Ada Example",
        "email": "ada@example.com",
        "birthDate": "1990-01-15",
        "userStatus": {"active": True, "registered": True},
    }


def test_what_is_not_known_is_left_out(client):
    token = client.tokens(user="minimal")["access_token"]

    user = succeeded(client.resource(token, params={"$expand": "contactMethods,postalAddresses"}))

    assert user.keys() >= ALWAYS.keys()
    assert not user.keys() & {"firstName", "middleName", "lastName", "fullName", "email", "birthDate"}
    assert (user["contactMethods"], user["postalAddresses"], user["additionalInfo"]) == ([], [], {"entry": []})


def test_the_users_type_and_attributes_come_from_their_record(mock, client, token):
    mock.control("PUT", "users/firm", {"user_type": "business", "attributes": {"branch": "42"}})

    user = succeeded(client.resource(client.tokens(user="firm")["access_token"]))

    assert user["institutionUserType"] == "BUSINESS"
    assert user["additionalInfo"] == {"entry": [{"key": "branch", "value": "42"}]}
    assert succeeded(client.resource(token))["institutionUserType"] == "RETAIL"


def test_expand_adds_contact_methods(client, token):
    user = succeeded(client.resource(token, params={"$expand": "contactMethods"}))

    methods = user["contactMethods"]
    assert "postalAddresses" not in user
    assert [(each["protocol"], each["contactMethodType"], each["contactInfo"]) for each in methods] == [
        ("SMS", "HOME_CELLPHONE", "+15555550100"),
        ("VOICE", "HOME_CELLPHONE", "+15555550100"),
        ("EMAIL", "PERSONAL_EMAIL", "ada@example.com"),
    ]
    assert len({each["id"] for each in methods}) == 3
    assert {type(each[flag]) for each in methods for flag in ("activated", "validated", "primary")} == {bool}


@pytest.mark.parametrize(
    "query",
    [
        "$expand=postalAddresses",
        "%24expand=contactMethods%2CpostalAddresses",
        "$expand=contactMethods&$expand=postalAddresses",
    ],
)
def test_expand_adds_postal_addresses_however_it_is_written(client, token, query):
    assert succeeded(client.resource(token, f"?{query}"))["postalAddresses"] == [
        {
            "streetAddress1": "1 Sample Street",
            "city": "Anytown",
            "state": "CA",
            "postalCode": "90000",
            "country": "US",
            "postalAddressType": "PHYSICAL_HOME_ADDRESS",
            "primary": True,
        }
    ]


@pytest.mark.parametrize("query", ["$expand=accounts", "expand=contactMethods"])
def test_a_bad_query_parameter_is_refused(mock, client, token, query):
    answer = client.resource(token, f"?{query}")

    assert_error(answer, 400, "ISR_11008")
    assert_cause(mock, answer, "bad_query", query)


@pytest.mark.parametrize(("sent", "words"), [(None, "is missing"), ("12345", "is not a UUID")])
def test_a_bad_transaction_id_is_a_warning_and_under_strict_a_refusal(mock, client, token, start_mock, sent, words):
    strict = Client(start_mock("--strict"))
    strict_token = strict.tokens()["access_token"]

    tolerated = client.resource(token, headers={"transactionId": sent})
    refused = strict.resource(strict_token, headers={"transactionId": sent})

    assert tolerated.status_code == 200
    assert words in warnings(mock, tolerated)["transaction_id"]
    assert_error(refused, 400, "ISR_11005")
    assert strict.resource(strict_token).status_code == 200


def test_no_token_differs_from_a_bad_one(client):
    assert_error(client.resource(None), 401, "ISR_11001")
    assert_error(client.resource("made-up"), 401, "ISR_11002")


def test_an_expired_token_is_refused(mock, client, token):
    mock.advance(1800)

    answer = client.resource(token)

    assert_error(answer, 401, "ISR_11002")
    assert_cause(mock, answer, "access_token_expired", "access tokens live 1800 s")


def test_another_users_id_is_forbidden_and_an_unknown_one_is_not_found(client, token):
    assert_error(client.resource(token, "/" + client.claims(user="zoe")["sub"]), 403, "ISR_11003")
    assert_error(client.resource(token, "/" + "0" * 32), 404, "ISR_10001")


def test_a_server_error_has_the_apis_own_code(client):
    assert_error(client.resource(client.tokens(scenario="userinfo-500")["access_token"]), 500, "ISR_99999")
