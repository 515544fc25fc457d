"""A baseline accepts what it lists and nothing more, and the reports for CI keep the app's text as text."""

import json
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

# The partner checks its nonce, and neither the issuer nor the expiry.
ROWS = "bad-nonce,wrong-issuer"
BASELINE = ["--baseline", "baseline.toml"]
FILES = {"--junit": "r.xml", "--html": "r.html", "--sarif": "r.sarif", "--markdown": "r.md"}
REPORTS = [word for pair in FILES.items() for word in pair]
HOSTILE = "<img src=x> [link](http://elsewhere.invalid) **bold** | {0} www.elsewhere.invalid"


@pytest.fixture
def baseline(partner, check, tmp_path):
    assert check(partner, *BASELINE, "--update-baseline", only=ROWS).status == 0
    file = tmp_path / "baseline.toml"
    file.write_text(file.read_text().replace("Nobody has given a reason yet.", "Due in May") + "# Ours\n")
    return file


def test_an_accepted_failure_is_shown_with_its_reason_in_every_report(partner, check, baseline, tmp_path):
    checked = check(partner, *BASELINE, *REPORTS, "--label", "commit=abc123", only=ROWS)
    assert (checked.status, checked.rows["wrong-issuer"]["accepted"]) == (0, "Due in May")
    for text in [checked.stdout, *((tmp_path / name).read_text() for name in FILES.values())]:
        assert "Due in May" in text
        assert "abc123" in text
    assert ElementTree.parse(tmp_path / "r.xml").getroot().get("failures") == "0"


def test_a_new_failure_fails_and_an_update_keeps_what_people_wrote(partner, check, baseline):
    assert check(partner, *BASELINE, only=f"{ROWS},missing-exp").status == 1
    assert check(partner, *BASELINE, "--update-baseline", only="missing-exp").status == 0
    assert all(words in baseline.read_text() for words in ["Due in May", "# Ours", "bad-nonce", "missing-exp"])


def test_a_row_that_passed_and_can_no_longer_be_judged_fails(partner, check, baseline, tmp_path):
    partner.extra_query = {"nonce": None}
    checked = check(partner, *BASELINE, "--junit", "r.xml", only=ROWS)
    assert (checked.status, checked.verdicts["bad-nonce"]) == (1, "skipped")
    assert ElementTree.parse(tmp_path / "r.xml").getroot().get("failures") == "1"


def test_a_mended_row_is_pointed_out(partner, check, baseline):
    redeem = partner.redeem
    partner.redeem = lambda: claims if (claims := redeem())["iss"] == partner.provider["issuer"] else None
    checked = check(partner, *BASELINE, only=ROWS)
    assert (checked.status, "baseline_mended" in checked.observations) == (0, True)


def test_a_baseline_that_cannot_be_used_stops_the_run_and_stays_as_it_is(partner, check, tmp_path):
    assert "Give --update-baseline" in check(partner, *BASELINE).stop_reason
    assert "needs --baseline" in check(partner, "--update-baseline").stop_reason
    (tmp_path / "baseline.toml").write_text("[accepted.bad-nonce]\nreson = 'typo'\n")
    assert "reson" in check(partner, *BASELINE, "--update-baseline").stop_reason
    assert "typo" in (tmp_path / "baseline.toml").read_text()


def test_an_inconclusive_row_fails_only_on_request(partner, check):
    partner.refuse = lambda: ("Slow down", 429)
    assert [check(partner, *flags).status for flags in [[], ["--fail-on", "inconclusive"]]] == [0, 1]


def test_the_apps_text_stays_text_in_markdown_and_sarif(partner, check, tmp_path):
    partner.welcome = lambda: (HOSTILE, 400, {"Content-Type": "text/plain"})
    check(partner, *REPORTS, "--label", f"app={HOSTILE}", only="wrong-issuer")

    page = MarkdownIt("commonmark").enable("table").render((tmp_path / "r.md").read_text())
    assert page.count("&lt;img src=x&gt; [link](http://elsewhere.invalid) **bold** | {0}") == 2
    assert "www.elsewhere" not in (tmp_path / "r.md").read_text()

    (run,) = json.loads((tmp_path / "r.sarif").read_text())["runs"]
    (result,), (rule,) = run["results"], run["tool"]["driver"]["rules"]
    assert r"\[link\](http://elsewhere.invalid) **bold** | {{0}}" in result["message"]["text"]
    # These are what GitHub's code scanning demands.
    assert result["ruleId"] == rule["id"] == "wrong-issuer"
    assert all(rule[name]["text"] for name in ["shortDescription", "fullDescription", "help"])
    assert result["locations"][0]["physicalLocation"]["region"]["startLine"] == 1
    assert result["partialFingerprints"]["primaryLocationLineHash"]
