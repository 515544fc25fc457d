"""The ways in which the packages are built, and the notices in them."""

import functools
import os
import re
import sys
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from installing import Project
from support.mock import BINARY, ROOT
from support.shipping import TARGET, VERSION, commit_work_tree, succeed

PIP_INSTALL = [sys.executable, "-m", "pip", "install", "--disable-pip-version-check", "--target=site"]
SIGN_IN = """
import sys; sys.path.insert(0, "site")
from mockidp_toolkit import start_mock_idp
from signing_in import sign_in
with start_mock_idp() as mockidp:
    print(sign_in(mockidp.provider())["nonce"])
"""


def test_the_notices_hold_what_is_linked_in_and_nothing_that_only_tests_use(notices):
    text = notices.read_text(encoding="utf-8")
    named = set(re.findall(r"^(\S+) \d+\.\d+\.\d+\S* \(", text, re.MULTILINE))
    assert named >= {"aws-lc-sys", "bergshamra-c14n", "hyper", "rustls", "tokio"}
    assert not named & {"mockidp-core", "openidconnect", "proptest"}
    assert "Tokio Contributors" in text
    assert "The OpenSSL Project" in text, "a crate's bundled C code has notices of its own"
    assert ("GNU LESSER GENERAL PUBLIC LICENSE" in text) == (sys.platform == "linux")


@pytest.mark.system
def test_make_packages_gives_a_wheel_and_an_npm_package_that_fetches_its_binary_from_the_release(tmp_path):
    dist, project = tmp_path / "dist", Project(tmp_path, "python")
    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=dist)) as release:
        threading.Thread(target=release.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{release.server_port}"
        succeed("make", "packages", f"PROFILE={os.getenv('PROFILE', 'dev')}", f"DIST={dist}", f"RELEASE_URL={url}")
        (project.folder / "package.json").write_text("{}")
        # The release also stands in for the registry, so that a lookup of any name there would fail.
        project.run("npm", "install", f"--registry={url}", "--no-audit", "--no-fund", f"{url}/mockidp-{VERSION}.tgz")
        release.shutdown()
    assert project.run("npx", "--offline", "mockidp", "token", "--ephemeral").count(".") == 2

    project.run(*PIP_INSTALL, "--no-index", *dist.glob("*.whl"))
    assert project.run(sys.executable, "-c", SIGN_IN) == "n\n"
    assert "not a dynamic executable" in project.run("ldd", "site/bin/mockidp", status=1)


@pytest.mark.system
def test_pip_installs_from_a_git_url(tmp_path, notices):
    """A script stands in for the binary, which a new clone would compile for minutes. The next test compiles it."""
    script = tmp_path / "mockidp"
    script.write_text(f'#!/bin/sh\nexec "{BINARY}" "$@"\n')
    script.chmod(0o755)
    project = Project(tmp_path, "python")
    commit_work_tree(tmp_path / "repository")
    url = f"git+{(tmp_path / 'repository').as_uri()}"
    project.run(*PIP_INSTALL, url, env={"WHEEL_BINARY": str(script), "WHEEL_NOTICES": str(notices)})
    assert project.run(sys.executable, "-c", SIGN_IN) == "n\n"


@pytest.mark.system
def test_pip_compiles_the_binary_when_it_installs_from_source(tmp_path):
    project = Project(tmp_path, "python")
    # This shares the compiled code, and leaves the binary under test alone.
    cargo = {"WHEEL_PROFILE": "dev", "CARGO_BUILD_BUILD_DIR": str(TARGET), "CARGO_TARGET_DIR": str(tmp_path / "target")}
    succeed(*PIP_INSTALL, ROOT, cwd=project.folder, env=cargo)
    assert project.run(sys.executable, "-c", SIGN_IN) == "n\n"
    assert list(project.folder.glob("site/*.dist-info/**/THIRD-PARTY-NOTICES.txt"))
