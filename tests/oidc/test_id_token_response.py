"""`response_type=id_token` and `code id_token`, and the fragment mode."""

from urllib.parse import urlsplit

import pytest
from authlib.oidc.core import HybridIDToken, ImplicitIDToken
from support.oidc import PROVIDERS, REDIRECT_URI, Client, assert_sent_back, decode, register, succeeded, warnings

TYPES = ["id_token", "code id_token"]


@pytest.fixture
def client(mock):
    return Client(mock, "standard")


def validated(client, visit, kind):
    """The ID token's claims, once Authlib has held it to the rules of its flow."""
    token = visit.params["id_token"]
    expected = {"nonce": visit.sent["nonce"], "client_id": client.id, "code": visit.params.get("code")}
    options = {"iss": {"value": client.info["issuer"]}}
    claims = kind(client.verify(token), decode(token)[0], options, expected)
    claims.validate()
    return claims


@pytest.mark.parametrize("mode", [None, "fragment", "form_post"])
def test_an_id_token_alone_completes_the_flow(mock, client, mode):
    visit = client.authorize(response_type="id_token", response_mode=mode, pkce=None)

    claims, flow = validated(client, visit, ImplicitIDToken), mock.flow(visit.answer)
    assert visit.params.keys() == {"id_token", "state", "iss"}
    assert visit.answer.headers.get("Location", "").startswith(f"{REDIRECT_URI}#") == (mode != "form_post")
    assert claims["email"] == client.claims()["email"]
    assert (flow["outcome"], flow["steps"][0]["warnings"]) == ("completed", [])
    assert flow["steps"][0]["decoded"] == {"id_token": {"header": claims.header, "claims": claims}}


@pytest.mark.parametrize("response_type", ["code id_token", "id_token code"])
def test_a_hybrid_token_vouches_for_its_code(client, response_type):
    visit = client.authorize(response_type=response_type, response_mode="form_post")

    first = validated(client, visit, HybridIDToken)
    second = client.verify(succeeded(client.redeem(visit))["id_token"])

    assert "c_hash" in first
    assert all(first[name] == second[name] for name in ("iss", "sub", "aud", "nonce", "auth_time"))


def test_a_code_can_come_in_the_fragment_after_the_uris_own_query(client):
    visit = client.authorize(response_mode="fragment", redirect_uri=f"{REDIRECT_URI}?tenant=a")

    assert urlsplit(visit.answer.headers["Location"]).query == "tenant=a"
    assert client.redeem(visit).ok


@pytest.mark.parametrize("response_type", TYPES)
def test_a_token_needs_a_nonce_and_openid_and_never_travels_in_a_query(mock, client, response_type):
    for change, error, code, words in [
        ({"nonce": None}, "invalid_request", "missing_parameter", "nonce"),
        ({"scope": "email"}, "invalid_scope", "scope_missing", "openid"),
        ({"response_mode": "query"}, "invalid_request", "response_mode", f"for response_type={response_type}"),
        ({"prompt": "none"}, "login_required", "login_required", ""),
    ]:
        visit = client.authorize(response_type=response_type, **change)
        assert_sent_back(mock, visit, error, code, words)
        assert visit.answer.headers["Location"].startswith(f"{REDIRECT_URI}#error=")
        assert "id_token" not in visit.params


@pytest.mark.parametrize("response_type", TYPES)
def test_it_takes_the_implicit_grant(mock, response_type):
    limited = register(mock, "standard", grants=["authorization_code"])

    assert_sent_back(mock, limited.authorize(response_type=response_type), "unauthorized_client", "grant_not_allowed")
    assert Client(mock, "standard").post(grant_type="implicit").json()["error"] == "unsupported_grant_type"


@pytest.mark.parametrize("provider", PROVIDERS[:-1])
def test_no_vendor_offers_any_of_this(mock, provider):
    client = Client(mock, provider)

    for response_type in TYPES:
        visit = client.authorize(response_type=response_type)
        assert_sent_back(mock, visit, "unsupported_response_type", "response_type")
    assert_sent_back(mock, client.authorize(response_mode="fragment"), "invalid_request", "response_mode")


def test_with_no_userinfo_to_ask_the_token_has_the_claims(start_mock):
    client = Client(start_mock(config="[providers.standard]\nclaims_in_id_token = false"), "standard")

    assert "email" in client.verify(client.authorize(response_type="id_token").params["id_token"])
    assert "email" not in client.verify(client.authorize(response_type="code id_token").params["id_token"])


def test_a_public_client_is_not_asked_for_pkce_without_a_code(mock):
    visit = register(mock, "standard", secret=None).authorize(response_type="id_token", pkce=None)

    assert warnings(mock, visit.answer) == {}


@pytest.mark.parametrize("response_type", TYPES)
def test_id_token_scenarios_act_on_it(mock, client, response_type):
    def sent(scenario):
        visit = client.authorize(response_type=response_type, response_mode="form_post", scenario=scenario)
        step = mock.flow(visit.answer)["steps"][0]
        header, claims = decode(visit.params["id_token"])
        assert step["faults"]
        assert step["decoded"]["id_token"] == {"header": header, "claims": claims}
        return header | claims

    assert sent("bad-nonce")["nonce"] == "not-the-one-you-sent"
    assert sent("alg-none")["alg"] == "none"
    assert "kid" not in sent("missing-kid")
    assert "email" not in sent("minimal-claims")


def test_a_token_that_comes_alone_can_be_missing_or_malformed(mock, client):
    missing, malformed = (
        client.authorize(response_type="id_token", scenario=f"{how}-id-token") for how in ("missing", "malformed")
    )

    assert missing.params.keys() == {"state", "iss"}
    assert malformed.params["id_token"] == "this-is.not-a-jwt"
    assert mock.flow(malformed.answer)["steps"][0]["decoded"] == {}
