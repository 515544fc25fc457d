"""The client behind the Try it page is held up as a careful app, so it must be one."""

from concurrent.futures import ThreadPoolExecutor

import requests
from support.oidc import PROVIDERS, succeeded


def test_the_demo_client_does_what_each_scenario_expects_of_an_app(start_mock):
    mock = start_mock()
    cases = [
        (provider, scenario["name"], expect)
        for scenario in mock.control("GET", "scenarios")
        for provider, expect in scenario["expect_on"].items()
        if provider in PROVIDERS and expect != "either" and scenario["reach"] != "keys"
        if not {"end_session", "logout_token"} & set(scenario["points"])
    ]

    def is_mishandled(case):
        provider, scenario, expect = case
        order = {"provider": provider, "scenario": scenario}
        run = succeeded(requests.post(f"{mock.console_url}/control/v1/demo", json=order, timeout=60))
        failed = [step for step in run["steps"] if step["status"] == "failed"]
        return (run["accepted"], len(failed)) != ((True, 0) if expect == "accept" else (False, 1))

    with ThreadPoolExecutor(8) as pool:
        assert [case for case, wrong in zip(cases, pool.map(is_mishandled, cases), strict=True) if wrong] == []
    assert {expect for _, _, expect in cases} == {"accept", "reject"}

    # This one leaves a key in the JWKS, which would disturb the others.
    assert not is_mishandled(("standard", "key-rotation", "accept"))
    assert not is_mishandled(("candescent", "key-rotation", "reject"))
