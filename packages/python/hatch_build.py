"""Puts the binary and its licence notices into the wheel.

`make packages` has built both, and names them in variables. For `pip install` from source, this hook builds them.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags


class BinaryHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        binary = Path(os.environ.get("WHEEL_BINARY") or self.compile())
        notices = os.environ.get("WHEEL_NOTICES") or self.write_notices()
        platform = os.environ.get("WHEEL_PLATFORM") or next(iter(platform_tags()))
        build_data["pure_python"] = False
        build_data["tag"] = f"py3-none-{platform}"
        build_data["shared_scripts"] = {str(binary): f"mockidp{'.exe' if platform.startswith('win') else ''}"}
        build_data["extra_metadata"] = {notices: "THIRD-PARTY-NOTICES.txt"}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()

    def compile(self) -> Path:
        if not shutil.which("cargo"):
            raise SystemExit("Building mockidp from source needs Rust's cargo on the PATH. A built wheel does not.")
        profile = os.environ.get("WHEEL_PROFILE", "release")
        install = ["cargo", "install", "--locked", "--path=crates/mockidp", f"--profile={profile}"]
        subprocess.run([*install, f"--root={self.scratch.name}"], cwd=self.root, check=True)
        (binary,) = Path(self.scratch.name, "bin").iterdir()
        return binary

    def write_notices(self) -> str:
        notices = os.path.join(self.scratch.name, "notices.txt")
        subprocess.run([sys.executable, "packages/notices.py", notices], cwd=self.root, check=True)
        return notices
