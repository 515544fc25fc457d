"""How the check tells whose account a page shows, whatever the page looks like."""

import itertools
import json
import secrets
import time

import pytest
from checking import ACCOUNT_ROWS

ROWS = ",".join(ACCOUNT_ROWS)
KEYS = {
    "sub": lambda claims: claims["sub"],
    "email": lambda claims: claims["email"].lower(),
    "sub and email": lambda claims: (claims["sub"], claims["email"]),
    "nothing": lambda _: "",
}


def keep_accounts(partner, key, page, *, updates=False, in_session=False):
    """Gives the partner accounts. `page` gets one, and `updates` copies the claims into it at each sign-in.

    With `in_session`, the page gets the account as it was at that visitor's sign-in.
    """
    accounts, numbers, welcome = {}, itertools.count(1), partner.welcome

    def open_account():
        claims = partner.session["claims"]
        account = accounts.setdefault(KEYS[key](claims), claims | {"number": next(numbers), "made": time.time()})
        if updates:
            account |= claims
        partner.session["account"] = dict(account) if in_session else account
        return welcome()

    partner.welcome = open_account
    partner.dashboard = lambda: page(partner.session["account"]) if "account" in partner.session else ("Who?", 401)


def as_json(account):
    fields = {"id": account["number"], "email": account["email"], "made": account["made"]}
    return {"user": fields, "csrf": secrets.token_hex(), "now": time.time()}


def by_name(account):
    return f"<title>Example app</title><p>Hello, {account['given_name']}! It is {time.ctime()}. ADA notice."


def by_number(account):
    return f"Account {account['number']}, session {secrets.token_hex()}"


@pytest.mark.parametrize(
    ("key", "page", "updates", "failing"),
    [
        ("sub", as_json, True, set()),
        ("sub", by_name, False, set()),
        ("sub", by_name, True, set()),
        ("email", by_name, True, {"same-email", "changed-email"}),
        ("sub and email", by_name, True, {"changed-email"}),
        ("email", as_json, True, {"same-email", "changed-email"}),
        ("email", by_name, False, {"same-email", "changed-email"}),
        ("sub and email", as_json, True, {"changed-email"}),
        ("nothing", by_name, False, {"two-users", "same-email"}),
        ("nothing", by_name, True, {"two-users", "same-email"}),
    ],
)
def test_identity_needs_no_set_up_where_the_page_shows_an_issued_value(partner, check, key, page, updates, failing):
    keep_accounts(partner, key, page, updates=updates)
    checked = check(partner, only=ROWS)
    assert checked.having("fail") == failing
    assert failing or checked.having("pass") == ACCOUNT_ROWS


def test_a_page_that_shows_only_a_shared_email_is_no_false_alarm(partner, check):
    keep_accounts(partner, "sub", lambda account: account["email"], updates=True)
    expected = {"two-users": "pass", "same-email": "inconclusive", "changed-email": "pass"}
    assert check(partner, only=ROWS).verdicts == expected


@pytest.mark.parametrize("key", ["sub", "email"])
def test_a_name_that_only_repeats_the_sign_in_earns_no_pass_for_the_account_behind_it(partner, check, key):
    keep_accounts(partner, key, by_name, updates=True, in_session=True)
    checked = check(partner, only=ROWS)
    assert checked.verdicts == {"two-users": "pass", "same-email": "inconclusive", "changed-email": "inconclusive"}
    assert "--identity" in checked.rows["same-email"]["reason"]


def test_a_stored_email_does_not_vouch_for_a_name_from_the_session(partner, check):
    keep_accounts(partner, "sub", lambda account: f"{partner.session['claims']['given_name']} {account['email']}")
    assert check(partner, only="same-email").verdicts == {"same-email": "inconclusive"}


@pytest.mark.parametrize(("page", "is_said"), [(lambda account: account["sub"], True), (as_json, False)])
def test_the_report_says_when_it_saw_no_stored_account(partner, check, page, is_said):
    keep_accounts(partner, "sub", page, updates=True, in_session=True)
    checked = check(partner, only=ROWS)
    assert checked.having("pass") == ACCOUNT_ROWS
    assert any(line.startswith("Stored accounts") for line in checked.report["not_checked"]) == is_said


@pytest.mark.parametrize("page", [lambda _: "Signed in to the Example app", by_number])
def test_where_no_issued_value_shows_those_rows_name_the_flag_and_never_pass(partner, check, page):
    keep_accounts(partner, "sub", page)
    checked = check(partner, only=f"{ROWS},future-iat")
    assert set(checked.verdicts.values()) == {"inconclusive"}
    assert all("--identity" in row["reason"] for row in checked.rows.values())


@pytest.mark.parametrize(("page", "identity"), [(by_number, r"Account (\d+)"), (as_json, "/user/id")])
@pytest.mark.parametrize(
    ("key", "failing"),
    [("sub", set()), ("email", {"same-email", "changed-email"}), ("nothing", {"two-users", "same-email"})],
)
def test_the_identity_flag_names_the_account(partner, check, page, identity, key, failing):
    keep_accounts(partner, key, page, updates=True)
    checked = check(partner, "--identity", identity, only=ROWS)
    assert (checked.having("fail"), checked.having("pass")) == (failing, ACCOUNT_ROWS - failing)


@pytest.mark.parametrize(("identity", "cause"), [("/user/name", "finds nothing"), ("/csrf", "something that changes")])
def test_an_identity_flag_that_names_no_account_stops_the_run(partner, check, identity, cause):
    keep_accounts(partner, "sub", as_json)
    assert cause in check(partner, "--identity", identity).stop_reason


def test_an_either_row_fails_an_app_that_falls_back_to_a_guest(partner, check):
    def dashboard():
        claims = partner.session.get("claims")
        return ("Who?", 401) if claims is None else "Guest" if claims["iat"] > time.time() + 120 else claims["sub"]

    partner.dashboard = dashboard
    assert check(partner, only="future-iat").verdicts == {"future-iat": "fail"}


def test_an_app_that_takes_no_new_users_is_no_false_alarm(partner, check):
    redeem = partner.redeem
    partner.redeem = lambda: claims if (claims := redeem()) and claims.get("email") == "ada@example.com" else None
    checked = check(partner, only=f"{ROWS},unicode-name,sub-with-letters")
    assert (checked.having("pass"), checked.having("fail")) == ({"unicode-name"}, set())


def test_made_up_users_are_like_the_usual_one_and_leave_the_mock_as_it_was(mock, partner, check):
    mock.control("PUT", "users/kim", {"email": "kim@corp.example", "claims": {"sub": "fixed"}})
    before = mock.control("GET", "users")
    assert check(partner, "--user", "kim", only=ROWS).having("pass") == ACCOUNT_ROWS
    assert {each["claims"]["email"].partition("@")[2] for each in partner.sessions.values()} == {"corp.example"}
    assert json.dumps(mock.control("GET", "users")) == json.dumps(before)
