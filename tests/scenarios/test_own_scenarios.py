"""A folder of the user's own scenarios, edits while the server runs, and `mockidp scenarios`."""

import json

import pytest
from support.faults import eventually
from support.mock import ROOT, run
from support.oidc import Client


def branch(code):
    return f'description = "Adds a branch."\n\n[[faults]]\nat = "id_token"\nset = {{ branch = "{code}" }}\n'


MISSPELT = branch("x").replace("set =", "sett =")


@pytest.fixture
def folder(tmp_path):
    own = tmp_path / "own"
    own.mkdir()
    (own / "branch.toml").write_text(branch("first"))
    return own


def save(path, text):
    """In one step, so that the server never reads half of it."""
    draft = path.with_name(".draft")
    draft.write_text(text)
    draft.replace(path)


def reload_error(mock):
    return mock.control("GET", "info")["reload_error"]


def test_own_scenarios_are_listed_can_include_and_replace_built_in_ones(start_mock, folder):
    (folder / "both.toml").write_text('include = ["branch", "bad-state"]\n')
    (folder / "bad-nonce.toml").write_text(branch("replaced"))
    (folder / "notes.txt").write_text("not a scenario")
    (folder / ".#branch.toml").write_text("an editor's draft")
    mock = start_mock("--scenario-dir", folder)
    client = Client(mock)

    visit = client.authorize(scenario="both")
    assert visit.params["state"] == "not-the-one-you-sent"
    assert client.verify(client.redeem(visit).json()["id_token"])["branch"] == "first"
    assert client.claims(scenario="bad-nonce", nonce="n").items() >= {"nonce": "n", "branch": "replaced"}.items()
    own = {each["name"]: each for each in mock.control("GET", "scenarios") if not each["built_in"]}
    assert own.keys() == {"bad-nonce", "both", "branch"}
    assert own["both"]["uses"] == ["state"]


def test_a_request_that_names_a_scenario_is_warned_of_the_faults_that_need_arming(start_mock, folder):
    (folder / "mixed.toml").write_text('include = ["branch", "jwks-unavailable"]\n')
    mock = start_mock("--scenario-dir", folder)
    (warning,) = mock.flow(Client(mock, "credicorp").authorize(scenario="mixed").answer)["steps"][0]["warnings"]
    assert warning["cause"].startswith("the fault at jwks cannot act")


def test_an_edit_to_the_folder_takes_effect_and_a_broken_one_leaves_the_last_good_version(start_mock, folder):
    mock = start_mock("--scenario-dir", folder, "--scenario", "branch")
    client = Client(mock)
    begun_before = client.authorize()

    save(folder / "branch.toml", branch("second"))
    eventually(lambda: client.claims()["branch"] == "second")
    assert client.verify(client.redeem(begun_before).json()["id_token"])["branch"] == "first"

    save(folder / "branch.toml", MISSPELT)
    error = eventually(lambda: reload_error(mock))
    assert "branch.toml:5: unknown key `sett`. Did you mean `set`?" in error
    eventually(lambda: "Did you mean `set`?" in mock.log())
    assert client.claims(scenario="branch")["branch"] == "second"

    save(folder / "added.toml", branch("new"))
    save(folder / "branch.toml", branch("third"))
    eventually(lambda: reload_error(mock) is None)
    assert [client.claims(scenario=name)["branch"] for name in ["branch", "added"]] == ["third", "new"]

    (folder / "added.toml").unlink()
    eventually(lambda: client.authorize(scenario="added").answer.status_code == 400)


def test_an_edit_to_the_config_takes_effect_and_a_broken_one_leaves_the_last_good_version(start_mock):
    user = '[[users]]\nid = "kim"\ngiven_name = "{}"\n'
    mock = start_mock(config=user.format("Kim"))
    client = Client(mock)
    mock.control("PUT", "users/added", {"given_name": "Added"})
    begun_before = client.authorize()

    save(mock.folder / "mockidp.toml", user.format("Kimberly"))
    eventually(lambda: client.claims()["given_name"] == "Kimberly")
    assert client.redeem(begun_before).status_code == 200
    assert client.claims(user="added")["given_name"] == "Added"

    save(mock.folder / "mockidp.toml", user.format("Kit") + 'emial = "kit@example.com"\n')
    assert "mockidp.toml:4: unknown key `emial`" in eventually(lambda: reload_error(mock))
    assert client.claims()["given_name"] == "Kimberly"

    save(mock.folder / "mockidp.toml", user.format("Kit"))
    eventually(lambda: reload_error(mock) is None)
    assert client.claims()["given_name"] == "Kit"


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["--scenario", "bad-nonse"], "nearest: bad-nonce"),
        (["--scenario-dir", "absent"], "cannot read the scenario folder"),
        (["--scenario-dir", "own"], "broken.toml:5: unknown key `sett`"),
    ],
)
def test_the_server_does_not_start_with_a_bad_choice_or_folder(folder, args, words):
    (folder / "broken.toml").write_text(MISSPELT)
    done = run("serve", "--port", 0, "--console-port", 0, *args, cwd=folder.parent, timeout=30)
    assert done.returncode == 2
    assert words in done.stderr


def test_the_list_has_every_scenario_and_can_be_kept_to_one_provider(folder):
    names = [path.stem for path in (ROOT / "scenarios").glob("*.toml")] + ["branch"]
    listing = run("scenarios", "--scenario-dir", folder, cwd=folder.parent).stdout
    assert set(names) <= set(listing.split())
    assert "Adds a branch." in listing

    listed = json.loads(run("scenarios", "--provider", "oneid", "--json", cwd=folder.parent).stdout)
    assert {"oneid-under-18", "bad-nonce"} <= {each["name"] for each in listed}
    assert all("oneid" in each["providers"] for each in listed)


def test_what_show_prints_is_a_file_to_start_from(folder):
    shown = run("scenarios", "show", "token-429", cwd=folder.parent).stdout
    assert (ROOT / "scenarios/token-429.toml").read_text() in shown
    (folder / "copy.toml").write_text(shown)
    assert run("scenarios", "validate", folder / "copy.toml", cwd=folder.parent).returncode == 0


@pytest.mark.parametrize(
    ("args", "words"), [(["show", "token-492"], "nearest: token-429"), (["--provider", "plade"], "nearest: plaid")]
)
def test_a_misspelt_name_on_the_command_line_gets_the_nearest(tmp_path, args, words):
    done = run("scenarios", *args, cwd=tmp_path)
    assert done.returncode == 2
    assert words in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_validate_passes_good_files_however_they_were_saved(folder, encoding):
    (folder / "saved.toml").write_text(branch("é"), encoding=encoding, newline="\r\n")
    done = run("scenarios", "validate", folder, cwd=folder.parent)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MISSPELT, "broken.toml:5: unknown key `sett`. Did you mean `set`?"),
        ('expect = "rejct"', "broken.toml:1: unknown value `rejct`. Did you mean `reject`?"),
        ('[[faults]]\nat = "code"\n\ndelay = 1', "broken.toml:4: faults.0.delay: this verb does nothing here"),
        ('[faults]\nat = "code"\nage = 1', "[[faults]]"),
        ('include = ["bad-nonse"]', "nearest: bad-nonce"),
        ('include = ["broken"]', "it includes itself: broken > broken"),
        ("", "broken.toml:1: faults: there are none"),
        ('expect = "accept"\nexpect_on = { plade = "accept" }', "nearest: plaid"),
        ('name = "other"', "named by the file"),
    ],
)
def test_validate_names_the_file_the_line_and_the_cause(folder, text, words):
    (folder / "broken.toml").write_text(text)
    done = run("scenarios", "validate", folder, cwd=folder.parent)
    assert done.returncode == 2
    assert words in done.stderr
