"""A SAML app in which each protection can be turned off alone. It is a test subject: do not copy it.

    SAML_SETTINGS=FOLDER SAML_KEY=sp.key python saml_app.py

/OFF/acs and /OFF/dashboard are the app without the protection OFF, or with all for `nothing`. Register a service
provider with that ACS URL. /OFF/login sends an AuthnRequest. The variables are those of the Flask SAML example.
"""

import base64
import json
import os
import secrets
import time
import zlib
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import requests
import xmlsec
from common import LAUNCH_PROTECTIONS, Accounts, make_app
from flask import abort, redirect, request, session, url_for
from flask.typing import ResponseReturnValue
from lxml import etree
from markupsafe import escape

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
    "short-leeway": "Clocks may not differ by an hour.",
    "name-id": "The account is found by USER_ID, and not by a NameID that may be missing.",
    "whole-text": "An id is the whole text of its element, on both sides of a comment.",
    "opaque-id": "A USER_ID need not be a number.",
    "with-fi": "Accounts are found by FI_ID and USER_ID together.",
    "fi-required": "A response with no FI_ID is refused, and not taken for the first institution's.",
    "fi-not-guessed": "Nor is it taken for the second institution's.",
    "fi-not-empty": "Nor is it given an account of no institution. That account would be nobody else's.",
    "several-banks": "Any institution's customer can sign in. An app without this is sound too.",
    "own-account": "Each customer has an account.",
    "launch": "A response that answers no request is taken.",
    "replay": "An assertion is taken once.",
    "no-accounts": "A customer with no accounts can sign in.",
    **LAUNCH_PROTECTIONS,
}
NAMESPACES = {
    "p": "urn:oasis:names:tc:SAML:2.0:protocol",
    "a": "urn:oasis:names:tc:SAML:2.0:assertion",
    "ds": "http://www.w3.org/2000/09/xmldsig#",
    "e": "http://www.w3.org/2001/04/xmlenc#",
}
FALLBACK_INSTITUTIONS = {"fi-required": "DI0001", "fi-not-guessed": "DI0002", "fi-not-empty": ""}
SETTINGS = json.loads((Path(os.environ["SAML_SETTINGS"]) / "settings.json").read_text(encoding="utf-8"))
OWN_KEYS = xmlsec.KeysManager()
OWN_KEYS.add_key(xmlsec.Key.from_file(os.environ["SAML_KEY"], xmlsec.constants.KeyDataFormatPem))

app = make_app(__name__)
accounts = Accounts()
used_assertions: list[str] = []


class RefusedError(Exception):
    """Names the protection that refused."""


def find(element: Element, path: str) -> list[Element]:
    return list(element.xpath(path, namespaces=NAMESPACES))


def text(element: Element, path: str) -> str:
    return str(element.xpath(f"string({path})", namespaces=NAMESPACES))


def moment(element: Element, path: str) -> float:
    """A missing time counts as long ago."""
    return datetime.fromisoformat(text(element, path) or "2000-01-01").timestamp()


def attribute(assertion: Element, name: str, off: str) -> str:
    value = f"a:AttributeStatement/a:Attribute[@Name='{name}']/a:AttributeValue"
    return text(assertion, f"{value}/text()[1]" if off == "whole-text" else value)


class Fetcher(etree.Resolver):  # type: ignore[misc]
    """Fetches what an entity names, as Java's parsers do on their defaults."""

    def resolve(self, url: str, _: str, context: object) -> object:
        requests.get(url, timeout=5)
        return self.resolve_string("", context)


def parse(xml: bytes, off: str = "") -> Element:
    parser = etree.XMLParser(
        resolve_entities={"expands-entities": "internal", "fetches-entities": True}.get(off, False)
    )
    if off == "fetches-entities":
        parser.resolvers.add(Fetcher())
    root = etree.fromstring(xml, parser)
    if root.getroottree().docinfo.doctype and not off.endswith("-entities"):
        raise RefusedError("a DOCTYPE")
    return root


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


def check(response: Element, off: str) -> Element:
    """Returns the assertion that signs the visitor in."""
    # An assertion in its usual place comes before one that is hidden deeper.
    encrypted = [*find(response, "a:EncryptedAssertion"), *find(response, "*//a:EncryptedAssertion")]
    decrypted = [decrypt(find(each, "e:EncryptedData")[0]) for each in encrypted]
    documents = [response, *decrypted]
    assertions = [each for document in documents for each in find(document, "//a:Assertion")]
    signatures = [each for document in documents for each in find(document, "//ds:Signature")]
    if not assertions:
        raise RefusedError("no assertion")
    assertion, now, leeway = assertions[0], time.time(), 3600 if off == "short-leeway" else 60
    answers = response.get("InResponseTo")
    issuers = {text(response, "a:Issuer"), text(assertion, "a:Issuer")}
    audience = text(assertion, "a:Conditions//a:Audience")
    remembered = response.get("ID") if off == "replay-by-response-id" else assertion.get("ID")

    def is_own_address(address: str) -> bool:
        return address == request.base_url or (off == "recipient-by-prefix" and address.startswith(request.base_url))

    holds = {
        "signature": any(is_sound(signature, off) for signature in signatures),
        "one-assertion": len(assertions) == 1,
        "encryption": not find(response, "//a:Assertion"),
        "status": text(response, "p:Status/p:StatusCode/@Value").endswith(":Success"),
        "issuer": issuers == {SETTINGS["idp"]["entityId"]}
        or (off == "issuer-by-prefix" and all(each.startswith(SETTINGS["idp"]["entityId"]) for each in issuers)),
        "destination": is_own_address(response.get("Destination", "")),
        "recipient": is_own_address(text(assertion, "a:Subject//a:SubjectConfirmationData/@Recipient")),
        "audience": audience == SETTINGS["sp"]["entityId"]
        or (off == "audience-by-substring" and SETTINGS["sp"]["entityId"] in audience),
        "expiry": moment(assertion, "a:Conditions/@NotOnOrAfter") > now - leeway,
        "not-before": moment(assertion, "a:Conditions/@NotBefore") < now + leeway,
        "own request": answers is None or answers == session.get("request"),
        "no launch": off != "launch" or answers,
        "a number": off != "opaque-id" or attribute(assertion, "USER_ID", off).isdigit(),
        "has an institution": attribute(assertion, "FI_ID", off) or off in FALLBACK_INSTITUTIONS,
        "the one bank": off != "several-banks" or attribute(assertion, "FI_ID", off) == "DI0001",
        "replay": remembered not in used_assertions[-1 if off == "replay-of-latest" else 0 :],
        "has accounts": off != "no-accounts" or "nickname" in text(assertion, ".//a:Attribute[@Name='USER_ACCOUNTS']"),
    }
    broken = [protection for protection, held in holds.items() if not held and protection != off]
    if broken:
        raise RefusedError(", ".join(broken))
    used_assertions.append(remembered)
    return assertion


def open_account(assertion: Element, off: str) -> int:
    fi_id = attribute(assertion, "FI_ID", off) or FALLBACK_INSTITUTIONS[off]
    user_id = text(assertion, "a:Subject/a:NameID") if off == "name-id" else attribute(assertion, "USER_ID", off)
    key = {"with-fi": (user_id,), "own-account": ()}.get(off, (fi_id, user_id))
    return accounts.open((off, *key), [f"Customer {user_id} of {fi_id}"])


@app.get("/<off>/login")
def login(off: str) -> ResponseReturnValue:
    session["request"] = f"_{secrets.token_hex()}"
    xml = f"""<p:AuthnRequest xmlns:p="{NAMESPACES["p"]}" ID="{session["request"]}" Version="2.0"
        IssueInstant="{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}">
        <Issuer xmlns="{NAMESPACES["a"]}">{SETTINGS["sp"]["entityId"]}</Issuer></p:AuthnRequest>"""
    query = {"SAMLRequest": base64.b64encode(zlib.compress(xml.encode(), wbits=-15)), "RelayState": off}
    return redirect(f"{SETTINGS['idp']['singleSignOnService']['url']}?{urlencode(query)}")


@app.post("/<off>/acs")
def acs(off: str) -> ResponseReturnValue:
    if off not in {"nothing", *PROTECTIONS}:
        abort(404)
    try:
        assertion = check(parse(base64.b64decode(request.form["SAMLResponse"])), off)
    except (RefusedError, ValueError, etree.XMLSyntaxError, xmlsec.Error) as error:
        return f"Refused: {error}", 401, {"Content-Type": "text/plain"}
    session["account"] = open_account(assertion, off)
    return redirect(url_for("dashboard", off=off), 303)


@app.get("/<off>/dashboard")
def dashboard(off: str) -> ResponseReturnValue:
    return accounts.page(session["account"]) if "account" in session else (f"Signed out of {escape(off)}", 401)


if __name__ == "__main__":
    # The key store of xmlsec is not made to be shared between threads.
    app.run(port=int(os.environ.get("PORT", "3000")), threaded=False)
