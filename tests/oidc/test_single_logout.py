"""Ending a session tells the clients that signed in during it. `tests/stacks` proves the same with a real client."""

from urllib.parse import parse_qsl, urlsplit

import pytest
import requests
from jwcrypto.common import JWException
from lxml import html
from support.faults import LOGOUT_SCENARIOS, arm
from support.listener import Listener
from support.mock import free_port, run
from support.oidc import BROWSER, PROVIDERS, Client, Form, decode, register, send, warnings

BYE = "https://app.example/bye"
EVENTS = {"http://schemas.openid.net/event/backchannel-logout": {}}
# What each scenario changes in the token's header and claims. None is a claim that is gone.
BROKEN_TOKENS = {
    "logout-token-alg-none": {"alg": "none"},
    "logout-token-wrong-alg": {"alg": "PS256"},
    "logout-token-wrong-key": {},
    "logout-token-wrong-issuer": {"iss": "https://another-issuer.example"},
    "logout-token-wrong-audience": {"aud": "another-client"},
    "logout-token-missing-event": {"events": None},
    "logout-token-wrong-event": {"events": {"https://events.example/another-event": {}}},
    "logout-token-with-nonce": {"nonce": "not-allowed-here"},
}
BADLY_SIGNED = {"logout-token-alg-none", "logout-token-wrong-alg", "logout-token-wrong-key"}
BROKEN_RETURNS = {"logout-bad-state": f"{BYE}?state=not-the-one-you-sent", "logout-missing-state": BYE}


@pytest.fixture
def app():
    with Listener() as listener:
        yield listener


def client_of(mock, name="one", provider="standard", **fields):
    return register(mock, provider, name, post_logout_redirect_uris=[BYE], **fields)


class SignIn:
    def __init__(self, client, http=None, user="zoe", **options):
        self.client, self.mock, self.http = client, client.mock, http or requests.Session()
        visit = client.authorize(http=self.http, user=user, **options)
        self.answer, self.id_token = visit.answer, client.redeem(visit).json()["id_token"]
        self.claims, self.session = client.verify(self.id_token), self.flow()["session"]

    def flow(self):
        return self.mock.flow(self.answer)

    def last_step(self):
        return self.flow()["steps"][-1]

    def log_out(self, http=None, **params):
        params = {"id_token_hint": self.id_token, "post_logout_redirect_uri": BYE, "state": "mine"} | params
        return (http or self.http).get(self.client.info["end_session_endpoint"], params=params, allow_redirects=False)

    def end(self):
        self.mock.control("DELETE", f"sessions/{self.session}")

    def is_live(self):
        return self.mock.control("GET", f"sessions/{self.session}")["live"]


def tokens(app):
    return [call["params"]["logout_token"] for call in app.calls]


def codes(step):
    return [note["code"] for note in step["warnings"]]


def test_each_client_of_the_session_gets_one_valid_logout_token_and_no_other_does(mock, app):
    one, two, idle = (client_of(mock, name, backchannel_logout_uri=f"{app.url}/{name}?a=b") for name in "123")
    first = SignIn(one)
    second, elsewhere = SignIn(two, first.http), SignIn(idle)

    assert first.log_out().headers["Location"] == f"{BYE}?state=mine"
    first.log_out()
    first.end()

    assert sorted(call["path"] for call in app.calls) == ["/1", "/2"]
    assert (first.is_live(), elsewhere.is_live()) == (False, True)
    for sign_in in (first, second):
        (call,) = (call for call in app.calls if call["path"] == f"/{sign_in.client.id}")
        token = call["params"]["logout_token"]
        claims, named = one.verify(token), ("iss", "sub", "aud", "sid")
        assert (call["method"], call["params"]["a"], decode(token)[0]["typ"]) == ("POST", "b", "logout+jwt")
        assert call["headers"]["Content-Type"] == "application/x-www-form-urlencoded"
        assert claims.keys() == {*named, "iat", "exp", "jti", "events"}
        assert [claims[name] for name in named] == [sign_in.claims[name] for name in named]
        assert (claims["sid"], claims["events"], claims["exp"] - claims["iat"]) == (first.session, EVENTS, 120)
    step = second.last_step()
    assert (step["endpoint"], step["request"]["url"]) == ("backchannel_logout", f"{app.url}/2?a=b")
    assert (step["response"]["status"], step["warnings"], second.flow()["outcome"]) == (200, [], "completed")
    assert step["decoded"]["logout_token"]["claims"]["aud"] == "2"
    assert mock.refusal(first.log_out(id_token_hint=tokens(app)[0]))["code"] == "bad_id_token_hint"


def test_a_refresh_keeps_the_sid_and_signing_in_again_keeps_the_earlier_apps(mock, app):
    one, two = (client_of(mock, name, backchannel_logout_uri=app.url) for name in "12")
    issued = one.tokens()
    assert (
        one.verify(one.refresh(issued["refresh_token"]).json()["id_token"])["sid"]
        == one.verify(issued["id_token"])["sid"]
    )
    first = SignIn(one)
    again = SignIn(two, first.http, prompt="login")

    again.log_out()

    assert {decode(token)[1]["sid"] for token in tokens(app)} == {first.claims["sid"], again.claims["sid"]}
    assert not first.is_live()


@pytest.mark.parametrize("provider", ["credicorp", "standard"])
def test_a_hint_with_no_cookie_ends_its_own_session_within_its_own_flow(mock, provider):
    sign_in, same_user = (SignIn(Client(mock, provider)) for _ in range(2))

    answer = sign_in.log_out(http=requests)

    assert (sign_in.is_live(), same_user.is_live()) == (False, True)
    assert (mock.flow(answer)["id"], mock.flow(answer)["user"]) == (sign_in.flow()["id"], "zoe")


def test_another_users_hint_ends_only_the_session_of_the_browser_that_confirms(mock):
    zoe, ada = (SignIn(Client(mock, "standard"), user=user) for user in ("zoe", "ada"))
    zoe.http.headers.update(BROWSER)

    form = Form(ada.log_out(http=zoe.http).text)
    answer = zoe.http.post(form.action, form.fields, allow_redirects=False)

    assert (zoe.is_live(), ada.is_live(), mock.flow(answer)["user"]) == (False, True, "zoe")


def test_the_logout_page_frames_each_front_channel_uri_and_then_returns(mock):
    uri = 'https://app.example/out?a="><b>'
    sign_in = SignIn(client_of(mock, frontchannel_logout_uri=uri))

    page = html.fromstring(sign_in.log_out(state='"><b>').text)

    (frame,) = page.xpath("//iframe/@src")
    assert dict(parse_qsl(urlsplit(frame).query)) == {
        "a": '"><b>',
        "iss": sign_in.claims["iss"],
        "sid": sign_in.session,
    }
    assert page.xpath("//a/@href") == [f"{BYE}?state=%22%3E%3Cb%3E"]
    assert (page.xpath("//b"), sign_in.last_step()["endpoint"]) == ([], "end_session")


def test_the_api_says_that_it_cannot_tell_a_client_with_only_a_front_channel(mock, app):
    sign_in = SignIn(client_of(mock, frontchannel_logout_uri=app.url))

    sign_in.end()

    step, session = sign_in.last_step(), mock.control("GET", f"sessions/{sign_in.session}")
    assert (step["endpoint"], step["response"]["status"], app.calls) == ("frontchannel_logout", None, [])
    assert (codes(step), session["frontchannel_logout_urls"]) == (["logout_needs_browser"], [step["request"]["url"]])


def test_every_scenario_has_a_case():
    assert BROKEN_TOKENS.keys() | BROKEN_RETURNS.keys() == LOGOUT_SCENARIOS


@pytest.mark.parametrize("name", BROKEN_TOKENS)
def test_a_scenario_breaks_one_thing_in_the_token_of_its_own_client(mock, app, name):
    broken, sound = (client_of(mock, each, backchannel_logout_uri=f"{app.url}/{each}") for each in "12")
    sign_in = SignIn(broken, scenario=name)
    SignIn(sound, sign_in.http)
    app.status = 400

    sign_in.end()

    token, other = (call["params"]["logout_token"] for call in sorted(app.calls, key=lambda call: call["path"]))
    sent, valid = (decode(each)[0] | decode(each)[1] for each in (token, other))
    valid |= {"aud": "1"} | {field: sent[field] for field in ("jti", "iat", "exp")}
    assert {field: sent.get(field) for field in sent | valid if sent.get(field) != valid.get(field)} == BROKEN_TOKENS[
        name
    ]
    assert sound.verify(other)
    if name in BADLY_SIGNED:
        with pytest.raises(JWException):
            broken.verify(token)
    else:
        assert broken.verify(token)
    step = sign_in.last_step()
    assert ({fault["at"] for fault in step["faults"]}, step["response"]["status"]) == ({"logout_token"}, 400)
    assert step["warnings"] == []


@pytest.mark.parametrize("has_hint", [True, False])
@pytest.mark.parametrize("name", BROKEN_RETURNS)
def test_a_scenario_breaks_the_way_back(mock, name, has_hint):
    sign_in = SignIn(Client(mock, "credicorp"), scenario=name)

    answer = sign_in.log_out() if has_hint else sign_in.log_out(id_token_hint=None, client_id=sign_in.client.id)

    assert (answer.headers["Location"], sign_in.is_live()) == (BROKEN_RETURNS[name], False)


def test_a_failing_logout_endpoint_ends_nothing_until_the_retry(mock, app):
    sign_in = SignIn(client_of(mock, backchannel_logout_uri=app.url))
    arm(mock, {"faults": [{"at": "end_session", "status": 503, "attempts": [1]}]})

    assert (sign_in.log_out().status_code, sign_in.is_live(), app.calls) == (503, True, [])
    assert (sign_in.log_out().status_code, sign_in.is_live(), len(app.calls)) == (302, False, 1)


@pytest.mark.parametrize("extent", [{"times": 1}, {"seconds": 60}])
def test_a_scenario_can_be_armed_after_the_sign_in_and_a_logout_takes_no_other(mock, app, extent):
    sign_in = SignIn(client_of(mock, backchannel_logout_uri=app.url))
    for name in ("happy-path", "bad-nonce"):
        arm(mock, name)
    arm(mock, "logout-token-with-nonce", **extent)

    sign_in.log_out()

    assert "nonce" in decode(tokens(app)[0])[1]
    assert [(each["taken"], each["fired"]) for each in mock.control("GET", "armed")] == [(0, 0), (0, 0), (1, 1)]


def test_a_fault_that_cannot_act_says_why(mock):
    client = Client(mock, "standard")
    visit = client.authorize(scenario="logout-token-with-nonce")
    assert "no backchannel_logout_uri" in warnings(mock, visit.answer)["scenario_out_of_reach"]
    answer = SignIn(client, scenario="logout-bad-state").log_out(post_logout_redirect_uri=None)
    assert "no post_logout_redirect_uri" in warnings(mock, answer)["fault_had_no_effect"]


@pytest.mark.parametrize(
    ("trouble", "status", "code", "words"),
    [
        ("closed", None, "logout_not_delivered", "did not answer"),
        ("silent", None, "logout_not_delivered", "5 s"),
        ("missing", 404, "logout_not_delivered", "no logout handler"),
        ("redirect", 307, "logout_not_delivered", "no logout handler"),
        ("unlisted", None, "outbound_not_allowed", "--allow-outbound"),
    ],
)
def test_a_token_that_reaches_no_handler_is_no_fault_that_fired_and_logout_goes_on(
    mock, app, trouble, status, code, words
):
    uris = {"closed": f"http://127.0.0.1:{free_port()}/", "unlisted": "http://app.invalid/"}
    sign_in = SignIn(client_of(mock, backchannel_logout_uri=uris.get(trouble, f"{app.url}/{trouble}")))
    app.status = status or 200
    arm(mock, "logout-token-with-nonce")

    assert sign_in.log_out().is_redirect

    step = sign_in.last_step()
    assert (step["response"]["status"], step["faults"], codes(step)) == (status, [], [code])
    assert words in step["warnings"][0]["cause"]
    assert mock.control("GET", "armed")[0]["fired"] == 0
    assert "/elsewhere" not in [call["path"] for call in app.calls]


def test_a_refusal_of_a_valid_token_is_a_warning_with_the_start_of_its_body(mock, app):
    sign_in = SignIn(client_of(mock, backchannel_logout_uri=app.url))
    app.status, app.body = 403, b"x" * 100_000

    sign_in.end()

    step = sign_in.last_step()
    assert (codes(step), len(step["response"]["body"])) == (["logout_refused"], 64 * 1024)


@pytest.mark.parametrize("provider", PROVIDERS)
def test_only_standard_has_sid_and_says_so(mock, provider):
    client = Client(mock, provider)
    metadata = mock.download(f"{provider}/metadata.json").json()
    offered = [name for name, value in metadata.items() if "channel_logout" in name and value is True]
    assert (len(offered), "sid" in client.claims()) == ((4, True) if provider == "standard" else (0, False))


def test_a_vendor_calls_no_app_and_a_profile_of_ones_own_can(start_mock, app):
    mock = start_mock(config='[providers.mine]\nextends = "credicorp"\nsingle_logout = true')
    for provider in ("credicorp", "mine"):
        sign_in = SignIn(client_of(mock, provider=provider, backchannel_logout_uri=f"{app.url}/{provider}"))
        sign_in.log_out()
    assert [call["path"] for call in app.calls] == ["/mine"]
    assert sign_in.client.verify(tokens(app)[0])["sid"] == sign_in.claims["sid"]
    assert "backchannel_logout_uri: it is never called, since credicorp" in mock.log()
    SignIn(sign_in.client, scenario="logout-token-wrong-alg").end()
    assert decode(tokens(app)[1])[0]["alg"] == "RS256"


@pytest.mark.parametrize("field", ["backchannel_logout_uri", "frontchannel_logout_uri"])
def test_a_logout_uri_must_be_a_plain_web_url(mock, field):
    for uri in ["", "/out", "javascript:alert(1)", "https://app.example/#out", "https://me:secret@app.example/"]:
        answer = mock.request("PUT", "clients/one", json={"provider": "standard", field: uri})
        assert (answer.status_code, field in answer.text) == (400, True), uri
    assert send("GET", f"{mock.console_url}/control/v1/clients/one").status_code == 404


def test_check_and_the_demo_leave_out_what_acts_only_at_logout(start_mock, tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own/mine.toml").write_text('check = true\n[[faults]]\nat = "end_session"\nstatus = 500')
    mock = start_mock("--scenario-dir", "own")
    urls = ["--login-url", f"{mock.url}/login", "--probe-url", f"{mock.url}/me", "--server", mock.console_url]
    for name in ("mine", "logout-token-alg-none"):
        done = run("check", *urls, "--provider", "standard", "--only", name, cwd=tmp_path)
        assert (done.returncode, "acts at logout" in done.stderr) == (2, True), done.stderr
        assert "acts at logout" in mock.request("POST", "demo", json={"provider": "standard", "scenario": name}).text
