from contextlib import ExitStack

import pytest
from checking import Partner, run_check, urls
from in_browser import check_in_browser
from support import saml, tools


@pytest.fixture
def start_partner():
    with ExitStack() as running:

        def start(provider, **options):
            partner = Partner(provider, **options)
            running.callback(partner.stop)
            return partner

        yield start


@pytest.fixture
def partner(mock, start_partner):
    return start_partner(mock.provider())


@pytest.fixture
def check(mock, tmp_path):
    """Checks an app against the shared mock, or against `server`."""

    def check_app(app, *args, only="bad-nonce", server=mock):
        narrowed = ["--only", only] if only else []
        return run_check(tmp_path, "--server", server.console_url, *urls(app.url), *narrowed, *args)

    return check_app


@pytest.fixture(scope="session")
def browser(playwright):
    return tools.browser(playwright)


@pytest.fixture
def browse(browser, mock, tmp_path):
    """Checks an app in Chromium against the shared mock."""

    def check_app(app, *args, only="bad-nonce"):
        return check_in_browser(browser, mock, tmp_path, *urls(app.url), "--only", only, *args)

    return check_app


@pytest.fixture(scope="module")
def visit_app(shared_mock, tmp_path_factory):
    folder, env = tmp_path_factory.mktemp("visits"), {"MOCKIDP_CONSOLE": shared_mock.console_url}
    with saml.start_app(shared_mock, folder, "mutants/visit_app.py", env=env) as app:
        yield app


@pytest.fixture
def home_of(mock, visit_app):
    """Makes the mock know the app with one mistake, and returns that app's address."""

    def register(provider, mistake):
        home = f"{visit_app.url}/{provider}/{mistake}"
        if provider == "saml":
            saml.register(mock, acs_url=f"{home}/acs")
        if provider == "standard":
            usual = mock.provider(provider)
            client = {"provider": provider, "secret": usual["client_secret"], "redirect_uris": [f"{home}/callback"]}
            mock.control(
                "PUT", f"clients/{usual['client_id']}", client | {"backchannel_logout_uri": f"{home}/backchannel"}
            )
        return home

    return register
