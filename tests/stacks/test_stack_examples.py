"""People copy these examples, so each must pass with no warning, in a frame and for several banks.

test_example_visits.py has the rows about whole visits.
"""

import pytest
import requests
from check.checking import without_visits
from stack_apps import check, start_example

pytestmark = pytest.mark.system


def assert_clean(checked, skipped):
    assert checked.having("fail") == checked.having("inconclusive") == set(), checked.stdout
    assert {name: row["warnings"] for name, row in checked.rows.items() if row["warnings"]} == {}
    # `keep-alive` needs a real browser.
    assert {name for name in checked.having("skipped") if not name.endswith("keep-alive")} == skipped
    assert checked.status == 0


@pytest.mark.parametrize("example", ["authjs", "django", "go-oidc", "passport", "spring-boot"])
def test_an_openid_example_passes_every_row(start_mock, tmp_path, example):
    mock = start_mock()
    with start_example(example, mock, tmp_path) as app:
        flags = ["--login-url", app.url + "/login?fi={fi}", "--launch", "frame", *without_visits("candescent")]
        checked = check(app, mock, *flags)
        for query in ["", "?fi=", "?fi=no_such_bank", "?fi=constructor"]:
            assert requests.get(f"{app.url}/login{query}", allow_redirects=False, timeout=30).status_code == 404
    assert_clean(checked, skipped={"bank-session-expired", "expired-access-token", "userinfo-500"})


def test_the_java_saml_example_passes_every_row(start_mock, tmp_path):
    mock = start_mock()
    with start_example("java-saml", mock, tmp_path) as app:
        checked = check(app, mock, "--provider", "saml", "--launch", "frame", *without_visits("saml"))
    assert_clean(checked, skipped={"bank-session-expired"})
