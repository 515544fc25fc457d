"""What a large file of users costs: at launch, in memory, and for each call that names one user."""

import http.client
import time
from collections.abc import Iterable
from pathlib import Path
from statistics import median

from .servers import HOST, BenchError, MockIdp, launch

CALLS = 300
# The most that ten times the rows may cost. Loading may grow in proportion, give or take a fifth; a call may not grow.
BOUNDS = {
    "launch to first answer, ms": 12,
    "highest memory, MB": 12,
    "authorize with a hint, µs": 1.5,
    "authorize with an unknown hint, µs": 1.5,
    "PUT of one user, µs": 1.5,
}


def measure(binary: Path, folder: Path, rows: int) -> dict[str, float]:
    """Each figure in `BOUNDS`, for a file of this many rows."""
    lines = (f"{n:07},Sam,Sample,user{n}@example.com,15 Jan 1990,Checking: 4444\n" for n in range(rows))
    (folder / "users.csv").write_text("ID,First Name,Last Name,Email,DOB,Accounts\n" + "".join(lines))
    server = MockIdp(binary)
    server.command = [*server.command, "--users=users.csv"]
    with launch(server, folder) as running:
        started, peak = running.milliseconds(), running.megabytes("VmHWM")
        sign_in = server.sign_in()
        authorize = f"{sign_in.authorize_path}?{sign_in.caller.query()}&state=1&login_hint="
        spread = range(0, rows, rows // CALLS)
        figures = [
            started,
            peak,
            microseconds(server.port, "GET", (f"{authorize}User{n}@Example.com" for n in spread)),
            microseconds(server.port, "GET", (f"{authorize}{n:07}x" for n in spread)),
            microseconds(server.console_port, "PUT", (f"/control/v1/users/{n:07}" for n in spread)),
        ]
    return dict(zip(BOUNDS, figures, strict=True))


def microseconds(port: int, method: str, paths: Iterable[str]) -> float:
    """The median time of these calls, made one after another on one connection."""
    connection, times = http.client.HTTPConnection(HOST, port, timeout=60), []
    for path in paths:
        began = time.perf_counter()
        connection.request(method, path)
        answer = connection.getresponse()
        answer.read()
        times.append((time.perf_counter() - began) * 1e6)
        if answer.status >= 400:
            raise BenchError(f"{method} {path} answered {answer.status}")
    connection.close()
    return median(times)
