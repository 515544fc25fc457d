"""Signs in to a stack with plain HTTP requests, so that a truth can be tried without `mockidp check`."""

from urllib.parse import urljoin

import requests
from lxml import html
from stack_apps import ACS_PATHS, LOGIN_PATHS, probe_path
from support import saml


class Browser(requests.Session):
    """Sends `Secure` cookies over plain HTTP, as real browsers do on loopback."""

    def prepare_request(self, request):
        for cookie in self.cookies:
            cookie.secure = False
        return super().prepare_request(request)


def sign_in(stack, app, mock, scenario=None, user=None, fi=None, fill=None):
    """The probe's answer after one sign-in from an empty cookie jar.

    `fill` has the fields for a form that the app shows after its callback.
    """
    with Browser() as browser:
        if stack in ACS_PATHS:
            form = saml.launch(mock, scenario=scenario, user=user, fi=fi)
            browser.post(form.action, data=form.fields, allow_redirects=False, timeout=30)
        else:
            authorize = begin(browser, app.url + LOGIN_PATHS[stack])
            choices = {"mockidp_scenario": scenario, "mockidp_user": user or mock.control("GET", "users")[0]["id"]}
            callback = browser.get(authorize, params=choices, allow_redirects=False, timeout=30).headers["Location"]
            page = browser.get(callback, allow_redirects=bool(fill), timeout=30)
            if fill:
                submit(browser, page, fill)
        return browser.get(app.url + probe_path(stack), allow_redirects=False, timeout=30)


def submit(browser, page, fields):
    """Posts the page's one form that has all of these fields."""
    (form,) = (each for each in html.fromstring(page.text).forms if set(fields) <= set(each.fields))
    data = dict(form.form_values()) | fields
    browser.post(urljoin(page.url, form.action or ""), data=data, allow_redirects=False, timeout=30)


def begin(browser, login_url):
    """The authorize URL that the app redirects to, once its button is pressed if it has one."""
    answer = browser.get(login_url, allow_redirects=False, timeout=30)
    if not answer.is_redirect:
        (form,) = html.fromstring(answer.text).forms
        action = urljoin(login_url, form.action or "")
        answer = browser.post(action, data=dict(form.form_values()), allow_redirects=False, timeout=30)
    return answer.headers["Location"]
