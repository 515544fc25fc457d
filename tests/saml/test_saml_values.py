"""Attributes with several values, and NameIDs that match their format, as python3-saml reads them."""

import pytest
import saml_reading as reading
from support import saml
from support.faults import eventually
from support.mock import run

EMAIL = "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress"
TRANSIENT = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient"


def signed_in(mock, **params):
    return reading.accepted_by_python3_saml(reading.python3_saml_settings(mock), saml.launch(mock, **params))


def test_a_list_is_one_attribute_with_several_values(start_mock):
    config = saml.service_provider_toml() + 'attributes = { groups = ["a", "b"] }\n'
    mock = start_mock(config=config + '[[users]]\nid = "kim"\nattributes = { roles = ["<x>", "y"], tier = "1" }\n')

    attributes = signed_in(mock).get_attributes()

    assert [attributes[name] for name in ("groups", "roles", "tier")] == [["a", "b"], ["<x>", "y"], ["1"]]


def test_an_email_format_gives_the_email_or_says_that_there_is_none(start_mock):
    users = '[[users]]\nid = "kim"\nemail = "kim@example.com"\n[[users]]\nid = "lee"\nhost_id = "L1"\n'
    mock = start_mock(config=f'[saml]\nname_id_format = "{EMAIL}"\n{users}{saml.service_provider_toml()}')

    kim, lee = signed_in(mock, user="kim"), signed_in(mock, user="lee")

    assert (kim.get_nameid(), kim.get_nameid_format()) == ("kim@example.com", EMAIL)
    assert (lee.get_nameid(), lee.get_nameid_format().split(":")[-1]) == ("L1", "unspecified")
    eventually(lambda: "no email address" in mock.log())


def test_a_transient_name_id_is_new_each_time(start_mock):
    mock = start_mock(config=f'[saml]\nname_id_format = "{TRANSIENT}"\n{saml.service_provider_toml()}')
    assert signed_in(mock).get_nameid() != signed_in(mock).get_nameid()


@pytest.mark.parametrize("user", [{"attributes": {"number": 12.10}}, {"claims": {"number": [2**64]}}])
def test_a_number_that_would_lose_digits_is_refused(mock, user):
    answer = mock.request("PUT", "users/kim", json=user)
    assert (answer.status_code, "in quotes" in answer.json()["detail"]) == (400, True)


def test_long_numbers_that_fit_and_digits_in_text_are_kept(mock):
    claims = {"most": 2**64 - 1, "least": -(2**63), "text": f'\\" {2**70} "\\', "then": str(2**70)}
    assert mock.control("PUT", "users/kim", {"claims": claims})["claims"] == claims


def test_a_users_file_with_a_number_that_would_lose_digits_is_refused(tmp_path):
    (tmp_path / "users.json").write_text(f'[{{"id": "kim", "claims": {{"number": {2**70}}}}}]')
    done = run("token", "--ephemeral", "--users", "users.json", cwd=tmp_path)
    assert (done.returncode, f"{2**70} would lose digits" in done.stderr) == (2, True), done.stderr
