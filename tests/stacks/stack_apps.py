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
    "gitea": "/user/oauth2/bank",
    "go-oidc": "/login",
    "oauth2-proxy": "/oauth2/start",
    "passport": "/login",
    "spring-security": "/oauth2/authorization/bank",
}
# The assertion consumer service of each SAML app.
ACS_PATHS = {"mod_auth_mellon": "/mellon/postResponse", "shibboleth": "/Shibboleth.sso/SAML2/POST"}
# The page that shows who is signed in, in the programs that have no /dashboard.
PROBE_PATHS = {"gitea": "/user/settings", "oauth2-proxy": "/oauth2/userinfo"}
# The page that signs out, in the stacks that bring one that needs no script.
SIGN_OUT_PATHS = {
    "authjs": "/auth/signout",
    "django-allauth": "/accounts/logout/",
    "express-openid-connect": "/logout",
    "oauth2-proxy": "/oauth2/sign_out",
    "shibboleth": "/Shibboleth.sso/Logout",
    "spring-security": "/logout",
}
# `make test-stacks` installs and tests these, and `make test-system` the others.
SERVERS = {"gitea", "oauth2-proxy", "shibboleth"}


def probe_path(stack):
    return PROBE_PATHS.get(stack, "/dashboard")


def built(path, command="make -C tests/stacks"):
    if not path.exists():
        raise MissingTool(f"This test needs {path}. Run `{command}`.")
    return path


def node(program):
    built(program.parent / "node_modules")
    return ["node", program]


def java(folder):
    # The quick compiler alone starts in half the time.
    return [need("java"), "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-jar", built(folder / "target/app.jar")]


def go(folder):
    return [built(folder / "target/app")]


def from_conda(name):
    built(HERE / name / "target/bin" / name, "make setup-stacks")
    return [HERE / name / "run"]


def start_on_defaults(stack, mock, folder, provider="standard"):
    match stack:
        case "mod_auth_mellon":
            return start_in_apache(HERE / "mellon/run", ACS_PATHS[stack], mock, folder)
        case "shibboleth":
            built(Path("/usr/lib/apache2/modules/mod_shib.so"), "make setup-stacks")
            return start_in_apache(HERE / "shibboleth/run", ACS_PATHS[stack], mock, folder)
        case "gitea":
            return start_gitea(mock, folder, provider, auto_register=True)
        case "oauth2-proxy":
            command = from_conda(stack)
        case "django-allauth":
            command = [sys.executable, HERE / "allauth/app.py"]
        case "go-oidc":
            command = go(HERE / "go-oidc")
        case "spring-security":
            command = java(HERE / "spring")
        case _:
            command = node(HERE / f"node/{stack}.js")
    return App(command, folder, env=exported_settings(mock, provider))


def exported_settings(mock, provider):
    return read_env(mock.export() / (".env" if provider == "candescent" else f"{provider}/.env"))


def start_gitea(mock, folder, provider="standard", *, auto_register, link_by_email=False):
    """Without `auto_register`, Gitea is on its defaults, and asks each new user for a user name and an email address."""
    flags = ["--auto-register"] if auto_register else ["--link-by-email"] if link_by_email else []
    return App(from_conda("gitea"), folder, *flags, env=exported_settings(mock, provider))


def start_in_apache(script, acs_path, mock, folder):
    need("/usr/sbin/apache2")
    port = free_port()
    saml.register(mock, acs_url=f"http://127.0.0.1:{port}{acs_path}")
    (folder / "sp.key").write_text(saml.key_pair().key, encoding="ascii")
    (folder / "sp.pem").write_text(saml.key_pair().certificate, encoding="ascii")
    (folder / "idp.xml").write_bytes(mock.download("saml/metadata.xml").content)
    return App([script], folder, env={"ENTITY_ID": saml.ENTITY_ID}, port=port)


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


def check(app, mock, *args, probe="/dashboard"):
    # A real stack on a loaded machine can take minutes.
    return run_check(mock.folder, "--server", mock.console_url, "--probe-url", app.url + probe, *args, timeout=600)
