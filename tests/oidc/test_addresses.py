"""An app and a browser that reach the mock by different names still agree on the issuer."""

import socket
from urllib.parse import urlsplit

import pytest
import requests
from support.oidc import DISCOVERABLE, REFRESHING, Client, Form, assert_cause, decode, succeeded

APP = {"Host": "idp:9000"}
BROWSER = {"Host": "localhost:9000"}
FORWARDED = [
    {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "sso.test"},
    {"X-Forwarded-Proto": "https, http", "X-Forwarded-Host": "sso.test, inner:8080"},
    {"Forwarded": 'for=192.0.2.1;proto=https;host="sso.test", for=10.0.0.1;host=inner'},
]


class Tunnel:
    """Sends a request for any advertised URL to the mock's real socket, as DNS or a proxy would."""

    def __init__(self, mock, provider):
        self.mock, self.client = mock, Client(mock, provider)

    def to(self, url):
        return self.mock.url + urlsplit(url).path

    def discover(self, headers):
        return succeeded(requests.get(self.to(self.client.info["discovery_url"]), headers=headers))

    def sign_in(self, metadata, browser, app):
        """The callback's parameters and the ID token's claims."""
        visit = self.client.authorize(url=self.to(metadata["authorization_endpoint"]), headers=browser)
        tokens = succeeded(self.client.redeem(visit, url=self.to(metadata["token_endpoint"]), headers=app))
        return visit.params, decode(tokens["id_token"])[1]


def urls(metadata):
    return {name: url for name, url in metadata.items() if name.endswith(("_endpoint", "_uri"))}


@pytest.mark.parametrize("public", [["--public-url", "http://idp:9000"], []], ids=["both-urls", "browser-url-alone"])
def test_an_app_in_a_container_and_a_browser_on_the_host_see_one_issuer(start_mock, public):
    mock = start_mock("--browser-url", "http://localhost:9000", *public)

    for provider in DISCOVERABLE:
        tunnel, issuer = Tunnel(mock, provider), f"http://idp:9000/{provider}"
        metadata = tunnel.discover(APP)
        params, claims = tunnel.sign_in(metadata, BROWSER, APP)

        assert metadata["issuer"] == claims["iss"] == params.get("iss", issuer) == issuer
        for name, url in urls(metadata).items():
            for_browser = name in ("authorization_endpoint", "end_session_endpoint")
            assert urlsplit(url).netloc == ("localhost:9000" if for_browser else "idp:9000"), name


def test_candescents_hand_over_file_has_the_browsers_authorize_url_and_the_apps_token_url(start_mock):
    mock = start_mock("--public-url", "http://idp:9000", "--browser-url", "http://localhost:9000")

    metadata = mock.download("candescent/metadata.json").json()

    assert metadata["authorization_endpoint"].startswith("http://localhost:9000/")
    assert metadata["token_endpoint"].startswith("http://idp:9000/")


@pytest.mark.parametrize("headers", FORWARDED)
@pytest.mark.parametrize("provider", DISCOVERABLE)
def test_advertised_urls_follow_forwarded_headers(mock, provider, headers):
    tunnel, issuer = Tunnel(mock, provider), f"https://sso.test/{provider}"

    metadata = tunnel.discover(headers)
    params, claims = tunnel.sign_in(metadata, headers, headers)

    assert metadata["issuer"] == claims["iss"] == params.get("iss", issuer) == issuer
    assert all(url.startswith(f"{issuer}/") for url in urls(metadata).values())


def test_behind_a_proxy_the_forwarded_host_picks_the_institution_and_the_cookie_suits_frames(mock):
    headers = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "example-cu.localhost"}

    answer = Client(mock).authorize(headers=headers).answer

    assert mock.flow(answer)["institution"] == "example_cu"
    assert answer.headers["Set-Cookie"].endswith("SameSite=None; Secure")


def test_the_public_url_beats_forwarded_headers(start_mock):
    tunnel = Tunnel(start_mock("--public-url", "https://fixed.test/"), "standard")

    for headers in FORWARDED:
        metadata = tunnel.discover(headers)
        assert metadata["issuer"] == "https://fixed.test/standard"
        assert all(url.startswith("https://fixed.test/standard/") for url in urls(metadata).values())


def test_an_issuer_with_a_trailing_slash_is_kept_exactly(start_mock):
    issuer = "https://issuer.test/tenant/"
    tables = [f'[providers.{name}]\nissuer = "{issuer}"\nbase_path = "/at/{name}/"\n' for name in DISCOVERABLE]
    mock = start_mock(config="".join(tables) + f'[providers.candescent]\nissuer = "{issuer}"')

    assert Client(mock).claims()["iss"] == issuer
    for provider in DISCOVERABLE:
        client = Client(mock, provider)
        metadata = client.discovery()
        assert metadata["issuer"] == client.claims()["iss"] == client.authorize().params.get("iss", issuer) == issuer
        assert not any("//" in urlsplit(url).path for url in urls(metadata).values())


def test_it_answers_at_every_address_that_localhost_can_mean(mock):
    port = urlsplit(mock.url).port

    for host in ["localhost", "127.0.0.1"] + ["[::1]"] * has_ipv6_loopback():
        metadata = succeeded(requests.get(f"http://{host}:{port}/standard/.well-known/openid-configuration"))
        assert metadata["issuer"] == f"http://{host}:{port}/standard"


@pytest.mark.parametrize("provider", REFRESHING)
def test_a_grant_keeps_its_issuer_at_another_address(mock, provider):
    client = Client(mock, provider)

    refreshed = succeeded(client.refresh(client.tokens()["refresh_token"], headers=APP))

    assert client.verify(refreshed["id_token"])["iss"] == client.info["issuer"]


def test_the_response_the_access_token_and_introspection_name_one_issuer(mock):
    client, port = Client(mock, "standard"), urlsplit(mock.url).port
    issuer = f"http://localhost:{port}/standard"

    visit = client.authorize(headers={"Host": f"localhost:{port}"})
    tokens = succeeded(client.redeem(visit, headers={"Host": f"127.0.0.1:{port}"}))
    access_token = succeeded(client.refresh(tokens["refresh_token"], headers=APP))["access_token"]
    status = succeeded(client.post(f"{mock.url}/standard/introspect", token=access_token, headers=APP))

    claims = client.verify(access_token)
    assert {visit.params["iss"], client.verify(tokens["id_token"])["iss"], claims["iss"], status["iss"]} == {issuer}
    assert claims["aud"] == issuer


def test_an_app_that_redeems_under_a_name_of_its_own_gets_that_issuer(mock):
    client = Client(mock, "standard")

    tokens = succeeded(client.redeem(client.authorize(headers=BROWSER), headers=APP))

    assert client.verify(tokens["id_token"])["iss"] == "http://idp:9000/standard"


def test_a_call_can_name_the_address_that_a_mapped_port_gives(mock):
    public = "http://localhost:49153"

    tokens = mock.control("POST", "tokens", {"provider": "standard", "public_url": f"{public}/"})
    info = mock.control("GET", "info", public_url=public)
    refreshed = succeeded(Client(mock, "standard").refresh(tokens["refresh_token"]))

    issuers = {decode(each[name])[1]["iss"] for each in (tokens, refreshed) for name in ("id_token", "access_token")}
    assert issuers == {info["providers"]["standard"]["issuer"]} == {f"{public}/standard"}
    assert info["saml"]["launch_url"].startswith(public)
    for file in ["standard/metadata.json", "standard/.env", "candescent/institutions.json", "saml/metadata.xml"]:
        text = mock.download(f"{file}?public_url={public}").text
        assert (public in text, mock.url in text) == (True, False), file


def test_a_public_url_that_is_none_is_refused_by_name(mock):
    for answer in [
        mock.request("POST", "tokens", json={"public_url": "localhost:1"}),
        mock.request("GET", "info", params={"public_url": "http://localhost:1?a"}),
        requests.get(f"{mock.console_url}/downloads/standard/.env?public_url=1"),
    ]:
        assert (answer.status_code, answer.json()["detail"].startswith("public_url: ")) == (400, True)


@pytest.mark.parametrize(
    ("path", "nearest"),
    [
        ("/standrd/.well-known/openid-configuration", "/standard/.well-known/openid-configuration"),
        ("/OneID/.well-known/openid-configuration", "/oneid/.well-known/openid-configuration"),
        ("/credicorb/.well-known/jwks.json", "/credicorp/.well-known/jwks.json"),
        ("/plad/oauth2/v1/userinfo", "/plaid/oauth2/v1/userinfo"),
        ("/.well-known/oauth-authorization-server/standrd", "/.well-known/oauth-authorization-server/standard"),
    ],
)
def test_a_mistyped_provider_gets_the_nearest_real_url(mock, path, nearest):
    answer = requests.get(mock.url + path)

    assert_cause(mock, answer, "unknown_path", f"nearest: {nearest}")
    assert mock.url + nearest in mock.refusal(answer)["fix"]


def test_only_standard_has_rfc_8414_metadata(mock):
    well_known = "/.well-known/oauth-authorization-server"

    for path in (f"{well_known}/standard", f"/standard{well_known}"):
        assert succeeded(requests.get(mock.url + path)) == Client(mock, "standard").discovery()
    for vendor in ("", "/oneid", "/credicorp", "/plaid"):
        assert requests.get(mock.url + well_known + vendor).status_code == 404


@pytest.mark.parametrize("kept", ["", "/api"], ids=["stripped", "kept"])
def test_a_public_urls_path_may_be_spelled_like_one_of_the_mocks(start_mock, kept):
    mock = start_mock("--strict", "--public-url", "https://sso.test/api")
    client, base, host = Client(mock), mock.url + kept, {"Host": "sso.test"}

    visit = client.authorize(url=f"{base}/api/auth/authorize", headers=host)
    answer = client.redeem(visit, url=f"{base}/api/auth/token", headers=host)

    assert mock.flow(answer)["steps"][-1]["request"]["url"] == "https://sso.test/api/api/auth/token"
    assert answer.ok
    for path in ["/api/health", "/api/client", "/standard/.well-known/jwks.json"]:
        assert requests.get(base + path, headers=host).ok
    assert requests.get(f"{mock.url}/.well-known/oauth-authorization-server{kept}/standard", headers=host).ok


@pytest.mark.parametrize(("authorize", "action"), [("/authorize", "/idp/plain/sign-in"), ("/sign-in", "/sign-in")])
def test_the_sign_in_form_posts_under_the_base_path_unless_that_is_taken(start_mock, authorize, action):
    config = f'[providers.standard]\nbase_path = "/idp/plain"\npaths.authorize = "{authorize}"'
    mock = start_mock("--login", "page", config=config)

    form = Form(Client(mock, "standard").authorize().answer.text)

    assert form.action == mock.url + action
    assert (
        "code=" in requests.post(form.action, form.fields | {"user": "ada"}, allow_redirects=False).headers["Location"]
    )


def has_ipv6_loopback():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True
