"""Users as people name and describe them, and lists of users."""

import unicodedata

import pytest
from support.faults import eventually
from support.oidc import Client, warnings

KIM = {"id": "kim", "email": "kim@example.com", "preferred_username": "k.lee"}
RENE = {"id": "rené", "email": "rené@example.com"}


def ids(mock, **params):
    return [user["id"] for user in mock.control("GET", "users", **params)]


def signed_in(mock, **params):
    answer = Client(mock, "standard").authorize(**params).answer
    return mock.flow(answer)["user"], warnings(mock, answer)


def test_a_list_adds_and_replaces_until_a_reset(mock):
    before = ids(mock)
    stored = mock.control("POST", "users", [KIM, {"id": "ada", "given_name": "Adele"}])
    assert stored == {"added": 1, "replaced": 1, "warnings": []}
    assert (ids(mock), ids(mock, limit=2)) == ([*before, "kim"], before[:2])
    assert Client(mock).claims()["given_name"] == "Adele"
    mock.control("POST", "reset")
    assert ids(mock) == before


@pytest.mark.parametrize(
    ("entry", "field"),
    [({}, "1.id"), (KIM, "1.id"), ({"id": "a", "birthdate": "x"}, "1.birthdate"), ({"id": "a", "dob": ""}, "1.dob")],
)
def test_one_bad_entry_stores_none(mock, entry, field):
    answer = mock.request("POST", "users", json=[KIM, entry])
    assert (answer.status_code, answer.json()["field"]) == (400, field)
    assert "kim" not in ids(mock)


@pytest.mark.parametrize("body", [KIM, [["kim"]], None])
def test_a_body_that_is_no_list_of_objects_is_refused(mock, body):
    assert "not a JSON list of objects" in mock.request("POST", "users", json=body).json()["detail"]


@pytest.mark.parametrize(
    ("name", "user"),
    [
        ("Kim", "kim"),
        ("kim ", "kim"),
        ("\u00a0KIM@example.com\u200b", "kim"),
        ("K.Lee", "kim"),
        (unicodedata.normalize("NFD", "rené"), "rené"),
        ("RENÉ@example.com", "rené"),
    ],
)
def test_a_name_fits_its_one_user_however_it_is_typed(mock, name, user):
    mock.control("POST", "users", [KIM, RENE])
    assert signed_in(mock, login_hint=name) == signed_in(mock, user=name) == (user, {})
    assert mock.control("POST", "launches", {"provider": "candescent", "user": name})["user"] == user
    assert mock.control("POST", "armed", {"scenario": "bad-nonce", "user": name})["user"] == user
    assert {flow["user"] for flow in mock.control("GET", "flows", user=name)} == {user}


def test_a_name_that_fits_two_is_never_settled_in_silence(mock):
    stored = mock.control("POST", "users", [KIM, {"id": "Kim", "email": KIM["email"]}])
    assert len(stored["warnings"]) == 2
    assert signed_in(mock, login_hint="Kim") == ("Kim", {})
    user, notes = signed_in(mock, login_hint="KIM")
    assert user == "ada"
    assert 'fits both "kim" and "Kim"' in notes["unknown_login_hint"]
    user, notes = signed_in(mock, login_hint=KIM["email"])
    assert (user, list(notes)) == ("kim", ["ambiguous_login_hint"])


def test_a_path_never_reaches_a_user_by_a_loose_name(mock):
    assert mock.request("DELETE", "users/ADA").status_code == 404
    assert "ada" in ids(mock)


def test_a_twin_that_is_put_on_purpose_gets_no_warning_and_leaves_no_trace(start_mock):
    mock = start_mock(config='[[users]]\nid = "kim"\nemail = "kim@example.com"\nhost_id = "7"')
    mock.control("PUT", "users/twin", {"email": "kim@example.com", "host_id": "7", "preferred_username": "kim"})
    assert signed_in(mock, user="twin") == ("twin", {})
    assert signed_in(mock, login_hint="Kim") == ("kim", {})
    (mock.folder / "mockidp.toml").write_text('[[users]]\nid = "kim"\nemail = "kim@example.com"\nhost_id = "7"\n\n')
    eventually(lambda: "reloaded" in mock.log())
    mock.control("DELETE", "users/twin")
    assert signed_in(mock, login_hint="kim@example.com") == ("kim", {})
    assert "warn" not in mock.log().lower()


def test_an_empty_field_is_left_out_wherever_the_user_comes_from(start_mock):
    blank = {"given_name": "", "family_name": "Lee", "email": "", "phone_number": " ", "preferred_username": ""}
    blank |= {"birthdate": "", "host_id": ""}
    config = "".join(f'{key} = "{value}"\n' for key, value in blank.items())
    mock = start_mock(config=f'[[users]]\nid = "config"\n{config}address = {{ locality = "" }}')
    blank["address"] = {"locality": ""}
    mock.control("PUT", "users/put", blank)
    mock.control("POST", "users", [blank | {"id": "post"}])
    client = Client(mock, "standard")
    for user in ["config", "put", "post"]:
        claims = client.userinfo(client.tokens(user=user)["access_token"]).json()
        del claims["sub"], claims["updated_at"]
        assert claims == {"name": "Lee", "family_name": "Lee", "preferred_username": user}


@pytest.mark.parametrize(
    ("path", "body", "meant"),
    [
        ("users/kim", {"first_name": "x"}, "given_name"),
        ("users/kim", {"lastName": "x"}, "family_name"),
        ("users/kim", {"city": "x"}, "address.locality"),
        ("users/kim", {"postal_code": "x"}, "address.postal_code"),
        ("users/kim", {"address": {"city": "x"}}, "locality"),
        ("users/kim", {"dob": "x"}, "birthdate"),
        ("users/kim", {"name": "x"}, None),
        ("users/kim", {"roles": []}, None),
        ("users/kim", {"user_type": "admin"}, None),
        ("clients/app", {"client_id": "x"}, "id"),
        ("clients/app", {"client_secret": "x"}, "secret"),
        ("clients/app", {"scope": "x"}, None),
    ],
)
def test_an_unknown_key_gets_the_right_guess_or_none(mock, path, body, meant):
    detail = mock.request("PUT", path, json=body).json()["detail"]
    assert f"Did you mean `{meant}`?" in detail if meant else "Did you mean" not in detail
    assert "Valid here: " in detail
