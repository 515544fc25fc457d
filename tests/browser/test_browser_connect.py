"""The Connect page. Each snippet and each piece of TOML is run as it was copied."""

import json
import re
import shlex
import ssl
import subprocess
import sys
import tomllib

import pytest
import requests
from playwright.sync_api import expect
from support import saml
from support.apps import App
from support.chromium import MARKUP, assert_markup_stays_text, assert_usable, copied, open_console, press
from support.mock import ROOT, free_port
from support.oidc import PROVIDERS, Client

AWKWARD_SECRET = 'it\'s a "$ecret" \\ `x` 100%+:#'
FILES = {"curl": "sign-in.sh", ".env": ".env", "Python": "app.py", "Node": "app.mjs"}


def snippet(page, language):
    page.get_by_role("tab", name=language, exact=True).click()
    return copied(page, page.get_by_role("button", name=f"Copy {FILES[language]}"))


def shell(script, folder):
    done = subprocess.run(["sh", "-ec", script], cwd=folder, capture_output=True, text=True, timeout=30, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def start_snippet(page, language, folder, port):
    """Saves a sample app, downloads what its first lines say to, and starts it."""
    text = snippet(page, language)
    for download in re.findall(r"^(?:#|//) (curl .*)", text, re.MULTILINE):
        shell(download, folder)
    (folder / FILES[language]).write_text(text, encoding="utf-8")
    if language == "Node":
        (folder / "node_modules").symlink_to(ROOT / "node_modules")
    # Node would otherwise take `localhost` for ::1 where there is one, and `App` waits on 127.0.0.1.
    runner = [sys.executable] if language == "Python" else ["node", "--dns-result-order=ipv4first"]
    return App([*runner, FILES[language]], folder, port=port)


def register_client(page, client_id, secret, redirect_uri):
    page.get_by_role("textbox", name="Redirect URIs").fill(redirect_uri)
    page.get_by_role("textbox", name="Client ID").fill(client_id)
    page.get_by_role("textbox", name="Client secret").fill(secret)
    press(page, "Register client")
    expect(page.get_by_role("combobox", name="Client")).to_have_value(client_id)


def test_each_provider_shows_credentials_downloads_and_a_curl_script_that_work(page, mock, tmp_path):
    open_console(page, mock)
    assert_usable(page)
    for name in PROVIDERS:
        client = Client(mock, name)
        page.locator(f"#providers [href='#{name}']").click()
        expect(page.get_by_role("heading", name=client.info["title"])).to_be_visible()
        assert copied(page, page.get_by_role("button", name="Copy Client secret")) == client.secret
        assert client.verify(json.loads(shell(snippet(page, "curl"), tmp_path))["id_token"])["sub"]
        exported = mock.download(f"{name}/.env").text
        assert sorted(shlex.split(snippet(page, ".env"))) == sorted(shlex.split(exported, comments=True))
        for link in page.get_by_role("group", name="Downloads").get_by_role("link").all():
            assert requests.get(mock.console_url + link.get_attribute("href"), timeout=30).ok


@pytest.mark.parametrize(
    ("provider", "secret"),
    [("candescent", AWKWARD_SECRET), ("plaid", AWKWARD_SECRET), ("oneid", "")],
    ids=["key-file", "discovery", "public"],
)
def test_every_snippet_signs_in_with_a_client_that_was_just_registered(page, mock, tmp_path, provider, secret):
    port, client_id = free_port(), f"my app {MARKUP}"
    open_console(page, mock, f"/#{provider}")
    register_client(page, client_id, secret, f"http://127.0.0.1:{port}/back")
    assert_markup_stays_text(page, page.get_by_role("definition"))

    subject = Client(mock, provider).verify(json.loads(shell(snippet(page, "curl"), tmp_path))["id_token"])["sub"]
    read_back = shell(snippet(page, ".env") + 'printf "%s|%s" "$OIDC_CLIENT_ID" "$OIDC_CLIENT_SECRET"', tmp_path)
    assert read_back == f"{client_id}|{secret}"
    for language in ["Python", "Node"]:
        with start_snippet(page, language, tmp_path, port) as app:
            signed_in = requests.get(f"{app.url}/login", timeout=30)
            assert signed_in.ok, signed_in.text + app.log()
            assert signed_in.json()["sub"] == subject
            for scenario in ["bad-nonce", "bad-signature", "bad-state", "wrong-issuer", "expired-id-token"]:
                refused = requests.get(f"{app.url}/login", headers={"X-Mockidp-Scenario": scenario}, timeout=30)
                assert refused.status_code == 401, f"{language}, {scenario}: {refused.text}"


def test_the_toml_that_is_shown_makes_a_client_permanent(page, mock, start_mock):
    open_console(page, mock, "/#standard")
    register_client(page, MARKUP, AWKWARD_SECRET, "http://localhost:3000/a\n\n https://app.example/callback ")
    config = copied(page, page.get_by_role("button", name="Copy mockidp.toml"))
    assert tomllib.loads(config)["clients"][0]["redirect_uris"][1] == "https://app.example/callback"
    client = Client(start_mock(config=config), "standard", MARKUP, AWKWARD_SECRET)
    assert client.claims()["aud"] == MARKUP


def test_errors_appear_beside_their_fields(page, complaints, mock):
    complaints.expect_status(400)
    open_console(page, mock)
    uris = page.get_by_role("textbox", name="Redirect URIs")
    uris.fill("https://*.app.example/callback")
    press(page, "Register client")
    expect(uris).to_have_accessible_description(re.compile('^"https.* has a wildcard'))
    expect(uris).to_be_focused()

    page.get_by_role("link", name="Candescent SAML").click()
    page.get_by_role("textbox", name="Entity ID").fill(saml.ENTITY_ID)
    press(page, "Register service provider")
    expect(page.get_by_role("textbox", name="ACS URL")).to_have_attribute("aria-invalid", "true")
    page.get_by_role("textbox", name="ACS URL").fill(saml.ACS_URL)
    page.get_by_label("Certificate text").fill(saml.key_pair().key)
    press(page, "Register service provider")
    expect(page.get_by_label("Certificate text")).to_have_accessible_description(re.compile("private key"))
    expect(page.get_by_role("textbox", name="ACS URL")).not_to_have_attribute("aria-invalid", "true")
    assert_usable(page)


def test_every_saml_snippet_signs_in_with_an_uploaded_der_certificate(page, mock, tmp_path):
    port = free_port()
    (tmp_path / "sp.cer").write_bytes(ssl.PEM_cert_to_DER_cert(saml.key_pair().certificate))
    (tmp_path / "certs").mkdir()
    (tmp_path / "certs/sp.key").write_text(saml.key_pair().key)
    open_console(page, mock, "/#saml")
    page.get_by_role("textbox", name="Entity ID").fill(saml.ENTITY_ID)
    page.get_by_role("textbox", name="ACS URL").fill(f"http://127.0.0.1:{port}/saml/acs")
    page.get_by_label("Upload a certificate").set_input_files(tmp_path / "sp.cer")
    expect(page.get_by_label("Certificate text")).to_have_value(saml.key_pair().certificate)
    press(page, "Register service provider")
    for language in ["Python", "Node"]:
        with start_snippet(page, language, tmp_path, port):
            assert "DI0001" in shell(snippet(page, "curl"), tmp_path)
            assert saml.launch(mock, scenario="saml-bad-signature").submit().status_code == 401


def test_uploaded_metadata_registers_a_service_provider_and_its_toml_does_too(page, mock, start_mock, tmp_path):
    metadata = f"""<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID='{saml.ENTITY_ID}'>
  <SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
    <KeyDescriptor><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data>
      <X509Certificate>{saml.key_pair().base64}</X509Certificate>
    </X509Data></KeyInfo></KeyDescriptor>
    <AssertionConsumerService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="{saml.ACS_URL}"/>
  </SPSSODescriptor>
</EntityDescriptor>"""
    (tmp_path / "sp.xml").write_text(metadata, encoding="utf-16")
    open_console(page, mock, "/#saml")
    page.get_by_role("radio", name="Metadata").check()
    page.get_by_label("Upload metadata").set_input_files(tmp_path / "sp.xml")
    expect(page.get_by_label("Metadata XML")).to_have_value(metadata)
    press(page, "Register service provider")
    config = copied(page, page.get_by_role("button", name="Copy mockidp.toml"))
    for server in [mock, start_mock(config=config)]:
        assert saml.launch(server).action == saml.ACS_URL
