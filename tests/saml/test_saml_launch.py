import re
from datetime import datetime

import pytest
import requests
import saml_reading as reading
from lxml import html
from saml_reading import NS, attributes_in
from support import saml
from support.mock import run

ATTRIBUTES = ["FI_ID", "USER_ID", "USER_ACCOUNTS", "KEEP_ALIVE_URL", "XML_DATA", "SESSION_ID"]


@pytest.fixture(autouse=True)
def registered(mock):
    saml.register(mock)


def lifetime(assertion):
    conditions = assertion.find("saml:Conditions", NS)
    start, end = (datetime.fromisoformat(conditions.get(name)) for name in ("NotBefore", "NotOnOrAfter"))
    return (end - start).total_seconds()


def test_a_launch_is_an_uncached_form_that_posts_itself_and_has_a_button(mock):
    form = saml.read_form(requests.get(f"{mock.url}/saml/launch?sp={saml.NAME}", headers={"Accept": "text/html"}))

    page = html.fromstring(form.answer.text)
    assert (form.action, list(form.fields)) == (saml.ACS_URL, ["SAMLResponse"])
    assert page.xpath("//script")
    assert page.xpath("//form//button | //form//input[@type='submit']")
    assert "no-store" in form.answer.headers["Cache-Control"]


def test_the_assertion_has_productions_six_attributes_and_answers_no_request(mock):
    form = saml.launch(mock)

    assertion = reading.assertion_in(form)
    attributes = reading.attributes(assertion)
    assert list(attributes) == ATTRIBUTES
    assert all(attributes[name].isalnum() for name in ("FI_ID", "USER_ID", "SESSION_ID"))
    assert attributes["SESSION_ID"] == mock.flow(form.answer)["session"]
    assert attributes["KEEP_ALIVE_URL"] == f"{mock.url}/saml/keep-alive/{attributes['SESSION_ID']}"
    assert reading.parse(attributes["XML_DATA"]).tag == "data"
    name_id = assertion.find("saml:Subject/saml:NameID", NS)
    assert (name_id.text, name_id.get("Format").split(":")[-1]) == (attributes["USER_ID"], "unspecified")
    assert lifetime(assertion) == 300
    assert not assertion.xpath("//@InResponseTo") + reading.parse(form.xml).xpath("//@InResponseTo")


def test_user_accounts_has_the_shape_that_candescent_publishes(mock):
    document = reading.parse(attributes_in(saml.launch(mock))["USER_ACCOUNTS"])

    assert (document.prefix, reading.local_name(document)) == ("ns7", "accounts")
    assert document.nsmap == {
        None: "http://schema.intuit.com/domain/banking/financialInfo/v2",
        "ns7": NS["ns7"],
        "xsi": "http://www.w3.org/2001/XMLSchema-instance",
    }
    assert {element.prefix for element in document.iter()} == {"ns7"}
    checking, savings = document
    assert checking.attrib == {f"{{{document.nsmap['xsi']}}}type": "ns7:DepositAccount"}
    assert [reading.local_name(child) for child in checking] == ["id", "nickname", "accountnumber"]
    assert re.fullmatch(r"[\w-]{43}", checking[0].text)
    assert checking[0].text != savings[0].text
    assert [(reading.local_name(value), value.text) for value in checking[2]] == [
        ("hostvalue", "XXX4444"),
        ("displayvalue", "XXX4444"),
        ("billpayvalue", "0XXX4444"),
        ("pfmvalue", "XXX4444"),
        ("rdcaccountvalue", "XXX4444"),
        ("rawhostvalue", "XXX4444"),
    ]


def test_a_users_id_never_changes_and_is_nobody_elses(mock):
    ada, again, zoe = (attributes_in(saml.launch(mock, user=user)) for user in ("ada", "ada", "zoe"))

    assert (ada["USER_ID"], ada["USER_ACCOUNTS"]) == (again["USER_ID"], again["USER_ACCOUNTS"])
    assert ada["USER_ID"] != zoe["USER_ID"]


@pytest.mark.parametrize(
    ("path", "headers", "fi_id"),
    [
        ("/saml/launch", {}, "DI0001"),
        ("/saml/launch?fi=example_cu", {}, "DI0002"),
        ("/fi/example_cu/saml/launch", {}, "DI0002"),
        ("/saml/launch", {"Host": "example-cu.localhost"}, "DI0002"),
    ],
)
def test_every_institution_uses_one_acs_and_certificate_and_its_own_fi_id(mock, path, headers, fi_id):
    form = saml.read_form(requests.get(mock.url + path, headers=headers))

    auth = reading.accepted_by_python3_saml(reading.python3_saml_settings(mock), form)
    assert (form.action, auth.get_attribute("FI_ID")) == (saml.ACS_URL, [fi_id])


@pytest.mark.parametrize("relay_state", ['a&b"<c>', "https://app.test/?a=1&b=ü +%", "'><script>alert(1)</script>"])
def test_relay_state_comes_back_exactly(mock, relay_state):
    assert saml.launch(mock, RelayState=relay_state).fields["RelayState"] == relay_state


def test_a_relay_state_that_the_binding_calls_too_long_is_sent_with_a_warning(mock):
    form = saml.launch(mock, RelayState="x" * 81)

    assert form.fields["RelayState"] == "x" * 81
    (warning,) = mock.flow(form.answer)["steps"][0]["warnings"]
    assert (warning["code"], "81 bytes" in warning["cause"]) == ("long_relay_state", True)


def test_the_config_adds_attributes_and_a_users_own_win(start_mock):
    users = """
        [[users]]
        id = "plain"
        [[users]]
        id = "special"
        host_id = "HOST42"
        xml_data = "<own/>"
        attributes = { TIER = "gold" }
    """
    provider = saml.service_provider_toml(xml_data="<agreed/>") + 'attributes = { TIER = "basic", REGION = "west" }\n'
    mock = start_mock(config=provider + saml.service_provider_toml(name="bare", xml_data="") + users)

    plain, special = (attributes_in(saml.launch(mock, user=user)) for user in ("plain", "special"))

    assert [plain[name] for name in ("XML_DATA", "TIER", "REGION")] == ["<agreed/>", "basic", "west"]
    assert [special[name] for name in ("XML_DATA", "TIER", "REGION", "USER_ID")] == ["<own/>", "gold", "west", "HOST42"]
    assert "XML_DATA" not in attributes_in(saml.launch(mock, "bare"))


def test_the_assumed_values_are_settings(start_mock):
    settings = """
        [saml]
        entity_id = "https://bank.example/idp"
        assertion_lifetime = 60
        session_lifetime = 600
        name_id_format = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent"
        attribute_name_format = "urn:oasis:names:tc:SAML:2.0:attrname-format:unspecified"
    """
    mock = start_mock(config=saml.service_provider_toml() + settings)
    form = saml.launch(mock)

    auth = reading.accepted_by_python3_saml(reading.python3_saml_settings(mock), form)
    assertion = reading.assertion_in(form)
    assert assertion.findtext("saml:Issuer", namespaces=NS) == "https://bank.example/idp"
    assert lifetime(assertion) == 60
    assert auth.get_nameid_format().endswith(":persistent")
    assert assertion.find(".//saml:Attribute", NS).get("NameFormat").endswith(":unspecified")
    assert mock.control("GET", f"sessions/{auth.get_session_index()}")["lifetime"] == 600


@pytest.mark.parametrize("setting", ["assertion_lifetime = 0", "session_lifetime = 0", "entity_id = ' '"])
def test_a_setting_that_no_sign_in_could_work_with_stops_the_start(tmp_path, setting):
    (tmp_path / "mockidp.toml").write_text(f"[saml]\n{setting}")

    done = run("serve", "--ephemeral", "--port", 0, "--console-port", 0, cwd=tmp_path, timeout=30)

    assert done.returncode == 2
    assert f"saml.{setting.split()[0]}: it must" in done.stderr


@pytest.mark.parametrize(
    ("params", "code", "cause"),
    [
        ({"sp": "my-ap"}, "unknown_service_provider", "nearest: my-app"),
        ({"sp": None}, "unknown_service_provider", "sp is missing"),
        ({"user": "adda"}, "unknown_user", "nearest: ada"),
        ({"fi": "acme"}, "unknown_institution", "acme_bank"),
        ({"scenario": "bad-nonce"}, "scenario_does_not_apply", "bad-nonce"),
    ],
)
def test_a_launch_that_names_something_unknown_says_what(mock, params, code, cause):
    saml.register(mock, name="second")

    answer = saml.request_launch(mock, **params)

    assert (answer.status_code, answer.json()["error"]) == (400, code)
    assert cause in mock.refusal(answer)["cause"]


@pytest.mark.parametrize("acs_url", ["http://localhost:3000/saml/acs", "https://app.example:8443/saml/acs"])
def test_an_acs_that_production_would_refuse_is_a_warning_and_under_strict_a_refusal(mock, start_mock, acs_url):
    strict = start_mock("--strict", config=saml.service_provider_toml(name="sound"))
    for each in (mock, strict):
        saml.register(each, acs_url=acs_url)

    warnings = mock.flow(saml.launch(mock).answer)["steps"][0]["warnings"]
    assert [warning["code"] for warning in warnings] == ["insecure_acs_url"]
    assert strict.refusal(saml.request_launch(strict))["code"] == "insecure_acs_url"
    assert saml.launch(strict, "sound").action == saml.ACS_URL


def test_the_journal_shows_the_assertion_as_plain_xml(mock):
    form = saml.launch(mock, user="zoe")

    flow = mock.flow(form.answer)
    assert [flow[name] for name in ("provider", "client_id", "user", "outcome")] == [
        "saml",
        saml.NAME,
        "zoe",
        "completed",
    ]
    shown = reading.parse(flow["steps"][0]["decoded"]["saml_response"]).find("saml:Assertion", NS)
    assert reading.attributes(shown) == attributes_in(form)
