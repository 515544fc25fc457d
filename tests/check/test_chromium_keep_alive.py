"""The row `saml-keep-alive`, on the page's own clock."""

import pytest
from checking import run_check
from flask import request
from in_browser import check_in_browser
from lxml import etree
from support import saml

ROW = "saml-keep-alive"
TIMER, CLICK = "setInterval(ping, 300000)", "addEventListener('click', ping)"


def test_the_example_keeps_the_session_alive(browser, mock, tmp_path):
    with saml.start_app(mock, tmp_path) as app:
        flags = ["--sp", saml.NAME, "--probe-url", f"{app.url}/dashboard", "--only", "keep-alive"]
        row = check_in_browser(browser, mock, tmp_path, *flags).rows[ROW]
        without = run_check(tmp_path, "--server", mock.console_url, *flags)
    assert (row["verdict"], row["advised"], row["warnings"]) == ("pass", False, [])
    assert "Give --browser" in without.stop_reason


@pytest.mark.system
@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("ping()", "neither within five minutes nor on a click"),
        (TIMER, "but not on a click"),
        (f"setInterval(ping, 360000); {CLICK}", "but not within five minutes"),
        (f"url += 'x'; {TIMER}; {CLICK}", "not the one of this sign-in"),
    ],
)
def test_a_page_that_falls_short_gets_a_warning(browser, mock, start_partner, tmp_path, script, words):
    partner = start_partner(None)
    saml.register(mock, acs_url=f"{partner.url}/acs", encryption="none")

    def acs():
        response = etree.fromstring(saml.Form(None, "", request.form).xml)
        url = response.xpath("string(//*[@Name='KEEP_ALIVE_URL'])").strip()
        ping = "const ping = () => new Image().src = `${url}?t=${Date.now()}`"
        return f"<h1>Hello</h1><script>let url = '{url}'; {ping}; {script}</script>", {"Set-Cookie": "in=1"}

    partner.acs = acs
    partner.dashboard = lambda: ({}, 200 if "in" in request.cookies else 401)
    flags = ["--sp", saml.NAME, "--probe-url", f"{partner.url}/dashboard", "--only", ROW]
    checked = check_in_browser(browser, mock, tmp_path, *flags)
    assert (checked.status, checked.rows[ROW]["verdict"], checked.rows[ROW]["advised"]) == (0, "pass", True)
    assert words in checked.warnings(ROW)
