"""Writes and sends AuthnRequests by hand."""

import base64
import zlib

import requests
import saml_reading as reading
from saml_reading import NS
from support import saml


def authn_request(attributes="", content="", issuer=saml.ENTITY_ID, request_id="_1"):
    return (
        f'<AuthnRequest xmlns="{NS["samlp"]}" ID="{request_id}" Version="2.0" IssueInstant="2026-01-01T00:00:00Z" '
        f'{attributes}><Issuer xmlns="{NS["saml"]}">{issuer}</Issuer>{content}</AuthnRequest>'
    )


def encode(xml, binding):
    data = xml if isinstance(xml, bytes) else xml.encode()
    return base64.b64encode(zlib.compress(data, wbits=-15) if binding == "redirect" else data).decode()


def send(mock, xml, binding="redirect", browser=requests, **params):
    params["SAMLRequest"] = encode(xml, binding)
    url = f"{mock.url}/saml/sso"
    return browser.get(url, params=params) if binding == "redirect" else browser.post(url, data=params)


def status_codes(form):
    return [value.split(":")[-1] for value in reading.parse(form.xml).xpath("//samlp:StatusCode/@Value", namespaces=NS)]
