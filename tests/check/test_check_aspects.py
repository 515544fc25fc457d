"""`mockidp check --aspect-url` passes the example back end, and fails each broken twin for its own fault alone."""

import pytest
from checking import run_check
from support.apps import App
from support.faults import eventually
from support.mock import Mock, free_port
from support.oidc import register

TRIALS = {
    f"aspect-{name}"
    for name in ["preflight", "time-limit", "made-up-code", "code-twice", "session-token", "token-leak"]
}
SOME = "aspect-*,alg-none,bad-signature,wrong-issuer,expired-id-token,token-500,minimal-claims,sub-with-letters"


@pytest.fixture(scope="module")
def handover(shared_mock):
    return {"MOCKIDP_EXPORT": shared_mock.export()}


@pytest.fixture(scope="module")
def example(shared_mock, handover):
    with App("aspect/app.py", shared_mock.folder, env=handover) as app:
        yield app


@pytest.fixture(scope="module")
def twins(shared_mock, handover):
    with App("mutants/aspect_back_end.py", shared_mock.folder, env=handover) as app:
        yield app


@pytest.fixture
def check_twin(mock, twins, tmp_path):
    def check(twin, *args, only=SOME):
        urls = ["--aspect-url", f"{twins.url}/{twin}/session", "--probe-url", f"{twins.url}/{twin}/me"]
        return run_check(tmp_path, "--server", mock.console_url, *urls, "--only", only, *args)

    return check


def test_the_example_passes_every_row_that_reaches_it_and_the_mock_is_left_as_it_was(mock, example, tmp_path):
    users = mock.control("GET", "users")
    urls = ["--aspect-url", f"{example.url}/session", "--probe-url", f"{example.url}/me"]
    checked = run_check(tmp_path, "--server", mock.console_url, *urls, "--html=report.html")
    assert checked.status == 0, checked.stdout
    assert checked.having("skipped") == {"expired-access-token", "userinfo-500"}
    assert checked.having("pass") == set(checked.rows) - checked.having("skipped")
    assert checked.having("pass") >= TRIALS | {"alg-none", "expired-id-token", "used-code", "token-timeout"}
    assert not {"bad-nonce", "bad-state", "access-denied", "login-csrf"} & set(checked.rows)
    assert (checked.report["summary"]["warnings"], checked.observations) == (0, set()), checked.stdout
    assert f"{example.port}" in (tmp_path / "report.html").read_text()
    assert mock.control("GET", "users") == users


@pytest.mark.parametrize(
    ("twin", "failures", "words"),
    [
        ("no-cors", {"aspect-preflight"}, "it has no Access-Control-Allow-Origin"),
        ("own-origin", {"aspect-preflight"}, 'is "https://partner.example"'),
        ("no-json-allowed", {"aspect-preflight"}, "lacks Content-Type"),
        ("preflight-needs-auth", {"aspect-preflight"}, "the status 401"),
        ("cors-on-preflight-only", {"aspect-preflight"}, "hides the POST's answer"),
        ("caches-by-code", {"aspect-code-twice"}, "gave a session"),
        ("fails-open", {"aspect-made-up-code", "aspect-code-twice", *SOME.split(",")[1:6]}, "gave a session"),
        ("never-redeems", {"aspect-made-up-code", "aspect-code-twice"}, "gave a session"),
        ("no-signature", {"alg-none", "bad-signature"}, "gave a session"),
        ("no-issuer", {"wrong-issuer"}, "gave a session"),
        ("no-expiry", {"expired-id-token"}, "gave a session"),
        ("needs-email", {"minimal-claims"}, "turned down a valid sign-in"),
        ("hex-subjects-only", {"sub-with-letters"}, "turned down a valid sign-in"),
        ("leaks-id-token", {"aspect-token-leak"}, "held the ID token"),
        ("leaks-inside-session", {"aspect-token-leak"}, "held the access token"),
        ("leaks-in-error", {"aspect-token-leak"}, "held the access token"),
        ("any-bearer", {"aspect-session-token"}, "made-up token"),
        ("unverified-jwt-session", {"aspect-session-token"}, "made-up token"),
        ("one-token", {"aspect-session-token"}, "the same session token"),
        ("sub-as-token", {"aspect-session-token"}, "the customer's sub"),
        ("wrong-lifetime-field", {"aspect-session-token"}, "no positive number in expiresIn"),
        ("no-bearer", {"aspect-session-token"}, "refused the session's own token"),
    ],
)
def test_a_broken_twin_fails_the_rows_of_its_fault(check_twin, twin, failures, words):
    checked = check_twin(twin)
    assert (checked.status, checked.having("fail")) == (1, failures), checked.stdout
    assert all(words in checked.rows[name]["reason"] for name in failures), checked.stdout


@pytest.mark.parametrize(
    "twin", ["sound", "jwt-session", "any-origin", "one-bank", "known-customers-only", "own-client"]
)
def test_a_sound_twin_raises_no_false_alarm(mock, check_twin, twin):
    register(mock, "candescent", "aspect-app", "aspect-app-secret")
    checked = check_twin(twin)
    assert (checked.status, checked.having("inconclusive")) == (0, set()), checked.stdout
    assert checked.having("pass") >= TRIALS
    assert (checked.report["client"] == "aspect-app") == (twin == "own-client")
    assert ("acme-bank.localhost" in checked.warnings("aspect-preflight")) == (twin == "one-bank")


def test_a_probe_that_a_page_may_not_send_the_token_to_gets_a_warning(check_twin):
    checked = check_twin("no-bearer-allowed", only="aspect-session-token")
    assert checked.status == 0
    assert "lacks Authorization" in checked.warnings("aspect-session-token")


def test_an_origin_can_be_given(check_twin):
    assert check_twin("own-origin", "--header=Origin: https://partner.example", only="aspect-preflight").status == 0


@pytest.mark.parametrize(("twin", "row"), [("slow", "aspect-time-limit"), ("waits-for-ever", "token-timeout")])
def test_an_answer_is_due_in_five_seconds(check_twin, twin, row):
    checked = check_twin(twin, only=row)
    assert checked.verdicts == {row: "fail"}
    assert "5 s" in checked.rows[row]["reason"]


def test_refusals_by_a_back_end_that_has_stopped_working_prove_nothing(check_twin):
    checked = check_twin("locks-out", only="aspect-made-up-code,alg-none")
    assert "a valid sign-in worked at first" in checked.stop_reason
    verdicts = {row["scenario"]: row["verdict"] for row in checked.report["results"]}
    assert verdicts == {"calibration": "fail", "aspect-made-up-code": "inconclusive", "alg-none": "inconclusive"}


def test_a_run_that_cannot_grade_says_why(mock, check_twin, tmp_path):
    assert "a JSON object with a sessionToken" in check_twin("wrong-field").stop_reason
    assert "the mock refused the back end" in check_twin("own-client").stop_reason
    assert "applies to an Aspect's back end" in check_twin("sound", only="bad-nonce").stop_reason
    assert "no Aspects at provider" in check_twin("sound", "--provider=oneid").stop_reason
    assert "a run of its own" in check_twin("sound", "--login-url=http://localhost/login").stop_reason
    assert 'unknown user "adda"' in check_twin("sound", "--user=adda").stop_reason
    absent = run_check(tmp_path, "--server", mock.console_url, f"--aspect-url=http://127.0.0.1:{free_port()}/session")
    assert "Start the back end" in absent.stop_reason


def test_the_url_is_also_a_key_a_variable_and_a_field(mock, example, tmp_path):
    url, args = f"{example.url}/session", ["--server", mock.console_url, "--only=alg-none"]
    (tmp_path / "mockidp.toml").write_text(f'[check]\naspect_url = "{url}"')
    assert run_check(tmp_path, *args).verdicts == {"alg-none": "pass"}
    (tmp_path / "mockidp.toml").write_text(f'[check]\nlogin_url = "{url}/login"\nprobe_url = "{url}/page"')
    report = run_check(tmp_path, *args, env={"MOCKIDP_ASPECT_URL": url}).report
    assert (report["aspect_url"], report["probe_url"], report["summary"]["pass"]) == (url, None, 1)

    path = "checks/" + mock.control("POST", "checks", {"aspect_url": url, "only": ["alg-none"]})["id"]
    eventually(lambda: mock.control("GET", path)["state"] != "running")
    assert mock.control("GET", path)["report"]["summary"]["pass"] == 1


def test_it_works_under_strict_rules_and_sign_in_pages(tmp_path):
    with (
        Mock(tmp_path, "--strict", "--login=page") as mock,
        App("aspect/app.py", tmp_path, env={"MOCKIDP_EXPORT": mock.export()}) as app,
    ):
        checked = run_check(
            tmp_path, "--server", mock.console_url, f"--aspect-url={app.url}/session", "--only=aspect-*"
        )
    assert checked.having("pass") == TRIALS - {"aspect-session-token"}
