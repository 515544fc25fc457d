"""Several customers use one browser, each launched from the console's stand-in for online banking."""

from playwright.sync_api import expect

from support.chromium import press

# The apps are at 127.0.0.1.
BANK_HOSTS = {"same site": "127.0.0.1", "another site": "localhost"}
PATIENCE_MILLISECONDS = 60_000


def assert_each_customer_is_shown(page, mock, app, provider, bank_host):
    """Three people come through a frame, a tab and a frame, and the app must show the id of each."""
    people = {f"{bank_host.replace('.', '')}visitor{turn}": turn == 2 for turn in (1, 2, 3)}
    for person in people:
        mock.control(
            "PUT", f"users/{person}", {"host_id": person, "claims": {"sub": person}, "birthdate": "1990-01-15"}
        )
    page.goto(f"{mock.console_url.replace('localhost', bank_host)}/launch?provider={provider}")
    for person, in_tab in people.items():
        page.get_by_label("User", exact=True).select_option(person)
        if provider != "saml":
            page.get_by_label("Start URL").fill(app.url + ("/login?fi={fi}" if provider == "candescent" else "/login"))
        page.get_by_role("radio", name="New tab" if in_tab else "frame").check()
        if in_tab:
            with page.context.expect_page() as opened:
                press(page, "Open the app")
            expect(opened.value.locator("body")).to_contain_text(person, timeout=PATIENCE_MILLISECONDS)
            opened.value.close()
        else:
            press(page, "Open the app")
            frame = page.get_by_title("Your app").content_frame
            expect(frame.locator("body")).to_contain_text(person, timeout=PATIENCE_MILLISECONDS)
