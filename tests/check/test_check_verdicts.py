"""A pass needs proof, and anything less is called by its name."""

import pytest
import requests
from flask import redirect


def test_a_pass_carries_the_journals_proof(mock, partner, check):
    row = check(partner).rows["bad-nonce"]
    assert (row["verdict"], row["expect"], row["signed_in"]) == ("pass", "reject", False)
    (fault,) = mock.control("GET", f"flows/{row['flow']}")["steps"][-1]["faults"]
    assert row["faults"] == [f"id_token: {fault['change']}"]


def test_either_passes_both_ways(partner, check):
    rows = check(partner, only="future-iat,token-flaky").rows
    assert {name: (row["verdict"], row["signed_in"]) for name, row in rows.items()} == {
        "future-iat": ("pass", True),
        "token-flaky": ("pass", False),
    }


def test_an_app_that_retries_gets_past_a_flaky_token_endpoint(partner, check):
    redeem = partner.redeem
    partner.redeem = lambda: redeem() or redeem()
    rows = check(partner, only="token-flaky,token-503").rows
    assert (rows["token-flaky"]["signed_in"], rows["token-503"]["signed_in"]) == (True, False)


def test_a_fault_on_something_that_the_app_never_uses_is_skipped_with_that_reason(mock, start_partner, check):
    reasons = {
        "userinfo-wrong-sub": "never called userinfo",
        "expired-access-token": "never used the access token",
        "refresh-revoked": "never used the refresh token",
        "jwks-unavailable": "never fetched the JWKS",
        "discovery-issuer-mismatch": "never fetched the discovery document",
        "bad-nonce": "sends no nonce",
        "bad-state": "sends no state",
    }
    partner = start_partner(mock.provider("standard"))
    partner.extra_query = {"state": None, "nonce": None}
    checked = check(partner, "--provider", "standard", only=",".join([*reasons, "happy-path"]))
    assert checked.having("skipped") == set(reasons)
    for name, reason in reasons.items():
        assert reason in checked.rows[name]["reason"]
    assert checked.status == 0


@pytest.mark.parametrize(("scope", "verdict"), [("openid profile", "skipped"), ("openid fraud", "pass")])
def test_a_scenario_for_one_scope_runs_only_if_the_app_asks_for_it(mock, start_partner, check, scope, verdict):
    partner = start_partner(mock.provider("oneid"))
    partner.extra_query = {"scope": scope}
    checked = check(partner, "--provider", "oneid", only="oneid-fraud-flag,happy-path")
    assert checked.verdicts["oneid-fraud-flag"] == verdict


def test_a_run_in_which_every_row_is_skipped_has_graded_nothing(partner, check):
    checked = check(partner, only="userinfo-500,launch-in-frame")
    assert "nothing was graded" in checked.stop_reason
    assert [row["verdict"] for row in checked.report["results"]] == ["skipped", "skipped"]


def test_a_fault_that_changed_nothing_is_no_proof(partner, check):
    partner.extra_query = {"scope": "openid"}
    row = check(partner, only="minimal-claims,happy-path").rows["minimal-claims"]
    assert (row["verdict"], row["faults"]) == ("skipped", [])
    assert "had no effect" in row["reason"]


def test_a_refusal_before_the_fault_arrived_is_inconclusive(mock, partner, check):
    callback = partner.callback

    def refuse_the_scenario_unread():
        is_scenario = mock.control("GET", "flows", state=partner.session["state"], scenario="bad-nonce")
        return partner.refuse() if is_scenario else callback()

    partner.callback = refuse_the_scenario_unread
    checked = check(partner)
    assert checked.verdicts == {"bad-nonce": "inconclusive"}
    assert "before the fault reached the app" in checked.rows["bad-nonce"]["reason"]
    assert checked.status == 0


def test_a_500_in_place_of_a_refusal_is_a_warning(partner, check):
    partner.refuse = lambda: 1 / 0
    checked = check(partner)
    assert (checked.verdicts, checked.status) == ({"bad-nonce": "pass"}, 0)
    assert "The app answered 500" in checked.warnings("bad-nonce")


def test_an_app_that_still_hangs_has_not_passed(partner, check):
    checked = check(partner, "--timeout", "1.5", only="token-timeout")
    assert checked.verdicts == {"token-timeout": "inconclusive"}
    assert "The app hung: it gave no answer in 1.5 s" in checked.warnings("token-timeout")


def test_giving_up_during_a_scenarios_own_delay_is_not_held_against_the_app(partner, check):
    row = check(partner, "--timeout", "1", only="slow-token").rows["slow-token"]
    assert (row["verdict"], row["reason"][-16:]) == ("inconclusive", "Raise --timeout.")


def test_a_probe_that_crashes_on_a_forged_identity_is_no_pass(partner, check):
    partner.dashboard = lambda: partner.session["claims"]["sub"] if "claims" in partner.session else ("", 401)
    assert check(partner, only="missing-sub").verdicts == {"missing-sub": "inconclusive"}


def test_a_probe_that_crashes_on_a_valid_identity_fails(partner, check):
    partner.dashboard = lambda: partner.session["claims"]["email"] if "claims" in partner.session else ("", 401)
    assert check(partner, only="minimal-claims").verdicts == {"minimal-claims": "fail"}


@pytest.mark.parametrize("anonymous_status", [200, 401])
def test_signed_in_text_that_the_forgery_changes_is_no_pass(mock, partner, check, anonymous_status):
    partner.dashboard = lambda: (
        f"Hello {partner.session['claims']['email']}" if "claims" in partner.session else ("Who?", anonymous_status)
    )
    text = f"Hello {mock.control('GET', 'users')[0]['email']}"
    checked = check(partner, "--signed-in-text", text, only="tampered-payload,bad-nonce")
    assert checked.verdicts == {"tampered-payload": "inconclusive", "bad-nonce": "pass"}


def test_a_refusal_by_a_rate_limit_is_inconclusive(partner, check):
    partner.refuse = lambda: ("Slow down", 429)
    checked = check(partner, only="bad-nonce,token-429")
    assert checked.verdicts == {"bad-nonce": "inconclusive", "token-429": "pass"}


@pytest.mark.parametrize(("logins_before", "who"), [(0, "victim"), (1, "attacker")])
def test_a_forged_callback_that_could_not_be_tried_is_no_pass(partner, check, logins_before, who):
    login, planned = partner.login, []

    def refuse():
        if partner.refusals == 0:
            planned.extend([*[login] * logins_before, lambda: ("Busy", 503)])
        partner.refusals += 1
        return "Refused", 400

    partner.refusals, partner.refuse = 0, refuse
    partner.login = lambda: (planned.pop(0) if planned else login)()
    row = check(partner, "--jobs", "1", only="login-csrf").rows["login-csrf"]
    assert row["verdict"] == "inconclusive"
    assert f"did not send the {who} to the provider" in row["reason"]


def test_an_app_that_stops_working_ends_the_run_and_its_refusals_prove_nothing(partner, check):
    def lock_out():
        partner.dashboard = lambda: ("Locked", 401)
        return "Refused", 400

    partner.refuse = lock_out
    checked = check(partner, "--jobs", "1", only="bad-nonce,wrong-issuer,key-rotation")
    assert "a valid sign-in worked at first, and not after" in checked.stop_reason
    verdicts = {row["scenario"]: row["verdict"] for row in checked.report["results"]}
    assert verdicts == {"calibration": "fail"} | dict.fromkeys(
        ["bad-nonce", "wrong-issuer", "key-rotation"], "inconclusive"
    )


def test_an_app_that_caches_a_bad_answer_is_told_after_which_scenario(mock, start_partner, check):
    partner = start_partner(mock.provider("standard"))
    login, issuers = partner.login, set()

    def login_by_discovery():
        issuers.add(requests.get(partner.provider["discovery_url"], timeout=30).json()["issuer"])
        return login() if len(issuers) == 1 else redirect("/refuse")

    partner.login = login_by_discovery
    checked = check(partner, "--provider", "standard", only="discovery-*")
    assert "not after discovery-issuer-mismatch" in checked.stop_reason


def test_an_app_with_one_session_for_each_user_is_run_one_scenario_at_a_time(partner, check):
    def end_other_sessions():
        for other in partner.sessions.values():
            if other is not partner.session:
                other.pop("claims", None)
        return redirect("/dashboard")

    partner.welcome = end_other_sessions
    checked = check(
        partner,
        "--jobs",
        "8",
        only="wrong-issuer,missing-issuer,issuer-*,missing-exp,missing-iat,bad-signature,alg-none",
    )
    assert set(checked.verdicts.values()) == {"fail"}
    assert "sign_ins_collide" in checked.observations


@pytest.mark.parametrize(
    ("query", "seen"),
    [
        ({}, {"no_pkce"}),
        ({"state": None, "nonce": None}, {"no_state", "no_nonce", "no_pkce"}),
        ({"state": "same", "nonce": "same"}, {"state_reused", "nonce_reused", "no_pkce"}),
    ],
)
def test_it_reports_what_it_saw_the_app_do(mock, start_partner, check, query, seen):
    partner = start_partner(mock.provider("standard"))
    partner.extra_query = query
    checked = check(partner, "--provider", "standard", only="happy-path")
    assert checked.observations == seen
    assert all(each["finding"] in checked.stdout for each in checked.report["observations"])


def test_a_fixed_plain_code_challenge_is_reported(mock, start_partner, check):
    partner = start_partner(mock.provider("plaid"))
    partner.extra_query = {"scope": "openid offline_access", "code_challenge": "v" * 43}
    partner.extra_form = {"code_verifier": "v" * 43}
    assert check(partner, "--provider", "plaid").observations >= {"plain_pkce", "pkce_reused"}


def test_pkce_is_not_asked_for_where_it_is_not_offered(partner, check):
    assert "no_pkce" not in check(partner).observations
