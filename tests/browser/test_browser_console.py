"""The Try it, Scenarios and Check pages, and what all pages share."""

import json
import re
import shlex
from xml.etree import ElementTree

import pytest
from playwright.sync_api import expect
from support.apps import App
from support.chromium import MARKUP, assert_markup_stays_text, assert_usable, copied, open_console, press
from support.mock import free_port, run
from support.oidc import Client, decode


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).click()
    return download.value.path().read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("provider", "scenario", "caught_by"),
    [("candescent", "bad-nonce", "nonce"), ("saml", "saml-wrong-audience", "audience")],
)
def test_the_demo_shows_each_check_passing_or_failing(page, mock, provider, scenario, caught_by):
    open_console(page, mock, f"/demo?provider={provider}")
    page.get_by_label("User").select_option("zoe")
    press(page, "Sign in")
    expect(page.locator("#verdict")).to_contain_text("Signed in.")
    assert page.get_by_role("img", name="passed").count() > 3
    expect(page.get_by_role("img", name="failed")).to_have_count(0)
    expect(page.get_by_role("heading", name="Who signed in")).to_be_visible()

    page.get_by_label("Scenario").select_option(scenario)
    press(page, "Sign in")
    expect(page.locator("#verdict")).to_contain_text("Refused")
    expect(page.locator(".checklist .failed")).to_contain_text(caught_by, ignore_case=True)
    expect(page.get_by_text("Injected fault")).to_be_visible()
    expect(page.get_by_role("heading", name="Who signed in")).to_have_count(0)
    assert_usable(page)


def test_a_scenario_can_be_found_read_armed_and_disarmed(page, mock):
    open_console(page, mock, "/scenarios")
    expect(page.locator(".entry")).to_have_count(len(mock.control("GET", "scenarios")))
    page.get_by_label("Search scenarios").fill("nonce never")
    page.get_by_text("bad-nonce", exact=True).click()
    source = copied(page, page.get_by_role("button", name="Copy bad-nonce.toml"))
    assert source == mock.control("GET", "scenarios/bad-nonce")["source"]

    page.get_by_label("Times").fill("2")
    press(page, "Arm")
    armed = page.get_by_role("region", name="Armed")
    expect(armed).to_contain_text("fired 0 of 2")
    assert Client(mock).claims(nonce="sent")["nonce"] != "sent"
    expect(armed).to_contain_text("fired 1 of 2")
    assert_usable(page)

    press(page, "Disarm bad-nonce")
    expect(armed).to_contain_text("Nothing is armed")
    assert Client(mock).claims(nonce="sent")["nonce"] == "sent"


def test_a_window_can_be_started_watched_and_stopped(page, mock):
    client = Client(mock, "standard")
    token = client.tokens()["access_token"]
    open_console(page, mock, "/scenarios")
    page.get_by_label("Seconds").fill("600")
    press(page, "Start")
    armed = page.get_by_role("region", name="Armed")
    expect(armed.get_by_role("timer")).to_have_text(re.compile(r"(10|9) min \d+ s left"))
    assert client.userinfo(token).status_code == 503
    expect(armed).to_contain_text("fired in 1 flow")
    assert_usable(page)

    press(page, "Stop outage")
    expect(armed).to_contain_text("Nothing is armed")
    assert client.userinfo(token).status_code == 200

    mock.control("POST", "armed", {"scenario": "outage", "seconds": 5, "user": MARKUP})
    mock.advance(5)
    expect(armed.get_by_role("timer")).to_have_text("Ended")
    expect(armed).to_contain_text("Warning: unknown user")
    assert_markup_stays_text(page, armed)


def test_buttons_advance_the_clock_and_rotate_keys(page, start_mock):
    mock = start_mock()
    client = Client(mock, "credicorp")
    old_kid, visit = decode(client.tokens()["id_token"])[0]["kid"], client.authorize()
    open_console(page, mock, "/scenarios")
    press(page, "+ 1 hour")
    expect(page.locator("#toast")).to_contain_text("1 hour older")
    assert "expired" in mock.refusal(client.redeem(visit))["code"]

    page.get_by_label("Whose keys").select_option("credicorp")
    page.get_by_label("Keep publishing the old key").uncheck()
    press(page, "Rotate")
    expect(page.locator("#toast")).to_contain_text("new key")
    (key,) = mock.download("credicorp/jwks.json").json()["keys"]
    assert key["kid"] != old_kid


def test_a_key_is_published_first_and_signs_later(page, start_mock, complaints):
    complaints.expect_status(409)
    mock = start_mock()
    client = Client(mock, "credicorp")
    open_console(page, mock, "/scenarios")
    page.get_by_label("Whose keys").select_option("credicorp")
    page.get_by_label("Which step").select_option("activate")
    press(page, "Rotate")
    expect(page.locator("#rotate .error")).to_contain_text("No key is waiting")

    page.get_by_label("Which step").select_option("publish")
    press(page, "Rotate")
    expect(page.locator("#toast")).to_contain_text("still signs with the old")
    old, new = mock.download("credicorp/jwks.json").json()["keys"]
    assert decode(client.tokens()["id_token"])[0]["kid"] == old["kid"]
    page.get_by_label("Which step").select_option("activate")
    press(page, "Rotate")
    expect(page.locator("#toast")).to_contain_text("signs with a new key")
    assert decode(client.tokens()["id_token"])[0]["kid"] == new["kid"]


def test_a_form_expires_revokes_and_closes_for_one_customer(page, mock):
    client = Client(mock, "credicorp")
    zoe, ada = client.tokens(user="zoe"), client.tokens(user="ada")
    open_console(page, mock, "/scenarios")

    def apply(what, told):
        page.get_by_label("What happens").select_option(what)
        press(page, "Apply")
        expect(page.locator("body")).to_contain_text(told)

    apply("disable", "Choose the customer")
    page.get_by_label("To whom").select_option("zoe")
    apply("expire", "1 access token expired")
    assert mock.refusal(client.userinfo(zoe["access_token"]))["code"] == "access_token_expired"
    apply("expire", "Nothing was expired")
    apply("revoke", "1 refresh token")
    assert mock.refusal(client.refresh(zoe["refresh_token"]))["code"] == "refresh_token_revoked"
    apply("disable", "zoe is closed")
    assert client.authorize(user="zoe").params["error"] == "access_denied"
    apply("enable", "zoe can sign in again")
    assert client.authorize(user="zoe").code
    assert client.userinfo(ada["access_token"]).ok


def test_a_check_runs_from_the_form_and_its_reports_download(page, mock, flask_oidc):
    open_console(page, mock, "/check")
    page.get_by_label("Login URL").fill(f"{flask_oidc.url}/login")
    page.get_by_label("Probe URL").fill(f"{flask_oidc.url}/dashboard")
    page.get_by_text("More options").click()
    page.get_by_label("Only").fill("bad-*, slow-token")
    press(page, "Run the check")
    expect(page.get_by_role("progressbar")).to_be_visible()
    expect(page.get_by_role("heading", name="Nothing failed")).to_be_visible()

    results = json.loads(downloaded(page, "JSON"))["results"]
    assert {"bad-nonce", "slow-token"} <= {row["scenario"] for row in results if row["verdict"] == "pass"}
    assert len(list(ElementTree.fromstring(downloaded(page, "JUnit XML")).iter("testcase"))) == len(results)
    assert "bad-nonce" in downloaded(page, "HTML report")
    page.reload()
    expect(page.locator(".entry")).to_have_count(len(results))


@pytest.fixture
def app_that_ignores_the_nonce(mock, tmp_path):
    with App("mutants/oidc_app.py", tmp_path, env={"MOCKIDP_CONSOLE": mock.console_url}) as app:
        yield f"{app.url}/candescent/nonce"


def test_a_failed_check_says_what_to_fix_and_its_command_agrees(page, mock, app_that_ignores_the_nonce):
    open_console(page, mock, "/check")
    page.get_by_label("Login URL").fill(f"{app_that_ignores_the_nonce}/login")
    page.get_by_label("Probe URL").fill(f"{app_that_ignores_the_nonce}/dashboard")
    page.get_by_text("More options").click()
    page.get_by_label("Only").fill("bad-*")
    press(page, "Run the check")
    expect(page.get_by_role("heading", name="Your app mishandled 1 scenario")).to_be_visible()
    expect(page.get_by_text("The fix", exact=True)).to_be_visible()
    assert_usable(page)

    command = copied(page, page.get_by_role("button", name="Copy The same in CI"))
    done = run(*shlex.split(command.replace("\\\n", ""))[1:], cwd=mock.folder)
    assert (done.returncode, "bad-nonce" in done.stdout) == (1, True), done.stderr


def test_a_check_that_cannot_run_says_why(page, complaints, mock):
    complaints.expect_status(400)
    address = f"http://127.0.0.1:{free_port()}"
    open_console(page, mock, "/check")
    page.get_by_label("Login URL").fill("ftp://localhost/login")
    page.get_by_label("Probe URL").fill(f"{address}/dashboard")
    press(page, "Run the check")
    expect(page.get_by_label("Login URL")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Login URL").fill(f"{address}/login")
    press(page, "Run the check")
    expect(page.get_by_role("region", name="Results")).to_contain_text(re.compile(f"The check stopped.*{address}"))


def test_a_banner_shows_why_an_edit_to_the_config_was_not_applied(page, start_mock):
    mock = start_mock(config="")
    open_console(page, mock)
    banner = page.get_by_role("alert")
    expect(banner).to_have_count(0)
    (mock.folder / "mockidp.toml").write_text(f"[[users]]\n{MARKUP}\n", encoding="utf-8")
    expect(banner).to_contain_text("mockidp.toml:2")
    assert_markup_stays_text(page, banner)
    (mock.folder / "mockidp.toml").write_text("", encoding="utf-8")
    expect(banner).to_have_count(0)


def test_the_admin_token_unlocks_the_console(page, complaints, start_mock):
    complaints.expect_status(401)
    page.goto(start_mock("--admin-token", "open-sesame").console_url)
    page.get_by_label("Admin token").fill("wrong")
    press(page, "Unlock")
    expect(page.get_by_role("alert")).to_have_text("That is not the admin token.")
    assert_usable(page)
    page.get_by_label("Admin token").fill("open-sesame")
    press(page, "Unlock")
    page.get_by_role("link", name="Flows").first.click()
    expect(page.get_by_text("Live", exact=True)).to_be_visible()
