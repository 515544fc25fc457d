"""Users from a file. The unit tests in `config/users_file` cover each way of saving one."""

import csv
import json

import pytest
from support.faults import eventually
from support.mock import run
from support.oidc import Client, decode

PEOPLE = "Test users;;\r\n;;\r\nID;First Name;DOB\r\n00417;Zoë;15.01.1990\r\n00418;;\r\n"


def ids(mock):
    return [user["id"] for user in mock.control("GET", "users")]


def test_a_spreadsheets_users_sign_in_in_place_of_the_samples(start_mock, tmp_path):
    (tmp_path / "people.csv").write_bytes(PEOPLE.encode("cp1252"))
    mock = start_mock("--users", "people.csv")
    claims = Client(mock).claims(login_hint="00417")
    assert (claims["preferred_username"], claims["given_name"], claims["birthday"]) == ("00417", "Zoë", "1990-01-15")
    assert "given_name" not in Client(mock).claims(login_hint="00418")
    assert ids(mock) == ["00417", "00418"]


@pytest.mark.parametrize(
    ("config", "env"),
    [
        ('[server]\nusers_file = "people.json"', {}),
        ('users_file = "people.json"', {}),
        ("", {"MOCKIDP_USERS": "idp/people.json"}),
        ("", {"MOCKIDP_USERS_FILE": "idp/people.json"}),
    ],
)
def test_a_key_names_the_file_from_the_configs_folder_and_a_variable_from_the_working_one(mock, tmp_path, config, env):
    (tmp_path / "idp").mkdir()
    (tmp_path / "idp/people.json").write_text(json.dumps([{"id": 1001, "email": "kim@example.com"}]))
    (tmp_path / "idp/idp.toml").write_text(config)
    done = run("token", "--config=idp/idp.toml", "--state-dir", mock.folder / ".mockidp", cwd=tmp_path, env=env)
    assert decode(done.stdout)[1]["email"] == "kim@example.com", done.stderr


def test_an_edit_applies_while_running_and_a_broken_one_keeps_the_last_good_users(start_mock, tmp_path):
    people = tmp_path / "people.csv"
    people.write_text("id\nkim\n")
    mock = start_mock("--users=people.csv", config='[[users]]\nid = "first"')
    mock.control("PUT", "users/added", {})
    people.write_text("id\nlee\nmax\n")
    eventually(lambda: ids(mock) == ["first", "lee", "max", "added"])

    for breakage, words in [
        (lambda: people.write_text("id,dob\nnew,\nlee,03/04/1990\n"), 'people.csv: row 3, column "dob"'),
        (lambda: people.write_text("id\nfirst\n"), 'an earlier user has "first" too'),
        (lambda: people.write_text(""), "it holds no users"),
        (people.unlink, "the users file: cannot read people.csv"),
    ]:
        breakage()
        eventually(lambda words=words: words in mock.log())
        assert ids(mock) == ["first", "lee", "max", "added"]
    people.write_text("id\nkim\n")
    eventually(lambda: ids(mock) == ["first", "kim", "added"])


def test_what_pythons_csv_writes_is_read_cell_for_cell(start_mock, tmp_path):
    rows = [[f"{n:06}", f'Kim "{n}", Jr; \t| é', f"{n} Way\nFlat 2"] for n in range(3000)]
    with (tmp_path / "people.txt").open("w", encoding="utf-16", newline="") as file:
        csv.writer(file, dialect="excel-tab").writerows([["id", "given_name", "street"], *rows])
    users = start_mock("--users=people.txt").control("GET", "users")
    assert [[user["id"], user["given_name"], user["address"]["street_address"]] for user in users] == rows


def test_users_who_share_a_value_get_a_warning_at_load(start_mock, tmp_path):
    (tmp_path / "people.csv").write_text("id,email,host_id,username\nlee,Kim@Example.com,,\nmax,,7,\nzed,,,kim\nLee\n")
    log = start_mock("--users=people.csv", config='[[users]]\nid = "kim"\nemail = "kim@example.com"\nhost_id = "7"').log
    eventually(lambda: '"lee" and "Lee" have the same id but for its case' in log())
    assert '"kim" and "lee" have the same email, "kim@example.com"' in log()
    assert '"kim" and "max" have the same host_id, "7"' in log()
    assert '"kim" and "zed" have the same preferred_username' in log()
    assert log().count("have the same") == 4
