import base64

import pytest
import saml_metadata as metadata
import saml_reading as reading
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import pkcs7, pkcs12
from cryptography.x509 import load_pem_x509_certificate
from onelogin.saml2.settings import OneLogin_Saml2_Settings
from saml_metadata import acs, entities, entity, key
from support import saml
from support.mock import run

PAIR = saml.key_pair()
KEY = serialization.load_pem_private_key(PAIR.key.encode(), None)
CERTIFICATE = load_pem_x509_certificate(PAIR.certificate.encode())
PEM, DER = serialization.Encoding.PEM, serialization.Encoding.DER
AUTHORITY = saml.key_pair("authority.example")
LEAF = saml.make_key_pair(KEY, issuer=AUTHORITY).certificate
EXPIRED = saml.make_key_pair(KEY, days=(-20, -10))
ELLIPTIC = saml.make_key_pair(ec.generate_private_key(ec.SECP256R1()))
SHORT = saml.make_key_pair(rsa.generate_private_key(65537, 1024))

TEXTS = {
    "pem": PAIR.certificate,
    "crlf": PAIR.certificate.replace("\n", "\r\n"),
    "typed-newlines": PAIR.certificate.replace("\n", "\\n"),
    "one-line": PAIR.certificate.replace("\n", " "),
    "indented": "\n    " + PAIR.certificate.replace("\n", "\n    "),
    "base64": PAIR.base64,
    "base64-lines": "\r\n".join(PAIR.certificate.splitlines()[1:-1]),
    "base64-typed-newlines": "\\n".join(PAIR.certificate.splitlines()[1:-1]),
    "chain": LEAF + AUTHORITY.certificate,
    "chain-root-first": AUTHORITY.certificate + LEAF,
    "beside-its-key": "Bag Attributes\n    friendlyName: app\n" + PAIR.key + PAIR.certificate,
}
FILES = {name: text.encode() for name, text in TEXTS.items()} | {
    "der": base64.b64decode(PAIR.base64),
    "bom": PAIR.certificate.encode("utf-8-sig"),
    "utf-16": PAIR.certificate.encode("utf-16"),
    "latin-1-comment": "friendlyName: Société\n".encode("latin-1") + PAIR.certificate.encode(),
    "trusted": PAIR.certificate.replace(" CERTIFICATE", " TRUSTED CERTIFICATE").encode(),
}


def assert_signs_in(mock, name=saml.NAME, action=saml.ACS_URL):
    form = saml.launch(mock, name)
    assert form.action == action
    reading.accepted_by_python3_saml(reading.python3_saml_settings(mock, name), form)


def refusal_of(mock, **fields):
    answer = mock.request("PUT", f"service-providers/{saml.NAME}", json=saml.service_provider(**fields))
    assert answer.status_code == 400
    return answer.json()["field"], answer.json()["detail"]


def start_up_error(folder, **fields):
    (folder / "mockidp.toml").write_text(saml.service_provider_toml(**fields))
    done = run("serve", "--ephemeral", "--port", 0, "--console-port", 0, cwd=folder, timeout=30)
    assert done.returncode == 2
    return done.stderr


def test_a_certificate_works_however_it_was_saved_or_pasted(start_mock, tmp_path):
    for name, content in FILES.items():
        (tmp_path / f"{name}.crt").write_bytes(content)
    written = {f"file-{name}": f"{name}.crt" for name in FILES} | {f"text-{name}": text for name, text in TEXTS.items()}
    mock = start_mock(
        config="".join(saml.service_provider_toml(name=name, certificate=text) for name, text in written.items())
    )
    for name, text in TEXTS.items():
        saml.register(mock, name=f"api-{name}", certificate=text)

    for name in [*written, *(f"api-{name}" for name in TEXTS)]:
        assert reading.attributes_in(saml.launch(mock, name))["FI_ID"] == "DI0001", name


def private_key(encoding, form, password=None):
    protection = serialization.BestAvailableEncryption(password) if password else serialization.NoEncryption()
    return KEY.private_bytes(encoding, form, protection)


NOT_USABLE = {
    "private key": (PAIR.key.encode(), "it is a private key"),
    "PKCS #1 key": (private_key(PEM, serialization.PrivateFormat.TraditionalOpenSSL), "it is a private key"),
    "locked key": (private_key(PEM, serialization.PrivateFormat.PKCS8, b"secret"), "it is a private key"),
    "DER key": (private_key(DER, serialization.PrivateFormat.PKCS8), "it is a private key"),
    "public key": (
        KEY.public_key().public_bytes(PEM, serialization.PublicFormat.SubjectPublicKeyInfo),
        "bare public key",
    ),
    "EC": (ELLIPTIC.certificate.encode(), "EC (elliptic curve) key"),
    "short": (SHORT.certificate.encode(), "has 1024 bits"),
    "cut short": (PAIR.certificate[:500].encode(), "not an X.509 certificate"),
    "empty": (b"", "it is empty"),
    "PKCS #12": (
        pkcs12.serialize_key_and_certificates(b"a", KEY, CERTIFICATE, None, serialization.NoEncryption()),
        "openssl pkcs12",
    ),
    "PKCS #7": (pkcs7.serialize_certificates([CERTIFICATE], PEM), "openssl pkcs7"),
    "PKCS #7 as DER": (pkcs7.serialize_certificates([CERTIFICATE], DER), "openssl pkcs7"),
    "damaged DER": (CERTIFICATE.public_bytes(DER)[:300], "damaged or cut short"),
    "web page": (b"<!doctype html><title>Not found</title>", "it is a web page"),
    "JWK": (b'{"kty": "RSA"}', "JSON Web Key"),
    "Java": (b"\xfe\xed\xfe\xed\0\0\0\2", "keytool"),
    "metadata": (entity().encode(), "give it as `metadata`"),
}


@pytest.mark.parametrize("kind", NOT_USABLE)
def test_what_is_not_a_usable_certificate_stops_the_start_and_is_named(tmp_path, kind):
    content, cause = NOT_USABLE[kind]
    (tmp_path / "sp.pem").write_bytes(content)

    error = start_up_error(tmp_path, certificate="sp.pem")

    assert cause in error
    assert "mockidp.toml" in error
    assert PAIR.key.splitlines()[5] not in error


def test_a_private_key_pasted_into_the_config_is_named_and_not_printed(tmp_path):
    error = start_up_error(tmp_path, certificate=PAIR.key)

    assert "it is a private key" in error
    assert PAIR.key.splitlines()[1][:20] not in error


def test_a_certificate_or_metadata_that_is_not_there_is_named(tmp_path):
    (tmp_path / "empty.xml").touch()

    assert "it is empty" in start_up_error(tmp_path, metadata="empty.xml")
    assert "cannot read" in start_up_error(tmp_path, certificate="absent.pem")
    assert "the certificate is missing" in start_up_error(tmp_path, certificate=None)


@pytest.mark.parametrize(
    ("pair", "cause"), [(EXPIRED, "expired on"), (saml.make_key_pair(KEY, days=(10, 20)), "is not valid until")]
)
@pytest.mark.parametrize("in_metadata", [False, True])
def test_a_certificate_out_of_date_warns_and_under_strict_stops_the_start(
    start_mock, tmp_path, pair, cause, in_metadata
):
    fields = metadata.only(entity(keys=[key(pair)])) if in_metadata else {"certificate": pair.certificate}
    mock = start_mock(config=saml.service_provider_toml(**fields))
    assert cause in mock.log()

    form = saml.launch(mock)

    assert reading.attributes_in(form)["FI_ID"] == "DI0001"
    (warning,) = mock.flow(form.answer)["steps"][0]["warnings"]
    assert (warning["code"], cause in warning["cause"]) == ("certificate_not_in_date", True)
    strict = run("serve", "--strict", "--port", 0, "--console-port", 0, cwd=tmp_path, timeout=30)
    assert (strict.returncode, cause in strict.stderr) == (2, True)


@pytest.mark.parametrize(
    "fields",
    [
        metadata.only(entity(keys=[key(SHORT)]), encryption="none"),
        metadata.only(entity(keys=[key(EXPIRED)]), encryption="none"),
        {"certificate": ELLIPTIC.certificate, "encryption": "none"},
        metadata.only(entity(keys=[key(SHORT)]), certificate=PAIR.certificate),
        metadata.only(entity([acs("artifact", 0, binding="HTTP-Artifact")]), acs_url=saml.ACS_URL),
        metadata.only(entity([acs("saml/acs", 0), acs("spare", 1).replace("https://app.example", "")])),
    ],
    ids=["short key", "expired", "EC key", "overridden key", "overridden endpoint", "relative spare endpoint"],
)
def test_a_part_that_is_not_used_blocks_nothing(mock, fields):
    saml.register(mock, **fields)

    assert_signs_in(mock)


def test_a_cipher_scenario_says_so_when_there_is_no_certificate_to_encrypt_to(mock):
    saml.register(mock, certificate=None, encryption="none")

    (step,) = mock.flow(saml.launch(mock, scenario="saml-aes256").answer)["steps"]

    assert (step["faults"], step["warnings"][-1]["code"]) == ([], "fault_had_no_effect")


def test_without_encryption_no_certificate_is_needed(mock):
    saml.register(mock, certificate=None, encryption="none")

    assert_signs_in(mock)


@pytest.mark.parametrize(
    ("fields", "field", "cause"),
    [
        ({"certificate": "sp.pem"}, "certificate", "paths work only in the config file"),
        (metadata.only("sp.xml"), "metadata", "paths work only in the config file"),
        ({"certificate": PAIR.key}, "certificate", "it is a private key"),
        ({"certificate": None, "encryption": "none", "require_signed_requests": True}, "certificate", "verify"),
        ({"entity_id": None}, "entity_id", "it is missing"),
        ({"acs_url": None}, "acs_url", "it is missing"),
        ({"acs_url": "javascript:alert(1)"}, "acs_url", "starts with http"),
        ({"signature": "rsa-md5"}, "signature", "rsa-sha256"),
        ({"attributes": {"": "value"}}, "attributes", "needs a name"),
    ],
)
def test_the_control_api_names_the_field_that_is_wrong(mock, fields, field, cause):
    named, detail = refusal_of(mock, **fields)

    assert named == field
    assert cause in detail


def test_the_metadata_that_python3_saml_writes_is_enough(mock):
    saml.register(mock)
    written = OneLogin_Saml2_Settings(reading.python3_saml_settings(mock)).get_sp_metadata()
    saml.register(mock, name="described", **metadata.only(written.decode()))

    assert_signs_in(mock, "described")


@pytest.mark.parametrize(
    "endpoints",
    [
        [acs("other", 0), acs("chosen", 9, "true")],
        [acs("other", 0, "false"), acs("chosen", 9), acs("later", 1)],
        [acs("chosen", 5, "false"), acs("other", 1, "0")],
        [acs("other", 0, "true", "HTTP-Artifact"), acs("chosen", 1)],
        [acs("other", 1), acs("chosen", 2, "1")],
    ],
)
def test_a_launch_goes_to_the_default_post_endpoint(mock, endpoints):
    saml.register(mock, **metadata.only(entities(entity(endpoints))))

    assert_signs_in(mock, action="https://app.example/chosen")


def test_entity_id_picks_one_of_several_entities_and_acs_url_overrides_its_endpoint(mock):
    both = entities(entity([acs("first", 0)], entity_id="urn:first"), entities(entity()))
    assert "Set entity_id to one" in refusal_of(mock, **metadata.only(both))[1]

    saml.register(mock, **metadata.only(both, entity_id=saml.ENTITY_ID))
    assert_signs_in(mock)

    saml.register(mock, **metadata.only(both, entity_id=saml.ENTITY_ID, acs_url="https://stage.example/acs"))
    assert_signs_in(mock, action="https://stage.example/acs")


def test_the_certificate_to_encrypt_to_is_the_one_for_encryption_that_is_in_date(mock):
    other = serialization.load_pem_private_key(AUTHORITY.key.encode(), None)
    not_in_date = [key(saml.make_key_pair(other, days=days), "encryption") for days in [(-20, -10), (400, 800)]]
    keys = [key(AUTHORITY, "signing"), key(ELLIPTIC), *not_in_date, key(PAIR, "encryption")]
    saml.register(mock, **metadata.only(entity(keys=keys)))

    assert_signs_in(mock)


def test_of_a_chain_in_metadata_the_leaf_is_used(mock):
    leaf = f"<X509Certificate>{LEAF}</X509Certificate></X509Data>"
    saml.register(mock, **metadata.only(entity(keys=[key(AUTHORITY).replace("</X509Data>", leaf)])))

    assert_signs_in(mock)


def test_a_metadata_file_works_however_it_was_saved(start_mock, tmp_path):
    text = "<!-- Société -->\n" + entity(entity_id="urn:société")
    declared = '<?xml version="1.0" encoding="{}"?>\n'.format
    files = {
        "plain": text.encode(),
        "windows": (declared("utf-8") + text).replace("\n", "\r\n").encode("utf-8-sig"),
        "utf-16": (declared("utf-16") + text).encode("utf-16"),
        "saved-again": (declared("utf-16") + text).encode(),
        "latin-1": (declared("ISO-8859-1") + text).encode("latin-1"),
        "blank-lines": ("\n\n" + declared("utf-8") + text + "\n\n").encode(),
    }
    for name, content in files.items():
        (tmp_path / f"{name}.xml").write_bytes(content)
    mock = start_mock(
        config="".join(saml.service_provider_toml(name=name, **metadata.only(f"{name}.xml")) for name in files)
    )

    for name in files:
        audience = reading.assertion_in(saml.launch(mock, name)).findtext(".//saml:Audience", namespaces=reading.NS)
        assert audience == "urn:société", name


@pytest.mark.parametrize(
    ("xml", "cause"),
    [
        (entity().replace("SPSSO", "IDPSSO"), "not the identity provider's"),
        (entity([acs("artifact", 0, binding="HTTP-Artifact")]), "no AssertionConsumerService with the HTTP-POST"),
        (entity(keys=[]), "the certificate is missing"),
        ("<!DOCTYPE html><html><body>Sign in</body></html>", "it is a web page"),
        ("This XML file does not appear to have any style information.\n" + entity(), "a browser's view"),
        ("https://app.example/saml/metadata", "it is a URL"),
        (entity(keys=[key(ELLIPTIC)]), "EC (elliptic curve) key"),
        (entity().replace("https://app.example/saml/acs", "javascript:alert(1)"), "starts with http"),
        ("<!DOCTYPE a []>" + entity(), "it has a DTD"),
        ("<a>" * 70 + entity() + "</a>" * 70, "nested more than 64 deep"),
        (entity()[:-9], "not well-formed"),
    ],
    ids=lambda value: "xml" if "<" in value else value,
)
def test_metadata_that_cannot_be_used_is_refused_with_the_cause(mock, xml, cause):
    field, detail = refusal_of(mock, **metadata.only(xml))

    assert field == "metadata"
    assert cause in detail
