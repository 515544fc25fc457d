"""Holds the HTTP visitor's rules on cookies and frames against Chromium itself."""

import pytest
from flask import make_response, request
from support import chromium

pytestmark = pytest.mark.system

ANYWHERE = "SameSite=None; Secure"
COOKIES = [
    "plain=1",
    "lax=1; SameSite=Lax",
    "strict=1; SameSite=Strict",
    "misspelt=1; SameSite=Nnoe; Secure",
    "insecure=1; SameSite=None",
    f"anywhere=1; {ANYWHERE}",
    "upper=1; SAMESITE=NONE; SECURE",
    f"partitioned=1; {ANYWHERE}; Partitioned",
    "partitioned_insecure=1; Partitioned",
    f"__Host-sound=1; {ANYWHERE}; Path=/",
    f"__Host-no_path=1; {ANYWHERE}",
    f"__Host-deep=1; {ANYWHERE}; Path=/callback",
    f"__Host-domain=1; {ANYWHERE}; Path=/; Domain=www.app.localhost",
    f"__host-lower=1; {ANYWHERE}",
    "__Host-insecure=1; Path=/",
    f"__Secure-sound=1; {ANYWHERE}",
    "__Secure-insecure=1",
    f"__Http-sound=1; {ANYWHERE}; HttpOnly",
    f"__Http-readable=1; {ANYWHERE}",
    f"__Host-Http-readable=1; {ANYWHERE}; Path=/",
    f"own_domain=1; {ANYWHERE}; Domain=WWW.app.localhost",
    f"parent=1; {ANYWHERE}; Domain=.app.localhost",
    f"top_level=1; {ANYWHERE}; Domain=localhost",
    f"sibling=1; {ANYWHERE}; Domain=api.app.localhost",
    f"with_port=1; {ANYWHERE}; Domain=www.app.localhost:3000",
    f"empty_domain=1; {ANYWHERE}; Domain=",
    f"on_path=1; {ANYWHERE}; Path=/callback",
    f"half_path=1; {ANYWHERE}; Path=/call",
    f"relative_path=1; {ANYWHERE}; Path=elsewhere",
    f"aged=1; {ANYWHERE}; Max-Age=0",
    f"negative_age=1; {ANYWHERE}; Max-Age=-1",
    f"expired=1; {ANYWHERE}; Expires=Thu, 01 Jan 1970 00:00:00 GMT",
    f"expired_dashes=1; {ANYWHERE}; Expires=Thu, 01-Jan-1970 00:00:01 GMT",
    f"age_wins=1; {ANYWHERE}; Max-Age=600; Expires=Thu, 01 Jan 1970 00:00:00 GMT",
    f"largest={'x' * 4089}; {ANYWHERE}",
    f"too_large={'x' * 4088}; {ANYWHERE}",
    f"tab=a\tb; {ANYWHERE}",
    f'spaces="a b,c"; {ANYWHERE}',
]


@pytest.mark.parametrize(("launch", "mode"), [("tab", "query"), ("tab", "form_post"), ("frame", "query")])
def test_the_same_cookies_reach_the_callback_of_a_launch(mock, start_partner, check, browse, launch, mode):
    partner = start_partner(mock.provider(), host="www.app.localhost")
    partner.cookie_options, partner.extra_query = {"samesite": "None", "secure": True}, {"response_mode": mode}
    login = partner.login

    def login_with_cookies():
        answer = login()
        answer.headers.extend(("Set-Cookie", line) for line in COOKIES)
        return answer

    def cookies_sent_by(visitor):
        partner.requests.clear()
        visitor(partner, "--launch", launch, only=f"launch-in-{launch}")
        callbacks = (headers for path, headers in partner.requests if path == "/callback")
        launched = next(headers for headers in callbacks if headers.get("Sec-Fetch-Site") == "cross-site")
        return {pair for pair in launched["Cookie"].split("; ") if not pair.startswith("id=")}

    partner.login = login_with_cookies
    in_chromium = cookies_sent_by(browse)
    assert "anywhere=1" in in_chromium
    assert cookies_sent_by(check) == in_chromium


def test_a_session_cookie_that_no_browser_keeps_is_named(partner, check):
    partner.welcome = lambda: ("Welcome", {"Set-Cookie": "__Host-s=1; Secure"})
    partner.dashboard = lambda: "Signed in" if "__Host-s" in request.cookies else ("Signed out", 401)
    assert "its name's prefix demands Path=/" in check(partner).stop_reason


def framing_headers(bank):
    """Each of these either lets the bank at this origin frame a page, or lets no site do so."""
    host = bank.removeprefix("http://")
    sources = ["*", "'none'", "'self'", "none", "self", "", "http:", "data:", bank, f"{bank}/", host, bank.upper()]
    sources += [f"{bank}/online/", f"{bank}/*", f"'{bank}'", f"ftp://{host}", f"'none' {bank}", "http://*:*"]
    headers = [[("Content-Security-Policy", f"frame-ancestors {each}")] for each in sources]
    options = ["DENY", "sameorigin", "ALLOWALL", f"ALLOW-FROM {bank}", "ALLOWALL, other", "one, other"]
    headers += [[("X-Frame-Options", each)] for each in options]
    return [
        *headers,
        [("X-Frame-Options", "DENY"), ("Content-Security-Policy", "frame-ancestors *")],
        [("Content-Security-Policy", "frame-ancestors *"), ("Content-Security-Policy", "frame-ancestors 'none'")],
        [("Content-Security-Policy", "frame-ancestors *; frame-ancestors 'none'")],
        [("Content-Security-Policy-Report-Only", "frame-ancestors 'none'")],
        [("Content-Security-Policy", "default-src 'none'")],
    ]


def test_the_frame_row_fails_exactly_the_pages_that_chromium_refuses(mock, start_partner, check, playwright):
    bank = mock.url.replace("127.0.0.1", "localhost")
    cases, partner = framing_headers(bank), start_partner(mock.provider())
    partner.cookie_options = {"samesite": "None", "secure": True}
    partner.framed = lambda: make_response("Shown", cases[int(request.args["case"])])
    frames = "".join(f'<iframe name="{n}" src="{partner.url}/framed?case={n}"></iframe>' for n in range(len(cases)))
    with chromium.launch(playwright) as reader:
        page = reader.new_page()
        page.goto(f"{bank}/api/health")
        page.set_content(frames, timeout=120_000)
        shown = {frame.url for frame in page.frames}
    in_chromium = {str(case): f"{partner.url}/framed?case={n}" in shown for n, case in enumerate(cases)}
    assert set(in_chromium.values()) == {True, False}

    verdicts = {}
    for case in cases:
        partner.welcome = lambda case=case: make_response("Welcome", case)
        verdicts[str(case)] = check(partner, "--launch", "frame", only="launch-in-frame").verdicts["launch-in-frame"]
    assert verdicts == {case: "pass" if is_shown else "fail" for case, is_shown in in_chromium.items()}
