"""Each flag, the config's [check] table, and finding or starting the mock."""

import json
import socket
import threading
from ipaddress import ip_address

import pytest
from checking import run_check, urls
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from support import saml
from support.mock import free_port, run

PASSED = {"bad-nonce": "pass"}
UNTRUSTED_HOST = "0.0.0.0"


def test_only_and_skip_take_names_globs_and_lists(partner, check):
    checked = check(partner, "--only", "missing-s*", "--skip", "*-signature", "--skip", "missing-sub", only="bad-*")
    assert set(checked.rows) == {"bad-nonce", "bad-state", "missing-state"}


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["--only", "bad-nonse"], 'unknown scenario "bad-nonse"; nearest: bad-nonce'),
        (["--skip", "nothing-*"], '--skip: unknown scenario "nothing-*"'),
        (["--only", "saml-*"], "matches no scenario that applies to candescent"),
        (["--skip", "*"], "--skip leaves no scenario to run"),
        (["--provider", "candesent"], 'unknown provider "candesent"; nearest: candescent'),
        (["--provider", "oneid", "--sp", "my-app"], "--sp is for SAML"),
        (["--header", "no colon"], '"Name: value"'),
        (["--jobs", "0"], "--jobs must be from 1 to 64"),
        (["--timeout", "nan"], "--timeout must be from"),
        (["--signed-in-text", " "], "--signed-in-text is empty"),
        (["--ca-cert", "absent.pem"], "absent.pem"),
        (["--identity", "Account \\d+"], "has 0 groups"),
        (["--identity", "(unclosed"], "is not a valid pattern"),
        (["--click", " "], "--click is empty"),
        (["--launch", "popup"], "possible values: tab, frame"),
        (["--fail-on", "takover"], "Choose from takeover, outage, hardening"),
    ],
)
def test_a_bad_setting_stops_before_the_app_is_contacted(partner, check, args, message):
    assert message in check(partner, *args, only=None).stop_reason
    assert partner.requests == []


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["--probe-url", "{app}"], "--login-url"),
        (["--login-url", "{app}"], "--probe-url"),
        (["--login-url", "localhost:3000", "--probe-url", "{app}"], "is not a URL that starts with http://"),
        (["--provider", "saml", "--probe-url", "{app}"], "give --sp with one of:"),
        (["--sp", "my-ap", "--probe-url", "{app}"], 'unknown service provider "my-ap"; nearest: my-app'),
    ],
)
def test_a_missing_or_wrong_address_is_explained(mock, partner, tmp_path, args, message):
    saml.register(mock)
    saml.register(mock, name="other")
    args = [each.format(app=partner.url) for each in args]
    assert message in run_check(tmp_path, "--server", mock.console_url, *args).stop_reason


def test_signed_in_text_tells_two_200_pages_apart(partner, check):
    partner.dashboard = lambda: "<p>You&#39;re <b>in</b>" if "claims" in partner.session else "<p>Please sign in"
    checked = check(partner, "--signed-in-text", "You're in", only="bad-nonce,wrong-issuer")
    assert checked.verdicts == {"bad-nonce": "pass", "wrong-issuer": "fail"}


def test_user_picks_who_signs_in(mock, partner, check):
    user = mock.control("GET", "users")[1]["id"]
    assert check(partner, "--user", user).report["user"] == user
    assert {flow["user"] for flow in mock.control("GET", "flows")} == {user}


def test_each_header_and_token_goes_only_where_it_belongs(start_mock, start_partner, check):
    server = start_mock("--admin-token", "admin-secret")
    server.http.headers["Authorization"] = "Bearer admin-secret"
    partner = start_partner(server.provider())
    assert "wants its admin token" in check(partner, server=server).stop_reason

    headers = ["--header", "X-Gate: app-secret, too", "--header", "Cookie: gate=app-secret"]
    checked = check(partner, "--admin-token", "admin-secret", *headers, server=server)

    assert checked.verdicts == PASSED
    for _, sent in partner.requests:
        assert sent["X-Gate"] == "app-secret, too"
        assert "gate=app-secret" in sent["Cookie"]
    assert "admin-secret" not in str(partner.requests)
    assert "X-Mockidp" not in str(partner.requests)
    for seen in (json.dumps(server.control("GET", "flows")), json.dumps(checked.report)):
        assert "app-secret" not in seen
        assert "admin-secret" not in seen


def test_jobs_is_how_many_sign_ins_are_under_way_at_once(partner, check):
    together = threading.Barrier(3, timeout=10)
    partner.refuse = lambda: (f"Refused as number {together.wait()}", 400)
    checked = check(partner, "--jobs", "3", only="bad-nonce,bad-state,missing-state")
    assert (checked.report["summary"]["pass"], checked.report["summary"]["warnings"]) == (3, 0)


def test_one_job_finishes_each_sign_in_before_the_next(partner, check):
    check(partner, "--jobs", "1", only="bad-nonce,bad-state,missing-state")
    before_the_last_valid_one = [path for path, _ in partner.requests][:-4]
    assert before_the_last_valid_one[-9:] == ["/login", "/callback", "/dashboard"] * 3


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1"])
def test_an_app_on_loopback_may_sign_its_own_certificate(mock, start_partner, check, tmp_path, host):
    trusted_pair(tmp_path)
    partner = start_partner(mock.provider(), host=host, tls=(tmp_path / "app.pem", tmp_path / "app.key"))
    assert check(partner).verdicts == PASSED


def test_ca_cert_trusts_an_app_with_its_own_root(mock, start_partner, check, tmp_path):
    """The check does not take this spelling of the loopback address for this machine."""
    root = trusted_pair(tmp_path)
    partner = start_partner(mock.provider(), host=UNTRUSTED_HOST, tls=(tmp_path / "app.pem", tmp_path / "app.key"))
    assert "--ca-cert" in check(partner).stop_reason
    assert check(partner, "--ca-cert", root).verdicts == PASSED
    assert "holds no certificate" in check(partner, "--ca-cert", tmp_path / "app.key").stop_reason


def trusted_pair(folder):
    """Writes app.pem and app.key, which name no loopback host, and returns the file to trust."""
    pair = saml.make_key_pair(name="localhost")
    key = serialization.load_pem_private_key(pair.key.encode(), None)
    plain = x509.load_pem_x509_certificate(pair.certificate.encode())
    period = (plain.not_valid_before_utc, plain.not_valid_after_utc)
    builder = x509.CertificateBuilder(plain.issuer, plain.subject, key.public_key(), plain.serial_number, *period)
    named = builder.add_extension(
        x509.SubjectAlternativeName([x509.IPAddress(ip_address(UNTRUSTED_HOST))]), critical=False
    )
    (folder / "app.pem").write_bytes(named.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM))
    (folder / "app.key").write_text(pair.key, encoding="ascii")
    return folder / "app.pem"


def test_a_server_that_is_absent_or_no_console_is_explained(mock, partner, tmp_path):
    absent = run_check(tmp_path, "--server", f"http://127.0.0.1:{free_port()}", *urls(partner.url))
    assert "cannot reach the mock" in absent.stop_reason
    assert (
        "--server takes the console's URL" in run_check(tmp_path, "--server", mock.url, *urls(partner.url)).stop_reason
    )


def test_the_config_holds_the_same_settings_and_a_flag_beats_it(mock, partner, tmp_path):
    (tmp_path / "mockidp.toml").write_text(
        f"""[check]
        server = "{mock.console_url}"
        login_url = "{partner.url}/login"
        probe_url = "{partner.url}/dashboard"
        only = ["bad-nonce"]
        headers = ["X-Gate: open"]
        timeout = 20
        junit = "junit.xml"
        """,
        encoding="utf-8",
    )
    assert run_check(tmp_path).verdicts == PASSED
    assert partner.requests[0][1]["X-Gate"] == "open"
    assert (tmp_path / "junit.xml").exists()
    assert run_check(tmp_path, "--only", "bad-state").verdicts == {"bad-state": "pass"}


def test_with_no_mock_running_it_starts_one_from_the_same_config_and_state(start_partner, tmp_path):
    port, console_port = free_port(), free_port()
    (tmp_path / "mockidp.toml").write_text(f"[server]\nport = {port}\nconsole_port = {console_port}\n", "utf-8")
    assert run("export", "handover", cwd=tmp_path).returncode == 0
    lines = (tmp_path / "handover/.env").read_text("utf-8").splitlines()
    handed = dict(line.removeprefix("OIDC_").split("=", 1) for line in lines if line.startswith("OIDC_"))
    partner = start_partner({name.lower(): value for name, value in handed.items()})

    assert run_check(tmp_path, *urls(partner.url), "--only", "bad-nonce").verdicts == PASSED

    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))


def test_with_no_server_flag_it_uses_the_mock_that_runs_on_the_configured_port(mock, partner, tmp_path):
    env = {"MOCKIDP_CONSOLE_PORT": mock.console_url.rpartition(":")[2], "MOCKIDP_PORT": "0"}
    assert run_check(tmp_path, *urls(partner.url), "--only", "bad-nonce", env=env).verdicts == PASSED
    assert mock.control("GET", "flows", scenario="bad-nonce")


def test_a_mock_with_its_own_root_needs_no_ca_cert(start_mock, start_partner, tmp_path, monkeypatch):
    server = start_mock("--tls")
    console = server.console_url.replace("https:", "http:")
    (tmp_path / "ca.pem").write_bytes(server.http.get(f"{console}/downloads/ca.pem", timeout=30).content)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "ca.pem"))
    partner = start_partner(server.provider())
    assert partner.provider["authorization_endpoint"].startswith("https:")
    assert run_check(tmp_path, "--server", console, *urls(partner.url), "--only", "bad-nonce").verdicts == PASSED
