"""`export` replaces what an export wrote, and nothing that a bank handed over."""

import json
import shutil

import pytest
from jwcrypto import jwk
from support import saml
from support.mock import ROOT, run

SAMPLES = ROOT / "tests/cli/samples"
INSTITUTIONS = {"fi_configurations": {"acme": {"authorization_endpoint": "https://acme.example/authorize"}}}


def export(shared_mock, folder, *args):
    return run("export", folder, "--state-dir", shared_mock.folder / ".mockidp", *args, cwd=folder.parent)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def exported(shared_mock, tmp_path_factory):
    folder = tmp_path_factory.mktemp("export") / "bank"
    assert export(shared_mock, folder, "--public-url", "https://mock.example").returncode == 0
    return folder


@pytest.mark.parametrize("has_export", [False, True])
def test_a_banks_files_are_replaced_only_by_force(shared_mock, exported, tmp_path, has_export):
    folder = tmp_path / "bank"
    shutil.copytree(exported, folder) if has_export else (folder / "saml").mkdir(parents=True)
    real = {
        "jwks.json": (SAMPLES / "oidc-provider-jwks.json").read_text(),
        "metadata.json": json.dumps({"token_endpoint": "https://bank.example/token"}),
        "institutions.json": json.dumps(INSTITUTIONS),
        "saml/metadata.xml": (SAMPLES / "pysaml2-metadata.xml").read_text(),
        "saml/certificate.pem": saml.key_pair().certificate,
    }
    for name, text in real.items():
        (folder / name).write_text(text)
    before = contents(folder)

    refused = export(shared_mock, folder)

    assert (refused.returncode, contents(folder)) == (2, before)
    assert [word for word in [*real, "--force"] if word not in refused.stderr] == []
    assert export(shared_mock, folder, "--force").returncode == 0
    assert all((folder / name).read_text() != text for name, text in real.items())


def test_an_export_from_before_keys_were_marked_is_replaced_by_one_with_other_keys(exported, tmp_path):
    folder = shutil.copytree(exported, tmp_path / "bank")
    for path in folder.rglob("jwks.json"):
        path.write_text(json.dumps({"keys": json.loads(path.read_text())["keys"]}, indent=2) + "\n")

    done = run("export", folder, "--seed", "another", cwd=tmp_path)

    assert done.returncode == 0, done.stderr
    assert "mockidp" in json.loads((folder / "jwks.json").read_text())


def test_a_library_ignores_the_mark_and_inspect_does_not(exported, tmp_path):
    assert jwk.JWKSet.from_json((exported / "jwks.json").read_text()).get_key("idTokenRsaKey")
    for name in ("jwks.json", "saml/certificate.pem", "saml/metadata.xml"):
        assert "is A MOCK'S" in run("inspect", exported / name, cwd=tmp_path).stdout.splitlines()[0]
    assert "MOCK" not in run("inspect", SAMPLES / "oidc-provider-jwks.json", cwd=tmp_path).stdout
