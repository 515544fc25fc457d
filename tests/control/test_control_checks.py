"""`mockidp check`, run by the server."""

from xml.etree import ElementTree

from support.apps import App
from support.faults import eventually, problem


def test_a_check_grades_an_app_and_serves_its_report_in_three_forms(mock, tmp_path):
    with App("flask-oidc/app.py", tmp_path, env={"MOCKIDP_EXPORT": mock.export()}) as app:
        order = {"login_url": f"{app.url}/login", "probe_url": f"{app.url}/dashboard", "only": ["bad-nonce"]}
        path = f"checks/{mock.control('POST', 'checks', order)['id']}"
        eventually(lambda: mock.control("GET", path)["state"] != "running")

    run = mock.control("GET", path)
    assert (run["state"], len(run["results"])) == ("finished", run["total"]), run
    assert "bad-nonce" in [row["scenario"] for row in run["results"]]
    assert mock.control("GET", f"{path}/report.json") == run["report"]
    assert "bad-nonce" in mock.request("GET", f"{path}/report.html").text
    junit = ElementTree.fromstring(mock.request("GET", f"{path}/report.xml").content)
    assert "bad-nonce" in [case.get("name") for case in junit.iter("testcase")]
    assert junit.get("failures") == "0"


def test_a_check_that_cannot_sign_in_stops_with_its_cause_and_has_no_report(mock):
    own = f"{mock.url}/api/health"
    started = mock.request("POST", "checks", json={"login_url": own, "probe_url": own})
    assert started.status_code == 202
    path = f"checks/{started.json()['id']}"
    eventually(lambda: mock.control("GET", path)["state"] == "stopped")
    assert own in mock.control("GET", path)["error"]
    for form in ["html", "json", "xml"]:
        problem(mock.request("GET", f"{path}/report.{form}"), 409)
