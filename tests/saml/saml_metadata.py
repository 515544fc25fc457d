"""Writes service providers' metadata."""

from saml_reading import NS
from support import saml


def acs(name, index, default=None, binding="HTTP-POST"):
    flag = "" if default is None else f' isDefault="{default}"'
    return (
        f'<md:AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:{binding}" '
        f'Location="https://app.example/{name}" index="{index}"{flag}/>'
    )


def key(pair, use=None):
    stated = f' use="{use}"' if use else ""
    return (
        f'<md:KeyDescriptor{stated}><KeyInfo xmlns="{NS["ds"]}"><X509Data>'
        f"<X509Certificate>\n{pair.base64}\n</X509Certificate></X509Data></KeyInfo></md:KeyDescriptor>"
    )


def entity(endpoints=None, keys=None, entity_id=saml.ENTITY_ID, role=""):
    content = "\n".join([*([key(saml.key_pair())] if keys is None else keys), *(endpoints or [acs("saml/acs", 1)])])
    return (
        f'<md:EntityDescriptor xmlns:md="{NS["md"]}" entityID="{entity_id}">\n'
        f'<md:SPSSODescriptor protocolSupportEnumeration="{NS["samlp"]}" {role}>\n{content}\n</md:SPSSODescriptor>\n'
        "</md:EntityDescriptor>\n"
    )


def entities(*members):
    return f'<EntitiesDescriptor xmlns="{NS["md"]}">{"".join(members)}</EntitiesDescriptor>'


def only(metadata, **fields):
    """The fields of a service provider that its metadata describes."""
    return {"entity_id": None, "acs_url": None, "certificate": None, "metadata": metadata} | fields
