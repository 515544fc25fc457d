from contextlib import ExitStack

import pytest
from support.mock import Mock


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
