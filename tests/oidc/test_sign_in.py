"""Who is signed in and when a page asks: login modes, hints, sessions, journeys and logout."""

from dataclasses import replace

import pytest
import requests
from support.oidc import (
    BROWSER,
    PROVIDERS,
    Client,
    Form,
    assert_cause,
    assert_sent_back,
    assert_stopped,
    register,
    succeeded,
)

JOURNEYS = {
    "candescent": [("Acme Bank", {"user": "zoe"})],
    "oneid": [
        ("Choose your bank", {"bank": "Example Mutual"}),
        ("Example Mutual", {"user": "zoe"}),
        ("Whether you are over 18", {}),
    ],
    "credicorp": [("Credicorp", {"user": "zoe"}), ("Your company and your role in it", {})],
    "plaid": [
        ('type="password"', {"username": "zoe", "password": "password"}),
        ("One-time code", {"code": "123456"}),
        ("Your transactions", {}),
    ],
    "standard": [("Standard OpenID Connect", {"user": "zoe"})],
}
SIGNED_OUT = "https://app.example/signed-out"


@pytest.fixture
def browser():
    with requests.Session() as session:
        session.headers.update(BROWSER)
        yield session


def answer_page(browser, visit, **fields):
    form = Form(visit.answer.text)
    return replace(visit, answer=browser.post(form.action, data=form.fields | fields, allow_redirects=False))


def is_page(visit):
    return visit.answer.status_code == 200 and "page" in visit.params


def who(client, visit):
    assert visit.code
    return client.mock.flow(visit.answer)["user"]


@pytest.mark.parametrize(
    ("mode", "asks"),
    [("auto", set()), ("browser", {"browser"}), ("page", {"script", "browser", "hinted", "returning"})],
)
def test_the_login_mode_decides_who_gets_a_page(start_mock, browser, mode, asks):
    client = Client(start_mock("--login", mode))

    visits = {
        "script": client.authorize(),
        "browser": client.authorize(headers=BROWSER),
        "hinted": client.authorize(headers=BROWSER, login_hint="zoe"),
        "named": client.authorize(http=browser, user="zoe"),
        "returning": client.authorize(http=browser),
    }

    assert {name for name, visit in visits.items() if is_page(visit)} == asks
    assert all(visit.code for name, visit in visits.items() if name not in asks)


@pytest.mark.parametrize(("hint", "user"), [("zoe", "zoe"), ("Morgan@Example.com", "morgan"), ("nobody", "ada")])
def test_a_hint_names_a_user_by_id_or_email_and_an_unknown_one_is_ignored(mock, hint, user):
    client = Client(mock)

    assert who(client, client.authorize(login_hint=hint)) == user
    assert is_page(client.authorize(login_hint=hint, headers=BROWSER)) == (hint == "nobody")


def test_naming_an_unknown_user_outright_is_refused_with_the_nearest(mock):
    answer = Client(mock).authorize(user="zoey").answer

    assert answer.status_code == 400
    assert_cause(mock, answer, "unknown_user", "zoe")


@pytest.mark.parametrize("provider", PROVIDERS)
def test_each_journey_signs_in_the_chosen_user_as_one_flow(mock, browser, provider):
    client = Client(mock, provider)
    visit = first = client.authorize(http=browser)

    for text, fields in JOURNEYS[provider]:
        assert text in visit.answer.text
        visit = answer_page(browser, visit, **fields)

    assert visit.params["state"] == visit.sent["state"]
    assert client.verify(succeeded(client.redeem(visit))["id_token"])["sub"] == client.claims(user="zoe")["sub"]
    assert mock.flow(first.answer)["outcome"] == "completed"
    assert who(client, client.authorize(http=browser)) == "zoe"


def test_a_request_that_went_through_a_page_is_warned_of_once(mock, browser):
    visit = answer_page(browser, Client(mock).authorize(http=browser, nonce=None), user="zoe")

    assert visit.code
    assert [[note["code"] for note in step["warnings"]] for step in mock.flow(visit.answer)["steps"]] == [
        ["no_nonce"],
        [],
    ]


@pytest.mark.parametrize(
    ("provider", "step"), [(name, n) for name, pages in JOURNEYS.items() for n in range(len(pages))]
)
def test_each_page_can_be_cancelled(mock, browser, provider, step):
    client = Client(mock, provider)
    visit = client.authorize(http=browser)
    for _, fields in JOURNEYS[provider][:step]:
        visit = answer_page(browser, visit, **fields)

    visit = answer_page(browser, visit, action="cancel")

    assert_sent_back(mock, visit, "access_denied", "cancelled")
    assert visit.params.get("error_oneid") == ("OneID.OIDC.Redirect.UserCancelled" if provider == "oneid" else None)
    assert is_page(client.authorize(http=browser))


def test_a_wrong_password_or_code_asks_again(mock, browser):
    mock.control("PUT", "users/careful", {"password": "her own"})
    client = Client(mock, "plaid")
    visit = client.authorize(http=browser)

    for fields, text in [
        ({"username": "careful", "password": "password"}, "The username or password is wrong"),
        ({"username": "careful", "password": "her own"}, "One-time code"),
        ({"code": "000000"}, "That code is wrong"),
        ({"code": "123456"}, "Your transactions"),
    ]:
        visit = answer_page(browser, visit, **fields)
        assert text in visit.answer.text
    assert who(client, answer_page(browser, visit)) == "careful"


def test_a_page_is_answered_once_and_within_15_minutes(mock, browser):
    client = Client(mock)
    answered, forgotten = client.authorize(http=browser), client.authorize(http=browser)
    assert answer_page(browser, answered, user="ada").code
    mock.advance(900)

    for visit in (answered, forgotten):
        assert_stopped(mock, answer_page(browser, visit, user="ada").answer, "page_expired")


def test_a_bank_session_counts_at_one_institution_for_30_minutes(mock, browser):
    client = Client(mock)
    cookie = client.authorize(http=browser, login_hint="zoe").answer.headers["Set-Cookie"]
    mock.advance(1790)

    assert "HttpOnly" in cookie
    claims = client.claims(http=browser)
    assert (claims["given_name"], claims["iat"] - claims["auth_time"]) == ("Zoë", pytest.approx(1795, abs=6))
    elsewhere = client.authorize(http=browser, url=f"{mock.url}/fi/example_cu/api/auth/authorize")
    assert is_page(elsewhere)
    assert "Example Credit Union" in elsewhere.answer.text
    assert is_page(Client(mock, "standard").authorize(http=browser))
    mock.advance(10)
    assert is_page(client.authorize(http=browser))


def test_a_hint_for_someone_else_replaces_the_session(mock, browser):
    client = Client(mock)
    client.authorize(http=browser, login_hint="zoe")

    assert who(client, client.authorize(http=browser, login_hint="morgan")) == "morgan"
    assert who(client, client.authorize(http=browser)) == "morgan"


@pytest.mark.parametrize("provider", ["credicorp", "standard"])
def test_prompt_none_needs_a_recent_session_of_the_hinted_user(mock, browser, provider):
    client = Client(mock, provider)
    client.authorize(http=browser, login_hint="zoe")
    mock.advance(100)

    assert who(client, client.authorize(http=browser, prompt="none", max_age=600)) == "zoe"
    for change in ({"max_age": 60}, {"login_hint": "ada"}):
        assert_sent_back(
            mock, client.authorize(http=browser, prompt="none", **change), "login_required", "login_required"
        )


@pytest.mark.parametrize("demand", [{"prompt": "login"}, {"max_age": 60}, {"max_age": 0}])
def test_an_app_can_make_the_same_user_sign_in_again(mock, browser, demand):
    client = Client(mock, "standard")
    client.authorize(http=browser, login_hint="zoe")
    mock.advance(100)

    assert is_page(client.authorize(http=browser, **demand))
    claims = client.claims(http=browser, headers={"Accept": "*/*"}, **demand)
    assert claims["given_name"] == "Zoë"
    assert claims["iat"] - claims["auth_time"] < 60


def test_prompt_consent_asks_a_returning_user_for_consent_alone(mock, browser):
    client = Client(mock, "plaid")
    client.authorize(http=browser, login_hint="zoe")

    visit = client.authorize(http=browser, prompt="consent")

    assert "Your transactions" in visit.answer.text
    assert who(client, answer_page(browser, visit)) == "zoe"


@pytest.mark.parametrize("method", ["GET", "POST"])
@pytest.mark.parametrize("provider", ["credicorp", "standard"])
def test_logout_ends_the_session_and_returns_with_state(mock, browser, provider, method):
    client = register(mock, provider, post_logout_redirect_uris=[SIGNED_OUT])
    id_token = client.tokens(http=browser, login_hint="zoe")["id_token"]
    kept = {"Cookie": "; ".join(f"{cookie.name}={cookie.value}" for cookie in browser.cookies)}
    assert client.authorize(headers=kept, prompt="none").code

    sent = {"id_token_hint": id_token, "post_logout_redirect_uri": SIGNED_OUT, "state": "a b&c"}
    carried = {"params" if method == "GET" else "data": sent}
    answer = browser.request(method, client.info["end_session_endpoint"], allow_redirects=False, **carried)

    assert answer.headers["Location"] == f"{SIGNED_OUT}?state=a%20b%26c"
    assert not browser.cookies
    assert client.authorize(headers=kept, prompt="none").params["error"] == "login_required"


def test_logout_with_no_parameters_shows_a_page(mock, browser):
    client = Client(mock, "standard")
    client.authorize(http=browser, login_hint="zoe")

    question = Form(browser.get(client.info["end_session_endpoint"]).text)

    assert "signed out" in browser.post(question.action, question.fields).text.lower()
    assert is_page(client.authorize(http=browser))


def test_a_bad_logout_request_neither_redirects_nor_ends_the_session(mock, browser):
    client = register(mock, "standard", post_logout_redirect_uris=[SIGNED_OUT])
    tokens = client.tokens(http=browser, login_hint="zoe")
    good = {"id_token_hint": tokens["id_token"], "post_logout_redirect_uri": SIGNED_OUT}

    for change, code in [
        ({"post_logout_redirect_uri": "https://other.example/"}, "redirect_uri_not_registered"),
        ({"post_logout_redirect_uri": [SIGNED_OUT, SIGNED_OUT]}, "repeated_parameter"),
        ({"id_token_hint": None}, "missing_parameter"),
        ({"id_token_hint": tokens["access_token"]}, "bad_id_token_hint"),
        ({"id_token_hint": Client(mock, "plaid").tokens()["id_token"]}, "bad_id_token_hint"),
        ({"client_id": Client(mock, "standard").id}, "two_client_ids"),
    ]:
        answer = browser.get(client.info["end_session_endpoint"], params=good | change, allow_redirects=False)
        assert_stopped(mock, answer, code)
    assert client.authorize(http=browser, prompt="none").code
