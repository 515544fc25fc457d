"""Requests that real libraries make less often: hints, request objects, implicit access tokens and misplaced fields."""

import time

import jwt
import pytest
import requests
from authlib.integrations.requests_client import OAuth2Session
from authlib.oidc.core import HybridIDToken, ImplicitIDToken
from jwcrypto import jwk
from support.faults import arm
from support.oidc import (
    PROVIDERS,
    REDIRECT_URI,
    Client,
    Form,
    assert_cause,
    assert_refused,
    assert_sent_back,
    assert_stopped,
    register,
    succeeded,
    warnings,
)


@pytest.fixture
def client(mock):
    return Client(mock, "standard")


@pytest.mark.parametrize("provider", PROVIDERS)
def test_a_silent_sign_in_is_only_for_the_user_of_its_hint(mock, provider):
    client = Client(mock, provider)
    with requests.Session() as browser:
        other, own = client.tokens(user="ada")["id_token"], client.tokens(user="zoe", http=browser)["id_token"]
        assert client.authorize(http=browser, prompt="none", id_token_hint=own).code
        entry = arm(mock, "wrong-issuer")

        refused = client.authorize(http=browser, prompt="none", id_token_hint=other)

        assert_sent_back(mock, refused, "login_required", "login_required", "another user")
        assert mock.control("GET", f"armed/{entry['id']}")["taken"] == 0


def test_any_other_wrong_hint_warns_and_strict_refuses_it(mock, start_mock):
    def visits(server):
        client = Client(server, "standard")
        return [client.authorize(user="zoe", id_token_hint=hint) for hint in (client.tokens()["id_token"], "junk")]

    strict = start_mock("--strict")
    for lenient, refused, code in zip(
        visits(mock), visits(strict), ["login_required", "bad_id_token_hint"], strict=True
    ):
        assert lenient.code
        assert list(warnings(mock, lenient.answer)) == [code]
        assert_cause(strict, refused.answer, code)


def test_each_cause_of_login_required_has_its_own_words(mock, client):
    def cause(**options):
        return mock.refusal(client.authorize(prompt="none", **options).answer)["cause"]

    assert "no session cookie" in cause()
    assert "another site" in cause(headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"})
    assert "another site" not in cause(headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"})
    assert "restart or reset" in cause(headers={"Cookie": "mockidp_session_standard=gone"})
    with requests.Session() as browser:
        client.tokens(user="zoe", http=browser)
        mock.advance(100)
        assert "max_age is 60" in cause(http=browser, max_age="60")
        assert "another user" in cause(http=browser, login_hint="ada")
        mock.control("DELETE", "users/zoe")
        assert "deleted" in cause(http=browser)
        mock.advance(3600)
        assert "session ended" in cause(http=browser)


def test_a_parameter_in_the_query_of_a_post_is_named_as_the_cause(mock, client):
    url = client.info["token_endpoint"]
    everything = {"grant_type": "client_credentials", "client_id": client.id, "client_secret": client.secret}
    assert_refused(mock, requests.post(url, params=everything), "invalid_client", "parameter_in_query", status=401)
    secret = client.redeem(url=f"{url}?client_secret={client.secret}", auth="none")
    assert_refused(mock, secret, "invalid_client", "parameter_in_query", "client_secret", status=401)
    visit = client.authorize()
    verifier = client.redeem(visit, url=f"{url}?code_verifier={visit.verifier}", code_verifier=None)
    assert_refused(mock, verifier, "invalid_grant", "parameter_in_query", "code_verifier")
    assert_stopped(mock, requests.post(client.info["authorization_endpoint"], params=visit.sent), "parameter_in_query")


def test_every_resource_is_in_the_audience(client):
    both = ["https://a.example", "https://b.example"]

    def audiences(tokens):
        introspected = succeeded(client.post(f"{client.info['issuer']}/introspect", token=tokens["access_token"]))
        return [client.verify(tokens["access_token"])["aud"], introspected["aud"]]

    tokens = client.tokens(resource=both)
    assert audiences(tokens) == [both, both]
    assert audiences(succeeded(client.refresh(tokens["refresh_token"], resource=both[1]))) == [both[1], both[1]]
    assert audiences(succeeded(client.post(grant_type="client_credentials", resource=both))) == [both, both]


def test_what_is_not_offered_draws_a_warning(mock, client):
    answer = client.redeem(headers={"DPoP": "e30.e30."})
    assert (succeeded(answer)["token_type"], list(warnings(mock, answer))) == ("Bearer", ["dpop_ignored"])
    for name in ("claims", "authorization_details", "dpop_jkt"):
        assert name in warnings(mock, client.authorize(**{name: "{}"}).answer)["parameter_ignored"]


@pytest.mark.parametrize("claim", ["nbf", "iat"])
def test_a_time_that_is_no_number_warns_and_strict_refuses_it(mock, start_mock, claim):
    key, strict = jwk.JWK.generate(kty="EC", crv="P-256"), start_mock("--strict")

    def ask(server):
        keyed = register(server, "standard", secret=None, public_key=key.export_public(as_dict=True))
        claims = {"iss": keyed.id, "sub": keyed.id, "aud": keyed.info["issuer"], "exp": time.time() + 60, "jti": "1"}
        return keyed.post(
            auth=None,
            grant_type="client_credentials",
            client_assertion_type="urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
            client_assertion=jwt.encode(claims | {claim: "later"}, key.export_to_pem(True, None), "ES256"),
        )

    lenient = ask(mock)
    assert lenient.ok
    assert claim in warnings(mock, lenient)["bad_client_assertion"]
    assert_refused(strict, ask(strict), "invalid_client", "bad_client_assertion", claim, status=401)


def test_authlib_gets_an_access_token_by_the_implicit_grant(mock, client):
    session = OAuth2Session(client.id, scope="openid email", redirect_uri=REDIRECT_URI)
    url, state = session.create_authorization_url(client.info["authorization_endpoint"], response_type="token")

    answer = requests.get(url, allow_redirects=False)

    token = session.token_from_fragment(answer.headers["Location"], state)
    assert token.keys() >= {"access_token", "token_type", "expires_in", "scope"}
    assert token.keys().isdisjoint({"refresh_token", "id_token", "code"})
    assert client.userinfo(token["access_token"]).json()["email"] == "ada@example.com"
    assert mock.flow(answer)["outcome"] == "completed"
    in_query = client.authorize(response_type="token", response_mode="query")
    assert_sent_back(mock, in_query, "invalid_request", "response_mode")


@pytest.mark.parametrize(
    ("response_type", "rules"), [("id_token token", ImplicitIDToken), ("token code id_token", HybridIDToken)]
)
def test_an_id_token_vouches_for_the_access_token_beside_it(client, response_type, rules):
    visit = client.authorize(response_type=response_type)
    claims = client.verify(visit.params["id_token"])
    assert "at_hash" in claims
    rules(claims, {"alg": "RS256"}, params=visit.params | {"nonce": visit.sent["nonce"]}).validate(leeway=60)


def test_an_implicit_access_token_takes_only_scenarios_that_can_reach_it(mock, client):
    for name in ("token-500", "expired-code", "expired-access-token"):
        arm(mock, name)
    token = client.authorize(response_type="token").params["access_token"]
    assert_cause(mock, client.userinfo(token), "access_token_expired")
    assert [entry["taken"] for entry in mock.control("GET", "armed")] == [0, 0, 1]


def test_a_request_object_is_refused_in_the_way_that_it_asks_to_be_answered(mock):
    client = register(mock, "standard")

    def ask(**inside):
        request = jwt.encode({"response_type": "code", "state": "inner"} | inside, None, "none")
        return client.authorize(request=request, state=None, redirect_uri=None).answer

    form = Form(ask(response_mode="form_post", redirect_uri=REDIRECT_URI).text)
    assert (form.action, form.fields["error"], form.fields["state"]) == (REDIRECT_URI, "request_not_supported", "inner")
    assert_stopped(mock, ask(redirect_uri="https://other.example/"), "redirect_uri_not_registered")
    assert_stopped(mock, ask(), "request_object")
