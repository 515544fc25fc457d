"""What a large file of users costs: at launch, in memory, and for each call that names one user."""

import http.client
import os
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from .servers import HOST, BenchError, MockIdp, launch

CALLS = 300
MEASURES = [
    "processor time to first answer, ms",
    "highest memory, MB",
    "authorize with a hint, µs",
    "authorize with an unknown hint, µs",
    "PUT of one user, µs",
]


class Directory:
    """A running mock with this many users."""

    def __init__(self, binary: Path, folder: Path, rows: int, running: ExitStack) -> None:
        lines = (f"{n:07},Sam,Sample,user{n}@example.com,15 Jan 1990,Checking: 4444\n" for n in range(rows))
        (folder / "users.csv").write_text("ID,First Name,Last Name,Email,DOB,Accounts\n" + "".join(lines))
        self.rows, self.server = rows, MockIdp(binary)
        self.server.command = [*self.server.command, "--users=users.csv"]
        process = running.enter_context(launch(self.server, folder))
        self.at_launch = [processor_milliseconds(process.pid), process.megabytes("VmHWM")]
        sign_in = self.server.sign_in()
        self.authorize = f"{sign_in.authorize_path}?{sign_in.caller.query()}&state=1&login_hint="

    def time_calls(self, turn: int) -> list[float]:
        """Makes each kind of call once. The turns spread over the whole file."""
        n = turn * self.rows // CALLS
        return [
            microseconds(self.server.port, "GET", f"{self.authorize}User{n}@Example.com"),
            microseconds(self.server.port, "GET", f"{self.authorize}{n:07}x"),
            microseconds(self.server.console_port, "PUT", f"/control/v1/users/{n:07}"),
        ]


def measure(binary: Path, folders: Sequence[Path], sizes: Sequence[int]) -> list[dict[str, float]]:
    """Each figure in `MEASURES`, for each size. The servers take turns, so that a slow spell of the machine hits all."""
    with ExitStack() as running:
        mocks = [Directory(binary, folder, rows, running) for folder, rows in zip(folders, sizes, strict=True)]
        turns = [[mock.time_calls(turn) for mock in mocks] for turn in range(CALLS)]
    results = []
    for index, mock in enumerate(mocks):
        calls = [median(times) for times in zip(*(turn[index] for turn in turns), strict=True)]
        results.append(dict(zip(MEASURES, mock.at_launch + calls, strict=True)))
    return results


def processor_milliseconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) * 1000 / os.sysconf("SC_CLK_TCK")


def microseconds(port: int, method: str, path: str) -> float:
    connection = http.client.HTTPConnection(HOST, port, timeout=60)
    began = time.perf_counter()
    connection.request(method, path)
    answer = connection.getresponse()
    answer.read()
    took = (time.perf_counter() - began) * 1e6
    connection.close()
    if answer.status >= 400:
        raise BenchError(f"{method} {path} answered {answer.status}")
    return took
