"""action.yml's one step, run with the variables that GitHub would give it."""

import json
import re
import shlex
import socket
import sys

import pytest
import yaml
from installing import Project
from support.apps import EXAMPLES
from support.faults import eventually
from support.mock import BINARY, ROOT, free_port

ACTION = yaml.safe_load((ROOT / "action.yml").read_text())
FLASK_APP = shlex.join([sys.executable, str(EXAMPLES / "flask-oidc/app.py")])


class Job(Project):
    """Its mock and its app have free ports."""

    def __init__(self, folder):
        super().__init__(folder)
        self.path.insert(0, BINARY.parent)
        self.ports = {name: free_port() for name in ("PORT", "MOCKIDP_PORT", "MOCKIDP_CONSOLE_PORT")}
        self.runner = {"GITHUB_ACTION_PATH": ROOT, "GITHUB_STEP_SUMMARY": "summary.md", "RUNNER_TEMP": folder}

    def use_action(self, given, status):
        app = f"http://127.0.0.1:{self.ports['PORT']}"
        inputs = {name: about.get("default", "") for name, about in ACTION["inputs"].items()}
        inputs |= {"login-url": f"{app}/login", "probe-url": f"{app}/dashboard", "start-app": FLASK_APP} | given
        (step,) = ACTION["runs"]["steps"]
        variables = {
            name: inputs[re.fullmatch(r"\${{ inputs\.(\S+) }}", text)[1]] for name, text in step["env"].items()
        }
        variables |= {name: str(value) for name, value in (self.ports | self.runner).items()}
        output = self.run("bash", "-eo", "pipefail", "-c", step["run"], status=status, env=variables)
        eventually(lambda: not any(map(is_listening, self.ports.values())))
        return output


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def job(tmp_path):
    return Job(tmp_path)


def test_it_grades_the_app_writes_the_reports_and_stops_both_servers(job):
    (job.folder / "bad-file").touch()
    flags = {
        "check-flags": "--only bad-n*\n--header 'X-Note: $(touch run) a b'",
        "server-flags": "--admin-token secret",
    }
    job.use_action(flags | {"start-app": f"true; {FLASK_APP}; true"}, status=0)
    reports = job.folder / "mockidp-reports"
    verdicts = {row["scenario"]: row["verdict"] for row in json.loads((reports / "report.json").read_text())["results"]}
    assert verdicts["bad-nonce"] == "pass"
    assert {"report.xml", "report.html", "app.log", "mockidp.log"} <= {file.name for file in reports.iterdir()}
    assert "bad-nonce" in (job.folder / "summary.md").read_text()
    assert not (job.folder / "run").exists()


def test_a_command_may_end_and_leave_the_app_starting(job):
    job.use_action({"start-app": f"{FLASK_APP} >/dev/null 2>&1 &", "check-flags": "--only bad-nonce"}, status=0)


def test_a_failed_scenario_fails_the_step(job, surroundings):
    flags = {"server-flags": shlex.join(["--config", surroundings["APP_CONFIG"]]), "check-flags": "--only unfair"}
    assert re.search("FAIL +unfair", job.use_action(flags, status=1))


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"start-app": "echo no database; exit 3"}, "ended with status 3 .*\n.*\n +no database"),
        ({"start-app": "", "wait-seconds": "1"}, "nothing answered at"),
        ({"server-flags": "--scenario no-such"}, "no-such"),
        ({"check-flags": "--only 'open"}, "cannot read these flags"),
        ({"probe-url": ""}, "probe-url is missing"),
    ],
)
def test_what_keeps_it_from_grading_is_named(job, inputs, cause):
    assert re.search(cause, job.use_action(inputs, status=2))
