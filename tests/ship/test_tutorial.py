"""The tutorial's commands work as they are written, and print what it says."""

import contextlib
import os
import re
import signal
import subprocess

import pytest
from support.mock import BINARY, ROOT, environment, free_port

BLOCKS = re.findall(r"```(sh|text)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(encoding="utf-8"), re.DOTALL)
END_OF_BLOCK = "-- end of a block --"


def test_it_begins_with_the_install_that_the_readme_gives():
    assert BLOCKS[0] == ("sh", "cargo install --locked --path crates/mockidp\n")
    assert BLOCKS[0][1].strip() in (ROOT / "README.md").read_text(encoding="utf-8")


@pytest.mark.system
def test_the_commands_after_the_install_print_what_it_says(tmp_path):
    """Only the ports are changed, to free ones."""
    ports = {usual: str(free_port()) for usual in ("3000", "8000", "9000")}
    script = "".join(f"{text}echo '{END_OF_BLOCK}'\n" for kind, text in BLOCKS[1:] if kind == "sh")
    script = re.sub("|".join(ports), lambda found: ports[found[0]], script)
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/mockidp").symlink_to(BINARY)
    variables = {"MOCKIDP_PORT": ports["9000"], "MOCKIDP_CONSOLE_PORT": ports["8000"]}
    variables["PATH"] = f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"
    # The home folder stays, since pip keeps its settings there.
    script = script.replace("~/my-app", str(tmp_path / "my-app"))

    with subprocess.Popen(
        ["bash", "-euc", script],
        cwd=ROOT,
        env=environment(variables),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as shell:
        try:
            printed = shell.communicate(timeout=600)[0]
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)

    assert shell.returncode == 0, printed
    outputs, output = iter(printed.split(END_OF_BLOCK)), ""
    for kind, text in BLOCKS[1:]:
        if kind == "sh":
            output = next(outputs)
        else:
            assert [line for line in text.splitlines() if line not in output] == [], output
    assert all((tmp_path / "my-app" / name).exists() for name in ("report.html", "sign-in.xml"))
