"""Runs the real binary."""

import json
import os
import socket
import subprocess
from pathlib import Path

import requests

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = "mockidp.exe" if os.name == "nt" else "mockidp"
BINARY = Path(os.environ.get("MOCKIDP_BIN", ROOT / "target/debug" / PROGRAM)).resolve()


def environment(extra=None):
    """This process's variables, without any that would configure the mock."""
    return {name: value for name, value in os.environ.items() if not name.startswith("MOCKIDP_")} | (extra or {})


def run(*args, cwd, env=None, timeout=120):
    """Runs a command to its end."""
    command = [BINARY, *map(str, args)]
    return subprocess.run(
        command, cwd=cwd, env=environment(env), capture_output=True, text=True, timeout=timeout, check=False
    )


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Mock:
    """A server on free ports. Its keys are in `folder`, as is the config, so commands run there agree with it."""

    def __init__(self, folder, *args, config=None, env=None, before=None):
        self.folder = Path(folder)
        if config is not None:
            (self.folder / "mockidp.toml").write_text(config, encoding="utf-8")
        self.log_file = self.folder / "mockidp.log"
        ports = {"MOCKIDP_PORT": "0", "MOCKIDP_CONSOLE_PORT": "0"}
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(
                [BINARY, "serve", "--json", *map(str, args)],
                cwd=self.folder,
                env=environment(ports | (env or {})),
                stdout=subprocess.PIPE,
                stderr=log,
                preexec_fn=before,  # noqa: PLW1509
            )
        line = self.process.stdout.readline()
        assert line, f"mockidp did not start:\n{self.log()}"
        addresses = json.loads(line)
        self.url, self.console_url = addresses["url"], addresses["console_url"]
        self.http = requests.Session()

    def request(self, method, path, **options):
        """The raw answer of the control API."""
        return self.http.request(method, f"{self.console_url}/control/v1/{path}", timeout=30, **options)

    def control(self, method, path, body=None, **params):
        """The JSON of a control call that must succeed."""
        answer = self.request(method, path, json=body, params=params)
        assert answer.ok, f"{method} {path}: {answer.status_code} {answer.text}"
        return answer.json() if answer.content else None

    def download(self, path):
        answer = self.http.get(f"{self.console_url}/downloads/{path}", timeout=30)
        assert answer.ok, answer.text
        return answer

    def provider(self, name="candescent"):
        return self.control("GET", "info")["providers"][name]

    def flow(self, answer):
        """The journal's record of the flow that an answer belongs to."""
        return self.control("GET", f"flows/{answer.headers['X-Mockidp-Flow']}")

    def refusal(self, answer):
        """The code, cause and fix of the last step in an answer's flow."""
        return self.flow(answer)["steps"][-1]["refusal"]

    def advance(self, seconds):
        self.control("POST", "clock/advance", {"seconds": seconds})

    def export(self, *args):
        """The folder of hand-over files, with this server's address in them."""
        done = run("export", "export", "--public-url", self.url, *args, cwd=self.folder)
        assert done.returncode == 0, done.stderr
        return self.folder / "export"

    def log(self):
        return self.log_file.read_text(encoding="utf-8")

    def stop(self):
        self.http.close()
        self.process.terminate()
        self.process.wait(timeout=10)
        self.process.stdout.close()
        assert "panicked" not in self.log()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
