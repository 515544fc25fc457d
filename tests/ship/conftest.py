import pytest


@pytest.fixture
def start_installed(start_mock, monkeypatch):
    """Starts another binary than the one under test, in a folder outside the checkout."""

    def start(binary):
        monkeypatch.setattr("support.mock.BINARY", binary)
        return start_mock()

    return start
