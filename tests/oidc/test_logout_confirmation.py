"""A logout that may not be the signed-in user's wish is put to them."""

import pytest
import requests
from support.oidc import BROWSER, Client, Form, warnings

RETURN = {"post_logout_redirect_uri": "https://app.example/bye", "state": '"><b>'}


class SignedIn:
    def __init__(self, mock, provider="standard", headers=BROWSER):
        self.client, self.http = Client(mock, provider), requests.Session()
        self.http.headers.update(headers)
        self.id_token = self.client.tokens(http=self.http, user="zoe")["id_token"]

    def log_out(self, **params):
        url, params = self.client.info["end_session_endpoint"], RETURN | {"client_id": self.client.id} | params
        return self.http.get(url, params=params, allow_redirects=False)

    def answer(self, page, **button):
        form = Form(page.text)
        return self.http.post(form.action, form.fields | button, allow_redirects=False)

    def has_session(self):
        return "code" in self.client.authorize(http=self.http, prompt="none").params


@pytest.mark.parametrize("hinted", [None, "ada"])
@pytest.mark.parametrize("provider", ["credicorp", "standard"])
def test_a_browser_is_asked_with_no_hint_or_another_users(mock, provider, hinted):
    zoe = SignedIn(mock, provider)

    page = zoe.log_out(id_token_hint=hinted and zoe.client.tokens(user=hinted)["id_token"])

    assert (page.status_code, zoe.has_session()) == (200, True)
    assert warnings(mock, page).keys() == {"logout_unconfirmed"}
    assert "still signed in" in zoe.answer(page, action="cancel").text
    assert zoe.has_session()
    assert zoe.answer(page).headers["Location"] == "https://app.example/bye?state=%22%3E%3Cb%3E"
    assert not zoe.has_session()


def test_the_users_own_hint_or_no_session_needs_no_answer(mock):
    zoe = SignedIn(mock)

    for answer in (zoe.log_out(id_token_hint=zoe.id_token), zoe.log_out()):
        assert (answer.is_redirect, warnings(mock, answer)) == (True, {})
    assert not zoe.has_session()


def test_a_link_cannot_answer_for_the_user(mock):
    zoe = SignedIn(mock)

    assert zoe.log_out(confirm_logout="yes").status_code == 200
    assert zoe.has_session()


def test_another_sites_post_is_asked_about_although_it_brings_no_cookie(mock):
    page = requests.post(mock.provider("standard")["end_session_endpoint"], headers=BROWSER)

    assert "confirm_logout" in Form(page.text).fields
    assert "Set-Cookie" not in page.headers


@pytest.mark.parametrize(
    ("flags", "headers", "is_asked"),
    [([], {}, False), (["--login", "auto"], BROWSER, False), (["--strict"], {}, True)],
    ids=["script", "login-auto", "strict"],
)
def test_where_no_page_is_shown_it_is_a_warning_unless_strict(start_mock, flags, headers, is_asked):
    zoe = SignedIn(start_mock(*flags), headers=headers)

    answer = zoe.log_out()

    assert warnings(zoe.client.mock, answer).keys() == {"logout_unconfirmed"}
    assert (answer.status_code, zoe.has_session()) == (200 if is_asked else 302, is_asked)
