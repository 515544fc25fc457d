"""`check --app --proxy` on apps that have production's URLs in their code.

Each check runs in a network namespace with loopback alone, and no app starts without the proxy.
"""

import json
import shlex
import subprocess
import sys

import pytest
from stack_apps import HERE, go, java
from support.mock import BINARY, environment
from support.tools import need

pytestmark = [pytest.mark.system, pytest.mark.stacks]

CONFIG = """
[[institutions]]
id = "first"
domain = "online.first-bank.example"

[[institutions]]
id = "second"
domain = "secure.second-bank.example"
"""
APPS = {
    "python": lambda: [sys.executable, HERE / "fixed-urls-python/app.py"],
    "go": lambda: go(HERE / "fixed-urls-go"),
    "java": lambda: java(HERE / "fixed-urls-java"),
}
WAYS = {"candescent": "{fi}", "credicorp": "credicorp"}


def run_alone(folder, *args):
    alone = [need("unshare"), "--net", "sh", "-c", f'{need("ip")} link set lo up && exec "$@"', "sh"]
    variables = environment({"PORT": "3000", "MOCKIDP_SEED": "tests"})
    return subprocess.run(
        [*alone, BINARY, *args], cwd=folder, env=variables, capture_output=True, text=True, timeout=600, check=False
    )


def check(folder, app, provider, *flags):
    (folder / "mockidp.toml").write_text(CONFIG)
    urls = [
        "--login-url",
        f"http://127.0.0.1:3000/login/{WAYS[provider]}",
        "--probe-url",
        "http://127.0.0.1:3000/dashboard",
    ]
    done = run_alone(
        folder, "check", "--proxy", "--app", app, "--provider", provider, *urls, "--json", "report.json", *flags
    )
    rows = json.loads((folder / "report.json").read_text())["results"]
    return done, {row["scenario"]: row["verdict"] for row in rows}


def line_for(language):
    return shlex.join(map(str, APPS[language]()))


@pytest.mark.parametrize("provider", WAYS)
@pytest.mark.parametrize("language", APPS)
def test_the_sound_app_passes_and_fails_once_it_forgets_the_nonce(tmp_path, language, provider):
    done, verdicts = check(tmp_path, line_for(language), provider)
    assert done.returncode == 0, done.stdout + done.stderr
    assert verdicts["bad-nonce"] == verdicts["wrong-issuer"] == verdicts["token-connection-reset"] == "pass"
    assert provider == "credicorp" or verdicts["other-institution"] == "pass"

    done, verdicts = check(tmp_path, f"MISTAKE=1 {line_for(language)}", provider, "--only", "bad-nonce,wrong-issuer")
    assert (done.returncode, verdicts) == (1, {"bad-nonce": "fail", "wrong-issuer": "pass"}), done.stderr


@pytest.mark.parametrize("provider", WAYS)
def test_the_real_browser_follows_the_names_too(tmp_path, provider):
    done, verdicts = check(
        tmp_path, f"MISTAKE=1 {line_for('go')}", provider, "--browser", "--only", "bad-nonce,wrong-issuer"
    )
    assert verdicts == {"bad-nonce": "fail", "wrong-issuer": "pass"}, done.stderr


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("no_proxy='*'", "No request for a provider came through the proxy"),
        ("REQUESTS_CA_BUNDLE= CURL_CA_BUNDLE= SSL_CERT_FILE=", "broke off TLS with the proxy for api.candescent.com"),
    ],
)
def test_an_app_that_gets_round_the_proxy_or_distrusts_it_is_told_so(tmp_path, change, cause):
    done, _ = check(tmp_path, f"{change} {line_for('python')}", "candescent")
    assert done.returncode == 2
    assert cause in done.stderr


def test_the_proxy_stays_on_its_own_address_when_the_mock_listens_on_all(tmp_path):
    code = (
        "import os, socket\n"
        "for name in 'MOCKIDP_URL', 'HTTPS_PROXY':\n"
        "    print(socket.socket().connect_ex(('127.0.0.2', int(os.environ[name].rsplit(':')[-1]))) == 0)"
    )
    done = run_alone(tmp_path, "run", "--proxy", "--bind", "0.0.0.0", "--", sys.executable, "-c", code)
    assert done.stdout.split() == ["True", "False"], done.stderr
