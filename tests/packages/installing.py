"""Packs the binary under test, and runs commands as a user who has neither Rust nor the checkout."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from support.faults import eventually
from support.mock import BINARY, environment
from support.shipping import succeed

PROJECTS = Path(__file__).parent / "projects"
WITHHELD = ("cargo", "rustc", "rustup", "mockidp")
ON_WINDOWS = os.name == "nt"


def pack(folder, notices):
    """Returns the folder of the packages. Without its symbols, a debug binary is much quicker to compress."""
    binary, dist = shutil.copy(BINARY, folder), folder / "dist"
    if sys.platform == "linux":
        succeed("strip", binary)
    triple = succeed("rustc", "--print", "host-tuple").strip()
    inputs = [f"--binary={binary}", f"--notices={notices}", f"--triple={triple}"]
    succeed(sys.executable, "packages/pack.py", *inputs, f"--dist={dist}")
    return dist


class Project:
    """A folder outside the checkout, whose commands find no Rust and no other mockidp on their PATH."""

    def __init__(self, folder, sample=None):
        self.folder = folder / "project"
        self.folder.mkdir()
        if sample:
            shutil.copytree(PROJECTS / sample, self.folder, dirs_exist_ok=True)
        self.path = [without_rust(Path(entry), folder / f"path-{n}") for n, entry in enumerate(os.get_exec_path())]
        assert not any(map(self.which, WITHHELD))

    def which(self, program):
        return shutil.which(program, path=os.pathsep.join(map(str, self.path)))

    def start(self, program, *args, env=None, **options):
        variables = environment({"PATH": os.pathsep.join(map(str, self.path))} | (env or {}))
        variables = {name: value for name, value in variables.items() if not name.startswith(("PYTEST", "PYTHONPATH"))}
        command = [self.which(program) or program, *map(str, args)]
        return subprocess.Popen(command, cwd=self.folder, env=variables, encoding="utf-8", **options)

    def run(self, *command, status=0, env=None):
        """Both output streams of a command that must end with this status."""
        with self.start(*command, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
            try:
                output, _ = process.communicate(timeout=600)
            finally:
                process.kill()
        assert process.returncode == status, output
        return output

    @contextmanager
    def running(self, *command, env=None, **options):
        """Whatever the test finds, nothing that the command has started is left afterwards."""
        with self.start(*command, env=env, **options) as process:
            try:
                yield process
            finally:
                with suppress(psutil.NoSuchProcess):
                    for child in psutil.Process(process.pid).children(recursive=True):
                        child.kill()
                process.kill()


def without_rust(folder, stand_in):
    """The folder itself, or if it holds something that is withheld, one with links to the rest."""
    if not any(shutil.which(program, path=folder) for program in WITHHELD):
        return folder
    stand_in.mkdir()
    for program in folder.iterdir():
        if program.stem not in WITHHELD:
            (stand_in / program.name).symlink_to(program)
    return stand_in


def mocks_under(process):
    """The mockidp processes that descend from this one, by their command, such as `serve`."""
    assert process.poll() is None, "the test runner has ended"
    found = {}
    for child in psutil.Process(process.pid).children(recursive=True):
        with suppress(psutil.NoSuchProcess, IndexError):
            if Path(child.exe()).stem == "mockidp":
                found[child.cmdline()[1]] = child
    return found


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_a_kill_leaves_nothing(runner, commands=("serve", "check")):
    """Waits until these commands run, and kills the process that started them, in a way that it cannot catch."""
    eventually(lambda: mocks_under(runner).keys() == set(commands), seconds=120)
    mocks = list(mocks_under(runner).values())
    try:
        mocks[0].parent().kill()
        eventually(lambda: all(map(has_ended, mocks)))
    finally:
        for mock in mocks:
            with suppress(psutil.NoSuchProcess):
                mock.kill()
