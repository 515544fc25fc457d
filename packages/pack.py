"""Packs a built binary as a wheel and as npm tarballs. `make packages` runs this."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
NODE_PACKAGE = ROOT / "packages/node"


@dataclass(frozen=True)
class Platform:
    """What Node and pip call one of Rust's targets."""

    os: str
    cpu: str
    wheel_tag: str

    @property
    def npm_package(self) -> str:
        return f"@mockidp/{self.os}-{self.cpu}"


# The Linux binaries are static, so they suit systems with any C library.
PLATFORMS = {
    "x86_64-unknown-linux-gnu": Platform("linux", "x64", "manylinux_2_17_x86_64.musllinux_1_1_x86_64"),
    "aarch64-unknown-linux-gnu": Platform("linux", "arm64", "manylinux_2_17_aarch64.musllinux_1_1_aarch64"),
    "x86_64-apple-darwin": Platform("darwin", "x64", "macosx_10_12_x86_64"),
    "aarch64-apple-darwin": Platform("darwin", "arm64", "macosx_11_0_arm64"),
    "x86_64-pc-windows-msvc": Platform("win32", "x64", "win_amd64"),
}


@dataclass(frozen=True)
class Build:
    """What is packed, and the folder that the packages go to."""

    binary: Path
    notices: Path
    platform: Platform
    dist: Path


def pack_wheel(build: Build) -> None:
    variables = {
        "WHEEL_BINARY": str(build.binary),
        "WHEEL_NOTICES": str(build.notices),
        "WHEEL_PLATFORM": build.platform.wheel_tag,
    }
    pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--disable-pip-version-check", "--no-deps"]
    subprocess.run([*pip, f"--wheel-dir={build.dist}", ROOT], env=os.environ | variables, check=True)


def pack_npm_binary(build: Build, main_manifest: dict[str, Any]) -> None:
    platform = build.platform
    manifest = {
        "name": platform.npm_package,
        "version": main_manifest["version"],
        "description": f"The mockidp binary for {platform.os} on {platform.cpu}",
        "license": main_manifest["license"],
        "os": [platform.os],
        "cpu": [platform.cpu],
        # Yarn would otherwise keep the binary in a zip file, from which it cannot run.
        "preferUnplugged": True,
    }
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bin").mkdir()
        shutil.copy(build.binary, Path(folder, "bin", "mockidp.exe" if platform.os == "win32" else "mockidp"))
        shutil.copy(build.notices, Path(folder, "THIRD-PARTY-NOTICES.txt"))
        npm_pack(Path(folder), manifest, build.dist)


def pack_npm_main(build: Build, manifest: dict[str, Any], release_url: str | None) -> None:
    """Names no package that npm would have to look for in a registry, where a stranger could own the name."""
    version = manifest["version"]
    if release_url:
        binaries = {
            each.npm_package: f"{release_url}/mockidp-{each.os}-{each.cpu}-{version}.tgz" for each in PLATFORMS.values()
        }
    else:
        binaries = {build.platform.npm_package: version}
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(NODE_PACKAGE, folder, dirs_exist_ok=True)
        npm_pack(Path(folder), manifest | {"optionalDependencies": binaries}, build.dist)


def npm_pack(folder: Path, manifest: dict[str, Any], dist: Path) -> None:
    (folder / "package.json").write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
    for licence in ROOT.glob("LICENSE-*"):
        shutil.copy(licence, folder)
    npm = shutil.which("npm")
    if npm is None:
        raise SystemExit("Packing for Node needs npm on the PATH.")
    subprocess.run([npm, "pack", "--loglevel=warn", f"--pack-destination={dist}"], cwd=folder, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, required=True)
    parser.add_argument("--notices", type=Path, required=True, help="what notices.py wrote")
    parser.add_argument("--triple", choices=PLATFORMS, required=True)
    parser.add_argument("--dist", type=Path, required=True, help="the folder to write to")
    parser.add_argument("--release-url", help="where the tarballs of all platforms will be served")
    arguments = parser.parse_args()
    platform = PLATFORMS[arguments.triple]
    build = Build(arguments.binary.resolve(), arguments.notices.resolve(), platform, arguments.dist.resolve())
    build.dist.mkdir(parents=True, exist_ok=True)
    manifest = json.loads((NODE_PACKAGE / "package.json").read_text(encoding="utf-8"))
    pack_wheel(build)
    pack_npm_binary(build, manifest)
    pack_npm_main(build, manifest, arguments.release_url)


if __name__ == "__main__":
    main()
