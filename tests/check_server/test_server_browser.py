"""`--browser` gets through pages that need scripts, under the same rules as the built-in tab."""

import gzip

import pytest
from bank import LOGIN, Bank
from flask import Response, request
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

# Its script comes packed, and sends a report that gets no whole answer. Its fields have no name or id, its steps have the
# same words, and it can be cancelled while it loads.
BARE_PAGE = "<a href=/cancel>Cancel</a><div id=app></div><script src=/packed></script>"
BARE_SCRIPT = """
const post = (body) => fetch("/step", { method: "POST", body: JSON.stringify(body) }).then((answer) => answer.json());
const ask = (field) => new Promise((resolve) => setTimeout(() => {
  app.innerHTML = `${field}<button>Continue</button>`;
  app.lastChild.onclick = () => resolve(app.firstChild.value);
}, 300));
fetch("/report").catch(() => {});
(async () => {
  const user = await ask(`<input aria-label="User ID">`), pw = await ask("<input type=password>");
  if ((await post({ user, pw })).ok) location = (await post({ choice: "allow" })).to;
})();"""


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


def broken_off():
    return Response(iter([b"{"]), headers={"Content-Length": "9"})


def test_a_page_that_only_its_script_can_read_is_passed(bank, cdn, browser, tmp_path):
    packed = gzip.compress(BARE_SCRIPT.encode()), {"Content-Type": "text/javascript", "Content-Encoding": "gzip"}
    bank.replaced |= {"sign_in": lambda: BARE_PAGE, "packed": lambda: packed, "report": broken_off}
    fills = ["--fill", f"User ID={LOGIN}", "--fill", f"password={PASSWORD}"]

    Graded(tmp_path, bank.url, *fills, *browser, "--cancel", "Cancel", "--only", "state").assert_only(0)
    assert "report" in [path for path, _, _ in bank.requests]


def test_a_failed_request_is_named_if_the_page_then_has_no_way_on(bank, browser, tmp_path):
    bank.replaced = {"sign_in": lambda: BARE_PAGE, "packed": broken_off}
    graded = Graded(tmp_path, bank.url, *browser, "--only", "authorize")

    assert (graded.status, graded.having("inconclusive")) == (2, {"authorize"})
    assert f"{bank.url}/packed broke off its answer" in graded.errors


def test_a_password_that_a_script_turns_down_is_sent_once(bank, cdn, browser, tmp_path):
    flags = [*browser, "--allow-host", "127.0.0.1", "--timeout", "4"]
    graded = grade_single_page(bank, tmp_path, *flags, password="mistyped")

    assert (graded.status, bank.wrong_passwords) == (2, 1)
    assert "That password is invalid." in graded.errors
    assert [path for path, _, _ in cdn.requests] == ["analytics.js"]
