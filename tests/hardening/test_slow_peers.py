"""Clients that stall, and a log that nobody reads, hold up nobody else."""

import json
import resource
import socket
import subprocess
import threading
from contextlib import ExitStack, contextmanager

import pytest
import requests
from support.faults import connect, eventually
from support.mock import BINARY, environment
from support.oidc import Client

STALLS = [
    b"",
    b"GET /api/health HTTP/1.1\r\nHost: local",
    b"POST /api/auth/token HTTP/1.1\r\nHost: localhost\r\nContent-Length: 1000\r\n\r\ncode=",
]


@contextmanager
def bare_server(folder, **options):
    """A server whose log goes to a pipe, and its addresses."""
    command = [BINARY, "serve", "--json", "--ephemeral", "--port", "0", "--console-port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=folder, env=environment(), **pipes, **options) as server:
        # A test that waits in vain for a line then fails, where it would hang.
        watchdog = threading.Timer(60, server.kill)
        watchdog.start()
        try:
            yield server, json.loads(server.stdout.readline())
        finally:
            watchdog.cancel()
            server.kill()


def test_idle_and_half_sent_requests_do_not_starve_a_sign_in(mock):
    with ExitStack() as held:
        for url in [mock.url, mock.console_url]:
            for sent in STALLS * 80:
                held.enter_context(connect(url)).sendall(sent)
        assert Client(mock).claims()["given_name"] == "Ada"


def few_files():
    """The server takes half as many connections as it may open files."""
    resource.setrlimit(resource.RLIMIT_NOFILE, (200, 200))


def test_past_the_limit_of_connections_the_stalest_makes_room(tmp_path):
    with bare_server(tmp_path, preexec_fn=few_files) as (_, urls), ExitStack() as held:
        idle = [held.enter_context(connect(urls["url"])) for _ in range(250)]
        assert requests.get(f"{urls['url']}/api/health", timeout=30).status_code == 200
        assert idle[0].recv(1) == b""
        idle[-1].sendall(b"GET /api/health HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert idle[-1].recv(12) == b"HTTP/1.1 200"


def test_hangs_that_their_clients_gave_up_on_make_room_before_a_new_connection(tmp_path):
    with bare_server(tmp_path, preexec_fn=few_files) as (_, urls):
        armed = f"{urls['console_url']}/control/v1/armed"
        hang = {"faults": [{"at": "discovery", "connection": "hang"}]}
        requests.post(armed, json={"scenario": hang, "times": 1000}, timeout=30)
        with requests.Session() as http:
            for count in range(1, 121):
                with connect(urls["url"]) as abandoned:
                    abandoned.sendall(
                        b"GET /plaid/.well-known/openid-configuration HTTP/1.1\r\nHost: localhost\r\n\r\n"
                    )
                eventually(lambda count=count: http.get(armed, timeout=30).json()[0]["fired"] == count)
        with connect(urls["url"]) as first, connect(urls["url"]) as second, connect(urls["url"]) as third:
            for connection in (third, second, first):
                connection.sendall(b"GET /api/health HTTP/1.1\r\nHost: localhost\r\n\r\n")
                assert connection.recv(12) == b"HTTP/1.1 200"


@pytest.mark.parametrize(
    ("port", "path"), [("url", "/plaid/.well-known/openid-configuration"), ("console_url", "/control/v1/info")]
)
def test_a_client_that_closes_its_side_after_the_request_gets_the_answer(mock, port, path):
    for _ in range(20):
        with connect(getattr(mock, port)) as connection:
            connection.sendall(f"GET {path} HTTP/1.0\r\nHost: localhost\r\n\r\n".encode())
            connection.shutdown(socket.SHUT_WR)
            assert connection.recv(12) == b"HTTP/1.0 200"


@pytest.mark.parametrize(
    "sent",
    [
        b"\x16\x03\x01\x02\x00\x01\x00\x01\xfc\x03\x03",
        b"GET / HTTP/9.9\r\n\r\n",
        b"GET /\x00 HTTP/1.1\r\n\r\n",
        b"POST /api/auth/token HTTP/1.1\r\nHost: localhost\r\nContent-Length: -1\r\n\r\n",
        b"POST /api/auth/token HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n",
    ],
)
def test_what_is_not_http_is_refused_and_the_server_goes_on(mock, sent):
    with connect(mock.url) as connection:
        connection.sendall(sent)
        assert connection.recv(10) == b"HTTP/1.1 4"
    assert Client(mock).claims()["given_name"] == "Ada"


def test_text_from_a_request_cannot_forge_a_line_of_the_log(start_mock):
    mock = start_mock()
    Client(mock).authorize(client_id="x\nforged line \x1b[31m")
    log = eventually(lambda: "forged line" in mock.log() and mock.log())
    assert "\nforged" not in log
    assert "\x1b" not in log


def make_noise(urls, count):
    """Each of these requests adds 100 KB to the log and to the stream of events."""
    scenario = {"faults": [{"at": "discovery", "set": {"x" * 100_000: 1}}]}
    with requests.Session() as http:
        http.post(f"{urls['console_url']}/control/v1/armed", json={"scenario": scenario, "times": count}, timeout=30)
        for _ in range(count):
            assert len(http.get(f"{urls['url']}/plaid/.well-known/openid-configuration", timeout=30).text) > 100_000


def test_a_log_and_events_that_nobody_reads_block_no_request_and_the_log_owns_up_to_its_gap(tmp_path):
    with bare_server(tmp_path) as (server, urls), connect(urls["console_url"]) as events:
        events.sendall(b"GET /control/v1/events HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert events.recv(12) == b"HTTP/1.1 200"
        make_noise(urls, 60)
        assert any(b"lines were dropped, as the log was not being read" in line for line in server.stderr)


@pytest.mark.parametrize("reader", ["stalled", "gone"])
def test_a_log_that_nobody_reads_does_not_block_the_shutdown(tmp_path, reader):
    with bare_server(tmp_path) as (server, urls):
        if reader == "gone":
            server.stderr.close()
        make_noise(urls, 3)
        server.terminate()
        assert server.wait(timeout=10) == 0
