"""Builds mockidp in the ways that it is shipped, from the dependencies that are compiled already."""

import os
import shutil
import subprocess
import tomllib

import requests

from support.mock import ROOT, environment
from support.oidc import Client

PROFILE = os.environ.get("PROFILE", "dev")
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
VERSION = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"]["version"]


def succeed(*command, cwd=ROOT, env=None):
    """The standard output of a command that must succeed."""
    done = subprocess.run(
        list(map(str, command)),
        cwd=cwd,
        env=environment(env),
        capture_output=True,
        text=True,
        timeout=1800,
        check=False,
    )
    assert done.returncode == 0, f"{command}:\n{done.stdout}\n{done.stderr}"
    return done.stdout


def make(target, dist):
    succeed("make", target, f"PROFILE={PROFILE}", f"DIST={dist}")


def commit_work_tree(repository):
    """The same files give the same commit at the same URL, which Cargo then need not compile again."""
    shutil.rmtree(repository, ignore_errors=True)
    succeed("git", "init", "--initial-branch=main", repository)
    git = ["git", f"--git-dir={repository}/.git", f"--work-tree={ROOT}"]
    succeed(*git, "add", "--all")
    signature = {"NAME": "Test", "EMAIL": "test@example.com", "DATE": "2020-01-01T00:00:00Z"}
    signed = {f"GIT_{role}_{part}": text for role in ("AUTHOR", "COMMITTER") for part, text in signature.items()}
    succeed(*git, "commit", "--no-gpg-sign", "--no-verify", "--message=Work tree", env=signed)


def assert_whole(mock):
    """The server signs a user in, and has every scenario and page inside it."""
    assert Client(mock).claims()["given_name"] == "Ada"
    listed = {scenario["name"] for scenario in mock.control("GET", "scenarios")}
    assert listed == {file.stem for file in (ROOT / "scenarios").glob("*.toml")}
    page = requests.get(mock.console_url, timeout=30)
    assert (page.status_code, page.headers["Content-Type"]) == (200, "text/html; charset=utf-8")
    stylesheet = next((ROOT / "web/assets").glob("*.css"))
    assert requests.get(f"{mock.console_url}/assets/{stylesheet.name}", timeout=30).content == stylesheet.read_bytes()
