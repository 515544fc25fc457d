"""The JUnit extension, installed by Maven and used by a Spring Boot project."""

import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from installing import Project, assert_a_kill_leaves_nothing
from support.mock import BINARY, ROOT
from support.shipping import VERSION
from support.tools import need

pytestmark = pytest.mark.system
MAVEN = ["mvn", "--batch-mode", "--quiet", f"-Dmockidp.version={VERSION}"]
QUICK_START = {"MAVEN_OPTS": "-XX:TieredStopAtLevel=1"}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    need("mvn")
    folder = tmp_path_factory.mktemp("java")
    project = Project(folder, "java")
    shutil.copytree(ROOT / "packages/java", folder / "extension", ignore=shutil.ignore_patterns("target"))
    project.run(*MAVEN, f"--file={folder}/extension", "install", env=QUICK_START)
    return project


@pytest.fixture(scope="module")
def failures(project, surroundings):
    """The stack trace of each test in the project, which is empty if it passed. They run in parallel."""
    parallel = [
        "-Djunit.jupiter.execution.parallel.enabled",
        "-Djunit.jupiter.execution.parallel.mode.default=concurrent",
    ]
    variables = surroundings | QUICK_START | {"MOCKIDP_BIN": str(BINARY)}
    output = project.run(*MAVEN, "test", *parallel, status=1, env=variables)
    reports = list(project.folder.glob("target/surefire-reports/TEST-*.xml"))
    assert reports, output
    cases = [case for report in reports for case in ElementTree.parse(report).iter("testcase")]
    assert not [case for case in cases if case.find("skipped") is not None]
    return {
        case.get("name").replace("(MockIdp)", ""): case.findtext("failure") or case.findtext("error") or ""
        for case in cases
    }


def test_spring_signs_in_and_a_projects_tests_can_use_every_call(failures):
    expected_to_pass = {name: trace for name, trace in failures.items() if not name.startswith("fails")}
    assert not any(expected_to_pass.values()), "\n".join(expected_to_pass.values())
    assert len(expected_to_pass) == 10
    assert {"aCustomerSignsIn", "forgedTokensAreRefused"} <= expected_to_pass.keys()


def test_a_test_fails_if_its_fault_never_acted_and_a_failure_shows_the_journal(failures):
    assert "expired-code was armed, but never acted. No request took it." in failures["failsWithNoSignIn"]
    assert "expired-code was armed, but never acted. A sign-in took it" in failures["failsBeforeTheFault"]
    assert "@Scenario needs @ExtendWith" in failures["failsWithNoExtension"]
    assert "refused, code_expired: " in failures["failsByExpectingTooMuch"]


def test_on_junit_5_with_the_binary_on_the_path_killing_the_jvm_leaves_no_process(project, surroundings):
    project.path.insert(0, BINARY.parent)
    command = [*MAVEN, "test", "-Dtest=Waiting", "-Djunit-jupiter.version=5.13.4"]
    with project.running(*command, env=surroundings | QUICK_START, stdout=subprocess.DEVNULL) as maven:
        assert_a_kill_leaves_nothing(maven)
