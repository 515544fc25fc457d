"""Single logout, begun by either side. python3-saml plays each service provider, and demands signed messages."""

import base64
from urllib.parse import parse_qsl, urlsplit

import pytest
import requests
import saml_metadata as metadata
from flask import Flask, redirect, request
from lxml import etree
from onelogin.saml2.auth import OneLogin_Saml2_Auth as Auth
from onelogin.saml2.idp_metadata_parser import OneLogin_Saml2_IdPMetadataParser as MetadataParser
from onelogin.saml2.logout_request import OneLogin_Saml2_Logout_Request as LogoutRequest
from onelogin.saml2.utils import OneLogin_Saml2_Utils as Utils
from onelogin.saml2.xml_utils import OneLogin_Saml2_XML as Xml
from support import saml
from support.listener import serving
from support.mock import free_port
from support.oidc import warnings

RELAY_STATE = 'a&b"<c> ü+%~*'
STATUS = "urn:oasis:names:tc:SAML:2.0:status:"


class Partner:
    """A service provider at `url`, with the settings that the mock exports. It keeps its sessions by their index."""

    def __init__(self, mock, name, url="https://app.example", **fields):
        self.mock, self.name, self.url, self.sessions = mock, name, url, {}
        usual = {"entity_id": f"urn:example:{name}", "acs_url": f"{url}/{name}/acs", "logout_url": f"{url}/{name}/slo"}
        saml.register(mock, name=name, **usual | fields)
        self.settings = mock.download(f"saml/settings.json?sp={name}").json()
        self.settings["sp"]["privateKey"] = saml.key_pair().key

    def auth(self, url, post=None):
        parts = urlsplit(url)
        place = {
            "https": "on" if parts.scheme == "https" else "off",
            "http_host": parts.netloc,
            "script_name": parts.path,
        }
        return Auth(place | {"get_data": dict(parse_qsl(parts.query)), "post_data": post or {}}, self.settings)

    def sign_in(self, browser=requests):
        form = saml.launch(self.mock, self.name, browser=browser)
        auth = self.auth(form.action, form.fields)
        auth.process_response()
        assert auth.is_authenticated(), auth.get_last_error_reason()
        self.launch, self.index = form.answer, auth.get_session_index()
        self.sessions[self.index] = auth.get_nameid()
        return self

    def begin_logout(self, **changes):
        auth = self.auth(self.url)
        url = auth.logout(RELAY_STATE, **{"name_id": self.sessions[self.index], "session_index": self.index} | changes)
        self.request_id = auth.get_last_request_id()
        return url

    def take_request(self, url):
        """Ends the session that the request names, and returns the URL that carries the response."""
        auth = self.auth(url)
        onward = auth.process_slo(keep_local_session=True)
        assert auth.get_errors() == [], auth.get_last_error_reason()
        xml = auth.get_last_request_xml()
        (index,) = LogoutRequest.get_session_indexes(xml)
        assert self.sessions.pop(index) == LogoutRequest.get_nameid(xml)
        return onward

    def take_response(self, url):
        """Returns the status codes of a response that is otherwise valid."""
        auth = self.auth(url)
        auth.process_slo(keep_local_session=True, request_id=self.request_id)
        assert auth.get_errors() in ([], ["logout_not_success"]), auth.get_last_error_reason()
        assert dict(parse_qsl(urlsplit(url).query))["RelayState"] == RELAY_STATE
        return [code.removeprefix(STATUS) for code in etree.fromstring(auth.get_last_response_xml()).xpath("//@Value")]

    def is_live(self):
        return self.mock.control("GET", f"sessions/{self.index}")["live"]

    def last_step(self):
        return self.mock.flow(self.launch)["steps"][-1]


def visit(url, browser=requests):
    return browser.get(url, allow_redirects=False, timeout=30)


def onward(url, browser=requests):
    answer = visit(url, browser)
    assert answer.is_redirect, answer.text
    return answer.headers["Location"]


def codes(step):
    return [note["code"] for note in step["warnings"]]


@pytest.mark.parametrize("signs", [False, True])
def test_an_app_begins_a_logout_which_visits_the_other_apps_and_returns(mock, signs):
    browser = requests.Session()
    first, second, third = (Partner(mock, name, require_signed_requests=signs).sign_in(browser) for name in "abc")
    elsewhere = Partner(mock, "d").sign_in()

    url = onward(first.begin_logout())
    for other in (second, third):
        url = onward(other.take_request(url))

    assert first.take_response(url) == ["Success"]
    assert (first.is_live(), elsewhere.is_live(), second.sessions, third.sessions) == (False, True, {}, {})
    assert (first.last_step()["endpoint"], codes(first.last_step())) == ("single_logout", ["single_logout"])
    assert first.last_step()["decoded"].keys() == {"app_logout_request", "logout_request"}
    assert "single_logout" in {note["code"] for note in mock.flow(first.launch)["steps"][0]["warnings"]}
    assert (third.last_step()["endpoint"], codes(third.last_step())) == ("single_logout", [])


def test_the_bank_begins_a_logout_and_takes_each_response_once(mock):
    browser, sign_out = requests.Session(), f"{mock.url}/saml/sign-out"
    first, second = (Partner(mock, name).sign_in(browser) for name in "ab")

    response = second.take_request(onward(first.take_request(onward(sign_out, browser))))

    assert "You are signed out" in visit(response).text
    assert (first.is_live(), first.sessions, second.sessions) == (False, {}, {})
    assert mock.refusal(visit(response))["code"] == "unasked_logout_response"
    assert mock.refusal(visit(sign_out))["code"] == "no_session"


def test_an_app_that_does_not_confirm_makes_the_logout_partial(mock):
    browser = requests.Session()
    first, second = (Partner(mock, name, require_signed_requests=True).sign_in(browser) for name in "ab")
    second.settings["sp"]["privateKey"] = saml.key_pair("stranger.example").key

    url = onward(second.take_request(onward(first.begin_logout())))

    assert first.take_response(url) == ["Success", "PartialLogout"]
    assert codes(second.last_step()) == ["bad_request_signature"]


def test_without_a_session_index_the_browsers_cookie_names_the_session(mock):
    browser = requests.Session()
    app = Partner(mock, "a").sign_in(browser)
    assert app.take_response(onward(app.begin_logout(session_index=None), browser)) == ["Success"]
    assert not app.is_live()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"name_id": "someone-else"}, 'its NameID is "someone-else"'),
        ({"session_index": "unknown"}, "its SessionIndex names no session"),
        ({"session_index": None}, "it has no SessionIndex"),
    ],
)
def test_a_request_about_no_known_sign_in_ends_nothing(mock, changes, words):
    app = Partner(mock, "a").sign_in()

    answer = visit(app.begin_logout(**changes))

    assert app.take_response(answer.headers["Location"]) == ["Requester", "UnknownPrincipal"]
    assert (words in mock.refusal(answer)["cause"], app.is_live()) == (True, True)


def test_a_request_that_is_unsigned_changed_or_unreadable_ends_nothing(mock):
    app = Partner(mock, "a", require_signed_requests=True).sign_in()
    url, endpoint = app.begin_logout(), f"{mock.url}/saml/slo"
    refused = {
        url.split("&Signature=")[0]: "request_unsigned",
        url.replace("RelayState=", "RelayState=x"): "bad_request_signature",
        endpoint: "bad_logout_message",
        f"{endpoint}?SAMLRequest=PGEvPg%3D%3D": "bad_logout_message",
        url.replace("SAMLRequest", "SAMLResponse"): "bad_logout_message",
    }
    assert {each: mock.refusal(visit(each))["code"] for each in refused} == refused
    assert app.is_live()


def test_ending_the_session_by_the_api_calls_the_app(mock):
    site = Flask(__name__)
    site.add_url_rule("/a/slo", "slo", lambda: redirect(app.take_request(request.url)))
    site.add_url_rule("/b/slo", "broken", lambda: ("No session.", 401))
    with serving(site) as url:
        browser = requests.Session()
        app, broken = (Partner(mock, name, url).sign_in(browser) for name in "ab")

        mock.control("DELETE", f"sessions/{app.index}")

    step = app.last_step()
    assert (app.sessions, step["endpoint"], codes(step)) == ({}, "backchannel_logout", ["single_logout"])
    assert step["decoded"].keys() == {"logout_request", "app_logout_response"}
    assert codes(broken.last_step()) == ["single_logout", "logout_refused"]


def described(binding, **fields):
    service = (
        f'<md:SingleLogoutService Binding="urn:oasis:names:tc:SAML:2.0:bindings:{binding}" '
        'Location="https://app.example/a/slo" ResponseLocation="https://app.example/a/done"/>'
    )
    return metadata.only(metadata.entity([service, metadata.acs("a/acs", 1)]), logout_url=None, **fields)


def test_metadata_gives_the_post_binding_with_the_signature_in_the_message(mock):
    app = Partner(mock, "a", **described("HTTP-POST", sp_initiated=True)).sign_in()
    xml = Utils.decode_base64_and_inflate(dict(parse_qsl(urlsplit(app.begin_logout()).query))["SAMLRequest"])
    signed = Utils.add_sign(xml, saml.key_pair().key, saml.key_pair().certificate)

    form = saml.read_form(
        requests.post(f"{mock.url}/saml/slo", {"SAMLRequest": base64.b64encode(signed), "RelayState": "x"})
    )

    assert (form.action, form.fields["RelayState"], app.is_live()) == ("https://app.example/a/done", "x", False)
    assert not isinstance(Xml.validate_xml(form.xml, "saml-schema-protocol-2.0.xsd"), str)
    certificate = mock.download("saml/certificate.pem").text
    assert Utils.validate_sign(form.xml, certificate, xpath="/samlp:LogoutResponse/ds:Signature")
    assert etree.fromstring(form.xml).get("InResponseTo") == app.request_id


def test_only_a_service_provider_that_asks_is_offered_single_logout(mock):
    def offered(name):
        return MetadataParser.parse(mock.download(f"saml/metadata.xml?sp={name}").text)["idp"].get(
            "singleLogoutService"
        )

    asking, plain = Partner(mock, "b"), Partner(mock, "a", **described("HTTP-Redirect")).sign_in()
    assert (offered("a"), offered("b")["url"]) == (None, f"{mock.url}/saml/slo")
    assert "singleLogoutService" not in mock.download("saml/settings.json?sp=a").text
    assert "single_logout" not in warnings(mock, plain.launch)
    plain.settings["idp"] = asking.settings["idp"]
    assert mock.refusal(visit(plain.begin_logout()))["code"] == "not_in_production"
    mock.control("DELETE", f"sessions/{plain.index}")
    assert plain.last_step()["endpoint"] == "launch"
    assert (
        mock.request("PUT", "service-providers/c", json=saml.service_provider(name="c", logout_url="/slo")).status_code
        == 400
    )


def test_strict_refuses_single_logout_and_lets_the_launch_work(start_mock):
    mock = start_mock("--strict")
    app = Partner(mock, "a", logout_url=f"http://127.0.0.1:{free_port()}/slo").sign_in()

    assert (mock.refusal(visit(app.begin_logout()))["code"], app.is_live()) == ("single_logout", True)
    mock.control("DELETE", f"sessions/{app.index}")
    assert (codes(app.last_step()), app.last_step()["decoded"], app.is_live()) == (["single_logout"], {}, False)
