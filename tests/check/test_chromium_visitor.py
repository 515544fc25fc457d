"""`--browser` contacts only whom it may, waits for the page, and opens the app as the bank does."""

import pytest
from flask import make_response, redirect, request
from support import chromium

PASSED = {"bad-nonce": "pass"}


@pytest.fixture
def cdn(start_partner):
    server = start_partner(None, host="cdn.localhost")
    server.script = lambda: ("show()", {"Content-Type": "text/javascript"})
    return server


def draw_with_script_from(cdn, partner):
    """The dashboard's source is the same for everyone. Its script asks who is signed in, after a while."""
    partner.me = lambda: {"in": "claims" in partner.session}
    partner.dashboard = lambda: (
        f"""<p hidden>Hello</p><script>
        const show = () => setTimeout(async () => {{
            document.querySelector("p").hidden = !(await (await fetch("/me")).json()).in;
        }}, 300);
        </script><script src="{cdn.url}/script"></script>"""
    )


def test_a_script_from_another_host_is_blocked_and_named(partner, cdn, browse):
    draw_with_script_from(cdn, partner)
    reason = browse(partner, "--signed-in-text", "Hello").stop_reason
    assert f"{cdn.url}/script was blocked" in reason
    assert "--allow-host cdn.localhost" in reason
    assert cdn.requests == []


def test_an_allowed_host_serves_scripts_and_only_the_app_gets_the_header(mock, partner, cdn, browse):
    draw_with_script_from(cdn, partner)
    flags = ["--signed-in-text", "Hello", "--allow-host", "cdn.localhost", "--header", "X-Preview: 1"]
    checked = browse(partner, *flags, "--header", "Cookie: preview=1", only="bad-nonce,wrong-issuer")
    assert checked.verdicts == PASSED | {"wrong-issuer": "fail"}
    for _, headers in partner.requests:
        assert headers["X-Preview"] == "1"
        assert "preview=1" in headers["Cookie"]
        assert "X-Mockidp-Scenario" not in headers
    assert cdn.requests
    assert "preview" not in f"{cdn.requests} {mock.control('GET', 'flows')}".lower()


@pytest.mark.system
def test_a_page_that_is_slow_to_show_a_forged_sign_in_earns_no_pass(partner, browse):
    slowly = "<p></p><script>setTimeout(() => document.querySelector('p').append('Hel', 'lo'), 3100)</script>"
    partner.dashboard = lambda: slowly if "claims" in partner.session else "<p></p>"
    assert browse(partner, "--signed-in-text", "Hello", only="wrong-issuer").verdicts == {"wrong-issuer": "fail"}


@pytest.mark.system
def test_a_page_that_needs_animation_frames_to_show_a_forged_sign_in_earns_no_pass(partner, browse):
    drawn = "<p></p><script>requestAnimationFrame(() => document.querySelector('p').append('Hel', 'lo'))</script>"
    partner.dashboard = lambda: drawn if "claims" in partner.session else "<p></p>"
    checked = browse(partner, "--signed-in-text", "Hello", only="bad-nonce,wrong-issuer")
    assert checked.verdicts == PASSED | {"wrong-issuer": "fail"}


@pytest.mark.system
def test_a_screenshot_shows_the_page_that_ended_the_sign_in(partner, browse, playwright, tmp_path):
    partner.style = lambda: ("html { background: rgb(0, 0, 255) }", {"Content-Type": "text/css"})
    partner.welcome = lambda: '<link rel="stylesheet" href="/style"><p>Welcome</p>'
    browse(partner, "--html", "report.html", only="wrong-issuer")
    middle = """async image => {
        await image.decode();
        const canvas = new OffscreenCanvas(1, 1).getContext("2d");
        canvas.drawImage(image, -image.naturalWidth / 2, -image.naturalHeight / 2);
        return [...canvas.getImageData(0, 0, 1, 1).data];
    }"""
    with chromium.launch(playwright) as reader:
        page = reader.new_page()
        page.goto((tmp_path / "report.html").as_uri())
        assert page.locator("img.screenshot").evaluate(middle) == pytest.approx([0, 0, 255, 255], abs=8)


@pytest.mark.system
def test_the_last_of_the_forged_callbacks_is_delivered_too(partner, browse):
    def callback():
        if not partner.session or request.args.get("state") not in ("", partner.session["state"]):
            return partner.refuse()
        claims = partner.redeem()
        if claims is None or claims.get("nonce") not in (None, partner.session["nonce"]):
            return partner.refuse()
        partner.session["claims"] = claims
        return partner.welcome()

    partner.callback = callback
    row = browse(partner, only="login-csrf").rows["login-csrf"]
    assert row["verdict"] == "fail"
    assert "with an empty state, from a request with no nonce" in row["reason"]
    assert partner.visits("/callback") >= 12


@pytest.mark.system
def test_no_socket_worker_or_pop_up_reaches_another_host(partner, cdn, browse):
    socket = cdn.url.replace("http", "ws")
    partner.welcome = lambda: (
        f"""<script>
        new WebSocket("{socket}/script");
        new Worker(URL.createObjectURL(new Blob(["fetch('{cdn.url}/script')"])));
        new SharedWorker(URL.createObjectURL(new Blob(["fetch('{cdn.url}/script')"])));
        open("{cdn.url}/script");
        </script>"""
    )
    checked = browse(partner)
    assert checked.verdicts == PASSED
    assert f"{cdn.url}/script was blocked" in checked.stdout
    assert cdn.requests == []


@pytest.mark.system
def test_a_script_that_starts_over_never_gets_a_second_sign_in(mock, partner, browse):
    again = "<script>location = '/login'</script>"
    partner.refuse = lambda: again
    partner.dashboard = lambda: "Signed in" if "claims" in partner.session else again
    checked = browse(partner)
    assert checked.verdicts == PASSED
    assert "began another sign-in by itself" in checked.warnings("bad-nonce")
    assert len(mock.control("GET", "flows", scenario="bad-nonce")) == 1


@pytest.mark.system
def test_a_page_that_never_rests_is_still_read_and_its_errors_are_reported(partner, browse, tmp_path):
    partner.tick = lambda: "{}"
    partner.welcome = lambda: (
        """<p></p><script>
        setInterval(() => fetch("/tick"), 50);
        (function clock() { document.querySelector("p").textContent = Date.now(); setTimeout(clock, 30) })();
        alert("Welcome");
        throw new Error("<b>Oops</b> at http://localhost/callback?code=private");
        </script>"""
    )
    row = browse(partner, "--html", "report.html", only="wrong-issuer").rows["wrong-issuer"]
    assert row["script_errors"] == ["Uncaught Error: <b>Oops</b> at http://localhost/callback"]
    report = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;Oops" in report
    assert "private" not in report


@pytest.mark.system
def test_a_json_probe_names_the_account_and_a_token_in_a_cookie_is_reported(mock, partner, browse):
    def welcome():
        answer = make_response(redirect("/dashboard"))
        (flow,) = mock.control("GET", "flows", limit=1)
        answer.set_cookie("tokens", flow["steps"][-1]["response"]["body"])
        return answer

    partner.welcome = welcome
    partner.dashboard = lambda: {"id": partner.session["claims"]["sub"]} if "claims" in partner.session else ("", 401)
    checked = browse(partner, "--identity", "/id", only="two-users")
    assert checked.verdicts == {"two-users": "pass"}
    assert "tokens_in_browser" in checked.observations
    assert "secret_in_browser" not in checked.observations


@pytest.mark.parametrize(
    ("cookie", "mode", "cause"),
    [
        ({"samesite": "Strict"}, "query", "SameSiteStrict"),
        pytest.param({"samesite": "None"}, "query", "SameSiteNoneInsecure", marks=pytest.mark.system),
        pytest.param({"samesite": "Lax"}, "form_post", "SameSiteLax", marks=pytest.mark.system),
    ],
)
def test_a_cookie_that_breaks_the_launch_is_named_and_hides_no_other_row(partner, browse, cookie, mode, cause):
    partner.cookie_options, partner.extra_query = cookie, {"response_mode": mode}
    checked = browse(partner, only="launch-in-tab,wrong-issuer")
    assert checked.verdicts == {"launch-in-tab": "fail", "wrong-issuer": "fail"}
    assert 'The cookie "id"' in checked.rows["launch-in-tab"]["reason"]
    assert cause in checked.rows["launch-in-tab"]["reason"]


@pytest.mark.system
def test_a_cookie_of_the_callback_that_is_too_large_is_named(partner, browse):
    partner.welcome = lambda: ("Welcome", {"Set-Cookie": f"profile={'x' * 5000}"})
    warnings = browse(partner, only="large-id-token").warnings("large-id-token")
    assert 'The cookie "profile" was dropped by the browser: it has over 4096 bytes' in warnings


EVERYWHERE = {"samesite": "None", "secure": True}


@pytest.mark.system
@pytest.mark.parametrize(
    ("cookie", "headers", "outcome", "words"),
    [
        ({"samesite": "Lax"}, {}, ("fail", False), "SameSiteLax"),
        (EVERYWHERE, {}, ("pass", True), "third-party cookies are blocked, and it is not Partitioned"),
        (EVERYWHERE | {"partitioned": True}, {}, ("pass", False), "signed the user in"),
        (EVERYWHERE, {"X-Frame-Options": "DENY"}, ("fail", False), "X-Frame-Options: DENY"),
    ],
)
def test_a_frame_is_tried_with_third_party_cookies_and_without(partner, browse, cookie, headers, outcome, words):
    partner.cookie_options = cookie
    partner.welcome = lambda: ("Welcome", headers)
    row = browse(partner, "--launch", "frame", only="launch-in-frame").rows["launch-in-frame"]
    assert (row["verdict"], row["advised"]) == outcome
    assert words in row["reason"]
    assert any(sent.get("Sec-Fetch-Dest") == "iframe" for _, sent in partner.requests)


@pytest.mark.system
def test_a_button_that_a_phone_hides_fails_the_launch_on_a_phone(partner, browse):
    login = partner.login
    page = """<meta name=viewport content="width=device-width">
        <style>@media (max-width: 500px) { button { display: none } }</style>
        <button onclick="location = '/login?now'">Sign in</button>"""
    partner.login = lambda: login() if "now" in request.args else page
    checked = browse(partner, "--launch", "phone", only="launch-in-tab,bad-nonce")
    assert checked.verdicts == PASSED | {"launch-in-tab": "fail"}
