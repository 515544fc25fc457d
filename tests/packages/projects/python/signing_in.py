"""The least that an app does in a sign-in, with no library."""

import http.client
import json
from base64 import b64encode, urlsafe_b64decode
from contextlib import closing
from urllib.parse import parse_qs, urlencode, urlsplit

CALLBACK = "https://app.example/callback"


def send(method, url, body=None, headers=None):
    address = urlsplit(url)
    with closing(http.client.HTTPConnection(address.netloc, timeout=60)) as connection:
        connection.request(method, f"{address.path}?{address.query}", body, headers or {})
        answer = connection.getresponse()
        return answer.headers, answer.read()


def authorize(provider, **params):
    query = {"response_type": "code", "scope": "openid email", "state": "s", "nonce": "n", "redirect_uri": CALLBACK}
    query |= {"client_id": provider["client_id"], **params}
    headers, _ = send("GET", f"{provider['authorization_endpoint']}?{urlencode(query)}")
    return parse_qs(urlsplit(headers["Location"]).query)["code"][0]


def redeem(provider, code):
    """The ID token's claims, or the error."""
    basic = b64encode(f"{provider['client_id']}:{provider['client_secret']}".encode()).decode()
    headers = {"Authorization": f"Basic {basic}", "Content-Type": "application/x-www-form-urlencoded"}
    form = urlencode({"grant_type": "authorization_code", "code": code, "redirect_uri": CALLBACK})
    answer = json.loads(send("POST", provider["token_endpoint"], form, headers)[1])
    return json.loads(urlsafe_b64decode(answer["id_token"].split(".")[1] + "==")) if "id_token" in answer else answer


def sign_in(provider, **params):
    return redeem(provider, authorize(provider, **params))
