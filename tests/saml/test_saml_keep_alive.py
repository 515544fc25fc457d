import pytest
import requests
from saml_reading import attributes_in
from support import saml


@pytest.fixture(autouse=True)
def registered(mock):
    saml.register(mock)


def keep_alive(form):
    """As a partner's page loads it: with the time added, and no cookie."""
    return requests.get(attributes_in(form)["KEEP_ALIVE_URL"] + "?t=1767225600000")


def test_keep_alive_is_an_image_that_is_never_cached(mock):
    answer = keep_alive(saml.launch(mock))

    assert (answer.status_code, answer.headers["Content-Type"]) == (200, "image/gif")
    assert answer.content.startswith(b"GIF89a\x01\x00\x01\x00")
    assert "no-store" in answer.headers["Cache-Control"]
    assert answer.headers["X-Mockidp-Session"] == "live"


def test_each_call_extends_the_session_which_ends_half_an_hour_after_the_last(mock):
    kept, left = saml.launch(mock), saml.launch(mock)
    for _ in range(3):
        mock.advance(1700)
        assert keep_alive(kept).status_code == 200
    assert keep_alive(left).status_code == 410

    mock.advance(1800)

    for _ in range(2):
        ended = keep_alive(kept)
        assert (ended.status_code, ended.headers["X-Mockidp-Session"]) == (410, "ended")
        assert mock.refusal(ended)["code"] == "session_ended"


def test_calls_are_counted_on_the_session_and_recorded_in_the_launchs_flow(mock):
    form = saml.launch(mock)
    session = f"sessions/{attributes_in(form)['SESSION_ID']}"
    assert mock.control("GET", session)["keep_alives"] == 0

    keep_alive(form)
    keep_alive(form)

    assert mock.control("GET", session)["keep_alives"] == 2
    assert [step["endpoint"] for step in mock.flow(form.answer)["steps"]] == ["launch", "keep_alive", "keep_alive"]


def test_a_browser_keeps_one_bank_session_while_it_lives(mock):
    browser = requests.Session()
    first, second = (attributes_in(saml.launch(mock, browser=browser))["SESSION_ID"] for _ in range(2))
    mock.advance(1800)

    assert first == second != attributes_in(saml.launch(mock, browser=browser))["SESSION_ID"]


def test_a_session_that_a_scenario_or_the_control_api_ended_gets_no_image(mock):
    expired, deleted = saml.launch(mock, scenario="bank-session-expired"), saml.launch(mock)
    mock.control("DELETE", f"sessions/{attributes_in(deleted)['SESSION_ID']}")

    assert [keep_alive(form).status_code for form in (expired, deleted)] == [410, 410]


def test_a_session_that_never_was_is_told_from_one_that_ended(mock):
    answer = requests.get(attributes_in(saml.launch(mock))["KEEP_ALIVE_URL"] + "&t=1767225600000")

    assert (answer.status_code, answer.headers["X-Mockidp-Session"]) == (404, "unknown")
    assert "with ?t=" in mock.refusal(answer)["fix"]


def test_a_call_that_a_fault_fails_does_not_extend_the_session(mock):
    fault = {"at": "keep_alive", "status": 503, "attempts": [1]}
    mock.control("POST", "armed", {"scenario": {"description": "Down.", "expect": "accept", "faults": [fault]}})
    form = saml.launch(mock)

    mock.advance(1000)
    assert keep_alive(form).status_code == 503
    mock.advance(1000)
    assert keep_alive(form).status_code == 410
