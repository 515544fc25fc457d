"""Past a limit comes a clear refusal, and the server goes on."""

import base64
import json
import zlib

import pytest
import requests
from support import saml
from support.faults import arm, arm_faults, connect, eventually, problem, read_to_end
from support.mock import run
from support.oidc import BROWSER, Client, Form

KIB, MIB = 1 << 10, 1 << 20
JSON = {"Content-Type": "application/json"}


@pytest.fixture(params=["provider", "console"])
def url(request, mock):
    """An address on each port that takes a POST."""
    return {"provider": f"{mock.url}/plaid/oauth2/v1/token", "console": f"{mock.console_url}/control/v1/armed"}[
        request.param
    ]


def exchange(url, head, body=b""):
    """Sends a request in one piece, whether or not the server reads it all, and returns the answer's text."""
    _, _, host, path = url.split("/", 3)
    with connect(url) as connection:
        connection.sendall(f"POST /{path} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n{head}\r\n".encode() + body)
        return read_to_end(connection).decode()


def test_a_body_of_the_largest_size_is_read(url):
    assert requests.post(url, data=b" " * MIB, headers=JSON, timeout=30).status_code == 400


def test_a_body_that_is_declared_too_large_is_refused_before_it_is_sent(url):
    answer = exchange(url, f"Content-Length: {MIB + 1}\r\n")
    assert answer.startswith("HTTP/1.1 413")
    assert "1 MiB" in answer


def test_a_chunked_body_is_refused_once_it_is_too_large(url):
    chunk = f"{MIB + 1:x}\r\n".encode() + b" " * (MIB + 1)
    assert exchange(url, "Transfer-Encoding: chunked\r\n", chunk).startswith("HTTP/1.1 413")


def test_headers_and_urls_have_a_limit(url):
    def status(query=0, header=0):
        return requests.post(f"{url}?{'q' * query}", headers={"X-Pad": "h" * header}, timeout=30).status_code

    assert status(query=31 * KIB) == status(header=60 * KIB) == 400
    assert status(query=33 * KIB) == 414
    assert status(header=65 * KIB) == 431


def test_the_number_of_headers_has_a_limit_that_the_answer_names(url):
    def answer(count):
        return exchange(url, "".join(f"H{number}: v\r\n" for number in range(count - 2)))

    assert not answer(500).startswith("HTTP/1.1 431")
    assert answer(501).startswith("HTTP/1.1 431")
    assert "more than 500 headers" in answer(501)


def test_every_lifetime_and_age_can_be_200_years_and_no_more(start_mock, tmp_path):
    span = 200 * 365 * 86_400

    def config(seconds):
        lifetimes = ", ".join(f"{name} = {seconds}" for name in ["code", "id_token", "access_token", "refresh_token"])
        saml_keys = f"assertion_lifetime = {seconds}\nsession_lifetime = {seconds}"
        return f"[providers.standard]\nlifetimes = {{ {lifetimes}, session = {seconds} }}\n[saml]\n{saml_keys}"

    mock = start_mock(config=config(span))
    client = Client(mock, "standard")
    tokens = client.tokens()
    claims = client.verify(tokens["id_token"])
    assert tokens["expires_in"] == claims["exp"] - claims["iat"] == span
    mock.advance(span - 3600)
    assert client.refresh(tokens["refresh_token"]).status_code == 200
    arm_faults(mock, {"at": "code", "age": span})
    assert mock.refusal(client.redeem())["code"] == "code_expired"

    (tmp_path / "long.toml").write_text(config(span + 1))
    assert "200 years" in run("token", "--config", "long.toml", cwd=tmp_path).stderr
    too_old = {"scenario": {"faults": [{"at": "code", "age": span + 1}]}}
    assert "200 years" in problem(mock.request("POST", "armed", json=too_old))["detail"]


def test_deep_json_is_refused(mock, url):
    deep = '{"scenario": {"faults": [{"at": "token", "set": {"a": ' + "[" * 100_000
    answer = requests.post(url, data=deep, headers=JSON, timeout=30)
    assert answer.status_code == 400
    cause = mock.refusal(answer)["cause"] if "X-Mockidp-Flow" in answer.headers else answer.json()["detail"]
    assert "recursion limit" in cause


def test_an_authorize_parameter_has_a_limit(mock):
    client = Client(mock)
    assert client.claims(nonce="n" * 8 * KIB)["nonce"] == "n" * 8 * KIB
    refusal = mock.refusal(client.authorize(nonce="n" * (8 * KIB + 1)).answer)
    assert refusal["cause"] == '"nonce" is longer than 8192 bytes'


@pytest.mark.parametrize(
    ("xml", "words"),
    [
        ("<a>" + " " * 10 * MIB + "</a>", "256 KiB"),
        ("<a>" * 65 + "</a>" * 65, "nested more than 64 deep"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "it has a DTD"),
    ],
    ids=["inflated size", "depth", "entities"],
)
def test_xml_has_limits(mock, xml, words):
    saml.register(mock, sp_initiated=True)
    request = base64.b64encode(zlib.compress(xml.encode(), wbits=-15))
    answer = requests.get(f"{mock.url}/saml/sso", params={"SAMLRequest": request}, timeout=30)
    assert answer.status_code == 400
    assert words in mock.refusal(answer)["cause"]


@pytest.mark.parametrize(
    ("faults", "words"),
    [
        ([{"at": "token", "delay": 120.5}], "0 to 120 seconds"),
        ([{"at": "token", "delay": 1}] * 65, "more than 64 faults"),
        ([{"at": "id_token", "shift": {"exp": 10**10}}], "200 years"),
        ([{"at": "id_token", "repeat": {"sub": 100_001}}], "at most 100000"),
    ],
)
def test_a_scenario_has_limits(mock, faults, words):
    assert words in problem(mock.request("POST", "armed", json={"scenario": {"faults": faults}}))["detail"]


def test_a_scenario_cannot_grow_a_message_without_bound(mock):
    names = [f"field{number}" for number in range(2000)]
    arm_faults(mock, {"at": "token", "set": dict.fromkeys(names, "12345678"), "repeat": dict.fromkeys(names, 100_000)})
    answer = Client(mock).redeem()
    assert len(answer.json()["field0"]) == 800_000
    assert len(answer.content) < 2 * MIB
    assert "would grow past 1 MiB" in mock.flow(answer)["steps"][-1]["warnings"][0]["cause"]


def test_includes_go_eight_deep(tmp_path):
    def validate(depth):
        (tmp_path / "level-0.toml").write_text('[[faults]]\nat = "code"\nage = 1')
        for level in range(1, depth + 1):
            (tmp_path / f"level-{level}.toml").write_text(f'include = ["level-{level - 1}"]')
        return run("scenarios", "validate", ".", cwd=tmp_path)

    assert validate(8).returncode == 0
    assert "nested more than 8 deep" in validate(9).stderr


def test_a_file_has_a_limit(tmp_path):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(64 * MIB + 1)
    done = run("scenarios", "validate", "huge.toml", cwd=tmp_path)
    assert done.returncode == 2
    assert "larger than 64 MiB" in done.stderr


def repeat_request(url, request, count):
    """Sends one request many times over one connection, faster than `requests` could."""
    with connect(url) as connection, connection.makefile("rb") as answers:
        for _ in range(count):
            connection.sendall(request.encode())
            head = b"".join(iter(answers.readline, b"\r\n")).decode().lower()
            assert head.startswith("http/1.1 20"), head
            answers.read(int(head.split("content-length: ")[1].split()[0]))


def test_a_full_list_of_armed_scenarios_makes_room_only_from_spent_ones(mock):
    body = json.dumps({"scenario": "bad-nonce"})
    head = f"Host: localhost\r\nContent-Type: application/json\r\nContent-Length: {len(body)}"
    repeat_request(mock.console_url, f"POST /control/v1/armed HTTP/1.1\r\n{head}\r\n\r\n{body}", 1000)
    refused = mock.request("POST", "armed", json={"scenario": "bad-nonce"})
    assert "1000 scenarios are armed" in problem(refused, 409)["detail"]

    # Of two spent entries, the one whose fault never acted stays, so that a test can still learn of it.
    client = Client(mock)
    client.authorize()
    client.tokens()
    arm(mock, "bad-nonce")
    spent = [entry for entry in mock.control("GET", "armed") if entry["remaining"] == 0]
    assert [entry["fired"] for entry in spent] == [0]


@pytest.mark.parametrize("field", ["user", "client_id"])
def test_the_names_in_an_armed_entry_have_a_limit(mock, field):
    arm(mock, "bad-nonce", **{field: "x" * 1024})
    assert problem(mock.request("POST", "armed", json={"scenario": "bad-nonce", field: "x" * 1025}))["field"] == field


def test_the_oldest_open_page_makes_room_and_the_log_says_so(start_mock):
    mock = start_mock(config='[[users]]\nid = "kim"\n')
    visit = Client(mock, "credicorp").authorize(headers=BROWSER)
    request = f"GET {visit.answer.request.path_url} HTTP/1.1\r\nHost: localhost\r\nAccept: text/html\r\n\r\n"
    repeat_request(mock.url, request, 1000)

    form = Form(visit.answer.text)
    assert requests.post(form.action, form.fields | {"user": "kim"}, timeout=30).json()["error"] == "page_expired"
    eventually(lambda: "the store of open sign-in pages is full at 1000" in mock.log())
