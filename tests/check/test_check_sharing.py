"""A check's verdicts do not depend on who else uses the mock, and a check that is killed leaves nothing behind."""

import json
import random
import signal
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import requests
from flask import request
from sharing import (
    SOUND,
    FetchingPartner,
    at_request,
    check,
    dawdle,
    kill_check,
    neighbour,
    state,
    wait_for_state,
)
from support.mock import BINARY, environment

SLOW = [pytest.mark.system, pytest.mark.stacks]
SEEDS = [0, *(pytest.param(seed, marks=SLOW) for seed in range(1, 6))]
FETCH_ROWS = "key-rotation,discovery-issuer-mismatch,jwks-unavailable"


@pytest.fixture
def start_app(mock):
    with ExitStack() as running:

        def start(at=mock, **options):
            app = FetchingPartner(at.provider("standard"), **options)
            running.callback(app.stop)
            return app

        yield start


@pytest.mark.parametrize("seed", SEEDS)
def test_checks_that_share_a_mock_get_the_verdicts_that_they_get_alone(mock, start_app, tmp_path, seed):
    apps = [start_app(), start_app(), start_app(discovery="unused", refetches=9)]
    for number, app in enumerate(apps):
        dawdle(app, f"{seed} {number}")
    before = state(mock)
    with ThreadPoolExecutor(len(apps)) as pool:
        verdicts = list(pool.map(lambda app: check(mock, app, tmp_path).verdicts, apps))
    assert verdicts == [SOUND, SOUND, SOUND | {"discovery-issuer-mismatch": "skipped", "jwks-unavailable": "skipped"}]
    assert state(mock) == before


@pytest.mark.parametrize("seed", SEEDS)
def test_a_neighbours_fetch_is_never_taken_for_the_apps(mock, start_app, tmp_path, seed):
    app = start_app(discovery="unused", refetches=0)
    with neighbour(app.provider, seed):
        rows = check(mock, app, tmp_path, FETCH_ROWS).rows
    for name, row in rows.items():
        alone = "did not fetch the JWKS again" if name == "key-rotation" else "The app never fetched"
        assert row["verdict"] in {"inconclusive", "skipped"}, row["reason"]
        assert "something else that uses the mock" in row["reason"] or alone in row["reason"]
    assert any("something else" in row["reason"] for row in rows.values())


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(("discovery", "verdict"), [("checked", "pass"), ("trusted", "fail")])
def test_an_app_that_does_fetch_is_graded_beside_a_curl_loop(mock, start_app, tmp_path, discovery, verdict, seed):
    app = start_app(discovery=discovery)
    with neighbour(app.provider, seed, "curl/8"):
        verdicts = check(mock, app, tmp_path, FETCH_ROWS).verdicts
    assert verdicts == {"key-rotation": "pass", "discovery-issuer-mismatch": verdict, "jwks-unavailable": "pass"}


def test_a_forged_token_does_not_use_up_the_one_fetch_that_key_rotation_needs(mock, start_app, tmp_path):
    checked = check(mock, start_app(refetches=1), tmp_path, "unknown-key,key-rotation")
    assert checked.verdicts == {"unknown-key": "pass", "key-rotation": "pass"}


def test_a_killed_check_leaves_no_fault_key_or_user_and_the_next_check_waits_for_that(
    mock, start_mock, start_app, tmp_path
):
    second = start_mock()
    before = [state(mock), state(second)]
    jwks_uri = second.provider("standard")["jwks_uri"]

    def has_new_key():
        return len(requests.get(jwks_uri, timeout=30).json()["keys"]) > 1

    kill_check(second, start_app(at=second), tmp_path, signal.SIGHUP, has_new_key)
    kill_check(mock, start_app(), tmp_path, signal.SIGKILL, lambda: mock.control("GET", "armed"))
    assert mock.control("GET", "armed")
    assert len(mock.control("GET", "users")) > len(before[0][2])

    assert check(mock, start_app(), tmp_path).verdicts == SOUND
    wait_for_state(mock, before[0])
    wait_for_state(second, before[1])


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=SLOW) for seed in range(6)])
def test_a_check_that_is_killed_at_a_random_moment_does_not_disturb_another(mock, start_app, tmp_path, seed):
    draws, before = random.Random(seed), state(mock)
    stop, moment = draws.choice([signal.SIGKILL, signal.SIGHUP]), at_request(draws.randint(1, 50))
    with ThreadPoolExecutor() as pool:
        other = pool.submit(check, mock, start_app(), tmp_path)
        kill_check(mock, start_app(), tmp_path, stop, moment)
        assert other.result().verdicts == SOUND
    wait_for_state(mock, before)


def test_a_check_that_has_lost_its_lease_stops(mock, start_app, tmp_path):
    app = start_app()

    def end_the_lease():
        if request.path == "/callback":
            for lease in mock.control("GET", "leases"):
                mock.control("DELETE", f"leases/{lease['id']}")

    app.on_request = end_the_lease
    assert "there is no lease" in check(mock, app, tmp_path).stop_reason


def test_a_mock_without_leases_is_refused(mock, start_app, tmp_path):
    app = start_app()
    old = start_app()
    old.console_url = old.url

    def as_an_older_release(environ, start_response):
        path = environ["PATH_INFO"]
        answer = requests.get(f"{mock.console_url}{path.replace('leases', 'unknown')}", timeout=30)
        start_response(f"{answer.status_code} {answer.reason}", [("Content-Type", "application/json")])
        return [answer.content]

    old._server.app = as_an_older_release
    assert "is of an older release" in check(old, app, tmp_path).stop_reason


def test_an_old_report_does_not_outlive_a_killed_check_server(tmp_path):
    reports = {"--json": tmp_path / "r.json", "--junit": tmp_path / "r.xml", "--html": tmp_path / "r.html"}
    for report in reports.values():
        report.write_text("An earlier run passed")
    with socket.create_server(("127.0.0.1", 0)) as bank:
        bank.settimeout(60)
        flags = ["--as", "plaid", "--issuer", f"http://127.0.0.1:{bank.getsockname()[1]}", "--client-id", "plaid"]
        flags += ["--client-secret", "s" * 32, *(word for pair in reports.items() for word in pair)]
        with subprocess.Popen([BINARY, "check-server", *flags], env=environment()) as process, bank.accept()[0]:
            process.kill()
    assert all("the check did not finish" in report.read_text() for report in reports.values())


def test_an_old_report_does_not_outlive_a_broken_config(tmp_path):
    (tmp_path / "mockidp.toml").write_text("[check")
    (tmp_path / "r.json").write_text("An earlier run passed")
    done = subprocess.run([BINARY, "check", "--json", "r.json"], cwd=tmp_path, env=environment(), check=False)
    assert done.returncode == 2
    assert json.loads((tmp_path / "r.json").read_text())["stopped"]
