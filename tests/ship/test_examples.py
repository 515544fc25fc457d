"""The files that users copy: the compose and GitHub Actions examples with loopback addresses."""

import os
from urllib.parse import urlsplit
from xml.etree import ElementTree

import requests
import yaml
from support.apps import EXAMPLES, App
from support.mock import BINARY, free_port, run
from support.shipping import succeed


def test_in_the_compose_example_the_browser_and_the_app_each_use_their_own_address(tmp_path, start_mock):
    port = free_port()
    text = (EXAMPLES / "compose/compose.yaml").read_text()
    services = yaml.safe_load(text.replace("//mockidp:", "//127.0.0.1:").replace(":9000", f":{port}"))["services"]
    mock = start_mock("--port", port, env=services["mockidp"]["environment"])
    volume = tmp_path / "volume"
    volume.mkdir()
    handover = run(*services["handover"]["command"], cwd=volume, env=services["handover"]["environment"])
    assert handover.returncode == 0, handover.stderr

    with App("flask-oidc/app.py", tmp_path, env={"MOCKIDP_EXPORT": volume}) as app:
        assert "Signed in as Ada" in requests.get(f"{app.url}/login", timeout=30).text
    hosts = {step["endpoint"]: urlsplit(step["request"]["url"]) for step in mock.control("GET", "flows")[0]["steps"]}
    assert (hosts["authorize"].hostname, hosts["token"].hostname) == ("localhost", "127.0.0.1")


def test_the_github_actions_example_grades_the_app(tmp_path, start_mock):
    job = yaml.safe_load((EXAMPLES / "github-actions/sign-in.yml").read_text())["jobs"]["check"]
    mock, app_port = start_mock(env=job["services"]["mockidp"]["env"]), free_port()

    def run_step(name, more=""):
        script = next(step["run"] for step in job["steps"] if step.get("id") == name)
        for port, url in {9000: mock.url, 8000: mock.console_url, 3000: f"http://127.0.0.1:{app_port}"}.items():
            script = script.replace(f"http://localhost:{port}", url)
        path = {"PATH": f"{BINARY.parent}{os.pathsep}{os.environ['PATH']}"}
        succeed("bash", "-c", f"{script} {more}", cwd=tmp_path, env=job["env"] | path)

    run_step("handover")
    with App("flask-oidc/app.py", tmp_path, env={"MOCKIDP_EXPORT": "handover"}, port=app_port):
        run_step("grade", "--only bad-nonce")
    report = ElementTree.parse(tmp_path / "sign-in.xml").getroot()
    assert report.get("failures") == "0"
    assert "bad-nonce" in [case.get("name") for case in report.iter("testcase")]
