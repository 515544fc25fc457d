"""The rows about whole visits on real stacks with their defaults, held against what plain requests show."""

import pytest
from check.checking import visit_rows
from stack_apps import LOGIN_PATHS, SIGN_OUT_PATHS, check, probe_path, start_on_defaults
from test_defaults import TRUTHS
from visits_by_hand import Site, experiments

pytestmark = [pytest.mark.system, pytest.mark.stacks]


def arguments(site):
    provider = "saml" if site.is_saml else "standard"
    flags = ["--provider", provider, "--only", ",".join(visit_rows(provider))]
    if not site.is_saml:
        flags += ["--login-url", site.app.url + LOGIN_PATHS[site.stack]]
    if site.stack in SIGN_OUT_PATHS:
        flags += ["--sign-out", SIGN_OUT_PATHS[site.stack]]
    return flags


@pytest.mark.parametrize("stack", TRUTHS)
def test_exactly_the_visits_go_wrong_that_do_so_by_hand(start_mock, tmp_path, stack):
    mock = start_mock()
    with start_on_defaults(stack, mock, tmp_path) as app:
        site = Site(stack, app, mock)
        tried = experiments(site)
        flaws = {row for row, has_flaw in tried.items() if has_flaw(site)}
        checked = check(app, mock, *arguments(site), probe=probe_path(stack))
    if "visits" in TRUTHS[stack]:
        assert flaws == set(TRUTHS[stack]["visits"])
    assert checked.having("fail") | checked.advised == flaws, checked.stdout
    # The probe of Auth.js shows no id, so it cannot tell twins apart.
    unseen = {"near-twins"} if stack == "authjs" else set()
    assert set(tried) & checked.having("inconclusive") == unseen, checked.stdout
