"""No route serves a private key, and none reads a file that a request names."""

import http.client
import re
from urllib.parse import urlsplit

import pytest
import requests
from support import saml
from support.faults import problem
from support.oidc import PROVIDERS, Client, decode
from test_guards import guarded_routes

PRIVATE = re.compile(r'PRIVATE KEY|"(d|p|q|dp|dq|qi|k)"\s*:')


def test_no_route_serves_a_private_key(mock):
    saml.register(mock)
    bodies = [requests.get(f"{mock.url}/saml/launch?sp={saml.NAME}", timeout=30).text]
    urls = [url for method, url in guarded_routes(mock) if method == "GET" and not url.endswith("/events")]
    urls += [f"{mock.console_url}/downloads/ca.pem"]
    for provider in PROVIDERS:
        client = Client(mock, provider)
        client.tokens(scenario="key-rotation")
        assert "d" not in decode(client.tokens(scenario="embedded-jwk")["id_token"])[0]["jwk"]
        urls += [client.info[name] for name in ["jwks_uri", "discovery_url"] if name in client.info]
    bodies += [mock.http.get(url).text for url in urls]

    assert [body[:200] for body in bodies if PRIVATE.search(body)] == []
    stored = "".join(path.read_text() for path in (mock.folder / ".mockidp").rglob("*.json"))
    secrets = re.findall(r'"(?:private_key|secret)": *"([^"]+)"', stored)
    assert len(secrets) > len(PROVIDERS)
    assert [body[:200] for body in bodies for secret in secrets if secret in re.sub(r"\s|\\n", "", body)] == []


@pytest.mark.parametrize(
    "path",
    [
        "/assets/../{file}",
        "/assets/..%2F{file}",
        "/assets/%2e%2e/%2e%2e/{file}",
        "/assets/..\\{file}",
        "/assets/{folder}/{file}",
        "/downloads/../{file}",
        "/downloads/candescent/..%2F..%2F{file}",
        "/control/v1/scenarios/..%2F{file}",
        "/{file}",
    ],
)
def test_a_path_in_a_url_reaches_no_file(mock, path):
    (mock.folder / "private.css").write_text("not for the network")
    for url in [mock.url, mock.console_url]:
        # Unlike `requests`, this sends the dots as they are.
        connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=30)
        connection.request("GET", path.format(file="private.css", folder=mock.folder))
        answer = connection.getresponse()
        assert (answer.status, b"not for the network" in answer.read()) == (404, False)
        connection.close()


@pytest.mark.parametrize("field", ["certificate", "metadata"])
def test_a_service_provider_from_the_api_cannot_name_a_file(mock, field):
    path = mock.folder / "sp.pem"
    body = saml.service_provider(certificate=str(path)) if field == "certificate" else {"metadata": str(path)}

    def refusal():
        return problem(mock.request("PUT", f"service-providers/{saml.NAME}", json=body))

    path.unlink(missing_ok=True)
    without_the_file = refusal()
    path.write_text(saml.key_pair().certificate)
    assert refusal() == without_the_file
    assert without_the_file["field"] == field


def test_the_toolkits_login_cannot_name_a_file(mock):
    path = mock.folder / "sp.pem"
    path.write_text(saml.key_pair().certificate)
    attributes = {"firstName": "A", "lastName": "B", "memberId": "1", "email": "a@example.com"}
    body = {"acsUrl": f"{mock.url}/api/health", "publicCertificate": str(path), "attributes": attributes}
    assert requests.post(f"{mock.url}/api/saml/login", json=body, timeout=30).status_code == 422


@pytest.mark.parametrize("field", ["ca_cert", "junit", "html", "json"])
def test_a_check_from_the_api_cannot_name_a_file(mock, field):
    own = f"{mock.url}/api/health"
    answer = mock.request("POST", "checks", json={"login_url": own, "probe_url": own, field: "report.out"})
    assert problem(answer)["field"] == field


def test_a_scenario_cannot_be_named_or_included_by_path(mock):
    (mock.folder / "local.toml").write_text('[[faults]]\nat = "code"\nage = 1\n')
    for name in ["local", "./local.toml", str(mock.folder / "local.toml")]:
        assert Client(mock).authorize(scenario=name).answer.json()["error"] == "unknown_scenario"
        refusal = problem(mock.request("POST", "armed", json={"scenario": {"include": [name]}}))
        assert "unknown scenario" in refusal["detail"]
