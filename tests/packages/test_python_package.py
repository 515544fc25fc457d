"""The wheel, installed in a new virtual environment."""

import shutil
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import pytest
from installing import ON_WINDOWS, Project, assert_a_kill_leaves_nothing
from support.apps import EXAMPLES
from support.mock import ROOT
from support.shipping import VERSION, succeed


@pytest.fixture(scope="module")
def project(tmp_path_factory, dist):
    project = Project(tmp_path_factory.mktemp("python"), "python")
    succeed(sys.executable, "-m", "venv", "--without-pip", project.folder / ".venv")
    # The environment is not activated, so the plugin cannot find the binary on the PATH.
    project.scripts = project.folder / ".venv" / ("Scripts" if ON_WINDOWS else "bin")
    project.python = shutil.which("python", path=project.scripts)
    project.pytest = [project.python, "-m", "pytest"]
    pip = [sys.executable, "-m", "pip", f"--python={project.python}", "install", "--disable-pip-version-check"]
    libraries = ["--no-compile", f"--constraint={ROOT}/requirements-dev.txt", "pytest-xdist", "authlib", "requests"]
    project.run(*pip, *dist.glob("*.whl"), *libraries)
    return project


def test_the_wheel_holds_the_binary_its_types_and_the_licences(project, dist):
    assert project.run(project.scripts / "mockidp", "--version").split() == ["mockidp", VERSION]
    (wheel,) = dist.glob(f"mockidp_toolkit-{VERSION}-py3-none-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = {name.rpartition("/")[2] for name in archive.namelist()}
    assert names >= {"py.typed", "LICENSE-MIT", "LICENSE-APACHE", "THIRD-PARTY-NOTICES.txt"}


def test_the_example_signs_in_with_authlib(project):
    shutil.copy(EXAMPLES / "fixtures/test_example.py", project.folder)
    assert "2 passed" in project.run(*project.pytest, "test_example.py")


def test_a_projects_tests_can_use_every_call(project, surroundings):
    unreachable_proxy = {"http_proxy": surroundings["SILENT_URL"], "no_proxy": ""}
    assert "9 passed" in project.run(
        *project.pytest, "-Werror", "test_passing.py", env=surroundings | unreachable_proxy
    )


def test_a_test_fails_if_its_fault_never_acted_and_a_failure_shows_the_journal(project):
    output = project.run(*project.pytest, "test_failing.py", "--junit-xml=failing.xml", status=1)
    assert "4 failed, 1 error" in output
    cases = ElementTree.parse(project.folder / "failing.xml").iter("testcase")
    messages = {case.get("name"): case[0].get("message") for case in cases}
    assert "bad-nonce was armed, but never acted. No request took it." in messages["test_marked_and_never_signs_in"]
    assert "token-500 was armed, but never acted. A sign-in took it" in messages["test_stops_before_the_fault"]
    assert "nobody" in messages["test_armed_for_a_stranger"]
    assert "Another fixture named mockidp" in messages["test_marked"]
    assert "refused, code_expired: " in output.rpartition("mockidp journal")[2]


def test_each_xdist_worker_has_its_own_mock_with_the_projects_flags(project):
    flags = "--override-ini=mockidp_flags=--public-url https://bank.example"
    project.run(*project.pytest, "test_workers.py", "-n2", "--dist=each", flags)
    assert len({file.read_text() for file in project.folder.glob("gw*.url")}) == 2


def test_killing_pytest_leaves_no_process(project, surroundings):
    with project.running(*project.pytest, "test_waiting.py", env=surroundings, stdout=subprocess.DEVNULL) as runner:
        assert_a_kill_leaves_nothing(runner)
