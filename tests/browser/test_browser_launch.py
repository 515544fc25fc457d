"""The Launch page opens the example apps as online banking would."""

import re

import pytest
from playwright.sync_api import expect
from support import saml
from support.chromium import MARKUP, assert_markup_stays_text, assert_usable, open_console, press
from support.shared_browser import BANK_HOSTS, assert_each_customer_is_shown

# An unpartitioned cookie that a frame may set, unless the browser blocks third-party cookies.
KEEPS_COOKIES = "(document.cookie = 'probe=1; SameSite=None; Secure', document.cookie.includes('probe'))"


def app_frame(page):
    return page.get_by_title("Your app").content_frame


def test_oidc_opens_in_a_new_tab_as_the_chosen_customer(page, context, mock, flask_oidc):
    open_console(page, mock, "/launch")
    page.get_by_label("Start URL").fill(flask_oidc.url + "/login?fi={fi}")
    page.get_by_label("Institution", exact=True).select_option("example_cu")
    page.get_by_label("User", exact=True).select_option("morgan")
    page.get_by_label("New tab").check()
    with context.expect_page() as opened:
        press(page, "Open the app")
    expect(opened.value.get_by_role("heading")).to_have_text("Signed in as Morgan Manyaccounts")
    expect(opened.value.get_by_role("main")).to_contain_text("Example Credit Union")
    expect(page.get_by_role("region", name="Flows in this session")).to_contain_text("Issued")


def test_user_and_scenario_hold_in_a_cross_site_frame_whose_cookies_are_blocked(page, complaints, mock, flask_oidc):
    mock.control("PUT", "users/marked", {"given_name": MARKUP})
    assert "//localhost:" in mock.url
    page.goto(mock.console_url.replace("localhost", "127.0.0.1") + "/launch")
    page.get_by_label("User", exact=True).select_option("marked")
    page.get_by_label("Start URL").fill(f"http://localhost:{flask_oidc.port}/login")
    press(page, "Open the app")
    expect(app_frame(page).get_by_role("heading")).to_have_text(f"Signed in as {MARKUP}")
    assert page.evaluate(f"() => {KEEPS_COOKIES}") is True
    assert app_frame(page).locator("body").evaluate(f"() => {KEEPS_COOKIES}") is False
    assert_markup_stays_text(page, page.get_by_role("region", name="Online banking"))

    complaints.expect_status(401)
    page.get_by_label("Scenario").select_option("bad-nonce")
    press(page, "Open the app")
    expect(app_frame(page).get_by_role("main")).to_contain_text(re.compile("Sign-in failed.*nonce", re.DOTALL))
    flow = mock.control("GET", "flows")[0]
    assert (flow["user"], flow["scenario"]) == ("marked", "bad-nonce")
    assert "mockidp_" not in flow["steps"][0]["request"]["headers"].get("cookie", "")


@pytest.mark.parametrize("bank", BANK_HOSTS)
def test_the_flask_examples_show_each_customer_of_one_browser(page, mock, flask_oidc, tmp_path, bank):
    assert_each_customer_is_shown(page, mock, flask_oidc, "candescent", BANK_HOSTS[bank])
    with saml.start_app(mock, tmp_path) as flask_saml:
        assert_each_customer_is_shown(page, mock, flask_saml, "saml", BANK_HOSTS[bank])


def test_a_frame_has_the_chosen_width_and_permissions(page, mock, flask_oidc):
    measure = "() => [innerWidth, ...['camera', 'microphone'].map(name => document.featurePolicy.allowsFeature(name))]"
    open_console(page, mock, "/launch")
    page.get_by_label("Start URL").fill(f"{flask_oidc.url}/login")
    page.get_by_label("Width in pixels").fill("520")
    page.get_by_label("Camera").check()
    press(page, "Open the app")
    assert app_frame(page).get_by_text("Signed in as Ada").evaluate(measure) == [520, True, False]

    page.get_by_label("Phone", exact=True).check()
    page.get_by_label("User", exact=True).select_option("janet")
    page.get_by_label("Camera").uncheck()
    page.get_by_label("Microphone").check()
    press(page, "Open the app")
    assert app_frame(page).get_by_text("Signed in as Janet").evaluate(measure) == [375, False, True]
    assert_usable(page)


def test_saml_keep_alive_calls_arrive_and_restore_the_countdown(page, mock, tmp_path):
    with saml.start_app(mock, tmp_path, host="localhost"):
        open_console(page, mock, "/launch?provider=saml")
        press(page, "Open the app")
        heading = app_frame(page).get_by_role("heading", level=1)
        expect(heading).to_have_text("Signed in")
        expect(page.locator("#keep-alives")).to_have_text("1")

        mock.advance(20 * 60)
        expect(page.get_by_role("timer")).to_have_text(re.compile(r"^(10:00|9:\d\d)$"))
        heading.click()
        expect(page.locator("#keep-alives")).to_have_text("2")
        expect(page.get_by_role("timer")).to_have_text(re.compile(r"^(30:00|29:\d\d)$"))

        press(page, "End session")
        expect(page.get_by_role("timer")).to_have_text("Ended")
        session = mock.control("GET", "flows")[0]["session"]
        assert mock.control("GET", f"sessions/{session}")["live"] is False


def test_a_start_url_that_is_not_a_web_address_is_refused_beside_its_field(page, mock):
    open_console(page, mock, "/launch")
    field = page.get_by_label("Start URL")
    field.fill("localhost:3000/login")
    press(page, "Open the app")
    expect(field).to_have_accessible_description(re.compile("starts with http:// or https://"))
    expect(page.get_by_title("Your app")).to_have_count(0)

    page.get_by_label("Provider", exact=True).select_option("saml")
    expect(page.get_by_role("link", name="Register yours")).to_be_visible()
    expect(page.get_by_role("button", name="Open the app")).to_be_disabled()


def test_among_too_many_users_to_list_one_is_typed(page, mock, flask_oidc):
    mock.control("POST", "users", [{"id": f"user{n}", "given_name": f"Number {n}"} for n in range(600)])
    open_console(page, mock, "/launch")
    page.get_by_role("textbox", name="User", exact=True).fill("user599")
    page.get_by_label("Start URL").fill(f"http://localhost:{flask_oidc.port}/login")
    press(page, "Open the app")
    expect(app_frame(page).get_by_role("heading")).to_have_text("Signed in as Number 599")
