"""Plays a partner and a browser in a SAML sign-in."""

import base64
import datetime
import functools
import json
from dataclasses import dataclass
from pathlib import Path

import requests
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from lxml import html

from support.apps import App
from support.mock import free_port

NAME = "my-app"
ENTITY_ID = "https://app.example/saml/metadata"
ACS_URL = "https://app.example/saml/acs"


@dataclass(frozen=True)
class KeyPair:
    """A private key and its certificate, both as PEM text."""

    key: str
    certificate: str

    @property
    def base64(self):
        """The certificate as XML carries it."""
        return "".join(self.certificate.splitlines()[1:-1])


def make_key_pair(key=None, *, name="app.example", days=(-1, 365), issuer=None):
    """`days` is when the certificate starts and ends, counted from now. With no `issuer` pair it is self-signed."""
    key = key or rsa.generate_private_key(65537, 2048)
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    signer, signer_name = key, subject
    if issuer:
        signer = serialization.load_pem_private_key(issuer.key.encode(), None)
        signer_name = x509.load_pem_x509_certificate(issuer.certificate.encode()).subject
    start, end = (datetime.datetime.now(datetime.UTC) + datetime.timedelta(days=count) for count in days)
    builder = x509.CertificateBuilder(signer_name, subject, key.public_key(), x509.random_serial_number(), start, end)
    pem = serialization.Encoding.PEM
    return KeyPair(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()).decode(),
        builder.sign(signer, hashes.SHA256()).public_bytes(pem).decode(),
    )


@functools.cache
def key_pair(name="app.example"):
    """The same pair for each name, throughout a test run. The default is the service provider's."""
    return make_key_pair(name=name)


def service_provider(**fields):
    """A service provider in the config's shape. A field set to None is left out."""
    usual = {"name": NAME, "entity_id": ENTITY_ID, "acs_url": ACS_URL, "certificate": key_pair().certificate}
    return {name: value for name, value in (usual | fields).items() if value is not None}


def service_provider_toml(**fields):
    """The same as a table of the config file. Each field must be text or a boolean."""
    lines = (
        f"{name} = {json.dumps(value, ensure_ascii=False)}\n" for name, value in service_provider(**fields).items()
    )
    return "[[service_providers]]\n" + "".join(lines)


def register(mock, **fields):
    """Adds a service provider to a running mock, until its next reset."""
    body = service_provider(**fields)
    mock.control("PUT", f"service-providers/{body['name']}", body)


@dataclass(frozen=True)
class Form:
    """The page that posts itself to the ACS."""

    answer: requests.Response
    action: str
    fields: dict

    @property
    def xml(self):
        return base64.b64decode(self.fields["SAMLResponse"])

    def submit(self, browser=requests):
        return browser.post(self.action, data=self.fields, timeout=30)


def read_form(answer):
    assert answer.status_code == 200, answer.text
    (form,) = html.fromstring(answer.text).forms
    assert form.method == "POST"
    return Form(answer, form.action, dict(form.form_values()))


def request_launch(mock, sp=NAME, scenario=None, browser=requests, **params):
    """The raw answer to a launch. `params` are `user`, `fi` and `RelayState`."""
    return browser.get(f"{mock.url}/saml/launch", params={"sp": sp, "mockidp_scenario": scenario} | params, timeout=30)


def launch(mock, sp=NAME, scenario=None, browser=requests, **params):
    return read_form(request_launch(mock, sp, scenario, browser, **params))


def start_app(mock, folder, program="flask-saml/app.py", *args, name=NAME, host="127.0.0.1", env=None, **fields):
    """Registers a service provider on a free port, and starts an example app as that one.

    with start_app(mock, tmp_path) as app:
        browser = requests.Session()
        assert launch(mock).submit(browser).url == f"{app.url}/dashboard"
    """
    port = free_port()
    register(mock, name=name, acs_url=f"http://{host}:{port}/saml/acs", **fields)
    settings = Path(folder) / f"saml-{name}"
    settings.mkdir(exist_ok=True)
    (settings / "settings.json").write_bytes(mock.download(f"saml/settings.json?sp={name}").content)
    (settings / "sp.key").write_text(key_pair().key, encoding="ascii")
    variables = {"SAML_SETTINGS": settings, "SAML_KEY": settings / "sp.key"} | (env or {})
    return App(program, folder, *args, env=variables, port=port)
