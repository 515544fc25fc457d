import socket
import sys

import pytest
from installing import pack
from support.apps import App
from support.mock import free_port, run
from support.shipping import succeed

# These are users' projects. The tests copy them out of the checkout, install a package in them, and run them there.
collect_ignore = ["projects"]

UNFAIR_SCENARIO = """
expect = "accept"
[[faults]]
at = "id_token"
set = { nonce = "another" }
"""


@pytest.fixture(scope="session")
def notices(tmp_path_factory):
    file = tmp_path_factory.mktemp("notices") / "notices.txt"
    succeed(sys.executable, "packages/notices.py", "--static", file)
    return file


@pytest.fixture(scope="session")
def dist(tmp_path_factory, notices):
    """A folder with the packages of the binary under test."""
    return pack(tmp_path_factory.mktemp("packed"), notices)


@pytest.fixture(scope="session")
def surroundings(tmp_path_factory):
    """Variables that tell a project's tests of an app to sign in to, and of a port that never answers.

    The app trusts a mock with the seed `tests` and the flag in `APP_FLAG`. With `APP_CONFIG`, that mock has the
    scenario `unfair`, which a sound app fails.
    """
    folder, port = tmp_path_factory.mktemp("app"), free_port()
    (folder / "scenarios").mkdir()
    (folder / "scenarios/unfair.toml").write_text(UNFAIR_SCENARIO)
    (folder / "mock.toml").write_text('[server]\nscenario_dir = "scenarios"\n')
    assert run("export", "bank", "--seed=tests", f"--public-url=http://localhost:{port}", cwd=folder).returncode == 0
    with (
        App("flask-oidc/app.py", folder, env={"MOCKIDP_EXPORT": "bank"}) as app,
        socket.create_server(("127.0.0.1", 0)) as silent,
    ):
        yield {
            "APP_URL": app.url,
            "APP_FLAG": f"--port={port}",
            "APP_CONFIG": str(folder / "mock.toml"),
            "SILENT_URL": f"http://127.0.0.1:{silent.getsockname()[1]}",
        }
