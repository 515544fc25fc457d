"""A forged response must be one that someone without the bank's key could make. libxmlsec verifies each signature."""

import pytest
import saml_reading as reading
from saml_reading import NS
from support import saml

FORGERIES = ["saml-two-assertions", "saml-signature-wrapping", "saml-tampered-attribute"]
NO_BANK_KEY = ["saml-unsigned", "saml-bad-signature", "saml-untrusted-certificate"]
IDS = ".//saml:NameID | .//saml:Attribute[@Name='USER_ID']/saml:AttributeValue"
each_protection = pytest.mark.parametrize(
    ("sign", "encryption"),
    [(sign, encryption) for sign in ("both", "response", "assertion") for encryption in ("aes128-cbc", "none")],
)


def opened(element):
    """The element, then each encrypted assertion anywhere in it, decrypted."""
    return [element, *map(reading.decrypt, element.iterfind(".//saml:EncryptedAssertion", NS))]


def ids_in(element):
    return {found.xpath("string()") for part in opened(element) for found in part.xpath(IDS, namespaces=NS)}


def vouched_for(response, bank):
    """Each element that a signature covers which verifies under the bank's key, wherever that signature stands."""
    for document in opened(response):
        for signature in document.iterfind(".//ds:Signature", NS):
            if reading.verifies(signature, bank):
                uri = signature.find(".//ds:Reference", NS).get("URI")
                yield from document.xpath("//*[@ID=$id]", id=uri.removeprefix("#"))


def real_id(mock):
    return reading.attributes_in(saml.launch(mock))["USER_ID"]


@each_protection
@pytest.mark.parametrize("scenario", FORGERIES)
def test_no_signature_of_the_bank_covers_the_forged_identity(mock, scenario, sign, encryption):
    saml.register(mock, sign=sign, encryption=encryption)
    real = real_id(mock)

    response = reading.parse(saml.launch(mock, scenario=scenario).xml)

    assert len(ids_in(response) - {real}) == 1
    covered = list(vouched_for(response, reading.bank_certificate(mock)))
    assert [ids_in(element) for element in covered] == [{real}] * len(covered)
    # The attack needs real signatures to borrow, so those must still verify.
    if scenario == "saml-signature-wrapping" or (scenario == "saml-two-assertions" and sign != "response"):
        assert covered


@pytest.mark.parametrize("scenario", NO_BANK_KEY)
def test_a_response_that_anyone_could_write_has_no_signature_of_the_bank(mock, scenario):
    saml.register(mock)
    response = reading.parse(saml.launch(mock, scenario=scenario).xml)
    assert list(vouched_for(response, reading.bank_certificate(mock))) == []


@each_protection
def test_an_injected_comment_survives_only_the_signatures_that_ignore_it(mock, sign, encryption):
    saml.register(mock, sign=sign, encryption=encryption)
    real = real_id(mock)

    response = reading.parse(saml.launch(mock, scenario="saml-comment-injected").xml)

    (assertion,) = reading.assertions(response)
    assert [each.text for each in assertion.xpath(IDS, namespaces=NS)] == [real[:7]] * 2
    assert ids_in(response) == {real}
    expected = {"Assertion"} if sign != "response" else set()
    if sign != "assertion" and encryption == "none":
        expected.add("Response")
    assert set(map(reading.local_name, vouched_for(response, reading.bank_certificate(mock)))) == expected


@pytest.mark.parametrize("scenario", ["saml-two-assertions", "saml-signature-wrapping"])
def test_the_forged_id_differs_even_from_a_customer_who_has_the_usual_one(mock, scenario):
    saml.register(mock)
    mock.control("PUT", "users/nines", {"host_id": "9" * 14})

    response = reading.parse(saml.launch(mock, user="nines", scenario=scenario).xml)

    assert len(ids_in(response) - {"9" * 14}) == 1
