"""What holds at every provider's token endpoint, and behind its access tokens."""

import base64
import secrets
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations
from threading import Barrier
from urllib.parse import quote_plus

import pytest
import requests
from support.oidc import (
    DISCOVERABLE,
    PROVIDERS,
    REDIRECT_URI,
    REFRESHING,
    Client,
    assert_cause,
    assert_refused,
    register,
    s256,
    succeeded,
)

CODE_SECONDS = dict.fromkeys(PROVIDERS, 60) | {"plaid": 600}
ACCESS_SECONDS = {"candescent": 1800, "oneid": 300, "credicorp": 3600, "plaid": 900, "standard": 3600}


@pytest.fixture(params=PROVIDERS)
def client(mock, request):
    return Client(mock, request.param)


def assert_bad_client(client, answer, code, words=""):
    status = 400 if client.provider == "plaid" else 401
    assert_refused(client.mock, answer, "invalid_client", code, words, status)
    assert answer.headers.get("WWW-Authenticate", "").startswith("Basic") == (status == 401)


def at_once(count, call):
    barrier = Barrier(count)
    with ThreadPoolExecutor(count) as pool:
        return sorted(pool.map(lambda _: (barrier.wait(), call().status_code)[1], range(count)))


def test_a_code_lasts_its_lifetime(mock, client):
    early, late, lifetime = client.authorize(), client.authorize(), CODE_SECONDS[client.provider]

    mock.advance(lifetime - 10)
    assert client.redeem(early).status_code == 200
    mock.advance(10)
    assert_refused(mock, client.redeem(late), "invalid_grant", "code_expired", f"codes live {lifetime} s")


def test_an_access_token_lasts_its_lifetime(mock, client):
    tokens, lifetime = client.tokens(), ACCESS_SECONDS[client.provider]

    mock.advance(lifetime - 10)
    assert (tokens["expires_in"], client.call_api(tokens["access_token"]).status_code) == (lifetime, 200)
    mock.advance(10)
    answer = client.call_api(tokens["access_token"])
    assert (answer.status_code, answer.headers["WWW-Authenticate"]) == (401, 'Bearer error="invalid_token"')
    assert_cause(mock, answer, "access_token_expired")


def test_of_50_requests_for_one_code_exactly_one_succeeds(client):
    visit = client.authorize()

    assert at_once(50, lambda: client.redeem(visit)) == [200] + [400] * 49


def test_of_50_requests_for_one_rotating_refresh_token_exactly_one_succeeds(mock):
    client = Client(mock, "credicorp")
    token = client.tokens()["refresh_token"]

    assert at_once(50, lambda: client.refresh(token)) == [200] + [400] * 49


def test_a_replayed_code_revokes_what_it_issued(mock, client):
    visit, bystander = client.authorize(), client.tokens()
    tokens = succeeded(client.redeem(visit))

    assert_refused(mock, client.redeem(visit), "invalid_grant", "code_used")

    answer = client.call_api(tokens["access_token"])
    assert answer.status_code == 401
    assert_cause(mock, answer, "access_token_revoked", "redeemed a second time")
    assert client.call_api(bystander["access_token"]).status_code == 200
    if client.provider in REFRESHING:
        assert_refused(mock, client.refresh(tokens["refresh_token"]), "invalid_grant", "refresh_token_revoked")


def test_a_code_is_bound_to_its_client_and_redirect_uri(mock, client):
    visit = client.authorize()

    stolen = register(mock, client.provider).redeem(visit)
    assert_refused(mock, stolen, "invalid_grant", "code_of_other_client", client.id)
    moved = client.redeem(visit, redirect_uri=REDIRECT_URI + "/")
    assert_refused(mock, moved, "invalid_grant", "redirect_uri_changed", "a trailing slash")
    if client.provider != "oneid":
        missing = client.redeem(visit, redirect_uri=None)
        assert_refused(mock, missing, "invalid_request", "missing_parameter", "redirect_uri")


@pytest.mark.parametrize("provider", REFRESHING)
def test_a_refresh_token_must_be_real_and_the_clients_own(mock, provider):
    client = Client(mock, provider)
    tokens = client.tokens()

    assert_refused(mock, client.refresh("made-up"), "invalid_grant", "refresh_token_unknown")
    assert_refused(mock, client.refresh(tokens["access_token"]), "invalid_grant", "refresh_token_wrong_kind")
    stolen = register(mock, provider).refresh(tokens["refresh_token"])
    assert_refused(mock, stolen, "invalid_grant", "refresh_token_of_other_client")
    assert client.refresh(tokens["refresh_token"]).status_code == 200


@pytest.mark.parametrize("provider", REFRESHING)
def test_a_refreshed_id_token_describes_the_same_sign_in_without_its_nonce(mock, provider):
    client = Client(mock, provider)
    tokens = client.tokens()

    old, new = (client.verify(each["id_token"]) for each in (tokens, client.refresh(tokens["refresh_token"]).json()))

    assert [new[name] for name in ("iss", "sub", "aud", "auth_time")] == [
        old[name] for name in ("iss", "sub", "aud", "auth_time")
    ]
    assert "nonce" not in new


def test_one_providers_clients_codes_and_tokens_are_worthless_at_another(mock):
    clients = {name: Client(mock, name) for name in PROVIDERS}
    held = {name: (client.authorize(), client.tokens()) for name, client in clients.items()}

    for (name, owner), (_, other) in permutations(clients.items(), 2):
        visit, tokens = held[name]
        assert_cause(mock, other.authorize(client_id=owner.id).answer, "client_of_other_provider", name)
        assert_bad_client(other, other.redeem(auth=(owner.id, owner.secret)), "client_of_other_provider", name)
        assert_refused(mock, other.redeem(visit), "invalid_grant", "code_of_other_provider", name)
        answer = other.call_api(tokens["access_token"])
        assert answer.status_code == 401
        assert_cause(mock, answer, "access_token_of_other_provider", name)
        if name in REFRESHING and other.provider in REFRESHING:
            answer = other.refresh(tokens["refresh_token"])
            assert_refused(mock, answer, "invalid_grant", "refresh_token_of_other_provider", name)
    assert all(client.redeem(held[name][0]).status_code == 200 for name, client in clients.items())


def test_each_provider_has_a_key_of_its_own(mock):
    keys = [key for name in PROVIDERS for key in mock.download(f"{name}/jwks.json").json()["keys"]]

    assert len({key.get("n") or key["x"] for key in keys}) == len(PROVIDERS)
    assert not any("d" in key for key in keys)


def test_a_secret_in_basic_works_form_encoded_or_raw(mock, client):
    declared = register(mock, client.provider, "my+own.app", "p+s/w:r%d=")

    for encode in (str, quote_plus):
        assert declared.redeem(auth=(encode(declared.id), encode(declared.secret))).status_code == 200


def test_bad_credentials_are_refused_with_the_likely_slip(mock, client):
    declared = register(mock, client.provider, secret="my+own+secret")
    visit = declared.authorize()

    for options, code, words in [
        ({"auth": (declared.id, "my+own+secret\n")}, "wrong_secret", "echo needs -n"),
        ({"auth": (declared.id, '"my+own+secret"')}, "wrong_secret", "wrapped in quotes"),
        ({"auth": (declared.id, "my own secret")}, "wrong_secret", "became a space"),
        ({"auth": (declared.id, "short")}, "wrong_secret", "it has 5 characters"),
        ({"auth": (declared.secret, declared.id)}, "secret_as_client_id", ""),
        ({"auth": ("nobody", "secret")}, "unknown_client", "nobody"),
        ({"auth": "none"}, "secret_missing", ""),
        ({"auth": None}, "no_credentials", ""),
        ({"auth": None, "headers": {"Authorization": "Basic not base64"}}, "malformed_basic", ""),
        ({"auth": None, "headers": {"Authorization": b"Basic " + base64.b64encode(b"id")}}, "malformed_basic", ""),
    ]:
        assert_bad_client(declared, declared.redeem(visit, **options), code, words)
    assert declared.redeem(visit).status_code == 200


def test_a_malformed_request_is_refused_with_its_cause(mock, client):
    visit, url = client.authorize(), client.info["token_endpoint"]

    for options, code in [
        ({"grant_type": None}, "missing_parameter"),
        ({"code": None}, "missing_parameter"),
        ({"code": None, "url": f"{url}?code={visit.code}"}, "parameter_in_query"),
        ({"code": [visit.code, visit.code]}, "repeated_parameter"),
        ({"client_secret": client.secret}, "two_auth_methods"),
        ({"client_id": "another"}, "two_client_ids"),
        ({"headers": {"Content-Type": "text/plain"}}, "wrong_content_type"),
    ]:
        assert_refused(mock, client.redeem(visit, **options), "invalid_request", code)
    by_get = requests.get(url)
    assert_refused(mock, by_get, "invalid_request", "wrong_method", status=405)
    assert by_get.headers["Allow"] == "POST"


@pytest.mark.parametrize("provider", [name for name in PROVIDERS if name != "plaid"])
def test_a_json_body_is_refused_under_its_sign_in(mock, provider):
    client = Client(mock, provider)
    visit = client.authorize()

    body = {"grant_type": "authorization_code", "code": visit.code}
    answer = requests.post(client.info["token_endpoint"], json=body, auth=(client.id, client.secret))

    assert_refused(mock, answer, "invalid_request", "json_body")
    assert mock.flow(answer)["id"] == mock.flow(visit.answer)["id"]


@pytest.mark.parametrize("suffix", [";charset=UTF-8", "; Charset=utf-8"])
def test_the_content_type_may_name_a_charset(client, suffix):
    assert client.redeem(headers={"Content-Type": f"application/x-www-form-urlencoded{suffix}"}).status_code == 200


def test_times_are_json_numbers_in_seconds(client):
    tokens = client.tokens()
    claims = client.verify(tokens["id_token"]) | client.call_api(tokens["access_token"]).json()

    assert ("updated_at" in claims) == (client.provider in ("credicorp", "standard"))
    assert type(tokens["expires_in"]) is int
    for name in claims.keys() & {"iat", "exp", "auth_time", "updated_at"}:
        assert type(claims[name]) is int
        assert 10**9 < claims[name] < 10**10


@pytest.mark.parametrize("provider", DISCOVERABLE)
def test_a_verifier_must_be_well_formed_and_match_its_challenge(mock, provider):
    client, short = Client(mock, provider), secrets.token_hex(21)[:41]
    visit = client.authorize(code_challenge=s256(short))

    for verifier, code, words in [
        (short, "pkce_malformed", "has 41 characters; it must have 43 to 128"),
        ("v" * 129, "pkce_malformed", "has 129 characters"),
        ("v" * 42 + "+", "pkce_malformed", "the character '+'"),
        ("v" * 43, "verifier_wrong", s256("v" * 43)),
        (None, "verifier_missing", ""),
    ]:
        assert_refused(mock, client.redeem(visit, code_verifier=verifier), "invalid_grant", code, words)


@pytest.mark.parametrize(
    "slip", [{"code_verifier": "v" * 43}, {"code_verifier": None}, {"redirect_uri": "app://other"}]
)
@pytest.mark.parametrize("provider", DISCOVERABLE)
def test_the_first_try_spends_a_code(mock, provider, slip):
    client = Client(mock, provider)
    visit = client.authorize()

    assert client.redeem(visit, **slip).status_code == 400

    assert_refused(mock, client.redeem(visit), "invalid_grant", "code_used", "an earlier request, which was refused")


def test_a_request_that_is_not_its_clients_does_not_spend_a_code(mock, client):
    visit = client.authorize()

    assert not client.redeem(visit, auth=(client.id, "wrong")).ok
    assert not register(mock, client.provider).redeem(visit).ok

    assert client.redeem(visit).ok


@pytest.mark.parametrize("provider", ["oneid", "plaid", "standard"])
def test_a_verifier_with_no_challenge_is_refused(mock, provider):
    client = Client(mock, provider)

    answer = client.redeem(client.authorize(pkce=None), code_verifier="v" * 43)

    assert_refused(mock, answer, "invalid_grant", "verifier_unexpected")


@pytest.mark.parametrize("provider", DISCOVERABLE)
def test_userinfo_takes_the_token_by_get_by_post_and_in_a_form(mock, provider):
    client = Client(mock, provider)
    token, url = client.tokens()["access_token"], client.info["userinfo_endpoint"]

    answers = [
        client.userinfo(token, "POST"),
        requests.post(url, data={"access_token": token}),
        requests.get(url, headers={"Authorization": f"bearer {token}"}),
    ]

    assert [succeeded(answer) for answer in answers] == [succeeded(client.userinfo(token))] * 3


def test_a_token_sent_the_wrong_way_gets_a_challenge_and_a_cause(mock, client):
    tokens = client.tokens()
    url = client.info.get("userinfo_endpoint") or client.info["resource_endpoint"]

    for options, words in [
        ({}, "there is no access token"),
        ({"params": {"access_token": tokens["access_token"]}}, "in the query string"),
        ({"headers": {"Authorization": tokens["access_token"]}}, "is not Bearer"),
    ]:
        answer = requests.get(url, **options)
        assert (answer.status_code, answer.headers["WWW-Authenticate"]) == (401, 'Bearer realm="api"')
        assert_cause(mock, answer, "no_access_token", words)
    assert_cause(mock, client.call_api(tokens["id_token"]), "access_token_wrong_kind", "the ID token was sent")


def test_the_log_has_one_line_with_the_cause_that_the_wire_leaves_out(start_mock):
    mock = start_mock()
    client = register(mock, "candescent")
    visit = client.authorize(nonce=None)
    mock.advance(3660)

    answers = [client.redeem(visit), client.authorize(redirect_uri=REDIRECT_URI + "/").answer]
    mock.stop()

    for answer, words in zip(answers, ["s ago; codes live 60 s", "registered one by a trailing slash"], strict=True):
        assert sum(words in line for line in mock.log().splitlines()) == 1
        assert words not in answer.text
    assert "no nonce was sent" in mock.log()
    assert client.secret not in mock.log()
