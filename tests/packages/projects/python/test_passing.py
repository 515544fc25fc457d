import os

import pytest
from mockidp_toolkit import CheckFailed, MockIdpError, start_mock_idp
from signing_in import authorize, redeem, sign_in


@pytest.mark.mockidp("bad-nonce")
@pytest.mark.mockidp("missing-nonce", times=2)
def test_markers_arm_in_the_order_that_they_are_written(mockidp):
    nonces = [sign_in(mockidp.provider()).get("nonce") for _ in range(4)]
    assert nonces == ["not-the-one-you-sent", None, None, "n"]


@pytest.mark.mockidp("happy-path")
def test_a_scenario_with_no_faults_need_only_be_taken(mockidp):
    assert sign_in(mockidp.provider())["nonce"] == "n"


def test_each_test_begins_afresh_and_can_disarm(mockidp):
    assert (mockidp.flows(), mockidp.armed()) == ([], [])
    mockidp.arm("bad-nonce")
    mockidp.disarm()


def test_users_and_the_clock(mockidp):
    bank = mockidp.provider("standard")
    mockidp.put_user("kim / é?", email="kim@example.com")
    assert sign_in(bank, login_hint="kim / é?")["email"] == "kim@example.com"
    assert len(mockidp.flows(user="kim / é?")) == 1
    code = authorize(bank)
    mockidp.advance_clock(3600)
    assert redeem(bank, code)["error"] == "invalid_grant"


def test_grants_customers_secrets_and_keys(mockidp):
    bank = mockidp.provider("standard")
    sign_in(bank, login_hint="zoe")
    assert mockidp.expire_access_tokens(user="zoe")["access_tokens"] == 1
    assert mockidp.revoke_grants(client_id=bank["client_id"])["refresh_tokens"] == 1
    code = authorize(bank)
    mockidp.disable_user("ada")
    assert redeem(bank, code)["error"] == "invalid_grant"
    mockidp.enable_user("ada")
    mockidp.put_client("app", provider="standard", secret="new", old_secret="old", any_redirect_uri=True)
    assert sign_in(bank | {"client_id": "app", "client_secret": "old"})["aud"] == "app"
    assert mockidp.rotate_key("credicorp", activate=False) == mockidp.activate_key("credicorp", keep_old=False)


def test_export_writes_this_mocks_files(mockidp, tmp_path):
    text = (mockidp.export(tmp_path) / ".env").read_text()
    assert mockidp.url in text
    assert mockidp.provider()["client_secret"] in text


def test_mistakes_are_named(mockidp, monkeypatch):
    with pytest.raises(MockIdpError, match="nearest: bad-nonce"):
        mockidp.arm("bad-nounce")
    with pytest.raises(MockIdpError, match="There are: .*oneid"):
        mockidp.provider("one-id")
    with pytest.raises(MockIdpError, match="did not start: .*no-such"):
        start_mock_idp("--scenario=no-such")
    monkeypatch.setenv("MOCKIDP_BIN", "./absent")
    with pytest.raises(MockIdpError, match="cannot run ./absent"):
        start_mock_idp()


def test_a_mock_with_tls_a_token_and_its_own_keys_is_steered_all_the_same(mockidp):
    with start_mock_idp("--tls", "--admin-token", "secret", "--ephemeral") as other:
        assert other.url.startswith("https:")
        assert other.provider()["client_secret"] != mockidp.provider()["client_secret"]
    with pytest.raises(MockIdpError, match="does not answer"):
        other.reset()


def test_check_returns_its_report_or_raises():
    urls = {"login_url": f"{os.environ['APP_URL']}/login", "probe_url": f"{os.environ['APP_URL']}/dashboard"}
    with start_mock_idp(os.environ["APP_FLAG"], "--config", os.environ["APP_CONFIG"], "--admin-token=a") as mockidp:
        report = mockidp.check(**urls, only=["bad-nonce", "bad-state"], jobs=1)
        assert {row["scenario"] for row in report["results"] if row["verdict"] == "pass"} >= {"bad-nonce", "bad-state"}
        with pytest.raises(CheckFailed, match="FAIL +unfair") as failed:
            mockidp.check(**urls, only="unfair")
        assert failed.value.report["summary"]["fail"] == 1
        with pytest.raises(MockIdpError, match="--no-such-flag"):
            mockidp.check(**urls, no_such_flag=True)
