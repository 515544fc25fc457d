"""`mockidp inspect`, on messages that other software made and on the mock's own faults."""

import base64
import json
import subprocess
import textwrap
import tomllib
from urllib.parse import quote, urlencode

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, load_pem_private_key
from jwcrypto import jwk, jwt
from support import saml
from support.mock import BINARY, ROOT, environment
from support.oidc import Client, decode

SAMPLES = ROOT / "tests/cli/samples"
THEN = ("--at", "2026-12-24T23:52:00Z")
JWKS = ("--jwks", SAMPLES / "oidc-provider-jwks.json")
BANK = ("--certificate", SAMPLES / "pysaml2-metadata.xml")
KEY = ("--key", SAMPLES / "pysaml2-app.key")
TOKENS = (SAMPLES / "oidc-provider-tokens.json").read_text()
TOKEN = json.loads(TOKENS)["id_token"]
XML = (SAMPLES / "pysaml2-encrypted.xml").read_text(encoding="utf-8")
POSTED = base64.b64encode(XML.encode()).decode()
PERSONAL = ["424242", "zoe.sample", "Zoë"]


@pytest.fixture
def inspect(tmp_path):
    """Pipes the content in. Returns the JSON report with `status`, and each check by its name."""

    def inspect(content, *args, as_json=True):
        data = content if isinstance(content, bytes) else content.encode()
        command = [BINARY, "inspect", "-", *map(str, args), *(["--json"] if as_json else [])]
        done = subprocess.run(command, input=data, cwd=tmp_path, env=environment(), capture_output=True, check=False)
        if done.returncode == 2 or not as_json:
            return {"status": done.returncode, "text": (done.stdout + done.stderr).decode()}
        report = json.loads(done.stdout)
        checks = [check for item in report["items"] for check in item["checks"]]
        failed = {check["name"]: check["detail"] for check in checks if check["status"] == "failed"}
        return report | {"status": done.returncode, "failed": failed, "checks": {each["name"]: each for each in checks}}

    return inspect


def wrapped(text, prefix=""):
    return "\r\n".join(prefix + line for line in textwrap.wrap(text, 76, break_on_hyphens=False))


TOKEN_FORMS = {
    "bare": TOKEN + "\n",
    "wrapped": wrapped(TOKEN),
    "in an email": wrapped(TOKEN, "> "),
    "quoted": f"“{TOKEN}”",
    "fenced": f"```text\n{TOKEN}\n```",
    "a line of JSON": f'  "id_token": "{TOKEN}",',
    "a header": f"Authorization: Bearer {TOKEN}",
    "with a byte-order mark": "\ufeff" + TOKEN,
    "UTF-16": TOKEN.encode("utf-16"),
    "a token response": TOKENS,
    "a logged token response": json.dumps(TOKENS),
    "an encoded token response": quote(TOKENS),
    "curl -i": f"HTTP/1.1 200 OK\r\nContent-Type: application/json\r\n\r\n{TOKENS}",
    "a callback": f"https://app.example/cb#id_token={TOKEN}&state=abc",
}
SAML_FORMS = {
    "XML": XML,
    "UTF-16": XML.encode("utf-16"),
    "base64": POSTED,
    "wrapped": wrapped(POSTED),
    "URL-encoded": quote(POSTED, safe=""),
    "a form's body": urlencode({"RelayState": "a b", "SAMLResponse": POSTED}),
    "a wrapped body": wrapped(urlencode({"SAMLResponse": POSTED})),
    "a body that was not encoded": f"SAMLResponse={POSTED}",
    "from the browser's tools": f"SAMLResponse: {POSTED}\nRelayState: abc",
    "a curl command": f"curl 'https://app.example/acs?a=b' \\\n  --data-raw 'SAMLResponse={quote(POSTED, safe='')}'",
    "a page": f'<html><form method="post"><input type="hidden" name="SAMLResponse" value="{POSTED}"></form></html>',
    "not encrypted": (SAMPLES / "pysaml2-plain.xml").read_bytes(),
}


@pytest.mark.parametrize("form", TOKEN_FORMS)
def test_a_token_from_oidc_provider_verifies_however_it_was_pasted(inspect, form):
    report = inspect(TOKEN_FORMS[form], *JWKS, *THEN)
    assert (report["status"], report["checks"]["Signature"]["status"]) == (0, "passed")


@pytest.mark.parametrize("form", SAML_FORMS)
def test_a_response_from_pysaml2_opens_and_verifies_however_it_was_pasted(inspect, form):
    report = inspect(SAML_FORMS[form], *BANK, *KEY, *THEN)
    assert (report["status"], report["checks"]["Assertion signature"]["status"]) == (0, "passed")


@pytest.mark.parametrize(
    ("content", "args"), [(TOKEN, ()), (XML, BANK), (XML, KEY)], ids=["jwks", "key", "certificate"]
)
def test_what_could_not_be_verified_is_not_valid(inspect, content, args):
    report = inspect(content, *args, *THEN)
    assert (report["status"], report["verdict"]) == (1, "unverified")


def test_each_failure_names_its_true_cause(inspect, tmp_path):
    other = jwk.JWK.generate(kty="RSA", size=2048, kid="stage-1")
    (tmp_path / "other.json").write_text(other.export_public())
    (tmp_path / "other.pem").write_text(saml.key_pair().certificate)
    (tmp_path / "other.key").write_text(saml.key_pair().key)
    late = decode(TOKEN)[1]["exp"] + 240

    assert "expired 4 minutes before --at" in inspect(TOKEN, *JWKS, "--at", late)["failed"]["Lifetime"]
    wrong_key = inspect(TOKEN, "--jwks", "other.json", *THEN)
    assert list(wrong_key["failed"]) == ["Signature"]
    assert "other environment's" in wrong_key["checks"]["Signature"]["fix"]
    wrong_certificate = inspect(XML, "--certificate", "other.pem", *KEY, *THEN)
    assert "CN=idp.example" in wrong_certificate["failed"]["Response signature"]
    assert "another certificate" in inspect(XML, *BANK, "--key", "other.key", *THEN)["failed"]["Decryption"]
    edited = XML.replace("app.example/acs", "app.example/other")
    assert "changed after it was signed" in inspect(edited, *BANK, *KEY, *THEN)["failed"]["Response signature"]
    assert "invalid_grant" in inspect((SAMPLES / "oidc-provider-error.json").read_text())["failed"]["Result"]
    assert "access_denied" in inspect("https://app.example/cb?error=access_denied&state=a")["failed"]["Result"]


def test_a_certificate_is_judged_by_its_dates_and_its_key(inspect, tmp_path):
    key = load_pem_private_key(saml.key_pair().key.encode(), None)
    (tmp_path / "old.key").write_bytes(
        key.private_bytes(Encoding.PEM, PrivateFormat.TraditionalOpenSSL, NoEncryption())
    )
    ending, ended = (saml.make_key_pair(key, days=(-30, end)) for end in (7, -1))

    report = inspect(base64.b64decode(ending.base64), "--key", "old.key")

    assert (report["status"], report["checks"]["Private key"]["status"]) == (0, "passed")
    assert "ends soon: 7 days from now" in report["checks"]["Certificate dates"]["detail"]
    assert list(inspect(ended.certificate, *KEY)["failed"]) == ["Certificate dates", "Private key"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("Dear zoe.sample, it does not work.", "it is not an ID token"),
        (TOKEN[:150], "cut short"),
        (TOKENS[:-20], "cut short"),
        (json.dumps(decode(TOKEN)[1]), "Give the token itself"),
        ("https://bank.example/authorize?response_type=code&state=a", "the app's request"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "DTD"),
        ((SAMPLES / "pysaml2-app.key").read_text(), "private key"),
        ('{"log": {"entries": []}}', "Preserve log"),
        ("<a>" + "b" * 2**20 + "</a>", "over 1 MiB"),
    ],
    ids=range(10),
)
def test_what_cannot_be_read_is_named_and_not_repeated(inspect, content, words):
    report = inspect(content)
    assert (report["status"], words in report["text"]) == (2, True), report
    assert not any(value in report["text"] for value in PERSONAL)


@pytest.mark.parametrize(
    ("content", "args"),
    [(TOKENS, (*JWKS, "--provider", "oneid")), (XML, (*BANK, *KEY, "--provider", "saml"))],
    ids=["oidc", "saml"],
)
def test_personal_values_show_only_on_request_and_nothing_is_written(inspect, tmp_path, content, args):
    secrets = [*PERSONAL, json.loads(TOKENS)["access_token"], TOKEN]
    for output in (inspect(content, *args, as_json=False)["text"], str(inspect(content, *args))):
        assert [value for value in secrets if value in output] == []
    revealed = inspect(content, *args, "--reveal")
    assert "zoe.sample@example.com" in str(revealed["items"])
    assert [value for value in secrets if value in f"{revealed['config']} {revealed['scenario']}"] == []
    assert list(tmp_path.iterdir()) == []


def test_a_har_file_gives_the_time_and_what_the_app_asked_for(inspect):
    def recording(nonce):
        callback = "https://app.example/cb?code=abc&state=s"
        asked = {"response_type": "code", "client_id": "my-app", "redirect_uri": "https://app.example/cb", "state": "s"}
        redeem = {"url": "https://bank.example/token", "postData": {"text": "grant_type=authorization_code&code=abc"}}
        post = {"url": "https://app.example/acs", "postData": {"params": [{"name": "SAMLResponse", "value": POSTED}]}}
        exchanges = [
            ({"url": "https://app.example/shop?code=SALE"}, {}),
            ({"url": f"https://bank.example/authorize?{urlencode(asked)}&nonce={nonce}"}, {"redirectURL": callback}),
            ({"url": callback}, {}),
            (redeem, {"content": {"text": base64.b64encode(TOKENS.encode()).decode(), "encoding": "base64"}}),
            (post, {}),
        ]
        entries = [{"startedDateTime": THEN[1], "request": sent, "response": got} for sent, got in exchanges]
        return json.dumps({"log": {"version": "1.2", "entries": entries}})

    report = inspect(recording("n1"), *JWKS, *BANK, *KEY)

    assert [item["kind"] for item in report["items"]] == ["Callback", "Token response", "ID token", "SAML response"]
    assert report["status"] == 0
    assert {report["checks"][name]["status"] for name in ("State", "Nonce", "Destination", "Recipient")} == {"passed"}
    assert list(inspect(recording("another"), *JWKS, *BANK, *KEY)["failed"]) == ["Nonce"]


def test_a_har_file_shows_an_error_in_a_fragment_and_a_request_that_got_no_answer(inspect):
    def recording(response):
        url = "https://bank.example/a?response_type=code&client_id=c&state=s&redirect_uri=https://app.example/cb"
        return json.dumps({"log": {"entries": [{"request": {"url": url}, "response": response}]}})

    location = {"name": "Location", "value": "https://app.example/cb#error=login_required&state=s"}
    refused = inspect(recording({"redirectURL": "https://app.example/cb", "headers": [location]}))
    stuck = inspect(recording({"status": 400}))

    assert "login_required" in refused["failed"]["Result"]
    assert (stuck["status"], stuck["checks"]["Callback"]["status"]) == (1, "unverified")


OIDC_FAULTS = {
    "happy-path": [],
    **{name: ["Signature"] for name in ("alg-none", "tampered-payload", "embedded-jwk", "wrong-environment-key")},
    "unknown-crit": ["Header"],
    "sub-as-object": ["Subject"],
    "wrong-issuer": ["Issuer"],
    "missing-exp": ["Lifetime"],
    "future-iat": ["Lifetime"],
}
SAML_FAULTS = {
    "saml-happy-path": [],
    "saml-unsigned-response": [],
    "saml-unsigned": ["Signature"],
    "saml-untrusted-certificate": ["Response signature", "Assertion signature"],
    "saml-two-assertions": ["Assertion"],
    "saml-status-failure": ["Status"],
    "saml-wrong-issuer": ["Issuer"],
    "saml-expired": ["Validity period"],
    "saml-missing-audience": ["Audience"],
}


def test_the_mocks_faults_fail_the_checks_that_they_break(inspect, mock, tmp_path):
    saml.register(mock, key_transport="rsa-1_5")
    (tmp_path / "jwks.json").write_text(mock.download("candescent/jwks.json").text)
    (tmp_path / "bank.xml").write_text(mock.download("saml/metadata.xml").text)
    (tmp_path / "sp.key").write_text(saml.key_pair().key)

    def of_oidc(name):
        return inspect(
            json.dumps(Client(mock).tokens(scenario=name)), "--jwks", "jwks.json", "--provider", "candescent"
        )

    def of_saml(name):
        return inspect(saml.launch(mock, scenario=name).xml, "--certificate", "bank.xml", "--key", "sp.key")

    assert {name: list(of_oidc(name)["failed"]) for name in OIDC_FAULTS} == OIDC_FAULTS
    assert {name: list(of_saml(name)["failed"]) for name in SAML_FAULTS} == SAML_FAULTS
    assert (of_oidc("hs256-confusion")["status"], of_saml("saml-signature-wrapping")["status"]) == (1, 1)


def test_the_printed_toml_makes_the_mock_send_what_the_real_provider_does(inspect, start_mock, tmp_path):
    claims = {"iss": "https://stage.example", "sub": "usr_" + "aZ" * 10, "aud": ["my-app"], "iat": 1000, "exp": 1600}
    token = jwt.JWT(
        {"alg": "ES256", "kid": "stage"}, claims | {"tier": {"name": "gold"}, "https://bank.example/a": [7]}
    )
    token.make_signed_token(jwk.JWK.generate(kty="EC"))
    real = {"access_token": "0123abcd" * 5, "token_type": "bearer", "expires_in": "900", "id_token": token.serialize()}
    first = inspect(json.dumps(real), "--provider", "candescent")
    assert "gold" not in first["scenario"]
    (tmp_path / "own").mkdir()
    (tmp_path / "own/real.toml").write_text(first["scenario"])
    mock = start_mock("--scenario-dir", tmp_path / "own", config=first["config"])

    imitated = Client(mock).tokens(scenario="real", scope="openid")

    (tmp_path / "plain.toml").write_text("")
    again = inspect(json.dumps(imitated), "--provider", "candescent", "--config", "plain.toml")
    assert len(first["differences"]) > 10
    assert again["differences"] == first["differences"]


def test_the_printed_toml_makes_the_mock_send_saml_as_pysaml2_does(inspect, start_mock, tmp_path):
    first = inspect(XML, *KEY, "--provider", "saml")
    (tmp_path / "own").mkdir()
    (tmp_path / "own/real.toml").write_text(first["scenario"])
    (tmp_path / "sp.key").write_text(saml.key_pair().key)
    (tmp_path / "plain.toml").write_text("")
    mock = start_mock("--scenario-dir", tmp_path / "own", config=first["config"] + saml.service_provider_toml())

    imitated = saml.launch(mock, scenario="real").xml

    again = inspect(imitated, "--key", "sp.key", "--provider", "saml", "--config", "plain.toml")
    assert {"Cipher", "Entity ID", "Assertion's lifetime"} <= {each["what"] for each in first["differences"]}
    assert again["differences"] == first["differences"]


def test_a_map_of_institutions_becomes_the_configs(inspect, start_mock):
    entry = {"fi_id": "DI0001", "fi_name": 'The "First" Bank', "authorization_domain": "first.example"}
    report = inspect(json.dumps({"fi_configurations": {"first": entry, "no name": entry}}))

    expected = {"id": "first", "name": 'The "First" Bank', "fi_id": "DI0001", "domain": "first.example"}
    assert tomllib.loads(report["config"]) == {"institutions": [expected]}
    assert "no name" in report["failed"]["Institution"]
    assert start_mock(config=report["config"]).control("GET", "info")["institutions"] == [expected]
