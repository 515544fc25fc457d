"""Users, clients and service providers that are added while the server runs."""

import pytest
import requests
from support import saml
from support.faults import problem
from support.oidc import REDIRECT_URI, Client

MINE = {"provider": "standard", "secret": "my-secret", "redirect_uris": [REDIRECT_URI]}


@pytest.mark.parametrize(
    ("kind", "key", "body", "change"),
    [
        ("users", "id", {"given_name": "Kim", "birthdate": "1980-05-06"}, {"given_name": "Kit"}),
        ("clients", "id", MINE, {"secret": "another"}),
        ("service-providers", "name", None, {"acs_url": "https://app.example/other"}),
    ],
)
def test_an_entry_is_created_read_replaced_and_deleted(mock, kind, key, body, change):
    path, body = f"{kind}/mine", body or saml.service_provider(name=None)
    problem(mock.request("GET", path), 404)

    assert mock.request("PUT", path, json=body).status_code == 201
    stored = mock.control("GET", path)
    assert stored.items() >= ({key: "mine"} | {name: body[name] for name in change}).items()
    assert stored in mock.control("GET", kind)

    assert mock.request("PUT", path, json=stored | change).status_code == 200
    assert mock.control("GET", path) == stored | change

    assert mock.request("DELETE", path).status_code == 204
    problem(mock.request("GET", path), 404)
    problem(mock.request("DELETE", path), 404)


def test_an_added_user_signs_in_until_deleted_and_the_default_user_stays(mock):
    client = Client(mock, "standard")
    mock.control("PUT", "users/kim%2Fø@example.com", {"given_name": "Kim", "claims": {"role": "admin"}})
    assert client.claims(user="kim/ø@example.com").items() >= {"given_name": "Kim", "role": "admin"}.items()
    assert client.claims()["given_name"] == "Ada"

    mock.control("DELETE", "users/kim%2Fø@example.com")
    assert client.authorize(user="kim/ø@example.com").answer.json()["error"] == "unknown_user"


def test_an_added_client_is_held_to_its_secret_and_redirect_uri(mock):
    mock.control("PUT", "clients/mine", MINE)
    client = Client(mock, "standard", "mine", "my-secret")
    assert client.claims()["aud"] == "mine"
    assert mock.refusal(client.redeem(auth=("mine", "wrong")))["code"] == "wrong_secret"
    elsewhere = client.authorize(redirect_uri="https://other.example/").answer
    assert mock.refusal(elsewhere)["code"] == "redirect_uri_not_registered"


def test_one_client_id_at_two_providers_needs_the_provider_named(mock):
    mock.control("PUT", "clients/mine", MINE)
    assert mock.request("PUT", "clients/mine", json=MINE | {"provider": "candescent"}).status_code == 201
    for method in ["GET", "DELETE"]:
        assert "provider" in problem(mock.request(method, "clients/mine"), 409)["detail"]
    mock.control("DELETE", "clients/mine", provider="standard")
    assert mock.control("GET", "clients/mine")["provider"] == "candescent"


def test_the_last_user_and_a_default_client_cannot_be_deleted(mock):
    *others, last = mock.control("GET", "users")
    for user in others:
        mock.control("DELETE", f"users/{user['id']}")
    assert "last user" in problem(mock.request("DELETE", f"users/{last['id']}"), 409)["detail"]
    client = Client(mock)
    assert "default client" in problem(mock.request("DELETE", f"clients/{client.id}"), 409)["detail"]
    assert client.claims()["given_name"] == last["given_name"]


def test_the_list_of_clients_has_the_default_ones(mock):
    listed = {(each["provider"], each["id"], each["secret"]) for each in mock.control("GET", "clients")}
    providers = mock.control("GET", "info")["providers"]
    assert listed == {(name, each["client_id"], each["client_secret"]) for name, each in providers.items()}


def test_an_added_service_provider_can_be_launched(mock):
    saml.register(mock)
    assert saml.ACS_URL in [each["acs_url"] for each in mock.control("GET", "info")["saml"]["service_providers"]]
    answer = requests.get(f"{mock.url}/saml/launch", params={"sp": saml.NAME}, timeout=30)
    assert mock.flow(answer)["outcome"] == "completed"


@pytest.mark.parametrize(
    ("path", "body", "field", "words"),
    [
        ("users/kim", {"emial": "x"}, "emial", "Did you mean `email`"),
        ("users/kim", {"birthdate": "1990-02-30"}, "birthdate", "1990-02-30"),
        ("users/kim", {"accounts": [{"nickname": "A", "number": 1}]}, "accounts.0.number", "string"),
        ("users/kim", {"id": "other"}, "id", "kim"),
        ("clients/mine", MINE | {"provider": "plade"}, "provider", "nearest: plaid"),
        ("clients/mine", MINE | {"redirect_uris": ["https://*.example/"]}, "redirect_uris.0", "wildcard"),
        ("clients/mine", {"provider": "candescent"}, "secret", "no public clients"),
        ("service-providers/mine", {"entity_id": "e", "acs_url": "javascript:1"}, "acs_url", "http"),
    ],
)
def test_a_bad_entry_is_refused_with_its_field_and_not_stored(mock, path, body, field, words):
    refusal = problem(mock.request("PUT", path, json=body))
    assert refusal["field"] == field
    assert words in refusal["detail"]
    problem(mock.request("GET", path), 404)
