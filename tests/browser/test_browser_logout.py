"""A real browser carries front-channel logout, from the provider's page and from the console."""

import pytest
from playwright.sync_api import expect
from support.chromium import open_console, press
from support.listener import Listener
from support.oidc import Client, register


@pytest.fixture
def app():
    with Listener() as listener:
        listener.body = b'<link rel="icon" href="data:,">'
        yield listener


def paths(app):
    return [call["path"] for call in app.calls]


def sign_in(mock, app, front="/front", **fields):
    client = register(mock, "standard", frontchannel_logout_uri=app.url + front, **fields)
    id_token = client.tokens()["id_token"]
    return id_token, client.verify(id_token)


@pytest.mark.parametrize("front", ["/front", "/silent"])
def test_the_logout_page_loads_the_frame_and_returns_even_if_the_app_is_silent(page, mock, app, front):
    id_token, claims = sign_in(mock, app, front, post_logout_redirect_uris=[f"{app.url}/bye"])
    url = Client(mock, "standard").info["end_session_endpoint"]

    page.goto(f"{url}?id_token_hint={id_token}&post_logout_redirect_uri={app.url}/bye&state=a;b", wait_until="commit")

    page.wait_for_url(f"{app.url}/bye?state=a%3Bb")
    assert paths(app) == [front, "/bye"]
    assert app.calls[0]["params"] == {"iss": claims["iss"], "sid": claims["sid"]}


def test_ending_a_flows_session_in_the_console_tells_the_app_by_both_channels(page, mock, app):
    _, claims = sign_in(mock, app, backchannel_logout_uri=f"{app.url}/back")
    open_console(page, mock, "/flows")

    with page.expect_response(f"{app.url}/front?*"):
        press(page, "End session")

    assert paths(app) == ["/back", "/front"]
    assert app.calls[1]["params"]["sid"] == claims["sid"]
    expect(page.get_by_role("list", name="Steps")).to_contain_text("provider to app: backchannel logout POST /back")
