"""Times a whole `mockidp check` of the Flask example, and of a single-page app."""

import json
import shutil
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from .servers import ENVIRONMENT, HOST, BenchError, MockIdp, SignIn, fetch_json, free_ports, launch

ROOT = Path(__file__).parent.parent
SOUND, FAULTY = 0, 1


class App:
    def __init__(self, port: int, ready_path: str, command: Sequence[str | Path]) -> None:
        self.port, self.ready_path, self.command = port, ready_path, command

    def sign_in(self) -> SignIn:
        raise BenchError("an app is no provider")


def flask_seconds(binary: Path, folder: Path, flags: Sequence[str] = ()) -> float:
    mock, (port,) = MockIdp(binary), free_ports(1)
    variables = [f"PORT={port}", f"MOCKIDP_EXPORT={folder / 'handover'}"]
    app = App(port, "/login", ["env", *variables, sys.executable, ROOT / "examples/flask-oidc/app.py"])
    urls = [f"--login-url=http://{HOST}:{port}/login", f"--probe-url=http://{HOST}:{port}/dashboard"]
    (folder / "app").mkdir()
    with launch(mock, folder):
        export: list[str | Path] = [binary, "export", "handover", *port_flags(mock)]
        subprocess.run(export, cwd=folder, env=ENVIRONMENT, check=True, capture_output=True)
        with launch(app, folder / "app"):
            return timed_check([binary, "check", *port_flags(mock), *urls, *flags], folder, SOUND)


def single_page_seconds(binary: Path, folder: Path) -> float:
    """The app is the tests' page on oidc-client-ts, which takes expired tokens."""
    mock, (port,) = MockIdp(binary), free_ports(1)
    app = App(port, "/oidc-client.html", [sys.executable, "-m", "http.server", "--bind", HOST, str(port)])
    page, site = f"http://{HOST}:{port}{app.ready_path}", folder / "app"
    shutil.copytree(ROOT / "node_modules/oidc-client-ts", site / "oidc-client-ts")
    shutil.copy(ROOT / "tests/mutants/spa/oidc-client.html", site)
    (folder / "mockidp.toml").write_text(
        f'[[clients]]\nprovider = "standard"\nid = "spa"\nredirect_uris = ["{page}"]\n'
    )
    flags = ["--browser", "--provider=standard", f"--login-url={page}", f"--probe-url={page}"]
    flags += ["--click=Continue with your bank", "--signed-in-text=Signed in as"]
    with launch(mock, folder), launch(app, site):
        issuer = fetch_json(mock.console_port, "/control/v1/info")["providers"]["standard"]["issuer"]
        settings = {"authority": issuer, "client_id": "spa", "scope": "openid profile email"}
        (site / "settings.json").write_text(json.dumps(settings))
        return timed_check([binary, "check", *port_flags(mock), *flags], folder, FAULTY)


def port_flags(mock: MockIdp) -> list[str]:
    return [f"--port={mock.port}", f"--console-port={mock.console_port}"]


def timed_check(command: Sequence[str | Path], folder: Path, status: int) -> float:
    began = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, check=False, capture_output=True, text=True)
    elapsed = time.perf_counter() - began
    if done.returncode != status:
        raise BenchError(f"the check ended with status {done.returncode}:\n{done.stdout}{done.stderr[-500:]}")
    return elapsed
