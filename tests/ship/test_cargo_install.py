"""`cargo install`, from a git URL and from the packaged crates."""

import shutil
import tomllib

import pytest
from support.mock import ROOT
from support.shipping import TARGET, VERSION, assert_whole, commit_work_tree, succeed

pytestmark = pytest.mark.system


def install(folder, *source):
    """Compiles only mockidp's own crates, and leaves the binary under test alone."""
    # `cargo install` does not read this file, and without its variables AWS-LC would be compiled again.
    variables = tomllib.loads((ROOT / ".cargo/config.toml").read_text())["env"]
    variables |= {"CARGO_BUILD_BUILD_DIR": str(TARGET), "CARGO_INCREMENTAL": "0"}
    options = ["--locked", "--debug", "--config", "profile.dev.debug=false", "--target-dir", folder / "target"]
    succeed("cargo", "install", *source, *options, "--root", folder, cwd=folder, env=variables)
    return folder / "bin/mockidp"


def test_a_binary_installed_from_a_git_url_works_outside_the_checkout(tmp_path, start_installed):
    repository = TARGET / "tmp/repository"
    commit_work_tree(repository)
    assert_whole(start_installed(install(tmp_path, "--git", repository.as_uri())))


def test_a_binary_installed_from_the_packaged_crates_works_outside_the_checkout(tmp_path, start_installed):
    succeed("cargo", "package", "--workspace", "--locked", "--no-verify", "--allow-dirty", "--target-dir", tmp_path)
    crates = tmp_path / "crates"
    crates.mkdir()
    for package in (tmp_path / "package").glob("*.crate"):
        # Packaged files all have one old date, by which Cargo would take a changed file for unchanged.
        succeed("tar", "--extract", "--touch", "--file", package, cwd=crates)

    # The unpacked crates stand in for the registry.
    patches = [f'{each.name.removesuffix(f"-{VERSION}")}.path = "{each.name}"\n' for each in crates.iterdir()]
    manifest = (ROOT / "Cargo.toml").read_text()
    workspace = '[workspace]\nresolver = "3"\nmembers = ["mockidp-*"]\n[patch.crates-io]\n'
    (crates / "Cargo.toml").write_text(workspace + "".join(patches) + manifest[manifest.index("[profile.") :])
    shutil.copy(ROOT / "Cargo.lock", crates)

    assert_whole(start_installed(install(tmp_path, "--path", crates / f"mockidp-{VERSION}")))
