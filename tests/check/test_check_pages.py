"""The app's own pages before and after the provider: `--fill`, `--then-click` and `--first-url`."""

import time

import pytest
from checking import ACCOUNT_ROWS, pasted, run_check
from flask import make_response, redirect, request
from in_browser import PATIENT
from support import saml
from support.apps import App
from support.faults import eventually
from support.oidc import read_env

BOTH_ROWS = "bad-nonce,wrong-issuer"
AS_THE_PARTNER_IS = {"bad-nonce": "pass", "wrong-issuer": "fail"}
PASSWORD = "hünter's 22"
TERMS = """<a href="/help">Help</a><form method="post" action="/terms"><input name="nick_name" required>
<input type="checkbox" name="agreed" required><button name="no">Decline</button><button>Accept terms</button></form>"""


@pytest.fixture(params=["http", pytest.param("chromium", marks=[pytest.mark.system, pytest.mark.stacks])])
def visitor(request):
    """The flags that choose each visitor."""
    return ["--browser-path", request.getfixturevalue("browser"), *PATIENT] if request.param == "chromium" else []


def ask_newcomers_for_terms(partner, key="sub"):
    """Keeps accounts by this claim. The dashboard sends a customer with no account to the terms."""
    accounts = {}

    def terms():
        if "claims" not in partner.session:
            return "Signed out", 401
        if request.form.get("agreed") != "on" or not request.form["nick_name"] or "no" in request.form:
            return TERMS
        accounts[partner.session["claims"].get(key)] = f"Account #{1000 + len(accounts)} of {request.form['nick_name']}"
        return redirect("/dashboard")

    def dashboard():
        if "claims" not in partner.session:
            return "Signed out", 401
        return accounts.get(partner.session["claims"].get(key)) or redirect("/terms")

    partner.terms, partner.dashboard = terms, dashboard


@pytest.mark.parametrize("landing", ["/dashboard", "/thanks"])
def test_the_printed_flags_get_past_a_form_after_the_provider_or_before_the_probe(partner, check, visitor, landing):
    ask_newcomers_for_terms(partner)
    partner.thanks, partner.welcome = lambda: "Thank you", lambda: redirect(landing)
    flags = pasted(check(partner, *visitor))
    assert flags == ["--fill", "nick_name={user}", "--fill", "agreed=on", "--then-click", "Accept terms"]
    checked = check(partner, *visitor, *flags, only="bad-nonce,missing-sub")
    assert checked.verdicts == {"bad-nonce": "pass", "missing-sub": "fail"}


@pytest.mark.parametrize(("key", "failing"), [("sub", set()), ("email", {"same-email", "changed-email"})])
def test_the_rows_about_accounts_work_through_a_first_visits_form(partner, check, key, failing):
    ask_newcomers_for_terms(partner, key)
    flags = ["--fill", "nick_name={user}", "--fill", "agreed=yes", "--then-click", "accept"]
    checked = check(partner, *flags, only=",".join(ACCOUNT_ROWS))
    assert (checked.having("fail"), checked.having("pass")) == (failing, ACCOUNT_ROWS - failing)


def test_nothing_unnamed_is_pressed_after_the_provider(partner, check):
    partner.welcome = lambda: '<form method="post" action="/close"><input name="reason"><button>Go</button></form>'
    checked = check(partner, "--fill", "reason=none", "--then-click", "Accept", only="wrong-issuer")
    assert partner.visits("/close") == 0
    assert {"fill_unused", "then_click_unused"} <= checked.observations


def test_a_form_that_comes_back_is_no_refusal(partner, check):
    form = '<form method="post" action="/signup"><input name="nick"><button>Create</button></form>'
    partner.signup = lambda: (f"That name is taken. {form}", 400)
    welcome = partner.welcome
    partner.welcome = lambda: welcome() if "sub" in partner.session["claims"] else partner.session.clear() or form
    row = check(partner, "--fill", "nick=zed", "--then-click", "Create", only="missing-sub").rows["missing-sub"]
    assert row["verdict"] == "inconclusive"
    assert "That name is taken" in row["reason"]
    assert partner.visits("/signup") == 1


@pytest.mark.parametrize(
    "picker",
    [
        (
            "<select name=bank><option></option><option>acme_bank</option><option>example_cu</option></select>"
            "<button>Continue</button>"
        ),
        "<button name=bank value=example_cu>Example</button><button name=bank value=acme_bank>Acme</button>",
    ],
)
def test_a_bank_picker_takes_each_customer_to_their_own_bank(mock, partner, check, visitor, picker):
    login, page = partner.login, f'<form method="post">{picker}</form>'

    def at_chosen_bank():
        answer = login()
        answer.location = answer.location.replace(mock.url, f"{mock.url}/fi/{request.form['bank']}", 1)
        return answer

    partner.login = lambda: at_chosen_bank() if request.form.get("bank") else page
    flags = pasted(check(partner, *visitor))
    assert flags[:2] == ["--fill", "bank={fi}"]
    assert check(partner, *visitor, *flags, only="other-institution").verdicts == {"other-institution": "pass"}
    assert {flow["institution"] for flow in mock.control("GET", "flows")} == {"acme_bank", "example_cu"}


def test_a_page_that_waits_and_refreshes_is_waited_for(partner, check, visitor):
    def wait():
        if time.monotonic() < partner.session.setdefault("ready", time.monotonic() + 0.3):
            return "One moment", {"Refresh": "0.2"}
        partner.session["is_set_up"] = True
        return redirect("/dashboard")

    partner.wait, partner.welcome = wait, lambda: redirect("/wait")
    partner.dashboard = lambda: "Signed in" if "is_set_up" in partner.session else ("Signed out", 401)
    assert check(partner, *visitor, only=BOTH_ROWS).verdicts == AS_THE_PARTNER_IS


def test_a_saml_launch_goes_through_the_terms(mock, partner, tmp_path, visitor):
    saml.register(mock, acs_url=f"{partner.url}/acs")
    partner.acs = lambda: '<a href="/decline">Do not accept</a> <a href="/accept">I accept</a>'
    partner.accept = lambda: ("Thank you", {"Set-Cookie": "in=1"})
    partner.dashboard = lambda: ("", 200 if "in" in request.cookies else 401)
    where = ["--server", mock.console_url, "--sp", saml.NAME, "--probe-url", f"{partner.url}/dashboard", *visitor]
    flags = [*where, "--only", "saml-unsigned,saml-unicode"]
    checked = run_check(tmp_path, *flags, *pasted(run_check(tmp_path, *flags)))
    assert checked.verdicts == {"saml-unsigned": "fail", "saml-unicode": "pass"}


@pytest.mark.parametrize("first", ["saml", "standard"])
def test_a_first_sign_in_at_another_provider_is_completed_validly(mock, partner, start_partner, check, first):
    portal = start_partner(mock.provider("standard"))
    portal.acs = portal.welcome = lambda: make_response("Member", {"Set-Cookie": "member=1"})
    saml.register(mock, acs_url=f"{portal.url}/acs")
    login = partner.login
    partner.login = lambda: login() if "member" in request.cookies else ("Members only", 403)
    url = f"{mock.url}/saml/launch?sp={saml.NAME}" if first == "saml" else f"{portal.url}/login"
    assert check(partner, "--first-url", url, only=BOTH_ROWS).verdicts == AS_THE_PARTNER_IS
    assert all("happy-path" in flow["scenario"] for flow in mock.control("GET", "flows", provider=first))


def test_a_first_url_signs_nobody_in_at_the_provider_that_is_checked(partner, check):
    assert check(partner, "--first-url", f"{partner.url}/login", only=BOTH_ROWS).verdicts == AS_THE_PARTNER_IS


@pytest.fixture
def start_members(mock, tmp_path):
    def start(mistake=""):
        settings = read_env(mock.export() / "oneid/.env") | {"PASSWORD": PASSWORD, "MISTAKE": mistake}
        return App("mutants/member_app.py", tmp_path, env=settings)

    return start


def check_members(app, mock, *flags, password=PASSWORD, first=True):
    where = ["--server", mock.console_url, "--provider", "oneid", "--probe-url", f"{app.url}/payments"]
    if first:
        where += ["--first-url", f"{app.url}/login", "--login-url", f"{app.url}/verify"]
    else:
        where += ["--login-url", f"{app.url}/login", "--click", "Verify with OneID"]
    variables = {"MOCKIDP_CHECK_FILL": f"password={password}"}
    return run_check(mock.folder, *where, "--fill", "member={user}", *flags, env=variables)


@pytest.mark.system
@pytest.mark.stacks
@pytest.mark.parametrize("first", [True, False])
def test_an_app_that_verifies_its_members_with_oneid_passes_every_row(mock, start_members, first):
    with start_members() as app:
        checked = check_members(app, mock, "--skip", "slow-token,token-timeout", first=first)
    assert checked.having("fail") == checked.having("inconclusive") == set(), checked.stdout
    assert checked.having("pass") >= {"two-users", "login-csrf", "bad-nonce", "launch-in-tab"}


def test_a_members_app_that_takes_any_nonce_fails(mock, start_members, visitor):
    with start_members("nonce") as app:
        checked = check_members(app, mock, *visitor, "--only", BOTH_ROWS)
    assert checked.verdicts == {"bad-nonce": "fail", "wrong-issuer": "pass"}


def test_a_members_login_that_cannot_be_graded_stops_with_the_cause(mock, start_members):
    with start_members("early") as app:
        wrong = check_members(app, mock, password="wröng-one").stop_reason
        assert "The password [hidden] is wrong" in wrong
        assert "only been through the app's own pages" in check_members(app, mock, first=False).stop_reason
        where = ["--provider", "oneid", "--login-url", f"{app.url}/verify", "--probe-url", f"{app.url}/payments"]
        flags = pasted(run_check(mock.folder, "--server", mock.console_url, *where))
    assert flags == ["--fill", "member=VALUE", "--fill", "password=VALUE", "--click", "Log in"]


def test_the_config_and_the_control_api_take_the_same_settings(start_mock, start_partner, check):
    server = start_mock(config='[check]\nfill = ["nick_name={user}", "agreed=no"]\nthen_click = "Accept"\n')
    partner = start_partner(server.provider())
    ask_newcomers_for_terms(partner)
    config = ["--config", server.folder / "mockidp.toml"]
    assert check(partner, *config, "--fill", "agreed=on", server=server).verdicts == {"bad-nonce": "pass"}

    ask_newcomers_for_terms(partner)
    partner.home = lambda: "Home"
    urls = {f"{name}_url": f"{partner.url}/{path}" for name, path in [("login", "login"), ("probe", "dashboard")]}
    pages = {"fill": ["nick_name=zed", "agreed=on"], "then_click": ["Accept"], "first_url": f"{partner.url}/home"}
    run = server.control("POST", "checks", urls | pages | {"only": ["bad-nonce"]})
    eventually(lambda: server.control("GET", f"checks/{run['id']}")["state"] != "running")
    assert server.control("GET", f"checks/{run['id']}/report.json")["summary"]["pass"] == 1
    assert partner.visits("/home") > 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--fill", "password", "s3cret"], "--fill number 1 is not valid"),
        (["--then-click", " "], "--then-click is empty"),
        (["--then-click", "css=#go"], "only with --browser"),
        (["--first-url", "login"], "--first-url"),
    ],
)
def test_a_wrong_setting_is_explained(partner, check, flags, cause):
    reason = check(partner, *flags).stop_reason
    assert cause in reason
    assert "s3cret" not in reason
