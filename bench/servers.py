"""Starts each server on loopback, and knows how to sign in to it."""

import base64
import http.client
import json
import os
import re
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import parse_qs, urlencode, urlsplit

HOST = "127.0.0.1"
REDIRECT_URI = "http://localhost:3000/callback"
DISCOVERY = "/.well-known/openid-configuration"
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("MOCKIDP_")}


class BenchError(Exception):
    """A measurement could not be made, or would not be true."""


@dataclass(frozen=True)
class Caller:
    """A client, and perhaps the user whom it asks for."""

    client_id: str
    secret: str
    user: str | None = None

    def query(self) -> str:
        hint = {"login_hint": self.user} if self.user else {}
        fields = {"response_type": "code", "scope": "openid", "client_id": self.client_id, "redirect_uri": REDIRECT_URI}
        return urlencode(fields | hint)

    def basic(self) -> str:
        return base64.b64encode(f"{self.client_id}:{self.secret}".encode()).decode()


@dataclass(frozen=True)
class SignIn:
    """All that a sign-in needs to know."""

    port: int
    authorize_path: str
    token_path: str
    caller: Caller

    def once(self) -> None:
        location, _ = fetch(self.port, f"{self.authorize_path}?{self.caller.query()}&state=1")
        code = parse_qs(urlsplit(location).query).get("code", [""])[0]
        form = urlencode({"grant_type": "authorization_code", "code": code, "redirect_uri": REDIRECT_URI})
        headers = {"Authorization": f"Basic {self.caller.basic()}", "Content-Type": "application/x-www-form-urlencoded"}
        if "id_token" not in fetch_json(self.port, self.token_path, form, headers):
            raise BenchError(f"{self.token_path} gave no ID token")


class Server(Protocol):
    port: int
    command: Sequence[str | Path]
    ready_path: str

    def sign_in(self) -> SignIn: ...


class MockIdp:
    ready_path = f"/standard{DISCOVERY}"

    def __init__(self, binary: Path, provider: str = "candescent", flags: Sequence[str] = ()) -> None:
        self.provider = provider
        self.port, self.console_port = free_ports(2)
        self.command: Sequence[str | Path] = [
            binary,
            "serve",
            f"--port={self.port}",
            f"--console-port={self.console_port}",
            *flags,
        ]

    def sign_in(self) -> SignIn:
        info = fetch_json(self.console_port, "/control/v1/info")["providers"][self.provider]
        authorize, token = (urlsplit(info[name]).path for name in ("authorization_endpoint", "token_endpoint"))
        return SignIn(self.port, authorize, token, Caller(info["client_id"], info["client_secret"]))


class RustPeer:
    name = "oauth2-test-server"
    ready_path = DISCOVERY

    def __init__(self, peers: Path) -> None:
        # Its port cannot be chosen. Whatever else might hold that port must get no load.
        self.port = 8090
        try:
            socket.create_server((HOST, self.port)).close()
        except OSError as error:
            raise BenchError(f"{self.name} needs port {self.port}, which is taken") from error
        self.command: Sequence[str | Path] = [peers / "bin" / self.name]

    def sign_in(self) -> SignIn:
        registration = json.dumps({"scope": "openid", "redirect_uris": [REDIRECT_URI]})
        client = fetch_json(self.port, "/register", registration, {"Content-Type": "application/json"})
        return SignIn(self.port, "/authorize", "/token", Caller(client["client_id"], client["client_secret"]))


class NodePeer:
    name = "oauth2-mock-server"
    ready_path = DISCOVERY

    def __init__(self, peers: Path) -> None:
        (self.port,) = free_ports(1)
        script = peers / "node_modules/.bin" / self.name
        self.command: Sequence[str | Path] = ["node", script, "-a", HOST, "-p", str(self.port)]

    def sign_in(self) -> SignIn:
        return SignIn(self.port, "/authorize", "/token", Caller("bench", "secret"))


class JvmPeer:
    name = "mock-oauth2-server"
    ready_path = f"/default{DISCOVERY}"

    def __init__(self, peers: Path) -> None:
        (self.port,) = free_ports(1)
        # Its standalone form shows a sign-in page unless it is told not to. Its other HTTP server, Netty, closes
        # each connection, and is slower.
        config = json.dumps({"interactiveLogin": False, "httpServer": "MockWebServerWrapper"})
        variables = [f"SERVER_HOSTNAME={HOST}", f"SERVER_PORT={self.port}", f"JSON_CONFIG={config}"]
        main = "no.nav.security.mock.oauth2.StandaloneMockOAuth2ServerKt"
        self.command: Sequence[str | Path] = ["env", *variables, "java", "-cp", peers / self.name / "*", main]

    def sign_in(self) -> SignIn:
        return SignIn(self.port, "/default/authorize", "/default/token", Caller("bench", "secret"))


@dataclass(frozen=True)
class Running:
    pid: int
    launched: float

    def milliseconds(self) -> float:
        return (time.perf_counter() - self.launched) * 1000

    def megabytes(self, field: str = "VmRSS") -> float:
        """Resident memory now, or with `VmHWM` at its highest."""
        found = re.search(rf"{field}:\s+(\d+) kB", Path(f"/proc/{self.pid}/status").read_text())
        if not found:
            raise BenchError("the server has stopped")
        return int(found[1]) * 1024 / 1e6


@contextmanager
def launch(server: Server, folder: Path, *, unread_log: bool = False) -> Iterator[Running]:
    """Runs a server in `folder`, from its first answer on. Its output goes to a file, or to a pipe that nobody reads."""
    log_file = folder / "server.log"
    with log_file.open("wb") as log:
        errors = subprocess.PIPE if unread_log else log
        launched = time.perf_counter()
        with subprocess.Popen(server.command, cwd=folder, env=ENVIRONMENT, stdout=log, stderr=errors) as process:
            try:
                while not answers(server):
                    if process.poll() is not None or time.perf_counter() > launched + 60:
                        raise BenchError(f"{server.command[0]} did not start:\n{log_file.read_text()}")
                    time.sleep(0.0002)
                yield Running(process.pid, launched)
            finally:
                process.kill()


def answers(server: Server) -> bool:
    try:
        fetch(server.port, server.ready_path)
    except ConnectionRefusedError:
        return False
    return True


def fetch(port: int, path: str, body: str | None = None, headers: dict[str, str] | None = None) -> tuple[str, bytes]:
    """The `Location` and the body of an answer that is no error."""
    connection = http.client.HTTPConnection(HOST, port, timeout=60)
    try:
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        answer = connection.getresponse()
        content = answer.read()
    finally:
        connection.close()
    if answer.status >= 400:
        raise BenchError(f"{path} answered {answer.status}: {content[:300]!r}")
    return answer.getheader("Location", ""), content


def fetch_json(port: int, path: str, body: str | None = None, headers: dict[str, str] | None = None) -> Any:
    return json.loads(fetch(port, path, body, headers)[1])


def free_ports(count: int) -> list[int]:
    probes = [socket.create_server((HOST, 0)) for _ in range(count)]
    ports = [probe.getsockname()[1] for probe in probes]
    for probe in probes:
        probe.close()
    return ports
