import base64
from urllib.parse import quote
from urllib.request import urlopen

import pytest
import requests
import saml_metadata as metadata
import saml_reading as reading
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding
from lxml import html
from onelogin.saml2.constants import OneLogin_Saml2_Constants as Constants
from onelogin.saml2.utils import OneLogin_Saml2_Utils as Utils
from saml_requests import authn_request, encode, send, status_codes
from support import saml
from support.faults import eventually

RELAY_STATE = 'a&b"<c> ü+%'
ALGORITHMS = [Constants.RSA_SHA1, Constants.RSA_SHA256, Constants.RSA_SHA384, Constants.RSA_SHA512]
each_binding = pytest.mark.parametrize("binding", ["redirect", "post"])


@pytest.fixture(autouse=True)
def registered(mock):
    saml.register(mock, sp_initiated=True)


def begin(mock, binding, algorithm=None, pair=None, change=lambda sent: sent):
    """python3-saml makes the request, signed if there is an algorithm. Returns the answer and the request's ID."""
    settings, pair = reading.python3_saml_settings(mock), pair or saml.key_pair()
    settings["sp"]["privateKey"] = pair.key
    settings["security"] |= {"authnRequestsSigned": bool(algorithm), "signatureAlgorithm": algorithm}
    auth = reading.python3_saml(settings)
    url = auth.login(RELAY_STATE)
    if binding == "redirect":
        return requests.get(change(url)), auth.get_last_request_id()
    xml = auth.get_last_request_xml()
    if algorithm:
        xml = Utils.add_sign(xml, pair.key, pair.certificate, sign_algorithm=algorithm).decode()
    return send(mock, change(xml), binding, RelayState=RELAY_STATE), auth.get_last_request_id()


def assert_refused(mock, answer, code, cause):
    assert answer.status_code == 400
    refusal = mock.refusal(answer)
    assert refusal["code"] == code
    assert cause in refusal["cause"]


@each_binding
@pytest.mark.parametrize("algorithm", [None, *ALGORITHMS])
def test_python3_saml_begins_a_sign_in_and_accepts_the_answer(mock, binding, algorithm):
    saml.register(mock, sp_initiated=True, require_signed_requests=bool(algorithm))

    answer, request_id = begin(mock, binding, algorithm)

    form = saml.read_form(answer)
    auth = reading.accepted_by_python3_saml(reading.python3_saml_settings(mock), form, request_id)
    assert auth.get_last_response_in_response_to() == request_id
    assert reading.assertion_in(form).xpath("//@InResponseTo") == [request_id]
    assert form.fields["RelayState"] == RELAY_STATE
    assert request_id in mock.flow(answer)["steps"][0]["decoded"]["authn_request"]


@each_binding
def test_it_is_refused_as_in_production_unless_it_is_turned_on(mock, binding):
    saml.register(mock)

    answer, _ = begin(mock, binding)

    assert_refused(mock, answer, "not_in_production", "production has no SP-initiated sign-in")
    assert "sp_initiated = true" in mock.refusal(answer)["fix"]


@each_binding
@pytest.mark.parametrize(
    "fields", [{"require_signed_requests": True}, metadata.only(metadata.entity(role='AuthnRequestsSigned="true"'))]
)
def test_an_unsigned_request_is_refused_where_the_config_or_the_metadata_promises_a_signature(mock, binding, fields):
    saml.register(mock, sp_initiated=True, **fields)

    assert_refused(mock, begin(mock, binding)[0], "request_unsigned", "not signed")


def test_metadata_that_promises_signatures_and_has_no_signing_key_is_warned_of(mock):
    keys = [metadata.key(saml.key_pair(), use="encryption")]
    fields = metadata.only(metadata.entity(keys=keys, role='AuthnRequestsSigned="true"'))
    saml.register(mock, sp_initiated=True, **fields)

    eventually(lambda: "promises signed requests and has no signing certificate" in mock.log())


@each_binding
def test_a_signature_by_another_key_is_refused_even_where_none_is_demanded(mock, binding):
    answer, _ = begin(mock, binding, Constants.RSA_SHA256, saml.key_pair("stranger.example"))

    assert_refused(mock, answer, "bad_request_signature", "another key made it")


@pytest.mark.parametrize(
    ("binding", "old", "new", "cause"),
    [
        ("redirect", "RelayState=a", "RelayState=b", "was changed"),
        ("redirect", "SigAlg=", "Other=", "SigAlg is missing"),
        ("redirect", "rsa-sha256", "hmac-sha256", "not one of rsa-sha256"),
        ("redirect", "?", "?SAMLRequest=&", "twice"),
        ("post", 'Version="2.0"', 'Version="2.0" ForceAuthn="true"', "changed after it was signed"),
        ("post", 'URI="#', 'URI="#other', "not the element that holds it"),
    ],
)
def test_a_signed_request_that_was_changed_is_refused(mock, binding, old, new, cause):
    answer, _ = begin(mock, binding, Constants.RSA_SHA256, change=lambda sent: sent.replace(old, new))

    assert_refused(mock, answer, "bad_request_signature", cause)


def test_a_signed_query_does_not_vouch_for_another_request_in_the_body(mock):
    saml.register(mock, sp_initiated=True, require_signed_requests=True)
    signed, _ = begin(mock, "redirect", Constants.RSA_SHA256)

    answer = requests.post(signed.url, data={"SAMLRequest": encode(authn_request(), "post")})

    assert_refused(mock, answer, "request_unsigned", "not signed")


def test_a_query_signature_covers_the_parameters_as_sent_in_whatever_order(mock):
    saml.register(mock, sp_initiated=True, require_signed_requests=True)
    # .NET writes its escapes in lower case.
    algorithm = quote(Constants.RSA_SHA256, safe="").replace("%2F", "%2f").replace("%3A", "%3a")
    signed = [f"SAMLRequest={quote(encode(authn_request(), 'redirect'), safe='')}", f"SigAlg={algorithm}"]
    key = serialization.load_pem_private_key(saml.key_pair().key.encode(), None)
    signature = base64.b64encode(key.sign("&".join(signed).encode(), padding.PKCS1v15(), hashes.SHA256()))
    url = f"{mock.url}/saml/sso?Signature={quote(signature, safe='')}&{signed[1]}&login_hint=zoe&{signed[0]}"

    # `requests` would rewrite the escapes.
    with urlopen(url) as answer:
        flow = mock.control("GET", f"flows/{answer.headers['X-Mockidp-Flow']}")

    assert (flow["outcome"], flow["user"]) == ("completed", "zoe")


@pytest.mark.parametrize(
    ("attributes", "action"),
    [
        ("", "default"),
        ('AssertionConsumerServiceIndex="7"', "seven"),
        ('AssertionConsumerServiceIndex="0"', "zero"),
        ('AssertionConsumerServiceURL="https://app.example/seven"', "seven"),
        ('AssertionConsumerServiceIndex="1"', None),
        ('AssertionConsumerServiceIndex="2"', None),
        ('AssertionConsumerServiceIndex="first"', None),
        ('AssertionConsumerServiceURL="https://app.example/seven/"', None),
        ('AssertionConsumerServiceURL="https://other.example/seven"', None),
    ],
)
def test_a_request_may_name_any_registered_post_endpoint_and_no_other(mock, attributes, action):
    acs = metadata.acs
    endpoints = [
        acs("artifact", 2, binding="HTTP-Artifact"),
        acs("seven", 7),
        acs("default", 30, "true"),
        acs("zero", 0),
    ]
    saml.register(mock, sp_initiated=True, **metadata.only(metadata.entity(endpoints)))

    answer = send(mock, authn_request(attributes))

    if action:
        form = saml.read_form(answer)
        assert form.action == f"https://app.example/{action}"
        reading.accepted_by_python3_saml(reading.python3_saml_settings(mock), form, "_1")
    else:
        assert_refused(mock, answer, "acs_not_registered", attributes.split('"')[1])
        assert "https://app.example/seven (index 7)" in mock.refusal(answer)["fix"]


def test_a_passive_request_gets_a_signed_no_passive_until_there_is_a_bank_session(mock):
    browser, passive = requests.Session(), authn_request('IsPassive="true"')

    declined = saml.read_form(send(mock, passive, browser=browser))
    saml.launch(mock, browser=browser)

    assert status_codes(declined) == ["Responder", "NoPassive"]
    response = reading.parse(declined.xml)
    reading.schema("protocol").assertValid(response)
    assert reading.signature_state(response, reading.bank_certificate(mock)) == "valid"
    assert status_codes(saml.read_form(send(mock, passive, browser=browser))) == ["Success"]


def test_force_authn_begins_a_new_bank_session(mock):
    browser = requests.Session()
    requests_in_order = [authn_request(), authn_request(), authn_request('ForceAuthn="true"')]

    first, second, forced = (mock.flow(send(mock, xml, browser=browser))["session"] for xml in requests_in_order)

    assert first == second != forced


@each_binding
@pytest.mark.parametrize(("button", "codes"), [("Sign in", ["Success"]), ("Cancel", ["Responder", "AuthnFailed"])])
def test_a_browser_answers_the_sign_in_page_and_the_request_is_kept(mock, binding, button, codes):
    browser = requests.Session()
    browser.headers["Accept"] = "text/html"
    page = send(mock, authn_request(), binding, browser, RelayState=RELAY_STATE)
    (form,) = html.fromstring(page.text, base_url=page.url).forms
    pressed = form.xpath(".//button[starts-with(normalize-space(), $text)]", text=button)[0]

    posted = saml.read_form(
        browser.post(form.action, data=[*form.form_values(), (pressed.get("name"), pressed.get("value"))])
    )

    assert status_codes(posted) == codes
    assert (reading.parse(posted.xml).get("InResponseTo"), posted.fields["RelayState"]) == ("_1", RELAY_STATE)


@each_binding
@pytest.mark.parametrize(
    ("xml", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + authn_request(content="&b;"), "it has a DTD"),
        (('<!DOCTYPE a [<!ENTITY b "c">]>' + authn_request()).encode("utf-16"), "it has a DTD"),
        (authn_request(content="<a>" * 64 + "</a>" * 64), "nested more than 64 deep"),
        (authn_request(content="<a>" * 30_000 + "</a>" * 30_000), "nested more than 64 deep"),
        (authn_request(content=" " * 256 * 1024), "over 256 KiB"),
        (authn_request()[:-5], "not well-formed"),
        (authn_request().replace("AuthnRequest", "LogoutRequest"), "not an AuthnRequest"),
        (authn_request().replace('"2.0"', '"1.1"'), "not an AuthnRequest of SAML 2.0"),
        (authn_request(request_id=""), "no ID"),
        (authn_request(request_id="4f1c-9"), "must start with a letter"),
        (authn_request().replace("Issuer", "Other"), "no Issuer"),
        ("plain text", "neither XML nor"),
    ],
    ids=lambda value: "xml" if len(value) > 40 else value,
)
def test_a_request_that_cannot_be_read_is_refused_with_the_cause(mock, binding, xml, cause):
    assert_refused(mock, send(mock, xml, binding), "bad_authn_request", cause)


def test_a_request_that_inflates_to_a_hundred_megabytes_is_refused(mock):
    answer = requests.post(f"{mock.url}/saml/sso", data={"SAMLRequest": encode(b"<" * 100_000_000, "redirect")})

    assert_refused(mock, answer, "bad_authn_request", "over 256 KiB once inflated")


@each_binding
@pytest.mark.parametrize(
    "xml",
    [
        authn_request(content="<a>" * 63 + "</a>" * 63),
        authn_request().ljust(256 * 1024),
        ('<?xml version="1.0" encoding="utf-16"?>' + authn_request()).encode("utf-8-sig"),
        ('<?xml version="1.0" encoding="utf-16"?>' + authn_request()).encode("utf-16"),
    ],
    ids=["deepest", "largest", "wrong declaration", "utf-16"],
)
def test_a_request_at_the_limits_or_in_another_encoding_is_read(mock, binding, xml):
    assert status_codes(saml.read_form(send(mock, xml, binding))) == ["Success"]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("", "a launch starts at /saml/launch"),
        ("SAMLRequest=*", "not base64"),
        ("SAMLRequest=PGE+PC9hPg==", "a + must be sent as %2B"),
    ],
)
def test_a_parameter_that_holds_no_request_is_refused_with_the_cause(mock, query, cause):
    assert_refused(mock, requests.get(f"{mock.url}/saml/sso?{query}"), "bad_authn_request", cause)


def test_an_unknown_issuer_and_another_binding_for_the_answer_are_refused(mock):
    stranger = send(mock, authn_request(issuer=saml.ENTITY_ID + "/"))
    artifact = send(mock, authn_request(f'ProtocolBinding="{Constants.BINDING_HTTP_ARTIFACT}"'))

    assert_refused(mock, stranger, "unknown_service_provider", f"nearest: {saml.ENTITY_ID}")
    assert_refused(mock, artifact, "protocol_binding", "HTTP-Artifact")


def test_an_empty_optional_attribute_counts_as_left_out(mock):
    saml.register(mock, sp_initiated=True)
    names = ["ProtocolBinding", "AssertionConsumerServiceURL", "AssertionConsumerServiceIndex", "Destination"]
    request = authn_request(" ".join(f'{name}=""' for name in names), '<NameIDPolicy Format=""/>')

    form = saml.read_form(send(mock, request))

    assert (form.action, status_codes(form)) == (saml.ACS_URL, ["Success"])
    assert [note["code"] for note in mock.flow(form.answer)["steps"][0]["warnings"]] == ["sp_initiated"]


def test_a_closed_customers_request_is_declined(mock):
    saml.register(mock, sp_initiated=True)
    mock.control("POST", "users/ada/disable")

    form = saml.read_form(send(mock, authn_request()))

    assert status_codes(form)[-1] == "AuthnFailed"
    assert mock.refusal(form.answer)["code"] == "user_disabled"
