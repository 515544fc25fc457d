"""The examples through whole visits. The two Flask apps that CI has time for are in tests/check and tests/browser."""

from dataclasses import dataclass, field

import pytest
import requests
from check.checking import visit_rows
from stack_apps import check, exported_settings, start_example
from support import saml
from support.apps import EXAMPLES, App
from support.chromium import DESKTOP, launch
from support.shared_browser import BANK_HOSTS, assert_each_customer_is_shown

pytestmark = [pytest.mark.system, pytest.mark.stacks]


@dataclass
class Example:
    provider: str
    warnings: set = field(default_factory=set)
    flags: tuple = ("--sign-out", "/logout")


APPS = {
    "authlib/app.py": Example("standard"),
    "authlib/candescent.py": Example("candescent", {"sign-out-copy"}),
    "authlib/credicorp.py": Example("credicorp", flags=()),
    "authlib/oneid.py": Example("oneid", flags=("--skip", "minimal-claims")),
    "node-oidc/app.js": Example("standard"),
    "node-oidc/candescent.js": Example("candescent"),
    "node-saml/app.js": Example("saml"),
    "authjs": Example("candescent", {"asked-bank", "two-tabs", "sign-out-copy"}),
    "django": Example("candescent", {"asked-bank", "two-tabs"}),
    "go-oidc": Example("candescent", {"asked-bank", "two-tabs"}),
    "passport": Example("candescent", {"asked-bank", "two-tabs"}),
    "spring-boot": Example("candescent", {"asked-bank", "two-tabs"}),
    "java-saml": Example("saml", flags=()),
}
# The scenarios of the other apps are tested elsewhere.
WHOLLY_CHECKED = {"authlib/credicorp.py", "authlib/oneid.py"}


def start(name, mock, folder):
    if (EXAMPLES / name).is_dir():
        return start_example(name, mock, folder)
    if APPS[name].provider == "saml":
        return saml.start_app(mock, folder, name)
    return App(name, mock.export(), env=exported_settings(mock, APPS[name].provider))


@pytest.mark.parametrize("name", APPS)
def test_an_example_fails_no_row_about_whole_visits(start_mock, tmp_path, name):
    mock, example = start_mock(), APPS[name]
    provider = example.provider
    with start(name, mock, tmp_path) as app:
        flags = ["--provider", provider, "--launch", "frame", *example.flags]
        if provider != "saml":
            flags += ["--login-url", app.url + ("/login?fi={fi}" if provider == "candescent" else "/login")]
        if provider == "standard":
            flags += ["--refresh-url", f"{app.url}/refresh"]
        if name not in WHOLLY_CHECKED:
            flags += ["--only", ",".join(visit_rows(provider))]
        checked = check(app, mock, *flags)
    assert checked.having("fail") == checked.having("inconclusive") == set(), checked.stdout
    assert {row for row, result in checked.rows.items() if result["warnings"]} == example.warnings, checked.stdout
    must_pass = {"saml-sign-out", "saml-next-customer"} if provider == "saml" else {"sign-out", "next-customer"}
    must_pass |= {"standard": {"refresh"}, "credicorp": {"refresh", "end-session"}}.get(provider, set())
    assert checked.having("pass") >= must_pass, checked.stdout
    assert checked.status == 0


@pytest.fixture(scope="module")
def chromium(playwright):
    with launch(playwright) as browser:
        yield browser


@pytest.mark.parametrize("name", APPS)
def test_an_example_shows_each_customer_of_one_browser(chromium, start_mock, tmp_path, name):
    mock = start_mock()
    with start(name, mock, tmp_path) as app, chromium.new_context(viewport=DESKTOP) as profile:
        for bank_host in BANK_HOSTS.values():
            assert_each_customer_is_shown(profile.new_page(), mock, app, APPS[name].provider, bank_host)


def test_the_oneid_example_lets_in_only_a_confirmed_adult(mock, tmp_path):
    with start("authlib/oneid.py", mock, tmp_path) as app, requests.Session() as browser:
        for headers, statuses in [
            ({"X-Mockidp-User": "janet"}, (200, 200)),
            ({"X-Mockidp-User": "janet", "X-Mockidp-Scenario": "oneid-under-18"}, (403, 401)),
            ({"X-Mockidp-User": "minimal"}, (403, 401)),
        ]:
            answer = browser.get(f"{app.url}/login", headers=headers)
            assert (answer.status_code, browser.get(f"{app.url}/dashboard").status_code) == statuses
