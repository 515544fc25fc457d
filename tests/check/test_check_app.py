"""`mockidp check --app`, which starts the mock and the app, and stops both."""

import json
import shlex
import socket
import sys

import pytest
from support.apps import EXAMPLES
from support.mock import free_port, run

# The Flask example, made to log all that it is sent. With `careless` it takes any nonce, and with `frail` it soon dies.
TALKATIVE = """
import os, sys, flask, requests
source = open(sys.argv[1]).read()
if "careless" in sys.argv:
    assert source.count('"nonce": nonce') == 1
    source = source.replace('"nonce": nonce,', "")
post, count = requests.post, 0
def logged_post(*args, **options):
    global count
    count += 1
    if "frail" in sys.argv and count > 8:
        print("out of memory")
        os._exit(9)
    answer = post(*args, **options)
    print("secret", os.environ["OIDC_CLIENT_SECRET"], "basic", answer.request.headers["Authorization"].rstrip("="))
    print("code", flask.request.args["code"], "cookie", flask.request.cookies["session"])
    print("tokens", answer.json().get("access_token"), answer.json().get("id_token"))
    return answer
requests.post = logged_post
exec(source)
"""


class Folder:
    def __init__(self, path):
        self.path, self.port = path, free_port()
        (path / "app.py").write_text(TALKATIVE)

    def app(self, *words):
        return f"PORT={self.port} " + shlex.join(
            [sys.executable, "app.py", str(EXAMPLES / "flask-oidc/app.py"), *words]
        )

    def check(self, *flags, cwd=None):
        app = f"http://127.0.0.1:{self.port}"
        urls = ["--login-url", f"{app}/login", "--probe-url", f"{app}/dashboard"]
        mock = ["--port", 0, "--console-port", 0, "--seed", "tests"]
        return run("check", *urls, *mock, "--json", self.path / "report.json", *flags, cwd=cwd or self.path)

    def rows(self):
        return {row["scenario"]: row for row in json.loads((self.path / "report.json").read_text())["results"]}

    def is_app_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def test_a_failed_row_shows_its_own_lines_of_the_log_without_secrets(folder):
    done = folder.check(
        "--app", folder.app("careless"), "--only", "bad-nonce,expired-id-token", "--html", "report.html"
    )
    assert done.returncode == 1, done.stderr
    rows = folder.rows()
    own = [line for line in rows["bad-nonce"]["app_log"] if "HTTP/1.1" not in line]
    assert own == ["secret [hidden] basic Basic [hidden]", "code [hidden] cookie [hidden]", "tokens [hidden] [hidden]"]
    assert "app_log" not in rows["expired-id-token"]
    assert own[-1] in done.stdout
    assert own[-1] in (folder.path / "report.html").read_text()
    assert not folder.is_app_listening()


def test_an_app_from_the_config_runs_in_its_folder_and_may_go_to_the_background(folder):
    (folder.path / "mockidp.toml").write_text(f"[check]\napp = {json.dumps(folder.app() + ' &')}")
    done = folder.check("--config", folder.path / "mockidp.toml", "--only", "bad-nonce", cwd=folder.path.parent)
    assert done.returncode == 0, done.stderr
    assert not folder.is_app_listening()


def test_the_app_gets_the_present_keys_of_a_mock_that_is_running(folder, start_mock):
    mock = start_mock("--ephemeral")
    mock.control("POST", "keys/rotate", {"provider": "candescent", "keep_old": False})
    done = folder.check("--app", folder.app(), "--server", mock.console_url, "--only", "bad-nonce")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (
            ["--app", "printf 'no database for %s' $OIDC_CLIENT_SECRET >&2; exit 3"],
            ["status 3", "database for [hidden]"],
        ),
        (["--app", "true"], ["status 0", "no output"]),
        (["--app", "echo thinking; sleep 600", "--app-wait", "1"], ["within 1 s", "thinking"]),
        (["--app", " "], ["--app is empty"]),
    ],
)
def test_an_app_that_does_not_start_gives_status_2_and_its_last_output(folder, flags, words):
    done = folder.check(*flags)
    assert done.returncode == 2
    assert [word for word in words if word not in done.stderr] == []


def test_an_app_that_dies_gives_status_2_and_its_last_output(folder):
    done = folder.check("--app", folder.app("frail"), "--only", "missing-*,bad-*,wrong-*")
    assert done.returncode == 2
    assert "ended with status 9 during the check" in done.stderr
    assert "out of memory" in done.stderr


def test_another_program_at_the_apps_address_is_not_graded(folder, shared_mock):
    folder.port = int(shared_mock.url.rsplit(":", 1)[1])
    done = folder.check("--app", "touch started")
    assert done.returncode == 2
    assert "before --app was started" in done.stderr
    assert not (folder.path / "started").exists()


def test_a_request_cannot_name_a_program(shared_mock):
    app = f"http://127.0.0.1:{free_port()}"
    answer = shared_mock.request("POST", "checks", json={"app": "true", "login_url": app, "probe_url": app})
    assert (answer.status_code, answer.json()["field"]) == (400, "app")
