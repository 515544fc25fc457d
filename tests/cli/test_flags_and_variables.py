import json
import os
import re
import socket
import subprocess

import pytest
import requests
from support.mock import BINARY, environment, free_port, run
from support.oidc import Client, decode


def issuer(folder, *args, env=None):
    done = run("token", "--provider", "credicorp", *args, cwd=folder, env=env)
    assert done.returncode == 0, done.stderr
    return decode(done.stdout)[1]["iss"]


def test_a_flag_beats_a_variable_which_beats_the_file(tmp_path):
    assert issuer(tmp_path) == "http://localhost:9000/credicorp"
    (tmp_path / "mockidp.toml").write_text('[server]\npublic_url = "http://file.test/"\n')
    variable = {"MOCKIDP_PUBLIC_URL": "http://variable.test"}
    assert issuer(tmp_path) == "http://file.test/credicorp"
    assert issuer(tmp_path, env=variable) == "http://variable.test/credicorp"
    assert issuer(tmp_path, "--public-url", "http://flag.test", env=variable) == "http://flag.test/credicorp"


def test_the_three_sources_of_keys_count_as_one_setting(tmp_path):
    (tmp_path / "mockidp.toml").write_text('[server]\nseed = "from the file"\n')
    issuer(tmp_path, "--state-dir", "flag", env={"MOCKIDP_SEED": "from a variable"})
    issuer(tmp_path, env={"MOCKIDP_STATE_DIR": "variable"})
    issuer(tmp_path, env={"MOCKIDP_STATE_DIR": "unused", "MOCKIDP_SEED": "a seed writes nothing"})
    assert {path.name for path in tmp_path.iterdir()} == {"mockidp.toml", "flag", "variable"}


def test_a_variable_can_turn_off_what_the_file_turns_on(start_mock):
    def status(mock):
        return Client(mock, redirect_uri="http://localhost:3000/cb").authorize().answer.status_code

    assert status(start_mock(config="[server]\nstrict = true\n")) == 400
    assert status(start_mock(env={"MOCKIDP_STRICT": "0"})) == 302


def test_variables_are_trimmed(tmp_path):
    assert (
        issuer(tmp_path, env={"MOCKIDP_PORT": " 1234\r", "MOCKIDP_TLS": " TRUE "}) == "https://localhost:1234/credicorp"
    )


def test_every_flag_of_serve_has_a_variable_and_an_empty_one_counts_as_not_set(start_mock, tmp_path):
    flags = set(re.findall(r"^ +--([a-z-]+)", run("serve", "--help", cwd=tmp_path).stdout, re.MULTILINE))
    assert {"config", "seed", "admin-token", "toolkit-compat", "json"} <= flags
    names = {"MOCKIDP_" + flag.upper().replace("-", "_") for flag in flags - {"port", "console-port"}}
    for blank in ("", "  "):
        assert Client(start_mock(env=dict.fromkeys(names, blank))).claims()["given_name"] == "Ada"


def test_the_port_variable_that_kubernetes_injects_is_ignored(tmp_path):
    assert issuer(tmp_path, env={"MOCKIDP_PORT": "tcp://192.0.2.1:9000"}) == "http://localhost:9000/credicorp"


def test_a_commands_own_flags_have_variables_with_and_without_its_name(tmp_path):
    for name in ("MOCKIDP_NONCE", "MOCKIDP_TOKEN_NONCE"):
        done = run("token", "--provider=credicorp", cwd=tmp_path, env={name: "-n 1", "MOCKIDP_JSON": "1"})
        assert done.stdout.count("\n") == 1
        assert decode(done.stdout)[1]["nonce"] == "-n 1"


@pytest.mark.parametrize(
    ("args", "env", "words"),
    [
        ([], {"MOCKIDP_PORT": "nine"}, "MOCKIDP_PORT: invalid value 'nine'"),
        ([], {"MOCKIDP_QUIET": "maybe"}, "MOCKIDP_QUIET: it must be true or false"),
        (["--prot", "1"], {}, "a similar argument exists: '--port'"),
        (["--login", "pgae"], {}, "Did you mean `page`?"),
        (["--scenario", "expird-code"], {}, '--scenario: unknown scenario "expird-code"; nearest: expired-code'),
        (["--bind", "127.0.0.1:9000"], {}, "--bind: it must be an IP address"),
        (["--public-url", "idp:9000"], {}, '--public-url: "idp:9000" is not a URL'),
        (["--seed", ""], {}, "--seed: it is empty"),
        (["--admin-token", ""], {}, "--admin-token: it is empty"),
        (["--scenario-dir", "absent"], {}, "cannot read the scenario folder absent"),
        (["check"], {}, "--probe-url is missing"),
    ],
)
def test_wrong_usage_is_status_2_with_the_cause(tmp_path, args, env, words):
    done = run(*args, cwd=tmp_path, env={"MOCKIDP_PORT": "0", "MOCKIDP_CONSOLE_PORT": "0"} | env, timeout=30)
    assert done.returncode == 2
    assert words in done.stderr


@pytest.mark.parametrize(("flag", "other"), [("--port", "--console-port"), ("--console-port", "--port")])
@pytest.mark.parametrize("address", ["127.0.0.1", "::1"])
def test_a_taken_port_names_the_flag_that_changes_it(tmp_path, flag, other, address):
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    with socket.create_server((address, 0), family=family) as taken:
        port = taken.getsockname()[1]
        done = run(flag, port, other, 0, "--ephemeral", cwd=tmp_path, timeout=30)
    assert done.returncode == 2
    assert f"port {port} is in use. Stop what has it, or choose another with {flag} " in done.stderr


def test_with_no_command_it_serves_and_prints_what_an_app_needs(tmp_path):
    ports = {"MOCKIDP_PORT": "0", "MOCKIDP_CONSOLE_PORT": "0"}
    with subprocess.Popen([BINARY], cwd=tmp_path, env=environment(ports), stdout=subprocess.PIPE, text=True) as server:
        try:
            banner = "".join(iter(server.stdout.readline, "Keys and credentials are kept in .mockidp.\n"))
            console = re.search(r"console at (\S+)", banner)[1]
            info = requests.get(f"{console}/control/v1/info", timeout=30).json()["providers"]["candescent"]
        finally:
            server.terminate()
    for name in ("authorization_endpoint", "token_endpoint", "issuer", "client_id", "client_secret", "jwks_download"):
        assert f" {info[name]}\n" in banner


def test_with_json_standard_output_is_one_line_and_quiet_logs_only_trouble(start_mock):
    mock = start_mock("--quiet")
    client = Client(mock)
    client.tokens()
    client.redeem(code="made-up")
    mock.process.terminate()
    assert mock.process.wait(timeout=10) == 0
    assert mock.process.stdout.read() == b""
    (line,) = mock.log().splitlines()
    assert "this code was never issued" in line


def test_a_reader_that_has_gone_is_no_crash(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([BINARY, "scenarios"], cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


def test_the_toolkits_config_json_sets_the_ports(start_mock, tmp_path):
    console, providers = free_port(), free_port()
    (tmp_path / "config.json").write_text(json.dumps({"frontendPort": console, "backendPort": providers}, indent=1))
    mock = start_mock("--config", "config.json", env={"MOCKIDP_PORT": "", "MOCKIDP_CONSOLE_PORT": ""})
    assert (mock.url, mock.console_url) == (f"http://localhost:{providers}", f"http://localhost:{console}")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{\n"backendPrt": 1}', 'config.json:2: unknown key "backendPrt"; nearest: backendPort'),
        ('{"backendPort": 99999}', "config.json:1: backendPort must be a number from 0 to 65535"),
        ('{\n"backendPort": 1,\n}', "config.json:3: it is not valid JSON"),
    ],
)
def test_a_mistake_in_the_toolkits_config_json_gives_line_and_cause(tmp_path, text, words):
    (tmp_path / "config.json").write_text(text)
    done = run("token", "--config", "config.json", cwd=tmp_path)
    assert done.returncode == 2
    assert words in done.stderr
