"""Everything that an app can see of one sign-in, in a form that two sign-ins can be compared in."""

import json
import time
from dataclasses import dataclass

import requests
from jwcrypto import jwk, jws
from jwcrypto.common import JWSEHeaderParameter
from support.oidc import TIMEOUT, Client, decode

STATE, NONCE = "the-state", "the-nonce"
RANDOM = "(random)"
TIMES = ("iat", "exp", "auth_time")


@dataclass(eq=False)
class Offset:
    """Seconds from the sign-in to a time in its token, known as exactly as the requests were quick."""

    least: float
    most: float
    __hash__ = None

    def __add__(self, seconds):
        return Offset(self.least + seconds, self.most + seconds)

    def __eq__(self, other):
        return isinstance(other, Offset) and self.least <= other.most and other.least <= self.most


class Journey:
    """`stages` maps each stage that the sign-in reached to a flat table of what was seen there."""

    def __init__(self, mock, provider, scenario, patience=TIMEOUT):
        self.client, self.stages = Client(mock, provider), {}
        self.keys = json.loads(mock.download(f"{provider}/jwks.json").text)
        info = self.client.info
        if "discovery_url" in info:
            self.see("discovery", lambda: requests.get(info["discovery_url"], timeout=TIMEOUT))
            self.see("jwks", lambda: requests.get(info["jwks_uri"], timeout=TIMEOUT))
        self.began = time.time()
        visit = self.client.authorize(scenario=scenario, state=STATE, nonce=NONCE)
        self.stages["callback"] = {"status": visit.answer.status_code} | steady(visit.params)
        silent = self.client.authorize(prompt="none", headers={"Cookie": visit.answer.headers["Set-Cookie"]})
        self.stages["session"] = {"error": silent.params.get("error")}
        if "code" in visit.params:
            self.use(self.see("token", lambda: self.client.redeem(visit, timeout=patience)))

    def use(self, tokens):
        client = self.client
        if "access_token" not in tokens:
            return
        self.see_token("id_token", tokens)
        if "userinfo_endpoint" in client.info:
            self.see("userinfo", lambda: client.userinfo(tokens["access_token"]))
        if "resource_endpoint" in client.info:
            self.see("resource", lambda: client.resource(tokens["access_token"]))
        if "refresh_token" in tokens:
            self.see_token("refreshed", self.see("refresh", lambda: client.refresh(tokens["refresh_token"])))

    def see(self, stage, send):
        try:
            answer = send()
        except requests.RequestException as error:
            self.stages[stage] = {"failure": type(root_cause(error)).__name__}
            return {}
        try:
            body = answer.json()
        except ValueError:
            body = {"text": answer.text}
        head = {"status": answer.status_code, "type": answer.headers["Content-Type"].split(";")[0]}
        if "Retry-After" in answer.headers:
            head["retry_after"] = answer.headers["Retry-After"]
        self.stages[stage] = head | steady(body)
        return body

    def see_token(self, stage, tokens):
        token = tokens.get("id_token", "")
        if not token.startswith("eyJ"):
            return
        header, claims = decode(token)
        times = {name: self.offset(claims[name]) for name in TIMES if name in claims}
        published = any(key["kid"] == header.get("kid") for key in self.keys["keys"])
        seen = {f"header.{name}": value for name, value in header.items()} | {"signed_by": self.signer(token, header)}
        if "kid" in header and not published:
            seen["header.kid"] = "(new)"
        if "jwk" in header:
            seen["header.jwk"] = RANDOM
        if "sid" in claims:
            seen["sid"] = RANDOM
        self.stages[stage] = claims | times | seen

    def offset(self, claim):
        if isinstance(claim, str):
            return ("as text", self.offset(int(claim)))
        return Offset(claim - time.time(), claim - self.began + 1)

    def signer(self, token, header):
        """Whose key the signature verifies with, by jwcrypto."""
        if token.endswith("."):
            return "nobody"
        current = jwk.JWK(**self.keys["keys"][0])
        if verifies(token, current):
            return "the provider"
        if verifies(token, jwk.JWK.from_password(current.export_to_pem().decode())):
            return "the public key as a secret"
        if "jwk" in header and verifies(token, jwk.JWK(**header["jwk"])):
            return "the key in its header"
        if (key := linked_key(header)) and verifies(token, key):
            return "the key that it links to"
        if "jwks_uri" in self.client.info:
            listed = requests.get(self.client.info["jwks_uri"], timeout=TIMEOUT).json()["keys"]
            if any(verifies(token, jwk.JWK(**key)) for key in listed):
                return "a key that is now listed"
        return "no known key"


def linked_key(header):
    """The key that an app would get by following the header's link."""
    if "jku" in header:
        return jwk.JWKSet.from_json(requests.get(header["jku"], timeout=TIMEOUT).text).get_key(header["kid"])
    if "x5u" in header:
        return jwk.JWK.from_pem(requests.get(header["x5u"], timeout=TIMEOUT).content)
    return None


def verifies(token, key):
    """Whether the signature is sound. The extension of `unknown-crit` counts as known here."""
    extension = JWSEHeaderParameter("An example", mustprotect=False, supported=True, check_fn=None)
    try:
        jws.JWS(header_registry={"urn:example:unknown": extension}).deserialize(token, key)
    except jws.InvalidJWSSignature:
        return False
    return True


def steady(fields):
    """Without what differs from one sign-in to the next, or is only prose."""
    varying = {"access_token", "refresh_token", "lastLoginDateTime"}
    if "message" not in fields:
        varying.add("code")
    if fields.get("id_token", "").startswith("eyJ"):
        varying.add("id_token")
    return {name: RANDOM if name in varying else value for name, value in fields.items() if name != "error_description"}


def root_cause(error):
    while error.__context__ is not None:
        error = error.__context__
    return error
