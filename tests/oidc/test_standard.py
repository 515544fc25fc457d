import pytest
from support.oidc import (
    Client,
    assert_refused,
    assert_stopped,
    decode,
    register,
    succeeded,
    warnings,
)


@pytest.fixture
def client(mock):
    return Client(mock, "standard")


def introspect(client, token, **options):
    return client.post(client.discovery()["introspection_endpoint"], token=token, **options)


def revoke(client, token, **options):
    return client.post(client.discovery()["revocation_endpoint"], token=token, **options)


@pytest.mark.parametrize(
    ("scope", "names"),
    [
        ("profile", "name given_name middle_name family_name preferred_username birthdate updated_at"),
        ("email", "email email_verified"),
        ("phone", "phone_number phone_number_verified"),
        ("address", "address"),
    ],
)
def test_each_standard_scope_releases_its_claims(client, scope, names):
    tokens = client.tokens(scope=f"openid {scope}")

    userinfo = succeeded(client.userinfo(tokens["access_token"]))
    assert userinfo.keys() == {"sub", *names.split()}
    assert client.verify(tokens["id_token"]).items() >= (userinfo | {"aud": client.id}).items()
    assert decode(tokens["id_token"])[0]["alg"] == "RS256"


def test_a_users_own_claims_are_added_and_replace_the_usual_ones(mock, client):
    own = {"sub": "user-7", "roles": ["admin"], "email_verified": False}
    mock.control("PUT", "users/staff", {"email": "staff@example.com", "claims": own})

    assert client.claims(user="staff").items() >= own.items()
    assert client.claims(user="staff", scope="openid").keys() & own.keys() == {"sub", "roles"}


def test_without_openid_it_is_plain_oauth(mock, client):
    tokens = client.tokens(scope="orders:read orders:read", pkce=None)

    assert (tokens["scope"], "id_token" in tokens) == ("orders:read", False)
    assert_refused(mock, client.userinfo(tokens["access_token"]), "insufficient_scope", "no_user", status=403)


def test_the_access_token_follows_rfc_9068(client):
    tokens = client.tokens(scope="openid email", resource="https://api.example")

    claims = client.verify(tokens["access_token"])
    assert decode(tokens["access_token"])[0]["typ"] == "at+jwt"
    assert claims.keys() == {"iss", "sub", "aud", "iat", "exp", "jti", "client_id", "scope"}
    assert (claims["aud"], claims["client_id"], claims["scope"]) == ("https://api.example", client.id, "openid email")


@pytest.mark.parametrize(
    "change", [{}, {"response_type": "token"}, {"response_type": "ticket"}, {"response_mode": "form_post"}]
)
def test_every_authorize_response_names_the_issuer(mock, client, change):
    assert client.authorize(**change).params["iss"] == f"{mock.url}/standard"


def test_client_credentials_give_an_access_token_alone(mock, client):
    tokens = succeeded(client.post(grant_type="client_credentials", scope="openid reports", audience="urn:reports"))

    claims = client.verify(tokens["access_token"])
    assert tokens.keys() == {"access_token", "token_type", "expires_in", "scope"}
    assert (claims["sub"], claims["aud"]) == (client.id, "urn:reports")
    assert_refused(mock, client.userinfo(tokens["access_token"]), "insufficient_scope", "no_user", status=403)


def test_a_token_with_no_scope_has_no_scope_claim(client):
    tokens = succeeded(client.post(grant_type="client_credentials"))

    assert "scope" not in tokens | client.verify(tokens["access_token"])


def test_a_public_client_cannot_use_client_credentials_or_introspection(mock):
    public = register(mock, "standard", secret=None)

    assert_refused(mock, public.post(grant_type="client_credentials"), "unauthorized_client", "public_client")
    assert_refused(mock, introspect(public, public.tokens()["access_token"]), "unauthorized_client", "public_client")


def test_a_refused_client_credentials_request_leaves_an_armed_scenario_for_the_next(mock, client):
    mock.control("POST", "armed", {"scenario": "token-500"})

    assert register(mock, "standard", grants=[]).post(grant_type="client_credentials").status_code == 400
    assert client.post(grant_type="client_credentials").status_code == 500


def test_a_refresh_can_narrow_the_scope_for_one_token_but_not_widen_it(mock, client):
    token = client.tokens(scope="openid email phone")["refresh_token"]

    narrowed = succeeded(client.refresh(token, scope="openid phone"))

    assert "email" not in succeeded(client.userinfo(narrowed["access_token"]))
    assert succeeded(client.refresh(token))["scope"] == "openid email phone"
    assert_refused(mock, client.refresh(token, scope="openid address"), "invalid_scope", "scope_widened", "address")


def test_introspection_describes_a_live_token_to_any_confidential_client(mock, client):
    tokens = client.tokens(scope="openid email")
    claims, api = client.verify(tokens["access_token"]), register(mock, "standard")

    answer = succeeded(introspect(api, tokens["access_token"], token_type_hint="refresh_token"))

    assert answer == {name: claims[name] for name in ("iss", "sub", "client_id", "scope")} | {
        "active": True,
        "username": "ada",
        "token_type": "Bearer",
        "iat": pytest.approx(claims["iat"], abs=1),
        "exp": pytest.approx(claims["exp"], abs=1),
    }
    assert succeeded(introspect(api, tokens["refresh_token"]))["active"] is True


def test_introspection_says_only_that_a_token_is_inactive_and_the_journal_says_why(mock, client):
    tokens = client.tokens()
    mock.advance(3600)

    for token, code in [
        (tokens["access_token"], "access_token_expired"),
        (tokens["id_token"], "access_token_wrong_kind"),
        ("made-up", "access_token_unknown"),
        (Client(mock, "plaid").tokens()["access_token"], "access_token_of_other_provider"),
    ]:
        answer = introspect(client, token)
        assert succeeded(answer) == {"active": False}
        assert warnings(mock, answer).keys() == {code}


def test_introspecting_a_rotated_refresh_token_is_no_replay(start_mock):
    client = Client(start_mock(config="[providers.standard]\nrotate_refresh_tokens = true"), "standard")
    old = client.tokens()["refresh_token"]
    new = succeeded(client.refresh(old))["refresh_token"]

    assert succeeded(introspect(client, old)) == {"active": False}
    assert client.refresh(new).status_code == 200


@pytest.mark.parametrize("call", [introspect, revoke])
def test_introspection_and_revocation_need_a_client_and_a_token(mock, client, call):
    assert_refused(mock, call(client, "any", auth=None), "invalid_client", "no_credentials", status=401)
    assert_refused(mock, call(client, None), "invalid_request", "missing_parameter", "token")


def test_revocation_is_an_empty_200_for_a_known_token_and_an_unknown_one(client):
    token = client.tokens()["access_token"]

    for each in (token, token, "made-up"):
        answer = revoke(client, each)
        assert (answer.status_code, answer.content) == (200, b"")


def test_revoking_an_access_token_leaves_its_refresh_token(mock, client):
    tokens = client.tokens()

    revoke(client, tokens["access_token"])

    assert_refused(mock, client.userinfo(tokens["access_token"]), "invalid_token", "access_token_revoked", status=401)
    assert client.userinfo(succeeded(client.refresh(tokens["refresh_token"]))["access_token"]).status_code == 200


def test_revoking_a_refresh_token_revokes_its_access_tokens(mock, client):
    tokens = client.tokens()

    revoke(client, tokens["refresh_token"], token_type_hint="access_token")

    assert_refused(mock, client.refresh(tokens["refresh_token"]), "invalid_grant", "refresh_token_revoked")
    assert succeeded(introspect(client, tokens["access_token"])) == {"active": False}


def test_a_client_cannot_revoke_anothers_token(mock, client):
    token = client.tokens()["access_token"]

    assert_refused(mock, revoke(register(mock, "standard"), token), "unauthorized_client", "not_its_token", client.id)
    assert client.userinfo(token).status_code == 200


def test_a_users_and_a_clients_own_claims_are_in_the_access_token_and_its_introspection(mock):
    own = {"roles": ["admin"], "tier": "gold", "email": "other@example.com", "aud": "for-the-id-token", "exp": 1}
    mock.control("PUT", "users/staff", {"claims": own})
    client = register(mock, "standard", claims={"tenant": "north", "tier": "none", "aud": ["orders", "stock"]})
    expected = {"roles": ["admin"], "tier": "gold", "tenant": "north", "aud": ["orders", "stock"]}

    tokens = client.tokens(user="staff")
    refreshed = succeeded(client.refresh(tokens["refresh_token"]))

    for token in (tokens["access_token"], refreshed["access_token"]):
        for claims in (client.verify(token), succeeded(introspect(client, token))):
            assert claims.items() >= expected.items()
            assert claims["exp"] > claims["iat"]
            assert "email" not in claims
    assert "tenant" not in client.verify(tokens["id_token"])


def test_a_client_alone_gets_its_claims_and_the_audience_that_it_names(mock):
    client = register(mock, "standard", claims={"roles": ["batch"], "aud": "orders"})

    token = succeeded(client.post(grant_type="client_credentials", audience="stock"))["access_token"]

    for claims in (client.verify(token), succeeded(introspect(client, token))):
        assert (claims["roles"], claims["aud"]) == (["batch"], "stock")


def test_client_claims_that_are_left_out_draw_a_warning(start_mock):
    mock = start_mock(config='[[users]]\nid = "staff"\nclaims = { roles = ["admin"] }')
    standard = register(mock, "standard", claims={"iss": "https://other.example"})
    plaid = register(mock, "plaid", claims={"tenant": "north"})

    assert standard.verify(standard.tokens()["access_token"])["iss"] == standard.info["issuer"]
    assert not plaid.verify(plaid.tokens()["access_token"]).keys() & {"roles", "tenant"}
    mock.stop()
    assert "claims.iss: it is left out" in mock.log()
    assert "set user_claims = true under [providers.plaid]" in mock.log()


def test_the_access_tokens_type_and_a_readable_refresh_token_are_settings(start_mock):
    mock = start_mock(config='[providers.standard]\naccess_token_type = "JWT"\nformats.refresh_token = "jwt"')
    client = Client(mock, "standard")
    tokens = client.tokens()

    header, claims = decode(tokens["refresh_token"])
    assert decode(tokens["access_token"])[0]["typ"] == "JWT"
    assert (claims["sub"], claims["exp"] - claims["iat"]) == (client.claims()["sub"], 30 * 86400)
    assert client.refresh(tokens["refresh_token"]).ok
    # No API can take the refresh token for an access token, nor logout an access token for an ID token.
    assert header["alg"] == "HS256"
    assert client.userinfo(tokens["refresh_token"]).status_code == 401
    logout = client.post(client.info["end_session_endpoint"], auth=None, id_token_hint=tokens["access_token"])
    assert mock.refusal(logout)["code"] == "bad_id_token_hint"


@pytest.mark.parametrize("host", ["127.0.0.1", "[::1]"])
@pytest.mark.parametrize("registered_port", ["", ":3000"])
def test_a_native_apps_loopback_uri_matches_on_any_port(mock, host, registered_port):
    client = register(mock, "standard", redirect_uris=[f"http://{host}{registered_port}/done"])

    visit = client.authorize(redirect_uri=f"http://{host}:49152/done")

    assert visit.answer.headers["Location"].startswith(f"http://{host}:49152/done?code=")
    assert client.redeem(visit).ok


def test_nothing_but_a_loopback_addresss_port_may_differ(mock):
    uris = ["http://127.0.0.1/done", "http://localhost/done", "https://127.0.0.1/done"]
    client, vendor = (register(mock, name, redirect_uris=uris) for name in ("standard", "credicorp"))

    for asker, uri in [
        (vendor, "http://127.0.0.1:5000/done"),
        (client, "http://localhost:5000/done"),
        (client, "https://127.0.0.1:5000/done"),
        (client, "http://[::1]:5000/done"),
        (client, "http://127.0.0.1:5000/done/"),
        (client, "http://127.0.0.1:5000/done?next=1"),
        (client, "http://127.0.0.1:99999/done"),
        (client, "http://127.0.0.1:80@other.example/done"),
        (client, "http://127.0.0.1.other.example/done"),
    ]:
        assert_stopped(mock, asker.authorize(redirect_uri=uri).answer, "redirect_uri_not_registered")


@pytest.mark.parametrize(
    ("setting", "is_served"),
    [("", False), ('formats.refresh_token = "jwt"', True), ("session_frame = true", True)],
)
def test_the_session_frame_comes_with_its_ids(start_mock, setting, is_served):
    mock = start_mock(config=f"[providers.standard]\n{setting}")
    client, url = Client(mock, "standard"), f"{mock.url}/standard/check-session"
    visit = client.authorize()

    session = client.verify(succeeded(client.redeem(visit))["access_token"]).get("sid")

    assert (session is not None, visit.params.get("session_state")) == (is_served, session)
    assert (client.discovery().get("check_session_iframe") == url, mock.http.get(url).ok) == (is_served, is_served)
    if is_served:
        assert mock.http.get(url, params={"sid": session}).json() == {"state": "unchanged"}
        mock.advance(1801)
        assert mock.http.get(url, params={"sid": session}).json() == {"state": "changed"}
