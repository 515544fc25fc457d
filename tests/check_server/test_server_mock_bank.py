"""The mock's own `plaid` provider passes, and fails where a scenario breaks it."""

import pytest
from grading import CLIENT_ID, PLAID_URI, SECRET, Graded

CONFIG = f"""
[[clients]]
provider = "plaid"
id = "{CLIENT_ID}"
secret = "{SECRET}"
redirect_uris = ["{PLAID_URI}"]
"""


def grade(mock, folder, *flags):
    return Graded(folder, f"{mock.url}/plaid", "--api-url", f"{mock.url}/plaid/fdx/v6", "--cancel", "Cancel", *flags)


def test_it_passes_through_its_pages(start_mock, tmp_path):
    fills = ["--fill", "username=morgan", "--fill", "password=password", "--fill", "code=123456", "--click", "Allow"]
    graded = grade(start_mock("--strict", config=CONFIG), tmp_path, *fills)

    graded.assert_only(0)
    assert graded.having("skipped") == {"https", "refresh-lifetime"}
    assert graded.rows["accounts"]["reason"].endswith("a list of 12")


def test_it_passes_with_no_pages(start_mock, tmp_path):
    graded = grade(start_mock("--login", "auto", config=CONFIG), tmp_path)

    graded.assert_only(0)
    assert graded.having("skipped") == {"https", "refresh-lifetime", "cancel", "prompt-login"}


def test_its_certificate_must_be_trusted(start_mock, tmp_path):
    mock = start_mock("--tls", config=CONFIG)
    mock.console_url = mock.console_url.replace("https:", "http:")
    (tmp_path / "root.pem").write_text(mock.download("ca.pem").text)

    assert "--ca-cert" in grade(mock, tmp_path).errors
    graded = grade(mock, tmp_path, "--ca-cert", "root.pem", "--only", "https")
    assert (graded.status, graded.having("pass")) == (0, {"https"})


@pytest.mark.parametrize(
    ("scenario", "status", "failed"),
    [
        ("wrong-audience", 1, ["id-token-audience"]),
        ("unknown-key", 1, ["id-token-signature"]),
        ("userinfo-wrong-sub", 1, ["sub-in-userinfo"]),
        ("refresh-revoked", 1, ["refresh"]),
        ("token-connection-reset", 2, ["code-exchange"]),
        ("key-rotation", 0, []),
    ],
)
def test_a_scenario_breaks_its_own_rule_alone(start_mock, tmp_path, scenario, status, failed):
    grade(start_mock("--scenario", scenario, config=CONFIG), tmp_path).assert_only(status, failed=failed)
