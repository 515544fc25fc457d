from contextlib import ExitStack

import pytest
from checking import Partner, run_check, urls
from in_browser import check_in_browser
from support import tools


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
