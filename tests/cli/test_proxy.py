"""The proxy of `mockidp run --proxy`. Each client here is given the proxy by name, so none looks up a vendor's host."""

import http.client
import json
import socket
import ssl
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import requests
from cryptography import x509
from support.mock import BINARY, environment, free_port, run
from support.tools import need

MOCK = ["--port", "0", "--console-port", "0", "--seed", "tests"]
DISCOVERY = "/.well-known/openid-configuration"
CONFIG = """
[[institutions]]
id = "first"
domain = "online.first-bank.example"

[providers.own]
extends = "standard"
hosts = ["id.own.example", "id.localhost", "controller.sandbox.myoneid.co.uk"]
"""


class Proxy:
    def __init__(self, variables):
        self.variables = variables
        self.address = urlsplit(variables["HTTPS_PROXY"])
        assert self.address.hostname == "127.0.0.1"

    def get(self, url):
        with requests.Session() as session:
            session.trust_env = False
            proxies, roots = {"https": self.address.geturl()}, self.variables["REQUESTS_CA_BUNDLE"]
            return session.get(url, proxies=proxies, verify=roots, timeout=30)

    def connection(self):
        return http.client.HTTPConnection(self.address.hostname, self.address.port, timeout=30)


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proxy")
    (folder / "mockidp.toml").write_text(CONFIG)
    flags = ["--proxy", "--provider", "credicorp", "--allow-outbound", "127.0.0.1", "--quiet"]
    code = "import json, os; print(json.dumps(dict(os.environ)), flush=True); input()"
    command = [BINARY, "run", *MOCK, *flags, "--", sys.executable, "-c", code]
    variables = environment({"NO_PROXY": "*", "JAVA_TOOL_OPTIONS": "-Xmx64m"})
    with subprocess.Popen(command, cwd=folder, env=variables, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield Proxy(json.loads(process.stdout.readline()))
        process.communicate(b"\n", timeout=30)


@pytest.mark.parametrize(
    ("host", "algorithm"),
    [
        ("sso.credicorp.co.uk", "ES256"),
        ("controller.myoneid.co.uk", "PS256"),
        ("id.own.example", "RS256"),
        ("controller.sandbox.myoneid.co.uk", "RS256"),
    ],
)
def test_each_host_answers_as_its_provider_with_its_own_issuer(proxy, host, algorithm):
    metadata = proxy.get(f"https://{host}{DISCOVERY}").json()
    assert (metadata["issuer"], metadata["token_endpoint"]) == (f"https://{host}", f"https://{host}/token")
    assert metadata["id_token_signing_alg_values_supported"] == [algorithm]


def test_the_variables_have_productions_urls_and_keep_the_users_java_options(proxy):
    assert proxy.variables["OIDC_ISSUER"] == "https://sso.credicorp.co.uk"
    assert proxy.variables["JAVA_TOOL_OPTIONS"].startswith("-Xmx64m -Dhttps.proxyHost=127.0.0.1 ")


def test_curl_needs_nothing_but_the_variables_even_for_a_name_under_localhost(proxy):
    command = [need("curl"), "--silent", "--show-error", f"https://id.localhost{DISCOVERY}"]
    assert json.loads(subprocess.check_output(command, env=proxy.variables))["issuer"] == "https://id.localhost"


def test_node_trusts_the_proxy(proxy):
    script = """
    const { hostname, port } = new URL(process.env.HTTPS_PROXY);
    require("http").request({ hostname, port, method: "CONNECT", path: "id.own.example:443" })
      .on("connect", (_, socket) => require("tls").connect({ socket, servername: "id.own.example" }, () => process.exit(7)))
      .end();
    """
    direct = {name: value for name, value in proxy.variables.items() if name != "NODE_USE_ENV_PROXY"}
    assert subprocess.run([need("node"), "-e", script], env=direct, check=False).returncode == 7


def test_a_whole_url_is_answered_without_a_tunnel_but_only_for_the_mocks_names(proxy):
    connection = proxy.connection()
    connection.request("GET", f"https://id.own.example{DISCOVERY}")
    assert json.load(connection.getresponse())["issuer"] == "https://id.own.example"
    connection.request("GET", f"https://other.invalid{DISCOVERY}")
    assert connection.getresponse().status == 403


def test_another_host_is_refused_by_name(proxy):
    with pytest.raises(requests.exceptions.ProxyError, match=r"403 .* refused api\.other\.invalid"):
        proxy.get("https://api.other.invalid/")
    info = requests.get(f"{proxy.variables['MOCKIDP_SERVER']}/control/v1/info", timeout=30).json()
    assert "api.other.invalid" in info["proxy"]["refused"]


@pytest.mark.parametrize("host", ["127.0.0.1", "app.localhost"])
def test_an_allowed_host_gets_a_plain_tunnel(proxy, host):
    connection = proxy.connection()
    connection.set_tunnel(host, urlsplit(proxy.variables["MOCKIDP_URL"]).port)
    connection.request("GET", "/api/health")
    assert json.load(connection.getresponse())["status"] == "ok"


def test_the_ca_can_vouch_for_the_proxys_names_alone(proxy):
    folder = Path(proxy.variables["MOCKIDP_EXPORT"])
    authority = x509.load_pem_x509_certificate((folder / "ca.pem").read_bytes())
    constraints = authority.extensions.get_extension_for_class(x509.NameConstraints).value
    with socket.create_connection((proxy.address.hostname, proxy.address.port), timeout=30) as plain:
        context = ssl.create_default_context(cafile=folder / "ca.pem")
        with context.wrap_socket(plain, server_hostname="online.first-bank.example") as secure:
            served = {name for _, name in secure.getpeercert()["subjectAltName"]}
    assert {name.value for name in constraints.permitted_subtrees} == served
    assert {str(network.value) for network in constraints.excluded_subtrees} == {"0.0.0.0/0", "::/0"}
    assert not any(b"PRIVATE KEY" in path.read_bytes() for path in folder.rglob("*") if path.is_file())


def test_the_providers_port_is_no_proxy(proxy):
    port = urlsplit(proxy.variables["MOCKIDP_URL"]).port
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    connection.set_tunnel("127.0.0.1", port)
    with pytest.raises(OSError, match="Tunnel connection failed"):
        connection.connect()


def test_a_command_that_never_uses_the_proxy_is_warned_of(tmp_path):
    done = run("run", *MOCK, "--proxy", "--", "true", cwd=tmp_path)
    assert done.returncode == 0
    assert "No request for a provider came through the proxy" in done.stderr


def test_a_check_refuses_a_proxy_that_no_app_could_get(tmp_path, shared_mock):
    app = f"http://127.0.0.1:{free_port()}"
    check = ["check", "--proxy", "--login-url", app, "--probe-url", app, "--server", shared_mock.console_url]
    assert "Give --app too" in run(*check, cwd=tmp_path).stderr
    assert "has no proxy" in run(*check, "--app", "touch started", cwd=tmp_path).stderr
    assert not (tmp_path / "started").exists()
