"""Finds the binary and runs it, so that it never outlives this process.

Each long-running command gets `--exit-with-stdin` and a pipe as its standard input. The system closes that pipe
however this process ends, even by SIGKILL.
"""

import json
import os
import shutil
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from tempfile import TemporaryFile

from .errors import MockIdpError

KEY_SOURCES = ("--seed", "--ephemeral", "--state-dir")
STOP_SECONDS = 10


def find_binary() -> str:
    """The path in `MOCKIDP_BIN`, or else the binary that this wheel installed, or else the one on the PATH."""
    if chosen := os.environ.get("MOCKIDP_BIN"):
        return chosen
    name = "mockidp.exe" if os.name == "nt" else "mockidp"
    try:
        recorded = [Path(file.locate()) for file in metadata.files("mockidp-toolkit") or [] if file.name == name]
    except metadata.PackageNotFoundError:
        recorded = []
    # `pip install --target` moves the binary to this second place without recording that.
    for path in [*recorded, Path(__file__).parent.parent / "bin" / name]:
        if path.is_file():
            return str(path.resolve())
    return shutil.which(name) or name


def flag_value(flags: Sequence[str], name: str) -> str | None:
    """The last value of a flag, whether it is written `--name=value` or `--name value`."""
    value = None
    for flag, following in zip(flags, [*flags[1:], ""], strict=False):
        if flag == name:
            value = following
        elif flag.startswith(f"{name}="):
            value = flag.removeprefix(f"{name}=")
    return value


def run(*arguments: str) -> subprocess.CompletedProcess[str]:
    """Runs a command to its end. Its output goes to files, since `communicate` would close its standard input."""
    with TemporaryFile() as stdout, TemporaryFile() as stderr:
        with _spawn(arguments, stdout.fileno(), stderr.fileno()) as process:
            status = process.wait()
        stdout.seek(0)
        stderr.seek(0)
        return subprocess.CompletedProcess(arguments, status, stdout.read().decode(), stderr.read().decode())


class Server:
    """A running `mockidp serve`. Its log goes on to this process's standard error."""

    def __init__(self, flags: Sequence[str]) -> None:
        names_keys = any(flag_value(flags, name) is not None for name in KEY_SOURCES)
        self.flags = [*([] if names_keys else ["--seed=tests"]), *flags]
        serve = ["serve", "--json", "--quiet", "--exit-with-stdin", "--port=0", "--console-port=0"]
        self._process = _spawn([*serve, *self.flags], subprocess.PIPE, subprocess.PIPE)
        self._log: deque[str] = deque(maxlen=50)
        self._log_reader = threading.Thread(target=self._forward_log, daemon=True)
        self._log_reader.start()
        line = self._process.stdout.readline() if self._process.stdout else ""
        if not line.startswith("{"):
            self.stop()
            raise MockIdpError(f"mockidp did not start: {''.join(self._log).strip() or line}")
        addresses = json.loads(line)
        self.url: str = addresses["url"]
        self.console_url: str = addresses["console_url"]

    def stop(self) -> None:
        # Closing the pipe is not enough: a forked copy of this process may hold it open.
        self._process.terminate()
        with self._process:
            try:
                self._process.wait(STOP_SECONDS)
            except subprocess.TimeoutExpired:
                self._process.kill()
            self._log_reader.join()

    def _forward_log(self) -> None:
        for line in self._process.stderr or []:
            self._log.append(line)
            try:
                sys.stderr.write(line)
            except (OSError, ValueError):
                # A test runner can close the stream that it captures with. The pipe must still be drained.
                continue


def _spawn(arguments: Sequence[str], stdout: int, stderr: int) -> subprocess.Popen[str]:
    binary = find_binary()
    try:
        return subprocess.Popen(
            [binary, *arguments], stdin=subprocess.PIPE, stdout=stdout, stderr=stderr, encoding="utf-8"
        )
    except OSError as error:
        raise MockIdpError(f"cannot run {binary}: {error.strerror}. Give the binary's path in MOCKIDP_BIN") from error
