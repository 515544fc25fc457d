"""A provider added in config alone."""

import json
import re

import pytest
import requests
from support.mock import ROOT, Mock, run
from support.oidc import Client, assert_refused, assert_sent_back, decode, succeeded

PAGE = (ROOT / "docs/providers/custom.md").read_text(encoding="utf-8")
EXAMPLE = re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1]
MORE = """
[providers.northbank-eu]
extends = "northbank"
issuer = ""
hosts = ["login.northbank.localhost"]
lifetimes.id_token = 45

[providers.machines]
extends = "standard"
algorithm = "ES256"
grants = ["client_credentials"]
paths.revocation = []
"""


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Mock(tmp_path_factory.mktemp("custom"), config=EXAMPLE + MORE) as mock:
        yield mock


@pytest.fixture
def client(server):
    return Client(server, "northbank", "my-app", "my-secret", "http://localhost:3000/callback")


def test_the_documented_example_has_its_own_paths_issuer_claims_and_lifetimes(server, client):
    visit = client.authorize(url=f"{server.url}/north/oauth/authorize", scope="openid membership")
    tokens = succeeded(client.redeem(visit, url=f"{server.url}/north/oauth/token"))

    claims = client.verify(tokens["id_token"])
    assert claims["iss"] == client.discovery()["issuer"] == "https://id.northbank.example"
    assert (claims["tier"], claims["dob"]) == ("gold", "1990-01-15")
    assert (claims["exp"] - claims["iat"], tokens["expires_in"]) == (120, 600)
    assert re.fullmatch("nb_[0-9a-f]{32}", tokens["access_token"])
    assert decode(tokens["id_token"])[0]["alg"] == "ES256"
    assert_sent_back(server, client.authorize(pkce=None), "invalid_request", "pkce_required")
    late = client.authorize()
    server.advance(30)
    assert_refused(server, client.redeem(late), "invalid_grant", "code_expired", "codes live 30 s")


def test_it_inherits_the_rest_and_leaves_its_parent_alone(server, client):
    standard = Client(server, "standard")
    tokens = client.tokens()

    assert succeeded(client.userinfo(tokens["access_token"]))["email"] == "ada@example.com"
    assert client.refresh(tokens["refresh_token"]).status_code == 200
    assert requests.post(f"{server.url}/north/token").status_code == 404
    assert "tier" not in standard.claims()
    assert standard.userinfo(tokens["access_token"]).status_code == 401


def test_scenarios_apply_to_it(client):
    assert client.claims(scenario="wrong-audience")["aud"] != client.id


def test_it_can_be_extended_in_turn_with_a_key_of_its_own(server):
    claims = Client(server, "northbank-eu").claims()

    assert (claims["iss"], claims["tier"], claims["exp"] - claims["iat"]) == (f"{server.url}/northbank-eu", "gold", 45)
    assert server.download("northbank-eu/jwks.json").json() != server.download("northbank/jwks.json").json()


def test_at_its_own_host_it_needs_no_base_path(server):
    client, host = Client(server, "northbank-eu"), {"Host": "login.northbank.localhost"}

    metadata = succeeded(requests.get(f"{server.url}/.well-known/openid-configuration", headers=host))
    visit = client.authorize(url=f"{server.url}/oauth/authorize", headers=host)
    tokens = succeeded(client.redeem(visit, url=f"{server.url}/oauth/token", headers=host))

    assert metadata["token_endpoint"] == "http://login.northbank.localhost/oauth/token"
    assert metadata["issuer"] == client.verify(tokens["id_token"])["iss"] == "http://login.northbank.localhost"


def test_what_is_turned_off_is_not_advertised(server):
    metadata = Client(server, "machines").discovery()

    assert (metadata["grant_types_supported"], metadata["response_types_supported"]) == (["client_credentials"], [])
    assert "revocation_endpoint" not in metadata
    assert requests.post(f"{server.url}/machines/revoke").status_code == 404


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ('title = "Mine"', "needs extends"),
        ('extends = "standart"', "standard"),
        ('extends = "mine"', "in a circle"),
        ('extends = "standard"\nalgorithim = "ES256"', "algorithm"),
        ('extends = "standard"\npaths.token = "token"', "must start with /"),
        ('extends = "standard"\nformats.code = "fixed"', "{alnum:N}"),
        ('extends = "standard"\nprompts = ["create"]', "choose from none, login"),
        ('extends = "plaid"\nrequired_scopes = ["payments"]', "among the provider's `scopes`"),
        ('extends = "standard"\njourney = ["consent"]', "`user` or `password` page"),
        ('extends = "standard"\nbase_path = "/standard"', "/standard/authorize"),
        ('extends = "plaid"\nhosts = ["a.test"]\n[providers.plaid]\nhosts = ["A.test"]', "a.test is taken by plaid"),
    ],
)
def test_a_profile_that_cannot_work_is_refused_with_the_reason(tmp_path, settings, words):
    (tmp_path / "mockidp.toml").write_text(f"[providers.mine]\n{settings}\n")

    done = run("token", "--ephemeral", cwd=tmp_path)

    assert done.returncode == 2
    assert "mockidp.toml" in done.stderr
    assert words in done.stderr


def test_the_page_lists_every_profile_key(tmp_path):
    types = json.loads(run("schema", "config", cwd=tmp_path).stdout)["definitions"]
    tables = {"Paths": "paths.", "Lifetimes": "lifetimes.", "Formats": "formats.", "Errors": "errors."}

    keys = {prefix + key for name, prefix in ({"Profile": ""} | tables).items() for key in types[name]["properties"]}

    assert {key for key in keys if f"`{key}`" not in PAGE and f"{key}." not in tables.values()} == set()
