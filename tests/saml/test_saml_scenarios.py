import ast
import re
import time
from contextlib import ExitStack
from datetime import datetime
from types import SimpleNamespace

import pytest
import requests
import saml_reading as reading
from saml_cases import ACCEPTS, CASES
from saml_facts import changes, facts
from support import saml
from support.faults import checked_scenarios
from support.mock import Mock

PROGRAMS = {"python3_saml": "flask-saml/app.py", "node_saml": "node-saml/app.js"}
# The scenario is advisory, and rightly warns that this library cannot verify such a signature.
BEYOND_THE_LIBRARY = {("node_saml", "saml-sha384")}
each_scenario = pytest.mark.parametrize("scenario", CASES)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """One mock, with a service provider for each example app and one whose responses are only read."""
    folder = tmp_path_factory.mktemp("saml-scenarios")
    with ExitStack() as running:
        mock = running.enter_context(Mock(folder))
        saml.register(mock)
        apps = {
            name: running.enter_context(saml.start_app(mock, folder, program, name=name, env=reading.NO_ROOTS))
            for name, program in PROGRAMS.items()
        }
        expect = {each["name"]: each["expect_on"]["saml"] for each in checked_scenarios(mock, "saml")}
        yield SimpleNamespace(mock=mock, apps=apps, expect=expect, bank=reading.bank_certificate(mock))


def test_every_scenario_that_applies_to_saml_has_a_case(world):
    # The plain happy path has no fault, so it fits any provider.
    assert set(world.expect) - {"happy-path"} == set(CASES)


@each_scenario
def test_a_scenario_changes_what_it_names_and_nothing_else(world, scenario):
    happy = facts(saml.launch(world.mock), world.bank)
    form = saml.launch(world.mock, scenario=scenario)

    expected = CASES[scenario].changes
    assert changes(happy, facts(form, world.bank)) == (expected(happy) if callable(expected) else expected)
    (step,) = world.mock.flow(form.answer)["steps"]
    assert bool(step["faults"]) == (scenario != "saml-happy-path")
    assert step["warnings"] == []


def test_the_response_that_scenarios_are_compared_with_is_sound(world):
    happy = facts(saml.launch(world.mock), world.bank)

    for element in ("Response", "Assertion"):
        assert happy[f"{element} schema"]
        assert happy[f"{element} signature"] == "valid"
        assert happy[f"{element} signed with"] == ("rsa-sha256", "the bank's certificate")


@each_scenario
@pytest.mark.parametrize("library", PROGRAMS)
def test_an_example_app_reacts_as_the_scenario_expects_and_for_its_reason(world, library, scenario):
    app, reason = world.apps[library], getattr(CASES[scenario], library)
    if (library, scenario) not in BEYOND_THE_LIBRARY:
        assert world.expect[scenario] in ("either", "accept" if reason is ACCEPTS else "reject")
    if scenario == "saml-replay":
        assert saml.launch(world.mock, library).submit().status_code == 200
    logged = len(app.log())

    with requests.Session() as browser:
        landing = saml.launch(world.mock, library, scenario).submit(browser)
        dashboard = browser.get(f"{app.url}/dashboard")

    refusals = [ast.literal_eval(text) for text in re.findall("Sign-in refused: (.*)", app.log()[logged:])]
    if reason is ACCEPTS:
        assert (landing.status_code, dashboard.status_code, refusals) == (200, 200, [])
    else:
        assert (landing.status_code, dashboard.status_code) == (401, 401)
        assert re.search(reason, refusals[0])


@each_scenario
def test_the_demo_reacts_as_the_scenario_expects_and_names_the_step(world, scenario):
    refusal = CASES[scenario].demo
    assert world.expect[scenario] in ("either", "accept" if refusal is ACCEPTS else "reject")
    if scenario == "saml-replay":
        assert world.mock.control("POST", "demo", {"provider": "saml"})["accepted"]

    result = world.mock.control("POST", "demo", {"provider": "saml", "scenario": scenario})

    failed = [step for step in result["steps"] if step["status"] == "failed"]
    if refusal is ACCEPTS:
        assert (result["accepted"], failed) == (True, [])
        assert result["identity"]["NameID"] == result["identity"]["USER_ID"]
    else:
        assert (result["accepted"], result["identity"]) == (False, None)
        assert [step["name"] for step in failed] == [refusal[0]]
        assert refusal[1] in failed[0]["detail"]


@pytest.mark.parametrize(
    ("at", "fault", "step", "cause"),
    [
        ("saml_assertion", {"sign": "corrupt"}, "Assertion signature", "no registered certificate"),
        ("saml_assertion", {"set": {"issuer": "urn:other"}}, "Issuer", "urn:other"),
        ("saml_assertion", {"remove": ["audience"]}, "Audience", "has no AudienceRestriction"),
        ("saml_assertion", {"set": {"not_before": "soon"}}, "Validity period", "no time"),
        ("saml_assertion", {"shift": {"confirm_before": -3600}}, "Subject confirmation", "it expired"),
        ("saml_assertion", {"set": {"in_response_to": "_1"}}, "Subject confirmation", "never sent"),
        ("saml_response", {"remove": ["assertion"]}, "One encrypted assertion", "holds 0 assertions"),
        ("saml_attributes", {"set": {"USER_ACCOUNTS": "<a>"}}, "Attributes", "not well-formed"),
        ("saml_post", {"set": {"SAMLResponse": "%%%"}}, "Read the response", "not base64"),
    ],
)
def test_the_demo_also_catches_faults_that_no_built_in_scenario_has(world, at, fault, step, cause):
    scenario = {"description": "One fault.", "expect": "reject", "faults": [{"at": at} | fault]}
    world.mock.control("POST", "armed", {"scenario": scenario, "client_id": "mockidp-demo"})

    steps = world.mock.control("POST", "demo", {"provider": "saml"})["steps"]

    (failed,) = (each for each in steps if each["status"] == "failed")
    assert failed["name"] == step
    assert cause in failed["detail"]
    assert {each["status"] for each in steps[steps.index(failed) + 1 :]} == {"skipped"}


def test_a_small_clock_skew_puts_the_start_fifteen_seconds_after_the_launch(world):
    before = int(time.time())
    assertion = reading.assertion_in(saml.launch(world.mock, scenario="saml-small-clock-skew"))

    start = datetime.fromisoformat(assertion.find("saml:Conditions", reading.NS).get("NotBefore"))
    assert before <= start.timestamp() - 15 <= time.time()


def test_an_id_with_letters_is_the_same_for_one_user_and_differs_between_users(world):
    forms = [saml.launch(world.mock, user=user, scenario="saml-user-id-with-letters") for user in ("ada", "ada", "zoe")]

    ada, again, zoe = (reading.attributes_in(form)["USER_ID"] for form in forms)
    assert ada == again != zoe


def test_a_replay_is_the_last_valid_response_byte_for_byte(world):
    first = saml.launch(world.mock, user="zoe")
    saml.launch(world.mock, user="zoe", scenario="saml-expired")
    saml.launch(world.mock, user="ada")

    assert saml.launch(world.mock, user="zoe", scenario="saml-replay").xml == first.xml


def test_a_replay_with_nothing_to_repeat_warns_and_the_next_one_repeats_it(world):
    first, second = (saml.launch(world.mock, user="janet", scenario="saml-replay") for _ in range(2))

    assert [note["code"] for note in world.mock.flow(first.answer)["steps"][0]["warnings"]] == ["nothing_to_replay"]
    assert second.xml == first.xml


def test_both_examples_read_the_whole_name_id_around_a_comment(world):
    form = saml.launch(world.mock, "node_saml", "saml-comment-in-name-id")
    user_id = reading.attributes_in(form)["USER_ID"]
    assert form.submit().json()["name_id"] == user_id

    form = saml.launch(world.mock, scenario="saml-comment-in-name-id")
    assert reading.accepted_by_python3_saml(reading.python3_saml_settings(world.mock), form).get_nameid() == user_id


def test_the_flask_example_shows_accounts_as_text_and_names_the_keep_alive_url(world):
    form = saml.launch(world.mock, "python3_saml", "saml-unicode")

    page = form.submit().text

    assert "Épargne 見本 🌱 &lt;R&amp;D&gt; &#34;Ñandú&#34;: XXX4444" in page
    assert reading.attributes_in(form)["KEEP_ALIVE_URL"] in page


@pytest.mark.parametrize("library", PROGRAMS)
@pytest.mark.parametrize("fields", [{}, {"SAMLResponse": ""}, {"SAMLResponse": "ü%"}, {"SAMLResponse": "PGEvPg=="}])
def test_an_example_app_refuses_a_form_that_holds_no_response(world, library, fields):
    assert requests.post(f"{world.apps[library].url}/saml/acs", data=fields).status_code == 401
