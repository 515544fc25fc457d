"""Whatever befalls a run, at whichever moment, it passes no broken app and fails no sound one."""

import random
import threading
import time

import pytest
from checking import Partner, run_check, urls
from flask import after_this_request, redirect, request
from support.mock import Mock

ROWS = "happy-path,bad-nonce,missing-nonce,bad-state,token-500,small-clock-skew,two-users"
NONCE_ROWS = {"bad-nonce", "missing-nonce"}
OUTAGE = {"name": "outage", "faults": [{"at": "token", "status": 502}]}
# A whole run of these rows makes about 70 requests to the app.
SLOW = [pytest.mark.system, pytest.mark.stacks]
MOMENTS = [pytest.param(random.Random(seed).randrange(2, 60), marks=SLOW if seed else []) for seed in range(4)]


class Troubled(Partner):
    """Calls `trouble` before each request, with that request's number. An answer from it takes the page's place."""

    def __init__(self, provider, trouble, reads_nonce=True):
        self.trouble, self.reads_nonce = trouble, reads_nonce
        self.count, self.counting = 0, threading.Lock()
        super().__init__(provider)

    def redeem(self):
        claims = super().redeem()
        return claims if self.reads_nonce or claims is None else claims | {"nonce": self.session["nonce"]}

    def die(self):
        self._server.shutdown()
        self._server.server_close()

    def _serve(self, page):
        with self.counting:
            self.count += 1
            number = self.count
        return self.trouble(self, number) or super()._serve(page)


@pytest.fixture
def check_troubled(mock, tmp_path):
    def check(trouble, *args, server=mock, reads_nonce=True, only=ROWS):
        app = Troubled(server.provider(), trouble, reads_nonce)
        try:
            checked = run_check(tmp_path, "--server", server.console_url, *urls(app.url), "--only", only, *args)
        finally:
            app.stop()
        assert having(checked, "fail") <= {"calibration"} | (set() if reads_nonce else NONCE_ROWS), checked.stdout
        assert reads_nonce or not having(checked, "pass") & NONCE_ROWS, checked.stdout
        assert (checked.status == 2) == bool(checked.report["stopped"]) == ("calibration" in having(checked, "fail"))
        return checked

    return check


def having(checked, verdict):
    return {row["scenario"] for row in checked.report["results"] if row["verdict"] == verdict}


def at(moment, action):
    def trouble(app, number):
        if number == moment:
            action(app)

    return trouble


@pytest.mark.parametrize("reads_nonce", [True, False])
@pytest.mark.parametrize("moment", MOMENTS)
def test_an_app_that_dies_gives_status_2(check_troubled, moment, reads_nonce):
    checked = check_troubled(at(moment, Troubled.die), "--fail-on", "takeover", reads_nonce=reads_nonce)
    assert "the app was down" in checked.stop_reason


def test_an_app_that_dies_of_the_last_row_gives_status_2(check_troubled):
    def die_if_a_callback_hangs(app, _):
        if request.path == "/callback":
            timer = threading.Timer(2, app.die)
            timer.start()
            after_this_request(lambda answer: timer.cancel() or answer)

    checked = check_troubled(die_if_a_callback_hangs, "--timeout", "3", only="token-timeout")
    assert "the app was down during token-timeout" in checked.stop_reason


@pytest.mark.parametrize("moment", MOMENTS)
def test_a_mock_that_dies_gives_status_2(check_troubled, tmp_path, moment):
    with Mock(tmp_path, "--seed", "doomed") as doomed:
        checked = check_troubled(at(moment, lambda _: doomed.process.kill()), server=doomed)
    assert "cannot reach the mock" in checked.stop_reason


@pytest.mark.parametrize("reads_nonce", [True, False])
@pytest.mark.parametrize("moment", MOMENTS)
def test_an_open_window_is_named_and_never_judged(check_troubled, mock, moment, reads_nonce):
    fault = OUTAGE["faults"][0] | {"share": 0.25, "per": "request", "seed": moment}
    window = {"scenario": OUTAGE | {"faults": [fault]}, "seconds": 600}
    checked = check_troubled(at(moment, lambda _: mock.control("POST", "armed", window)), reads_nonce=reads_nonce)
    assert "the open window outage" in checked.stdout + checked.stderr


@pytest.mark.parametrize("moment", MOMENTS)
def test_a_rate_limit_is_waited_out(check_troubled, moment):
    until = []

    def limit(_, number):
        if number == moment:
            until.append(time.monotonic() + 0.5)
        return ("Slow down", 429, {"Retry-After": "1"}) if until and time.monotonic() < until[0] else None

    checked = check_troubled(limit, reads_nonce=False)
    assert (checked.status, having(checked, "fail"), having(checked, "inconclusive")) == (1, NONCE_ROWS, set())


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (("Slow down", 429, {"Retry-After": "3600"}), "asks for a wait of 3600 s"),
        (("Slow down", 429), "Lift its rate limit"),
        (("Locked out", 403), "Locked out"),
    ],
)
def test_a_limit_that_lasts_stops_the_run_with_its_cause(check_troubled, answer, cause):
    checked = check_troubled(lambda _, number: answer if number > 45 and request.path == "/callback" else None)
    assert cause in checked.stop_reason


@pytest.mark.parametrize("status", [200, 403])
def test_a_first_visit_page_is_no_refusal(partner, check, status):
    """The app takes a token with no `sub`, and shows the new account its terms."""

    def welcome():
        if "sub" in partner.session["claims"]:
            return redirect("/dashboard")
        del partner.session["claims"]
        return redirect("/terms")

    partner.welcome = welcome
    partner.terms = lambda: ('<form method="post"><input name="agree" required><button>Accept</button></form>', status)
    row = check(partner, only="missing-sub").rows["missing-sub"]
    assert (row["verdict"], "stopped at /terms" in row["reason"]) == ("inconclusive", True)


def test_a_refusal_page_with_status_200_is_recognised(partner, check):
    partner.refuse = lambda: redirect("/sorry")
    partner.sorry = lambda: "Sorry, that did not work"
    assert check(partner).verdicts == {"bad-nonce": "pass"}


def test_an_app_that_waits_until_the_mock_hangs_up_does_not_pass(tmp_path, start_partner, check):
    (tmp_path / "scenarios").mkdir()
    (tmp_path / "scenarios/short-hang.toml").write_text(
        'description = "A short hang."\nexpect = "reject"\n[[faults]]\nat = "token"\nconnection = "hang"\ndelay = 1\n'
    )
    with Mock(tmp_path, "--seed", "hang", "--scenario-dir", "scenarios") as own:
        row = check(start_partner(own.provider()), only="short-hang", server=own).rows["short-hang"]
    assert (row["verdict"], "until the mock hung up" in row["reason"]) == ("inconclusive", True)
