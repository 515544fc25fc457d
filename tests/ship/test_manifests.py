"""What the manifests say, and that they agree with each other and with the manual."""

import json
import tomllib
from xml.etree import ElementTree

import pytest
from support.mock import ROOT

SHARED = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"]
MANIFESTS = [ROOT / "Cargo.toml", *sorted(ROOT.glob("crates/*/Cargo.toml"))]


@pytest.mark.parametrize("manifest", MANIFESTS, ids=lambda path: str(path.relative_to(ROOT)))
def test_a_crate_describes_itself_and_inherits_the_workspaces_metadata(manifest):
    package = tomllib.loads(manifest.read_text())["package"]
    assert package["description"]
    assert {key: package.get(key) for key in SHARED} == {key: {"workspace": True} for key in SHARED}


def test_the_manual_states_the_minimum_rust_of_the_manifest():
    assert f"Rust {SHARED['rust-version']} or newer" in (ROOT / "docs/install.md").read_text()


def test_the_npm_and_maven_packages_have_the_crates_version():
    assert json.loads((ROOT / "packages/node/package.json").read_text())["version"] == SHARED["version"]
    assert ElementTree.parse(ROOT / "packages/java/pom.xml").findtext("{*}version") == SHARED["version"]
