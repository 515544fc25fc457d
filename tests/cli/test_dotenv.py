"""An exported secret is read alike by a shell, python-dotenv and Node, or else there is a warning."""

import json
import subprocess

import pytest
from dotenv import dotenv_values
from support.mock import environment, run

NODE = ["node", "--env-file=.env", "-e", "process.stdout.write(process.env.OIDC_CLIENT_SECRET)"]
SHELL = ["sh", "-c", '. ./.env; printf %s "$OIDC_CLIENT_SECRET"']


@pytest.mark.parametrize(
    ("secret", "is_portable"),
    [
        ("it's #1", True),
        ('a $5 "b" `c` \\n é', True),
        ("it's$5", False),
        ("${HOME}", False),
        ("a\\\\b", False),
        ("a\\", False),
    ],
)
def test_every_reader_gets_the_secret_or_the_export_warns(mock, tmp_path, secret, is_portable):
    client = f'[[clients]]\nprovider = "candescent"\nid = "app"\nsecret = {json.dumps(secret)}\n'
    (tmp_path / "mockidp.toml").write_text(client)
    done = run("export", ".", "--client=app", "--state-dir", mock.folder / ".mockidp", cwd=tmp_path)
    shell, node = (subprocess.check_output(each, cwd=tmp_path, env=environment(), text=True) for each in (SHELL, NODE))
    assert shell == secret
    if is_portable:
        assert node == dotenv_values(tmp_path / ".env")["OIDC_CLIENT_SECRET"] == secret
    warning = "OIDC_CLIENT_SECRET is spelled for a shell"
    assert (warning in done.stderr) == (warning in (tmp_path / ".env").read_text()) == (not is_portable)
    assert secret not in done.stderr
