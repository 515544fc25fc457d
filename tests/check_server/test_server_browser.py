"""`--browser` gets through pages that need scripts, under the same rules as the built-in tab."""

import pytest
from bank import LOGIN, Bank
from flask import request
from grading import PASSWORD, Graded
from support import tools

# It has no form, shows each step after a timer, enables its button only after typing, and leaves by a script.
SINGLE_PAGE = """<div id=app>Loading</div><input type=password name=trap style="display: none">
<script src=OTHER/analytics.js></script><script>
const post = (body) => fetch("/step", { method: "POST", body: JSON.stringify(body) }).then((answer) => answer.json());
const show = (html) => setTimeout(() => (app.innerHTML = html), 150);
const leave = async (choice) => (location = (await post({ choice })).to);
const state = {};
app.oninput = ({ target }) => { state[target.id] = target.value; go.disabled = !state.pw; };
async function signIn() {
  if (!(await post(state)).ok) return app.append("That password is invalid.");
  show(`<div class=yes onclick="leave('allow')">&#10003;</div><a href=# onclick="leave('cancel')">Cancel</a>`);
}
show(`<input id=user><input id=pw type=password><button id=go disabled onclick=signIn()>Sign in</button>`);
</script>"""


@pytest.fixture(scope="module")
def browser(playwright):
    return ["--browser-path", tools.browser(playwright)]


@pytest.fixture
def cdn(bank):
    """Gives the bank a single page, which loads a script from the server that is returned."""

    def step():
        body, asked = request.get_json(force=True), bank.sign_ins[request.cookies["csrf"]]
        if "choice" in body:
            answer = {"code": bank.code_for(asked)} if body["choice"] == "allow" else {"error": "access_denied"}
            return {"to": bank.back(asked, **answer).location}
        is_right = (body["user"], body["pw"]) == (LOGIN, PASSWORD)
        bank.wrong_passwords += not is_right
        return {"ok": is_right}

    other = Bank()
    bank.replaced = {"sign_in": lambda: SINGLE_PAGE.replace("OTHER", other.url), "step": step}
    yield other
    other.server.shutdown()


def grade_single_page(bank, folder, *flags, password=PASSWORD):
    return Graded(folder, bank.url, "--fill", f"user={LOGIN}", "--fill", f"pw={password}", *flags)


def test_ordinary_pages_get_the_same_verdicts(bank, browser, tmp_path):
    bank.flaws = {"uri_by_host", "keeps_session"}
    graded = bank.grade(tmp_path, *browser, "--only", "state,cancel,prompt-login,wrong-redirect-uri,missing-*")

    graded.assert_only(1, failed=["wrong-redirect-uri"], warned=["prompt-login"])
    assert graded.having("skipped") == set()
    assert graded.observations["requests"] == f"The check made {len(bank.requests)} requests."


def test_a_single_page_needs_the_browser_and_is_told_so(bank, cdn, browser, tmp_path):
    assert "give --browser" in grade_single_page(bank, tmp_path).errors

    flags = [*browser, "--click", "css=.yes", "--cancel", "Cancel", "--only", "cancel,prompt-login"]
    graded = grade_single_page(bank, tmp_path, *flags)

    graded.assert_only(0)
    assert graded.having("pass") == {"cancel", "prompt-login"}
    assert cdn.url in graded.observations["blocked_hosts"]
    assert cdn.requests == []


def test_a_password_that_a_script_turns_down_is_sent_once(bank, cdn, browser, tmp_path):
    flags = [*browser, "--allow-host", "127.0.0.1", "--timeout", "4"]
    graded = grade_single_page(bank, tmp_path, *flags, password="mistyped")

    assert (graded.status, bank.wrong_passwords) == (2, 1)
    assert "That password is invalid." in graded.errors
    assert [path for path, _, _ in cdn.requests] == ["analytics.js"]
