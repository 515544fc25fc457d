"""The Flows page."""

import json
import subprocess

import pytest
from playwright.sync_api import expect
from support import saml
from support.chromium import MARKUP, assert_markup_stays_text, assert_usable, copied, open_console, press
from support.mock import environment
from support.oidc import Client


def panel(page):
    return page.get_by_role("region", name="Flow", exact=True)


def step(page, endpoint):
    """Opens a step of the diagram."""
    row = panel(page).get_by_role("listitem").filter(has=page.get_by_text(endpoint, exact=True)).last
    row.get_by_role("button", expanded=False).click()
    return row


def test_a_fault_appears_live_and_opens_to_the_decoded_token(page, mock):
    open_console(page, mock, "/flows")
    expect(page.get_by_text("Live", exact=True)).to_be_visible()
    expect(panel(page)).to_contain_text("Waiting for a sign-in")

    client = Client(mock)
    visit = client.authorize(scenario="bad-nonce")
    expect(panel(page)).to_contain_text("Code not redeemed")
    expect(panel(page).locator(".arrow")).to_contain_text(
        ["browser to provider: authorize", "provider to browser: 302", "browser to app: code"]
    )
    authorize = step(page, "authorize")

    nonce = client.verify(client.redeem(visit).json()["id_token"])["nonce"]
    expect(panel(page).locator(".notice.fault")).to_contain_text("nonce")
    expect(authorize.get_by_role("tabpanel")).to_contain_text(visit.sent["nonce"])
    token = step(page, "token").get_by_role("tabpanel", name="ID token")
    expect(token).to_contain_text(json.dumps(nonce))
    expect(token).to_contain_text("(5 minutes later)")
    assert_usable(page)


@pytest.mark.parametrize("auth", ["basic", "post"])
def test_a_refusal_shows_its_cause_and_fix_and_its_request_copies_as_curl(page, mock, auth):
    client = Client(mock, "standard")
    answer = client.redeem(auth=auth, redirect_uri="https://app.example/it's/else")
    refusal = mock.refusal(answer)
    open_console(page, mock, f"/flows#{answer.headers['X-Mockidp-Flow']}")
    expect(panel(page).locator(".notice.bad")).to_contain_text(refusal["cause"].replace("`", ""), ignore_case=True)
    expect(panel(page).locator(".notice.bad")).to_contain_text(refusal["fix"].replace("`", ""))

    command = copied(page, step(page, "token").get_by_role("button", name="Copy as curl"))
    assert client.secret not in command
    variables = environment({"CLIENT_ID": client.id, "CLIENT_SECRET": client.secret})
    output = subprocess.check_output(["sh", "-c", command], env=variables, text=True, timeout=30)
    assert "invalid_grant" in output
    first, again = (each["request"]["params"] for each in mock.flow(answer)["steps"][1:])
    assert again == first


def test_a_saml_response_opens_to_indented_xml(page, mock):
    saml.register(mock)
    saml.launch(mock)
    open_console(page, mock, "/flows")
    expect(panel(page).locator(".arrow").last).to_contain_text("browser to app: SAMLResponse")
    lines = step(page, "launch").locator("pre").inner_text().splitlines()
    (name_id,) = (line for line in lines if "NameID " in line)
    assert name_id.startswith("      <") and name_id.endswith("NameID>")
    assert_usable(page)


def test_filters_narrow_the_list_and_markup_stays_text(page, mock):
    mock.control("PUT", "users/marked", {"given_name": MARKUP})
    mock.control("PUT", "clients/" + MARKUP, {"provider": "standard", "any_redirect_uri": True})
    Client(mock, "standard", MARKUP).tokens(state=MARKUP, user="marked")
    Client(mock, "oneid").tokens()
    Client(mock, "oneid").redeem(code="never-issued")
    open_console(page, mock, "/flows")
    rows = page.get_by_role("region", name="Journal").get_by_role("link")
    expect(rows).to_have_count(4)
    page.get_by_label("Provider").select_option("oneid")
    expect(rows).to_have_count(3)
    page.get_by_label("Outcome").select_option("refused")
    expect(rows).to_have_count(1)
    page.get_by_label("Search flows").fill("marked")
    expect(panel(page)).to_contain_text("Nothing matches")
    page.get_by_label("Provider").select_option("")
    page.get_by_label("Outcome").select_option("")
    expect(rows).to_have_count(1)

    assert_markup_stays_text(page, rows)
    assert_markup_stays_text(page, step(page, "authorize").locator("dt:text-is('state') + dd"))
    expect(step(page, "token").get_by_role("tabpanel")).to_contain_text(json.dumps(MARKUP))
    assert page.locator("#injected").count() == 0

    press(page, "Clear journal")
    expect(rows).to_have_count(0)
    assert mock.control("GET", "flows") == []


def test_a_flow_can_be_explored_by_keyboard_alone(page, mock):
    Client(mock, "standard").tokens(user="zoe")
    Client(mock, "standard").tokens(user="ada")
    open_console(page, mock, "/flows")
    expect(panel(page).get_by_role("heading")).to_contain_text("ada")

    def keys(*names):
        for name in names:
            page.keyboard.press(name)

    keys("Tab")
    expect(page.get_by_role("link", name="Skip to content")).to_be_focused()
    keys("Enter", *["Tab"] * 6, "Enter")
    expect(panel(page).get_by_role("heading")).to_contain_text("zoe")

    # A flow that arrives now must not take the focus away.
    Client(mock, "standard").tokens(user="janet")
    expect(page.get_by_role("link", name="janet")).to_be_visible()
    keys("Tab", "Tab", "Enter")
    expect(page.get_by_role("tabpanel", name="ID token")).to_contain_text("Zoë")
    keys("Tab", "ArrowLeft")
    expect(page.get_by_role("tabpanel", name="Response")).to_contain_text("Status 200")
