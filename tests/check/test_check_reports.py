"""The terminal, JSON, JUnit and HTML forms of one run."""

from types import SimpleNamespace

import pytest
from checking import Partner, run_check, urls
from lxml import etree, html
from support.mock import Mock

MARKUP = '<script>alert(1)</script> & ]]> "quoted"'
OWN_SCENARIO = f"""
description = '''{MARKUP}'''
expect = "reject"
risk = "Bell \\u0007, escape \\u001b[2J and \\uffff."
advice = '''`<img src="x">`'''

[[faults]]
at = "id_token"
set = {{ role = '''<b>admin</b>''' }}
"""


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    """A run with two failures, a pass, a pass with a warning and a skipped row."""
    folder = tmp_path_factory.mktemp("reports")
    (folder / "own").mkdir()
    (folder / "own/markup.toml").write_text(OWN_SCENARIO, encoding="utf-8")
    with Mock(folder, "--scenario-dir", "own") as server:
        partner = Partner(server.provider())
        partner.refuse = lambda: (f"\x1b[2J{MARKUP}", 500, {"Content-Type": "text/plain"})
        where = ["--login-url", f"{partner.url}/login?key=hush", "--probe-url", f"{partner.url}/dashboard"]
        files = ["--junit", "junit.xml", "--html", "report.html"]
        only = ["--only", "happy-path,bad-nonce,wrong-issuer,userinfo-500,markup"]
        checked = run_check(folder, "--server", server.console_url, *where, *only, *files)
        partner.stop()
    return SimpleNamespace(
        checked=checked,
        junit=etree.parse(folder / "junit.xml"),
        page=html.fromstring((folder / "report.html").read_text(encoding="utf-8")),
    )


def test_json_lists_failures_first_and_counts_each_verdict(ran):
    report = ran.checked.report
    assert [(row["scenario"], row["expect"], row["verdict"]) for row in report["results"]] == [
        ("markup", "reject", "fail"),
        ("wrong-issuer", "reject", "fail"),
        ("bad-nonce", "reject", "pass"),
        ("happy-path", "accept", "pass"),
        ("userinfo-500", "either", "skipped"),
    ]
    assert report["summary"] == {"pass": 2, "fail": 2, "skipped": 1, "inconclusive": 0, "warnings": 1}
    assert ran.checked.status == 1


def test_the_terminal_shows_progress_then_explains_each_failure_first(ran):
    assert all(name in ran.checked.stderr for name in ran.checked.rows)
    row = ran.checked.rows["wrong-issuer"]
    failures = ran.checked.stdout.partition("bad-nonce")[0]
    for part in ("description", "observed", "risk", "advice"):
        assert row[part]
        assert row[part] in failures
    assert "2 failed, 2 passed, 1 skipped, 1 with a warning" in ran.checked.stdout


def test_no_text_from_the_app_or_a_scenario_can_steer_the_terminal(ran):
    assert not {"\x1b", "\x07"} & set(ran.checked.stdout + ran.checked.stderr)


def test_junit_has_a_case_for_each_row(ran):
    (suite,) = ran.junit.getroot()
    assert (suite.get("tests"), suite.get("failures")) == ("5", "2")
    assert ran.junit.xpath("//testcase[failure]/@name") == ["markup", "wrong-issuer"]
    assert ran.junit.xpath("//testcase[skipped]/@name") == ["userinfo-500"]
    assert MARKUP in ran.junit.xpath("string(//testcase[@name='markup']/failure)")
    assert "The app answered 500" in ran.junit.xpath("string(//testcase[@name='bad-nonce']/system-out)")


def test_html_is_one_file_in_which_text_stays_text(ran):
    assert ran.page.xpath("//script | //link | //img | //b | //*[@src] | //*[@href]") == []
    assert "url(" not in ran.page.xpath("string(//style)")
    assert MARKUP in ran.page.xpath("string(//section[h2='Failures'])")
    assert MARKUP in ran.page.xpath("string(//section[h2='Warnings'])")


def test_html_explains_each_failure_and_owns_up_to_a_partial_run(ran):
    failure, row = ran.page.xpath("string(//article[2])"), ran.checked.rows["wrong-issuer"]
    assert all(
        row[part].replace("`", "") in failure for part in ("description", "observed", "risk", "advice", "reference")
    )
    assert ran.page.xpath("//tbody//th/code/text()") == list(ran.checked.rows)
    assert "This was a partial run" in ran.page.text_content()


def test_no_report_holds_the_query_of_a_url(ran):
    assert "hush" not in str(ran.checked) + ran.page.text_content()


def test_a_run_that_stopped_leaves_reports_that_say_so(mock, partner, tmp_path):
    partner.callback = partner.refuse
    files = ["--junit", "junit.xml", "--html", "report.html"]
    checked = run_check(tmp_path, "--server", mock.console_url, *urls(partner.url), *files)
    cause = "the app never called the token endpoint"
    assert cause in checked.stop_reason
    assert cause in checked.report["stopped"]
    assert cause in etree.parse(tmp_path / "junit.xml").xpath("string(//failure/@message)")
    assert cause in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_report_that_cannot_be_written_is_status_2(partner, check, tmp_path):
    (tmp_path / "taken").mkdir()
    assert "taken" in check(partner, "--html", "taken").stop_reason


def test_a_bad_setting_replaces_an_earlier_runs_report(partner, check, tmp_path):
    (tmp_path / "junit.xml").write_text("<testsuites/>", encoding="utf-8")
    assert "--jobs" in check(partner, "--jobs", "0", "--junit", "junit.xml").stop_reason
    assert "--jobs" in etree.parse(tmp_path / "junit.xml").xpath("string(//failure/@message)")
