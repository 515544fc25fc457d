"""The mock behind a real nginx, under a path that it keeps or strips."""

import pytest
import requests
from support.apps import App
from support.mock import free_port
from support.oidc import BROWSER, PROVIDERS, Client, Form, Visit, succeeded, warnings
from support.tools import need

pytestmark = pytest.mark.system

NGINX = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi;
    scgi_temp_path scgi;
    server {{
        listen 127.0.0.1:{port};
        {headers}
        location /idp/ {{ proxy_pass {upstream}; }}
        location /.well-known/ {{ proxy_pass {root}; }}
        location / {{ return 404; }}
    }}
}}
"""
HOST = "proxy_set_header Host $http_host;"
# With a slash after its address, nginx strips the location's path.
KEPT, STRIPPED = "", "/"


def start_nginx(mock, folder, port, slash, headers):
    config = folder / "nginx.conf"
    config.write_text(NGINX.format(port=port, headers=headers, root=mock.url, upstream=mock.url + slash), "utf-8")
    return App([need("/usr/sbin/nginx"), "-p", folder, "-c", config, "-e", "stderr"], folder, port=port)


def sign_in_by_pages(client, base, browser):
    """Answers each page as its first user would, and returns the tokens."""
    visit = client.authorize(http=browser)
    answer = visit.answer
    while not answer.is_redirect:
        form = Form(answer.text)
        assert form.action.startswith(f"{base}/"), answer.text
        typed = {"user": "ada", "password": "password", "code": "123456", "bank": "Example Mutual"}
        answer = browser.post(form.action, form.fields | typed, allow_redirects=False)
    return succeeded(client.redeem(Visit(visit.sent, visit.verifier, answer)))


@pytest.mark.parametrize("slash", [KEPT, STRIPPED], ids=["kept", "stripped"])
@pytest.mark.parametrize("headers", ["", HOST, "proxy_set_header Host $host;"], ids=["defaults", "host", "no-port"])
def test_every_provider_works_under_the_public_urls_path(start_mock, tmp_path, slash, headers):
    port = free_port()
    base = f"http://127.0.0.1:{port}/idp"
    mock = start_mock("--strict", "--public-url", base)

    with start_nginx(mock, tmp_path, port, slash, headers), requests.Session() as browser:
        browser.headers.update(BROWSER)
        for provider in PROVIDERS:
            client = Client(mock, provider)
            tokens = sign_in_by_pages(client, base, browser)
            answer = client.call_api(tokens["access_token"])
            assert (answer.status_code, answer.url.startswith(base), warnings(mock, answer)) == (200, True, {})

        issuer = f"{base}/standard"
        rfc_8414 = succeeded(
            browser.get(f"http://127.0.0.1:{port}/.well-known/oauth-authorization-server/idp/standard")
        )
        assert rfc_8414 == client.discovery()
        assert client.verify(tokens["id_token"])["iss"] == rfc_8414["issuer"] == issuer
        question = Form(browser.get(rfc_8414["end_session_endpoint"]).text)
        assert question.action == f"{issuer}/logout"
        assert "You are signed out" in browser.post(question.action, question.fields).text


@pytest.mark.parametrize("slash", [KEPT, STRIPPED], ids=["kept", "stripped"])
def test_x_forwarded_prefix_does_in_place_of_a_public_url(mock, tmp_path, slash):
    port = free_port()
    base = f"http://127.0.0.1:{port}/idp"
    headers = f"{HOST} proxy_set_header X-Forwarded-Prefix /idp;"

    with start_nginx(mock, tmp_path, port, slash, headers), requests.Session() as browser:
        browser.headers.update(BROWSER)
        client = Client(mock, "standard")
        client.info |= succeeded(browser.get(f"{base}/standard/.well-known/openid-configuration"))

        assert client.verify(sign_in_by_pages(client, base, browser)["id_token"])["iss"] == f"{base}/standard"
