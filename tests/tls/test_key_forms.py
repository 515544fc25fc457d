"""Certificates and keys for TLS, in the forms that OpenSSL and Windows save them in."""

import base64
import ssl
from urllib.parse import urlsplit

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, pkcs12
from support.mock import run
from support.saml import key_pair, make_key_pair

AUTHORITY = key_pair("authority.example")
RSA = key_pair()
EC = make_key_pair(ec.generate_private_key(ec.SECP256R1()), issuer=AUTHORITY)
SHORT = make_key_pair(rsa.generate_private_key(65537, 1024))
LOCK = serialization.BestAvailableEncryption(b"secret")


def der(pair):
    return base64.b64decode(pair.base64)


def key_of(pair):
    return serialization.load_pem_private_key(pair.key.encode(), None)


def key_as(pair, encoding, form, protection=None):
    return key_of(pair).private_bytes(encoding, form, protection or serialization.NoEncryption())


def flags(folder, certificate, key):
    (folder / "own.crt").write_bytes(certificate)
    (folder / "own.key").write_bytes(key)
    return ["--tls-cert=own.crt", "--tls-key=own.key"]


ROOT_FIRST = (AUTHORITY.certificate + EC.key + EC.certificate).encode()
READABLE = {
    "DER and PKCS #8": (RSA, der(RSA), key_as(RSA, Encoding.DER, PrivateFormat.PKCS8)),
    "DER and PKCS #1": (RSA, der(RSA), key_as(RSA, Encoding.DER, PrivateFormat.TraditionalOpenSSL)),
    "DER and SEC 1": (EC, der(EC), key_as(EC, Encoding.DER, PrivateFormat.TraditionalOpenSSL)),
    "bare base64": (EC, EC.base64.encode(), base64.b64encode(key_as(EC, Encoding.DER, PrivateFormat.PKCS8))),
    "one file, root first": (EC, ROOT_FIRST, ROOT_FIRST),
}


@pytest.mark.parametrize("form", READABLE)
def test_the_leaf_is_served_however_it_and_its_key_were_saved(start_mock, tmp_path, form):
    pair, certificate, key = READABLE[form]
    mock = start_mock(*flags(tmp_path, certificate, key))

    served = ssl.get_server_certificate(("127.0.0.1", urlsplit(mock.url).port))

    assert ssl.PEM_cert_to_DER_cert(served) == der(pair)


PFX = pkcs12.serialize_key_and_certificates(b"a", key_of(RSA), x509.load_der_x509_certificate(der(RSA)), None, LOCK)
UNREADABLE = {
    "PKCS #12": (PFX, PFX, "openssl pkcs12"),
    "locked PEM": (der(RSA), key_as(RSA, Encoding.PEM, PrivateFormat.PKCS8, LOCK), "under a password"),
    "locked DER": (der(RSA), key_as(RSA, Encoding.DER, PrivateFormat.PKCS8, LOCK), "under a password"),
    "locked PKCS #1": (der(RSA), key_as(RSA, Encoding.PEM, PrivateFormat.TraditionalOpenSSL, LOCK), "under a password"),
    "SSH": (der(RSA), key_as(RSA, Encoding.PEM, PrivateFormat.OpenSSH), "an SSH key"),
    "cut short": (der(RSA), RSA.key[:400].encode(), "damaged or cut short"),
    "certificate twice": (der(RSA), der(RSA), "it is a certificate"),
    "1024 bits": (der(SHORT), SHORT.key.encode(), "2048 bits or more"),
}


@pytest.mark.parametrize("form", UNREADABLE)
def test_a_form_that_cannot_be_used_is_named(tmp_path, form):
    certificate, key, words = UNREADABLE[form]

    done = run(*flags(tmp_path, certificate, key), "--ephemeral", "--port=0", "--console-port=0", cwd=tmp_path)

    assert (done.returncode, words in done.stderr) == (2, True), done.stderr


def test_ca_cert_takes_der_and_names_what_it_cannot_take(start_mock, tmp_path):
    mock = start_mock("--tls")
    root = x509.load_pem_x509_certificate(mock.export("--tls").joinpath("ca.pem").read_bytes())
    (tmp_path / "ca.der").write_bytes(root.public_bytes(Encoding.DER))
    (tmp_path / "ca.pfx").write_bytes(PFX)
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    check = [
        "check",
        "--server",
        mock.console_url,
        "--provider",
        "nobody",
        "--login-url",
        mock.url,
        "--probe-url",
        mock.url,
    ]

    trusted, wrong = (run(*check, "--ca-cert", tmp_path / name, cwd=elsewhere) for name in ("ca.der", "ca.pfx"))

    # Only a check that got through TLS to the mock can know its providers.
    assert "unknown provider" in trusted.stderr + trusted.stdout
    assert "PKCS #12" in wrong.stderr
