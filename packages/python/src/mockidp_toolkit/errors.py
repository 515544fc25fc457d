"""What the client raises. The two assertion errors are findings about the test or the app."""

from .messages import Report


class MockIdpError(RuntimeError):
    """The mock did not start, refused a call, or could not grade the app."""


class FaultNeverActed(AssertionError):
    """A scenario was armed, and the app never met it."""


class CheckFailed(AssertionError):
    """`mockidp check` found a scenario that the app mishandles. The message is its table."""

    def __init__(self, table: str, report: Report) -> None:
        super().__init__(table)
        self.report = report
