"""What the mock lets through, and an ID token that comes through the browser, as `mockidp check` sees them."""

import pytest
from flask import request
from support.oidc import decode


@pytest.mark.parametrize(
    ("endpoint", "before", "after", "code"),
    [
        ("token_endpoint", "/fi/acme_bank", "", "institution_address"),
        ("token_endpoint", "", "?client_secret=any", "secret_in_url"),
        ("authorization_endpoint", "", "/", "stray_slash"),
    ],
)
def test_a_leniency_is_an_observation(mock, partner, check, endpoint, before, after, code):
    partner.provider[endpoint] = partner.provider[endpoint].replace(mock.url, mock.url + before) + after

    checked = check(partner)

    assert (checked.status, code in checked.observations) == (0, True)


def test_a_signature_may_go_unchecked_only_on_a_token_from_the_token_endpoint(mock, start_partner, check):
    by_code, by_browser = (start_partner(mock.provider("standard")) for _ in range(2))
    by_browser.extra_query = {"response_type": "id_token", "response_mode": "form_post"}
    by_browser.redeem = lambda: decode(request.form["id_token"])[1]

    trusting, forgeable = (
        check(app, "--provider", "standard", only="alg-none,bad-signature,bad-nonce") for app in (by_code, by_browser)
    )

    assert not trusting.having("fail")
    assert forgeable.verdicts == {"alg-none": "fail", "bad-signature": "fail", "bad-nonce": "pass"}
    assert "post a forged ID token" in forgeable.rows["alg-none"]["risk"]
    assert ["signature_unchecked" in each.observations for each in (trusting, forgeable)] == [True, False]
    assert ["no_pkce" in each.observations for each in (trusting, forgeable)] == [True, False]
