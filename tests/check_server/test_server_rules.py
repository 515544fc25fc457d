"""With one thing broken, the rule about that thing fails for that reason, and no other does."""

import tomllib

import pytest
from flask import request
from grading import PLAID_URI
from support.mock import ROOT

LEVELS = {
    rule["name"]: rule["level"]
    for rule in tomllib.loads((ROOT / "crates/check-server/src/plaid.toml").read_text())["rules"]
}
# Each flaw of the bank, the rule that it breaks, and words of the reason.
BREACHES = [
    ("no_userinfo", "discovery-userinfo", "userinfo_endpoint is missing"),
    ("other_issuer", "discovery-issuer", "/other"),
    ("no_code_advertised", "discovery-response-type", "lacks code"),
    ("no_offline_advertised", "discovery-scopes", "lacks offline_access"),
    ("demands_nonce", "authorize", "demands a nonce"),
    ("in_fragment", "authorize", "not in the query"),
    ("cuts_state", "state", "came back as"),
    ("post_only", "client-auth", "only client_secret_post works"),
    ("refuses_extras", "code-exchange", "only without prompt and scope"),
    ("no_access_token", "code-exchange", "no access_token"),
    ("no_id_token", "id-token", "no id_token"),
    ("no_refresh_token", "refresh-token", "no refresh_token"),
    ("no_expires_in", "expires-in", "is missing"),
    ("in_milliseconds", "expires-in", "15 minutes in milliseconds"),
    ("as_date", "expires-in", "no lifetime"),
    ("long_lived", "access-token-lifetime", "86400 s"),
    ("no_token_type", "token-type", "is missing"),
    ("cacheable", "no-store", "lacks"),
    ("locked_jwks", "jwks", "status 401"),
    ("bare_jwks", "jwks", "no list named keys"),
    ("private_jwks", "jwks-public-only", "private parts"),
    ("other_key", "id-token-signature", "does not verify"),
    ("hs256", "id-token-signature", "HS256"),
    ("wrong_iss", "id-token-issuer", "the discovery document has"),
    ("wrong_aud", "id-token-audience", "someone-else"),
    ("expired", "id-token-expiry", "expired"),
    ("exp_in_milliseconds", "id-token-expiry", "milliseconds"),
    ("short_sub", "sub-length", "6 of the 7"),
    ("email_sub", "sub-opaque", "email address"),
    ("login_sub", "sub-opaque", "login name"),
    ("userinfo_other_sub", "sub-in-userinfo", "c-7654321"),
    ("bare_accounts", "accounts", "no JSON object"),
    ("no_currency", "account-fields", "account 2 of 2 lacks currency"),
    ("api_any_token", "api-invalid-token", "status 200"),
    ("api_403", "api-invalid-token", "status 403"),
    ("short_refresh", "refresh-lifetime", "365 days"),
    ("refresh_demands_scope", "refresh", "status 400"),
    ("refresh_no_expires_in", "refresh-expires-in", "is missing"),
    ("refresh_no_id_token", "refresh-id-token", "no id_token"),
    ("same_id_token", "refresh-id-token", "not a new one"),
    ("refresh_other_key", "refresh-id-token", "does not verify"),
    ("refresh_other_sub", "sub-after-refresh", "c-7654321"),
    ("one_refresh", "second-refresh", "status 400"),
    ("no_customer_id", "customer-id", "no customerId"),
    ("new_customer_id", "customer-id-stable", "changed"),
    ("any_refresh_token", "bad-refresh-token", "worked"),
    ("bad_refresh_401", "bad-refresh-token", "status 401"),
    ("bad_refresh_other_error", "bad-refresh-token", "without invalid_grant"),
    ("new_sub", "sub-across-sign-ins", "from the second sign-in"),
    ("keeps_session", "prompt-login", "the session alone"),
    ("pkce_in_hex", "pkce", "with PKCE, the token request got status 400"),
    ("any_verifier", "pkce-wrong-verifier", "gave tokens"),
    ("cancel_other_error", "cancel", "server_error"),
    ("cancel_loses_state", "cancel", "without the request's state"),
    ("consent_cancel_stays", "cancel", "left the customer at the bank"),
    ("uri_by_prefix", "wrong-redirect-uri", "not registered"),
    ("uri_by_host", "wrong-redirect-uri", "not registered"),
    ("uri_unparsed", "malformed-redirect-uri", "not registered"),
    ("uri_missing_redirects", "missing-redirect-uri", "redirected all the same"),
    ("any_type", "bad-response-type", "gave a code"),
    ("any_scope", "bad-scope", "gave a code"),
    ("any_repeat", "repeated-parameter", "gave a code"),
    ("code_by_prefix", "wrong-code", "gave tokens"),
    ("any_token_uri", "code-wrong-redirect-uri", "gave tokens"),
    ("code_reusable", "code-reuse", "gave tokens"),
    ("any_secret", "wrong-secret", "gave tokens"),
]
SECRETS = [
    ("7-chars", "credential-length", "7 characters"),
    ("s" * 257, "credential-length", "257 characters"),
    ("0b5e1f0c-3d52-4c1e-9a77-6f2d8c41b9e3", "secret-not-uuid", "is a UUID"),
]


def assert_breaks_only(graded, rule, words):
    match LEVELS[rule]:
        case "advised":
            graded.assert_only(0, warned=[rule])
        case "required":
            graded.assert_only(1, failed=[rule])
        case "link":
            graded.assert_only(2, failed=[rule])
            assert f"The step {rule} failed" in graded.errors
    assert words in graded.rows[rule]["reason"]
    assert all(graded.rows[rule][field] for field in ("description", "risk", "advice", "reference"))


def test_a_sound_bank_passes_every_rule_that_loopback_can_show(bank, tmp_path):
    graded = bank.grade(tmp_path)

    graded.assert_only(0)
    assert graded.having("pass") == set(LEVELS) - {"https"}
    assert graded.observations == {"requests": f"The check made {len(bank.requests)} requests."}
    assert len(bank.requests) < 100


@pytest.mark.parametrize(("flaw", "rule", "words"), BREACHES, ids=[flaw for flaw, _, _ in BREACHES])
def test_a_flaw_breaks_its_own_rule_alone(bank, tmp_path, flaw, rule, words):
    bank.flaws = {flaw}
    assert_breaks_only(bank.grade(tmp_path), rule, words)
    assert bank.wrong_passwords == 0


@pytest.mark.parametrize(("secret", "rule", "words"), SECRETS, ids=["short", "long", "uuid"])
def test_the_secret_is_measured(bank, tmp_path, secret, rule, words):
    bank.secret = secret
    assert_breaks_only(bank.grade(tmp_path), rule, words)


def test_a_discovery_document_behind_a_login_ends_the_run(bank, tmp_path):
    bank.replaced["openid_configuration"] = lambda: ("Sign in first", 401)
    assert_breaks_only(bank.grade(tmp_path), "discovery", "status 401")


def test_an_endpoint_on_plain_http_beyond_loopback_fails(bank, tmp_path):
    # With --only, the endpoint is read from the document and never asked.
    bank.metadata["userinfo_endpoint"] = "http://bank.invalid/userinfo"
    assert_breaks_only(bank.grade(tmp_path, "--only", "https"), "https", "http://bank.invalid")


def test_each_rule_has_a_test_that_breaks_it_and_is_in_the_manual():
    assert {rule for _, rule, _ in BREACHES + SECRETS} | {"discovery", "https"} == set(LEVELS)
    manual = (ROOT / "docs/check-server.md").read_text()
    assert [rule for rule in LEVELS if f"`{rule}`" not in manual] == []


def test_a_rule_that_needs_a_failed_one_is_skipped_with_that_reason(bank, tmp_path):
    bank.flaws = {"no_refresh_token"}
    graded = bank.grade(tmp_path)

    for rule in ("refresh", "second-refresh", "bad-refresh-token", "sub-after-refresh"):
        row = graded.rows[rule]
        assert (row["verdict"], row["reason"]) == ("skipped", "it depends on refresh-token, which failed")


@pytest.mark.parametrize(
    ("flaw", "rule"),
    [
        ("demands_pkce", "authorize"),
        ("uri_missing_defaults", "missing-redirect-uri"),
        ("api_other_code", "api-invalid-token"),
        ("userinfo_refuses", "sub-in-userinfo"),
    ],
)
def test_what_plaid_can_live_with_only_warns(bank, tmp_path, flaw, rule):
    bank.flaws = {flaw}
    bank.grade(tmp_path).assert_only(0, warned=[rule])


def test_pkce_that_is_demanded_and_not_advertised_ends_the_run(bank, tmp_path):
    bank.flaws, bank.metadata = {"demands_pkce"}, {"code_challenge_methods_supported": []}
    assert_breaks_only(bank.grade(tmp_path), "authorize", "invalid_request")


def test_a_second_advertised_method_is_tried(bank, tmp_path):
    bank.flaws = {"post_only"}
    bank.metadata["token_endpoint_auth_methods_supported"] = ["client_secret_basic", "client_secret_post"]
    graded = bank.grade(tmp_path)

    graded.assert_only(0)
    assert graded.rows["client-auth"]["reason"] == "client_secret_post works"


def test_a_secret_with_spaces_reaches_a_bank_that_decodes_only_percent_signs(bank, tmp_path):
    bank.flaws, bank.secret = {"decodes_basic"}, "an odd+secret%20"
    bank.grade(tmp_path, "--only", "client-auth").assert_only(0)


SEARCH_BOX = "<form action=/search><input name=q><button>Search</button></form>"


@pytest.mark.parametrize(
    ("page", "verdict"),
    [
        ("This app is new.<form><button>Trust once</button><button>Trust always</button></form>", "inconclusive"),
        (f"{SEARCH_BOX}<form><input name=sms_code><button>Verify</button></form>", "inconclusive"),
        (f"{SEARCH_BOX}That address is unknown.<form><button>Go back</button></form>", "pass"),
    ],
    ids=["choice", "code", "error"],
)
def test_a_page_that_the_flags_cannot_pass_is_no_refusal(bank, tmp_path, page, verdict):
    bank.replaced["authorize"] = lambda: bank.authorize() if request.args["redirect_uri"] == PLAID_URI else page
    assert bank.grade(tmp_path, "--only", "wrong-redirect-uri").having(verdict) == {"wrong-redirect-uri"}


def test_a_second_step_to_cancelling_that_no_flag_names_is_no_false_alarm(bank, tmp_path):
    question = "Leave?<form><button>No</button><button>Yes, go back</button></form>"
    bank.replaced["sign_in"] = lambda: question if request.form.get("do") == "cancel" else bank.sign_in()
    graded = bank.grade(tmp_path, "--only", "cancel")

    graded.assert_only(0, inconclusive=["cancel"])
    assert "Yes, go back" in graded.rows["cancel"]["reason"]


def test_a_token_signed_again_within_one_second_is_no_false_alarm(bank, tmp_path):
    bank.flaws = {"no_jti"}
    bank.grade(tmp_path, "--only", "refresh-id-token").assert_only(0)


def test_a_refreshed_token_is_verified_when_only_that_rule_is_chosen(bank, tmp_path):
    bank.flaws = {"refresh_other_key"}
    bank.grade(tmp_path, "--only", "refresh-id-token").assert_only(1, failed=["refresh-id-token"])
