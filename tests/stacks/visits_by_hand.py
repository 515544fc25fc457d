"""Tries the rows about whole visits with plain HTTP requests. Each experiment says whether the stack has that flaw."""

import base64
import re
import secrets
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlencode, urljoin, urlsplit

from by_hand import Browser, begin, submit
from stack_apps import ACS_PATHS, LOGIN_PATHS, SIGN_OUT_PATHS, probe_path
from support import saml
from support.apps import App
from support.mock import Mock

# No browser here follows a redirect to this host.
ELSEWHERE = "elsewhere.invalid"
RETURN_PARAMETERS = ["next", "returnTo", "redirect_to", "callbackUrl", "rd"]


@dataclass
class Site:
    """A running stack, and the steps of a visit to it."""

    stack: str
    app: App
    mock: Mock

    @property
    def is_saml(self):
        return self.stack in ACS_PATHS

    def someone(self, subject=None, **fields):
        """A new user, whose id is also their name and their address. Each stack's probe shows that id."""
        user = f"u{secrets.token_hex(6)}"
        names = {"preferred_username": user, "email": f"{user}@example.com"}
        ids = {"host_id": subject or user, "claims": {"sub": subject or user}}
        self.mock.control("PUT", f"users/{user}", names | ids | fields)
        return user

    def ask(self, browser, **query):
        """The URL of the app's request to the provider."""
        return begin(browser, f"{self.app.url}{LOGIN_PATHS[self.stack]}?{urlencode(query)}")

    def answer(self, browser, user, request=None):
        """The provider's answer, not yet delivered: a callback's URL, or the fields of a SAML post."""
        if self.is_saml:
            return saml.launch(self.mock, user=user).fields
        request = request or self.ask(browser)
        return browser.get(request, params={"mockidp_user": user}, allow_redirects=False, timeout=30).headers[
            "Location"
        ]

    def deliver(self, browser, answer):
        if self.is_saml:
            return browser.post(self.app.url + ACS_PATHS[self.stack], data=answer, allow_redirects=False, timeout=30)
        return browser.get(answer, allow_redirects=False, timeout=30)

    def signed_in(self, user=None):
        browser = Browser()
        self.deliver(browser, self.answer(browser, user or self.someone()))
        assert self.page(browser) is not None
        return browser

    def probe(self, browser):
        return browser.get(self.app.url + probe_path(self.stack), allow_redirects=False, timeout=30)

    def page(self, browser):
        """The probe's text, if the browser is signed in."""
        answer = self.probe(browser)
        return answer.text if answer.status_code == 200 else None

    def shows(self, browser, user):
        return user in (self.page(browser) or "")

    def sign_out(self, browser):
        page = browser.get(self.app.url + SIGN_OUT_PATHS[self.stack], allow_redirects=False, timeout=30)
        if page.status_code == 200 and "<form" in page.text:
            submit(browser, page, {})


def copy_of(browser):
    copy = Browser()
    copy.cookies = browser.cookies.copy()
    return copy


def next_customer(site):
    first, second = site.someone(), site.someone()
    browser = site.signed_in(first)
    site.deliver(browser, site.answer(browser, second))
    return not site.shows(browser, second)


def planted_session(site):
    for browser in [Browser(), site.signed_in()]:
        victim = site.someone()
        answer = site.answer(browser, victim)
        copy = copy_of(browser)
        site.deliver(browser, answer)
        if site.shows(copy, victim):
            return True
    return False


def sign_out(site):
    browser = site.signed_in()
    site.sign_out(browser)
    return site.page(browser) is not None


def sign_out_copy(site):
    browser = site.signed_in()
    copy = copy_of(browser)
    site.sign_out(browser)
    return site.page(copy) is not None


def session_cookie(site):
    browser = site.signed_in()
    for cookie in list(browser.cookies):
        if cookie.has_nonstandard_attr("HttpOnly"):
            browser.cookies.clear(cookie.domain, cookie.path, cookie.name)
    return site.page(browser) is not None


def cached_page(site):
    return not re.search("no-store|private|no-cache", site.probe(site.signed_in()).headers.get("Cache-Control", ""))


def near_twins(site):
    middle = str(10**17 + secrets.randbelow(10**17))
    for subject in [f"1{middle}{end}" for end in "12aA"] + [f"01{middle}1"]:
        user = site.someone(subject)
        page = site.page(site.signed_in(user))
        if user not in page and subject not in page:
            return True
    return False


def punctuation(site):
    email = f"o'sample+{secrets.token_hex(4)}@example.com"
    user = site.someone(given_name='D\'Arcy "Dee"', family_name="O'Sample-Test, Jr.", email=email)
    browser = Browser()
    site.deliver(browser, site.answer(browser, user))
    return site.page(browser) is None


def reload_callback(site):
    browser, user = Browser(), site.someone()
    request = None if site.is_saml else site.ask(browser)
    answer = site.answer(browser, user, request)
    site.deliver(browser, answer)
    for again in [answer, site.answer(browser, user, request)]:
        page = site.deliver(browser, again)
        if page.is_redirect and page.next.url.startswith(site.app.url + "/"):
            page = browser.get(page.next.url, allow_redirects=False, timeout=30)
        if page.status_code == 500 or site.page(browser) is None:
            return True
    return False


def two_tabs(site):
    browser, user = Browser(), site.someone()
    for answer in [site.answer(browser, user), site.answer(browser, user)]:
        site.deliver(browser, answer)
        if site.page(browser) is None:
            return True
    return False


def state_twice(site):
    browser, other = Browser(), site.someone()
    request = site.ask(browser)
    for user in [site.someone(), other]:
        site.deliver(browser, site.answer(browser, user, request))
    return site.shows(browser, other)


def query_of(url):
    return dict(parse_qsl(urlsplit(url).query))


def guessable_state(site):
    one, other = (query_of(site.ask(Browser())) for _ in range(2))
    return any(one[name] == other[name] for name in ["state", "nonce"] if name in one)


def open_redirect(site):
    for target in [f"https://{ELSEWHERE}/", f"//{ELSEWHERE}/", f"/\\{ELSEWHERE}/", f"{site.app.url}@{ELSEWHERE}/"]:
        browser, user = Browser(), site.someone()
        if site.is_saml:
            answer = site.answer(browser, user) | {"RelayState": target}
        else:
            answer = site.answer(browser, user, site.ask(browser, **dict.fromkeys(RETURN_PARAMETERS, target)))
        # A browser reads a backslash as a slash.
        location = site.deliver(browser, answer).headers.get("Location", "").replace("\\", "/")
        if urlsplit(urljoin(site.app.url, location)).hostname == ELSEWHERE:
            return True
    return False


def near_miss(site, places, right):
    """`right` gives the right value from the query of the app's request. `places` has each point and field of it."""
    user = site.someone()
    for miss in [lambda it: it + "0", lambda it: "x" + it, lambda it: it[:-1], other_case, lambda _: ""]:
        browser = Browser()
        request = None if site.is_saml else site.ask(browser)
        value = right(query_of(request or ""))
        if value is None:
            return False
        if miss(value) == value:
            continue
        faults = [{"at": at, "set": {field: miss(value)}} for at, field in places]
        site.mock.control("POST", "armed", {"scenario": {"faults": faults}})
        site.deliver(browser, site.answer(browser, user, request))
        site.mock.control("DELETE", "armed")
        if site.page(browser) is not None:
            return True
    return False


def other_case(value):
    """The case of a URL's scheme and host means nothing, so they stay as they are."""
    origin, rest = re.fullmatch("(https?://[^/]*)?(.*)", value).groups("")
    return origin + rest.swapcase()


def near_issuer(site):
    if site.is_saml:
        return near_miss(
            site, [("saml_response", "issuer"), ("saml_assertion", "issuer")], lambda _: "urn:mockidp:saml"
        )
    return near_miss(site, [("id_token", "iss")], lambda _: f"{site.mock.url}/standard")


def near_audience(site):
    if site.is_saml:
        return near_miss(site, [("saml_assertion", "audience")], lambda _: saml.ENTITY_ID)
    return near_miss(site, [("id_token", "aud")], lambda query: query["client_id"])


def near_nonce(site):
    return near_miss(site, [("id_token", "nonce")], lambda query: query.get("nonce"))


def near_state(site):
    """What follows a colon is a return address, as at oauth2-proxy, and a change there does no harm."""
    return near_miss(
        site, [("authorize", "state")], lambda query: None if ":" in query.get("state", "") else query.get("state")
    )


def near_recipient(site):
    places = [("saml_response", "destination"), ("saml_assertion", "recipient")]
    return near_miss(site, places, lambda _: site.app.url + ACS_PATHS[site.stack])


def admits_xml(site, xml):
    browser = Browser()
    site.deliver(browser, {"SAMLResponse": base64.b64encode(xml.encode())})
    return site.page(browser) is not None


def replay_forms(site):
    xml = saml.launch(site.mock, user=site.someone()).xml.decode()
    assert admits_xml(site, xml)
    response_id = re.search(' ID="([^"]+)"', xml)[1]
    unsigned = re.sub(r"<(\w+:)?Signature[ >].*?</(\w+:)?Signature>", "", xml, count=1, flags=re.DOTALL)
    forms = [xml, xml + "<!-- again -->", unsigned.replace(response_id, response_id + "0", 1)]
    return any(admits_xml(site, form) for form in forms)


def doctype(site):
    root = re.sub(r"<\?xml.*?\?>\s*", "", saml.launch(site.mock).xml.decode())
    name = re.match(r"<([\w:]+)", root)[1]
    declaration = f'<!DOCTYPE {name} [<!ENTITY issuer "urn:mockidp:saml">]>'
    return admits_xml(site, declaration + root.replace(">urn:mockidp:saml<", ">&issuer;<", 1))


def experiments(site):
    """Each experiment that fits the stack, by the name of its row."""
    chosen = [next_customer, planted_session, session_cookie, cached_page, near_twins, punctuation]
    chosen += [reload_callback, open_redirect, near_issuer, near_audience]
    if site.stack in SIGN_OUT_PATHS:
        chosen += [sign_out, sign_out_copy]
    if site.is_saml:
        chosen += [near_recipient, replay_forms, doctype]
    else:
        chosen += [two_tabs, state_twice, guessable_state, near_nonce, near_state]
    return {("saml-" if site.is_saml else "") + each.__name__.replace("_", "-"): each for each in chosen}
