import pytest
from playwright.sync_api import expect
from support.apps import App
from support.chromium import DESKTOP, Complaints, launch
from support.tools import need

PATIENCE_MILLISECONDS = 30_000


@pytest.fixture(scope="session")
def chromium(playwright):
    need("curl")  # The tests run the commands that the console offers.
    expect.set_options(timeout=PATIENCE_MILLISECONDS)
    with launch(playwright) as browser:
        yield browser


@pytest.fixture(scope="session")
def context(chromium):
    """One window serves every test, since opening one takes longer than most of them."""
    with chromium.new_context(viewport=DESKTOP, permissions=["clipboard-read", "clipboard-write"]) as window:
        window.new_page()
        yield window


@pytest.fixture
def complaints(context):
    with Complaints(context) as collected:
        yield collected


@pytest.fixture
def page(context, complaints, start_mock):
    """A tab with no cookies. The test fails if any page logs an error.

    It depends on `start_mock` so that it leaves a server's pages before that server stops.
    """
    tab = context.pages[0]
    yield tab
    for other in context.pages[1:]:
        other.close()
    tab.evaluate("location.protocol === 'http:' && localStorage.clear()")
    found = list(complaints.found)
    tab.goto("about:blank")
    context.clear_cookies()
    assert not found, "\n".join(found)


@pytest.fixture(scope="session")
def flask_oidc(shared_mock):
    with App("flask-oidc/app.py", shared_mock.folder, env={"MOCKIDP_EXPORT": shared_mock.export()}) as app:
        yield app
