"""An app that cannot be graded stops the run, with the reason."""

import pytest
from checking import run_check, urls
from flask import redirect, request
from support import saml
from support.mock import free_port


def test_an_app_that_admits_everyone_never_passes(partner, check):
    partner.dashboard = lambda: "Come in"
    assert "an anonymous visitor counts as signed in: /dashboard answered 200" in check(partner).stop_reason


def test_an_app_that_admits_everyone_once_anyone_has_signed_in_never_passes(partner, check):
    partner.dashboard = lambda: ("", 200 if any("claims" in each for each in partner.sessions.values()) else 401)
    assert "once one visitor has signed in, an anonymous one counts as signed in too" in check(partner).stop_reason


def test_an_app_that_refuses_everyone_never_passes(partner, check):
    partner.dashboard = lambda: ("No entry", 403)
    reason = check(partner).stop_reason
    assert "the app got valid tokens, and the probe does not show a sign-in" in reason
    assert '/dashboard answered 403 "No entry"' in reason


def test_an_app_that_never_redeems_the_code_is_told_so(partner, check):
    partner.callback = partner.refuse
    assert "the app never called the token endpoint" in check(partner).stop_reason


def test_an_app_that_signs_in_without_redeeming_the_code_never_passes(partner, check):
    partner.redeem = lambda: {"nonce": partner.session["nonce"]}
    assert "never called the token endpoint, yet it signed the visitor in" in check(partner).stop_reason


def test_an_app_that_signs_in_without_the_provider_never_passes(partner, check):
    partner.login = lambda: ("Hello", {"Set-Cookie": "in=1"})
    partner.dashboard = lambda: ("", 200 if "in" in request.cookies else 401)
    assert "the app never sent the browser to the mock: /login answered 200" in check(partner).stop_reason


@pytest.mark.parametrize(("setting", "endpoint"), [("client_secret", "token"), ("client_id", "authorize")])
def test_a_refusal_by_the_mock_is_given_with_the_journals_cause(mock, partner, check, setting, endpoint):
    partner.provider[setting] = "wrong"
    reason = check(partner).stop_reason
    (flow,) = mock.control("GET", "flows", outcome="refused")
    assert f"the mock refused the {endpoint} request: {flow['steps'][-1]['refusal']['cause']}" in reason


def test_a_refused_request_outside_the_sign_in_is_mentioned(mock, partner, check):
    partner.redeem = lambda: mock.http.get(f"{mock.url}/.well-known/openid-configuration", timeout=30) and None
    assert "Meanwhile, the mock refused the discovery request" in check(partner).stop_reason


def test_a_silent_sign_in_that_finds_no_session_is_not_blamed(mock, start_partner, check):
    provider = mock.provider("standard")
    partner = start_partner(provider)
    query = {"client_id": provider["client_id"], "redirect_uri": partner.url, "scope": "openid"}
    query |= {"response_type": "code", "prompt": "none"}

    def ask_silently():
        answer = mock.http.get(provider["authorization_endpoint"], params=query, allow_redirects=False, timeout=30)
        assert "login_required" in answer.headers["Location"]

    partner.redeem = ask_silently
    assert "Meanwhile" not in check(partner, "--provider", "standard").stop_reason
    assert mock.control("GET", "flows", outcome="refused")


def test_an_app_of_another_provider_is_told_which_to_name(mock, start_partner, check):
    partner = start_partner(mock.provider("standard"))
    assert "the app signs in with standard, not candescent. Give --provider standard" in check(partner).stop_reason


def test_an_unknown_user_stops_with_the_nearest_names(partner, check):
    assert 'unknown user "nobody"; nearest:' in check(partner, "--user", "nobody").stop_reason


def test_an_app_that_is_not_running_stops_the_run(mock, tmp_path):
    url = f"http://127.0.0.1:{free_port()}"
    reason = run_check(tmp_path, "--server", mock.console_url, *urls(url)).stop_reason
    assert f"cannot probe the app: {url}/dashboard could not be reached" in reason


def test_a_login_that_loops_stops_the_run(partner, check):
    partner.login = lambda: redirect("/login")
    assert "the redirects did not end" in check(partner).stop_reason


def test_a_saml_app_that_refuses_a_valid_response_is_told_what_to_compare(mock, partner, tmp_path):
    saml.register(mock, acs_url=f"{partner.url}/refuse")
    args = ["--server", mock.console_url, "--sp", saml.NAME, "--probe-url", f"{partner.url}/dashboard"]
    cause = run_check(tmp_path, *args).stop_reason
    assert mock.control("GET", "info")["saml"]["entity_id"] in cause
    assert "give --login-url" in cause


def test_a_probe_that_redirects_a_signed_in_visitor_is_named(partner, check):
    partner.home = partner.dashboard
    partner.dashboard = lambda: redirect("/home" if "claims" in partner.session else "/refuse")
    cause = check(partner).stop_reason
    assert f"The probe redirected to {partner.url}/home" in cause
    assert "--probe-url" in cause


def test_an_app_that_refuses_valid_tokens_is_told_what_they_held(partner, check):
    partner.welcome = lambda: partner.session.clear() or partner.refuse()
    assert f'The ID token had the issuer "{partner.provider["issuer"]}"' in check(partner).stop_reason


def test_a_mock_that_always_shows_its_page_needs_no_user_flag(start_mock, start_partner, check):
    server = start_mock("--login", "page", "--scenario", "access-denied")
    checked = check(start_partner(server.provider()), server=server)
    assert checked.verdicts == {"bad-nonce": "pass"}
    assert checked.report["user"] == server.control("GET", "users")[0]["id"]
