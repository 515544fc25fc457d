import json

import pytest
import requests
import saml_reading as reading
from onelogin.saml2.idp_metadata_parser import OneLogin_Saml2_IdPMetadataParser as MetadataParser
from support import saml
from support.apps import App
from support.mock import Mock, free_port, run


def settings_from_metadata(mock):
    """Only the service provider's own half comes from the ready settings."""
    own = reading.python3_saml_settings(mock)
    del own["idp"]
    return MetadataParser.merge_settings(own, MetadataParser.parse(mock.download("saml/metadata.xml").content))


def test_the_metadata_is_valid_and_sets_python3_saml_up(mock):
    saml.register(mock)

    reading.schema("metadata").assertValid(reading.parse(mock.download("saml/metadata.xml").content))
    settings = settings_from_metadata(mock)
    assert settings["idp"]["entityId"] == mock.control("GET", "info")["saml"]["entity_id"]
    assert settings["idp"]["singleSignOnService"]["url"] == f"{mock.url}/saml/sso"
    reading.accepted_by_python3_saml(settings, saml.launch(mock))


def test_the_exported_files_are_the_downloads_and_demand_all_three_protections(start_mock):
    mock = start_mock(config=saml.service_provider_toml())

    folder = mock.export() / "saml"

    for name in ("metadata.xml", "certificate.pem"):
        assert (folder / name).read_bytes() == mock.download(f"saml/{name}").content
    settings = json.loads((folder / saml.NAME / "settings.json").read_text())
    assert settings == mock.download(f"saml/settings.json?sp={saml.NAME}").json()
    assert settings["strict"]
    assert all(
        settings["security"][f"want{what}"] for what in ("MessagesSigned", "AssertionsSigned", "AssertionsEncrypted")
    )


@pytest.mark.parametrize("program", ["flask-saml/app.py", "node-saml/app.js"])
def test_a_partner_with_no_certificate_gets_from_nothing_to_a_sign_in(start_mock, tmp_path, program):
    port = free_port()
    assert run("certificate", cwd=tmp_path).returncode == 0
    mock = start_mock(
        config=saml.service_provider_toml(acs_url=f"http://127.0.0.1:{port}/saml/acs", certificate="sp.pem")
    )
    variables = {"SAML_SETTINGS": mock.export() / "saml" / saml.NAME, "SAML_KEY": "sp.key"}

    with App(program, tmp_path, env=variables, port=port) as app:
        assert requests.get(f"{app.url}/dashboard").status_code == 401
        landing = saml.launch(mock).submit()

    assert (landing.status_code, landing.url) == (200, f"{app.url}/dashboard")
    assert "XXX4444" in landing.text


def certificate_of(folder, *args):
    folder.mkdir(exist_ok=True)
    with Mock(folder, *args) as mock:
        return mock.download("saml/certificate.pem").content


def test_the_certificate_is_the_same_after_a_restart(tmp_path):
    assert certificate_of(tmp_path / "a") == certificate_of(tmp_path / "a") != certificate_of(tmp_path / "b")


def test_the_certificate_is_the_same_for_one_seed(tmp_path):
    first, again, other = (certificate_of(tmp_path / name, "--seed", name[0]) for name in ("a1", "a2", "b"))

    assert first == again != other


def test_after_a_rotation_the_old_settings_fail_and_the_new_metadata_lists_both_certificates(start_mock):
    mock = start_mock(config=saml.service_provider_toml())
    old, before = reading.python3_saml_settings(mock), saml.launch(mock)

    mock.control("POST", "keys/rotate", {"provider": "saml"})

    after = saml.launch(mock)
    with pytest.raises(AssertionError, match="Signature validation failed"):
        reading.accepted_by_python3_saml(old, after)
    for form in (before, after):
        reading.accepted_by_python3_saml(settings_from_metadata(mock), form)
