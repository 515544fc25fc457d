"""Buttons on the way to the provider, and what the check says of an app that refuses production's messages."""

import pytest
from checking import run_check
from flask import request

PASSED = {"bad-nonce": "pass"}
FORM = '<form method="post" action="/begin"><input type="hidden" name="csrf" value="1">{}</form>'
BUTTONS = '<button name="with" value="other">Other</button><button name="with" value="bank">My <b>bank</b></button>'


def behind_a_page(partner, page, wanted=None):
    login = partner.login
    partner.begin = lambda: login() if request.form.to_dict() == {"csrf": "1"} | (wanted or {}) else ("Wrong", 400)
    partner.login = lambda: page


def test_a_lone_button_needs_no_click(partner, check):
    behind_a_page(partner, FORM.format('<input type="submit" value="Continue">'))
    assert check(partner).verdicts == PASSED


def test_clicks_lead_over_several_pages(partner, check):
    behind_a_page(partner, '<a href="/help">Help</a> <a href="/choose">Sign in</a>', {"with": "bank"})
    partner.choose = lambda: FORM.format(BUTTONS)
    checked = check(partner, "--click", "sign in", "--click", "My bank", only="bad-nonce,launch-in-tab")
    assert set(checked.verdicts.values()) == {"pass"}


@pytest.mark.parametrize(
    ("args", "cause"),
    [([], "Name the link or button to press with --click"), (["--click", "Bnak"], '"Bnak" matches no')],
)
def test_a_page_with_a_choice_stops_the_run_and_lists_its_buttons(partner, check, args, cause):
    behind_a_page(partner, FORM.format(BUTTONS))
    reason = check(partner, *args).stop_reason
    assert cause in reason
    assert '"Other", "My bank"' in reason


def test_a_click_that_was_never_needed_is_mentioned(partner, check):
    assert "click_unused" in check(partner, "--click", "Sign in").observations


def demand(partner, *names):
    redeem = partner.redeem
    partner.redeem = lambda: claims if (claims := redeem()) and set(names) <= set(claims) else None


@pytest.mark.parametrize("names", [["aud"], ["email_verified"], ["aud", "nbf"]])
def test_calibration_finds_by_experiment_what_the_app_wants(mock, partner, check, names):
    demand(partner, *names)
    reason = check(partner).stop_reason
    wanted = " and ".join(f"`{name}` in the ID token" for name in names)
    assert f"the app wants {wanted}, which production does not send" in reason
    assert "keys" not in reason
    assert mock.control("GET", "armed") == []


@pytest.mark.parametrize(("names", "verdict"), [([], "pass"), (["aud"], "fail")])
def test_the_toolkits_audience_is_never_to_be_demanded(start_mock, start_partner, check, names, verdict):
    server = start_mock("--toolkit-compat")
    partner = start_partner(server.provider())
    demand(partner, *names)
    assert check(partner, only="*audience*", server=server).verdicts == {
        "missing-audience": verdict,
        "near-audience": "skipped",
    }


def test_the_cause_is_quoted_from_a_long_error_page(partner, check):
    partner.callback = lambda: ("<li>Menu entry</li>" * 40 + "<h1>Error</h1><p>Missing claim: exp</p>", 400)
    assert '/callback answered 400 "Missing claim: exp"' in check(partner).stop_reason


def test_equal_warnings_are_said_once(partner, check):
    partner.refuse = lambda: 1 / 0
    checked = check(partner, only="bad-nonce,bad-state,missing-state")
    assert checked.report["summary"]["warnings"] == 3
    assert checked.stdout.count("The app answered 500") == 1


def test_a_redirect_uri_that_no_client_lists_went_untested(mock, partner, check):
    assert "redirect_uri_untested" in check(partner).observations
    client = {"provider": "candescent", "secret": "s3cret", "redirect_uris": [f"{partner.url}/callback"]}
    mock.control("PUT", "clients/own", client)
    partner.provider |= {"client_id": "own", "client_secret": "s3cret"}
    assert "redirect_uri_untested" not in check(partner).observations


def test_an_app_that_turns_other_institutions_away_is_sound(mock, partner, tmp_path):
    login = partner.login
    partner.login = lambda: login() if request.args["bank"] == "DI0001" else ("No such bank", 404)
    where = ["--login-url", f"{partner.url}/login?bank={{fi_id}}", "--probe-url", f"{partner.url}/dashboard"]
    checked = run_check(tmp_path, "--server", mock.console_url, *where, "--only", "other-institution")
    assert checked.verdicts == {"other-institution": "pass"}


def test_a_strict_session_cookie_passes_if_the_app_lands_through_a_page_of_its_own(partner, check):
    def welcome(answer):
        return lambda: (*answer, {"Set-Cookie": "in=1; SameSite=Strict", "Location": "/dashboard"})

    partner.dashboard = lambda: "In" if "in" in request.cookies else ("Out", 401)
    partner.welcome = welcome(("", 302))
    assert check(partner, only="launch-in-tab").verdicts == {"launch-in-tab": "fail"}
    partner.welcome = welcome(('<meta http-equiv="refresh" content="0; url=/dashboard">', 200))
    assert check(partner, only="launch-in-tab").verdicts == {"launch-in-tab": "pass"}


def test_a_refusal_that_the_discovery_document_did_not_cause_is_no_pass(mock, start_partner, check):
    partner = start_partner(mock.provider("standard"))
    login, redeem = partner.login, partner.redeem
    partner.login = lambda: mock.http.get(partner.provider["discovery_url"], timeout=30) and login()
    partner.redeem = lambda: claims if (claims := redeem())["iss"] == partner.provider["issuer"] else None
    checked = check(partner, "--provider", "standard", only="discovery-issuer-mismatch")
    assert checked.verdicts == {"discovery-issuer-mismatch": "inconclusive"}
