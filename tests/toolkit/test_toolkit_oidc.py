"""A script that was written for Candescent's OIDC toolkit."""

import datetime
import json

import pytest
import requests
from jwcrypto import jwk, jwt
from support.mock import Mock
from support.oidc import BROWSER, Client, decode

JSON = {"Accept": "application/json, text/plain, */*"}
SETTING = {"initUrl": "http://localhost:3000/login", "callbackHost": "http://localhost:3000/callback"}


@pytest.fixture(scope="module")
def compat(tmp_path_factory):
    with Mock(tmp_path_factory.mktemp("compat"), "--toolkit-compat") as server:
        yield server


def call(mock, method, path, **options):
    return requests.request(method, f"{mock.url}/api/{path}", allow_redirects=False, timeout=30, **options)


def authorize(mock, credentials, headers=None, **params):
    usual = {"client_id": credentials["client_id"], "response_type": "code", "scope": "openid", "state": "s"}
    return call(
        mock, "GET", "auth/authorize", params=usual | {"redirect_uri": "http://app.test/cb"} | params, headers=headers
    )


def code_in(answer):
    assert answer.status_code == 200, answer.text
    url = answer.json()["redirectUrl"]
    assert url.startswith("http://app.test/cb?code=")
    assert url.endswith("&state=s")
    return url.split("code=")[1].split("&")[0]


def basic(credentials):
    return credentials["client_id"], credentials["client_secret"]


def test_health_answers_on_both_ports(mock):
    for base in (mock.url, mock.console_url):
        body = requests.get(f"{base}/api/health", timeout=30).json()
        assert datetime.datetime.fromisoformat(body.pop("timestamp")).tzinfo == datetime.UTC
        assert body == {"status": "ok", "message": "Hello"}


def test_the_cached_credentials_are_the_default_client_until_new_ones_are_made(mock):
    cached = call(mock, "GET", "client").json()
    assert cached["message"] == "Credentials retrieved from cache"
    assert basic(cached["credentials"]) == basic(mock.provider())
    first, second = call(mock, "POST", "client"), call(mock, "POST", "client")
    assert (first.status_code, list(first.json())) == (201, ["client_id", "client_secret", "created_at"])
    assert call(mock, "GET", "client").json()["credentials"] == second.json() != first.json()
    assert len(":".join(basic(first.json()))) <= 57


def test_new_credentials_take_any_redirect_uri_and_do_not_die_after_15_minutes(mock):
    client = Client(mock, "candescent", *basic(call(mock, "POST", "client").json()), "https://any.example/at/all")
    mock.advance(86_400)
    assert client.claims(nonce="n")["nonce"] == "n"


@pytest.mark.parametrize("headers", [None, {"Accept": "text/html, application/json"}])
def test_authorize_redirects_unless_json_alone_is_asked_for(mock, headers):
    assert authorize(mock, mock.provider(), headers, login_hint="ada").status_code == 302


def test_without_the_flag_the_toolkits_paths_behave_as_production(mock):
    credentials = mock.provider()
    form = {"code": code_in(authorize(mock, credentials, JSON))}
    for shortcut in ({"json": form}, {"data": form}):
        assert (
            call(mock, "POST", "auth/token", auth=basic(credentials), **shortcut).json()["error"] == "invalid_request"
        )
    form |= {"grant_type": "authorization_code", "redirect_uri": "http://app.test/cb"}
    answer = call(mock, "POST", "auth/token", auth=basic(credentials), data=form)
    assert (answer.status_code, answer.json()["expires_in"]) == (200, 1800)
    assert set(decode(answer.json()["id_token"])[1]) == {"iss", "sub", "iat", "exp", "auth_time"}


@pytest.mark.parametrize("body", ["json", "data"])
def test_with_the_flag_a_code_alone_gives_the_toolkits_token_which_its_bare_key_verifies(compat, body):
    credentials = call(compat, "POST", "client").json()
    code = code_in(authorize(compat, credentials, BROWSER))
    compat.advance(890)
    answer = call(compat, "POST", "auth/token", auth=basic(credentials), **{body: {"code": code}})
    assert (answer.status_code, answer.json()["expires_in"]) == (201, 900)
    key = requests.get(f"{compat.console_url}/JWK.json", timeout=30).json()
    assert set(key) == {"kty", "n", "e", "kid"}
    claims = json.loads(jwt.JWT(jwt=answer.json()["id_token"], key=jwk.JWK(**key), algs=["RS256"]).claims)
    assert (claims["aud"], claims["exp"] - claims["iat"]) == (credentials["client_id"], 900)
    assert {"given_name", "family_name", "preferred_username", "birthday", "email", "phone_number"} <= set(claims)


def test_with_the_flag_errors_have_the_toolkits_shape(compat):
    credentials = compat.provider()
    expired = code_in(authorize(compat, credentials))
    compat.advance(901)
    refusals = [
        (call(compat, "POST", "auth/token", auth=basic(credentials), json={"code": expired}), 400, "Bad Request"),
        (
            call(compat, "POST", "auth/token", auth=(credentials["client_id"], "x"), json={"code": "c"}),
            401,
            "Unauthorized",
        ),
        (authorize(compat, credentials, response_type="token"), 400, "Bad Request"),
        (authorize(compat, {"client_id": "nobody"}), 400, "Bad Request"),
    ]
    for answer, status, error in refusals:
        body = answer.json()
        assert body.pop("message")
        assert (answer.status_code, body) == (status, {"error": error, "statusCode": status})


def test_with_the_flag_a_nonce_and_other_scopes_still_work(compat):
    credentials = compat.provider()
    code = code_in(authorize(compat, credentials, nonce="n", scope="openid profile email"))
    answer = call(compat, "POST", "auth/token", auth=basic(credentials), json={"code": code})
    assert decode(answer.json()["id_token"])[1]["nonce"] == "n"


def test_the_metadata_file_is_beside_the_pages(mock):
    assert (
        requests.get(f"{mock.console_url}/metadata.json", timeout=30).text
        == mock.download("candescent/metadata.json").text
    )


def test_a_saved_setting_is_read_back_and_published_with_the_ports(mock):
    assert list(call(mock, "GET", "auth/auth-setting").json()) == ["message"]
    for method, path in (("GET", "publish-config"), ("POST", "e2e-test")):
        answer = call(mock, method, path)
        assert (answer.status_code, list(answer.json())) == (404, ["message"])
    saved = call(mock, "POST", "auth/auth-setting", json=SETTING)
    assert (saved.status_code, list(saved.json())) == (200, ["message"])
    assert call(mock, "GET", "auth/auth-setting").json()["authSetting"] == SETTING
    published = call(mock, "GET", "publish-config")
    assert published.headers["Content-Disposition"] == 'attachment; filename="oidcConfig.json"'
    frontend, backend = (int(url.rsplit(":", 1)[1]) for url in (mock.console_url, mock.url))
    assert published.json() == {"frontendPort": frontend, "backendPort": backend} | SETTING


@pytest.mark.parametrize(
    ("body", "words"),
    [({"initUrl": "http://localhost/"}, "callbackHost"), (SETTING | {"initUrl": "javascript:1"}, "initUrl")],
)
def test_a_bad_setting_is_refused_and_the_saved_one_stays(mock, body, words):
    call(mock, "POST", "auth/auth-setting", json=SETTING)
    answer = call(mock, "POST", "auth/auth-setting", json=body)
    assert answer.status_code == 400
    assert words in answer.json()["message"]
    assert call(mock, "GET", "auth/auth-setting").json()["authSetting"] == SETTING
