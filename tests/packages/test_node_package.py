"""The npm tarballs, installed in a new project."""

import base64
import json
import shutil
import signal
import subprocess
import tarfile

import pytest
import requests
from installing import ON_WINDOWS, Project, assert_a_kill_leaves_nothing, has_ended, mocks_under
from support import chromium, tools
from support.apps import EXAMPLES
from support.mock import ROOT, free_port
from support.shipping import VERSION

# Offline, so the install shows that it asks no registry about mockidp's names.
INSTALL = ["npm", "install", "--offline", "--ignore-scripts", "--no-audit", "--no-fund"]
LIBRARIES = ["@playwright", "@types", "jose", "oauth4webapi", "openid-client", "playwright", "playwright-core"]
LAUNCHER = ["node", "node_modules/mockidp/bin/mockidp.js"]
SERVE = [*LAUNCHER, "serve", "--json", "--ephemeral", "--port=0", "--console-port=0"]


@pytest.fixture(scope="module")
def project(tmp_path_factory, dist):
    project = Project(tmp_path_factory.mktemp("node"), "node")
    project.run(*INSTALL, *dist.glob("*.tgz"))
    for library in LIBRARIES:
        (project.folder / "node_modules" / library).symlink_to(ROOT / "node_modules" / library, True)
    return project


def test_the_binary_has_a_package_for_its_platform_and_neither_package_has_a_script(dist):
    manifests = {}
    for tarball in dist.glob("*.tgz"):
        with tarfile.open(tarball) as archive:
            manifest = json.load(archive.extractfile("package/package.json"))
            assert {"package/LICENSE-MIT", "package/LICENSE-APACHE"} <= set(archive.getnames())
            assert ("package/THIRD-PARTY-NOTICES.txt" in archive.getnames()) == ("os" in manifest)
        assert "scripts" not in manifest
        manifests[manifest["name"]] = manifest
    main = manifests.pop("mockidp")
    ((name, binary),) = manifests.items()
    assert main["optionalDependencies"] == {name: VERSION}
    assert name == f"@mockidp/{binary['os'][0]}-{binary['cpu'][0]}"


def test_npx_runs_the_binary_and_passes_its_status_on(project):
    assert project.run("npx", "--offline", "mockidp", "--version").split() == ["mockidp", VERSION]
    assert "no-such" in project.run(*LAUNCHER, "scenarios", "show", "no-such", status=2)


# Windows has no signals to forward.
@pytest.mark.parametrize("stop", [] if ON_WINDOWS else [signal.SIGINT, signal.SIGTERM], ids=str)
def test_the_launcher_forwards_a_signal_and_ends_after_the_server(project, stop):
    with project.running(*SERVE, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as launcher:
        assert requests.get(f"{json.loads(launcher.stdout.readline())['url']}/api/health", timeout=30).ok
        server = mocks_under(launcher)["serve"]
        launcher.send_signal(stop)
        assert launcher.wait(timeout=30) == 0
        assert has_ended(server)


def test_killing_the_launcher_leaves_no_process(project):
    with project.running(*SERVE, stdout=subprocess.DEVNULL) as launcher:
        assert_a_kill_leaves_nothing(launcher, ["serve"])


def test_killing_the_test_runner_leaves_no_process(project, surroundings):
    with project.running("node", "waiting.js", env=surroundings) as runner:
        assert_a_kill_leaves_nothing(runner)


def test_without_its_platforms_package_it_says_what_to_install(tmp_path, dist):
    project = Project(tmp_path, "node")
    project.run(*INSTALL, "--omit=optional", dist / f"mockidp-{VERSION}.tgz")
    assert f"-{VERSION}.tgz beside it" in project.run(*LAUNCHER, status=2)


def test_the_example_signs_in_with_openid_client(project):
    shutil.copy(EXAMPLES / "fixtures/example.test.js", project.folder)
    assert "# pass 2" in project.run("node", "--test", "--test-reporter=tap", "example.test.js")


def test_a_projects_tests_can_use_every_call(project, surroundings):
    assert "# pass 9" in project.run("node", "--test", "--test-reporter=tap", "client.test.js", env=surroundings)


def test_typescript_finds_the_types(project):
    tsc = shutil.which("tsc", path=ROOT / "node_modules/.bin")
    project.run(tsc, "--noEmit", "--strict", "--module", "nodenext", "--types", "node", "typed.ts")


def test_playwright_gives_each_test_its_own_user_and_scenario(project, surroundings, playwright):
    browser = {"BROWSER": tools.browser(playwright), "BROWSER_FLAGS": json.dumps(chromium.FLAGS)}
    variables = surroundings | browser | {"CONSOLE_PORT": str(free_port())}
    output = project.run("node", "node_modules/@playwright/test/cli.js", "test", status=1, env=variables)
    results = dict(results_in(json.loads((project.folder / "results.json").read_bytes())))
    assert len(results) == 9, output
    for title, result in results.items():
        assert result["status"] == ("failed" if title.startswith("fails") else "passed"), (title, result["errors"])

    assert "wrong-issuer was armed, but never" in results["fails: armed, and nobody signs in"]["error"]["message"]
    assert "expired-code was armed, but never" in results["fails: chosen, and nobody signs in"]["error"]["message"]
    attachments = {each["name"]: each for each in results["fails: expects too much"]["attachments"]}
    assert base64.b64decode(attachments["mockidp journal"]["body"]).count(b"refused, code_expired: ") == 1


def results_in(suite):
    for spec in suite.get("specs", []):
        yield spec["title"], spec["tests"][0]["results"][0]
    for inner in suite.get("suites", []):
        yield from results_in(inner)
