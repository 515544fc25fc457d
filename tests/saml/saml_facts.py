"""Turns a response into a flat table of everything that it says, so that two can be compared."""

import re
from datetime import UTC, datetime

import saml_reading as reading
import xmlsec
from lxml import etree
from saml_reading import NS, local_name

GONE = "(gone)"
# Each of these is summed up as a whole.
OPAQUE = {"Signature", "Assertion", "EncryptedAssertion", "Extensions", "Advice", "Attribute"}


def facts(form, bank):
    """Ids and the session are masked, and times are in minutes from now."""
    table = {"action": form.action, "fields": list(form.fields)}
    try:
        response = reading.parse(form.xml)
    except etree.XMLSyntaxError:
        return table | {"xml": "not well-formed"}
    table |= {"xml": "well-formed"} | signed_facts(response, "protocol", bank)
    encrypted = response.find("saml:EncryptedAssertion", NS)
    table["encryption"] = "none" if encrypted is None else reading.algorithm(encrypted, "*/xenc:EncryptionMethod")
    try:
        *others, assertion = reading.assertions(response)
    except xmlsec.Error:
        return table | {"encryption": f"{table['encryption']}, to another key"}
    table["earlier assertions"] = [(name_id(other), reading.signature_state(other, bank)) for other in others]
    return table | signed_facts(assertion, "assertion", bank) | attribute_facts(assertion)


def changes(before, after):
    return {name: after.get(name, GONE) for name in before | after if before.get(name, GONE) != after.get(name, GONE)}


def signed_facts(root, schema, bank):
    table = {"schema": reading.schema(schema).validate(root), "signature": reading.signature_state(root, bank)}
    if (signature := root.find("ds:Signature", NS)) is not None:
        table["signed with"] = (
            reading.algorithm(signature, "*/ds:SignatureMethod"),
            describe_certificate(signature, bank),
        )
    table["hides"] = [local_name(each) for each in root.xpath("samlp:Extensions/*/* | saml:Advice/*", namespaces=NS)]
    table["comments in"] = [local_name(comment.getparent()) for comment in root.iter(etree.Comment)]
    table["CDATA in"] = [
        each.get("Name") for each in root.iterfind("*/saml:Attribute", NS) if b"<![CDATA[" in etree.tostring(each)
    ]
    for name, value in values(root, ""):
        assert name not in table, f"{name} is there twice"
        table[name] = value
    return {f"{local_name(root)} {name}": value for name, value in table.items()}


def values(element, name):
    for attribute, value in element.items():
        yield f"{name}@{attribute}", masked(attribute, value)
    children = element.findall("*")
    if not children and (text := element.xpath("string()")):
        yield name, text
    for child in children:
        if local_name(child) not in OPAQUE:
            yield from values(child, f"{name}/{local_name(child)}" if child.tag == element.tag else local_name(child))


def masked(attribute, value):
    if attribute in ("ID", "SessionIndex"):
        return "(an id)"
    return round(reading.seconds_from_now(value) / 60) if re.fullmatch(r"[\d-]{10}T[\d:]{8}Z", value) else value


def attribute_facts(assertion):
    session = assertion.find("saml:AuthnStatement", NS).get("SessionIndex")
    table = {name: text.replace(session, "(the session)") for name, text in reading.attributes(assertion).items()}
    return table | {"USER_ACCOUNTS": reading.accounts(table["USER_ACCOUNTS"])}


def name_id(assertion):
    return assertion.findtext("saml:Subject/saml:NameID", namespaces=NS)


def describe_certificate(signature, bank):
    carried = reading.carried_certificate(signature)
    whose = "the bank's" if carried.public_key() == bank.public_key() else "a stranger's"
    return f"{whose} {'expired ' if carried.not_valid_after_utc < datetime.now(UTC) else ''}certificate"
