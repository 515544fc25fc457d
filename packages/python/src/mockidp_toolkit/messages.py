"""The fields of the mock's JSON that tests ask about. `/control/v1/openapi.json` on the console has them all."""

from typing import Any, Literal, TypedDict


class _OptionalEndpoints(TypedDict, total=False):
    discovery_url: str
    jwks_uri: str
    userinfo_endpoint: str
    resource_endpoint: str
    end_session_endpoint: str


class Provider(_OptionalEndpoints):
    """An OpenID provider's addresses, and a client that takes any redirect URI."""

    title: str
    issuer: str
    authorization_endpoint: str
    token_endpoint: str
    jwks_download: str
    metadata_download: str
    client_id: str
    client_secret: str
    algorithm: str
    scope: str


class AffectedTokens(TypedDict):
    """How many codes and tokens worked before a call, and no longer do. `warnings` says so if there were none."""

    codes: int
    access_tokens: int
    refresh_tokens: int
    warnings: list[str]


class Armed(TypedDict):
    """A scenario that waits for flows. `taken` counts those that took it, and `fired` those in which a fault acted."""

    id: str
    scenario: str
    provider: str | None
    client_id: str | None
    user: str | None
    taken: int
    fired: int
    warnings: list[str]


class Note(TypedDict):
    """A refusal or a warning. Its code stays the same from release to release, unlike its words."""

    code: str
    cause: str
    fix: str


class Fault(TypedDict):
    """One change that a scenario made."""

    at: str
    change: str


class Step(TypedDict):
    """One request and its answer."""

    endpoint: str
    request: dict[str, Any]
    response: dict[str, Any]
    decoded: dict[str, Any]
    faults: list[Fault]
    refusal: Note | None
    warnings: list[Note]


class Flow(TypedDict):
    """One sign-in and all that followed from it, or one request that belongs to no sign-in."""

    id: str
    provider: str
    client_id: str | None
    user: str | None
    session: str | None
    scenario: str | None
    outcome: Literal["answered", "waiting", "code_issued", "completed", "refused"]
    steps: list[Step]


class Row(TypedDict):
    """How the app did in one scenario of a check."""

    scenario: str
    verdict: Literal["pass", "fail", "skipped", "inconclusive"]
    reason: str
    warnings: list[str]
    risk: str
    advice: str


class Report(TypedDict):
    """What `mockidp check --json` writes."""

    summary: dict[str, int]
    observations: list[dict[str, str]]
    results: list[Row]
