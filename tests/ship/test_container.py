"""The Dockerfile's last stage under buildah. `make image-root` stands in for the build stage, which runs just that."""

import json
import os
import re
import signal
import subprocess
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import requests
from support.apps import App
from support.faults import eventually
from support.mock import BINARY, Mock, environment, free_port
from support.name_server import NameServer
from support.oidc import Client
from support.shipping import assert_whole, make, succeed
from support.tools import need

pytestmark = pytest.mark.system
BANK = "bank.mockidp.test"


class Image:
    def __init__(self, folder):
        assert os.geteuid() == 0, "the container tests need root"
        make("image-root", folder / "stage/out")
        self.buildah = [need("buildah"), "--storage-driver=vfs", f"--root={folder}/store", f"--runroot={folder}/run"]
        stage = f"--build-context=build={folder}/stage"
        succeed(*self.buildah, "build", "--isolation=chroot", "--pull-never", "--format=docker", stage, "-t", "mockidp")
        self.config = json.loads(succeed(*self.buildah, "inspect", "--type=image", "mockidp"))["Docker"]["config"]


class Container(Mock):
    """The image's own command. It shares this machine's network, so it is kept to free ports on loopback."""

    def __init__(self, image, folder, *options):
        self.image, self.http = image, requests.Session()
        self.name = succeed(*image.buildah, "from", "--pull-never", "mockidp").strip()
        self.files = Path(succeed(*image.buildah, "mount", self.name).strip())
        port, console_port = free_port(), free_port()
        self.url, self.console_url = f"http://127.0.0.1:{port}", f"http://127.0.0.1:{console_port}"
        addresses = {"MOCKIDP_BIND": "127.0.0.1", "MOCKIDP_PORT": port, "MOCKIDP_CONSOLE_PORT": console_port}
        self.options = [*options, *(f"--env={name}={value}" for name, value in addresses.items())]
        self.log_file = folder / f"{self.name}.log"

    def command(self, *args):
        return [*self.image.buildah, "run", "--isolation=chroot", *self.options, self.name, "--", *args]

    def execute(self, *args):
        return subprocess.run(self.command(*args), env=environment(), capture_output=True, text=True, check=False)

    def start(self):
        with self.log_file.open("wb") as log:
            command = self.command(*self.image.config["Entrypoint"])
            self.process = subprocess.Popen(
                command, env=environment(), stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        return self

    def wait_until_ready(self):
        # Two `buildah run`s that start together race to make the container's mount points.
        eventually(lambda: self.console_url in self.log() or self.process.poll() is not None, seconds=60)
        health = self.execute("mockidp", "health", "--wait")
        assert health.returncode == 0, health.stderr + self.log()

    def stop(self):
        self.http.close()
        self.process.terminate()
        self.process.wait(timeout=10)


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    return Image(tmp_path_factory.mktemp("image"))


@pytest.fixture
def run_container(image, tmp_path):
    with ExitStack() as running:

        def run(*options):
            container = running.enter_context(Container(image, tmp_path, *options).start())
            container.wait_until_ready()
            return container

        yield run


@pytest.fixture
def read_only(tmp_path):
    """The option that takes away the one folder that the image's user can write to."""
    (tmp_path / "data").mkdir()
    (tmp_path / "data").chmod(0o777)
    return f"--volume={tmp_path}/data:/data:ro"


def test_the_image_needs_no_flags_to_be_reached_on_both_ports(image):
    assert set(image.config["ExposedPorts"]) == {"8000/tcp", "9000/tcp"}
    assert "MOCKIDP_BIND=0.0.0.0" in image.config["Env"]
    assert (image.config["Entrypoint"], image.config["Cmd"]) == (["mockidp"], [])


def test_a_container_signs_a_user_in_and_keeps_its_keys_as_a_user_who_is_not_root(run_container):
    container = run_container()
    assert_whole(container)
    assert (container.files / "data/.mockidp").stat().st_uid == 65532


@pytest.mark.parametrize("source", ["hosts", "dns"])
def test_with_no_system_libraries_a_check_looks_a_name_up_and_trusts_the_images_roots(
    image, tmp_path, start_mock, source
):
    """A static binary cannot load glibc's lookup modules, and the image has no OpenSSL to find roots for it."""
    port = free_port()
    names = [f"--public-url=https://localhost:{port}", f"--tls-name={BANK}", f"--console-host={BANK}"]
    mock = start_mock("--tls", f"--port={port}", *names)
    handover = mock.export("--tls")
    variables = {"MOCKIDP_EXPORT": handover, "REQUESTS_CA_BUNDLE": handover / "ca.pem"}
    with App("flask-oidc/app.py", tmp_path, env=variables) as app, NameServer() as name_server:
        # buildah would mount this machine's resolv.conf, so the command enters the image's files by itself.
        files = Container(image, tmp_path).files
        (files / "etc/hosts").write_text(f"127.0.0.1 {BANK}\n" if source == "hosts" else "")
        (files / "etc/resolv.conf").write_text(f"nameserver {name_server.address}\n")
        check = [need("chroot"), f"--userspec={image.config['User']}", files, "/usr/local/bin/mockidp", "check"]
        check += [f"--server=https://{BANK}:{urlsplit(mock.console_url).port}", "--only=bad-nonce", "--list-passes"]
        check += [f"--login-url={app.url}/login", f"--probe-url={app.url}/dashboard"]

        untrusted = subprocess.run(check, env={}, capture_output=True, text=True, check=False)
        assert untrusted.returncode == 2
        assert "its certificate is not trusted" in untrusted.stderr

        roots = files / "etc/ssl/certs/ca-certificates.crt"
        assert roots.read_text().count("BEGIN CERTIFICATE") > 50
        roots.write_text(roots.read_text() + (handover / "ca.pem").read_text())
        trusted = subprocess.run(check, env={}, capture_output=True, text=True, check=False)
        assert trusted.returncode == 0, trusted.stderr
        assert re.search("pass +bad-nonce", trusted.stdout)
    assert (BANK in name_server.asked) == (source == "dns")


def test_the_health_check_passes_only_while_the_server_runs(image, tmp_path):
    container = Container(image, tmp_path)
    kind, *health_check = image.config["Healthcheck"]["Test"]
    assert (kind, container.execute(*health_check).returncode) == ("CMD", 1)
    with container.start():
        container.wait_until_ready()
        assert container.execute(*health_check).returncode == 0


def test_with_a_seed_it_runs_read_only_and_has_the_keys_that_the_seed_gives_anywhere(
    run_container, read_only, start_mock
):
    container = run_container(read_only, "--env=MOCKIDP_SEED=shipped")
    id_token = Client(container).tokens()["id_token"]
    assert Client(start_mock("--seed=shipped")).verify(id_token)["given_name"] == "Ada"


def test_without_a_seed_a_read_only_container_says_what_to_do(image, tmp_path, read_only):
    done = Container(image, tmp_path, read_only).execute("mockidp")
    assert done.returncode == 2
    assert "Read-only file system" in done.stderr
    assert "--seed" in done.stderr


def test_as_process_1_it_exits_0_on_sigterm_with_a_connection_open(tmp_path):
    """Process 1 ignores a signal that it has no handler for. buildah's chroot makes no such process."""
    serve = [BINARY, "serve", "--json", "--ephemeral", "--port=0", "--console-port=0"]
    command = ["unshare", "--pid", "--kill-child", *serve]
    with subprocess.Popen(command, cwd=tmp_path, env=environment(), stdout=subprocess.PIPE) as parent:
        try:
            url = json.loads(parent.stdout.readline())["url"]
            server = int(Path(f"/proc/{parent.pid}/task/{parent.pid}/children").read_text())
            assert f"NSpid:\t{server}\t1\n" in Path(f"/proc/{server}/status").read_text()
            with requests.Session() as kept_open:
                assert kept_open.get(f"{url}/api/health", timeout=30).ok
                os.kill(server, signal.SIGTERM)
                assert parent.wait(timeout=10) == 0
        finally:
            parent.kill()
