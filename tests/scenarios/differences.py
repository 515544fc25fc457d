"""How each built-in scenario differs from the happy path. Whatever is not named here must stay the same.

A difference takes the provider's name, and gives changes by stage. A change is a value, `GONE`, or a function of the
old value. `Only` replaces a whole stage.
"""

from datetime import UTC, datetime, timedelta

from journey import RANDOM
from support.faults import Matching

GONE = object()
ELSEWHERE = "https://another-issuer.example"
IDENTITY = {"iss", "sub", "aud", "nonce", "iat", "exp", "auth_time", "sid", "status", "type", "signed_by"}
GIVEN, FAMILY = "Zoë-見本 🙂", "O'Exemple Ñandú"
GATEWAY_PAGE = "<html><head><title>502 Bad Gateway</title></head><body><h1>502 Bad Gateway</h1></body></html>"
ONEID_DETAILS = {"access_denied": "UserCancelled", "server_error": "ServerError"}
ONEID_DETAILS |= {"temporarily_unavailable": "BankUnavailable", "login_required": "InvalidRequest"}
SOMEONE_ELSE = {"sub": "someone-else", "preferred_username": "someone.else", "email": "someone.else@example.com"}
SOMEONE_ELSE |= {"name": "Someone Else", "given_name": "Someone", "family_name": "Else"}


class Only(dict):
    pass


class IfPresent:
    """A new value for a field that only some providers send."""

    def __init__(self, value):
        self.value = value


def at(**stages):
    return lambda _: stages


def id_tokens(changes=None, **claims):
    return at(id_token=(changes or {}) | claims, refreshed=(changes or {}) | claims)


def token_answers(**fields):
    return at(token=fields, refresh=fields)


def shifted(seconds, *names):
    return id_tokens(dict.fromkeys(names, lambda old: old + seconds))


def callback_error(error, detail=None):
    def difference(provider):
        extra = {"error_oneid": f"OneID.OIDC.Redirect.{detail or ONEID_DETAILS[error]}"} if provider == "oneid" else {}
        return {"callback": {"code": GONE, "error": error} | extra}

    return difference


def answer(status, **fields):
    return Only({"status": status, "type": "application/json"} | fields)


def error_body(provider, status, error, **more):
    return answer(status, error=error, **({"error_code": error} if provider == "plaid" else {}), **more)


def oauth_error(stage, status, error, **more):
    return lambda provider: {stage: error_body(provider, status, error, **more)}


def invalid_client(provider):
    return {"token": error_body(provider, 400 if provider == "plaid" else 401, "invalid_client")}


def expired_access_token(provider):
    body = {
        "candescent": answer(401, code="ISR_11002", message="The access token is invalid or expired"),
        "plaid": answer(401, code="602", message="Customer not authorized"),
    }.get(provider, answer(401, error="invalid_token"))
    return {"userinfo": body, "resource": body}


def userinfo_500(provider):
    body = error_body(provider, 500, "server_error")
    if provider == "candescent":
        body = answer(500, code="ISR_99999", message="Internal server error")
    return {"userinfo": body, "resource": body}


def key_rotation(provider):
    signer = "no known key" if provider == "candescent" else "a key that is now listed"
    return id_tokens({"header.kid": "(new)"}, signed_by=signer)(provider)


def minimal_claims(_):
    def identity_only(seen):
        return {name: value for name, value in seen.items() if name in IDENTITY or name.startswith("header.")}

    details = dict.fromkeys(["firstName", "middleName", "lastName", "fullName", "email", "birthDate"], GONE)
    return dict.fromkeys(["id_token", "refreshed", "userinfo"], identity_only) | {"resource": details}


def without_profile(seen):
    """Claims that OpenID Connect does not define stay, since an app may need them to let anyone in."""
    kept = ("header.", "company_")
    return {name: value for name, value in seen.items() if name in IDENTITY or name.startswith(kept)}


def unicode_name(provider):
    full = f"{GIVEN} {FAMILY}"
    names = {"given_name": GIVEN, "family_name": FAMILY, "name": full}
    names |= {"firstName": GIVEN, "lastName": FAMILY, "fullName": full}
    changes = {name: IfPresent(value) for name, value in names.items()}
    return dict.fromkeys(["id_token", "refreshed", "userinfo", "resource"], changes)


def under_18(_):
    born = datetime.now(UTC).replace(hour=0, minute=0, second=0) - timedelta(seconds=520_000_000)
    assert 16 < (datetime.now(UTC) - born).days / 365.25 < 17
    return {"userinfo": {"birthdate": born.date().isoformat(), "age_over_18": False}}


def expires_in_string(provider):
    return token_answers(expires_in="1799" if provider == "candescent" else str)(provider)


def expired_id_token(provider):
    lifetime = 300 if provider in ("candescent", "oneid") else 3600
    return shifted(-lifetime - 12 * 60, "iat", "exp", "auth_time")(provider)


def discovery_issuer_mismatch(provider):
    return id_tokens(iss=ELSEWHERE)(provider) | {
        "discovery": {"issuer": ELSEWHERE},
        "callback": {"iss": IfPresent(ELSEWHERE)},
    }


def linked_key(header, file):
    link = Matching(rf"http://(localhost|127\.0\.0\.1):\d+/downloads/\w+/{file}")
    return id_tokens({"header.kid": "(new)", f"header.{header}": link}, signed_by="the key that it links to")


def sub_with_letters(_):
    sub, name = Matching("user_[a-z0-9]{12}"), Matching(r"user\.[a-z0-9]{12}")
    values = {"sub": sub, "institutionUserId": sub, "customerId": sub, "preferred_username": name, "userName": name}
    values["email"] = Matching(r"user\.[a-z0-9]{12}@example\.com")
    changes = {name: IfPresent(value) for name, value in values.items()}
    return dict.fromkeys(["id_token", "refreshed", "userinfo", "resource"], changes)


def sub_as_object(_):
    return {key: {"sub": lambda old: {"id": old}} for key in ["id_token", "refreshed", "userinfo"]}


DIFFERENCES = {
    "happy-path": at(),
    # Its messages are those of the happy path. The test of connections times it.
    "slow-token": at(),
    "access-denied": callback_error("access_denied"),
    "server-error": callback_error("server_error"),
    "temporarily-unavailable": callback_error("temporarily_unavailable"),
    "login-required": callback_error("login_required"),
    "bad-state": at(callback={"state": "not-the-one-you-sent"}),
    "missing-state": at(callback={"state": GONE}),
    "missing-code": at(callback={"code": GONE}),
    "expired-code": oauth_error("token", 400, "invalid_grant"),
    "used-code": oauth_error("token", 400, "invalid_grant"),
    "invalid-client": invalid_client,
    "bad-nonce": id_tokens(nonce="not-the-one-you-sent"),
    "missing-nonce": id_tokens(nonce=GONE),
    "wrong-issuer": id_tokens(iss=ELSEWHERE),
    "issuer-trailing-slash": id_tokens(iss=lambda old: old + "/"),
    "missing-issuer": id_tokens(iss=GONE),
    "expired-id-token": expired_id_token,
    "missing-exp": id_tokens(exp=GONE),
    "missing-iat": id_tokens(iat=GONE),
    "missing-sub": id_tokens(sub=GONE),
    "wrong-audience": id_tokens(aud="another-client"),
    "missing-audience": id_tokens(aud=GONE),
    "bad-signature": id_tokens(signed_by="no known key"),
    "tampered-payload": id_tokens(signed_by="no known key", email="someone.else@example.com"),
    "alg-none": id_tokens({"header.alg": "none"}, signed_by="nobody"),
    "hs256-confusion": id_tokens({"header.alg": "HS256"}, signed_by="the public key as a secret"),
    "unknown-key": id_tokens({"header.kid": "(new)"}, signed_by="no known key"),
    "wrong-environment-key": id_tokens(signed_by="no known key"),
    "embedded-jwk": id_tokens({"header.jwk": RANDOM}, signed_by="the key in its header"),
    "jku-header": linked_key("jku", "forger-jwks.json"),
    "x5u-header": linked_key("x5u", "forger-certificate.pem"),
    "unknown-crit": id_tokens({"header.crit": ["urn:example:unknown"], "header.urn:example:unknown": True}),
    "exp-as-text": id_tokens(exp=lambda old: ("as text", old)),
    "iss-as-list": id_tokens(iss=lambda old: [old]),
    "nonce-as-boolean": id_tokens(nonce=True),
    "sub-as-object": sub_as_object,
    "sub-with-letters": sub_with_letters,
    "candescent-no-kid": id_tokens({"header.kid": GONE}),
    "malformed-id-token": token_answers(id_token="this-is.not-a-jwt"),
    "missing-id-token": token_answers(id_token=GONE),
    "token-500": oauth_error("token", 500, "server_error"),
    "token-503": oauth_error("token", 503, "temporarily_unavailable", retry_after="1"),
    "token-429": oauth_error("token", 429, "temporarily_unavailable", retry_after="1"),
    "token-flaky": oauth_error("token", 503, "temporarily_unavailable"),
    "token-html-error": at(token=Only(status=502, type="text/html", text=GATEWAY_PAGE)),
    "token-invalid-json": at(token=answer(200, text='{"access_token": "abc", "token_type": ')),
    "token-timeout": at(token=Only(failure="TimeoutError")),
    "token-connection-reset": at(token=Only(failure="ConnectionResetError")),
    "token-truncated": at(token=Only(failure="IncompleteRead")),
    "gateway-error": at(token=answer(500, code="CMN_90000", message="Internal server error")),
    "plaid-error-code-only": at(token=answer(400, error_code="invalid_grant")),
    "gateway-bad-credentials": at(token=answer(401, code="CMN_90004", message="Invalid client credentials")),
    "gateway-bad-grant-type": at(token=answer(400, code="CMN_90007", message="Invalid grant type")),
    "small-clock-skew": shifted(15, "iat", "exp", "auth_time"),
    "extra-claims": id_tokens(branch_code="0042", segments=["retail", "mobile"], preferences={"paperless": True}),
    "minimal-claims": minimal_claims,
    "unicode-name": unicode_name,
    "large-id-token": id_tokens(groups=[f"sample-customer-group-{n}" for n in range(1, 501)]),
    "audience-array": id_tokens(aud=lambda old: [old]),
    "lowercase-bearer": token_answers(token_type="bearer"),
    "missing-kid": id_tokens({"header.kid": GONE}),
    "future-iat": shifted(3600, "iat", "exp"),
    "expires-in-string": expires_in_string,
    "key-rotation": key_rotation,
    "jwks-unavailable": oauth_error("jwks", 503, "temporarily_unavailable"),
    "discovery-issuer-mismatch": discovery_issuer_mismatch,
    "userinfo-wrong-sub": at(userinfo=SOMEONE_ELSE, id_token=without_profile, refreshed=without_profile),
    "userinfo-500": userinfo_500,
    "expired-access-token": expired_access_token,
    "refresh-revoked": oauth_error("refresh", 400, "invalid_grant"),
    "refresh-changes-sub": at(refreshed={"sub": "someone-else"}),
    "refresh-changes-issuer": at(refreshed={"iss": ELSEWHERE}),
    "bank-session-expired": at(session={"error": "login_required"}),
    "oneid-user-cancelled": callback_error("access_denied", "UserCancelled"),
    "oneid-bank-denied": callback_error("access_denied", "RequestDenied"),
    "oneid-session-expired": callback_error("access_denied", "SessionExpired"),
    "oneid-session-not-found": callback_error("access_denied", "SessionNotFound"),
    "oneid-id-scan-document-not-found": callback_error("access_denied", "IDScanDocumentNotFound"),
    "oneid-id-scan-flagged": callback_error("access_denied", "IDScanFlagged"),
    "oneid-spam-guard": callback_error("access_denied", "SpamGuardBlocked"),
    "oneid-bank-unavailable": callback_error("temporarily_unavailable"),
    "oneid-under-18": under_18,
    "oneid-fraud-flag": at(
        userinfo={"fraud": lambda old: old | {"identityFraudScore": 0, "nationalSIRAFraud": True, "noMatch": False}}
    ),
}


def expected(happy, name, provider):
    """The stages of the happy path as a scenario must leave them."""
    changes = DIFFERENCES[name](provider)
    stages = {stage: changed(seen, changes.get(stage, {})) for stage, seen in happy.items()}
    unreached = []
    if "code" not in stages["callback"]:
        unreached.append("token")
    if unreached or "access_token" not in stages["token"]:
        unreached += ["id_token", "userinfo", "resource", "refresh", "refreshed"]
    for answer_stage, token_stage in [("token", "id_token"), ("refresh", "refreshed")]:
        if stages.get(answer_stage, {}).get("id_token") != RANDOM:
            unreached.append(token_stage)
    return {stage: seen for stage, seen in stages.items() if stage not in unreached}


def changed(seen, changes):
    if callable(changes):
        return changes(seen)
    if isinstance(changes, Only):
        return dict(changes)
    result = dict(seen)
    for name, change in changes.items():
        if change is GONE:
            result.pop(name, None)
        elif isinstance(change, IfPresent):
            result |= {name: change.value} if name in seen else {}
        else:
            result[name] = change(seen[name]) if callable(change) else change
    return result
