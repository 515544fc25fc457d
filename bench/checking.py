"""Times a whole `mockidp check` of the Flask example."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from .servers import HOST, BenchError, MockIdp, SignIn, free_ports, launch

EXAMPLE = Path(__file__).parent.parent / "examples/flask-oidc/app.py"


class FlaskExample:
    ready_path = "/login"

    def __init__(self, handover: Path) -> None:
        (self.port,) = free_ports(1)
        variables = [f"PORT={self.port}", f"MOCKIDP_EXPORT={handover}"]
        self.command: Sequence[str | Path] = ["env", *variables, sys.executable, EXAMPLE]

    def sign_in(self) -> SignIn:
        raise BenchError("the example is an app, and no provider")


def seconds(binary: Path, folder: Path, flags: Sequence[str] = ()) -> float:
    mock, app = MockIdp(binary), FlaskExample(folder / "handover")
    ports = [f"--port={mock.port}", f"--console-port={mock.console_port}"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("MOCKIDP_")}
    app_folder = folder / "app"
    app_folder.mkdir()
    with launch(mock, folder):
        export: list[str | Path] = [binary, "export", "handover", *ports]
        subprocess.run(export, cwd=folder, env=environment, check=True, capture_output=True)
        with launch(app, app_folder):
            urls = [
                f"--{page}-url=http://{HOST}:{app.port}/{path}"
                for page, path in (("login", "login"), ("probe", "dashboard"))
            ]
            began = time.perf_counter()
            check: list[str | Path] = [binary, "check", *ports, *urls, *flags]
            done = subprocess.run(check, cwd=folder, env=environment, check=False, capture_output=True, text=True)
            elapsed = time.perf_counter() - began
    if done.returncode != 0:
        raise BenchError(f"the check ended with status {done.returncode}:\n{done.stdout}{done.stderr[-500:]}")
    return elapsed
