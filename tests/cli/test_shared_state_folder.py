"""A state folder that two servers share, or that cannot be written."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from support.faults import eventually
from support.mock import BINARY, Mock, environment, run
from support.oidc import Client, decode

NOBODY = 65534


def published(mock):
    return [key["kid"] for key in mock.download("standard/jwks.json").json()["keys"]]


def test_a_server_publishes_and_signs_with_the_key_that_another_rotated_to(tmp_path):
    with Mock(tmp_path) as first, Mock(tmp_path) as second:
        (old,) = published(second)

        first.control("POST", "keys/rotate", {"provider": "standard"})

        new = published(first)[0]
        eventually(lambda: published(second) == [new, old])
        assert decode(Client(second, "standard").tokens()["id_token"])[0]["kid"] == new


def test_a_key_file_that_is_damaged_while_running_is_reported_and_the_keys_stay(tmp_path):
    with Mock(tmp_path) as mock:
        before = published(mock)

        (tmp_path / ".mockidp/keys/standard.rsa.json").write_text("{")

        eventually(lambda: "the keys in use stay" in mock.log())
        assert published(mock) == before


def log_of_a_start(folder):
    """Root can write anywhere, so under root the server runs as nobody."""
    user = {"user": NOBODY, "group": NOBODY} if os.geteuid() == 0 else {}
    command = [folder / "mockidp", "serve", "--json", "--port=0", "--console-port=0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=folder, env=environment(), **pipes, **user) as server:
        ready = server.stdout.readline()
        server.terminate()
        log = server.stderr.read()
    assert ready, log
    return log


def test_a_read_only_folder_is_warned_of_at_the_start_only_if_it_lacks_a_key():
    # Nobody can enter pytest's own temporary folders, or perhaps the checkout.
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(BINARY, folder / "mockidp")
        assert run("export", "export", cwd=folder).returncode == 0

        def make_read_only():
            for path in [folder, *folder.rglob("*")]:
                path.chmod(0o555)

        make_read_only()
        assert "read-only" not in log_of_a_start(folder)

        (folder / ".mockidp/keys").chmod(0o755)
        (folder / ".mockidp/keys/oneid.rsa.json").unlink()
        make_read_only()
        assert "is read-only and has no key for oneid," in log_of_a_start(folder)
