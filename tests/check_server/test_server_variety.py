"""Sound banks differ from each other, and a report follows what this bank did and said."""

import time

import pytest
from bank import DIRECTIONS, PAGES
from flask import request
from grading import Graded

ACCOUNT = {"accountId": "a1", "productName": "Checking", "status": "OPEN", "currency": {"currencyCode": "USD"}}
SCOPE_BOXES = "<input type=checkbox name=scope value=openid><input type=checkbox name=scope value=offline_access>"


def test_accounts_in_the_shape_of_fdx_5_pass(bank, tmp_path):
    bank.replaced["accounts"] = lambda: {"accounts": [{"depositAccount": ACCOUNT}, {"locAccount": ACCOUNT}]}
    graded = bank.grade(tmp_path, "--only", "account-fields")

    assert (graded.status, graded.having("pass")) == (0, {"account-fields"})


def test_the_audience_is_sent_for_the_code_and_with_it(bank, tmp_path):
    bank.grade(tmp_path, "--only", "state", "--audience", "urn:fdx").assert_only(0)

    assert [dict(query)["audience"] for path, query, _ in bank.requests if path == "authorize"] == ["urn:fdx"]
    assert [form["audience"] for path, _, form in bank.requests if path == "token"] == ["urn:fdx"]


def remember_consent(bank):
    """Once the customer has consented, the one-time code is the last page."""

    def sign_in():
        if bank.sessions and request.form.get("page") == "code":
            return bank.finish(bank.sign_ins[request.cookies["csrf"]])
        return bank.sign_in()

    bank.replaced["sign_in"] = sign_in


@pytest.mark.parametrize(("flaws", "verdict"), [(set(), "pass"), ({"consent_cancel_stays"}, "fail")])
def test_cancelling_is_tried_on_a_consent_page_that_comes_only_once(bank, tmp_path, flaws, verdict):
    remember_consent(bank)
    bank.flaws = flaws
    graded = bank.grade(tmp_path, "--only", "cancel")

    assert (graded.having(verdict), graded.warned) == ({"cancel"}, set())
    assert [form["page"] for _, _, form in bank.requests if form.get("do") == "cancel"] == ["consent", "password"]


def test_a_consent_from_an_earlier_run_is_named_as_the_reason_not_to_cancel(bank, tmp_path, monkeypatch):
    monkeypatch.setitem(PAGES, "password", PAGES["password"].replace(">Cancel<", ">Back<"))
    remember_consent(bank)

    assert bank.grade(tmp_path, "--only", "cancel").having("pass") == {"cancel"}
    again = bank.grade(tmp_path, "--only", "cancel")
    again.assert_only(0, inconclusive=["cancel"])
    assert "withdraw it" in again.rows["cancel"]["reason"]


def test_cancelling_first_sends_a_mistyped_password_only_once(bank, tmp_path):
    flags = [flag.replace("tr0ub4dor", "mistyped") for flag in DIRECTIONS]

    assert (Graded(tmp_path, bank.url, *flags).status, bank.wrong_passwords) == (2, 1)


@pytest.mark.parametrize(
    ("boxes", "field", "flag"),
    [
        ("<input type=checkbox name=agree>", "agree", "--fill agree=yes"),
        (SCOPE_BOXES, "scope", "--fill scope=offline_access"),
        ("<input type=radio name=account value='my $(id)'>", "account", "--fill 'account=my $(id)'"),
    ],
    ids=["one", "several", "radio"],
)
@pytest.mark.parametrize("refusal", ["redirect", "page", "again"])
def test_a_box_that_was_left_unticked_is_named_with_its_flag(bank, tmp_path, monkeypatch, boxes, field, flag, refusal):
    def sign_in():
        if request.form.get("do") != "allow" or field in request.form:
            return bank.sign_in()
        denied = bank.back(bank.sign_ins[request.cookies["csrf"]], error="access_denied")
        return {"redirect": denied, "page": ("Choose first", 400), "again": bank.page("consent")}[refusal]

    monkeypatch.setitem(PAGES, "consent", boxes + PAGES["consent"])
    bank.replaced["sign_in"] = sign_in
    graded = bank.grade(tmp_path, "--only", "authorize")

    assert (graded.status, graded.having("inconclusive")) == (2, {"authorize"})
    assert flag in graded.errors
    assert "remember" not in graded.errors
    assert "Register the client" not in graded.text
    bank.grade(tmp_path, "--only", "authorize", "--fill", flag.removeprefix("--fill ").strip("'")).assert_only(0)


def test_a_refresh_token_that_the_check_did_not_consent_to_is_no_failure(bank, tmp_path, monkeypatch):
    monkeypatch.setitem(PAGES, "consent", SCOPE_BOXES + PAGES["consent"])
    bank.flaws = {"no_refresh_token"}
    graded = bank.grade(tmp_path, "--only", "refresh-token")

    assert graded.having("inconclusive") == {"refresh-token"}
    assert "--fill scope=offline_access" in graded.rows["refresh-token"]["reason"]
    ticked = bank.grade(tmp_path, "--only", "refresh-token", "--fill", "scope=openid", "--fill", "scope=offline_access")
    ticked.assert_only(1, failed=["refresh-token"])


@pytest.mark.parametrize(
    ("error", "description", "words"),
    [
        ("not_allowed", "Offline tokens not allowed for the user or client", "realm role `offline_access`"),
        ("invalid_scope", "A long story. " * 20, "let the client ask for them"),
        ("unauthorized_client", "", "allow the client the grants"),
        ("our_own_error", "The vault is sealed", "the cause that the answer or the server's log names"),
    ],
    ids=["offline", "scope", "grant", "unknown"],
)
def test_the_fix_follows_the_answer(bank, tmp_path, error, description, words):
    bank.replaced["token"] = lambda: ({"error": error, "error_description": description}, 400)
    graded = bank.grade(tmp_path)

    graded.assert_only(2, failed=["code-exchange"])
    assert words in graded.rows["code-exchange"]["advice"]
    assert error in graded.errors


def test_a_lifetime_is_told_in_a_unit_that_it_fills_or_else_left_to_look_up(bank, tmp_path):
    bank.replaced["introspect"] = lambda: {"active": True, "exp": time.time() + 5 * 3600}
    assert "lasts 5 hours," in bank.grade(tmp_path, "--only", "refresh-lifetime").rows["refresh-lifetime"]["reason"]

    bank.replaced["introspect"] = lambda: {"active": True}
    assert "Look up" in bank.grade(tmp_path, "--only", "refresh-lifetime").rows["refresh-lifetime"]["reason"]


def test_https_at_a_plain_port_is_said_in_words(bank, tmp_path):
    graded = Graded(tmp_path, bank.url.replace("http:", "https:"))

    assert "does not answer in TLS" in graded.errors
    assert graded.observations["requests"] == "The check made 2 requests."
