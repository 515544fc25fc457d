"""Discovery advertises exactly what works: each possible value is tried, listed or not."""

import pytest
import requests
from jwcrypto import jwk, jwt
from support.oidc import DISCOVERABLE, PROVIDERS, Client, decode, succeeded, warnings


@pytest.fixture(params=DISCOVERABLE)
def client(mock, request):
    return Client(mock, request.param)


def working(candidates, works):
    return {each for each in candidates if works(each)}


def test_the_document_is_at_the_issuer_and_its_keys_verify_the_tokens(mock, client):
    issuer = f"{mock.url}/{client.provider}"
    metadata = succeeded(requests.get(f"{issuer}/.well-known/openid-configuration"))
    keys = jwk.JWKSet.from_json(requests.get(metadata["jwks_uri"]).text)
    token = client.tokens()["id_token"]

    jwt.JWT(jwt=token, key=keys, check_claims={"iss": issuer, "aud": client.id, "exp": None})

    assert metadata["issuer"] == issuer
    assert metadata["id_token_signing_alg_values_supported"] == [decode(token)[0]["alg"]]
    assert mock.download(f"{client.provider}/metadata.json").json() == metadata


def test_authorize_options_work_if_and_only_if_listed(mock, client):
    metadata = client.discovery()

    def grants(response_type="code", **change):
        fields = {"access_token" if word == "token" else word for word in response_type.split()}
        return client.authorize(response_type=response_type, **change).params.keys() >= fields

    types = working(
        ["code", "token", "id_token", "code id_token", "id_token token", "code token", "code id_token token"], grants
    )
    modes = working(["query", "fragment", "form_post"], lambda each: grants(response_mode=each))
    methods = working(["S256", "plain"], lambda each: client.authorize(pkce=each).params.get("code"))
    prompts = working(
        ["none", "login", "consent", "select_account", "create"],
        lambda each: "prompt_ignored" not in warnings(mock, client.authorize(prompt=each).answer),
    )

    assert types == set(metadata["response_types_supported"])
    assert modes == set(metadata["response_modes_supported"])
    assert methods == set(metadata["code_challenge_methods_supported"])
    assert prompts == set(metadata["prompt_values_supported"])
    assert ("iss" in client.authorize().params) == metadata.get("authorization_response_iss_parameter_supported", False)
    assert metadata["request_uri_parameter_supported"] is False


def test_grants_and_authentication_methods_work_if_and_only_if_listed(mock, client):
    metadata = client.discovery()
    answers = {
        "authorization_code": client.redeem(),
        "refresh_token": client.refresh(client.tokens().get("refresh_token", "none")),
        "client_credentials": client.post(grant_type="client_credentials"),
        "password": client.post(grant_type="password", username="ada", password="password"),
    }
    public = {"provider": client.provider, "any_redirect_uri": True}
    methods = {
        "client_secret_basic": client.redeem(auth="basic").ok,
        "client_secret_post": client.redeem(auth="post").ok,
        "none": mock.request("PUT", "clients/public-app", json=public).ok
        and Client(mock, client.provider, "public-app").redeem().ok,
    }

    # test_more_grants.py signs in with such a client.
    keyed = public | {"public_key": jwk.JWK.generate(kty="EC").export_public()}
    methods["private_key_jwt"] = mock.request("PUT", "clients/keyed-app", json=keyed).ok
    grants = {grant: answer.ok for grant, answer in answers.items()}
    # test_later_grants.py gets tokens by these.
    for name in ("device_code", "token-exchange", "jwt-bearer"):
        grant = f"urn:ietf:params:oauth:grant-type:{name}"
        grants[grant] = client.post(grant_type=grant).json()["error"] != "unsupported_grant_type"
    grants["implicit"] = "id_token" in client.authorize(response_type="id_token").params

    assert working(grants, grants.get) == set(metadata["grant_types_supported"])
    assert working(methods, methods.get) == set(metadata["token_endpoint_auth_methods_supported"])


def test_the_listed_scopes_release_the_listed_claims(client):
    metadata = client.discovery()

    tokens = client.tokens(scope=" ".join(metadata["scopes_supported"]), user="ada", acr_values="mfa")

    released = client.verify(tokens["id_token"]) | succeeded(client.userinfo(tokens["access_token"]))
    assert released.keys() == set(metadata["claims_supported"])


def test_optional_endpoints_exist_if_and_only_if_listed(client):
    metadata = client.discovery()
    paths = {"end_session": "/logout", "introspection": "/introspect", "revocation": "/revoke"}

    statuses = {name: client.post(metadata["issuer"] + path, token="any").status_code for name, path in paths.items()}

    assert statuses == {name: 200 if f"{name}_endpoint" in metadata else 404 for name in paths}


@pytest.mark.parametrize("provider", PROVIDERS)
def test_a_page_of_any_origin_may_call_the_endpoints_and_read_their_errors(mock, provider):
    client, origin = Client(mock, provider), {"Origin": "http://localhost:5173"}
    metadata = client.info | (client.discovery() if provider in DISCOVERABLE else {})
    names = ["discovery_url", "jwks_uri", "token_endpoint", "userinfo_endpoint", "resource_endpoint"]
    urls = [metadata[name] for name in [*names, "introspection_endpoint", "revocation_endpoint"] if name in metadata]
    asking = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization,transactionid"}

    preflights = [requests.options(url, headers=origin | asking) for url in urls]
    bare = [requests.request(method, url, headers=origin) for url in urls for method in ("GET", "POST")]
    good = [client.redeem(headers=origin), client.call_api(client.tokens()["access_token"], headers=origin)]

    for answer in preflights:
        assert answer.ok
        assert "POST" in answer.headers["Access-Control-Allow-Methods"]
        assert "transactionid" in answer.headers["Access-Control-Allow-Headers"].lower()
    for answer in preflights + bare + good:
        assert answer.headers["Access-Control-Allow-Origin"] == origin["Origin"], answer.url
        assert answer.headers["Access-Control-Allow-Credentials"] == "true"
        assert "origin" in answer.headers["Vary"].lower()
    assert {answer.status_code for answer in bare} >= {401, 405}
    assert "www-authenticate" in bare[0].headers["Access-Control-Expose-Headers"].lower()
