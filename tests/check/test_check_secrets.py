"""No report repeats a secret that the app's pages give away."""

import json
from urllib.parse import quote

import pytest
from flask import redirect, request

HEADER = "Bearer pre%view-k3y/0123"
LEAKS = {
    "client secret": lambda partner: partner.provider["client_secret"],
    "code": lambda _: request.args["code"],
    "cookie": lambda _: request.cookies["id"],
    "header": lambda _: "pre%view-k3y/0123",
}
PAGES = {
    "at the cut": lambda secret: (f"{'Refused. ' * 14}{secret}", 400),
    "in JSON": lambda secret: (json.dumps({"error": secret}), 400, {"Content-Type": "application/json"}),
    "in a path": lambda secret: redirect(f"/error/{quote(secret, safe='')}"),
}


@pytest.mark.parametrize("page", PAGES)
@pytest.mark.parametrize("leak", LEAKS)
def test_an_error_page_gives_no_secret_to_a_report(partner, check, tmp_path, leak, page):
    leaked = []

    def refuse():
        leaked.append(LEAKS[leak](partner))
        return PAGES[page](leaked[-1])

    partner.refuse = refuse
    checked = check(partner, "--header", f"X-Preview: {HEADER}", "--html", "report.html", "--junit", "report.xml")
    assert "[hidden]" in checked.rows["bad-nonce"]["observed"]
    files = [(tmp_path / name).read_text(encoding="utf-8") for name in ["check.json", "report.html", "report.xml"]]
    reports = "".join([checked.stdout, checked.stderr, *files])
    assert leaked[0][:10] not in reports
    assert leaked[0][-8:] not in reports


def test_a_run_that_stops_hides_a_token_too(mock, partner, check):
    def callback():
        partner.redeem()
        (flow,) = mock.control("GET", "flows", limit=1)
        return f"Bad token {json.loads(flow['steps'][-1]['response']['body'])['access_token']}.", 400

    partner.callback = callback
    assert '"Bad token [hidden]."' in check(partner).stop_reason
