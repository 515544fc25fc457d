"""The check acts as a browser would, and contacts only the mock and the app."""

import base64
import zlib
from html import escape
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from checking import run_check, urls
from flask import redirect, request
from support import saml

PASSED = {"bad-nonce": "pass"}


@pytest.fixture
def bystander(start_partner):
    """A server under a host name that the check was not given."""
    return start_partner(None, host="bank.localhost")


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1", "app.localhost"])
def test_secure_cookies_work_on_localhost(mock, start_partner, check, host):
    partner = start_partner(mock.provider(), host=host)
    partner.cookie_options = {"secure": True, "httponly": True, "samesite": "None"}
    assert check(partner).verdicts == PASSED


def test_a_cookie_that_a_browser_would_drop_is_named(partner, check):
    partner.cookie_options = {"domain": "app.example"}
    assert 'The cookie "id" was dropped' in check(partner).stop_reason


def test_each_sign_in_starts_with_no_cookies(partner, check):
    check(partner, only="bad-*")
    assert [headers.get("Cookie") for path, headers in partner.requests if path == "/login"] == [None] * 7


def test_a_probe_that_redirects_to_the_login_signs_nobody_in(mock, partner, check):
    partner.dashboard = lambda: "Signed in" if "claims" in partner.session else redirect("/login")
    checked = check(partner)
    assert checked.rows["bad-nonce"]["observed"].endswith("/dashboard redirected to /login.")
    assert checked.verdicts == PASSED
    assert partner.visits("/login") == partner.visits("/callback") == len(mock.control("GET", "flows"))


def test_an_app_that_starts_over_after_an_error_is_not_followed_to_the_mock(mock, partner, check):
    partner.refuse = lambda: redirect("/login")
    checked = check(partner)
    assert checked.verdicts == PASSED
    assert "began another sign-in by itself" in checked.warnings("bad-nonce")
    assert len(mock.control("GET", "flows", scenario="bad-nonce")) == 1


def test_a_silent_sign_in_may_come_before_the_real_one(mock, start_partner, check):
    partner = start_partner(mock.provider("standard"))
    login, callback = partner.login, partner.callback

    def silent_login():
        answer = login()
        answer.location += "&prompt=none"
        return answer

    partner.login = silent_login
    partner.callback = lambda: login() if request.args.get("error") == "login_required" else callback()
    assert check(partner, "--provider", "standard").verdicts == PASSED


def test_form_post_is_followed(partner, check):
    partner.extra_query = {"response_mode": "form_post"}
    checked = check(partner, only="bad-state,wrong-issuer")
    assert checked.verdicts == {"bad-state": "pass", "wrong-issuer": "fail"}


@pytest.mark.parametrize("way", ["form", "refresh"])
def test_a_login_page_that_moves_on_by_itself_is_followed(partner, check, way):
    login = partner.login

    def page():
        answer = login()
        target = answer.headers.pop("Location")
        pairs = parse_qsl(urlsplit(target).query)
        fields = "".join(f'<input type="hidden" name="{name}" value="{escape(value)}">' for name, value in pairs)
        form = f'<form method="post" action="{target.partition("?")[0]}">{fields}</form>'
        pages = {
            "form": f"{form}<script>document.forms[0].submit()</script>",
            "refresh": f'<meta http-equiv="refresh" content="0; url={escape(target)}">',
        }
        answer.status_code, answer.data = 200, pages[way]
        return answer

    partner.login = page
    assert check(partner).verdicts == PASSED


def test_a_sign_out_form_on_the_landing_page_is_not_posted(partner, check):
    form = '<form method="post" action="/logout"><input type="hidden" name="csrf" value="1"></form>'
    partner.welcome = lambda: form + "<script>function leave() { document.forms[0].submit() }</script>"
    assert check(partner).verdicts == PASSED
    assert partner.visits("/logout") == 0


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1", "first-bank.localhost"])
def test_the_app_may_know_the_mock_by_any_local_name(mock, partner, check, host):
    endpoint = urlsplit(partner.provider["authorization_endpoint"])
    partner.provider["authorization_endpoint"] = f"http://{host}:{endpoint.port}{endpoint.path}"
    assert check(partner).verdicts == PASSED


def test_an_institutions_domain_leads_to_the_mock_with_no_dns_entry(start_mock, start_partner, check):
    server = start_mock(config='[[institutions]]\nid = "acme"\nfi_id = "DI0001"\ndomain = "acme.test"\n')
    partner = start_partner(server.provider())
    partner.provider["authorization_endpoint"] = f"http://acme.test:{urlsplit(server.url).port}/api/auth/authorize"
    assert check(partner, server=server).verdicts == PASSED


@pytest.mark.parametrize("host", ["bank.localhost", "127.0.0.1"])
def test_a_login_that_leads_to_another_provider_stops_without_contacting_it(partner, bystander, check, host):
    partner.provider["authorization_endpoint"] = f"http://{host}:{bystander.port}/authorize"
    reason = check(partner).stop_reason
    assert f"http://{host}:{bystander.port}/authorize, which was not contacted" in reason
    assert "Point the app at the mock" in reason
    assert bystander.requests == []


def test_an_error_page_on_another_host_is_not_contacted(partner, bystander, check):
    partner.refuse = lambda: redirect(f"{bystander.url}/help")
    assert f"{bystander.url}/help, which was not contacted" in check(partner).warnings("bad-nonce")
    assert bystander.requests == []


def test_a_saml_response_is_not_posted_to_a_host_that_was_not_given(mock, partner, bystander, tmp_path):
    saml.register(mock, acs_url=f"{bystander.url}/acs")
    args = ["--server", mock.console_url, "--sp", saml.NAME, "--probe-url", f"{partner.url}/dashboard"]
    assert f"{bystander.url}/acs, which was not contacted" in run_check(tmp_path, *args).stop_reason
    assert bystander.requests == []


def test_a_front_end_on_another_port_of_the_apps_host_is_followed(partner, start_partner, check):
    front_end = start_partner(None)
    partner.welcome = lambda: redirect(f"{front_end.url}/dashboard")
    assert check(partner).verdicts == PASSED
    assert front_end.visits("/dashboard") > 0


def test_a_proxy_in_the_environment_is_not_used(mock, partner, bystander, tmp_path):
    proxy = f"http://127.0.0.1:{bystander.port}"
    env = {"http_proxy": proxy, "HTTP_PROXY": proxy, "no_proxy": "", "NO_PROXY": ""}
    checked = run_check(tmp_path, "--server", mock.console_url, *urls(partner.url), "--only", "bad-nonce", env=env)
    assert checked.verdicts == PASSED
    assert bystander.requests == []


def test_a_saml_sign_in_may_begin_at_the_app(mock, partner, check):
    saml.register(mock, acs_url=f"{partner.url}/acs", sp_initiated=True)
    authn_request = f"""<p:AuthnRequest xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol" ID="_1" Version="2.0">
        <Issuer xmlns="urn:oasis:names:tc:SAML:2.0:assertion">{saml.ENTITY_ID}</Issuer></p:AuthnRequest>"""
    query = urlencode({"SAMLRequest": base64.b64encode(zlib.compress(authn_request.encode(), wbits=-15))})
    partner.login = lambda: redirect(f"{mock.url}/saml/sso?{query}")
    partner.acs = lambda: ("Any response will do", {"Set-Cookie": "in=1"})
    partner.dashboard = lambda: ("", 200 if "in" in request.cookies else 401)
    checked = check(partner, "--provider", "saml", only="saml-unsigned,saml-unicode")
    assert checked.verdicts == {"saml-unsigned": "fail", "saml-unicode": "pass"}
    assert {flow["steps"][0]["endpoint"] for flow in mock.control("GET", "flows")} == {"sso"}
