"""Runs the commands of the manual's rotation drill as they are written, and signs in between them."""

import json
import re
import subprocess

import jwt
import pytest
from onelogin.saml2.response import OneLogin_Saml2_Response
from onelogin.saml2.settings import OneLogin_Saml2_Settings
from support import saml
from support.mock import ROOT, Mock
from support.oidc import Client, assert_refused, decode, register, warnings
from support.tools import need


def drill(mock, heading):
    """A function for each command under a heading of the manual."""
    page = (ROOT / "docs/after-sign-in.md").read_text(encoding="utf-8")
    section = page.split(f"### {heading}\n")[1].split("\n#")[0]
    curl = f"{need('curl')} --fail-with-body --silent --noproxy '*'"

    def step(command):
        command = command.replace("localhost:8000", mock.console_url).replace("curl", curl, 1)
        return lambda: subprocess.run(command, shell=True, cwd=mock.folder, check=True, capture_output=True)

    return [step(command) for command in re.findall(r"```sh\n(.*?)```", section, re.DOTALL)]


def test_the_secret_drill_fails_no_sign_in_and_the_journal_tells_the_secrets_apart(mock):
    old = register(mock, "candescent", "my-app", "first-secret")
    new = Client(mock, "candescent", "my-app", "second-secret")
    overlap, end_old = drill(mock, "A client secret")

    overlap()
    for auth in ("basic", "post"):
        with_old, with_new = old.redeem(auth=auth), new.redeem(auth=auth)
        assert (with_old.status_code, with_new.status_code) == (200, 200)
        assert (list(warnings(mock, with_old)), warnings(mock, with_new)) == (["old_secret"], {})
    assert "first-secret" not in json.dumps(mock.control("GET", "flows")) + mock.log()
    assert_refused(mock, new.redeem(auth=("my-app", "third-secret")), "invalid_client", "wrong_secret", status=401)

    end_old()
    assert new.redeem().ok
    assert_refused(mock, old.redeem(), "invalid_client", "wrong_secret", status=401)


@pytest.mark.parametrize("secrets", [{"old_secret": "a"}, {"secret": "a", "old_secret": "a"}])
def test_an_old_secret_needs_a_new_one(mock, secrets):
    answer = mock.request("PUT", "clients/my-app", json={"provider": "standard"} | secrets)
    assert (answer.status_code, answer.json()["field"]) == (400, "old_secret")


def test_the_key_drill_fails_no_sign_in_unless_the_app_keeps_its_old_file(start_mock):
    mock = start_mock()
    client, file = Client(mock), mock.folder / "jwks.json"
    publish, load, activate = drill(mock, "A signing key")
    stale = mock.download("candescent/jwks.json").text

    def signing_kid(key_set):
        token = client.tokens()["id_token"]
        kid = decode(token)[0]["kid"]
        jwt.decode(token, jwt.PyJWKSet.from_json(key_set)[kid], algorithms=["RS256"], leeway=5)
        return kid

    publish()
    assert signing_kid(stale) == "idTokenRsaKey"
    load()
    assert signing_kid(file.read_text()) == "idTokenRsaKey"
    activate()
    assert signing_kid(file.read_text()) == "idTokenRsaKey-2"
    with pytest.raises(KeyError, match="idTokenRsaKey-2"):
        signing_kid(stale)
    assert [key["kid"] for key in mock.download("candescent/jwks.json").json()["keys"]] == ["idTokenRsaKey-2"]


def test_python3_saml_accepts_both_sides_of_a_certificates_rotation(start_mock):
    mock = start_mock(config=saml.service_provider_toml())

    def accepts(settings):
        settings["sp"]["privateKey"] = saml.key_pair().key
        response = OneLogin_Saml2_Response(OneLogin_Saml2_Settings(settings), saml.launch(mock).fields["SAMLResponse"])
        return response.is_valid({"https": "on", "http_host": "app.example", "script_name": "/saml/acs"})

    stale = mock.download("saml/settings.json").json()
    mock.control("POST", "keys/rotate", {"provider": "saml", "activate": False})
    both, coming = mock.download("saml/settings.json").json(), mock.download("saml/next-certificate.pem").text
    assert mock.download("saml/metadata.xml").text.count('use="signing"') == 2
    assert (accepts(stale), accepts(both)) == (True, True)

    mock.control("POST", "keys/activate", {"provider": "saml"})
    assert (accepts(stale), accepts(both)) == (False, True)
    assert mock.download("saml/certificate.pem").text == coming


def test_a_waiting_key_outlasts_a_restart_and_is_not_the_files_last_key(tmp_path):
    with Mock(tmp_path) as mock:
        signing = decode(Client(mock, "credicorp").tokens()["id_token"])[0]["kid"]
        waiting = mock.control("POST", "keys/rotate", {"provider": "credicorp", "activate": False})["kid"]
    assert json.loads((tmp_path / ".mockidp/state.json").read_text())["format"] == 1
    assert len(json.loads((tmp_path / ".mockidp/keys/credicorp.ec.json").read_text())["keys"]) == 1
    with Mock(tmp_path) as mock:
        assert decode(Client(mock, "credicorp").tokens()["id_token"])[0]["kid"] == signing
        assert mock.control("POST", "keys/activate", {"provider": "credicorp"})["kid"] == waiting
        assert [key["kid"] for key in mock.download("credicorp/jwks.json").json()["keys"]] == [waiting, signing]


def test_steps_out_of_order_are_refused_and_a_seed_gives_the_same_key_either_way(start_mock):
    mock = start_mock("--seed=drill")

    def call(path, **fields):
        answer = mock.request("POST", f"keys/{path}", json={"provider": "credicorp"} | fields)
        return answer.status_code, answer.json().get("detail") or answer.json()["kid"]

    assert call("activate")[0] == 409
    assert call("rotate", activate=False, keep_old=False)[0] == 400
    _, waiting = call("rotate", activate=False)
    for fields in ({}, {"activate": False}):
        status, detail = call("rotate", **fields)
        assert (status, "keys/activate" in detail) == (409, True)
    mock.control("POST", "reset")
    assert call("rotate") == (200, waiting)
