"""The control API against its own description, with requests that schemathesis makes up."""

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import content_type_conformance, response_schema_conformance
from support import saml
from support.faults import arm
from support.mock import ROOT
from support.oidc import Client

CHECKS = [not_a_server_error, content_type_conformance, response_schema_conformance]
BASE = "/control/v1/"


@pytest.fixture(scope="module")
def api(shared_mock):
    return schemathesis.openapi.from_url(f"{shared_mock.console_url}{BASE}openapi.json")


def operations(api):
    """Without `events`, which never ends, and `checks`, the only calls that make the server send requests."""
    every = [result.ok() for result in api.get_all_operations()]
    return [each for each in every if not each.path.removeprefix(BASE).startswith(("events", "checks"))]


def test_the_description_is_valid_openapi(api):
    api.validate()
    assert len(operations(api)) > 30


def test_the_manual_names_every_route(api):
    manual = (ROOT / "docs/control-api.md").read_text(encoding="utf-8")
    routes = {path.removeprefix(BASE).split("/{")[0] for path in api.raw_schema["paths"]}
    assert sorted(route for route in routes if route not in manual) == []


def test_real_answers_have_the_shapes_that_it_describes(api, mock):
    saml.register(mock)
    saml.launch(mock)
    arm(mock, "token-connection-reset", provider="plaid")
    client = Client(mock, "standard")
    client.userinfo(client.tokens(scenario="expired-access-token", nonce=None)["access_token"])
    for operation in operations(api):
        if operation.method.upper() == "GET" and "{" not in operation.path:
            assert operation.Case().call_and_validate(checks=CHECKS).status_code == 200


@pytest.mark.parametrize("mode", list(schemathesis.GenerationMode), ids=lambda mode: mode.value)
def test_made_up_requests_get_no_500_and_no_answer_of_another_shape(api, start_mock, mode):
    mock = start_mock("--ephemeral")
    takes_input = [each for each in operations(api) if each.body or each.query]
    takes_id = [each for each in operations(api) if each.path_parameters and not each.body]
    statuses = set()

    for strategy in [
        *(each.as_strategy(generation_mode=mode) for each in takes_input),
        st.one_of([each.as_strategy() for each in takes_id]),
    ]:

        @settings(
            max_examples=12,
            derandomize=True,
            database=None,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
        )
        @given(case=strategy)
        def send(case):
            statuses.add(case.call_and_validate(base_url=mock.console_url, checks=CHECKS).status_code)

        send()
    assert {400, 404} <= statuses
    assert mock.control("GET", "info")["version"]
