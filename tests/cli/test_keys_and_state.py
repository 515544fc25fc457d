"""The two promises: a seed gives the same output in every release, and a stored folder opens in every later one."""

import json
import random
import shutil
import stat
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest
import requests
from cli.identity import identity
from jwcrypto import jwk, jwt
from support.mock import BINARY, Mock, environment, run
from support.oidc import Client, decode
from support.tools import need

HERE = Path(__file__).parent
SUBJECTS_UNDER_THE_SEED = {
    "candescent": "c7a7cae934d8b069ea745bb19f6c1c64",
    "oneid": "1f462378-e322-458b-a72a-00f6f4039fa9",
    "credicorp": "usr_xZci97E6n3eVH4Zo6g0q",
    "plaid": "35a0f65a9a92964275ebdf7a",
    "standard": "9b217c7c-c842-4632-b7a9-dc1a30acd0d4",
}


def exported(folder, *args):
    done = run("export", "out", *args, cwd=folder)
    assert done.returncode == 0, done.stderr
    return identity(folder / "out")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def published(mock, provider="candescent"):
    return mock.download(f"{provider}/jwks.json").json()["keys"]


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(HERE / "format-1/state", tmp_path / ".mockidp")


def test_a_seed_gives_the_pinned_keys_credentials_and_certificate_and_writes_no_state(tmp_path):
    assert exported(tmp_path, "--seed", "mockidp") == json.loads((HERE / "seed-identity.json").read_text())
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_seed_gives_the_pinned_subjects(start_mock):
    mock = start_mock("--seed", "mockidp")
    subjects = {name: Client(mock, name).claims(user="ada")["sub"] for name in SUBJECTS_UNDER_THE_SEED}
    assert subjects == SUBJECTS_UNDER_THE_SEED


def test_another_seed_gives_other_keys_and_credentials(start_mock):
    mock, pinned = start_mock("--seed", "another"), json.loads((HERE / "seed-identity.json").read_text())["credicorp"]
    assert mock.provider("credicorp")["client_id"] != pinned["client"][0]
    assert published(mock, "credicorp")[0]["kid"] not in pinned["keys"]


def test_a_folder_in_format_1_opens_whole_and_is_left_unchanged(tmp_path, stored):
    before = contents(stored)
    assert exported(tmp_path, "--tls") == json.loads((HERE / "format-1/identity.json").read_text())
    assert contents(stored) == before


def test_a_jwks_downloaded_before_a_restart_verifies_tokens_after_it(tmp_path):
    with Mock(tmp_path) as first:
        keys, secret = first.download("candescent/jwks.json").text, first.provider()["client_secret"]
    with Mock(tmp_path) as second:
        token = jwt.JWT(jwt=Client(second).tokens()["id_token"], key=jwk.JWKSet.from_json(keys), algs=["RS256"])
        assert json.loads(token.claims)["given_name"] == "Ada"
        assert second.provider()["client_secret"] == secret


def test_the_state_folder_is_private_versioned_and_hidden_from_git(start_mock, tmp_path):
    published(start_mock())
    state = tmp_path / ".mockidp"
    assert {stat.S_IMODE(path.stat().st_mode) for path in contents(state)} == {0o600}
    assert stat.S_IMODE(state.stat().st_mode) == 0o700
    assert json.loads((state / "state.json").read_text())["format"] == 1
    subprocess.run([need("git"), "init", "--quiet"], cwd=tmp_path, check=True)
    assert b".mockidp" not in subprocess.check_output(["git", "status", "--porcelain"], cwd=tmp_path)


def test_keys_are_made_only_for_providers_in_use(start_mock, tmp_path):
    published(start_mock())
    assert [path.name for path in (tmp_path / ".mockidp/keys").iterdir()] == ["candescent.rsa.json"]


def test_an_ephemeral_server_writes_nothing_and_has_new_keys_each_time(start_mock, tmp_path):
    first, second = start_mock("--ephemeral"), start_mock("--ephemeral")
    assert published(first)[0]["n"] != published(second)[0]["n"]
    assert [path.name for path in tmp_path.iterdir()] == ["mockidp.log"]


def test_processes_that_start_at_once_agree_on_one_key_and_one_client(tmp_path):
    with ThreadPoolExecutor(6) as pool:
        runs = list(pool.map(lambda _: run("token", "--provider", "standard", cwd=tmp_path), range(6)))
    assert [done.stderr for done in runs] == [""] * 6
    assert len({(header["kid"], claims["aud"]) for header, claims in (decode(done.stdout) for done in runs)}) == 1


@pytest.mark.parametrize(
    ("name", "damage", "words"),
    [
        ("state.json", lambda text: text.replace('"format": 1', '"format": 2'), "has format 2, from a newer mockidp"),
        ("state.json", lambda text: text[:20], "state.json is damaged"),
        ("state.json", lambda _: "", "state.json is damaged"),
        ("state.json", None, "it is missing, though the folder holds keys"),
        ("keys/oneid.rsa.json", lambda text: text[:500], "oneid.rsa.json is damaged"),
        ("keys/oneid.rsa.json", lambda text: text[:200] + text[204:], "oneid.rsa.json is damaged"),
        ("keys/credicorp.ec.json", lambda _: '{"keys": []}', "it holds no current key"),
        ("tls/authorities.json", lambda text: text[:99], "authorities.json is damaged"),
    ],
)
def test_a_damaged_or_newer_folder_is_reported_and_never_overwritten(tmp_path, stored, name, damage, words):
    (stored / "lock").touch()
    if damage:
        (stored / name).write_text(damage((stored / name).read_text()))
    else:
        (stored / name).unlink()
    before = contents(stored)
    done = run("--tls", "--port=0", "--console-port=0", cwd=tmp_path, timeout=30)
    assert (done.returncode, contents(stored)) == (2, before)
    assert words in done.stderr


def test_a_state_folder_that_cannot_be_made_names_the_ways_round_it(tmp_path):
    (tmp_path / "file").touch()
    done = run("token", "--state-dir", "file/state", cwd=tmp_path)
    assert done.returncode == 2
    assert "file/state" in done.stderr
    assert "--seed or --ephemeral" in done.stderr


def test_a_kill_at_any_moment_of_a_first_start_leaves_a_folder_that_opens(tmp_path):
    command = [BINARY, "token", "--provider", "credicorp"]
    began = time.monotonic()
    subprocess.run([*command, "--state-dir", tmp_path / "whole"], env=environment(), capture_output=True, check=True)
    whole_start = time.monotonic() - began
    for step in range(25):
        state = tmp_path / str(step)
        with subprocess.Popen([*command, "--state-dir", state], env=environment(), stdout=subprocess.PIPE) as process:
            # The kills are spread over the time from the folder's making to the end.
            while not state.exists() and process.poll() is None:
                pass
            time.sleep(whole_start * (step / 25) ** 2 / 2)
            process.kill()
            printed = process.stdout.read().decode()
        again = run(*command[1:], "--state-dir", state, cwd=tmp_path)
        assert again.returncode == 0, again.stderr
        assert not printed or decode(printed)[0]["kid"] == decode(again.stdout)[0]["kid"]


def test_a_kill_during_rotations_loses_no_key_that_was_published(tmp_path):
    chance, seen = random.Random(1), set()

    def rotate_until_killed(mock, has_rotated):
        with suppress(requests.RequestException):
            while True:
                seen.add(mock.control("POST", "keys/rotate", {"provider": "credicorp"})["kid"])
                has_rotated.set()

    for _ in range(8):
        with Mock(tmp_path) as mock:
            assert seen <= {key["kid"] for key in published(mock, "credicorp")}
            assert Client(mock, "credicorp").claims()["name"] == "Ada Example"
            has_rotated = threading.Event()
            rotations = threading.Thread(target=rotate_until_killed, args=(mock, has_rotated))
            rotations.start()
            assert has_rotated.wait(30)
            time.sleep(chance.uniform(0, 0.03))
            mock.process.kill()
            rotations.join()
    with Mock(tmp_path) as mock:
        assert seen <= {key["kid"] for key in published(mock, "credicorp")}
