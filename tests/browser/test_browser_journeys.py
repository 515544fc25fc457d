"""Each provider's sign-in pages, as a person goes through them."""

from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from playwright.sync_api import expect
from support import saml
from support.chromium import MARKUP, assert_markup_stays_text, assert_usable, press
from support.oidc import Client, s256, succeeded

VERIFIER = "v" * 43
# The heading and the main button of each page.
SIGN_IN, CONSENT = ("Sign in", "Sign in"), ("Share your details?", "Allow")
JOURNEYS = {
    "candescent": [SIGN_IN],
    "oneid": [("Choose your bank", "Continue"), SIGN_IN, CONSENT],
    "credicorp": [SIGN_IN, CONSENT],
    "plaid": [SIGN_IN, ("Enter your code", "Continue"), CONSENT],
    "standard": [SIGN_IN],
}


def begin(page, mock, provider, **params):
    """Opens the first page. The health route stands in for the app's callback."""
    client = Client(mock, provider, redirect_uri=f"{mock.url}/api/health")
    usual = {
        "response_type": "code",
        "client_id": client.id,
        "redirect_uri": client.redirect_uri,
        "scope": client.info["scope"],
        "state": "sent-state",
        "code_challenge": s256(VERIFIER),
        "code_challenge_method": "S256",
    }
    page.goto(f"{client.info['authorization_endpoint']}?{urlencode(usual | params)}")
    return client


def go_through(page, steps):
    for heading, button in steps:
        expect(page.get_by_role("heading")).to_have_text(heading)
        expect(page.get_by_role("banner")).to_contain_text("Mock identity provider")
        press(page, button)


def callback(page):
    page.wait_for_url("**/api/health?*")
    return dict(parse_qsl(urlsplit(page.url).query))


def redeem(page, client):
    answer = callback(page)
    assert answer["state"] == "sent-state"
    body = {"code": answer["code"], "redirect_uri": client.redirect_uri, "code_verifier": VERIFIER}
    return succeeded(client.post(grant_type="authorization_code", **body))


@pytest.mark.parametrize("provider", JOURNEYS)
def test_a_journey_signs_in_the_user_who_was_chosen(page, mock, provider):
    client = begin(page, mock, provider)
    for step in JOURNEYS[provider]:
        expect(page.get_by_role("heading")).to_have_text(step[0])
        if step == SIGN_IN and provider == "plaid":
            page.get_by_label("Username").fill("zoe")
        elif step == SIGN_IN:
            page.get_by_label("Zoë").check()
        go_through(page, [step])
    assert "Zoë" in str(succeeded(client.call_api(redeem(page, client)["access_token"])))


@pytest.mark.parametrize("provider", JOURNEYS)
def test_each_page_can_be_cancelled_with_the_vendors_own_error(page, mock, provider):
    for done in range(len(JOURNEYS[provider])):
        begin(page, mock, provider)
        go_through(page, JOURNEYS[provider][:done])
        expect(page.get_by_role("heading")).to_have_text(JOURNEYS[provider][done][0])
        press(page, "Cancel")
        answer = callback(page)
        assert (answer["error"], answer["state"], answer.get("code")) == ("access_denied", "sent-state", None)
        assert answer.get("error_oneid") == ("OneID.OIDC.Redirect.UserCancelled" if provider == "oneid" else None)


def test_enter_goes_on_and_never_cancels(page, mock):
    client = begin(page, mock, "plaid")
    expect(page.get_by_label("Password")).to_be_focused()
    page.keyboard.type("wrong")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_have_text("The username or password is wrong.")
    assert_usable(page)
    for field in ["Password", "One-time code"]:
        expect(page.get_by_label(field)).to_be_focused()
        page.keyboard.press("Enter")
    expect(page.get_by_role("heading")).to_have_text(CONSENT[0])
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    assert redeem(page, client)["refresh_token"]


def test_the_consent_lists_only_the_data_that_the_app_asked_for(page, mock):
    begin(page, mock, "oneid", scope="openid date_of_birth")
    assert_usable(page)
    page.get_by_label("Example Mutual").check()
    go_through(page, JOURNEYS["oneid"][:2])
    expect(page.get_by_role("main")).to_contain_text("Example Mutual")
    shared = page.get_by_role("list", name="What is shared")
    expect(shared).to_contain_text("birth", ignore_case=True)
    expect(shared).not_to_contain_text("address", ignore_case=True)
    assert_usable(page)


def test_the_scenario_chosen_on_the_first_page_holds_for_the_flow(page, mock):
    client = begin(page, mock, "credicorp", nonce="sent-nonce")
    page.get_by_label("Scenario").select_option("bad-nonce")
    go_through(page, JOURNEYS["credicorp"])
    assert client.verify(redeem(page, client)["id_token"])["nonce"] != "sent-nonce"


def test_markup_in_a_name_stays_text_on_the_pages(page, mock):
    mock.control("PUT", "users/marked", {"given_name": MARKUP})
    mock.control("PUT", "clients/marked", {"provider": "credicorp", "name": MARKUP, "any_redirect_uri": True})
    begin(page, mock, "credicorp", client_id="marked")
    assert_markup_stays_text(page, page.get_by_role("group", name="User"))
    assert_usable(page)
    press(page, "Sign in")
    expect(page.get_by_role("heading")).to_have_text(CONSENT[0])
    assert_markup_stays_text(page, page)


def test_an_error_page_leads_to_the_cause_and_the_fix(page, context, complaints, mock):
    complaints.expect_status(400)
    begin(page, mock, "standard", client_id=MARKUP)
    assert page.locator("#injected").count() == 0
    assert_usable(page)
    with context.expect_page() as opened:
        page.get_by_role("link", name="See the cause and the fix").click()
    flow = opened.value.get_by_role("region", name="Flow", exact=True)
    expect(flow).to_contain_text("unknown_client")
    expect(flow).to_contain_text("Fix:")


def test_signing_out_with_nowhere_to_return_says_so(page, mock):
    page.goto(mock.provider("standard")["end_session_endpoint"])
    expect(page.get_by_role("heading")).to_have_text("You are signed out")


def test_the_self_posting_form_has_a_button_where_scripts_are_off(chromium, mock, tmp_path):
    with saml.start_app(mock, tmp_path), chromium.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        page.goto(f"{mock.url}/saml/launch?sp={saml.NAME}")
        press(page, "Continue")
        expect(page.get_by_role("heading", level=1)).to_have_text("Signed in")


def test_a_person_types_a_devices_code_and_confirms_it(page, mock, complaints):
    complaints.expect_status(400)
    client = Client(mock, "standard")
    codes = client.post(client.discovery()["device_authorization_endpoint"], scope="openid email").json()
    page.goto(codes["verification_uri"])

    def enter(code):
        page.get_by_label("The code that your device shows").fill(code)
        page.get_by_role("button", name="Continue").click()

    enter('"><b>')
    expect(page.get_by_role("alert")).to_contain_text("no device is waiting")
    expect(page.get_by_label("The code that your device shows")).to_have_value('"><b>')
    enter(codes["user_code"].lower().replace("-", " "))
    page.get_by_role("radio", name="morgan").check()
    page.get_by_role("button", name="Sign in").click()
    expect(page.locator("main")).to_contain_text(f"the device that shows {codes['user_code']}")
    page.get_by_role("button", name="Allow").click()

    expect(page.get_by_role("heading")).to_have_text("Your device is connected")
    granted = client.post(grant_type="urn:ietf:params:oauth:grant-type:device_code", device_code=codes["device_code"])
    assert (granted.ok, mock.flow(granted)["user"]) == (True, "morgan")
