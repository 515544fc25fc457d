"""What works here and would not at the bank gets a warning, and a refusal under `--strict`."""

import json

import pytest
import requests
import saml_metadata as metadata
import saml_reading as reading
from onelogin.saml2.idp_metadata_parser import OneLogin_Saml2_IdPMetadataParser as MetadataParser
from onelogin.saml2.utils import OneLogin_Saml2_Utils as Utils
from saml_reading import NS
from saml_requests import authn_request, encode, send, status_codes
from support import saml
from support.faults import eventually
from support.mock import Mock, run

CLASSES = "urn:oasis:names:tc:SAML:2.0:ac:classes"
EMAIL = "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress"
POST = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"
INDEXED = metadata.only(metadata.entity())


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    with Mock(tmp_path_factory.mktemp("strict"), "--strict") as mock:
        yield mock


def warnings(mock, answer):
    """The last step's warnings, by code."""
    return {note["code"]: note["cause"] for note in mock.flow(answer)["steps"][-1]["warnings"]}


@pytest.mark.parametrize(
    ("fields", "params", "code"),
    [
        ({"encryption": "none"}, {}, "unencrypted_assertion"),
        ({"sign": "response"}, {}, "one_signature"),
        ({"sign": "assertion"}, {}, "one_signature"),
        ({"attributes": {"TIER": "gold"}}, {}, "attribute_not_in_production"),
        ({}, {"RelayState": "x" * 81}, "long_relay_state"),
    ],
)
def test_a_launch_unlike_production_warns_or_is_refused(mock, strict, fields, params, code):
    for each in (mock, strict):
        saml.register(each, **fields)

    warned = warnings(mock, saml.launch(mock, **params).answer)
    refused = saml.request_launch(strict, **params)

    assert list(warned) == [code]
    eventually(lambda: warned[code] in mock.log().replace('\\"', '"'))
    assert (refused.status_code, strict.refusal(refused)["code"]) == (400, code)


def test_a_launch_as_in_production_has_no_warning_under_strict(strict):
    saml.register(strict, attributes={"XML_DATA": "<a/>"}, encryption="aes256-cbc", signature="rsa-sha512")
    assert warnings(strict, saml.launch(strict, RelayState="x" * 80).answer) == {}


def test_sp_initiated_warns_and_under_strict_only_launches_work(mock, strict):
    for each in (mock, strict):
        saml.register(each, sp_initiated=True)

    assert list(warnings(mock, send(mock, authn_request()))) == ["sp_initiated"]
    assert list(warnings(strict, saml.launch(strict).answer)) == ["sp_initiated"]
    assert strict.refusal(send(strict, authn_request()))["code"] == "sp_initiated"


@pytest.mark.parametrize(
    "headers", [{"Sec-Fetch-Dest": "image"}, {"Accept": "image/webp,*/*"}, {"User-Agent": "Mozilla/5.0"}]
)
def test_only_a_browsers_keep_alive_call_is_as_in_production(mock, strict, headers):
    urls = []
    for each in (mock, strict):
        saml.register(each)
        urls.append(reading.attributes_in(saml.launch(each))["KEEP_ALIVE_URL"])

    from_server = requests.get(urls[0])

    assert (from_server.status_code, list(warnings(mock, from_server))) == (200, ["keep_alive_not_from_browser"])
    assert requests.get(urls[1]).status_code == 403
    from_browser = requests.get(urls[1], headers=headers)
    assert (from_browser.status_code, warnings(strict, from_browser)) == (200, {})


def context(comparison, name):
    reference = f'<AuthnContextClassRef xmlns="{NS["saml"]}">{CLASSES}:{name}</AuthnContextClassRef>'
    return f'<RequestedAuthnContext Comparison="{comparison}">{reference}</RequestedAuthnContext>'


def subject(name_id):
    return f'<Subject xmlns="{NS["saml"]}"><NameID>{name_id}</NameID></Subject>'


def findings(mock, answer):
    """What the mock held against a request that it answered all the same."""
    assert status_codes(saml.read_form(answer)) == ["Success"]
    steps = mock.flow(answer)["steps"]
    return [note["cause"] for note in steps[-1]["warnings"] if note["code"] != "sp_initiated"]


@pytest.mark.parametrize(
    ("xml", "cause"),
    [
        (authn_request('Destination="https://bank.example/saml/sso"'), "not where the AuthnRequest arrived"),
        (authn_request(f'AssertionConsumerServiceIndex="1" AssertionConsumerServiceURL="{saml.ACS_URL}"'), "both"),
        (authn_request(f'AssertionConsumerServiceIndex="1" ProtocolBinding="{POST}"'), "and ProtocolBinding"),
        (authn_request('ForceAuthn="True"'), "counts as false"),
        (authn_request('IsPassive="yes"'), "counts as false"),
        (authn_request('forceAuthn="true"'), "nearest: ForceAuthn"),
        (authn_request('AttributeConsumingServiceIndex="3"'), "names no AttributeConsumingService"),
        (authn_request().replace("00:00:00Z", "00:00:00+02:00"), "not a time in UTC"),
        (authn_request().replace('IssueInstant="2026-01-01T00:00:00Z"', ""), "IssueInstant is missing"),
        (authn_request().replace("<Issuer ", f'<Issuer Format="{EMAIL}" '), "the Issuer's Format"),
        (authn_request(content=f'<NameIDPolicy Format="{EMAIL}"/>'), "NameIDPolicy asks for"),
        (authn_request(content=context("exact", "Kerberos")), "RequestedAuthnContext asks for"),
        (authn_request(content=context("better", "PasswordProtectedTransport")), "RequestedAuthnContext asks for"),
        (authn_request(content=subject("someone-else")), "someone else signed in"),
    ],
    ids=lambda value: "xml" if "<" in value else value,
)
def test_each_part_of_a_request_is_held_against_saml_core(mock, xml, cause):
    saml.register(mock, sp_initiated=True, **INDEXED)

    (found,) = findings(mock, send(mock, xml))

    assert cause in found


def test_under_strict_a_broken_request_is_refused_and_an_unmet_one_is_declined(strict):
    saml.register(strict, sp_initiated=True)

    broken = send(strict, authn_request('Destination="https://bank.example/saml/sso"'))
    unmet = send(strict, authn_request(content=f'<NameIDPolicy Format="{EMAIL}"/>'))

    assert (broken.status_code, strict.refusal(broken)["code"]) == (400, "invalid_authn_request")
    assert status_codes(saml.read_form(unmet)) == ["Responder", "InvalidNameIDPolicy"]


def test_a_request_that_is_both_forced_and_passive_is_warned_of(mock):
    saml.register(mock, sp_initiated=True)
    answer = send(mock, authn_request('ForceAuthn="true" IsPassive="true"'))
    assert "force_authn_and_passive" in warnings(mock, answer)


def test_each_binding_has_its_own_encoding_and_its_own_place_for_a_signature(mock):
    saml.register(mock, sp_initiated=True)
    url, pair = f"{mock.url}/saml/sso", saml.key_pair()
    signed = Utils.add_sign(authn_request(), pair.key, pair.certificate)

    not_deflated = requests.get(url, params={"SAMLRequest": encode(authn_request(), "post")})
    deflated = requests.post(url, data={"SAMLRequest": encode(authn_request(), "redirect")})

    assert findings(mock, not_deflated) == ["SAMLRequest came by the Redirect binding, and is not deflated"]
    assert findings(mock, deflated) == ["SAMLRequest came by the POST binding, and is deflated"]
    assert findings(mock, send(mock, signed, "post")) == ["the AuthnRequest is signed, and has no Destination"]
    assert "has a Signature in its XML" in findings(mock, send(mock, signed))[0]


def test_sound_requests_have_no_finding(mock):
    saml.register(mock, sp_initiated=True)
    user_id = reading.attributes_in(saml.launch(mock))["USER_ID"]
    attributes = f'Destination="{mock.url}/saml/sso?fi=x" ProviderName="App" Consent="urn:x" xmlns:x="urn:x" x:y="z"'
    by_hand = authn_request(attributes, subject(user_id) + context("minimum", "Password"))
    by_python3_saml = reading.python3_saml(reading.python3_saml_settings(mock)).login("back")

    assert findings(mock, send(mock, by_hand.replace(":00Z", ":00.123Z"), "post")) == []
    assert findings(mock, requests.get(by_python3_saml)) == []


def test_the_metadata_for_a_service_provider_says_whether_it_must_sign(start_mock, tmp_path):
    signs = saml.service_provider_toml(name="signs", require_signed_requests=True)
    mock = start_mock(config=signs + saml.service_provider_toml())

    def wants_signatures(xml):
        reading.schema("metadata").assertValid(reading.parse(xml))
        return MetadataParser.parse(xml).get("security", {}).get("authnRequestsSigned") in (True, "true")

    for url in (f"{mock.url}/saml/metadata", f"{mock.console_url}/downloads/saml/metadata.xml"):
        wanted = [wants_signatures(requests.get(url, params={"sp": sp}).content) for sp in ("signs", saml.NAME, None)]
        assert wanted == [True, False, False]
        assert "nearest: signs" in requests.get(url, params={"sp": "sings"}).text
    assert wants_signatures((mock.export() / "saml/signs/metadata.xml").read_bytes())
    mock.control("DELETE", f"service-providers/{saml.NAME}")
    assert wants_signatures(mock.download("saml/metadata.xml").content)


def test_fetching_the_metadata_from_the_provider_warns_or_is_refused(mock, strict):
    assert list(warnings(mock, requests.get(f"{mock.url}/saml/metadata"))) == ["metadata_url"]
    assert requests.get(f"{strict.url}/saml/metadata").status_code == 404


def test_check_shows_the_settings_that_production_lacks(mock, tmp_path):
    with saml.start_app(mock, tmp_path, env=reading.NO_ROOTS, sp_initiated=True) as app:
        where = ["--server", mock.console_url, "--provider", "saml", "--probe-url", f"{app.url}/dashboard"]
        done = run("check", *where, "--only", "saml-expired", "--json", "report.json", cwd=tmp_path)

    assert done.returncode == 0, done.stdout + done.stderr
    observations = json.loads((tmp_path / "report.json").read_text(encoding="utf-8"))["observations"]
    assert "sp_initiated" in [each["code"] for each in observations]
