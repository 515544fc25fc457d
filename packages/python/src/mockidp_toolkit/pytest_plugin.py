"""The `mockidp` fixture and marker. pytest loads this module by itself once the wheel is installed."""

import shlex
from collections.abc import Generator, Iterator, Sequence
from typing import Any

import pytest

from .client import MockIdp, start_mock_idp
from .errors import FaultNeverActed, MockIdpError

# Holds the mock of a test that uses the `mockidp` fixture.
MOCK = pytest.StashKey[MockIdp]()


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("mockidp_flags", "More flags of `mockidp serve`, such as --config=tests/mockidp.toml")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "mockidp(scenario, **options): arm a scenario, and fail unless it acts")


@pytest.fixture(scope="session")
def mockidp_flags(pytestconfig: pytest.Config) -> Sequence[str]:
    """More flags of `mockidp serve`. Override this fixture to compute them."""
    return shlex.split(pytestconfig.getini("mockidp_flags"))


@pytest.fixture(scope="session")
def mockidp_server(mockidp_flags: Sequence[str]) -> Iterator[MockIdp]:
    """One mock for the whole run, or under pytest-xdist for each worker."""
    with start_mock_idp(*mockidp_flags) as server:
        yield server


@pytest.fixture
def mockidp(mockidp_server: MockIdp, request: pytest.FixtureRequest) -> MockIdp:
    """The mock, with nothing left over from earlier tests. The test fails if a scenario that it arms never acts."""
    mockidp_server.reset()
    request.node.stash[MOCK] = mockidp_server
    # pytest lists the nearest marker first. They are armed in the order in which they are written.
    for marker in reversed(list(request.node.iter_markers("mockidp"))):
        scenarios = marker.args
        if not scenarios:
            pytest.fail('Name a scenario, as in @pytest.mark.mockidp("bad-nonce").', pytrace=False)
        for scenario in scenarios:
            mockidp_server.arm(scenario, **marker.kwargs)
    return mockidp_server


@pytest.fixture(autouse=True)
def _mockidp_marker(request: pytest.FixtureRequest) -> None:
    """Arms the scenario of a marked test that does not ask for the fixture."""
    if request.node.get_closest_marker("mockidp") is None:
        return
    request.getfixturevalue("mockidp")
    if MOCK not in request.node.stash:
        pytest.fail("Another fixture named mockidp hides the plugin's, so nothing was armed. Remove it.", pytrace=False)


@pytest.hookimpl(trylast=True)
def pytest_runtest_call(item: pytest.Item) -> None:
    """Runs only after a test that has passed so far. A failure in teardown would leave it counted as a pass."""
    if MOCK not in item.stash:
        return
    try:
        item.stash[MOCK].verify()
    except FaultNeverActed as error:
        raise pytest.fail.Exception(str(error), pytrace=False) from None


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    """Adds the journal to the report of a failure."""
    report = (yield).get_result()
    if report.failed and report.when != "teardown" and MOCK in item.stash:
        try:
            journal = item.stash[MOCK].explain()
        except MockIdpError as error:
            journal = str(error)
        report.sections.append(("mockidp journal", journal))
