"""People copy these examples, so each must pass the whole check with no warning."""

import pytest
from stack_apps import check, start_example

pytestmark = pytest.mark.system


@pytest.mark.parametrize("example", ["authjs", "django", "go-oidc", "passport", "spring-boot"])
def test_an_openid_example_passes_every_row(start_mock, tmp_path, example):
    mock = start_mock()
    with start_example(example, mock, tmp_path) as app:
        checked = check(app, mock, "--login-url", f"{app.url}/login?fi=acme_bank")
    assert checked.having("fail") == checked.having("inconclusive") == set(), checked.stdout
    assert {name: row["warnings"] for name, row in checked.rows.items() if row["warnings"]} == {}
    assert checked.status == 0
