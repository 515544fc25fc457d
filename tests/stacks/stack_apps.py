"""Starts and checks the apps that the Makefile in this folder builds."""

import subprocess
import sys
from pathlib import Path

from check.checking import run_check
from support import saml
from support.apps import EXAMPLES, App
from support.mock import environment, free_port
from support.oidc import read_env
from support.tools import MissingTool, need

HERE = Path(__file__).parent

# Where a sign-in begins in each OpenID Connect app of this folder.
LOGIN_PATHS = {
    "authjs": "/auth/signin",
    "django-allauth": "/accounts/oidc/bank/login/",
    "express-openid-connect": "/login",
    "go-oidc": "/login",
    "passport": "/login",
    "spring-security": "/oauth2/authorization/bank",
}


def built(path):
    if not path.exists():
        raise MissingTool(f"This test needs {path}. Run `make -C tests/stacks`.")
    return path


def node(program):
    built(program.parent / "node_modules")
    return ["node", program]


def java(folder):
    # The quick compiler alone starts in half the time.
    return [need("java"), "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-jar", built(folder / "target/app.jar")]


def go(folder):
    return [built(folder / "target/app")]


def start_on_defaults(stack, mock, folder, provider="standard"):
    match stack:
        case "mod_auth_mellon":
            return start_mellon(mock, folder)
        case "django-allauth":
            command = [sys.executable, HERE / "allauth/app.py"]
        case "go-oidc":
            command = go(HERE / "go-oidc")
        case "spring-security":
            command = java(HERE / "spring")
        case _:
            command = node(HERE / f"node/{stack}.js")
    settings = read_env(mock.export() / (".env" if provider == "candescent" else f"{provider}/.env"))
    return App(command, folder, env=settings)


def start_mellon(mock, folder):
    need("/usr/sbin/apache2")
    port = free_port()
    saml.register(mock, acs_url=f"http://127.0.0.1:{port}/mellon/postResponse")
    (folder / "sp.key").write_text(saml.key_pair().key, encoding="ascii")
    (folder / "sp.pem").write_text(saml.key_pair().certificate, encoding="ascii")
    (folder / "idp.xml").write_bytes(mock.download("saml/metadata.xml").content)
    return App([HERE / "mellon/run"], folder, env={"ENTITY_ID": saml.ENTITY_ID}, port=port)


def start_example(name, mock, folder):
    example = EXAMPLES / name
    if name == "java-saml":
        return saml.start_app(mock, folder, java(example))
    handover = mock.export()
    port = free_port()
    settings = read_env(handover / ".env") | {"MOCKIDP_EXPORT": str(handover), "APP_URL": f"http://127.0.0.1:{port}"}
    match name:
        case "django":
            manage = [sys.executable, example / "manage.py"]
            subprocess.run([*manage, "migrate", "--verbosity=0"], cwd=folder, env=environment(settings), check=True)
            command = [*manage, "runserver", "--noreload", f"127.0.0.1:{port}"]
        case "go-oidc":
            command = go(example)
        case "spring-boot":
            command = java(example)
        case _:
            command = node(example / "app.js")
    return App(command, folder, env=settings, port=port)


def check(app, mock, *args):
    return run_check(mock.folder, "--server", mock.console_url, "--probe-url", f"{app.url}/dashboard", *args)
