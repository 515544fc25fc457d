"""`mockidp check` on real stacks with their defaults, held against what truths.toml says of them."""

import tomllib

import pytest
from by_hand import sign_in
from check.checking import ACCOUNT_ROWS, pasted, without_visits
from stack_apps import ACS_PATHS, HERE, LOGIN_PATHS, SERVERS, check, probe_path, start_gitea, start_on_defaults

pytestmark = pytest.mark.system

TRUTHS = tomllib.loads((HERE / "truths.toml").read_text(encoding="utf-8"))
# Most of these stacks can only be given a provider by discovery. The token stays as production sends it.
DISCOVERABLE_CANDESCENT = '[providers.candescent]\ndiscovery = true\nissuer = ""\n'
GITEA_FORM = {"user_name": "newcomer", "email": "newcomer@example.com"}


def marked(stacks):
    return [pytest.param(stack, marks=[pytest.mark.stacks] if stack in SERVERS else []) for stack in stacks]


def arguments(stack, app, provider="standard"):
    """The flags for every row but those about whole visits, which test_stack_visits.py has."""
    if stack in ACS_PATHS:
        return ["--provider", "saml", *without_visits("saml")]
    return ["--provider", provider, "--login-url", app.url + LOGIN_PATHS[stack], *without_visits(provider)]


def holds_by_hand(experiment, row, stack, app, mock):
    match experiment:
        case "signed in":
            return sign_in(stack, app, mock, row).status_code == 200
        case "signed in while armed":
            mock.control("POST", "armed", {"scenario": row, "provider": "standard", "times": 100})
            answer = sign_in(stack, app, mock)
            fired = mock.control("GET", "armed")[-1]["fired"]
            mock.control("DELETE", "armed")
            return answer.status_code == 200 and fired > 0
        case "not signed in":
            valid, faulty = sign_in(stack, app, mock), sign_in(stack, app, mock, row)
            return valid.status_code == 200 and faulty.status_code != 200
        case "signed in with userinfo's address":
            answer = sign_in(stack, app, mock, row)
            return answer.status_code == 200 and "someone.else@example.com" in answer.text
        case "a new user is signed in after a form":
            mock.control("PUT", "users/newcomer", {"preferred_username": "newcomer", "email": "newcomer@example.com"})
            unfilled = sign_in(stack, app, mock, row, user="newcomer")
            filled = sign_in(stack, app, mock, row, user="newcomer", fill=GITEA_FORM)
            return unfilled.status_code != 200 and filled.status_code == 200
        case "two users get one account":
            one, other = (sign_in(stack, app, mock, row, user=user) for user in ["zoe", "morgan"])
        case "two banks get one account":
            one, other = (sign_in(stack, app, mock, fi=fi) for fi in ["acme_bank", "example_cu"])
    return one.status_code == 200 and account(one) == account(other)


def account(answer):
    """The probe's page, without the bank accounts that Shibboleth's page repeats from the assertion."""
    return answer.text.partition("<pre>")[0]


@pytest.mark.parametrize("stack", marked(TRUTHS))
def test_exactly_the_rows_fail_that_the_source_says_must(start_mock, tmp_path, stack):
    fails, hangs, asks, hides = (TRUTHS[stack].get(kind, {}) for kind in ["fails", "hangs", "asks", "hides"])
    mock = start_mock()
    with start_on_defaults(stack, mock, tmp_path) as app:
        checked = check(app, mock, *arguments(stack, app), probe=probe_path(stack))
        for row, truth in (fails | asks | hides).items():
            assert holds_by_hand(truth["shown_by"], row, stack, app, mock), f"{row} is not true of {stack}"
        for row in hides:
            told = check(app, mock, *arguments(stack, app), "--only", row, "--identity", r"Signed in as (\w+)")
            assert told.verdicts == {row: "fail"}, told.stdout
    assert checked.having("fail") == set(fails), checked.stdout
    assert checked.status == (1 if fails else 0)
    assert set(hangs | asks | hides) <= checked.having("inconclusive"), checked.stdout


@pytest.mark.parametrize("stack", marked(LOGIN_PATHS))
def test_a_stack_that_refuses_candescents_token_is_told_that_it_wants_aud(start_mock, tmp_path, stack):
    mock = start_mock(config=DISCOVERABLE_CANDESCENT)
    with start_on_defaults(stack, mock, tmp_path, "candescent") as app:
        reason = check(app, mock, *arguments(stack, app, "candescent"), probe=probe_path(stack)).stop_reason
    assert "`aud`" in reason


@pytest.mark.stacks
def test_gitea_on_its_defaults_asks_a_new_user_to_fill_in_its_form_once(start_mock, tmp_path):
    mock = start_mock()
    with start_gitea(mock, tmp_path, auto_register=False) as app:
        assert sign_in("gitea", app, mock).status_code == 303
        assert GITEA_FORM["email"] in sign_in("gitea", app, mock, fill=GITEA_FORM).text
        assert GITEA_FORM["email"] in sign_in("gitea", app, mock).text


@pytest.mark.stacks
def test_the_printed_flags_take_every_row_through_giteas_form(start_mock, tmp_path):
    mock = start_mock()
    with start_gitea(mock, tmp_path, auto_register=False) as app:
        flags = pasted(check(app, mock, *arguments("gitea", app), probe=probe_path("gitea")))
        checked = check(app, mock, *arguments("gitea", app), *flags, probe=probe_path("gitea"))
    assert checked.having("fail") == set(TRUTHS["gitea"]["fails"]), checked.stdout
    assert checked.having("pass") >= {"two-users", "missing-kid", "missing-sub", "login-csrf"}, checked.stdout
    assert not ACCOUNT_ROWS & checked.having("inconclusive"), checked.stdout


@pytest.mark.stacks
def test_a_gitea_that_links_accounts_by_email_fails_through_its_form(start_mock, tmp_path):
    mock = start_mock()
    with start_gitea(mock, tmp_path, auto_register=False, link_by_email=True) as app:
        flags = ["--fill", "user_name={user}", "--then-click", "Complete Account", "--only", "two-users,same-email"]
        checked = check(app, mock, *arguments("gitea", app), *flags, probe=probe_path("gitea"))
        for user in ["twin-a", "twin-b"]:
            mock.control("PUT", f"users/{user}", {"email": f"{user}@example.com"})
            page = sign_in("gitea", app, mock, user=user, fill={"user_name": user, "email": "twin@example.com"})
    assert "twin-a" in page.text
    assert checked.verdicts == {"two-users": "pass", "same-email": "fail"}, checked.stdout
