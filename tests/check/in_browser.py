"""Runs `mockidp check --browser`, and serves the single-page apps that it grades."""

import json
import threading

from checking import Checked
from flask import Flask, send_from_directory
from support.mock import ROOT, run
from werkzeug.serving import make_server

# A browser on a loaded machine is slow, and no test here is about time.
PATIENT = ["--timeout", "60"]


def check_in_browser(browser, mock, folder, *args, env=None):
    file = folder / "browser.json"
    file.unlink(missing_ok=True)
    patience = [] if "--timeout" in args else PATIENT
    flags = ["--server", mock.console_url, "--browser-path", browser, "--json", file, *patience]
    done = run("check", *flags, *args, cwd=folder, env=env, timeout=1200)
    assert "panicked" not in done.stderr
    return Checked(done.returncode, done.stdout, done.stderr, json.loads(file.read_text(encoding="utf-8")))


class SinglePageApps:
    """Serves tests/mutants/spa/ and the libraries that those pages load, as a public client of `standard`."""

    def __init__(self, mock):
        provider = mock.provider("standard")
        self.settings = {"authority": provider["issuer"], "client_id": "spa", "scope": "openid profile email"}
        flask = Flask(__name__)
        flask.add_url_rule("/settings.json", "settings", lambda: self.settings)
        flask.add_url_rule("/<page>", "page", lambda page: send_from_directory(ROOT / "tests/mutants/spa", page))
        flask.add_url_rule("/<path:file>", "file", lambda file: send_from_directory(ROOT / "node_modules", file))
        self._server = make_server("127.0.0.1", 0, flask, threaded=True)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        pages = [f"{self.url}/oidc-client.html", f"{self.url}/keycloak.html"]
        mock.control("PUT", "clients/spa", {"id": "spa", "provider": "standard", "redirect_uris": pages})
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()

    def flags(self, page):
        urls = ["--login-url", f"{self.url}/{page}", "--probe-url", f"{self.url}/{page}"]
        return ["--provider", "standard", *urls, "--signed-in-text", "Signed in as"]

    def stop(self):
        self._server.shutdown()
