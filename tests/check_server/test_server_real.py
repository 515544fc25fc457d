"""Servers that others wrote are graded truly."""

import sys
from pathlib import Path

import pytest
from grading import PASSWORD, SECRET, Graded
from support.apps import App

HERE = Path(__file__).parent
VARIABLES = {"PLAID_CLIENT_SECRET": SECRET, "PASSWORD": PASSWORD}


def grade_oidc_provider(program, folder):
    with App(program, folder, env=VARIABLES) as app:
        fills = ["--fill", "login=ada.example", "--fill", f"password={PASSWORD}"]
        return Graded(folder, app.url, *fills, "--cancel", "Cancel")


def grade_django(folder, **variables):
    with App([sys.executable, HERE / "django_toolkit.py"], folder, env=VARIABLES | variables) as app:
        fills = ["--fill", "username=ada", "--fill", f"password={PASSWORD}"]
        return Graded(folder, f"{app.url}/o", *fills, "--cancel", "Cancel")


@pytest.mark.system
def test_oidc_provider_on_its_defaults_gives_plaid_no_refresh_token(tmp_path):
    graded = grade_oidc_provider(["node", HERE / "oidc_provider_defaults.js"], tmp_path)

    warned = ["authorize", "access-token-lifetime", "sub-opaque", "missing-redirect-uri", "bad-scope"]
    graded.assert_only(1, failed=["refresh-token"], warned=warned)
    assert "offline_access was dropped" in graded.rows["refresh-token"]["reason"]


@pytest.mark.system
def test_oidc_provider_passes_with_the_examples_settings(tmp_path):
    graded = grade_oidc_provider("plaid-bank/server.js", tmp_path)

    graded.assert_only(0, warned=["bad-scope"])
    assert graded.having("skipped") == {"https"} | {name for name, row in graded.rows.items() if row["group"] == "API"}


def test_django_oauth_toolkit_on_its_defaults_has_too_short_a_sub(tmp_path):
    graded = grade_django(tmp_path)

    graded.assert_only(
        1,
        failed=["sub-length"],
        warned=["authorize", "access-token-lifetime", "missing-redirect-uri", "repeated-parameter"],
    )
    assert graded.rows["sub-length"]["observed"] == 'sub is "1"'


def test_the_reports_fix_for_sub_works_in_django_oauth_toolkit(tmp_path):
    graded = grade_django(tmp_path, OPAQUE_SUB="1")

    assert {"sub-length", "sub-in-userinfo", "sub-after-refresh", "sub-across-sign-ins"} <= graded.having("pass")
