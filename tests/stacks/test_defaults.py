"""`mockidp check` on real stacks with their defaults, held against what truths.toml says of them."""

import tomllib

import pytest
from by_hand import sign_in
from stack_apps import HERE, LOGIN_PATHS, check, start_on_defaults

pytestmark = pytest.mark.system

TRUTHS = tomllib.loads((HERE / "truths.toml").read_text(encoding="utf-8"))
# Five of these stacks can only be given a provider by discovery. The token stays as production sends it.
DISCOVERABLE_CANDESCENT = '[providers.candescent]\ndiscovery = true\nissuer = ""\n'


def arguments(stack, app, provider="standard"):
    if stack == "mod_auth_mellon":
        return ["--provider", "saml"]
    return ["--provider", provider, "--login-url", app.url + LOGIN_PATHS[stack]]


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
        case "two users get one account":
            one, other = (sign_in(stack, app, mock, row, user=user) for user in ["zoe", "morgan"])
        case "two banks get one account":
            one, other = (sign_in(stack, app, mock, fi=fi) for fi in ["acme_bank", "example_cu"])
    return one.status_code == 200 and one.text == other.text


@pytest.mark.parametrize("stack", TRUTHS)
def test_exactly_the_rows_fail_that_the_source_says_must(start_mock, tmp_path, stack):
    fails, hangs = TRUTHS[stack]["fails"], TRUTHS[stack].get("hangs", {})
    mock = start_mock()
    with start_on_defaults(stack, mock, tmp_path) as app:
        checked = check(app, mock, *arguments(stack, app))
        for row, truth in fails.items():
            assert holds_by_hand(truth["shown_by"], row, stack, app, mock), f"{row} is not true of {stack}"
    assert checked.having("fail") == set(fails), checked.stdout
    assert checked.status == (1 if fails else 0)
    assert set(hangs) <= checked.having("inconclusive")


@pytest.mark.parametrize("stack", LOGIN_PATHS)
def test_a_stack_that_refuses_candescents_token_is_told_that_it_wants_aud(start_mock, tmp_path, stack):
    mock = start_mock(config=DISCOVERABLE_CANDESCENT)
    with start_on_defaults(stack, mock, tmp_path, "candescent") as app:
        reason = check(app, mock, *arguments(stack, app, "candescent")).stop_reason
    assert "`aud`" in reason
