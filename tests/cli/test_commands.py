import json
import re
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from jwcrypto import jws
from support.mock import BINARY, environment, free_port, run
from support.oidc import PROVIDERS, Client, read_env


def output(*args, cwd):
    done = run(*args, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return done.stdout


def failure(*args, cwd):
    done = run(*args, cwd=cwd)
    assert (done.returncode, done.stdout) == (2, "")
    return done.stderr


def test_init_writes_a_starter_whose_client_signs_in(start_mock, tmp_path):
    output("init", cwd=tmp_path)
    client = Client(start_mock(), "candescent", "my-app", "my-secret", "http://localhost:3000/callback")
    assert client.claims()["email"] == "ada@example.com"


def test_every_example_in_the_starter_works_once_its_mark_is_removed(start_mock, tmp_path):
    output("init", cwd=tmp_path)
    output("certificate", cwd=tmp_path)
    mock = start_mock(config=re.sub(r"^#(?=\S)", "", (tmp_path / "mockidp.toml").read_text(), flags=re.MULTILINE))
    assert Client(mock, "my-bank").tokens()["expires_in"] == 600
    assert mock.control("GET", "info")["saml"]["service_providers"][0]["name"] == "my-app"


def test_init_replaces_a_file_only_by_force(tmp_path):
    (tmp_path / "mockidp.toml").write_text("# mine\n")
    assert "--force" in failure("init", cwd=tmp_path)
    assert (tmp_path / "mockidp.toml").read_text() == "# mine\n"
    output("init", "--force", cwd=tmp_path)
    assert "[[clients]]" in (tmp_path / "mockidp.toml").read_text()


def test_an_export_made_with_no_server_matches_the_server_that_starts_later(start_mock, tmp_path):
    port = free_port()
    output("export", "out", "--port", port, cwd=tmp_path)
    mock = start_mock("--port", port)
    files = {name: f"candescent/{name}" for name in ("jwks.json", "metadata.json", "institutions.json")}
    files |= {name: name for name in ("saml/metadata.xml", "saml/certificate.pem")}
    files |= {f"{name}/jwks.json": f"{name}/jwks.json" for name in PROVIDERS[1:]}
    for name, download in files.items():
        assert (tmp_path / "out" / name).read_text() == mock.download(download).text
    env = read_env(tmp_path / "out/.env")
    assert (
        Client(mock, "candescent", env["OIDC_CLIENT_ID"], env["OIDC_CLIENT_SECRET"]).claims()["iss"]
        == env["OIDC_ISSUER"]
    )
    assert stat.S_IMODE((tmp_path / "out/.env").stat().st_mode) == 0o600


@pytest.mark.parametrize("secret", ["p+s/w:r%d=", "a b#$HOME", 'it\'s "$(x)" `y` \\'])
def test_an_exported_secret_survives_a_shell(mock, tmp_path, secret):
    (tmp_path / "idp.toml").write_text(
        f'[[clients]]\nprovider = "candescent"\nid = "app"\nsecret = {json.dumps(secret)}\n'
    )
    output("export", ".", "--client=app", "--config=idp.toml", "--state-dir", mock.folder / ".mockidp", cwd=tmp_path)
    script = '. ./.env; printf "%s %s" "$OIDC_CLIENT_ID" "$OIDC_CLIENT_SECRET"'
    assert subprocess.check_output(["sh", "-c", script], cwd=tmp_path, text=True) == f"app {secret}"


def test_export_replaces_its_own_files_but_never_the_users_env(mock, tmp_path):
    export = ("export", ".", "--state-dir", mock.folder / ".mockidp")
    (tmp_path / ".env").write_text("DATABASE=mine\n")
    assert "is not from an export, so nothing was written" in failure(*export, cwd=tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {".env": "DATABASE=mine\n"}
    (tmp_path / ".env").unlink()
    output(*export, cwd=tmp_path)
    output(*export, "--port=1234", cwd=tmp_path)
    assert read_env(tmp_path / ".env")["OIDC_TOKEN_ENDPOINT"].startswith("http://localhost:1234/")


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["export", "out", "--ephemeral"], "Use --seed, or a state folder"),
        (["export", "out", "--client", "nobody"], '--client: unknown client "nobody"'),
        (["token", "--user", "adda"], "nearest: ada"),
        (["token", "--provider", "one-id"], "nearest: oneid"),
        (["token", "--provider=credicorp", "--scope", "email"], "lacks openid"),
        (["token", "--claim", "email"], "Write NAME=VALUE"),
        (["token", "--scenario", "expired-code"], "needs a real sign-in"),
    ],
)
def test_a_command_that_cannot_do_its_work_says_why(tmp_path, args, words):
    assert words in failure(*args, cwd=tmp_path)


def test_a_printed_token_verifies_and_matches_a_real_sign_in(mock):
    client = Client(mock)
    flags = ["--user=zoe", "--nonce=n1", "--claim=phone_number=null", '--claim=roles=["a"]', "--claim=branch=North"]
    minted, real = (
        client.verify(output("token", *flags, cwd=mock.folder).strip()),
        client.claims(user="zoe", nonce="n1"),
    )
    for claims in (minted, real):
        assert claims.pop("exp") - claims.pop("iat") == 300
        del claims["auth_time"]
    del real["phone_number"]
    assert minted == real | {"roles": ["a"], "branch": "North"}


def test_a_printed_token_can_carry_a_scenarios_fault(mock):
    token = json.loads(output("token", "--scenario=bad-signature", "--json", cwd=mock.folder))["id_token"]
    with pytest.raises(jws.JWKeyNotFound, match="No working key"):
        Client(mock).verify(token)


def test_certificate_writes_a_matching_pair_and_never_replaces_a_key(tmp_path):
    output("certificate", "certs", "--name", "My App", cwd=tmp_path)
    pem = (tmp_path / "certs/sp.key").read_bytes()
    certificate = x509.load_pem_x509_certificate((tmp_path / "certs/sp.pem").read_bytes())
    assert certificate.public_key() == serialization.load_pem_private_key(pem, None).public_key()
    assert certificate.subject.rfc4514_string() == "CN=My App"
    assert stat.S_IMODE((tmp_path / "certs/sp.key").stat().st_mode) == 0o600
    assert "exists, and was left as it is" in failure("certificate", "certs", cwd=tmp_path)
    assert (tmp_path / "certs/sp.key").read_bytes() == pem


def test_health_fails_until_the_mock_is_up_and_can_wait_for_it(start_mock, tmp_path):
    port = free_port()
    down = run("health", "--console-port", port, cwd=tmp_path)
    assert (down.returncode, down.stdout) == (1, f"not ready: nothing answers at http://localhost:{port}\n")
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(run, "health", "--wait", cwd=tmp_path, env={"MOCKIDP_CONSOLE_PORT": str(port)})
        mock = start_mock("--console-port", port, "--admin-token=secret", "--tls")
        assert waiting.result().returncode == 0
    for url in (mock.url, mock.console_url):
        assert output("health", "--url", url, cwd=tmp_path) == f"ready at {url}\n"


def test_bash_completes_commands_and_flags(tmp_path):
    (tmp_path / "completions").write_text(output("completions", "bash", cwd=tmp_path))
    script = '. ./completions; COMP_WORDS=(mockidp check --pro); COMP_CWORD=2; _mockidp mockidp --pro check; echo "${COMPREPLY[@]}"'
    assert (
        subprocess.check_output(["bash", "-c", script], cwd=tmp_path, text=True) == "--proxy --probe-url --provider\n"
    )


@pytest.mark.parametrize("command", [[], ["serve"], ["check"], ["token"], ["scenarios"]])
def test_help_has_examples(tmp_path, command):
    assert re.search(r"Examples?:\n  mockidp ", output(*command, "--help", cwd=tmp_path))


@pytest.mark.parametrize(("flags", "variables"), [(["--exit-with-stdin"], {}), ([], {"MOCKIDP_EXIT_WITH_STDIN": "1"})])
def test_the_server_can_be_told_to_exit_when_its_standard_input_closes(tmp_path, flags, variables):
    serve = [BINARY, "--json", "--ephemeral", "--port=0", "--console-port=0", *flags]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(serve, cwd=tmp_path, env=environment(variables), **pipes) as server:
        try:
            server.stdin.write(b"text does not stop it\n")
            server.stdin.flush()
            assert requests.get(f"{json.loads(server.stdout.readline())['url']}/api/health", timeout=30).ok
            server.stdin.close()
            assert server.wait(timeout=30) == 0
        finally:
            server.kill()
