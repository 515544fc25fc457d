"""The example Aspect in a real browser, and its check from the console."""

import pytest
import requests
from playwright.sync_api import expect
from support.apps import EXAMPLES, App
from support.chromium import open_console, press

SIGN_IN = """async ([source, clientId, backEnd]) => {
  const { signIn } = await import(`data:text/javascript,${encodeURIComponent(source)}`);
  const { sessionToken } = await signIn(clientId, `${backEnd}/session`);
  return (await fetch(`${backEnd}/me`, { headers: { authorization: `Bearer ${sessionToken}` } })).json();
}"""


@pytest.fixture(scope="module")
def back_end(shared_mock):
    with App("aspect/app.py", shared_mock.folder, env={"MOCKIDP_EXPORT": shared_mock.export()}) as app:
        yield app


def test_the_script_signs_the_launched_customer_in_across_origins(page, mock, back_end):
    page.goto(mock.url)
    mock.control("POST", "launches", {"provider": "candescent", "user": "morgan"})
    source = (EXAMPLES / "aspect/aspect.js").read_text(encoding="utf-8")
    for _ in ["by the launch", "by its cookie"]:
        customer = page.evaluate(SIGN_IN, [source, mock.provider()["client_id"], back_end.url])
        assert customer["name"] == "Morgan Manyaccounts"


def test_a_sign_out_ends_the_back_ends_session(page, mock, back_end):
    page.goto(mock.url)
    mock.control("POST", "launches", {"provider": "candescent", "user": "morgan"})
    source = (EXAMPLES / "aspect/aspect.js").read_text(encoding="utf-8")
    with page.expect_request(lambda sent: sent.url.endswith("/me") and sent.method == "GET") as signed_in:
        page.evaluate(SIGN_IN, [source, mock.provider()["client_id"], back_end.url])
    bearer = {"Authorization": signed_in.value.headers["authorization"]}
    assert requests.get(f"{back_end.url}/me", headers=bearer).status_code == 200
    assert requests.post(f"{back_end.url}/logout", headers=bearer).status_code == 204
    assert requests.get(f"{back_end.url}/me", headers=bearer).status_code == 401


def test_the_check_page_grades_a_back_end(page, mock, back_end):
    open_console(page, mock, "/check?only=aspect-preflight")
    page.get_by_label("Signs in by").select_option("Aspect")
    expect(page.get_by_label("Login URL")).to_be_hidden()
    page.get_by_label("Aspect URL").fill(f"{back_end.url}/session")
    expect(page.locator("#command")).to_contain_text("--aspect-url")
    press(page, "Run the check")
    expect(page.get_by_role("region", name="Results")).to_contain_text("may post and read the answer")
