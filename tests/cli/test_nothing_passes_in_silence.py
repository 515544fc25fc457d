"""Files that are passed over, scenarios that cannot act, a config that vanishes, and writes that fail."""

import base64
import resource
import signal
import stat
import subprocess

import pytest
import requests
from support import saml
from support.faults import arm, eventually
from support.mock import BINARY, environment, run
from support.oidc import decode

SOUND = '[[faults]]\nat = "token"\nstatus = 500\n'


def files_in(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def run_with_little_room(*args, cwd, room, stdout=subprocess.PIPE):
    """Runs a command that cannot make a file larger than `room` bytes, as on a disk that is nearly full."""

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    options = {"cwd": cwd, "env": environment(), "stdout": stdout, "stderr": subprocess.PIPE, "text": True}
    return subprocess.run([BINARY, *args], preexec_fn=limit, timeout=120, check=False, **options)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (SOUND + "share = 0", 4, "never acts"),
        ('[[faults]]\nat = "authorize"\nerror = "access_denied"\nattempts = [1, 2]', 4, "attempt 2 never comes"),
        ('[[faults]]\nat = "saml_post"\nstatus = 500\nattempts = [3]', 4, "attempt 3 never comes"),
        ('uses = ["nonse"]\n' + SOUND, 1, "nearest: nonce"),
        ('[[faults]]\nat = "user"\nset = { birthdate = "yesterday" }', 3, "no valid user"),
        ('[[faults]]\nat = "user"\nset = { accounts = "none" }', 3, "no valid user"),
        ('[[faults]]\nat = "user"\nset = { host_id = "a-b" }', 3, "the config would refuse"),
        ('[[faults]]\nat = "token"\ndelay = 0', 3, "no delay"),
        ('[[faults]]\nat = "code"\nage = 0', 3, "nothing older"),
        ('providers = ["plaid"]\n' + SOUND * 2 + 'providers = ["oneid"]', 8, "never acts"),
        (SOUND + '[[faults]]\nat = "id_token"\nsign = "none"', 5, "no flow comes this far"),
        (SOUND + '[[faults]]\nat = "userinfo"\nstatus = 500', 5, "fails every token request"),
        ('[[faults]]\nat = "authorize"\nerror = "access_denied"\n' + SOUND, 5, "fails every authorize request"),
        (SOUND + 'connection = "reset"', 3, "no status is sent"),
    ],
)
def test_validate_names_what_cannot_act_and_still_loads_it(tmp_path, text, line, words):
    (tmp_path / "doubtful.toml").write_text(text)
    done = run("scenarios", "validate", "doubtful.toml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert f"warning: doubtful.toml:{line}: " in done.stdout
    assert words in done.stdout
    assert "is valid" not in done.stdout


def test_what_a_scenario_folder_passes_over_is_named_at_start_on_a_reload_and_by_validate(start_mock, tmp_path):
    own = tmp_path / "own"
    (own / "more").mkdir(parents=True)
    for name in ["a.toml", "b.toml.txt", "c.yaml", "more/d.toml", "README.md", ".a.toml.swp", "a.toml~"]:
        (own / name).write_text(SOUND + "share = 0")
    named = "b.toml.txt, c.yaml, more/ was passed over"
    assert named in run("scenarios", "validate", "own", cwd=tmp_path).stdout
    assert named in run("scenarios", "--scenario-dir", "own", cwd=tmp_path).stderr

    mock = start_mock("--scenario-dir", "own", "--seed", "s")
    eventually(lambda: named in mock.log() and "a.toml:4: faults.0.share" in mock.log())
    (own / "e.json").write_text("{}")
    eventually(lambda: "e.json" in mock.log())


@pytest.mark.parametrize("name", ["Mockidp.toml", "mockidp.toml.txt", "mockidp.yaml", "mock-idp.toml", ".mockidp.toml"])
def test_a_config_with_nearly_the_right_name_is_named(tmp_path, name):
    (tmp_path / name).write_text("")
    (tmp_path / "mockidp.log").write_text("")
    is_the_config = (tmp_path / "mockidp.toml").exists()  # On a file system that ignores case.
    assert (f"and {name} was passed over" in run("scenarios", cwd=tmp_path).stderr) != is_the_config
    (tmp_path / "mockidp.toml").write_text("")
    assert run("scenarios", cwd=tmp_path).stderr == ""


def test_a_variable_with_nearly_a_flags_name_is_named_and_others_are_not(tmp_path):
    variables = {"MOCKIDP_SCENARO": "bad-nonce", "MOCKIDP_BIN": "x", "MOCKIDP_SERVICE_HOST": "x", "MOCKIDP_PORT": "1"}
    (line,) = run("scenarios", cwd=tmp_path, env=variables).stderr.splitlines()
    assert "MOCKIDP_SCENARO was passed over. Did you mean MOCKIDP_SCENARIO?" in line


def test_an_unknown_default_user_and_a_minted_fault_without_effect_get_warnings(tmp_path):
    (tmp_path / "mockidp.toml").write_text('[providers.standard]\ndefault_user = "zeo"')
    done = run("token", "--seed", "s", "--scenario", "missing-nonce", cwd=tmp_path)
    assert done.returncode == 0
    assert 'providers.standard.default_user: unknown user "zeo"; nearest: zoe' in done.stderr
    assert "there is no nonce to remove" in done.stderr


@pytest.mark.parametrize(
    ("scenario", "is_idle"),
    [("refresh-changes-sub", True), ("expired-access-token", True), ("alg-none", False), ("happy-path", False)],
)
def test_a_printed_token_that_its_scenario_left_sound_comes_with_a_warning(shared_mock, scenario, is_idle):
    done = run("token", "--provider", "credicorp", "--scenario", scenario, cwd=shared_mock.folder)
    assert done.returncode == 0, done.stderr
    assert ("changed nothing" in done.stderr) == is_idle


@pytest.mark.parametrize(
    "users",
    [
        '[{"id": "kim", "claims": {"tier": 1, "tier": 2}}]',
        'id;claims\nkim;{"tier": 1, "tier": 2}',
        'id;claims.plan\nkim;{"tier": 1, "tier": 2}',
    ],
)
def test_a_key_that_a_users_file_repeats_is_refused(tmp_path, users):
    (tmp_path / "users").write_text(users)
    done = run("token", "--ephemeral", "--users", "users", cwd=tmp_path)
    assert (done.returncode, 'the key "tier" is given a second time' in done.stderr) == (2, True), done.stderr


def test_a_key_that_a_control_call_repeats_is_named(mock):
    answer = mock.request("POST", "armed", data='{"scenario": "bad-nonce", "scenario": "token-500"}')
    assert answer.json()["scenario"] == "token-500"
    eventually(lambda: 'the key "scenario" is given a second time' in mock.log().replace('\\"', '"'))
    answer = mock.request("POST", "users", data='[{"id": "kim", "id": "lee"}]')
    assert (answer.status_code, 'the key "id"' in answer.json()["detail"]) == (400, True)


def test_a_long_number_in_a_claim_keeps_its_digits(shared_mock):
    digits = "12345678901234567890123"
    done = run("token", "--provider", "credicorp", "--claim", f"n={digits}", cwd=shared_mock.folder)
    assert decode(done.stdout)[1]["n"] == digits
    done = run("token", "--claim", f"n=[{digits}]", cwd=shared_mock.folder)
    assert (done.returncode, "would lose digits" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ("[server]\nport = 70000", "it must be a whole number from 0 to 65535, not 70000"),
        ('[providers.standard.lifetimes]\ncode = "1h"', 'it must be a whole number, not the text "1h"'),
        ('[users]\nid = "kim"', "each entry begins with [[users]]"),
        ('[[users]]\nid = "kim"\nclaims = { n = 123456789012345678901234 }', "would lose digits. Put it in quotes"),
    ],
)
def test_a_value_of_the_wrong_type_is_explained_in_plain_words(tmp_path, config, words):
    (tmp_path / "mockidp.toml").write_text(config)
    done = run("token", cwd=tmp_path)
    assert done.returncode == 2
    assert words in done.stderr


@pytest.mark.parametrize("key", ["metadata", "users_file", "config"])
def test_a_der_file_in_place_of_text_is_named(tmp_path, key):
    (tmp_path / "sp.der").write_bytes(base64.b64decode(saml.key_pair().base64))
    table = '[[service_providers]]\nname = "app"' if key == "metadata" else "[server]"
    (tmp_path / "mockidp.toml").write_text(f'{table}\n{key} = "sp.der"')
    done = run("token", "--config", "sp.der" if key == "config" else "mockidp.toml", cwd=tmp_path)
    assert done.returncode == 2
    assert "a certificate or a key in DER form" in done.stderr


def test_an_armed_entry_says_when_its_file_has_changed(start_mock, tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own/mine.toml").write_text(SOUND)
    mock = start_mock("--scenario-dir", "own")
    assert arm(mock, "mine", seconds=600)["warnings"] == []
    (tmp_path / "own/mine.toml").write_text(SOUND + "delay = 1")
    (warning,) = eventually(lambda: mock.control("GET", "armed")[0]["warnings"])
    assert "keeps the old version" in warning
    assert arm(mock, "mine")["warnings"] == []


@pytest.mark.parametrize(("left", "state"), [(None, "is gone"), (" \n", "is empty"), ("# later\n", "is empty")])
def test_a_config_that_vanishes_is_a_broken_edit_and_its_admin_token_stays(start_mock, tmp_path, left, state):
    config = '[server]\nadmin_token = "letmein"\n'
    mock, file = start_mock("--seed", "s", config=config), tmp_path / "mockidp.toml"
    mock.http.headers["Authorization"] = "Bearer letmein"
    if left is None:
        file.unlink()
    else:
        file.write_text(left)
    assert state in eventually(lambda: mock.control("GET", "info")["reload_error"])
    assert requests.get(f"{mock.console_url}/control/v1/info", timeout=30).status_code == 401
    assert "reloaded" not in mock.log()

    file.write_text(config + '[[users]]\nid = "kim"')
    eventually(lambda: mock.request("GET", "users/kim").ok)
    assert mock.control("GET", "info")["reload_error"] is None


@pytest.mark.parametrize(
    "command",
    [
        ["token", "--seed", "s"],
        ["scenarios"],
        ["schema", "config"],
        ["completions", "bash"],
        ["--help"],
        ["--version"],
        ["serve", "--json", "--ephemeral", "--port", "0", "--console-port", "0"],
    ],
)
def test_output_that_cannot_be_written_is_status_2(tmp_path, command):
    with (tmp_path / "out").open("w") as out:
        done = run_with_little_room(*command, cwd=tmp_path, room=4, stdout=out)
    assert (done.returncode, "cannot write to standard output" in done.stderr) == (2, True), done.stderr


@pytest.mark.parametrize(
    "command", [["init", "--force", "mine.toml"], ["certificate", "new/keys"], ["export", "bank", "--ephemeral=false"]]
)
def test_a_write_that_fails_leaves_things_as_they_were(tmp_path, command):
    (tmp_path / "mine.toml").write_text("# mine")
    if command[0] == "export":
        assert run("export", "bank", "--public-url", "http://old.localhost", cwd=tmp_path).returncode == 0
    before = files_in(tmp_path)
    done = run_with_little_room(*command, cwd=tmp_path, room=1000)
    assert (done.returncode, "cannot write" in done.stderr) == (2, True), done.stderr
    assert files_in(tmp_path) == before


def test_a_file_that_is_replaced_keeps_its_link_and_its_permissions(tmp_path):
    real = tmp_path / "real.toml"
    real.write_text("# mine")
    real.chmod(0o640)
    (tmp_path / "link.toml").symlink_to(real)
    assert run("init", "--force", "link.toml", cwd=tmp_path).returncode == 0
    assert (tmp_path / "link.toml").is_symlink()
    assert (stat.S_IMODE(real.stat().st_mode), "[server]" in real.read_text()) == (0o640, True)
    assert "[server]" in run("init", "--force", "/dev/stdout", cwd=tmp_path).stdout
