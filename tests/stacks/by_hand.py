"""Signs in to a stack with plain HTTP requests, so that a truth can be tried without `mockidp check`."""

from urllib.parse import urljoin

import requests
from lxml import html
from stack_apps import LOGIN_PATHS
from support import saml


def sign_in(stack, app, mock, scenario=None, user=None, fi=None):
    """The probe's answer after one sign-in from an empty cookie jar."""
    with requests.Session() as browser:
        if stack == "mod_auth_mellon":
            form = saml.launch(mock, scenario=scenario, user=user, fi=fi)
            browser.post(form.action, data=form.fields, allow_redirects=False, timeout=30)
        else:
            authorize = begin(browser, app.url + LOGIN_PATHS[stack])
            choices = {"mockidp_scenario": scenario, "mockidp_user": user or mock.control("GET", "users")[0]["id"]}
            callback = browser.get(authorize, params=choices, allow_redirects=False, timeout=30).headers["Location"]
            browser.get(callback, allow_redirects=False, timeout=30)
        return browser.get(f"{app.url}/dashboard", allow_redirects=False, timeout=30)


def begin(browser, login_url):
    """The authorize URL that the app redirects to, once its button is pressed if it has one."""
    answer = browser.get(login_url, allow_redirects=False, timeout=30)
    if not answer.is_redirect:
        (form,) = html.fromstring(answer.text).forms
        action = urljoin(login_url, form.action or "")
        answer = browser.post(action, data=dict(form.form_values()), allow_redirects=False, timeout=30)
    return answer.headers["Location"]
