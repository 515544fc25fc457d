"""A script that was written for Candescent's SAML toolkit, and the reports of both toolkits."""

import base64
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import pytest
import requests
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from lxml import etree
from onelogin.saml2.response import OneLogin_Saml2_Response
from onelogin.saml2.settings import OneLogin_Saml2_Settings
from support.apps import App
from support.mock import free_port
from support.saml import key_pair, start_app

ATTRIBUTES = {"firstName": "Zoë", "lastName": "<Example>", "memberId": "M1001", "email": "zoe@example.com"}


class Acs(BaseHTTPRequestHandler):
    """Records each post, and answers with the status that its path names."""

    def do_POST(self):
        url, body = urlsplit(self.path), self.rfile.read(int(self.headers["Content-Length"])).decode()
        self.server.posts.append({"query": dict(parse_qsl(url.query)), "form": dict(parse_qsl(body))})
        self.send_response(int(url.path[1:]))
        self.send_header("Location", "/200")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def acs():
    with HTTPServer(("127.0.0.1", 0), Acs) as server:
        server.posts, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def login(mock, url, **fields):
    body = {"acsUrl": url, "publicCertificate": key_pair().certificate, "attributes": ATTRIBUTES} | fields
    return requests.post(f"{mock.url}/api/saml/login", json=body, timeout=30)


def accepted(mock, encoded, url, *, issuer, audience):
    """The response, once python3-saml has found it signed twice, encrypted and addressed as given."""
    certificate = mock.download("saml/certificate.pem").text
    settings = {
        "sp": {
            "entityId": audience,
            "assertionConsumerService": {"url": url},
            "privateKey": key_pair().key,
            "x509cert": key_pair().certificate,
        },
        "idp": {"entityId": issuer, "singleSignOnService": {"url": "https://idp.example"}, "x509cert": certificate},
        "security": {"wantMessagesSigned": True, "wantAssertionsSigned": True, "wantAssertionsEncrypted": True},
    }
    response = OneLogin_Saml2_Response(OneLogin_Saml2_Settings(settings), encoded)
    assert response.is_valid(
        {"http_host": urlsplit(url).netloc, "script_name": urlsplit(url).path}, raise_exceptions=True
    )
    return response


def test_login_posts_productions_response_as_a_form(mock, acs):
    url = f"{acs.url}/200"
    answer = login(mock, url)
    body = answer.json()
    plain = etree.fromstring(body.pop("xml"))
    assert (answer.status_code, body) == (
        201,
        {"success": True, "acsUrl": url, "publicCertificate": key_pair().certificate},
    )
    (post,) = acs.posts
    assert post["query"] == {}
    response = accepted(mock, post["form"]["SAMLResponse"], url, issuer="urn:mockidp:saml", audience=url)
    assert response.get_nameid() == plain.findtext(".//{*}NameID") == "M1001"
    assert {"FI_ID", "USER_ID", "USER_ACCOUNTS", "KEEP_ALIVE_URL"} <= set(response.get_attributes())
    assert mock.flow(answer)["outcome"] == "completed"


def test_with_the_flag_login_copies_the_toolkit(start_mock, acs):
    mock, url = start_mock("--toolkit-compat"), f"{acs.url}/200"
    assert login(mock, url).status_code == 201
    (post,) = acs.posts
    assert post["form"] == {}
    encoded = post["query"]["SAMLResponse"]
    response = accepted(mock, encoded, url, issuer="Candescent", audience="zoe@example.com")
    assert response.get_nameid() == "M1001"
    assert response.get_attributes() == {name: [value] for name, value in ATTRIBUTES.items()}
    assert b"xmlenc#aes256-cbc" in base64.b64decode(encoded)


def test_a_redirect_from_the_acs_is_a_success_and_is_not_followed(mock, acs):
    assert login(mock, f"{acs.url}/307").status_code == 201
    assert len(acs.posts) == 1


def test_each_failure_has_its_own_status(mock, acs):
    failures = [
        (login(mock, f"{acs.url}/200", publicCertificate="nonsense"), 422, "it is not a certificate"),
        (login(mock, f"{acs.url}/200", publicCertificate=key_pair().key), 422, "it is a private key"),
        (login(mock, f"{acs.url}/200", attributes={"email": "\x01"}), 400, "XML cannot carry"),
        (login(mock, "not a URL"), 400, "acsUrl"),
        (login(mock, f"http://127.0.0.1:{free_port()}/acs"), 502, "the ACS did not answer"),
        (login(mock, f"{acs.url}/418"), 418, "the ACS answered 418"),
    ]
    for answer, status, words in failures:
        assert (answer.status_code, answer.json()["success"]) == (status, False)
        assert words in answer.json()["message"]
    assert len(acs.posts) == 1


def test_the_acs_url_is_saved_and_published(mock, acs):
    def get(path):
        return requests.get(f"{mock.url}/api/{path}", timeout=30)

    assert list(get("saml/saml-setting").json()) == ["message"]
    login(mock, f"{acs.url}/200")
    assert get("saml/saml-setting").json()["samlSetting"] == {"acsUrl": f"{acs.url}/200"}
    published = get("publish-config")
    assert published.headers["Content-Disposition"] == 'attachment; filename="samlConfig.json"'
    assert list(published.json()) == ["frontendPort", "backendPort", "acsUrl"]


def test_the_public_key_is_the_bare_key_of_the_signing_certificate(mock):
    answer = requests.get(f"{mock.url}/api/public-key", timeout=30)
    assert answer.headers["Content-Disposition"] == 'attachment; filename="public.pem"'
    certificate = x509.load_pem_x509_certificate(mock.download("saml/certificate.pem").content)
    assert serialization.load_pem_public_key(answer.content) == certificate.public_key()


def e2e_results(mock):
    """Whether each test case that ran passed, by the archive's JUnit file."""
    answer = requests.post(f"{mock.url}/api/e2e-test", timeout=120)
    assert answer.headers["Content-Disposition"] == 'attachment; filename="e2e-reports.zip"'
    with zipfile.ZipFile(io.BytesIO(answer.content)) as archive:
        assert archive.namelist() == ["e2e-report.html", "jest-e2e.xml"]
        assert archive.read("e2e-report.html").lower().startswith(b"<!doctype html>")
        cases = etree.fromstring(archive.read("jest-e2e.xml")).iter("testcase")
    return {case.get("name"): not case.xpath("failure|error") for case in cases if not case.xpath("skipped")}


def test_the_e2e_report_is_a_real_run_against_the_saml_app(mock, tmp_path):
    with start_app(mock, tmp_path) as app:
        assert login(mock, f"{app.url}/saml/acs").status_code == 201
        results = e2e_results(mock)
    assert results["saml-signature-wrapping"]
    assert all(results.values())


def test_the_e2e_report_is_a_real_run_against_the_oidc_app_and_fails_when_that_is_down(start_mock, tmp_path):
    mock = start_mock(config='[check]\nonly = ["bad-*"]\n')
    with App("flask-oidc/app.py", tmp_path, env={"MOCKIDP_EXPORT": mock.export()}) as app:
        setting = {"initUrl": f"{app.url}/login", "callbackHost": f"{app.url}/callback"}
        requests.post(f"{mock.url}/api/auth/auth-setting", json=setting, timeout=30).raise_for_status()
        results = e2e_results(mock)
    assert [results[name] for name in ("bad-nonce", "bad-signature", "bad-state")] == [True] * 3
    assert list(e2e_results(mock).values()) == [False]
