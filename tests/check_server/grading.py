"""Runs `mockidp check-server`, and reads its report."""

import json

from support.mock import run

PLAID_URI = "https://cdn.plaid.com/link/v2/stable/oauth.html"
CLIENT_ID = "plaid-client"
SECRET = "5f1c0de94b7a4e0f8a63d2b7c19e40aa"
PASSWORD = 'tr0ub4dor & "3"'
# No test here is about time, and a machine may be loaded.
PATIENT = ["--timeout", "60"]


class Graded:
    def __init__(self, folder, issuer, *flags, secret=SECRET, env=None):
        file = folder / "report.json"
        client = ["--client-id", CLIENT_ID, *(["--client-secret", secret] if secret else [])]
        command = ["check-server", "--as", "plaid", "--issuer", issuer, *client, "--json", file, *PATIENT, *flags]
        done = run(*command, cwd=folder, env=env, timeout=600)
        assert "panicked" not in done.stderr
        self.status, self.text, self.errors = done.returncode, done.stdout, done.stderr
        self.report = json.loads(file.read_text(encoding="utf-8"))
        self.rows = {row["scenario"]: row for row in self.report["results"]}
        self.warned = {name for name, row in self.rows.items() if row["warnings"]}
        self.observations = {each["code"]: each["finding"] for each in self.report["observations"]}

    def having(self, verdict):
        return {name for name, row in self.rows.items() if row["verdict"] == verdict}

    def assert_only(self, status, failed=(), warned=(), inconclusive=()):
        found = (self.status, self.having("fail"), self.warned, self.having("inconclusive"))
        assert found == (status, set(failed), set(warned), set(inconclusive)), self.text + self.errors
