"""Measures mockidp beside its peers, and prints a Markdown table."""

import argparse
import re
import sys
import tempfile
from pathlib import Path

from .load import CORES
from .parts import Bench
from .servers import BenchError
from .table import HEADER

PARTS = {
    "sign-ins": Bench.sign_ins,
    "release": Bench.release,
    "saml": Bench.saml,
    "check": Bench.check,
    "start": Bench.start,
    "idle": Bench.idle,
    "static": Bench.static,
    "large": Bench.large,
    "users": Bench.users,
    "soak": Bench.soak,
}


def path(text: str) -> Path:
    return Path(text).resolve()


def main() -> None:
    parser = argparse.ArgumentParser(prog="python3 -m bench", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--binary", type=path, default="target/release/mockidp")
    parser.add_argument("--static-binary", type=path, default="target/static/release/mockidp")
    parser.add_argument("--release-binary", type=path, default="target/bench/peers/release/target/release/mockidp")
    parser.add_argument("--peers", type=path, default="target/bench/peers", help="where the peers are installed")
    parser.add_argument("--seconds", type=int, default=5, help="the length of each load")
    parser.add_argument("--rounds", type=int, default=5, help="how many loads a median is taken over")
    parser.add_argument("--launches", type=int, default=21, help="how many launches a median is taken over")
    parser.add_argument("--soak-sign-ins", type=int, default=1_000_000)
    options = parser.parse_args()
    if unknown := [part for part in options.parts if part not in PARTS]:
        parser.error(f"unknown part {unknown[0]}; there are {', '.join(PARTS)}")

    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    print(f"{CORES} cores of {model[1] if model else 'an unnamed processor'}.\n\n{HEADER}", flush=True)
    with tempfile.TemporaryDirectory(prefix="mockidp-bench-") as scratch:
        bench = Bench(
            binary=options.binary,
            static_binary=options.static_binary,
            release_binary=options.release_binary,
            peers_folder=options.peers,
            scratch=Path(scratch),
            seconds=options.seconds,
            rounds=options.rounds,
            launches=options.launches,
            soak_sign_ins=options.soak_sign_ins,
        )
        try:
            for part in options.parts or PARTS:
                for row in PARTS[part](bench):
                    print(row, flush=True)
        except (BenchError, FileNotFoundError) as error:
            sys.exit(f"The benchmark stopped: {error}")


main()
