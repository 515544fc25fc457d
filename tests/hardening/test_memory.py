"""One server, under a cap that the kernel enforces, is filled in every way at once and goes on working.

`FLOOD=10` in the environment makes each flood ten times as long.
"""

import http.client
import json
import os
import re
import resource
import socket
from contextlib import ExitStack, suppress
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest
import requests
from support.faults import connect, eventually, problem
from support.oidc import BROWSER, REDIRECT_URI, Client

KIB, MIB, GIB = 1 << 10, 1 << 20, 1 << 30
FLOOD = int(os.environ.get("FLOOD", "1"))
# As text this is 0.8 MB, and parsed it is more than twenty times that.
LARGE_LIST = ["x"] * 200_000

pytestmark = pytest.mark.system  # Only Linux enforces the cap.


def compact(value):
    return json.dumps(value, separators=(",", ":"))


def arm_large_scenarios(mock):
    order = compact({"scenario": {"faults": [{"at": "userinfo", "set": {"a": LARGE_LIST}}]}, "provider": "standard"})
    while (answer := mock.request("POST", "armed", data=order)).ok:
        pass
    assert "64 MiB" in problem(answer, 409)["detail"]
    # Each flow keeps its scenario alive after the entry is used up.
    client = Client(mock, "standard")
    for _ in range(4 * FLOOD):
        client.tokens()
        assert mock.request("POST", "armed", data=order).ok


def add_large_users(mock):
    user = compact({"claims": {"a": LARGE_LIST}})
    number = 0
    while (answer := mock.request("PUT", f"users/large{number}", data=user)).ok:
        number += 1
    assert "160 MiB" in problem(answer, 409)["detail"]
    # Each grant keeps its user alive after the user is replaced.
    client = Client(mock)
    for _ in range(3 * FLOOD):
        assert client.authorize(user="large0").code
        assert mock.request("PUT", "users/large0", data=user).ok


def sign_in_with_large_parameters(mock):
    client = Client(mock, "plaid")
    first = client.authorize()
    large = dict.fromkeys(["nonce", "audience"], "n" * 8 * KIB) | {"redirect_uri": f"{REDIRECT_URI}/{'r' * 8000}"}
    url = urlsplit(client.info["authorization_endpoint"])
    target = f"{url.path}?{urlencode(first.sent | large)}"
    connection = http.client.HTTPConnection(url.netloc, timeout=60)
    for _ in range(3300 * FLOOD):
        connection.request("GET", target)
        answer = connection.getresponse()
        answer.read()
        assert "code=" in answer.headers["Location"]
    connection.close()
    assert "the store of codes is full" in mock.refusal(client.redeem(first))["cause"]


def mint_large_tokens(mock):
    first = mock.control("POST", "tokens", {"provider": "plaid"})
    for _ in range(90 * FLOOD):
        mock.control("POST", "tokens", {"provider": "plaid", "scope": "offline_access", "nonce": "n" * 1000 * KIB})
    refusal = mock.refusal(Client(mock, "plaid").refresh(first["refresh_token"]))
    assert "the store of refresh tokens is full" in refusal["cause"]


def open_large_pages(mock):
    client = Client(mock, "plaid")
    form = client.authorize().sent | {"unused_token": "p" * 1000 * KIB}
    for _ in range(20 * FLOOD):
        page = requests.post(client.info["authorization_endpoint"], data=form, headers=BROWSER, timeout=60)
        assert 'name="page"' in page.text
    eventually(lambda: "the store of open sign-in pages is full" in mock.log())


def leave_bodies_unfinished(mock, held):
    head = f"POST /standard/token HTTP/1.1\r\nHost: localhost\r\nContent-Length: {MIB}\r\n\r\n".encode()
    for _ in range(min(200 * FLOOD, 1500)):
        with suppress(ConnectionError):
            held.enter_context(connect(mock.url)).sendall(head + b"x" * (MIB - 1))
    eventually(lambda: "so the slowest of them are closed" in mock.log())


def leave_the_journal_unread(mock, held):
    for _ in range(20 * FLOOD):
        reader = held.enter_context(connect(mock.console_url))
        reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        reader.sendall(b"GET /control/v1/flows?limit=5000 HTTP/1.1\r\nHost: localhost\r\n\r\n")
        assert reader.recv(12) == b"HTTP/1.1 200"


def test_floods_of_every_kind_stay_under_one_gibibyte(start_mock):
    # The cap is on address space, which is the strictest kind: it also counts what is reserved and never used.
    mock = start_mock("--quiet", before=lambda: resource.setrlimit(resource.RLIMIT_AS, (GIB, GIB)))
    arm_large_scenarios(mock)
    add_large_users(mock)
    sign_in_with_large_parameters(mock)
    mint_large_tokens(mock)
    open_large_pages(mock)
    with ExitStack() as held:
        leave_the_journal_unread(mock, held)
        leave_bodies_unfinished(mock, held)
        assert Client(mock).claims()["given_name"] == "Ada"

    peak = int(re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{mock.process.pid}/status").read_text())[1]) * KIB
    print(f"The peak was {peak // MIB} MiB")
    assert peak < GIB * 7 // 8
