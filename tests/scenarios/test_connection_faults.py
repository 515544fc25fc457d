"""What a bare socket sees of each connection fault."""

import base64
import select
import time
from contextlib import ExitStack
from urllib.parse import urlencode, urlsplit

import pytest
from support.faults import arm_faults, connect, eventually, read_to_end
from support.oidc import Client


def send_code(client, visit):
    """Opens a connection, and sends the token request on it."""
    url = urlsplit(client.info["token_endpoint"])
    body = urlencode({"grant_type": "authorization_code", "code": visit.code, "redirect_uri": client.redirect_uri})
    basic = base64.b64encode(f"{client.id}:{client.secret}".encode()).decode()
    connection = connect(url.geturl())
    connection.sendall(
        f"POST {url.path} HTTP/1.1\r\nHost: {url.netloc}\r\nAuthorization: Basic {basic}\r\nConnection: close\r\n"
        f"Content-Type: application/x-www-form-urlencoded\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()
    )
    return connection


def test_a_reset_is_a_tcp_reset_and_the_journal_shows_no_status(mock):
    client = Client(mock)
    visit = client.authorize(scenario="token-connection-reset")
    with send_code(client, visit) as connection, pytest.raises(ConnectionResetError):
        connection.recv(1)
    step = mock.flow(visit.answer)["steps"][-1]
    reset = {"at": "token", "verb": "reset", "change": "connection: reset"}
    assert (step["response"]["status"], step["faults"]) == (None, [reset])


def test_a_code_outlives_a_reset(mock):
    client = Client(mock)
    arm_faults(mock, {"at": "token", "connection": "reset", "attempts": [1]})
    visit = client.authorize()
    with send_code(client, visit) as connection, pytest.raises(ConnectionResetError):
        connection.recv(1)
    assert client.redeem(visit).status_code == 200


def test_a_truncated_answer_promises_its_whole_length_and_sends_half(mock):
    client = Client(mock)
    with send_code(client, client.authorize(scenario="token-truncated")) as connection:
        head, body = read_to_end(connection).split(b"\r\n\r\n", 1)
    status, *lines = head.decode().lower().split("\r\n")
    assert status == "http/1.1 200 ok"
    assert len(body) == int(dict(line.split(": ", 1) for line in lines)["content-length"]) // 2
    assert body.startswith(b'{"access_token":')


def test_a_hang_ends_after_its_delay_with_nothing_sent(mock):
    client = Client(mock)
    arm_faults(mock, {"at": "token", "connection": "hang", "delay": 0.3})
    visit, began = client.authorize(), time.monotonic()
    with send_code(client, visit) as connection:
        assert read_to_end(connection) == b""
    assert time.monotonic() - began >= 0.3


def test_a_delay_holds_back_a_good_answer(mock):
    client = Client(mock)
    arm_faults(mock, {"at": "token", "delay": 0.3})
    answer = client.redeem()
    assert answer.elapsed.total_seconds() >= 0.3
    assert client.verify(answer.json()["id_token"])["given_name"] == "Ada"


def test_hung_requests_hold_up_neither_other_flows_nor_the_shutdown(start_mock):
    mock = start_mock()
    client = Client(mock)
    with ExitStack() as held:
        hung = [held.enter_context(send_code(client, client.authorize(scenario="token-timeout"))) for _ in range(40)]
        eventually(lambda: len(mock.control("GET", "flows", endpoint="token", brief="true")) == 40)

        assert client.claims()["given_name"] == "Ada"
        assert select.select(hung, [], [], 0)[0] == []
        mock.process.terminate()
        assert mock.process.wait(timeout=10) == 0
