from contextlib import ExitStack

import pytest
from playwright.sync_api import sync_playwright
from support.mock import Mock


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share a worker. So do those of the packages, which are packed once, and all that build with Cargo.

    The last start first, since they take longest.
    """
    items.sort(key=lambda item: item.path.parent.name != "ship")
    for item in items:
        folder = item.path.parent.name
        item.add_marker(pytest.mark.xdist_group(folder if folder in ("ship", "packages") else item.path.stem))


@pytest.fixture(scope="session")
def shared_mock(tmp_path_factory):
    with Mock(tmp_path_factory.mktemp("mock")) as server:
        yield server


@pytest.fixture
def mock(shared_mock):
    """A server with no config, as it was at its start. A test that rotates keys starts its own."""
    shared_mock.control("POST", "reset")
    return shared_mock


@pytest.fixture
def start_mock(tmp_path):
    """Starts servers in the test's own folder: `start_mock("--strict", config="...", env={...})`."""
    with ExitStack() as running:
        yield lambda *args, **options: running.enter_context(Mock(tmp_path, *args, **options))


@pytest.fixture(scope="session")
def playwright():
    """A process can run only one."""
    with sync_playwright() as driver:
        yield driver
