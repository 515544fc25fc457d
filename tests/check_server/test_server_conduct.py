"""What the check sends, what it never does, and how it takes bad flags and a bank that misbehaves."""

import gzip
import itertools
import re
import threading
from urllib.parse import quote_plus
from xml.etree import ElementTree

import pytest
from bank import DIRECTIONS, FILLS, LOGIN, ONE_TIME_CODE, Bank
from flask import Response, redirect, request
from grading import CLIENT_ID, PASSWORD, PLAID_URI, SECRET, Graded
from support.mock import free_port


@pytest.fixture
def other_server():
    """Stands for a host that nothing has named."""
    server = Bank()
    yield server
    server.server.shutdown()


def test_the_requests_are_plaids(bank, tmp_path):
    bank.grade(tmp_path, "--only", "refresh").assert_only(0)

    (asked,) = [dict(query) for path, query, _ in bank.requests if path == "authorize"]
    code, refresh = [form for path, _, form in bank.requests if path == "token"]
    assert re.fullmatch(r"v2\.[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}\.0\.0", asked.pop("state"))
    shared = {"redirect_uri": PLAID_URI, "scope": "openid offline_access"}
    assert asked == shared | {"response_type": "code", "client_id": CLIENT_ID, "prompt": "login"}
    assert code == shared | {"grant_type": "authorization_code", "code": code["code"], "prompt": "consent"}
    assert set(refresh) == {"grant_type", "refresh_token"}


@pytest.mark.parametrize("case", ["sound", "wrong password", "wrong secret", "tokens in an error"])
def test_no_secret_reaches_a_report_or_the_terminal(bank, tmp_path, case):
    password = 'not & "the" password' if case == "wrong password" else PASSWORD
    secret = "not-the-secret-at-all" if case == "wrong secret" else SECRET
    if case == "tokens in an error":
        bank.replaced["userinfo"] = lambda: (f"Invalid token: {list(bank.tokens)}", 500)
    variables = {"MOCKIDP_CLIENT_SECRET": secret, "MOCKIDP_FILL": f"password={password}\notp={ONE_TIME_CODE}\n"}
    fills = [f"--fill={pair}" for pair in FILLS if not pair.startswith(("password", "otp"))]
    flags = [*fills, "--click", "Allow", "--html", "r.html", "--junit", "r.xml"]
    graded = Graded(tmp_path, bank.url, *flags, secret=None, env=variables)

    assert graded.status == {"sound": 0, "tokens in an error": 1}.get(case, 2), graded.text
    written = graded.text + graded.errors + "".join(file.read_text() for file in tmp_path.iterdir())
    assert ("[hidden]" in graded.text) == (case != "sound")
    for hidden in [password, quote_plus(password), "tr0ub4dor", secret, ONE_TIME_CODE, *bank.issued]:
        assert hidden not in written


def test_a_cookie_or_a_code_that_a_page_shows_is_hidden(bank, tmp_path):
    bank.replaced["sign_in"] = lambda: f"Invalid: {request.cookies['csrf']} {PLAID_URI}?code={bank.new()}"
    graded = bank.grade(tmp_path)

    assert f"Invalid: [hidden] {PLAID_URI}?code=[hidden]" in graded.errors


def test_a_password_that_is_turned_down_is_sent_once(bank, tmp_path):
    graded = Graded(tmp_path, bank.url, "--fill", f"username={LOGIN}", "--fill", "password=mistyped")

    assert (graded.status, bank.wrong_passwords) == (2, 1)
    assert 'asked again for what was filled in, saying "The password [hidden] is invalid."' in graded.errors


@pytest.mark.parametrize(
    ("left_out", "words"),
    [
        ("password=", 'needs --fill NAME=VALUE for "password"'),
        ("username=", 'needs --fill NAME=VALUE for "username"'),
        ("otp=", 'needs --fill NAME=VALUE for "otp"'),
        ("terms=", 'needs --fill NAME=VALUE for "terms"'),
    ],
)
def test_a_form_that_lacks_a_value_is_not_sent(bank, tmp_path, left_out, words):
    fills = [f"--fill={pair}" for pair in FILLS if not pair.startswith(left_out)]
    graded = Graded(tmp_path, bank.url, *fills, "--click", "Allow", "--junit", "r.xml")

    graded.assert_only(2, failed=["link"], inconclusive=["authorize"])
    assert words in graded.errors
    assert bank.wrong_passwords == 0
    assert ElementTree.parse(tmp_path / "r.xml").getroot().get("failures") == "1"


def test_a_flag_that_no_page_used_is_reported(bank, tmp_path):
    flags = [*DIRECTIONS[:-1], "Cancle", "--fill", "pasword=hunter22", "--click", "Onward", "--only", "cancel,state"]
    graded = Graded(tmp_path, bank.url, *flags)

    graded.assert_only(0, inconclusive=["cancel"])
    assert '"pasword"' in graded.observations["unused_fill"]
    assert '"Onward"' in graded.observations["unused_click"]


def test_what_a_flag_would_show_is_skipped_with_that_flag(bank, tmp_path):
    graded = Graded(tmp_path, bank.url, *DIRECTIONS[:-2])

    graded.assert_only(0)
    assert "--cancel" in graded.rows["cancel"]["reason"]
    assert all("--api-url" in graded.rows[rule]["reason"] for rule in ("accounts", "api-invalid-token", "customer-id"))


def test_a_form_is_sent_to_another_host_only_if_that_is_allowed(bank, other_server, tmp_path):
    form = f"<form method=post action={other_server.url}/there><input type=password name=password><button>Go</button>"
    bank.replaced["sign_in"] = lambda: form

    assert "was not contacted" in bank.grade(tmp_path).errors
    assert other_server.requests == []
    bank.grade(tmp_path, "--allow-host", "127.0.0.1")
    assert [path for path, _, _ in other_server.requests] == ["there"]


def test_the_redirect_uri_is_read_and_never_followed(bank, other_server, tmp_path):
    uri = f"{other_server.url}/callback"
    bank.replaced["authorize"] = lambda: redirect(f"{uri}?code=unknown&state=other")
    graded = bank.grade(tmp_path, "--redirect-uri", uri)

    assert graded.rows["authorize"]["verdict"] == "pass"
    assert other_server.requests == []


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda: Response(itertools.repeat(b"[" * 65_536)), "more than 2 MB"),
        (lambda: Response(b"\xff\x00\x1b[2J" * 100), "no JSON object"),
        (lambda: Response("[" * 100_000), "no JSON object"),
        (lambda: (gzip.compress(b" " * 3_000_000), {"Content-Encoding": "gzip"}), "more than 2 MB"),
        (lambda: ("{}", {"Content-Encoding": "gzip"}), "damaged gzip"),
        (lambda: ("\x1b[2J<script>alert(1)</script>&lt;img id=x&gt;", 500), "status 500"),
    ],
    ids=["endless", "binary", "deep", "swelling", "damaged", "markup"],
)
def test_rubbish_gives_a_row(bank, tmp_path, answer, words):
    bank.replaced["userinfo"] = answer
    graded = bank.grade(tmp_path, "--only", "sub-*", "--html", "r.html")

    graded.assert_only(1, failed=["sub-in-userinfo"])
    assert words in graded.rows["sub-in-userinfo"]["reason"]
    assert "\x1b" not in graded.text
    assert "<img" not in (tmp_path / "r.html").read_text()


def test_an_answer_that_trickles_without_end_gives_a_row(bank, tmp_path):
    over = threading.Event()
    bank.replaced["openid_configuration"] = lambda: Response(b" " for _ in iter(lambda: over.wait(0.05), True))
    graded = bank.grade(tmp_path, "--timeout", "0.3")
    over.set()

    graded.assert_only(2, failed=["discovery"])
    assert "no whole answer in 0.3 s" in graded.errors


def test_a_loop_of_redirects_ends(bank, tmp_path):
    bank.replaced["sign_in"] = lambda: redirect("/sign-in")
    graded = bank.grade(tmp_path)

    graded.assert_only(2, failed=["authorize"])
    assert len(bank.requests) < 25


def test_a_rate_limit_is_no_refusal(bank, tmp_path):
    answers = iter([bank.token])
    bank.replaced["token"] = lambda: next(answers, lambda: ({"error": "slow_down"}, 429))()
    bank.grade(tmp_path, "--only", "wrong-code,wrong-secret,refresh").assert_only(
        0, inconclusive=["wrong-code", "wrong-secret", "refresh"]
    )


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--as", "plad"], "nearest: plaid"),
        (["--only", "refesh"], "nearest: refresh"),
        (["--skip", "*"], "leaves no rule"),
        (["--fill", "hunter22"], "--fill number 1 is not valid"),
        (["--fill", "password", "hunter22"], "--fill number 1 is not valid"),
        (["--issuer", "http://ada:hunter22@127.0.0.1"], "no user name or password"),
        (["--api-url", "bank/fdx"], "--api-url"),
        (["--ca-cert", "missing.pem"], "missing.pem"),
        (["--timeout", "0"], "--timeout must be"),
    ],
)
def test_a_bad_flag_is_named_before_anything_is_contacted(bank, tmp_path, flags, words):
    graded = Graded(tmp_path, bank.url, *flags)

    graded.assert_only(2, failed=["link"])
    assert words in graded.errors
    assert "hunter22" not in graded.errors + str(graded.report)
    assert bank.requests == []


def test_a_server_that_is_not_running_is_named(tmp_path):
    graded = Graded(tmp_path, f"http://127.0.0.1:{free_port()}", "--html", "r.html")

    graded.assert_only(2, failed=["discovery"])
    assert "could not be reached" in graded.errors
    assert "The server was not graded" in (tmp_path / "r.html").read_text()
