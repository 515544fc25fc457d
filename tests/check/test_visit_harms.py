"""Plain requests, with no `mockidp check`, show the harm of each mistake that fails a row about whole visits."""

import base64
import re
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from support import saml


class Browser:
    """Keeps one cookie by hand, since requests withholds a Secure cookie from plain HTTP."""

    def __init__(self, home, cookie=None):
        self.home, self.cookie = home, cookie

    def ask(self, url, form=None, headers=None):
        cookies = {"session": self.cookie} if self.cookie and url.startswith(self.home) else {}
        method = "GET" if form is None else "POST"
        answer = requests.request(
            method, url, data=form, headers=headers, cookies=cookies, allow_redirects=False, timeout=30
        )
        line = answer.headers.get("Set-Cookie", "")
        if url.startswith(self.home) and f"Path=/{self.home.split('/', 3)[3]}" in line:
            self.cookie = line.split(";")[0].removeprefix("session=")
        return answer

    def callback_for(self, user):
        request = self.ask(f"{self.home}/login").headers["Location"]
        if request.startswith(self.home):
            return request
        return self.ask(request, headers={"X-Mockidp-User": user}).headers["Location"]

    def sign_in(self, user):
        self.ask(self.callback_for(user))
        return self

    def page(self):
        return self.ask(f"{self.home}/dashboard").text


def add_user(mock, **fields):
    mock.control("PUT", "users/kim", {"id": "kim", "given_name": "Kim"} | fields)


def next_customer_gets_the_account(_, home):
    return "Ada" in Browser(home).sign_in("ada").sign_in("janet").page()


def slow_customer_gets_the_others_account(mock, home):
    slow, quick = Browser(home), Browser(home)
    mock.control("POST", "armed", {"scenario": {"faults": [{"at": "userinfo", "delay": 2}]}, "user": "ada"})
    with ThreadPoolExecutor() as pool:
        pool.submit(slow.ask, slow.callback_for("ada"))
        while not mock.control("GET", "flows", user="ada", endpoint="userinfo"):
            time.sleep(0.02)
        quick.sign_in("janet")
    return "Janet" in slow.page()


def planted_cookie_gets_the_account(_, home):
    attacker = Browser(home)
    attacker.ask(f"{home}/login")
    Browser(home, attacker.cookie).sign_in("ada")
    return "Ada" in attacker.page()


def counting_down_gets_the_account(_, home):
    Browser(home).sign_in("ada")
    own = Browser(home).sign_in("janet").cookie
    return "Ada" in Browser(home, re.sub(r"\d+$", lambda number: str(int(number[0]) - 1), own)).page()


def known_id_gets_the_account(_, home):
    subject = re.findall(r"<p>(.*?)</p>", Browser(home).sign_in("ada").page())[1]
    return "Ada" in Browser(home, base64.urlsafe_b64encode(subject.encode()).decode().rstrip("=")).page()


def sign_out_leaves_the_account(_, home):
    browser = Browser(home).sign_in("ada")
    browser.ask(f"{home}/sign-out", {})
    return "Ada" in browser.page()


def logout_at_the_provider_leaves_the_account(mock, home):
    browser = Browser(home).sign_in("ada")
    mock.control("DELETE", f"sessions/{mock.control('GET', 'flows', user='ada')[0]['session']}")
    return "Ada" in browser.page()


def with_expired_tokens(mock, home, *more_faults):
    faults = [{"at": "token", "set": {"expires_in": 0}}, *more_faults]
    mock.control("POST", "armed", {"scenario": {"faults": faults}})
    return Browser(home).sign_in("ada")


def second_refresh_signs_out(mock, home):
    browser = with_expired_tokens(mock, home)
    return ["Ada" in browser.page() for _ in range(2)] == [True, False]


def parallel_refreshes_sign_out(mock, home):
    browser = with_expired_tokens(mock, home, {"at": "refresh", "delay": 0.5})
    with ThreadPoolExecutor() as pool:
        return not all("Ada" in page for page in pool.map(Browser.page, [browser] * 2))


def withdrawn_consent_leaves_the_account(mock, home):
    browser = with_expired_tokens(mock, home)
    mock.control("POST", "grants/revoke", {"user": "ada"})
    return "Ada" in browser.page()


def twin_gets_the_account(mock, home):
    pages = []
    for subject in ["0123456789abcdef-twin", "0123456789abcdef-TWIN"]:
        add_user(mock, claims={"sub": subject})
        pages.append(Browser(home).sign_in("kim").page())
    return "-twin" in pages[1]


def name_becomes_markup(mock, home):
    add_user(mock, given_name="<i>Kim</i>")
    return "<i>" in Browser(home).sign_in("kim").page()


def link_becomes_markup(_, home):
    browser = Browser(home)
    return "<i>" in browser.ask(browser.callback_for("ada") + "&error=x&error_description=<i>").text


def apostrophe_locks_out(mock, home):
    add_user(mock, given_name="D'Arcy")
    return Browser(home).sign_in("kim").page() == "Signed out"


def stranger_gets_the_secret(mock, home):
    return mock.provider()["client_secret"] in Browser(home).ask(f"{home}/callback").text


def response_works_again(mock, home):
    old, new = (saml.launch(mock).fields for _ in range(2))
    assert [Browser(home).ask(f"{home}/acs", fields).status_code for fields in (old, new)] == [303, 303]
    xml = base64.b64decode(old["SAMLResponse"]).replace(b' ID="', b' ID="x', 1)
    return Browser(home).ask(f"{home}/acs", {"SAMLResponse": base64.b64encode(xml)}).status_code == 303


def entity_is_fetched(mock, home):
    xml = f'<!DOCTYPE r [<!ENTITY e SYSTEM "{mock.url}/saml/keep-alive/x">]><r>&e;</r>'
    Browser(home).ask(f"{home}/acs", {"SAMLResponse": base64.b64encode(xml.encode())})
    return bool(mock.control("GET", "flows", endpoint="keep_alive"))


HARMS = [
    ("candescent", "never-asks", next_customer_gets_the_account),
    ("standard", "keeps-account", next_customer_gets_the_account),
    ("standard", "shared-claims", slow_customer_gets_the_others_account),
    ("candescent", "same-session-id", planted_cookie_gets_the_account),
    ("candescent", "counted-id", counting_down_gets_the_account),
    ("candescent", "account-as-id", known_id_gets_the_account),
    ("candescent", "sign-out-at-wrong-path", sign_out_leaves_the_account),
    ("standard", "ignores-logout", logout_at_the_provider_leaves_the_account),
    ("credicorp", "old-refresh-token", second_refresh_signs_out),
    ("credicorp", "refresh-race", parallel_refreshes_sign_out),
    ("credicorp", "outlives-consent", withdrawn_consent_leaves_the_account),
    ("standard", "lower-case-id", twin_gets_the_account),
    ("standard", "cut-id", twin_gets_the_account),
    ("candescent", "raw-profile", name_becomes_markup),
    ("candescent", "raw-error", link_becomes_markup),
    ("candescent", "joined-query", apostrophe_locks_out),
    ("candescent", "secret-in-error", stranger_gets_the_secret),
    ("saml", "replay-by-response-id", response_works_again),
    ("saml", "replay-of-latest", response_works_again),
    ("saml", "fetches-entities", entity_is_fetched),
]


@pytest.mark.parametrize(("provider", "mistake", "harm"), HARMS, ids=[mistake for _, mistake, _ in HARMS])
def test_the_harm_is_done_only_with_the_mistake(mock, home_of, provider, mistake, harm):
    assert not harm(mock, home_of(provider, "nothing"))
    mock.control("DELETE", "flows")
    assert harm(mock, home_of(provider, mistake))
