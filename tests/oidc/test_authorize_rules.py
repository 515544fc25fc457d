"""What holds at every provider's authorize endpoint."""

from urllib.parse import parse_qsl, urlsplit

import pytest
import requests
from support.oidc import (
    DISCOVERABLE,
    PROVIDERS,
    REDIRECT_URI,
    Client,
    Form,
    Visit,
    assert_sent_back,
    assert_stopped,
    register,
    warnings,
)

AWKWARD_STATES = ["https://app.test/?a=1&b=ü +%", "\"><script>'&amp;", "%41 #\r\nSet-Cookie: a=b"]


@pytest.fixture(params=PROVIDERS)
def client(mock, request):
    return Client(mock, request.param)


@pytest.mark.parametrize(
    ("provider", "mode"),
    [(name, "query") for name in PROVIDERS if name != "oneid"]
    + [("candescent", "form_post"), ("standard", "form_post")],
)
def test_any_state_comes_back_the_same_on_success_and_on_error(mock, provider, mode):
    client = Client(mock, provider)

    for state in AWKWARD_STATES:
        granted = client.authorize(state=state, response_mode=mode)
        refused = client.authorize(state=state, response_mode=mode, response_type="ticket")

        assert granted.code
        assert granted.params["state"] == refused.params["state"] == state


def test_the_nonce_comes_back_the_same(client):
    assert client.claims(nonce=AWKWARD_STATES[0])["nonce"] == AWKWARD_STATES[0]


def test_the_request_may_be_a_post(client):
    usual = client.authorize()

    answer = requests.post(client.info["authorization_endpoint"], data=usual.sent, allow_redirects=False)

    assert client.redeem(Visit(usual.sent, usual.verifier, answer)).status_code == 200


@pytest.mark.parametrize(("change", "added"), [({}, "code"), ({"response_type": "ticket"}, "error")])
def test_parameters_are_added_after_those_of_the_redirect_uri(client, change, added):
    visit = client.authorize(redirect_uri="http://localhost:3000/cb?tenant=7", **change)

    location = visit.answer.headers["Location"]
    assert location.startswith(f"http://localhost:3000/cb?tenant=7&{added}=")
    assert location.count("?") == 1
    assert dict(parse_qsl(urlsplit(location).query))["state"] == visit.sent["state"]


def test_custom_schemes_and_app_links_work_all_the_way(mock, client):
    uris = ["bankapp://signed-in", "com.example.app:/callback", "https://app.example/.well-known/link"]

    for app in (client, register(mock, client.provider, redirect_uris=uris)):
        for uri in uris:
            visit = app.authorize(redirect_uri=uri)
            assert visit.answer.headers["Location"].startswith(f"{uri}?code=")
            assert app.redeem(visit).status_code == 200


def test_a_redirect_uri_that_is_unsafe_or_not_a_uri_never_redirects(mock, client):
    for uri, words in [
        ("javascript:alert(1)", "never allowed"),
        ("JaVaScRiPt://app.example/%0aalert(1)", "never allowed"),
        ("data:text/html,hello", "never allowed"),
        ("java\tscript:alert(1)", "control character"),
        (" javascript:alert(1)", "a space"),
        ("https://app.example/cb#part", "has a fragment"),
        ("/callback", "not an absolute URI"),
        ("localhost:3000/callback", "lacks http://"),
    ]:
        assert_stopped(
            mock, client.authorize(redirect_uri=uri, response_mode="form_post").answer, "bad_redirect_uri", words
        )


@pytest.mark.parametrize("uri", ["javascript:alert(1)", "data:text/html,hello", "https://*.example/callback"])
def test_a_script_or_a_wildcard_cannot_be_registered(mock, uri):
    answer = mock.request("PUT", "clients/app", json={"provider": "standard", "redirect_uris": [uri]})

    assert (answer.status_code, answer.json()["field"]) == (400, "redirect_uris.0")


def test_a_declared_client_must_match_exactly_and_the_journal_says_how_it_differs(mock, client):
    declared = register(mock, client.provider)

    for uri, difference in [
        (REDIRECT_URI + "/", "a trailing slash"),
        (REDIRECT_URI + "/more", "its path"),
        (REDIRECT_URI + "?a=1", "its query"),
        ("https://app.example.other.example/callback", "its host"),
    ]:
        answer = declared.authorize(redirect_uri=uri).answer
        assert_stopped(mock, answer, "redirect_uri_not_registered", f"differs from the registered one by {difference}")
        assert REDIRECT_URI not in answer.text


def test_a_bad_client_or_a_missing_destination_never_redirects(mock, client):
    disabled = register(mock, client.provider, disabled=True)

    for change, code in [
        ({"client_id": None}, "missing_parameter"),
        ({"client_id": "nobody"}, "unknown_client"),
        ({"client_id": client.secret}, "secret_as_client_id"),
        ({"client_id": disabled.id}, "client_disabled"),
        ({"client_id": [client.id, client.id]}, "repeated_parameter"),
        ({"redirect_uri": None}, "missing_parameter"),
        ({"redirect_uri": [REDIRECT_URI, "https://other.example/"]}, "repeated_parameter"),
    ]:
        is_about_client = not code.endswith("_parameter")
        status = 401 if is_about_client and client.provider == "credicorp" else 400
        assert_stopped(mock, client.authorize(**change).answer, code, status=status)


def test_every_other_mistake_goes_back_to_the_app_with_its_state(mock, client):
    for change, error, code in [
        ({"response_type": None}, "invalid_request", "missing_parameter"),
        ({"response_type": "ticket"}, "unsupported_response_type", "response_type"),
        ({"response_type": "code code"}, "unsupported_response_type", "response_type"),
        ({"response_mode": "web_message"}, "invalid_request", "response_mode"),
        ({"nonce": ["one", "two"]}, "invalid_request", "repeated_parameter"),
        ({"nonce": "n" * 9000}, "invalid_request", "parameter_too_long"),
        ({"request": "e30.e30."}, "request_not_supported", "request_object"),
        ({"request_uri": "urn:example:request"}, "request_uri_not_supported", "request_object"),
        ({"prompt": "none login"}, "invalid_request", "prompt_conflict"),
        ({"prompt": "none"}, "login_required", "login_required"),
        ({"max_age": "-1"}, "invalid_request", "max_age"),
    ]:
        assert_sent_back(mock, client.authorize(**change), error, code)


def test_a_client_that_may_not_use_codes_is_unauthorized(mock, client):
    visit = register(mock, client.provider, grants=[]).authorize()

    assert_sent_back(mock, visit, "unauthorized_client", "grant_not_allowed", "authorization_code")


@pytest.mark.parametrize("provider", DISCOVERABLE)
def test_a_malformed_challenge_is_refused_with_its_flaw(mock, provider):
    for change, code, words in [
        ({"code_challenge": "a" * 42}, "pkce_malformed", "42 characters"),
        ({"code_challenge": "a" * 43 + "="}, "pkce_malformed", "the character '='"),
        ({"code_challenge_method": "s256"}, "pkce_method", "s256"),
    ]:
        assert_sent_back(mock, Client(mock, provider).authorize(**change), "invalid_request", code, words)


def test_a_good_request_draws_no_warning(mock, client):
    assert warnings(mock, client.authorize().answer) == {}


@pytest.mark.parametrize(
    ("provider", "change", "code"),
    [
        ("candescent", {"state": None}, "no_state"),
        ("candescent", {"nonce": None}, "no_nonce"),
        ("candescent", {"scope": "openid offline_access"}, "scope_unknown"),
        ("candescent", {"redirect_uri": "http://localhost:3000/cb"}, "http_redirect_uri"),
        ("candescent", {"redirect_uri": "bankapp://signed-in"}, "http_redirect_uri"),
        ("plaid", {"state": None}, "no_state"),
        ("standard", {"login_hint": "nobody"}, "unknown_login_hint"),
    ],
)
def test_what_works_here_but_is_unsafe_or_fails_in_production_draws_a_warning(mock, provider, change, code):
    client = Client(mock, provider)

    visit = client.authorize(**change)

    assert warnings(mock, visit.answer).keys() == {code}
    assert client.redeem(visit).status_code == 200


def test_a_public_client_without_pkce_draws_a_warning(mock):
    visit = register(mock, "standard", secret=None).authorize(pkce=None)

    assert visit.code
    assert warnings(mock, visit.answer).keys() == {"no_pkce"}


def test_strict_refuses_only_what_production_would(start_mock):
    mock = start_mock("--strict")
    client = Client(mock)

    for uri, scheme in [("http://localhost:3000/cb", "http"), ("bankapp://signed-in", "bankapp")]:
        assert_stopped(mock, client.authorize(redirect_uri=uri).answer, "http_redirect_uri", f"uses {scheme},")
    assert client.authorize(state=None, nonce=None).code
    assert Client(mock, "standard").authorize(redirect_uri="http://localhost:3000/cb").code


def test_a_form_post_keeps_the_query_of_the_redirect_uri(mock):
    uri = 'https://app.example/cb?tenant=7&note="x"'

    assert Form(Client(mock).authorize(redirect_uri=uri, response_mode="form_post").answer.text).action == uri
