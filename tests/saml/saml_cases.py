"""What each SAML scenario changes in a response, and how three service providers take it."""

from dataclasses import dataclass

from saml_facts import GONE
from support.faults import Matching

ACCEPTS = None
STATUS = "urn:oasis:names:tc:SAML:2.0:status:"
FORGED_USER = "99999999999999"
OTHER_ACS = "https://another-app.example/saml/acs"
OTHER_ISSUER = "https://another-issuer.example/saml"


@dataclass(frozen=True)
class Case:
    # Every fact that differs from the happy path's. A function takes the happy path's facts.
    changes: object
    # Why each refuses: a pattern for the Flask app's log, one for the Node app's, and the demo's step and cause.
    python3_saml: str | None = ACCEPTS
    node_saml: str | None = ACCEPTS
    demo: tuple[str, str] | None = ACCEPTS


def python3_saml_is_laxer(reason):
    """The library accepts the response, and the example's own code refuses it."""
    return f"^The assertion {reason}$"


def node_saml_is_laxer(check):
    """The library accepts the response, and the example's own code refuses it."""
    return f"^The app's own check failed: {check}$"


def both(fact, value):
    return {f"Response {fact}": value, f"Assertion {fact}": value}


def unsigned(element):
    return {f"{element} signature": "absent", f"{element} signed with": GONE}


def moved(minutes):
    start = [
        "Response @IssueInstant",
        "Assertion @IssueInstant",
        "Assertion AuthnStatement@AuthnInstant",
        "Assertion Conditions@NotBefore",
    ]
    end = ["Assertion Conditions@NotOnOrAfter", "Assertion SubjectConfirmationData@NotOnOrAfter"]
    return dict.fromkeys(start, minutes) | dict.fromkeys(end, minutes + 5)


def all_gone_but(*kept):
    return lambda happy: {name: GONE for name in happy if not name.startswith(("action", "fields", *kept))}


BAD_SIGNATURE = "Signature validation failed"
BAD_DOCUMENT_SIGNATURE = "Invalid document signature"
COMMENTS = {"Assertion comments in": ["NameID", "AttributeValue"]}
WITH_LETTERS = Matching("user[a-z0-9]{12}")
NEVER_SENT = "_a-request-that-was-never-sent"

CASES = {
    "saml-happy-path": Case({}),
    # Trust
    "saml-unsigned": Case(
        unsigned("Response") | unsigned("Assertion"),
        "The Assertion of the Response is not signed",
        BAD_DOCUMENT_SIGNATURE,
        ("Response signature", "is not signed"),
    ),
    "saml-bad-signature": Case(
        both("signature", "wrong value"),
        BAD_SIGNATURE,
        BAD_DOCUMENT_SIGNATURE,
        ("Response signature", "no registered certificate verifies it"),
    ),
    "saml-tampered-attribute": Case(
        both("signature", "content changed") | {"USER_ID": FORGED_USER, "Assertion NameID": FORGED_USER},
        BAD_SIGNATURE,
        BAD_DOCUMENT_SIGNATURE,
        ("Response signature", "changed after it was signed"),
    ),
    "saml-untrusted-certificate": Case(
        both("signature", "valid, by another key") | both("signed with", ("rsa-sha256", "a stranger's certificate")),
        BAD_SIGNATURE,
        BAD_DOCUMENT_SIGNATURE,
        ("Response signature", "no registered certificate verifies it"),
    ),
    "saml-signature-wrapping": Case(
        both("signature", "valid, over another element")
        | {"Response hides": ["Response"], "Assertion hides": ["Assertion"]}
        | {"Assertion NameID": FORGED_USER, "USER_ID": FORGED_USER},
        "must contain 1 assertion",
        "Referenced node does not refer to its parent element",
        ("Response signature", "not the element that holds it"),
    ),
    "saml-two-assertions": Case(
        unsigned("Response") | {"earlier assertions": [(FORGED_USER, "absent")]},
        "must contain 1 assertion",
        BAD_DOCUMENT_SIGNATURE,
        ("Response signature", "is not signed"),
    ),
    "saml-comment-injected": Case(
        unsigned("Response") | COMMENTS,
        "The Message of the Response is not signed",
        BAD_DOCUMENT_SIGNATURE,
        ("Response signature", "is not signed"),
    ),
    "saml-unencrypted": Case(
        {"encryption": "none"},
        "is not encrypted and the SP require it",
        node_saml_is_laxer("encryption"),
        ("One encrypted assertion", "is not encrypted"),
    ),
    "saml-wrong-encryption-key": Case(
        lambda happy: all_gone_but("xml", "Response")(happy) | {"encryption": "aes128-cbc, to another key"},
        "failed to decrypt",
        "oaep decoding error|data too large for modulus",
        ("Decrypt the assertion", "encrypted to another certificate"),
    ),
    # Conditions
    "saml-expired": Case(
        moved(-17),
        "timestamp: expired",
        "SAML assertion expired|No valid subject confirmation",
        ("Validity period", "it expired at"),
    ),
    "saml-not-yet-valid": Case(
        moved(60), "timestamp: not yet valid", "not yet valid", ("Validity period", "not valid until")
    ),
    "saml-wrong-audience": Case(
        {"Assertion Audience": "https://another-app.example/saml/metadata"},
        "is not a valid audience",
        "audience mismatch",
        ("Audience", "another-app.example"),
    ),
    "saml-wrong-destination": Case(
        {"Response @Destination": OTHER_ACS},
        f"instead of {OTHER_ACS}",
        node_saml_is_laxer("Destination"),
        ("Destination", OTHER_ACS),
    ),
    "saml-wrong-recipient": Case(
        {"Assertion SubjectConfirmationData@Recipient": OTHER_ACS},
        "A valid SubjectConfirmation was not found",
        node_saml_is_laxer("Recipient"),
        ("Subject confirmation", OTHER_ACS),
    ),
    "saml-wrong-issuer": Case(
        both("Issuer", OTHER_ISSUER), "Invalid issuer", "Unknown SAML issuer", ("Issuer", OTHER_ISSUER)
    ),
    "saml-missing-name-id": Case(
        {"Assertion NameID": GONE, "Assertion NameID@Format": GONE},
        "NameID not found",
        node_saml_is_laxer("NameID"),
        ("NameID", "has no NameID"),
    ),
    "saml-status-failure": Case(
        {
            "Response StatusCode@Value": f"{STATUS}Responder",
            "Response StatusCode/StatusCode@Value": f"{STATUS}AuthnFailed",
        },
        "was not Success, was Responder",
        node_saml_is_laxer("status"),
        ("Status", "Responder, AuthnFailed"),
    ),
    "saml-missing-audience": Case(
        {"Assertion Audience": GONE},
        python3_saml_is_laxer("names no audience"),
        "no AudienceRestriction",
        ("Audience", "has no AudienceRestriction"),
    ),
    "saml-missing-expiry": Case(
        {"Assertion Conditions@NotOnOrAfter": GONE, "Assertion SubjectConfirmationData@NotOnOrAfter": GONE},
        python3_saml_is_laxer("never expires"),
        "NotOnOrAfter",
        ("Subject confirmation", "NotOnOrAfter"),
    ),
    "saml-unknown-request": Case(
        {"Response @InResponseTo": NEVER_SENT, "Assertion SubjectConfirmationData@InResponseTo": NEVER_SENT},
        python3_saml_is_laxer("answers a request that was never sent"),
        node_saml_is_laxer("InResponseTo"),
        ("Subject confirmation", "never sent"),
    ),
    "saml-wrong-assertion-issuer": Case(
        {"Assertion Issuer": OTHER_ISSUER}, "Invalid issuer", "Unknown SAML issuer", ("Issuer", OTHER_ISSUER)
    ),
    # Facts are in whole minutes. A test of its own measures the skew.
    "saml-small-clock-skew": Case({}),
    "saml-replay": Case(
        {}, python3_saml_is_laxer("was used before"), "replay|already", ("First use", "was used before")
    ),
    "saml-malformed": Case(
        lambda happy: all_gone_but()(happy) | {"xml": "not well-formed"},
        "Premature end of data",
        "element parse error",
        ("Read the response", "not well-formed"),
    ),
    # Data
    "saml-no-accounts": Case({"USER_ACCOUNTS": []}),
    "saml-many-accounts": Case({"USER_ACCOUNTS": [(f"Account {n}", f"XXX9000{n}") for n in range(1, 101)]}),
    "saml-accounts-cdata": Case({"Assertion CDATA in": ["USER_ACCOUNTS"]}),
    "saml-no-optional-attributes": Case({"XML_DATA": GONE, "SESSION_ID": GONE}),
    "saml-unicode": Case({"USER_ACCOUNTS": [('Épargne 見本 🌱 <R&D> "Ñandú"', "XXX4444")]}),
    "saml-other-institution": Case({"FI_ID": "DI0002"}),
    "saml-user-id-with-letters": Case({"USER_ID": WITH_LETTERS, "Assertion NameID": WITH_LETTERS}),
    # Algorithms. SHA-256 and AES-128 are the defaults, so they differ only for a service provider that has others.
    "saml-sha256": Case({}),
    "saml-sha384": Case(
        both("signed with", ("rsa-sha384", "the bank's certificate")), node_saml=BAD_DOCUMENT_SIGNATURE
    ),
    "saml-sha512": Case(both("signed with", ("rsa-sha512", "the bank's certificate"))),
    "saml-aes128": Case({}),
    "saml-aes256": Case({"encryption": "aes256-cbc"}),
    "saml-triple-des": Case({"encryption": "tripledes-cbc"}),
    # Allowed either way
    "saml-sha1": Case(both("signed with", ("rsa-sha1", "the bank's certificate"))),
    "saml-unsigned-assertion": Case(
        unsigned("Assertion"),
        "The Assertion of the Response is not signed",
        "Invalid signature from encrypted assertion",
        ("Assertion signature", "is not signed"),
    ),
    "saml-unsigned-response": Case(
        unsigned("Response"),
        "The Message of the Response is not signed",
        BAD_DOCUMENT_SIGNATURE,
        ("Response signature", "is not signed"),
    ),
    "saml-missing-fi-id": Case(
        {"FI_ID": GONE},
        python3_saml_is_laxer("has no FI_ID"),
        node_saml_is_laxer("FI_ID"),
        ("Attributes", "FI_ID is missing"),
    ),
    "saml-expired-certificate": Case(both("signed with", ("rsa-sha256", "the bank's expired certificate"))),
    "saml-comment-in-name-id": Case(COMMENTS),
    # The message is sound, and the session behind it has ended.
    "bank-session-expired": Case({}),
}
