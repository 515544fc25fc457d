"""The password grant, and `private_key_jwt`."""

import json
import secrets
import time

import pytest
from authlib.integrations.requests_client import OAuth2Session
from authlib.oauth2.rfc7523 import PrivateKeyJWT
from jwcrypto import jwk, jwt
from support import saml
from support.mock import run
from support.oidc import PROVIDERS, Client, assert_refused, register, succeeded, warnings

PASSWORD = """
[providers.standard]
grants = ["authorization_code", "refresh_token", "password"]
[[users]]
id = "kim"
email = "kim@example.com"
password = "correct horse"
claims = { roles = ["admin"] }
"""
JWT_BEARER = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
RSA, P256, P384 = (
    jwk.JWK.generate(kty="RSA", size=2048, kid="rsa"),
    jwk.JWK.generate(kty="EC", crv="P-256", kid="p256"),
    jwk.JWK.generate(kty="EC", crv="P-384", kid="p384"),
)
KEY_SET = {"keys": [key.export_public(as_dict=True) for key in (RSA, P256, P384)]}


def signed(client, key=RSA, alg="RS256", kid=None, **changes):
    """The options of `Client.post` that authenticate by an assertion. None leaves a claim out."""
    claims = {"iss": client.id, "sub": client.id, "aud": client.info["issuer"], "exp": int(time.time()) + 60}
    claims = {name: value for name, value in (claims | {"jti": secrets.token_hex()} | changes).items() if value}
    token = jwt.JWT({"alg": alg, "kid": kid or key.get("kid", "any")}, claims)
    token.make_signed_token(key)
    return {"auth": None, "client_assertion_type": JWT_BEARER, "client_assertion": token.serialize()}


@pytest.fixture
def keyed(mock):
    return register(mock, "standard", secret=None, public_key=KEY_SET)


@pytest.mark.parametrize("provider", PROVIDERS)
def test_no_provider_has_the_password_grant_by_default(mock, provider):
    answer = Client(mock, provider).post(grant_type="password", username="ada", password="password")

    assert_refused(mock, answer, "unsupported_grant_type", "grant_type")


def test_authlib_signs_in_with_a_password_and_refreshes(start_mock):
    client = Client(start_mock(config=PASSWORD), "standard")
    session = OAuth2Session(client.id, client.secret, scope="openid email")

    tokens = session.fetch_token(client.info["token_endpoint"], username="kim@example.com", password="correct horse")

    assert client.verify(tokens["id_token"])["sub"] == client.claims()["sub"]
    assert client.verify(tokens["access_token"])["roles"] == ["admin"]
    assert session.get(client.info["userinfo_endpoint"]).json()["email"] == "kim@example.com"
    assert "id_token" in session.refresh_token(client.info["token_endpoint"])
    assert "password" in client.discovery()["grant_types_supported"]


def test_a_bad_password_request_says_why_and_leaves_an_armed_scenario(start_mock):
    mock = start_mock(config=PASSWORD)
    client = Client(mock, "standard")
    good = {"grant_type": "password", "username": "kim", "password": "correct horse", "scope": "openid"}
    mock.control("POST", "armed", {"scenario": "wrong-audience", "user": "kim"})

    for change, error, code in [
        ({"password": "password"}, "invalid_grant", "wrong_password"),
        ({"username": "nobody"}, "invalid_grant", "unknown_user"),
        ({"password": None}, "invalid_request", "missing_parameter"),
    ]:
        assert_refused(mock, client.post(**good | change), error, code)
    assert client.post(**good, auth=(client.id, "wrong")).status_code == 401
    limited = register(mock, "standard", grants=["authorization_code"])
    assert_refused(mock, limited.post(**good), "unauthorized_client", "grant_not_allowed")

    assert client.verify(succeeded(client.post(**good))["id_token"])["aud"] == "another-client"
    assert "horse" not in json.dumps(mock.control("GET", "flows")) + mock.log()


def test_authlib_authenticates_with_its_key_against_a_certificate_file(start_mock, tmp_path):
    (tmp_path / "app.pem").write_text(saml.key_pair().certificate, encoding="ascii")
    mock = start_mock(config='[[clients]]\nprovider = "standard"\nid = "job"\npublic_key = "app.pem"')
    url = mock.provider("standard")["token_endpoint"]
    key = jwk.JWK.from_pem(saml.key_pair().key.encode()).export_private(as_dict=True)
    session = OAuth2Session("job", key, token_endpoint_auth_method=PrivateKeyJWT(url))

    tokens = session.fetch_token(url, grant_type="client_credentials")

    assert Client(mock, "standard").verify(tokens["access_token"])["client_id"] == "job"


@pytest.mark.parametrize("form", ["jwks", "jwk-text", "pem"])
def test_each_listed_algorithm_works_with_each_form_of_key(mock, form):
    for alg in Client(mock, "standard").discovery()["token_endpoint_auth_signing_alg_values_supported"]:
        key = {"ES256": P256, "ES384": P384}.get(alg, RSA)
        written = {"jwks": KEY_SET, "jwk-text": key.export_public(), "pem": key.export_to_pem().decode()}[form]
        client = register(mock, "standard", secret=None, public_key=written)
        assert client.post(grant_type="client_credentials", **signed(client, key, alg)).ok, alg


def test_a_client_with_a_key_is_confidential_at_every_endpoint(mock, keyed):
    visit, metadata = keyed.authorize(pkce=None), keyed.discovery()

    assert warnings(mock, visit.answer) == {}
    assert_refused(mock, keyed.redeem(visit), "invalid_client", "client_assertion_missing", status=401)
    token = succeeded(keyed.redeem(visit, **signed(keyed, aud=[metadata["token_endpoint"]])))["access_token"]
    assert keyed.post(metadata["revocation_endpoint"], token=token, **signed(keyed)).ok
    url = metadata["introspection_endpoint"]
    assert succeeded(keyed.post(url, token=token, **signed(keyed, aud=url))) == {"active": False}


def test_each_flaw_of_an_assertion_is_named(mock, keyed):
    used, public_as_secret = signed(keyed), jwk.JWK.from_password(RSA.export_to_pem().decode())
    assert keyed.post(grant_type="client_credentials", **used).ok

    for options, words in [
        (used, "used before"),
        (signed(keyed, jwk.JWK.generate(kty="EC", crv="P-256"), "ES256", kid="p256"), "did not sign it"),
        (signed(keyed, public_as_secret, "HS256", kid="rsa"), 'its alg is "HS256"'),
        (signed(keyed, kid="another"), "did not sign it"),
        (signed(keyed, iss="another"), "its iss"),
        (signed(keyed, sub="another") | {"client_id": keyed.id}, "its sub"),
        (signed(keyed, aud="https://other.example"), "its aud"),
        (signed(keyed, exp=int(time.time()) - 600), "it expired"),
        (signed(keyed, exp=None), "no exp"),
        (signed(keyed, nbf=int(time.time()) + 600), "its nbf"),
        (signed(keyed, jti=None), "no jti"),
        (signed(keyed) | {"client_assertion_type": "jwt"}, "client_assertion_type"),
        (signed(keyed) | {"client_assertion": "rubbish"}, "not a signed JWT"),
    ]:
        answer = keyed.post(grant_type="client_credentials", **options)
        assert_refused(mock, answer, "invalid_client", "bad_client_assertion", words, status=401)


def test_an_assertion_from_a_client_with_no_key_counts_for_nothing(mock):
    client = Client(mock, "standard")

    alone = client.post(grant_type="client_credentials", **signed(client))
    beside = client.post(grant_type="client_credentials", **signed(client) | {"auth": "basic"})

    assert_refused(mock, alone, "invalid_client", "client_assertion_unchecked", status=401)
    assert (beside.status_code, warnings(mock, beside).keys()) == (200, {"client_assertion_unchecked"})


@pytest.mark.parametrize(
    ("provider", "key", "words"),
    [
        ("standard", RSA.export_private(as_dict=True), "it is a private key"),
        ("standard", P256.export_to_pem(private_key=True, password=None).decode(), "it is a private key"),
        ("standard", jwk.JWK.generate(kty="RSA", size=1024).export_public(), "2048 to 8192 bits"),
        ("standard", {"keys": []}, "no key for signatures"),
        ("standard", "app.pem", "it is not a PEM public key"),
        ("plaid", KEY_SET, "does not have private_key_jwt"),
    ],
    ids=["private-jwk", "private-pem", "short", "empty", "path", "vendor"],
)
def test_a_key_that_cannot_work_is_refused(mock, provider, key, words):
    answer = mock.request("PUT", "clients/my-own-app", json={"provider": provider, "public_key": key})

    assert (answer.status_code, words in answer.text) == (400, True), answer.text


def test_a_missing_key_file_is_named(tmp_path):
    config = '[[clients]]\nprovider = "standard"\nid = "job"\npublic_key = "app.pem"'
    (tmp_path / "mockidp.toml").write_text(config, encoding="utf-8")

    done = run("token", cwd=tmp_path)

    assert (done.returncode, "public_key" in done.stderr, "app.pem" in done.stderr) == (2, True, True), done.stderr
