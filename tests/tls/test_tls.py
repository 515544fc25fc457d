import base64
import ipaddress
import json
import os
import socket
import ssl
import subprocess
from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from cryptography import x509
from playwright.sync_api import Error
from support.chromium import launch
from support.mock import Mock, run
from support.oidc import decode
from support.saml import key_pair
from support.tools import need

AUTHORIZE_HOST, TOKEN_HOST = "www.acme-bank.example", "api.gateway.example"
CONFIG = f"""
[server]
tls = true
tls_name = ["{TOKEN_HOST}"]

[[institutions]]
id = "first"

[[institutions]]
id = "acme"
fi_id = "DI0042"
domain = "{AUTHORIZE_HOST}"

[providers.oneid]
hosts = ["controller.oneid.example"]
"""


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    with Mock(tmp_path_factory.mktemp("tls"), config=CONFIG) as server:
        server.ca = server.folder / "ca.pem"
        server.ca.write_bytes(fetch_ca(server))
        server.port = urlsplit(server.url).port
        yield server


def fetch_ca(mock):
    """The console also answers plain HTTP, since nothing trusts it yet."""
    answer = requests.get(mock.console_url.replace("https:", "http:") + "/downloads/ca.pem", timeout=30)
    assert answer.ok, answer.text
    return answer.content


def handshake(port, name, ca, version=ssl.TLSVersion.TLSv1_3):
    context = ssl.create_default_context(cafile=ca)
    context.verify_flags |= ssl.VERIFY_X509_STRICT
    context.minimum_version = context.maximum_version = version
    with socket.create_connection(("127.0.0.1", port)) as raw, context.wrap_socket(raw, server_hostname=name) as tls:
        return tls.version()


def curl(mock, *args):
    """Whatever the URL's host, this connects to the mock."""
    command = [need("curl"), "-sSf", "--noproxy", "*", "--cacert", mock.ca, "--connect-to", f"::127.0.0.1:{mock.port}"]
    return subprocess.check_output([*command, *args], text=True)


@pytest.mark.parametrize(
    ("version", "name"), [(ssl.TLSVersion.TLSv1_2, "TLSv1.2"), (ssl.TLSVersion.TLSv1_3, "TLSv1.3")]
)
def test_python_accepts_the_chain_for_every_name_on_both_ports(secure, version, name):
    for port in (secure.port, urlsplit(secure.console_url).port):
        for host in ("localhost", "127.0.0.1", "::1", AUTHORIZE_HOST, TOKEN_HOST):
            assert handshake(port, host, secure.ca, version) == name


def test_the_chain_is_refused_for_another_name_and_without_the_ca(secure):
    with pytest.raises(ssl.SSLCertVerificationError, match="Hostname mismatch"):
        handshake(secure.port, "other.example", secure.ca)
    with pytest.raises(ssl.SSLCertVerificationError, match="unable to get local issuer"):
        handshake(secure.port, "localhost", None)


def test_node_accepts_the_chain_only_once_given_the_ca(secure):
    script = "fetch(process.argv[1]).then((r) => r.json()).then((d) => d.issuer, (e) => e.cause.code).then(console.log)"
    command = ["node", "-e", script, f"{secure.url}/standard/.well-known/openid-configuration"]
    outputs = [
        subprocess.check_output(command, env=os.environ | {"NODE_EXTRA_CA_CERTS": ca}, text=True)
        for ca in (str(secure.ca), "")
    ]
    assert outputs == [f"https://localhost:{secure.port}/standard\n", "UNABLE_TO_VERIFY_LEAF_SIGNATURE\n"]


@pytest.mark.system
def test_chromium_accepts_the_chain_only_once_given_the_ca(playwright, secure, tmp_path):
    def visit(home):
        with launch(playwright, env={"HOME": str(home)}) as browser:
            return browser.new_page().goto(f"{secure.url}/api/health").json()["status"]

    def certutil(*args):
        subprocess.run([need("certutil"), "-d", f"sql:{tmp_path}/trusting/.pki/nssdb", *args], check=True)

    (tmp_path / "trusting/.pki/nssdb").mkdir(parents=True)
    certutil("-N", "--empty-password")
    certutil("-A", "-t", "C,,", "-n", "mockidp", "-i", secure.ca)
    assert visit(tmp_path / "trusting") == "ok"
    with pytest.raises(Error, match="ERR_CERT_AUTHORITY_INVALID"):
        visit(tmp_path)


def test_an_app_runs_with_its_production_urls_unchanged(secure):
    info = requests.get(f"{secure.console_url}/control/v1/info", verify=secure.ca, timeout=30).json()["providers"][
        "candescent"
    ]
    query = f"response_type=code&scope=openid&state=s&client_id={info['client_id']}&redirect_uri=https://app.example/cb"
    back = curl(
        secure, "-w", "%{redirect_url}", f"https://{AUTHORIZE_HOST}/usr-engage-olb/beta/v1/tpv-sso-authorize?{query}"
    )
    form = f"grant_type=authorization_code&redirect_uri=https://app.example/cb&code={parse_qs(urlsplit(back).query)['code'][0]}"
    api = f"https://{TOKEN_HOST}/digitalbanking/prd"
    tokens = json.loads(
        curl(secure, "-u", f"{info['client_id']}:{info['client_secret']}", "-d", form, f"{api}/oauth2/v1/token")
    )
    subject = decode(tokens["id_token"])[1]["sub"]
    user = json.loads(curl(secure, "--oauth2-bearer", tokens["access_token"], f"{api}/v1/institution-users/{subject}"))
    assert user["institutionId"] == "DI0042"


def test_a_provider_at_its_own_host_needs_no_base_path(secure):
    document = json.loads(curl(secure, "https://controller.oneid.example/.well-known/openid-configuration"))
    assert (document["issuer"], document["token_endpoint"]) == (
        "https://controller.oneid.example",
        "https://controller.oneid.example/token",
    )


def test_plain_http_to_the_providers_is_told_to_use_https(secure):
    answer = requests.get(f"http://localhost:{secure.port}/standard/.well-known/jwks.json", timeout=30)
    assert (answer.status_code, "serves HTTPS" in answer.text) == (400, True)


def test_the_ca_can_vouch_only_for_its_names(secure):
    extension = x509.load_pem_x509_certificate(secure.ca.read_bytes()).extensions.get_extension_for_class(
        x509.NameConstraints
    )
    networks = map(ipaddress.ip_network, ("127.0.0.1/32", "::1/128"))
    assert extension.critical
    assert {name.value for name in extension.value.permitted_subtrees} == {
        "localhost",
        AUTHORIZE_HOST,
        TOKEN_HOST,
        "controller.oneid.example",
        *networks,
    }


def test_the_ca_is_kept_until_a_name_needs_a_new_one(start_mock, tmp_path):
    first = fetch_ca(start_mock("--tls"))
    assert fetch_ca(start_mock("--tls", "--tls-name=app.localhost")) == first
    wider = start_mock("--tls", "--tls-name=idp")
    (tmp_path / "ca.pem").write_bytes(fetch_ca(wider))
    assert fetch_ca(wider) != first
    assert handshake(urlsplit(wider.url).port, "idp", tmp_path / "ca.pem") == "TLSv1.3"
    wider.stop()
    assert "trust ca.pem again" in wider.log()
    assert fetch_ca(start_mock("--tls")) == first


def test_the_ca_never_comes_from_the_seed(start_mock):
    first, second = (x509.load_pem_x509_certificate(fetch_ca(start_mock("--tls", "--seed=ci"))) for _ in range(2))
    assert first.public_key() != second.public_key()


@pytest.fixture
def own_files(tmp_path):
    for name, text in {
        "own.pem": key_pair().certificate,
        "own.key": key_pair().key,
        "other.key": key_pair("other").key,
    }.items():
        (tmp_path / name).write_text(text, encoding="utf-16", newline="\r\n")


@pytest.mark.usefixtures("own_files")
def test_the_users_own_certificate_is_served(start_mock):
    mock = start_mock("--tls-cert=own.pem", "--tls-key=own.key")
    served = ssl.get_server_certificate(("127.0.0.1", urlsplit(mock.url).port))
    assert ssl.PEM_cert_to_DER_cert(served) == base64.b64decode(key_pair().base64)


@pytest.mark.usefixtures("own_files")
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--tls-cert=own.pem"], "--tls-cert and --tls-key go together"),
        (["--tls-cert=own.pem", "--tls-key=other.key"], "must be the key of the first certificate"),
        (["--tls-cert=own.key", "--tls-key=own.pem"], "own.key holds no certificate"),
    ],
)
def test_a_mistake_with_ones_own_certificate_says_which(tmp_path, flags, words):
    done = run(*flags, "--port=0", "--console-port=0", cwd=tmp_path, timeout=30)
    assert done.returncode == 2
    assert words in done.stderr
