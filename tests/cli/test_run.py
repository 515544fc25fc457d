"""`mockidp run`: what the command is handed, and that nothing outlives it."""

import json
import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support.faults import eventually
from support.mock import BINARY, environment, run

RUN = ["run", "--port", "0", "--console-port", "0", "--seed", "tests", "--quiet"]
# It starts a grandchild that ignores SIGTERM and a daemon in a session of its own, and prints all three ids.
FAMILY = """
import json, os, subprocess, sys, time
def start(line, **options):
    return int(subprocess.Popen(["sh", "-c", line], stdout=subprocess.PIPE, **options).stdout.readline())
deaf = start("trap '' TERM; echo $$; exec sleep 600")
daemon = start("sleep 600 >/dev/null & echo $!", start_new_session=True)
print(json.dumps([[os.getpid(), deaf, daemon], os.environ["MOCKIDP_EXPORT"]]), flush=True)
time.sleep(float(sys.argv[1]))
"""
SIGN_IN = """
import os, pathlib, requests
from jwcrypto import jwk, jwt
env = os.environ
token = requests.post(
    env["OIDC_TOKEN_ENDPOINT"], {"grant_type": "client_credentials"}, auth=(env["OIDC_CLIENT_ID"], env["OIDC_CLIENT_SECRET"])
).json()["access_token"]
keys = jwk.JWKSet.from_json(pathlib.Path(env["OIDC_JWKS_FILE"]).read_text())
jwt.JWT(jwt=token, key=keys, check_claims={"iss": env["MOCKIDP_URL"] + "/standard"})
assert pathlib.Path(env["MOCKIDP_EXPORT"], "institutions.json").exists()
print(requests.get(env["MOCKIDP_SERVER"] + "/control/v1/flows").json()[0]["client_id"])
"""


@pytest.fixture
def start(tmp_path):
    started = []

    def start(code, *args, **options):
        options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "start_new_session": True} | options
        command = [BINARY, *RUN, "--", sys.executable, "-c", code, *args]
        started.append(subprocess.Popen(command, cwd=tmp_path, env=environment(), text=True, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def is_running(pid):
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    return True


def test_the_command_can_get_and_verify_a_token_with_what_it_is_handed(tmp_path):
    (tmp_path / "mockidp.toml").write_text('[[clients]]\nprovider = "standard"\nid = "mine"\nsecret = "a \'b\' $c"')
    done = run(*RUN, "--provider", "standard", "--client", "mine", "--", sys.executable, "-c", SIGN_IN, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, "mine\n"), done.stderr


@pytest.mark.parametrize(("line", "status"), [("exit 7", 7), ("kill -9 $$", 137)])
def test_it_ends_with_the_commands_status(tmp_path, line, status):
    assert run(*RUN, "--", "sh", "-c", line, cwd=tmp_path).returncode == status


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--", "python app.py"], 'cannot run "python app.py"'),
        (["--provider", "standart", "--", "true"], "standard"),
        (["--client", "nobody", "--", "true"], '"nobody"'),
    ],
)
def test_what_keeps_the_command_from_starting_is_named(tmp_path, words, cause):
    done = run(*RUN, *words, cwd=tmp_path)
    assert done.returncode == 2
    assert cause in done.stderr


def test_each_signal_reaches_the_command_once(start):
    names = ["SIGHUP", "SIGUSR1", "SIGINT", "SIGTERM"]
    process = start(
        "import signal, sys\n"
        "wanted = [signal.Signals[name] for name in sys.argv[1:]]\n"
        "signal.pthread_sigmask(signal.SIG_BLOCK, wanted)\n"
        "print('ready', flush=True)\n"
        "for _ in wanted: print(signal.Signals(signal.sigwait(wanted)).name, flush=True)\n"
        "sys.exit(5)",
        *names,
    )
    process.stdout.readline()
    for name in names:
        process.send_signal(signal.Signals[name])
        assert process.stdout.readline() == f"{name}\n"
    assert process.wait(timeout=30) == 5


def test_under_nohup_the_command_outlives_a_hang_up(start):
    code = "import signal; print(signal.getsignal(signal.SIGHUP).name)"
    process = start(code, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
    assert process.stdout.readline() == ("SIG_IGN\n" if sys.platform == "linux" else "SIG_DFL\n")


def test_the_command_reads_the_terminal_and_gets_its_ctrl_c(start):
    ours, theirs = pty.openpty()
    code = "import time\ntry:\n print(input(), flush=True); time.sleep(600)\nexcept KeyboardInterrupt:\n time.sleep(0.3); exit(6)"
    process = start(code, stdin=theirs, start_new_session=False, preexec_fn=lambda: os.login_tty(os.dup(0)))
    os.write(ours, b"hello\n")
    seen = b""
    while seen.count(b"hello") < 2:
        seen += os.read(ours, 100)
    os.write(ours, b"\x03")
    assert process.wait(timeout=30) == 6
    os.close(ours)
    os.close(theirs)


def test_nothing_is_left_however_it_ends(start):
    ends_by_itself, killed, group_killed = processes = [start(FAMILY, seconds) for seconds in ("0", "600", "600")]
    families = [json.loads(process.stdout.readline()) for process in processes]
    assert all(is_running(pid) for pids, _ in families[1:] for pid in pids)
    killed.kill()
    os.killpg(group_killed.pid, signal.SIGKILL)
    assert ends_by_itself.wait(timeout=30) == 0
    assert not any(map(is_running, families[0][0]))
    eventually(lambda: not any(Path(folder).exists() for _, folder in families))
    assert not any(is_running(pid) for pids, _ in families for pid in pids)
