"""Which hosts are the mock's and which the app's, and whose certificates are taken."""

import subprocess

import pytest
from checking import run_check
from flask import redirect, request
from support.mock import run
from support.tools import need

PASSED = {"bad-nonce": "pass"}
TWO_BANKS = """
[[institutions]]
id = "north"
fi_id = "DI0001"
domain = "north.test"

[[institutions]]
id = "south"
fi_id = "DI0002"
domain = "south.test"

[providers.standard]
hosts = ["login.vendor.test"]
"""
# The check does not take this spelling of the loopback address for this machine.
OTHER_MACHINE = "0.0.0.0"


@pytest.mark.parametrize(("south", "verdict"), [("south.test", "pass"), ("north.test", "fail")])
def test_a_banks_domain_is_the_mock_on_any_port(start_mock, start_partner, tmp_path, south, verdict):
    server = start_mock(config=TWO_BANKS)
    partner = start_partner(server.provider())
    login = partner.login

    def at_own_bank():
        answer, domain = login(), {"north": "north.test", "south": south}[request.args["fi"]]
        answer.location = answer.location.replace(server.url, f"https://{domain}")
        return answer

    partner.login = at_own_bank
    where = ["--login-url", f"{partner.url}/login?fi={{fi}}", "--probe-url", f"{partner.url}/dashboard"]
    checked = run_check(tmp_path, "--server", server.console_url, *where, "--only", "other-institution")
    assert checked.verdicts == {"other-institution": verdict}
    assert "turned" not in checked.rows["other-institution"]["reason"]


def test_a_providers_host_is_the_mock(start_mock, start_partner, check):
    server = start_mock(config=TWO_BANKS)
    partner = start_partner(server.provider("standard"))
    endpoint = partner.provider["authorization_endpoint"]
    partner.provider["authorization_endpoint"] = endpoint.replace(f"{server.url}/standard", "https://login.vendor.test")
    assert check(partner, "--provider", "standard", server=server).verdicts == PASSED


@pytest.mark.system
def test_a_script_reaches_the_mock_at_a_providers_host(start_mock, start_partner, check, browser):
    server = start_mock(config=TWO_BANKS)
    partner = start_partner(server.provider("standard"))
    show = "fetch('https://login.vendor.test/.well-known/openid-configuration').then(it => it.text()).then(say)"
    page = f"<p></p><script>const say = text => document.querySelector('p').append(text); {show}</script>"
    partner.dashboard = lambda: page if "claims" in partner.session else ("Signed out", 401)
    flags = ["--provider", "standard", "--browser-path", browser, "--timeout", "60"]
    assert check(partner, *flags, "--signed-in-text", "https://login.vendor.test/", server=server).verdicts == PASSED


def test_an_allowed_host_is_followed_and_gets_no_header(partner, start_partner, check):
    front_end = start_partner(None, host="www.localhost")
    front_end.welcome = lambda: redirect(f"{partner.url}/dashboard")
    partner.welcome = lambda: redirect(f"{front_end.url}/welcome")
    assert "give --allow-host www.localhost" in check(partner).stop_reason
    assert front_end.requests == []

    assert check(partner, "--allow-host", "www.localhost", "--header", "X-Preview: 1").verdicts == PASSED
    assert front_end.requests
    assert all("X-Preview" not in headers for _, headers in front_end.requests)


def test_an_answer_may_have_many_headers(partner, check):
    partner.welcome = lambda: ("Welcome", {f"X-Trace-{number}": "1" for number in range(1500)})
    checked = check(partner, only="wrong-issuer")
    assert "/callback answered 200" in checked.rows["wrong-issuer"]["observed"]


def self_signed(folder, name, *options):
    files = (folder / f"{name}.pem", folder / f"{name}.key")
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", files[1]]
    subprocess.run([need("openssl"), "req", "-x509", *key, "-out", files[0], *options], check=True, capture_output=True)
    return files


@pytest.mark.system
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-subj", f"/CN={OTHER_MACHINE}"], None),
        (["-subj", "/CN=app", "-addext", f"subjectAltName=IP:{OTHER_MACHINE}"], None),
        (["-subj", "/CN=app.example"], "its certificate does not name that host"),
        (["-subj", f"/CN={OTHER_MACHINE}", "-addext", "subjectAltName=DNS:app.example"], "does not name that host"),
    ],
)
def test_both_graders_trust_a_self_signed_certificate_as_curl_does(
    mock, start_partner, check, tmp_path, options, cause
):
    certificate, key = self_signed(tmp_path, "own", *options)
    stranger, _ = self_signed(tmp_path, "other", *options)
    partner = start_partner(mock.provider(), host=OTHER_MACHINE, tls=(certificate, key))
    curl = [need("curl"), "--noproxy", "*", "--cacert", certificate, f"{partner.url}/dashboard"]
    assert (subprocess.run(curl, capture_output=True, check=False).returncode == 0) == (cause is None)

    def check_server(*flags):
        client = ["--client-id", "plaid", "--client-secret", "s3cret"]
        return run("check-server", "--as", "plaid", "--issuer", partner.url, *client, *flags, cwd=tmp_path).stderr

    for flags in [[], ["--ca-cert", stranger]]:
        assert "its certificate is not trusted" in check(partner, *flags).stop_reason
        assert "its certificate is not trusted" in check_server(*flags)
    if cause:
        assert cause in check(partner, "--ca-cert", certificate).stop_reason
        assert cause in check_server("--ca-cert", certificate)
    else:
        assert check(partner, "--ca-cert", certificate).verdicts == PASSED
        assert "answered 404" in check_server("--ca-cert", certificate)
