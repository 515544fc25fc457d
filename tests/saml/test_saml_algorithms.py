import itertools
import subprocess

import pytest
import saml_reading as reading
from saml_reading import NS
from support import saml
from support.mock import environment
from support.tools import need

SIGNATURES = ["rsa-sha256", "rsa-sha384", "rsa-sha512", "rsa-sha1"]
CIPHERS = ["aes128-cbc", "aes256-cbc", "aes128-gcm", "aes256-gcm", "tripledes-cbc"]
TRANSPORTS = ["rsa-oaep-mgf1p", "rsa-1_5"]
PAIRINGS = [*itertools.product(SIGNATURES, CIPHERS, TRANSPORTS), *itertools.product(SIGNATURES, ["none"], [None])]


def xmlsec1(*args, document):
    command = [need("xmlsec1"), *map(str, args), "-"]
    return subprocess.run(command, input=document, env=environment(reading.NO_ROOTS), capture_output=True, check=False)


def xmlsec1_verify(document, element, certificate):
    """Only the given key counts: `key-name` keeps it from using the certificate in the message."""
    prefix, name = element.split(":")
    return xmlsec1(
        *("--verify", "--enabled-key-data", "key-name", "--pubkey-cert-pem", certificate),
        *("--id-attr:ID", f"{NS[prefix]}:{name}"),
        *("--node-xpath", f"//*[local-name()='{name}']/*[local-name()='Signature']"),
        document=document,
    )


@pytest.fixture
def files(mock, tmp_path):
    (tmp_path / "idp.pem").write_bytes(mock.download("saml/certificate.pem").content)
    (tmp_path / "sp.key").write_text(saml.key_pair().key)
    return tmp_path


@pytest.mark.system
@pytest.mark.parametrize(("signature", "encryption", "transport"), PAIRINGS)
def test_xmlsec1_and_python3_saml_take_every_pairing(mock, files, signature, encryption, transport):
    saml.register(mock, signature=signature, encryption=encryption, key_transport=transport)
    form = saml.launch(mock, user="zoe")
    response, plain = reading.parse(form.xml), form.xml

    assert xmlsec1_verify(form.xml, "samlp:Response", files / "idp.pem").returncode == 0
    if encryption != "none":
        assert reading.algorithm(response, "*/xenc:EncryptedData/xenc:EncryptionMethod") == encryption
        assert reading.algorithm(response, ".//ds:KeyInfo/xenc:EncryptedKey/xenc:EncryptionMethod") == transport
        decrypted = xmlsec1("--decrypt", "--privkey-pem", files / "sp.key", document=form.xml)
        assert decrypted.returncode == 0, decrypted.stderr
        plain = decrypted.stdout
    assert xmlsec1_verify(plain, "saml:Assertion", files / "idp.pem").returncode == 0

    assertion = reading.parse(plain).find(".//saml:Assertion", NS)
    for signed, schema in [(response, "protocol"), (assertion, "assertion")]:
        assert reading.algorithm(signed, "ds:Signature/*/ds:SignatureMethod") == signature
        assert reading.algorithm(signed, "ds:Signature//ds:DigestMethod") == signature.removeprefix("rsa-")
        reading.schema(schema).assertValid(signed)
    reading.accepted_by_python3_saml(reading.python3_saml_settings(mock), form)


@pytest.mark.system
@pytest.mark.parametrize("scenario", ["saml-bad-signature", "saml-tampered-attribute", "saml-untrusted-certificate"])
def test_the_same_xmlsec1_command_refuses_a_signature_that_is_wrong(mock, files, scenario):
    saml.register(mock)

    verified = xmlsec1_verify(saml.launch(mock, scenario=scenario).xml, "samlp:Response", files / "idp.pem")

    assert verified.returncode == 1
    assert b"FAIL" in verified.stderr


@pytest.mark.parametrize(
    ("sign", "states"),
    [("both", ["valid", "valid"]), ("assertion", ["absent", "valid"]), ("response", ["valid", "absent"])],
)
def test_a_service_provider_chooses_what_is_signed_and_its_settings_agree(mock, sign, states):
    saml.register(mock, sign=sign)
    form, bank = saml.launch(mock), reading.bank_certificate(mock)

    signed = [reading.parse(form.xml), reading.assertion_in(form)]
    assert [reading.signature_state(element, bank) for element in signed] == states
    reading.accepted_by_python3_saml(reading.python3_saml_settings(mock), form)


def test_node_saml_takes_every_algorithm_that_it_implements(mock, tmp_path):
    text = "ñ & < > \" ' \r \r\n \t 🌱 ]]>"
    with saml.start_app(mock, tmp_path, "node-saml/app.js") as app:

        def sign_in(**choices):
            saml.register(mock, acs_url=f"{app.url}/saml/acs", attributes={"TEXT": text}, **choices)
            return saml.launch(mock).submit()

        for signature, encryption in itertools.product(["rsa-sha256", "rsa-sha512", "rsa-sha1"], CIPHERS):
            landing = sign_in(signature=signature, encryption=encryption)
            assert landing.status_code == 200, f"{signature}, {encryption}: {app.log()}"
            assert landing.json()["attributes"]["TEXT"] == text
            assert landing.json()["accounts"][0] == {"nickname": "Checking", "number": "XXX4444"}

        # The library has no RSA-SHA384, and the SAML page of the docs says so. xmlsec1 verifies that one above.
        assert sign_in(signature="rsa-sha384").status_code == 401
        assert "Invalid document signature" in app.log()


@pytest.mark.parametrize(
    ("sign", "scenario", "states"),
    [
        ("assertion", "saml-unsigned-assertion", ["valid", "absent"]),
        ("response", "saml-unsigned-response", ["absent", "valid"]),
    ],
)
def test_a_scenario_that_takes_the_only_signature_away_leaves_the_other(mock, sign, scenario, states):
    saml.register(mock, sign=sign)
    form, bank = saml.launch(mock, scenario=scenario), reading.bank_certificate(mock)

    signed = [reading.parse(form.xml), reading.assertion_in(form)]
    assert [reading.signature_state(element, bank) for element in signed] == states


def test_taking_encryption_from_a_service_provider_that_has_none_is_no_silent_happy_path(mock):
    saml.register(mock, encryption="none")

    (step,) = mock.flow(saml.launch(mock, scenario="saml-unencrypted").answer)["steps"]

    assert (step["faults"], [warning["code"] for warning in step["warnings"]]) == (
        [],
        ["unencrypted_assertion", "fault_had_no_effect"],
    )
