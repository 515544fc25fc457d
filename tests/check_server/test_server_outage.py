"""A bank that stops working in the middle of a run gets no status 0, and no verdict that rests on the outage."""

import itertools
import math
import random
import socket
from xml.etree import ElementTree

import pytest
from bank import DIRECTIONS, Bank
from flask import request
from grading import PLAID_URI, Graded

# What answers in the dead server's place. With no answer, the connection is cut.
AFTERMATHS = {
    "connection": None,
    "gateway": ("<h1>Bad Gateway</h1>", 502),
    "crash": ({"error": "server_error"}, 500),
    "rate-limit": ({"error": "slow_down"}, 429),
    "no-route": ("404 page not found", 404),
    "firewall": ("<h1>Request blocked</h1>", 403),
    "maintenance": ("<h1>We will be back soon</h1>", 200),
    "empty-store": ({"error": "invalid_grant"}, 400),
}
# Each of these flaws lets in what a dead server would seem to refuse.
LAX = {
    "api_any_token": "api-invalid-token",
    "any_refresh_token": "bad-refresh-token",
    "any_verifier": "pkce-wrong-verifier",
    "uri_by_prefix": "wrong-redirect-uri",
    "code_by_prefix": "wrong-code",
    "any_token_uri": "code-wrong-redirect-uri",
    "code_reusable": "code-reuse",
    "any_secret": "wrong-secret",
}
# No whole run makes fewer requests.
LEAST_REQUESTS = 85


def die(bank, monkeypatch, aftermath, after, lasting=math.inf, spared=()):
    """Lets the bank answer `after` requests. The next `lasting` meet the aftermath, but for the paths in `spared`."""
    count = itertools.count()

    def answer(path):
        if not after <= next(count) < after + lasting or path.startswith(spared):
            return bank.answer(path)
        if AFTERMATHS[aftermath] is None:
            request.environ["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
        return AFTERMATHS[aftermath] or ""

    monkeypatch.setitem(bank.flask.view_functions, "all", answer)


def assert_stopped_without_a_false_verdict(graded, broken=()):
    said = graded.text + graded.errors
    assert graded.status == 2, said
    # The row named `link` stands for the stop, and is no rule.
    assert "link" in graded.having("fail"), said
    assert graded.having("fail") <= {"link", *broken}, said
    assert graded.warned == set(), said
    assert not graded.having("pass") & set(broken), said


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("aftermath", AFTERMATHS)
def test_a_server_that_dies_at_any_moment_stops_the_run(bank, tmp_path, monkeypatch, aftermath, seed):
    flaws = LAX if seed % 2 else {}
    bank.flaws = set(flaws)
    die(bank, monkeypatch, aftermath, random.Random(f"{aftermath} {seed}").randrange(1, LEAST_REQUESTS))
    graded = bank.grade(tmp_path, "--junit", "r.xml")

    assert_stopped_without_a_false_verdict(graded, flaws.values())
    assert ElementTree.parse(tmp_path / "r.xml").getroot().get("failures") != "0"


@pytest.mark.parametrize("aftermath", ["gateway", "no-route", "maintenance", "empty-store"])
def test_documents_that_outlive_the_server_do_not_hide_its_death(bank, tmp_path, monkeypatch, aftermath):
    bank.flaws = set(LAX)
    after = random.Random(aftermath).randrange(25, LEAST_REQUESTS)
    die(bank, monkeypatch, aftermath, after, spared=(".well-known", "jwks", "fdx"))

    assert_stopped_without_a_false_verdict(bank.grade(tmp_path), LAX.values())


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("aftermath", ["connection", "gateway"])
def test_a_server_that_is_away_for_a_moment_stops_the_run(bank, tmp_path, monkeypatch, aftermath, seed):
    die(bank, monkeypatch, aftermath, random.Random(f"{aftermath} {seed}").randrange(LEAST_REQUESTS), lasting=1)

    assert_stopped_without_a_false_verdict(bank.grade(tmp_path))


def test_a_server_that_dies_after_the_last_rule_stops_the_run(bank, tmp_path, monkeypatch):
    bank.grade(tmp_path, "--only", "refresh").assert_only(0)
    die(bank, monkeypatch, "connection", [path for path, _, _ in bank.requests].index("token") + 2)
    graded = bank.grade(tmp_path, "--only", "refresh")

    assert_stopped_without_a_false_verdict(graded)
    assert "stopped working. After refresh" in graded.errors


def test_an_api_that_dies_by_itself_stops_the_run(bank, tmp_path, monkeypatch):
    api = Bank()
    api.tokens = bank.tokens
    die(api, monkeypatch, "connection", 3)
    graded = Graded(tmp_path, bank.url, *DIRECTIONS, "--api-url", f"{api.url}/fdx")
    api.server.shutdown()

    assert_stopped_without_a_false_verdict(graded)
    assert f"{api.url}/fdx/accounts" in graded.errors


def test_an_endpoint_that_is_always_down_on_a_working_server_fails_its_rule(bank, tmp_path):
    bank.replaced["userinfo"] = lambda: AFTERMATHS["gateway"]
    bank.grade(tmp_path, "--only", "sub-*").assert_only(1, failed=["sub-in-userinfo"])


@pytest.mark.parametrize(
    "answer",
    [AFTERMATHS["gateway"], AFTERMATHS["crash"], AFTERMATHS["firewall"], ({"error": "invalid_client"}, 401)],
    ids=["gateway", "crash", "firewall", "another reason"],
)
def test_another_answer_to_the_faulty_request_alone_is_no_refusal(bank, tmp_path, answer):
    bank.replaced["token"] = lambda: bank.token() if request.form["redirect_uri"] == PLAID_URI else answer
    bank.replaced["authorize"] = lambda: bank.authorize() if request.args["redirect_uri"] == PLAID_URI else answer
    rules = ["code-wrong-redirect-uri", "wrong-redirect-uri"]

    bank.grade(tmp_path, "--only", ",".join(rules)).assert_only(0, inconclusive=rules)
