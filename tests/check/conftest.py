from contextlib import ExitStack

import pytest
from checking import Partner, run_check, urls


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
