"""Reads a response with lxml and libxmlsec, which share no code with the mock."""

import base64
import copy
import functools
import json
import os
from datetime import UTC, datetime
from pathlib import Path
from urllib.parse import urlsplit

import onelogin.saml2
import xmlsec
from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding
from lxml import etree
from onelogin.saml2.auth import OneLogin_Saml2_Auth
from support import saml

NS = {
    "samlp": "urn:oasis:names:tc:SAML:2.0:protocol",
    "saml": "urn:oasis:names:tc:SAML:2.0:assertion",
    "md": "urn:oasis:names:tc:SAML:2.0:metadata",
    "ds": "http://www.w3.org/2000/09/xmldsig#",
    "xenc": "http://www.w3.org/2001/04/xmlenc#",
    "ns7": "http://schema.intuit.com/domain/banking/account/v2",
}
# libxmlsec reads the system's root certificates for each message, which is most of its time. None is needed here.
NO_ROOTS = {"SSL_CERT_FILE": os.devnull}
PARSER = etree.XMLParser(strip_cdata=False, resolve_entities=False)


def parse(xml):
    return etree.fromstring(xml, PARSER)


@functools.cache
def schema(name):
    """The OASIS schema for `protocol`, `assertion` or `metadata`."""
    return etree.XMLSchema(file=str(Path(onelogin.saml2.__file__).parent / f"schemas/saml-schema-{name}-2.0.xsd"))


def local_name(element):
    return etree.QName(element).localname


def algorithm(element, path):
    """The end of an algorithm's URI, such as `rsa-sha256`."""
    return element.find(path, NS).get("Algorithm").split("#")[1]


@functools.cache
def own_keys():
    manager = xmlsec.KeysManager()
    manager.add_key(xmlsec.Key.from_memory(saml.key_pair().key, xmlsec.KeyFormat.PEM))
    return manager


def decrypt(encrypted_assertion):
    """The assertion as a document of its own, as it was written."""
    data = copy.deepcopy(encrypted_assertion.find("xenc:EncryptedData", NS))
    # With no type, the plain text comes back as bytes.
    del data.attrib["Type"]
    return parse(xmlsec.EncryptionContext(own_keys()).decrypt(data))


def assertions(response):
    found = response.xpath("saml:Assertion | saml:EncryptedAssertion", namespaces=NS)
    return [decrypt(each) if local_name(each) == "EncryptedAssertion" else copy.deepcopy(each) for each in found]


def assertion_in(form):
    (assertion,) = assertions(parse(form.xml))
    return assertion


def attributes(assertion):
    found = assertion.findall("saml:AttributeStatement/saml:Attribute", NS)
    return {attribute.get("Name"): attribute.xpath("string(saml:AttributeValue)", namespaces=NS) for attribute in found}


def attributes_in(form):
    return attributes(assertion_in(form))


def accounts(document):
    """The nickname and the displayed number of each account in `USER_ACCOUNTS`."""
    paths = ["ns7:nickname", "ns7:accountnumber/ns7:displayvalue"]
    return [tuple(account.findtext(path, namespaces=NS) for path in paths) for account in parse(document)]


def bank_certificate(mock):
    return x509.load_pem_x509_certificate(mock.download("saml/certificate.pem").content)


def carried_certificate(element):
    return x509.load_der_x509_certificate(base64.b64decode(element.findtext(".//ds:X509Certificate", namespaces=NS)))


def signature_state(signed, bank):
    """Whether an element's own signature is valid under the bank's certificate, and if not, what is wrong with it."""
    signature = signed.find("ds:Signature", NS)
    if signature is None:
        return "absent"
    if verifies(signature, bank):
        covered = signature.find(".//ds:Reference", NS).get("URI")
        return "valid" if covered == f"#{signed.get('ID')}" else "valid, over another element"
    if verifies(signature, carried_certificate(signature)):
        return "valid, by another key"
    signed_info = etree.tostring(signature.find("ds:SignedInfo", NS), method="c14n", exclusive=True)
    value = base64.b64decode(signature.findtext("ds:SignatureValue", namespaces=NS))
    try:
        bank.public_key().verify(value, signed_info, padding.PKCS1v15(), hashes.SHA256())
    except InvalidSignature:
        return "wrong value"
    return "content changed"


def verifies(signature, certificate):
    xmlsec.tree.add_ids(signature.getroottree().getroot(), ["ID"])
    context = xmlsec.SignatureContext()
    context.key = xmlsec.Key.from_memory(
        certificate.public_bytes(serialization.Encoding.DER), xmlsec.KeyFormat.CERT_DER
    )
    try:
        context.verify(signature)
    except xmlsec.VerificationError:
        return False
    return True


def seconds_from_now(time):
    return (datetime.fromisoformat(time) - datetime.now(UTC)).total_seconds()


def python3_saml_settings(mock, name=saml.NAME):
    """The settings that the mock offers, with the service provider's key."""
    settings = json.loads(mock.download(f"saml/settings.json?sp={name}").content)
    settings["sp"]["privateKey"] = saml.key_pair().key
    return settings


def python3_saml(settings, url=saml.ACS_URL, fields=None):
    """The library, as it is when a request to `url` has just come in."""
    url = urlsplit(url)
    https = "on" if url.scheme == "https" else "off"
    request = {"https": https, "http_host": url.netloc, "script_name": url.path, "post_data": fields or {}}
    return OneLogin_Saml2_Auth(request, settings)


def accepted_by_python3_saml(settings, form, request_id=None):
    auth = python3_saml(settings, form.action, form.fields)
    auth.process_response(request_id)
    assert auth.is_authenticated(), auth.get_last_error_reason()
    return auth
