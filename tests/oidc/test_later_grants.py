"""The device grant, token exchange, the JWT bearer grant and `acr`."""

import json
import subprocess
import time
from pathlib import Path

import jwt
import pytest
import requests
from jwcrypto import jwk
from support.faults import arm
from support.oidc import BROWSER, Client, Form, assert_cause, assert_refused, decode, register, succeeded, warnings
from support.tools import need

DEVICE, EXCHANGE, BEARER = (
    f"urn:ietf:params:oauth:grant-type:{name}" for name in ("device_code", "token-exchange", "jwt-bearer")
)
ACCESS_TOKEN, ID_TOKEN, SAML2 = (
    f"urn:ietf:params:oauth:token-type:{name}" for name in ("access_token", "id_token", "saml2")
)
KEY = jwk.JWK.generate(kty="EC", crv="P-256")


@pytest.fixture
def client(mock):
    return Client(mock, "standard")


def ask_for_codes(client, **params):
    return client.post(f"{client.info['issuer']}/device/authorize", **{"scope": "openid"} | params)


def begin(client, **params):
    return succeeded(ask_for_codes(client, **params))


def answer_as(user, codes):
    return requests.get(codes["verification_uri_complete"], params={"mockidp_user": user})


def poll(client, codes, **options):
    return client.post(grant_type=DEVICE, device_code=codes["device_code"], **options)


def exchange(client, token, **params):
    return client.post(grant_type=EXCHANGE, **{"subject_token": token, "subject_token_type": ACCESS_TOKEN} | params)


def assertion(client, key=None, **changes):
    """Signed by HS256 with the client's secret, unless a key is given."""
    claims = {"iss": client.id, "sub": "zoe", "aud": client.info["issuer"], "exp": int(time.time()) + 60} | changes
    if key:
        return jwt.encode(claims, key.export_to_pem(private_key=True, password=None), "ES256")
    return jwt.encode(claims, client.secret, "HS256")


def test_openid_client_uses_each_grant(mock, client):
    register(mock, "standard", "service", None, public_key=KEY.export_public(as_dict=True))
    given = json.dumps({"info": client.info, "serviceKey": KEY.export_private(as_dict=True)})
    script = Path(__file__).with_name("more-grants.mjs")

    done = subprocess.run([need("node"), script], input=given, capture_output=True, text=True, timeout=120, check=False)

    assert done.returncode == 0, done.stderr
    got, zoe = json.loads(done.stdout), client.claims(user="zoe")
    for claims in (got["device"], got["refreshed"]):
        assert (claims["sub"], claims["email"], claims["acr"]) == (zoe["sub"], zoe["email"], "mfa")
    wanted = {"type": ACCESS_TOKEN, "sub": zoe["sub"], "scope": "orders", "act": {"sub": client.id}, "acr": "mfa"}
    assert got["exchanged"].items() >= wanted.items()
    assert (got["asserted"]["sub"], got["asserted"]["client_id"]) == (zoe["sub"], "service")
    assert (got["acr"], got["denied"]) == (["urn:example:gold"] * 2, "access_denied")


@pytest.mark.parametrize("provider", ["candescent", "oneid", "credicorp", "plaid"])
def test_no_vendor_has_them(mock, provider):
    client = Client(mock, provider)
    for grant in (DEVICE, EXCHANGE, BEARER):
        assert_refused(mock, client.post(grant_type=grant), "unsupported_grant_type", "grant_type")
    visit = client.authorize(acr_values="mfa")
    assert "acr_values" in warnings(mock, visit.answer)["parameter_ignored"]
    assert "acr" not in client.verify(succeeded(client.redeem(visit))["id_token"])


def test_a_provider_or_a_client_can_go_without_the_device_grant(mock, start_mock):
    limited = register(mock, "standard", grants=["authorization_code"])
    assert_refused(mock, ask_for_codes(limited), "unauthorized_client", "grant_not_allowed")
    plain = Client(start_mock(config='[providers.standard]\ngrants = ["authorization_code"]'), "standard")
    assert "device_authorization_endpoint" not in plain.discovery()
    assert_refused(plain.mock, ask_for_codes(plain), "unsupported_grant_type", "grant_type")


def test_a_device_waits_and_then_gets_its_tokens_once(mock, client):
    codes = begin(client)
    pending = poll(client, codes)
    assert_refused(mock, pending, "authorization_pending", "authorization_pending")
    assert mock.flow(pending)["outcome"] == "waiting"
    assert "slow_down" in {poll(client, codes).json()["error"] for _ in range(20)}
    mock.advance(codes["interval"])
    assert poll(client, codes).json()["error"] == "authorization_pending"

    assert "Your device is connected" in answer_as("zoe", codes).text

    assert_cause(mock, answer_as("ada", codes), "user_code_unknown")
    assert_refused(mock, poll(register(mock, "standard"), codes), "invalid_grant", "code_of_other_client")
    granted = poll(client, codes)
    assert (granted.ok, mock.flow(granted)["user"], mock.flow(granted)["outcome"]) == (True, "zoe", "completed")
    assert_refused(mock, poll(client, codes), "invalid_grant", "code_used")


def test_a_devices_codes_expire_and_can_be_revoked(mock, client):
    late, revoked = begin(client), begin(client)
    answer_as("zoe", revoked)
    assert mock.control("POST", "grants/revoke", {"user": "zoe"})["codes"] == 1
    assert_refused(mock, poll(client, revoked), "invalid_grant", "code_revoked")
    assert_refused(mock, poll(client, {"device_code": late["user_code"]}), "invalid_grant", "device_code_unknown")
    mock.advance(late["expires_in"])
    assert_cause(mock, answer_as("zoe", late), "device_code_expired")
    assert_refused(mock, poll(client, late), "expired_token", "device_code_expired")


def test_a_browser_with_a_session_still_confirms_the_code_and_may_cancel(mock, client):
    codes = begin(client)
    with requests.Session() as browser:
        client.tokens(http=browser)
        page = browser.get(codes["verification_uri_complete"], headers=BROWSER)
        assert f"the device that shows {codes['user_code']}" in page.text
        form = Form(page.text)
        assert "was not connected" in browser.post(form.action, form.fields | {"action": "cancel"}).text
    assert_refused(mock, poll(client, codes), "access_denied", "device_denied")


def test_scenarios_act_on_a_device(mock, client):
    def signed_in(user="zoe", **params):
        codes = begin(client, **params)
        answer_as(user, codes)
        return poll(client, codes)

    arm(mock, "bad-nonce")
    arm(mock, "wrong-audience", user="zoe")
    assert decode(succeeded(signed_in("ada"))["id_token"])[1]["aud"] == client.id
    assert signed_in(mockidp_scenario="expired-code").json()["error"] == "expired_token"
    assert decode(succeeded(signed_in())["id_token"])[1]["aud"] != client.id
    assert [entry["taken"] for entry in mock.control("GET", "armed")] == [0, 1]
    mock.control("POST", "users/zoe/disable")
    assert signed_in().json()["error"] == "access_denied"


def test_an_exchange_keeps_the_user_and_scope_and_chains_its_actors(mock, client):
    api, tokens = register(mock, "standard"), client.tokens(user="zoe", scope="openid email")
    subject = client.verify(tokens["id_token"])["sub"]

    first = succeeded(exchange(api, tokens["access_token"], audience=["https://a.example", "https://b.example"]))
    claims = client.verify(first["access_token"])
    assert (claims["sub"], claims["client_id"], claims["scope"]) == (subject, api.id, "openid email")
    assert (claims["aud"], "refresh_token" in first) == (["https://a.example", "https://b.example"], False)
    by_id_token = succeeded(exchange(api, tokens["id_token"], subject_token_type=ID_TOKEN))
    assert client.verify(by_id_token["access_token"])["sub"] == subject

    token = tokens["access_token"]
    for actor in (client, api):
        own = succeeded(actor.post(grant_type="client_credentials"))["access_token"]
        token = succeeded(exchange(api, token, actor_token=own, actor_token_type=ACCESS_TOKEN))["access_token"]
    assert client.verify(token)["act"] == {"sub": api.id, "act": {"sub": client.id}}
    for _ in range(8):
        token = succeeded(exchange(api, token, actor_token=own, actor_token_type=ACCESS_TOKEN))["access_token"]
    assert_cause(mock, exchange(api, token, actor_token=own, actor_token_type=ACCESS_TOKEN), "too_many_actors")

    mock.control("POST", "grants/revoke", {"user": "zoe"})
    assert api.userinfo(first["access_token"]).status_code == 401


def test_a_bad_exchange_says_why_and_leaves_an_armed_scenario(mock, client):
    good, expired = client.tokens(), client.tokens(user="zoe")["access_token"]
    old_id_token = client.tokens(scenario="expired-id-token")["id_token"]
    foreign = Client(mock, "plaid").tokens()["access_token"]
    mock.control("POST", "grants/expire", {"user": "zoe"})
    arm(mock, "expired-access-token")

    for token, change, code in [
        (expired, {}, "access_token_expired"),
        (foreign, {}, "access_token_of_other_provider"),
        ("made-up", {}, "access_token_unknown"),
        (good["refresh_token"], {}, "access_token_wrong_kind"),
        (old_id_token, {"subject_token_type": ID_TOKEN}, "id_token_expired"),
        (good["id_token"], {}, "token_type"),
        (good["access_token"], {"subject_token_type": None}, "missing_parameter"),
        (good["access_token"], {"requested_token_type": SAML2}, "token_type"),
        (good["access_token"], {"actor_token": good["access_token"]}, "missing_parameter"),
    ]:
        assert_refused(mock, exchange(client, token, **change), "invalid_request", code)
    public = register(mock, "standard", secret=None)
    assert_refused(mock, exchange(public, good["access_token"]), "unauthorized_client", "public_client")

    faulted = succeeded(exchange(client, good["access_token"]))
    assert_cause(mock, client.userinfo(faulted["access_token"]), "access_token_expired")
    assert client.userinfo(good["access_token"]).ok


def test_an_assertion_names_a_user_or_the_client_or_is_a_callers_token(mock, client):
    tokens = client.tokens(user="zoe")
    zoe = client.verify(tokens["id_token"])

    def subject(text, **options):
        return client.verify(succeeded(client.post(grant_type=BEARER, assertion=text, **options))["access_token"])[
            "sub"
        ]

    for name in ("zoe", zoe["email"], zoe["sub"]):
        assert subject(assertion(client, sub=name), auth=None) == zoe["sub"]
    assert subject(assertion(client, sub=client.id)) == client.id
    assert subject(tokens["access_token"]) == subject(tokens["id_token"]) == zoe["sub"]
    arm(mock, "token-500", user="zoe")
    assert client.post(grant_type=BEARER, assertion=assertion(client)).status_code == 500


def test_a_bad_assertion_says_why(mock, client):
    keyed = register(mock, "standard", secret=None, public_key=KEY.export_public(as_dict=True))
    once, stranger = assertion(keyed, KEY, jti="1"), jwk.JWK.generate(kty="EC", crv="P-256")
    claims = decode(assertion(client))[1]
    assert keyed.post(grant_type=BEARER, assertion=once, auth=None).ok
    mock.control("POST", "users/morgan/disable")

    for text, code, words in [
        (once, "bad_assertion", "used before"),
        (assertion(keyed, stranger), "bad_assertion", "did not sign it"),
        (assertion(client, KEY), "bad_assertion", "no public_key"),
        (jwt.encode(claims, "x" * 32, "HS256"), "bad_assertion", "secret did not sign"),
        (jwt.encode(claims | {"iss": keyed.id}, None, "none"), "bad_assertion", "its alg"),
        (assertion(client, aud="elsewhere"), "bad_assertion", "its aud"),
        (assertion(client, exp=1), "bad_assertion", "expired"),
        (assertion(client, sub="nobody"), "unknown_user", "nobody"),
        (assertion(client, sub="morgan"), "user_disabled", "morgan"),
    ]:
        assert_refused(mock, client.post(grant_type=BEARER, assertion=text, auth=None), "invalid_grant", code, words)
    foreign = client.post(grant_type=BEARER, assertion=assertion(keyed, KEY))
    assert_refused(mock, foreign, "invalid_grant", "bad_assertion", "not the client's id")


def test_an_assertion_stands_for_credentials_only_in_its_own_grant(mock, client):
    token, text = client.tokens()["access_token"], assertion(client)
    revocation = client.post(
        f"{client.info['issuer']}/revoke", auth="none", token=token, grant_type=BEARER, assertion=text
    )
    for answer in (revocation, client.post(auth="none", grant_type="client_credentials", assertion=text)):
        assert_refused(mock, answer, "invalid_client", "secret_missing", status=401)


def test_acr_is_only_there_when_asked_for_and_a_users_own_wins(mock, client):
    mock.control("PUT", "users/kim", {"claims": {"acr": "pwd"}})
    assert "acr" not in client.claims()
    for user, acr in [("ada", "mfa"), ("kim", "pwd")]:
        tokens = client.tokens(acr_values="mfa", user=user)
        introspected = succeeded(client.post(f"{client.info['issuer']}/introspect", token=tokens["access_token"]))
        seen = [client.verify(tokens["id_token"]), client.verify(tokens["access_token"]), introspected]
        assert [each["acr"] for each in seen] == [acr] * 3


def test_large_device_requests_make_room_by_their_bytes(start_mock):
    client = Client(start_mock("--ephemeral"), "standard")
    first = begin(client)
    for _ in range(20):
        begin(client, resource=[str(number).ljust(8000, "x") for number in range(120)])
    assert_refused(client.mock, poll(client, first), "invalid_grant", "device_code_unknown", "is full")
