"""Starts and steers mockidp, a mock identity provider, from Python tests.

With pytest, ask for the `mockidp` fixture. Elsewhere:

    with start_mock_idp() as mockidp:
        mockidp.arm("bad-nonce")
        ...  # your app's sign-in
        mockidp.verify()
"""

from .client import MockIdp, start_mock_idp
from .errors import CheckFailed, FaultNeverActed, MockIdpError
from .messages import AffectedTokens, Armed, Flow, Note, Provider, Report, Row, Step
from .process import find_binary

__all__ = [
    "AffectedTokens",
    "Armed",
    "CheckFailed",
    "FaultNeverActed",
    "Flow",
    "MockIdp",
    "MockIdpError",
    "Note",
    "Provider",
    "Report",
    "Row",
    "Step",
    "find_binary",
    "start_mock_idp",
]
