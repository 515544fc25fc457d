import json

import pytest
import saml_reading as reading
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st
from support import saml
from support.mock import run

# XML 1.0, section 2.2.
FORBIDDEN = [chr(code) for code in [*range(0x20), 0xFFFE, 0xFFFF] if chr(code) not in "\t\n\r"]
RANGES = [(0x20, 0xFF), (0x100, 0xD7FF), (0xE000, 0xFFFD), (0x10000, 0x10FFFF)]
ALLOWED = st.one_of(st.integers(*bounds) for bounds in RANGES).map(chr)
AWKWARD = [*"&<>\"'\r\n\t \x85\u2028\ufeff", "\r\n", "]]>", "<!--", "&amp;", "&#13;", "${value}"]
xml_text = st.lists(st.sampled_from(AWKWARD) | ALLOWED).map("".join)


def seeded(examples):
    checks = [HealthCheck.function_scoped_fixture, HealthCheck.too_slow]
    return settings(max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=checks)


@seeded(80)
@given(text=xml_text, spelling=st.sampled_from([None, "cdata", "comment"]))
@example(text="ñ & < \r 🌱", spelling=None)
@example(text="]]>\r]]\r>", spelling="cdata")
@example(text="", spelling="comment")
def test_any_text_that_xml_can_hold_survives_signing_and_encryption(mock, text, spelling):
    name = f"N{text}N"
    saml.register(mock, attributes={"TEXT": text, name: "named"})
    mock.control("PUT", "users/odd", {"id": "odd", "accounts": [{"nickname": text, "number": text}]})
    if spelling:
        fault = {"at": "saml_attributes", "spell": {"TEXT": spelling, "USER_ACCOUNTS": spelling}}
        mock.control("POST", "armed", {"scenario": {"description": "Spelled.", "expect": "accept", "faults": [fault]}})

    form, bank = saml.launch(mock, user="odd"), reading.bank_certificate(mock)

    assertion = reading.assertion_in(form)
    assert [reading.signature_state(signed, bank) for signed in (reading.parse(form.xml), assertion)] == ["valid"] * 2
    attributes = reading.attributes(assertion)
    assert (attributes["TEXT"], attributes[name]) == (text, "named")
    assert reading.accounts(attributes["USER_ACCOUNTS"]) == [(text, f"XXX{text}")]


def test_python3_saml_reads_awkward_text_from_the_config_whole(start_mock):
    mock = start_mock(config=saml.service_provider_toml() + 'attributes = { TEXT = "ñ & < \\r \\r\\n 🌱" }\n')

    auth = reading.accepted_by_python3_saml(reading.python3_saml_settings(mock), saml.launch(mock))

    assert auth.get_attribute("TEXT") == ["ñ & < \r \r\n 🌱"]


PLACES = [
    lambda text: saml.service_provider_toml() + f"attributes = {{ A = {text} }}",
    lambda text: saml.service_provider_toml() + f"attributes = {{ {text} = 'a' }}",
    lambda text: saml.service_provider_toml() + f"xml_data = {text}",
    lambda text: f"[[users]]\nid = 'a'\nattributes = {{ A = {text} }}",
    lambda text: f"[[users]]\nid = 'a'\nxml_data = {text}",
    lambda text: f"[[users]]\nid = 'a'\naccounts = [{{ nickname = {text}, number = '1' }}]",
    lambda text: f"[saml]\nentity_id = {text}",
]


@pytest.mark.parametrize("character", FORBIDDEN, ids=lambda character: f"U+{ord(character):04X}")
def test_any_other_character_is_refused_when_the_config_loads(tmp_path, character):
    place = PLACES[ord(character) % len(PLACES)]
    (tmp_path / "mockidp.toml").write_text(place(json.dumps(f"a{character}b")))

    done = run("serve", "--ephemeral", "--port", 0, "--console-port", 0, cwd=tmp_path, timeout=30)

    assert done.returncode == 2
    assert f"U+{ord(character):04X}, which XML cannot carry" in done.stderr


@seeded(40)
@given(before=xml_text, character=st.sampled_from(FORBIDDEN), after=xml_text)
def test_the_control_api_refuses_such_a_character_wherever_it_stands(mock, before, character, after):
    body = saml.service_provider(attributes={"TEXT": before + character + after})

    answer = mock.request("PUT", f"service-providers/{saml.NAME}", json=body)

    assert (answer.status_code, answer.json()["field"]) == (400, "attributes.TEXT")
    assert f"U+{ord(character):04X}" in answer.json()["detail"]
