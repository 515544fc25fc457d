"""Load from wrk, and the limit from OpenSSL."""

import json
import os
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from .servers import HOST, REDIRECT_URI, BenchError, Caller, SignIn

CONNECTIONS = 32
CORES = len(os.sched_getaffinity(0))


@dataclass(frozen=True)
class Tally:
    completed: int
    failed: int
    seconds: float

    @property
    def rate(self) -> float:
        return self.completed / self.seconds


def sign_ins(sign_in: SignIn, seconds: int, callers: Sequence[Caller] = ()) -> Tally:
    """Signs in as each of `callers` in turn, or else as the server's own."""
    with tempfile.NamedTemporaryFile("w") as lines:
        lines.writelines(
            f"{sign_in.authorize_path}?{each.query()} {each.basic()}\n" for each in callers or [sign_in.caller]
        )
        lines.flush()
        arguments = [sign_in.token_path, quote(REDIRECT_URI, safe=""), lines.name]
        return wrk("sign_in.lua", sign_in.port, "/", seconds, arguments)


def wrk(script: str, port: int, path: str, seconds: int, arguments: Sequence[str] = ()) -> Tally:
    options = ["--threads=1", f"--connections={CONNECTIONS}", f"--duration={seconds}", "--timeout=30"]
    command = ["wrk", *options, f"--script={script}", f"http://{HOST}:{port}{path}", "--", *arguments]
    output = subprocess.check_output(command, cwd=Path(__file__).parent, text=True)
    tally = Tally(**json.loads(output.splitlines()[-1]))
    if tally.failed or not tally.completed:
        raise BenchError(f"under {script}, {tally.failed} attempts failed and {tally.completed} succeeded")
    return tally


def signatures_per_second(seconds: int) -> float:
    """With RSA-2048, on every core."""
    command = ["openssl", "speed", "-mr", "-seconds", str(seconds), "-multi", str(CORES), "rsa2048"]
    output = subprocess.check_output(command, stderr=subprocess.DEVNULL, text=True)
    total = next(line for line in output.splitlines() if line.startswith("+F2:"))
    return float(total.split(":")[3])
