"""A SAML app in which each protection can be turned off alone. It is a test subject: do not copy it.

    SAML_SETTINGS=FOLDER SAML_KEY=sp.key python saml_app.py

/OFF/acs and /OFF/dashboard are the app without the protection OFF, or with all for `nothing`. Register a service
provider with that ACS URL. The variables are those of the Flask SAML example.
"""

import base64
import json
import os
import secrets
import time
from datetime import datetime
from pathlib import Path
from typing import Any

import xmlsec
from flask import Flask, abort, request, session
from flask.typing import ResponseReturnValue
from lxml import etree

Element = Any

PROTECTIONS = {
    "signature": "A signature is there, and is sound.",
    "certificate": "The key is the provider's, whatever certificate the message carries.",
    "one-assertion": "There is one assertion, so the one that is read is the one that is signed.",
    "encryption": "The assertion is encrypted.",
    "status": "The status is Success.",
    "issuer": "The issuer is the provider.",
    "destination": "The response is addressed to this ACS.",
    "recipient": "The subject confirmation names this ACS.",
    "audience": "The audience is this app.",
    "expiry": "The assertion has not expired.",
    "not-before": "The assertion is valid already.",
    "name-id": "The subject has a NameID.",
    "replay": "An assertion is taken once.",
    "no-accounts": "A customer with no accounts can sign in.",
}
NAMESPACES = {
    "p": "urn:oasis:names:tc:SAML:2.0:protocol",
    "a": "urn:oasis:names:tc:SAML:2.0:assertion",
    "ds": "http://www.w3.org/2000/09/xmldsig#",
    "e": "http://www.w3.org/2001/04/xmlenc#",
}
LEEWAY_SECONDS = 60
SETTINGS = json.loads((Path(os.environ["SAML_SETTINGS"]) / "settings.json").read_text(encoding="utf-8"))
OWN_KEYS = xmlsec.KeysManager()
OWN_KEYS.add_key(xmlsec.Key.from_file(os.environ["SAML_KEY"], xmlsec.constants.KeyDataFormatPem))

app = Flask(__name__)
app.secret_key = secrets.token_bytes(32)
used_assertions: set[str] = set()


class RefusedError(Exception):
    """Names the protection that refused."""


def find(element: Element, path: str) -> list[Element]:
    return list(element.xpath(path, namespaces=NAMESPACES))


def text(element: Element, path: str) -> str:
    return str(element.xpath(f"string({path})", namespaces=NAMESPACES))


def moment(element: Element, path: str) -> float:
    return datetime.fromisoformat(text(element, path)).timestamp()


def parse(xml: bytes) -> Element:
    return etree.fromstring(xml, etree.XMLParser(resolve_entities=False))


def decrypt(data: Element) -> Element:
    """The assertion, as a document of its own."""
    return parse(etree.tostring(xmlsec.EncryptionContext(OWN_KEYS).decrypt(parse(etree.tostring(data)))))


def is_sound(signature: Element, off: str) -> bool:
    carried = text(signature, "ds:KeyInfo//ds:X509Certificate")
    certificate = base64.b64decode(carried if off == "certificate" else SETTINGS["idp"]["x509cert"])
    context = xmlsec.SignatureContext()
    context.key = xmlsec.Key.from_memory(certificate, xmlsec.constants.KeyDataFormatCertDer)
    try:
        xmlsec.tree.add_ids(signature.getroottree().getroot(), ["ID"])
        context.verify(signature)
    except xmlsec.Error:
        return False
    return True


def check(response: Element, off: str) -> None:
    decrypted = [decrypt(data) for data in find(response, "//a:EncryptedAssertion/e:EncryptedData")]
    documents = [response, *decrypted]
    assertions = [each for document in documents for each in find(document, "//a:Assertion")]
    signatures = [each for document in documents for each in find(document, "//ds:Signature")]
    if not assertions:
        raise RefusedError("no assertion")
    assertion, now = assertions[0], time.time()
    holds = {
        "signature": any(is_sound(signature, off) for signature in signatures),
        "one-assertion": len(assertions) == 1,
        "encryption": not find(response, "//a:Assertion"),
        "status": text(response, "p:Status/p:StatusCode/@Value").endswith(":Success"),
        "issuer": text(response, "a:Issuer") == text(assertion, "a:Issuer") == SETTINGS["idp"]["entityId"],
        "destination": response.get("Destination") == request.base_url,
        "recipient": text(assertion, "a:Subject//a:SubjectConfirmationData/@Recipient") == request.base_url,
        "audience": text(assertion, "a:Conditions//a:Audience") == SETTINGS["sp"]["entityId"],
        "expiry": moment(assertion, "a:Conditions/@NotOnOrAfter") > now - LEEWAY_SECONDS,
        "not-before": moment(assertion, "a:Conditions/@NotBefore") < now + LEEWAY_SECONDS,
        "name-id": text(assertion, "a:Subject/a:NameID"),
        "replay": assertion.get("ID") not in used_assertions,
        "has accounts": off != "no-accounts" or "nickname" in text(assertion, ".//a:Attribute[@Name='USER_ACCOUNTS']"),
    }
    broken = [protection for protection, held in holds.items() if not held and protection != off]
    if broken:
        raise RefusedError(", ".join(broken))
    used_assertions.add(assertion.get("ID"))


@app.post("/<off>/acs")
def acs(off: str) -> ResponseReturnValue:
    if off not in {"nothing", *PROTECTIONS}:
        abort(404)
    try:
        check(parse(base64.b64decode(request.form["SAMLResponse"])), off)
    except (RefusedError, ValueError, etree.XMLSyntaxError, xmlsec.Error) as error:
        return f"Refused: {error}", 401, {"Content-Type": "text/plain"}
    session["signed_in"] = off
    return "Welcome"


@app.get("/<off>/dashboard")
def dashboard(off: str) -> ResponseReturnValue:
    return "Signed in" if session.get("signed_in") == off else ("Signed out", 401)


if __name__ == "__main__":
    # The key store of xmlsec is not made to be shared between threads.
    app.run(port=int(os.environ.get("PORT", "3000")), threaded=False)
