"""Runs the example apps, each in a process of its own."""

import socket
import subprocess
import sys
import time
from pathlib import Path

from support.mock import ROOT, environment, free_port

EXAMPLES = ROOT / "examples"
START_SECONDS = 60


class App:
    """A Python or Node program that listens on the loopback port in its `PORT` variable.

        with App("flask-oidc/app.py", tmp_path, env={"MOCKIDP_EXPORT": mock.export()}) as app:
            requests.get(f"{app.url}/login")

    `program` is a path from examples/, or "mutants/NAME" for an app in tests/mutants/, or a whole command as a list.
    It runs in `folder`, where its log goes too. Give `port` when its address must be known before it starts.
    """

    def __init__(self, program, folder, *args, env=None, port=None):
        self.port = port or free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.log_file = Path(folder) / f"app-{self.port}.log"
        variables = {"PORT": self.port, "PYTHONUNBUFFERED": 1} | (env or {})
        with self.log_file.open("wb") as log:
            self.process = subprocess.Popen(
                [*map(str, command(program)), *map(str, args)],
                cwd=folder,
                env=environment({name: str(value) for name, value in variables.items()}),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
            )
        try:
            self._wait_until_listening()
        except BaseException:
            self.stop()
            raise

    def log(self):
        return self.log_file.read_text(encoding="utf-8", errors="replace")

    def stop(self):
        self.process.terminate()
        try:
            self.process.wait(timeout=10)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()

    def _wait_until_listening(self):
        deadline = time.monotonic() + START_SECONDS
        while True:
            assert self.process.poll() is None, f"the app ended with status {self.process.returncode}:\n{self.log()}"
            try:
                socket.create_connection(("127.0.0.1", self.port), timeout=1).close()
                return
            except OSError:
                assert time.monotonic() < deadline, f"the app did not listen within {START_SECONDS} s:\n{self.log()}"
                time.sleep(0.02)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


def command(program):
    """The command that runs a Python or JavaScript file."""
    if isinstance(program, list):
        return program
    folder = ROOT / "tests" if str(program).startswith("mutants/") else EXAMPLES
    path = folder / program
    return [sys.executable if path.suffix == ".py" else "node", path]
